//! Automatic EQ: bands and a minimum-phase FIR towards a target curve.
//!
//! A [`Source`]'s positions become a [`Survey`], the survey and the settings a [`Goal`], and
//! [`tune`] meets the goal with [`fit_bands`] and an FIR filter.

mod correction;
mod curves;
mod fir;
mod fit;
mod five_band;
mod goal;
mod graphic;
pub mod presets;
mod recording;
mod scope;
mod source;
mod summary;
mod survey;
mod tuning;
mod usable;

pub use curves::{Curves, ToneError};
pub use fit::{BandFit, BandRequest, Ceiling, fit_bands};
pub use goal::{Goal, Reason, Unfollowed, unfollowed};
pub use graphic::{Graphic, THIRD_OCTAVES_HZ, fit_graphic};
pub use lineal_profile::settings::tune::BandLimits;
pub use recording::refuse_recording;
pub use scope::Scope;
pub use source::Source;
pub use summary::{LoudspeakerTuning, Tuning, band_table};
pub use survey::Survey;
pub use tuning::{clear_for_tuning, match_levels, tune};

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, n), x| (sum + x, n + 1.0));
    sum / f64::max(count, 1.0)
}
