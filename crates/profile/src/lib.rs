//! The one saved document (rig, measurements and set-ups), and the graph that it compiles to.

pub mod block_model;
mod correction;
mod document;
pub mod driver_model;
mod fingerprint;
mod fir;
pub mod graph;
mod inputs;
mod json;
mod layout;
mod measurement;
mod patch;
mod prediction;
mod protection;
mod reshaping;
mod rig;
pub mod settings;
mod setup;
pub mod speaker_model;
pub mod wiring;

pub use correction::{
    Alignment, Correction, Eq, MAX_BANDS, MAX_CROSSOVER_BANDS, MAX_DELAY_MS, Taste,
};
pub use document::{MAX_SETUPS, Profile};
pub use fingerprint::Fingerprint;
pub use fir::{Fir, MAX_FIR_TAPS};
pub use graph::{Channels, Graph};
pub use inputs::{Inputs, MAX_CHANNELS, Position, Side};
pub use json::{FORMAT_VERSION, Opened, parse_noting_unknown_keys};
pub use measurement::{
    Averaging, Calibration, Impulse, MAX_POSITIONS, Measurement, Measurements, response_grid_hz,
};
pub use patch::Patch;
pub use prediction::Prediction;
pub use protection::{Protection, high_pass_hz};
pub use reshaping::{Reshaping, RoomScore, ScoredAt};
pub use rig::{Output, OutputId, Rig, Role};
pub use settings::Settings;
pub use setup::{Feed, FirPath, Route, Setup, Simulation, Verified};
pub use speaker_model::SpeakerModel;
