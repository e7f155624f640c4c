//! What is played on which channel, and when.

use lineal_profile::Measurement;
use lineal_signal::{Cue, Range, Result};
use std::sync::Arc;

/// Each measured channel with its result. One loudspeaker's fault does not cost the others theirs.
pub type Outcomes = Vec<(usize, Result<Measurement>)>;

#[derive(Clone, Debug)]
pub struct Score {
    pub rate_hz: f64,
    /// What the stimulus covers.
    pub range: Range,
    pub parts: Parts,
    /// Played first, to wake loudspeakers from standby, and not analysed.
    pub wake_up: Vec<Cue>,
}

#[derive(Clone, Debug)]
pub enum Parts {
    Solos(Vec<Solo>),
    Runs(Vec<Run>),
}

/// A period played several times over, on each of the channels that play at once.
#[derive(Clone, Debug)]
pub struct Run {
    pub start: usize,
    /// Two at least.
    pub repeats: usize,
    /// Channels with their periods, all of one length. Never empty.
    pub voices: Vec<(usize, Arc<[f32]>)>,
}

impl Run {
    /// The runs of each channel, or of each set of channels that play at once.
    pub fn turns(runs: &[Self]) -> impl Iterator<Item = &[Self]> {
        runs.chunk_by(|a, b| a.voices[0].0 == b.voices[0].0)
    }

    pub fn period_frames(&self) -> usize {
        self.voices[0].1.len()
    }

    pub fn period_starts(&self) -> impl Iterator<Item = usize> + use<> {
        (self.start..).step_by(self.period_frames()).take(self.repeats)
    }

    /// Those left out while the room fills with sound: a second's worth, where they can be spared.
    pub fn settling_periods(&self, rate_hz: f64) -> usize {
        ((rate_hz / self.period_frames() as f64) as usize).min(self.repeats / 4).max(1)
    }

    pub fn end(&self) -> usize {
        self.start + self.repeats * self.period_frames()
    }
}

/// A signal that one loudspeaker plays once, alone.
#[derive(Clone, Debug)]
pub struct Solo {
    pub channel: usize,
    pub start: usize,
    pub samples: Arc<[f64]>,
    /// The silence after it.
    pub listening_frames: usize,
    /// For an exponential sweep, the time in which its frequency grows by the factor e.
    pub rise_seconds: Option<f64>,
    pub chirps: Option<Chirps>,
}

/// The same short sound before and after a solo.
#[derive(Clone, Debug)]
pub struct Chirps {
    pub samples: Arc<[f64]>,
    pub starts: [usize; 2],
    /// What they cover. Another program's may hold only treble.
    pub range: Range,
    /// Whether the solo's own loudspeaker, and no other, plays them and the solo.
    pub are_own: bool,
}

impl Chirps {
    /// The fades at a chirp's ends take less than this off its range.
    const FADED_OCTAVES: f64 = 1.5;

    pub fn cover(&self, range: Range) -> bool {
        let both = self.range.overlap(range);
        both.is_some_and(|both| both.octaves() > range.octaves() - Self::FADED_OCTAVES)
    }
}

impl Solo {
    pub fn end(&self) -> usize {
        self.start + self.samples.len()
    }

    /// The delay on a clock of `step`, from the delay at the solo's middle in recorded frames.
    pub fn retimed_lag(&self, lag: isize, step: f64) -> isize {
        let middle = (self.start + self.samples.len() / 2) as f64;
        ((middle + lag as f64) / step - middle).round() as isize
    }

    /// Each sound with its start, in order.
    pub fn sounds(&self) -> Vec<(usize, &[f64])> {
        let chirp = |which: usize| self.chirps.as_ref().map(|c| (c.starts[which], &c.samples[..]));
        [chirp(0), Some((self.start, &self.samples[..])), chirp(1)].into_iter().flatten().collect()
    }
}

impl Score {
    /// Each channel's cues are in order.
    pub fn cues(&self) -> Vec<Cue> {
        let mut cues = self.wake_up.clone();
        match &self.parts {
            Parts::Solos(solos) => {
                for solo in solos {
                    let sounds = solo.sounds().into_iter();
                    cues.extend(
                        sounds.map(|(start, samples)| Cue::new(solo.channel, start, samples)),
                    );
                }
            }
            Parts::Runs(runs) => {
                for run in runs {
                    for start_frame in run.period_starts() {
                        let voices = run.voices.iter().cloned();
                        cues.extend(voices.map(|(channel, samples)| Cue {
                            channel,
                            start_frame,
                            samples,
                        }));
                    }
                }
            }
        }
        cues
    }

    /// From the first sound that is analysed to the end of the last.
    pub fn span(&self) -> std::ops::Range<usize> {
        let sounds: Vec<(usize, usize)> = match &self.parts {
            Parts::Solos(solos) => (solos.iter().flat_map(Solo::sounds))
                .map(|(start, samples)| (start, start + samples.len()))
                .collect(),
            Parts::Runs(runs) => runs.iter().map(|run| (run.start, run.end())).collect(),
        };
        let (starts, ends) = (sounds.iter().map(|s| s.0), sounds.iter().map(|s| s.1));
        starts.min().unwrap_or(0)..ends.max().unwrap_or(0)
    }
}
