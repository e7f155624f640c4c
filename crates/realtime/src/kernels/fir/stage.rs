//! The partitions of one size, with their work spread evenly over the ticks of a period.

use super::spectra::{Partition, Spectra, add_products};
use super::transform::{BINS_PER_PAIR, Bins, Pair, Transform};
use super::{PartitionCache, Path, Ring, TICK_FRAMES};
use crate::kernels::simd::{Instructions, Kernel, Simd, Vector};
use std::ops::Range;
use std::sync::Arc;

/// One pass over the working buffer.
#[derive(Clone, Copy)]
enum Pass {
    Load { input: usize },
    Split { level: u32 },
    Store { input: usize },
    Multiply { filter: usize, is_first: bool },
    BeginInverse,
    Merge { level: u32 },
    Emit { output: usize },
}

struct Filter {
    input: usize,
    output: usize,
    partitions: Arc<Spectra>,
}

pub struct Stage {
    transform: Transform,
    filters: Vec<Filter>,
    /// For each input. An input is transformed once, however many outputs it feeds.
    past: Vec<Spectra>,
    /// For each input, the place of its newest spectrum.
    newest: Vec<usize>,
    /// How many have ended since the last reset. Input and spectra from before that are old sound.
    periods: usize,
    work: Vec<Bins>,
    /// What each tick of a period does.
    schedule: Vec<Vec<(Pass, Range<usize>)>>,
}

impl Stage {
    /// Partitions of `frames` can start no earlier than this tap: they wait `frames` for their
    /// input, and their result is complete at the last tick of the period after that.
    pub const fn first_tap(frames: usize) -> usize {
        2 * frames - TICK_FRAMES
    }

    /// Plays the taps from `first_tap(frames)` up to `end`.
    pub fn new(
        frames: usize,
        end: usize,
        paths: &[Path],
        cache: &mut PartitionCache,
        instructions: Instructions,
    ) -> Self {
        let transform = Transform::new(frames);
        let filter = |path: &Path| {
            let span = Self::first_tap(frames)..end.min(path.fir.taps.len());
            let taps = path.fir.taps.get(span.clone()).filter(|taps| !taps.is_empty())?;
            let partitions = cache.get_or_make(&path.fir, span, || {
                let mut spectra = Spectra::silent(&transform, taps.len().div_ceil(frames));
                instructions.run(Partition { transform: &transform, taps, spectra: &mut spectra });
                spectra
            });
            Some(Filter { input: path.input, output: path.output, partitions })
        };
        let mut filters: Vec<Filter> = paths.iter().filter_map(filter).collect();
        filters.sort_by_key(|filter| filter.output);
        let mut depths = vec![0; filters.iter().map(|filter| filter.input + 1).max().unwrap_or(0)];
        for filter in &filters {
            depths[filter.input] = depths[filter.input].max(filter.partitions.count());
        }
        Self {
            schedule: spread(&passes(&transform, &filters, &depths), &filters, frames),
            past: depths.iter().map(|&depth| Spectra::silent(&transform, depth)).collect(),
            newest: vec![0; depths.len()],
            periods: 0,
            work: vec![Bins::default(); 2 * transform.pairs()],
            filters,
            transform,
        }
    }

    pub fn frames(&self) -> usize {
        self.transform.pairs() * BINS_PER_PAIR
    }

    pub fn reset(&mut self) {
        self.periods = 0;
        self.newest.fill(0);
    }
}

/// One tick's share of a stage's work, with the input known up to frame `now`.
pub struct Tick<'a> {
    pub stage: &'a mut Stage,
    pub now: usize,
    pub inputs: &'a mut [Ring],
    pub tails: &'a mut [Ring],
}

impl Kernel for Tick<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { stage, now, inputs, tails } = self;
        let frames = stage.frames();
        let elapsed = now & (frames - 1);
        let period_start = now - elapsed;
        let Stage { transform, filters, past, newest, periods, work, schedule } = stage;
        if elapsed == 0 {
            *periods = periods.saturating_add(1);
            for (newest, past) in newest.iter_mut().zip(&*past) {
                *newest = newest.checked_sub(1).unwrap_or(past.count().saturating_sub(1));
            }
        }
        if *periods == 0 {
            return;
        }
        for (pass, range) in &schedule[elapsed / TICK_FRAMES] {
            let range = range.clone();
            let pairs = range.clone().zip(&mut work.as_chunks_mut().0[range.clone()]);
            match *pass {
                Pass::Load { input } => {
                    load(pairs, &mut inputs[input], period_start, frames, *periods == 1)
                }
                Pass::Split { level } => transform.split(simd, work, level, range),
                Pass::Store { input } => {
                    for (index, pair) in pairs {
                        transform.finish(
                            simd,
                            index,
                            pair,
                            past[input].pair_mut(newest[input], index),
                        );
                    }
                }
                Pass::Multiply { filter, is_first } => {
                    let Filter { input, partitions, .. } = &filters[filter];
                    let (past, newest) = (&past[*input], newest[*input]);
                    for (index, pair) in pairs {
                        if is_first {
                            *pair = Pair::default();
                        }
                        let partitions = &partitions.at(index)[..partitions.count().min(*periods)];
                        add_products(simd, pair, partitions, past.at(index), newest);
                    }
                }
                Pass::BeginInverse => {
                    for (index, pair) in pairs {
                        transform.begin_inverse(simd, index, pair);
                    }
                }
                Pass::Merge { level } => transform.merge(simd, work, level, range),
                Pass::Emit { output } => {
                    let due = period_start.wrapping_add(frames - TICK_FRAMES);
                    emit(simd, pairs, &mut tails[output], due);
                }
            }
        }
    }
}

/// Takes the two periods of input that end at frame `end`. Before the first there is silence.
#[inline(always)]
fn load<'a>(
    pairs: impl Iterator<Item = (usize, &'a mut Pair)>,
    input: &mut Ring,
    end: usize,
    frames: usize,
    is_first: bool,
) {
    for (index, pair) in pairs {
        for (half, bins) in pair.iter_mut().enumerate() {
            let older = *input.vector(end.wrapping_sub(2 * frames), 2 * index + half);
            bins.re = if is_first { [0.0; Ring::LANES] } else { older };
            bins.im = *input.vector(end.wrapping_sub(frames), 2 * index + half);
        }
    }
}

/// Adds the half of the result that has not wrapped around to the output from frame `due` on.
#[inline(always)]
fn emit<'a, S: Simd>(
    simd: S,
    pairs: impl Iterator<Item = (usize, &'a mut Pair)>,
    tail: &mut Ring,
    due: usize,
) {
    for (index, pair) in pairs {
        for (half, bins) in pair.iter().enumerate() {
            let sum = tail.vector(due, 2 * index + half);
            *sum = simd.singles(sum).add(simd.singles(&bins.im)).lanes();
        }
    }
}

/// A period's work, in order. `filters` is sorted by output.
fn passes(transform: &Transform, filters: &[Filter], depths: &[usize]) -> Vec<Pass> {
    let mut passes = Vec::new();
    for input in (0..depths.len()).filter(|&input| depths[input] > 0) {
        passes.push(Pass::Load { input });
        passes.extend(transform.levels().map(|level| Pass::Split { level }));
        passes.push(Pass::Store { input });
    }
    let mut first = 0;
    for group in filters.chunk_by(|a, b| a.output == b.output) {
        let indices = first..first + group.len();
        passes.extend(indices.map(|filter| Pass::Multiply { filter, is_first: filter == first }));
        passes.push(Pass::BeginInverse);
        passes.extend(transform.levels().rev().map(|level| Pass::Merge { level }));
        passes.push(Pass::Emit { output: group[0].output });
        first += group.len();
    }
    passes
}

/// Cuts the passes into one share of about equal cost for each tick.
fn spread(passes: &[Pass], filters: &[Filter], frames: usize) -> Vec<Vec<(Pass, Range<usize>)>> {
    // For one pair, in butterflies.
    let cost = |pass: &Pass| match *pass {
        Pass::Store { .. } | Pass::BeginInverse => 4,
        Pass::Multiply { filter, .. } => 1 + filters[filter].partitions.count() as u64,
        _ => 1,
    };
    let (pairs, ticks) = (frames / BINS_PER_PAIR, frames / TICK_FRAMES);
    let total = pairs as u64 * passes.iter().map(cost).sum::<u64>();
    let mut schedule = vec![Vec::new(); ticks];
    let mut spent = 0;
    for pass in passes {
        let mut first = 0;
        while first < pairs {
            let tick = spent * ticks as u64 / total;
            let left = ((tick + 1) * total).div_ceil(ticks as u64) - spent;
            let count = (left.div_ceil(cost(pass)) as usize).min(pairs - first);
            schedule[tick as usize].push((*pass, first..first + count));
            spent += count as u64 * cost(pass);
            first += count;
        }
    }
    schedule
}
