//! Where the direct sound is in an impulse response.

use crate::stats::median;
use crate::{peak, peak_index};

/// A direct sound weaker than this share of the strongest arrival is not looked for.
const FAINTEST_SHARE: f64 = 0.05;
/// Gaussian noise does not reach ten times its median size, which is 6.7 standard deviations.
const NOISE_CREST: f64 = 10.0;

/// The first sample that reaches `share` of the peak. ISO 3382-1 takes a tenth.
pub fn first_reaching(samples: &[f64], share: f64) -> usize {
    let threshold = share * peak(samples);
    samples.iter().position(|sample| sample.abs() >= threshold).unwrap_or(0)
}

/// The first arrival that stands clear of the noise ahead of the peak, for a response that may be
/// noisy and starts with plenty of that noise.
pub fn first_above_noise(samples: &[f64]) -> usize {
    let Some(noise) = median(samples[..peak_index(samples)].iter().map(|x| x.abs())) else {
        return 0;
    };
    first_reaching(samples, (NOISE_CREST * noise / peak(samples)).clamp(FAINTEST_SHARE, 1.0))
}
