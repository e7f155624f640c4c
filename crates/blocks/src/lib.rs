//! Block models of a loudspeaker: chains of filters and polynomials.
//!
//! [`fit`] finds a model, [`predict`] plays it and [`invert`] makes its predistorter.

mod convolution;
mod curves;
mod fit;
mod invert;
mod predict;
mod signals;
mod toeplitz;
mod train;

pub use curves::{BlockCurve, Shape, curves};
pub use fit::{Effort, Example, MAX_TAPS, Options, fit};
pub use invert::invert;
pub use predict::{Prediction, predict, predistort};
