//! The long FIR filter that best turns one signal into another: loudspeaker and room in one.
//!
//! The normal equations are Toeplitz but for the signals' two ends. Conjugate gradients solve them
//! with transforms of twice the filter's length, however long the signals are.

use lineal_signal::fft::{self, Fft, fast_size};
use lineal_signal::{Complex, Progress, Result, dot};

const LONGEST_SECONDS: f64 = 0.85;
/// Each tap is decided by at least so many samples.
const FRAMES_PER_TAP: usize = 6;
/// Where the input is weaker than this share of its mean density, the filter falls silent.
const RIDGE_SHARE: f64 = 1e-6;
const MOST_STEPS: usize = 80;
/// The descent ends when what is left to gain is this share of the signal's energy.
const PRECISION: f64 = 1e-9;

/// `input` through `path`, as long as the input.
pub fn through(path: &[f64], input: &[f64]) -> Vec<f64> {
    let mut heard = fft::convolve(input, path);
    heard.truncate(input.len());
    heard
}

/// The first samples of `heard` are left out, as they depend on input from before the start.
pub fn solve(input: &[f64], heard: &[f64], rate_hz: f64, progress: &Progress) -> Result<Vec<f64>> {
    let taps = ((LONGEST_SECONDS * rate_hz) as usize).min(input.len() / FRAMES_PER_TAP).max(1);
    let mut gram = Gram::new(input, taps, progress)?;
    let mut residual = correlation(&mut gram.fft, input, heard, taps, taps, progress)?;
    let mut path = vec![0.0; taps];
    let mut direction = gram.roughly_divide(&residual);
    let mut left = dot(&residual, &direction);
    let enough = PRECISION * left;
    for _ in 0..MOST_STEPS {
        progress.check()?;
        let product = gram.times(&direction);
        let length = left / dot(&direction, &product);
        if left <= enough || !length.is_finite() {
            break;
        }
        path.iter_mut().zip(&direction).for_each(|(tap, along)| *tap += length * along);
        residual.iter_mut().zip(&product).for_each(|(value, part)| *value -= length * part);
        let scaled = gram.roughly_divide(&residual);
        let before = std::mem::replace(&mut left, dot(&residual, &scaled));
        direction
            .iter_mut()
            .zip(scaled)
            .for_each(|(along, new)| *along = new + left / before * *along);
    }
    Ok(path)
}

fn product(a: &[Complex], b: &[Complex]) -> Vec<Complex> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// The sum of `later[n] * input[n - lag]` over n from `first` on, for each lag below `taps`.
fn correlation(
    fft: &mut Fft,
    input: &[f64],
    later: &[f64],
    first: usize,
    taps: usize,
    progress: &Progress,
) -> Result<Vec<f64>> {
    let hop = fft.size() - taps;
    let mut sum = vec![Complex::ZERO; fft.bin_count()];
    for start in (0..input.len()).step_by(hop) {
        progress.check()?;
        let early = fft.forward(&input[start..input.len().min(start + hop)]);
        let mut late = later[start..later.len().min(start + fft.size())].to_vec();
        late.iter_mut().take(first.saturating_sub(start)).for_each(|sample| *sample = 0.0);
        for ((sum, early), late) in sum.iter_mut().zip(early).zip(fft.forward(&late)) {
            *sum += early.conj() * late;
        }
    }
    let mut lags = fft.inverse(&sum);
    lags.truncate(taps);
    Ok(lags)
}

/// The matrix of the normal equations.
struct Gram {
    fft: Fft,
    taps: usize,
    toeplitz: Vec<Complex>,
    /// The spectra of the input's first and last `taps` samples.
    ends: [Vec<Complex>; 2],
    /// One over the input's smoothed power spectrum.
    whitening: Vec<Complex>,
}

impl Gram {
    fn new(input: &[f64], taps: usize, progress: &Progress) -> Result<Self> {
        let mut fft = Fft::new(fast_size(2 * taps));
        let mut lags = correlation(&mut fft, input, input, 0, taps, progress)?;
        lags[0] = lags[0] * (1.0 + RIDGE_SHARE) + f64::MIN_POSITIVE;
        let mut even_spectrum = |lags: &[f64]| -> Vec<Complex> {
            fft.forward(lags).iter().map(|bin| (2.0 * bin.re - lags[0]).into()).collect()
        };
        let toeplitz = even_spectrum(&lags);
        // A triangular window keeps the spectrum positive.
        lags.iter_mut().enumerate().for_each(|(n, lag)| *lag *= 1.0 - n as f64 / taps as f64);
        let whitening = even_spectrum(&lags).iter().map(|power| power.re.recip().into()).collect();
        let ends = [&input[..taps], &input[input.len() - taps..]].map(|end| fft.forward(end));
        Ok(Self { fft, taps, toeplitz, ends, whitening })
    }

    fn times(&mut self, filter: &[f64]) -> Vec<f64> {
        let spectrum = self.fft.forward(filter);
        let mut total = product(&spectrum, &self.toeplitz);
        // The Toeplitz form also counts the output while the filter fills, and while it rings out.
        let kept_rows = [self.taps..self.fft.size(), 0..self.taps];
        for (end, kept) in self.ends.iter().zip(kept_rows) {
            let mut surplus = self.fft.inverse(&product(&spectrum, end));
            surplus[kept].fill(0.0);
            for ((total, end), surplus) in total.iter_mut().zip(end).zip(self.fft.forward(&surplus))
            {
                *total -= end.conj() * surplus;
            }
        }
        self.first_taps(&total)
    }

    fn roughly_divide(&mut self, values: &[f64]) -> Vec<f64> {
        let spectrum = product(&self.fft.forward(values), &self.whitening);
        self.first_taps(&spectrum)
    }

    fn first_taps(&mut self, spectrum: &[Complex]) -> Vec<f64> {
        let mut taps = vec![0.0; self.taps];
        self.fft.inverse_into(spectrum, &mut taps);
        taps
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lineal_signal::units::error_db;
    use lineal_signal::{Random, Section};

    #[test]
    fn recovers_a_filter_from_coloured_noise_that_is_cut_at_both_ends() {
        let mut random = Random::new(2);
        let (mut input, truth) = (random.noise(6000, 1.0), random.noise(400, 1.0));
        Section { a1: -0.9, ..Section::gain(1.0) }.filter(&mut input);
        let heard = through(&truth, &input);
        let found = solve(&input[1000..], &heard[1000..], 1000.0, &Progress::default()).unwrap();
        assert!(error_db(&found, &truth) < -60.0, "{} dB", error_db(&found, &truth));
    }
}
