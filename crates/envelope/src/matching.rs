//! The bands that give one sound the tone of another.

use crate::Sound;
use crate::sound::POINTS_PER_OCTAVE;
use lineal_profile::Eq;
use lineal_profile::settings::tune::TuneSettings;
use lineal_signal::stats::median;
use lineal_signal::{Curve, Error, Progress, Range, Result, band};
use lineal_tune::{BandLimits, BandRequest, Ceiling, fit_bands};
use std::fmt;

const FINEST_OCTAVES: f64 = 1.0 / 24.0;
const SAME_MATERIAL_OCTAVES: f64 = 1.0 / 8.0;
/// Two sounds are the same material if their fine structure usually differs by less.
const SAME_MATERIAL_DB: f64 = 0.3;
/// Bands are not spent on less than this, unless the user asks.
const USUAL_TOLERANCE_DB: f64 = 0.1;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Match {
    /// Its mean gain over the range is 0 dB: the tone is matched, and the level is not.
    pub eq: Eq,
    pub range: Range,
    /// The RMS difference in tone over the range, without the bands and with them.
    pub before_db: f64,
    pub after_db: f64,
    /// Whether the boost or the cut limit held the bands back.
    pub limited: bool,
}

impl fmt::Display for Match {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { range, before_db, after_db, .. } = self;
        write!(
            out,
            "Over {range} the tones differed by {before_db:.2} dB, and now by {after_db:.2} dB."
        )?;
        out.write_str(if self.limited {
            " The boost or cut limit holds the match back."
        } else {
            ""
        })
    }
}

/// The reference over the input. Where both are the same material its partials cancel, and the
/// spectra can be compared more finely than their envelopes.
fn difference(input: &Sound, reference: &Sound, grid_hz: &[f64]) -> Curve {
    let of_spectra = |octaves: f64| {
        let input = input.spectrum(grid_hz, octaves);
        reference.spectrum(grid_hz, octaves).map(|hz, db| db - input.at(hz))
    };
    let (fine, coarse) = (of_spectra(FINEST_OCTAVES), of_spectra(0.5));
    let ripple_db = median(fine.points().map(|(hz, db)| (db - coarse.at(hz)).abs()));
    if ripple_db.is_some_and(|db| db < SAME_MATERIAL_DB) {
        return of_spectra(SAME_MATERIAL_OCTAVES);
    }
    let input = input.tone();
    reference.tone().on_grid(grid_hz).map(|hz, db| db - input.at(hz))
}

/// Keeps to the settings' range, boost and cut limits, and band limits.
pub fn match_tone(
    input: &Sound,
    reference: &Sound,
    settings: &TuneSettings,
    progress: &Progress,
) -> Result<Match> {
    settings.validate()?;
    let (own, other) = (input.content(), reference.content());
    let range = own.overlap(other).and_then(|both| both.overlap(settings.range.unwrap_or(both)));
    let range = range.filter(|range| range.octaves() >= 1.0).ok_or_else(|| {
        Error::invalid(format!(
            "The input covers {own} and the reference {other}: they share less than an octave of the range."
        ))
        .remedy("Use sounds of the same kind, or a wider range.")
    })?;
    let grid_hz = range.log_grid(POINTS_PER_OCTAVE);
    let difference = difference(input, reference, &grid_hz);
    let mean_db = difference.mean_db(range);
    let difference = difference.map(|_, db| db - mean_db);
    let wanted = difference.map(|_, db| db.clamp(-settings.max_cut_db, settings.max_boost_db));
    let tolerance_db = settings.bands.tolerance_db.or(Some(USUAL_TOLERANCE_DB));
    let request = BandRequest {
        ceiling: Some(Ceiling::level(settings.max_boost_db, range)),
        ..BandRequest::new(&wanted, input.rate_hz, BandLimits { tolerance_db, ..settings.bands })
    };
    let bands = fit_bands(&request, progress)?.bands;
    let given = Curve::new(&grid_hz, band::levels_db(&bands, &grid_hz, input.rate_hz));
    Ok(Match {
        eq: Eq { bands, gain_db: -given.mean_db(range), rate_hz: Some(input.rate_hz) },
        range,
        before_db: difference.deviation_db(range),
        after_db: difference.map(|hz, db| db - given.at(hz)).deviation_db(range),
        limited: wanted != difference,
    })
}
