//! Finds a second curve in a table, which would otherwise be averaged with the first.

use super::Point;
use crate::text::{Line, excerpt};
use lineal_signal::{Curve, Error, Result};

/// Without a heading between them, shorter runs are only rows out of order.
const SHORTEST_RUN: usize = 8;
/// Curves that agree this well are one curve pasted twice.
const SAME_DB: f64 = 0.05;

type Rows<'a> = [(Line<'a>, Point)];

/// Whether two runs cover much the same frequencies with other levels.
fn compete(earlier: &Rows, later: &Rows) -> bool {
    let (short, long) =
        if later.len() < earlier.len() { (later, earlier) } else { (earlier, later) };
    let Ok(curve) = Curve::from_points(long.iter().map(|row| (row.1.hz, row.1.level_db))) else {
        return false;
    };
    let shared = short.iter().map(|row| row.1).filter(|point| curve.range().contains(point.hz));
    let gaps_db: Vec<f64> =
        shared.map(|point| (point.level_db - curve.at(point.hz)).abs()).collect();
    2 * gaps_db.len() > short.len() && gaps_db.iter().any(|&gap_db| gap_db > SAME_DB)
}

/// `lines` are all of the file's.
pub(super) fn check_is_one_curve(rows: &Rows, lines: &[Line]) -> Result<()> {
    let two_curves = |line: Line, cause: String| {
        Err(line.blame(Error::invalid(cause).remedy("Save each in a file of its own.")))
    };
    let rising = rows.windows(2).filter(|pair| pair[1].1.hz > pair[0].1.hz).count();
    let rises = rising >= rows.windows(2).filter(|pair| pair[1].1.hz < pair[0].1.hz).count();
    let runs: Vec<_> =
        rows.chunk_by(|a, b| a.1.hz == b.1.hz || (b.1.hz > a.1.hz) == rises).collect();
    for pair in runs.windows(2) {
        let (last, first) = (pair[0][pair[0].len() - 1].0, pair[1][0].0);
        let next = lines[lines.partition_point(|line| line.number <= last.number)];
        let shortest = if next.number < first.number { 2 } else { SHORTEST_RUN };
        if pair.iter().all(|run| run.len() >= shortest) && compete(pair[0], pair[1]) {
            return two_curves(next, format!("A second curve starts at {}.", excerpt(next.text)));
        }
    }
    let by_frequency: Vec<_> = rows.chunk_by(|a, b| a.1.hz == b.1.hz).collect();
    let differs = |rows: &&Rows| rows.iter().any(|row| row.1.level_db != rows[0].1.level_db);
    if by_frequency.len() >= SHORTEST_RUN
        && by_frequency.iter().all(|rows| rows.len() > 1)
        && by_frequency.iter().any(differs)
    {
        return two_curves(rows[1].0, "Each frequency has the levels of several curves.".into());
    }
    Ok(())
}
