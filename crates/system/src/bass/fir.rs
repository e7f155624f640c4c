//! Feeds with an FIR filter after what they have: an impulse, and taps at the field's low rate.
//!
//! Each tap is a cubic B-spline, so the filter is known exactly at any sample rate, starts no
//! earlier than its latency, and leaves the frequencies above the bass as they are.

use super::descent::Feeds;
use super::field::Field;
use lineal_signal::fft::{self, Fft};
use lineal_signal::units::frames_from_ms;
use lineal_signal::{Complex, window};
use std::f64::consts::PI;

const LENGTH_MS: f64 = 420.0;
/// A cubic B-spline reaches this many taps to each side.
const REACH: usize = 2;
const FIRST_SCALE: f64 = 0.1;
const SCALE_HALVES_MS: f64 = 60.0;
/// What the mean square of the taps' spectrum costs everywhere, and further outside the range.
const RESTRAINT: (f64, f64) = (0.01, 0.1);

#[derive(Clone)]
pub(super) struct Fir {
    base: Vec<Vec<Complex>>,
    /// Each subwoofer's taps in turn, each over its scale.
    parameters: Vec<f64>,
    /// Late taps move less, which leads the descent to short filters.
    scales: Vec<f64>,
    /// The first tap's spectrum.
    kernel: Vec<Complex>,
    /// What the square of the taps' spectrum costs, so that they do little outside the range.
    restraint: Vec<f64>,
    rate_hz: f64,
    latency_ms: f64,
}

impl Fir {
    /// For the first `count` of the feeds. It starts as no filter at all. The field must be whole.
    pub fn new(base: Vec<Vec<Complex>>, count: usize, field: &Field, latency_ms: f64) -> Self {
        let rate_hz = field.rate_hz();
        let first_ms = 1000.0 * REACH as f64 / rate_hz - latency_ms;
        let scale = |tap: usize| {
            let ms = first_ms + 1000.0 * tap as f64 / rate_hz;
            (1.0 + ms.abs() / SCALE_HALVES_MS).recip() * FIRST_SCALE
        };
        let scales: Vec<f64> = (0..frames_from_ms(LENGTH_MS, rate_hz)).map(scale).collect();
        let bins_hz = &field.hz[..field.paths[0][0].len()];
        let spline = |(&hz, delay): (&f64, Complex)| {
            let angle = PI * hz / rate_hz;
            delay * (angle.sin() / angle).powi(4)
        };
        let (inside, outside) = RESTRAINT;
        let restraint = |&hz: &f64| {
            let octaves = (field.range.low_hz / hz).max(hz / field.range.high_hz).log2();
            (inside + outside * window::ramp(2.0 * octaves)) / bins_hz.len() as f64
        };
        Self {
            base,
            parameters: vec![0.0; count * scales.len()],
            kernel: bins_hz.iter().zip(field.delay(first_ms)).map(spline).collect(),
            restraint: bins_hz.iter().map(restraint).collect(),
            scales,
            rate_hz,
            latency_ms,
        }
    }

    fn low_rate_taps(&self, subwoofer: usize) -> Vec<f64> {
        let own = &self.parameters[subwoofer * self.scales.len()..];
        own.iter().zip(&self.scales).map(|(parameter, scale)| parameter * scale).collect()
    }

    /// The filter at a sample rate, and its lead.
    pub fn taps(&self, subwoofer: usize, rate_hz: f64) -> (Vec<f64>, usize) {
        let (low, step) = (self.low_rate_taps(subwoofer), self.rate_hz / rate_hz);
        let lead = (self.latency_ms * rate_hz / 1000.0) as usize;
        let start = self.latency_ms * self.rate_hz / 1000.0 - lead as f64 * step - REACH as f64;
        let at = |frame: usize| {
            let position = start + frame as f64 * step;
            let near = low.iter().enumerate().skip((position - 1.0) as usize).take(2 * REACH);
            step * near.map(|(tap, value)| value * spline(position - tap as f64)).sum::<f64>()
        };
        let frames = ((low.len() + 2 * REACH) as f64 / step) as usize;
        let mut taps: Vec<f64> = (0..frames).map(at).collect();
        taps[lead] += 1.0;
        (taps, lead)
    }
}

fn spline(distance: f64) -> f64 {
    let cube = |reach: f64| (reach - distance.abs()).max(0.0).powi(3);
    (cube(2.0) - 4.0 * cube(1.0)) / 6.0
}

impl Feeds for Fir {
    fn parameters(&mut self) -> &mut Vec<f64> {
        &mut self.parameters
    }

    fn spectra(&self, _: &Field) -> Vec<Vec<Complex>> {
        let mut spectra = self.base.clone();
        let count = self.parameters.len() / self.scales.len();
        for (subwoofer, bins) in spectra.iter_mut().enumerate().take(count) {
            let taps = fft::spectrum(&self.low_rate_taps(subwoofer), 2 * self.kernel.len());
            let filter = taps[1..].iter().zip(&self.kernel).map(|(bin, kernel)| 1.0 + bin * kernel);
            bins.iter_mut().zip(filter).for_each(|(bin, gain)| *bin *= gain);
        }
        spectra
    }

    fn gradient(
        &self,
        _: &Field,
        spectra: &[Vec<Complex>],
        slopes: Vec<Vec<Complex>>,
        gradient: &mut [f64],
    ) -> f64 {
        let (mut fft, mut cost) = (Fft::new(2 * self.kernel.len()), 0.0);
        for (subwoofer, gradient) in gradient.chunks_mut(self.scales.len()).enumerate() {
            let mut bins = vec![Complex::ZERO];
            for (bin, (kernel, restraint)) in self.kernel.iter().zip(&self.restraint).enumerate() {
                let base = self.base[subwoofer][bin];
                let taps = spectra[subwoofer][bin] / base - 1.0;
                cost += restraint * taps.norm_sqr();
                let slope = slopes[subwoofer][bin] * base.conj() + 2.0 * restraint * taps;
                bins.push(slope * kernel.conj());
            }
            // The inverse counts every bin twice but the last.
            bins[self.kernel.len()] *= 2.0;
            fft.inverse_into(&bins, gradient);
            let half_size = self.kernel.len() as f64;
            gradient
                .iter_mut()
                .zip(&self.scales)
                .for_each(|(slope, scale)| *slope *= half_size * scale);
        }
        cost
    }
}
