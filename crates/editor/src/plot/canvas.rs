//! The area inside a plot's axes.

use super::{Axis, Line};
use crate::theme;
use egui::{Align2, Color32, Painter, Pos2, Rect, Response, Stroke, pos2, vec2};
use lineal_signal::Range;

const POINTS_PER_X_LABEL: f32 = 56.0;
const POINTS_PER_Y_LABEL: f32 = 24.0;
pub(super) const LEFT_MARGIN: f32 = 50.0;
/// How far beyond the axes a line is followed, in their lengths.
const OVERSHOOT: f64 = 3.0;

/// For drawing more on a plot, and for making it interactive.
pub struct Canvas {
    pub rect: Rect,
    pub response: Response,
    /// Clipped to `rect`.
    pub painter: Painter,
    pub x: Axis,
    pub y: Axis,
}

impl Canvas {
    pub fn at(&self, x: f64, y: f64) -> Pos2 {
        let share =
            |axis: &Axis, value| axis.share(value).clamp(-OVERSHOOT, 1.0 + OVERSHOOT) as f32;
        self.rect.lerp_inside(vec2(share(&self.x, x), 1.0 - share(&self.y, y)))
    }

    /// The values at a place on the screen, or at the nearest place inside the axes.
    pub fn values(&self, place: Pos2) -> (f64, f64) {
        let share = (self.rect.clamp(place) - self.rect.min) / self.rect.size();
        (self.x.value(share.x.into()), self.y.value((1.0 - share.y).into()))
    }

    /// False for what a zoom has left out. What lies beyond the audible range counts as at its edge.
    pub fn shows_frequency(&self, hz: f64) -> bool {
        let share = self.x.share(hz.clamp(Range::AUDIBLE.low_hz, Range::AUDIBLE.high_hz));
        (-1e-9..=1.0 + 1e-9).contains(&share)
    }

    /// `outside` may draw in the margins. Each axis's last label has its unit.
    pub(super) fn draw_grid(&self, outside: &Painter) {
        let (rect, font) = (self.rect, theme::font(10.5));
        let stroke = |alpha| Stroke::new(1.0, Color32::from_white_alpha(alpha));
        let snapped = |place| outside.round_to_pixel_center(place);
        let unit = self.x.unit();
        let corner = rect.right_bottom() + vec2(6.0, 5.0);
        let mut taken = Rect::NOTHING;
        for tick in self.x.ticks((rect.width() / POINTS_PER_X_LABEL).into()).into_iter().rev() {
            let x = self.at(tick.value, self.y.low).x;
            outside.vline(
                snapped(x),
                rect.y_range(),
                stroke(if tick.label.is_some() { 16 } else { 7 }),
            );
            let Some(label) = tick.label else { continue };
            let label = if taken.is_positive() { label } else { with_unit(&label, unit) };
            let text = outside.layout_no_wrap(label, font.clone(), theme::WEAK);
            let left = (x - 0.5 * text.size().x).min(corner.x - text.size().x);
            let place = Rect::from_min_size(pos2(left, corner.y), text.size());
            if !place.expand(2.0).intersects(taken) {
                outside.galley(place.min, text, theme::WEAK);
                taken = place;
            }
        }
        let ticks = self.y.ticks((rect.height() / POINTS_PER_Y_LABEL).into());
        for (index, tick) in ticks.into_iter().rev().enumerate() {
            let y = self.at(self.x.low, tick.value).y;
            outside.hline(
                rect.x_range(),
                snapped(y),
                stroke(if tick.value == 0.0 { 40 } else { 16 }),
            );
            let label = tick.label.unwrap_or_default();
            let label = if index == 0 { with_unit(&label, self.y.unit()) } else { label };
            let text = outside.layout_no_wrap(label.trim_end().into(), font.clone(), theme::WEAK);
            // A long unit reaches into the plot.
            let left = rect.left() - (text.size().x + 7.0).min(LEFT_MARGIN - 4.0);
            outside.galley(pos2(left, y - 0.5 * text.size().y), text, theme::WEAK);
        }
    }

    /// A line under the pointer, with each curve's value there.
    pub(super) fn draw_readout(&self, lines: &[&Line]) {
        let Some(pointer) = self.response.hover_pos() else { return };
        let (x, _) = self.values(pointer);
        let mut rows = vec![(self.x.text(x), theme::TEXT)];
        self.painter.vline(pointer.x, self.rect.y_range(), (1.0, Color32::from_white_alpha(50)));
        for line in lines.iter().filter(|line| line.in_readout && !line.name.is_empty()).take(10) {
            let Some(y) = line.at(x) else { continue };
            self.painter.circle_filled(self.at(x, y), 3.0, line.colour);
            rows.push((format!("{}  {}", line.name, self.y.text(y)), line.colour));
        }
        let layout = |(text, colour)| self.painter.layout_no_wrap(text, theme::font(11.5), colour);
        let rows: Vec<_> = rows.into_iter().map(layout).collect();
        let width = rows.iter().map(|row| row.size().x).fold(0.0, f32::max);
        let size = vec2(width, 16.0 * rows.len() as f32);
        let side = if pointer.x > self.rect.center().x {
            Align2::LEFT_BOTTOM
        } else {
            Align2::RIGHT_BOTTOM
        };
        let place = side.align_size_within_rect(size, self.rect.shrink(14.0));
        self.painter.rect_filled(
            place.expand(7.0),
            theme::RADIUS,
            theme::CARD.gamma_multiply(0.92),
        );
        for (index, row) in rows.into_iter().enumerate() {
            self.painter.galley(place.min + vec2(0.0, 16.0 * index as f32), row, theme::TEXT);
        }
    }
}

/// "20k" and "Hz" make "20 kHz".
fn with_unit(label: &str, unit: &str) -> String {
    match label.strip_suffix('k') {
        Some(thousands) => format!("{thousands} k{unit}"),
        None => format!("{label} {unit}"),
    }
}
