//! What a loudspeaker's positions say together: their average, and where it can be corrected.

use crate::mean;
use crate::usable::{self, Usable};
use lineal_profile::{Impulse, Measurement};
use lineal_signal::units::{FLOOR_DB, db_from_gain, db_from_power, power_from_db};
use lineal_signal::{Curve, Error, ErrorKind, Range, Result, energy, peak, rms};
use std::sync::Arc;

/// The grid's density, which is that of a stored response.
pub(crate) const POINTS_PER_OCTAVE: f64 = 96.0;
const LOWEST_HZ: f64 = 10.0;
/// Where only curves were measured.
const USUAL_RATE_HZ: f64 = 48_000.0;
/// A recording has a low crest factor, and takes longer over the middle third of its energy than
/// any hall's decay does.
const RECORDING_CREST_DB: f64 = 24.0;
const RECORDING_SECONDS: f64 = 0.3;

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
    /// The highest rate of an impulse response, or 48 kHz.
    pub rate_hz: f64,
    /// How much of the boost limit the outputs' own corrections have used already.
    pub spent_boost: Curve,
}

impl Survey {
    pub fn new(measurements: &[Arc<Measurement>]) -> Result<Self> {
        if measurements.is_empty() {
            return Err(Error::invalid("There is no measurement to tune to.")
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
        let Usable { usable, passband } =
            usable::find(&Curve::power_average(&rough, &grid_hz), measurements, covered)?;
        let positions = levelled(&raw, |curve| curve.mean_db(usable));
        let average = Curve::power_average(&positions, &grid_hz);
        let spent_boost = average.map(|_, _| 0.0);
        Ok(Self { positions, average, usable, passband, rate_hz, spent_boost })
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
    if taken.noise.is_none() && taken.impulse.as_ref().is_some_and(is_recording) {
        return Err(Error::invalid("It is a recording or noise, not an impulse response.")
            .remedy("Turn a recording into one with `lineal deconvolve`."));
    }
    Ok(())
}

fn is_recording(Impulse { samples, rate_hz, .. }: &Impulse) -> bool {
    let total = energy(samples);
    let shares = samples.iter().scan(0.0, |share, sample| {
        *share += sample * sample / total;
        Some(*share)
    });
    let middle_frames = shares.filter(|share| (1.0 / 3.0..2.0 / 3.0).contains(share)).count();
    middle_frames as f64 > RECORDING_SECONDS * rate_hz
        && db_from_gain(peak(samples) / rms(samples)) < RECORDING_CREST_DB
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
