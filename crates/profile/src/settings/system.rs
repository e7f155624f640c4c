//! How a set-up's loudspeakers are made one system.

use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};

/// A Linkwitz-Riley crossover's steepness, in dB for each octave.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Slope {
    /// The loudspeakers have their own filters: those in the profile stay as they are.
    Unchanged,
    Db12,
    #[default]
    Db24,
    Db48,
}

/// Which subwoofers play an input's bass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BassRouting {
    /// All of them.
    #[default]
    Mono,
    /// Those on its side. Subwoofers are left and right in turn.
    BySide,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SystemSettings {
    /// Found from the measurements where absent.
    pub crossover_hz: Option<f64>,
    pub slope: Slope,
    pub bass_routing: BassRouting,
    /// How much later than the mains a delay speaker is heard, so that the sound stays on the stage.
    pub precedence_ms: f64,
}

impl SystemSettings {
    pub fn validate(&self) -> Result<()> {
        Error::check_within("The crossover", self.crossover_hz.unwrap_or(80.0), 30.0, 500.0, "Hz")?;
        Error::check_within("The precedence", self.precedence_ms, 0.0, 30.0, "ms")
    }
}
