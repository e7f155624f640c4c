//! The top line: the tabs, undo, the File menu and Bypass.

use crate::context::Context;
use crate::documents::Documents;
use crate::views::Tab;
use crate::{theme, widgets};
use egui::{Align, Align2, Button, Frame, Layout, Margin, Panel, Role, Sense, Ui, WidgetInfo};
use egui::{pos2, vec2};

const HEIGHT: f32 = 46.0;
/// In a narrower window the tabs move together.
const NARROW: f32 = 1000.0;

pub(super) fn header(
    ui: &mut Ui,
    cx: &mut Context,
    documents: &mut Documents,
    tab: &mut Tab,
    in_dialog: bool,
) {
    let frame = Frame::new().fill(theme::BACKGROUND).inner_margin(Margin::symmetric(14, 0));
    Panel::top("header").resizable(false).exact_size(HEIGHT).frame(frame).show(ui, |ui| {
        ui.horizontal_centered(|ui| {
            logo(ui);
            ui.add_enabled_ui(!in_dialog, |ui| {
                ui.spacing_mut().item_spacing.x = 0.0;
                (1..).zip(Tab::ALL).for_each(|(number, each)| tab_button(ui, number, each, tab));
            });
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let tip = "Hear the loudspeakers without the correction";
                widgets::alert_toggle(ui, "Bypass", tip, &mut cx.switches.controls.bypass);
                ui.add_enabled_ui(!in_dialog, |ui| {
                    super::menu::file_menu(ui, documents, cx);
                    history(ui, cx);
                });
                let name = egui::RichText::new(widgets::shortened(&cx.profile().name, 60));
                if ui.available_width() > 60.0 {
                    ui.add(egui::Label::new(name.color(theme::WEAK)).truncate());
                }
            });
        });
    });
}

/// A ripple that runs out into a straight line.
fn logo(ui: &mut Ui) {
    let (rect, _) = ui.allocate_exact_size(vec2(100.0, HEIGHT), Sense::hover());
    let ripple = |step: u8| {
        let x = f32::from(step);
        rect.left_center() + vec2(x, -9.0 * (0.62 * x).sin() * (1.0 - x / 19.0).max(0.0))
    };
    ui.painter().line((0..=26).map(ripple).collect(), egui::Stroke::new(2.0, theme::ACCENT));
    let place = rect.left_center() + vec2(33.0, 0.0);
    ui.painter().text(place, Align2::LEFT_CENTER, "Lineal", theme::strong_font(17.0), theme::TEXT);
}

fn tab_button(ui: &mut Ui, number: usize, tab: Tab, chosen: &mut Tab) {
    let (name, tip) = tab.describe();
    let text =
        ui.painter().layout_no_wrap(name.into(), theme::font(13.5), egui::Color32::PLACEHOLDER);
    let padding = if ui.ctx().content_rect().width() < NARROW { 17.0 } else { 24.0 };
    let (rect, response) =
        ui.allocate_exact_size(vec2(text.size().x + padding, HEIGHT), Sense::click());
    if response.clicked() {
        *chosen = tab;
    }
    let selected = *chosen == tab;
    response.widget_info(|| WidgetInfo::selected(Role::Tab, ui.is_enabled(), selected, name));
    let colour = if selected || response.hovered() { theme::TEXT } else { theme::WEAK };
    ui.painter().galley(rect.center() - 0.5 * text.size(), text, colour);
    if selected {
        let corner = pos2(rect.left() + 8.0, rect.bottom() - 4.0);
        let underline = egui::Rect::from_min_size(corner, vec2(rect.width() - 16.0, 3.0));
        ui.painter().rect_filled(underline, 1, theme::ACCENT);
    }
    widgets::focus_ring(ui, &response);
    response.on_hover_text(format!("{tip} (Ctrl+{number})"));
}

fn history(ui: &mut Ui, cx: &Context) {
    let mut step = |verb: &str, keys: &str, label: &Option<String>| {
        let button = ui.add_enabled(label.is_some(), Button::new(verb).frame_when_inactive(false));
        button
            .on_hover_text(format!("{verb}: {} ({keys})", label.as_deref().unwrap_or("")))
            .clicked()
    };
    if step("Redo", "Ctrl+Shift+Z", &cx.status.redo) {
        cx.session.redo();
    }
    if step("Undo", "Ctrl+Z", &cx.status.undo) {
        cx.session.undo();
    }
}
