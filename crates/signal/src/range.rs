//! A span of frequencies.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Range {
    pub low_hz: f64,
    pub high_hz: f64,
}

impl Range {
    pub const AUDIBLE: Self = Self::new(20.0, 20_000.0);

    pub const fn new(low_hz: f64, high_hz: f64) -> Self {
        Self { low_hz, high_hz }
    }

    pub fn validate(self) -> Result<()> {
        if 0.1 <= self.low_hz && self.low_hz < self.high_hz && self.high_hz <= 1e6 {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "The range {}:{} Hz must rise, from 0.1 Hz or more to 1 MHz or less.",
            self.low_hz, self.high_hz
        )))
    }

    pub fn contains(self, frequency_hz: f64) -> bool {
        (self.low_hz..=self.high_hz).contains(&frequency_hz)
    }

    pub fn octaves(self) -> f64 {
        (self.high_hz / self.low_hz).log2()
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        let both = Self::new(self.low_hz.max(other.low_hz), self.high_hz.min(other.high_hz));
        (both.low_hz < both.high_hz).then_some(both)
    }

    /// Frequencies evenly spaced on a logarithmic axis, both ends included.
    pub fn log_grid(self, per_octave: f64) -> Vec<f64> {
        let steps = (self.octaves() * per_octave).ceil().max(1.0) as usize;
        let ratio = self.high_hz / self.low_hz;
        (0..steps)
            .map(|step| self.low_hz * ratio.powf(step as f64 / steps as f64))
            .chain([self.high_hz])
            .collect()
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.0} to {:.0} Hz", self.low_hz, self.high_hz)
    }
}

/// Reads `LO:HI`, in hertz.
impl FromStr for Range {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let hertz = |part: &str| part.trim().parse().ok();
        let range = text
            .split_once(':')
            .and_then(|(low, high)| Some(Self::new(hertz(low)?, hertz(high)?)))
            .ok_or_else(|| Error::invalid("A range is LO:HI in hertz, such as 40:16000."))?;
        range.validate().map(|()| range)
    }
}
