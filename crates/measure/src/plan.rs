//! One take: what to play, how long to record, and what the recording then says.

use crate::analysis::analyse;
use crate::periodic::Watch;
use crate::periodic::comb::widened;
use crate::recording::Recording;
use crate::score::{Outcomes, Parts, Run, Score};
use crate::stimulus::{compose, crest::Effort};
use crate::timing::Lags;
use lineal_profile::settings::measure::{MeasureSettings, StimulusKind};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Cue, Progress, Result, window};
use std::sync::{Arc, Mutex, PoisonError};

/// The host's round trip, with a correction's latency and delay.
const LONGEST_DELAY_SECONDS: f64 = 2.0;
const LISTENING_SECONDS: f64 = LONGEST_DELAY_SECONDS + 0.25;
const FADE_SECONDS: f64 = 0.05;

#[derive(Debug)]
pub struct Plan {
    score: Score,
    cues: Vec<Cue>,
    /// For a take that may end early: the precision that it is after, and how far it has come.
    goal: Option<(f64, Arc<Mutex<Watch>>)>,
}

impl Plan {
    /// For an output of `channels` channels. A sweep takes milliseconds, a multitone up to a second.
    pub fn new(settings: &MeasureSettings, rate_hz: f64, channels: usize) -> Result<Self> {
        Self::stoppable(settings, rate_hz, channels, &Progress::default())
    }

    pub fn stoppable(
        settings: &MeasureSettings,
        rate_hz: f64,
        channels: usize,
        progress: &Progress,
    ) -> Result<Self> {
        let score = compose(settings, rate_hz, channels, Effort::Quick, &progress.part(0.0, 0.0))?;
        let mut cues = score.cues();
        if let Parts::Runs(runs) = &score.parts {
            add_fades(&mut cues, runs, frames_from_seconds(FADE_SECONDS, rate_hz));
        }
        let is_averaged = settings.stimulus == StimulusKind::Averaged;
        Ok(Self { score, cues, goal: is_averaged.then(|| (settings.precision_db, Arc::default())) })
    }

    /// The same plan, for another take.
    #[must_use]
    pub fn again(&self) -> Self {
        let goal = self.goal.as_ref().map(|(precision_db, _)| (*precision_db, Arc::default()));
        Self { score: self.score.clone(), cues: self.cues(), goal }
    }

    pub fn cues(&self) -> Vec<Cue> {
        self.cues.clone()
    }

    /// How long to record at most, from the frame at which the cues' time starts.
    pub fn frames(&self) -> usize {
        let played = self.cues.iter().map(Cue::end_frame).max().unwrap_or(0);
        played + frames_from_seconds(LISTENING_SECONDS, self.score.rate_hz)
    }

    /// Whether the take may stop here. An averaged one may, once it is precise enough, or once it
    /// has a fault that `analyse` will name.
    pub fn is_enough(&self, recorded_so_far: &[f64]) -> bool {
        let is_over = recorded_so_far.len() >= self.frames();
        let (Some((precision_db, watch)), Parts::Runs(runs)) = (&self.goal, &self.score.parts)
        else {
            return is_over;
        };
        let Ok(recording) = self.recording(recorded_so_far) else {
            return !recorded_so_far.is_empty();
        };
        let mut watch = watch.lock().unwrap_or_else(PoisonError::into_inner);
        is_over || watch.is_enough(runs, self.score.range, &recording, self.lags(), *precision_db)
    }

    /// Each measured channel with its measurement, or with why it has none.
    pub fn analyse(&self, recording: &[f64], progress: &Progress) -> Result<Outcomes> {
        analyse(&self.score, &self.recording(recording)?, Some(self.lags()), progress)
    }

    fn recording<'a>(&self, samples: &'a [f64]) -> Result<Recording<'a>> {
        Recording::new(samples, self.score.rate_hz, self.score.rate_hz)
    }

    fn lags(&self) -> Lags {
        let frames = |seconds| frames_from_seconds(seconds, self.score.rate_hz) as isize;
        -frames(0.1)..frames(LONGEST_DELAY_SECONDS + 0.4)
    }
}

/// Fades each channel in during its settling period, and out after its last one.
fn add_fades(cues: &mut Vec<Cue>, runs: &[Run], fade_frames: usize) {
    for turn in Run::turns(runs) {
        let last = &turn[turn.len() - 1];
        let fade_frames = fade_frames.min(last.period_frames() / 8);
        for (channel, period) in &last.voices {
            if let Some(first) = cues.iter_mut().find(|cue| cue.channel == *channel) {
                let mut samples = widened(&first.samples);
                window::fade_in(&mut samples, fade_frames);
                *first = Cue::new(*channel, first.start_frame, &samples);
            }
            let mut ending = widened(&period[..fade_frames]);
            window::fade_out(&mut ending, fade_frames);
            cues.push(Cue::new(*channel, last.end(), &ending));
        }
    }
}
