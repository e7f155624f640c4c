//! Every setting of measuring and tuning, in sections that start folded.

mod measuring;
mod tuning;

use super::curves::Plotted;
use crate::context::Context;
use crate::host::Place;
use crate::widgets::{self, Tone};
use egui::Ui;
use lineal_worker::Command;

pub fn settings(ui: &mut Ui, cx: &mut Context, plotted: Option<&Plotted>) {
    if cx.profile().is_headphones() {
        widgets::fold(ui, "Profile", |ui| profile(ui, cx));
        return widgets::fold(ui, "Host", |ui| host(ui, cx));
    }
    super::tuning::choices(ui, cx);
    super::tuning::button(ui, cx);
    widgets::fold(ui, "Limits of the correction", |ui| {
        cx.edit_part(
            "Change the limits",
            |p| &mut p.setup_mut().settings.tune,
            |own| tuning::limits(ui, own),
        );
        let tip = "Tune again whenever the target, a limit or the positions change";
        let mut automatic = cx.status.auto_retune;
        if widgets::switch(ui, "Retune on change", tip, &mut automatic) {
            cx.send(Command::SetAutoRetune(automatic));
        }
    });
    widgets::fold(ui, "Bands", |ui| {
        cx.edit_part(
            "Change the band limits",
            |p| &mut p.setup_mut().settings.tune,
            |own| tuning::bands(ui, own),
        );
    });
    widgets::fold(ui, "Test signal", |ui| measuring::settings(ui, cx));
    widgets::fold(ui, "Profile", |ui| profile(ui, cx));
    widgets::fold(ui, "Host", |ui| host(ui, cx));
    widgets::hint(
        ui,
        "Reshaping and crosstalk are under Time, and delays and crossovers under System.",
    );
    super::tuning::tone_errors(ui, cx, plotted);
}

fn profile(ui: &mut Ui, cx: &mut Context) {
    cx.edit_part(
        "Name the profile",
        |p| &mut p.name,
        |own| {
            widgets::name_row(ui, "Name", "Shown in reports, and offered as the file's name", own)
        },
    );
    cx.edit_part(
        "Write notes",
        |p| &mut p.notes,
        |notes| {
            let field = egui::TextEdit::multiline(notes).hint_text("Notes").desired_rows(3);
            ui.add(field.desired_width(f32::INFINITY)).accessible_name("Notes");
        },
    );
    super::guide::calibration(ui, cx);
}

fn host(ui: &mut Ui, cx: &mut Context) {
    super::guide::source(ui, cx);
    let tip = "Bypass is as loud as the correction, so that the comparison is fair";
    widgets::switch(ui, "Match loudness in Bypass", tip, &mut cx.switches.controls.match_loudness);
    if cx.host.place() == Place::Plugin {
        let tip = "Off, an offline render passes through Lineal untouched";
        widgets::switch(ui, "Correct bounces", tip, &mut cx.switches.active_in_bounce);
        if cx.switches.active_in_bounce {
            widgets::banner(
                ui,
                Tone::Warning,
                "Your room's correction will be printed into what you render.",
            );
        }
    }
    widgets::row(ui, "Zoom", "The size of everything in this window (Ctrl and + or −)", |ui| {
        let mut zoom = ui.ctx().zoom_factor();
        let zooms = [
            (0.8, "80 %", ""),
            (1.0, "100 %", ""),
            (1.25, "125 %", ""),
            (1.5, "150 %", ""),
            (2.0, "200 %", ""),
        ];
        if widgets::dropdown(ui, "Zoom", 84.0, &mut zoom, &zooms) {
            ui.ctx().set_zoom_factor(zoom);
        }
    });
    widgets::hint(ui, concat!("Lineal ", env!("CARGO_PKG_VERSION")));
}
