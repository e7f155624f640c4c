//! Finds a stimulus in a recording by correlation, to within about 20 ms.

use super::envelope::{BLOCK_SECONDS, Envelope, Lags, Levelling, Pattern};
use crate::recording::Recording;
use lineal_signal::{Progress, Range, Result, peak_index};

/// The times before an arrival that its contrast is taken against.
const QUIET_SECONDS: std::ops::Range<f64> = 0.1..0.35;
const CERTAIN_CONTRAST: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub lag: isize,
    /// Whether the arrival stands out of the noise in any octave.
    pub is_clear: bool,
    /// The arrival's strength over that just before it. Other sounds build up; an arrival is sudden.
    contrast: f64,
}

impl Found {
    pub fn is_certain(&self) -> bool {
        self.is_clear && self.contrast >= CERTAIN_CONTRAST
    }
}

/// Searches with the least levelling that gives a certain arrival.
pub fn best_levelled(search: impl Fn(Levelling) -> Result<Found>) -> Result<Found> {
    let found = search(Levelling::Peaks)?;
    if found.contrast >= CERTAIN_CONTRAST {
        return Ok(found);
    }
    let levelled = search(Levelling::Throughout)?;
    Ok(if levelled.contrast > 2.0 * found.contrast { levelled } else { found })
}

/// How well the stimulus fits at each of a row of delays.
#[derive(Clone)]
pub struct Scores {
    pub values: Vec<f64>,
    pub stride: usize,
    first_lag: isize,
    /// The quiet time, in strides before an arrival. So many more values precede those asked for.
    quiet: std::ops::Range<usize>,
    is_clear: bool,
}

impl Scores {
    pub fn blank(lags: &Lags, recording: &Recording) -> Self {
        let stride = recording.frames_in(0.5 * BLOCK_SECONDS);
        let [near, far] =
            [QUIET_SECONDS.start, QUIET_SECONDS.end].map(|s| recording.frames_in(s) / stride);
        let first_lag = lags.start - (far * stride) as isize;
        let values = vec![0.0; far + lags.len().div_ceil(stride)];
        Self { values, stride, first_lag, quiet: near..far, is_clear: false }
    }

    pub fn lag(&self, index: usize) -> isize {
        self.first_lag + (index * self.stride) as isize
    }

    pub fn lags(&self) -> Lags {
        self.first_lag..self.lag(self.values.len())
    }

    /// The indices of the delays that were asked for.
    pub fn wanted(&self) -> std::ops::Range<usize> {
        self.quiet.end..self.values.len()
    }

    /// Those of them within `reach` of one.
    pub fn near(&self, index: usize, reach: usize) -> std::ops::Range<usize> {
        let clamped = |index: usize| index.clamp(self.quiet.end, self.values.len());
        clamped(index.saturating_sub(reach))..clamped(index + reach + 1)
    }

    pub fn add(
        &mut self,
        envelope: &Envelope,
        starts: &[usize],
        progress: &Progress,
    ) -> Result<()> {
        self.is_clear |= envelope.is_clear;
        for (index, &start) in starts.iter().enumerate() {
            // With repeats missing, several lags fit alike. Favouring the first ones blames the end.
            let weight = 1.0 - 0.5 * index as f64 / starts.len() as f64;
            let frames = (start as isize + self.first_lag..).step_by(self.stride);
            for (frame, score) in frames.zip(&mut self.values) {
                *score += weight * envelope.at(frame);
            }
            progress.check()?;
        }
        Ok(())
    }

    pub fn found(&self, index: usize) -> Found {
        let Some(score) = self.values.get(index) else {
            return Found { lag: 0, is_clear: false, contrast: 0.0 };
        };
        let before: f64 =
            self.values[index - self.quiet.end..index - self.quiet.start].iter().sum();
        let contrast = score * self.quiet.len() as f64 / before.max(f64::MIN_POSITIVE);
        Found { lag: self.lag(index), is_clear: self.is_clear, contrast }
    }
}

/// The delay that the patterns share.
pub fn locate(
    patterns: &[Pattern],
    range: Range,
    recording: &Recording,
    lags: Option<Lags>,
    progress: &Progress,
) -> Result<Found> {
    let lags = lags.unwrap_or(-Pattern::span(patterns).end..recording.end());
    best_levelled(|levelling| {
        let mut scores = Scores::blank(&lags, recording);
        for pattern in patterns {
            let envelope =
                Envelope::new(pattern, range, recording, &scores.lags(), levelling, progress)?;
            scores.add(&envelope, &pattern.starts, progress)?;
        }
        Ok(scores.found(scores.wanted().start + peak_index(&scores.values[scores.wanted()])))
    })
}
