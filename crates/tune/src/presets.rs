//! The built-in targets and tuning presets of `presets/`, and presets as text.

use lineal_profile::parse_noting_unknown_keys;
use lineal_profile::settings::tune::{Target, TuneSettings};
use lineal_signal::{Curve, Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

const FORMAT: &str = "lineal-preset";
const VERSION: u64 = 1;

macro_rules! built_in {
    ($folder:literal, $extension:literal, $($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../../presets/", $folder, "/", $name, $extension)))),+]
    };
}

/// Names and file contents.
type Files = &'static [(&'static str, &'static str)];

const TARGETS: Files = built_in!("targets", ".txt", "flat", "studio", "live", "speech");
const TUNINGS: Files =
    built_in!("tunings", ".json", "default", "studio", "bass", "live", "speech", "five-band");

#[derive(Clone, Debug, PartialEq)]
pub struct Preset {
    pub name: &'static str,
    pub description: String,
    pub settings: TuneSettings,
}

/// A preset's target is a built-in one by name, or points that can be read and edited.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum WrittenTarget {
    BuiltIn(String),
    Points { name: String, points: Vec<(f64, f64)> },
}

pub fn targets() -> Vec<Target> {
    TARGETS.iter().filter_map(|(name, _)| target(name).ok()).collect()
}

pub fn tunings() -> Vec<Preset> {
    TUNINGS.iter().filter_map(|(name, _)| tuning(name).ok()).collect()
}

pub fn target(name: &str) -> Result<Target> {
    let (name, text) = find(TARGETS, "target", name)?;
    let point = |line: &str| {
        let (hz, db) = line.split_once(' ')?;
        Some((hz.parse().ok()?, db.trim().parse().ok()?))
    };
    Ok(Target { name: name.into(), curve: Curve::from_points(text.lines().filter_map(point))? })
}

pub fn tuning(name: &str) -> Result<Preset> {
    let (name, text) = find(TUNINGS, "preset", name)?;
    let (description, settings) = parse(text)?;
    Ok(Preset { name, description, settings })
}

fn find(files: Files, what: &str, name: &str) -> Result<(&'static str, &'static str)> {
    files.iter().copied().find(|(own, _)| own.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names: Vec<&str> = files.iter().map(|(name, _)| *name).collect();
        Error::invalid(format!("There is no {what} called \"{name}\"."))
            .remedy(format!("Choose one of {}, or a file.", names.join(", ")))
    })
}

/// The settings as a preset file.
pub fn to_text(settings: &TuneSettings) -> Result<String> {
    settings.validate()?;
    let Target { name, curve } = &settings.target;
    let written = if target(name).is_ok_and(|built_in| built_in == settings.target) {
        WrittenTarget::BuiltIn(name.clone())
    } else {
        WrittenTarget::Points { name: name.clone(), points: curve.points().collect() }
    };
    let mut file = json!(settings);
    (file["format"], file["version"], file["target"]) =
        (json!(FORMAT), json!(VERSION), json!(written));
    Ok(format!("{file:#}\n"))
}

/// Reads a preset file. What it leaves out has its default.
pub fn from_text(text: &str) -> Result<TuneSettings> {
    parse(text).map(|(_, settings)| settings)
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("The preset is unreadable: {cause}."))
        .remedy("Compare it with a preset that Lineal has saved.")
}

fn parse(text: &str) -> Result<(String, TuneSettings)> {
    let mut fields: Map<String, Value> =
        serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(unreadable)?;
    check_format(fields.remove("format"), fields.remove("version"))?;
    let description = fields.remove("description").unwrap_or_default();
    let written = fields.remove("target");
    let (mut settings, unknown): (TuneSettings, _) =
        parse_noting_unknown_keys(&Value::Object(fields)).map_err(unreadable)?;
    let of_target = written.iter().filter_map(Value::as_object).flat_map(Map::keys);
    let of_target = of_target.filter(|key| !["name", "points"].contains(&key.as_str()));
    // A misspelt limit must not pass as its default.
    if let Some(name) =
        unknown.into_iter().chain(of_target.map(|key| format!("target.{key}"))).next()
    {
        return Err(unreadable(format_args!("there is no setting called \"{name}\"")));
    }
    if let Some(written) = written {
        let neither = |_| unreadable("its target is neither a name, nor a name with points");
        settings.target = match serde_json::from_value(written).map_err(neither)? {
            WrittenTarget::BuiltIn(name) => target(&name)?,
            WrittenTarget::Points { name, points } => {
                Target { name, curve: Curve::from_points(points)? }
            }
        };
    }
    settings.validate()?;
    Ok((description.as_str().unwrap_or_default().into(), settings))
}

fn check_format(format: Option<Value>, version: Option<Value>) -> Result<()> {
    let Some(version) = version.filter(|_| format.as_ref().and_then(Value::as_str) == Some(FORMAT))
    else {
        return Err(unreadable(format_args!(
            "it does not name the format \"{FORMAT}\" and a version"
        )));
    };
    // Other programs write the number 1 as 1.0 or as "1".
    match version.as_f64().or_else(|| version.as_str()?.trim().parse().ok()) {
        Some(number) if number == VERSION as f64 => Ok(()),
        Some(number) if number > VERSION as f64 => {
            Err(Error::new(ErrorKind::Newer, "The preset is from a newer Lineal.")
                .remedy("Update Lineal to open it."))
        }
        _ => Err(unreadable(format_args!("its version must be {VERSION}, not {version}"))),
    }
}
