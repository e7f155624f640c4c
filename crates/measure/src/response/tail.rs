//! Cuts a raw response down to what stands above the noise, each octave at its own time.

use super::intruders::{self, CODING_SHARE, Decay, HARMLESS_SHARE, Levels, Limit};
use super::octaves::Octaves;
use crate::faults;
use crate::recording::Recording;
use crate::spectra::{bin_powers, excerpt, smoothed};
use lineal_profile::{Impulse, Measurement};
use lineal_signal::units::{
    db_from_gain, db_from_power, frames_from_seconds, gain_from_db, ms_from_frames, power_from_db,
};
use lineal_signal::{Curve, Progress, Range, Result, energy, onset, window};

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
    /// Only a sweep turns a passing sound into a false tail; other signals spread it as noise.
    pub is_swept: bool,
    /// A timing chirp's response on the same time axis, as far as it was recorded.
    pub chirp: Option<Vec<f64>>,
}

/// A response without its tail.
struct Cut {
    samples: Vec<f64>,
    /// The number of frames kept after the onset at each frequency, in dB.
    kept: Curve,
    /// The octaves in which an intruder was found.
    disturbed: Option<Range>,
}

impl Raw {
    /// The measurement, unless the noise forbids one.
    pub fn measurement(&self, recording: &Recording, progress: &Progress) -> Result<Measurement> {
        let onset = onset::first_above_noise(&self.samples);
        let Cut { mut samples, kept, disturbed } =
            self.without_tail(onset, recording.is_lossy, progress)?;
        // The noise in `lead` frames before the onset and what is kept after it.
        let noise = |lead: usize, least: f64| {
            let frames = |hz| (power_from_db(kept.at(hz)) + lead as f64).max(least);
            let level_db = |hz| self.noise_density.at(hz) + db_from_power(frames(hz));
            Curve::from_fn(&self.range.log_grid(12.0), level_db)
        };
        // An intruder ahead of the arrival would pass for ringing that has to be kept.
        let first = match disturbed {
            Some(_) => onset.saturating_sub(frames_from_seconds(LEADS_SECONDS[0], self.rate_hz)),
            None => self.first_needed(&samples, onset, &noise(onset, 0.0)),
        };
        samples = with_lead(&samples, first, onset);
        progress.check()?;
        let start_ms = ms_from_frames((self.start_frames + first as isize) as f64, self.rate_hz);
        let impulse = Impulse { rate_hz: self.rate_hz, start_ms: Some(start_ms), samples };
        let plain = Measurement::from_impulse("Measurement", impulse);
        let lead = (onset - first) * 2 / 3;
        let judged = (JUDGED_SECONDS * self.rate_hz).min(self.samples.len() as f64);
        faults::check_noise(
            &plain.response,
            &noise(lead, judged),
            self.range,
            recording.needed_snr_db,
            &recording.samples,
        )?;
        Ok(Measurement {
            range: Some(self.range),
            noise: Some(noise(lead, 0.0)),
            disturbed,
            ..plain
        })
    }

    fn without_tail(&self, onset: usize, is_lossy: bool, progress: &Progress) -> Result<Cut> {
        let (cut, decays) = self.cut(onset, None, progress)?;
        let find = |least_share| intruders::find(&decays, &self.samples[onset..], least_share);
        let (disturbed, limits) = match self.is_swept.then(|| find(HARMLESS_SHARE)) {
            // A codec's noise makes a false tail too. It is cut like any other, but is no voice.
            Some(Some((_, limits))) if is_lossy => (find(CODING_SHARE).map(|own| own.0), limits),
            Some(None) if is_lossy => (None, decays.iter().map(|own| own.limit(None)).collect()),
            Some(Some((hit, limits))) => (Some(hit), limits),
            _ => return Ok(cut),
        };
        Ok(Cut { disturbed, ..self.cut(onset, Some(&limits), progress)?.0 })
    }

    /// Fades out each octave where it meets the noise.
    fn cut(
        &self,
        onset: usize,
        limits: Option<&[Limit]>,
        progress: &Progress,
    ) -> Result<(Cut, Vec<Decay>)> {
        let frames = self.samples.len();
        let mut octaves = Octaves::new(self.range, self.rate_hz, frames);
        let spectrum = octaves.spectrum(&self.samples);
        let chirp = self.chirp.as_ref().filter(|chirp| chirp.len() > onset);
        let chirp = chirp.map(|chirp| (octaves.spectrum(chirp), chirp.len().min(frames)));
        let noise = bin_powers(&self.noise_density, self.rate_hz, octaves.size());
        let (mut sum, mut kept, mut decays) = (vec![0.0; frames], Vec::new(), Vec::new());
        for (index, centre_hz) in octaves.centres_hz.clone().into_iter().enumerate() {
            progress.check()?;
            let levels = |octave: &[f64]| Levels::new(&octave[onset..], centre_hz, self.rate_hz);
            let mut octave = octaves.part(index, &spectrum, frames);
            let mut noise_power = octaves.noise_power(index, |bin| noise[bin]);
            if let Some(limit) = limits.map(|limits| limits[index]) {
                octave.truncate(onset.saturating_add(limit.frames));
                noise_power = limit.noise_power;
            }
            let decay = self.decay_frames(&octave[onset..], centre_hz, noise_power);
            decays.push(Decay {
                centre_hz,
                levels: levels(&octave),
                chirp: chirp.as_ref().map(|(bins, len)| levels(&octaves.part(index, bins, *len))),
                noise_power,
                bandwidth_share: octaves.noise_power(index, |_| 1.0),
                frames: decay,
            });
            octave.truncate(onset + decay + decay / 4);
            let fade = octave.len().saturating_sub(onset + decay).max((octave.len() - onset) / 16);
            window::fade_out(&mut octave, fade);
            sum.iter_mut().zip(&octave).for_each(|(sum, part)| *sum += part);
            kept.push(octave.len() - onset);
        }
        sum.truncate(onset + kept.iter().max().unwrap_or(&1));
        // The fade lets through only part of the noise under it.
        let kept_db = kept.iter().map(|&kept| db_from_power(0.875 * kept as f64));
        let kept = Curve::new(&octaves.centres_hz, kept_db.collect());
        Ok((Cut { samples: sum, kept, disturbed: None }, decays))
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
