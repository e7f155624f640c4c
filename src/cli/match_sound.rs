//! `lineal match`: the bands that give one sound the tone of another.

use super::Summary;
use super::band_limits::BandFlags;
use super::inputs::{learn, refuse_to_overwrite};
use lineal_envelope::{install, match_tone};
use lineal_formats::write_profile;
use lineal_profile::Profile;
use lineal_signal::{Progress, Range, Result};
use lineal_tune::band_table;
use serde_json::json;
use std::path::PathBuf;

/// Fit bands that make a recording sound like a reference, and write them as a profile
///
/// The tone is matched, and the level is not. To tune a loudspeaker to a recording's tone, give
/// the recording to `tune --target`.
#[derive(clap::Args)]
pub struct Arguments {
    /// The sound to change
    #[arg(value_name = "INPUT.wav")]
    input: PathBuf,
    /// What it should sound like
    #[arg(value_name = "REFERENCE.wav")]
    reference: PathBuf,
    /// The profile to write
    #[arg(short, long, value_name = "P.json")]
    output: PathBuf,
    /// The frequencies to match [default: all that both sounds have]
    #[arg(long, value_name = "LO:HI")]
    range: Option<Range>,
    /// The most gain at any frequency, over the mean gain in the range [default: 6]
    #[arg(long, value_name = "DB")]
    max_boost: Option<f64>,
    /// The deepest cut, under the same mean [default: 12]
    #[arg(long, value_name = "DB")]
    max_cut: Option<f64>,
    #[command(flatten)]
    bands: BandFlags,
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    let Arguments { input, reference, output, range, max_boost, max_cut, bands } = arguments;
    refuse_to_overwrite([&input, &reference], &output)?;
    let mut profile = Profile::default();
    let settings = &mut profile.setup_mut().settings.tune;
    settings.range = range;
    settings.max_boost_db = max_boost.unwrap_or(settings.max_boost_db);
    settings.max_cut_db = max_cut.unwrap_or(settings.max_cut_db);
    settings.bands = bands.over(settings.bands);
    settings.validate()?;
    let input = learn(&input, &progress.step(0, 3))?;
    let reference = learn(&reference, &progress.step(1, 3))?;
    progress.announce("Fitting bands");
    let found = match_tone(&input, &reference, settings, &progress.step(2, 3))?;
    install(&mut profile, &found.eq)?;
    write_profile(&output, &profile)?;
    let text = format!("{}{found}\nWrote {}.", band_table(&found.eq.bands), output.display());
    let json = json!({
        "output": output.to_string_lossy(),
        "bands": found.eq.bands,
        "range": found.range,
        "before_db": found.before_db,
        "after_db": found.after_db,
        "limited": found.limited,
    });
    Ok(Summary { text, json })
}
