mod audio;
mod camilladsp;
mod consoles;
mod curves;
mod exports;
mod files;
mod filters;
mod fuzz;
mod importing;
mod measurements;
mod players;
mod profiles;
mod projects;
mod systems;

use lineal_formats::{ImportOptions, Imported, import};
use lineal_profile::Profile;
use lineal_signal::Result;
use std::fmt::Debug;
use std::path::PathBuf;
use tempfile::TempDir;

const RATE_HZ: f64 = 48_000.0;

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

fn at_rate() -> ImportOptions {
    ImportOptions { rate_hz: Some(RATE_HZ), ..ImportOptions::default() }
}

fn import_text(
    base: &Profile,
    text: impl AsRef<[u8]>,
    options: &ImportOptions,
) -> Result<Imported> {
    import(base, &[Folder::new().file("filters.txt", text)], options)
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T>, words: &[&str]) {
    let message = result.expect_err("it should be refused").to_string();
    for word in words {
        assert!(message.contains(word), "{word:?} is not in {message:?}");
    }
}

/// The same text in each encoding and with each line end that people's programs use.
fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE without a mark", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE without a mark", utf16(text, u16::to_be_bytes)),
        ("UTF-32", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("Latin-1", text.chars().map(|c| c as u8).collect()),
        ("CR LF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("empty rows", text.replace('\n', "\n \n;;\n").into()),
        ("no last line end", text.trim_end().into()),
        ("DOS end of file", format!("{text}\u{1a}").into()),
        ("upper case", text.to_uppercase().into()),
        ("lower case", text.to_lowercase().into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into()),
        ("typographic minus", text.replace('-', "\u{2212}").into()),
        ("decimal commas", text.replace('.', ",").into()),
    ]
}
