//! Numbers that can be dragged, typed, or stepped with the arrow keys.

use super::row;
use crate::{theme, units};
use egui::{DragValue, Response, Ui};
use lineal_signal::Range;
use std::ops::RangeInclusive;

const FIELD_WIDTH: f32 = 84.0;
const SLIDER_WIDTH: f32 = 124.0;
/// A drag of this many points covers a linear range.
const DRAG_POINTS: f64 = 400.0;
const NARROWEST_RATIO: f64 = 1.1;

/// A number's unit, limits and precision.
#[derive(Clone, Debug)]
pub struct Quantity {
    unit: &'static str,
    limits: RangeInclusive<f64>,
    decimals: usize,
    logarithmic: bool,
}

impl Quantity {
    pub const FREQUENCY: Self = Self::new("Hz", 10.0..=24_000.0, 1).logarithmic();

    pub const fn new(unit: &'static str, limits: RangeInclusive<f64>, decimals: usize) -> Self {
        Self { unit, limits, decimals, logarithmic: false }
    }

    /// Dragged in proportion to its value.
    #[must_use]
    pub const fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    fn text(&self, value: f64) -> String {
        match self.unit {
            "Hz" => units::hertz(value),
            "Q" => format!("Q {}", units::fixed(value, self.decimals)),
            unit => units::amount(value, self.decimals, unit),
        }
    }
}

/// The field alone. It leaves a value beyond its limits as it is, until the user changes it.
pub fn field(ui: &mut Ui, value: &mut f64, quantity: &Quantity) -> Response {
    let span = quantity.limits.end() - quantity.limits.start();
    let step = 10f64.powi(-(quantity.decimals as i32));
    let speed = if quantity.logarithmic { (0.01 * *value).max(step) } else { span / DRAG_POINTS };
    let (exact, shown) = (*value, quantity.text(*value));
    let drag = DragValue::new(value)
        .range(quantity.limits.clone())
        .clamp_existing_to_range(false)
        .update_while_editing(false)
        .speed(speed)
        .max_decimals(quantity.decimals)
        .custom_formatter(|value, _| quantity.text(value))
        // Passing through a field with the Tab key must not round it.
        .custom_parser(move |text| if text == shown { Some(exact) } else { units::parse(text) });
    ui.add_sized([FIELD_WIDTH, theme::CONTROL_HEIGHT], drag)
}

/// A row with a number.
pub fn number(ui: &mut Ui, label: &str, tip: &str, value: &mut f64, quantity: Quantity) -> bool {
    row(ui, label, tip, |ui| {
        field(ui, value, &quantity).accessible_name(label).on_hover_text(tip).changed()
    })
}

/// A row with a count.
pub fn integer(
    ui: &mut Ui,
    label: &str,
    tip: &str,
    value: &mut usize,
    limits: RangeInclusive<usize>,
    unit: &'static str,
) -> bool {
    let mut real = *value as f64;
    let quantity = Quantity::new(unit, *limits.start() as f64..=*limits.end() as f64, 0);
    number(ui, label, tip, &mut real, quantity);
    std::mem::replace(value, real.round() as usize) != *value
}

/// A row with a number that Lineal chooses unless the user does. `usual` is where the user starts.
pub fn optional_number(
    ui: &mut Ui,
    label: &str,
    tip: &str,
    value: &mut Option<f64>,
    usual: f64,
    quantity: Quantity,
) -> bool {
    let before = *value;
    row(ui, label, tip, |ui| {
        if let Some(value) = value {
            field(ui, value, &quantity).accessible_name(label).on_hover_text(tip);
        }
        let auto = egui::Button::new("Auto").selected(value.is_none());
        if ui.add(auto).accessible_name(format!("{label}: Auto")).on_hover_text(tip).clicked() {
            *value = value.is_none().then_some(usual);
        }
    });
    *value != before
}

/// A row with two frequencies, which cannot cross.
pub fn range(ui: &mut Ui, label: &str, tip: &str, range: &mut Range) -> bool {
    let (least_hz, most_hz) = Quantity::FREQUENCY.limits.into_inner();
    let within =
        |low: f64, high: f64| Quantity { limits: low.min(high)..=high, ..Quantity::FREQUENCY };
    let upper = within(range.low_hz * NARROWEST_RATIO, most_hz.max(range.high_hz));
    let lower = within(least_hz, range.high_hz / NARROWEST_RATIO);
    row(ui, label, tip, |ui| {
        let size = egui::vec2(2.0 * FIELD_WIDTH + 4.0, theme::CONTROL_HEIGHT);
        let both = |ui: &mut Ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            let low = field(ui, &mut range.low_hz, &lower).accessible_name(format!("{label} from"));
            let high = field(ui, &mut range.high_hz, &upper).accessible_name(format!("{label} to"));
            low.on_hover_text(tip).changed() | high.on_hover_text(tip).changed()
        };
        ui.allocate_ui_with_layout(size, egui::Layout::left_to_right(egui::Align::Center), both)
            .inner
    })
}

/// A row with a slider and its number. A double click on the slider brings back `usual`.
pub fn slider(
    ui: &mut Ui,
    label: &str,
    tip: &str,
    value: &mut f64,
    usual: Option<f64>,
    quantity: Quantity,
) -> bool {
    let before = *value;
    row(ui, label, tip, |ui| {
        field(ui, value, &quantity).accessible_name(label).on_hover_text(tip);
        ui.spacing_mut().slider_width = (ui.available_width() - 8.0).min(SLIDER_WIDTH);
        let slider = egui::Slider::new(value, quantity.limits.clone())
            .show_value(false)
            .clamping(egui::SliderClamping::Edits)
            .max_decimals(quantity.decimals);
        let slider = ui.add(slider).accessible_name(format!("{label} slider")).on_hover_text(tip);
        let double = |input: &egui::InputState| {
            input.pointer.button_double_clicked(egui::PointerButton::Primary)
        };
        if let Some(usual) = usual.filter(|_| slider.hovered() && ui.input(double)) {
            *value = usual;
        }
    });
    *value != before
}
