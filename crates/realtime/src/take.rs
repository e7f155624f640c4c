//! A take: test signals played in place of the programme while the microphone is recorded.

use crate::chunk::{Chunk, peak};
use crate::{Format, MAX_MICROPHONES};
use atomic_float::AtomicF32;
use crossbeam::atomic::AtomicCell;
use lineal_signal::{Cue, Error, Result};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

const LONGEST_TAKE_FRAMES: usize = 1 << 26;

/// Where a take's signals join the path. None goes round the protection or the limiter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Entry {
    /// Each cue is for an output, and is not predistorted.
    #[default]
    Protection,
    /// The same, with the predistortion, whether or not its model is applied.
    Predistortion,
    /// Each cue is for an input, and meets all that the programme does behind the volume.
    Inputs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TakeOptions {
    pub entry: Entry,
    /// How many are recorded.
    pub microphones: usize,
}

impl Default for TakeOptions {
    fn default() -> Self {
        Self { entry: Entry::default(), microphones: 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TakeState {
    Waiting,
    Playing,
    Finished,
    /// By the user or the worker.
    Stopped,
    /// By the host: it reset the plugin, or began a bounce.
    Interrupted,
}

impl TakeState {
    pub fn is_over(self) -> bool {
        !matches!(self, Self::Waiting | Self::Playing)
    }
}

const _: () = assert!(AtomicCell::<TakeState>::is_lock_free());

/// The worker makes it, with all its memory, and reads it while the audio thread fills it.
pub struct Take {
    cues: Vec<Cue>,
    entry: Entry,
    /// One for each microphone.
    recordings: Vec<Box<[AtomicF32]>>,
    recorded_frames: AtomicUsize,
    state: AtomicCell<TakeState>,
    stop_wanted: AtomicBool,
}

impl Take {
    /// Records for `frames`. Refuses any cue that is not safe to play.
    pub fn new(cues: Vec<Cue>, frames: usize, format: Format) -> Result<Arc<Self>> {
        Self::with(cues, frames, format, TakeOptions::default())
    }

    pub fn with(
        cues: Vec<Cue>,
        frames: usize,
        format: Format,
        options: TakeOptions,
    ) -> Result<Arc<Self>> {
        let TakeOptions { entry, microphones } = options;
        let most = MAX_MICROPHONES as f64;
        Error::check_within("The number of microphones", microphones as f64, 1.0, most, "")?;
        let frames = cues.iter().map(Cue::end_frame).fold(frames, usize::max);
        if frames > LONGEST_TAKE_FRAMES {
            let minutes = frames as f64 / format.rate_hz / 60.0;
            return Err(Error::invalid(format!(
                "The measurement would take {minutes:.0} minutes."
            ))
            .remedy("Choose a shorter signal, or fewer loudspeakers."));
        }
        let channels =
            if entry == Entry::Inputs { format.channels.inputs } else { format.channels.outputs };
        for cue in &cues {
            let channel = cue.channel as f64 + 1.0;
            Error::check_within("A test signal's channel", channel, 1.0, channels as f64, "")?;
            Error::check_within("A test signal's peak", peak(&cue.samples).into(), 0.0, 1.0, "")?;
        }
        // Not zeros, which would leave the pages for the audio thread to map.
        let recording = |_| (0..frames).map(|_| AtomicF32::new(1.0)).collect();
        Ok(Arc::new(Self {
            cues,
            entry,
            recordings: (0..microphones).map(recording).collect(),
            recorded_frames: AtomicUsize::new(0),
            state: AtomicCell::new(TakeState::Waiting),
            stop_wanted: AtomicBool::new(false),
        }))
    }

    pub fn frames(&self) -> usize {
        self.recordings[0].len()
    }

    pub fn entry(&self) -> Entry {
        self.entry
    }

    pub fn microphones(&self) -> usize {
        self.recordings.len()
    }

    pub fn recorded_frames(&self) -> usize {
        self.recorded_frames.load(Acquire)
    }

    pub fn state(&self) -> TakeState {
        self.state.load()
    }

    /// Fades it out within milliseconds, or keeps it from starting.
    pub fn stop(&self) {
        self.stop_wanted.store(true, Relaxed);
    }

    /// Appends what the first microphone has recorded beyond the frames that `recording` holds.
    pub fn read_on(&self, recording: &mut Vec<f64>) {
        self.read_microphone_on(0, recording);
    }

    pub fn read_microphone_on(&self, microphone: usize, recording: &mut Vec<f64>) {
        let new = &self.recordings[microphone][recording.len()..self.recorded_frames()];
        recording.extend(new.iter().map(|sample| f64::from(sample.load(Relaxed))));
    }

    pub(crate) fn set_state(&self, state: TakeState) {
        self.state.store(state);
    }

    pub(crate) fn is_stop_wanted(&self) -> bool {
        self.stop_wanted.load(Relaxed)
    }

    /// The take's frames that a chunk from `first_frame` on holds, and where in it they begin.
    fn span(&self, first_frame: isize, chunk: &Chunk) -> (Range<usize>, usize) {
        let within = |frame: isize| frame.clamp(0, self.frames() as isize) as usize;
        let span = within(first_frame)..within(first_frame + chunk.frames() as isize);
        (span, ((-first_frame).max(0) as usize).min(chunk.frames()))
    }

    /// Adds the cues to a chunk that begins at `first_frame` of the take.
    pub(crate) fn play(&self, first_frame: isize, chunk: &mut Chunk, gains: &[f32]) {
        let (span, offset) = self.span(first_frame, chunk);
        for cue in &self.cues {
            let Some(output) = chunk.channels_mut().nth(cue.channel) else { continue };
            for frame in span.start.max(cue.start_frame)..span.end.min(cue.end_frame()) {
                let index = frame - span.start + offset;
                output[index] += gains[index] * cue.samples[frame - cue.start_frame];
            }
        }
    }

    pub(crate) fn record(&self, first_frame: isize, microphones: &Chunk) {
        let (span, offset) = self.span(first_frame, microphones);
        for (recording, samples) in self.recordings.iter().zip(microphones.channels()) {
            for (slot, sample) in recording[span.clone()].iter().zip(&samples[offset..]) {
                slot.store(*sample, Relaxed);
            }
        }
        // A swap to more latency moves the span back; what has been read stays readable.
        self.recorded_frames.fetch_max(span.end, Release);
    }
}
