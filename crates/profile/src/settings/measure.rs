//! How loudspeakers are measured.

use crate::MAX_CHANNELS;
use lineal_signal::{Curve, Error, Range, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// Gives an enum of plain choices its list and the names that the command and the editor show.
macro_rules! named_choices {
    ($type:ident, $what:literal, $($choice:ident = $name:literal),+) => {
        impl $type {
            pub const ALL: &[Self] = &[$(Self::$choice),+];
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $(Self::$choice => $name),+ })
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                match text {
                    $($name => Ok(Self::$choice),)+
                    _ => Err(Error::invalid(format!("{}: {}.", $what, [$($name),+].join(", ")))),
                }
            }
        }
    };
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StimulusKind {
    #[default]
    Sweep,
    /// One period, repeated.
    Multitone,
    /// A maximum-length sequence, repeated.
    Mls,
    /// Multitones with fresh phases for each average, until the estimate is good enough.
    Averaged,
}

named_choices! {
    StimulusKind, "The stimuli are",
    Sweep = "sweep", Multitone = "multitone", Mls = "mls", Averaged = "averaged"
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Colour {
    Brown,
    #[default]
    Pink,
    White,
    Blue,
    Violet,
}

named_choices! {
    Colour, "The colours are",
    Brown = "brown", Pink = "pink", White = "white", Blue = "blue", Violet = "violet"
}

impl Colour {
    /// A tone's power goes with its frequency to this power: 3 dB an octave for each step.
    pub fn exponent(self) -> f64 {
        match self {
            Self::Brown => -2.0,
            Self::Pink => -1.0,
            Self::White => 0.0,
            Self::Blue => 1.0,
            Self::Violet => 2.0,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phases {
    Schroeder,
    Zygmund,
    Random,
    /// For the lowest crest factor. The averaged stimulus takes random phases instead.
    #[default]
    Optimised,
}

named_choices! {
    Phases, "The phases are",
    Schroeder = "schroeder", Zygmund = "zygmund", Random = "random", Optimised = "optimised"
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct MeasureSettings {
    pub stimulus: StimulusKind,
    /// The stimulus's peak.
    pub level_dbfs: f64,
    pub range: Range,
    /// The channels to measure, counted from 0; empty for all.
    pub channels: Vec<usize>,
    /// How long each loudspeaker plays (when averaged: at most). `None` suits the stimulus.
    pub seconds: Option<f64>,
    /// The longest response that a multitone or MLS can hold. `None` is about a second.
    pub period_seconds: Option<f64>,
    pub colour: Colour,
    /// Levels added to the colour's.
    pub shape: Option<Curve>,
    pub phases: Phases,
    /// Multitones measure every loudspeaker at once, each on tones of its own.
    pub together: bool,
    /// Drawn phases are drawn again above this true-peak crest factor. `None` keeps the best of ten.
    pub crest_limit: Option<f64>,
    /// Averaging stops once the response's standard error is below this.
    pub precision_db: f64,
}

impl Default for MeasureSettings {
    fn default() -> Self {
        Self {
            stimulus: StimulusKind::default(),
            level_dbfs: -18.0,
            range: Range::AUDIBLE,
            channels: Vec::new(),
            seconds: None,
            period_seconds: None,
            colour: Colour::default(),
            shape: None,
            phases: Phases::default(),
            together: false,
            crest_limit: None,
            precision_db: 0.5,
        }
    }
}

impl MeasureSettings {
    pub fn validate(&self) -> Result<()> {
        let within = |what, value: Option<f64>, low, high, unit| {
            value.map_or(Ok(()), |value| Error::check_within(what, value, low, high, unit))
        };
        within("The measuring level", Some(self.level_dbfs), -80.0, 0.0, "dBFS")?;
        within("The stimulus's length", self.seconds, 1.0, 120.0, "s")?;
        within("The period", self.period_seconds, 0.005, 12.0, "s")?;
        within("The crest limit", self.crest_limit, 1.0, 100.0, "")?;
        within("The precision", Some(self.precision_db), 0.01, 3.0, "dB")?;
        let highest = self.channels.iter().max().map(|&channel| channel as f64 + 1.0);
        within("A channel to measure", highest, 1.0, MAX_CHANNELS as f64, "")?;
        self.range.validate()
    }
}
