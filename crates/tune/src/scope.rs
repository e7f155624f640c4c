//! What a tuning corrects, and the uncorrected sound beside it that the correction has to meet.

use crate::Survey;
use crate::usable::FEWEST_OCTAVES;
use lineal_profile::settings::tune::TuneSettings;
use lineal_signal::{Curve, Error, Range, Result, window};

/// Between these widths, what the loudspeaker plays beyond the range goes from a fringe to a part
/// of the sound that the range is heard against.
const REST_OCTAVES: (f64, f64) = (1.0, 2.5);
/// So much of it sets the level, from just clear of the range's edge.
const MET_OCTAVES: (f64, f64) = (1.0 / 6.0, 2.75);
/// Tone is judged at this smoothing.
pub(crate) const TONE_OCTAVES: f64 = 1.0 / 6.0;
const TONE_POINTS_PER_OCTAVE: f64 = 48.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rest {
    pub range: Range,
    /// From 0 to 1: how far the correction's level is tied to it.
    pub share: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Scope {
    pub range: Range,
    /// Below the range, and above it.
    pub(crate) rests: [Option<Rest>; 2],
}

impl Scope {
    /// The usable part of the range asked for.
    pub fn new(survey: &Survey, settings: &TuneSettings) -> Result<Self> {
        let usable = survey.correctable(settings);
        let Some(asked) = settings.range else { return Ok(Self::of_range(survey, usable)) };
        let enough = |both: &Range| *both == asked || both.octaves() >= FEWEST_OCTAVES;
        let range = asked.overlap(usable).filter(enough).ok_or_else(|| {
            Error::invalid(format!(
                "The loudspeaker plays from {usable}, outside the range of {asked}."
            ))
            .remedy("Choose a range in which it plays, or none.")
        })?;
        Ok(Self::of_range(survey, range))
    }

    pub(crate) fn of_range(survey: &Survey, range: Range) -> Self {
        let (near, far) = (MET_OCTAVES.0.exp2(), MET_OCTAVES.1.exp2());
        let Range { low_hz, high_hz } = range;
        let sides =
            [Range::new(low_hz / far, low_hz / near), Range::new(high_hz * near, high_hz * far)];
        let rests = sides.map(|side| {
            let range = side.overlap(survey.passband)?;
            let octaves = range.octaves() + MET_OCTAVES.0;
            let share =
                window::ramp((octaves - REST_OCTAVES.0) / (REST_OCTAVES.1 - REST_OCTAVES.0));
            (share > 0.0).then_some(Rest { range, share })
        });
        Self { range, rests }
    }

    /// The level that the range is heard against: that of the rest, or else its own.
    pub fn level_db(&self, curve: &Curve) -> f64 {
        let own_db = curve.mean_db(self.range);
        let rests = || self.rests.iter().flatten();
        let pull_db: f64 =
            rests().map(|rest| rest.share * (curve.mean_db(rest.range) - own_db)).sum();
        own_db + pull_db / rests().map(|rest| rest.share).sum::<f64>().max(1.0)
    }

    /// Where a response has to be known for its tone to be judged.
    pub fn tone_grid_hz(&self) -> Vec<f64> {
        let [below, above] = self.rests.map(|rest| rest.map_or(self.range, |rest| rest.range));
        Range::new(below.low_hz, above.high_hz).log_grid(TONE_POINTS_PER_OCTAVE)
    }

    /// The RMS distance over the range of a sixth-octave response from the target. A step between
    /// the range and the rest counts; the overall level does not.
    pub fn tone_error_db(&self, smoothed: &Curve, target: &Curve) -> f64 {
        let error = smoothed.map(|hz, db| db - target.at(hz));
        error.deviation_db(self.range).hypot(error.mean_db(self.range) - self.level_db(&error))
    }
}
