//! How much later one signal is than another. The three ways differ in what they compare.
//!
//! | Way | Compares | Good to |
//! |---|---|---|
//! | [`by_correlation`] | a known, broad signal with its recording | a frame, with the polarity |
//! | [`by_whitened_correlation`] | any programme with its recording | a frame, with a confidence |
//! | [`Copies`] | two recordings of one sound | a small fraction of a frame |

mod copies;
mod whitened;

pub use copies::{Copies, Lag};
pub use whitened::{ProgrammeDelay, SILENT_RMS, by_whitened_correlation};

use crate::{fft, peak_index};
use std::ops::RangeBounds;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CorrelationPeak {
    /// By how much the pattern is later in the signal.
    pub frames: isize,
    pub is_inverted: bool,
}

/// The strongest peak of the plain cross-correlation among `lags`; `None` if the two do not overlap
/// at any of them.
pub fn by_correlation(
    pattern: &[f64],
    signal: &[f64],
    lags: impl RangeBounds<isize>,
) -> Option<CorrelationPeak> {
    let correlation = fft::correlate(signal, pattern);
    let lag = |index: usize| index as isize + 1 - pattern.len() as isize;
    let is_wanted = |index: &usize| lags.contains(&lag(*index));
    let first = (0..correlation.len()).find(is_wanted)?;
    let last = (0..correlation.len()).rfind(is_wanted)?;
    let best = first + peak_index(&correlation[first..=last]);
    Some(CorrelationPeak { frames: lag(best), is_inverted: correlation[best] < 0.0 })
}
