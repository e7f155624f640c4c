//! Profiles to export, and what they play.

use crate::RATE_HZ;
use lineal_profile::graph::Filter;
use lineal_profile::{Alignment, Fir, FirPath, Graph, Profile};
use lineal_signal::{Band, BandKind, Complex, phase};
use std::f64::consts::TAU;
use std::sync::Arc;

pub fn taps_response(taps: &[f64], frequency_hz: f64, rate_hz: f64) -> Complex {
    let step = Complex::cis(-TAU * frequency_hz / rate_hz);
    taps.iter().rev().fold(Complex::ZERO, |sum, tap| sum * step + tap)
}

pub fn graph(profile: &Profile, rate_hz: f64) -> Graph {
    profile.graph(rate_hz, profile.channels()).unwrap().whole().unwrap()
}

/// From an input to an output, headroom and latency included.
pub fn response(graph: &Graph, (input, output): (usize, usize), hz: f64) -> Complex {
    let of = |filter: &Filter| filter.response(hz, graph.rate_hz);
    let taste = Filter { bands: graph.taste.clone(), gain: graph.gain(), ..Filter::default() };
    let links = graph.links_to(output).filter(|link| link.input == input);
    let to = &graph.outputs[output];
    let in_series = [&taste, &graph.inputs[input], &to.correction, &to.alignment, &to.protection];
    links.map(|link| of(&link.filter)).sum::<Complex>()
        * in_series.into_iter().map(of).product::<Complex>()
}

pub fn with_bands(bands: Vec<Band>) -> Profile {
    let mut profile = Profile::with_loudspeakers(1);
    profile.feed_mut(0).correction.eq.bands = bands;
    profile
}

pub fn peaks_and_shelves() -> Profile {
    with_bands(vec![
        Band::new(BandKind::LowShelf, 105.432, 4.321, 0.6543),
        Band::peak(31.234, -9.876, 9.123),
        Band::peak(1234.567, 3.456, 1.234),
        Band::new(BandKind::HighShelf, 8765.4, -2.345, 0.9876),
    ])
}

pub fn every_kind() -> Profile {
    use BandKind::*;
    let mut profile = peaks_and_shelves();
    profile.feed_mut(0).correction.eq.bands.extend([
        Band::new(Notch, 3000.0, 0.0, 8.0),
        Band::new(AllPass, 200.0, 0.0, 0.8),
        Band::new(BandPass, 700.0, 0.0, 0.05),
        Band::new(FirstOrderLowShelf, 300.0, -3.0, 1.0),
        Band::new(FirstOrderHighShelf, 4000.0, 2.0, 1.0),
        Band::new(FirstOrderLowPass, 15_000.0, 0.0, 1.0),
        Band::new(FirstOrderHighPass, 15.0, 0.0, 1.0),
        Band::new(LowPass, 30_000.0, 0.0, 0.7),
        Band::new(Mix { low: 2.0, band: 0.5, high: 1.0 }, 60.0, 0.0, 0.6),
    ]);
    profile
}

pub fn fir(lead_frames: usize, level_db: impl Fn(f64) -> f64) -> Arc<Fir> {
    let taps = [vec![0.0; lead_frames], phase::minimum_phase_fir(2048, RATE_HZ, level_db)].concat();
    Arc::new(Fir { rate_hz: RATE_HZ, lead_frames, minimum_phase: lead_frames == 0, taps })
}

/// For the first outputs.
pub fn with_firs(mut profile: Profile, firs: impl IntoIterator<Item = Arc<Fir>>) -> Profile {
    (0..).zip(firs).for_each(|(channel, fir)| profile.feed_mut(channel).correction.fir = Some(fir));
    profile
}

pub fn ripple_db(hz: f64) -> f64 {
    2.0 * (1.5 * hz.max(100.0).ln()).sin()
}

pub fn mono_with_fir() -> Profile {
    with_firs(peaks_and_shelves(), [fir(0, ripple_db)])
}

/// The second channel has a crossover, a delay, a trim and inverted polarity.
pub fn stereo_bands() -> Profile {
    let mut profile = peaks_and_shelves();
    profile.cover_channels(2);
    profile.feed_mut(1).correction.eq.bands[2].gain_db = -4.0;
    let crossover = vec![Band::new(BandKind::HighPass, 80.0, 0.0, 0.707); 2];
    profile.feed_mut(1).alignment =
        Alignment { delay_ms: 2.5, gain_db: -1.5, inverted: true, crossover };
    profile
}

pub fn stereo() -> Profile {
    with_firs(stereo_bands(), [fir(200, ripple_db), fir(0, |hz| -ripple_db(hz))])
}

/// Only one channel has an FIR filter, so the other is delayed to match.
pub fn lopsided() -> Profile {
    with_firs(stereo_bands(), [fir(200, ripple_db)])
}

pub fn crosstalk() -> Profile {
    let mut profile = stereo_bands();
    for (input, channel, fir) in [
        (0, 0, fir(200, ripple_db)),
        (1, 1, fir(0, |hz| -ripple_db(hz))),
        (0, 1, fir(10, |hz| ripple_db(hz) - 6.0)),
        (1, 0, fir(20, |_| -9.0)),
    ] {
        let output = profile.rig.outputs[channel].id;
        profile.setup_mut().matrix.push(FirPath { input, output, fir });
    }
    profile
}
