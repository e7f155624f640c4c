//! Buttons, switches and choices. An option is a value, its name and its tooltip.

use super::{focus_ring, row, shortened};
use crate::theme;
use egui::{Button, ComboBox, Response, RichText, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};

const CHOICE_WIDTH: f32 = 150.0;

/// The one thing to do next: as wide as its column.
pub fn primary(ui: &mut Ui, text: &str, tip: &str) -> Response {
    // Dark letters on a faded colour could not be read.
    let (fill, ink) =
        if ui.is_enabled() { (theme::ACCENT, theme::WELL) } else { (theme::CONTROL, theme::TEXT) };
    let text = RichText::new(text).font(theme::strong_font(13.0)).color(ink);
    let filled = |ui: &mut Ui| {
        let widgets = &mut ui.visuals_mut().widgets;
        let lit = theme::ACCENT.lerp_to_gamma(egui::Color32::WHITE, 0.25);
        widgets.inactive.weak_bg_fill = fill;
        (widgets.hovered.weak_bg_fill, widgets.active.weak_bg_fill) = (lit, lit);
        ui.add_sized([ui.available_width(), 32.0], Button::new(text))
    };
    ui.scope(filled).inner.on_hover_text(tip)
}

/// A plain button: as wide as its column, or in a row as wide as its text.
pub fn button(ui: &mut Ui, text: &str, tip: &str) -> Response {
    let response = if ui.layout().is_vertical() {
        ui.add_sized([ui.available_width(), theme::CONTROL_HEIGHT + 2.0], Button::new(text))
    } else {
        ui.button(text)
    };
    response.on_hover_text(tip).on_disabled_hover_text(tip)
}

/// A small cross. `action` is its name and its tooltip.
pub fn remove_button(ui: &mut Ui, action: &str) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(22.0, 22.0), Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, ui.is_enabled(), action));
    let stroke = Stroke::new(1.4, if response.hovered() { theme::TEXT } else { theme::WEAK });
    for arm in [vec2(4.0, 4.0), vec2(4.0, -4.0)] {
        ui.painter().line_segment([rect.center() - arm, rect.center() + arm], stroke);
    }
    focus_ring(ui, &response);
    response.on_hover_text(action)
}

/// A button that stays down.
pub fn toggle(ui: &mut Ui, text: &str, tip: &str, on: &mut bool) -> bool {
    let clicked = ui.add(Button::new(text).selected(*on)).on_hover_text(tip).clicked();
    *on ^= clicked;
    clicked
}

/// A row with a sliding switch.
pub fn switch(ui: &mut Ui, label: &str, tip: &str, on: &mut bool) -> bool {
    row(ui, label, tip, |ui| {
        let (rect, response) = ui.allocate_exact_size(vec2(36.0, 20.0), Sense::click());
        *on ^= response.clicked();
        response.widget_info(|| WidgetInfo::selected(Role::CheckBox, ui.is_enabled(), *on, label));
        let slid = ui.ctx().animate_bool_responsive(response.id, *on);
        let track = theme::CONTROL.lerp_to_gamma(theme::ACCENT, slid);
        ui.painter().rect_filled(rect.shrink(1.0), 9, track);
        let x = egui::lerp(rect.left() + 10.0..=rect.right() - 10.0, slid);
        ui.painter().circle_filled(pos2(x, rect.center().y), 7.0, theme::TEXT);
        focus_ring(ui, &response);
        response.on_hover_text(tip).clicked()
    })
}

/// A few options side by side: as wide as its column, or in a row as wide as their names.
pub fn segmented<T: Copy + PartialEq>(
    ui: &mut Ui,
    value: &mut T,
    options: &[(T, &str, &str)],
) -> bool {
    let (before, last) = (*value, options.len().saturating_sub(1));
    let width = (ui.available_width() - last as f32) / options.len() as f32;
    let width = ui.layout().is_vertical().then_some(width.floor());
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 1.0;
        if width.is_some() {
            ui.spacing_mut().button_padding.x = 2.0;
        }
        let mut order: Vec<_> = options.iter().enumerate().collect();
        if ui.layout().prefer_right_to_left() {
            order.reverse();
        }
        for (index, &(option, name, tip)) in order {
            let [west, east] = [0, last].map(|end| if index == end { theme::RADIUS } else { 0 });
            let corners = egui::CornerRadius { nw: west, sw: west, ne: east, se: east };
            let button = Button::new(name).selected(option == before).corner_radius(corners);
            let response = match width {
                Some(width) => ui.add_sized([width, theme::CONTROL_HEIGHT], button.truncate()),
                None => ui.add(button),
            };
            if response.on_hover_text(tip).clicked() {
                *value = option;
            }
        }
    });
    *value != before
}

/// A list that drops down, with no label of its own. A value that is no option shows as "Custom".
pub fn dropdown<T: Clone + PartialEq>(
    ui: &mut Ui,
    name: &str,
    width: f32,
    value: &mut T,
    options: &[(T, &str, &str)],
) -> bool {
    list(ui, name, name, width, value, options)
}

/// The tooltip is the chosen option's own, or else `usual_tip`.
fn list<T: Clone + PartialEq>(
    ui: &mut Ui,
    name: &str,
    usual_tip: &str,
    width: f32,
    value: &mut T,
    options: &[(T, &str, &str)],
) -> bool {
    let chosen = options.iter().find(|option| option.0 == *value);
    let (shown, tip) = chosen.map_or(("Custom", ""), |option| (option.1, option.2));
    let mut picked = None;
    let items = |ui: &mut Ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        for (option, name, tip) in options {
            let mut item = ui.selectable_label(option == value, *name);
            if !tip.is_empty() {
                item = item.on_hover_text(*tip);
            }
            if item.clicked() {
                picked = Some(option.clone());
                ui.close();
            }
        }
    };
    let combo = ComboBox::from_id_salt(name).width(width).selected_text(shown).truncate();
    let size = vec2(width, theme::CONTROL_HEIGHT);
    let response = ui.allocate_ui(size, |ui| combo.show_ui(ui, items).response).inner;
    response.accessible_name(name).on_hover_text(if tip.is_empty() { usual_tip } else { tip });
    picked.is_some_and(|picked| std::mem::replace(value, picked) != *value)
}

/// A row with a list that drops down.
pub fn choice<T: Clone + PartialEq>(
    ui: &mut Ui,
    label: &str,
    tip: &str,
    value: &mut T,
    options: &[(T, &str, &str)],
) -> bool {
    row(ui, label, tip, |ui| {
        list(ui, label, tip, CHOICE_WIDTH.min(ui.available_width()), value, options)
    })
}

pub fn text_field(text: &mut String, width: f32) -> egui::TextEdit<'_> {
    egui::TextEdit::singleline(text).desired_width(width).margin(egui::Margin::symmetric(8, 5))
}

/// Chooses what a view shows: side by side where the names are few and short, and nothing for one.
pub fn picker<T: Copy + PartialEq>(
    ui: &mut Ui,
    name: &str,
    value: &mut T,
    options: &[(T, String)],
) -> bool {
    let names: Vec<_> = options.iter().map(|option| shortened(&option.1, 18)).collect();
    let tip = format!("{name} that is shown");
    let options: Vec<_> = options.iter().zip(&names).map(|(o, n)| (o.0, &**n, &*tip)).collect();
    match (options.len(), names.concat().len()) {
        (0 | 1, _) => false,
        (2..=3, ..=20) => segmented(ui, value, &options),
        _ => dropdown(ui, name, 156.0, value, &options),
    }
}

/// A toggle that takes a warning's colour while it is on, for what must not be left on unnoticed.
pub fn alert_toggle(ui: &mut Ui, text: &str, tip: &str, on: &mut bool) -> Response {
    let lit = |ui: &mut Ui| {
        let selection = &mut ui.visuals_mut().selection;
        (selection.bg_fill, selection.stroke.color) = (theme::WARNING, theme::WELL);
        ui.add(Button::new(text).selected(*on))
    };
    let response = ui.scope(lit).inner.on_hover_text(tip);
    *on ^= response.clicked();
    response
}

/// A row with a name to type.
pub fn name_row(ui: &mut Ui, label: &str, tip: &str, name: &mut String) {
    row(ui, label, tip, |ui| {
        let field = ui.add(text_field(name, CHOICE_WIDTH).char_limit(200));
        field.accessible_name(label).on_hover_text(tip);
    });
}
