//! The correction that a live measurement calls for, and how far it can be trusted.

use crate::Transfer;
use crate::analyser::weighted_mean;
use lineal_profile::{Measurement, Profile};
use lineal_signal::{Curve, Error, ErrorKind, Range, Result, band};
use lineal_tune::{Goal, Survey};
use std::sync::Arc;

/// Once at rest, the tuner moves again only for so large a difference, or so much newly coherent range.
const WAKING_DB: f64 = 1.5;
const WAKING_OCTAVES: f64 = 1.5;
const ALIKE_DB: f64 = 0.8;
const LEVEL_STEPS: u32 = 40;

/// What the measurement calls for, on its own grid.
pub(super) struct Aim {
    response: Curve,
    correction: Curve,
    pub trust: Vec<f64>,
    /// What each point counts for in the overall level. One that is too noisy to correct still says something.
    say: Vec<f64>,
    /// Where the boost limit takes its mean.
    pub mean_over: Range,
    max_boost_db: f64,
    pub range: Range,
}

impl Aim {
    pub fn new(transfer: &Transfer, profile: &Profile, rate_hz: f64) -> Result<Self> {
        let min_coherence = profile.setup().settings.live.min_coherence;
        let coherent = transfer.coherent_magnitude(min_coherence).ok_or_else(|| {
            Error::new(
                ErrorKind::Noisy,
                format!("A crowd, other noise or reverberation drowns the programme, or it is too narrow: less than an octave reaches a coherence of {min_coherence}."),
            )
            .remedy(
                "Play louder or fuller programme, or move the microphone nearer the loudspeaker.",
            )
        })?;
        let grid_hz = transfer.magnitude.frequencies_hz();
        let response = coherent.smoothed(grid_hz, |_| 1.0 / 3.0);
        let survey = Survey::new(&[Arc::new(Measurement::from_curve("Programme", coherent))])?;
        let Goal { range, correction, ceiling, .. } =
            Goal::new(&survey, &profile.setup().settings.tune)?;
        // What the cuts against feedback take away already is not cut a second time.
        let cuts_db =
            band::levels_db(&profile.setup().settings.live.feedback_cuts(), grid_hz, rate_hz);
        let cuts = Curve::new(grid_hz, cuts_db).smoothed(grid_hz, |_| 1.0 / 3.0);
        let correction = correction.map(|hz, db| db.max((db - cuts.at(hz)).min(0.0)));
        let mut trust = transfer.trust(min_coherence);
        trust
            .iter_mut()
            .zip(grid_hz)
            .filter(|(_, hz)| !range.contains(**hz))
            .for_each(|(trust, _)| *trust = 0.0);
        let say = |(hz, coherence): (&f64, &f64)| {
            if range.contains(*hz) { (2.0 * coherence / min_coherence).min(1.0) } else { 0.0 }
        };
        let say = grid_hz.iter().zip(&transfer.coherence).map(say).collect();
        Ok(Self {
            say,
            response,
            correction: correction.on_grid(grid_hz),
            trust,
            mean_over: ceiling.mean_over,
            max_boost_db: profile.setup().settings.tune.max_boost_db,
            range,
        })
    }

    /// The value that most differences share, which is a change of level and matters to nobody.
    /// A broad fault would pull a mean, and even a median, towards itself.
    fn common_db(&self, differences_db: &[f64]) -> f64 {
        let pairs = || differences_db.iter().zip(&self.say);
        let nearness = |db: f64, centre_db: f64| (-((db - centre_db) / ALIKE_DB).powi(2)).exp();
        let support =
            |centre_db: f64| pairs().map(|(db, say)| say * nearness(*db, centre_db)).sum::<f64>();
        let supported = differences_db.iter().map(|&db| (db, support(db)));
        supported.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0)
    }

    /// What `played` leaves undone, with the trusted points at 0 dB on average.
    pub fn levelled_left_by(&self, played: &Curve) -> Curve {
        let left = self.left_by(played);
        let level_db = mean_db(&left, &self.trust);
        left.map(|_, db| db - level_db)
    }

    fn left_by(&self, played: &Curve) -> Curve {
        self.correction.map(|hz, db| db - played.at(hz))
    }

    /// Where `from` would end up: at the correction where there is trust, and as it is elsewhere.
    /// What was already left undone at the last rest says nothing of the level.
    pub fn destination(&self, from: &Curve, left_before: Option<&Curve>) -> Curve {
        let gaps_db = self.left_by(from);
        let at_level = |level_db: f64| {
            let mut trust = self.trust.iter().copied();
            gaps_db
                .map(|hz, gap_db| from.at(hz) + trust.next().unwrap_or(0.0) * (gap_db - level_db))
        };
        if let Some(left) = left_before {
            return at_level(self.common_db(gaps_db.map(|hz, db| db - left.at(hz)).levels_db()));
        }
        // The correction's boosts count on a mean that includes raising what is not trusted. That
        // stays, so the trusted part sinks instead, until the boost limit no longer cuts it short.
        let doubt =
            |(&hz, trust): (&f64, &f64)| f64::from(self.mean_over.contains(hz)) * (1.0 - trust);
        let doubts: Vec<f64> =
            gaps_db.frequencies_hz().iter().zip(&self.trust).map(doubt).collect();
        let level_db = mean_db(&gaps_db, &self.say);
        let span_db = if doubts.iter().sum::<f64>() > 1.0 {
            (mean_db(&gaps_db, &doubts) - level_db).max(0.0)
        } else {
            0.0
        };
        let sunk =
            |step: u32| at_level(level_db + span_db * f64::from(step) / f64::from(LEVEL_STEPS));
        let fits =
            |curve: &Curve| curve.highest_db() - curve.mean_db(self.mean_over) <= self.max_boost_db;
        (0..LEVEL_STEPS).map(sunk).find(fits).unwrap_or_else(|| sunk(LEVEL_STEPS))
    }

    pub fn differs_from(&self, earlier: &Self) -> bool {
        let gaps_db = self.response.map(|hz, db| db - earlier.response.at(hz));
        let level_db = self.common_db(gaps_db.levels_db());
        let both = self.trust.iter().zip(&earlier.trust);
        let gained = both.clone().filter(|(now, then)| **now == 1.0 && **then == 0.0).count();
        let moved = |(gap_db, (now, then)): (&f64, (&f64, &f64))| {
            now * then == 1.0 && (gap_db - level_db).abs() > WAKING_DB
        };
        gaps_db.levels_db().iter().zip(both).any(moved)
            || gained as f64 / self.trust.len() as f64 * self.response.range().octaves()
                > WAKING_OCTAVES
    }
}

fn mean_db(curve: &Curve, weights: &[f64]) -> f64 {
    weighted_mean(curve.levels_db().iter().copied().zip(weights.iter().copied()))
}
