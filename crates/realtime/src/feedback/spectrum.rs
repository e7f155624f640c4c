//! The strongest peaks of a running spectrum, each with its exact frequency.

use lineal_signal::fft::Fft;
use lineal_signal::units::db_from_power;
use lineal_signal::{Complex, window};
use std::f64::consts::TAU;

/// Faster streams are averaged down to about this rate, so that the cost is the same at all.
const ANALYSIS_RATE_HZ: f64 = 48_000.0;
const WINDOW_SECONDS: f64 = 0.085;
const HOPS_PER_WINDOW: usize = 8;
const LOWEST_HZ: f64 = 50.0;
const HIGHEST_HZ: f64 = 20_000.0;
const QUIETEST_DBFS: f64 = -75.0;
/// Beyond so many bins the Hann window's leakage is 100 dB down.
const LEAKING_BINS: usize = 32;
pub(super) const MOST_PEAKS: usize = 12;

#[derive(Clone, Copy, Default)]
pub(super) struct Peak {
    pub hz: f64,
    /// A sine of full scale has 0 dBFS.
    pub dbfs: f64,
    /// Of the whole signal's power.
    pub share: f64,
}

pub(super) struct Spectrum {
    decimation: usize,
    /// The sum of the frames that will make the next sample, and their number.
    pending: (f64, usize),
    bin_hz: f64,
    samples: Vec<f64>,
    new_samples: usize,
    window: Vec<f64>,
    windowed: Vec<f64>,
    fft: Fft,
    bins: Vec<Complex>,
    earlier_bins: Vec<Complex>,
    powers: Vec<f64>,
    total_power: f64,
}

impl Spectrum {
    pub fn new(rate_hz: f64) -> Self {
        let decimation = (rate_hz / ANALYSIS_RATE_HZ).round().max(1.0);
        let rate_hz = rate_hz / decimation;
        let size = (WINDOW_SECONDS * rate_hz).log2().round().exp2() as usize;
        // With this gain, the powers of a sine's bins add up to the square of its amplitude.
        let gain = 4.0 / size as f64 / 1.5f64.sqrt() / decimation;
        let fft = Fft::new(size);
        Self {
            decimation: decimation as usize,
            pending: (0.0, 0),
            bin_hz: rate_hz / size as f64,
            samples: vec![0.0; size],
            new_samples: 0,
            window: window::hann(size).into_iter().map(|weight| gain * weight).collect(),
            windowed: vec![0.0; size],
            bins: vec![Complex::ZERO; fft.bin_count()],
            earlier_bins: vec![Complex::ZERO; fft.bin_count()],
            powers: vec![0.0; fft.bin_count()],
            total_power: 0.0,
            fft,
        }
    }

    fn hop_samples(&self) -> usize {
        self.samples.len() / HOPS_PER_WINDOW
    }

    pub fn hop_seconds(&self) -> f64 {
        1.0 / (self.bin_hz * HOPS_PER_WINDOW as f64)
    }

    pub fn frames_to_next_hop(&self) -> usize {
        (self.hop_samples() - self.new_samples) * self.decimation - self.pending.1
    }

    pub fn reset(&mut self) {
        self.samples.fill(0.0);
        self.bins.fill(Complex::ZERO);
        (self.pending, self.new_samples) = ((0.0, 0), 0);
    }

    /// Returns whether the frame completed a hop, and so a new spectrum.
    pub fn push(&mut self, sample: f64) -> bool {
        self.pending = (self.pending.0 + sample, self.pending.1 + 1);
        if self.pending.1 < self.decimation {
            return false;
        }
        let hop = self.hop_samples();
        let place = self.samples.len() - hop + self.new_samples;
        self.samples[place] = std::mem::take(&mut self.pending).0;
        self.new_samples = (self.new_samples + 1) % hop;
        if self.new_samples == 0 {
            self.transform();
            self.samples.copy_within(hop.., 0);
        }
        self.new_samples == 0
    }

    fn transform(&mut self) {
        for ((to, sample), weight) in self.windowed.iter_mut().zip(&self.samples).zip(&self.window)
        {
            *to = sample * weight;
        }
        std::mem::swap(&mut self.bins, &mut self.earlier_bins);
        self.fft.forward_into(&self.windowed, &mut self.bins);
        self.powers.iter_mut().zip(&self.bins).for_each(|(power, bin)| *power = bin.norm_sqr());
        self.total_power = self.powers.iter().sum::<f64>() + f64::MIN_POSITIVE;
    }

    fn is_summit(&self, bin: usize) -> bool {
        (1..self.powers.len() - 1).contains(&bin)
            && self.powers[bin] > self.powers[bin - 1]
            && self.powers[bin] >= self.powers[bin + 1]
    }

    /// The frequency is from the phase's advance over one hop, as in a phase vocoder.
    fn peak(&self, bin: usize) -> Peak {
        let hops = HOPS_PER_WINDOW as f64;
        let expected = Complex::cis(TAU * bin as f64 / hops);
        let surplus = (self.bins[bin] * (self.earlier_bins[bin] * expected).conj()).arg();
        let power: f64 = self.powers[bin - 1..=bin + 1].iter().sum();
        Peak {
            hz: (bin as f64 + (surplus / TAU * hops).clamp(-1.0, 1.0)) * self.bin_hz,
            dbfs: db_from_power(power),
            share: power / self.total_power,
        }
    }

    /// The strongest first.
    pub fn peaks(&self) -> impl Iterator<Item = Peak> {
        let mut strongest = [(0.0, 0); MOST_PEAKS];
        let top = ((HIGHEST_HZ / self.bin_hz) as usize).min(self.powers.len() * 9 / 10);
        for bin in (LOWEST_HZ / self.bin_hz) as usize..top {
            let power = self.powers[bin];
            if power > strongest[MOST_PEAKS - 1].0 && self.is_summit(bin) {
                let place = strongest.partition_point(|other| other.0 >= power);
                strongest[place..].rotate_right(1);
                strongest[place] = (power, bin);
            }
        }
        let found = strongest.into_iter().take_while(|(power, _)| *power > 0.0);
        found.map(|(_, bin)| self.peak(bin)).filter(|peak| peak.dbfs > QUIETEST_DBFS)
    }

    /// A peak within a bin of this frequency, however weak.
    pub fn peak_near(&self, hz: f64) -> Option<Peak> {
        let below = (hz / self.bin_hz) as usize;
        (below..=below + 1).find(|&bin| self.is_summit(bin)).map(|bin| self.peak(bin))
    }

    /// The share of the power that lies well away from this frequency.
    pub fn share_apart_from(&self, hz: f64) -> f64 {
        let centre = (hz / self.bin_hz) as usize;
        let apart = self.powers.iter().enumerate();
        let apart = apart.filter(|(bin, _)| bin.abs_diff(centre) > LEAKING_BINS);
        apart.map(|(_, power)| power).sum::<f64>() / self.total_power
    }
}
