//! Opening and saving Lineal's own kinds of file.

pub mod exchange;
pub mod export;
pub mod import_table;
pub mod profile_file;

use crate::context::Context;
use crate::units;
use lineal_formats::{read_calibration, read_curve, write_atomically};
use lineal_profile::settings::tune::Target;
use lineal_tune::presets;
use lineal_worker::Command;
use std::path::Path;

pub const CURVES: &[&str] = &["txt", "csv", "frd", "cal", "mic", "dat"];

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// A file's name from a name that the user typed.
pub fn file_name(name: &str, otherwise: &str, extension: &str) -> String {
    let safe = |letter: char| {
        if letter.is_alphanumeric() || " -_".contains(letter) { letter } else { '-' }
    };
    let name: String = name.trim().chars().take(60).map(safe).collect();
    format!("{}.{extension}", if name.is_empty() { otherwise } else { &name })
}

pub fn open_preset(cx: &mut Context) {
    cx.open_file("Open a preset", &["json"], |path, session| {
        let settings = lineal_formats::read_preset(path)?;
        session.edit("Open a preset", |profile| profile.setup_mut().settings.tune = settings)?;
        Ok(format!("Tuning now follows {}.", stem(path)))
    });
}

pub fn save_preset(cx: &mut Context) {
    let settings = cx.settings().tune.clone();
    cx.save_file("Save the preset", "preset.json", move |path| {
        write_atomically(path, presets::to_text(&settings)?.as_bytes())
    });
}

pub fn open_target(cx: &mut Context) {
    cx.open_file("Open a target", CURVES, |path, session| {
        let target = Target { name: stem(path), curve: read_curve(path)? };
        let points = units::counted(target.curve.levels_db().len(), "point");
        session
            .edit("Open a target", |profile| profile.setup_mut().settings.tune.target = target)?;
        Ok(format!("The target is {}, with {points}.", stem(path)))
    });
}

fn save_curve(cx: &mut Context, title: &str, name: &str, curve: &lineal_signal::Curve) {
    let lines = curve.points().map(|(hz, db)| format!("{hz} {db}\n"));
    let text: String = std::iter::once("# Hz dB\n".into()).chain(lines).collect();
    cx.save_file(title, name, move |path| write_atomically(path, text.as_bytes()));
}

pub fn save_target(cx: &mut Context) {
    let Target { name, curve } = &cx.settings().tune.target;
    save_curve(cx, "Save the target", &file_name(name, "target", "txt"), curve);
}

pub fn open_calibration(cx: &mut Context) {
    cx.open_file("Open a microphone calibration", CURVES, |path, session| {
        session.send(Command::SetCalibration(Some(read_calibration(path)?)))?;
        Ok(String::new())
    });
}

pub fn save_calibration(cx: &mut Context) {
    if let Some(own) = &cx.profile().measurements.calibration {
        save_curve(
            cx,
            "Save the calibration",
            &file_name(&own.name, "microphone", "txt"),
            &own.response,
        );
    }
}

pub fn open_stimulus_shape(cx: &mut Context) {
    cx.open_file("Open a shape for the test signal", CURVES, |path, session| {
        let shape = Some(read_curve(path)?);
        session
            .edit("Shape the test signal", |profile| profile.measurements.settings.shape = shape)?;
        Ok(format!("The test signal is shaped by {}.", stem(path)))
    });
}

/// What the File menu keeps between frames.
#[derive(Default)]
pub struct Documents {
    pub profile: profile_file::ProfileFile,
    pub imports: import_table::ImportTable,
}
