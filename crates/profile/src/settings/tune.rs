//! How a correction is fitted to the measurements.

use crate::MAX_BANDS;
use lineal_signal::{Curve, Error, Range, Result};
use serde::{Deserialize, Serialize};

pub const KNEE_LIMITS_HZ: (f64, f64) = (1000.0, 24_000.0);

/// What the FIR matrix does after the bands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FirMode {
    Off,
    /// Takes what the bands leave, with no latency.
    #[default]
    Minimum,
    /// The same level, with linear phase.
    Linear,
    /// The least-squares inverse.
    Inverse,
    /// Pushes reverberation under the masking curve.
    Reshape,
}

/// The curve is kept whole, so that a profile refers to no file or preset.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Target {
    pub name: String,
    pub curve: Curve,
}

/// What the equaliser that will play the bands can do.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BandLimits {
    /// Locked bands count too.
    pub count: usize,
    /// With one, no more bands are used than bring the RMS error down to it.
    pub tolerance_db: Option<f64>,
    /// Of one band, up or down.
    pub max_gain_db: f64,
    pub min_q: f64,
    pub max_q: f64,
    /// Without them, every band is a peak.
    pub shelves: bool,
}

impl Default for BandLimits {
    fn default() -> Self {
        Self {
            count: 16,
            tolerance_db: None,
            max_gain_db: 15.0,
            min_q: 0.2,
            max_q: 10.0,
            shelves: true,
        }
    }
}

impl BandLimits {
    pub fn validate(&self) -> Result<()> {
        Error::check_within("The number of bands", self.count as f64, 0.0, MAX_BANDS as f64, "")?;
        Error::check_within("The tolerance", self.tolerance_db.unwrap_or(0.0), 0.0, 20.0, "dB")?;
        Error::check_within("A band's gain limit", self.max_gain_db, 0.1, 60.0, "dB")?;
        Error::check_within("The highest Q", self.max_q, 0.05, 100.0, "")?;
        Error::check_within("The lowest Q", self.min_q, 0.05, self.max_q, "")
    }
}

/// How bands find their places.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Placement {
    /// Wherever they lower the error most.
    #[default]
    Search,
    /// Two shelves and three peaks, each starting in its own fifth of the range.
    FiveBand,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TuneSettings {
    pub target: Target,
    /// Found from the measurement where absent.
    pub range: Option<Range>,
    pub fir: FirMode,
    /// Of a minimum- or linear-phase filter. The latter's latency is half of it.
    pub fir_length_ms: f64,
    /// At any frequency, against the correction's mean gain over all that the loudspeaker plays.
    pub max_boost_db: f64,
    /// Against the same mean.
    pub max_cut_db: f64,
    /// Above it the treble is not boosted. Found from the roll-off where absent.
    pub knee_hz: Option<f64>,
    /// Where absent, it is finer in the bass and with more positions.
    pub smoothing_octaves: Option<f64>,
    pub placement: Placement,
    pub bands: BandLimits,
}

impl Default for TuneSettings {
    fn default() -> Self {
        Self {
            target: Target { name: "flat".into(), curve: Curve::flat() },
            range: None,
            fir: FirMode::default(),
            fir_length_ms: 250.0,
            max_boost_db: 6.0,
            max_cut_db: 12.0,
            knee_hz: None,
            smoothing_octaves: None,
            placement: Placement::default(),
            bands: BandLimits::default(),
        }
    }
}

impl TuneSettings {
    pub fn validate(&self) -> Result<()> {
        Error::check_within("The FIR filter's length", self.fir_length_ms, 5.0, 1000.0, "ms")?;
        Error::check_within("The boost limit", self.max_boost_db, 0.0, 30.0, "dB")?;
        Error::check_within("The cut limit", self.max_cut_db, 0.0, 40.0, "dB")?;
        if let Some(octaves) = self.smoothing_octaves {
            Error::check_within("The smoothing", octaves, 0.02, 2.0, "octaves")?;
        }
        if let Some(hz) = self.knee_hz {
            Error::check_within("The knee", hz, KNEE_LIMITS_HZ.0, KNEE_LIMITS_HZ.1, "Hz")?;
        }
        self.bands.validate()?;
        self.range.map_or(Ok(()), Range::validate)
    }
}
