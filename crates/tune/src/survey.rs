//! What a loudspeaker's positions say together: their average, and where it can be corrected.

use crate::usable::{self, Usable};
use crate::{mean, refuse_recording};
use lineal_profile::Measurement;
use lineal_profile::settings::tune::{KNEE_LIMITS_HZ, TuneSettings};
use lineal_signal::units::{FLOOR_DB, db_from_power, power_from_db};
use lineal_signal::{Curve, Error, ErrorKind, Range, Result};
use std::sync::Arc;

/// The grid's density, which is that of a stored response.
pub(crate) const POINTS_PER_OCTAVE: f64 = 96.0;
const LOWEST_HZ: f64 = 10.0;
/// Where only curves were measured.
const USUAL_RATE_HZ: f64 = 48_000.0;

#[derive(Clone, Debug)]
pub struct Survey {
    /// All but unsmoothed, on one grid, and brought to one level: a seat nearer the loudspeaker,
    /// or a file on another scale, counts for no more than the others.
    pub positions: Vec<Curve>,
    /// The mean power of the positions.
    pub average: Curve,
    /// Where the loudspeaker plays and the measurement can be trusted.
    pub usable: Range,
    /// The part of `usable` that is clear of the roll-offs, where a boost does no harm.
    pub passband: Range,
    /// The highest frequency that was measured clear of the noise.
    pub clear_to_hz: f64,
    /// The highest rate of an impulse response, or 48 kHz.
    pub rate_hz: f64,
    /// How much of the boost limit the outputs' own corrections have used already.
    pub spent_boost: Curve,
}

impl Survey {
    pub fn new(measurements: &[Arc<Measurement>]) -> Result<Self> {
        if measurements.is_empty() {
            return Err(Error::new(ErrorKind::NotMeasured, "There is no measurement to tune to.")
                .remedy("Measure the loudspeaker first."));
        }
        for taken in measurements {
            check_is_response(taken).map_err(|error| error.about(&taken.name))?;
        }
        let rate_of = |taken: &Arc<Measurement>| {
            taken.impulse.as_ref().map_or(USUAL_RATE_HZ, |impulse| impulse.rate_hz)
        };
        let rate_hz = measurements.iter().map(rate_of).fold(0.0, f64::max);
        let grid_hz = Range::new(LOWEST_HZ, 0.5 * rate_hz).log_grid(POINTS_PER_OCTAVE);
        let covered = usable::covered(measurements, rate_hz)?;
        let raw: Vec<Curve> =
            measurements.iter().map(|m| resampled(&m.response, &grid_hz)).collect();
        // Power finds the level whatever lies in the roll-offs; decibels then weigh it evenly.
        let rough = levelled(&raw, |curve| pink_level_db(curve, covered));
        let Usable { usable, passband, clear_to_hz } =
            usable::find(&Curve::power_average(&rough, &grid_hz), measurements, covered)?;
        let positions = levelled(&raw, |curve| curve.mean_db(usable));
        let average = Curve::power_average(&positions, &grid_hz);
        let spent_boost = average.map(|_, _| 0.0);
        Ok(Self { positions, average, usable, passband, clear_to_hz, rate_hz, spent_boost })
    }

    /// `usable`, and as far up as the user has put the knee.
    pub(crate) fn correctable(&self, settings: &TuneSettings) -> Range {
        let knee_hz = self.boostable(settings).high_hz;
        Range { high_hz: self.usable.high_hz.max(knee_hz), ..self.usable }
    }

    /// `passband`, but with the user's knee. A subwoofer has no treble for that to apply to.
    pub(crate) fn boostable(&self, settings: &TuneSettings) -> Range {
        let has_treble = self.passband.high_hz >= KNEE_LIMITS_HZ.0;
        let knee_hz = settings.knee_hz.filter(|&hz| has_treble && hz > self.passband.low_hz);
        let high_hz = knee_hz.map_or(self.passband.high_hz, |hz| hz.min(self.clear_to_hz));
        Range { high_hz, ..self.passband }
    }

    pub fn grid_hz(&self) -> &[f64] {
        self.average.frequencies_hz()
    }
}

fn check_is_response(taken: &Measurement) -> Result<()> {
    if taken.response.highest_db() <= FLOOR_DB {
        return Err(Error::new(ErrorKind::NoSignal, "The measurement is silent.")
            .remedy("Measure again, or leave it out."));
    }
    match &taken.impulse {
        Some(own) if taken.noise.is_none() => refuse_recording(&own.samples, own.rate_hz),
        _ => Ok(()),
    }
}

/// A curve denser than the grid is averaged, so that its detail does not alias.
pub(crate) fn resampled(curve: &Curve, grid_hz: &[f64]) -> Curve {
    if curve.frequencies_hz().len() > 2 * grid_hz.len() {
        curve.smoothed(grid_hz, |_| 1.0 / POINTS_PER_OCTAVE)
    } else {
        curve.on_grid(grid_hz)
    }
}

fn pink_level_db(curve: &Curve, range: Range) -> f64 {
    db_from_power(mean(range.log_grid(24.0).into_iter().map(|hz| power_from_db(curve.at(hz)))))
}

/// The curves, each moved to the mean of their levels.
fn levelled(curves: &[Curve], level_db: impl Fn(&Curve) -> f64) -> Vec<Curve> {
    let levels_db: Vec<f64> = curves.iter().map(level_db).collect();
    let common_db = mean(levels_db.iter().copied());
    let moved = |(curve, own_db): (&Curve, f64)| curve.map(|_, db| db - own_db + common_db);
    curves.iter().zip(levels_db).map(moved).collect()
}
