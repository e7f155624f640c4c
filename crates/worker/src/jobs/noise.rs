//! Band-limited pink noise.

use lineal_signal::units::gain_from_db;
use lineal_signal::{Complex, Random, Range, fft, peak, rms};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// One period of about `frames`, which can be repeated without a seam. Its RMS level is counted
/// against a full-scale sine (AES17).
pub(super) fn pink(band: Range, frames: usize, rate_hz: f64, level_dbfs: f64) -> Vec<f64> {
    let (size, mut random) = (fft::fast_size(frames), Random::new(1));
    let bin = |index: usize| {
        let hz = index as f64 * rate_hz / size as f64;
        let is_inside = (band.low_hz..=band.high_hz).contains(&hz) && index < size / 2;
        Complex::from_polar(if is_inside { hz.powf(-0.5) } else { 0.0 }, random.uniform(0.0, TAU))
    };
    let noise = fft::waveform(&(0..=size / 2).map(bin).collect::<Vec<_>>(), size);
    let gain = (gain_from_db(level_dbfs) * FRAC_1_SQRT_2 / rms(&noise)).min(1.0 / peak(&noise));
    noise.into_iter().map(|sample| if sample == 0.0 { 0.0 } else { gain * sample }).collect()
}
