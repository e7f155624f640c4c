//! Packs the bundles, the two programs, the manual and the licences into one archive.

use crate::bundle::{self, VERSION};
use crate::cargo::{Build, Products};
use crate::target::System;
use crate::{files, mac, notices};
use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder};
use rawzip::{CompressionMethod, ZipArchiveWriter};
use std::fs::{self, File};
use std::path::Path;

const DOCUMENTS: [&str; 4] = ["README.md", "docs", "LICENSE-APACHE", "LICENSE-MIT"];
const EVERYTHING: [&str; 3] = [bundle::PACKAGE, "--package=lineal", "--features=lineal/standalone"];

pub fn run(build: &Build) -> Result<()> {
    let (target, products) = (&build.target, build.run(&EVERYTHING)?);
    let suffix = if build.is_release() { "" } else { "-debug" };
    let name = format!("lineal-{VERSION}-{}-{}{suffix}", target.system_name(), target.processor);
    let folder = build.metadata.target_directory.as_std_path().join("dist").join(&name);
    files::remove(&folder)?;
    fs::create_dir_all(&folder)?;
    bundle::wrap(&products, target, &folder)?;
    add_programs(&products, target.system, &folder)?;
    let examples = (target.system == System::Linux).then_some("packaging");
    for document in DOCUMENTS.into_iter().chain(examples) {
        files::copy(Path::new(document), &folder.join(document))?;
    }
    let triples = if target.triple.is_some() { target.triples() } else { vec!["host-tuple"] };
    fs::write(folder.join("LICENSES-THIRD-PARTY.txt"), notices::gather(&triples)?)?;
    let is_zip = target.system == System::Windows;
    let archive = folder.with_added_extension(if is_zip { "zip" } else { "tar.gz" });
    let pack = if is_zip { pack_zip } else { pack_tar };
    pack(&folder, &name, &archive)
        .with_context(|| format!("Could not write {}", archive.display()))?;
    eprintln!("Created {}", archive.display());
    files::remove(&folder)
}

fn add_programs(products: &Products, system: System, folder: &Path) -> Result<()> {
    if system == System::Mac {
        mac::join(&products.named(&["lineal"])?, &folder.join("lineal"))?;
        mac::sign(&folder.join("lineal"))?;
        let application = products.named(&["lineal-standalone"])?;
        return mac::bundle(&application, &folder.join("Lineal.app"), VERSION);
    }
    let extension = if system == System::Windows { ".exe" } else { "" };
    for name in ["lineal", "lineal-standalone"].map(|name| format!("{name}{extension}")) {
        files::copy(&products.named(&[&name])?[0], &folder.join(name))?;
    }
    Ok(())
}

fn pack_tar(folder: &Path, name: &str, archive: &Path) -> Result<()> {
    let compressed = GzEncoder::new(File::create(archive)?, Compression::default());
    let mut builder = tar::Builder::new(compressed);
    builder.mode(tar::HeaderMode::Deterministic);
    builder.append_dir_all(name, folder)?;
    builder.into_inner()?.finish()?;
    Ok(())
}

fn pack_zip(folder: &Path, name: &str, archive: &Path) -> Result<()> {
    let mut zip = ZipArchiveWriter::new(File::create(archive)?);
    let mut waiting = vec![(folder.to_owned(), name.to_owned())];
    while let Some((path, name)) = waiting.pop() {
        if path.is_dir() {
            for entry in fs::read_dir(&path)? {
                let child = entry?.file_name();
                waiting.push((path.join(&child), format!("{name}/{}", child.display())));
            }
        } else {
            let file = zip.new_file(name.as_str()).compression_method(CompressionMethod::DEFLATE);
            let (mut entry, config) = file.start()?;
            let mut writer = config.wrap(DeflateEncoder::new(&mut entry, Compression::default()));
            std::io::copy(&mut File::open(path)?, &mut writer)?;
            let (encoder, descriptor) = writer.finish()?;
            encoder.finish()?;
            entry.finish(descriptor)?;
        }
    }
    zip.finish()?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zip_holds_every_file_under_one_folder_with_forward_slashes() -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let (folder, archive) = (scratch.path().join("in"), scratch.path().join("out.zip"));
        fs::create_dir_all(folder.join("a").join("b"))?;
        fs::write(folder.join("a").join("b").join("c"), "deep")?;
        fs::write(folder.join("d"), "shallow")?;
        pack_zip(&folder, "top", &archive)?;
        let zip = rawzip::ZipArchive::from_slice(fs::read(archive)?)?;
        let (mut entries, mut found) = (zip.entries(), Vec::new());
        while let Some(entry) = entries.next_entry()? {
            let packed = zip.get_entry(entry.wayfinder())?;
            let text = packed.verifying_reader(flate2::read::DeflateDecoder::new(packed.data()));
            let name = String::from_utf8_lossy(entry.file_path().as_ref()).into_owned();
            found.push(format!("{name} {}", std::io::read_to_string(text)?));
        }
        found.sort();
        assert_eq!(found, ["top/a/b/c deep", "top/d shallow"]);
        Ok(())
    }
}
