//! Keeps a profile that a command replaces, if its protection would be lost with it.

use super::measurements::is_profile;
use super::output::warn;
use clap::ArgMatches;
use lineal_formats::{read_profile, write_atomically};
use lineal_profile::{Output, Rig};
use lineal_signal::Result;
use std::path::PathBuf;

/// A profile with protection, as it was before the command ran.
pub struct Protected {
    path: PathBuf,
    bytes: Vec<u8>,
    rig: Rig,
}

impl Protected {
    /// What the command's output names, if that is such a profile.
    pub fn at_output(matches: &ArgMatches) -> Option<Self> {
        let path = matches.subcommand()?.1.try_get_one::<PathBuf>("output").ok()??.clone();
        let rig = is_profile(&path).then(|| read_profile(&path))?.ok()?.rig;
        rig.outputs.iter().any(is_protected).then_some(())?;
        Some(Self { bytes: std::fs::read(&path).ok()?, path, rig })
    }

    /// If the new file leaves a protected channel bare, writes the old one beside it and warns.
    pub fn keep_if_lost(self) -> Result<()> {
        let new = read_profile(&self.path).map(|profile| profile.rig).unwrap_or_default();
        let lost: Vec<String> = (self.rig.outputs.iter().enumerate())
            .filter(|(n, old)| is_protected(old) && !new.outputs.get(*n).is_some_and(is_protected))
            .map(|(n, old)| format!("output {} ({})", n + 1, old.name))
            .collect();
        if lost.is_empty() {
            return Ok(());
        }
        let path = self.path.display();
        warn(format!(
            "{path} protected {}, and the new file does NOT. Playing it could destroy that \
             loudspeaker. To keep the protection, give the old profile as an input.",
            lost.join(" and ")
        ));
        let backup = self.path.with_added_extension("bak");
        write_atomically(&backup, &self.bytes)?;
        warn(format!("The old profile is kept as {}.", backup.display()));
        Ok(())
    }
}

fn is_protected(output: &Output) -> bool {
    output.protection.is_set()
}
