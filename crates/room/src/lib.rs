//! Room figures, reshaping of reverberation, and crosstalk cancellation.

pub mod analysis;
mod correct;
mod design;
mod diffusion;
mod level;
mod onset;
mod optimiser;
mod paths;
mod prediction;
mod request;
mod seat;
pub mod study;
#[cfg(test)]
mod tests;
mod windows;

pub use correct::correct;
pub use paths::check_layout;
pub use prediction::{Prediction, predict};
