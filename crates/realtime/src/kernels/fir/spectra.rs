//! The spectra of a filter's partitions and of past input, and the sum of their products.

use super::transform::{BINS_PER_PAIR, Bins, Held, Pair, Transform};
use super::{Ring, playable};
use crate::kernels::simd::{Kernel, Simd, Vector};

/// Several spectra, stored pair by pair, so that summing over them reads memory straight through.
pub struct Spectra {
    pairs: Vec<Pair>,
    count: usize,
}

impl Spectra {
    pub fn silent(transform: &Transform, count: usize) -> Self {
        Self { pairs: vec![Pair::default(); transform.pairs() * count], count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The pair at `index` of every spectrum.
    #[inline(always)]
    pub fn at(&self, index: usize) -> &[Pair] {
        &self.pairs[index * self.count..][..self.count]
    }

    #[inline(always)]
    pub fn pair_mut(&mut self, spectrum: usize, index: usize) -> &mut Pair {
        &mut self.pairs[index * self.count + spectrum]
    }
}

/// Fills `spectra` with the partitions of `taps`, scaled to undo the transforms' gain.
pub struct Partition<'a> {
    pub transform: &'a Transform,
    pub taps: &'a [f64],
    pub spectra: &'a mut Spectra,
}

impl Kernel for Partition<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let pairs = self.transform.pairs();
        let frames = pairs * BINS_PER_PAIR;
        let scale = 1.0 / frames as f32;
        let mut work = vec![Bins::default(); 2 * pairs];
        for (spectrum, taps) in self.taps.chunks(frames).enumerate() {
            work.fill(Bins::default());
            for (index, &tap) in taps.iter().enumerate() {
                work[index / Ring::LANES].re[index % Ring::LANES] = playable(tap) * scale;
            }
            for level in self.transform.levels() {
                self.transform.split(simd, &mut work, level, 0..pairs);
            }
            for (index, pair) in work.as_chunks().0.iter().enumerate() {
                self.transform.finish(simd, index, pair, self.spectra.pair_mut(spectrum, index));
            }
        }
    }
}

/// Adds to `sum` each partition of `filter` times the input that is as old as it is late. `past`
/// is a ring that grows older from `newest` on.
#[inline(always)]
pub fn add_products<S: Simd>(
    simd: S,
    sum: &mut Pair,
    filter: &[Pair],
    past: &[Pair],
    newest: usize,
) {
    let (older, newer) = past.split_at(newest);
    let (early, late) = filter.split_at(newer.len().min(filter.len()));
    let zero = simd.splat(0.0);
    let mut sums = [Products { re_re: zero, im_im: zero, re_im: zero, im_re: zero }; 2];
    add_run(simd, &mut sums, early, newer);
    add_run(simd, &mut sums, late, older);
    sum[0].store(sums[0].added_to(sum[0].load(simd)));
    sum[1].store(sums[1].added_to(sum[1].load(simd)));
}

#[inline(always)]
fn add_run<S: Simd>(simd: S, sums: &mut [Products<S::Singles>; 2], filter: &[Pair], past: &[Pair]) {
    for (gain, input) in filter.iter().zip(past) {
        sums[0].add(gain[0].load(simd), input[0].load(simd));
        sums[1].add(gain[1].load(simd), input[1].load(simd));
    }
}

/// The four real sums of a complex one, kept apart so that no addition waits for another.
#[derive(Clone, Copy)]
struct Products<V> {
    re_re: V,
    im_im: V,
    re_im: V,
    im_re: V,
}

impl<V: Vector> Products<V> {
    #[inline(always)]
    fn add(&mut self, a: Held<V>, b: Held<V>) {
        self.re_re = self.re_re.add_product(a.re, b.re);
        self.im_im = self.im_im.add_product(a.im, b.im);
        self.re_im = self.re_im.add_product(a.re, b.im);
        self.im_re = self.im_re.add_product(a.im, b.re);
    }

    #[inline(always)]
    fn added_to(self, sum: Held<V>) -> Held<V> {
        Held {
            re: sum.re.add(self.re_re.sub(self.im_im)),
            im: sum.im.add(self.re_im.add(self.im_re)),
        }
    }
}
