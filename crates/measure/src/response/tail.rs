//! Cuts a raw response down to what stands above the noise, each octave at its own time.

use crate::faults;
use crate::spectra::{bin_powers, excerpt, smoothed};
use lineal_profile::{Impulse, Measurement};
use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::units::{
    db_from_gain, db_from_power, frames_from_seconds, gain_from_db, ms_from_frames, power_from_db,
};
use lineal_signal::{Complex, Curve, Progress, Range, Result, energy, onset, window};

const LEADS_SECONDS: [f64; 3] = [0.02, 0.05, 0.1];
const LEAD_ERROR_DB: f64 = 0.02;
const BLOCK_SECONDS: f64 = 0.005;
/// After this long in the noise, whatever follows is some other sound and no echo.
const LONGEST_GAP_SECONDS: f64 = 0.6;
/// Even with no noise, an octave ends where this share of its energy is left.
const NEGLIGIBLE_SHARE: f64 = 1e-6;
/// Noise is judged as if this much were kept at least; a cut that hides noise loses sound too.
const JUDGED_SECONDS: f64 = 0.25;

/// A deconvolved recording, from before the first arrival to well into the noise.
pub struct Raw {
    pub samples: Vec<f64>,
    pub rate_hz: f64,
    /// The first sample's delay from the moment of playing.
    pub start_frames: isize,
    /// The noise in each sample, as the variance of white noise of the same density.
    pub noise_density: Curve,
    pub range: Range,
}

impl Raw {
    /// The measurement, unless the noise forbids one. `recorded` serves only to describe a refusal.
    pub fn measurement(&self, recorded: &[f64], progress: &Progress) -> Result<Measurement> {
        let onset = onset::first_above_noise(&self.samples);
        let (mut samples, kept) = self.without_tail(onset, progress)?;
        // The noise in `lead` frames before the onset and what is kept after it.
        let noise = |lead: usize, least: f64| {
            let frames = |hz| (power_from_db(kept.at(hz)) + lead as f64).max(least);
            let level_db = |hz| self.noise_density.at(hz) + db_from_power(frames(hz));
            Curve::from_fn(&self.range.log_grid(12.0), level_db)
        };
        let first = self.first_needed(&samples, onset, &noise(onset, 0.0));
        samples = with_lead(&samples, first, onset);
        progress.check()?;
        let start_ms = ms_from_frames((self.start_frames + first as isize) as f64, self.rate_hz);
        let impulse = Impulse { rate_hz: self.rate_hz, start_ms: Some(start_ms), samples };
        let plain = Measurement::from_impulse("Measurement", impulse);
        let lead = (onset - first) * 2 / 3;
        let judged = (JUDGED_SECONDS * self.rate_hz).min(self.samples.len() as f64);
        faults::check_noise(&plain.response, &noise(lead, judged), self.range, recorded)?;
        Ok(Measurement { range: Some(self.range), noise: Some(noise(lead, 0.0)), ..plain })
    }

    /// The response, and the number of frames kept after the onset at each frequency, in dB.
    fn without_tail(&self, onset: usize, progress: &Progress) -> Result<(Vec<f64>, Curve)> {
        let frames = self.samples.len();
        let mut fft = Fft::new(fast_size(frames + frames / 4));
        let (size, spectrum) = (fft.size(), fft.forward(&self.samples));
        let noise = bin_powers(&self.noise_density, self.rate_hz, size);
        let low_hz = self.range.low_hz.max(20f64.min(0.5 * self.range.high_hz));
        let centres_hz = Range::new(low_hz, self.range.high_hz).log_grid(1.0);
        let centre_bins: Vec<f64> =
            centres_hz.iter().map(|hz| hz / self.rate_hz * size as f64).collect();
        let mut octaves = Vec::new();
        let mut sum = vec![0.0; frames];
        for (index, &centre_hz) in centres_hz.iter().enumerate() {
            progress.check()?;
            let (mut bins, mut variance) = (vec![Complex::ZERO; spectrum.len()], 0.0);
            for (n, share) in shares(&centre_bins, index, spectrum.len()) {
                bins[n] = spectrum[n] * share;
                variance += 2.0 * share * share * noise[n] / size as f64;
            }
            let mut octave = fft.inverse(&bins);
            octave.truncate(frames);
            let decay = self.decay_frames(&octave[onset..], centre_hz, variance);
            octave.truncate(onset + decay + decay / 4);
            let fade = octave.len().saturating_sub(onset + decay).max((octave.len() - onset) / 16);
            window::fade_out(&mut octave, fade);
            sum.iter_mut().zip(&octave).for_each(|(sum, part)| *sum += part);
            octaves.push(octave.len() - onset);
        }
        sum.truncate(onset + octaves.iter().max().unwrap_or(&1));
        // The fade lets through only part of the noise under it.
        let kept_db = octaves.iter().map(|&kept| db_from_power(0.875 * kept as f64));
        Ok((sum, Curve::new(&centres_hz, kept_db.collect())))
    }

    /// The cut with the least expected error: a block is worth keeping while it holds more sound
    /// than noise, and a late echo pays for the quiet blocks before it.
    fn decay_frames(&self, octave: &[f64], centre_hz: f64, variance: f64) -> usize {
        let frames = |seconds: f64| frames_from_seconds(seconds, self.rate_hz).max(1);
        let block = frames(BLOCK_SECONDS.max(1.0 / centre_hz));
        // What never decays is noise too, such as a distorting loudspeaker's products.
        let steady = (octave.chunks_exact((octave.len() / 8).max(1)))
            .map(|part| energy(part) / part.len() as f64)
            .fold(f64::INFINITY, f64::min);
        let cost = 2.0 * variance.max(steady.min(1e-3 * energy(octave) / octave.len() as f64));
        let (mut left, mut gain, mut best, mut last_heard) = (energy(octave), 0.0, (0.0, 0), 0);
        let negligible = NEGLIGIBLE_SHARE * left;
        for (index, chunk) in octave.chunks(block).enumerate() {
            let (end, sound) = ((index + 1) * block, energy(chunk));
            gain += sound - cost * chunk.len() as f64;
            left -= sound;
            if gain > best.0 {
                (best, last_heard) = ((gain, end), end);
            }
            if left <= negligible || end - last_heard > frames(LONGEST_GAP_SECONDS) {
                break;
            }
        }
        best.1.max(frames(LEADS_SECONDS[0].max(4.0 / centre_hz)))
    }

    /// The latest start that changes no band by more than noise does. The ends of the range ring ahead of the
    /// arrival, and so does a linear-phase filter.
    fn first_needed(&self, samples: &[f64], onset: usize, noise: &Curve) -> usize {
        // The range's very bottom would always ask for the longest lead.
        let low_hz = (1.5 * self.range.low_hz).min(0.9 * self.range.high_hz);
        let grid_hz = Range::new(low_hz, self.range.high_hz).log_grid(24.0);
        // All of one length, so that the transform's grid plays no part in the differences.
        let level = |first| {
            let cut = excerpt(&with_lead(samples, first, onset), 0, samples.len());
            smoothed(&cut, self.rate_hz, &grid_hz, 1.0 / 6.0)
        };
        let whole = level(0);
        let weakest_db = whole.highest_db() - 40.0;
        let is_enough = |&first: &usize| {
            let cut = level(first);
            whole.points().filter(|point| point.1 > weakest_db).all(|(hz, db)| {
                let noise_error_db = db_from_gain(1.0 + gain_from_db(noise.at(hz) - db));
                (cut.at(hz) - db).abs() < LEAD_ERROR_DB + noise_error_db
            })
        };
        (LEADS_SECONDS.iter())
            .filter_map(|&seconds| onset.checked_sub(frames_from_seconds(seconds, self.rate_hz)))
            .find(is_enough)
            .unwrap_or(0)
    }
}

fn with_lead(samples: &[f64], first: usize, onset: usize) -> Vec<f64> {
    let mut kept = samples[first..].to_vec();
    window::fade_in(&mut kept, (onset - first) / 2);
    kept
}

/// The bins of one octave with its share of each. All octaves' shares add up to one.
fn shares(centres: &[f64], index: usize, bins: usize) -> impl Iterator<Item = (usize, f64)> {
    let (below, above) =
        (index.checked_sub(1).map(|n| centres[n]), centres.get(index + 1).copied());
    let centre = centres[index];
    let span =
        below.map_or(0, |bin| bin as usize)..above.map_or(bins, |bin| bins.min(bin as usize + 1));
    span.map(move |bin| {
        let neighbour = if (bin as f64) < centre { below } else { above };
        (bin, neighbour.map_or(1.0, |end| window::ramp((bin as f64 - end) / (centre - end))))
    })
}
