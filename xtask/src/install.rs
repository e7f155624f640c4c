//! Puts the bundles in the user's own plugin folders, which need no administrator.

use crate::bundle::{self, CLAP, VST3};
use crate::cargo::Build;
use crate::files;
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::{env, fs};

pub fn run(build: &Build) -> Result<()> {
    ensure!(build.target.system_name() == env::consts::OS, "Those bundles are for another system");
    let home = env::home_dir().context("Could not find your home folder")?;
    let app_data = env::var_os("LOCALAPPDATA").map(PathBuf::from);
    let folders = plugin_folders(env::consts::OS, &home, app_data);
    let bundles = bundle::plugins(build)?;
    for (name, folder) in [CLAP, VST3].into_iter().zip(folders) {
        replace(&bundles.join(name), &folder.join(name))?;
        eprintln!("Installed {}", folder.join(name).display());
    }
    Ok(())
}

/// For CLAP, then VST3.
fn plugin_folders(system: &str, home: &Path, app_data: Option<PathBuf>) -> [PathBuf; 2] {
    let parent = match system {
        "macos" => home.join("Library/Audio/Plug-Ins"),
        "windows" => {
            let app_data = app_data.unwrap_or_else(|| home.join("AppData").join("Local"));
            app_data.join("Programs").join("Common")
        }
        _ => return [home.join(".clap"), home.join(".vst3")],
    };
    [parent.join("CLAP"), parent.join("VST3")]
}

/// Never writes into the old library, which would crash a host that has it loaded.
fn replace(bundle: &Path, installed: &Path) -> Result<()> {
    let folder = installed.parent().context("A plugin folder has no name")?;
    fs::create_dir_all(folder).with_context(|| format!("Could not make {}", folder.display()))?;
    let (new, old) = (installed.with_added_extension("new"), installed.with_added_extension("old"));
    files::remove(&new)?;
    files::remove(&old)?;
    files::copy(bundle, &new)?;
    if installed.symlink_metadata().is_ok() {
        fs::rename(installed, &old).with_context(|| {
            format!("Could not replace {}. Close the hosts that use it", installed.display())
        })?;
    }
    fs::rename(&new, installed)?;
    files::remove(&old)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::read_to_string;

    #[test]
    fn each_system_has_its_standard_folders() {
        let folders = |system| plugin_folders(system, Path::new("home"), Some("local".into()));
        assert_eq!(folders("linux"), ["home/.clap", "home/.vst3"].map(PathBuf::from));
        assert_eq!(folders("macos")[0], Path::new("home/Library/Audio/Plug-Ins/CLAP"));
        assert_eq!(folders("windows")[1], Path::new("local/Programs/Common/VST3"));
    }

    #[test]
    #[cfg(unix)]
    fn installing_again_leaves_a_loaded_library_intact_and_nothing_else_behind() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let (bundle, installed) = (folder.path().join(VST3), folder.path().join("a/b").join(VST3));
        fs::create_dir(&bundle)?;
        fs::write(bundle.join("library"), "first")?;
        replace(&bundle, &installed)?;
        let loaded = fs::File::open(installed.join("library"))?;
        fs::write(bundle.join("library"), "second")?;
        replace(&bundle, &installed)?;
        assert_eq!(read_to_string(loaded)?, "first");
        assert_eq!(fs::read_to_string(installed.join("library"))?, "second");
        assert_eq!(fs::read_dir(folder.path().join("a/b"))?.count(), 1);
        Ok(())
    }
}
