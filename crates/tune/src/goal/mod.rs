//! The correction that a loudspeaker should get, as a curve over all frequencies.

mod response;
mod unfollowed;

pub use unfollowed::{Reason, Unfollowed, unfollowed};

use crate::{Ceiling, Scope, Survey};
use lineal_profile::settings::tune::TuneSettings;
use lineal_signal::stats::median;
use lineal_signal::{Curve, Range, Result, window};

/// The width over which the correction levels off outside its range, and over which boost is
/// withdrawn before a roll-off.
const TRANSITION_OCTAVES: f64 = 1.0 / 3.0;
/// The limits depend on the mean gain, and it on them, so they are applied until it settles.
const MOST_PASSES: usize = 100;
const SETTLED_DB: f64 = 1e-3;
const LOUDNESS_OCTAVES: f64 = 1.0 / 3.0;
/// A range is raised by no more than this to make up for its nulls and its roll-off.
const MOST_UNFILLED_DB: f64 = 2.0;
/// A range that the cut limit leaves too loud is not met by boosting all the rest.
const LEAST_UNFILLED_DB: f64 = 0.0;

#[derive(Clone, Debug)]
pub struct Goal {
    /// What is corrected: the usable part of the range asked for.
    pub range: Range,
    /// From 10 Hz to half the rate and within every limit. Its mean over `ceiling.mean_over` is 0 dB.
    pub correction: Curve,
    /// The boost limit, which falls to the typical gain in the roll-offs.
    pub ceiling: Ceiling,
}

impl Goal {
    pub fn new(survey: &Survey, settings: &TuneSettings) -> Result<Self> {
        Aims::new(survey, settings).map(|aims| aims.goal)
    }
}

/// A goal, and what it would be with no limits.
struct Aims {
    goal: Goal,
    unlimited: Curve,
    /// Added to the goal's correction, it puts that on the scale of `unlimited`.
    offset_db: f64,
}

impl Aims {
    fn new(survey: &Survey, settings: &TuneSettings) -> Result<Self> {
        settings.validate()?;
        let scope = Scope::new(survey, settings)?;
        let (range, mean_over) = (scope.range, survey.usable);
        let response = response::correctable(survey, settings.smoothing_octaves);
        let inverse = response.map(|hz, db| settings.target.curve.at(hz) - db);
        let needed_db = |part: Range| {
            let heard = survey.average.smoothed(&part.log_grid(24.0), |_| LOUDNESS_OCTAVES);
            settings.target.curve.mean_db(part) - heard.mean_db(part)
        };
        let rests = scope.rests.map(|rest| rest.map(|rest| (rest.share, needed_db(rest.range))));
        let needed_db = needed_db(range);
        let limiter = Limiter { survey, settings, range, needed_db, rests, inverse: &inverse };
        let start_db = scope.level_db(&inverse);
        let mut correction = inverse.map(|hz, db| if range.contains(hz) { db } else { start_db });
        for _ in 0..MOST_PASSES {
            let next = limiter.limited(&correction);
            let pairs = next.levels_db().iter().zip(correction.levels_db());
            let change_db = pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            correction = next;
            if change_db < SETTLED_DB {
                break;
            }
        }
        let mean_db = correction.mean_db(mean_over);
        // A limit near 0 dB settles too slowly to be reached; shrinking the whole meets it exactly.
        let share =
            (settings.max_boost_db / (correction.highest_db() - mean_db).max(1e-9)).min(1.0);
        let correction = correction.map(|_, db| share * (db - mean_db));
        let neutral_db = limiter.neutral_db(&correction).max(0.0);
        let boost = correction.map(|hz, _| limiter.ceiling_db(hz, 0.0, neutral_db));
        let goal = Goal { range, correction, ceiling: Ceiling { boost, mean_over } };
        Ok(Self { goal, unlimited: inverse, offset_db: mean_db })
    }
}

struct Limiter<'a> {
    survey: &'a Survey,
    settings: &'a TuneSettings,
    range: Range,
    /// The mean gain that would bring the range to the target.
    needed_db: f64,
    /// Below the range and above it, a rest's share and the same gain for that.
    rests: [Option<(f64, f64)>; 2],
    inverse: &'a Curve,
}

impl Limiter<'_> {
    /// The inverse, under the limits that follow from the last pass's mean gains.
    fn limited(&self, last: &Curve) -> Curve {
        let (mean_db, neutral_db) = (last.mean_db(self.survey.usable), self.neutral_db(last));
        let limit = |hz: f64, db: f64| {
            db.min(self.ceiling_db(hz, mean_db, neutral_db)).max(mean_db - self.settings.max_cut_db)
        };
        let Range { low_hz, high_hz } = self.range;
        // What the range still lacks is heard too, so the rest comes down to meet it.
        let unfilled_db =
            (self.needed_db - last.mean_db(self.range)).clamp(LEAST_UNFILLED_DB, MOST_UNFILLED_DB);
        // Beside a fringe, the edge's level is held only as far as the response beyond calls for
        // the same. A wider rest gets the one gain at which the range meets it.
        let held_db = |inside: Range, outside: Range, rest: Option<(f64, f64)>| {
            let inside_db = last.mean_db(inside.overlap(self.range).unwrap_or(self.range));
            let outside = outside.overlap(Range::AUDIBLE);
            let outside_db = outside.map_or(inside_db, |outside| self.inverse.mean_db(outside));
            let db = neutral_db.max(inside_db.min(outside_db)).min(inside_db.max(outside_db));
            rest.map_or(db, |(share, gain_db)| db + share * (gain_db - unfilled_db - db))
        };
        let octave_from = |hz: f64| Range::new(hz, 2.0 * hz);
        let below_db = held_db(octave_from(low_hz), octave_from(0.5 * low_hz), self.rests[0]);
        let above_db = held_db(octave_from(0.5 * high_hz), octave_from(high_hz), self.rests[1]);
        self.inverse.map(|hz, db| {
            if self.range.contains(hz) {
                return limit(hz, db);
            }
            let (edge_hz, held_db) =
                if hz < low_hz { (low_hz, below_db) } else { (high_hz, above_db) };
            let edge_db = limit(edge_hz, self.inverse.at(edge_hz));
            let share = window::ramp((hz / edge_hz).log2().abs() / TRANSITION_OCTAVES);
            limit(hz, edge_db + share * (held_db - edge_db))
        })
    }

    /// The typical gain over all that the loudspeaker plays, which the ear takes for no boost.
    fn neutral_db(&self, correction: &Curve) -> f64 {
        median(self.survey.usable.log_grid(48.0).into_iter().map(|hz| correction.at(hz)))
            .unwrap_or(0.0)
    }

    fn ceiling_db(&self, hz: f64, mean_db: f64, neutral_db: f64) -> f64 {
        let passband = self.survey.boostable(self.settings);
        let inside_octaves = (hz / passband.low_hz).min(passband.high_hz / hz).log2();
        let left_db = (self.settings.max_boost_db - self.survey.spent_boost.at(hz)).max(0.0);
        let highest_db = mean_db + left_db;
        let share = window::ramp(inside_octaves / TRANSITION_OCTAVES);
        highest_db - (1.0 - share) * (highest_db - neutral_db).max(0.0)
    }
}
