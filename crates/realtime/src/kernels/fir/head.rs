//! The first taps of a filter, applied directly so that no sample waits for a block.

use super::{Path, Ring, TICK_FRAMES, playable};
use crate::kernels::simd::{F32x8, Kernel, Simd, Vector};
use std::ops::Range;

const LANES: usize = Ring::LANES;
pub const TICK_VECTORS: usize = TICK_FRAMES / LANES;

/// The last tick's input, then this tick's as far as it has come.
pub type Recent = [f32; 2 * TICK_FRAMES];

pub struct Head {
    pub input: usize,
    pub output: usize,
    taps: Vec<f32>,
}

impl Head {
    pub fn new(path: &Path) -> Self {
        let taps = path.fir.taps.iter().take(TICK_FRAMES).map(|&tap| playable(tap)).collect();
        Self { input: path.input, output: path.output, taps }
    }
}

/// Adds a head's output to this tick's `sums`, over `frames`; other frames may get anything.
/// Every frame is summed in the same order, wherever the block's edges are.
pub struct AddHead<'a> {
    pub head: &'a Head,
    pub recent: &'a Recent,
    pub sums: &'a mut [F32x8; TICK_VECTORS],
    pub frames: Range<usize>,
}

impl Kernel for AddHead<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        const HALF: usize = TICK_VECTORS / 2;
        let (first, last) = (self.frames.start / LANES, (self.frames.end - 1) / LANES);
        if last - first < HALF {
            self.add_vectors::<S, HALF>(simd, first.min(HALF));
        } else {
            self.add_vectors::<S, TICK_VECTORS>(simd, 0);
        }
    }
}

impl AddHead<'_> {
    /// Several vectors at a time, so that no addition waits for the one before.
    #[inline(always)]
    fn add_vectors<S: Simd, const COUNT: usize>(self, simd: S, first: usize) {
        let mut parts = [simd.splat(0.0); COUNT];
        let span = &self.recent[first * LANES..][..TICK_FRAMES + COUNT * LANES];
        for (&tap, delayed) in self.head.taps.iter().zip(span.windows(COUNT * LANES).rev()) {
            let (tap, delayed) = (simd.splat(tap), delayed.as_chunks().0);
            for (part, samples) in parts.iter_mut().zip(delayed) {
                *part = part.add_product(tap, simd.singles(samples));
            }
        }
        for (sum, part) in self.sums[first..][..COUNT].iter_mut().zip(&parts) {
            *sum = simd.singles(sum).add(*part).lanes();
        }
    }
}
