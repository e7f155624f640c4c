//! Recognises an exponential sweep.

use crate::recording::HIGHEST_SHARE_OF_RATE;
use crate::spectra::powers;
use crate::stimulus::sweep::OVERSHOOT;
use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::stats::{median, quantile};
use lineal_signal::{Range, peak_index, window};

/// The rise time and the range, if each frequency is played at a time that goes with its logarithm.
pub fn exponential_sweep(samples: &[f64], rate_hz: f64) -> Option<(f64, Range)> {
    // A short sweep of bass alone needs the longer frames.
    [32, 8].into_iter().find_map(|frames| sweep_in_frames(samples, rate_hz, frames))
}

fn sweep_in_frames(samples: &[f64], rate_hz: f64, frames: usize) -> Option<(f64, Range)> {
    let seconds = samples.len() as f64 / rate_hz;
    let mut fft = Fft::new(fast_size(samples.len() / frames).clamp(16, 1 << 15));
    let taper = window::hann(fft.size());
    // (time, logarithm of the strongest frequency, its share of the power)
    let points: Vec<[f64; 3]> = (1..24)
        .filter_map(|index| {
            let from = index * samples.len() / 25;
            let frame = samples.get(from..from + fft.size())?;
            let frame: Vec<f64> = frame.iter().zip(&taper).map(|(x, w)| x * w).collect();
            let power = powers(&fft.forward(&frame));
            let top = peak_index(&power);
            let near = (top - top / 4).saturating_sub(2)..(top + top / 3 + 3).min(power.len());
            let total: f64 = power[near.clone()].iter().sum();
            let bin = near.map(|n| n as f64 * power[n]).sum::<f64>() / total;
            let time = (from + fft.size() / 2) as f64 / rate_hz;
            let share = total / power.iter().sum::<f64>();
            (bin > 3.0).then(|| [time, (bin * rate_hz / fft.size() as f64).ln(), share])
        })
        .collect();
    let half = points.len() / 2;
    let slopes = points.iter().zip(&points[half..]).map(|(a, b)| (b[1] - a[1]) / (b[0] - a[0]));
    let slope = median(slopes)?;
    let origin = median(points.iter().map(|point| point[1] - slope * point[0]))?;
    let misfit = quantile(points.iter().map(|p| (p[1] - origin - slope * p[0]).abs()), 0.9)?;
    let is_pure = quantile(points.iter().map(|point| point[2]), 0.1)? > 0.95;
    let high_hz = (origin + slope * seconds).exp() / OVERSHOOT;
    let range = Range::new(origin.exp().max(1.0), high_hz.min(HIGHEST_SHARE_OF_RATE * rate_hz));
    (half >= 4 && is_pure && misfit < 0.02 && range.octaves() > 0.9).then(|| (1.0 / slope, range))
}
