//! Carries an input stream to the output's callback, which may run at another rate and on another
//! clock. All times are in seconds, on one clock of the caller's.

mod pace;
mod resampler;
#[cfg(test)]
mod tests;

use pace::Pace;
use resampler::Resampler;
use rtrb::{Consumer, Producer, RingBuffer};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

const CAPACITY_SECONDS: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The resampler follows the input's clock, so nothing is ever skipped.
    Music,
    /// The ratio is fixed, as a measurement corrects a steady drift exactly and a wandering one
    /// not at all. A cushion takes the drift up, and is made whole again between measurements.
    Microphone,
}

impl Purpose {
    fn cushion_seconds(self) -> f64 {
        match self {
            Self::Music => 0.01,
            // Half of it lasts five minutes between clocks 100 ppm apart.
            Self::Microphone => 0.06,
        }
    }
}

#[derive(Default)]
struct Shared {
    largest_block: AtomicUsize,
    /// The bits of the time at which the stream would have begun, had it kept its nominal rate.
    /// It gives the queue's length between the input's blocks, free of their sawtooth.
    origin: AtomicU64,
}

pub struct Sender {
    queue: Producer<f32>,
    channels: Range<usize>,
    rate_hz: f64,
    sent_frames: u64,
    shared: Arc<Shared>,
}

pub struct Receiver {
    queue: Consumer<f32>,
    channels: usize,
    purpose: Purpose,
    /// The input's.
    rate_hz: f64,
    nominal_step: f64,
    step: f64,
    taken_samples: u64,
    largest_block: f64,
    /// False while the cushion fills.
    flowing: bool,
    pace: Pace,
    resampler: Resampler,
    shared: Arc<Shared>,
}

/// For these channels of an interleaved stream.
pub fn bridge(
    channels: Range<usize>,
    purpose: Purpose,
    [rate_hz, output_rate_hz]: [f64; 2],
) -> (Sender, Receiver) {
    let (count, step, shared) =
        (channels.len(), rate_hz / output_rate_hz, Arc::<Shared>::default());
    let (producer, consumer) = RingBuffer::new(count * (CAPACITY_SECONDS * rate_hz) as usize);
    let receiver = Receiver {
        queue: consumer,
        channels: count,
        purpose,
        rate_hz,
        nominal_step: step,
        step,
        taken_samples: 0,
        largest_block: 0.0,
        flowing: false,
        pace: Pace::default(),
        resampler: Resampler::new(count, step),
        shared: shared.clone(),
    };
    (Sender { queue: producer, channels, rate_hz, sent_frames: 0, shared }, receiver)
}

impl Sender {
    pub fn send<T: Copy>(
        &mut self,
        interleaved: &[T],
        stride: usize,
        now: f64,
        convert: impl Fn(T) -> f32,
    ) {
        let frames = interleaved.len() / stride;
        self.shared.largest_block.fetch_max(frames, Relaxed);
        let frames = frames.min(self.queue.slots() / self.channels.len());
        let wanted =
            interleaved.chunks_exact(stride).flat_map(|frame| &frame[self.channels.clone()]);
        // In one piece, so that the receiver never sees a part of a frame.
        if let Ok(room) = self.queue.write_chunk_uninit(frames * self.channels.len()) {
            room.fill_from_iter(wanted.map(|&sample| convert(sample)));
        }
        self.sent_frames += frames as u64;
        self.shared.origin.store((now - self.sent_frames as f64 / self.rate_hz).to_bits(), Relaxed);
    }
}

impl Receiver {
    /// Call it before each block of `frames`. While `recording`, a microphone's frames are dropped
    /// or padded only where that cannot be avoided; the music's only when its device has stalled.
    pub fn prepare(&mut self, frames: usize, now: f64, recording: bool) {
        let block = frames as f64 * self.nominal_step;
        self.largest_block = self.largest_block.max(block);
        let blocks = self.largest_block + self.shared.largest_block.load(Relaxed) as f64;
        let cushion = self.purpose.cushion_seconds() * self.rate_hz;
        // Half a block of each side is left for a callback that comes late.
        let wanted = cushion + 1.5 * blocks;
        let held = (self.queue.slots() / self.channels) as f64;
        let tidy = self.purpose == Purpose::Microphone && !recording;
        let (least, most) =
            if tidy { (block + cushion / 2.0, 2.0 * wanted) } else { (block + 2.0, 4.0 * wanted) };
        let was_flowing = self.flowing;
        self.flowing = held >= if was_flowing { least } else { wanted };
        if !self.flowing {
            return;
        }
        let due = (now - f64::from_bits(self.shared.origin.load(Relaxed))) * self.rate_hz;
        let taken = (self.taken_samples / self.channels as u64) as f64 + self.resampler.position();
        let mut excess = due - taken - wanted;
        if !was_flowing || held > most {
            let skipped = excess.min(held - least).max(0.0) as usize;
            let chunk = self.queue.read_chunk(skipped * self.channels);
            chunk.into_iter().for_each(|chunk| chunk.commit_all());
            self.taken_samples += (skipped * self.channels) as u64;
            excess -= skipped as f64;
        }
        if self.purpose == Purpose::Music {
            let factor = self.pace.factor(excess / self.rate_hz, block / self.rate_hz);
            self.step = self.nominal_step * factor;
        }
    }

    /// The next frame; silence while the cushion fills.
    pub fn next(&mut self, frame: &mut [f32]) {
        let Self { queue, taken_samples, flowing, .. } = self;
        // Once the queue has run dry nothing more is taken, so the channels stay in their places.
        let pull = || {
            let sample = flowing.then(|| queue.pop().ok()).flatten();
            *flowing = sample.is_some();
            *taken_samples += u64::from(*flowing);
            sample.unwrap_or(0.0)
        };
        self.resampler.next(self.step, pull, frame);
    }
}
