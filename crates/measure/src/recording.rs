//! A recording at the stimulus's nominal rate, and reading it on the stimulus's clock.

use crate::faults;
use crate::spectra::{excerpt, remove_mean};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, ErrorKind, Progress, Range, Result, check_rate, resample};
use std::borrow::Cow;

/// The share of the sample rate up to which resampling is exact.
pub const HIGHEST_SHARE_OF_RATE: f64 = 0.47;
/// Far above full scale, and far below where sums of squares overflow.
const LARGEST_SAMPLE: f64 = 1e12;
const MOST_FRAMES: f64 = 2.5e8;

pub struct Recording<'a> {
    pub samples: Cow<'a, [f64]>,
    pub rate_hz: f64,
    /// How far above the noise a response must be. What is not linear counts as noise.
    pub needed_snr_db: f64,
    /// A lossy codec's noise comes and goes with the sound, so pauses do not show it.
    pub is_lossy: bool,
    /// Resampling hides clipping and lost blocks, so they are looked for here.
    original: &'a [f64],
    original_rate_hz: f64,
}

pub fn check_samples(what: &str, samples: &[f64]) -> Result<()> {
    let Some(index) = samples.iter().position(|x| x.is_nan() || x.abs() > LARGEST_SAMPLE) else {
        return Ok(());
    };
    Err(Error::invalid(format!("Sample {index} of the {what} is {:e}.", samples[index]))
        .remedy("Check the device or plug-in that it came through."))
}

impl<'a> Recording<'a> {
    pub fn new(original: &'a [f64], original_rate_hz: f64, rate_hz: f64) -> Result<Self> {
        check_rate(original_rate_hz)?;
        check_samples("recording", original)?;
        if original.is_empty() {
            return Err(Error::new(ErrorKind::CutShort, "The recording is empty.")
                .remedy("Record until the stimulus has ended."));
        }
        let seconds = original.len() as f64 / original_rate_hz;
        Error::check_within("The recording's length", seconds, 0.0, MOST_FRAMES / rate_hz, "s")?;
        let samples = if original_rate_hz == rate_hz {
            Cow::Borrowed(original)
        } else {
            Cow::Owned(resample::signal(original, original_rate_hz, rate_hz))
        };
        Ok(Self {
            samples,
            rate_hz,
            needed_snr_db: faults::NEEDED_SNR_DB,
            is_lossy: false,
            original,
            original_rate_hz,
        })
    }

    pub fn end(&self) -> isize {
        self.samples.len() as isize
    }

    pub fn frames_in(&self, seconds: f64) -> usize {
        frames_from_seconds(seconds, self.rate_hz)
    }

    pub fn seconds(&self, frames: isize) -> f64 {
        frames as f64 / self.rate_hz
    }

    /// The part of a range that survived the recorder's rate.
    pub fn carried(&self, range: Range) -> Result<Range> {
        if self.original_rate_hz == self.rate_hz {
            return Ok(range);
        }
        let highest_hz = HIGHEST_SHARE_OF_RATE * self.original_rate_hz.min(self.rate_hz);
        range.overlap(Range::new(0.0, highest_hz)).ok_or_else(|| {
            let rate_hz = self.original_rate_hz;
            Error::invalid(format!("A recording at {rate_hz} Hz cannot hold {range}."))
                .remedy("Record at the stimulus's rate.")
        })
    }

    /// The recorder's own samples between two of this recording's frames.
    pub fn as_recorded(&self, from: isize, to: isize) -> &[f64] {
        let scale = self.original_rate_hz / self.rate_hz;
        let own = |frame: isize| ((frame as f64 * scale) as usize).min(self.original.len());
        &self.original[own(from)..own(to.max(from))]
    }

    /// Refuses a stretch in which the recorder wrote silence or an earlier block again.
    pub fn check_blocks(&self, from: isize, to: isize) -> Result<()> {
        let start_seconds = self.seconds(from.max(0));
        faults::check_blocks(self.as_recorded(from, to), self.original_rate_hz, start_seconds)
    }

    /// A stretch without its offset, silent where nothing was recorded.
    pub fn stretch(&self, from: isize, frames: usize) -> Vec<f64> {
        let mut samples = excerpt(&self.samples, from, frames);
        let inside = |frame: isize| (frame - from).clamp(0, frames as isize) as usize;
        remove_mean(&mut samples[inside(0)..inside(self.end())]);
        samples
    }

    /// The same on a clock that ticks every `step` frames. All stretches of one step share one
    /// grid, counted from the first frame, so they keep their relative timing.
    pub fn retimed(
        &self,
        step: f64,
        from: isize,
        frames: usize,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        const MARGIN: usize = 128;
        const PIECE: usize = 1 << 16;
        if step == 1.0 {
            return Ok(self.stretch(from, frames));
        }
        let first = (from as f64 * step) as isize - MARGIN as isize;
        let source = self.stretch(first, (frames as f64 * step) as usize + 2 * MARGIN + 2);
        let mut result = Vec::with_capacity(frames);
        while result.len() < frames {
            progress.check()?;
            let count = PIECE.min(frames - result.len());
            let position = (from + result.len() as isize) as f64 * step - first as f64;
            let skip = (position as usize).saturating_sub(MARGIN);
            let end = (skip + (count as f64 * step) as usize + 2 * MARGIN).min(source.len());
            let near = &source[skip..end];
            result.extend(resample::interpolate(near, position - skip as f64, step, count));
        }
        Ok(result)
    }
}
