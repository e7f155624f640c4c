//! Text as people's editors and spreadsheets save it. Every text reader starts here.

use crate::file;
use crate::kind::Kind;
use crate::limits::{self, MAX_LINE_BYTES, MAX_TEXT_BYTES, MAX_TEXT_LINES};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use lineal_signal::{Error, Result};
use std::path::Path;

const EXCERPT_CHARACTERS: usize = 60;
const DOS_END_OF_FILE: char = '\u{1a}';

/// UTF-16 without its mark shows in the zero half of each ASCII character.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let mostly_zero = |half: usize| {
        2 * pairs.iter().filter(|pair| pair[half] == 0 && pair[1 - half] != 0).count() > pairs.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|(half, _)| mostly_zero(*half)).map(|e| e.1)
}

fn utf32(bytes: &[u8], code_of: fn([u8; 4]) -> u32) -> String {
    let character = |&word| char::from_u32(code_of(word)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}

/// Legacy code pages agree on digits and keywords, so taking any as Windows-1252 changes only remarks.
pub(crate) fn decode(bytes: Vec<u8>) -> String {
    match &bytes[..] {
        [0xff, 0xfe, 0, 0, rest @ ..] => return utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => return utf32(rest, u32::from_be_bytes),
        _ => {}
    }
    match Encoding::for_bom(&bytes).map(|marked| marked.0).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|legacy| WINDOWS_1252.decode(legacy.as_bytes()).0.into_owned()),
    }
}

fn plain(character: char) -> Option<char> {
    match character {
        '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\u{2010}'..='\u{2013}' | '\u{2212}' => Some('-'),
        '\u{201c}'..='\u{201e}' => Some('"'),
        '\u{2019}' => Some('\''),
        '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' => None,
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xfee0),
        '\n' | '\t' => Some(character),
        _ if character.is_whitespace() => Some(' '),
        _ => Some(character),
    }
}

/// Decoded, with one kind of line end, space, quotation mark and minus sign.
pub(crate) struct Text(String);

/// Trimmed of spaces, and numbered from 1 as an editor shows it.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

impl Text {
    pub fn read(path: &Path) -> Result<Self> {
        Kind::of(path).expect_text("text")?;
        Self::from_bytes(file::read(path, MAX_TEXT_BYTES)?)
    }

    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        let decoded = decode(bytes).replace("\r\n", "\n");
        let content = decoded.trim_end_matches(['\0', DOS_END_OF_FILE]);
        if content.starts_with("{\\rtf") || content.contains('\0') {
            return Err(Error::invalid("It is not plain text.")
                .remedy("Export or save it as plain text or CSV."));
        }
        let text: String = content.chars().filter_map(plain).collect();
        for (count, line) in (1..).zip(text.lines()) {
            limits::check(count, MAX_TEXT_LINES, "lines")?;
            limits::check(line.len() as u64, MAX_LINE_BYTES, "bytes in one line")?;
        }
        Ok(Self(text))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether a line at the margin is this key of YAML's, with its content below or in brackets.
    fn has_section(&self, key: &str) -> bool {
        let after = self.0.lines().filter_map(|line| line.strip_prefix(key)?.strip_prefix(':'));
        after.map(str::trim).any(|rest| rest.is_empty() || rest.starts_with(['{', '[', '#']))
    }

    pub fn is_camilladsp(&self) -> bool {
        ["filters", "pipeline", "devices", "mixers"].iter().any(|key| self.has_section(key))
    }

    /// A refusal that names what the text is, if it is plainly neither a table nor a list of filters.
    pub fn foreign(&self) -> Option<Error> {
        let (start, lower) = (self.0.trim_start(), self.0.to_lowercase());
        let (what, remedy) = if start.starts_with('{') && lower.contains("\"lineal-") {
            ("one of Lineal's own JSON files", "Give it where a profile or a preset is asked for.")
        } else if lower.contains("libpipewire-module") {
            ("a PipeWire configuration", "Write its filters as Equalizer APO text.")
        } else if start.starts_with('{') || start.starts_with("[{") {
            ("another program's JSON", "Export from that program as plain text or WAV.")
        } else if start.starts_with('<') {
            ("a web page or XML", "Download the file itself, or export it as plain text.")
        } else if start.starts_with("version https://git-lfs") {
            ("only Git LFS's pointer to a file", "Download the file itself.")
        } else if self.is_camilladsp() {
            ("a CamillaDSP configuration", "Filters go to `lineal import`.")
        } else {
            return None;
        };
        Some(Error::invalid(format!("It is {what}.")).remedy(remedy))
    }

    /// The lines that hold more than separators.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        (1..)
            .zip(self.0.lines())
            .map(|(number, text)| Line { number, text: text.trim_matches(' ') })
            .filter(|line| line.text.contains(|c| !matches!(c, ' ' | '\t' | ',' | ';' | '"')))
    }
}

/// The start of a file's own words, safe to show in a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    let shown = text.trim().chars().take(EXCERPT_CHARACTERS);
    let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
    let cut = text.trim().chars().nth(EXCERPT_CHARACTERS).is_some();
    format!("\"{shown}{}\"", if cut { "..." } else { "" })
}

impl Line<'_> {
    pub fn blame(&self, error: Error) -> Error {
        error.about(format_args!("line {}", self.number))
    }
}

/// A finite number with a decimal point or comma and no grouping.
pub(crate) fn decimal(word: &str) -> Option<f64> {
    word.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}
