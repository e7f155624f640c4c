//! A smooth target through a few points.
//!
//! A target is stored as a curve with straight lines between its points. A smooth one holds the
//! user's points, and between them further ones at fixed frequencies. The user's are therefore
//! found again in a profile, a preset or a text file, and nothing else has to be stored.

use lineal_signal::{Curve, Result};

const FILLERS_PER_OCTAVE: f64 = 12.0;
/// Keeps the fixed frequencies off the round ones that people type.
const FILLER_OFFSET: f64 = 0.37;
/// In steps between fixed frequencies. It allows for storage in single precision.
const TOLERANCE: f64 = 1e-4;

fn filler_index(hz: f64) -> f64 {
    FILLERS_PER_OCTAVE * (hz / 1000.0).log2() - FILLER_OFFSET
}

fn filler_hz(index: f64) -> f64 {
    1000.0 * ((index + FILLER_OFFSET) / FILLERS_PER_OCTAVE).exp2()
}

fn is_filler(hz: f64) -> bool {
    (filler_index(hz) - filler_index(hz).round()).abs() < TOLERANCE
}

/// The points that the user drags: all of them, unless `smooth` made the curve.
pub fn control_points(curve: &Curve) -> Vec<(f64, f64)> {
    let own: Vec<_> = curve.points().filter(|point| !is_filler(point.0)).collect();
    let is_smooth = |made: Curve| curve.points().all(|(hz, db)| (made.at(hz) - db).abs() < 0.01);
    let has_fillers = own.len() < curve.frequencies_hz().len();
    if has_fillers && !smooth(&own).is_ok_and(is_smooth) { curve.points().collect() } else { own }
}

/// The piecewise cubic Hermite curve over log frequency, which never overshoots its points
/// (Fritsch and Butland, 1984).
pub fn smooth(points: &[(f64, f64)]) -> Result<Curve> {
    let nudged = |&(hz, db): &(f64, f64)| (if is_filler(hz) { hz * 1.0001 } else { hz }, db);
    let corners = Curve::from_points(points.iter().map(nudged))?;
    let knots: Vec<_> = corners.points().map(|(hz, db)| (filler_index(hz), db)).collect();
    let chord = |n: usize| (knots[n + 1].1 - knots[n].1) / (knots[n + 1].0 - knots[n].0);
    let slope = |n: usize| match n {
        0 => chord(0),
        _ if n + 1 == knots.len() => chord(n - 1),
        _ if chord(n - 1) * chord(n) <= 0.0 => 0.0,
        _ => {
            let (before, after) = (knots[n].0 - knots[n - 1].0, knots[n + 1].0 - knots[n].0);
            let weights = (before + 2.0 * after, 2.0 * before + after);
            (weights.0 + weights.1) / (weights.0 / chord(n - 1) + weights.1 / chord(n))
        }
    };
    let mut all: Vec<_> = corners.points().collect();
    for (n, pair) in knots.windows(2).enumerate() {
        let ((start, start_db), (end, end_db)) = (pair[0], pair[1]);
        for index in start.ceil() as i32..=end.floor() as i32 {
            let (width, index) = (end - start, f64::from(index));
            let t = (index - start) / width;
            let bend = width * t * (1.0 - t) * ((1.0 - t) * slope(n) - t * slope(n + 1));
            all.push((
                filler_hz(index),
                start_db + (end_db - start_db) * t * t * (3.0 - 2.0 * t) + bend,
            ));
        }
    }
    Curve::from_points(all)
}

#[cfg(test)]
mod tests {
    use super::*;
    use lineal_signal::Range;

    const POINTS: [(f64, f64); 4] = [(20.0, 6.0), (100.0, 6.0), (400.0, 0.0), (20_000.0, -3.0)];

    #[test]
    fn it_passes_through_its_points_with_no_corner_and_no_overshoot() {
        let curve = smooth(&POINTS).unwrap();
        let bend_db = |curve: &Curve, hz: f64| {
            (curve.at(hz * 1.06) + curve.at(hz / 1.06) - 2.0 * curve.at(hz)).abs()
        };
        assert!(POINTS.iter().all(|&(hz, db)| (curve.at(hz) - db).abs() < 1e-9));
        assert!(curve.levels_db().is_sorted_by(|a, b| *a >= b - 1e-9));
        let cornered = Curve::from_points(POINTS).unwrap();
        assert!(bend_db(&curve, 100.0) < 0.25 * bend_db(&cornered, 100.0));
    }

    #[test]
    fn its_points_are_found_again_and_other_curves_keep_all_of_theirs() {
        assert_eq!(control_points(&smooth(&POINTS).unwrap()), POINTS);
        assert_eq!(control_points(&Curve::from_points(POINTS).unwrap()), POINTS);
        let grid_hz = Range::new(filler_hz(-12.0), filler_hz(12.0)).log_grid(24.0);
        let ripple = Curve::from_fn(&grid_hz, f64::sin);
        assert_eq!(control_points(&ripple).len(), grid_hz.len());
    }
}
