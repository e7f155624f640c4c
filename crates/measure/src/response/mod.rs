//! From an aligned recording to the response, its noise floor and its harmonics.

pub mod deconvolved;
pub mod harmonics;
mod intruders;
pub mod inverse;
pub mod leakage;
mod octaves;
pub mod tail;
