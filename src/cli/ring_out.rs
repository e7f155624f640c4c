//! `lineal ring-out`: cuts against feedback, from the loops between a PA and its stage microphones.

use super::Summary;
use super::inputs::{self, refuse_to_overwrite};
use super::live::live_profile;
use lineal_formats::{profile_text, read_measurements, write_all_or_none};
use lineal_live::{Loop, RING_OUT_LIMITS, RungOut, ring_out};
use lineal_signal::{Error, Progress, Result};
use lineal_tune::{BandLimits, band_table};
use serde_json::json;
use std::path::PathBuf;

/// Fit the cuts that win the most gain before feedback for the least change of tone
#[derive(clap::Args)]
pub struct Arguments {
    /// Impulse responses from the PA to a stage microphone, at each of its places
    #[arg(required = true, value_name = "LOOP.wav")]
    loops: Vec<PathBuf>,
    /// The profile to write
    #[arg(short, long, value_name = "P.json")]
    output: PathBuf,
    /// Add the cuts to this profile's tuning, in place of its earlier ring-out
    #[arg(long, value_name = "P.json")]
    profile: Option<PathBuf>,
    /// Write the gain before feedback by frequency, without the cuts and with them, as text
    #[arg(long, value_name = "FILE")]
    response: Option<PathBuf>,
    /// At most so many cuts
    #[arg(long, value_name = "N", default_value_t = RING_OUT_LIMITS.count)]
    bands: usize,
    /// The most that any frequency is cut, by all bands together
    #[arg(long, value_name = "DB", default_value_t = RING_OUT_LIMITS.max_gain_db)]
    max_gain: f64,
    /// The highest Q
    #[arg(long, value_name = "Q", default_value_t = RING_OUT_LIMITS.max_q)]
    max_q: f64,
}

/// With the rate of the first.
fn read_loops(paths: &[PathBuf]) -> Result<(Vec<Loop>, f64)> {
    let (mut loops, mut rate_hz) = (Vec::new(), None);
    for path in paths {
        for measurement in read_measurements(path)? {
            let no_impulse =
                || Error::invalid("It is a curve, and ringing out needs an impulse response.");
            let impulse = measurement.impulse.as_ref().ok_or_else(no_impulse);
            rate_hz = rate_hz.or(impulse.as_ref().ok().map(|impulse| impulse.rate_hz));
            loops.push(impulse.and_then(Loop::new).map_err(|why| why.about(path.display()))?);
        }
    }
    Ok((loops, rate_hz.unwrap_or_default()))
}

fn response_text(RungOut { margins: [before, after], .. }: &RungOut) -> String {
    let rows = before.points().map(|(hz, db)| format!("{hz:.2} {db:.2} {:.2}\n", after.at(hz)));
    std::iter::once("* Freq(Hz) Before(dB) After(dB)\n".to_owned()).chain(rows).collect()
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    let Arguments { loops, output, profile, response, bands, max_gain, max_q } = arguments;
    let min_q = RING_OUT_LIMITS.min_q.min(max_q);
    let limits =
        BandLimits { count: bands, max_gain_db: max_gain, min_q, max_q, ..RING_OUT_LIMITS };
    response.iter().chain([&output]).try_for_each(|path| refuse_to_overwrite(&loops, path))?;
    let mut profile = profile.as_deref().map_or_else(live_profile, inputs::profile)?;
    let (loops, rate_hz) = read_loops(&loops)?;
    progress.announce("Fitting cuts");
    let rung = ring_out(&loops, &profile, limits, rate_hz, progress)?;
    profile.setup_mut().settings.live.ring_out = Some(rung.result.clone());
    profile.validate()?;
    let mut files = vec![(&output, profile_text(&output, &profile)?)];
    files.extend(response.iter().map(|path| (path, response_text(&rung))));
    write_all_or_none(&files)?;

    let mut text = format!("{}{rung}\n", band_table(&rung.result.cuts));
    text.extend(files.iter().map(|(path, _)| format!("Wrote {}.\n", path.display())));
    let mut json = json!(rung);
    json["output"] = json!(output.to_string_lossy());
    json["bands"] = json!(rung.result.cuts);
    json["frequencies_hz"] = json!(rung.margins[0].frequencies_hz());
    json["margin_before_db"] = json!(rung.margins[0].levels_db());
    json["margin_after_db"] = json!(rung.margins[1].levels_db());
    Ok(Summary { text, json })
}
