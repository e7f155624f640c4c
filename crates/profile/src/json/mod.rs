//! The profile and the rig as versioned JSON.

mod format1;
mod migrate;
mod salvage;

use crate::{Profile, Rig};
use lineal_signal::{Error, ErrorKind, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Raise it with any change that an earlier release would misread or drop, and migrate in `open`.
pub const FORMAT_VERSION: u64 = 2;
const PROFILE_FORMAT: &str = "lineal-profile";
const RIG_FORMAT: &str = "lineal-rig";

/// A profile, and what its reader should be told: keys that were passed over, or parts that were lost.
#[derive(Clone, Debug)]
pub struct Opened {
    pub profile: Profile,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
struct Stored<'a, T> {
    format: &'static str,
    version: u64,
    #[serde(flatten)]
    content: &'a T,
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("The profile is unreadable: {cause}."))
        .remedy("Open another copy of it, or measure again.")
}

fn write(format: &'static str, content: &impl Serialize) -> Result<String> {
    let text = serde_json::to_string_pretty(&Stored { format, version: FORMAT_VERSION, content })
        .map_err(|cause| Error::invalid(format!("The profile cannot be saved: {cause}.")))?;
    Ok(text + "\n")
}

/// The version, and all but the header.
fn read(format: &str, text: &str) -> Result<(u64, Value)> {
    let mut value: Value = serde_json::from_str(text).map_err(unreadable)?;
    let mut take =
        |key| value.as_object_mut().and_then(|keys| keys.remove(key)).unwrap_or_default();
    match (take("format") == format, take("version").as_u64()) {
        (true, Some(version @ 1..=FORMAT_VERSION)) => Ok((version, value)),
        (true, Some(version)) if version > FORMAT_VERSION => {
            let cause = format!(
                "The profile is from a newer Lineal: its format is version {version}, \
                 and this release reads up to {FORMAT_VERSION}."
            );
            Err(Error::new(ErrorKind::Newer, cause).remedy("Update Lineal to open it."))
        }
        _ => Err(unreadable("it does not name Lineal's format and a version")),
    }
}

/// Format 2 may hold this. It has no effect, as the fade goes by the cone's swing.
const RETIRED_KEY: &str = ".inverse.deep_bass_hz";

/// Also gives the keys that nothing read, each with its way from the top, as `a.0.b`.
pub fn parse_noting_unknown_keys<T: DeserializeOwned>(
    value: &Value,
) -> serde_json::Result<(T, Vec<String>)> {
    let mut unknown = Vec::new();
    // The path marks each option on the way with a question mark.
    let note = |path: serde_ignored::Path| unknown.push(path.to_string().replace(".?", ""));
    let content = serde_ignored::deserialize(value, note)?;
    unknown.retain(|path| !path.ends_with(RETIRED_KEY));
    Ok((content, unknown))
}

/// A misspelt key could be a tweeter's high-pass, so none is passed over.
fn parse_strictly<T: DeserializeOwned>(value: &Value) -> Result<T> {
    let (content, unknown) = parse_noting_unknown_keys(value).map_err(unreadable)?;
    if unknown.is_empty() {
        return Ok(content);
    }
    let keys = if unknown.len() == 1 { "an unknown key" } else { "unknown keys" };
    Err(Error::invalid(format!("The profile has {keys}: \"{}\".", unknown.join("\", \"")))
        .remedy("Correct the spelling, or take it out."))
}

fn open(version: u64, value: &Value) -> Result<Opened> {
    let opened = match version {
        1 => {
            let (stored, unknown) = parse_noting_unknown_keys(value).map_err(unreadable)?;
            let mut opened = migrate::from_format1(stored)?;
            let warn = |key| format!("The profile's key \"{key}\" is unknown, and has no effect.");
            opened.warnings.splice(0..0, unknown.into_iter().map(warn));
            opened
        }
        _ => Opened { profile: parse_strictly(value)?, warnings: Vec::new() },
    };
    opened.profile.validate().map(|()| opened)
}

impl Profile {
    /// Refuses a profile that `from_json` would refuse, so that nothing unreadable is ever saved.
    pub fn to_json(&self) -> Result<String> {
        self.validate()?;
        write(PROFILE_FORMAT, self)
    }

    /// Reads any format version so far.
    pub fn open(text: &str) -> Result<Opened> {
        let (version, value) = read(PROFILE_FORMAT, text)?;
        open(version, &value)
    }

    /// As `open`, for a caller that has no one to warn.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::open(text).map(|opened| opened.profile)
    }

    /// As `open`, but a damaged measurement or loudspeaker model costs only itself.
    pub fn salvage(text: &str) -> Result<Opened> {
        let (version, mut value) = read(PROFILE_FORMAT, text)?;
        open(version, &value).or_else(|why| {
            let losses = salvage::drop_damaged_parts(version, &mut value);
            let mut opened = open(version, &value).map_err(|_| why)?;
            opened.warnings.extend(losses);
            Ok(opened)
        })
    }
}

impl Rig {
    /// The rig without its models: small, and readable when the profile beside it is not.
    pub fn to_json(&self) -> Result<String> {
        self.validate()?;
        let mut bare = self.clone();
        bare.outputs.iter_mut().for_each(|output| output.model = None);
        write(RIG_FORMAT, &bare)
    }

    /// Reads a later release's rig too, as long as every key in it is known.
    pub fn from_json(text: &str) -> Result<Self> {
        let mut value: Value = serde_json::from_str(text).map_err(unreadable)?;
        let header =
            value.as_object_mut().map(|keys| [keys.remove("format"), keys.remove("version")]);
        if !header.is_some_and(|[format, _]| format.is_some_and(|format| format == RIG_FORMAT)) {
            return Err(unreadable("its rig does not name Lineal's format"));
        }
        let rig: Self = parse_strictly(&value)?;
        rig.validate().map(|()| rig)
    }
}
