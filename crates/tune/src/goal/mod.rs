//! The correction that a loudspeaker should get, as a curve over all frequencies.

mod response;

use crate::usable::FEWEST_OCTAVES;
use crate::{Ceiling, Survey, median};
use lineal_profile::settings::tune::TuneSettings;
use lineal_signal::{Curve, Error, Range, Result, window};

/// The width over which the correction levels off outside its range, and over which boost is
/// withdrawn before a roll-off.
const TRANSITION_OCTAVES: f64 = 1.0 / 3.0;
/// The limits depend on the mean gain, and it on them, so they are applied until it settles.
const MOST_PASSES: usize = 100;
const SETTLED_DB: f64 = 1e-3;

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
        settings.validate()?;
        let range = corrected_range(survey, settings)?;
        let response = response::correctable(survey, settings.smoothing_octaves);
        let inverse = response.map(|hz, db| settings.target.curve.at(hz) - db);
        let mean_over = level_range(settings, range, survey.rate_hz);
        let limiter = Limiter { survey, settings, range, mean_over, inverse: &inverse };
        let start_db = inverse.mean_db(range);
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
        Ok(Self { range, correction, ceiling: Ceiling { boost, mean_over } })
    }
}

pub(crate) fn corrected_range(survey: &Survey, settings: &TuneSettings) -> Result<Range> {
    let Some(asked) = settings.range else { return Ok(survey.usable) };
    let enough = |both: &Range| *both == asked || both.octaves() >= FEWEST_OCTAVES;
    asked.overlap(survey.usable).filter(enough).ok_or_else(|| {
        let usable = survey.usable;
        Error::invalid(format!(
            "The loudspeaker plays from {usable}, outside the range of {asked}."
        ))
        .remedy("Choose a range in which it plays, or none.")
    })
}

/// The range over which the mean gain is taken: the one asked for, even where it is not all usable.
pub(crate) fn level_range(settings: &TuneSettings, corrected: Range, rate_hz: f64) -> Range {
    let playable = Range::new(10.0, 0.5 * rate_hz);
    settings.range.and_then(|asked| asked.overlap(playable)).unwrap_or(corrected)
}

struct Limiter<'a> {
    survey: &'a Survey,
    settings: &'a TuneSettings,
    range: Range,
    mean_over: Range,
    inverse: &'a Curve,
}

impl Limiter<'_> {
    /// The inverse, under the limits that follow from the last pass's mean gains.
    fn limited(&self, last: &Curve) -> Curve {
        let (mean_db, neutral_db) = (last.mean_db(self.mean_over), self.neutral_db(last));
        let limit = |hz: f64, db: f64| {
            db.min(self.ceiling_db(hz, mean_db, neutral_db)).max(mean_db - self.settings.max_cut_db)
        };
        let Range { low_hz, high_hz } = self.range;
        // The level at an edge is held only as far as the response beyond it calls for the same.
        let held_db = |inside: Range, outside: Range| {
            let inside_db = last.mean_db(inside.overlap(self.range).unwrap_or(self.range));
            let outside = outside.overlap(Range::AUDIBLE);
            let outside_db = outside.map_or(inside_db, |outside| self.inverse.mean_db(outside));
            neutral_db.max(inside_db.min(outside_db)).min(inside_db.max(outside_db))
        };
        let octave_from = |hz: f64| Range::new(hz, 2.0 * hz);
        let below_db = held_db(octave_from(low_hz), octave_from(0.5 * low_hz));
        let above_db = held_db(octave_from(0.5 * high_hz), octave_from(high_hz));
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
    }

    fn ceiling_db(&self, hz: f64, mean_db: f64, neutral_db: f64) -> f64 {
        let passband = self.survey.passband;
        let inside_octaves = (hz / passband.low_hz).min(passband.high_hz / hz).log2();
        let left_db = (self.settings.max_boost_db - self.survey.spent_boost.at(hz)).max(0.0);
        let highest_db = mean_db + left_db;
        let share = window::ramp(inside_octaves / TRANSITION_OCTAVES);
        highest_db - (1.0 - share) * (highest_db - neutral_db).max(0.0)
    }
}
