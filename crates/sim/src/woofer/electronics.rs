//! What lies between an active loudspeaker's input and its amplifiers.

use lineal_signal::units::{frames_from_ms, gain_from_db};
use lineal_signal::{Band, BandKind, Section};
use std::f64::consts::{FRAC_1_SQRT_2, PI};

/// The input stage clips here, in digital full scales.
const INPUT_RAIL: f64 = 4.0;

/// In the order of the signal. The default is a wire.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Electronics {
    /// A Butterworth filter's order and frequency.
    pub high_pass: Option<(usize, f64)>,
    /// Hz and dB.
    pub boost: Option<(f64, f64)>,
    /// Linkwitz-Riley filters of fourth order.
    pub low_pass_hz: Option<f64>,
    pub tweeter_hz: Option<f64>,
    pub limiter: Option<Limiter>,
    pub dc_block_hz: Option<f64>,
}

/// It has a soft knee, holds its gain, and then lets it rise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limiter {
    pub threshold_dbfs: f64,
    pub attack_ms: f64,
    pub hold_ms: f64,
    pub release_ms: f64,
}

#[derive(Clone, Debug)]
struct Cascade(Vec<(Section, [f64; 2])>);

impl Cascade {
    fn new(bands: impl IntoIterator<Item = Band>, rate_hz: f64) -> Self {
        Self(bands.into_iter().map(|band| (band.section(rate_hz), [0.0; 2])).collect())
    }

    fn filter(&mut self, input: f64) -> f64 {
        self.0.iter_mut().fold(input, |input, (section, states)| {
            let output = section.b0 * input + states[0];
            // The offset keeps a decay out of the denormals, which are slow.
            let late = section.b2 * input - section.a2 * output + 1e-60;
            *states = [section.b1 * input - section.a1 * output + states[1], late];
            output
        })
    }
}

#[derive(Clone, Debug)]
struct Limiting {
    threshold: f64,
    attack: f64,
    release: f64,
    hold_frames: usize,
    held_frames: usize,
    wanted: f64,
    gain: f64,
}

impl Limiting {
    fn new(limiter: Limiter, rate_hz: f64) -> Self {
        let rate = |ms: f64| 1.0 - (-1000.0 / (ms * rate_hz)).exp();
        Self {
            threshold: gain_from_db(limiter.threshold_dbfs),
            attack: rate(limiter.attack_ms),
            release: rate(limiter.release_ms),
            hold_frames: frames_from_ms(limiter.hold_ms, rate_hz),
            held_frames: 0,
            wanted: 1.0,
            gain: 1.0,
        }
    }

    fn limit(&mut self, sample: f64) -> f64 {
        let needed =
            (1.0 + (sample / self.threshold).powi(32)).sqrt().sqrt().sqrt().sqrt().sqrt().recip();
        if needed <= self.wanted {
            (self.wanted, self.held_frames) = (needed, self.hold_frames);
        } else if self.held_frames > 0 {
            self.held_frames -= 1;
        } else {
            self.wanted += self.release * (1.0 - self.wanted);
        }
        self.gain += self.attack * (self.wanted - self.gain);
        sample * self.gain
    }
}

#[derive(Clone, Debug)]
pub(super) struct Circuit {
    shared: Cascade,
    crossover: Option<[Cascade; 2]>,
    limiting: Option<Limiting>,
    dc_block: Cascade,
}

impl Circuit {
    pub fn new(electronics: &Electronics, rate_hz: f64) -> Self {
        let first_order = |hz| Band::new(BandKind::FirstOrderHighPass, hz, 0.0, 1.0);
        let linkwitz_riley = |kind, hz| [Band::new(kind, hz, 0.0, FRAC_1_SQRT_2); 2];
        let mut shared = Vec::new();
        if let Some((order, hz)) = electronics.high_pass {
            let q = |pair: usize| 0.5 / (PI * (2 * pair + 1) as f64 / (2 * order) as f64).sin();
            shared
                .extend((0..order / 2).map(|pair| Band::new(BandKind::HighPass, hz, 0.0, q(pair))));
            shared.extend((order % 2 == 1).then(|| first_order(hz)));
        }
        shared.extend(electronics.boost.map(|(hz, db)| Band::peak(hz, db, 1.2)));
        shared.extend(
            electronics
                .low_pass_hz
                .into_iter()
                .flat_map(|hz| linkwitz_riley(BandKind::LowPass, hz)),
        );
        let crossover = |hz| {
            [BandKind::LowPass, BandKind::HighPass]
                .map(|kind| Cascade::new(linkwitz_riley(kind, hz), rate_hz))
        };
        Self {
            shared: Cascade::new(shared, rate_hz),
            crossover: electronics.tweeter_hz.map(crossover),
            limiting: electronics.limiter.map(|limiter| Limiting::new(limiter, rate_hz)),
            dc_block: Cascade::new(electronics.dc_block_hz.map(first_order), rate_hz),
        }
    }

    /// What the woofer's amplifier gets, and the tweeter's sound.
    pub fn process(&mut self, input: f64) -> (f64, f64) {
        let shared = self.shared.filter(input.clamp(-INPUT_RAIL, INPUT_RAIL));
        let (bass, treble) = match &mut self.crossover {
            Some([low, high]) => (low.filter(shared), 0.8 * high.filter(shared)),
            None => (shared, 0.0),
        };
        let limited = self.limiting.as_mut().map_or(bass, |limiting| limiting.limit(bass));
        (self.dc_block.filter(limited), treble)
    }
}
