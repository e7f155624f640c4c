//! Lets any number of readers follow the input, the output and the microphones, frame for frame.

use crate::chunk::{CHUNK_FRAMES, Chunk};
use crate::{Format, MAX_MICROPHONES};
use atomic_float::AtomicF32;
use lineal_profile::Channels;
use lineal_signal::units::frames_from_seconds;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize, fence};
use std::sync::{Arc, OnceLock};

/// A reader that comes back within this time loses nothing.
const KEPT_SECONDS: f64 = 4.0;

/// The writer never waits: it overwrites what a slow reader has not fetched.
pub(crate) struct Ring {
    format: Format,
    frames: usize,
    /// The inputs, the outputs, then the microphones. The first reader allocates them.
    lanes: OnceLock<Vec<Box<[AtomicF32]>>>,
    written_frames: AtomicU64,
    readers: AtomicUsize,
    microphones: AtomicUsize,
}

impl Ring {
    pub fn new(format: Format) -> Arc<Self> {
        Arc::new(Self {
            format,
            frames: frames_from_seconds(KEPT_SECONDS, format.rate_hz).next_power_of_two(),
            lanes: OnceLock::new(),
            written_frames: AtomicU64::new(0),
            readers: AtomicUsize::new(0),
            microphones: AtomicUsize::new(1),
        })
    }

    pub fn is_read(&self) -> bool {
        self.readers.load(Relaxed) > 0
    }

    /// The inputs, the outputs and the microphones, of which the first so many are connected.
    pub fn write(&self, chunks: [&Chunk; 3], microphones: usize) {
        let Some(lanes) = self.lanes.get() else { return };
        let start = self.written_frames.load(Relaxed);
        // A reader that sees these samples also sees the count that came before them.
        fence(Release);
        for (lane, samples) in lanes.iter().zip(chunks.into_iter().flat_map(Chunk::channels)) {
            for (frame, sample) in (start..).zip(samples) {
                lane[frame as usize & (self.frames - 1)].store(*sample, Relaxed);
            }
        }
        self.microphones.store(microphones, Relaxed);
        self.written_frames.store(start + chunks[0].frames() as u64, Release);
    }
}

/// Frames that belong together in time. Each vector is as long as the others.
#[derive(Clone, Debug, Default)]
pub struct Tapped {
    /// The programme before the correction, by channel.
    pub input: Vec<Vec<f32>>,
    /// What went to the loudspeakers, by channel.
    pub output: Vec<Vec<f32>>,
    /// One or more.
    pub microphones: Vec<Vec<f32>>,
    /// Frames are missing between the last read and this one.
    pub gap: bool,
}

/// One reader's place in the stream.
pub struct Tap {
    ring: Arc<Ring>,
    read_frames: u64,
}

impl Tap {
    pub(crate) fn new(ring: Arc<Ring>) -> Self {
        // Not zeros, which would leave the pages for the audio thread to map.
        let lane = |_| (0..ring.frames).map(|_| AtomicF32::new(1.0)).collect();
        let Channels { inputs, outputs } = ring.format.channels;
        ring.lanes.get_or_init(|| (0..inputs + outputs + MAX_MICROPHONES).map(lane).collect());
        ring.readers.fetch_add(1, Relaxed);
        Self { read_frames: ring.written_frames.load(Acquire), ring }
    }

    pub fn format(&self) -> Format {
        self.ring.format
    }

    pub(crate) fn follows(&self, ring: &Arc<Ring>) -> bool {
        Arc::ptr_eq(&self.ring, ring)
    }

    /// All that is new since the last read, which may be nothing. Never waits.
    pub fn read(&mut self) -> Tapped {
        let ring = &self.ring;
        let oldest_intact =
            |written: u64| (written + CHUNK_FRAMES as u64).saturating_sub(ring.frames as u64);
        let end = ring.written_frames.load(Acquire);
        let start = self.read_frames.max(oldest_intact(end));
        let copy = |lane: &[AtomicF32]| -> Vec<f32> {
            (start..end)
                .map(|frame| lane[frame as usize & (ring.frames - 1)].load(Relaxed))
                .collect()
        };
        let Channels { inputs, outputs } = ring.format.channels;
        let used = inputs + outputs + ring.microphones.load(Relaxed);
        let mut lanes: Vec<_> =
            ring.lanes.get().into_iter().flatten().take(used).map(|lane| copy(lane)).collect();
        fence(Acquire);
        let intact = oldest_intact(ring.written_frames.load(Relaxed)).clamp(start, end);
        lanes.iter_mut().for_each(|lane| drop(lane.drain(..(intact - start) as usize)));
        let gap = intact > std::mem::replace(&mut self.read_frames, end);
        let microphones = lanes.split_off(inputs + outputs);
        let output = lanes.split_off(inputs);
        Tapped { input: lanes, output, microphones, gap }
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.ring.readers.fetch_sub(1, Relaxed);
    }
}
