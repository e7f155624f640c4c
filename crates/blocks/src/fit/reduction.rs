//! Takes a fit down to the lowest rate that holds the distortion.

use super::excerpt::Signals;
use lineal_signal::sinc::Sinc;
use lineal_signal::{Progress, Result, dot};

const LOWEST_RATE_HZ: f64 = 3000.0;
const SHARE_OF_DISTORTION_KEPT: f64 = 0.97;
/// Stops below the aliases that `Sinc::STREAMING` leaves in the input, which no filter could
/// explain. The model's last filter takes on its shape.
pub const OUTPUT_BAND: Sinc = Sinc { cutoff: 0.72, half_width: 24, kaiser_beta: 7.5 };
const FLAT_SHARE_OF_NYQUIST: f64 = 0.62;

/// By how much to divide the rate, given the spectrum of a linear model's error.
pub fn factor(error_spectrum: &[f64], rate_hz: f64) -> usize {
    let mut sorted = error_spectrum.to_vec();
    sorted.sort_by(f64::total_cmp);
    let noise = 2.0 * sorted[sorted.len() / 2];
    let running_sums: Vec<f64> = (error_spectrum.iter())
        .scan(0.0, |sum, power| {
            *sum += (power - noise).max(0.0);
            Some(*sum)
        })
        .collect();
    let kept = SHARE_OF_DISTORTION_KEPT * running_sums[running_sums.len() - 1];
    let band = (running_sums.partition_point(|&sum| sum < kept) + 1) as f64 / sorted.len() as f64;
    ((FLAT_SHARE_OF_NYQUIST / band).min(rate_hz / LOWEST_RATE_HZ) as usize).max(1)
}

pub fn reduced(signals: &Signals, factor: usize, progress: &Progress) -> Result<Signals> {
    let margin = OUTPUT_BAND.half_width;
    let usable = (signals.usable.iter())
        .map(|usable| {
            usable.start.div_ceil(factor) + margin..(usable.end / factor).saturating_sub(margin)
        })
        .filter(|usable| !usable.is_empty());
    Ok(Signals {
        input: decimated(&signals.input, Sinc::STREAMING, factor, progress)?,
        output: decimated(&signals.output, OUTPUT_BAND, factor, progress)?,
        usable: usable.collect(),
    })
}

pub fn decimated(
    samples: &[f64],
    sinc: Sinc,
    factor: usize,
    progress: &Progress,
) -> Result<Vec<f64>> {
    if factor == 1 {
        return Ok(samples.to_vec());
    }
    let (taps, half) = (sinc.taps(factor), sinc.half_width * factor);
    let at = |centre: usize| {
        progress.check()?;
        Ok(dot(&taps[half.saturating_sub(centre)..], &samples[centre.saturating_sub(half)..]))
    };
    (0..samples.len()).step_by(factor).map(at).collect()
}
