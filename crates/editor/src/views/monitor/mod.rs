//! The Monitor tab: set-ups, mute and solo, headphones, and the listening level.

mod headphones;
mod level;

use crate::context::Context;
use crate::host::Place;
use crate::widgets::{self, Quantity};
use crate::{systems, theme};
use egui::{Label, ScrollArea, Ui};
use lineal_profile::MAX_SETUPS;
use lineal_worker::Command;

const OUTPUT_WIDTH: f32 = 250.0;

#[derive(Default)]
pub struct MonitorView {
    headphones: headphones::NewHeadphones,
    level: level::LevelCard,
}

impl MonitorView {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::sidebar(ui, |ui| {
            active_setup(ui, cx);
            ui.separator();
            ui.add_enabled_ui(cx.profile().setups.len() < MAX_SETUPS, |ui| {
                new_setups(ui, cx);
                widgets::fold(ui, "Headphones", |ui| self.headphones.controls(ui, cx));
            });
        });
        widgets::content(ui, |ui| {
            ScrollArea::vertical().show(ui, |ui| {
                widgets::card(ui, |ui| outputs(ui, cx));
                if cx.profile().is_headphones() {
                    widgets::card(ui, |ui| headphones::simulation(ui, cx));
                } else {
                    widgets::card(ui, |ui| self.level.ui(ui, cx));
                }
            });
        });
    }
}

fn active_setup(ui: &mut Ui, cx: &mut Context) {
    widgets::heading(ui, "This set-up");
    cx.edit_part(
        "Name a set-up",
        |profile| &mut profile.setup_mut().name,
        |name| {
            widgets::name_row(ui, "Name", "Shown on its button below", name);
        },
    );
    let (setup, mut level_db) = (cx.profile().setup(), cx.profile().setup().level_db);
    let tip = "Turns this set-up down against the others";
    if widgets::number(ui, "Level", tip, &mut level_db, Quantity::new("dB", -60.0..=0.0, 1)) {
        cx.edit("Change a set-up's level", |profile| {
            let own = profile.setup_mut();
            own.reference_db_spl = own.reference_db_spl.map(|db| db + level_db - own.level_db);
            own.level_db = level_db;
        });
    }
    if let Some(db) = setup.reference_db_spl {
        widgets::hint(ui, format!("Its reference level is {db:.1} dB SPL, with Volume at 0 dB."));
    }
    let mut percent = 100.0 * f64::from(cx.switches.controls.strength);
    let (tip, share) = (
        "How much of the correction is heard, in every set-up",
        Quantity::new("%", 0.0..=100.0, 0),
    );
    if widgets::slider(ui, "Strength", tip, &mut percent, Some(100.0), share) {
        cx.switches.controls.strength = (percent / 100.0) as f32;
    }
    let tip = "The outputs and their measurements stay. It can be undone";
    if cx.profile().setups.len() > 1 && widgets::button(ui, "Remove this set-up", tip).clicked() {
        cx.send(Command::RemoveSetup { setup: cx.profile().active_setup });
    }
}

fn new_setups(ui: &mut Ui, cx: &mut Context) {
    widgets::heading(ui, "Add a set-up");
    if widgets::button(
        ui,
        "A copy of this one",
        "For another target or taste on the same loudspeakers",
    )
    .clicked()
    {
        cx.send(Command::AddSetup { name: format!("Set-up {}", cx.profile().setups.len() + 1) });
    }
    let host_channels = cx.status.format.map_or(0, |format| format.channels.outputs);
    let tip = match cx.host.place() {
        Place::Plugin => "On the next two outputs, which Lineal's track must have",
        _ => "On the next two outputs. Choose enough loudspeakers in the guide's second step",
    };
    let pair = |ui: &mut Ui| widgets::button(ui, "Another pair of loudspeakers", tip);
    if ui
        .add_enabled_ui(systems::has_room_for_pair(cx.profile(), host_channels), pair)
        .inner
        .clicked()
    {
        cx.edit("Add a set-up", systems::add_pair);
    }
}

fn outputs(ui: &mut Ui, cx: &mut Context) {
    widgets::heading(ui, "Mute and solo");
    let (profile, controls) = (cx.profile(), cx.switches.controls);
    let is_silent = |channel| profile.rig.outputs.len() > 1 && profile.feed(channel).is_none();
    let is_shown = |&(channel, _): &(usize, String)| {
        !is_silent(channel) || controls.mute[channel] || controls.solo[channel]
    };
    let shown: Vec<_> = cx
        .channel_names()
        .into_iter()
        .take(controls.mute.len())
        .enumerate()
        .filter(is_shown)
        .collect();
    let per_row = ((ui.available_width() / OUTPUT_WIDTH) as usize).max(1);
    let controls = &mut cx.switches.controls;
    for row in shown.chunks(per_row) {
        ui.horizontal(|ui| {
            for (channel, name) in row {
                for (verb, on) in
                    [("Mute", &mut controls.mute[*channel]), ("Solo", &mut controls.solo[*channel])]
                {
                    let action = format!("{verb} {name}");
                    widgets::alert_toggle(ui, verb, &action, on).accessible_name(&action);
                }
                let size = [OUTPUT_WIDTH - 130.0, theme::CONTROL_HEIGHT].into();
                ui.allocate_ui_with_layout(size, *ui.layout(), |ui| {
                    ui.set_min_size(size);
                    ui.add(Label::new(name).truncate());
                });
            }
        });
    }
}
