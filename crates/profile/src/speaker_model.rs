//! A fitted nonlinear model of one loudspeaker, and how well it did.

use crate::block_model::BlockModel;
use crate::driver_model::DriverModel;
use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};

pub const DRIVE_OFFSET_LIMIT_DB: f64 = 24.0;
pub const TWIN_WARNING: &str = "The model was measured on another loudspeaker, and on one that is \
                                not alike it adds distortion. Verify it on this one.";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Body {
    Driver(Box<DriverModel>),
    Blocks(Box<BlockModel>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpeakerModel {
    pub body: Body,
    /// The peak of the input that it was fitted to.
    pub level_dbfs: f64,
    /// Makes the model, heard through its room, as loud as its input.
    pub listen_gain_db: f64,
    /// Whether the predistortion plays. A model can be listened to either way.
    pub applied: bool,
    /// Why Lineal did not apply it or switched it off, in whole sentences.
    #[serde(default)]
    pub objection: Option<String>,
    /// What the last level check found. The Drive Offset control adds to it.
    #[serde(default)]
    pub drive_offset_db: f64,
    /// Whether it plays on every channel that its output stands for, as in format 1. A new model
    /// plays only on the first, where it was measured.
    #[serde(default = "in_format_1")]
    pub is_shared: bool,
    pub fit: Fit,
    /// From the last Verify.
    #[serde(default)]
    pub verified: Vec<VerifiedTone>,
    #[serde(default)]
    pub verified_music: Vec<VerifiedMusic>,
}

fn in_format_1() -> bool {
    true
}

/// Errors are against the recording, on the part of it that was kept out of the fit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fit {
    /// The name of the chosen candidate.
    pub structure: String,
    pub error_db: f64,
    pub linear_error_db: f64,
    /// Known if the input holds some silence.
    pub noise_db: Option<f64>,
    pub candidates: Vec<Candidate>,
    /// The steady tones in the held-out part.
    pub tones: Vec<PredictedTone>,
    /// The names of the parameters that ended on a bound, and so were not measured.
    pub on_bounds: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Candidate {
    pub structure: String,
    pub error_db: f64,
}

/// THD at the microphone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PredictedTone {
    pub frequency_hz: f64,
    pub level_dbfs: f64,
    pub measured_db: f64,
    pub predicted_db: f64,
}

/// THD at the microphone, with the predistortion off and on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VerifiedTone {
    pub frequency_hz: f64,
    pub level_dbfs: f64,
    pub off_db: f64,
    pub on_db: f64,
}

/// The distortion of a music-like signal at the microphone, with the predistortion off and on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VerifiedMusic {
    pub level_dbfs: f64,
    pub off_db: f64,
    pub on_db: f64,
}

impl SpeakerModel {
    /// A model that is not applied and has no record of a fit.
    pub fn new(body: Body, level_dbfs: f64) -> Self {
        Self {
            body,
            level_dbfs,
            listen_gain_db: 0.0,
            applied: false,
            objection: None,
            drive_offset_db: 0.0,
            is_shared: false,
            fit: Fit::default(),
            verified: Vec::new(),
            verified_music: Vec::new(),
        }
    }

    /// The same model for another loudspeaker of the same make. Nothing is proven about that one,
    /// so it stays off until it is verified.
    pub fn for_twin(&self) -> Self {
        Self {
            listen_gain_db: self.listen_gain_db,
            drive_offset_db: self.drive_offset_db,
            fit: self.fit.clone(),
            objection: Some(TWIN_WARNING.into()),
            ..Self::new(self.body.clone(), self.level_dbfs)
        }
    }

    /// Whether there is a predistorter that could be applied.
    pub fn is_invertible(&self) -> bool {
        match &self.body {
            Body::Driver(_) => true,
            Body::Blocks(model) => model.predistorter.is_some(),
        }
    }

    pub fn validate(&self) -> Result<()> {
        let most_db = DRIVE_OFFSET_LIMIT_DB;
        Error::check_within("The drive offset", self.drive_offset_db, -most_db, most_db, "dB")?;
        Error::check_within("The model's level", self.level_dbfs, -180.0, 120.0, "dBFS")?;
        Error::check_within(
            "The model's listening gain",
            self.listen_gain_db,
            -300.0,
            300.0,
            "dB",
        )?;
        match &self.body {
            Body::Driver(model) => model.validate(),
            Body::Blocks(model) => model.validate(),
        }
    }
}
