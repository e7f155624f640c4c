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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SystemSettings {
    /// Found from the measurements where absent.
    pub crossover_hz: Option<f64>,
    pub slope: Slope,
    pub bass_routing: BassRouting,
    /// How much later than the mains a delay speaker is heard, so that the sound stays on the stage.
    pub precedence_ms: f64,
    /// Whether mains are brought to one time and level at the first seat.
    pub align_mains: bool,
    /// The output that several subwoofers may give up for evenness. Where absent, 2 dB more than
    /// their loudest timing does.
    pub max_loss_db: Option<f64>,
    /// What each seat counts for in the bass, in order. Further seats count 1.
    pub seat_weights: Vec<f64>,
    /// The lead of the subwoofers' FIR filters.
    pub latency_ms: f64,
    /// The peaks and all-passes that each subwoofer may have.
    pub sections: usize,
    /// The most by which one subwoofer may be delayed against another.
    pub max_delay_ms: f64,
}

impl Default for SystemSettings {
    fn default() -> Self {
        Self {
            crossover_hz: None,
            slope: Slope::default(),
            bass_routing: BassRouting::default(),
            precedence_ms: 0.0,
            align_mains: true,
            max_loss_db: None,
            seat_weights: Vec::new(),
            latency_ms: 15.0,
            sections: 10,
            max_delay_ms: 25.0,
        }
    }
}

impl SystemSettings {
    pub const MAX_LOSS_DB: f64 = 20.0;

    pub fn seat_weight(&self, seat: usize) -> f64 {
        self.seat_weights.get(seat).copied().unwrap_or(1.0)
    }

    pub fn validate(&self) -> Result<()> {
        let within = Error::check_within;
        within("The loss limit", self.max_loss_db.unwrap_or(0.0), 0.0, Self::MAX_LOSS_DB, "dB")?;
        within("The subwoofers' latency", self.latency_ms, 0.0, 100.0, "ms")?;
        within("The number of sections", self.sections as f64, 0.0, 24.0, "")?;
        within("The subwoofers' delay limit", self.max_delay_ms, 0.0, 200.0, "ms")?;
        for &weight in &self.seat_weights {
            within("A seat's weight", weight, 0.01, 100.0, "")?;
        }
        Error::check_within("The crossover", self.crossover_hz.unwrap_or(80.0), 30.0, 500.0, "Hz")?;
        Error::check_within("The precedence", self.precedence_ms, 0.0, 30.0, "ms")
    }
}
