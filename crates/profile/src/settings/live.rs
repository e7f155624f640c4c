//! How a system is tuned from its programme.

use crate::MAX_CHANNELS;
use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};

/// Channels count from 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LiveSettings {
    /// The channels whose mix is measured, and that are tuned together. Empty for all.
    pub channels: Vec<usize>,
    /// Where the coherence is lower, the correction is left as it is.
    pub min_coherence: f64,
    pub max_change_db_per_second: f64,
}

impl Default for LiveSettings {
    fn default() -> Self {
        Self { channels: Vec::new(), min_coherence: 0.5, max_change_db_per_second: 1.0 }
    }
}

impl LiveSettings {
    pub fn validate(&self) -> Result<()> {
        for &channel in &self.channels {
            Error::check_within("A channel", channel as f64 + 1.0, 1.0, MAX_CHANNELS as f64, "")?;
        }
        Error::check_within("The least coherence", self.min_coherence, 0.2, 0.95, "")?;
        Error::check_within("The rate of change", self.max_change_db_per_second, 0.1, 3.0, "dB/s")
    }
}
