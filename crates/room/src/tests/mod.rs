//! Designs are judged by playing them into the virtual room, at positions that they never saw.

mod analysis;
mod joint;
mod refusals;
mod reshaping;

use crate::correct;
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Channels, Fir, Impulse, Measurement, Profile};
use lineal_signal::{Progress, Range, fft};
use lineal_sim::room::VirtualRoom;
use std::sync::Arc;

const RATE_HZ: f64 = 8000.0;
const RANGE: Range = Range::new(60.0, 3400.0);

fn room(loudspeaker: usize, position: usize) -> Vec<f64> {
    VirtualRoom::new(RATE_HZ, 0, 1).impulse_response(loudspeaker, position)
}

fn position(name: usize, rate_hz: f64, samples: Vec<f64>) -> Arc<Measurement> {
    let impulse = Impulse { rate_hz, start_ms: None, samples };
    Arc::new(Measurement::from_impulse(name.to_string(), impulse))
}

pub(crate) fn measured(loudspeakers: usize, positions: &[usize]) -> Profile {
    let mut profile = Profile::with_loudspeakers(loudspeakers);
    for index in 0..loudspeakers {
        *profile.seats_mut(index) =
            positions.iter().map(|&at| position(at, RATE_HZ, room(index, at))).collect();
    }
    profile.setup_mut().settings.tune.fir = FirMode::Reshape;
    profile.setup_mut().settings.tune.range = Some(RANGE);
    profile
}

/// For a listener who does not move, with boost to spare.
fn measured_point(loudspeakers: usize, positions: &[usize]) -> Profile {
    let mut profile = measured(loudspeakers, positions);
    profile.setup_mut().settings.reshape.seat_radius_cm = Some(0.0);
    profile.setup_mut().settings.tune.max_boost_db = 12.0;
    profile
}

fn corrected(mut profile: Profile) -> Profile {
    let layout = profile.setup_mut().settings.reshape.layout;
    let patch = correct(&profile, layout, &Progress::default()).unwrap();
    profile.setup_mut().apply(patch);
    profile
}

fn fir(profile: &Profile) -> Arc<Fir> {
    profile.feed(0).unwrap().correction.fir.clone().unwrap()
}

/// What a position hears of a click at one input, through the correction as it is played.
fn heard(profile: &Profile, input: usize, position: usize) -> Vec<f64> {
    let count = profile.rig.outputs.len();
    let graph = profile.graph(RATE_HZ, Channels::square(count)).unwrap();
    (0..count)
        .map(|n| fft::convolve(&graph.impulse_response(input, n, 4000), &room(n, position)))
        .reduce(|sum, part| sum.iter().zip(part).map(|(a, b)| a + b).collect())
        .unwrap()
}
