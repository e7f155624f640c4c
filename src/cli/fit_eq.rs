//! `lineal fit-eq`: bands that follow a curve, as Equalizer APO text.

use super::Summary;
use super::band_limits::BandFlags;
use super::inputs::refuse_to_overwrite;
use lineal_formats::{apo_text, read_curve, write_atomically};
use lineal_signal::{Curve, Error, Progress, Range, Result, band};
use lineal_tune::{
    BandFit, BandLimits, BandRequest, Graphic, THIRD_OCTAVES_HZ, band_table, fit_bands, fit_graphic,
};
use serde_json::json;
use std::path::PathBuf;

const RATE_HZ: f64 = 48_000.0;
const USUAL_BANDS: usize = 10;
const POINTS_PER_OCTAVE: f64 = 192.0;

/// Fit parametric bands to a curve, and write them for Equalizer APO
///
/// The curve is followed as it is given, overall level aside and with no boost limit. There are
/// ten bands unless --bands says otherwise, fitted for 48 kHz.
#[derive(clap::Args)]
pub struct Arguments {
    /// Text with a frequency in hertz and a level in dB on each line
    curve: PathBuf,
    /// The Equalizer APO text to write
    #[arg(short, long, value_name = "EQ.txt")]
    output: PathBuf,
    /// Fit only this part of the curve
    #[arg(long, value_name = "LO:HI")]
    range: Option<Range>,
    /// Set the sliders of a graphic equaliser with so many bands; --max-gain is their travel
    #[arg(long, value_name = "31", conflicts_with_all = ["bands", "tolerance", "min_q", "max_q"])]
    graphic: Option<usize>,
    /// The sliders' Q [default: 4.318]
    #[arg(long, value_name = "Q", requires = "graphic")]
    q: Option<f64>,
    /// The sliders' step [default: 0.1]
    #[arg(long, value_name = "DB", requires = "graphic")]
    step: Option<f64>,
    #[command(flatten)]
    bands: BandFlags,
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    let Arguments { curve, output, range, graphic, q, step, bands } = arguments;
    let limits = bands.over(BandLimits { count: USUAL_BANDS, ..BandLimits::default() });
    limits.validate()?;
    if let Some(count) = graphic.filter(|&count| count != THIRD_OCTAVES_HZ.len()) {
        return Err(Error::invalid(format!("Only 31 sliders can be fitted, not {count}.")));
    }
    let usual = Graphic::default();
    let sliders = graphic.map(|_| Graphic {
        q: q.unwrap_or(usual.q),
        max_gain_db: limits.max_gain_db,
        step_db: step.unwrap_or(usual.step_db),
        ..usual
    });
    sliders.as_ref().map_or(Ok(()), Graphic::validate)?;
    refuse_to_overwrite([&curve], &output)?;
    let wanted = read_curve(&curve)?;
    progress.announce("Fitting bands");
    let BandFit { bands, error_db, .. } = part_of(wanted, range)
        .and_then(|wanted| match sliders {
            Some(sliders) => fit_graphic(&wanted, &[], RATE_HZ, sliders, progress),
            None => fit_bands(&BandRequest::new(&wanted, RATE_HZ, limits), progress),
        })
        .map_err(|error| error.about(curve.display()))?;
    let grid_hz = Range::new(1.0, 0.5 * RATE_HZ).log_grid(POINTS_PER_OCTAVE);
    let highest_db = band::levels_db(&bands, &grid_hz, RATE_HZ).into_iter().fold(0.0, f64::max);
    // Rounded down, so that the text never has more than unity gain.
    let preamp_db = 0.0 - (10.0 * highest_db).ceil() / 10.0;
    write_atomically(&output, apo_text(&bands, preamp_db).as_bytes())?;

    let mut text = band_table(&bands);
    text += &format!("RMS error {error_db:.2} dB. Preamp {preamp_db:.1} dB.\n");
    if let Some(tolerance_db) = limits.tolerance_db.filter(|&tolerance_db| error_db > tolerance_db)
    {
        text += &format!("Reaching {tolerance_db} dB needs more bands or wider limits.\n");
    }
    text += &format!("Wrote {}.", output.display());
    let json = json!({
        "output": output.to_string_lossy(),
        "bands": bands,
        "error_db": error_db,
        "preamp_db": preamp_db,
    });
    Ok(Summary { text, json })
}

fn part_of(curve: Curve, range: Option<Range>) -> Result<Curve> {
    let Some(range) = range else { return Ok(curve) };
    let both = curve.range().overlap(range).ok_or_else(|| {
        Error::invalid(format!("The curve covers {}, outside the range of {range}.", curve.range()))
    })?;
    Ok(curve.on_grid(&both.log_grid(POINTS_PER_OCTAVE)))
}
