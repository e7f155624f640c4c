//! Bundles for macOS: a folder with one binary for all processors, a property list and a signature.

use crate::cargo;
use anyhow::Result;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const MICROPHONE_USE: &str = "Lineal listens to a microphone to measure your loudspeakers, and to \
                              the input that you choose to play through the correction.";

/// Joins the builds for several processors.
pub fn join(binaries: &[PathBuf], to: &Path) -> Result<()> {
    cargo::run(Command::new("lipo").arg("-create").args(binaries).arg("-output").arg(to))
}

/// With no certificate, which is enough for Apple silicon to load it.
pub fn sign(path: &Path) -> Result<()> {
    cargo::run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(path))
}

/// The extension of `folder` says what kind it is: `app`, `clap` or `vst3`.
pub fn bundle(binaries: &[PathBuf], folder: &Path, version: &str) -> Result<()> {
    let (contents, kind) = (folder.join("Contents"), folder.extension().unwrap_or_default());
    fs::create_dir_all(contents.join("MacOS"))?;
    join(binaries, &contents.join("MacOS/Lineal"))?;
    let kind = kind.to_string_lossy();
    fs::write(contents.join("PkgInfo"), format!("{}????", package_type(&kind)))?;
    fs::write(contents.join("Info.plist"), property_list(&kind, version))?;
    sign(folder)
}

fn package_type(kind: &str) -> &'static str {
    if kind == "app" { "APPL" } else { "BNDL" }
}

fn property_list(kind: &str, version: &str) -> String {
    let identifier = format!("audio.lineal.lineal.{kind}");
    let mut texts = vec![
        ("CFBundleExecutable", "Lineal"),
        ("CFBundleIdentifier", &identifier),
        ("CFBundleName", "Lineal"),
        ("CFBundlePackageType", package_type(kind)),
        ("CFBundleShortVersionString", version),
        ("CFBundleVersion", version),
    ];
    // Without it macOS refuses the application every input.
    texts.extend((kind == "app").then_some(("NSMicrophoneUsageDescription", MICROPHONE_USE)));
    let entries: String = texts
        .iter()
        .map(|(key, text)| format!("  <key>{key}</key><string>{text}</string>\n"))
        .collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\">\n<dict>\n{entries}  \
         <key>NSHighResolutionCapable</key><true/>\n</dict>\n</plist>\n"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_application_asks_for_the_microphone() {
        let [application, plugin] = ["app", "vst3"].map(|kind| property_list(kind, "1.2.3"));
        assert!(application.contains("<key>NSMicrophoneUsageDescription</key><string>Lineal"));
        assert!(application.contains("APPL") && application.contains("<string>1.2.3</string>"));
        assert!(plugin.contains("BNDL") && !plugin.contains("Microphone"));
    }
}
