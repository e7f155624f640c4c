//! Gathers a session's status from its threads.

use super::Session;
use crate::freshness::Assessment;
use crate::status::{Activity, Status};
use lineal_profile::Profile;
use std::sync::Arc;

impl Session {
    fn assess(&self, profile: Arc<Profile>) -> Assessment {
        let mut last = self.0.assessment.lock();
        let kept = last.take().filter(|last| Arc::ptr_eq(&last.profile, &profile));
        last.insert(kept.unwrap_or_else(|| Assessment::of(profile))).clone()
    }

    pub(crate) fn activity(&self) -> Option<Activity> {
        let queue = self.service().queue.lock();
        queue.activity(self.shared().lock().phase)
    }

    pub fn status(&self) -> Status {
        let (queue, state) = (self.service().queue.lock(), self.shared().lock());
        let activity = queue.activity(state.phase);
        let connection = state.connection.as_ref();
        let format = connection.map(|own| own.remote.format());
        let readings = connection.map(|own| own.remote.readings()).unwrap_or_default();
        let ready_to_measure = connection.is_some_and(|own| own.standby.is_some());
        let (notice, problem) = (queue.notice.clone(), state.problem().cloned());
        let (undo, redo) = (state.history.undo_label(), state.history.redo_label());
        let (profile, auto_retune) = (state.profile().clone(), state.retune.enabled);
        drop((queue, state));
        let Assessment { profile, tuning, verification, sound } = self.assess(profile);
        let results = &self.service().results;
        let tuned = results.report.lock().clone().filter(|(then, _)| *then == sound);
        let sound_level = results.meter.lock().level(&profile);
        let live = results.live.lock().clone();
        let voice = results.voice.lock().clone();
        Status {
            problem: problem.or_else(|| self.0.saver.problem(&profile)),
            tuned: tuned.map(|(_, report)| report),
            profile,
            format,
            readings,
            ready_to_measure,
            activity,
            notice,
            tuning,
            verification,
            auto_retune,
            sound_level,
            live,
            voice,
            undo,
            redo,
        }
    }
}
