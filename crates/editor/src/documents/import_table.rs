//! Measurements from several files, each assigned to a loudspeaker and a seat before they are taken.

use crate::context::Context;
use crate::files::Slot;
use crate::widgets::{self, Tone};
use crate::{theme, units};
use egui::{Align, Checkbox, Frame, Grid, Label, Layout, Panel, RichText, ScrollArea, Ui};
use lineal_profile::MAX_POSITIONS;
use lineal_worker::Command;
use lineal_worker::jobs::import::{Assignment, guess_assignments};

const KINDS: &[&str] = &["mdat", "wav", "flac", "aif", "aiff", "txt", "csv", "frd"];

#[derive(Default)]
pub struct ImportTable {
    /// Filled by the thread that has read the files.
    rows: Slot<Vec<Assignment>>,
}

impl ImportTable {
    pub fn choose_files(&mut self, cx: &mut Context) {
        let (rows, session) = (self.rows.clone(), cx.session.clone());
        cx.files.open_several("Import measurements", KINDS, move |paths| {
            rows.set(guess_assignments(&session.profile(), paths)?);
            Ok(String::new())
        });
    }

    pub fn is_open(&self) -> bool {
        self.rows.with(|rows| !rows.is_empty())
    }

    /// Takes the place of the view.
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        self.rows.with(|rows| {
            widgets::dialog(ui, "Which is which?", |ui| {
                widgets::hint(
                    ui,
                    "Guessed from the names; sums, single drivers and loudspeakers that you lack are unticked. The first seat is where the image is centred.",
                );
                let foot = Panel::bottom("import").resizable(false).show_separator_line(false);
                foot.frame(Frame::new()).show(ui, |ui| buttons(ui, cx, rows));
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| table(ui, cx, rows));
            });
        });
    }
}

fn table(ui: &mut Ui, cx: &Context, rows: &mut [Assignment]) {
    let mut names = cx.channel_names();
    // A rig that nobody has described gets its outputs' names and roles from the import.
    if cx.profile().rig.outputs.is_empty() {
        (1..).zip(&mut names).for_each(|(number, name)| *name = format!("Output {number}"));
    }
    let most_outputs = rows.iter().map(|row| row.output + 1).max().unwrap_or(0);
    names.extend((names.len()..most_outputs).map(|channel| format!("Output {}", channel + 1)));
    let outputs: Vec<_> = (0..).zip(&names).map(|(n, name)| (n, name.as_str(), "")).collect();
    let seats: Vec<_> = (1..=MAX_POSITIONS.min(cx.seat_count() + rows.len()))
        .map(|n| format!("Seat {n}"))
        .collect();
    let seats: Vec<_> = (0..).zip(&seats).map(|(n, name)| (n, name.as_str(), "")).collect();
    Grid::new("assignments").spacing([14.0, 5.0]).striped(true).show(ui, |ui| {
        for heading in ["Measurement", "Loudspeaker", "Seat", "Calibrated", ""] {
            ui.label(RichText::new(heading).color(theme::WEAK));
        }
        ui.end_row();
        for assignment in rows {
            let taken = &mut !assignment.skipped;
            let name = widgets::shortened(&assignment.name, 40);
            let id = (assignment.path.clone(), assignment.index);
            ui.checkbox(taken, &name).on_hover_text(assignment.path.display().to_string());
            assignment.skipped = !*taken;
            let mut cell = |column: u8, contents: &mut dyn FnMut(&mut Ui)| {
                ui.push_id((&id, column), |ui| ui.add_enabled_ui(*taken, contents));
            };
            cell(0, &mut |ui| _ = widgets::dropdown(ui, &format!("Loudspeaker of {name}"), 140.0, &mut assignment.output, &outputs));
            cell(1, &mut |ui| _ = widgets::dropdown(ui, &format!("Seat of {name}"), 90.0, &mut assignment.seat, &seats));
            cell(2, &mut |ui| {
                let tip = "Another program, such as REW, has taken the microphone out. No calibration is subtracted";
                let calibrated = ui.add(Checkbox::without_text(&mut assignment.calibrated));
                calibrated.accessible_name(format!("{name} is calibrated")).on_hover_text(tip);
            });
            let replaced = cx.profile().seats(assignment.output).get(assignment.seat).filter(|_| *taken);
            let note = replaced.map_or(String::new(), |old| format!("replaces {}", widgets::shortened(&old.name, 14)));
            ui.add(Label::new(RichText::new(note).small().color(theme::WARNING)));
            ui.end_row();
        }
    });
}

fn buttons(ui: &mut Ui, cx: &mut Context, rows: &mut Vec<Assignment>) {
    let taken: Vec<_> = rows.iter().filter(|row| !row.skipped).cloned().collect();
    let place = |own: &Assignment| (own.output, own.seat);
    let clash = (0..taken.len()).find_map(|n| {
        Some((taken[..n].iter().find(|own| place(own) == place(&taken[n]))?, &taken[n]))
    });
    ui.add_space(8.0);
    if let Some((first, second)) = clash {
        let text =
            format!("{} and {} have the same loudspeaker and seat.", first.name, second.name);
        widgets::banner(ui, Tone::Warning, text);
    }
    let ready = clash.is_none() && !taken.is_empty() && !cx.is_busy();
    let size = [ui.available_width(), 32.0].into();
    ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
        let text = format!("Import {}", units::counted(taken.len(), "measurement"));
        let import = |ui: &mut Ui| {
            ui.allocate_ui([200.0, 32.0].into(), |ui| {
                widgets::primary(ui, &text, "It can be undone")
            })
            .inner
        };
        let imported = ui.add_enabled_ui(ready, import).inner.clicked();
        let cancelled = ui.add_sized([84.0, 32.0], egui::Button::new("Cancel")).clicked();
        let mut all = rows.iter().all(|row| !row.skipped);
        if ui
            .with_layout(Layout::left_to_right(Align::Center), |ui| ui.checkbox(&mut all, "All"))
            .inner
            .changed()
        {
            rows.iter_mut().for_each(|row| row.skipped = !all);
        }
        if imported {
            cx.send(Command::ImportMeasurements(taken.clone()));
        }
        if imported || cancelled {
            rows.clear();
        }
    });
}
