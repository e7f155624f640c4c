//! An input and its recording on one clock.

use lineal_measure::align;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{
    Audio, Error, ErrorKind, Progress, Result, check_rate, energy, peak, resample,
};
use std::ops::Range;

/// What follows so much sound is not used; more adds time and no accuracy.
const LONGEST_SECONDS: f64 = 60.0;
const FEWEST_FRAMES: usize = 2000;
/// An input below this share of its peak counts as silent.
pub const SILENT_SHARE: f64 = 1e-3;
const PIECE_SECONDS: f64 = 0.05;
/// So much of the recording is kept after the input has ended, if there is that much.
const RING_OUT_SECONDS: f64 = 0.7;
/// After this much silence, the end of a capture can be joined to its start.
const REST_SECONDS: f64 = 0.3;
/// A fit learns little from the start of a capture, which depends on unknown sound before it.
const RUN_IN_SECONDS: f64 = 0.85;
/// A part of the input drives the loudspeaker harder than the rest if it peaks so many times higher.
pub const HARDER: f64 = 1.05;

/// The direct sound follows the input by about `Capture::LEAD_SECONDS`.
#[derive(Clone, Debug)]
pub struct Capture {
    pub rate_hz: f64,
    pub input: Vec<f64>,
    /// As long as the input.
    pub heard: Vec<f64>,
    /// The share of the capture that has been moved from its start to its end.
    pub rotation: f64,
}

/// All test signals have the same timing chirps, so another one's recording is found, and is too short.
fn or_another(why: Error) -> Error {
    if why.kind != ErrorKind::CutShort {
        return why;
    }
    why.remedy("Check that it is the recording of this input, and record from before it starts until the room is quiet.")
}

impl Capture {
    pub const LEAD_SECONDS: f64 = 0.005;

    /// Takes out the delay and the clock drift, and refuses a faulty recording.
    pub fn aligned(input: &Audio, recording: &Audio, progress: &Progress) -> Result<Self> {
        progress.announce("Finding the input in the recording");
        let mut padded = input.clone();
        let frames = input.frames() + frames_from_seconds(RING_OUT_SECONDS, input.rate_hz);
        padded.channels.iter_mut().for_each(|channel| channel.resize(frames, 0.0));
        let aligned = align(&padded, recording, progress).map_err(or_another)?;
        aligned.check_order(input, recording)?;
        let recorded =
            frames_from_seconds(recording.seconds() - aligned.delay_ms / 1000.0, input.rate_hz);
        let lead = frames_from_seconds(Self::LEAD_SECONDS, input.rate_hz);
        let mut heard = aligned.samples;
        heard.truncate(recorded);
        heard.splice(
            ..aligned.lead_frames.saturating_sub(lead),
            vec![0.0; lead.saturating_sub(aligned.lead_frames)],
        );
        // Of several channels, all that play are alike.
        let played = padded.channels.iter().max_by(|a, b| peak(a).total_cmp(&peak(b)));
        Self::new(input.rate_hz, played.map_or(&[], Vec::as_slice), heard)
    }

    fn new(rate_hz: f64, input: &[f64], mut heard: Vec<f64>) -> Result<Self> {
        check_rate(rate_hz)?;
        let silent = SILENT_SHARE * peak(input);
        let onset = input.iter().position(|sample| sample.abs() > silent).unwrap_or(0);
        let start = onset.saturating_sub(frames_from_seconds(2.0, rate_hz));
        let end = (onset + frames_from_seconds(LONGEST_SECONDS, rate_hz))
            .min(input.len())
            .min(heard.len());
        if end < onset + FEWEST_FRAMES {
            return Err(Error::invalid("The input is too short to fit a model to.").remedy(
                "Play several seconds of sound, such as `lineal stimulus --kind speaker` writes.",
            ));
        }
        heard.truncate(end);
        heard.drain(..start);
        Ok(Self { rate_hz, input: input[start..end].to_vec(), heard, rotation: 0.0 })
    }

    pub fn frames(&self) -> usize {
        self.input.len()
    }

    pub fn frames_in(&self, seconds: f64) -> usize {
        frames_from_seconds(seconds, self.rate_hz)
    }

    /// The frame from which on the last `share` of the input's sound, pauses aside, is played.
    pub fn start_of_last(&self, share: f64) -> usize {
        let (piece, silent) = (
            self.frames_in(PIECE_SECONDS).min(self.frames() / 50),
            SILENT_SHARE * peak(&self.input),
        );
        let pieces = self.input.chunks(piece).enumerate();
        let sounding: Vec<usize> =
            pieces.filter(|(_, piece)| peak(piece) > silent).map(|(n, _)| n).collect();
        let first = ((1.0 - share) * sounding.len() as f64) as usize;
        sounding.get(first).map_or(0, |n| n * piece).max(self.frames() / 50)
    }

    /// Where in the recording a frame was, from 0 to 1.
    pub fn place(&self, frame: usize) -> f64 {
        (frame as f64 / self.frames() as f64 + self.rotation).fract()
    }

    /// A model cannot predict louder sound than it has seen. So if the last `share` is the loudest,
    /// it is moved to the front, and what came before it is held out instead.
    pub fn keep_loudest_from_end(&mut self, share: f64) {
        let (split, highest) = (self.start_of_last(share), peak(&self.input));
        let end = &self.input[self.frames().saturating_sub(self.frames_in(REST_SECONDS))..];
        if highest > HARDER * peak(&self.input[..split]) && peak(end) <= SILENT_SHARE * highest {
            let moved = split - self.frames_in(RUN_IN_SECONDS).min(split / 4);
            self.input.rotate_left(moved);
            self.heard.rotate_left(moved);
            self.rotation = moved as f64 / self.frames() as f64;
        }
    }

    pub fn rotated_frames(&self) -> usize {
        (self.rotation * self.frames() as f64).round() as usize
    }

    /// The stretch of up to `seconds`, ahead of frame `end`, in which the input is strongest.
    pub fn loudest(&self, seconds: f64, end: usize) -> Range<usize> {
        let (frames, hop) = (self.frames_in(seconds).min(end), self.frames_in(0.5));
        let stretches = (frames..=end).rev().step_by(hop).map(|end| end - frames..end);
        let strength = |stretch: &Range<usize>| energy(&self.input[stretch.clone()]);
        stretches.max_by(|a, b| strength(a).total_cmp(&strength(b))).unwrap_or(0..end)
    }

    /// Puts `seconds` more between the input and the direct sound.
    pub fn lengthen_lead(&mut self, seconds: f64) {
        let frames = self.frames_in(seconds).min(self.frames());
        self.heard.rotate_right(frames);
        self.heard[..frames].fill(0.0);
    }

    /// For a recording that gains `drift` frames on the input in each frame.
    pub fn remove_drift(&mut self, drift: f64, progress: &Progress) -> Result<()> {
        if drift == 0.0 {
            return Ok(());
        }
        let (frames, moved) = (self.frames(), self.rotated_frames());
        self.heard.rotate_right(moved);
        self.heard = resample::stoppable(
            &self.heard,
            0.5 * drift * frames as f64,
            1.0 - drift,
            frames,
            progress,
        )?;
        self.heard.rotate_left(moved);
        Ok(())
    }

    /// At `rate_hz`, if that is lower.
    pub fn slowed(&self, rate_hz: f64, progress: &Progress) -> Result<Self> {
        let rate_hz = rate_hz.min(self.rate_hz);
        let step = self.rate_hz / rate_hz;
        let slowed = |samples| {
            resample::stoppable(
                samples,
                0.0,
                step,
                (self.frames() as f64 / step) as usize,
                progress,
            )
        };
        let (input, heard) = rayon::join(|| slowed(&self.input), || slowed(&self.heard));
        Ok(Self { rate_hz, input: input?, heard: heard?, rotation: self.rotation })
    }
}
