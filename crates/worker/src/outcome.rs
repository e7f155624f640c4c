//! What came of a command. `Display` gives the sentences for the user.

use crate::jobs::headphones::HeadphonesAdded;
use crate::jobs::import::MeasurementsImported;
use crate::jobs::level::LevelFound;
use crate::jobs::measure::Measured;
use crate::jobs::sound_level::ReferenceLevel;
use crate::jobs::verify::Verified;
use crate::jobs::{live, speaker, voice};
use lineal_system::SystemReport;
use serde::Serialize;
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// There is nothing more to say.
    Done,
    /// The job is under way, and a `Notice` will tell how it ended.
    Started,
    LevelFound(LevelFound),
    Measured(Measured),
    Tuned(Arc<SystemReport>),
    Verified(Verified),
    /// With the calibration's name, unless it was taken out.
    Calibrated(Option<String>),
    Imported(MeasurementsImported),
    Sensitivity {
        full_scale_db_spl: f64,
    },
    ReferenceLevel(ReferenceLevel),
    HeadphonesAdded(HeadphonesAdded),
    Opened {
        name: String,
        warnings: Vec<String>,
    },
    Speaker(speaker::Outcome),
    Live(live::Outcome),
    Voice(voice::Outcome),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Done | Self::Started => Ok(()),
            Self::LevelFound(found) => found.fmt(f),
            Self::Measured(measured) => measured.fmt(f),
            Self::Tuned(tuned) => tuned.fmt(f),
            Self::Verified(verified) => verified.fmt(f),
            Self::Calibrated(Some(name)) => {
                write!(f, "{name} applies to every measurement, past and future.")
            }
            Self::Calibrated(None) => f.write_str("No measurement is calibrated now."),
            Self::Imported(imported) => imported.fmt(f),
            Self::Sensitivity { full_scale_db_spl } => write!(
                f,
                "The microphone's full scale is {full_scale_db_spl:.1} dB SPL, as long as its gain stays as it is."
            ),
            Self::ReferenceLevel(level) => level.fmt(f),
            Self::HeadphonesAdded(added) => added.fmt(f),
            Self::Opened { name, warnings } => {
                write!(f, "{name} is playing. Undo brings back what was here.")?;
                warnings.iter().try_for_each(|warning| write!(f, "\n{warning}"))
            }
            Self::Speaker(outcome) => outcome.fmt(f),
            Self::Live(outcome) => outcome.fmt(f),
            Self::Voice(outcome) => outcome.fmt(f),
        }
    }
}
