//! Profiles and presets.

use crate::audio::{has_audio_extension, is_audio};
use crate::file::{self, named};
use crate::kind::Kind;
use crate::limits::{self, MAX_JSON_DEPTH, MAX_PROFILE_BYTES};
use crate::staging::write_atomically;
use crate::text;
use lineal_profile::settings::tune::TuneSettings;
use lineal_profile::{Opened, Profile, Protection, Rig, high_pass_hz};
use lineal_signal::{Error, ErrorKind, Result};
use std::path::Path;

/// Protection that is weaker by no more than this is the same protection, adjusted.
const ADJUSTED_DB: f64 = 3.0;
const ADJUSTED_SHARE_OF_CORNER: f64 = 0.8;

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

fn is_lost(old: &Protection, new: &Protection) -> bool {
    let corner_hz = |own: &Protection| high_pass_hz(&own.bands, own.fir.as_deref()).unwrap_or(0.0);
    let is_weaker = || {
        corner_hz(new) < ADJUSTED_SHARE_OF_CORNER * corner_hz(old)
            || new.level().highest_db() > old.level().highest_db() + ADJUSTED_DB
            || new.ceiling_dbfs > old.ceiling_dbfs + ADJUSTED_DB
    };
    old.is_set() && (!new.is_set() || is_weaker())
}

/// Refuses to let a file with this rig replace a profile that protects an output better.
pub fn check_protection_stays(path: &Path, new: &Rig) -> Result<()> {
    let Ok(old) = read_json(path, MAX_PROFILE_BYTES, Profile::salvage) else { return Ok(()) };
    let lost: Vec<String> = (old.profile.rig.outputs.iter().enumerate())
        .filter(|(n, old)| {
            let new = new.outputs.get(*n).map(|own| own.protection.clone());
            is_lost(&old.protection, &new.unwrap_or_default())
        })
        .map(|(n, old)| format!("output {} ({})", n + 1, old.name))
        .collect();
    if lost.is_empty() {
        return Ok(());
    }
    let cause = format!("It protects {}, and the new file would not.", lost.join(" and "));
    let remedy = "It is unchanged. Give it as an input to keep its protection, or choose another \
                  name. To do without the protection, delete the file first.";
    Err(Error::new(ErrorKind::Unsafe, cause).remedy(remedy).about(path.display()))
}

fn json_for(path: &Path, profile: &Profile) -> Result<String> {
    named(path, || {
        if has_audio_extension(path) {
            return Err(Error::invalid("A profile is JSON, and this is a name for audio.")
                .remedy("Name it P.json."));
        }
        let json = profile.to_json()?;
        limits::check(json.len() as u64, MAX_PROFILE_BYTES, "bytes").map(|()| json)
    })
}

/// What to write to `path`. Refuses a profile that `read_profile` would refuse, or that lacks the
/// protection of the one that it would replace.
pub fn profile_text(path: &Path, profile: &Profile) -> Result<String> {
    check_protection_stays(path, &profile.rig).and_then(|()| json_for(path, profile))
}

pub fn write_profile(path: &Path, profile: &Profile) -> Result<()> {
    write_atomically(path, profile_text(path, profile)?.as_bytes())
}

/// For a user who has changed the protection, or agreed to replace the file.
pub fn overwrite_profile(path: &Path, profile: &Profile) -> Result<()> {
    write_atomically(path, json_for(path, profile)?.as_bytes())
}
