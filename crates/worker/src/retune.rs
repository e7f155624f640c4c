//! The retune policy: when a tuning is fitted again unasked, so that a new target is heard at once.

use lineal_profile::Profile;
use lineal_profile::settings::tune::FirMode;
use std::sync::Arc;

/// These fits take long enough that the user should choose when.
pub fn is_slow(mode: FirMode) -> bool {
    matches!(mode, FirMode::Reshape | FirMode::Inverse)
}

/// How much has to be done again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope {
    /// Routes and alignment stay, also where the user has set them.
    Correction,
    System,
}

pub(crate) struct RetunePolicy {
    pub enabled: bool,
    /// A fit waits for the end of a drag, which is one step of undo.
    pub dragging: bool,
    /// There is one try for each change, so that a refusal, an undo or Stop is not overruled.
    wanted: Option<Scope>,
}

impl Default for RetunePolicy {
    fn default() -> Self {
        Self { enabled: true, dragging: false, wanted: None }
    }
}

/// Compares pointers, for speed: this runs at every step of a drag.
fn same_seats(a: &Profile, b: &Profile) -> bool {
    let seats = |own: &Profile| -> Vec<_> {
        own.measurements.seats.values().flatten().map(Arc::as_ptr).collect()
    };
    seats(a) == seats(b)
}

fn same_rig(a: &Profile, b: &Profile) -> bool {
    let mut pairs = a.rig.outputs.iter().zip(&b.rig.outputs);
    (a.rig.inputs, a.played_channels()) == (b.rig.inputs, b.played_channels())
        && pairs.all(|(a, b)| a.role == b.role && a.protection.filters_like(&b.protection))
}

impl RetunePolicy {
    pub fn note_edit(&mut self, before: &Profile, after: &Profile) {
        let (was, is) = (&before.setup().settings, &after.setup().settings);
        let is_same_tuning = before.active_setup == after.active_setup
            && before.setup().tuned_from == after.setup().tuned_from;
        if !self.enabled || !is_same_tuning || after.setup().tuned_from.is_none() {
            self.cancel();
        } else if was.system != is.system || !same_seats(before, after) || !same_rig(before, after)
        {
            self.want(Scope::System);
        } else if (&was.tune, &was.reshape) != (&is.tune, &is.reshape) {
            self.want(Scope::Correction);
        }
    }

    pub fn want(&mut self, scope: Scope) {
        self.wanted = self.wanted.max(Some(scope));
    }

    pub fn cancel(&mut self) {
        self.wanted = None;
    }

    /// Call it while no job is running.
    pub fn take_due(&mut self, profile: &Profile) -> Option<Scope> {
        let scope = self.wanted.take_if(|_| !self.dragging)?;
        let is_measured = profile.played_channels().iter().any(|&c| !profile.seats(c).is_empty());
        let is_quick = !is_slow(profile.setup().settings.tune.fir);
        (self.enabled && is_measured && is_quick && profile.is_tuning_stale()).then_some(scope)
    }
}
