//! How a loudspeaker's distortion is measured and modelled.

use crate::block_model::Structure;
use crate::driver_model::{KnownFilters, MOST_LOOK_AHEAD_MS, TOP_LIMITS_HZ};
use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

pub const LEVEL_LIMITS_DBFS: (f64, f64) = (-60.0, 0.0);

/// Which kind of model to fit. Stored as it is typed: `auto`, `driver`, `FTF`, `3xFTF`, ...
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Choice {
    /// Whichever predicts the held-out part of the recording best.
    #[default]
    Auto,
    Driver,
    Blocks(Structure),
}

impl FromStr for Choice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "driver" => Ok(Self::Driver),
            _ => text.parse().map(Self::Blocks),
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Driver => f.write_str("driver"),
            Self::Blocks(structure) => structure.fmt(f),
        }
    }
}

impl TryFrom<String> for Choice {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Choice> for String {
    fn from(choice: Choice) -> Self {
        choice.to_string()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ModelSettings {
    /// The peak of the stimulus's loudest step.
    pub level_dbfs: f64,
    pub structure: Choice,
    /// The length of a block model's filters; the fit chooses if there is none.
    pub taps: Option<usize>,
    /// The order of a block model's polynomials; the fit chooses if there is none.
    pub order: Option<usize>,
    /// Where the woofer hands over to the next driver.
    pub top_hz: f64,
    /// The filters ahead of the driver; the fit finds them if there are none.
    pub electronics: Option<KnownFilters>,
    /// The most latency that a driver's predistorter may add, where that pays.
    pub max_look_ahead_ms: f64,
    /// Whether the drive offset is kept at the gain behind the plugin, while a microphone hears the programme.
    pub follows_volume: bool,
}

impl Default for ModelSettings {
    fn default() -> Self {
        Self {
            level_dbfs: -12.0,
            structure: Choice::Auto,
            taps: None,
            order: None,
            top_hz: 2500.0,
            electronics: None,
            max_look_ahead_ms: MOST_LOOK_AHEAD_MS,
            follows_volume: true,
        }
    }
}

impl ModelSettings {
    pub fn validate(&self) -> Result<()> {
        let (quietest, loudest) = LEVEL_LIMITS_DBFS;
        Error::check_within(
            "The distortion stimulus's level",
            self.level_dbfs,
            quietest,
            loudest,
            "dBFS",
        )?;
        Error::check_within(
            "The look-ahead",
            self.max_look_ahead_ms,
            0.0,
            MOST_LOOK_AHEAD_MS,
            "ms",
        )?;
        Error::check_within("The woofer's top", self.top_hz, TOP_LIMITS_HZ.0, TOP_LIMITS_HZ.1, "Hz")
    }
}
