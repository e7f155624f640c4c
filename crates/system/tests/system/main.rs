//! Systems are judged by what the graph plays into the virtual room, at seats left out of the design.

mod align;
mod bass_management;
mod refusals;
mod subwoofers;
mod support;

use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Impulse, Inputs, Measurement, Profile, Role};
use lineal_signal::{Band, BandKind, Curve, Progress, Range, band, fft};
use lineal_sim::room::{System, VirtualRoom};
use lineal_system::{Design, Steps, SystemReport};
use std::sync::Arc;

const RATE_HZ: f64 = 12_000.0;
const FRAMES: usize = 12_000;

/// By loudspeaker and seat.
type Paths = Vec<Vec<Vec<f64>>>;

fn paths(system: System, loudspeakers: &[usize], seats: &[usize]) -> Paths {
    let room = VirtualRoom::of(RATE_HZ, system, 1);
    let of = |&n: &usize| seats.iter().map(|&seat| room.impulse_response(n, seat)).collect();
    loudspeakers.iter().map(of).collect()
}

fn filtered(mut samples: Vec<f64>, bands: &[Band]) -> Vec<f64> {
    band::sections(bands, RATE_HZ).iter().for_each(|section| section.filter(&mut samples));
    samples
}

fn late(samples: &[f64], frames: usize, gain: f64) -> Vec<f64> {
    std::iter::repeat_n(0.0, frames).chain(samples.iter().map(|x| gain * x)).collect()
}

fn pass(kind: BandKind, hz: f64) -> [Band; 2] {
    [Band::new(kind, hz, 0.0, std::f64::consts::FRAC_1_SQRT_2); 2]
}

/// Each response is stored from a start of its own, as a measurement is.
fn measure(profile: &mut Profile, paths: &Paths) {
    for (channel, seats) in paths.iter().enumerate() {
        let stored = |(seat, samples): (usize, &Vec<f64>)| {
            let cut = samples.iter().position(|x| x.abs() > 1e-9).unwrap_or(0).saturating_sub(9);
            let (start_ms, samples) =
                (Some(1000.0 * cut as f64 / RATE_HZ), samples[cut..].to_vec());
            let impulse = Impulse { rate_hz: RATE_HZ, start_ms, samples };
            Arc::new(Measurement::from_impulse(format!("Seat {}", seat + 1), impulse))
        };
        *profile.seats_mut(channel) = seats.iter().enumerate().map(stored).collect();
    }
}

fn measured(inputs: Inputs, roles: &[Role], paths: &Paths) -> Profile {
    let named = |(n, role): (usize, &Role)| (format!("{} {}", role.name(), n + 1), *role);
    let mut profile =
        Profile::of_system(inputs, &Vec::from_iter(roles.iter().enumerate().map(named)));
    measure(&mut profile, paths);
    let tune = &mut profile.setup_mut().settings.tune;
    (tune.fir, tune.bands.count) = (FirMode::Off, 10);
    profile
}

fn design(profile: &mut Profile, steps: Steps) -> SystemReport {
    let Design { patch, report } =
        lineal_system::design(profile, steps, &Progress::default()).unwrap();
    profile.setup_mut().apply(patch);
    report
}

/// What each output plays for a click at one input.
fn feeds(profile: &Profile, input: usize) -> Vec<Vec<f64>> {
    let graph = profile.graph(RATE_HZ, profile.channels()).unwrap();
    (0..graph.outputs.len()).map(|output| graph.impulse_response(input, output, FRAMES)).collect()
}

/// What each seat hears of that click.
fn heard(profile: &Profile, input: usize, paths: &Paths) -> Vec<Vec<f64>> {
    let feeds = feeds(profile, input);
    let at = |seat: usize| {
        let mut sum = vec![0.0; 2 * FRAMES];
        for (feed, seats) in feeds.iter().zip(paths) {
            sum.iter_mut().zip(fft::convolve(feed, &seats[seat])).for_each(|(sum, x)| *sum += x);
        }
        sum
    };
    (0..paths[0].len()).map(at).collect()
}

fn level(samples: &[f64], range: Range, octaves: f64) -> Curve {
    Curve::of_impulse(samples, RATE_HZ, &range.log_grid(48.0), |_| octaves)
}

fn level_db(samples: &[f64], low_hz: f64, high_hz: f64) -> f64 {
    let range = Range::new(low_hz, high_hz);
    level(samples, range, 1.0 / 3.0).mean_db(range)
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

fn tone_error_db(seats: &[Vec<f64>], range: Range, octaves: f64) -> f64 {
    mean(seats.iter().map(|seat| level(seat, range, octaves).deviation_db(range)))
}
