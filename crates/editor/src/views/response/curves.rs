//! The plots' curves, worked out in the background.

use super::layer::{Layer, sources};
use crate::background::{Derived, Same};
use crate::context::Context;
use crate::widgets;
use lineal_profile::{Correction, Feed, Measurement, Profile, Protection, Route};
use lineal_signal::{Curve, Error, Range, Result, band};
use lineal_tune::{Curves, Source, Survey, Unfollowed, unfollowed};
use std::sync::Arc;

const POINTS_PER_OCTAVE: f64 = 64.0;

/// All that a source's survey is made from. A survey is slow, and is kept while this stays the same.
#[derive(PartialEq)]
struct Surveyed {
    source: Source,
    outputs: Vec<(Vec<Same<Measurement>>, Protection)>,
    routes: Vec<Route>,
    /// Of a sum's parts.
    feeds: Vec<Feed>,
    /// Of the inputs that reach a single loudspeaker.
    corrections: Vec<Correction>,
}

type Surveys = Vec<Arc<(Surveyed, Result<Survey>)>>;

impl Surveyed {
    fn of(profile: &Profile, source: Source) -> Self {
        let output = |channel: usize| {
            let seats = profile.seats(channel).iter().cloned().map(Same).collect();
            (seats, profile.rig.outputs[channel].protection.clone())
        };
        let setup = profile.setup();
        let (feeds, corrections) = match source {
            Source::Input(_) => (setup.feeds.values().cloned().collect(), Vec::new()),
            Source::Output(_) => (Vec::new(), setup.inputs.values().cloned().collect()),
        };
        let outputs = source.outputs(profile).into_iter().map(output).collect();
        Self { source, outputs, routes: setup.routes.clone(), feeds, corrections }
    }
}

/// What the centring of `Curves` has taken out, so that two sources can be drawn on one scale.
#[derive(Clone, Copy, Default)]
pub struct Levels {
    pub measured_db: f64,
    pub predicted_db: f64,
    pub verified_db: f64,
}

pub struct Trace {
    pub source: Source,
    pub name: String,
    /// It is part of a sum that has a trace of its own.
    pub is_part: bool,
    /// Its bands, its own FIR filter and their gain; not headroom or alignment.
    pub correction: Curve,
    pub levels: Levels,
    curves: Option<Result<Curves>>,
}

impl Trace {
    /// Fails with no error where there are no positions.
    pub fn measured(&self) -> Result<&Curves, Option<&Error>> {
        self.curves.as_ref().ok_or(None)?.as_ref().map_err(Some)
    }
}

pub struct Plotted {
    pub traces: Vec<Trace>,
    /// Of the source that is shown, once it is tuned.
    pub unfollowed: Vec<Unfollowed>,
    surveys: Surveys,
}

impl Plotted {
    pub fn trace(&self, source: Source) -> Option<&Trace> {
        self.traces.iter().find(|trace| trace.source == source)
    }
}

pub fn plot_grid_hz() -> Vec<f64> {
    Range::AUDIBLE.log_grid(POINTS_PER_OCTAVE)
}

pub fn taste_curve(profile: &Profile) -> Option<Curve> {
    let (bands, grid_hz) = (profile.setup().taste.all_bands(), plot_grid_hz());
    let levels_db = band::levels_db(&bands, &grid_hz, Layer::Taste.rate_hz(profile));
    (!bands.is_empty()).then(|| Curve::new(&grid_hz, levels_db))
}

fn correction_of(profile: &Profile, source: Source) -> Curve {
    let (Correction { eq, fir, .. }, grid_hz) = (source.correction(profile), plot_grid_hz());
    let is_own = |input, output| {
        source.input(profile) == Some(input)
            && profile.rig.channel_of(output).map(Source::Output) == Some(source)
    };
    let path = profile.setup().matrix.iter().find(|path| is_own(path.input, path.output));
    let bands_db = band::levels_db(&eq.bands, &grid_hz, Layer::Correction(source).rate_hz(profile));
    let firs = fir.iter().chain(path.map(|path| &path.fir));
    firs.fold(Curve::new(&grid_hz, bands_db).map(|_, db| db + eq.gain_db), |sum, fir| {
        let level = Curve::of_impulse(&fir.taps, fir.rate_hz, &grid_hz, |_| 1.0 / 24.0);
        sum.map(|hz, db| db + level.at(hz))
    })
}

fn levels(profile: &Profile, source: Source, curves: &Curves, octaves: f64) -> Levels {
    let aligned_db = match source {
        Source::Output(channel) => profile.feed(channel).map_or(0.0, |feed| feed.alignment.gain_db),
        Source::Input(_) => 0.0,
    };
    let (grid_hz, taste) =
        (curves.average.frequencies_hz(), taste_curve(profile).unwrap_or_else(Curve::flat));
    let corrected = curves.average.map(|hz, db| db + curves.correction.at(hz));
    let verified = source.input(profile).and_then(|input| profile.setup().verified.get(&input));
    let verified = verified.map(|own| own.measurement.response.smoothed(grid_hz, |_| octaves));
    Levels {
        measured_db: curves.level_db,
        predicted_db: curves.level_db + corrected.mean_db(curves.range) + aligned_db,
        verified_db: verified
            .map_or(0.0, |curve| curve.mean_db(curves.range) - taste.mean_db(curves.range)),
    }
}

/// Every whole source, and `shown` too if it is a part of one.
fn plot(profile: &Profile, shown: Source, octaves: f64, kept: &Surveys) -> Plotted {
    let ((whole, parts), mut surveys) = (sources(profile), Surveys::new());
    let mut curves = |source: Source| {
        let surveyed = Surveyed::of(profile, source);
        let known = kept.iter().find(|kept| kept.0 == surveyed).cloned();
        let survey = known.unwrap_or_else(|| Arc::new((surveyed, source.survey(profile))));
        surveys.push(survey.clone());
        Curves::with_survey(profile, source, survey.1.as_ref().map_err(Error::clone)?, octaves)
    };
    let trace = |source: Source| {
        let is_measured = source.outputs(profile).iter().all(|&n| !profile.seats(n).is_empty());
        let curves = is_measured.then(|| curves(source));
        let measured = curves.as_ref().and_then(|curves| curves.as_ref().ok());
        Trace {
            source,
            name: widgets::shortened(&source.name(profile), 16),
            is_part: parts.contains(&source),
            correction: correction_of(profile, source),
            levels: measured.map(|own| levels(profile, source, own, octaves)).unwrap_or_default(),
            curves,
        }
    };
    let traces =
        whole.into_iter().chain(parts.contains(&shown).then_some(shown)).map(trace).collect();
    let is_tuned = !parts.contains(&shown) && shown.correction(profile).tuned_range.is_some();
    let survey = surveys.iter().find(|own| is_tuned && own.0.source == shown);
    let stretches = survey
        .and_then(|own| unfollowed(own.1.as_ref().ok()?, &profile.setup().settings.tune).ok());
    Plotted { traces, unfollowed: stretches.unwrap_or_default(), surveys }
}

#[derive(Default)]
pub struct CurveCache {
    plotted: Derived<(Same<Profile>, Source, f64), Plotted>,
    surveys: Surveys,
}

impl CurveCache {
    pub fn get(
        &mut self,
        ui: &egui::Ui,
        cx: &Context,
        shown: Source,
        octaves: f64,
    ) -> Option<&Plotted> {
        let (profile, kept) = (cx.profile().clone(), self.surveys.clone());
        let key = (Same(profile.clone()), shown, octaves);
        let plotted = self.plotted.get(ui, key, move || Ok(plot(&profile, shown, octaves, &kept)));
        let plotted = plotted?.as_ref().ok()?;
        self.surveys.clone_from(&plotted.surveys);
        Some(plotted)
    }
}
