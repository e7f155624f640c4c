//! A profile's correction for other programs and devices.

mod apo;
mod bands_alone;
mod camilladsp;
mod draft;
mod minidsp;
mod options;
mod pipewire;
mod rew;
mod table;
mod wav;

pub use apo::apo_text;
pub use options::{ExportFormat, ExportOptions, ExportedResponse};

use crate::DEFAULT_RATE_HZ;
use crate::staging::write_all_or_none;
use draft::{Draft, with_suffix};
use lineal_profile::Profile;
use lineal_signal::{Error, Progress, Result};
use std::path::{Path, PathBuf};

/// Finished files that are not yet on disk.
#[derive(Debug, Default)]
pub struct Export {
    files: Vec<(PathBuf, Vec<u8>)>,
    /// The attenuation that is built into the files; the deepest, if rates differ.
    pub headroom_db: f64,
    /// What the files cannot carry and what the user must set, in whole sentences.
    pub notes: Vec<String>,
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

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

fn draft<'a>(
    profile: &'a Profile,
    path: PathBuf,
    options: &'a ExportOptions,
    rate_hz: f64,
    progress: &Progress,
) -> Result<Draft<'a>> {
    let mut notes = Vec::new();
    if profile.loudspeakers.iter().any(|loudspeaker| loudspeaker.model.is_some()) {
        notes.push(
            "Predistortion is not exported: only Lineal can play the loudspeaker model.".into(),
        );
    }
    let playable = bands_alone::as_needed(profile, options, rate_hz, &mut notes, progress)?;
    let count = profile.loudspeakers.len();
    let device_channels = options.channels.unwrap_or(count.max(2));
    if device_channels < count {
        let cause = format!("The profile has {count} loudspeakers, so it needs as many channels.");
        return Err(Error::invalid(cause));
    }
    let playback = playable.playback(rate_hz, if count <= 1 { 1 } else { device_channels })?;
    let mut draft =
        Draft { profile, options, playback, device_channels, path, files: vec![], notes };
    match options.format {
        ExportFormat::Apo => apo::write(&mut draft),
        ExportFormat::CamillaDsp => camilladsp::write(&mut draft),
        ExportFormat::PipeWire => pipewire::write(&mut draft),
        ExportFormat::MiniDsp => minidsp::write(&mut draft),
        ExportFormat::Wav => wav::write(&mut draft),
        ExportFormat::Rew => rew::write(&mut draft, progress),
        ExportFormat::Table => table::write(&mut draft),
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
    let mut rates_hz = options.rates_hz.clone();
    rates_hz.sort_by(f64::total_cmp);
    rates_hz.dedup();
    if rates_hz.is_empty() {
        rates_hz.push(DEFAULT_RATE_HZ);
    }
    let (mut export, mut by_rate) = (Export::default(), Vec::new());
    for (index, &rate_hz) in rates_hz.iter().enumerate() {
        let own = if rates_hz.len() > 1 { with_suffix(path, rate_hz) } else { path.to_owned() };
        by_rate.push((rate_hz, own.clone()));
        let draft = draft(profile, own, options, rate_hz, &progress.step(index, rates_hz.len()))?;
        export.headroom_db = export.headroom_db.min(draft.playback.headroom_db);
        export.files.extend(draft.files);
        draft.notes.into_iter().for_each(|note| export.note(note));
    }
    if options.format == ExportFormat::Apo && rates_hz.len() > 1 {
        export.files.insert(0, (path.to_owned(), apo::rate_switch(&by_rate).into_bytes()));
    }
    Ok(export)
}
