//! Where the correction does not bring the response to the target, and why.

use super::{Aims, TRANSITION_OCTAVES};
use crate::Survey;
use crate::scope::TONE_OCTAVES;
use lineal_profile::settings::tune::TuneSettings;
use lineal_signal::{Range, Result};
use serde::Serialize;
use std::fmt;

const POINTS_PER_OCTAVE: f64 = 24.0;
/// A stretch is named if it misses the target by this much somewhere, as far as it misses it by
/// the lesser figure.
const REMARKABLE_DB: f64 = 2.0;
const MISSED_DB: f64 = 1.0;
/// A limit is the cause where it takes this much off the correction.
const LIMITED_DB: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    OutsideRange,
    BelowKnee,
    AboveKnee,
    Null,
    BoostLimit,
    CutLimit,
}

impl Reason {
    /// A label for a plot.
    pub fn name(self) -> &'static str {
        match self {
            Self::OutsideRange => "outside the range",
            Self::BelowKnee => "bass roll-off",
            Self::AboveKnee => "treble roll-off",
            Self::Null => "null",
            Self::BoostLimit => "boost limit",
            Self::CutLimit => "cut limit",
        }
    }

    pub fn explanation(self) -> &'static str {
        match self {
            Self::OutsideRange => "It lies outside the range that is corrected.",
            Self::BelowKnee => "The loudspeaker's bass ends here, and a boost would overdrive it.",
            Self::AboveKnee => {
                "The treble rolls off here, often only from the air or the microphone's angle. \
                 Raise the knee to boost it all the same."
            }
            Self::Null => {
                "Sound cancels here, at this point of the room. A boost would not fill the dip, \
                 and would boom elsewhere."
            }
            Self::BoostLimit => "It would need more boost than the limit allows.",
            Self::CutLimit => "It would need a deeper cut than the limit allows.",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Unfollowed {
    pub range: Range,
    pub reason: Reason,
}

impl fmt::Display for Unfollowed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.range, self.reason.name())
    }
}

/// The audible stretches, rising, in which tuning does not aim for the target.
pub fn unfollowed(survey: &Survey, settings: &TuneSettings) -> Result<Vec<Unfollowed>> {
    let Aims { goal, unlimited, offset_db } = Aims::new(survey, settings)?;
    let Some(audible) = survey.average.range().overlap(Range::AUDIBLE) else {
        return Ok(Vec::new());
    };
    let grid_hz = audible.log_grid(POINTS_PER_OCTAVE);
    let heard = survey.average.smoothed(&grid_hz, |_| TONE_OCTAVES);
    let (boostable, margin) = (survey.boostable(settings), (0.5 * TRANSITION_OCTAVES).exp2());
    // The reason at each frequency, and by how much the target is missed.
    let judge = |hz: f64| {
        if settings.range.is_some_and(|asked| !asked.contains(hz)) {
            return (Some(Reason::OutsideRange), f64::INFINITY);
        }
        let given_db = goal.correction.at(hz) + offset_db;
        let short_db = settings.target.curve.at(hz) - heard.at(hz) - given_db;
        let limited_db = unlimited.at(hz) - given_db;
        let reason = if short_db < -MISSED_DB {
            (limited_db < -LIMITED_DB && goal.range.contains(hz)).then_some(Reason::CutLimit)
        } else if short_db < MISSED_DB {
            None
        } else if hz < boostable.low_hz * margin {
            Some(Reason::BelowKnee)
        } else if hz > boostable.high_hz / margin {
            Some(Reason::AboveKnee)
        } else if limited_db > LIMITED_DB {
            Some(Reason::BoostLimit)
        } else {
            Some(Reason::Null)
        };
        (reason, short_db.abs())
    };
    let points: Vec<_> = grid_hz.iter().map(|&hz| (hz, judge(hz))).collect();
    let half_step = (0.5 / POINTS_PER_OCTAVE).exp2();
    let stretch = |run: &[(f64, (Option<Reason>, f64))]| {
        let reason = run[0].1.0.filter(|_| run.iter().any(|point| point.1.1 > REMARKABLE_DB))?;
        let range = Range::new(run[0].0 / half_step, run[run.len() - 1].0 * half_step);
        Some(Unfollowed { range: range.overlap(audible)?, reason })
    };
    Ok(points.chunk_by(|a, b| a.1.0 == b.1.0).filter_map(stretch).collect())
}
