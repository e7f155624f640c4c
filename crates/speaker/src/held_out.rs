//! Compares a prediction with the recording.

use crate::capture::{Capture, SILENT_SHARE};
use crate::tones::{self, Windowed};
use lineal_profile::speaker_model::PredictedTone;
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_power, power_from_db};
use lineal_signal::{Band, BandKind, energy, peak};
use std::f64::consts::FRAC_1_SQRT_2;

/// Below this a microphone gives offset and rumble, which no model is to blame for.
const LOWEST_HZ: f64 = 10.0;
const PIECE_SECONDS: f64 = 0.1;
const FEWEST_PIECES: usize = 100;

pub fn audible(samples: &[f64], rate_hz: f64) -> Vec<f64> {
    let mean = samples.iter().sum::<f64>() / samples.len() as f64;
    let mut samples: Vec<f64> = samples.iter().map(|sample| sample - mean).collect();
    Band::new(BandKind::HighPass, LOWEST_HZ, 0.0, FRAC_1_SQRT_2)
        .section(rate_hz)
        .filter(&mut samples);
    samples
}

/// Knows which part of a capture is held out. Predictions cover the whole take.
pub struct HeldOut<'a> {
    pub capture: &'a Capture,
    /// The first frame that no fit may see.
    pub split: usize,
    /// The recording's audible part.
    pub heard: Vec<f64>,
}

impl<'a> HeldOut<'a> {
    pub fn new(capture: &'a Capture, split: usize) -> Self {
        Self { capture, split, heard: audible(&capture.heard, capture.rate_hz) }
    }

    fn residual(&self, predicted: &[f64]) -> Vec<f64> {
        let mut residual = audible(predicted, self.capture.rate_hz);
        residual.iter_mut().zip(&self.heard).for_each(|(value, heard)| *value = heard - *value);
        residual
    }

    fn against_held_out_db(&self, energy_as_long: f64) -> f64 {
        let ratio = energy_as_long / energy(&self.heard[self.split..]);
        // A prediction that ran away must lose, and still be storable.
        db_from_power(if ratio < 1e30 { ratio } else { 1e30 })
    }

    pub fn error_db(&self, predicted: &[f64]) -> f64 {
        self.against_held_out_db(energy(&self.residual(predicted)[self.split..]))
    }

    pub fn piece_frames(&self) -> usize {
        self.capture.frames_in(PIECE_SECONDS).min(self.capture.frames() / FEWEST_PIECES)
    }

    /// The error that the noise alone would leave, from the input's pauses.
    pub fn noise_db(&self, predicted: &[f64]) -> Option<f64> {
        let (piece, silent) = (self.piece_frames(), SILENT_SHARE * peak(&self.capture.input));
        let residual = self.residual(predicted);
        let pauses = (self.capture.input.chunks_exact(piece).zip(residual.chunks_exact(piece)))
            .filter(|(input, _)| peak(input) <= silent)
            .map(|(_, residual)| energy(residual) / piece as f64);
        let held_out_frames = (self.capture.frames() - self.split) as f64;
        median(pauses).map(|power| self.against_held_out_db(power * held_out_frames))
    }

    /// The frequency of a steady tone whose harmonics the prediction misses by more than their size.
    /// Cancelling the predicted ones would make that tone worse.
    pub fn mispredicted_tone(&self, predicted: &[f64]) -> Option<f64> {
        const CLEAR_DB: f64 = 8.0;
        let (rate_hz, split, residual) =
            (self.capture.rate_hz, self.split, self.residual(predicted));
        let is_missed = |tone: &tones::Tone| {
            let [heard, left] = [&self.heard, &residual]
                .map(|sound| Windowed::new(&sound[split..][tone.frames.clone()], rate_hz));
            let hz = tone.frequency_hz;
            left.overtones(hz) > heard.overtones(hz).max(power_from_db(CLEAR_DB) * left.noise(hz))
        };
        tones::find(&self.capture.input[split..], rate_hz)
            .into_iter()
            .find(is_missed)
            .map(|tone| tone.frequency_hz)
    }

    pub fn tones(&self, predicted: &[f64]) -> Vec<PredictedTone> {
        let (rate_hz, split) = (self.capture.rate_hz, self.split);
        let compare = |tone: tones::Tone| {
            let [measured_db, predicted_db] = [&self.capture.heard[..], predicted].map(|sound| {
                Windowed::new(&sound[split..][tone.frames.clone()], rate_hz)
                    .thd_db(tone.frequency_hz)
            });
            let (frequency_hz, level_dbfs) = (tone.frequency_hz, tone.level_dbfs);
            PredictedTone { frequency_hz, level_dbfs, measured_db, predicted_db }
        };
        tones::find(&self.capture.input[split..], rate_hz).into_iter().map(compare).collect()
    }
}
