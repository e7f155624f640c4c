//! Equalizer APO's `Device:` and `Stage:`, which keep lines from the loudspeakers.

use crate::text::excerpt;
use lineal_signal::{Error, Result};

const RECORDER_WORDS: [&str; 7] =
    ["microphone", "mikrofon", "micrófono", "microfono", "microfoon", "mic", "capture"];

/// The playback device that an import is for.
pub(super) struct Device {
    /// The user's choice, or a part of its name.
    pub wanted: Option<String>,
    /// The first that the files name.
    pub first: Option<String>,
    pub was_found: bool,
}

fn words(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

fn is_recorder(pattern: &str) -> bool {
    let words = words(pattern);
    let name = words.join(" ");
    words.iter().any(|word| RECORDER_WORDS.contains(&word.as_str()))
        || ["line in ", "stereo mix "].iter().any(|start| format!("{name} ").starts_with(start))
}

/// Whether one has all of the other's words.
fn may_be_one(a: &str, b: &str) -> bool {
    let [a, b] = [a, b].map(words);
    !a.is_empty()
        && (a.iter().all(|word| b.contains(word)) || b.iter().all(|word| a.contains(word)))
}

impl Device {
    /// Whether the lines after `Device: patterns` are for it.
    pub fn is_meant(&mut self, patterns: &str) -> Result<bool> {
        let mut each = patterns.split(';').map(str::trim).filter(|pattern| !pattern.is_empty());
        if each.clone().any(|pattern| pattern.eq_ignore_ascii_case("all")) {
            return Ok(true);
        }
        if let Some(wanted) = &self.wanted {
            self.first.get_or_insert_with(|| patterns.into());
            let is_it = each.any(|pattern| may_be_one(pattern, wanted));
            self.was_found |= is_it;
            return Ok(is_it);
        }
        if each.clone().all(is_recorder) {
            return Ok(false);
        }
        let first = self.first.get_or_insert_with(|| patterns.into());
        if each.any(|pattern| first.split(';').any(|own| words(own) == words(pattern))) {
            return Ok(true);
        }
        let (first, second) = (excerpt(first), excerpt(patterns));
        Err(Error::invalid(format!(
            "There are settings for more than one device: {first} and {second}."
        ))
        .remedy("Choose one with --device."))
    }

    pub fn check_was_found(&self) -> Result<()> {
        match (&self.wanted, &self.first) {
            (Some(wanted), Some(first)) if !self.was_found => Err(Error::invalid(format!(
                "No device is named {}. The first is {}.",
                excerpt(wanted),
                excerpt(first)
            ))),
            _ => Ok(()),
        }
    }
}

/// Whether the lines after `Stage: stages` act on playback.
pub(super) fn is_playback(stages: &str) -> bool {
    words(stages).iter().any(|word| word.ends_with("mix"))
}
