//! Live sound: tuning from the programme, ringing out, the Feedback Guard's notches and the sound level.

mod follow;
mod log;
mod meter;
mod notches;
mod ring_out;

use super::calibration;
use crate::context::JobContext;
use crate::locked::Locked;
use crate::state::Shared;
use lineal_live::{Delay, Hearing, Levels, Loop, RungOut, Transfer};
use lineal_profile::{Calibration, Eq, OutputId};
use lineal_realtime::{MAX_MICROPHONES, Notch};
use lineal_signal::{Error, Result};
use log::Log;
use meter::Meter;
pub use meter::MeterStatus;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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

#[derive(Clone, Copy, Debug, Default)]
pub struct MicrophoneStatus {
    pub hearing: Hearing,
    pub delay: Option<Delay>,
    pub drift_ppm: f64,
}

#[derive(Clone, Debug, Default)]
pub struct LiveStatus {
    pub auto_tune: AutoTune,
    /// Of the microphone that is best off.
    pub hearing: Hearing,
    pub microphones: Vec<MicrophoneStatus>,
    pub transfer: Option<Arc<Transfer>>,
    pub at_rest: bool,
    /// How much sound the job has dealt with.
    pub seconds: f64,
    /// A set-up, and each of its outputs' bands from before the tuner first moved them.
    pub before: Option<(usize, BTreeMap<OutputId, Eq>)>,
    /// The places of the stage microphones that have been measured, and the last fit to them.
    pub loops: Arc<Vec<Loop>>,
    pub rung_out: Option<Arc<RungOut>>,
    pub notches: Vec<Notch>,
    /// How far the Feedback Guard has everything turned down.
    pub reduction_db: f64,
    /// While the level meter runs.
    pub meter: Option<MeterStatus>,
}

impl LiveStatus {
    fn set_auto_tune(&mut self, auto_tune: AutoTune) {
        (self.auto_tune, self.at_rest) = (auto_tune, false);
    }

    pub fn levels(&self) -> Option<&Levels> {
        self.meter.as_ref()?.levels.as_ref()
    }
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
    /// Microphones count from 0.
    SetCalibration {
        microphone: usize,
        calibration: Option<Calibration>,
    },
    /// Plays a sweep through the whole PA, adds a place for each microphone, and fits the cuts.
    MeasureLoop {
        cuts: usize,
    },
    /// Fits the cuts again, to the places that there are.
    RingOut {
        cuts: usize,
    },
    /// Forgets the places, and takes the cuts out.
    ClearRingOut,
    /// Makes the Feedback Guard's notch at this frequency part of the set-up.
    KeepNotch {
        hz: f64,
    },
    ClearNotch {
        hz: f64,
    },
    ClearNotches,
    /// Starts the sound level meter afresh. It runs beside any job.
    StartMeter,
    StopMeter,
    /// Writes the meter's levels to this file each second, or stops that.
    LogLevels {
        path: Option<PathBuf>,
    },
}

impl Command {
    pub(crate) fn title(&self) -> &'static str {
        match self {
            Self::Follow => "Live",
            Self::SetAutoTune(_) => "Auto-tune",
            Self::Revert => "Revert",
            Self::SetCalibration { .. } => "Change the calibration",
            Self::MeasureLoop { .. } | Self::RingOut { .. } => "Ring out",
            Self::ClearRingOut => "Clear the ring-out",
            Self::KeepNotch { .. } => "Keep a notch",
            Self::ClearNotch { .. } | Self::ClearNotches => "Clear notches",
            Self::StartMeter | Self::StopMeter | Self::LogLevels { .. } => "Sound level",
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
    Calibrated { microphone: usize },
    RungOut(Arc<RungOut>),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stopped => {
                f.write_str("The live measurement has stopped. The correction stays as it is.")
            }
            Self::Calibrated { microphone } => write!(
                f,
                "The change applies to all that microphone {} has measured or will.",
                microphone + 1
            ),
            Self::RungOut(rung_out) => rung_out.fmt(f),
        }
    }
}

/// What goes on beside the jobs, and outlasts a change of profile.
#[derive(Default)]
pub(crate) struct Show {
    meter: Option<Meter>,
    reverts_seen: u64,
}

/// Call it every few tens of milliseconds while audio runs.
pub(crate) fn attend(shared: &Shared, status: &Locked<LiveStatus>, show: &Locked<Show>) {
    let remote =
        shared.lock().connection.as_ref().map(|c| (c.remote.readings(), c.remote.notches()));
    let reverts = remote.as_ref().map_or(0, |(readings, _)| readings.reverts);
    if std::mem::replace(&mut show.lock().reverts_seen, reverts) < reverts {
        // Bands that have played before cannot be refused.
        _ = revert(shared, status);
    }
    let meter = show.lock().meter.as_mut().map(|meter| meter.read(shared));
    let mut status = status.lock();
    (status.notches, status.reduction_db) =
        remote.map(|(_, list)| (list.notches(), list.reduction_db())).unwrap_or_default();
    status.meter = meter;
}

fn revert(shared: &Shared, status: &Locked<LiveStatus>) -> Result<()> {
    shared.update(|state| {
        status.lock().set_auto_tune(AutoTune::Frozen);
        let Some((setup, before)) = status.lock().before.take() else { return Ok(()) };
        state.edit("Revert", None, |profile| {
            for (id, feed) in profile.setups.get_mut(setup).into_iter().flat_map(|s| &mut s.feeds) {
                before.get(id).inspect(|&eq| feed.correction.eq = eq.clone());
            }
            Ok(())
        })
    })
}

/// Files are opened and closed with `show` unlocked: the builder takes that lock.
fn log_levels(show: &Locked<Show>, path: Option<&Path>) -> Result<()> {
    let swap = |log: &mut Option<Log>| {
        let swapped = show.lock().meter.as_mut().map(|meter| std::mem::swap(&mut meter.log, log));
        swapped.ok_or_else(|| Error::invalid("The sound level meter is not running."))
    };
    swap(&mut None)?;
    swap(&mut path.map(Log::create).transpose()?)
}

/// Carries out a command that needs no job, also while one runs. Gives nothing for one that does.
pub(crate) fn at_once(
    command: &Command,
    shared: &Shared,
    status: &Locked<LiveStatus>,
    show: &Locked<Show>,
) -> Option<Result<()>> {
    // The old one goes after the lock, as its log may wait for the disk.
    let set_meter = |meter: Option<Meter>| {
        let old = std::mem::replace(&mut show.lock().meter, meter);
        drop(old);
    };
    let done = match command {
        Command::Follow
        | Command::SetCalibration { .. }
        | Command::MeasureLoop { .. }
        | Command::RingOut { .. } => return None,
        Command::SetAutoTune(auto_tune) => {
            status.lock().set_auto_tune(*auto_tune);
            Ok(())
        }
        Command::Revert => revert(shared, status),
        Command::ClearRingOut => ring_out::clear(shared, status),
        Command::KeepNotch { hz } => notches::keep(shared, *hz),
        Command::ClearNotch { hz } => notches::clear(shared, *hz),
        Command::ClearNotches => notches::list(shared).map(|list| list.clear_all()),
        Command::StartMeter => Meter::new(shared).map(Some).map(set_meter),
        Command::StopMeter => {
            set_meter(None);
            Ok(())
        }
        Command::LogLevels { path } => log_levels(show, path.as_deref()),
    };
    attend(shared, status, show);
    Some(done)
}

/// Runs the job of a command for which `at_once` gives nothing.
pub(crate) fn run(
    command: Command,
    job: &JobContext,
    status: &Locked<LiveStatus>,
) -> Result<Outcome> {
    match command {
        Command::SetCalibration { microphone, calibration } => {
            let most = MAX_MICROPHONES as f64;
            Error::check_within("The microphone", microphone as f64 + 1.0, 1.0, most, "")?;
            calibration::run(job, microphone, calibration)
                .map(|_| Outcome::Calibrated { microphone })
        }
        Command::MeasureLoop { cuts } => ring_out::measure(job, status, cuts).map(Outcome::RungOut),
        Command::RingOut { cuts } => {
            ring_out::fit(job, status, cuts, job.progress()).map(Outcome::RungOut)
        }
        _ => follow::run(job, status).map(|()| Outcome::Stopped),
    }
}
