//! The jobs that run and wait, and how the last one ended.

use crate::context::JobContext;
use crate::phase::Phase;
use crate::status::{Activity, Notice};
use crate::{Command, Outcome};
use lineal_profile::Profile;
use lineal_signal::{Error, ErrorKind, Progress, Result};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::Sender;

/// Work for the background, written as plain blocking code.
pub(crate) type Work = Box<dyn FnOnce(&JobContext) -> Result<Outcome> + Send>;

pub(crate) struct Job {
    pub command: Arc<Command>,
    /// The retune policy started it, and not the user.
    pub automatic: bool,
    pub progress: Progress,
    /// For a caller that waits for the outcome.
    pub reply: Option<Sender<Result<Outcome>>>,
}

impl Job {
    pub fn new(command: Command) -> Self {
        Self {
            command: command.into(),
            automatic: false,
            progress: Progress::default(),
            reply: None,
        }
    }

    pub fn gives_way(&self) -> bool {
        self.automatic || self.command.is_endless()
    }
}

#[derive(Default)]
pub(crate) struct Queue {
    running: Option<Job>,
    waiting: VecDeque<(Job, Work, Arc<Profile>)>,
    pub notice: Option<Notice>,
    notices: u64,
}

impl Queue {
    /// The running one first.
    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        self.running.iter().chain(self.waiting.iter().map(|(job, ..)| job))
    }

    /// A job that is being cancelled shows only while no other waits.
    pub fn activity(&self, phase: Phase) -> Option<Activity> {
        let job = self.jobs().find(|job| !job.progress.is_cancelled()).or(self.jobs().next())?;
        Some(Activity {
            command: job.command.clone(),
            phase,
            stage: job.progress.stage(),
            fraction: job.progress.fraction(),
            endless: job.command.is_endless(),
            gives_way: job.gives_way(),
        })
    }

    /// Tells one pause between jobs from the next. A job that gives way does not end a pause.
    pub fn rest(&self) -> Option<u64> {
        self.jobs().all(Job::gives_way).then_some(self.notices)
    }

    pub fn check_free(&self) -> Result<()> {
        match self.jobs().find(|job| !job.gives_way() && !job.progress.is_cancelled()) {
            None => Ok(()),
            Some(busy) => {
                let cause = format!("Lineal is busy: {}.", busy.command.title());
                Err(Error::new(ErrorKind::Busy, cause).remedy("Wait for it, or press Stop."))
            }
        }
    }

    /// Cancels the jobs that give way.
    pub fn push(&mut self, job: Job, work: Work, asked_of: Arc<Profile>) {
        self.jobs().filter(|job| job.gives_way()).for_each(|job| job.progress.cancel());
        self.waiting.push_back((job, work, asked_of));
    }

    pub fn cancel_all(&self) {
        self.jobs().for_each(|job| job.progress.cancel());
    }

    pub fn start_next(&mut self) -> Option<(Work, Progress, Arc<Profile>)> {
        let (job, work, asked_of) = self.waiting.pop_front()?;
        Some((work, self.running.insert(job).progress.clone(), asked_of))
    }

    pub fn finish(&mut self, outcome: Result<Outcome>, warnings: Vec<String>) {
        let Some(job) = self.running.take() else { return };
        job.reply.iter().for_each(|reply| _ = reply.send(outcome.clone()));
        let gave_way = job.gives_way() && job.progress.is_cancelled() && !self.waiting.is_empty();
        if !gave_way {
            self.notices += 1;
            self.notice =
                Some(Notice { number: self.notices, command: job.command, outcome, warnings });
        }
    }
}
