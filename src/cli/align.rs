//! `lineal align`: routes, delays, levels, polarities and crossovers, with the corrections kept.

use super::measurements::Sources;
use super::system_flags::SystemFlags;
use super::{Summary, fitting};
use lineal_formats::write_profile;
use lineal_signal::{Progress, Result};
use lineal_worker::Command;
use serde_json::json;
use std::path::PathBuf;

/// Bring mains, subwoofers, fills and delay speakers into line, and route the bass
///
/// It is `system` without the tuning. Files must share one time reference.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sources: Sources,
    /// The profile to write
    #[arg(short, long, value_name = "P.json")]
    output: PathBuf,
    #[command(flatten)]
    flags: SystemFlags,
}

pub fn run(
    Arguments { sources, output, flags }: Arguments,
    progress: &Progress,
) -> Result<Summary> {
    let mut profile = sources.gather(&output)?;
    flags.apply_to(&mut profile, false)?;
    let (profile, report) = fitting::design(profile, Command::Align, progress)?;
    write_profile(&output, &profile)?;
    Ok(fitting::summary(&report, json!(report), &output))
}
