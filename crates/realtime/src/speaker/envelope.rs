//! Values that follow a control or a peak, sample by sample, so that blocks make no difference.

use super::equations::Real;

/// Moves to its target at a steady pace, and reaches it exactly.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ramp {
    pub value: f64,
    pace: f64,
}

impl Ramp {
    /// Takes `seconds` to change by 1.
    pub fn new(seconds: f64, rate_hz: f64) -> Self {
        Self { value: 0.0, pace: 1.0 / (seconds * rate_hz) }
    }

    #[inline]
    pub fn towards(&mut self, target: f64) -> f64 {
        let gap = target - self.value;
        self.value =
            if gap.abs() <= self.pace { target } else { self.value + self.pace.copysign(gap) };
        self.value
    }
}

/// Moves each of `means` by `rate` of the way to its value.
#[inline]
pub(super) fn follow<const N: usize>(means: &mut [f64; N], values: [f64; N], rate: f64) {
    // The offset keeps a decay out of the denormals, which are slow.
    means.iter_mut().zip(values).for_each(|(mean, value)| *mean += rate * (value + 1e-60 - *mean));
}

/// Rounds the corners of a gain, which would click. It starts from 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Smoother {
    stages: [f64; 3],
    rate: f64,
}

impl Smoother {
    /// `seconds` is the time constant of each of its stages.
    pub fn new(seconds: f64, rate_hz: f64) -> Self {
        Self { stages: [1.0; 3], rate: (seconds * rate_hz).recip().min(1.0) }
    }

    pub fn reset(&mut self) {
        self.stages = [1.0; 3];
    }

    #[inline]
    pub fn follow(&mut self, gain: f64) -> f64 {
        let [first, second, _] = self.stages;
        follow(&mut self.stages, [gain, first, second], self.rate);
        self.stages[2]
    }
}

/// Longer than a period of the lowest bass, so that a steady tone gets a steady gain.
const HOLD_SECONDS: f64 = 0.06;
/// A peak this near the held one renews the hold.
const NEAR: f64 = 0.99;

/// The recent peak of a ratio, and never less than 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overshoot {
    peak: f64,
    held_frames: usize,
    hold_frames: usize,
    release: f64,
}

impl Overshoot {
    /// The ratio comes up to `early_frames` ahead of the sound that it is about.
    pub fn new(early_frames: usize, release_seconds: f64, rate_hz: f64) -> Self {
        Self {
            peak: 1.0,
            held_frames: 0,
            hold_frames: early_frames + (HOLD_SECONDS * rate_hz) as usize,
            release: (-1.0 / (release_seconds * rate_hz)).exp(),
        }
    }

    pub fn reset(&mut self) {
        (self.peak, self.held_frames) = (1.0, 0);
    }

    #[inline]
    pub fn follow(&mut self, ratio: f64) -> f64 {
        if ratio > NEAR * self.peak {
            (self.peak, self.held_frames) = (ratio.at_least(self.peak), self.hold_frames);
        } else if self.held_frames > 0 {
            self.held_frames -= 1;
        } else if self.peak > 1.0 {
            self.peak = (self.peak * self.release).at_least(1.0);
        }
        self.peak
    }
}

/// Hands values back a fixed number of samples later.
pub(super) struct DelayLine<T> {
    slots: Vec<T>,
    oldest: usize,
    rest: T,
}

impl<T: Copy> DelayLine<T> {
    pub fn new(frames: usize, rest: T) -> Self {
        Self { slots: vec![rest; frames], oldest: 0, rest }
    }

    pub fn frames(&self) -> usize {
        self.slots.len()
    }

    pub fn reset(&mut self) {
        self.slots.fill(self.rest);
    }

    #[inline]
    pub fn exchange(&mut self, newest: T) -> T {
        let Some(slot) = self.slots.get_mut(self.oldest) else { return newest };
        let oldest = std::mem::replace(slot, newest);
        self.oldest = if self.oldest + 1 == self.slots.len() { 0 } else { self.oldest + 1 };
        oldest
    }
}
