//! The hardware: what comes in, and what each output drives. No linear fit writes to it.

use crate::{Inputs, MAX_CHANNELS, Protection, SpeakerModel};
use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Stays with an output when it is renamed or moved to another channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct OutputId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    #[default]
    Main,
    Subwoofer,
    /// Covers seats that the mains miss.
    Fill,
    /// Stands far into the audience.
    Delay,
    /// One driver of a loudspeaker whose crossover is in Lineal.
    Way,
    Headphones,
}

impl Role {
    pub const ALL: [Self; 6] =
        [Self::Main, Self::Subwoofer, Self::Fill, Self::Delay, Self::Way, Self::Headphones];

    pub fn name(self) -> &'static str {
        match self {
            Self::Main => "Main",
            Self::Subwoofer => "Subwoofer",
            Self::Fill => "Fill",
            Self::Delay => "Delay",
            Self::Way => "Way",
            Self::Headphones => "Headphones",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Output {
    pub id: OutputId,
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub role: Role,
    #[serde(default)]
    pub protection: Protection,
    #[serde(default)]
    pub model: Option<Arc<SpeakerModel>>,
}

/// The default has no outputs, and passes every channel untouched.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rig {
    pub inputs: Inputs,
    /// In the order of the host's channels.
    pub outputs: Vec<Output>,
}

impl Rig {
    /// The channel that an output is on.
    pub fn channel_of(&self, id: OutputId) -> Option<usize> {
        self.outputs.iter().position(|output| output.id == id)
    }

    /// Adds an unprotected output on the next channel. No set-up plays it yet.
    pub fn add(&mut self, name: impl Into<String>, role: Role) -> OutputId {
        let unused = |id: &OutputId| self.channel_of(*id).is_none();
        let id = (0..).map(OutputId).find(unused).unwrap_or(OutputId(0));
        let (name, protection) = (name.into(), Protection::default());
        self.outputs.push(Output { id, name, role, protection, model: None });
        id
    }

    pub fn validate(&self) -> Result<()> {
        let most = MAX_CHANNELS as f64;
        Error::check_within("The number of inputs", self.inputs.count() as f64, 1.0, most, "")?;
        Error::check_within("The number of outputs", self.outputs.len() as f64, 0.0, most, "")?;
        if self.inputs == Inputs::EachChannel && self.outputs.len() > 1 {
            return Err(Error::invalid("A rig of several outputs must say what its inputs are."));
        }
        for (channel, output) in self.outputs.iter().enumerate() {
            let about = |why: Error| why.about(format_args!("Output {}", channel + 1));
            if self.channel_of(output.id) != Some(channel) {
                return Err(about(Error::invalid("An earlier output has the same ID.")));
            }
            output.protection.validate().map_err(about)?;
            output.model.as_ref().map_or(Ok(()), |model| model.validate()).map_err(about)?;
        }
        Ok(())
    }
}
