//! `lineal report`: a profile as one HTML page.

use super::Summary;
use super::inputs::{self, refuse_to_overwrite};
use lineal_formats::write_atomically;
use lineal_signal::{Progress, Result};
use serde_json::json;
use std::path::PathBuf;

/// Write a profile's plots, bands and figures as one self-contained HTML file
#[derive(clap::Args)]
pub struct Arguments {
    profile: PathBuf,
    /// The page to write
    #[arg(short, long, value_name = "REPORT.html")]
    output: PathBuf,
}

pub fn run(Arguments { profile, output }: Arguments, progress: &Progress) -> Result<Summary> {
    refuse_to_overwrite([&profile], &output)?;
    progress.announce("Drawing the report");
    write_atomically(&output, lineal_report::report(&inputs::profile(&profile)?)?.as_bytes())?;
    Ok(Summary {
        text: format!("Wrote {}.", output.display()),
        json: json!({ "output": output.to_string_lossy() }),
    })
}
