//! One linear stage of a graph, at the graph's rate.

use crate::Fir;
use lineal_signal::{Band, Complex, Section, band, fft};
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError};

/// An FIR filter at the rate it plays at.
#[derive(Debug)]
pub struct PlayedFir {
    fir: Arc<Fir>,
    /// What `gains` gave last: for a graph, and for its Bypass.
    gains: Mutex<Vec<Arc<[f32]>>>,
}

impl PlayedFir {
    pub fn new(fir: Arc<Fir>) -> Arc<Self> {
        Arc::new(Self { fir, gains: Mutex::default() })
    }

    pub(super) fn knows_gains(&self, size: usize) -> bool {
        let known = self.gains.lock().unwrap_or_else(PoisonError::into_inner);
        known.iter().any(|gains| gains.len() == size / 2 + 1)
    }

    /// Its gain at the bins of a transform of `size` frames, an even number.
    pub(super) fn gains(&self, size: usize) -> Arc<[f32]> {
        let mut known = self.gains.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(gains) = known.iter().find(|gains| gains.len() == size / 2 + 1) {
            return gains.clone();
        }
        let bins = fft::spectrum(&self.taps, size);
        known.truncate(1);
        known.insert(0, bins.iter().map(|bin| bin.norm_sqr().sqrt() as f32).collect());
        known[0].clone()
    }
}

impl std::ops::Deref for PlayedFir {
    type Target = Fir;

    fn deref(&self) -> &Fir {
        &self.fir
    }
}

impl PartialEq for PlayedFir {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.fir, &other.fir) || self.fir == other.fir
    }
}

/// Its parts are in series. The default passes sound untouched.
#[derive(Clone, Debug, PartialEq)]
pub struct Filter {
    pub bands: Vec<Band>,
    pub fir: Option<Arc<PlayedFir>>,
    pub delay_frames: usize,
    /// Negative for inverted polarity.
    pub gain: f64,
}

impl Default for Filter {
    fn default() -> Self {
        Self { bands: Vec::new(), fir: None, delay_frames: 0, gain: 1.0 }
    }
}

impl Filter {
    pub fn lead_frames(&self) -> usize {
        self.fir.as_ref().map_or(0, |fir| fir.lead_frames)
    }

    /// How much longer a signal comes out, the bands' ringing aside.
    pub fn length_frames(&self) -> usize {
        self.delay_frames + self.fir.as_ref().map_or(0, |fir| fir.taps.len())
    }

    /// Filters a whole signal from rest, and keeps its length.
    pub fn apply(&self, samples: &[f64], rate_hz: f64) -> Vec<f64> {
        let mut output = vec![0.0; self.delay_frames];
        match &self.fir {
            Some(fir) if !samples.is_empty() => output.extend(fft::convolve(samples, &fir.taps)),
            _ => output.extend(samples),
        }
        output.truncate(samples.len());
        output.iter_mut().for_each(|sample| *sample *= self.gain);
        band::sections(&self.bands, rate_hz).iter().for_each(|s| s.filter(&mut output));
        output
    }

    /// Its response at the bins of a transform of `size` frames.
    pub fn spectrum(&self, size: usize, rate_hz: f64) -> Vec<Complex> {
        let mut wrapped = vec![0.0; size];
        let taps = self.fir.as_ref().map_or(&[1.0][..], |fir| &fir.taps);
        for (frame, tap) in (self.delay_frames..).zip(taps) {
            wrapped[frame % size] += self.gain * tap;
        }
        let sections = band::sections(&self.bands, rate_hz);
        let mut bins = fft::spectrum(&wrapped, size);
        for (index, bin) in bins.iter_mut().enumerate().filter(|_| !sections.is_empty()) {
            *bin *= Section::chain_response(&sections, index as f64 / size as f64, 1.0);
        }
        bins
    }

    /// Its response at one frequency. For many, `spectrum` is quicker.
    pub fn response(&self, frequency_hz: f64, rate_hz: f64) -> Complex {
        let turn = -TAU * frequency_hz / rate_hz;
        let (step, taps) = (Complex::cis(turn), self.fir.as_ref().map_or(&[1.0][..], |f| &f.taps));
        let of_fir = taps.iter().rev().fold(Complex::ZERO, |sum, tap| sum * step + tap);
        let sections = band::sections(&self.bands, rate_hz);
        let of_bands = Section::chain_response(&sections, frequency_hz, rate_hz);
        of_fir * of_bands * Complex::from_polar(self.gain, turn * self.delay_frames as f64)
    }
}
