//! The demo's first part: a stereo pair is measured, tuned, and verified at a seat left out of the fit.

use super::{RATE_HZ, SEED, Summary, write_heard};
use lineal_formats::{write_atomically, write_profile};
use lineal_realtime::Format;
use lineal_signal::{Curve, Progress, Result};
use lineal_sim::room::VirtualRoom;
use lineal_tune::Tuning;
use lineal_worker::{Command, Rehearsal, Session, SessionOptions};
use serde_json::json;
use std::path::Path;

const POSITIONS: usize = 3;
const MUSIC_SECONDS: f64 = 8.0;

pub fn run(folder: &Path, progress: &Progress) -> Result<Summary> {
    let format = Format::square(RATE_HZ, 2);
    let room = VirtualRoom::new(RATE_HZ, 2, SEED);
    let mut host = Rehearsal::new(
        Session::new(SessionOptions::default()),
        format,
        room,
        VirtualRoom::process,
    )?;
    host.session.edit("Name", |profile| profile.name = "Virtual room".into())?;
    for position in 0..POSITIONS {
        host.world.set_position(position);
        let command =
            if position + 1 == POSITIONS { Command::MEASURE_AND_TUNE } else { Command::MEASURE };
        host.run(command, &progress.step(position, POSITIONS + 1))?;
    }
    host.world.set_position(POSITIONS);
    host.run(Command::VERIFY, &progress.step(POSITIONS, POSITIONS + 1))?;
    let profile = host.session.profile();
    write_profile(&folder.join("profile.json"), &profile)?;
    write_atomically(&folder.join("report.html"), lineal_report::report(&profile)?.as_bytes())?;

    let music: Vec<f32> =
        lineal_sim::music(RATE_HZ, MUSIC_SECONDS, SEED).iter().map(|&s| s as f32).collect();
    for (name, bypass) in [("before.wav", true), ("after.wav", false)] {
        host.controls.bypass = bypass;
        host.play(&[&[0.0; RATE_HZ as usize]]);
        write_heard(&folder.join(name), &host.play(&[&music, &music]))?;
    }

    let mut text = format!(
        "Measured two loudspeakers in a virtual room at {POSITIONS} positions, tuned them, and\n\
         verified at one more. Tone error there, as RMS distance from the target:\n\n\
         {:<12}{:>9}{:>9}   Bands   Range\n",
        "", "Before", "After"
    );
    let mut loudspeakers = Vec::new();
    for tuned in Tuning::of(&profile)?.loudspeakers {
        let bare = host.world.impulse_response(tuned.channel, POSITIONS);
        let bare = Curve::of_impulse(&bare, RATE_HZ, &tuned.range.log_grid(48.0), |_| 1.0 / 6.0);
        let target = &profile.setup().settings.tune.target.curve;
        let before_db = bare.map(|hz, db| db - target.at(hz)).deviation_db(tuned.range);
        let after_db = tuned.tone_error.verified_db.unwrap_or(f64::NAN);
        let (name, bands, range) = (&tuned.name, tuned.bands.len(), tuned.range);
        text += &format!("  {name:<10}{before_db:>6.2} dB{after_db:>6.2} dB{bands:>8}   {range}\n");
        loudspeakers.push(
            json!({ "name": name, "before_db": before_db, "after_db": after_db, "range": range }),
        );
    }
    text += &format!(
        "\nIn {}: profile.json, report.html, and before.wav and after.wav,\nwhich are music as heard at that seat, matched in loudness.\n",
        folder.display()
    );
    Ok(Summary { text, json: json!({ "loudspeakers": loudspeakers }) })
}
