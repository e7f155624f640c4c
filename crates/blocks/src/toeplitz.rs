//! The equations of a least-squares filter, whose matrix is an autocorrelation.

use crate::signals::{add_scaled, mean};
use lineal_signal::fft::{Fft, convolve, fast_size};
use lineal_signal::{Progress, Result, dot, window};

const CONJUGATE_STEPS: usize = 40;

/// Levinson's recursion, which raises a linear predictor's order one step at a time.
pub struct Predictor<'a> {
    autocorrelation: &'a [f64],
    forward: Vec<f64>,
    /// `forward` reversed. It grows towards the front, so that neither needs to be moved.
    backward: Vec<f64>,
    order: usize,
    error: f64,
}

impl<'a> Predictor<'a> {
    pub fn new(autocorrelation: &'a [f64]) -> Self {
        let length = autocorrelation.len();
        let (mut forward, mut backward) = (vec![0.0; length], vec![0.0; length]);
        (forward[0], backward[length - 1]) = (1.0, 1.0);
        Self { autocorrelation, forward, backward, order: 0, error: autocorrelation[0] }
    }

    /// A filter whose output is uncorrelated with that of every lower order, and its energy.
    pub fn innovation(&self) -> (&[f64], f64) {
        (&self.backward[self.backward.len() - 1 - self.order..], self.error)
    }

    /// Fails at the last lag, and where rounding has left nothing to predict.
    pub fn raise(&mut self) -> bool {
        let reflection = -dot(self.innovation().0, &self.autocorrelation[1..]) / self.error;
        let can_rise = self.order + 1 < self.forward.len() && reflection.abs() < 1.0;
        if can_rise {
            self.order += 1;
            let first = self.backward.len() - 1 - self.order;
            for (forward, backward) in self.forward.iter_mut().zip(&mut self.backward[first..]) {
                (*forward, *backward) =
                    (*forward + reflection * *backward, *backward + reflection * *forward);
            }
            self.error *= 1.0 - reflection * reflection;
        }
        can_rise
    }
}

/// The matrix times `taps`, which are as many as its lags.
pub fn times(autocorrelation: &[f64], taps: &[f64]) -> Vec<f64> {
    let both_sides: Vec<f64> =
        autocorrelation.iter().rev().chain(&autocorrelation[1..]).copied().collect();
    convolve(&both_sides, taps)[taps.len() - 1..][..taps.len()].to_vec()
}

/// The exact solution, in a time that grows with the square of the length.
pub fn solve(autocorrelation: &[f64], correlation: &[f64]) -> Vec<f64> {
    let mut taps = vec![0.0; correlation.len()];
    let mut predictor = Predictor::new(autocorrelation);
    while predictor.error > 0.0 {
        let (innovation, energy) = predictor.innovation();
        add_scaled(&mut taps, dot(innovation, correlation) / energy, innovation);
        if !predictor.raise() {
            break;
        }
    }
    taps
}

/// Brings `taps` nearer to the solution by conjugate gradients, for filters too long for `solve`.
pub fn refine(
    autocorrelation: &[f64],
    correlation: &[f64],
    taps: &mut [f64],
    progress: &Progress,
) -> Result<()> {
    let mut fft = Fft::new(fast_size(2 * taps.len()));
    let powers = power_of(autocorrelation, &mut fft);
    let inverse_powers = smooth_inverse_power(autocorrelation, &mut fft);
    let mut filtered = |samples: &[f64], gains: &[f64]| {
        let mut bins = fft.forward(samples);
        bins.iter_mut().zip(gains).for_each(|(bin, gain)| *bin *= gain);
        let mut result = vec![0.0; samples.len()];
        fft.inverse_into(&bins, &mut result);
        result
    };
    let mut residual = correlation.to_vec();
    add_scaled(&mut residual, -1.0, &filtered(taps, &powers));
    let (mut direction, mut last_size) = (vec![0.0; taps.len()], 1.0);
    for _ in 0..CONJUGATE_STEPS {
        progress.check()?;
        let mut next = filtered(&residual, &inverse_powers);
        let size = dot(&next, &residual);
        add_scaled(&mut next, size / last_size, &direction);
        let image = filtered(&next, &powers);
        let length = size / dot(&next, &image);
        if !length.is_finite() {
            break;
        }
        add_scaled(taps, length, &next);
        add_scaled(&mut residual, -length, &image);
        (direction, last_size) = (next, size);
    }
    Ok(())
}

fn power_of(autocorrelation: &[f64], fft: &mut Fft) -> Vec<f64> {
    fft.forward(autocorrelation).iter().map(|bin| 2.0 * bin.re - autocorrelation[0]).collect()
}

/// Tapers by a Hann window's own autocorrelation, which keeps the power positive and leaks little.
fn smooth_inverse_power(autocorrelation: &[f64], fft: &mut Fft) -> Vec<f64> {
    let mut bins = fft.forward(&window::hann(autocorrelation.len()));
    bins.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
    let taper = fft.inverse(&bins);
    let tapered: Vec<f64> = autocorrelation.iter().zip(taper).map(|(lag, t)| lag * t).collect();
    let powers = power_of(&tapered, fft);
    let floor = 1e-6 * mean(&powers);
    powers.iter().map(|power| power.max(floor).recip()).collect()
}
