//! All that the audio thread runs. Constructors allocate; nothing named `process` or `reset` does.

pub mod blocks;
mod chunk;
mod controls;
mod delay;
mod engine;
mod fade;
mod feedback;
mod format;
mod howl;
mod input;
pub mod kernels;
mod limiter;
mod link;
mod meters;
mod monitor;
mod processor;
mod render;
pub mod speaker;
mod swap;
mod take;
mod take_player;
mod tap;

pub use controls::{Controls, Listen, SpeakerControls};
pub use engine::{Engine, HostMode};
pub use feedback::{MOST_NOTCHES, Notch, NotchList};
pub use format::{Format, MAX_MICROPHONES};
pub use lineal_profile::Channels;
pub use link::Remote;
pub use meters::Readings;
pub use processor::{Builder, Processor};
pub use render::{RenderSummary, Rendered, Renderer, render};
pub use take::{Entry, Take, TakeOptions, TakeState};
pub use tap::{Tap, Tapped};
