//! The line for all day: the set-ups, Volume, Dim and Mono.

use crate::context::Context;
use crate::widgets::{self, Quantity};
use crate::{systems, theme, units};
use egui::{Align, Frame, Layout, Margin, Panel, RichText, Ui};
use lineal_realtime::Controls;
use lineal_worker::Command;

/// The most letters of all the set-ups' names that fit side by side, for each point of width.
const LETTERS_PER_POINT: f32 = 1.0 / 7.5;
const RIGHT_WIDTH: f32 = 470.0;
const VOLUME: Quantity = Quantity::new("dB", -60.0..=0.0, 1);

/// A newcomer's first screen does without it, unless one of its controls is in use.
fn is_needed(cx: &Context) -> bool {
    let Controls { volume_db, dim, mono, .. } = cx.switches.controls;
    let corrects = systems::corrects(cx.profile());
    corrects
        || cx.profile().setups.len() > 1
        || volume_db != 0.0
        || dim
        || mono
        || reminder(cx).is_some()
}

/// What is switched under Monitor, and would otherwise be forgotten.
fn reminder(cx: &Context) -> Option<String> {
    let controls = &cx.switches.controls;
    if controls.solo.contains(&true) {
        Some("Solo".into())
    } else if controls.mute.contains(&true) {
        Some("Mute".into())
    } else {
        let percent = units::amount(100.0 * f64::from(controls.strength), 0, "%");
        (controls.strength < 1.0).then(|| format!("Strength {percent}"))
    }
}

pub(super) fn monitor_bar(ui: &mut Ui, cx: &mut Context, always: bool) {
    if !always && !is_needed(cx) {
        return;
    }
    let frame = Frame::new().fill(theme::BACKGROUND).inner_margin(Margin::symmetric(14, 5));
    Panel::bottom("monitor").resizable(false).frame(frame).show(ui, |ui| {
        ui.horizontal(|ui| {
            setups(ui, cx);
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                levels(ui, &mut cx.switches.controls);
                if let Some(text) = reminder(cx) {
                    let text = RichText::new(format!("⚠ {text}")).small().color(theme::WARNING);
                    ui.label(text).on_hover_text("Change it under Monitor");
                }
            });
        });
    });
}

fn setups(ui: &mut Ui, cx: &mut Context) {
    ui.label(RichText::new("Set-up").color(theme::WEAK));
    let names: Vec<_> =
        cx.profile().setups.iter().map(|own| widgets::shortened(&own.name, 16)).collect();
    let options: Vec<_> =
        (0..).zip(&names).map(|(n, name)| (n, name.as_str(), "Plays this set-up")).collect();
    let letters: usize = names.iter().map(|name| name.chars().count() + 3).sum();
    let mut setup = cx.profile().active_setup;
    let switched = match letters as f32 <= LETTERS_PER_POINT * (ui.available_width() - RIGHT_WIDTH)
    {
        true => widgets::segmented(ui, &mut setup, &options),
        false => widgets::dropdown(ui, "Set-up", 150.0, &mut setup, &options),
    };
    if switched {
        cx.send(Command::SwitchSetup { setup });
    }
}

fn levels(ui: &mut Ui, controls: &mut Controls) {
    widgets::alert_toggle(ui, "Mono", "Left and right play their mean", &mut controls.mono);
    widgets::alert_toggle(ui, "Dim", "Turns the sound down by 20 dB", &mut controls.dim);
    let mut volume_db = f64::from(controls.volume_db);
    let tip = "Turns every output down, ahead of the predistortion";
    ui.allocate_ui([270.0, theme::CONTROL_HEIGHT].into(), |ui| {
        // A double click must not jump to full level.
        if widgets::slider(ui, "Volume", tip, &mut volume_db, None, VOLUME) {
            controls.volume_db = volume_db as f32;
        }
    });
}
