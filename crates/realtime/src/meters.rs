//! What the audio thread shows of itself. It writes; anyone may read, at any pace.

use crate::speaker::SpeakerReadings;
use atomic_float::AtomicF32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

/// Peaks fall by a factor of e in this time, slowly enough for a display to catch them.
const FALL_SECONDS: f32 = 0.3;
/// Below this a falling reading becomes zero, so that a display comes to rest.
const SMALLEST_READING: f32 = 1e-6;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Readings {
    /// Since activation. It stands still while the host is not calling the plugin.
    pub processed_frames: u64,
    pub latency_frames: usize,
    /// Zero or less.
    pub headroom_db: f32,
    /// Falling peaks, with full scale at 1.
    pub microphone_peak: f32,
    pub output_peak: f32,
    /// How far a limiter has lately turned an output down: 0 while they rest, else positive.
    pub limiter_db: f32,
    pub speaker: SpeakerReadings,
    /// A test signal has the output.
    pub measuring: bool,
    /// The host renders offline, and sound passes untouched.
    pub bouncing: bool,
    /// The input is muted, as the microphone feeds it and the loop howled.
    pub howl_muted: bool,
    /// How many the last block came with: at least one, even if it is silent.
    pub microphones: usize,
    /// The host's Freeze switch, and how often its Revert switch has been switched on.
    pub freeze: bool,
    pub reverts: u64,
    /// The host's Drive Offset control.
    pub drive_offset_db: f32,
}

#[derive(Default)]
pub(crate) struct Meters {
    processed_frames: AtomicU64,
    latency_frames: AtomicUsize,
    headroom_db: AtomicF32,
    /// The microphone, the output, the limiter, then the speaker's three.
    falling: [AtomicF32; 6],
    measuring: AtomicBool,
    bouncing: AtomicBool,
    howl_muted: AtomicBool,
    microphones: AtomicUsize,
    freeze: AtomicBool,
    reverts: AtomicU64,
    drive_offset_db: AtomicF32,
}

impl Meters {
    /// Adds one block, whose `processed_frames` is its own length.
    pub fn add(&self, block: &Readings, rate_hz: f64) {
        let SpeakerReadings { distortion, excursion, faded } = block.speaker;
        let peaks = [
            block.microphone_peak,
            block.output_peak,
            block.limiter_db,
            distortion,
            excursion,
            faded,
        ];
        let kept = (1.0 - block.processed_frames as f32 / (FALL_SECONDS * rate_hz as f32)).max(0.0);
        for (meter, peak) in self.falling.iter().zip(peaks) {
            let reading = (meter.load(Relaxed) * kept).max(peak).min(f32::MAX);
            meter.store(if reading > SMALLEST_READING { reading } else { 0.0 }, Relaxed);
        }
        self.processed_frames
            .store(self.processed_frames.load(Relaxed) + block.processed_frames, Relaxed);
        self.latency_frames.store(block.latency_frames, Relaxed);
        self.headroom_db.store(block.headroom_db, Relaxed);
        self.measuring.store(block.measuring, Relaxed);
        self.bouncing.store(block.bouncing, Relaxed);
        self.howl_muted.store(block.howl_muted, Relaxed);
        self.microphones.store(block.microphones, Relaxed);
        self.freeze.store(block.freeze, Relaxed);
        self.reverts.store(block.reverts, Relaxed);
        self.drive_offset_db.store(block.drive_offset_db, Relaxed);
    }

    pub fn read(&self) -> Readings {
        let [microphone_peak, output_peak, limiter_db, distortion, excursion, faded] =
            self.falling.each_ref().map(|meter| meter.load(Relaxed));
        Readings {
            processed_frames: self.processed_frames.load(Relaxed),
            latency_frames: self.latency_frames.load(Relaxed),
            headroom_db: self.headroom_db.load(Relaxed),
            microphone_peak,
            output_peak,
            limiter_db: if limiter_db > 0.01 { limiter_db } else { 0.0 },
            speaker: SpeakerReadings { distortion, excursion, faded },
            measuring: self.measuring.load(Relaxed),
            bouncing: self.bouncing.load(Relaxed),
            howl_muted: self.howl_muted.load(Relaxed),
            microphones: self.microphones.load(Relaxed),
            freeze: self.freeze.load(Relaxed),
            reverts: self.reverts.load(Relaxed),
            drive_offset_db: self.drive_offset_db.load(Relaxed),
        }
    }
}
