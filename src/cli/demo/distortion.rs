//! The demo's second part: an active monitor's distortion is measured, modelled and cancelled.

use super::{RATE_HZ, SEED, Summary, write_heard};
use lineal_formats::write_profile;
use lineal_realtime::Format;
use lineal_signal::units::{error_db, gain_from_db};
use lineal_signal::{Band, BandKind, Error, Progress, Result, peak};
use lineal_sim::room::VirtualRoom;
use lineal_worker::jobs::speaker::Command::MeasureDistortion;
use lineal_worker::{Command, Rehearsal, Session, SessionOptions};
use serde_json::json;
use std::path::Path;

const LEVEL_DBFS: f64 = -4.0;
const MUSIC_SECONDS: f64 = 8.0;
const MUSIC_PEAK_DBFS: f64 = -6.0;
/// Distortion is easiest to hear with the music's upper part taken away.
const MUSIC_TOP_HZ: f64 = 300.0;

pub fn run(folder: &Path, progress: &Progress) -> Result<Summary> {
    let format = Format::square(RATE_HZ, 1);
    let room = || VirtualRoom::new(RATE_HZ, 1, SEED);
    let mut host = Rehearsal::new(
        Session::new(SessionOptions::default()),
        format,
        room().with_woofers(),
        VirtualRoom::process,
    )?;
    host.session.edit("Set up", |profile| {
        profile.name = "Virtual woofer".into();
        profile.measurements.model_settings.level_dbfs = LEVEL_DBFS;
    })?;
    host.run(Command::Speaker(MeasureDistortion { output: 0 }), progress)?;
    let profile = host.session.profile();
    let model = profile.rig.outputs.first().and_then(|loudspeaker| loudspeaker.model.as_deref());
    let model = model.ok_or_else(|| Error::invalid("The woofer got no model."))?;
    write_profile(&folder.join("woofer.json"), &profile)?;

    // Its thread would make the figures depend on timing.
    host.session.edit("Hold the volume", |profile| {
        profile.measurements.model_settings.follows_volume = false;
    })?;
    host.world.noise_dbfs = f64::NEG_INFINITY;
    let mut hear = |amount: f32, gain: f64| {
        host.controls.speaker.amount = amount;
        host.play(&[&vec![0.0; 3 * RATE_HZ as usize]]);
        host.play(&[&bass_line(gain)])
    };
    // Played this much more quietly the woofer is all but linear.
    let quiet = gain_from_db(-60.0);
    let (before, after, linear) = (hear(0.0, 1.0), hear(1.0, 1.0), hear(0.0, quiet));
    write_heard(&folder.join("woofer-before.wav"), &before)?;
    write_heard(&folder.join("woofer-after.wav"), &after)?;
    let linear: Vec<f64> = linear.iter().map(|&sample| f64::from(sample) / quiet).collect();
    let [before_db, after_db] = [before, after]
        .map(|heard| error_db(&heard.into_iter().map(f64::from).collect::<Vec<_>>(), &linear));

    let text = format!(
        "Measured the distortion of a simulated active monitor through the room, and cancelled it.\n\n{}\n\n\
         A bass line's distortion: {before_db:.1} dB before, {after_db:.1} dB after.\n\
         In {}: woofer.json, woofer-before.wav and woofer-after.wav.\n",
        lineal_speaker::describe(model),
        folder.display()
    );
    let json = json!({
        "fit": model.fit,
        "verified": model.verified,
        "verified_music": model.verified_music,
        "applied": model.applied,
        "music_before_db": before_db,
        "music_after_db": after_db,
    });
    Ok(Summary { text, json })
}

fn bass_line(gain: f64) -> Vec<f32> {
    let mut music = lineal_sim::music(RATE_HZ, MUSIC_SECONDS, SEED);
    Band::new(BandKind::LowPass, MUSIC_TOP_HZ, 0.0, 0.7).section(RATE_HZ).filter(&mut music);
    let gain = gain * gain_from_db(MUSIC_PEAK_DBFS) / peak(&music);
    music.into_iter().map(|sample| (gain * sample) as f32).collect()
}
