//! Finds places for the bands: adds one at a time, then takes each out and grows it again.

use super::problem::{Problem, Trial};
use super::shape::Shape;
use lineal_signal::optimise::Stop;
use lineal_signal::units::db_from_power;
use lineal_signal::{Band, BandKind, Progress, Range, Result, band, dot, energy};
use rayon::prelude::*;

/// A few steps show whether a start is promising; only the best one is followed further.
const GLANCE: Stop = Stop { max_steps: 4, relative_gain: 0.01 };
const SETTLE: Stop = Stop { max_steps: 20, relative_gain: 0.003 };
const STARTS: usize = 4;
/// Starts more alike than this lead to the same minimum.
const LIKENESS: f64 = 0.6;
const SEED_GAIN_DB: f64 = 4.0;
/// Regrowths times bands squared, which is about what they cost.
const REGROWTH_BUDGET: usize = 4000;
const MOST_ROUNDS: usize = 4;
/// The share of the cost that a regrown band must save: more if the old one is being played.
const WORTHWHILE: f64 = 0.005;
const WORTH_A_JUMP: f64 = 0.2;
/// An error too small for another band to be of any use.
const EXACT_DB: f64 = 0.005;
/// Leaves room for the finer grid and the rounding that follow the search.
const TOLERANCE_MARGIN: f64 = 0.97;
/// With a free level, a low shelf is a high shelf of the opposite gain. This tells which to use.
const SHELF_PIVOT_HZ: f64 = 700.0;

/// Beside the error that remains, a band goes unnoticed unless it removes this share of it, or so
/// many times the least benefit.
const NOTICED_SHARE: f64 = 0.2;
const MOST_MASKING: f64 = 3.0;
/// Of a band's effect, the share that others may undo.
const MOST_CANCELLED: f64 = 0.5;

/// A possible new band, and what a dB of it does to the residuals.
struct Seed {
    band: Band,
    /// Of length 1.
    direction: Vec<f64>,
    length: f64,
}

pub(super) struct Search<'a> {
    problem: Problem<'a>,
    seeds: Vec<Seed>,
    count: usize,
    enough_db: f64,
}

impl<'a> Search<'a> {
    pub fn new(problem: Problem<'a>, count: usize, tolerance_db: Option<f64>) -> Self {
        let seeds = seed_bands(problem).into_iter().filter_map(|band| Seed::new(band, problem));
        let enough_db = (TOLERANCE_MARGIN * tolerance_db.unwrap_or(0.0)).max(EXACT_DB);
        Self { problem, seeds: seeds.collect(), count, enough_db }
    }

    pub fn run(&self, start: Vec<Band>, progress: &Progress) -> Result<Trial> {
        // Descents only watch for cancellation: the loops here know how far the whole has come.
        let watch = &progress.part(0.0, 0.0);
        let worthwhile = if start.is_empty() { WORTHWHILE } else { WORTH_A_JUMP };
        let mut best = self.problem.descend(&start, SETTLE, watch)?;
        while best.bands.len() > self.count {
            best = self.without_weakest(&best, watch)?;
        }
        for count in best.bands.len()..self.count {
            progress.set(0.4 * count as f64 / self.count as f64)?;
            if best.error_db <= self.enough_db {
                break;
            }
            best = self.grown(&best, None, watch)?;
        }
        best = self.regrown(best, worthwhile, &progress.part(0.4, 1.0))?;
        while best.error_db <= self.enough_db && !best.bands.is_empty() {
            let fewer = self.regrown(self.without_weakest(&best, watch)?, worthwhile, watch)?;
            if fewer.error_db > self.enough_db {
                break;
            }
            best = fewer;
        }
        Ok(best)
    }

    /// Without the bands that the others cancel, or can stand in for. Of those, piles go first, as
    /// taking one out leaves the rest only a little to make up.
    pub fn pruned(&self, mut best: Trial, least_benefit: f64, watch: &Progress) -> Result<Trial> {
        while least_benefit > 0.0 && !best.bands.is_empty() {
            if let Some(index) = self.most_cancelled(&best.bands) {
                best = self.problem.descend(&without(&best.bands, index), SETTLE, watch)?;
                continue;
            }
            let glance =
                |index: usize| self.problem.descend(&without(&best.bands, index), GLANCE, watch);
            let glances: Vec<Trial> =
                (0..best.bands.len()).into_par_iter().map(glance).collect::<Result<_>>()?;
            let Some(least_missed) = glances.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)) else {
                break;
            };
            let fewer = self.problem.descend(&least_missed.bands, SETTLE, watch)?;
            let noticed = (NOTICED_SHARE * best.cost).min(MOST_MASKING * least_benefit);
            if fewer.cost - best.cost >= least_benefit.max(noticed) {
                break;
            }
            best = fewer;
        }
        Ok(best)
    }

    /// The band of which those of the other sign undo the largest share, if that is too large.
    fn most_cancelled(&self, bands: &[Band]) -> Option<usize> {
        let (grid_hz, rate_hz) = (Range::AUDIBLE.log_grid(48.0), self.problem.points.rate_hz);
        let sizes_db = |bands: &[Band]| -> Vec<f64> {
            band::levels_db(bands, &grid_hz, rate_hz).into_iter().map(f64::abs).collect()
        };
        let (boosts, cuts): (Vec<Band>, Vec<Band>) = bands.iter().partition(|b| b.gain_db > 0.0);
        let (boosts_db, cuts_db) = (sizes_db(&boosts), sizes_db(&cuts));
        let share = |band: &Band| {
            let (own_db, against_db) =
                (sizes_db(&[*band]), if band.gain_db > 0.0 { &cuts_db } else { &boosts_db });
            let undone: f64 = own_db.iter().zip(against_db).map(|(a, b)| a * a.min(*b)).sum();
            undone / energy(&own_db)
        };
        let shares = bands.iter().map(share).enumerate().filter(|own| own.1 > MOST_CANCELLED);
        shares.max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0)
    }

    /// With one more band, started anywhere but at `avoided`.
    fn grown(&self, trial: &Trial, avoided: Option<Band>, watch: &Progress) -> Result<Trial> {
        let glance = |&band: &Band| {
            self.problem.descend(&[&trial.bands[..], &[band]].concat(), GLANCE, watch)
        };
        let glances: Vec<Trial> =
            self.starts(trial, avoided).par_iter().map(glance).collect::<Result<_>>()?;
        let best = glances.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).unwrap_or(trial);
        self.problem.descend(&best.bands, SETTLE, watch)
    }

    /// The seeds that best match what is left of the curve, no two of them alike.
    fn starts(&self, trial: &Trial, avoided: Option<Band>) -> Vec<Band> {
        let mut matches: Vec<(f64, &Seed)> =
            self.seeds.iter().map(|seed| (-dot(&seed.direction, &trial.residuals), seed)).collect();
        matches.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        let avoided = avoided.and_then(|band| Seed::new(band, self.problem));
        let mut taken: Vec<&Seed> = avoided.iter().collect();
        let mut starts = Vec::new();
        for (overlap, seed) in matches {
            if taken.iter().all(|other| dot(&other.direction, &seed.direction).abs() < LIKENESS) {
                taken.push(seed);
                starts.push(Band { gain_db: overlap / seed.length, ..seed.band });
            }
            if starts.len() == STARTS {
                break;
            }
        }
        starts
    }

    fn regrown(&self, mut best: Trial, worthwhile: f64, progress: &Progress) -> Result<Trial> {
        let watch = &progress.part(0.0, 0.0);
        let count = best.bands.len();
        let tries = (REGROWTH_BUDGET / (count * count).max(1)).min(MOST_ROUNDS * count);
        let mut failures = 0;
        for attempt in 0..tries {
            progress.set(attempt as f64 / tries as f64)?;
            let order = self.weakest_first(&best);
            // Every band alone, then the weaker half in pairs.
            if failures >= order.len() + order.len() / 2 {
                break;
            }
            let (index, in_pairs) = (order[failures % order.len()], failures >= order.len());
            let other = self.replaced(&best, index, in_pairs, watch)?;
            if other.cost < (1.0 - worthwhile) * best.cost {
                (best, failures) = (other, failures / 2);
            } else {
                failures += 1;
            }
        }
        Ok(best)
    }

    /// With one band grown again elsewhere, or it and its nearest neighbour.
    fn replaced(&self, trial: &Trial, index: usize, pair: bool, watch: &Progress) -> Result<Trial> {
        let (taken, mut rest) = (trial.bands[index], without(&trial.bands, index));
        if pair {
            let distance = |band: &Band| (band.frequency_hz / taken.frequency_hz).ln().abs();
            rest.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
            rest.pop();
        }
        let mut other = self.problem.descend(&rest, GLANCE, watch)?;
        for _ in rest.len()..trial.bands.len() {
            other = self.grown(&other, Some(taken), watch)?;
        }
        Ok(other)
    }

    /// The bands' indices, by how little each would be missed.
    fn weakest_first(&self, trial: &Trial) -> Vec<usize> {
        let mut indices: Vec<usize> = (0..trial.bands.len()).collect();
        let cost = |&index: &usize| self.problem.assess(&without(&trial.bands, index)).cost;
        let costs: Vec<f64> = indices.iter().map(cost).collect();
        indices.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        indices
    }

    fn without_weakest(&self, trial: &Trial, watch: &Progress) -> Result<Trial> {
        self.problem.descend(&without(&trial.bands, self.weakest_first(trial)[0]), SETTLE, watch)
    }
}

impl Seed {
    /// None for a band that changes nothing where the curve has weight.
    fn new(band: Band, problem: Problem) -> Option<Self> {
        let points = problem.points;
        let shape = Shape::new(&Band { gain_db: SEED_GAIN_DB, ..band }, points.rate_hz);
        let levels: Vec<f64> =
            points.warped.iter().map(|&t| db_from_power(shape.power(t)) / SEED_GAIN_DB).collect();
        let pairs = || points.all.iter().zip(&levels);
        let mean = if points.free_level { pairs().map(|(p, l)| p.weight * l).sum() } else { 0.0 };
        let mut direction: Vec<f64> = pairs().map(|(p, l)| p.weight.sqrt() * (l - mean)).collect();
        let length = energy(&direction).sqrt();
        direction.iter_mut().for_each(|part| *part /= length);
        (length > 1e-3).then_some(Self { band, direction, length })
    }
}

/// Peaks of every width, each spaced by about half of it, and shelves.
fn seed_bands(problem: Problem) -> Vec<Band> {
    let (bounds, mut bands) = (problem.bounds, Vec::new());
    for q in Range::new(bounds.peak_q.0, bounds.peak_q.1).log_grid(1.0) {
        let places_hz =
            bounds.frequencies.log_grid((2.0 * q).clamp(1.0, problem.points.per_octave));
        bands.extend(places_hz.into_iter().map(|hz| Band::peak(hz, 0.0, q)));
    }
    let Some((min_q, max_q)) = bounds.shelf_q else { return bands };
    for hz in bounds.frequencies.log_grid(2.0) {
        let low = hz < SHELF_PIVOT_HZ;
        for (kind, usual) in [(BandKind::LowShelf, low), (BandKind::HighShelf, !low)] {
            if usual || !problem.points.free_level {
                bands.push(Band::new(kind, hz, 0.0, f64::clamp(0.7, min_q, max_q)));
            }
        }
    }
    bands
}

fn without(bands: &[Band], index: usize) -> Vec<Band> {
    [&bands[..index], &bands[index + 1..]].concat()
}
