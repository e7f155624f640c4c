//! Refits the followed channels' bands so that their mean correction becomes a wanted one.

use super::aim::Aim;
use super::feedback::Margin;
use lineal_profile::settings::tune::TuneSettings;
use lineal_profile::{Eq, Profile};
use lineal_signal::stats::median;
use lineal_signal::{Curve, Progress, Result, band};
use lineal_tune::{BandLimits, BandRequest, Ceiling, fit_bands};

/// Where nothing is known the bands only have to stay as they are.
const UNTRUSTED_WEIGHT: f64 = 0.1;
/// A step is smaller than a user's tolerance would be, and must still be followed.
const TOLERANCE_DB: f64 = 0.02;
/// Broad bands that cancel each other would act as a narrow one.
const MOST_OPPOSITION_DB: f64 = 3.5;
/// Where the bands are to be as broad as this Q, that would go round the limit, and less is allowed.
const BROAD_Q: f64 = 3.0;
const BROAD_OPPOSITION_DB: f64 = 2.0;
/// Where the whole way is gone at once, no band is added for less.
const WHOLE_WAY_TOLERANCE_DB: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stride {
    Step,
    WholeWay,
}

/// The followed channels' corrections as they stood when the tuner set out.
pub(super) struct Start {
    /// For each channel: its whole correction, and the part of that which is not bands.
    channels: Vec<(usize, Curve, Curve)>,
    pub mean: Curve,
    pub margin: Margin,
}

impl Start {
    pub fn new(
        profile: &Profile,
        followed: &[usize],
        grid_hz: &[f64],
        rate_hz: f64,
    ) -> Result<Self> {
        let graph = profile.graph(rate_hz, profile.channels())?;
        let parts = |&channel: &usize| {
            let whole = graph.correction_curve(channel, grid_hz);
            // The fitter leaves a locked high-pass or notch out of its curve, and so must the tuner.
            let (shaping, kept): (Vec<_>, Vec<_>) =
                graph.outputs[channel].correction.bands.iter().partition(|b| b.kind.has_gain());
            let [shaping, kept] = [shaping, kept]
                .map(|bands| Curve::new(grid_hz, band::levels_db(&bands, grid_hz, rate_hz)));
            let whole = whole.map(|hz, db| db - kept.at(hz));
            let rest = whole.map(|hz, db| db - shaping.at(hz));
            (channel, whole, rest)
        };
        let channels: Vec<_> = followed.iter().map(parts).collect();
        let mean = Curve::from_fn(grid_hz, |hz| {
            channels.iter().map(|c| c.1.at(hz)).sum::<f64>() / channels.len() as f64
        });
        Ok(Self { margin: Margin::new(profile, &mean, rate_hz)?, channels, mean })
    }

    /// Each channel changed as the mean is, so that their differences stay.
    pub fn fit(
        &self,
        profile: &Profile,
        wanted_mean: &Curve,
        aim: &Aim,
        stride: Stride,
        rate_hz: f64,
        progress: &Progress,
    ) -> Result<Profile> {
        let weights: Vec<f64> = aim.trust.iter().map(|trust| trust.max(UNTRUSTED_WEIGHT)).collect();
        let spare = self.margin.spare(wanted_mean);
        let refit = Refit {
            weights,
            spare,
            aim,
            stride,
            settings: &profile.setup().settings.tune,
            rate_hz,
        };
        let mut tuned = profile.clone();
        let mut done: Vec<(Curve, Eq, Eq)> = Vec::new();
        for (channel, whole, rest) in &self.channels {
            let wanted =
                whole.map(|hz, db| db + wanted_mean.at(hz) - self.mean.at(hz) - rest.at(hz));
            let eq = &mut tuned.feed_mut(*channel).correction.eq;
            let new = match done.iter().find(|(curve, old, _)| *curve == wanted && old == eq) {
                Some((.., new)) => new.clone(),
                None => refit.run(eq, &wanted, rest, progress)?,
            };
            done.push((wanted, std::mem::replace(eq, new.clone()), new));
        }
        Ok(tuned)
    }
}

fn bands_curve(eq: &Eq, grid_hz: &[f64], rate_hz: f64) -> Curve {
    Curve::new(grid_hz, band::levels_db(&eq.bands, grid_hz, eq.rate_hz.unwrap_or(rate_hz)))
}

/// What is the same for each channel of one step.
struct Refit<'a> {
    weights: Vec<f64>,
    /// How far the bands may pass the wanted curve before they cost gain before feedback.
    spare: Curve,
    aim: &'a Aim,
    stride: Stride,
    settings: &'a TuneSettings,
    rate_hz: f64,
}

impl Refit<'_> {
    fn run(&self, old: &Eq, wanted: &Curve, rest: &Curve, progress: &Progress) -> Result<Eq> {
        let Self { weights, spare, aim, stride, settings, rate_hz } = self;
        let (mean_over, rest_db) = (aim.mean_over, rest.mean_db(aim.mean_over));
        // What an FIR filter boosts already is not there for the bands to boost again.
        let boost = rest.map(|_, db| {
            (settings.max_boost_db - (db - rest_db)).clamp(0.0, settings.max_boost_db)
        });
        let wanted_db = wanted.mean_db(mean_over);
        let boost = boost.map(|hz, db| db.min(wanted.at(hz) - wanted_db + spare.at(hz)));
        let mut start = old.bands.clone();
        let rate_hz = old.rate_hz.unwrap_or(*rate_hz);
        // A high-pass or a notch is there for a reason that the microphone does not know.
        start.iter_mut().for_each(|band| band.locked |= !band.kind.has_gain());
        // With a free level, broad bands may pile up as a gain, which a console has no room for.
        let level_db = median(wanted.levels_db().iter().copied()).unwrap_or(0.0);
        let wanted = &wanted.map(|_, db| db - level_db);
        let is_step = *stride == Stride::Step;
        let tolerance_db = Some(if is_step { TOLERANCE_DB } else { WHOLE_WAY_TOLERANCE_DB });
        let request = BandRequest {
            free_level: is_step,
            weights,
            ceiling: Some(Ceiling { boost, mean_over }),
            max_opposition_db: if settings.bands.max_q <= BROAD_Q {
                BROAD_OPPOSITION_DB
            } else {
                MOST_OPPOSITION_DB
            },
            start: &start,
            ..BandRequest::new(wanted, rate_hz, BandLimits { tolerance_db, ..settings.bands })
        };
        let mut eq = Eq {
            bands: fit_bands(&request, progress)?.bands,
            gain_db: old.gain_db,
            rate_hz: Some(rate_hz),
        };
        let mean_db =
            |eq: &Eq| bands_curve(eq, wanted.frequencies_hz(), rate_hz).mean_db(mean_over);
        eq.gain_db += mean_db(old) - mean_db(&eq);
        Ok(eq)
    }
}
