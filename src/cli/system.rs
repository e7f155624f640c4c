//! `lineal system`: routes, aligns and tunes a whole system in one step.

use super::band_limits::BandFlags;
use super::inputs::{self, refuse_to_overwrite};
use super::measurements::Sources;
use super::system_flags::SystemFlags;
use super::tune::{Fir, preset};
use super::{Summary, fitting};
use lineal_formats::write_profile;
use lineal_profile::settings::reshape::MAX_LATENCY_MS;
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Profile, Role, Settings};
use lineal_signal::{Error, Progress, Range, Result};
use lineal_system::FEWEST_SEATS_TO_LEAVE_ONE_OUT;
use lineal_worker::Command;
use serde_json::json;
use std::path::PathBuf;

/// Of a latency that mains and subwoofers share, the mains need no more than this.
const MAINS_LATENCY_MS: f64 = 4.5;

/// Route, align and tune mains, subwoofers and the rest as one system
///
/// Each loudspeaker's files are the same seats in the same order, on one clock. The first seat is
/// where the image is centred. Subwoofers alone become one source, with no crossover.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sources: Sources,
    /// The profile to write
    #[arg(short, long, value_name = "P.json")]
    output: PathBuf,
    #[command(flatten)]
    flags: SystemFlags,
    /// default, studio, bass, live, speech, five-band, or a preset file
    #[arg(long, value_name = "NAME|FILE")]
    preset: Option<PathBuf>,
    /// flat (the default), another built-in target, or a curve
    #[arg(long, value_name = "NAME|FILE")]
    target: Option<PathBuf>,
    /// The frequencies to correct [default: all that is played]
    #[arg(long, value_name = "LO:HI")]
    range: Option<Range>,
    /// The FIR filters; only with reshape do several subwoofers get one each, and mains support them [default: minimum]
    #[arg(long, value_enum)]
    fir: Option<Fir>,
    /// The most latency that --fir reshape may add [default: 4.5, and 15 for subwoofers]
    #[arg(long, value_name = "MS")]
    latency: Option<f64>,
    /// The most gain at any frequency, over the mean gain [default: 6]
    #[arg(long, value_name = "DB")]
    max_boost: Option<f64>,
    /// The deepest cut, under the same mean [default: 12]
    #[arg(long, value_name = "DB")]
    max_cut: Option<f64>,
    /// The output that subwoofers may give up for evenness [default: 2 more than they must]
    #[arg(long, value_name = "DB")]
    max_loss: Option<f64>,
    /// The peaks and all-passes that each of several subwoofers may have [default: 10]
    #[arg(long, value_name = "N")]
    sections: Option<usize>,
    #[command(flatten)]
    bands: BandFlags,
}

impl Arguments {
    fn apply_to(&self, Settings { tune, system, .. }: &mut Settings) -> Result<()> {
        refuse_to_overwrite(self.target.iter().chain(&self.preset), &self.output)?;
        if let Some(name_or_file) = &self.preset {
            *tune = preset(name_or_file)?;
        }
        if let Some(name_or_file) = &self.target {
            tune.target = inputs::target(name_or_file)?;
        }
        tune.range = self.range.or(tune.range);
        tune.fir = self.fir.map_or(tune.fir, FirMode::from);
        tune.max_boost_db = self.max_boost.unwrap_or(tune.max_boost_db);
        tune.max_cut_db = self.max_cut.unwrap_or(tune.max_cut_db);
        tune.bands = self.bands.over(tune.bands);
        system.max_loss_db = self.max_loss.or(system.max_loss_db);
        system.sections = self.sections.unwrap_or(system.sections);
        system.latency_ms = self.latency.unwrap_or(system.latency_ms);
        Ok(())
    }
}

fn count(profile: &Profile, roles: &[Role]) -> usize {
    profile
        .played_channels()
        .iter()
        .filter(|&&n| roles.contains(&profile.rig.outputs[n].role))
        .count()
}

/// The outputs' filters for the bass follow the inputs', so their leads add up.
fn share_latency(profile: &mut Profile, latency_ms: f64) {
    let [mains, subwoofers] =
        [&[Role::Main, Role::Way][..], &[Role::Subwoofer]].map(|own| count(profile, own));
    let may_support = profile.seats(0).len() >= FEWEST_SEATS_TO_LEAVE_ONE_OUT;
    let mains_ms = match (mains, subwoofers) {
        (0, _) => return,
        (_, 0) => latency_ms.min(MAX_LATENCY_MS),
        (_, 1) if !may_support => latency_ms.min(MAX_LATENCY_MS),
        _ => MAINS_LATENCY_MS.min(0.5 * latency_ms),
    };
    let settings = &mut profile.setup_mut().settings;
    (settings.reshape.latency_ms, settings.system.latency_ms) =
        (Some(mains_ms), latency_ms - mains_ms);
}

/// With a file missing, the later ones would be taken for the wrong seats.
fn check_seats(profile: &Profile) -> Result<()> {
    let mut near = profile.played_channels();
    near.retain(|&n| {
        matches!(profile.rig.outputs[n].role, Role::Main | Role::Way | Role::Subwoofer)
    });
    let seats = |n: usize| profile.seats(n).len();
    let name = |n: usize| &profile.rig.outputs[n].name;
    match near.iter().find(|&&n| seats(n) != seats(near[0])) {
        Some(&odd) if count(profile, &[Role::Way, Role::Subwoofer]) > 0 => {
            Err(Error::invalid(format!(
                "The numbers of seats differ: {} has {}, and {} has {}.",
                name(near[0]),
                seats(near[0]),
                name(odd),
                seats(odd)
            ))
            .remedy("Give every loudspeaker the same seats, in the same order."))
        }
        _ => Ok(()),
    }
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    progress.announce("Reading measurements");
    let mut profile = arguments.sources.gather(&arguments.output)?;
    arguments.apply_to(&mut profile.setup_mut().settings)?;
    arguments.flags.apply_to(&mut profile, true)?;
    check_seats(&profile)?;
    if let Some(latency_ms) = arguments.latency {
        share_latency(&mut profile, latency_ms);
    }
    let (profile, report) = fitting::design(profile, Command::Tune, progress)?;
    write_profile(&arguments.output, &profile)?;
    Ok(fitting::summary(&report, json!(report), &arguments.output))
}
