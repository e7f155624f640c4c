//! A resonator that is mixed into the signal. Only the mix moves, so it cannot click or go unstable,
//! and at a mix of zero it changes no sample.

use std::f64::consts::PI;
use std::ops::Range;

/// The mix crosses its whole range in this time.
const SLEW_SECONDS: f64 = 0.01;

/// Moves towards its target at a fixed speed, and arrives exactly.
#[derive(Clone, Copy)]
pub(super) struct Slew {
    value: f64,
    pub target: f64,
    step: f64,
}

impl Slew {
    pub fn new(rate_hz: f64) -> Self {
        Self { value: 0.0, target: 0.0, step: 1.0 / (SLEW_SECONDS * rate_hz) }
    }

    pub fn is_zero(&self) -> bool {
        self.value == 0.0 && self.target == 0.0
    }

    pub fn advance(&mut self) -> f64 {
        self.value = self.target.clamp(self.value - self.step, self.value + self.step);
        self.value
    }
}

#[derive(Clone, Copy)]
pub(super) enum Effect {
    /// A mix of 1 takes the centre frequency out.
    Cut,
    /// A small mix delays the centre frequency by as many radians.
    Lag,
}

/// A state-variable filter with trapezoidal integrators (Zavalishin, The Art of VA Filter Design).
pub(super) struct Resonator {
    effect: Effect,
    rate_hz: f64,
    /// The tangent of half the centre's angle, and 1 / Q.
    tuning: (f64, f64),
    pub mix: Slew,
    states: Vec<[f64; 2]>,
}

impl Resonator {
    pub fn new(effect: Effect, rate_hz: f64, channels: usize) -> Self {
        let states = vec![[0.0; 2]; channels];
        Self { effect, rate_hz, tuning: (1.0, 1.0), mix: Slew::new(rate_hz), states }
    }

    /// Only while the mix is zero.
    pub fn tune(&mut self, hz: f64, width_hz: f64) {
        self.tuning = ((PI * hz / self.rate_hz).tan(), width_hz / hz);
        self.reset();
    }

    pub fn reset(&mut self) {
        self.states.fill([0.0; 2]);
    }

    pub fn process(&mut self, channels: &mut [&mut [f32]], span: Range<usize>) {
        if self.mix.is_zero() {
            return;
        }
        let ((tangent, damping), start) = (self.tuning, self.mix);
        let scale = 1.0 / (1.0 + tangent * (tangent + damping));
        for (channel, [first, second]) in channels.iter_mut().zip(&mut self.states) {
            self.mix = start;
            for sample in &mut channel[span.clone()] {
                let input = f64::from(*sample);
                let band = scale * (*first + tangent * (input - *second));
                let low = *second + tangent * band;
                (*first, *second) = (2.0 * band - *first, 2.0 * low - *second);
                let added = match self.effect {
                    Effect::Cut => -band,
                    Effect::Lag => low,
                };
                *sample = (input + self.mix.advance() * damping * added) as f32;
            }
        }
    }
}
