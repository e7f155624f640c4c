//! Opens a profile in place of the present one.

use crate::context::JobContext;
use crate::supply;
use lineal_profile::{Output, Profile};
use lineal_signal::Result;
use std::path::Path;

/// A profile brings its own rig, and the user should know where that differs.
fn changes_of_protection(before: &Profile, after: &Profile) -> Vec<String> {
    let warning = |(channel, was): (usize, &Output)| {
        let change = match after.rig.outputs.get(channel).map(|output| &output.protection) {
            Some(is) if *is == was.protection => return None,
            Some(is) if is.is_set() => "has other protection now",
            _ => "has NO protection in this profile",
        };
        was.protection.is_set().then(|| format!("Output {} ({}) {change}.", channel + 1, was.name))
    };
    before.rig.outputs.iter().enumerate().filter_map(warning).collect()
}

/// Returns the file's name, and warnings.
pub(crate) fn run(job: &JobContext, path: &Path) -> Result<(String, Vec<String>)> {
    let lineal_profile::Opened { profile: opened, mut warnings, .. } =
        lineal_formats::open_profile(path)?;
    job.shared.update(|state| -> Result<()> {
        job.progress().check()?;
        warnings.extend(changes_of_protection(state.profile(), &opened));
        state.edit("Open a profile", None, |profile| {
            *profile = opened;
            Ok(())
        })?;
        state.retune.cancel();
        state.confirm_rig();
        Ok(())
    })?;
    supply::supply_processor(job.shared);
    Ok((path.file_stem().unwrap_or_default().to_string_lossy().into(), warnings))
}
