//! Plots with a legend that hides and shows curves, and a readout under the pointer.

mod axis;
mod canvas;
pub mod handle;
mod limit;
mod line;
mod waterfall;
mod zoom;

pub use axis::Axis;
pub use canvas::Canvas;
pub use limit::limit;
pub use line::Line;
pub use waterfall::waterfall;
pub use zoom::Zoom;

use crate::{theme, widgets};
use egui::{Align, Color32, Id, Layout, Rect, RichText, Role, Sense, Ui, UiBuilder, WidgetInfo};
use egui::{pos2, vec2};

const LEAST_HEIGHT: f32 = 110.0;
const LEGEND_ROW: f32 = 18.0;

#[must_use]
pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    lines: Vec<Line>,
    focus: Option<(f64, f64)>,
}

impl Plot {
    /// The title must differ from those of the view's other plots.
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, lines: Vec::new(), focus: None }
    }

    /// Later lines are drawn over earlier ones.
    pub fn line(self, line: Line) -> Self {
        self.lines([line])
    }

    pub fn lines(mut self, lines: impl IntoIterator<Item = Line>) -> Self {
        self.lines.extend(lines);
        self
    }

    /// Dims what lies to the left of `from` and to the right of `to`.
    pub fn focus(self, from: f64, to: f64) -> Self {
        Self { focus: Some((from, to)), ..self }
    }

    /// As wide as the room there is. `height` includes the title and the labels.
    pub fn show(self, ui: &mut Ui, height: f32) -> Canvas {
        let size = vec2(ui.available_width(), height.max(LEAST_HEIGHT));
        let (whole, _) = ui.allocate_exact_size(size, Sense::hover());
        ui.painter().rect_filled(whole, theme::RADIUS + 2, theme::WELL);
        let id = ui.make_persistent_id(&self.title);
        let top = self.legend(ui, id, whole.shrink2(vec2(12.0, 8.0)));
        let corner = whole.max - vec2(14.0, 24.0);
        let rect = Rect::from_min_max(
            pos2(whole.left() + canvas::LEFT_MARGIN, (top + 10.0).min(corner.y - 20.0)),
            corner,
        );
        let response = ui.interact(rect, id, Sense::CLICK | Sense::DRAG);
        response
            .widget_info(|| WidgetInfo::labeled(Role::Image, true, format!("{} plot", self.title)));
        let canvas = Canvas { rect, response, painter: ui.painter_at(rect), x: self.x, y: self.y };
        canvas.draw_grid(ui.painter());
        let shown: Vec<&Line> =
            self.lines.iter().filter(|line| !is_hidden(ui, id, &line.name)).collect();
        shown.iter().for_each(|line| line.draw(&canvas));
        if let Some((from, to)) = self.focus {
            let [left, right] = [from, to].map(|x| canvas.at(x, canvas.y.low).x);
            for outside in [rect.with_max_x(left), rect.with_min_x(right)] {
                if outside.is_positive() {
                    canvas.painter.rect_filled(outside, 0, theme::WELL.gamma_multiply(0.55));
                }
            }
        }
        canvas.draw_readout(&shown);
        canvas
    }

    /// Returns where it ends.
    fn legend(&self, ui: &mut Ui, id: Id, room: Rect) -> f32 {
        let layout = Layout::left_to_right(Align::Center).with_main_wrap(true);
        let room = room.with_max_y(room.top() + LEGEND_ROW);
        let mut ui =
            ui.new_child(UiBuilder::new().id_salt(&self.title).max_rect(room).layout(layout));
        ui.spacing_mut().item_spacing = vec2(4.0, 0.0);
        ui.label(RichText::new(&self.title).font(theme::strong_font(13.0)));
        ui.add_space(8.0);
        for (index, line) in self.lines.iter().enumerate() {
            if !line.name.is_empty() && self.lines[..index].iter().all(|l| l.name != line.name) {
                legend_entry(&mut ui, id, line);
            }
        }
        ui.min_rect().bottom()
    }
}

impl Canvas {
    /// False once the user has hidden the line of this name.
    pub fn shows(&self, ui: &Ui, name: &str) -> bool {
        !is_hidden(ui, self.response.id, name)
    }
}

fn is_hidden(ui: &Ui, plot: Id, name: &str) -> bool {
    ui.data(|data| data.get_temp(plot.with(name))).unwrap_or(false)
}

fn legend_entry(ui: &mut Ui, plot: Id, line: &Line) {
    let hidden = is_hidden(ui, plot, &line.name);
    let name = widgets::shortened(&line.name, 28);
    let text = ui.painter().layout_no_wrap(name, theme::font(11.5), Color32::PLACEHOLDER);
    let (rect, response) =
        ui.allocate_exact_size(vec2(text.size().x + 30.0, LEGEND_ROW), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, !hidden, &line.name));
    let mut painter = ui.painter().clone();
    painter.multiply_opacity(if hidden { 0.35 } else { 1.0 });
    line.sample(&painter, [4.0, 20.0].map(|x| rect.left_center() + vec2(x, 0.0)));
    let colour = if response.hovered() { theme::TEXT } else { theme::WEAK };
    painter.galley(rect.left_center() + vec2(25.0, -0.5 * text.size().y), text, colour);
    widgets::focus_ring(ui, &response);
    if response.on_hover_text(if hidden { "Show this curve" } else { "Hide this curve" }).clicked()
    {
        ui.data_mut(|data| data.insert_temp(plot.with(&line.name), !hidden));
    }
}
