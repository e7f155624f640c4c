//! A loudspeaker's distortion: stimulus, driver model, choice of model and analysis.

pub mod analysis;
mod benefit;
mod capture;
mod choose;
mod describe;
mod driver;
pub mod follow;
mod gain_step;
mod held_out;
mod held_tones;
mod inverse;
mod level_check;
mod path;
mod play;
mod proof;
mod signals;
mod stimulus;
mod strain;
#[cfg(test)]
mod tests;
mod tones;
mod verdict;
mod verify;
mod watch;

pub use choose::fit;
pub use describe::{describe, errors, introduce, listening_warning, status, verified};
pub use level_check::{LevelCheck, LevelFound};
pub use lineal_blocks::MAX_TAPS;
pub use stimulus::{Stimulus, stimulus};
pub use verdict::Verdict;
pub use verify::{Protect, Trial, protected};
pub use watch::{Distress, Watcher};
