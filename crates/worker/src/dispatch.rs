//! Leads each command to the code that carries it out.

use crate::context::JobContext;
use crate::edits;
use crate::history::History;
use crate::jobs::live::LiveStatus;
use crate::jobs::sound_level::Meter;
use crate::jobs::tune::LastReport;
use crate::jobs::voice::VoiceStatus;
use crate::jobs::{
    calibration, headphones, identify, import, level, live, measure, open, sound_level, speaker,
    tune, verify, voice,
};
use crate::locked::Locked;
use crate::state::{Shared, State};
use crate::{Command, Outcome};
use lineal_profile::Profile;
use lineal_signal::{Error, ErrorKind, Result};
use lineal_system::Steps;

/// What jobs show while they run, and leave for later ones. None of it is saved. Never take the
/// session's lock while holding one of these.
#[derive(Default)]
pub(crate) struct JobResults {
    pub live: Locked<LiveStatus>,
    pub show: Locked<live::Show>,
    pub voice: Locked<VoiceStatus>,
    pub meter: Locked<Meter>,
    pub report: LastReport,
}

impl JobResults {
    pub fn clear(&self) {
        *self.live.lock() = Default::default();
        *self.voice.lock() = Default::default();
        *self.meter.lock() = Default::default();
        *self.report.lock() = None;
    }
}

fn switch_setup(state: &mut State, setup: usize) -> Result<()> {
    edits::check_index("set-up", setup, state.profile().setups.len())?;
    if setup != state.profile().active_setup {
        let switched = Profile { active_setup: setup, ..Profile::clone(state.profile()) };
        state.travel(|history| history.replace_current(switched));
    }
    Ok(())
}

/// Carries out a command that needs no job. Gives nothing for one that does.
pub(crate) fn at_once(
    command: &Command,
    shared: &Shared,
    results: &JobResults,
) -> Option<Result<()>> {
    let update = |change: &dyn Fn(&mut State)| {
        shared.update(change);
        Ok(())
    };
    let edit = |change: &dyn Fn(&mut Profile) -> Result<()>| {
        shared.update(|state| state.edit(command.title(), None, change))
    };
    let set = |change: &dyn Fn(&mut Profile)| {
        edit(&|profile| {
            change(profile);
            Ok(())
        })
    };
    Some(match command {
        // The service has stopped the jobs.
        Command::Stop => Ok(()),
        Command::Undo => update(&|state| state.travel(History::undo)),
        Command::Redo => update(&|state| state.travel(History::redo)),
        Command::SetAutoRetune(enabled) => update(&|state| state.retune.enabled = *enabled),
        Command::Unmute => update(&|state| state.connection.iter().for_each(|c| c.remote.unmute())),
        Command::ConfirmRig => update(&State::confirm_rig),
        Command::SetSystem { inputs, outputs } => edit(&|p| edits::set_system(p, *inputs, outputs)),
        Command::SetProtection { output, protection } => {
            edit(&|profile| edits::set_protection(profile, *output, protection.clone()))
        }
        Command::SetMeasureSettings(to) => set(&|p| p.measurements.settings = to.clone()),
        Command::SetTuneSettings(to) => set(&|p| p.setup_mut().settings.tune = to.clone()),
        Command::RemoveSeat { seat } => edit(&|profile| edits::remove_seat(profile, *seat)),
        Command::StartOver => set(&edits::start_over),
        Command::AddSetup { name } => edit(&|profile| edits::add_setup(profile, name)),
        Command::RemoveSetup { setup } => edit(&|profile| edits::remove_setup(profile, *setup)),
        Command::SwitchSetup { setup } => shared.update(|state| switch_setup(state, *setup)),
        Command::Live(command) => live::at_once(command, shared, &results.live, &results.show)?,
        _ => return None,
    })
}

/// Runs the job of a command for which `at_once` gives nothing.
pub(crate) fn run(command: Command, job: &JobContext, results: &JobResults) -> Result<Outcome> {
    let (report, meter) = (&results.report, &results.meter);
    let tuned =
        |steps, mode| tune::run(job, steps, mode, job.progress(), report).map(Outcome::Tuned);
    match command {
        Command::Identify { output } => identify::run(job, output).map(|()| Outcome::Done),
        Command::FindLevel => level::run(job).map(Outcome::LevelFound),
        Command::Measure { then_tune, countdown_seconds } => {
            measure::run(job, countdown_seconds, then_tune.then_some(report)).map(Outcome::Measured)
        }
        Command::Tune => tuned(Steps::All, None),
        Command::Align => tuned(Steps::Align, None),
        Command::Retune => tuned(Steps::Tune, None),
        Command::CorrectRoom { mode } => tuned(Steps::Tune, Some(mode)),
        Command::Verify { countdown_seconds } => {
            verify::run(job, countdown_seconds).map(Outcome::Verified)
        }
        Command::SetCalibration(to) => calibration::run(job, 0, to).map(Outcome::Calibrated),
        Command::ImportMeasurements(table) => import::run(job, &table).map(Outcome::Imported),
        Command::SetSensitivity(from) => sound_level::set_sensitivity(job, &from, meter)
            .map(|full_scale_db_spl| Outcome::Sensitivity { full_scale_db_spl }),
        Command::PlayPinkNoise { input } => {
            sound_level::play_pink_noise(job, input, meter).map(|()| Outcome::Done)
        }
        Command::SetReferenceLevel { db_spl } => {
            sound_level::set_reference(job, db_spl).map(Outcome::ReferenceLevel)
        }
        Command::AddHeadphones { name, outputs, source } => {
            headphones::run(job, &name, outputs, &source).map(Outcome::HeadphonesAdded)
        }
        Command::OpenProfile { path } => {
            open::run(job, &path).map(|(name, warnings)| Outcome::Opened { name, warnings })
        }
        Command::Speaker(command) => speaker::run(command, job).map(Outcome::Speaker),
        Command::Live(command) => live::run(command, job, &results.live).map(Outcome::Live),
        Command::Voice(command) => voice::run(command, job, &results.voice).map(Outcome::Voice),
        other => Err(Error::new(ErrorKind::Internal, format!("{} has no job.", other.title()))),
    }
}
