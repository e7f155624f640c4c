//! What a verification found, and whether the predistortion may play.

use lineal_profile::SpeakerModel;
use lineal_profile::speaker_model::{VerifiedMusic, VerifiedTone};
use lineal_signal::stats::median;
use lineal_signal::{Error, ErrorKind, Result};
use std::cmp::Ordering;
use std::fmt;

/// The predistortion must lower the median loud tone's THD, and the loud music's distortion, by these.
const LEAST_TONES_DB: f64 = 2.0;
const LEAST_MUSIC_DB: f64 = 1.0;

/// It holds the sounds whose distortion was clear of the noise.
#[derive(Clone, Debug, Default)]
pub struct Verdict {
    pub tones: Vec<VerifiedTone>,
    pub music: Vec<VerifiedMusic>,
    /// By how much the predistortion lowered the median loud tone's THD, and the loud music's distortion.
    pub median_db: f64,
    pub music_db: Option<f64>,
    loud_tones_db: Vec<f64>,
    /// The sound that it made the most worse, and by how many dB.
    harm: Option<(String, f64)>,
}

impl Verdict {
    pub(crate) fn add_tone(&mut self, tone: VerifiedTone, is_loud: bool, is_worse: bool) {
        self.loud_tones_db.extend(is_loud.then_some(tone.off_db - tone.on_db));
        if is_worse {
            let sound = format!("{:.0} Hz at {:.0} dBFS", tone.frequency_hz, tone.level_dbfs);
            self.add_harm(sound, tone.on_db - tone.off_db);
        }
        self.tones.push(tone);
    }

    pub(crate) fn add_music(&mut self, music: VerifiedMusic, is_loud: bool, is_worse: bool) {
        self.music_db = self.music_db.or(is_loud.then_some(music.off_db - music.on_db));
        if is_worse {
            self.add_harm(
                format!("music at {:.0} dBFS", music.level_dbfs),
                music.on_db - music.off_db,
            );
        }
        self.music.push(music);
    }

    fn add_harm(&mut self, sound: String, db: f64) {
        if self.harm.as_ref().is_none_or(|worst| db > worst.1) {
            self.harm = Some((sound, db));
        }
    }

    pub(crate) fn finished(mut self) -> Result<Self> {
        let key = |tone: &VerifiedTone| (tone.level_dbfs, tone.frequency_hz);
        self.tones.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal));
        let median_db = median(self.loud_tones_db.iter().copied()).ok_or_else(|| {
            Error::new(
                ErrorKind::Noisy,
                "No distortion could be heard above the noise, so nothing was changed.",
            )
            .remedy("Check the microphone and its channel, or move it nearer to the woofer.")
        })?;
        Ok(Self { median_db, ..self })
    }

    pub fn helps(&self) -> bool {
        let helps_music = self.music_db.is_some_and(|db| db >= LEAST_MUSIC_DB);
        self.median_db >= LEAST_TONES_DB && helps_music && self.harm.is_none()
    }

    /// The figures, and what becomes of the predistortion.
    pub fn summary(&self) -> String {
        let outcome =
            if self.helps() { "helps, and is on" } else { "does not help, and is switched off" };
        format!("The predistortion {outcome}.\n{self}")
    }

    /// Keeps the figures in the model, and switches its predistortion on or off by them.
    pub fn apply_to(&self, model: &mut SpeakerModel) {
        model.verified.clone_from(&self.tones);
        model.verified_music.clone_from(&self.music);
        model.applied = self.helps();
        model.objection =
            (!self.helps()).then(|| format!("Verify found that it does not help. {self}"));
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "It changes the median tone's THD by {:+.1} dB", -self.median_db)?;
        match self.music_db {
            Some(db) => write!(f, ", and the music's distortion by {:+.1} dB.", -db)?,
            None => f.write_str("; the music's distortion was lost in noise.")?,
        }
        self.harm
            .iter()
            .try_for_each(|(sound, db)| write!(f, " It makes {sound} worse by {db:.1} dB."))
    }
}
