//! Bundles, installs and packs Lineal.

mod bundle;
mod cargo;
mod dist;
mod files;
mod install;
mod mac;
mod notices;
mod patch;
mod screenshot;
mod target;

use anyhow::{Context, Result, bail};
use cargo::Build;
use std::path::Path;

const USAGE: &str = "Usage:
  cargo xtask bundle lineal [--release] [--target T] [CARGO OPTIONS]
                                            build Lineal.clap and Lineal.vst3
  cargo xtask install [--debug]             copy them to your plugin folders
  cargo xtask dist [--debug] [--target T]   pack them with the programs, manual and licences
  cargo xtask standalone [ARGUMENTS]        build and start the standalone application
  cargo xtask cargo COMMAND [OPTIONS]       run cargo on the patched framework
  cargo xtask screenshot                    remake the picture in the README

T is a target of rustc's, or universal-apple-darwin for both kinds of Mac.";

/// These tasks make a release build unless they are given `--debug`.
fn release_by_default(options: &[&str]) -> Result<Build> {
    let mut kept: Vec<_> = options.iter().copied().filter(|&own| own != "--debug").collect();
    kept.extend(
        (kept.len() == options.len() && !kept.contains(&"--release")).then_some("--release"),
    );
    Build::new(&kept)
}

fn main() -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("There is no workspace")?;
    let started_in = std::env::current_dir()?;
    std::env::set_current_dir(root)?;
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["bundle", "lineal", options @ ..] | ["bundle", options @ ..] => {
            bundle::plugins(&Build::new(options)?).map(drop)
        }
        ["bundle-universal", "lineal", options @ ..] => {
            let options = [options, &["--target", target::UNIVERSAL]].concat();
            bundle::plugins(&Build::new(&options)?).map(drop)
        }
        ["install", options @ ..] => install::run(&release_by_default(options)?),
        ["dist", options @ ..] => dist::run(&release_by_default(options)?),
        ["standalone", arguments @ ..] => {
            let program = ["run", "--release", "--features=standalone", "--bin=lineal-standalone"];
            let mut command = cargo::patched(&cargo::metadata()?, &program)?;
            cargo::run(command.arg("--").args(arguments).current_dir(started_in))
        }
        ["cargo", arguments @ ..] => {
            cargo::run(&mut cargo::patched(&cargo::metadata()?, arguments)?)
        }
        ["screenshot"] => screenshot::run(cargo::metadata()?.target_directory.as_std_path()),
        ["help" | "--help" | "-h"] => {
            println!("{USAGE}");
            Ok(())
        }
        _ => bail!("There is no such task.\n\n{USAGE}"),
    }
}
