//! Profiles and presets.

use crate::audio::{has_audio_extension, is_audio};
use crate::file::{self, named};
use crate::kind::Kind;
use crate::limits::{self, MAX_JSON_DEPTH, MAX_PROFILE_BYTES};
use crate::staging::write_atomically;
use crate::text;
use lineal_profile::settings::tune::TuneSettings;
use lineal_profile::{Opened, Profile};
use lineal_signal::{Error, Result};
use std::path::Path;

fn check_nesting(json: &str) -> Result<()> {
    let (mut depth, mut in_string, mut escaped) = (0_u64, false, false);
    for byte in json.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => {
                depth += 1;
                limits::check(depth, MAX_JSON_DEPTH, "levels of nesting")?;
            }
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

fn read_json<T>(path: &Path, most_bytes: u64, parse: fn(&str) -> Result<T>) -> Result<T> {
    named(path, || {
        if is_audio(path) {
            return Err(Error::invalid("It is audio, where one of Lineal's JSON files is wanted."));
        }
        Kind::of(path).expect_text("one of Lineal's JSON files")?;
        let json = text::decode(file::read(path, most_bytes)?);
        check_nesting(&json).and_then(|()| parse(&json))
    })
}

/// With what is to be shown of it, such as a key that format 1 ignores. Each warning names the file.
pub fn open_profile(path: &Path) -> Result<Opened> {
    let mut opened = read_json(path, MAX_PROFILE_BYTES, Profile::open)?;
    opened.warnings.iter_mut().for_each(|text| *text = format!("{}: {text}", path.display()));
    Ok(opened)
}

/// As `open_profile`, for a caller that has no one to warn.
pub fn read_profile(path: &Path) -> Result<Profile> {
    read_json(path, MAX_PROFILE_BYTES, Profile::from_json)
}

pub fn read_preset(path: &Path) -> Result<TuneSettings> {
    read_json(path, limits::MAX_TEXT_BYTES, lineal_tune::presets::from_text)
}

/// Refuses a profile that `read_profile` would refuse.
pub fn write_profile(path: &Path, profile: &Profile) -> Result<()> {
    let json = named(path, || {
        if has_audio_extension(path) {
            return Err(Error::invalid("A profile is JSON, and this is a name for audio.")
                .remedy("Name it P.json."));
        }
        let json = profile.to_json()?;
        limits::check(json.len() as u64, MAX_PROFILE_BYTES, "bytes").map(|()| json)
    })?;
    write_atomically(path, json.as_bytes())
}
