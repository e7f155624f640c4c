//! Takes commands, and is the body of each of a session's threads.

use crate::connection::Connection;
use crate::context::JobContext;
use crate::dispatch::{self, JobResults};
use crate::jobs::{live, measure};
use crate::locked::Locked;
use crate::phase::Phase;
use crate::pool::{contained, in_pool};
use crate::queue::{Job, Queue, Work};
use crate::retune::Scope;
use crate::state::Shared;
use crate::{Command, Outcome, supply, volume};
use lineal_signal::{Error, Progress, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// The audio thread cannot wake anyone, so the builder looks this often.
const POLL: Duration = Duration::from_millis(20);
const IDLE_POLL: Duration = Duration::from_secs(3600);

/// Lets the audio thread ask for another set-up, for a host parameter.
#[derive(Debug, Default)]
pub struct SetupSwitch {
    /// The set-up counted from 1, or 0 for no request.
    number: AtomicUsize,
}

impl SetupSwitch {
    /// Never waits. A set-up that the profile lacks is ignored.
    pub fn request(&self, setup: usize) {
        self.number.store(setup.saturating_add(1), Relaxed);
    }

    pub(crate) fn take(&self) -> Option<usize> {
        self.number.swap(0, Relaxed).checked_sub(1)
    }
}

/// Where both locks are needed, the queue's is taken before the state's.
#[derive(Default)]
pub(crate) struct Service {
    pub shared: Shared,
    pub queue: Locked<Queue>,
    pub results: Arc<JobResults>,
    pub setup_switch: Arc<SetupSwitch>,
    /// Cancelled when the session closes.
    pub following: Progress,
}

impl Service {
    pub fn send(&self, job: Job) -> Result<Outcome> {
        let command = Command::clone(&job.command);
        // First, so that no result lands in the new profile.
        if matches!(command, Command::Stop | Command::StartOver | Command::OpenProfile { .. }) {
            self.stop();
        } else if matches!(command, Command::Undo | Command::Redo) {
            let queue = self.queue.lock();
            queue.jobs().filter(|job| job.automatic).for_each(|job| job.progress.cancel());
        }
        if let Some(done) =
            contained(|| Ok(dispatch::at_once(&command, &self.shared, &self.results)))?
        {
            self.retune_if_due(&mut self.queue.lock());
            return done.map(|()| Outcome::Done);
        }
        self.start(job, self.work_of(command))
    }

    pub fn start(&self, job: Job, work: Work) -> Result<Outcome> {
        let mut queue = self.queue.lock();
        if self.shared.lock().closing {
            return Err(Error::cancelled());
        }
        self.adopt_started_take(&mut queue);
        queue.check_free()?;
        queue.notice = None;
        self.push(&mut queue, job, work);
        Ok(Outcome::Started)
    }

    fn work_of(&self, command: Command) -> Work {
        let results = self.results.clone();
        Box::new(move |job| dispatch::run(command, job, &results))
    }

    fn push(&self, queue: &mut Queue, job: Job, work: Work) {
        // A retune that has to give way is done afterwards.
        for displaced in queue.jobs().filter(|job| job.automatic && !job.progress.is_cancelled()) {
            let is_whole = *displaced.command == Command::Tune;
            self.shared.lock().retune.want(if is_whole {
                Scope::System
            } else {
                Scope::Correction
            });
        }
        queue.push(job, work, self.shared.lock().profile().clone());
        self.queue.wake_all();
    }

    pub fn retune_if_due(&self, queue: &mut Queue) {
        if queue.jobs().next().is_some() {
            return;
        }
        let mut state = self.shared.lock();
        let profile = state.profile().clone();
        let Some(scope) = state.retune.take_due(&profile).filter(|_| !state.closing) else {
            return;
        };
        drop(state);
        let command = if scope == Scope::System { Command::Tune } else { Command::Retune };
        let work = self.work_of(command.clone());
        self.push(queue, Job { automatic: true, ..Job::new(command) }, work);
    }

    /// Gives the take on standby its job, once the Measure switch has started it.
    pub fn adopt_started_take(&self, queue: &mut Queue) {
        let started = self.shared.lock().connection.as_mut().and_then(Connection::take_started);
        let (Some(started), results) = (started, self.results.clone()) else { return };
        self.shared.state.wake_all();
        let work = move |job: &JobContext| {
            measure::finish_started(job, &started, &results.report).map(Outcome::Measured)
        };
        self.push(queue, Job::new(Command::MEASURE_AND_TUNE), Box::new(work));
    }

    pub fn stop(&self) {
        let mut queue = self.queue.lock();
        self.adopt_started_take(&mut queue);
        queue.cancel_all();
        let mut state = self.shared.lock();
        state.retune.cancel();
        state.connection.iter().for_each(|connection| connection.remote.silence());
    }

    /// Makes every thread's body return.
    pub fn close(&self) {
        self.shared.update(|state| {
            state.closing = true;
            state.planning.iter().for_each(|(_, progress)| progress.cancel());
        });
        self.stop();
        self.following.cancel();
        self.queue.wake_all();
    }

    pub fn follow_setup_switch(&self) {
        if let Some(setup) = self.setup_switch.take() {
            _ = self.send(Job::new(Command::SwitchSetup { setup }));
        }
    }

    pub fn run_builder(&self) {
        loop {
            self.follow_setup_switch();
            live::attend(&self.shared, &self.results.live, &self.results.show);
            supply::supply_processor(&self.shared);
            self.adopt_started_take(&mut self.queue.lock());
            let mut state = self.shared.lock();
            if !state.closing && supply::stale_processor(&state).is_none() {
                let timeout = if state.connection.is_some() { POLL } else { IDLE_POLL };
                state = self.shared.state.wait(state, timeout);
            }
            if state.closing {
                return;
            }
            let Some(connection) = &mut state.connection else { continue };
            connection.remote.collect();
            let planned = connection.planned.as_ref().map(|request| request.microphones);
            if planned.is_some_and(|count| count != connection.microphones()) {
                state.withdraw_stale_standby();
                self.shared.state.wake_all();
            }
        }
    }

    pub fn run_planner(&self) {
        let mut state = self.shared.lock();
        while !state.closing {
            let Some(request) = supply::missing_standby(&state) else {
                state = self.shared.state.wait(state, IDLE_POLL);
                continue;
            };
            let progress = Progress::default();
            state.planning = Some((request.clone(), progress.clone()));
            drop(state);
            supply::supply_standby(&self.shared, request, &progress);
            state = self.shared.lock();
            state.planning = None;
        }
    }

    pub fn run_follower(&self) {
        volume::follow(&self.shared, || self.queue.lock().rest(), &self.following);
    }

    pub fn run_jobs(&self) {
        let mut queue = self.queue.lock();
        loop {
            let Some((work, progress, asked_of)) = queue.start_next() else {
                if self.shared.lock().closing {
                    return;
                }
                queue = self.queue.wait(queue, IDLE_POLL);
                continue;
            };
            drop(queue);
            let job = JobContext::new(&self.shared, progress, asked_of);
            let outcome = (job.progress().check())
                .and_then(|()| in_pool(self.shared.options.shares_machine, || work(&job)));
            queue = self.queue.lock();
            self.shared.update(|state| (state.watched, state.phase) = (None, Phase::Working));
            queue.finish(outcome, job.into_warnings());
            self.retune_if_due(&mut queue);
        }
    }
}
