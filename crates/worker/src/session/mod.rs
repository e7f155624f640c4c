//! One instance's profile and threads, as a plugin, an editor or a command sees them.

mod status;

use crate::compare::Audition;
use crate::connection::Connection;
use crate::context::not_running;
use crate::freshness::Assessment;
use crate::history::History;
use crate::locked::Locked;
use crate::pool::no_thread;
use crate::queue::Job;
use crate::saved::{SavedState, Saver};
use crate::service::{Service, SetupSwitch};
use crate::state::{Damage, SessionOptions, Shared};
use crate::{Command, Outcome, compare, recovery, saved, supply};
use lineal_profile::Profile;
use lineal_realtime::{Engine, Format, Tap};
use lineal_signal::{Error, Progress, Result};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

#[derive(Default)]
struct Inner {
    service: Arc<Service>,
    /// Started on first use: hosts make many instances only to look at them.
    threads: Locked<Vec<JoinHandle<()>>>,
    saver: Saver,
    assessment: Locked<Option<Assessment>>,
}

impl Inner {
    fn start_threads(&self) -> Result<()> {
        let mut threads = self.threads.lock();
        let bodies = [
            ("lineal-builder", Service::run_builder as fn(&Service)),
            ("lineal-planner", Service::run_planner),
            ("lineal-jobs", Service::run_jobs),
            ("lineal-volume", Service::run_follower),
        ];
        if self.service.shared.lock().closing {
            return Ok(());
        }
        for (name, body) in bodies.into_iter().skip(threads.len()) {
            let service = self.service.clone();
            let thread = std::thread::Builder::new().name(name.into());
            threads.push(thread.spawn(move || body(&service)).map_err(no_thread)?);
        }
        Ok(())
    }

    fn join_threads(&self) {
        self.service.close();
        self.threads.lock().drain(..).for_each(|thread| _ = thread.join());
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        self.join_threads();
    }
}

/// Clones are the same session. No method is for the audio thread, and only `run` waits for a job.
#[derive(Clone)]
pub struct Session(Arc<Inner>);

impl Session {
    pub fn new(options: SessionOptions) -> Self {
        let service =
            Service { shared: Shared { options, ..Shared::default() }, ..Service::default() };
        let (threads, saver, assessment) = Default::default();
        Self(Arc::new(Inner { service: service.into(), threads, saver, assessment }))
    }

    /// For a caller that works on files. It has said what the outputs are, so no fit changes their
    /// roles or the inputs.
    pub fn with_profile(profile: Profile) -> Result<Self> {
        profile.validate()?;
        let session = Self::new(SessionOptions::default());
        session.shared().update(|state| {
            state.history = History::starting_at(profile);
            (state.is_owned, state.is_rig_final) = (true, true);
            state.retune.enabled = false;
        });
        Ok(session)
    }

    pub(crate) fn service(&self) -> &Service {
        &self.0.service
    }

    fn shared(&self) -> &Shared {
        &self.service().shared
    }

    /// Makes the engine for the audio thread, already playing the profile. A fit goes on across
    /// activations; a take does not.
    pub fn activate(&self, format: Format) -> Result<Engine> {
        format.validate()?;
        self.0.start_threads()?;
        self.service().follow_setup_switch();
        let mut building = self.shared().building.lock();
        let playing = self.shared().lock().playing(format);
        let (processor, problem) = supply::build(&mut building, &playing, format)?;
        let (engine, remote) = Engine::with(processor);
        self.connect(Some(Connection::new(remote, playing, problem)));
        drop(building);
        self.supply();
        Ok(engine)
    }

    pub fn deactivate(&self) {
        self.connect(None);
    }

    fn connect(&self, connection: Option<Connection>) {
        self.service().adopt_started_take(&mut self.service().queue.lock());
        self.shared().update(|state| state.connection = connection);
    }

    fn supply(&self) {
        supply::supply_processor(self.shared());
        supply::supply_quick_standby(self.shared());
    }

    /// Cancels the jobs and joins the threads, whoever still holds a clone.
    pub fn shut_down(&self) {
        self.0.join_threads();
    }

    /// Carries out a quick command, or starts the job of another: that gives `Outcome::Started`,
    /// and ends in a notice in the status.
    pub fn send(&self, command: Command) -> Result<Outcome> {
        self.0.start_threads()?;
        self.service().send(Job::new(command))
    }

    /// As `send`, but waits for a job's own outcome. One that plays sound needs another thread to
    /// run the engine.
    pub fn run(&self, command: Command) -> Result<Outcome> {
        self.run_with(command, &Progress::default())
    }

    /// As `run`, with the job's progress and its cancellation in the caller's hands.
    pub fn run_with(&self, command: Command, progress: &Progress) -> Result<Outcome> {
        let job = Job { progress: progress.clone(), ..Job::new(command) };
        self.submit(job)?.recv().unwrap_or_else(|_| Err(Error::cancelled()))
    }

    pub(crate) fn submit(&self, job: Job) -> Result<mpsc::Receiver<Result<Outcome>>> {
        self.0.start_threads()?;
        let (reply, outcome) = mpsc::channel();
        match self.service().send(Job { reply: Some(reply.clone()), ..job })? {
            Outcome::Started => {}
            done => _ = reply.send(Ok(done)),
        }
        Ok(outcome)
    }

    pub fn stop(&self) {
        self.service().stop();
    }

    pub fn undo(&self) {
        _ = self.send(Command::Undo);
    }

    pub fn redo(&self) {
        _ = self.send(Command::Redo);
    }

    pub fn profile(&self) -> Arc<Profile> {
        self.shared().lock().profile().clone()
    }

    /// Changes the profile as one step of undo, and plays the result: for the many fields that
    /// have no command. A change that would leave it invalid is refused whole. `change` runs under
    /// the session's lock and must be quick.
    pub fn edit(&self, label: &str, change: impl FnOnce(&mut Profile)) -> Result<()> {
        self.edit_gesture(label, None, change)
    }

    /// As `edit`, but changes in a row with the same gesture, such as one drag, are one step of undo.
    pub fn edit_gesture(
        &self,
        label: &str,
        gesture: Option<u64>,
        change: impl FnOnce(&mut Profile),
    ) -> Result<()> {
        self.0.start_threads()?;
        let change = |profile: &mut Profile| {
            change(profile);
            Ok(())
        };
        self.shared().update(|state| state.edit(label, gesture, change))?;
        self.service().retune_if_due(&mut self.service().queue.lock());
        Ok(())
    }

    /// An automatic retune waits until the pointer is let go.
    pub fn set_dragging(&self, dragging: bool) {
        let was_dragging = std::mem::replace(&mut self.shared().lock().retune.dragging, dragging);
        if was_dragging && !dragging {
            self.service().retune_if_due(&mut self.service().queue.lock());
        }
    }

    /// Starts from this profile, such as one that fits the host's channels, unless the user has
    /// changed anything or a state was restored.
    pub fn suggest_profile(&self, profile: Profile) {
        self.shared().update(|state| {
            if !state.is_owned && profile.validate().is_ok() && **state.profile() != profile {
                state.history = History::starting_at(profile);
            }
        });
    }

    /// Makes both profiles ready to `audition`: equal in loudness and latency, and behind this
    /// profile's protection as well as their own. It takes as long as two activations.
    pub fn matched_pair(&self, profiles: [&Profile; 2]) -> Result<[Arc<Audition>; 2]> {
        let format = self.shared().lock().connection.as_ref().map(|own| own.remote.format());
        let pair =
            compare::matched_pair(profiles, &self.profile(), format.ok_or_else(not_running)?)?;
        Ok(pair.map(Arc::new))
    }

    /// Plays it in place of the profile, until this is called with none or the profile changes.
    /// One that was made for other protection or another format is passed over.
    pub fn audition(&self, audition: Option<Arc<Audition>>) {
        self.shared().update(|state| state.audition = audition);
    }

    pub fn dismiss_notice(&self) {
        self.service().queue.lock().notice = None;
    }

    /// Makes `tap` follow the present engine, if there is one. Returns false where it did not
    /// already, so that the stream starts afresh, perhaps in another format.
    pub fn follow(&self, tap: &mut Option<Tap>) -> bool {
        self.shared().lock().follow(tap)
    }

    pub fn setup_switch(&self) -> Arc<SetupSwitch> {
        self.service().setup_switch.clone()
    }

    /// Counts the changes that a host should save; `restore` is none. The audio thread may read it.
    pub fn edit_count(&self) -> Arc<AtomicU64> {
        self.shared().lock().edit_count.clone()
    }

    /// What the host stores. While the profile is unchanged, it is a copy of bytes.
    pub fn save(&self) -> SavedState {
        self.service().follow_setup_switch();
        let state = self.shared().lock();
        if let Some(damage) = &state.damage {
            return damage.as_it_came.clone();
        }
        let profiles = state.history.newest_first();
        drop(state);
        self.0.saver.save(&profiles)
    }

    /// Replaces everything with a saved state, which is ready to play when this returns. Of one
    /// that cannot be read only the rig plays, and nothing if that is lost too.
    pub fn restore(&self, stored: &SavedState) {
        let (profile, problem) = saved::decode(stored);
        if let (Some(_), Some(folder), Some(text)) =
            (&problem, &self.shared().options.recovery_folder, saved::profile_text(stored))
        {
            // The first edit replaces the state in the project. Until then it is safe there too.
            _ = recovery::set_aside(folder, text);
        }
        self.stop();
        self.service().setup_switch.take();
        // The jobs' results refer to the old profile.
        self.service().results.clear();
        self.shared().update(|state| {
            state.damage = problem.map(|problem| Damage { as_it_came: stored.clone(), problem });
            (state.audition, state.is_owned) = (None, true);
            state.history = History::starting_at(profile);
        });
        self.supply();
    }
}

#[cfg(test)]
mod tests;
