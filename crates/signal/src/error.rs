//! The one error type: what went wrong, and what the user can do about it.

use serde::{Deserialize, Serialize};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Lets a front end choose its help, and a test name the refusal it expects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ErrorKind {
    NoSignal,
    Clipped,
    Noisy,
    /// Samples are missing from a recording, or repeated in it.
    Dropout,
    CutShort,
    /// The system changed while it was measured.
    Unsteady,
    /// A loudspeaker showed that it was driven too hard.
    Distress,
    /// A loudspeaker began to play only after the test signal had started.
    WokeLate,
    /// A microphone feeds the loudspeaker that it hears.
    Howl,
    /// Not the kind of signal that was asked for, such as a recording for an impulse response.
    WrongSignal,
    /// Measurements that must share a clock do not, or hold no timing.
    Untimed,
    /// The request needs a measurement or a result that is not there yet.
    NotMeasured,
    /// A result was found, but would not make the sound better.
    NoBenefit,
    /// It would lose or exceed an output's protection, or could harm otherwise.
    Unsafe,
    /// The rig does not fit the host's or the device's channels.
    RigMismatch,
    /// An audio device cannot be opened, or was lost.
    Device,
    /// Other work has to finish first.
    Busy,
    /// A format that is recognised but not read, or that cannot carry what is asked of it.
    Unsupported,
    /// A value, a file's content or a request that cannot be honoured.
    Invalid,
    /// Written by a later release.
    Newer,
    Io,
    Cancelled,
    /// A fault in Lineal itself.
    Internal,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[error("{cause}{}{remedy}", if remedy.is_empty() { "" } else { " " })]
pub struct Error {
    pub kind: ErrorKind,
    /// Whole sentences, with the figures that show the fault.
    pub cause: String,
    /// Whole sentences; empty where the cause says it all.
    pub remedy: String,
}

impl Error {
    pub fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self { kind, cause: cause.into(), remedy: String::new() }
    }

    pub fn invalid(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, cause)
    }

    pub fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "Stopped.")
    }

    /// Refuses a value outside its limits, NaN included. `unit` may be empty.
    pub fn check_within(what: &str, value: f64, low: f64, high: f64, unit: &str) -> Result<()> {
        if (low..=high).contains(&value) {
            return Ok(());
        }
        let six_digits = |number: f64| format!("{number:.5e}").parse().unwrap_or(number);
        // Unless rounding would hide that it is out of bounds.
        let value =
            Some(six_digits(value)).filter(|near| !(low..=high).contains(near)).unwrap_or(value);
        let unit = if unit.is_empty() { String::new() } else { format!(" {unit}") };
        Err(Self::invalid(format!(
            "{what} is {value}{unit}; it must be from {low} to {high}{unit}."
        )))
    }

    #[must_use]
    pub fn remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: remedy.into(), ..self }
    }

    /// Names the file, line or loudspeaker that the error is about.
    #[must_use]
    pub fn about(self, subject: impl std::fmt::Display) -> Self {
        Self { cause: format!("{subject}: {}", self.cause), ..self }
    }
}
