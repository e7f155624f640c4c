//! From a profile with its settings to the designed profile's file, for every command that fits one.

use super::Summary;
use lineal_profile::Profile;
use lineal_signal::{Progress, Result};
use lineal_system::{Design, Steps, SystemReport};
use serde_json::{Value, json};
use std::path::Path;

pub fn design(profile: &mut Profile, steps: Steps, progress: &Progress) -> Result<SystemReport> {
    let Design { patch, report } = lineal_system::design(profile, steps, progress)?;
    profile.setup_mut().apply(patch);
    Ok(report)
}

/// `json` is the whole report, or the part of it that the command is about.
pub fn summary(report: &SystemReport, mut json: Value, output: &Path) -> Summary {
    json["output"] = json!(output.to_string_lossy());
    Summary { text: format!("{report}\n\nWrote {}.", output.display()), json }
}
