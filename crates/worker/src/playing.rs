//! Plays a job's test signals through the engine, and records the microphones.

use crate::connection::cover_for_measuring;
use crate::context::{JobContext, not_running};
use crate::microphone::MicrophoneCheck;
use crate::phase::{Phase, Source};
use crate::supply;
use lineal_realtime::{Entry, Format, Take, TakeOptions, TakeState};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Cue, Error, ErrorKind, Progress, Result};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

const TAKE_POLL: Duration = Duration::from_millis(5);
/// A take that the host has left standing this long must not burst out later.
const LONGEST_STALL: Duration = Duration::from_secs(10);
/// A watcher is called after each such stretch of new recording.
const WATCH_SECONDS: f64 = 0.1;
const LONGEST_COUNTDOWN_SECONDS: f64 = 60.0;

/// A watcher's verdict on the recording so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Watch {
    GoOn,
    /// Fade the sound out, and return what has been recorded.
    Enough,
}

/// What stops a test signal, beside its watcher.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Microphone {
    /// It must hear something, and must not clip.
    Needed,
    /// It must not clip.
    Optional,
    Ignored,
}

pub(crate) struct TestSignal {
    pub cues: Vec<Cue>,
    /// To record, from the frame at which the cues' time starts.
    pub frames: usize,
    pub entry: Entry,
    /// What the first microphone must pass.
    pub microphone: Microphone,
    pub microphones: usize,
    /// Of silence ahead of the cues, which is left out of the recording.
    pub countdown_seconds: f64,
}

impl TestSignal {
    /// To the outputs: past the correction, but through their protection.
    pub fn new(cues: Vec<Cue>, frames: usize) -> Self {
        let (entry, microphone) = (Entry::Protection, Microphone::Needed);
        Self { cues, frames, entry, microphone, microphones: 1, countdown_seconds: 0.0 }
    }

    fn countdown_frames(&self, format: Format) -> usize {
        frames_from_seconds(self.countdown_seconds, format.rate_hz)
    }

    /// The one channel that sounds at a frame of the cues' time, or that sounded last.
    fn source_at(&self, frame: usize) -> Option<Source> {
        let begun = || self.cues.iter().filter(|cue| cue.start_frame <= frame);
        let latest = begun().max_by_key(|cue| cue.end_frame())?;
        let is_alone = begun().all(|cue| cue.channel == latest.channel || cue.end_frame() <= frame);
        is_alone.then_some(match self.entry {
            Entry::Inputs => Source::Input(latest.channel),
            _ => Source::Output(latest.channel),
        })
    }

    fn phase_at(&self, take_frame: usize, format: Format) -> Phase {
        let countdown_frames = self.countdown_frames(format);
        match take_frame.checked_sub(countdown_frames) {
            Some(frame) => Phase::Playing { source: self.source_at(frame) },
            None => {
                let seconds = (countdown_frames - take_frame) as f64 / format.rate_hz;
                Phase::Countdown { seconds_left: seconds.ceil() as u32 }
            }
        }
    }
}

/// A take that an engine has been given.
pub(crate) struct Started {
    pub take: Arc<Take>,
    pub format: Format,
    pub engine_alive: Weak<()>,
}

/// However a job ends, by a panic too, its sound stops.
impl Drop for Started {
    fn drop(&mut self) {
        self.take.stop();
    }
}

fn interrupted() -> Error {
    Error::new(
        ErrorKind::CutShort,
        "The measurement was cut short: the host stopped its audio or began a bounce.",
    )
    .remedy("Measure again, and leave the transport alone meanwhile.")
}

impl JobContext<'_> {
    /// Plays the cues at the outputs in place of the programme, and returns `frames` of the first
    /// microphone from the first frame played.
    pub fn play(&self, cues: Vec<Cue>, frames: usize, progress: &Progress) -> Result<Vec<f64>> {
        self.play_watching(cues, frames, progress, |_| Ok(Watch::GoOn))
    }

    /// As `play`, with a watcher that sees the recording grow. Its error stops the sound at once.
    pub fn play_watching(
        &self,
        cues: Vec<Cue>,
        frames: usize,
        progress: &Progress,
        watcher: impl FnMut(&[f64]) -> Result<Watch>,
    ) -> Result<Vec<f64>> {
        Ok(self.play_signal(&TestSignal::new(cues, frames), progress, watcher)?.swap_remove(0))
    }

    /// Returns each microphone's recording. The watcher sees the first.
    pub fn play_signal(
        &self,
        signal: &TestSignal,
        progress: &Progress,
        watcher: impl FnMut(&[f64]) -> Result<Watch>,
    ) -> Result<Vec<Vec<f64>>> {
        let seconds = signal.countdown_seconds;
        Error::check_within("The countdown", seconds, 0.0, LONGEST_COUNTDOWN_SECONDS, "s")?;
        let format = self.format()?;
        let late_frames = signal.countdown_frames(format);
        let later = |cue: &Cue| Cue { start_frame: cue.start_frame + late_frames, ..cue.clone() };
        let cues = signal.cues.iter().map(later).collect();
        let options = TakeOptions { entry: signal.entry, microphones: signal.microphones };
        let take = Take::with(cues, signal.frames + late_frames, format, options)?;
        self.check_audible()?;
        let mut state = self.shared.lock();
        progress.check()?;
        let connection = state.connection.as_mut().filter(|c| c.remote.format() == format);
        let connection = connection.ok_or_else(interrupted)?;
        // Bypass stops a noise, also when it is pressed just before one or between two.
        if connection.remote.bypasses() > self.bypasses_at_start {
            return Err(Error::cancelled());
        }
        connection.remote.play(take.clone());
        let started = Started { take, format, engine_alive: Arc::downgrade(&connection.alive) };
        drop(state);
        self.record(started, signal, progress, watcher)
    }

    /// Has the profile itself play, as it is now, and refuses if its outputs are silent.
    pub fn check_audible(&self) -> Result<()> {
        self.shared.update(|state| state.audition = None);
        supply::supply_processor(self.shared);
        let silent = self.shared.lock().problem().filter(|problem| problem.silent).cloned();
        silent.map_or(Ok(()), |problem| Err(problem.error))
    }

    /// Follows a take to its end.
    pub fn record(
        &self,
        started: Started,
        signal: &TestSignal,
        progress: &Progress,
        mut watcher: impl FnMut(&[f64]) -> Result<Watch>,
    ) -> Result<Vec<Vec<f64>>> {
        let Started { take, format, engine_alive } = &started;
        let skipped = signal.countdown_frames(*format);
        let first_sound_frame = signal.cues.iter().map(|cue| cue.start_frame).min();
        let heard_from = first_sound_frame.filter(|_| signal.microphone == Microphone::Needed);
        let mut check = MicrophoneCheck::new(heard_from, format.rate_hz);
        let (mut recording, mut watched_frames, mut moved) = (Vec::new(), skipped, Instant::now());
        let watch_frames = frames_from_seconds(WATCH_SECONDS, format.rate_hz);
        loop {
            let engine_gone = engine_alive.strong_count() == 0;
            let (state, frames_before) = (take.state(), recording.len());
            take.read_on(&mut recording);
            progress.set(recording.len() as f64 / take.frames().max(1) as f64)?;
            if recording.len() > frames_before {
                moved = Instant::now();
            }
            match state {
                TakeState::Finished => break,
                TakeState::Stopped => return Err(Error::cancelled()),
                TakeState::Interrupted => return Err(interrupted()),
                _ if engine_gone => return Err(interrupted()),
                _ if moved.elapsed() > LONGEST_STALL => return Err(not_running()),
                TakeState::Waiting | TakeState::Playing => {}
            }
            self.show(signal.phase_at(recording.len(), *format), *format, progress);
            if recording.len() >= watched_frames + watch_frames {
                watched_frames = recording.len();
                if signal.microphone != Microphone::Ignored {
                    check.check(&recording[skipped..])?;
                }
                if watcher(&recording[skipped..])? == Watch::Enough {
                    break;
                }
                moved = Instant::now();
            }
            self.shared.lock().watched = Some((take.clone(), recording.len()));
            std::thread::sleep(TAKE_POLL);
        }
        take.stop();
        self.set_phase(Phase::Working);
        let further = (1..signal.microphones).map(|microphone| {
            let mut samples = Vec::new();
            take.read_microphone_on(microphone, &mut samples);
            samples
        });
        let trimmed = |mut samples: Vec<f64>| samples.split_off(skipped.min(samples.len()));
        Ok([recording].into_iter().chain(further).map(trimmed).collect())
    }

    fn show(&self, phase: Phase, format: Format, progress: &Progress) {
        if std::mem::replace(&mut self.shared.lock().phase, phase) == phase {
            return;
        }
        let mut profile = lineal_profile::Profile::clone(&self.profile());
        cover_for_measuring(&mut profile, format);
        let name = match phase {
            Phase::Countdown { seconds_left } => {
                return progress.announce(format!("Starting in {seconds_left} s"));
            }
            Phase::Playing { source: Some(Source::Input(input)) } => {
                Some(profile.rig.inputs.name(input))
            }
            Phase::Playing { source: Some(Source::Output(output)) } => {
                profile.rig.outputs.get(output).map(|output| output.name.clone())
            }
            _ => None,
        };
        let name = name.filter(|name| !name.is_empty());
        progress.announce(name.map_or("Playing".into(), |name| format!("Playing: {name}")));
    }
}
