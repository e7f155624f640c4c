//! All that a front end shows of a session.

use crate::freshness::Freshness;
use crate::jobs::live::LiveStatus;
use crate::jobs::sound_level::SoundLevel;
use crate::jobs::voice::VoiceStatus;
use crate::phase::Phase;
use crate::problem::Problem;
use crate::{Command, Outcome};
use lineal_profile::Profile;
use lineal_realtime::{Format, Readings};
use lineal_signal::Result;
use lineal_system::SystemReport;
use serde::Serialize;
use std::sync::Arc;

/// The job that is running.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Activity {
    pub command: Arc<Command>,
    pub phase: Phase,
    /// The phase in a few words, with the name of the loudspeaker that is playing.
    pub stage: String,
    pub fraction: f64,
    /// It goes on until it is stopped, so `fraction` means nothing.
    pub endless: bool,
    /// Another job may be started, and then takes its place.
    pub gives_way: bool,
}

/// How the last job ended.
#[derive(Clone, Debug, Serialize)]
pub struct Notice {
    /// Rises with each notice, so that a view can tell a new one.
    pub number: u64,
    pub command: Arc<Command>,
    pub outcome: Result<Outcome>,
    /// What went wrong beside the job itself, such as a recovery copy that could not be written.
    pub warnings: Vec<String>,
}

impl Notice {
    /// The outcome and the warnings as sentences.
    pub fn text(&self) -> Result<String> {
        let lines = [self.outcome.clone()?.to_string()].into_iter().chain(self.warnings.clone());
        Ok(lines.collect::<Vec<_>>().join("\n"))
    }
}

#[derive(Clone, Debug)]
pub struct Status {
    /// Another `Arc` after every change, so `Arc::ptr_eq` tells whether plots are stale.
    pub profile: Arc<Profile>,
    /// Absent while the host has the plugin switched off.
    pub format: Option<Format>,
    pub readings: Readings,
    /// The Measure switch would play at once. A multitone takes some seconds to make.
    pub ready_to_measure: bool,
    pub activity: Option<Activity>,
    pub notice: Option<Notice>,
    /// Why the profile is not playing as it should. It lasts as long as its cause.
    pub problem: Option<Problem>,
    /// Of the active set-up's correction, against the seats and settings that there are now.
    pub tuning: Freshness,
    /// Of the active set-up's verification, against what plays now.
    pub verification: Freshness,
    pub auto_retune: bool,
    /// The report of the last tuning or alignment, while the active set-up still sounds like that.
    pub tuned: Option<Arc<SystemReport>>,
    /// While pink noise plays.
    pub sound_level: Option<SoundLevel>,
    pub live: LiveStatus,
    pub voice: VoiceStatus,
    /// The labels of the next steps.
    pub undo: Option<String>,
    pub redo: Option<String>,
}
