//! How a system is tuned from its programme, kept from howling, and held to a sound level.

use super::tune::BandLimits;
use crate::correction::check_bands;
use crate::{MAX_BANDS, MAX_CHANNELS};
use lineal_signal::units::{db_from_power, power_from_db};
use lineal_signal::{Band, BandKind, Curve, Error, Range, Result};
use serde::{Deserialize, Serialize};

/// Gain before feedback counts at one loudness of this range, as the fader makes up for any cut.
pub const SPEECH: Range = Range::new(150.0, 6000.0);

/// The mean power over the range of speech.
pub fn speech_db(played: &Curve) -> f64 {
    let powers = played.on_grid(&SPEECH.log_grid(48.0)).map(|_, db| power_from_db(db));
    db_from_power(powers.mean_db(SPEECH))
}

/// The top of a loop through what plays, at one loudness of speech.
pub fn top_db(loop_gain: &Curve, played: &Curve) -> f64 {
    loop_gain.map(|hz, db| db + played.at(hz)).highest_db() - speech_db(played)
}

/// What ringing out found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RingOut {
    /// The envelope of the gain from the PA's feed to the stage microphones, with no correction.
    pub loop_gain: Curve,
    /// Its top through all that then played, at one loudness of speech. Tuning stays below it.
    pub top_db: f64,
    pub cuts: Vec<Band>,
    /// What the cuts may be when a tuning has them fitted again.
    #[serde(default)]
    pub limits: Option<BandLimits>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Weighting {
    A,
    C,
}

impl Weighting {
    pub const ALL: [Self; 2] = [Self::A, Self::C];
}

/// The time over which a sound level is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Span {
    Fast,
    Slow,
    Peak,
    Minute,
    QuarterHour,
    Hour,
}

impl Span {
    pub const ALL: [Self; 6] =
        [Self::Fast, Self::Slow, Self::Peak, Self::Minute, Self::QuarterHour, Self::Hour];

    /// The first three are read once a second, as its highest.
    pub fn seconds(self) -> usize {
        [1, 1, 1, 60, 900, 3600][self as usize]
    }

    /// Such as LAF, LCpeak or LAeq15.
    pub fn symbol(self, weighting: Weighting) -> String {
        format!("L{weighting:?}{}", ["F", "S", "peak", "eq1", "eq15", "eq60"][self as usize])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LevelLimit {
    pub weighting: Weighting,
    pub span: Span,
    pub db_spl: f64,
}

impl LevelLimit {
    pub fn validate(&self) -> Result<()> {
        Error::check_within("The sound level's limit", self.db_spl, 30.0, 150.0, "dB")
    }
}

/// Channels count from 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LiveSettings {
    /// The channels whose mix is measured, and that are tuned together. Empty for all.
    pub channels: Vec<usize>,
    /// Where the coherence is lower, the correction is left as it is.
    pub min_coherence: f64,
    pub max_change_db_per_second: f64,
    pub ring_out: Option<RingOut>,
    /// Those of the Feedback Guard that the user has kept.
    pub notches: Vec<Band>,
    pub level_limit: Option<LevelLimit>,
}

impl Default for LiveSettings {
    fn default() -> Self {
        Self {
            channels: Vec::new(),
            min_coherence: 0.5,
            max_change_db_per_second: 1.0,
            ring_out: None,
            notches: Vec::new(),
            level_limit: None,
        }
    }
}

impl LiveSettings {
    /// The ring-out's cuts and the kept notches. They play with each loudspeaker's alignment, so
    /// that neither Bypass nor a tuning can start a howl by undoing them.
    pub fn feedback_cuts(&self) -> Vec<Band> {
        let cuts = self.ring_out.iter().flat_map(|ring_out| &ring_out.cuts);
        cuts.chain(&self.notches).copied().collect()
    }

    pub fn validate(&self) -> Result<()> {
        let cuts = self.feedback_cuts();
        check_bands(&cuts, MAX_BANDS, 0.0).map_err(|why| why.about("The cuts against feedback"))?;
        if cuts.iter().any(|cut| cut.kind != BandKind::Peak || cut.gain_db > 0.0) {
            return Err(Error::invalid("A cut against feedback must be a peak that cuts."));
        }
        self.ring_out.iter().flat_map(|own| &own.limits).try_for_each(BandLimits::validate)?;
        self.level_limit.as_ref().map_or(Ok(()), LevelLimit::validate)?;
        for &channel in &self.channels {
            Error::check_within("A channel", channel as f64 + 1.0, 1.0, MAX_CHANNELS as f64, "")?;
        }
        Error::check_within("The least coherence", self.min_coherence, 0.2, 0.95, "")?;
        Error::check_within("The rate of change", self.max_change_db_per_second, 0.1, 3.0, "dB/s")
    }
}
