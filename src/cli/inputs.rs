//! Reads the recordings and targets that a command line names, and keeps them from being overwritten.

use super::output::note;
use lineal_envelope::Sound;
use lineal_formats::{file_of, is_audio, open_profile, read_audio, read_curve};
use lineal_profile::Profile;
use lineal_profile::settings::tune::Target;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Audio, Curve, Error, Progress, Range, Result, energy, peak_index};
use lineal_tune::presets;
use std::path::{Path, PathBuf};

const IMPULSE_SECONDS: f64 = 0.1;

/// A measurement cannot be made again from what is written over it.
pub fn refuse_to_overwrite<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    output: &Path,
) -> Result<()> {
    let Ok(existing) = output.canonicalize() else { return Ok(()) };
    if inputs
        .into_iter()
        .any(|input| file_of(input).canonicalize().is_ok_and(|input| input == existing))
    {
        let error = Error::invalid("It is an input, and would be overwritten.");
        return Err(error.remedy("Choose another output.").about(output.display()));
    }
    Ok(())
}

/// Opens a profile, and notes what in it was not understood.
pub fn profile(path: &Path) -> Result<Profile> {
    let opened = open_profile(path)?;
    opened.warnings.into_iter().for_each(note);
    Ok(opened.profile)
}

/// Whether a word that may be a built-in name or a file is meant as a file.
pub fn looks_like_file(word: &Path) -> bool {
    word.extension().is_some() || word.components().count() > 1 || word.is_file()
}

pub fn learn(recording: &Path, progress: &Progress) -> Result<Sound> {
    progress.announce(format!("Learning {}", recording.display()));
    Sound::learn(&read_audio(recording)?, progress).map_err(|why| why.about(recording.display()))
}

/// The tone of a recording, or the level of an impulse response, which is over within moments.
fn tone_of(file: &Path) -> Result<Curve> {
    let Audio { rate_hz, channels } = read_audio(file)?;
    let (samples, moment) = (&channels[0], frames_from_seconds(IMPULSE_SECONDS, rate_hz));
    let top = peak_index(samples);
    let near = &samples[top.saturating_sub(moment / 10)..samples.len().min(top + moment)];
    if energy(near) < 0.6 * energy(samples) {
        return Ok(learn(file, &Progress::default())?.tone());
    }
    let grid_hz = Range::new(20.0, Range::AUDIBLE.high_hz.min(0.47 * rate_hz)).log_grid(24.0);
    Ok(Curve::of_impulse(samples, rate_hz, &grid_hz, |_| 1.0 / 3.0))
}

/// One channel of a file, counted from 1, or all if none is chosen.
pub fn read_channel(file: &Path, chosen: Option<usize>) -> Result<Audio> {
    let mut audio = read_audio(file)?;
    let Some(number) = chosen else { return Ok(audio) };
    let count = audio.channels.len() as f64;
    Error::check_within("The channel", number as f64, 1.0, count, "")
        .map_err(|why| why.about(file.display()))?;
    Ok(Audio::mono(audio.rate_hz, audio.channels.swap_remove(number - 1)))
}

/// A built-in target by name, or else a curve from a file, or a recording's tone.
pub fn target(name_or_file: &Path) -> Result<Target> {
    match presets::target(&name_or_file.to_string_lossy()) {
        Err(_) if looks_like_file(name_or_file) => {
            let name = name_or_file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let curve = if is_audio(name_or_file) {
                tone_of(name_or_file)?
            } else {
                read_curve(name_or_file)?
            };
            Ok(Target { name, curve })
        }
        built_in => built_in,
    }
}
