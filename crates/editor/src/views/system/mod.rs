//! The System tab: the outputs with their protection, and how they are made one system.

mod filters;
mod output;
mod protection;
mod results;

use crate::background::{Derived, Same};
use crate::context::Context;
use crate::{routes, subwoofers, widgets};
use egui::{ScrollArea, Ui};
use lineal_profile::{Profile, Role};
use lineal_system::SystemReport;
use lineal_worker::Command;

#[derive(Clone, Copy, Default, PartialEq)]
enum Page {
    #[default]
    Outputs,
    Alignment,
    Seats,
}

#[derive(Default)]
pub struct SystemView {
    page: Page,
    output: output::OutputPage,
    report: Derived<Same<Profile>, SystemReport>,
}

impl SystemView {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        let pages = [
            (Page::Outputs, "Outputs", "What each output drives, and its protection"),
            (Page::Alignment, "Alignment", "Distances, levels and the crossover"),
            (Page::Seats, "Even bass", "Several subwoofers as one source, at every seat"),
        ];
        let pages = &pages[..if subwoofers::count(cx, Role::Subwoofer) > 1 { 3 } else { 2 }];
        if pages.iter().all(|page| page.0 != self.page) {
            self.page = Page::Outputs;
        }
        widgets::sidebar(ui, |ui| {
            widgets::segmented(ui, &mut self.page, pages);
            match self.page {
                Page::Outputs => self.output.controls(ui, cx),
                Page::Alignment => alignment_controls(ui, cx),
                Page::Seats => seat_controls(ui, cx),
            }
        });
        widgets::content(ui, |ui| self.content(ui, cx));
    }

    fn content(&mut self, ui: &mut Ui, cx: &mut Context) {
        if self.page == Page::Outputs {
            let height = ui.available_height();
            ScrollArea::vertical().show(ui, |ui| {
                let is_filtered = self.output.has_plot(cx);
                routes::diagram(ui, cx, if is_filtered { 0.5 * height } else { height });
                if is_filtered {
                    self.output.plot(ui, cx, 0.5 * height - ui.spacing().item_spacing.y);
                }
            });
            return;
        }
        let profile = cx.profile().clone();
        match self.report.get(ui, Same(profile.clone()), move || SystemReport::of(&profile)) {
            _ if cx.seat_count() == 0 => widgets::empty_state(
                ui,
                "Nothing is measured yet",
                "Follow the guide under Response first.",
            ),
            None => widgets::empty_state(ui, "Analysing", ""),
            Some(Err(why)) => {
                widgets::empty_state(ui, "There is nothing to show", &why.to_string())
            }
            Some(Ok(report)) if self.page == Page::Alignment => results::alignment(ui, cx, report),
            Some(Ok(report)) => results::seats(ui, cx, report),
        }
    }
}

fn alignment_controls(ui: &mut Ui, cx: &mut Context) {
    widgets::hint(
        ui,
        "Tuning aligns the loudspeakers at the first seat, and subwoofers for the best sum at all of them.",
    );
    subwoofers::settings(ui, cx);
    ui.add_enabled_ui(cx.seat_count() > 0, |ui| {
        let tip = "Sets delays, levels, polarities and the crossover, and keeps the correction";
        cx.job_button(ui, "Align", tip, Command::Align);
    });
    if cx.output().is_some() {
        widgets::fold(ui, "By hand", |ui| {
            cx.loudspeaker_picker(ui);
            filters::alignment(ui, cx, cx.channel);
        });
    }
}

fn seat_controls(ui: &mut Ui, cx: &mut Context) {
    let text = "Each subwoofer gets its own delay, level and filters, so that together they sound \
                alike at every seat. The more output they may give up, the more even the bass.";
    widgets::hint(ui, text);
    subwoofers::evenness(ui, cx);
    ui.add_enabled_ui(cx.seat_count() > 0, |ui| {
        cx.job_button(
            ui,
            "Tune",
            "Designs the subwoofers together, and tunes the whole system",
            Command::Tune,
        );
    });
}
