//! Watches a recording as it grows for the two faults that need no analysis.

use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, ErrorKind, Result};

/// A converter's largest code is within this of full scale.
const FULL_SCALE_TOLERANCE: f64 = 1e-3;
/// Sound that is not clipped never has this many samples at exactly its peak.
const CLIPPED_SAMPLES: usize = 8;
/// From trough to crest: -120 dBFS, which is under any microphone's own noise.
const DEAD_SWING: f64 = 1e-6;
/// After the first sound. The longest round trip that can be measured is 2 s.
const DEAD_SECONDS: f64 = 2.5;

/// The furthest that a signal has gone in one direction, and how many samples stopped there.
#[derive(Clone, Copy)]
struct Extreme {
    value: f64,
    count: usize,
}

impl Extreme {
    fn add(&mut self, sample: f64) {
        if sample > self.value {
            *self = Self { value: sample, count: 0 };
        }
        self.count += usize::from(sample == self.value);
    }

    fn is_clipped(self) -> bool {
        self.count >= CLIPPED_SAMPLES && (self.value - 1.0).abs() < FULL_SCALE_TOLERANCE
    }
}

pub(crate) struct MicrophoneCheck {
    /// Upwards and downwards.
    extremes: [Extreme; 2],
    seen_frames: usize,
    heard_by_frame: Option<usize>,
}

impl MicrophoneCheck {
    /// With no `first_sound_frame`, silence is no fault.
    pub fn new(first_sound_frame: Option<usize>, rate_hz: f64) -> Self {
        let wait_frames = frames_from_seconds(DEAD_SECONDS, rate_hz);
        Self {
            extremes: [Extreme { value: f64::MIN, count: 0 }; 2],
            seen_frames: 0,
            heard_by_frame: first_sound_frame.map(|frame| frame + wait_frames),
        }
    }

    pub fn check(&mut self, recording: &[f64]) -> Result<()> {
        let [up, down] = &mut self.extremes;
        for &sample in &recording[self.seen_frames..] {
            up.add(sample);
            down.add(-sample);
        }
        self.seen_frames = recording.len();
        if up.is_clipped() || down.is_clipped() {
            let cause = "The microphone is clipped, so the test signal was stopped.";
            return Err(Error::new(ErrorKind::Clipped, cause)
                .remedy("Lower the microphone's gain or the measuring level, and measure again."));
        }
        let overdue = self.heard_by_frame.is_some_and(|frame| recording.len() >= frame);
        if overdue && up.value + down.value < DEAD_SWING {
            let cause = "There is no signal from the microphone, not even noise, so the test signal was stopped.";
            return Err(Error::new(ErrorKind::NoSignal, cause)
                .remedy("Check the microphone's routing, gain and phantom power."));
        }
        Ok(())
    }
}
