//! The Live tab: measuring and tuning with the programme.

mod programme;

use crate::context::Context;
use crate::widgets;
use egui::Ui;

#[derive(Default)]
pub struct LiveView {
    programme: programme::ProgrammePage,
}

impl LiveView {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::sidebar(ui, |ui| programme::controls(ui, cx));
        widgets::content(ui, |ui| self.programme.content(ui, cx));
    }
}
