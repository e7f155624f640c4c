mod headroom;
mod layouts;
mod migration;
mod predictions;
mod rates;
mod storing;

use lineal_profile::*;
use lineal_signal::units::error_db;
use lineal_signal::{Band, BandKind, Curve, ErrorKind, Random, Range, fft, phase};
use std::sync::Arc;

const RATE_HZ: f64 = 48_000.0;

fn fir(rate_hz: f64, lead_frames: usize, minimum_phase: bool, taps: Vec<f64>) -> Arc<Fir> {
    Arc::new(Fir { rate_hz, lead_frames, minimum_phase, taps })
}

fn tuned() -> Profile {
    let mut profile = Profile::with_loudspeakers(1);
    let bands = vec![
        Band::peak(60.0, -8.0, 5.0),
        Band::peak(9000.0, 5.0, 2.0),
        Band::peak(15_000.0, -4.0, 1.5),
        Band::new(BandKind::HighShelf, 12_000.0, 2.0, 0.7),
    ];
    let correction = &mut profile.feed_mut(0).correction;
    correction.eq = Eq { bands, gain_db: 0.5, rate_hz: Some(RATE_HZ) };
    let ripple =
        phase::minimum_phase_fir(4096, RATE_HZ, |hz| 2.0 * (3.0 * hz.max(50.0).ln()).sin());
    correction.fir = Some(fir(RATE_HZ, 0, true, ripple));
    profile
}

fn system(inputs: Inputs, mains: usize, subwoofers: usize) -> Profile {
    let outputs = [vec![("Main", Role::Main); mains], vec![("Sub", Role::Subwoofer); subwoofers]];
    Profile::of_system(inputs, &outputs.concat())
}

fn graph(profile: &Profile) -> Graph {
    profile.graph(RATE_HZ, profile.channels()).unwrap()
}

/// From the transform of what plays, not from the graph's own curves.
fn level_db(graph: &Graph, input: usize, output: usize, frequency_hz: usize) -> f64 {
    let size = graph.rate_hz as usize;
    let bins = fft::spectrum(&graph.impulse_response(input, output, size), size);
    lineal_signal::units::db_from_gain(bins[frequency_hz].norm())
}

fn high_pass(frequency_hz: f64) -> Vec<Band> {
    vec![Band::new(BandKind::HighPass, frequency_hz, 0.0, std::f64::consts::FRAC_1_SQRT_2); 2]
}

/// A windowed sinc, with its lead at 255.
fn high_pass_taps(frequency_hz: f64) -> Vec<f64> {
    use std::f64::consts::PI;
    let share = 2.0 * frequency_hz / RATE_HZ;
    let tap = |n: i32| match f64::from(n) {
        0.0 => 1.0 - share,
        n => -(PI * share * n).sin() / (PI * n) * (0.5 * PI * n / 256.0).cos().powi(4),
    };
    (-255..=255).map(tap).collect()
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found} is not within {tolerance} of {wanted}");
}
