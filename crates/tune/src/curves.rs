//! What plots and summaries show of one source.

use crate::scope::TONE_OCTAVES;
use crate::survey::resampled;
use crate::{Scope, Source, Survey, correction, mean};
use lineal_profile::Profile;
use lineal_signal::{Curve, Range, Result};
use serde::Serialize;

const PLOT_POINTS_PER_OCTAVE: f64 = 48.0;

/// By [`Scope::tone_error_db`]. Before and predicted are means over the positions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct ToneError {
    pub before_db: f64,
    pub predicted_db: f64,
    pub verified_db: Option<f64>,
}

/// All on one grid. The responses and the target are on one scale, so that they lie over each other
/// in the range or, if that is only a part, in the rest that it has to meet.
#[derive(Clone, Debug)]
pub struct Curves {
    pub positions: Vec<Curve>,
    pub average: Curve,
    pub target: Curve,
    /// The bands, the FIR filter and their gain; not headroom or alignment.
    pub correction: Curve,
    pub predicted: Curve,
    /// Absent too where the sound has changed since.
    pub verified: Option<Curve>,
    /// What was tuned or, before that, what would be.
    pub range: Range,
    pub usable: Range,
    /// Says which level of a curve is drawn at 0 dB.
    pub scope: Scope,
    /// Added to these curves, it gives the level as measured.
    pub level_db: f64,
    pub tone_error: ToneError,
}

impl Curves {
    /// Smoothed to a sixth of an octave. Fails for a source with no usable positions.
    pub fn of(profile: &Profile, source: Source) -> Result<Self> {
        Self::with_survey(profile, source, &source.survey(profile)?, TONE_OCTAVES)
    }

    /// For redrawing while bands or the target are edited: the survey changes only with the positions.
    pub fn with_survey(
        profile: &Profile,
        source: Source,
        survey: &Survey,
        smoothing_octaves: f64,
    ) -> Result<Self> {
        let (setup, own) = (profile.setup(), source.correction(profile));
        let (settings, eq) = (&setup.settings.tune, &own.eq);
        let range = own.tuned_range.or_else(|| Some(Scope::new(survey, settings).ok()?.range));
        let range = range.unwrap_or(survey.usable);
        let scope = Scope::of_range(survey, range);
        let fir = own.fir.as_deref();
        let rate_hz = eq.rate_hz.unwrap_or(survey.rate_hz);
        let correction = correction::response(&eq.bands, fir, survey.grid_hz(), rate_hz)
            .map(|_, db| db + eq.gain_db);
        let corrected = |curve: &Curve| curve.map(|hz, db| db + correction.at(hz));
        let verified = source.input(profile).and_then(|input| setup.verified.get(&input));
        let verified = (verified.filter(|verified| !profile.is_stale(verified)))
            .map(|verified| resampled(&verified.measurement.response, survey.grid_hz()));
        // Verify plays the taste too, which is no error.
        let taste = correction::response(&setup.taste.all_bands(), None, survey.grid_hz(), rate_hz);
        let verified = verified.map(|curve| curve.map(|hz, db| db - taste.at(hz)));

        let target = &settings.target.curve;
        let error_db = |curve: &Curve| {
            scope.tone_error_db(&curve.smoothed(&scope.tone_grid_hz(), |_| TONE_OCTAVES), target)
        };
        let tone_error = ToneError {
            before_db: mean(survey.positions.iter().map(error_db)),
            predicted_db: mean(survey.positions.iter().map(|curve| error_db(&corrected(curve)))),
            verified_db: verified.as_ref().map(error_db),
        };

        let grid_hz = survey.average.range().log_grid(PLOT_POINTS_PER_OCTAVE);
        let smoothed = |curve: &Curve| curve.smoothed(&grid_hz, |_| smoothing_octaves);
        let lowered = |curve: Curve, by_db: f64| curve.map(|_, db| db - by_db);
        let centred = |curve: Curve| lowered(curve.clone(), scope.level_db(&curve));
        let level_db = scope.level_db(&smoothed(&survey.average));
        Ok(Self {
            positions: survey.positions.iter().map(|p| lowered(smoothed(p), level_db)).collect(),
            average: centred(smoothed(&survey.average)),
            target: centred(target.on_grid(&grid_hz)),
            predicted: centred(smoothed(&corrected(&survey.average))),
            verified: verified.map(|curve| centred(smoothed(&curve))),
            correction: correction.on_grid(&grid_hz),
            range,
            usable: survey.usable,
            scope,
            level_db,
            tone_error,
        })
    }
}
