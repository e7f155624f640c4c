//! Runs cargo on the patched framework.

use crate::patch;
use crate::target::Target;
use anyhow::{Context, Result, ensure};
use cargo_metadata::{Message, Metadata, MetadataCommand};
use std::path::PathBuf;
use std::process::{Command, Stdio};

pub fn metadata() -> Result<Metadata> {
    MetadataCommand::new().exec().context("Could not read the workspace with `cargo metadata`")
}

pub fn patched(metadata: &Metadata, arguments: &[&str]) -> Result<Command> {
    let (task, options) = arguments.split_first().context("Name a command of cargo's")?;
    let quoted: Vec<_> = (patch::patched_framework(metadata)?.iter())
        .map(|copy| format!("\"{}\"", copy.as_str().replace('\\', "\\\\").replace('"', "\\\"")))
        .collect();
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    // Unlike `[patch]`, a `paths` override leaves the lock file alone.
    command.args([task, "--config"]).arg(format!("paths=[{}]", quoted.join(",")));
    command.args(options).env("LINEAL_PATCHED", "1");
    Ok(command)
}

pub fn run(command: &mut Command) -> Result<()> {
    let name = command.get_program().display().to_string();
    let status = command.status().with_context(|| format!("Could not start {name}"))?;
    ensure!(status.success(), "{name} failed");
    Ok(())
}

pub struct Build {
    pub metadata: Metadata,
    pub target: Target,
    /// For `cargo build`, but for the target.
    pub options: Vec<String>,
}

/// The libraries and programs that a build made.
pub struct Products(Vec<PathBuf>);

impl Products {
    /// One file for each processor.
    pub fn named(&self, names: &[&str]) -> Result<Vec<PathBuf>> {
        let is_wanted = |path: &&PathBuf| names.iter().any(|name| path.ends_with(name));
        let found: Vec<_> = self.0.iter().filter(is_wanted).cloned().collect();
        ensure!(!found.is_empty(), "Cargo did not build {}", names[0]);
        Ok(found)
    }
}

impl Build {
    pub fn new(arguments: &[&str]) -> Result<Self> {
        let (mut triple, mut options, mut rest) = (None, Vec::new(), arguments.iter().copied());
        while let Some(argument) = rest.next() {
            if argument == "--target" {
                triple = Some(rest.next().context("--target needs a value")?);
            } else if let Some(value) = argument.strip_prefix("--target=") {
                triple = Some(value);
            } else {
                options.push(argument.into());
            }
        }
        Ok(Self { metadata: metadata()?, target: Target::new(triple)?, options })
    }

    pub fn is_release(&self) -> bool {
        self.options.iter().any(|option| option == "--release")
    }

    pub fn run(&self, selection: &[&str]) -> Result<Products> {
        let mut command = patched(&self.metadata, &["build"])?;
        command.arg("--message-format=json-render-diagnostics").args(selection).args(&self.options);
        command.args(self.target.triples().iter().map(|triple| format!("--target={triple}")));
        let output = command.stderr(Stdio::inherit()).output().context("Could not start cargo")?;
        ensure!(output.status.success(), "The build failed");
        let files = Message::parse_stream(&output.stdout[..]).flat_map(|message| match message {
            Ok(Message::CompilerArtifact(artifact)) => artifact.filenames,
            _ => Vec::new(),
        });
        Ok(Products(files.map(Into::into).collect()))
    }
}
