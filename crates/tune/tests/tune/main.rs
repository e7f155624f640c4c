//! Fits are judged by what they play, at positions that they never saw.

mod bands;
mod limits;
mod presets;
mod refusals;
mod rooms;
mod trust;

use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Channels, Impulse, Measurement, Profile};
use lineal_signal::{Band, BandKind, Curve, Progress, Range, band};
use lineal_tune::Tuning;
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

const RATE_HZ: f64 = 48_000.0;
const MIDRANGE: Range = Range::new(500.0, 2000.0);

fn from_samples(samples: Vec<f64>, rate_hz: f64) -> Arc<Measurement> {
    Arc::new(Measurement::from_impulse("seat", Impulse { rate_hz, start_ms: None, samples }))
}

/// The impulse response of these bands, as a measurement.
fn position_at(bands: &[Band], rate_hz: f64) -> Arc<Measurement> {
    let mut samples = vec![0.0; rate_hz as usize / 2];
    samples[40] = 1.0;
    band::sections(bands, rate_hz).iter().for_each(|section| section.filter(&mut samples));
    from_samples(samples, rate_hz)
}

fn position(bands: &[Band]) -> Arc<Measurement> {
    position_at(bands, RATE_HZ)
}

fn butterworth(kind: BandKind, hz: f64) -> Band {
    Band::new(kind, hz, 0.0, FRAC_1_SQRT_2)
}

/// With few bands, which is quick and enough for made-up loudspeakers.
fn profile_of(positions: Vec<Arc<Measurement>>, fir: FirMode) -> Profile {
    let mut profile = Profile::with_loudspeakers(1);
    *profile.seats_mut(0) = positions;
    profile.setup_mut().settings.tune.fir = fir;
    profile.setup_mut().settings.tune.bands.count = 6;
    profile
}

fn tune(profile: &mut Profile) -> Tuning {
    let patch = lineal_tune::tune(profile, &Progress::default()).unwrap();
    profile.setup_mut().apply(patch);
    Tuning::of(profile).unwrap()
}

/// The spectrum of the impulse response that a channel plays, less headroom.
fn played(profile: &Profile, channel: usize) -> Curve {
    let graph = profile.graph(RATE_HZ, Channels::square(profile.rig.outputs.len())).unwrap();
    let samples = graph.impulse_response(channel, channel, RATE_HZ as usize);
    let grid_hz = Range::new(5.0, 0.5 * RATE_HZ).log_grid(96.0);
    Curve::of_impulse(&samples, RATE_HZ, &grid_hz, |_| 0.0).map(|_, db| db - graph.headroom_db)
}

/// The lowest and the highest level in a range.
fn extremes_db(curve: &Curve, range: Range) -> (f64, f64) {
    let part = curve.on_grid(&range.log_grid(96.0));
    (-part.map(|_, db| -db).highest_db(), part.highest_db())
}
