//! Tables of level against frequency: REW text, FRD, CSV, targets and microphone calibrations.

mod cells;
mod columns;
mod number;
mod quantity;
mod rows;
mod stacked;

use crate::file::named;
use crate::text::{Line, Text, decimal, excerpt};
use cells::Delimiter;
use columns::{Columns, Scale};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Complex, Curve, Error, Range, Result};
use number::Habits;
use rows::{NO_LEVEL, cells_of, content, is_no_value};
use std::f64::consts::PI;
use std::path::Path;

const ROW_FORM: &str = "Each row is a frequency in Hz, then a level in dB.";
const REFERENCE_PASCALS: f64 = 20e-6;
/// A measurement may lack a level in one row of so many.
const ROWS_FOR_A_GAP: usize = 10;

#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub hz: f64,
    pub level_db: f64,
    pub phase_radians: Option<f64>,
}

pub(crate) struct Table {
    pub curve: Curve,
    /// In the file's order.
    pub points: Vec<Point>,
    /// The words above the rows, in lower case and one space apart.
    pub heading: String,
    pub notes: Vec<String>,
}

impl Table {
    pub fn new(points: Vec<Point>) -> Result<Self> {
        let curve = Curve::from_points(points.iter().map(|point| (point.hz, point.level_db)))?;
        Ok(Self { curve, points, heading: String::new(), notes: Vec::new() })
    }

    pub fn range(&self) -> Option<Range> {
        Some(self.curve.range()).filter(|range| range.validate().is_ok())
    }
}

/// The level in dB and the phase in radians.
fn level_and_phase(level: &str, phase: &str, columns: &Columns) -> Option<(f64, Option<f64>)> {
    let angle = phase.trim_end_matches(['°', ',', ' ', 'd', 'e', 'g']).trim_start_matches('\'');
    let radians = decimal(angle).map(|angle| angle * columns.radians_per_unit);
    match columns.scale {
        Scale::Decibels => Some((number::level(level)?, radians)),
        Scale::Pascals => {
            let pascals = decimal(level).filter(|&pascals| pascals > 0.0)?;
            Some((db_from_gain(pascals / REFERENCE_PASCALS), radians))
        }
        Scale::Complex => {
            let (gain, radians) = Complex::new(decimal(level)?, decimal(phase)?).to_polar();
            Some((db_from_gain(gain), Some(radians)))
        }
    }
}

/// None at 0 Hz, which a logarithmic axis does not have.
fn point(row: Line, columns: &Columns, habits: &Habits) -> Result<Option<Point>> {
    let [frequency, level, phase] = columns.pick(&cells_of(row));
    let not_a = |cell: &str, what: &str| {
        let cause = match cell {
            "" => format!("{} has no {what}.", excerpt(row.text)),
            _ => format!("{} is not a {what}.", excerpt(cell)),
        };
        Error::invalid(cause).remedy(ROW_FORM)
    };
    let reading = number::frequency(frequency).ok_or_else(|| not_a(frequency, "frequency"))?;
    let value = habits.settle(reading).ok_or_else(|| {
        Error::invalid(format!("{} may be a fraction or thousands.", excerpt(frequency)))
            .remedy("Write frequencies without a mark between thousands.")
    })?;
    if value == 0.0 {
        return Ok(None);
    }
    let has_own_unit = frequency.ends_with(char::is_alphabetic);
    let hz = value * if has_own_unit { 1.0 } else { columns.hz_per_unit };
    let (level_db, phase_radians) =
        level_and_phase(level, phase, columns).ok_or_else(|| not_a(level, "level"))?;
    Curve::from_points([(hz, level_db)]).map(|_| Some(Point { hz, level_db, phase_radians }))
}

/// Takes out the rows that say that they have no level, and returns a note of them.
fn drop_gaps(rows: &mut Vec<Line>, columns: &Columns, is_measurement: bool) -> Option<String> {
    let lacks = |row: &Line, test: fn(&str) -> bool| {
        let [frequency, level, _] = columns.pick(&cells_of(*row));
        number::frequency(frequency).is_some() && test(level)
    };
    let is_void: fn(&str) -> bool = |level| {
        let is_no_number = level.parse::<f64>().is_ok_and(|value| !value.is_finite());
        level.is_empty() || level == NO_LEVEL || is_no_value(level) || is_no_number
    };
    let are_few =
        ROWS_FOR_A_GAP * rows.iter().filter(|row| lacks(row, is_void)).count() <= rows.len();
    let is_gap = if is_measurement && are_few { is_void } else { |level: &str| level == NO_LEVEL };
    let gaps: Vec<Line> = rows.extract_if(.., |row| lacks(row, is_gap)).collect();
    let first = gaps.first()?.number;
    Some(format!("Rows without a level are left out: {}, from line {first} on.", gaps.len()))
}

/// A third column without a name may be anything; a phase changes its sign or turns far.
fn turns_like_phase(points: &[Point]) -> bool {
    let phases = points.iter().filter_map(|point| point.phase_radians);
    let (low, high) = phases.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    high - low > PI || (low < 0.0 && high - low > PI / 4.0)
}

/// A measurement's few rows without a level are left out, with a note.
pub(crate) fn parse(text: &Text, is_measurement: bool) -> Result<Table> {
    text.foreign().map_or(Ok(()), Err)?;
    let lines: Vec<Line> = text.lines().collect();
    let is_filter = |line: &Line| {
        let text = line.text.to_lowercase();
        text.starts_with("biquad1") || (text.starts_with("filter") && text.contains("fc"))
    };
    let extent = rows::extent(&lines).ok_or_else(|| {
        if lines.iter().any(is_filter) {
            return Error::invalid("It lists filters, not a curve.")
                .remedy("Filters go to import.");
        }
        Error::invalid("It has no rows of numbers.").remedy(ROW_FORM)
    })?;
    let above = &lines[..extent.start];
    // A heading may come again, as on each page of a printout.
    let repeats_heading = |row: &Line| above.last().is_some_and(|heading| heading.text == row.text);
    let rows = lines[extent].iter().map(|&line| content(line));
    let mut rows: Vec<Line> =
        rows.filter(|row| !row.text.is_empty() && !repeats_heading(row)).collect();
    let sample = rows::typical(&rows).unwrap_or(lines[0]);
    let columns = Columns::find(above, Delimiter::of(sample.text), &cells_of(sample))?;
    rows::check_unmistakable(&rows, &columns)?;
    let notes = [columns.note.clone(), drop_gaps(&mut rows, &columns, is_measurement)];
    let mut habits = Habits::default();
    for &row in &rows {
        let [frequency, level, _] = columns.pick(&cells_of(row));
        habits.learn(frequency, level);
    }
    let (mut read, mut first_fault) = (Vec::new(), None);
    for &row in &rows {
        match point(row, &columns, &habits) {
            Ok(point) => read.extend(point.map(|point| (row, point))),
            Err(fault) => _ = first_fault.get_or_insert(row.blame(fault)),
        }
    }
    stacked::check_is_one_curve(&read, &lines)?;
    first_fault.map_or(Ok(()), Err)?;
    let mut points: Vec<Point> = read.into_iter().map(|row| row.1).collect();
    if !columns.names_phase && !turns_like_phase(&points) {
        points.iter_mut().for_each(|point| point.phase_radians = None);
    }
    let words = above.iter().flat_map(|line| line.text.split(|c: char| !c.is_alphanumeric()));
    let heading =
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").to_lowercase();
    Ok(Table { heading, notes: notes.into_iter().flatten().collect(), ..Table::new(points)? })
}

/// Reads a table of frequency and level. Further columns, such as phase, are not used.
pub fn read_curve(path: &Path) -> Result<Curve> {
    named(path, || parse(&Text::read(path)?, false).map(|table| table.curve))
}
