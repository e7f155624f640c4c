//! The first step: which loudspeakers there are.

use crate::context::Context;
use crate::host::Place;
use crate::systems::{SURROUND, System};
use crate::widgets::{self, Tone};
use crate::{subwoofers, units};
use egui::Ui;
use lineal_profile::{Inputs, MAX_CHANNELS, Role};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Stereo(usize),
    Surround,
    Pa,
}

const KINDS: [(Option<Kind>, &str, &str); 5] = [
    (Some(Kind::Stereo(0)), "Stereo", "A pair of loudspeakers"),
    (Some(Kind::Stereo(1)), "2.1", "A pair, and a subwoofer on an output of its own"),
    (Some(Kind::Stereo(2)), "2.2", "A pair, and two subwoofers on outputs of their own"),
    (Some(Kind::Surround), "Surround", "Quad, 5.1, 7.1 or 7.1.4"),
    (Some(Kind::Pa), "A PA", "Mains with subwoofers, fills and delays"),
];

#[derive(Default)]
pub struct Equipment {
    /// A PA of mains and subwoofers is the same rig as 2.1 or 2.2, but has more to choose.
    wants_pa: bool,
}

fn present(cx: &Context) -> Option<System> {
    System::of(cx.profile(), cx.status.format.map(|format| format.channels.outputs))
}

impl Equipment {
    fn kind(&self, system: System) -> Kind {
        match system {
            System { inputs, .. } if SURROUND.contains(&inputs) => Kind::Surround,
            _ if system == System::stereo(system.subwoofers.min(2)) && !self.wants_pa => {
                Kind::Stereo(system.subwoofers)
            }
            _ => Kind::Pa,
        }
    }

    pub fn summary(&self, cx: &Context) -> String {
        let kind = present(cx).map(|system| self.kind(system));
        match KINDS.iter().find(|option| option.0 == kind) {
            _ if kind == Some(Kind::Surround) => cx.profile().rig.inputs.to_string(),
            Some(option) => option.1.into(),
            None => units::counted(cx.profile().played_channels().len(), "output"),
        }
    }

    pub fn step(&mut self, ui: &mut Ui, cx: &mut Context) {
        // Any choice would take their crossover away, and play them as whole loudspeakers.
        if subwoofers::count(cx, Role::Way) > 0 {
            widgets::hint(
                ui,
                "These loudspeakers have their crossover in Lineal. Change them under System.",
            );
            return missing_outputs(ui, cx);
        }
        // Any choice would move a second pair to the first outputs.
        let played = cx.profile().played_channels();
        if played.first().is_some_and(|&first| first > 0) {
            let names = cx.channel_names();
            let played: Vec<_> = played.iter().filter_map(|&n| names.get(n).cloned()).collect();
            let text =
                format!("This set-up plays {}. Change that under System.", played.join(", "));
            widgets::hint(ui, text);
            return missing_outputs(ui, cx);
        }
        let before = present(cx);
        let (mut system, mut kind) = (before, before.map(|system| self.kind(system)));
        if widgets::segmented(ui, &mut kind, &KINDS[..3])
            | widgets::segmented(ui, &mut kind, &KINDS[3..])
        {
            self.wants_pa = kind == Some(Kind::Pa);
            system = kind.map(|kind| match kind {
                Kind::Stereo(subwoofers) => System::stereo(subwoofers),
                Kind::Surround => System { inputs: Inputs::Surround51, ..System::stereo(1) },
                Kind::Pa => {
                    before.filter(|own| own.inputs == Inputs::Stereo).unwrap_or(System::stereo(1))
                }
            });
        }
        match (&mut system, kind) {
            (Some(system), Some(Kind::Surround)) => surround(ui, system),
            (Some(system), Some(Kind::Pa)) => pa(ui, system),
            (Some(_), _) => {}
            (None, _) => widgets::hint(
                ui,
                "These outputs are arranged under System. A choice here replaces that.",
            ),
        }
        if let Some(system) = system.filter(|_| system != before) {
            cx.send(system.command(cx.profile()));
        }
        missing_outputs(ui, cx);
        widgets::hint(ui, "A tweeter on its own amplifier? Protect it under System first.");
    }
}

fn count(ui: &mut Ui, label: &str, tip: &str, count: &mut usize, least: usize, spare: usize) {
    let names: Vec<_> = (least..=(*count + spare).min(8)).map(|n| (n, n.to_string())).collect();
    let options: Vec<_> = names.iter().map(|(n, name)| (*n, name.as_str(), "")).collect();
    widgets::choice(ui, label, tip, count, &options);
}

fn spare_outputs(system: System) -> usize {
    MAX_CHANNELS.saturating_sub(system.outputs().len())
}

fn surround(ui: &mut Ui, system: &mut System) {
    let names = SURROUND.map(|inputs| inputs.to_string());
    let options: Vec<_> =
        SURROUND.iter().zip(&names).map(|(&own, name)| (own, name.as_str(), "")).collect();
    if widgets::choice(ui, "Layout", "The channels of the mix", &mut system.inputs, &options) {
        system.subwoofers = system.subwoofers.min(4);
    }
    let (tip, spare) = ("They play the LFE, and the bass of every channel", spare_outputs(*system));
    count(ui, "Subwoofers", tip, &mut system.subwoofers, 0, spare);
}

fn pa(ui: &mut Ui, system: &mut System) {
    let mains = [(Inputs::Stereo, "Left and right", ""), (Inputs::Mono, "Mono", "")];
    widgets::choice(ui, "Mains", "What the desk sends", &mut system.inputs, &mains);
    let spare = spare_outputs(*system);
    count(ui, "Subwoofers", "Outputs that feed subwoofers", &mut system.subwoofers, 0, spare);
    count(ui, "Fills", "Outputs for seats that the mains miss", &mut system.fills, 0, spare);
    count(
        ui,
        "Delays",
        "Outputs for loudspeakers far into the audience",
        &mut system.delays,
        0,
        spare,
    );
}

fn missing_outputs(ui: &mut Ui, cx: &Context) {
    let needed = cx.profile().played_channels().last().map_or(0, |last| last + 1);
    let Some(there) =
        cx.status.format.map(|format| format.channels.outputs).filter(|&there| there < needed)
    else {
        return;
    };
    let remedy = match cx.host.place() {
        Place::Plugin => "Give Lineal's track more output channels in your host.",
        _ => "Choose more output channels in the next step.",
    };
    widgets::banner(
        ui,
        Tone::Warning,
        format!("This needs {needed} outputs, and Lineal has {there}. {remedy}"),
    );
}
