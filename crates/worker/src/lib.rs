//! Lineal as a service that needs no window: [`Command`]s in, [`Outcome`]s out.
//!
//! A [`Session`] owns the profile and four threads. The builder turns each change of the profile
//! into a processor for the audio thread, the planner makes the test signal for the Measure
//! switch, the runner does one job at a time, which may take minutes, and the follower listens for
//! the volume behind the plugin.

mod command;
mod compare;
mod connection;
mod context;
mod dispatch;
mod edits;
mod freshness;
mod history;
pub mod jobs;
mod locked;
mod microphone;
mod outcome;
mod phase;
mod playing;
mod pool;
mod problem;
mod queue;
mod recovery;
mod reference;
mod rehearsal;
mod retune;
mod saved;
mod service;
mod session;
mod state;
mod status;
mod supply;
mod volume;
mod whole;

pub use command::Command;
pub use compare::Audition;
pub use freshness::Freshness;
pub use jobs::calibration::calibrate_all;
pub use outcome::Outcome;
pub use phase::{Phase, Source};
pub use problem::{Problem, ProblemKind};
pub use recovery::{data_folder, recovery_folder};
pub use rehearsal::Rehearsal;
pub use retune::is_slow;
pub use saved::SavedState;
pub use service::SetupSwitch;
pub use session::Session;
pub use state::SessionOptions;
pub use status::{Activity, Notice, Status};
