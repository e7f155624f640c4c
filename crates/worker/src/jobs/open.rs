//! Opens a profile in place of the present one.

use crate::context::JobContext;
use crate::supply;
use lineal_profile::Profile;
use lineal_signal::Result;
use std::path::Path;

/// A profile brings its own rig, and the user should know where that differs.
fn changes_of_protection(before: &Profile, after: &Profile) -> Vec<String> {
    let outputs = before.rig.outputs.iter().enumerate();
    let changed = outputs.filter(|(channel, was)| {
        let is = after.rig.outputs.get(*channel).map(|output| &output.protection);
        was.protection.is_set() && is != Some(&was.protection)
    });
    let warning = |(channel, was): (usize, &lineal_profile::Output)| {
        format!(
            "Output {} ({}) now has this profile's protection, not its own.",
            channel + 1,
            was.name
        )
    };
    changed.map(warning).collect()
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
