//! The parts that every view is made of. Each control takes a tooltip, and each number a unit.

mod choices;
mod displays;
mod layout;
mod numbers;

pub use choices::{
    alert_toggle, button, choice, dropdown, name_row, picker, primary, remove_button, segmented,
    switch, text_field, toggle,
};
pub use displays::{METER_FLOOR_DB, Tone, banner, figures, level_meter, meter, table};
pub use layout::{
    card, content, dialog, empty_state, fold, heading, hint, row, shortened, sidebar, toolbar,
};
pub use numbers::{Quantity, field, integer, number, optional_number, range, slider};

/// Custom widgets show the keyboard's focus as egui's own do.
pub(crate) fn focus_ring(ui: &egui::Ui, response: &egui::Response) {
    if response.has_focus() {
        let stroke = egui::Stroke::new(1.0, crate::theme::TEXT);
        ui.painter().rect_stroke(
            response.rect,
            crate::theme::RADIUS,
            stroke,
            egui::StrokeKind::Inside,
        );
    }
}
