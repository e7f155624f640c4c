//! Cuts a solo out of the recording and deconvolves it.

use super::inverse::Inverse;
use super::leakage;
use super::tail::Raw;
use crate::recording::Recording;
use crate::score::Solo;
use crate::spectra::{noise_density, swing, taper, wrapped};
use lineal_signal::units::db_from_power;
use lineal_signal::{Curve, Progress, Range, Result};
use std::f64::consts::LN_2;

/// How long before the strongest arrival the direct sound, or its ringing, may begin.
const LEAD_SECONDS: f64 = 0.25;
const LONGEST_RESPONSE_SECONDS: f64 = 6.0;
const BLOCK_SECONDS: f64 = 0.04;
/// Away from the stimulus the level only falls. A rise by this factor is some other sound.
const INTRUDER_RATIO: f64 = 5.0;
/// The rest of a foreign signal's recording must outweigh the response fitted to it.
const FRAMES_FOR_EACH_TAP: usize = 4;

pub struct Deconvolved {
    /// The strongest arrival is near `lead`; negative lags wrap round to the end.
    pub circular: Vec<f64>,
    pub lead: usize,
    /// The lags that hold the linear response and nothing else.
    linear: std::ops::Range<usize>,
    /// The strongest arrival's delay on the stimulus's clock.
    lag: isize,
    noise_density: Curve,
}

/// A solo's stretch of the recording, from `lead` before its arrival.
struct Excerpt {
    samples: Vec<f64>,
    lead: usize,
    /// The part that was recorded and is undisturbed; the rest is zero.
    known: std::ops::Range<usize>,
}

impl Excerpt {
    fn new(
        solo: &Solo,
        recording: &Recording,
        (step, lag): (f64, isize),
        progress: &Progress,
    ) -> Result<Self> {
        let (lead, block) = (recording.frames_in(LEAD_SECONDS), recording.frames_in(BLOCK_SECONDS));
        let (first, length) = (solo.start as isize + lag - lead as isize, solo.samples.len());
        // Stops short of the next sound, which may come from a nearer loudspeaker.
        let listening = solo.listening_frames - solo.listening_frames / 8;
        let around = recording.stretch((first as f64 * step) as isize, lead);
        let from = lead - undisturbed(around.rchunks(block));
        let end = ((first + (lead + length) as isize) as f64 * step) as isize;
        let to = lead + length + undisturbed(recording.stretch(end, listening).chunks(block));
        let inside = |frame: isize| (frame - first).clamp(from as isize, to as isize) as usize;
        let known = inside(0)..inside((recording.end() as f64 / step) as isize);
        let mut samples = vec![0.0; known.start];
        samples.extend(recording.retimed(
            step,
            first + known.start as isize,
            known.len(),
            progress,
        )?);
        samples.resize(lead + length + listening, 0.0);
        Ok(Self { samples, lead, known })
    }
}

/// The frames before the first block that is much louder than one nearer the stimulus.
fn undisturbed<'a>(outwards: impl Iterator<Item = &'a [f64]>) -> usize {
    let (mut quietest, mut frames) = (f64::INFINITY, 0);
    for (index, block) in outwards.enumerate() {
        let level = swing(block);
        if level > INTRUDER_RATIO * quietest {
            break;
        }
        // The first block may be either side of the stimulus's edge, which is known only roughly.
        quietest = if index == 0 { quietest } else { quietest.min(level) };
        frames += block.len();
    }
    frames
}

impl Deconvolved {
    /// On a clock of `step`, on which the solo is `lag` late.
    pub fn new(
        solo: &Solo,
        range: Range,
        recording: &Recording,
        (step, lag): (f64, isize),
        progress: &Progress,
    ) -> Result<Self> {
        let Excerpt { mut samples, lead, known } =
            Excerpt::new(solo, recording, (step, lag), progress)?;
        let (rate_hz, length) = (recording.rate_hz, solo.samples.len());
        let listened = known.end.saturating_sub(lead + length);
        let end =
            |frames: usize| lead + frames.clamp(1, recording.frames_in(LONGEST_RESPONSE_SECONDS));
        let Some(rise_seconds) = solo.rise_seconds else {
            let taps = end(listened.max(known.len() / FRAMES_FOR_EACH_TAP)).min(samples.len());
            let mut inverse = Inverse::rough(&solo.samples, samples.len(), range, rate_hz);
            let (circular, rest) = inverse.fit(&samples, known.clone(), taps, progress)?;
            // The fit has absorbed its share of the noise.
            let left_db = db_from_power((1.0 - taps as f64 / known.len().max(1) as f64).max(0.25));
            let noise =
                inverse.noise_after(&noise_density(&rest, rate_hz).map(|_, db| db - left_db));
            return Ok(Self { circular, lead, linear: 0..taps, lag, noise_density: noise });
        };
        let noise = noise_density(&samples[known.clone()], rate_hz);
        taper(&mut samples[known.clone()], (0.01 * rate_hz / known.len() as f64).min(0.1));
        progress.check()?;
        let mut inverse = Inverse::of_sweep(&solo.samples, samples.len(), range, rate_hz);
        progress.check()?;
        // A short sweep puts the second harmonic's response close ahead. The bass is played first,
        // and so is heard for longer than the silence lasts.
        let clear = lead.min((0.6 * LN_2 * rise_seconds * rate_hz) as usize);
        let linear = lead - clear..end(listened + length / 2);
        let (mut noise, circular) = (inverse.noise_after(&noise), inverse.apply(&samples));
        if recording.is_lossy {
            // The noise under the sweep lands on both sides of the arrival, and ahead it is alone.
            let ahead = noise_density(&circular[lead - clear..lead - clear / 8], rate_hz);
            noise = noise.map(|hz, db| db.max(ahead.at(hz)));
        }
        Ok(Self { circular, lead, linear, lag, noise_density: noise })
    }

    /// The linear response, and where in `circular` it starts.
    pub fn raw(&self, range: Range, rate_hz: f64) -> (usize, Raw) {
        let first = self.linear.start;
        let mut samples = wrapped(&self.circular, first as isize, self.linear.len());
        leakage::remove(&mut samples, range, rate_hz);
        let raw = Raw {
            samples,
            rate_hz,
            start_frames: self.lag - (self.lead - first) as isize,
            noise_density: self.noise_density.clone(),
            range,
            is_swept: false,
            chirp: None,
        };
        (first, raw)
    }
}
