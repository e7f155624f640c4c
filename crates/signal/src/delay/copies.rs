//! The delay between two copies of one sound, to a small fraction of a sample.
//!
//! Both copies have passed through the same loudspeaker and room, which therefore drop out. Each
//! band counts by its coherence, which makes the estimate the most likely one.

use crate::fft::{Fft, fast_size};
use crate::{Complex, Range};
use std::f64::consts::TAU;

/// Two unrelated noises reach about a third of this.
const LEAST_EVIDENCE: f64 = 25.0;
const FEWEST_VALUES_IN_BAND: f64 = 10.0;
const HIGHEST_COHERENCE: f64 = 0.9999;
/// Moving air and a clock's wander shift an arrival by less than this.
const STEADY_SECONDS: f64 = 40e-6;

#[derive(Clone, Copy, Debug)]
pub struct Lag {
    /// By how much the second copy is later.
    pub frames: f64,
    /// The standard error.
    pub error: f64,
    /// The log-likelihood of a common sound against none.
    pub evidence: f64,
    /// One cycle of the frequencies that decided.
    pub cycle_frames: f64,
}

impl Lag {
    /// Whether neither noise nor a loudspeaker's change of phase with level can account for it.
    pub fn is_jump(&self, rate_hz: f64) -> bool {
        let harmless = (STEADY_SECONDS * rate_hz).max(0.08 * self.cycle_frames);
        self.frames.abs() > harmless + 6.0 * self.error
    }
}

struct Band {
    bins: std::ops::Range<usize>,
    /// The geometric mean of the two copies' energies.
    energy: f64,
}

pub struct Copies {
    fft: Fft,
    cross: Vec<Complex>,
    powers: Vec<[f64; 2]>,
    /// Padding makes neighbouring bins depend on each other.
    values_per_bin: f64,
    rate_hz: f64,
}

impl Copies {
    /// Of two stretches with faded ends.
    pub fn new(first: &[f64], second: &[f64], rate_hz: f64) -> Self {
        let frames = first.len().max(second.len());
        let mut fft = Fft::new(fast_size(frames + frames / 2));
        let spectra = [fft.forward(first), fft.forward(second)];
        let values_per_bin = 0.8 * frames as f64 / fft.size() as f64;
        Self::of_spectra(fft, [&spectra[0], &spectra[1]], values_per_bin, rate_hz)
    }

    pub fn of_spectra(
        fft: Fft,
        [first, second]: [&[Complex]; 2],
        values_per_bin: f64,
        rate_hz: f64,
    ) -> Self {
        let pairs = first.iter().zip(second);
        let cross = pairs.clone().map(|(a, b)| a.conj() * b).collect();
        let powers = pairs.map(|(a, b)| [a.norm_sqr(), b.norm_sqr()]).collect();
        Self { fft, cross, powers, values_per_bin, rate_hz }
    }

    /// The lag within `reach` frames either way; `None` if the copies share nothing in `range`.
    pub fn lag(&mut self, range: Range, reach: usize) -> Option<Lag> {
        let bands = self.bands(range);
        // Plain correlation suits a narrow loudspeaker; a whitened one suits hum and rumble.
        let starts = [0.0, 1.0].map(|whitening| self.peak(&bands, whitening, reach));
        let starts = &starts[..if starts[0] == starts[1] { 1 } else { 2 }];
        (starts.iter().filter_map(|&start| self.refine(&bands, start)))
            .filter(|lag| lag.evidence > LEAST_EVIDENCE)
            .max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }

    fn bands(&self, range: Range) -> Vec<Band> {
        let bin = |hz: f64| (hz / self.rate_hz * self.fft.size() as f64).ceil() as usize;
        let end = bin(range.high_hz).min(self.cross.len() - 1);
        let narrowest = (FEWEST_VALUES_IN_BAND / self.values_per_bin).ceil() as usize;
        let (mut bands, mut from) = (Vec::new(), bin(range.low_hz).max(1));
        while from < end {
            let width = (from / 4).max(narrowest);
            let to = if from + width + narrowest > end { end } else { from + width };
            let energy = |copy: usize| self.powers[from..to].iter().map(|p| p[copy]).sum::<f64>();
            bands.push(Band { bins: from..to, energy: energy(0).sqrt() * energy(1).sqrt() });
            from = to;
        }
        // Far below the strongest band lies only its leakage, which is coherent but tells nothing.
        let strongest = bands.iter().map(|band| band.energy).fold(0.0, f64::max);
        bands.retain(|band| band.energy > 1e-6 * strongest);
        bands
    }

    fn peak(&mut self, bands: &[Band], whitening: f64, reach: usize) -> f64 {
        let mut weighted = vec![Complex::ZERO; self.cross.len()];
        for band in bands {
            let weight = (band.bins.len() as f64 / band.energy).powf(whitening);
            band.bins.clone().for_each(|bin| weighted[bin] = self.cross[bin] * weight);
        }
        // Half-sample steps, as treble alone can peak between two samples and vanish on both.
        let size = self.fft.size();
        let whole = self.fft.inverse(&weighted);
        advance(&mut weighted, size, 0.5);
        let halves = self.fft.inverse(&weighted);
        let reach = reach.min((size - 1) / 2) as isize;
        let index = |lag: isize| lag.rem_euclid(size as isize) as usize;
        (-reach..=reach)
            .flat_map(|n| [(n as f64, whole[index(n)]), (n as f64 + 0.5, halves[index(n)])])
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0.0, |best| best.0)
    }

    /// Newton's method on the phase slope.
    fn refine(&self, bands: &[Band], start: f64) -> Option<Lag> {
        let radians_per_bin = TAU / self.fft.size() as f64;
        let mut lag = Lag { frames: start, error: 0.0, evidence: 0.0, cycle_frames: 0.0 };
        for _ in 0..4 {
            let mut cross = self.cross.clone();
            advance(&mut cross, self.fft.size(), lag.frames);
            let (mut slope, mut information, mut weights, mut evidence) = (0.0, 0.0, 0.0, 0.0);
            for band in bands {
                let bins = || band.bins.clone().map(|n| (n as f64 * radians_per_bin, cross[n]));
                let agreement: f64 = bins().map(|(_, bin)| bin.re).sum();
                let values = band.bins.len() as f64 * self.values_per_bin;
                let coherence = (agreement.max(0.0) / band.energy).powi(2).min(HIGHEST_COHERENCE);
                let excess = values * coherence / (1.0 - coherence) - 3.0;
                if excess > 0.0 {
                    let weight = 2.0 * excess / agreement;
                    slope += weight * bins().map(|(w, bin)| w * bin.im).sum::<f64>();
                    information += weight * bins().map(|(w, bin)| w * w * bin.re).sum::<f64>();
                    weights += 2.0 * excess;
                    evidence += (-values * (1.0 - coherence).ln() - 3.0).max(0.0);
                }
            }
            if information <= 0.0 {
                return None;
            }
            let cycle_frames = TAU * (weights / information).sqrt();
            let step = (slope / information).clamp(-0.2 * cycle_frames, 0.2 * cycle_frames);
            let error = information.sqrt().recip();
            lag = Lag { frames: lag.frames - step, error, evidence, cycle_frames };
        }
        Some(lag)
    }
}

/// Moves the signal whose spectrum this is `frames` earlier.
fn advance(spectrum: &mut [Complex], size: usize, frames: f64) {
    let (turn, mut phasor) = (Complex::cis(TAU * frames / size as f64), Complex::ONE);
    for bin in spectrum {
        *bin *= phasor;
        phasor *= turn;
    }
}
