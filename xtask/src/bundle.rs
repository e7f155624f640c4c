//! Wraps the plugin's library as a CLAP and a VST3.

use crate::cargo::{Build, Products};
use crate::target::{System, Target};
use crate::{files, mac};
use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};

pub const CLAP: &str = "Lineal.clap";
pub const VST3: &str = "Lineal.vst3";
pub const PACKAGE: &str = "--package=lineal-bundle";
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
const LIBRARY: [&str; 3] = ["liblineal_plugin.so", "liblineal_plugin.dylib", "lineal_plugin.dll"];

/// Builds both, and returns their folder. Each target has its own.
pub fn plugins(build: &Build) -> Result<PathBuf> {
    let mut folder = build.metadata.target_directory.as_std_path().to_owned();
    folder.extend(&build.target.triple);
    folder.push("bundled");
    wrap(&build.run(&[PACKAGE, "--features=lineal/plugin"])?, &build.target, &folder)?;
    eprintln!("Created {CLAP} and {VST3} in {}", folder.display());
    Ok(folder)
}

pub fn wrap(products: &Products, target: &Target, folder: &Path) -> Result<()> {
    let libraries = products.named(&LIBRARY)?;
    let bundles = [folder.join(CLAP), folder.join(VST3)];
    // Writing into an old library would crash a host that has it loaded.
    bundles.iter().try_for_each(|bundle| files::remove(bundle))?;
    if target.system == System::Mac {
        return bundles.iter().try_for_each(|bundle| mac::bundle(&libraries, bundle, VERSION));
    }
    let [clap, vst3] = bundles;
    let inner = vst3.join(target.vst3_library());
    fs::create_dir_all(inner.parent().context("A library has no folder")?)?;
    files::copy(&libraries[0], &inner)?;
    files::copy(&libraries[0], &clap)
}
