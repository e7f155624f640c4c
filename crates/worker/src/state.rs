//! The profile and the engine, as the session's threads share them. The audio thread sees none of it.

use crate::compare::Audition;
use crate::connection::{Connection, SignalRequest, Sound};
use crate::history::History;
use crate::locked::Locked;
use crate::phase::Phase;
use crate::problem::Problem;
use crate::retune::RetunePolicy;
use crate::{recovery, reference, saved};
use lineal_measure::Plan;
use lineal_profile::Profile;
use lineal_profile::graph::Compiler;
use lineal_realtime::{Builder, Format, Take, Tap};
use lineal_signal::{Progress, Result};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, MutexGuard};

#[derive(Clone, Debug, Default)]
pub struct SessionOptions {
    /// Fits run at low priority and leave a core to the audio thread.
    pub shares_machine: bool,
    /// Where a copy of each finished measurement goes.
    pub recovery_folder: Option<PathBuf>,
}

impl SessionOptions {
    pub fn in_host() -> Self {
        Self { shares_machine: true, recovery_folder: recovery::recovery_folder() }
    }
}

/// A saved state that could not be read whole.
pub(crate) struct Damage {
    pub as_it_came: saved::SavedState,
    pub problem: Problem,
}

#[derive(Default)]
pub(crate) struct State {
    pub history: History,
    /// Played in place of the profile, for a comparison.
    pub audition: Option<Arc<Audition>>,
    pub damage: Option<Damage>,
    /// Whether the profile is the user's, by an edit or a restored state.
    pub is_owned: bool,
    /// Whether a fit must leave the roles and the inputs as they are, even where nobody set them.
    pub is_rig_final: bool,
    pub retune: RetunePolicy,
    reference_compiler: Compiler,
    pub connection: Option<Connection>,
    /// What the planner is working on.
    pub planning: Option<(SignalRequest, Progress)>,
    /// The last plan, as a multitone's takes seconds to make.
    pub last_plan: Option<(SignalRequest, Plan)>,
    pub phase: Phase,
    /// The take that the running job waits on, and how many of its frames the job has seen.
    pub watched: Option<(Arc<Take>, usize)>,
    /// Rises whenever there is something new for the host to save.
    pub edit_count: Arc<AtomicU64>,
    pub closing: bool,
}

impl State {
    pub fn profile(&self) -> &Arc<Profile> {
        self.history.current()
    }

    /// Why nothing may play, where the saved state's protection could not be read.
    pub fn unknown_protection(&self) -> Option<&Problem> {
        self.damage.as_ref().map(|damage| &damage.problem).filter(|problem| problem.silent)
    }

    pub fn playing(&self, format: Format) -> Sound {
        let audition = self.audition.as_ref().filter(|own| own.suits(&self.profile().rig, format));
        match audition {
            _ if self.unknown_protection().is_some() => Sound::Silence,
            Some(audition) => Sound::Audition(audition.clone()),
            None => Sound::Profile(self.profile().clone()),
        }
    }

    /// Applies all of a change or, if it fails or its result is not valid, none of it.
    pub fn edit(
        &mut self,
        label: &str,
        gesture: Option<u64>,
        change: impl FnOnce(&mut Profile) -> Result<()>,
    ) -> Result<()> {
        let before = self.profile().clone();
        let mut profile = Profile::clone(&before);
        change(&mut profile)?;
        profile.validate()?;
        saved::check_growth(&before, &profile)?;
        reference::hold(&before, &mut profile, &mut self.reference_compiler);
        self.retune.note_edit(&before, &profile);
        self.history.record(label, gesture, profile);
        self.changed();
        Ok(())
    }

    /// Undoes, redoes or switches: the profile comes back as it was, stale or not.
    pub fn travel(&mut self, step: impl FnOnce(&mut History)) {
        let before = self.profile().clone();
        step(&mut self.history);
        if !Arc::ptr_eq(&before, self.profile()) {
            self.retune.cancel();
            self.changed();
        }
    }

    /// Ends the silence after a state whose protection was lost.
    pub fn confirm_rig(&mut self) {
        if self.unknown_protection().is_some() {
            self.damage = None;
            // Undo would lead back to a rig without its protection.
            self.history.forget_steps();
            self.changed();
        }
    }

    fn changed(&mut self) {
        self.damage.take_if(|damage| !damage.problem.silent);
        (self.audition, self.is_owned) = (None, true);
        self.edit_count.fetch_add(1, Relaxed);
    }

    /// The most serious one.
    pub fn problem(&self) -> Option<&Problem> {
        let connection = self.connection.as_ref();
        (self.unknown_protection())
            .or(connection.and_then(|own| own.unplayable.as_ref()))
            .or(self.damage.as_ref().map(|damage| &damage.problem))
            .or(connection.and_then(|own| own.cannot_measure.as_ref()))
    }

    /// What the Measure switch should play.
    pub fn wanted_standby(&self) -> Option<SignalRequest> {
        let connection = self.connection.as_ref()?;
        let format = connection.remote.format();
        Some(SignalRequest::for_outputs(self.profile(), format, connection.microphones()))
    }

    /// A take made for other settings, perhaps a louder level, must not be started any more.
    pub fn withdraw_stale_standby(&mut self) {
        let wanted = self.wanted_standby();
        let is_stale = |request: &SignalRequest| Some(request) != wanted.as_ref();
        let stale_planning = self.planning.iter().filter(|(request, _)| is_stale(request));
        stale_planning.for_each(|(_, progress)| progress.cancel());
        if let Some(connection) = &mut self.connection
            && connection.planned.as_ref().is_some_and(is_stale)
        {
            connection.withdraw_standby();
        }
    }

    pub fn follow(&self, tap: &mut Option<Tap>) -> bool {
        let remote = self.connection.as_ref().map(|connection| &connection.remote);
        let current = remote.zip(tap.as_ref()).is_some_and(|(remote, tap)| remote.feeds(tap));
        if !current {
            *tap = remote.map(|remote| remote.tap());
        }
        current
    }
}

#[derive(Default)]
pub(crate) struct Shared {
    pub options: SessionOptions,
    /// Held while a processor is built, with the parts of the last one. Take it before `state`,
    /// never after.
    pub building: Locked<(Compiler, Builder)>,
    pub state: Locked<State>,
}

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    /// Changes the state, and wakes the threads to look at it.
    pub fn update<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.lock();
        let result = change(&mut state);
        state.withdraw_stale_standby();
        drop(state);
        self.state.wake_all();
        result
    }

    pub fn plan(&self, request: &SignalRequest, progress: &Progress) -> Result<Plan> {
        if let Some((_, plan)) = self.lock().last_plan.as_ref().filter(|last| last.0 == *request) {
            return Ok(plan.again());
        }
        let plan = request.plan(progress)?;
        self.lock().last_plan = Some((request.clone(), plan.again()));
        Ok(plan)
    }
}
