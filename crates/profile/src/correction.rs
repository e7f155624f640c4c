//! The filters of a set-up as they are stored. Headroom is not: it is worked out for each graph.

use crate::{Fir, Reshaping};
use lineal_signal::{Band, BandKind, Error, Range, Result, check_rate};
use serde::{Deserialize, Serialize};
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

pub const MAX_BANDS: usize = 32;
pub const MAX_DELAY_MS: f64 = 2000.0;
pub const MAX_CROSSOVER_BANDS: usize = 16;
const GAIN_LIMITS_DB: (f64, f64) = (-120.0, 60.0);

pub(crate) fn check_bands(bands: &[Band], most: usize, gain_db: f64) -> Result<()> {
    Error::check_within("The number of bands", bands.len() as f64, 0.0, most as f64, "")?;
    Error::check_within("The gain", gain_db, GAIN_LIMITS_DB.0, GAIN_LIMITS_DB.1, "dB")?;
    bands.iter().try_for_each(Band::validate)
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Eq {
    pub bands: Vec<Band>,
    pub gain_db: f64,
    /// The rate that the bands were fitted at. At any other they are adjusted to keep that
    /// response; with none, they are played as they stand.
    pub rate_hz: Option<f64>,
}

/// What tuning writes, for an input or an output. Bypass removes it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Correction {
    pub eq: Eq,
    pub fir: Option<Arc<Fir>>,
    /// The frequencies that the last tuning corrected.
    pub tuned_range: Option<Range>,
    /// How the last tuning scored, if it reshaped or inverted the room.
    pub reshaping: Option<Reshaping>,
}

impl Correction {
    /// Whether it leaves sound untouched.
    pub fn is_empty(&self) -> bool {
        self.eq.bands.is_empty() && self.eq.gain_db == 0.0 && self.fir.is_none()
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.eq.rate_hz.map_or(Ok(()), check_rate)?;
        check_bands(&self.eq.bands, MAX_BANDS, self.eq.gain_db)?;
        self.tuned_range.map_or(Ok(()), Range::validate)?;
        self.fir.as_deref().map_or(Ok(()), Fir::validate)
    }
}

/// What fits one loudspeaker to the others. Bypass keeps it, and a test signal enters behind it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Alignment {
    /// Played to the nearest sample.
    pub delay_ms: f64,
    pub gain_db: f64,
    pub inverted: bool,
    /// High-, low- and all-pass filters.
    pub crossover: Vec<Band>,
}

impl Alignment {
    pub(crate) fn validate(&self) -> Result<()> {
        Error::check_within("The delay", self.delay_ms, 0.0, MAX_DELAY_MS, "ms")?;
        check_bands(&self.crossover, MAX_CROSSOVER_BANDS, self.gain_db)
    }
}

/// The listener's own changes, on every input. No fit reads or writes them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Taste {
    pub bass_db: f64,
    /// 20 kHz against 20 Hz, along a straight line.
    pub tilt_db: f64,
    pub treble_db: f64,
    pub bands: Vec<Band>,
}

impl Taste {
    pub const LIMIT_DB: f64 = 12.0;
    pub const BASS_HZ: f64 = 120.0;
    pub const TREBLE_HZ: f64 = 5000.0;

    /// The shelves, the tilt and the user's bands, as they play.
    pub fn all_bands(&self) -> Vec<Band> {
        // Gentle shelves evenly spaced in octaves add up to a slope, which turns about the middle.
        let (shelf_db, q) = (self.tilt_db / 4.0, FRAC_1_SQRT_2);
        let controls = [
            Band::new(BandKind::LowShelf, Self::BASS_HZ, self.bass_db, q),
            Band::new(BandKind::FirstOrderLowShelf, 47.0, -shelf_db, q),
            Band::new(BandKind::FirstOrderLowShelf, 270.0, -shelf_db, q),
            Band::new(BandKind::FirstOrderHighShelf, 1500.0, shelf_db, q),
            Band::new(BandKind::FirstOrderHighShelf, 8400.0, shelf_db, q),
            Band::new(BandKind::HighShelf, Self::TREBLE_HZ, self.treble_db, q),
        ];
        let used = controls.into_iter().filter(|band| band.gain_db != 0.0);
        used.chain(self.bands.iter().copied()).collect()
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let controls = [
            ("The bass", self.bass_db),
            ("The tilt", self.tilt_db),
            ("The treble", self.treble_db),
        ];
        for (what, gain_db) in controls {
            Error::check_within(what, gain_db, -Self::LIMIT_DB, Self::LIMIT_DB, "dB")?;
        }
        check_bands(&self.bands, MAX_BANDS, 0.0)
    }
}
