//! The rate and the channels that an engine is built for.

use lineal_profile::{Channels, Graph};
use lineal_signal::{Result, check_rate};

pub const MAX_MICROPHONES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    pub rate_hz: f64,
    pub channels: Channels,
}

impl Format {
    /// With as many outputs as inputs.
    pub const fn square(rate_hz: f64, channels: usize) -> Self {
        Self { rate_hz, channels: Channels::square(channels) }
    }

    pub fn of(graph: &Graph) -> Self {
        Self { rate_hz: graph.rate_hz, channels: graph.channels() }
    }

    pub fn validate(self) -> Result<()> {
        self.channels.validate()?;
        check_rate(self.rate_hz)
    }
}
