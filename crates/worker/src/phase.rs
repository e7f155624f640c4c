//! What the running job is doing, for a front end that guides the user.

use serde::Serialize;

/// Where a test signal enters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Output(usize),
    Input(usize),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    /// Reading, analysing or fitting. It makes no sound.
    #[default]
    Working,
    Countdown {
        seconds_left: u32,
    },
    /// With no source while several sound together, or none has begun.
    Playing {
        source: Option<Source>,
    },
}
