//! The harmonics of a steady tone, and where an input holds one.

use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::units::{db_from_gain, db_from_power, frames_from_seconds};
use lineal_signal::{Complex, Range, energy, peak, peak_index, window};
use std::f64::consts::TAU;

const HIGHEST_HARMONIC: usize = 10;
/// Long enough to part the harmonics of the lowest tone.
pub const WINDOW_SECONDS: f64 = 0.4;
const TONES: Range = Range::new(18.0, 2000.0);
/// A tone has less than this share of its power outside its own main lobe.
const IMPURITY: f64 = 1e-4;
const LOBE_HZ: f64 = 3.2 / WINDOW_SECONDS;
const MOST_TONES: usize = 24;

/// A stretch of sound under a squared Hann window, whose side lobes fall fast.
pub struct Windowed {
    samples: Vec<f64>,
    rate_hz: f64,
}

impl Windowed {
    pub fn new(samples: &[f64], rate_hz: f64) -> Self {
        // This scale makes `power_at` the squared amplitude.
        let scale = 16.0 / 3.0 / samples.len() as f64;
        let taper = window::hann(samples.len());
        Self {
            samples: samples.iter().zip(taper).map(|(x, w)| scale * x * w * w).collect(),
            rate_hz,
        }
    }

    /// Zero beyond half the rate.
    pub fn power_at(&self, hz: f64) -> f64 {
        if hz >= 0.5 * self.rate_hz {
            return 0.0;
        }
        let turn = Complex::cis(TAU * hz / self.rate_hz);
        self.samples.iter().fold(Complex::ZERO, |sum, sample| sum * turn + sample).norm_sqr()
    }

    /// The power at each bin of a transform of `size` frames.
    pub fn powers(&self, size: usize) -> Vec<f64> {
        Fft::new(size).forward(&self.samples).iter().map(Complex::norm_sqr).collect()
    }

    /// The powers of the fundamental, the second harmonic and so on.
    pub fn harmonics(&self, hz: f64) -> [f64; HIGHEST_HARMONIC] {
        std::array::from_fn(|index| self.power_at((index + 1) as f64 * hz))
    }

    /// The power of the second to the tenth harmonic.
    pub fn overtones(&self, hz: f64) -> f64 {
        (2..=HIGHEST_HARMONIC).map(|order| self.power_at(order as f64 * hz)).sum()
    }

    /// The noise that would pass for overtones, from midway between the harmonics.
    pub fn noise(&self, hz: f64) -> f64 {
        (2..=HIGHEST_HARMONIC).map(|order| self.power_at((order as f64 + 0.5) * hz)).sum()
    }

    pub fn thd_db(&self, hz: f64) -> f64 {
        db_from_power(self.overtones(hz)) - db_from_power(self.power_at(hz))
    }

    /// All that is audible beside the tone, over the tone: also what is no harmonic of it.
    pub fn impurity_db(&self, hz: f64) -> f64 {
        let size = fast_size(self.samples.len());
        let mut sums = [0.0; 2];
        for (bin, power) in self.powers(size).into_iter().enumerate() {
            let bin_hz = bin as f64 * self.rate_hz / size as f64;
            let is_tone = (bin_hz - hz).abs() < 1.5 * LOBE_HZ;
            if is_tone || bin_hz > TONES.low_hz {
                sums[usize::from(is_tone)] += power;
            }
        }
        db_from_power(sums[0] / sums[1])
    }

    pub fn noise_db(&self, hz: f64) -> f64 {
        db_from_power(self.noise(hz)) - db_from_power(self.power_at(hz))
    }
}

pub struct Tone {
    pub frequency_hz: f64,
    pub level_dbfs: f64,
    pub frames: std::ops::Range<usize>,
}

/// The last window of each steady tone.
pub fn find(input: &[f64], rate_hz: f64) -> Vec<Tone> {
    let length = frames_from_seconds(WINDOW_SECONDS, rate_hz);
    let mut fft = Fft::new(fast_size(length));
    let mut tones: Vec<Tone> = Vec::new();
    for start in (0..input.len().saturating_sub(length)).step_by(length / 4) {
        let frames = start..start + length;
        let Some(frequency_hz) = pure_frequency(&mut fft, &input[frames.clone()], rate_hz) else {
            continue;
        };
        let level_dbfs = db_from_gain(peak(&input[frames.clone()]));
        tones.pop_if(|last| {
            (last.frequency_hz / frequency_hz - 1.0).abs() < 0.01 && last.frames.end > start
        });
        tones.push(Tone { frequency_hz, level_dbfs, frames });
    }
    tones.truncate(MOST_TONES);
    tones
}

fn pure_frequency(fft: &mut Fft, samples: &[f64], rate_hz: f64) -> Option<f64> {
    // The window would hide a tone's end, or the next one's start, at its edges.
    let power = |part: &[f64]| energy(part) / part.len() as f64;
    let edge = samples.len() / 8;
    let edges = [&samples[..edge], &samples[samples.len() - edge..]];
    if !edges.iter().all(|part| (power(part) / power(samples) - 1.0).abs() < 0.2) {
        return None;
    }
    let bins = fft.forward(&Windowed::new(samples, rate_hz).samples);
    let powers: Vec<f64> = bins.iter().map(Complex::norm_sqr).collect();
    let bin_hz = rate_hz / fft.size() as f64;
    let (top, lobe) = (peak_index(&powers), (LOBE_HZ / bin_hz).ceil() as usize);
    let near = top.saturating_sub(lobe)..powers.len().min(top + lobe + 1);
    let own: f64 = powers[near.clone()].iter().sum();
    let frequency_hz = bin_hz * near.map(|bin| bin as f64 * powers[bin]).sum::<f64>() / own;
    let is_pure = own > (1.0 - IMPURITY) * powers.iter().sum::<f64>();
    (is_pure && TONES.contains(frequency_hz)).then_some(frequency_hz)
}
