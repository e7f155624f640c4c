//! Curves one behind the other, from the earliest at the back to the latest at the front.

use super::Canvas;
use super::line::area;
use crate::{theme, units};
use egui::{Align2, Color32, Pos2, pos2, vec2};
use lineal_signal::Curve;

/// Each slice is cut off at this level. The plot's room below it is the depth that the slices come forward into.
const FLOOR_DB: f64 = -40.0;
const MOST_LABELS: usize = 4;

/// Each slice has its time in ms. The level axis is that of the first, and must reach below `FLOOR_DB`.
pub fn waterfall(canvas: &Canvas, slices: &[(f64, Curve)], colour: Color32) {
    let last = slices.len().saturating_sub(1).max(1);
    let label_every = last.div_ceil(MOST_LABELS - 1);
    let floor = canvas.at(canvas.x.low, FLOOR_DB).y;
    let drop = |index: usize| (canvas.rect.bottom() - floor) * index as f32 / last as f32;
    for (index, (_, slice)) in slices.iter().enumerate() {
        let place = |(hz, db): (f64, f64)| canvas.at(hz, db.max(FLOOR_DB));
        let points: Vec<Pos2> = slice.points().map(|p| place(p) + vec2(0.0, drop(index))).collect();
        let age = index as f32 / last as f32;
        let fill = theme::WELL.lerp_to_gamma(colour, 0.3 - 0.22 * age);
        canvas.painter.add(area(&points, floor + drop(index), fill));
        canvas.painter.line(points, (1.1, colour.gamma_multiply(1.0 - 0.45 * age)));
    }
    for (index, (ms, _)) in slices.iter().enumerate().step_by(label_every) {
        let place = pos2(canvas.rect.right() - 4.0, floor + drop(index) - 1.0);
        let text = units::amount(*ms, 0, "ms");
        canvas.painter.text(place, Align2::RIGHT_BOTTOM, text, theme::font(10.5), theme::TEXT);
    }
}
