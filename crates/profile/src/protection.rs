//! What keeps a loudspeaker from harm. Nothing that reaches an output goes round it.

use crate::correction::check_bands;
use crate::{Fir, MAX_BANDS, MAX_CROSSOVER_BANDS};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, Curve, Error, Range, Result, band, fft};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Where bands with no FIR filter beside them are looked at.
const NOMINAL_RATE_HZ: f64 = 96_000.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Protection {
    pub bands: Vec<Band>,
    pub fir: Option<Arc<Fir>>,
    /// Zero or less.
    pub trim_db: f64,
    /// The limiter lets no sample past it.
    pub ceiling_dbfs: f64,
}

/// The level of bands and an FIR filter in series, from 1 Hz to half the rate.
fn level(bands: &[Band], fir: Option<&Fir>) -> Curve {
    let rate_hz = fir.map_or(NOMINAL_RATE_HZ, |fir| fir.rate_hz);
    let grid_hz = Range::new(1.0, 0.499 * rate_hz).log_grid(48.0);
    let of_bands = Curve::new(&grid_hz, band::levels_db(bands, &grid_hz, rate_hz));
    let Some(fir) = fir else { return of_bands };
    let size = fft::fast_size((2 * fir.taps.len()).max(1 << 16));
    let bins = fft::spectrum(&fir.taps, size);
    of_bands.map(|hz, db| db + db_from_gain(bins[(hz / rate_hz * size as f64) as usize].norm()))
}

/// Where a filter that is plainly a high-pass comes within 6 dB of its highest level. A room
/// correction that only rolls off the infrasound is none.
pub fn high_pass_hz(bands: &[Band], fir: Option<&Fir>) -> Option<f64> {
    const DEEPEST_BASS_HZ: f64 = 40.0;
    let level = level(bands, fir);
    let top_db = level.highest_db();
    let corner_hz = level.points().find(|&(_, db)| db >= top_db - 6.0)?.0;
    let within = |low_hz: f64, high_hz: f64| {
        level.points().filter(move |(hz, _)| (low_hz..=high_hz).contains(hz)).map(|(_, db)| db)
    };
    let keeps_falling = level.at(1.0) < top_db - 30.0;
    let stops_bass = within(0.0, corner_hz / 8.0).all(|db| db < top_db - 20.0);
    let is_flat_above = within(2.5 * corner_hz, 5.0 * corner_hz).all(|db| db > top_db - 1.5);
    // A correction's highest boost may lie far above where its roll-off begins.
    let begins_hz = level.points().find(|&(_, db)| db >= top_db - 20.0)?.0;
    let is_plain = is_flat_above || begins_hz > DEEPEST_BASS_HZ;
    (keeps_falling && stops_bass && is_plain).then_some(corner_hz)
}

impl Protection {
    pub const LOWEST_CEILING_DBFS: f64 = -60.0;

    /// Whether there is any, beyond the limiter at full scale that every output has.
    pub fn is_set(&self) -> bool {
        *self != Self::default()
    }

    /// Whether a signal below both ceilings comes out of both alike.
    pub fn filters_like(&self, other: &Self) -> bool {
        self.bands == other.bands && self.trim_db == other.trim_db && self.fir == other.fir
    }

    /// The filter and the trim together.
    pub fn level(&self) -> Curve {
        level(&self.bands, self.fir.as_deref()).map(|_, db| db + self.trim_db)
    }

    /// Lowers the trim until no frequency gains, so that a test signal is never raised. Returns
    /// the gain in dB that has to go ahead of the protection for the programme to play as before.
    pub fn remove_boost(&mut self) -> f64 {
        let boost_db = Some(self.level().highest_db()).filter(|&db| db > 0.1).unwrap_or(0.0);
        self.trim_db -= boost_db;
        boost_db
    }

    pub(crate) fn validate(&self) -> Result<()> {
        Error::check_within("The protection's trim", self.trim_db, -120.0, 0.0, "dB")?;
        let lowest_dbfs = Self::LOWEST_CEILING_DBFS;
        Error::check_within("The limiter's ceiling", self.ceiling_dbfs, lowest_dbfs, 0.0, "dBFS")?;
        check_bands(&self.bands, MAX_BANDS + MAX_CROSSOVER_BANDS, 0.0)?;
        self.fir.as_deref().map_or(Ok(()), Fir::validate)
    }
}
