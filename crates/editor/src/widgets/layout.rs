//! Where things go: a view is a `sidebar` of controls and its `content`.

use crate::theme;
use egui::{Align, CentralPanel, CollapsingHeader, Frame, Label, Layout, Margin, Panel};
use egui::{RichText, ScrollArea, Ui, vec2};

const SIDEBAR_WIDTH: f32 = 300.0;
const DIALOG_WIDTH: f32 = 820.0;

/// The column at the left. It scrolls when it must.
pub fn sidebar<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let panel = Panel::left("sidebar").resizable(false).exact_size(SIDEBAR_WIDTH);
    let scrolled = |ui: &mut Ui| {
        let padded = |ui: &mut Ui| Frame::new().inner_margin(14).show(ui, contents).inner;
        ScrollArea::vertical().auto_shrink(false).show(ui, padded).inner
    };
    panel.frame(Frame::new().fill(theme::PANEL)).show(ui, scrolled).inner
}

/// All the room that is left. Call it last.
pub fn content<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let frame = Frame::new().fill(theme::BACKGROUND).inner_margin(12);
    CentralPanel::no_frame().frame(frame).show(ui, contents).inner
}

/// One line of controls, some at each end. Those at the right are added from the right.
pub fn toolbar(ui: &mut Ui, left: impl FnOnce(&mut Ui), right: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        left(ui);
        ui.with_layout(Layout::right_to_left(Align::Center), right);
    });
}

pub fn card<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let frame = Frame::new().fill(theme::CARD).corner_radius(theme::RADIUS + 2).inner_margin(12);
    let wide = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        contents(ui)
    };
    frame.show(ui, wide).inner
}

/// A section that starts folded away.
pub fn fold(ui: &mut Ui, title: &str, contents: impl FnOnce(&mut Ui)) {
    let title = RichText::new(title).font(theme::strong_font(13.0));
    CollapsingHeader::new(title).show_unindented(ui, |ui| {
        Frame::new().inner_margin(Margin { bottom: 8, ..Margin::ZERO }).show(ui, contents);
    });
}

pub fn heading(ui: &mut Ui, text: &str) {
    ui.label(RichText::new(text).font(theme::strong_font(14.0)));
}

/// A quiet sentence of explanation.
pub fn hint(ui: &mut Ui, text: impl Into<String>) {
    ui.add(Label::new(RichText::new(text).size(12.0).color(theme::WEAK)).wrap());
}

/// A label at the left, and at the right the controls that it names, added from the right.
pub fn row<R>(ui: &mut Ui, label: &str, tip: &str, controls: impl FnOnce(&mut Ui) -> R) -> R {
    let size = vec2(ui.available_width(), theme::CONTROL_HEIGHT);
    let line = |ui: &mut Ui| {
        let name = ui.label(RichText::new(label).color(theme::WEAK)).on_hover_text(tip);
        let at_right = Layout::right_to_left(Align::Center);
        ui.with_layout(at_right, |ui| ui.label_inputs_by(name.id, controls)).inner
    };
    ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), line).inner
}

/// Fills the room of a plot that has nothing to show yet, and says how to get something.
pub fn empty_state(ui: &mut Ui, title: &str, advice: &str) {
    let (rect, _) = ui.allocate_exact_size(ui.available_size(), egui::Sense::hover());
    ui.painter().rect_filled(rect, theme::RADIUS + 2, theme::WELL);
    let middle = egui::Rect::from_center_size(rect.center(), vec2(rect.width().min(400.0), 90.0));
    let builder = egui::UiBuilder::new().max_rect(middle).layout(Layout::top_down(Align::Center));
    let mut ui = ui.new_child(builder);
    ui.heading(title);
    ui.label(RichText::new(advice).color(theme::WEAK));
}

/// For names that users choose, where there is only so much room.
pub fn shortened(text: &str, most_letters: usize) -> String {
    let letters = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    if text.chars().count() <= most_letters {
        return letters.collect();
    }
    letters.take(most_letters - 1).chain(['…']).collect()
}

/// A card that takes the place of a view.
pub fn dialog(ui: &mut Ui, title: &str, contents: impl FnOnce(&mut Ui)) {
    content(ui, |ui| {
        let side = (0.5 * (ui.available_width() - DIALOG_WIDTH)).max(0.0);
        let room = ui.max_rect().shrink2(vec2(side, 0.0));
        ui.scope_builder(egui::UiBuilder::new().max_rect(room), |ui| {
            card(ui, |ui| {
                ui.heading(title);
                contents(ui);
            });
        });
    });
}
