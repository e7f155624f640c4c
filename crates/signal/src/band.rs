//! Parametric bands: the Audio EQ Cookbook's filters, their first-order kin, and any other biquad.

use crate::units::db_from_gain;
use crate::{Error, Result, Section};
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

pub const FREQUENCY_LIMITS_HZ: (f64, f64) = (0.1, 384_000.0);
pub const GAIN_LIMIT_DB: f64 = 60.0;
pub const Q_LIMITS: (f64, f64) = (1e-4, 1000.0);

/// A shelf's frequency is its midpoint, where it has half its gain in dB.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BandKind {
    Peak,
    LowShelf,
    HighShelf,
    LowPass,
    HighPass,
    /// Unity gain at its centre.
    BandPass,
    Notch,
    AllPass,
    FirstOrderLowShelf,
    FirstOrderHighShelf,
    FirstOrderLowPass,
    FirstOrderHighPass,
    /// A weighted sum of the low-, band- and high-pass: any stable biquad, free of its sample rate.
    Mix {
        low: f64,
        band: f64,
        high: f64,
    },
}

impl BandKind {
    pub fn has_gain(self) -> bool {
        use BandKind::*;
        matches!(self, Peak | LowShelf | HighShelf | FirstOrderLowShelf | FirstOrderHighShelf)
    }

    pub fn has_q(self) -> bool {
        use BandKind::*;
        !matches!(
            self,
            FirstOrderLowShelf | FirstOrderHighShelf | FirstOrderLowPass | FirstOrderHighPass
        )
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Peak => "Peak",
            Self::LowShelf => "Low shelf",
            Self::HighShelf => "High shelf",
            Self::LowPass => "Low-pass",
            Self::HighPass => "High-pass",
            Self::BandPass => "Band-pass",
            Self::Notch => "Notch",
            Self::AllPass => "All-pass",
            Self::FirstOrderLowShelf => "Low shelf 6 dB",
            Self::FirstOrderHighShelf => "High shelf 6 dB",
            Self::FirstOrderLowPass => "Low-pass 6 dB",
            Self::FirstOrderHighPass => "High-pass 6 dB",
            Self::Mix { .. } => "Biquad",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Band {
    pub kind: BandKind,
    pub frequency_hz: f64,
    pub gain_db: f64,
    pub q: f64,
    /// Tuning keeps a locked band and fits the others round it.
    #[serde(default)]
    pub locked: bool,
}

impl Band {
    pub const fn new(kind: BandKind, frequency_hz: f64, gain_db: f64, q: f64) -> Self {
        Self { kind, frequency_hz, gain_db, q, locked: false }
    }

    pub const fn peak(frequency_hz: f64, gain_db: f64, q: f64) -> Self {
        Self::new(BandKind::Peak, frequency_hz, gain_db, q)
    }

    /// The `Mix` band that gives exactly this section at this rate.
    pub fn from_section(section: &Section, rate_hz: f64) -> Result<Self> {
        if !section.is_stable() {
            return Err(Error::invalid("The biquad is unstable: its output would grow for ever."));
        }
        let Section { b0, b1, b2, a1, a2 } = *section;
        let (at_dc, at_nyquist) = (1.0 + a1 + a2, 1.0 - a1 + a2);
        let kind = BandKind::Mix {
            low: (b0 + b1 + b2) / at_dc,
            band: (b0 - b2) / (1.0 - a2),
            high: (b0 - b1 + b2) / at_nyquist,
        };
        let frequency_hz = (at_dc / at_nyquist).sqrt().atan() * rate_hz / PI;
        let band =
            Self::new(kind, frequency_hz, 0.0, (at_dc * at_nyquist).sqrt() / (2.0 - 2.0 * a2));
        band.validate().map(|()| band)
    }

    pub fn validate(&self) -> Result<()> {
        let (low_hz, high_hz) = FREQUENCY_LIMITS_HZ;
        Error::check_within("A band's frequency", self.frequency_hz, low_hz, high_hz, "Hz")?;
        Error::check_within("A band's gain", self.gain_db, -GAIN_LIMIT_DB, GAIN_LIMIT_DB, "dB")?;
        if let BandKind::Mix { low, band, high } = self.kind {
            for weight in [low, band, high] {
                Error::check_within("A biquad's gain", weight, -1e6, 1e6, "")?;
            }
        }
        Error::check_within("A band's Q", self.q, Q_LIMITS.0, Q_LIMITS.1, "")
    }

    /// Numerator and denominator in rising powers of s, with s = j at the band's frequency.
    fn prototype(&self) -> ([f64; 3], [f64; 3]) {
        let a = 10f64.powf(self.gain_db / 40.0);
        let damping = 1.0 / self.q;
        let (poles, shelf) = ([1.0, damping, 1.0], a.sqrt() * damping);
        match self.kind {
            BandKind::Peak => ([1.0, damping * a, 1.0], [1.0, damping / a, 1.0]),
            BandKind::LowShelf => ([a * a, a * shelf, a], [1.0, shelf, a]),
            BandKind::HighShelf => ([a, a * shelf, a * a], [a, shelf, 1.0]),
            BandKind::LowPass => ([1.0, 0.0, 0.0], poles),
            BandKind::HighPass => ([0.0, 0.0, 1.0], poles),
            BandKind::BandPass => ([0.0, damping, 0.0], poles),
            BandKind::Notch => ([1.0, 0.0, 1.0], poles),
            BandKind::AllPass => ([1.0, -damping, 1.0], poles),
            BandKind::FirstOrderLowShelf => ([a * a, a, 0.0], [1.0, a, 0.0]),
            BandKind::FirstOrderHighShelf => ([a, a * a, 0.0], [a, 1.0, 0.0]),
            BandKind::FirstOrderLowPass => ([1.0, 0.0, 0.0], [1.0, 1.0, 0.0]),
            BandKind::FirstOrderHighPass => ([0.0, 1.0, 0.0], [1.0, 1.0, 0.0]),
            BandKind::Mix { low, band, high } => ([low, band * damping, high], poles),
        }
    }

    /// The bilinear transform, exact at the band's frequency. A band at or above half the rate
    /// leaves only its gain in the bass.
    pub fn section(&self, rate_hz: f64) -> Section {
        let (zeros, poles) = self.prototype();
        if self.frequency_hz >= 0.49999 * rate_hz {
            return Section::gain(zeros[0] / poles[0]);
        }
        let k = (PI * self.frequency_hz / rate_hz).tan();
        let digital = |[c0, c1, c2]: [f64; 3]| {
            if self.kind.has_q() {
                let (even, odd) = (c0 * k * k + c2, c1 * k);
                [even + odd, 2.0 * (c0 * k * k - c2), even - odd]
            } else {
                [c0 * k + c1, c0 * k - c1, 0.0]
            }
        };
        let ([b0, b1, b2], [a0, a1, a2]) = (digital(zeros), digital(poles));
        Section { b0: b0 / a0, b1: b1 / a0, b2: b2 / a0, a1: a1 / a0, a2: a2 / a0 }
    }
}

pub fn sections(bands: &[Band], rate_hz: f64) -> Vec<Section> {
    bands.iter().map(|band| band.section(rate_hz)).collect()
}

/// The level of the bands in series at each frequency.
pub fn levels_db(bands: &[Band], grid_hz: &[f64], rate_hz: f64) -> Vec<f64> {
    let sections = sections(bands, rate_hz);
    let gain = |hz: f64| Section::chain_response(&sections, hz.min(0.5 * rate_hz), rate_hz).norm();
    grid_hz.iter().map(|&hz| db_from_gain(gain(hz))).collect()
}
