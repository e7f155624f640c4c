//! How long the bass rings at a seat.

use super::field::Field;
use lineal_signal::fft::Fft;
use lineal_signal::units::{db_from_power, frames_from_ms, ms_from_frames};
use lineal_signal::{Complex, energy, peak_index, window};
use std::f64::consts::LN_10;

/// Sound later than this after the peak is heard as ringing.
const LATE_MS: f64 = 150.0;
/// A design counts from earlier on, as its peak moves while it is made.
const ONSET_MS: (f64, f64) = (105.0, 40.0);
/// The transform is circular: this much before the peak is the sound's rise, not its tail.
const RISE_MS: f64 = 200.0;
/// Less than this share of late energy is not worth anything else.
const FLOOR: f64 = 3e-5;
const BUTTERWORTH_QS: [f64; 2] = [0.5412, 1.3066];

pub(super) struct Decay {
    fft: Fft,
    rate_hz: f64,
    /// A fourth-order Butterworth band-pass over the range.
    filter: Vec<Complex>,
    /// For each seat, how much each frame counts as late.
    windows: Vec<Vec<f64>>,
}

impl Decay {
    /// Timed from the peaks that `feeds` give. A rough field has no decay.
    pub fn new(field: &Field, feeds: &[Vec<Complex>]) -> Option<Self> {
        let (size, range, rate_hz) = (field.size?, field.range, field.rate_hz());
        let band_pass = |&hz: &f64| {
            let x = (hz - range.low_hz * range.high_hz / hz) / (range.high_hz - range.low_hz);
            BUTTERWORTH_QS.iter().map(|q| Complex::new(1.0 - x * x, x / q).inv()).product()
        };
        let filter = field.hz[..size / 2].iter().map(band_pass).collect();
        let mut decay = Self { fft: Fft::new(size), rate_hz, filter, windows: Vec::new() };
        for seat in 0..field.paths.len() {
            let peak = peak_index(&decay.envelope(&field.heard(seat, feeds)));
            let weight = |frame: usize| {
                let after = (frame + size - peak) % size;
                let rises = size - after <= frames_from_ms(RISE_MS, rate_hz);
                let after_ms = ms_from_frames(after as f64, rate_hz);
                if rises { 0.0 } else { window::ramp((after_ms - ONSET_MS.0) / ONSET_MS.1) }
            };
            decay.windows.push((0..size).map(weight).collect());
        }
        Some(decay)
    }

    fn waveform(&mut self, heard: &[Complex], turn: Complex) -> Vec<f64> {
        let filtered = heard.iter().zip(&self.filter).map(|(bin, gain)| bin * gain * turn);
        self.fft.inverse(&[Complex::ZERO].into_iter().chain(filtered).collect::<Vec<_>>())
    }

    /// The power of the analytic signal.
    fn envelope(&mut self, heard: &[Complex]) -> Vec<f64> {
        let [real, imaginary] = [Complex::ONE, Complex::I].map(|turn| self.waveform(heard, turn));
        real.iter().zip(imaginary).map(|(a, b)| a * a + b * b).collect()
    }

    /// The share of the energy that is still to come, in dB, against ms from the peak.
    pub fn remaining_db(&mut self, heard: &[Complex]) -> Vec<(f64, f64)> {
        let mut envelope = self.envelope(heard);
        let (total, peak) = (envelope.iter().sum::<f64>(), peak_index(&envelope));
        envelope.rotate_left(peak);
        envelope.truncate(envelope.len() - frames_from_ms(RISE_MS, self.rate_hz));
        let mut left = 0.0;
        let backwards = envelope.iter().enumerate().rev().map(|(frame, power)| {
            left += power;
            (ms_from_frames(frame as f64, self.rate_hz), db_from_power(left / total))
        });
        let mut remaining: Vec<_> = backwards.collect();
        remaining.reverse();
        remaining
    }

    pub fn late_db(&mut self, heard: &[Complex]) -> f64 {
        self.remaining_db(heard)[frames_from_ms(LATE_MS, self.rate_hz)].1
    }

    /// A smooth stand-in for `late_db`, times `weight`. Its gradient is added.
    pub fn cost(
        &mut self,
        seat: usize,
        heard: &[Complex],
        weight: f64,
        gradient: &mut [Complex],
    ) -> f64 {
        let mut sound = self.waveform(heard, Complex::ONE);
        let window = &self.windows[seat];
        let total = energy(&sound) + f64::MIN_POSITIVE;
        let late: f64 = sound.iter().zip(window).map(|(x, share)| (share + FLOOR) * x * x).sum();
        let scale = weight * 40.0 / LN_10 / sound.len() as f64;
        for (x, share) in sound.iter_mut().zip(window) {
            *x *= scale * ((share + FLOOR) / late - 1.0 / total);
        }
        let bins = self.fft.forward(&sound);
        for ((sum, bin), gain) in gradient.iter_mut().zip(&bins[1..]).zip(&self.filter) {
            *sum += bin * gain.conj();
        }
        weight * db_from_power(late / total / FLOOR)
    }
}
