//! The A and C frequency weightings of IEC 61672-1.

use lineal_signal::{Band, BandKind, Section};
use std::f64::consts::{PI, TAU};

/// The standard's pole frequencies. The outer two are double, and all that C has.
const LOW_HZ: f64 = 20.598_997;
const MIDDLE_HZ: [f64; 2] = [107.652_65, 737.862_23];
const HIGH_HZ: f64 = 12_194.217;
const REFERENCE_HZ: f64 = 1000.0;

/// Sections in series, with their state.
pub(super) struct Filter(Vec<(Section, [f64; 2])>);

impl Filter {
    pub fn c(rate_hz: f64) -> Self {
        Self::new(&[LOW_HZ; 2], rate_hz)
    }

    pub fn a(rate_hz: f64) -> Self {
        Self::new(&[LOW_HZ, LOW_HZ, MIDDLE_HZ[0], MIDDLE_HZ[1]], rate_hz)
    }

    fn new(high_passes_hz: &[f64], rate_hz: f64) -> Self {
        let high_pass =
            |&hz: &f64| Band::new(BandKind::FirstOrderHighPass, hz, 0.0, 1.0).section(rate_hz);
        let mut sections: Vec<_> = high_passes_hz.iter().map(high_pass).collect();
        sections.extend([low_pass(rate_hz); 2]);
        let gain = Section::chain_response(&sections, REFERENCE_HZ, rate_hz).norm();
        sections.push(Section::gain(1.0 / gain));
        Self(sections.into_iter().map(|section| (section, [0.0; 2])).collect())
    }

    pub fn step(&mut self, sample: f64) -> f64 {
        self.0.iter_mut().fold(sample, |sample, (section, state)| section.step(sample, state))
    }
}

/// The bilinear transform would lose 6 dB at 16 kHz. This has the analogue pole, and the zero that
/// gives the analogue gain at 0 Hz and at one frequency in the treble.
fn low_pass(rate_hz: f64) -> Section {
    let (pole, matched_hz) = ((-TAU * HIGH_HZ / rate_hz).exp(), HIGH_HZ.min(0.3 * rate_hz));
    let sine_squared = (PI * matched_hz / rate_hz).sin().powi(2);
    let at_zero = 1.0 - pole;
    let wanted_power =
        (at_zero * at_zero + 4.0 * pole * sine_squared) / (1.0 + (matched_hz / HIGH_HZ).powi(2));
    let at_nyquist =
        ((wanted_power - at_zero * at_zero * (1.0 - sine_squared)) / sine_squared).sqrt();
    let (b0, b1) = (0.5 * (at_zero + at_nyquist), 0.5 * (at_zero - at_nyquist));
    Section { b0, b1, b2: 0.0, a1: -pole, a2: 0.0 }
}
