//! The level of a stored correction against frequency.

use crate::survey::POINTS_PER_OCTAVE;
use lineal_profile::{Correction, Fir};
use lineal_signal::{Band, Curve, band};

/// Bands and an FIR filter in series.
pub(crate) fn response(bands: &[Band], fir: Option<&Fir>, grid_hz: &[f64], rate_hz: f64) -> Curve {
    let bands = Curve::new(grid_hz, band::levels_db(bands, grid_hz, rate_hz));
    let Some(path) = fir else { return bands };
    let fir = Curve::of_impulse(&path.taps, path.rate_hz, grid_hz, |_| 0.5 / POINTS_PER_OCTAVE);
    bands.map(|hz, db| db + fir.at(hz))
}

/// The bands that shape the tone. A locked high-pass and its like are no part of a tuning.
pub(crate) fn tone_bands(bands: &[Band]) -> Vec<Band> {
    bands.iter().copied().filter(|band| band.kind.has_gain()).collect()
}

/// What tuning gave, before the overall gain. `rate_hz` serves if the bands name none.
pub(crate) fn tuned_response(correction: &Correction, grid_hz: &[f64], rate_hz: f64) -> Curve {
    let Correction { eq, fir, .. } = correction;
    response(&tone_bands(&eq.bands), fir.as_deref(), grid_hz, eq.rate_hz.unwrap_or(rate_hz))
}
