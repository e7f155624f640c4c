//! How much later a microphone hears a programme.

use lineal_signal::delay::by_whitened_correlation;
use lineal_signal::units::{SPEED_OF_SOUND_M_PER_S, ms_from_frames};
use serde::Serialize;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Delay {
    pub ms: f64,
    /// From 0 to 1: how far the correlation's peak stands above its highest rival.
    pub confidence: f64,
}

impl Delay {
    /// The host's own round trip is part of it.
    pub fn metres(&self) -> f64 {
        self.ms / 1000.0 * SPEED_OF_SOUND_M_PER_S
    }
}

/// Looks among `lags`, in frames. Finds nothing in silence, in unrelated noise or in a steady tone.
pub fn find_delay(
    programme: &[f64],
    microphone: &[f64],
    rate_hz: f64,
    lags: Range<isize>,
) -> Option<Delay> {
    let found = by_whitened_correlation(programme, microphone, rate_hz, lags)?;
    Some(Delay { ms: ms_from_frames(found.frames as f64, rate_hz), confidence: found.confidence })
}
