//! Looks for the best minimum on a short excerpt, from seeded starts, then refines it on all.
//! Restarts vary the best model at random, as in section 3.5 of the loudspeaker thesis.

use super::Effort;
use super::excerpt::{Excerpt, Signals};
use super::layout::Layout;
use super::misfit::{Misfit, Solved};
use crate::train::{
    Filters, Freedom, Pass, fit_ranges, note_fitted_levels, rounds, step_work, train,
};
use lineal_profile::block_model::Block;
use lineal_signal::{Progress, Random, Result};
use rayon::prelude::*;

const SEARCH_FRAMES: usize = 12_000;
const SEARCH_ORDER: usize = 7;
const LEAST_SEARCH_STEPS: usize = 20;
const MOST_FRAMES: usize = 200_000;
const POLYNOMIAL_STEPS: usize = 6;
/// After these, the filters' gains decide how much of each curve is series and how much tangent.
const STEPS_WITH_SET_RANGES: usize = 60;
/// Starts whose errors differ by less than this factor have found the same minimum.
const SAME_ERROR: f64 = 1.1;
/// An error this low leaves nothing to look for.
const EXACT_POWER: f64 = 1e-8;

#[derive(Clone)]
pub struct Candidate {
    pub branches: Vec<Vec<Block>>,
    error_power: f64,
    /// Most of the starts beside it ended as well as it did.
    is_confirmed: bool,
}

/// How much work a fit may do. It is counted, not timed, so that the result is always the same.
struct Budget {
    /// Candidates that are trained side by side, of which the best goes on.
    starts: usize,
    restarts: usize,
    search_work: f64,
    final_work: f64,
}

impl Budget {
    fn new(effort: Effort, is_long: bool) -> Self {
        match effort {
            Effort::Quick if is_long => {
                Self { starts: 1, restarts: 0, search_work: 1e8, final_work: 1e8 }
            }
            Effort::Thorough if is_long => {
                Self { starts: 4, restarts: 2, search_work: 1.5e9, final_work: 1.2e9 }
            }
            Effort::Quick => Self { starts: 2, restarts: 0, search_work: 2e8, final_work: 4e8 },
            Effort::Thorough => Self { starts: 4, restarts: 12, search_work: 5e9, final_work: 4e9 },
        }
    }
}

struct Search<'a> {
    signals: &'a Signals,
    layout: &'a Layout,
    rate_hz: f64,
    budget: Budget,
}

/// The trained branches and the filter that is solved for.
pub fn search(
    signals: &Signals,
    layout: &Layout,
    rate_hz: f64,
    effort: Effort,
    progress: &Progress,
) -> Result<(Vec<Vec<Block>>, Vec<f64>)> {
    let search = Search { signals, layout, rate_hz, budget: Budget::new(effort, layout.is_long) };
    let grown = search.grow(&progress.part(0.0, 0.2))?;
    let mut branches = search.restart(grown, &progress.part(0.2, 0.5))?.branches;
    let mut misfit = search.misfit(layout, MOST_FRAMES);
    fit_ranges(&mut branches, &misfit.excerpt.input, layout.order);
    let work = step_work(&branches, misfit.excerpt.input.len());
    let steps = ((search.budget.final_work / work) as usize).clamp(30, 3000);
    let mut best = descend(
        branches,
        &mut misfit,
        layout.filter_freedom(),
        layout.order,
        steps,
        &progress.part(0.5, 1.0),
    )?;
    note_fitted_levels(&mut best.branches, &misfit.excerpt.input);
    let output = Pass::new(&best.branches, &misfit.excerpt.input).output;
    Ok((best.branches, misfit.solution(&output).filter))
}

impl Search<'_> {
    /// Adds one branch at a time, so that each finds what the others left.
    fn grow(&self, progress: &Progress) -> Result<Candidate> {
        let branches = self.layout.direct_path().into_iter().collect();
        let mut best = Candidate { branches, error_power: f64::INFINITY, is_confirmed: false };
        for branch in 0..self.layout.branches {
            let start = |index: usize, random: &mut Random| {
                let mut branches = best.branches.clone();
                branches.push(self.fresh_branch(index, random, progress)?);
                Ok(branches)
            };
            best = self.best_of(branch, start, &progress.step(branch, self.layout.branches))?;
        }
        Ok(best)
    }

    /// Varies the best so far: one branch is replaced or has its filters' spectra shaken, or all
    /// start afresh.
    fn restart(&self, mut best: Candidate, progress: &Progress) -> Result<Candidate> {
        let least_work = (self.budget.starts * LEAST_SEARCH_STEPS) as f64
            * step_work(&best.branches, search_frames(self.layout));
        let affordable = (self.budget.search_work / least_work) as usize;
        let restarts = match self.layout.filters() {
            0 => 0,
            _ => self.budget.restarts.min(affordable.saturating_sub(self.layout.branches)),
        };
        for restart in 0..restarts {
            // Starts that share all but one branch agree too easily to confirm anything.
            if best.error_power < EXACT_POWER || (best.is_confirmed && self.layout.branches == 1) {
                break;
            }
            let start = |index: usize, random: &mut Random| {
                let mut branches = best.branches.clone();
                let changed = branches.len() - 1 - (restart + index) % self.layout.branches;
                match index {
                    0 => {}
                    1 => self.shake(&mut branches[changed], random),
                    2 if restart % 2 == 1 => {
                        let first = branches.len() - self.layout.branches;
                        for branch in &mut branches[first..] {
                            *branch = self.fresh_branch(index, random, progress)?;
                        }
                    }
                    _ => branches[changed] = self.fresh_branch(index, random, progress)?,
                }
                Ok(branches)
            };
            let generation = self.layout.branches + restart;
            best = self.best_of(generation, start, &progress.step(restart, restarts))?;
        }
        Ok(best)
    }

    fn shake(&self, branch: &mut [Block], random: &mut Random) {
        for block in branch {
            if let Block::Filter(taps) = block {
                *taps = self.layout.varied(taps, random);
            }
        }
    }

    /// Every other start of a serial model takes its filters from a fit to the distortion alone.
    fn fresh_branch(
        &self,
        index: usize,
        random: &mut Random,
        progress: &Progress,
    ) -> Result<Vec<Block>> {
        let layout = self.layout;
        let is_serial = layout.branches == 1 && layout.solved == Solved::After;
        if !is_serial || layout.is_long || layout.filters() == 0 || index.is_multiple_of(2) {
            return Ok(layout.start(index, self.rate_hz, random));
        }
        let freed = layout.with_linear_path();
        let start = vec![freed.start(index - 1, self.rate_hz, random)];
        let mut trained = self.try_out(&freed, start, &progress.part(0.0, 0.0))?.branches;
        let mut branch = layout.start(0, self.rate_hz, random);
        for (block, trained) in branch.iter_mut().zip(trained.swap_remove(0)) {
            if matches!(block, Block::Filter(_)) {
                *block = trained;
            }
        }
        Ok(branch)
    }

    fn best_of(
        &self,
        generation: usize,
        start: impl Fn(usize, &mut Random) -> Result<Vec<Vec<Block>>> + Sync,
        progress: &Progress,
    ) -> Result<Candidate> {
        let starts = self.budget.starts;
        let candidate = |index: usize| {
            let mut random = Random::new((generation * starts + index) as u64);
            self.try_out(self.layout, start(index, &mut random)?, &progress.step(index, starts))
        };
        let mut all = (0..starts).into_par_iter().map(candidate).collect::<Result<Vec<_>>>()?;
        all.sort_by(|a, b| a.error_power.total_cmp(&b.error_power));
        let is_confirmed = all[starts / 2].error_power < SAME_ERROR * all[0].error_power;
        Ok(Candidate { is_confirmed, ..all.swap_remove(0) })
    }

    fn try_out(
        &self,
        layout: &Layout,
        mut branches: Vec<Vec<Block>>,
        progress: &Progress,
    ) -> Result<Candidate> {
        let mut misfit = self.misfit(layout, search_frames(layout));
        let order = layout.order.min(SEARCH_ORDER);
        fit_ranges(&mut branches, &misfit.excerpt.input, order);
        let trials = self.budget.starts * (layout.branches + self.budget.restarts);
        let work = trials as f64 * step_work(&branches, misfit.excerpt.input.len());
        let steps = ((self.budget.search_work / work) as usize).clamp(LEAST_SEARCH_STEPS, 150);
        descend(branches, &mut misfit, layout.filter_freedom(), order, steps, progress)
    }

    fn misfit(&self, layout: &Layout, most_frames: usize) -> Misfit {
        let excerpt = Excerpt::new(self.signals, layout.timing, most_frames);
        Misfit::new(excerpt, layout.solved, layout.solved_taps)
    }
}

fn search_frames(layout: &Layout) -> usize {
    SEARCH_FRAMES.max(6 * layout.timing.memory)
}

fn descend(
    mut branches: Vec<Vec<Block>>,
    misfit: &mut Misfit,
    filters: Filters,
    order: usize,
    steps: usize,
    progress: &Progress,
) -> Result<Candidate> {
    let input = misfit.excerpt.input.clone();
    let output = Pass::new(&branches, &input).output;
    for _ in 0..3 {
        progress.check()?;
        misfit.settle(&output);
    }
    let freedom = |filters| Freedom { filters, keep_slopes_at_rest: false };
    // While a polynomial is straight, the filters round it have no slope to follow.
    let unseen = progress.part(0.0, 0.0);
    train(&mut branches, &input, misfit, freedom(Filters::Fixed), POLYNOMIAL_STEPS, &unseen)?;
    let mut error_power = misfit.settle(&Pass::new(&branches, &input).output);
    let mut done = 0;
    for round in rounds(steps) {
        let part = progress.part(done as f64 / steps as f64, (done + round) as f64 / steps as f64);
        if done < STEPS_WITH_SET_RANGES {
            fit_ranges(&mut branches, &input, order);
        }
        train(&mut branches, &input, misfit, freedom(filters), round, &part)?;
        error_power = misfit.settle(&Pass::new(&branches, &input).output);
        done += round;
        if error_power < EXACT_POWER {
            break;
        }
    }
    Ok(Candidate { branches, error_power, is_confirmed: false })
}
