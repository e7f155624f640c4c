//! One second-order filter at one sample rate.

use crate::Complex;
use std::f64::consts::TAU;

/// Textbook signs: y = b0 x + b1 x1 + b2 x2 - a1 y1 - a2 y2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    pub b0: f64,
    pub b1: f64,
    pub b2: f64,
    pub a1: f64,
    pub a2: f64,
}

impl Section {
    pub const fn gain(gain: f64) -> Self {
        Self { b0: gain, b1: 0.0, b2: 0.0, a1: 0.0, a2: 0.0 }
    }

    pub fn response(&self, frequency_hz: f64, rate_hz: f64) -> Complex {
        Self::chain_response(std::slice::from_ref(self), frequency_hz, rate_hz)
    }

    pub fn chain_response(sections: &[Self], frequency_hz: f64, rate_hz: f64) -> Complex {
        let delay = Complex::cis(-TAU * frequency_hz / rate_hz);
        sections
            .iter()
            .map(|s| ((delay * s.b2 + s.b1) * delay + s.b0) / ((delay * s.a2 + s.a1) * delay + 1.0))
            .product()
    }

    pub fn is_stable(&self) -> bool {
        self.a2 < 1.0 && self.a1.abs() < 1.0 + self.a2
    }

    /// The larger pole's magnitude: what is left of the ringing after each sample.
    pub fn pole_radius(&self) -> f64 {
        let discriminant = self.a1 * self.a1 - 4.0 * self.a2;
        if discriminant < 0.0 {
            self.a2.sqrt()
        } else {
            0.5 * (self.a1.abs() + discriminant.sqrt())
        }
    }

    /// Filters one sample. `state` starts as zeros.
    #[inline]
    pub fn step(&self, sample: f64, [first, second]: &mut [f64; 2]) -> f64 {
        // The offset keeps a decay out of the denormals, which are slow.
        let input = sample + 1e-100;
        let output = self.b0 * input + *first;
        *first = self.b1 * input - self.a1 * output + *second;
        *second = self.b2 * input - self.a2 * output;
        output
    }

    /// Filters a whole signal from rest. For design and analysis; playback has its own cascade.
    pub fn filter(&self, samples: &mut [f64]) {
        let mut state = [0.0; 2];
        samples.iter_mut().for_each(|sample| *sample = self.step(*sample, &mut state));
    }
}
