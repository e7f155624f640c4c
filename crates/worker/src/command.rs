//! Everything that a session can be asked to do.

use crate::jobs::headphones::HeadphoneSource;
use crate::jobs::import::Assignment;
use crate::jobs::sound_level::Sensitivity;
use crate::jobs::{live, speaker, voice};
use crate::whole;
use lineal_profile::settings::measure::MeasureSettings;
use lineal_profile::settings::tune::{FirMode, TuneSettings};
use lineal_profile::{Calibration, Inputs, Protection, Role};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// Outputs, inputs, seats and set-ups are counted from 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Command {
    // These are done when `Session::send` returns.
    Undo,
    Redo,
    /// Silences any test signal within milliseconds, and cancels the jobs.
    Stop,
    /// Lets sound out again after a howl has muted it.
    Unmute,
    /// Whether a tuning that has gone stale is fitted again unasked. It is at first.
    SetAutoRetune(bool),
    /// Says what is on the first channels. Each keeps its protection and its measurements.
    SetSystem {
        inputs: Inputs,
        outputs: Vec<(String, Role)>,
    },
    SetProtection {
        output: usize,
        #[serde(deserialize_with = "whole::deserialize")]
        protection: Protection,
    },
    /// Lets the rig play as it is now, after a state whose protection could not be read.
    ConfirmRig,
    SetMeasureSettings(#[serde(deserialize_with = "whole::deserialize")] MeasureSettings),
    SetTuneSettings(#[serde(deserialize_with = "whole::deserialize")] TuneSettings),
    /// Of every output.
    RemoveSeat {
        seat: usize,
    },
    /// Drops the measurements and the set-ups. The rig, the microphone and the test signal stay.
    StartOver,
    /// A copy of the active set-up, which becomes the active one.
    AddSetup {
        name: String,
    },
    RemoveSetup {
        setup: usize,
    },
    /// It is no step of undo.
    SwitchSetup {
        setup: usize,
    },

    // These run in the background, one at a time, and end in a `Notice`.
    /// A short, quiet noise from one output, or from each in turn. It needs no microphone.
    Identify {
        output: Option<usize>,
    },
    /// Finds the measuring level, from very quiet upwards.
    FindLevel,
    /// Adds a seat for each microphone, to every output of the active set-up.
    Measure {
        #[serde(default)]
        then_tune: bool,
        #[serde(default)]
        countdown_seconds: f64,
    },
    /// Routes, aligns and tunes the active set-up, with its settings.
    Tune,
    /// As `Tune`, but keeps the corrections.
    Align,
    /// As `Tune`, but keeps the routes and the alignment.
    Retune,
    /// Makes `Reshape` or `Inverse` the FIR mode and tunes. Unlike `Tune`, it refuses a layout
    /// that the seats cannot serve.
    CorrectRoom {
        mode: FirMode,
    },
    /// Measures each input through all that plays.
    Verify {
        #[serde(default)]
        countdown_seconds: f64,
    },
    /// Changes the microphone's calibration, in the measurements that are there too.
    SetCalibration(Option<Calibration>),
    /// See `jobs::import::guess_assignments`.
    ImportMeasurements(Vec<Assignment>),
    /// Learns which sound pressure level the microphone's full scale stands for.
    SetSensitivity(Sensitivity),
    /// Band-limited pink noise at -20 dBFS RMS through one input, for a minute at most.
    /// `Status::sound_level` follows it.
    PlayPinkNoise {
        input: usize,
    },
    /// Measures that noise through the first input, and lowers the active set-up until it has this level.
    SetReferenceLevel {
        db_spl: f64,
    },
    /// Adds a set-up that plays on two outputs only, and makes it the active one.
    AddHeadphones {
        name: String,
        outputs: [usize; 2],
        source: HeadphoneSource,
    },
    /// Replaces the profile, as a step of undo.
    OpenProfile {
        path: PathBuf,
    },

    Speaker(speaker::Command),
    Live(live::Command),
    Voice(voice::Command),
}

impl Command {
    pub const MEASURE: Self = Self::Measure { then_tune: false, countdown_seconds: 0.0 };
    pub const MEASURE_AND_TUNE: Self = Self::Measure { then_tune: true, countdown_seconds: 0.0 };
    pub const VERIFY: Self = Self::Verify { countdown_seconds: 0.0 };

    /// Whether it goes on until it is stopped or another job is started.
    pub fn is_endless(&self) -> bool {
        match self {
            Self::Live(command) => command.is_endless(),
            other => matches!(other, Self::PlayPinkNoise { .. }),
        }
    }

    /// A few words for a progress bar, a notice or a step of undo. Never branch on them.
    pub fn title(&self) -> &'static str {
        match self {
            Self::Undo => "Undo",
            Self::Redo => "Redo",
            Self::Stop => "Stop",
            Self::Unmute => "Unmute",
            Self::SetAutoRetune(_) => "Tune automatically",
            Self::SetSystem { .. } => "Change the loudspeakers",
            Self::SetProtection { .. } => "Change the protection",
            Self::ConfirmRig => "Confirm the loudspeakers",
            Self::SetMeasureSettings(_) => "Change the test signal",
            Self::SetTuneSettings(_) => "Change the tuning's settings",
            Self::RemoveSeat { .. } => "Remove a seat",
            Self::StartOver => "Start over",
            Self::AddSetup { .. } => "Add a set-up",
            Self::RemoveSetup { .. } => "Remove a set-up",
            Self::SwitchSetup { .. } => "Switch the set-up",
            Self::Identify { .. } => "Identify",
            Self::FindLevel => "Set the level",
            Self::Measure { .. } => "Measure",
            Self::Tune | Self::Retune => "Tune",
            Self::Align => "Align",
            Self::CorrectRoom { mode: FirMode::Inverse } => "Invert",
            Self::CorrectRoom { .. } => "Reshape",
            Self::Verify { .. } => "Verify",
            Self::SetCalibration(_) => "Calibration",
            Self::ImportMeasurements(_) => "Import measurements",
            Self::SetSensitivity(_) => "Microphone sensitivity",
            Self::PlayPinkNoise { .. } => "Pink noise",
            Self::SetReferenceLevel { .. } => "Reference level",
            Self::AddHeadphones { .. } => "Add headphones",
            Self::OpenProfile { .. } => "Open a profile",
            Self::Speaker(command) => command.title(),
            Self::Live(command) => command.title(),
            Self::Voice(command) => command.title(),
        }
    }
}
