//! The evidence: what each output gave at each seat.

use crate::settings::measure::MeasureSettings;
use crate::settings::model::ModelSettings;
use crate::{OutputId, Protection, Rig};
use lineal_signal::{Curve, Error, Range, Result, check_rate, packed};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

pub const MAX_POSITIONS: usize = 256;
const RESPONSE_POINTS_PER_OCTAVE: f64 = 96.0;
const LOWEST_RESPONSE_HZ: f64 = 10.0;

/// The frequencies at which a measured response is kept.
pub fn response_grid_hz(rate_hz: f64) -> Vec<f64> {
    Range::new(LOWEST_RESPONSE_HZ, 0.5 * rate_hz).log_grid(RESPONSE_POINTS_PER_OCTAVE)
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Measurements {
    pub settings: MeasureSettings,
    pub model_settings: ModelSettings,
    /// Subtracted from each measurement once; `Measurement::calibration` records that.
    pub calibration: Option<Arc<Calibration>>,
    /// The same for the second microphone and those after it.
    pub further_calibrations: Vec<Option<Arc<Calibration>>>,
    /// The sound pressure level of a sine that the first microphone records at full scale.
    pub full_scale_db_spl: Option<f64>,
    /// By output, with no correction or alignment. The first seat is where the image is centred.
    pub seats: BTreeMap<OutputId, Vec<Arc<Measurement>>>,
}

impl Measurements {
    /// Microphones count from 0.
    pub fn calibration_of(&self, microphone: usize) -> Option<&Calibration> {
        match microphone.checked_sub(1) {
            None => self.calibration.as_deref(),
            Some(further) => self.further_calibrations.get(further)?.as_deref(),
        }
    }

    pub(crate) fn validate(&self, rig: &Rig) -> Result<()> {
        self.settings.validate()?;
        self.model_settings.validate()?;
        let full_scale_db = self.full_scale_db_spl.unwrap_or(100.0);
        Error::check_within("The microphone's full scale", full_scale_db, 40.0, 200.0, "dB SPL")?;
        for (&id, seats) in &self.seats {
            let stray =
                || Error::invalid("There are measurements of an output that the rig lacks.");
            let channel = rig.channel_of(id).ok_or_else(stray)?;
            let (count, most) = (seats.len() as f64, MAX_POSITIONS as f64);
            Error::check_within("The number of positions", count, 0.0, most, "")
                .and_then(|()| seats.iter().try_for_each(|seat| seat.validate()))
                .map_err(|why| why.about(format_args!("Output {}", channel + 1)))?;
        }
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Impulse {
    pub rate_hz: f64,
    /// When the first sample arrived, from the moment of playing, the host's round trip included.
    /// Known for what Lineal measured itself, so that loudspeakers and ears keep their relative timing.
    #[serde(default)]
    pub start_ms: Option<f64>,
    #[serde(with = "packed")]
    pub samples: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    pub name: String,
    /// The level at the microphone for the level played, all but unsmoothed.
    pub response: Curve,
    /// Absent where only a curve was imported.
    #[serde(default)]
    pub impulse: Option<Impulse>,
    /// The frequencies that the stimulus covered, where known.
    #[serde(default)]
    pub range: Option<Range>,
    /// The noise floor, on the scale of `response`.
    #[serde(default)]
    pub noise: Option<Curve>,
    /// The second harmonic, the third and so on, in dB against the fundamental and at its frequency.
    #[serde(default)]
    pub harmonics: Vec<Curve>,
    /// The stimulus's peak.
    #[serde(default)]
    pub level_dbfs: Option<f64>,
    /// The microphone calibration that has been subtracted from all of the above.
    #[serde(default)]
    pub calibration: Option<Calibration>,
    /// Which of several microphones took it, counted from 0: the one whose calibration applies.
    #[serde(default)]
    pub microphone: usize,
    /// Another program has taken the microphone out, so no calibration applies.
    #[serde(default)]
    pub calibrated_elsewhere: bool,
    /// How much faster the recorder's clock ran than the player's, where that could be told.
    #[serde(default)]
    pub drift_ppm: Option<f64>,
    /// Present where the stimulus was periodic.
    #[serde(default)]
    pub averaging: Option<Averaging>,
    /// Where some other sound came during the sweep. The decay is then cut short.
    #[serde(default)]
    pub disturbed: Option<Range>,
    /// Measured without a timing reference, so its time says nothing of the distance.
    #[serde(default)]
    pub untimed: bool,
    /// What the test signal passed through, and so is part of the response.
    #[serde(default)]
    pub protection: Protection,
}

/// How the periods of a measurement agreed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Averaging {
    /// The share of the recorded power that the response explains, in dB: 0 is all of it.
    pub coherence: Curve,
    pub periods_used: usize,
    /// Left out for a burst of noise.
    pub periods_rejected: usize,
}

impl Measurement {
    pub fn from_curve(name: impl Into<String>, response: Curve) -> Self {
        Self {
            name: name.into(),
            response,
            impulse: None,
            range: None,
            noise: None,
            harmonics: Vec::new(),
            level_dbfs: None,
            calibration: None,
            microphone: 0,
            calibrated_elsewhere: false,
            drift_ppm: None,
            averaging: None,
            disturbed: None,
            untimed: false,
            protection: Protection::default(),
        }
    }

    pub fn from_impulse(name: impl Into<String>, impulse: Impulse) -> Self {
        let grid_hz = response_grid_hz(impulse.rate_hz);
        let octaves = |_| 1.0 / RESPONSE_POINTS_PER_OCTAVE;
        let response = Curve::of_impulse(&impulse.samples, impulse.rate_hz, &grid_hz, octaves);
        Self { impulse: Some(impulse), ..Self::from_curve(name, response) }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.range.map_or(Ok(()), Range::validate)?;
        self.protection.validate()?;
        let Some(impulse) = &self.impulse else { return Ok(()) };
        if impulse.samples.is_empty() {
            return Err(Error::invalid("An impulse response has no samples.").about(&self.name));
        }
        let start_ms = impulse.start_ms.unwrap_or_default();
        Error::check_within("An impulse response's start", start_ms, -1e7, 1e7, "ms")?;
        check_rate(impulse.rate_hz)
    }
}

/// A microphone's own response.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    pub name: String,
    pub response: Curve,
}
