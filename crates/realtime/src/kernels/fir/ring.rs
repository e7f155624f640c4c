//! Samples addressed by the running count of frames, which may wrap.

use crate::kernels::simd::F32x8;
use std::ops::Range;

#[derive(Clone)]
pub struct Ring(Vec<Aligned>);

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Aligned(F32x8);

impl Ring {
    pub const LANES: usize = 8;

    /// `frames` is a power of two, at least [`Self::LANES`].
    pub fn new(frames: usize) -> Self {
        Self(vec![Aligned::default(); frames / Self::LANES])
    }

    /// Those of these frames that lie in the first turn.
    pub fn clear(&mut self, frames: Range<usize>) {
        let index = |frame: usize| (frame / Self::LANES).min(self.0.len());
        let vectors = index(frames.start)..index(frames.end);
        self.0[vectors].fill(Aligned::default());
    }

    /// The vector that is `offset` vectors after the one that holds `frame`.
    #[inline(always)]
    pub fn vector(&mut self, frame: usize, offset: usize) -> &mut F32x8 {
        let index = (frame / Self::LANES + offset) & (self.0.len() - 1);
        &mut self.0[index].0
    }
}
