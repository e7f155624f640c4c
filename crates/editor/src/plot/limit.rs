//! A frequency that is dragged along a plot, such as an end of the corrected range.

use super::Canvas;
use crate::{theme, units};
use egui::{Align2, CursorIcon, Rect, Role, Sense, Ui, WidgetInfo, pos2, vec2};

/// Draws a line with a tab at its top, and returns where the user has dragged it.
pub fn limit(ui: &Ui, canvas: &Canvas, name: &str, tip: &str, hz: f64) -> Option<f64> {
    let id = ui.make_persistent_id(name);
    if !canvas.shows_frequency(hz) && !ui.ctx().is_being_dragged(id) {
        return None;
    }
    let x = canvas.rect.clamp(canvas.at(hz, canvas.y.high)).x;
    let tab = Rect::from_center_size(pos2(x, canvas.rect.top() + 9.0), vec2(7.0, 18.0));
    let response = ui.interact(tab.expand(5.0), id, Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, name));
    let lit = response.hovered() || response.dragged();
    let colour = if lit { theme::TEXT } else { theme::WEAK.gamma_multiply(0.7) };
    ui.painter().vline(x, canvas.rect.y_range(), (1.0, colour.gamma_multiply(0.5)));
    ui.painter().rect_filled(tab, 3, colour);
    if lit {
        let (side, gap) = match x > canvas.rect.center().x {
            true => (Align2::RIGHT_CENTER, -9.0),
            false => (Align2::LEFT_CENTER, 9.0),
        };
        let place = tab.center() + vec2(gap, 0.0);
        canvas.painter.text(place, side, units::hertz(hz), theme::font(11.5), colour);
    }
    let moved = response.interact_pointer_pos().filter(|_| response.drag_delta().x != 0.0);
    response.on_hover_and_drag_cursor(CursorIcon::ResizeHorizontal).on_hover_text(tip);
    moved.map(|pointer| canvas.values(pointer).0)
}
