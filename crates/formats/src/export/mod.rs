//! A profile's correction for other programs and devices.

mod apo;
mod bands_alone;
mod camilladsp;
mod carrying;
mod console;
mod draft;
mod minidsp;
mod options;
mod pipewire;
mod plan;
mod rew;
mod table;
mod wav;
mod x32;

pub use apo::apo_text;
pub use minidsp::MiniDsp;
pub use options::{ExportFormat, ExportOptions, ExportedResponse};
pub use x32::DeskStrip;

use crate::staging::write_all_or_none;
use draft::{Draft, with_suffix};
use lineal_profile::{Channels, Inputs, Profile};
use lineal_signal::{Error, Progress, Result};
use plan::Plan;
use std::path::{Path, PathBuf};

const WITH_MIXERS: &str = "Export to apo, camilladsp or pipewire, which have mixers.";

/// Finished files that are not yet on disk.
#[derive(Debug, Default)]
pub struct Export {
    files: Vec<(PathBuf, Vec<u8>)>,
    /// The attenuation that is built into the files; the deepest, if rates differ.
    pub headroom_db: f64,
    /// What the files cannot carry and what the user must set, in whole sentences.
    pub notes: Vec<String>,
    /// What would sound wrong or do harm if it were overlooked.
    pub warnings: Vec<String>,
}

impl Export {
    /// The files that `write` makes.
    pub fn paths(&self) -> Vec<&Path> {
        self.files.iter().map(|(path, _)| path.as_path()).collect()
    }

    /// The files that `write` would replace.
    pub fn existing(&self) -> Vec<&Path> {
        self.paths().into_iter().filter(|path| path.exists()).collect()
    }

    /// Writes every file or none.
    pub fn write(&self) -> Result<()> {
        write_all_or_none(&self.files)
    }
}

fn add_new(all: &mut Vec<String>, sentences: Vec<String>) {
    for sentence in sentences {
        if !all.contains(&sentence) {
            all.push(sentence);
        }
    }
}

/// The graph's channels, and how many the device has to play.
fn channels(profile: &Profile, options: &ExportOptions) -> Result<(Channels, usize)> {
    let own = profile.channels();
    let least = if profile.rig.inputs == Inputs::EachChannel { 2 } else { 1 };
    let outputs = options.channels.unwrap_or(own.outputs.max(least));
    if outputs < own.outputs {
        let cause =
            format!("The profile has {} loudspeakers, so it needs as many channels.", own.outputs);
        return Err(Error::invalid(cause));
    }
    let channels = match profile.rig.inputs {
        Inputs::EachChannel => own,
        Inputs::Discrete(count) if count == own.outputs => Channels::square(outputs),
        // Windows plays stereo, of which a mono rig takes half of each side, as in a host.
        Inputs::Mono if options.format == ExportFormat::Apo => Channels { inputs: 2, outputs },
        _ => Channels { outputs, ..own },
    };
    Ok((channels, outputs))
}

fn draft<'a>(
    profile: &'a Profile,
    path: PathBuf,
    options: &'a ExportOptions,
    rate_hz: f64,
    progress: &Progress,
) -> Result<Draft<'a>> {
    let mut notes = Vec::new();
    let (channels, device_channels) = channels(profile, options)?;
    let alone = carrying::active_setup_alone(profile, rate_hz, &mut notes)?;
    let playable = bands_alone::as_needed(alone, options, rate_hz, &mut notes, progress)?;
    let graph = playable.graph(rate_hz, channels)?.whole()?;
    let plan = Plan::of(&graph);
    let (files, warnings) = (Vec::new(), Vec::new());
    let mut draft =
        Draft { profile, options, plan, graph, device_channels, path, files, notes, warnings };
    carrying::check(&mut draft)?;
    match options.format {
        ExportFormat::Apo => apo::write(&mut draft),
        ExportFormat::CamillaDsp => camilladsp::write(&mut draft),
        ExportFormat::PipeWire => pipewire::write(&mut draft),
        ExportFormat::MiniDsp => minidsp::write(&mut draft),
        ExportFormat::Wav => wav::write(&mut draft),
        ExportFormat::Rew => rew::write(&mut draft, progress),
        ExportFormat::Table => table::write(&mut draft),
        ExportFormat::X32 => x32::write(&mut draft, progress),
        ExportFormat::Graphic => console::write_graphic(&mut draft, progress),
    }?;
    progress.set(1.0).map(|()| draft)
}

/// Makes the files for `path` in memory. Further files, for FIR filters, channels or rates, go
/// beside it under its name with a suffix. It may fit bands, so keep it off the editor's thread.
pub fn export(
    profile: &Profile,
    path: &Path,
    options: &ExportOptions,
    progress: &Progress,
) -> Result<Export> {
    options.validate()?;
    profile.validate()?;
    if path.file_name().is_none() || path.is_dir() {
        return Err(Error::invalid("It is a folder.")
            .remedy("Give a file's name.")
            .about(path.display()));
    }
    let rates_hz = options.all_rates_hz();
    let (mut export, mut by_rate, mut is_protected) = (Export::default(), Vec::new(), false);
    for (index, &rate_hz) in rates_hz.iter().enumerate() {
        let own = if rates_hz.len() > 1 { with_suffix(path, rate_hz) } else { path.to_owned() };
        by_rate.push((rate_hz, own.clone()));
        let draft = draft(profile, own, options, rate_hz, &progress.step(index, rates_hz.len()))?;
        export.headroom_db = export.headroom_db.min(draft.plan.headroom_db);
        is_protected |= draft.is_protected();
        export.files.extend(draft.files);
        add_new(&mut export.notes, draft.notes);
        add_new(&mut export.warnings, draft.warnings);
    }
    if options.format == ExportFormat::Apo && rates_hz.len() > 1 {
        export
            .files
            .insert(0, (path.to_owned(), apo::rate_switch(&by_rate, is_protected).into_bytes()));
    }
    Ok(export)
}
