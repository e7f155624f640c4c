//! Splits a response into overlapping octaves that add up to it.

use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::{Complex, Range, window};

pub struct Octaves {
    pub centres_hz: Vec<f64>,
    fft: Fft,
    rate_hz: f64,
}

impl Octaves {
    /// For signals of up to `frames`.
    pub fn new(range: Range, rate_hz: f64, frames: usize) -> Self {
        let low_hz = range.low_hz.max(20f64.min(0.5 * range.high_hz));
        let centres_hz = Range::new(low_hz, range.high_hz).log_grid(1.0);
        Self { centres_hz, fft: Fft::new(fast_size(frames + frames / 4)), rate_hz }
    }

    pub fn size(&self) -> usize {
        self.fft.size()
    }

    pub fn spectrum(&mut self, samples: &[f64]) -> Vec<Complex> {
        self.fft.forward(samples)
    }

    /// The first `frames` of one octave.
    pub fn part(&mut self, index: usize, spectrum: &[Complex], frames: usize) -> Vec<f64> {
        let mut bins = vec![Complex::ZERO; spectrum.len()];
        self.shares(index).for_each(|(n, share)| bins[n] = spectrum[n] * share);
        let mut samples = self.fft.inverse(&bins);
        samples.truncate(frames);
        samples
    }

    /// The power that one octave passes of noise with this density at each bin.
    pub fn noise_power(&self, index: usize, density: impl Fn(usize) -> f64) -> f64 {
        let total: f64 = self.shares(index).map(|(n, share)| share * share * density(n)).sum();
        2.0 * total / self.size() as f64
    }

    /// The bins of one octave with its share of each. All octaves' shares add up to one.
    fn shares(&self, index: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        let bin = |hz: f64| hz / self.rate_hz * self.size() as f64;
        let below = index.checked_sub(1).map(|n| bin(self.centres_hz[n]));
        let above = self.centres_hz.get(index + 1).copied().map(bin);
        let (centre, bins) = (bin(self.centres_hz[index]), self.fft.bin_count());
        let span = below.map_or(0, |bin| bin as usize)
            ..above.map_or(bins, |bin| bins.min(bin as usize + 1));
        span.map(move |bin| {
            let neighbour = if (bin as f64) < centre { below } else { above };
            (bin, neighbour.map_or(1.0, |end| window::ramp((bin as f64 - end) / (centre - end))))
        })
    }
}
