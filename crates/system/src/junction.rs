//! Where two loudspeakers meet in frequency: how well they sum, and the timing that sums best.

use crate::mean;
use lineal_signal::units::{db_from_gain, db_from_power, gain_from_db};
use lineal_signal::{Complex, Curve, Range, stats};
use std::f64::consts::TAU;

/// Periods of the crossover frequency searched either side of the arrivals' difference.
const SEARCHED_PERIODS: f64 = 1.5;
/// Each pass searches round the best of the last, in steps of so many periods.
const STEPS_IN_PERIODS: [f64; 2] = [1.0 / 20.0, 1.0 / 240.0];
/// A period further off sums almost as well at first sight, but smears a kick drum.
const DB_PER_PERIOD: f64 = 0.05;
/// One deep null at one seat must not decide.
const DEEPEST_POWER: f64 = 1e-3;

/// A change to a loudspeaker's alignment. The delay may be negative.
#[derive(Clone, Copy, Default)]
pub(crate) struct Change {
    pub delay_ms: f64,
    pub gain_db: f64,
    pub inverts: bool,
}

impl Change {
    pub fn response(self, grid_hz: &[f64]) -> Vec<Complex> {
        let gain = gain_from_db(self.gain_db) * if self.inverts { -1.0 } else { 1.0 };
        grid_hz
            .iter()
            .map(|hz| Complex::from_polar(gain, -TAU * hz * self.delay_ms / 1000.0))
            .collect()
    }
}

pub(crate) fn product(a: &[Complex], b: &[Complex]) -> Vec<Complex> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

pub(crate) fn sum(a: &[Complex], b: &[Complex]) -> Vec<Complex> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// The two responses to one input at one seat.
#[derive(Clone)]
pub(crate) struct Meeting {
    pub upper: Vec<Complex>,
    pub lower: Vec<Complex>,
    pub weight: f64,
}

pub(crate) struct Junction<'a> {
    pub grid_hz: &'a [f64],
    pub crossover_hz: f64,
    pub meetings: Vec<Meeting>,
}

impl Junction<'_> {
    fn around(&self, from: f64, to: f64) -> Range {
        Range::new(from * self.crossover_hz, to * self.crossover_hz)
    }

    fn points(&self, range: Range) -> std::ops::Range<usize> {
        let first = self.grid_hz.partition_point(|&hz| hz < range.low_hz);
        first..self.grid_hz.partition_point(|&hz| hz <= range.high_hz)
    }

    pub fn weighted_mean(&self, value: impl Fn(&Meeting) -> f64) -> f64 {
        let total: f64 = self.meetings.iter().map(|own| own.weight * value(own)).sum();
        total / self.meetings.iter().map(|own| own.weight).sum::<f64>()
    }

    /// The gain that puts the lower on the target with the upper. Medians keep one mode from deciding.
    pub fn matching_gain_db(&self, target: &Curve) -> f64 {
        let level_db = |response: &[Complex], range: Range| {
            let levels_db = self
                .points(range)
                .map(|n| db_from_gain(response[n].norm()) - target.at(self.grid_hz[n]));
            stats::median(levels_db).unwrap_or(0.0)
        };
        self.weighted_mean(|own| {
            level_db(&own.upper, self.around(1.5, 4.0))
                - level_db(&own.lower, self.around(0.42, 0.75))
        })
    }

    /// How far the sum falls short of one in phase, from half to twice the crossover: zero or less.
    pub fn shortfall_db(&self, change: Change) -> f64 {
        let points = self.points(self.around(0.5, 2.0));
        let changes = change.response(&self.grid_hz[points.clone()]);
        self.weighted_mean(|own| {
            mean(points.clone().zip(&changes).map(|(n, change)| {
                let (upper, lower) = (own.upper[n], own.lower[n] * change);
                let most = upper.norm_sqr().sqrt() + lower.norm_sqr().sqrt() + 1e-150;
                db_from_power(((upper + lower).norm_sqr() / (most * most)).max(DEEPEST_POWER))
            }))
        })
    }

    /// The lower's delay and polarity that sum best, near the delay of `likely` and at its gain.
    pub fn best(&self, likely: Change) -> Change {
        let period_ms = 1000.0 / self.crossover_hz;
        let (mut best, mut reach) = (likely, SEARCHED_PERIODS);
        for (pass, step) in STEPS_IN_PERIODS.into_iter().enumerate() {
            let (steps, centre) = ((reach / step).round() as i32, best);
            let polarities = if pass == 0 { vec![false, true] } else { vec![centre.inverts] };
            let trials = polarities.into_iter().flat_map(|inverts| {
                let delay_ms = move |n: i32| centre.delay_ms + f64::from(n) * step * period_ms;
                (-steps..=steps).map(move |n| Change { delay_ms: delay_ms(n), inverts, ..centre })
            });
            let scored = trials.map(|trial| {
                let periods = (trial.delay_ms - likely.delay_ms).abs() / period_ms;
                (self.shortfall_db(trial) - DB_PER_PERIOD * periods, trial)
            });
            best = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(centre, |found| found.1);
            reach = step;
        }
        best
    }
}
