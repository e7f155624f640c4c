//! Where the sound goes and comes from.

use lineal_profile::{Channels, Inputs, Rig};
use lineal_signal::{Error, ErrorKind};
use serde::{Deserialize, Serialize};

pub const MOST_INPUT_CHANNELS: usize = 64;
/// How long a device that is not there is left alone.
pub const RETRY_SECONDS: f64 = 2.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum System {
    /// The system's own devices: ALSA, Core Audio or WASAPI
    #[default]
    Card,
    /// A running JACK server, or PipeWire's
    Jack,
    /// A simulated room, which needs no hardware and makes no sound
    Virtual,
}

/// What is played through the correction.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Music {
    #[default]
    None,
    Demo,
    /// A device's first channels, or a JACK port and those after it.
    Input(String),
}

/// A device or port that is not named is the system's default.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Choice {
    pub system: System,
    pub output: Option<String>,
    /// Unless the profile says what the loudspeakers are.
    pub loudspeakers: usize,
    pub microphone: Option<String>,
    /// Of a sound card's input, from 0.
    pub microphone_channel: usize,
    /// On that channel or port and those after it.
    pub microphones: usize,
    pub music: Music,
    /// Of a sound card, where it allows that size.
    pub buffer_frames: usize,
}

impl Default for Choice {
    fn default() -> Self {
        Self {
            system: System::default(),
            output: None,
            loudspeakers: 2,
            microphone: None,
            microphone_channel: 0,
            microphones: 1,
            music: Music::None,
            buffer_frames: 1024,
        }
    }
}

impl Choice {
    /// What is opened to play this rig.
    pub fn channels(&self, rig: &Rig) -> Channels {
        match rig.inputs {
            Inputs::EachChannel => Channels::square(self.loudspeakers),
            Inputs::Discrete(count) if count == rig.outputs.len() => {
                Channels::square(count.max(self.loudspeakers))
            }
            inputs => Channels { inputs: inputs.count(), outputs: rig.outputs.len().max(1) },
        }
    }

    /// One system's names mean nothing to another, and nothing starts playing by itself.
    pub fn set_system(&mut self, system: System) {
        if system != self.system {
            let Self { loudspeakers, microphones, .. } = *self;
            *self = Self { system, loudspeakers, microphones, ..Self::default() };
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Device {
    pub id: String,
    pub name: String,
}

/// What a system has to choose from.
#[derive(Clone, Debug, Default)]
pub struct Offer {
    pub outputs: Vec<Device>,
    pub inputs: Vec<Device>,
}

pub fn unavailable(cause: impl Into<String>, remedy: &str) -> Error {
    Error::new(ErrorKind::Device, cause).remedy(remedy)
}

pub fn would_howl() -> Error {
    Error::new(ErrorKind::Howl, "The music's inputs include the microphone, which would howl.")
        .remedy("Choose another input for one of them.")
}
