//! Makes the host's input safe to filter, and keeps a microphone on it away from the loudspeakers.

use crate::chunk::{Chunk, peak};
use crate::fade::Fade;
use lineal_profile::MAX_CHANNELS;

/// 120 dB above full scale: past any signal, and far from overflowing a sum of squares.
const LARGEST_SAMPLE: f32 = 1e6;
/// 24 dB above full scale. A sample beyond it is a fault, and would ring in every filter.
const WILD_SAMPLE: f32 = 16.0;
const GATE_MS: f64 = 5.0;

/// Copies from `source[start..]`, with silence for what is missing or not a number.
pub(crate) fn fill_finite(target: &mut [f32], source: &[f32], start: usize) {
    let source = source.get(start..).unwrap_or_default();
    let (given, missing) = target.split_at_mut(source.len().min(target.len()));
    for (to, from) in given.iter_mut().zip(source) {
        *to = if from.is_finite() { from.clamp(-LARGEST_SAMPLE, LARGEST_SAMPLE) } else { 0.0 };
    }
    missing.fill(0.0);
}

/// Shuts without a step and without letting one more sample through: it fades out the last one.
pub(crate) struct Gate {
    open: Fade,
    last: [f32; MAX_CHANNELS],
    fresh: bool,
}

impl Gate {
    pub fn new(rate_hz: f64) -> Self {
        Self { open: Fade::new(GATE_MS, rate_hz), last: [0.0; MAX_CHANNELS], fresh: true }
    }

    pub fn reset(&mut self) {
        (self.last, self.fresh) = ([0.0; MAX_CHANNELS], true);
    }

    /// Repeats the sample before a wild one in its place. Call it before `process`.
    pub fn hold_wild_samples(&self, chunk: &mut Chunk) {
        for (channel, mut last) in chunk.channels_mut().zip(self.last) {
            if peak(channel) > WILD_SAMPLE {
                for sample in channel {
                    last = if sample.abs() > WILD_SAMPLE { last } else { *sample };
                    *sample = last;
                }
            }
        }
    }

    pub fn process(&mut self, chunk: &mut Chunk, open: bool) {
        if std::mem::take(&mut self.fresh) {
            self.open.jump(open);
        }
        for (channel, last) in chunk.channels_mut().zip(&mut self.last) {
            match channel.last() {
                Some(&sample) if open => *last = sample,
                _ => channel.fill(*last),
            }
        }
        if !(open && self.open.is_on()) {
            chunk.scale(&self.open.gains(open, chunk.frames()));
        }
    }
}
