//! The worker's side of one activation, with the take that stands by for the Measure switch.

use crate::compare::Audition;
use crate::problem::Problem;
use lineal_measure::Plan;
use lineal_profile::settings::measure::MeasureSettings;
use lineal_profile::{Profile, Role};
use lineal_realtime::{Format, Remote, Take, TakeState};
use lineal_signal::{Error, Progress, Result};
use std::sync::{Arc, Weak};

/// A test signal stays this far under a ceiling, as a limiter that acts would falsify the response.
const LIMITER_MARGIN_DB: f64 = 3.0;

/// Gives each of the host's channels that only passes through an output of its own.
pub(crate) fn cover(profile: &mut Profile, format: Format) {
    profile.cover_channels(format.channels.inputs.min(format.channels.outputs));
}

/// As `cover`, but in a new profile each of the host's outputs may have a loudspeaker.
pub(crate) fn cover_for_measuring(profile: &mut Profile, format: Format) {
    if profile.rig.outputs.is_empty() {
        profile.cover_channels(format.channels.outputs);
    }
    cover(profile, format);
}

/// All that a test signal for measuring is made from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SignalRequest {
    /// With its channels spelt out.
    pub settings: MeasureSettings,
    pub format: Format,
    pub microphones: usize,
}

impl SignalRequest {
    /// For the loudspeakers that the active set-up plays, as far as the settings choose them.
    pub fn for_outputs(profile: &Profile, format: Format, microphones: usize) -> Self {
        let mut covered = profile.clone();
        cover_for_measuring(&mut covered, format);
        let mut settings = profile.measurements.settings.clone();
        let is_wanted = |channel: &usize| {
            *channel < format.channels.outputs
                && !covered.setup().headphones
                && covered.rig.outputs[*channel].role != Role::Headphones
                && (settings.channels.is_empty() || settings.channels.contains(channel))
        };
        settings.channels = covered.played_channels().into_iter().filter(is_wanted).collect();
        let protections = settings.channels.iter().map(|&own| &covered.rig.outputs[own].protection);
        let limited = protections.filter(|own| own.ceiling_dbfs < 0.0);
        let unlimited_dbfs = limited.map(|own| own.ceiling_dbfs - own.trim_db - LIMITER_MARGIN_DB);
        settings.level_dbfs = unlimited_dbfs.fold(settings.level_dbfs, f64::min);
        Self { settings, format, microphones }
    }

    pub fn check(&self) -> Result<()> {
        if self.settings.channels.is_empty() {
            return Err(Error::invalid(
                "This set-up plays none of the loudspeakers to be measured.",
            )
            .remedy(
                "Switch to a set-up with loudspeakers, or change the test signal's channels.",
            ));
        }
        Ok(())
    }

    pub fn plan(&self, progress: &Progress) -> Result<Plan> {
        self.check()?;
        let channels = self.format.channels.outputs.max(self.format.channels.inputs);
        Plan::stoppable(&self.settings, self.format.rate_hz, channels, progress)
    }
}

/// A take with its plan, made before the Measure switch is thrown.
pub(crate) struct Standby {
    pub plan: Plan,
    pub take: Arc<Take>,
    pub request: SignalRequest,
    pub engine_alive: Weak<()>,
}

#[derive(Clone)]
pub(crate) enum Sound {
    /// While the outputs' protection is unknown.
    Silence,
    Profile(Arc<Profile>),
    Audition(Arc<Audition>),
}

impl Sound {
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Silence, Self::Silence) => true,
            (Self::Profile(a), Self::Profile(b)) => Arc::ptr_eq(a, b),
            (Self::Audition(a), Self::Audition(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

pub(crate) struct Connection {
    pub remote: Remote,
    /// Lives exactly as long as this connection, so that a job can tell when it has gone.
    pub alive: Arc<()>,
    /// What the engine's processor was built from.
    pub supplied: Sound,
    pub unplayable: Option<Problem>,
    /// Stays set where planning failed, so that it is not tried again and again.
    pub planned: Option<SignalRequest>,
    pub standby: Option<Standby>,
    pub cannot_measure: Option<Problem>,
}

impl Connection {
    pub fn new(remote: Remote, supplied: Sound, unplayable: Option<Problem>) -> Self {
        let (alive, planned, standby, cannot_measure) = Default::default();
        Self { remote, alive, supplied, unplayable, planned, standby, cannot_measure }
    }

    pub fn microphones(&self) -> usize {
        self.remote.readings().microphones.max(1)
    }

    /// The take on standby, once the Measure switch has started it.
    pub fn take_started(&mut self) -> Option<Standby> {
        let started = self.standby.take_if(|standby| standby.take.state() != TakeState::Waiting)?;
        self.planned = None;
        Some(started)
    }

    /// A take that the switch got first stays, for `take_started`.
    pub fn withdraw_standby(&mut self) {
        (self.planned, self.cannot_measure) = (None, None);
        if self.remote.stand_by(None).is_some() {
            self.standby = None;
        }
    }
}
