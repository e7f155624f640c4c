//! Why a profile is not playing, or not being kept, as it should.

use lineal_signal::Error;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ProblemKind {
    /// The host's saved state is damaged or newer. It is saved back as it came until the profile
    /// is changed.
    StateUnreadable,
    /// The state plays, but some of it was lost or passed over, such as a damaged measurement.
    StatePartlyLost,
    /// Some of the set-up does not play, as when the rig does not fit the host's channels.
    Unplayable,
    /// No test signal can be made for the Measure switch.
    CannotMeasure,
    /// The host was given an earlier step of the profile to save.
    NotSaved,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Problem {
    pub kind: ProblemKind,
    /// Every output is silent, because its protection is unknown or cannot be built.
    pub silent: bool,
    pub error: Error,
}

impl Problem {
    pub(crate) fn new(kind: ProblemKind, error: Error) -> Self {
        Self { kind, silent: false, error }
    }

    pub(crate) fn silencing(kind: ProblemKind, error: Error) -> Self {
        Self { kind, silent: true, error }
    }
}
