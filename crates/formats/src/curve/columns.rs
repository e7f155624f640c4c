//! Which columns hold the frequency, the level and the phase.

use super::cells::{Delimiter, starts_number};
use super::quantity::{Quantity, has_word};
use crate::text::{Line, excerpt};
use lineal_signal::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Decibels,
    Pascals,
    /// The real part, with the imaginary one where the phase would be.
    Complex,
}

#[derive(Clone, Copy)]
struct Places {
    frequency: usize,
    level: usize,
    phase: Option<usize>,
}

pub(super) struct Columns {
    /// Without a heading, a row's first filled cells count.
    places: Option<Places>,
    filled_in_first_row: usize,
    pub hz_per_unit: f64,
    pub scale: Scale,
    pub radians_per_unit: f64,
    /// How many the heading names, if there is one.
    pub named: Option<usize>,
    pub names_phase: bool,
    pub note: Option<String>,
}

/// The names in a line, if it is a heading with a column that passes `test`.
fn names(line: Line, delimiter: Delimiter, test: fn(&[&str]) -> bool) -> Option<Vec<String>> {
    let remark = line.text.strip_prefix(['*', '#', '%', '/']);
    let remark = remark.map(|rest| rest.trim_start_matches(['*', '#', '/', ' ', '\t', ',', ';']));
    let text = remark.unwrap_or(line.text).to_lowercase();
    [delimiter, Delimiter::of(&text)].into_iter().find_map(|delimiter| {
        let cells = delimiter.split(&text);
        let is_prose = cells.iter().any(|cell| starts_number(cell) || cell.ends_with(':'));
        (cells.len() > 1 && test(&cells) && !is_prose)
            .then(|| cells.into_iter().map(String::from).collect())
    })
}

/// A heading may have two rows, with the units in the lower one.
fn with_names_above(lower: Vec<String>, higher: Option<Vec<String>>) -> Vec<String> {
    let is_unit = |name: &String| matches!(name.trim_matches(['(', ')', '[', ']']), "hz" | "khz");
    match higher.filter(|higher| higher.len() == lower.len() && lower.iter().any(is_unit)) {
        Some(higher) => {
            higher.iter().zip(lower).map(|(name, unit)| format!("{name} ({unit})")).collect()
        }
        None => lower,
    }
}

fn has_frequency(names: &[&str]) -> bool {
    names.iter().any(|name| Quantity::of(name) == Quantity::Frequency)
}

fn starts_with_time(names: &[&str]) -> bool {
    Quantity::of(names[0]) == Quantity::NoLevel("a time")
        || has_word(names[0], &["sample", "samples", "zeit"])
}

fn check_is_not_against_time(above: &[Line], delimiter: Delimiter, count: usize) -> Result<()> {
    let Some(&line) = above.last() else { return Ok(()) };
    match names(line, delimiter, starts_with_time).filter(|names| names.len() == count) {
        None => Ok(()),
        Some(names) => Err(line.blame(
            Error::invalid(format!("{} is a time, not a frequency.", excerpt(&names[0])))
                .remedy("Export an impulse response as WAV, or its frequency response as text."),
        )),
    }
}

/// The level's column and its scale. A column that says nothing of itself comes last.
fn level_among(names: &[String], kinds: &[Quantity], frequency: usize) -> Option<(usize, Scale)> {
    let first = |wanted: Quantity| kinds.iter().position(|&kind| kind == wanted);
    let preferred = names.iter().position(|name| name == "raw" || name.starts_with("fundamental"));
    let in_db = preferred.filter(|&n| kinds[n] == Quantity::Level).or(first(Quantity::Level));
    let complex = first(Quantity::Imaginary).and(first(Quantity::Real));
    let unknown =
        (frequency..names.len()).chain(0..frequency).find(|&n| kinds[n] == Quantity::Unknown);
    (in_db.map(|n| (n, Scale::Decibels)))
        .or(complex.map(|n| (n, Scale::Complex)))
        .or(first(Quantity::Pascals).map(|n| (n, Scale::Pascals)))
        .or(unknown.map(|n| (n, Scale::Decibels)))
}

fn no_level(name: &str, kind: Quantity) -> Error {
    let what = match kind {
        Quantity::NoLevel(what) => what,
        Quantity::Phase => "a phase",
        Quantity::Frequency => "a frequency",
        _ => "one part of a complex number",
    };
    Error::invalid(format!("{} is {what}, not a level in dB.", excerpt(name)))
        .remedy("Export the frequency response, in dB.")
}

impl Columns {
    /// From the last heading above the first row, which has these cells.
    pub fn find(above: &[Line], delimiter: Delimiter, cells: &[&str]) -> Result<Self> {
        let plain = Self {
            places: None,
            filled_in_first_row: cells.iter().filter(|cell| !cell.is_empty()).count(),
            hz_per_unit: 1.0,
            scale: Scale::Decibels,
            radians_per_unit: 1_f64.to_radians(),
            named: None,
            names_phase: false,
            note: None,
        };
        let mut lines = above.iter().rev();
        match lines.find_map(|&line| Some((line, names(line, delimiter, has_frequency)?))) {
            Some((line, own)) => {
                let higher = lines.next().and_then(|&line| names(line, delimiter, has_frequency));
                let names = with_names_above(own, higher);
                plain.named(&names, delimiter, cells.len()).map_err(|error| line.blame(error))
            }
            None => check_is_not_against_time(above, delimiter, cells.len()).map(|()| plain),
        }
    }

    fn named(self, names: &[String], delimiter: Delimiter, count: usize) -> Result<Self> {
        let kinds: Vec<Quantity> = names.iter().map(|name| Quantity::of(name)).collect();
        let all = |wanted: Quantity| -> Vec<usize> {
            (0..kinds.len()).filter(|&n| kinds[n] == wanted).collect()
        };
        let frequency = all(Quantity::Frequency)[0];
        let level = level_among(names, &kinds, frequency);
        // Words between spaces may be a title; they are names only if there is one for each cell.
        let fits = names.len() == count
            || (names.len() > count
                && delimiter != Delimiter::Spaces
                && frequency.max(level.map_or(0, |level| level.0)) < count);
        // In "Group delay(ms)" the first word is no column of its own.
        let is_guess = level.is_none_or(|(n, _)| !fits && kinds[n] == Quantity::Unknown);
        let is_other = |&n: &usize| {
            n != frequency
                && kinds[n] != Quantity::Unknown
                && (fits || names[n].contains(['(', '[']))
        };
        if let Some(n) = (0..names.len()).find(is_other).filter(|_| is_guess) {
            return Err(no_level(&names[n], kinds[n]));
        }
        let Some((level, scale)) = level else { return Ok(self) };
        let is_named = |side| names.iter().any(|name| name.contains(side));
        let several = match all(Quantity::Frequency)[..] {
            _ if is_named("left") && is_named("right") => Some("a left and a right curve"),
            [a, b, ..] if fits && names[a] == names[b] => Some("several curves side by side"),
            _ => None,
        };
        if let Some(curves) = several {
            return Err(Error::invalid(format!("The table has {curves}."))
                .remedy("Save each in a file of its own."));
        }
        let partner = if scale == Scale::Complex { Quantity::Imaginary } else { Quantity::Phase };
        let phase = all(partner).first().copied();
        let in_radians = phase.is_some_and(|n| has_word(&names[n], &["rad", "radians"]));
        let is_rival = |&n: &usize| n != level && kinds[n] == kinds[level] && !names[n].is_empty();
        let has_rival = fits && names[level] != "raw" && (0..count).any(|n| is_rival(&n));
        Ok(Self {
            places: fits.then_some(Places { frequency, level, phase }),
            hz_per_unit: if names[frequency].contains("khz") { 1000.0 } else { 1.0 },
            scale: if fits || names[level].contains(['(', '[']) { scale } else { Scale::Decibels },
            radians_per_unit: if in_radians { 1.0 } else { self.radians_per_unit },
            named: Some(names.len()),
            names_phase: phase.is_some(),
            note: has_rival
                .then(|| format!("Of its columns, only {} is used.", excerpt(&names[level]))),
            ..self
        })
    }

    /// A row's frequency, level and phase as they are written; empty where one is missing.
    pub fn pick<'a>(&self, cells: &[&'a str]) -> [&'a str; 3] {
        let at = |cells: &[&'a str], column: usize| cells.get(column).copied().unwrap_or_default();
        if let Some(Places { frequency, level, phase }) = self.places {
            return [frequency, level, phase.unwrap_or(usize::MAX)].map(|column| at(cells, column));
        }
        let filled: Vec<&str> = cells.iter().copied().filter(|cell| !cell.is_empty()).collect();
        // A gap in a short row is a missing value; in a full one it only lines the columns up.
        let has_gap = filled.len() < cells.len().min(self.filled_in_first_row);
        [0, 1, 2].map(|column| at(if has_gap { cells } else { &filled }, column))
    }
}
