//! Finds by how much the gain ahead of the loudspeaker has changed since its model was fitted.
//!
//! A driver's distortion tells how hard it is driven, wherever the microphone stands and whatever
//! its gain. Where that cannot be read, the loudness has to do, and the microphone must be as it was.

use crate::benefit::pitch_of;
use crate::capture::Capture;
use crate::driver::{Evidence, working_rate_hz};
use crate::play::Player;
use crate::stimulus::Stimulus;
use crate::verify::{Protect, protection_loss_db};
use lineal_profile::SpeakerModel;
use lineal_profile::speaker_model::{Body, DRIVE_OFFSET_LIMIT_DB};
use lineal_realtime::{Listen, SpeakerControls};
use lineal_signal::units::{db_from_power, gain_from_db};
use lineal_signal::{Audio, Error, Progress, Result, check_rate, energy};
use std::fmt;

/// The check plays this far below the fitted level, as the gain may have risen.
const RESERVE_DB: f64 = 6.0;
const COARSE_STEP_DB: f64 = 3.0;
const LOUDNESS_RATE_HZ: f64 = 3000.0;
const HALVINGS: usize = 6;
/// The distortion decides if allowing for it leaves less than this share of the error.
const DECISIVE: f64 = 0.7;

pub struct LevelCheck<'a> {
    model: &'a SpeakerModel,
    pub stimulus: Stimulus,
    /// What the protection leaves of it.
    protected: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LevelFound {
    pub drive_offset_db: f64,
    /// If not, it is from the loudness at the microphone.
    pub is_from_distortion: bool,
}

impl fmt::Display for LevelFound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "The drive offset is {:+.1} dB, judged by the ", self.drive_offset_db)?;
        f.write_str(if self.is_from_distortion {
            "distortion."
        } else {
            "loudness. That holds only if the microphone and its gain are as they were for the model."
        })
    }
}

impl<'a> LevelCheck<'a> {
    /// For an output with no protection.
    pub fn new(model: &'a SpeakerModel, rate_hz: f64) -> Result<Self> {
        Self::behind(&<[f64]>::to_vec, model, rate_hz)
    }

    pub fn behind(protect: Protect, model: &'a SpeakerModel, rate_hz: f64) -> Result<Self> {
        check_rate(rate_hz)?;
        let loss_db = protection_loss_db(protect, pitch_of(model), rate_hz);
        let level_dbfs =
            (model.level_dbfs + loss_db).min(0.0) - RESERVE_DB - model.drive_offset_db.max(0.0);
        let stimulus = Stimulus::short(rate_hz, level_dbfs)?;
        Ok(Self { model, protected: protect(&stimulus.samples), stimulus })
    }

    pub fn analyse(&self, recording: Vec<f64>, progress: &Progress) -> Result<LevelFound> {
        let [input, recording] = [self.protected.clone(), recording]
            .map(|samples| Audio::mono(self.stimulus.rate_hz, samples));
        let capture = Capture::aligned(&input, &recording, &progress.part(0.0, 0.5))?;
        let from_distortion = match &self.model.body {
            Body::Driver(body) => {
                let slowed = capture.slowed(working_rate_hz(&body.driver), progress)?;
                let loudspeaker = (body.electronics.clone(), body.driver.clone());
                let find = |evidence: Evidence| {
                    Drive::find(
                        |db| evidence.error_at(&loudspeaker, gain_from_db(db), 0.0),
                        progress,
                    )
                };
                let found = Evidence::new(&slowed, 0..slowed.frames()).map(find).transpose()?;
                found.filter(|drive| drive.error_share < DECISIVE).map(|drive| drive.db)
            }
            Body::Blocks(_) => None,
        };
        let drive_offset_db = from_distortion.map_or_else(|| self.by_loudness(&capture), Ok)?;
        let limit_db = DRIVE_OFFSET_LIMIT_DB;
        Error::check_within(
            "The change of gain",
            (10.0 * drive_offset_db).round() / 10.0,
            -limit_db,
            limit_db,
            "dB",
        )
        .map_err(|why| why.remedy("Set the gain back, or measure the distortion again."))?;
        let drive_offset_db = drive_offset_db.clamp(-limit_db, limit_db);
        Ok(LevelFound { drive_offset_db, is_from_distortion: from_distortion.is_some() })
    }

    fn by_loudness(&self, capture: &Capture) -> Result<f64> {
        let rate_hz = match &self.model.body {
            Body::Driver(body) => working_rate_hz(&body.driver),
            Body::Blocks(_) => LOUDNESS_RATE_HZ,
        };
        let capture = capture.slowed(rate_hz, &Progress::default())?;
        let controls = SpeakerControls { listen: Listen::Speaker, ..SpeakerControls::default() };
        let expected =
            Player::new(self.model, 0.0, capture.rate_hz)?.play(&capture.input, &controls);
        Ok(db_from_power(energy(&capture.heard) / energy(&expected)) + self.model.listen_gain_db)
    }
}

/// The drive at which a model best explains a capture, through any room.
pub(crate) struct Drive {
    pub db: f64,
    pub error: f64,
    /// The error power there, over that of a loudspeaker that does not distort.
    pub error_share: f64,
}

impl Drive {
    /// At this drive no loudspeaker distorts.
    pub const LINEAR_DB: f64 = -100.0;

    pub fn find(error_at: impl Fn(f64) -> f64, progress: &Progress) -> Result<Self> {
        let tried = |db: f64| progress.check().map(|()| (db, error_at(db)));
        let better = |a: (f64, f64), b: (f64, f64)| if b.1 < a.1 { b } else { a };
        let linear = tried(Self::LINEAR_DB)?;
        let steps = (DRIVE_OFFSET_LIMIT_DB / COARSE_STEP_DB) as i32;
        let mut best = linear;
        for step in -steps..=steps {
            best = better(best, tried(f64::from(step) * COARSE_STEP_DB)?);
        }
        for halving in 1..=HALVINGS {
            let step_db = COARSE_STEP_DB / f64::from(1 << halving);
            best = better(best, better(tried(best.0 - step_db)?, tried(best.0 + step_db)?));
        }
        Ok(Self { db: best.0, error: best.1, error_share: best.1 / linear.1 })
    }
}
