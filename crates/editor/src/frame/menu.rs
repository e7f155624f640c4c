//! The File menu.

use crate::context::Context;
use crate::documents::{self, Documents, exchange, export};
use egui::{Button, Ui};
use lineal_formats::ExportFormat;

type Item = (&'static str, &'static str, fn(&mut Documents, &mut Context));

const PROFILE: [Item; 4] = [
    ("Open profile…", "Measurements, settings and correction (Ctrl+O)", |own, cx| {
        own.profile.open(cx)
    }),
    ("Save profile", "To the file that it came from (Ctrl+S)", |own, cx| own.profile.save(cx)),
    ("Save profile as…", "To another file (Ctrl+Shift+S)", |own, cx| own.profile.save_as(cx)),
    ("Recover a measurement…", "A copy is kept of each finished measurement", |own, cx| {
        own.profile.recover(cx)
    }),
];
const OPEN: [Item; 5] = [
    ("Preset…", "A target, a method and its limits", |_, cx| documents::open_preset(cx)),
    ("Target…", "A text file of frequencies and levels", |_, cx| documents::open_target(cx)),
    ("Microphone calibration…", "It applies to earlier positions too", |_, cx| {
        documents::open_calibration(cx)
    }),
    ("Measurements…", "A REW project, impulse responses, or responses as text", |own, cx| {
        own.imports.choose_files(cx)
    }),
    (
        "Filters…",
        "Equalizer APO, CamillaDSP, REW or miniDSP text, or an FIR filter as audio",
        |_, cx| exchange::import_filters(cx),
    ),
];
const SAVE: [Item; 2] = [
    ("Preset…", "The target, the method and its limits", |_, cx| documents::save_preset(cx)),
    ("Target…", "As a text file of frequencies and levels", |_, cx| documents::save_target(cx)),
];
const CALIBRATION: Item =
    ("Microphone calibration…", "As a text file", |_, cx| documents::save_calibration(cx));
const REPORT: Item =
    ("Report…", "Plots, bands and figures as one HTML page", |_, cx| exchange::report(cx));
const START_OVER: Item =
    ("Start over", "Clears the measurements and the correction; it can be undone", |own, cx| {
        own.profile.start_over(cx)
    });

fn items(ui: &mut Ui, own: &mut Documents, cx: &mut Context, items: &[Item]) {
    ui.spacing_mut().item_spacing.y = 2.0;
    ui.spacing_mut().button_padding.x = 8.0;
    for (text, tip, action) in items {
        if ui.button(*text).on_hover_text(*tip).clicked() {
            action(own, cx);
        }
    }
}

pub(super) fn file_menu(ui: &mut Ui, own: &mut Documents, cx: &mut Context) {
    ui.menu_button("File", |ui| {
        items(ui, own, cx, &PROFILE);
        ui.separator();
        ui.menu_button("Import", |ui| items(ui, own, cx, &OPEN));
        ui.menu_button("Export", |ui| exports(ui, own, cx));
        ui.separator();
        items(ui, own, cx, &[START_OVER]);
    });
}

fn exports(ui: &mut Ui, own: &mut Documents, cx: &mut Context) {
    items(ui, own, cx, &SAVE);
    ui.add_enabled_ui(cx.profile().measurements.calibration.is_some(), |ui| {
        items(ui, own, cx, &[CALIBRATION])
    });
    let usable = !cx.profile().rig.outputs.is_empty();
    ui.add_enabled_ui(usable, |ui| items(ui, own, cx, &[REPORT]));
    ui.separator();
    for format in ExportFormat::ALL {
        let item = ui.add_enabled(usable, Button::new(format!("{}…", format.title())));
        if item.on_disabled_hover_text("There is no correction yet").clicked() {
            export::export(cx, format);
        }
    }
}
