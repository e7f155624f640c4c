//! Fits peaks and shelves to a curve by bounded least squares, in dB on a logarithmic axis.

mod finish;
mod points;
mod problem;
mod search;
mod shape;

use crate::BandLimits;
use lineal_signal::{Band, BandKind, Curve, Error, Progress, Range, Result, check_rate};
use points::Points;
use problem::{Bounds, Problem, Trial};
use search::Search;
use serde::Serialize;

/// Enough for three points across the narrowest band, within reason.
const SEARCH_POINTS_PER_OCTAVE: (f64, f64) = (20.0, 48.0);
const POLISH_POINTS_PER_OCTAVE: f64 = 96.0;
/// What a dB beyond a limit costs, against a dB of error. The search needs room to move.
const SEARCH_STIFFNESS: f64 = 10.0;
const POLISH_STIFFNESS: f64 = 300.0;
const USUAL_OPPOSITION_DB: f64 = 6.0;

/// The most gain that the bands may have together, against their mean gain over a range.
#[derive(Clone, Debug)]
pub struct Ceiling {
    /// Its highest value holds exactly, at every frequency. Where it is lower, it holds closely.
    pub boost: Curve,
    pub mean_over: Range,
}

impl Ceiling {
    pub fn level(max_boost_db: f64, mean_over: Range) -> Self {
        Self { boost: Curve::flat().map(|_, _| max_boost_db), mean_over }
    }
}

#[derive(Clone, Debug)]
pub struct BandRequest<'a> {
    /// Fitted from its first frequency to its last. Beyond them the bands stay near its ends.
    pub wanted: &'a Curve,
    /// What the squared error counts for at each of the curve's points. Empty for all alike.
    pub weights: &'a [f64],
    pub rate_hz: f64,
    pub limits: BandLimits,
    /// Whether an overall gain is fitted too.
    pub free_level: bool,
    pub ceiling: Option<Ceiling>,
    /// How much of the boosting bands the cutting ones may cancel at any frequency. It holds closely.
    pub max_opposition_db: f64,
    /// A band is left out unless it lowers the mean squared error by this much, or by up to three
    /// times that where much error remains. With it, so is a band that others mostly cancel.
    pub least_benefit_db2: f64,
    /// Where bands may lie. By default, wherever the curve has weight.
    pub frequencies: Option<Range>,
    /// Locked bands are kept. Locked peaks and shelves count towards the curve; other kinds, such
    /// as a high-pass, come on top of it and are never fought. Unlocked peaks and shelves are
    /// moved, and replaced only for a clearly better fit.
    pub start: &'a [Band],
}

impl<'a> BandRequest<'a> {
    /// The whole curve with even weight, overall level aside and with no ceiling.
    pub fn new(wanted: &'a Curve, rate_hz: f64, limits: BandLimits) -> Self {
        Self {
            wanted,
            weights: &[],
            rate_hz,
            limits,
            free_level: true,
            ceiling: None,
            max_opposition_db: USUAL_OPPOSITION_DB,
            least_benefit_db2: 0.0,
            frequencies: None,
            start: &[],
        }
    }

    fn validate(&self) -> Result<()> {
        check_rate(self.rate_hz)?;
        self.limits.validate()?;
        Error::check_within("The opposition limit", self.max_opposition_db, 0.0, 120.0, "dB")?;
        Error::check_within("A band's least benefit", self.least_benefit_db2, 0.0, 1e6, "")?;
        self.start.iter().try_for_each(Band::validate)?;
        self.frequencies.map_or(Ok(()), Range::validate)?;
        self.ceiling.as_ref().map_or(Ok(()), |ceiling| ceiling.mean_over.validate())?;
        if !self.weights.is_empty() && self.weights.len() != self.wanted.levels_db().len() {
            return Err(Error::invalid("The curve must have one weight for each point."));
        }
        for &level_db in self.wanted.levels_db() {
            Error::check_within("A level of the curve", level_db, -1000.0, 1000.0, "dB")?;
        }
        self.weights.iter().try_for_each(|&w| Error::check_within("A weight", w, 0.0, 1e30, ""))
    }

    fn locked(&self) -> impl Iterator<Item = Band> {
        self.start.iter().copied().filter(|band| band.locked)
    }

    /// The locked bands that count towards the curve.
    fn fixed(&self) -> Vec<Band> {
        self.locked().filter(|band| band.kind.has_gain()).collect()
    }

    fn free_count(&self) -> usize {
        self.limits.count.saturating_sub(self.locked().count())
    }

    /// The unlocked starting bands, as kinds that can be fitted.
    fn movable(&self, bounds: &Bounds) -> Vec<Band> {
        let fittable = |band: &Band| match band.kind {
            BandKind::FirstOrderLowShelf => Band { kind: BandKind::LowShelf, q: 0.5, ..*band },
            BandKind::FirstOrderHighShelf => Band { kind: BandKind::HighShelf, q: 0.5, ..*band },
            _ => *band,
        };
        let unlocked = self.start.iter().filter(|band| !band.locked && band.kind.has_gain());
        let mut bands: Vec<Band> = unlocked.map(fittable).collect();
        bands.retain(|band| bounds.allows(band.kind));
        bands
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BandFit {
    /// By rising frequency, the locked ones among them, rounded for reading.
    pub bands: Vec<Band>,
    /// Added to the bands, it gives the curve. Zero unless the level was free.
    pub gain_db: f64,
    /// The weighted RMS distance from the curve.
    pub error_db: f64,
}

/// Finds the bands: as many as the limits give, or as few as their tolerance and their benefit ask.
pub fn fit_bands(request: &BandRequest, progress: &Progress) -> Result<BandFit> {
    request.validate()?;
    let (fewest, most) = SEARCH_POINTS_PER_OCTAVE;
    let points = Points::new(request, (2.4 * request.limits.max_q).clamp(fewest, most))?;
    let bounds = Bounds::new(request, &points);
    let problem = Problem { points: &points, bounds: &bounds, stiffness: SEARCH_STIFFNESS };
    let search = Search::new(problem, request.free_count(), request.limits.tolerance_db);
    let found = search.run(request.movable(&bounds), &progress.part(0.0, 0.9))?;
    let found = search.pruned(found, request.least_benefit_db2, &progress.part(0.9, 0.9))?;
    polish(request, &found.bands, &progress.part(0.9, 1.0))
}

/// Only moves the starting bands to the nearest minimum: none is added or replaced.
pub(crate) fn refine_bands(request: &BandRequest, progress: &Progress) -> Result<BandFit> {
    request.validate()?;
    let bounds = Bounds::new(request, &Points::new(request, SEARCH_POINTS_PER_OCTAVE.0)?);
    let mut bands = request.movable(&bounds);
    bands.sort_by(|a, b| b.gain_db.abs().total_cmp(&a.gain_db.abs()));
    bands.truncate(request.free_count());
    polish(request, &bands, progress)
}

fn polish(request: &BandRequest, bands: &[Band], progress: &Progress) -> Result<BandFit> {
    let points = Points::new(request, POLISH_POINTS_PER_OCTAVE)?;
    let bounds = Bounds::new(request, &points);
    let problem = Problem { points: &points, bounds: &bounds, stiffness: POLISH_STIFFNESS };
    let Trial { bands, .. } = problem.descend(bands, problem::TO_THE_END, progress)?;
    let mut bands = finish::rounded_under_ceiling(&bands, request);
    let Trial { level_db, error_db, .. } = problem.assess(&bands);
    bands.extend(request.locked());
    bands.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
    progress.set(1.0)?;
    Ok(BandFit { bands, gain_db: level_db, error_db })
}
