//! From a profile with its settings to the designed profile's file, for every command that fits one.

use super::Summary;
use lineal_profile::Profile;
use lineal_signal::{Error, ErrorKind, Progress, Result};
use lineal_system::SystemReport;
use lineal_worker::{Command, Outcome, Session};
use serde_json::{Value, json};
use std::path::Path;
use std::sync::Arc;

/// Has a session carry out a command that tunes or aligns.
pub fn design(
    profile: Profile,
    command: Command,
    progress: &Progress,
) -> Result<(Arc<Profile>, Arc<SystemReport>)> {
    let session = Session::with_profile(profile)?;
    match session.run_with(command, progress)? {
        Outcome::Tuned(report) => Ok((session.profile(), report)),
        _ => Err(Error::new(ErrorKind::Internal, "The fit gave no report.")),
    }
}

/// `json` is the whole report, or the part of it that the command is about.
pub fn summary(report: &SystemReport, mut json: Value, output: &Path) -> Summary {
    json["output"] = json!(output.to_string_lossy());
    Summary { text: format!("{report}\n\nWrote {}.", output.display()), json }
}
