//! The demo's second part: two small mains and a subwoofer that is late, loud and inverted, heard
//! from off the centre of a sofa.

use super::{RATE_HZ, SEED, Summary};
use lineal_formats::{write_atomically, write_profile};
use lineal_profile::{Inputs, Profile, Role};
use lineal_realtime::Format;
use lineal_signal::{Curve, Progress, Range, Result};
use lineal_sim::room::{System, VirtualRoom};
use lineal_system::SystemReport;
use lineal_worker::{Command, Rehearsal, Session, SessionOptions};
use serde_json::json;
use std::path::Path;

const SEATS: usize = 5;
const BASS: Range = Range::new(30.0, 300.0);

/// The mean tone error of the inputs' sums, at the seat after the measured ones.
fn bass_error_db(profile: &Profile, room: &VirtualRoom) -> Result<f64> {
    let (graph, mut total_db) = (profile.graph(RATE_HZ, profile.channels())?, 0.0);
    for input in 0..graph.inputs.len() {
        let parts = (0..graph.outputs.len())
            .map(|n| graph.corrected(input, n, &room.impulse_response(n, SEATS)));
        let sum = parts.reduce(|sum, part| sum.iter().zip(part).map(|(a, b)| a + b).collect());
        let level =
            Curve::of_impulse(&sum.unwrap_or_default(), RATE_HZ, &BASS.log_grid(48.0), |_| {
                1.0 / 6.0
            });
        total_db += level.deviation_db(BASS);
    }
    Ok(total_db / graph.inputs.len() as f64)
}

pub fn run(folder: &Path, progress: &Progress) -> Result<Summary> {
    let roles = [Role::Main, Role::Main, Role::Subwoofer];
    let outputs: Vec<_> =
        System::TwoOne.names().iter().map(ToString::to_string).zip(roles).collect();
    let plain = Profile::of_system(Inputs::Stereo, &outputs);
    let format = Format { rate_hz: RATE_HZ, channels: plain.channels() };
    let room = VirtualRoom::of(RATE_HZ, System::TwoOne, SEED);
    let session = Session::new(SessionOptions::default());
    let mut host = Rehearsal::new(session, format, room, VirtualRoom::process)?;
    host.run(Command::SetSystem { inputs: Inputs::Stereo, outputs }, &progress.part(0.0, 0.0))?;
    host.session.edit("Name", |profile| profile.name = "Virtual 2.1 system".into())?;
    for seat in 0..SEATS {
        host.world.set_position(seat);
        let command = if seat + 1 == SEATS { Command::MEASURE_AND_TUNE } else { Command::MEASURE };
        host.run(command, &progress.step(seat, SEATS))?;
    }
    let profile = host.session.profile();
    write_profile(&folder.join("system.json"), &profile)?;
    write_atomically(&folder.join("system.html"), lineal_report::report(&profile)?.as_bytes())?;

    let report = SystemReport::of(&profile)?;
    let (before_db, after_db) =
        (bass_error_db(&plain, &host.world)?, bass_error_db(&profile, &host.world)?);
    let text = format!(
        "Measured two mains and a subwoofer at {SEATS} seats of a sofa, the first off its centre.\n\n\
         {report}\n\n\
         At one more seat, the tone error from {BASS} is {after_db:.2} dB. With only a crossover\n\
         it was {before_db:.2} dB.\n\nIn {}: system.json and system.html.\n",
        folder.display()
    );
    let mut json = json!(report);
    (json["before_db"], json["after_db"]) = (json!(before_db), json!(after_db));
    Ok(Summary { text, json })
}
