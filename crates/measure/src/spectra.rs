//! Small statistics of spectra that the analyses share.

use lineal_signal::fft::{self, Fft};
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_power, power_from_db};
use lineal_signal::{Complex, Curve, Range, energy, rms, window};

pub fn powers(spectrum: &[Complex]) -> Vec<f64> {
    spectrum.iter().map(Complex::norm_sqr).collect()
}

/// A grid over all that a rate carries.
pub fn full_grid_hz(rate_hz: f64, per_octave: f64) -> Vec<f64> {
    Range::new(1.0, 0.5 * rate_hz).log_grid(per_octave)
}

/// A signal's energy spectrum, averaged over `octaves`.
pub fn smoothed(samples: &[f64], rate_hz: f64, grid_hz: &[f64], octaves: f64) -> Curve {
    let size = fft::fast_size(samples.len().max(rate_hz as usize / 2));
    let power = powers(&fft::spectrum(samples, size));
    Curve::of_power(&power, rate_hz / size as f64, grid_hz, |_| octaves)
}

/// A curve as a power at each bin of a transform.
pub fn bin_powers(curve: &Curve, rate_hz: f64, size: usize) -> Vec<f64> {
    let count = size / 2 + 1;
    let mut result = Vec::with_capacity(count);
    let mut last = (0.0, power_from_db(curve.levels_db()[0]));
    for (hz, db) in curve.points() {
        let next = (hz * size as f64 / rate_hz, power_from_db(db));
        let slope = (next.1 - last.1) / (next.0 - last.0);
        let bins = result.len()..(next.0.ceil() as usize).min(count);
        result.extend(bins.map(|bin| last.1 + slope * (bin as f64 - last.0)));
        last = next;
    }
    result.resize(count, last.1);
    result
}

/// The steady noise under a signal, as the variance of white noise of the same density. It is the
/// median over time, which a passing sweep or a short burst does not move.
pub fn noise_density(samples: &[f64], rate_hz: f64) -> Curve {
    const FRAME_SECONDS: f64 = 0.17;
    const OCTAVES: f64 = 1.0 / 3.0;
    let size = fft::fast_size(((FRAME_SECONDS * rate_hz) as usize).min(samples.len() / 4).max(8));
    let (grid_hz, bin_hz) = (full_grid_hz(rate_hz, 6.0), rate_hz / size as f64);
    let (mut fft, taper) = (Fft::new(size), window::hann(size));
    let frames: Vec<Curve> = (samples.windows(size).step_by(size / 2))
        .map(|frame| {
            let tapered: Vec<f64> = frame.iter().zip(&taper).map(|(x, w)| x * w).collect();
            Curve::of_power(&powers(&fft.forward(&tapered)), bin_hz, &grid_hz, |_| OCTAVES)
        })
        .collect();
    let levels_db = grid_hz.iter().enumerate().map(|(point, hz)| {
        // The median of a mean of n exponential variables lies 1 / 3n below their mean.
        let independent_bins = (0.12 * hz / bin_hz).max(1.0);
        let scale = energy(&taper) * (1.0 - 1.0 / (3.0 * independent_bins));
        let middle = median(frames.iter().map(|frame| power_from_db(frame.levels_db()[point])));
        db_from_power(middle.unwrap_or(0.0) / scale)
    });
    Curve::new(&grid_hz, levels_db.collect())
}

/// `frames` samples from `from` on, silent beyond the ends.
pub fn excerpt(samples: &[f64], from: isize, frames: usize) -> Vec<f64> {
    let at = |n| usize::try_from(from + n as isize).ok().and_then(|n| samples.get(n));
    (0..frames).map(|n| at(n).copied().unwrap_or(0.0)).collect()
}

/// `frames` samples from `from` on, of a signal that repeats.
pub fn wrapped(period: &[f64], from: isize, frames: usize) -> Vec<f64> {
    let first = from.rem_euclid(period.len() as isize) as usize;
    period.iter().cycle().skip(first).take(frames).copied().collect()
}

pub fn remove_mean(samples: &mut [f64]) {
    let mean = samples.iter().sum::<f64>() / samples.len().max(1) as f64;
    samples.iter_mut().for_each(|sample| *sample -= mean);
}

/// The RMS without the offset.
pub fn swing(samples: &[f64]) -> f64 {
    let mut samples = samples.to_vec();
    remove_mean(&mut samples);
    rms(&samples)
}

/// Fades `share` of the length at each end.
pub fn taper(samples: &mut [f64], share: f64) {
    let frames = (share * samples.len() as f64) as usize;
    window::fade_in(samples, frames);
    window::fade_out(samples, frames);
}
