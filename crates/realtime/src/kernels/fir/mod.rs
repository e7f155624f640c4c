//! Zero-latency convolution with non-uniform partitions, all on the calling thread.
//!
//! The first 64 taps are applied directly. The rest are cut into partitions of 64, 512, 4,096...
//! taps, each size a [`Stage`] of overlap-save convolution. Every 64 frames (a tick) each stage
//! does an equal share of its work, so a block costs about the same as any other of its length.

mod cache;
mod head;
mod ring;
mod spectra;
mod stage;
mod transform;

pub use cache::PartitionCache;

use super::simd::Instructions;
use head::{AddHead, Head, Recent, TICK_VECTORS};
use lineal_profile::Fir;
use lineal_profile::graph::PlayedFir;
use ring::Ring;
use stage::{Stage, Tick};
use std::sync::Arc;

const TICK_FRAMES: usize = 64;
/// From one stage's partition size to the next.
const GROWTH: usize = 8;
/// Up to this many partitions cost less than the transforms of a further stage.
const MAX_PARTITIONS: usize = 36;
/// Smaller taps are 400 dB down, and their products would be denormal.
const SMALLEST_TAP: f64 = 1e-20;

fn playable(tap: f64) -> f32 {
    if tap.abs() < SMALLEST_TAP { 0.0 } else { tap as f32 }
}

#[derive(Clone)]
pub struct Path {
    pub input: usize,
    pub output: usize,
    /// Its taps play as they stand: their rate and lead are the caller's business.
    pub fir: Arc<PlayedFir>,
}

impl Path {
    pub fn of_taps(input: usize, output: usize, taps: Vec<f64>) -> Self {
        let fir = Fir { rate_hz: 0.0, lead_frames: 0, minimum_phase: false, taps };
        Self { input, output, fir: PlayedFir::new(Arc::new(fir)) }
    }
}

/// One FIR filter.
pub struct Convolver(FirMatrix);

impl Convolver {
    pub fn new(taps: &[f64]) -> Self {
        Self(FirMatrix::new(1, &[Path::of_taps(0, 0, taps.to_vec())]))
    }

    /// Overwrites `output`, which is as long as `input`.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        let frames = input.len().min(output.len());
        output[..frames].copy_from_slice(&input[..frames]);
        self.0.process(&mut [&mut output[..frames]]);
    }

    pub fn reset(&mut self) {
        self.0.reset();
    }
}

/// FIR filters from any input to any output.
pub struct FirMatrix {
    instructions: Instructions,
    /// Sorted by output.
    heads: Vec<Head>,
    stages: Vec<Stage>,
    recent: Vec<Recent>,
    /// For each channel, the input that the stages have yet to read.
    inputs: Vec<Ring>,
    /// For each channel, the output that the stages have made ahead of time.
    tails: Vec<Ring>,
    /// Frames since the last reset; it may wrap.
    now: usize,
    /// How much of the tails has been cleared since the last reset.
    cleared_frames: usize,
}

impl FirMatrix {
    /// Paths beyond `channels` are left out.
    pub fn new(channels: usize, paths: &[Path]) -> Self {
        Self::cached(channels, paths, &mut PartitionCache::default())
    }

    pub fn cached(channels: usize, paths: &[Path], cache: &mut PartitionCache) -> Self {
        Self::with_instructions(channels, paths, cache, Instructions::best())
    }

    pub(super) fn with_instructions(
        channels: usize,
        paths: &[Path],
        cache: &mut PartitionCache,
        instructions: Instructions,
    ) -> Self {
        let fits = |path: &&Path| path.input < channels && path.output < channels;
        let paths: Vec<Path> = paths.iter().filter(fits).cloned().collect();
        let channels = paths.iter().map(|path| path.input.max(path.output) + 1).max().unwrap_or(0);
        let mut heads: Vec<Head> = paths.iter().map(Head::new).collect();
        heads.sort_by_key(|head| head.output);
        let stages = stages(&paths, cache, instructions);
        let longest_period = stages.last().map_or(TICK_FRAMES, Stage::frames);
        Self {
            instructions,
            heads,
            stages,
            recent: vec![[0.0; 2 * TICK_FRAMES]; channels],
            // A stage may read two periods of input as late as the end of the third.
            inputs: vec![Ring::new(4 * longest_period); channels],
            tails: vec![Ring::new(2 * longest_period); channels],
            now: 0,
            cleared_frames: usize::MAX,
        }
    }

    /// Filters in place. An output with no path passes untouched, and a missing input is silent.
    pub fn process(&mut self, channels: &mut [&mut [f32]]) {
        let total = channels.iter().map(|channel| channel.len()).min().unwrap_or(0);
        let mut done = 0;
        while done < total && !self.heads.is_empty() {
            let frames = (TICK_FRAMES - self.now % TICK_FRAMES).min(total - done);
            self.play(channels, done, frames);
            if self.now.is_multiple_of(TICK_FRAMES) {
                self.tick();
            }
            done += frames;
        }
    }

    /// Costs the same for any length: old sound is passed over, or cleared just before it is reached.
    pub fn reset(&mut self) {
        self.stages.iter_mut().for_each(Stage::reset);
        self.recent.fill([0.0; 2 * TICK_FRAMES]);
        (self.now, self.cleared_frames) = (0, 0);
        self.clear_tails(TICK_FRAMES);
    }

    fn clear_tails(&mut self, frames: usize) {
        let (start, end) = (self.cleared_frames, self.cleared_frames.saturating_add(frames));
        self.tails.iter_mut().for_each(|tail| tail.clear(start..end));
        self.cleared_frames = end;
    }

    /// Filters `frames` frames from `offset` on, which all lie in the present tick.
    fn play(&mut self, channels: &mut [&mut [f32]], offset: usize, frames: usize) {
        let start = self.now % TICK_FRAMES;
        let end = start + frames;
        for (index, recent) in self.recent.iter_mut().enumerate() {
            let arriving = &mut recent[TICK_FRAMES..][start..end];
            match channels.get(index) {
                Some(channel) => arriving.copy_from_slice(&channel[offset..][..frames]),
                None => arriving.fill(0.0),
            }
        }
        for heads in self.heads.chunk_by(|a, b| a.output == b.output) {
            let output = heads[0].output;
            let mut sums = [[0.0; Ring::LANES]; TICK_VECTORS];
            for (index, sum) in sums.iter_mut().enumerate() {
                *sum = *self.tails[output].vector(self.now - start, index);
            }
            for head in heads {
                let recent = &self.recent[head.input];
                self.instructions.run(AddHead {
                    head,
                    recent,
                    sums: &mut sums,
                    frames: start..end,
                });
            }
            if let Some(channel) = channels.get_mut(output) {
                channel[offset..][..frames].copy_from_slice(&sums.as_flattened()[start..end]);
            }
        }
        self.now = self.now.wrapping_add(frames);
    }

    fn tick(&mut self) {
        let ended = self.now.wrapping_sub(TICK_FRAMES);
        for (channel, recent) in self.recent.iter_mut().enumerate() {
            recent.copy_within(TICK_FRAMES.., 0);
            for (index, &samples) in recent[TICK_FRAMES..].as_chunks().0.iter().enumerate() {
                *self.inputs[channel].vector(ended, index) = samples;
                *self.tails[channel].vector(ended, index) = [0.0; Ring::LANES];
            }
        }
        // The stages write no further than three times as far as has been played since a reset.
        self.clear_tails(4 * TICK_FRAMES);
        for stage in &mut self.stages {
            let (inputs, tails) = (&mut self.inputs, &mut self.tails);
            self.instructions.run(Tick { stage, now: self.now, inputs, tails });
        }
    }
}

fn stages(paths: &[Path], cache: &mut PartitionCache, instructions: Instructions) -> Vec<Stage> {
    let longest = paths.iter().map(|path| path.fir.taps.len()).max().unwrap_or(0);
    let mut stages = Vec::new();
    let (mut frames, mut end) = (TICK_FRAMES, TICK_FRAMES);
    while end < longest {
        let is_last = longest - end <= MAX_PARTITIONS * frames;
        end = if is_last { longest } else { Stage::first_tap(GROWTH * frames) };
        stages.push(Stage::new(frames, end, paths, cache, instructions));
        frames *= GROWTH;
    }
    stages
}
