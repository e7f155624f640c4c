//! How much later a microphone hears a programme, by the phase transform of Knapp and Carter,
//! "The generalized correlation method for estimation of time delay" (1976), weighted pink.

use crate::fft::{Fft, fast_size};
use crate::units::frames_from_seconds;
use crate::{Complex, peak_index, rms, window};
use std::ops::Range;

/// Below this RMS, -80 dBFS, nothing is playing.
pub const SILENT_RMS: f64 = 1e-4;
/// A peak this close to the highest is one of its reflections, and no rival.
const REFLECTIONS_SECONDS: f64 = 0.08;
/// The highest peak of noise is seldom a fifth above the next.
const LEAST_CONFIDENCE: f64 = 0.35;
/// Higher up there is little programme, and a drifting clock smears the peak.
const HIGHEST_HZ: f64 = 6000.0;
/// What the programme holds 60 dB below its mean power counts for nothing.
const WHITENING_FLOOR: f64 = 1e-6;
/// A tone fits any number of its periods, so this much must lie within 50 dB of the strongest frequency.
const LEAST_BANDWIDTH_HZ: f64 = 80.0;
const PRESENT_POWER: f64 = 1e-5;
const EDGE_FADE_SECONDS: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ProgrammeDelay {
    pub frames: isize,
    /// From 0 to 1: how far the correlation's peak stands above its highest rival.
    pub confidence: f64,
}

/// Looks among `lags`, in frames. Finds nothing in silence, in unrelated noise or in a steady tone.
pub fn by_whitened_correlation(
    programme: &[f64],
    microphone: &[f64],
    rate_hz: f64,
    lags: Range<isize>,
) -> Option<ProgrammeDelay> {
    let lags =
        lags.start.max(1 - programme.len() as isize)..lags.end.min(microphone.len() as isize);
    if lags.is_empty() || rms(programme) < SILENT_RMS || rms(microphone) == 0.0 {
        return None;
    }
    let mut fft = Fft::new(fast_size(programme.len() + microphone.len()));
    // Cut edges would correlate with each other.
    let [sent, heard] = [programme, microphone].map(|samples| {
        let mut faded = samples.to_vec();
        window::fade_in(&mut faded, frames_from_seconds(EDGE_FADE_SECONDS, rate_hz));
        window::fade_out(&mut faded, frames_from_seconds(EDGE_FADE_SECONDS, rate_hz));
        fft.forward(&faded)
    });
    let floor =
        WHITENING_FLOOR * sent.iter().map(Complex::norm_sqr).sum::<f64>() / sent.len() as f64;
    let bin_hz = rate_hz / fft.size() as f64;
    let strongest = sent.iter().map(Complex::norm_sqr).fold(0.0, f64::max);
    let present = sent.iter().filter(|bin| bin.norm_sqr() > PRESENT_POWER * strongest).count();
    if present as f64 * bin_hz < LEAST_BANDWIDTH_HZ {
        return None;
    }
    let whitened = |(bin, (sent, heard)): (usize, (&Complex, &Complex))| {
        let (cross, power, hz) = (heard * sent.conj(), sent.norm_sqr(), bin as f64 * bin_hz);
        // Pink, so that a subwoofer's few bins are not drowned by the treble's many.
        let weight = window::ramp(2.0 - 2.0 * hz / HIGHEST_HZ) * power
            / (power + floor)
            / (hz + 100.0).sqrt();
        cross * (weight / (cross.norm_sqr().sqrt() + f64::MIN_POSITIVE))
    };
    let spectrum: Vec<Complex> = sent.iter().zip(&heard).enumerate().map(whitened).collect();
    let circular = fft.inverse(&spectrum);
    let heights: Vec<f64> = lags
        .clone()
        .map(|lag| circular[lag.rem_euclid(fft.size() as isize) as usize].abs())
        .collect();
    let best = peak_index(&heights);
    let apart = frames_from_seconds(REFLECTIONS_SECONDS, rate_hz);
    let rivals = heights.iter().enumerate().filter(|(index, _)| index.abs_diff(best) > apart);
    let rival = rivals.map(|(_, height)| *height).reduce(f64::max)?;
    let confidence = 1.0 - rival / heights[best];
    let frames = lags.start + best as isize;
    (confidence >= LEAST_CONFIDENCE).then_some(ProgrammeDelay { frames, confidence })
}
