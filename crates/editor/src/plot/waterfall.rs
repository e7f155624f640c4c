//! Curves one behind the other, from the earliest at the back to the latest at the front.

use super::Canvas;
use super::line::area;
use crate::{theme, units};
use egui::{Align2, Color32, Pos2, vec2};
use lineal_signal::Curve;

/// How far the back is from the front, as a share of the plot's height.
const DEPTH: f32 = 0.36;
const MOST_LABELS: usize = 4;

/// Each slice has its time in ms. The level axis is that of the front, and its foot is every slice's floor.
pub fn waterfall(canvas: &Canvas, slices: &[(f64, Curve)], colour: Color32) {
    let last = slices.len().saturating_sub(1).max(1);
    let label_every = last.div_ceil(MOST_LABELS - 1);
    let rise = |index: usize| DEPTH * canvas.rect.height() * (1.0 - index as f32 / last as f32);
    for (index, (_, slice)) in slices.iter().enumerate() {
        let place = |(hz, db): (f64, f64)| canvas.at(hz, db.max(canvas.y.low));
        let points: Vec<Pos2> = slice.points().map(|p| place(p) - vec2(0.0, rise(index))).collect();
        let age = index as f32 / last as f32;
        let fill = theme::WELL.lerp_to_gamma(colour, 0.3 - 0.22 * age);
        canvas.painter.add(area(&points, canvas.rect.bottom() - rise(index), fill));
        canvas.painter.line(points, (1.1, colour.gamma_multiply(1.0 - 0.45 * age)));
    }
    for (index, (ms, _)) in slices.iter().enumerate().step_by(label_every) {
        let place = canvas.rect.right_bottom() - vec2(4.0, rise(index) + 1.0);
        let text = units::amount(*ms, 0, "ms");
        canvas.painter.text(place, Align2::RIGHT_BOTTOM, text, theme::font(10.5), theme::TEXT);
    }
}
