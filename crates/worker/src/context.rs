//! What a job can do with the profile: read it, change it, and fit to it.

use crate::connection::Connection;
use crate::locked::Locked;
use crate::phase::Phase;
use crate::state::Shared;
use crate::{recovery, supply};
use lineal_profile::Profile;
use lineal_realtime::{Format, Tap};
use lineal_signal::{Error, ErrorKind, Progress, Result};
use std::sync::Arc;

/// Lives as long as one job. `playing` adds the methods that make sound.
pub(crate) struct JobContext<'a> {
    pub(crate) shared: &'a Shared,
    progress: Progress,
    /// The profile as it was when the job was asked for.
    pub(crate) asked_of: Arc<Profile>,
    pub(crate) bypasses_at_start: u64,
    warnings: Locked<Vec<String>>,
}

pub(crate) fn not_running() -> Error {
    Error::new(ErrorKind::Device, "The host is not running audio through Lineal.").remedy(
        "Switch the plugin and the host's audio on; some hosts need playback or monitoring too.",
    )
}

/// Refuses a change after which an output has other protection. Outputs may be added.
fn check_protection_kept(before: &Profile, after: &Profile) -> Result<()> {
    let mut outputs = before.rig.outputs.iter().enumerate();
    let is_kept = outputs.all(|(channel, was)| {
        after
            .rig
            .outputs
            .get(channel)
            .map_or(!was.protection.is_set(), |is| is.protection == was.protection)
    });
    let cause = "The result would change an output's protection, and was not applied.";
    is_kept.then_some(()).ok_or_else(|| Error::new(ErrorKind::Unsafe, cause))
}

impl<'a> JobContext<'a> {
    pub fn new(shared: &'a Shared, progress: Progress, asked_of: Arc<Profile>) -> Self {
        let bypasses = shared.lock().connection.as_ref().map(|own| own.remote.bypasses());
        Self {
            shared,
            progress,
            asked_of,
            bypasses_at_start: bypasses.unwrap_or(0),
            warnings: Locked::default(),
        }
    }

    pub fn into_warnings(self) -> Vec<String> {
        std::mem::take(&mut self.warnings.lock())
    }

    /// It is shown with the job's outcome.
    pub fn warn(&self, warning: String) {
        self.warnings.lock().push(warning);
    }

    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    pub fn set_phase(&self, phase: Phase) {
        self.shared.lock().phase = phase;
    }

    pub fn profile(&self) -> Arc<Profile> {
        self.shared.lock().profile().clone()
    }

    pub fn format(&self) -> Result<Format> {
        self.shared.lock().connection.as_ref().map(|c| c.remote.format()).ok_or_else(not_running)
    }

    pub fn microphones(&self) -> usize {
        self.shared.lock().connection.as_ref().map_or(1, Connection::microphones)
    }

    /// Changes the profile as one step of undo, and has the result on its way to the audio thread
    /// before it returns. The user may have edited meanwhile, so change only what the job is about.
    /// `change` runs under the session's lock and must be quick. A stopped job changes nothing,
    /// and no job changes protection.
    pub fn commit(
        &self,
        label: &str,
        change: impl FnOnce(&mut Profile) -> Result<()>,
    ) -> Result<()> {
        self.commit_if(label, None, |_| true, change).map(drop)
    }

    /// As `commit`, if `wanted` says so of the present profile. Changes in a row with the same
    /// gesture are one step of undo.
    pub fn commit_if(
        &self,
        label: &str,
        gesture: Option<u64>,
        wanted: impl FnOnce(&Profile) -> bool,
        change: impl FnOnce(&mut Profile) -> Result<()>,
    ) -> Result<bool> {
        let committed = self.shared.update(|state| {
            self.progress.check()?;
            let before = state.profile().clone();
            let checked = |profile: &mut Profile| {
                change(profile).and_then(|()| check_protection_kept(&before, profile))
            };
            wanted(&before).then(|| state.edit(label, gesture, checked)).transpose()
        })?;
        supply::supply_processor(self.shared);
        Ok(committed.is_some())
    }

    /// Runs a fit with the profile unlocked, and applies its result to the profile as it is then.
    /// The fit is done again only if what it `reads` has changed meanwhile.
    pub fn fit<R: PartialEq, T>(
        &self,
        label: &str,
        reads: impl Fn(&Profile) -> R,
        fit: impl Fn(&Profile) -> Result<T>,
        apply: impl Fn(&T, &mut Profile) -> Result<()>,
    ) -> Result<T> {
        loop {
            let before = self.profile();
            let result = fit(&before)?;
            let is_unchanged =
                |now: &Profile| std::ptr::eq(now, &*before) || reads(now) == reads(&before);
            if self.commit_if(label, None, is_unchanged, |profile| apply(&result, profile))? {
                return Ok(result);
            }
        }
    }

    /// Call it after committing a measurement, in case the project is closed without saving.
    pub fn keep_recovery_copy(&self) {
        if let Some(folder) = &self.shared.options.recovery_folder
            && let Err(why) = recovery::keep(folder, &self.profile())
        {
            self.warn(format!("No recovery copy was kept: {why}"));
        }
    }

    /// As [`Session::follow`](crate::Session::follow).
    pub fn follow(&self, tap: &mut Option<Tap>) -> bool {
        self.shared.lock().follow(tap)
    }
}
