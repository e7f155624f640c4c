//! Stimuli, and from a recording to an impulse response.
//!
//! A `Score` says what is played where and when. `Plan` writes one from the settings, and
//! `recognise` reads one back from a file, so the plugin and the command share all that follows.

mod analysis;
mod calibrate;
mod faults;
mod files;
mod periodic;
mod plan;
mod quality;
mod recognise;
mod recording;
mod response;
mod score;
mod solo;
mod spectra;
mod stimulus;
mod swapped;
mod sweep_checks;
mod timing;

pub use analysis::Playing;
pub use calibrate::calibrate;
pub use files::{Aligned, Stimulus, align, deconvolve, playings, side_by_side, stimulus};
pub use plan::Plan;
pub use quality::{Distortion, Quality};
pub use stimulus::sweep::with_timing_chirps;
