//! A smooth way between off and on, counted in frames so that block sizes do not matter.

use crate::chunk::CHUNK_FRAMES;
use lineal_signal::units::frames_from_ms;

#[derive(Clone, Copy)]
pub(crate) struct Fade {
    /// Below zero while a delayed fade waits.
    position: isize,
    length: isize,
}

impl Fade {
    /// Starts off.
    pub fn new(ms: f64, rate_hz: f64) -> Self {
        Self { position: 0, length: frames_from_ms(ms, rate_hz).max(1) as isize }
    }

    pub fn jump(&mut self, on: bool) {
        self.position = if on { self.length } else { 0 };
    }

    /// Off, and starting to rise only after so many frames.
    pub fn wait(&mut self, frames: usize) {
        self.position = -(frames as isize);
    }

    pub fn is_off(&self) -> bool {
        self.position <= 0
    }

    pub fn is_on(&self) -> bool {
        self.position == self.length
    }

    /// Moves a frame towards on or off, and gives the gain: exactly 0 or 1 at the ends.
    pub fn step(&mut self, on: bool) -> f32 {
        self.position =
            if on { (self.position + 1).min(self.length) } else { (self.position - 1).max(0) };
        let share = self.position.max(0) as f32 / self.length as f32;
        share * share * (3.0 - 2.0 * share)
    }

    /// The gains for the next `frames` frames.
    pub fn gains(&mut self, on: bool, frames: usize) -> [f32; CHUNK_FRAMES] {
        let mut gains = [0.0; CHUNK_FRAMES];
        gains[..frames].fill_with(|| self.step(on));
        gains
    }
}
