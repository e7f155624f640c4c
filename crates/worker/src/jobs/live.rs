//! Measures and tunes from the programme.

use crate::connection::cover;
use crate::context::JobContext;
use crate::locked::Locked;
use crate::state::Shared;
use lineal_live::{Array, Delay, Hearing, Transfer, Tuner, followed_channels};
use lineal_profile::{Eq, OutputId, Profile};
use lineal_realtime::{Format, Tap, Tapped};
use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

const TAP_POLL: Duration = Duration::from_millis(10);
/// Of sound, between two pictures and between two steps of the tuner.
const PICTURE_SECONDS: f64 = 0.25;
const STEP_SECONDS: f64 = 1.0;
/// All of the tuner's steps in a row are one step of undo.
const GESTURE: u64 = u64::from_le_bytes(*b"autotune");

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AutoTune {
    /// It only measures.
    #[default]
    Frozen,
    /// It freezes by itself once the correction has come to rest.
    Once,
    Continuous,
}

#[derive(Clone, Debug, Default)]
pub struct LiveStatus {
    pub auto_tune: AutoTune,
    pub hearing: Hearing,
    pub delay: Option<Delay>,
    pub drift_ppm: f64,
    pub transfer: Option<Arc<Transfer>>,
    pub at_rest: bool,
    /// How much sound the job has dealt with.
    pub seconds: f64,
    /// A set-up, and each of its outputs' bands from before the tuner first moved them.
    pub before: Option<(usize, BTreeMap<OutputId, Eq>)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Command {
    /// Measures with whatever is playing, until it is stopped, and tunes as `SetAutoTune` says.
    /// It makes no sound.
    Follow,
    SetAutoTune(AutoTune),
    /// Freezes, and puts back the bands from before the tuner moved them.
    Revert,
}

impl Command {
    pub(crate) fn title(&self) -> &'static str {
        match self {
            Self::Follow => "Live",
            Self::SetAutoTune(_) => "Auto-tune",
            Self::Revert => "Revert",
        }
    }

    pub(crate) fn is_endless(&self) -> bool {
        *self == Self::Follow
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Stopped,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("The live measurement has stopped. The correction stays as it is.")
    }
}

impl LiveStatus {
    fn set_auto_tune(&mut self, auto_tune: AutoTune) {
        (self.auto_tune, self.at_rest) = (auto_tune, false);
    }
}

/// Carries out a command that needs no job, also while `Follow` runs. Gives nothing for one that does.
pub(crate) fn at_once(
    command: &Command,
    shared: &Shared,
    status: &Locked<LiveStatus>,
) -> Option<Result<()>> {
    match command {
        Command::Follow => None,
        Command::SetAutoTune(auto_tune) => {
            status.lock().set_auto_tune(*auto_tune);
            Some(Ok(()))
        }
        Command::Revert => Some(shared.update(|state| {
            status.lock().set_auto_tune(AutoTune::Frozen);
            let Some((setup, before)) = status.lock().before.take() else { return Ok(()) };
            state.edit("Revert", None, |profile| {
                for (id, feed) in
                    profile.setups.get_mut(setup).into_iter().flat_map(|s| &mut s.feeds)
                {
                    before.get(id).inspect(|&eq| feed.correction.eq = eq.clone());
                }
                Ok(())
            })
        })),
    }
}

/// What belongs to one stream and one choice of channels.
struct Stream {
    format: Format,
    followed: Vec<usize>,
    array: Array,
    tuner: Tuner,
    unshown_seconds: f64,
    untuned_seconds: f64,
}

impl Stream {
    fn new(format: Format, followed: Vec<usize>) -> Result<Self> {
        if followed.is_empty() {
            return Err(Error::invalid("None of this output's channels is chosen to be followed.")
                .remedy("Choose one."));
        }
        let array = Array::new(format.rate_hz, 1)?;
        Ok(Self {
            format,
            followed,
            array,
            tuner: Tuner::default(),
            unshown_seconds: 0.0,
            untuned_seconds: 0.0,
        })
    }

    /// Returns the seconds heard.
    fn hear(&mut self, tapped: &Tapped) -> f64 {
        if tapped.gap {
            self.array.interrupt();
        }
        let mix = |frame: usize| {
            self.followed
                .iter()
                .map(|&channel| f64::from(tapped.output[channel][frame]))
                .sum::<f64>()
        };
        let sent: Vec<f64> = (0..tapped.output[0].len())
            .map(|frame| mix(frame) / self.followed.len() as f64)
            .collect();
        let widened =
            |samples: &Vec<f32>| samples.iter().copied().map(f64::from).collect::<Vec<_>>();
        self.array.add(&sent, &[widened(&tapped.microphones[0])]);
        let seconds = sent.len() as f64 / self.format.rate_hz;
        self.unshown_seconds += seconds;
        self.untuned_seconds += seconds;
        seconds
    }

    fn show(&mut self, status: &Locked<LiveStatus>, profile: &Profile) {
        self.unshown_seconds = 0.0;
        let calibration = |microphone| profile.measurements.calibration_of(microphone);
        let (transfer, first) = (self.array.transfer(calibration), &self.array.analysers()[0]);
        let mut status = status.lock();
        (status.hearing, status.delay) = (self.array.hearing(), first.delay());
        (status.drift_ppm, status.transfer) = (first.drift_ppm(), transfer.map(Arc::new));
    }

    fn tune(
        &mut self,
        job: &JobContext,
        status: &Locked<LiveStatus>,
        seen: &Profile,
    ) -> Result<()> {
        // Time lost to a slow machine is not made up in one leap.
        let seconds = std::mem::take(&mut self.untuned_seconds).min(2.0 * STEP_SECONDS);
        if status.lock().auto_tune == AutoTune::Frozen {
            self.tuner = Tuner::default();
            return Ok(());
        }
        let mut profile = seen.clone();
        cover(&mut profile, self.format);
        let progress = job.progress().part(0.0, 0.0);
        if let Some(tuned) = self.tuner.step(
            &self.array,
            &profile,
            &self.followed,
            self.format.rate_hz,
            seconds,
            &progress,
        )? {
            // Freeze, Revert or an edit during the fit wins over it.
            let wanted = |current: &Profile| {
                let mut status = status.lock();
                let wanted = status.auto_tune != AutoTune::Frozen && std::ptr::eq(current, seen);
                if wanted {
                    let feeds = profile.setup().feeds.iter();
                    let bands = feeds.map(|(&id, feed)| (id, feed.correction.eq.clone()));
                    status.before.get_or_insert_with(|| (profile.active_setup, bands.collect()));
                }
                wanted
            };
            job.commit_if("Auto-tune", Some(GESTURE), wanted, |current| {
                *current = tuned;
                Ok(())
            })?;
        }
        let mut status = status.lock();
        status.at_rest = self.tuner.is_at_rest();
        if status.at_rest && status.auto_tune == AutoTune::Once {
            status.auto_tune = AutoTune::Frozen;
        }
        Ok(())
    }
}

fn follow(job: &JobContext, status: &Locked<LiveStatus>) -> Result<()> {
    job.format()?;
    let (mut tap, mut stream) = (None::<Tap>, None::<Stream>);
    job.progress().announce("Measuring with the programme");
    while !job.progress().is_cancelled() {
        std::thread::sleep(TAP_POLL);
        let unbroken = job.follow(&mut tap);
        let Some(tap) = &mut tap else { continue };
        let (profile, format) = (job.profile(), tap.format());
        let followed = followed_channels(&profile, format.channels.outputs);
        let current = match stream.take().filter(|stream| unbroken && stream.followed == followed) {
            Some(current) => current,
            None => Stream::new(format, followed)?,
        };
        let current = stream.insert(current);
        let seconds = current.hear(&tap.read());
        if current.unshown_seconds >= PICTURE_SECONDS {
            current.show(status, &profile);
        }
        if current.untuned_seconds >= STEP_SECONDS {
            current.tune(job, status, &profile)?;
        }
        status.lock().seconds += seconds;
    }
    Ok(())
}

/// Runs the job of a command for which `at_once` gives nothing.
pub(crate) fn run(_: Command, job: &JobContext, status: &Locked<LiveStatus>) -> Result<Outcome> {
    status.lock().before = None;
    let followed = follow(job, status);
    status.lock().set_auto_tune(AutoTune::Frozen);
    followed.map(|()| Outcome::Stopped)
}
