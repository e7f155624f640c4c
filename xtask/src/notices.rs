//! The licences of the crates that the binaries contain, most of which ask to be passed on.

use anyhow::{Context, Result};
use cargo_metadata::{DependencyKind, Metadata, MetadataCommand, Package};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

const NOTICE_WORDS: [&str; 4] = ["LICENSE", "LICENCE", "COPYING", "NOTICE"];

pub fn gather(triples: &[&str]) -> Result<String> {
    let platforms = triples.iter().map(|triple| format!("--filter-platform={triple}"));
    let options: Vec<_> = platforms.chain(["--features=standalone".into()]).collect();
    let metadata = MetadataCommand::new().other_options(options).exec()?;
    let mut list = String::from("Lineal is built with these crates, all from crates.io.\n\n");
    let mut users_by_text: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    for package in linked_packages(&metadata)? {
        let licence = package.license.as_deref().unwrap_or("see below");
        writeln!(list, "{} {}: {licence}", package.name, package.version)?;
        let folder = package.manifest_path.parent().context("A manifest has no folder")?;
        for file in notice_files(folder.as_std_path())? {
            let text = String::from_utf8_lossy(&fs::read(file)?).trim().to_owned();
            users_by_text.entry(text).or_default().insert(&package.name);
        }
    }
    for (text, users) in users_by_text {
        write!(list, "\n==== {}\n\n{text}\n", Vec::from_iter(users).join(", "))?;
    }
    Ok(list)
}

fn linked_packages(metadata: &Metadata) -> Result<Vec<&Package>> {
    let graph = metadata.resolve.as_ref().context("Cargo gave no dependency graph")?;
    let (mut seen, mut waiting) = (BTreeSet::new(), Vec::from_iter(&graph.root));
    while let Some(id) = waiting.pop() {
        if seen.insert(id) {
            let linked = graph[id].deps.iter().filter(|dependency| {
                dependency.dep_kinds.iter().any(|used| used.kind == DependencyKind::Normal)
            });
            waiting.extend(linked.map(|dependency| &dependency.pkg));
        }
    }
    Ok(seen.into_iter().map(|id| &metadata[id]).filter(|found| found.source.is_some()).collect())
}

fn notice_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(notice_files(&path)?);
        } else if is_notice(&path) {
            found.push(path);
        }
    }
    Ok(found)
}

fn is_notice(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
    // A font's licence lies beside it, under any name.
    let is_of_a_font =
        name.ends_with(".TXT") && path.parent().is_some_and(|p| p.ends_with("fonts"));
    is_of_a_font || NOTICE_WORDS.iter().any(|word| name.contains(word)) && !name.ends_with(".RS")
}
