//! `lineal demo`: the plugin's own engine and worker, against the virtual room.

mod distortion;
mod system;
mod tone;

use super::Summary;
use lineal_formats::write_wav;
use lineal_signal::{Audio, Error, ErrorKind, Progress, Result};
use serde_json::json;
use std::path::{Path, PathBuf};

const RATE_HZ: f64 = 48_000.0;
const SEED: u64 = 1;

/// Measure, tune and verify a virtual pair, 2.1 system and woofer, and write what they sound like before and after
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to write to; files of an earlier demo in it are replaced
    #[arg(long, value_name = "DIR", default_value = "lineal-demo")]
    out: PathBuf,
}

fn write_heard(path: &Path, heard: &[f32]) -> Result<()> {
    write_wav(path, &Audio::mono(RATE_HZ, heard.iter().copied().map(f64::from).collect()))
}

pub fn run(Arguments { out }: Arguments, progress: &Progress) -> Result<Summary> {
    std::fs::create_dir_all(&out).map_err(|why| {
        Error::new(ErrorKind::Io, format!("The folder cannot be made: {why}.")).about(out.display())
    })?;
    let tone = tone::run(&out, &progress.part(0.0, 0.25))?;
    let system = system::run(&out, &progress.part(0.25, 0.55))?;
    let distortion = distortion::run(&out, &progress.part(0.55, 1.0))?;
    Ok(Summary {
        text: format!("{}\n{}\n{}", tone.text, system.text, distortion.text),
        json: json!({ "folder": out.to_string_lossy(), "tone": tone.json, "system": system.json, "distortion": distortion.json }),
    })
}
