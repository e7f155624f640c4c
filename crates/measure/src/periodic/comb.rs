//! The bins on which a period has its tones.

use crate::spectra::powers;
use crate::stimulus::FEWEST_TONES;
use lineal_profile::MAX_CHANNELS;
use lineal_signal::fft::Fft;
use lineal_signal::{Complex, Curve, Range};

/// Anything weaker against the strongest tone is the rounding of 32-bit samples.
const WEAKEST_SHARE: f64 = 1e-10;

/// `count` bins, `stride` apart from `first`, of a period of `frames`.
#[derive(Clone, Debug)]
pub struct Comb {
    pub frames: usize,
    pub first: usize,
    pub stride: usize,
    pub count: usize,
}

pub fn widened(period: &[f32]) -> Vec<f64> {
    period.iter().map(|&sample| sample.into()).collect()
}

impl Comb {
    /// `None` if the tones are too few or too uneven to give an impulse response.
    pub fn of(period: &[f32]) -> Option<Self> {
        let frames = period.len();
        let mut power = powers(&Fft::new(frames).forward(&widened(period)));
        power.truncate(frames.div_ceil(2));
        *power.first_mut()? = 0.0;
        let weakest = rounding_power(period).max(WEAKEST_SHARE * lineal_signal::peak(&power));
        let tones: Vec<usize> = (0..power.len()).filter(|&bin| power[bin] > weakest).collect();
        let (first, last) = (*tones.first()?, *tones.last()?);
        let fits = |stride: &usize| tones.iter().all(|bin| (bin - first) % stride == 0);
        let stride = (1..=MAX_CHANNELS).rev().find(fits)?;
        let count = (last - first) / stride + 1;
        (tones.len() >= FEWEST_TONES.max(count / 2)).then_some(Self {
            frames,
            first,
            stride,
            count,
        })
    }

    pub fn bins(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        (self.first..).step_by(self.stride).take(self.count)
    }

    pub fn pick(&self, spectrum: &[Complex]) -> Vec<Complex> {
        self.bins().map(|bin| spectrum[bin]).collect()
    }

    /// The longest response that tones this far apart can tell from its own echo.
    pub fn response_frames(&self) -> usize {
        self.frames / self.stride
    }

    pub fn range(&self, rate_hz: f64) -> Range {
        let hz = |bin: usize| bin as f64 * rate_hz / self.frames as f64;
        Range::new(hz(self.first), hz(self.first + (self.count - 1) * self.stride))
    }

    /// One value for each tone as a spectrum of the response's length, each tone on the bin below it.
    pub fn packed<T: Clone + Default>(&self, values: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut spectrum = vec![T::default(); self.first / self.stride];
        spectrum.extend(values);
        spectrum.resize(self.response_frames() / 2 + 1, T::default());
        spectrum
    }

    /// One power for each tone, smoothed.
    pub fn curve(&self, power: &[f64], rate_hz: f64, grid_hz: &[f64], octaves: f64) -> Curve {
        // The end tones are continued, or the empty bins beyond them would pull the ends down.
        let mut padded = vec![power[0]; self.first / self.stride];
        padded.extend(power);
        Curve::of_power(&padded, rate_hz / self.response_frames() as f64, grid_hz, |_| octaves)
    }
}

/// A bound on what rounding and dither put in a bin, if the samples have been 16 or 24 bits.
fn rounding_power(period: &[f32]) -> f64 {
    let is_on_grid = |&steps: &f64| period.iter().all(|&x| (f64::from(x) * steps).fract() == 0.0);
    let steps = [32768.0, 8_388_608.0].into_iter().find(is_on_grid);
    steps.map_or(0.0, |steps| 8.0 * period.len() as f64 / (steps * steps))
}
