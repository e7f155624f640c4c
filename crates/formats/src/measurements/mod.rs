//! Measurements and calibrations, from whichever file holds them.

mod java;
mod phase;
mod project;

use crate::audio::{check_samples, is_audio, listed, read_audio_within};
use crate::curve::{self, read_curve};
use crate::file::{self, named};
use crate::kind::{Kind, has_extension};
use crate::limits::MAX_IMPULSE_FRAMES;
use crate::text::{Text, decimal};
use lineal_profile::{Calibration, Impulse, Measurement};
use lineal_signal::{Audio, Error, Result, check_rate, remove_offset};
use project::Choice;
use std::path::Path;

const CALIBRATED_BY_REW: &str =
    "It comes from REW, which has applied its own calibration, so no other is subtracted.";

#[derive(Clone, Debug, Default)]
pub struct MeasurementFile {
    /// At least one.
    pub measurements: Vec<Measurement>,
    /// What was assumed or left out, for the user to read. Each names the file.
    pub notes: Vec<String>,
}

/// The project that a name stands for, and which of its measurements. `bare` counts without `#`.
fn project_of<'a>(path: &'a Path, bare: Choice<'a>) -> Result<Option<(&'a Path, Choice<'a>)>> {
    let split = file::split_at(path, '#');
    let (file, choice) = split.map_or((path, bare), |(file, name)| (file, Choice::Named(name)));
    let cause = match Kind::of(file) {
        Kind::RewProject => return Ok(Some((file, choice))),
        _ if split.is_some() => "It is no REW project, so # cannot choose from it.",
        Kind::Unmarked if has_extension(file, &["mdat"]) && file.is_file() => {
            "It is named as a REW project, but does not start like one."
        }
        _ => return Ok(None),
    };
    Err(Error::invalid(cause).about(file.display()))
}

fn responses_in_audio(path: &Path) -> Result<Audio> {
    let mut audio = read_audio_within(path, MAX_IMPULSE_FRAMES)?;
    audio.channels.iter_mut().for_each(|response| remove_offset(response));
    Ok(audio)
}

/// Each channel is an impulse response. A recorder's offset is taken out.
pub fn read_impulse_responses(path: &Path) -> Result<Audio> {
    if project_of(path, Choice::TheOnlyOne)?.is_none() {
        return responses_in_audio(path);
    }
    let impulse = read_measurements(path)?.pop().and_then(|only| only.impulse);
    let lacking =
        || Error::invalid("It has a curve, but no impulse response.").about(path.display());
    impulse.map(|impulse| Audio::mono(impulse.rate_hz, impulse.samples)).ok_or_else(lacking)
}

fn from_audio(path: &Path) -> Result<Vec<Measurement>> {
    let (name, audio) = (file::stem(file::file_of(path)), responses_in_audio(path)?);
    let (rate_hz, several) = (audio.rate_hz, audio.channels.len() > 1);
    let measurement = |(number, samples): (usize, Vec<f64>)| {
        let name = if several { format!("{name} {number}") } else { name.clone() };
        Measurement::from_impulse(name, Impulse { rate_hz, start_ms: None, samples })
    };
    Ok((1..).zip(audio.channels).map(measurement).collect())
}

fn from_text(path: &Path) -> Result<MeasurementFile> {
    let (name, text) = (file::stem(path), Text::read(path)?);
    if listed::recognises(&text) {
        let listed::Samples { values: samples, rate_hz, start_ms } = listed::parse(&text, None)?;
        check_rate(rate_hz)?;
        check_samples(&[&samples], 0)?;
        let taken = Measurement::from_impulse(name, Impulse { rate_hz, start_ms, samples });
        return Ok(MeasurementFile { measurements: vec![taken], notes: Vec::new() });
    }
    let mut table = curve::parse(&text, true)?;
    let says = |words: &str| table.heading.contains(words);
    let is_rews = says("measured by rew") || says("saved by rew");
    // Without a timing reference, REW's phase starts from each measurement's own peak.
    let untimed = says("no timing reference");
    let impulse = if untimed { None } else { phase::impulse(&table) };
    let calibrated_elsewhere = is_rews || says("calibration already subtracted");
    table.notes.extend(is_rews.then(|| CALIBRATED_BY_REW.into()));
    let taken = Measurement {
        range: impulse.as_ref().and(table.range()),
        impulse,
        calibrated_elsewhere,
        untimed,
        ..Measurement::from_curve(name, table.curve)
    };
    Ok(MeasurementFile { measurements: vec![taken], notes: table.notes })
}

fn read(path: &Path, bare: Choice) -> Result<MeasurementFile> {
    let mut read = match project_of(path, bare)? {
        Some((file, choice)) => named(file, || project::read(file, choice))?,
        None if is_audio(path) => {
            MeasurementFile { measurements: from_audio(path)?, notes: vec![] }
        }
        None => named(path, || from_text(path))?,
    };
    let file = file::file_of(path).display();
    read.notes.iter_mut().for_each(|note| *note = format!("{file}: {note}"));
    Ok(read)
}

/// One measurement for each channel of an impulse response, one for text, and one for a REW
/// project's `FILE#NAME`. A project of several without a name is refused, with its names.
pub fn read_measurement_file(path: &Path) -> Result<MeasurementFile> {
    read(path, Choice::TheOnlyOne)
}

/// As `read_measurement_file`, but a REW project gives all that it has.
pub fn list_measurements(path: &Path) -> Result<MeasurementFile> {
    read(path, Choice::All)
}

/// As `read_measurement_file`, without the notes.
pub fn read_measurements(path: &Path) -> Result<Vec<Measurement>> {
    read_measurement_file(path).map(|file| file.measurements)
}

/// A microphone's own response. A sensitivity in the heading is not part of it.
pub fn read_calibration(path: &Path) -> Result<Calibration> {
    Ok(Calibration { name: file::stem(path), response: read_curve(path)? })
}

/// The `Sens Factor` in the heading of a UMIK's calibration, if there is one.
pub fn read_sensitivity_db(path: &Path) -> Result<Option<f64>> {
    let text = named(path, || Text::read(path))?;
    Ok(text.lines().find_map(|line| {
        let packed = line.text.to_lowercase().replace([' ', '\t'], "");
        decimal(packed.split_once("sensfactor=")?.1.split_once("db")?.0)
    }))
}
