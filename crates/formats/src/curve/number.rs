//! Numbers whose points and commas may be decimal marks or may group thousands.

use crate::text::decimal;

const MARKS: [char; 2] = ['.', ','];

/// A cell's digits, and what its unit multiplies them by.
fn without_unit(cell: &str) -> Option<(&str, f64)> {
    let cell = cell.trim_start_matches('\'').trim_end_matches(',');
    let digits = cell.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == ' ');
    match cell[digits.len()..].replace(' ', "").to_ascii_lowercase().as_str() {
        "" | "hz" | "db" | "dbr" | "dbfs" | "dbspl" => Some((digits, 1.0)),
        "k" | "khz" => Some((digits, 1000.0)),
        _ => None,
    }
}

/// The digits without `mark`, if it stands only between thousands.
fn ungrouped(digits: &str, mark: char) -> Option<String> {
    let whole_end = digits.find(|c| c != mark && MARKS.contains(&c)).unwrap_or(digits.len());
    let (first, rest) = digits[..whole_end].split_once(mark)?;
    let all_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && all_digits(first)
        && rest.split(mark).all(|group| group.len() == 3 && all_digits(group))
        && !digits[whole_end..].contains(mark);
    grouped.then(|| digits.replace(mark, ""))
}

pub(super) enum Reading {
    Certain(f64),
    /// Such as 1,250: one and a quarter if `mark` is decimal, or a thousand times that.
    Either {
        mark: char,
        if_decimal: f64,
    },
}

pub(super) fn frequency(cell: &str) -> Option<Reading> {
    let (digits, scale) = without_unit(cell)?;
    let grouped = ['.', ',', ' ', '\''].into_iter().find_map(|m| Some((m, ungrouped(digits, m)?)));
    match (decimal(digits), grouped) {
        (Some(value), Some((mark, _))) => Some(Reading::Either { mark, if_decimal: scale * value }),
        (Some(value), None) => Some(Reading::Certain(scale * value)),
        (None, grouped) => Some(Reading::Certain(scale * decimal(&grouped?.1)?)),
    }
}

/// Levels never reach the thousands, so any mark in them is decimal.
pub(super) fn level(cell: &str) -> Option<f64> {
    without_unit(cell).filter(|unit| unit.1 == 1.0).and_then(|unit| decimal(unit.0))
}

/// What a table's unmistakable numbers show about the others.
#[derive(Default)]
pub(super) struct Habits {
    frequency_marks: [bool; 2],
    level_marks: [bool; 2],
    ungrouped_thousands: bool,
    whole_frequencies: bool,
}

fn note_decimal_mark(seen: &mut [bool; 2], cell: &str) {
    let last = cell.trim_end_matches(',').chars().rfind(|c| MARKS.contains(c));
    seen.iter_mut().zip(MARKS).for_each(|(seen, mark)| *seen |= last == Some(mark));
}

impl Habits {
    pub fn learn(&mut self, frequency_cell: &str, level_cell: &str) {
        note_decimal_mark(&mut self.level_marks, level_cell);
        if let Some(Reading::Certain(_)) = frequency(frequency_cell) {
            note_decimal_mark(&mut self.frequency_marks, frequency_cell);
            let leading_digits = frequency_cell.bytes().take_while(u8::is_ascii_digit).count();
            self.ungrouped_thousands |= leading_digits > 3;
            self.whole_frequencies |= !frequency_cell.contains(MARKS);
        }
    }

    /// None where the table does not show which is meant.
    pub fn settle(&self, reading: Reading) -> Option<f64> {
        let (mark, if_decimal) = match reading {
            Reading::Certain(value) => return Some(value),
            Reading::Either { mark, if_decimal } => (usize::from(mark == ','), if_decimal),
        };
        let (own, other) = (mark, 1 - mark);
        if self.frequency_marks[own] || (self.level_marks[own] && !self.frequency_marks[other]) {
            Some(if_decimal)
        } else if self.frequency_marks[other] || (self.level_marks[other] && self.whole_frequencies)
        {
            Some((1000.0 * if_decimal).round())
        } else {
            (self.ungrouped_thousands || !self.whole_frequencies).then_some(if_decimal)
        }
    }
}
