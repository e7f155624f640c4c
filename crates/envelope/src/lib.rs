//! Spectral envelopes, formants and matching.
//!
//! A recording becomes a [`Sound`]. An [`Estimator`] draws its [`Envelope`], and a [`Model`] fitted
//! to that gives its [`Formants`]. Moving them, or [`match_tone`], gives bands for [`install`].

mod all_pole;
mod cepstrum;
mod estimate;
mod formants;
mod install;
mod matching;
mod model;
mod pitch;
mod sound;

pub use estimate::{Analysis, Envelope, Estimator};
pub use formants::{Change, Formant, Formants, Moved};
pub use install::{check_room_for_bands, install};
pub use matching::{Match, match_tone};
pub use model::Model;
pub use sound::Sound;
