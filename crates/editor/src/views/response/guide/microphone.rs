//! The second step: is the microphone arriving, and how to route it if not.

use crate::context::Context;
use crate::documents;
use crate::host::Place;
use crate::widgets::{self, Tone};
use egui::Ui;

const CLIPPING: f32 = 0.98;

const ROUTES: [(&str, &str); 6] = [
    ("REAPER", "Give this track four channels, and send the microphone's track to 3/4."),
    ("Ableton Live", "Unfold the device, and choose the microphone's track under Sidechain."),
    (
        "Cubase",
        "Activate side-chaining in the plugin's window, and add the microphone's track as its source.",
    ),
    ("Bitwig", "Choose the microphone's track as the device's sidechain input."),
    ("Ardour", "Add a sidechain under Pin Connections, and connect the microphone's input."),
    ("No sidechain", "Put Lineal on the microphone's own track, and set Microphone to Main input."),
];

/// A real microphone is never exactly silent.
pub(super) fn is_arriving(cx: &Context) -> bool {
    !cx.observed.stalled && cx.status.readings.microphone_peak > 0.0
}

pub(super) fn step(ui: &mut Ui, cx: &mut Context) {
    cx.host.devices_ui(ui);
    let (tone, text) = verdict(cx);
    widgets::banner(ui, tone, text);
    ui.horizontal(|ui| {
        let peak = if cx.observed.stalled { 0.0 } else { cx.status.readings.microphone_peak };
        widgets::level_meter(ui, "Microphone level", ui.available_width() - 66.0, peak);
    });
    source(ui, cx);
    calibration(ui, cx);
    if cx.host.place() == Place::Plugin {
        widgets::fold(ui, "Routing in your host", |ui| {
            for (host, route) in ROUTES {
                ui.label(host);
                widgets::hint(ui, route);
            }
        });
    }
}

fn verdict(cx: &Context) -> (Tone, &'static str) {
    let in_plugin = cx.host.place() == Place::Plugin;
    if cx.observed.stalled && in_plugin {
        (
            Tone::Warning,
            "The host is not running audio through Lineal. Switch the plugin on; some hosts need playback or input monitoring too.",
        )
    } else if cx.observed.stalled {
        (
            Tone::Warning,
            "No audio is running. Choose an output and a microphone above, or the virtual room.",
        )
    } else if cx.host.place() == Place::VirtualRoom {
        (Tone::Good, "This room is simulated, and makes no sound. Its microphone moves by itself.")
    } else if cx.status.readings.microphone_peak > CLIPPING {
        (Tone::Danger, "The microphone's input is clipping. Turn its gain down.")
    } else if is_arriving(cx) {
        (Tone::Good, "A signal is arriving. Clap once: the meter should jump.")
    } else if !in_plugin {
        (
            Tone::Warning,
            "The microphone is silent. Choose its input above, switch its phantom power on, and let the system give Lineal access to it.",
        )
    } else if cx.switches.microphone_on_input {
        (
            Tone::Warning,
            "Nothing arrives at the first input. Choose the microphone as this track's input, and switch monitoring on.",
        )
    } else {
        (
            Tone::Warning,
            "Nothing arrives at the sidechain. Send a track with the microphone to it, and keep that track out of the mix, or it will howl.",
        )
    }
}

pub fn source(ui: &mut Ui, cx: &mut Context) {
    if cx.host.place() == Place::Plugin {
        let sources = [
            (false, "Sidechain", "Music goes on passing through Lineal"),
            (
                true,
                "Main input",
                "For hosts with no sidechain. The input is kept from the output, so it cannot howl",
            ),
        ];
        let on_input = &mut cx.switches.microphone_on_input;
        widgets::choice(ui, "Microphone", "Where the microphone arrives", on_input, &sources);
    }
}

pub fn calibration(ui: &mut Ui, cx: &mut Context) {
    let tip = "The file that came with your microphone. It is optional, and applies to earlier positions too";
    widgets::row(ui, "Calibration", tip, |ui| {
        let name = cx
            .profile()
            .measurements
            .calibration
            .as_ref()
            .map(|own| widgets::shortened(&own.name, 18));
        if name.is_some() && widgets::remove_button(ui, "Remove the calibration").clicked() {
            cx.send(lineal_worker::Command::SetCalibration(None));
        }
        if widgets::button(ui, name.as_deref().unwrap_or("Load…"), tip).clicked() {
            documents::open_calibration(cx);
        }
    });
}
