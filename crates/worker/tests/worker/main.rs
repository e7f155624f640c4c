//! A session driven through its commands, with the engine running against the virtual room.

mod import;
mod live;
mod measure;
mod protection;
mod room;
mod session;
mod sound_level;
mod speaker;
mod state;
mod system;
mod verify;

use lineal_profile::{Impulse, Measurement, Profile};
use lineal_realtime::Format;
use lineal_signal::{Progress, Result};
use lineal_sim::room::VirtualRoom;
use lineal_worker::{Command, Outcome, Rehearsal, Session, SessionOptions};
use std::sync::Arc;

const RATE_HZ: f64 = 48_000.0;
/// To save time, where the treble does not matter.
const LOW_RATE_HZ: f64 = 16_000.0;

fn session() -> Session {
    Session::new(SessionOptions::default())
}

fn in_room(channels: usize, options: SessionOptions) -> Rehearsal<VirtualRoom> {
    let (format, room) =
        (Format::square(RATE_HZ, channels), VirtualRoom::new(RATE_HZ, channels, 3));
    Rehearsal::new(Session::new(options), format, room, VirtualRoom::process).unwrap()
}

fn run<W>(host: &mut Rehearsal<W>, command: Command) -> Result<Outcome> {
    host.run(command, &Progress::default())
}

/// Keeps all that each output plays, and gives the microphone their sum.
#[derive(Default)]
struct Tape(Vec<Vec<f64>>);

fn on_tape(session: &Session, format: Format) -> Rehearsal<Tape> {
    let sound = |tape: &mut Tape, feeds: &[&[f32]], microphone: &mut [f32]| {
        tape.0.resize(feeds.len(), Vec::new());
        microphone.fill(0.0);
        for (track, feed) in tape.0.iter_mut().zip(feeds) {
            track.extend(feed.iter().copied().map(f64::from));
            microphone.iter_mut().zip(*feed).for_each(|(heard, fed)| *heard += 0.25 * fed);
        }
    };
    Rehearsal::new(session.clone(), format, Tape::default(), sound).unwrap()
}

fn tone(hz: f64, amplitude: f64, seconds: f64, rate_hz: f64) -> Vec<f32> {
    let frames = (seconds * rate_hz) as usize;
    let sine = |frame| amplitude * (std::f64::consts::TAU * hz * frame as f64 / rate_hz).sin();
    let mut tone: Vec<f64> = (0..frames).map(sine).collect();
    lineal_signal::window::fade_in(&mut tone, (0.05 * rate_hz) as usize);
    lineal_signal::window::fade_out(&mut tone, (0.05 * rate_hz) as usize);
    tone.into_iter().map(|sample| sample as f32).collect()
}

/// Loudspeakers with one seat each, as if they had been measured in the virtual room.
fn measured(loudspeakers: usize) -> Profile {
    let mut profile = Profile::with_loudspeakers(loudspeakers);
    let room = VirtualRoom::new(LOW_RATE_HZ, loudspeakers, 3);
    for channel in 0..loudspeakers {
        let samples = room.impulse_response(channel, 0);
        let impulse = Impulse { rate_hz: LOW_RATE_HZ, start_ms: Some(0.0), samples };
        profile.seats_mut(channel).push(Arc::new(Measurement::from_impulse("Seat", impulse)));
    }
    let settings = &mut profile.setup_mut().settings.tune;
    (settings.fir, settings.bands.count) = (lineal_profile::settings::tune::FirMode::Off, 3);
    profile
}

fn holding(profile: Profile) -> Session {
    let session = session();
    session.edit("Begin", |own| *own = profile).unwrap();
    session.restore(&session.save());
    session
}
