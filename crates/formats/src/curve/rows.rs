//! Which lines are a table's rows, and their cells.

use super::cells::{Delimiter, starts_number};
use super::columns::Columns;
use super::number;
use crate::text::{Line, excerpt};
use lineal_signal::{Error, Result};
use std::ops::Range;

/// What spreadsheets put for a value that they lack. With `#` it would pass for a remark.
const NO_VALUES: [&str; 7] = ["n/a", "#n/a", "#value!", "#div/0!", "#num!", "#ref!", "#name?"];
/// What Open Sound Meter puts for a bin that has no level.
pub(super) const NO_LEVEL: &str = "*";

pub(super) fn is_no_value(cell: &str) -> bool {
    NO_VALUES.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether the line is numbers behind an empty first cell, or behind a dash or the like.
fn lacks_frequency(line: Line) -> bool {
    let rest = line.text.trim_start_matches(['"', '-', '?']);
    let cells = rest
        .strip_prefix([',', ';', '\t'])
        .map(|rest| cells_of(Line { text: rest.trim(), ..line }));
    cells.is_some_and(|cells| {
        !cells.is_empty() && cells.iter().all(|cell| number::level(cell).is_some())
    })
}

/// The line without any remark at its end; empty if it is all remark.
pub(super) fn content(line: Line<'_>) -> Line<'_> {
    let text = line.text;
    if text.split([' ', '\t', ',', ';', '"']).any(is_no_value)
        && !text.starts_with(['*', '%'])
        && !text.starts_with("# ")
    {
        return line;
    }
    let is_remark = text.trim_start_matches(['\t', '"']).starts_with(['*', '#', '%', '!'])
        || (text.starts_with(';') && !text[1..].contains(';') && !lacks_frequency(line));
    let end = [" #", "\t#", "//"].iter().filter_map(|mark| text.find(mark)).min();
    Line { text: if is_remark { "" } else { text[..end.unwrap_or(text.len())].trim_end() }, ..line }
}

pub(super) fn cells_of(line: Line<'_>) -> Vec<&str> {
    let cells = Delimiter::of(line.text).split(line.text);
    // Tabs and spaces may be mixed, and tabs may be doubled to line the columns up.
    let is_ragged = |cell: &&str| cell.contains(' ') && number::frequency(cell).is_none();
    let spaced = Delimiter::Spaces.split(line.text);
    if line.text.contains('\t') && cells.iter().any(is_ragged) && is_row(&spaced) {
        return spaced;
    }
    cells
}

/// Whether the cells are meant as a point of the curve, even a faulty one.
pub(super) fn is_row(cells: &[&str]) -> bool {
    let is_number = |cell: &str| number::frequency(cell).is_some();
    let is_faulty = |cell: &str| {
        let mistyped = starts_number(cell) && !cell.contains([':', '/', ' ']);
        mistyped || cell == NO_LEVEL || is_no_value(cell) || cell.parse::<f64>().is_ok()
    };
    let mut filled = cells.iter().filter(|cell| !cell.is_empty());
    let (Some(first), Some(second)) = (filled.next(), filled.next()) else { return false };
    (is_number(first) && (is_number(second) || is_faulty(second)))
        || (is_number(second) && filled.next().is_some_and(|third| is_number(third)))
            && !first.ends_with([':', '='])
}

/// Refuses rows whose delimiter also serves as a decimal mark or between thousands.
pub(super) fn check_unmistakable(rows: &[Line], columns: &Columns) -> Result<()> {
    let fewest = rows.iter().map(|&row| cells_of(row).len()).min().unwrap_or(0);
    let has_points = rows.iter().any(|row| row.text.contains(['.', '"']));
    for &row in rows {
        let (delimiter, cells) = (Delimiter::of(row.text), cells_of(row));
        let is_whole = |cell: &str| !cell.is_empty() && cell.bytes().all(|b| b.is_ascii_digit());
        let digits = |cell: &str| cell.bytes().take_while(u8::is_ascii_digit).count();
        let split_thousands = matches!(delimiter, Delimiter::Spaces | Delimiter::Mark(','))
            && cells.len() > fewest.max(2)
            && (is_whole(cells[0]) && cells[0].len() <= 3 && digits(cells[1]) == 3);
        let split_decimals = delimiter == Delimiter::Mark(',')
            && !has_points
            && cells.len() > columns.named.unwrap_or(2)
            && cells[2..].iter().any(|cell| is_whole(cell));
        if split_thousands || split_decimals {
            let cause = format!("In {} it is unclear where each number ends.", excerpt(row.text));
            let remedy = "Save the table with tabs or semicolons between its columns.";
            return Err(row.blame(Error::invalid(cause).remedy(remedy)));
        }
    }
    Ok(())
}

/// Whether the line above the first good row is a row too, with a value missing or mistyped.
fn is_faulty_first_row(line: Line, first_row: Line) -> bool {
    let (text, delimiter) = (content(line).text, Delimiter::of(first_row.text));
    let Delimiter::Mark(mark) = delimiter else { return false };
    let is_number = |cell: &&str| number::frequency(cell).is_some();
    match &delimiter.split(text)[..] {
        [first, rest @ ..] if is_number(first) => {
            line.text.contains(mark) && rest.len() < cells_of(first_row).len()
        }
        [first, rest @ ..] => {
            let was_number = is_no_value(first) || first.ends_with(|c: char| c.is_ascii_digit());
            was_number && !rest.is_empty() && rest.iter().all(is_number)
        }
        [] => false,
    }
}

/// Where the rows are. A faulty row at either end is among them, to be refused; a title is not.
pub(super) fn extent(lines: &[Line]) -> Option<Range<usize>> {
    let holds_point = |line: &Line| is_row(&cells_of(content(*line)));
    let (first, last) = (lines.iter().position(holds_point)?, lines.iter().rposition(holds_point)?);
    let before = lines[..first]
        .last()
        .is_some_and(|&line| lacks_frequency(line) || is_faulty_first_row(line, lines[first]));
    let starts_like_row = |cell: &&str| starts_number(cell) && !cell.contains([':', '/']);
    let is_faulty = |line: &&Line| {
        lacks_frequency(**line) || cells_of(**line).first().is_some_and(starts_like_row)
    };
    let after = lines[last + 1..].iter().take_while(is_faulty).count();
    Some(first - usize::from(before)..last + 1 + after)
}

/// One of the first rows that is as full as most of them, since the very first may lack a value.
pub(super) fn typical<'a>(rows: &[Line<'a>]) -> Option<Line<'a>> {
    let filled = |row: &Line| cells_of(*row).iter().filter(|cell| !cell.is_empty()).count();
    let first: Vec<Line> =
        rows.iter().copied().filter(|&row| is_row(&cells_of(row))).take(15).collect();
    let mut counts: Vec<usize> = first.iter().map(filled).collect();
    counts.sort_unstable();
    first.into_iter().find(|row| filled(row) == counts[counts.len() / 2])
}
