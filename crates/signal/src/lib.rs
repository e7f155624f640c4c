//! Curves, spectra, filters, resampling and optimisers: pure maths.

mod audio;
pub mod band;
mod cue;
pub mod curve;
pub mod delay;
mod dot;
mod error;
pub mod fft;
pub mod onset;
pub mod optimise;
pub mod packed;
pub mod phase;
mod progress;
mod random;
mod range;
pub mod resample;
mod section;
pub mod sinc;
pub mod stats;
pub mod units;
pub mod window;

pub use audio::{Audio, RATE_LIMITS_HZ, check_rate, energy, peak, peak_index, remove_offset, rms};
pub use band::{Band, BandKind};
pub use cue::Cue;
pub use curve::Curve;
pub use dot::dot;
pub use error::{Error, ErrorKind, Result};
pub use progress::Progress;
pub use random::Random;
pub use range::Range;
pub use realfft::num_complex::Complex64 as Complex;
pub use section::Section;
