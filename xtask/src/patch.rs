//! Keeps patched copies of the framework's published crates under `target/`.

use crate::files;
use anyhow::{Context, Result};
use cargo_metadata::Metadata;
use cargo_metadata::camino::Utf8PathBuf;
use std::fs;
use std::path::Path;

const FRAMEWORK: [&str; 4] = ["baseview", "egui-baseview", "nice-plug", "nice-plug-core"];
/// The patch that a copy was made with. It is written last, so it also marks the copy as whole.
const STAMP: &str = "applied.patch";
const FILE_HEADER: &str = "\n--- a/";

pub fn patched_framework(metadata: &Metadata) -> Result<Vec<Utf8PathBuf>> {
    FRAMEWORK.iter().map(|name| patched_copy(metadata, name)).collect()
}

fn patched_copy(metadata: &Metadata, name: &str) -> Result<Utf8PathBuf> {
    let package = metadata.packages.iter().find(|package| *package.name == *name);
    let package = package.with_context(|| format!("{name} is not among the dependencies"))?;
    let release = format!("{name}-{}", package.version);
    let patch_path = metadata.workspace_root.join(format!("patches/{release}.patch"));
    let patch = fs::read_to_string(&patch_path).with_context(|| {
        format!("Could not read {patch_path}. A new version of {name} needs its own patch")
    })?;
    let published = package.manifest_path.parent().context("A manifest has no folder")?;
    let copy = metadata.target_directory.join("patched").join(release);
    refresh(published.as_std_path(), &patch, copy.as_std_path())?;
    Ok(copy)
}

/// Leaves a copy that is up to date untouched, so that cargo does not build it again.
fn refresh(published: &Path, patch: &str, copy: &Path) -> Result<()> {
    // Git may have given the patch Windows line endings.
    let patch = patch.replace("\r\n", "\n");
    if fs::read_to_string(copy.join(STAMP)).is_ok_and(|applied| applied == patch) {
        return Ok(());
    }
    files::remove(copy)?;
    files::copy(published, copy)?;
    for part in patch.trim_end_matches('\n').split(FILE_HEADER).skip(1) {
        let (name, changes) = part.split_once('\n').context("The patch is cut short")?;
        apply(&copy.join(name), &format!("--- a/{name}\n{changes}\n"))
            .with_context(|| format!("The patch does not fit {name}"))?;
    }
    Ok(fs::write(copy.join(STAMP), patch)?)
}

fn apply(file: &Path, patch: &str) -> Result<()> {
    let patched = diffy::apply(&fs::read_to_string(file)?, &diffy::Patch::from_str(patch)?)?;
    Ok(fs::write(file, patched)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATCH: &str = "Why.\n\n--- a/a.rs\n+++ b/a.rs\n@@ -1,2 +1,2 @@\n one\n-two\n+2\n\
                         --- a/b.rs\n+++ b/b.rs\n@@ -1 +1 @@\n-three\n+3\n";

    #[test]
    fn only_the_copy_is_patched_and_a_misfit_is_never_taken_for_done() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let (published, copy) = (folder.path().join("published"), folder.path().join("copy"));
        fs::create_dir(&published)?;
        fs::write(published.join("a.rs"), "one\ntwo\n")?;
        fs::write(published.join("b.rs"), "three\n")?;
        refresh(&published, &PATCH.replace('\n', "\r\n"), &copy)?;
        assert_eq!(fs::read_to_string(copy.join("a.rs"))?, "one\n2\n");
        assert_eq!(fs::read_to_string(copy.join("b.rs"))?, "3\n");
        assert_eq!(fs::read_to_string(published.join("a.rs"))?, "one\ntwo\n");
        for _ in 0..2 {
            let error = refresh(&published, &PATCH.replace("-three", "-four"), &copy).unwrap_err();
            assert_eq!(error.to_string(), "The patch does not fit b.rs");
        }
        Ok(())
    }
}
