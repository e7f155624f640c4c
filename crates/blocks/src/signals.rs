//! Small operations on whole signals.

use lineal_signal::fft::Fft;
use lineal_signal::{Complex, energy, window};

pub fn add_scaled(sum: &mut [f64], gain: f64, part: &[f64]) {
    sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += gain * part);
}

pub fn scaled(samples: &[f64], gain: f64) -> Vec<f64> {
    samples.iter().map(|sample| gain * sample).collect()
}

pub fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len().max(1) as f64
}

/// A filter that only delays.
pub fn impulse(taps: usize, delay_frames: usize) -> Vec<f64> {
    (0..taps).map(|tap| f64::from(tap == delay_frames)).collect()
}

/// `frames` samples, later by `delay_frames` and silent where `samples` has none.
pub fn delayed(samples: &[f64], delay_frames: isize, frames: usize) -> Vec<f64> {
    let mut moved = vec![0.0; frames];
    let from = (-delay_frames).clamp(0, samples.len() as isize) as usize;
    let to = delay_frames.clamp(0, frames as isize) as usize;
    add_scaled(&mut moved[to..], 1.0, &samples[from..]);
    moved
}

/// Welch's estimate at bins 0 to `size / 2`. White noise reads as its variance.
pub fn power_spectrum(samples: &[f64], size: usize) -> Vec<f64> {
    let (mut fft, hann) = (Fft::new(size), window::hann(size));
    let mut bins = vec![Complex::ZERO; fft.bin_count()];
    let mut power = vec![0.0; bins.len()];
    let mut windowed = Vec::with_capacity(size);
    let gain = (size / 2) as f64 / (samples.len() as f64 * energy(&hann));
    for start in (0..samples.len()).step_by(size / 2) {
        windowed.clear();
        windowed.extend(samples[start..].iter().zip(&hann).map(|(sample, hann)| sample * hann));
        fft.forward_into(&windowed, &mut bins);
        power.iter_mut().zip(&bins).for_each(|(power, bin)| *power += gain * bin.norm_sqr());
    }
    power
}
