//! One output of the rig: what it drives, and what protects that.

use super::protection;
use crate::background::Derived;
use crate::context::Context;
use crate::{systems, widgets};
use egui::Ui;
use lineal_profile::{Inputs, MAX_CHANNELS, Output, OutputId, Profile, Protection, Role};
use lineal_signal::Curve;

const ROLES: [(Role, &str); 6] = [
    (Role::Main, "Plays one input"),
    (Role::Subwoofer, "Takes over from the mains below the crossover"),
    (Role::Fill, "Covers seats that the mains miss"),
    (Role::Delay, "Stands far into the audience, and waits for the mains"),
    (Role::Way, "One driver of a loudspeaker whose crossover is in Lineal. Protect it first"),
    (Role::Headphones, "One side of a pair of headphones"),
];

#[derive(Default)]
pub struct OutputPage {
    channel: usize,
    /// The output whose protection can be changed. A slip of the mouse must not change another's.
    unlocked: Option<OutputId>,
    /// The frame in which the page was last drawn. Leaving it locks the protection again.
    drawn_in: u64,
    level: Derived<Protection, Curve>,
}

fn rewire(profile: &mut Profile) {
    profile.wire(&Vec::from_iter(profile.setup().feeds.keys().copied()));
}

impl OutputPage {
    fn shown<'a>(&self, cx: &Context<'a>) -> Option<&'a Output> {
        cx.profile().rig.outputs.get(self.channel)
    }

    pub fn controls(&mut self, ui: &mut Ui, cx: &mut Context) {
        let host_channels = cx.status.format.map_or(2, |format| format.channels.outputs);
        let frame = ui.ctx().cumulative_frame_nr();
        if std::mem::replace(&mut self.drawn_in, frame) + 1 < frame {
            self.unlocked = None;
        }
        let rig = &cx.profile().rig;
        if rig.inputs == Inputs::EachChannel {
            widgets::hint(ui, "Every channel is treated alike so far.");
            let tip = "So that each can have its own name, protection and correction";
            if widgets::button(ui, "Give each channel an output", tip).clicked() {
                cx.edit("Add outputs", |profile| systems::describe(profile, host_channels));
            }
        }
        self.channel = self.channel.min(rig.outputs.len().saturating_sub(1));
        let Some(output) = self.shown(cx) else { return };
        if rig.inputs != Inputs::EachChannel {
            let names = (1..)
                .zip(&rig.outputs)
                .map(|(n, own)| format!("{n}  {}", widgets::shortened(&own.name, 16)));
            let names: Vec<_> = names.collect();
            let options: Vec<_> =
                (0..).zip(&names).map(|(n, name)| (n, name.as_str(), "")).collect();
            if widgets::choice(ui, "Output", "The host's channel", &mut self.channel, &options) {
                self.unlocked = None;
                return ui.ctx().request_repaint();
            }
            self.description(ui, cx, output);
        }
        self.protection(ui, cx, output);
        if rig.inputs != Inputs::EachChannel {
            widgets::fold(ui, "Inputs and outputs", |ui| self.rig(ui, cx));
        }
    }

    fn description(&self, ui: &mut Ui, cx: &mut Context, output: &Output) {
        let channel = self.channel;
        cx.edit_part(
            "Name an output",
            |profile| &mut profile.rig.outputs[channel].name,
            |name| {
                widgets::name_row(ui, "Name", "What this output drives", name);
            },
        );
        let (mut role, options) = (output.role, ROLES.map(|(role, tip)| (role, role.name(), tip)));
        if widgets::choice(ui, "Role", "Decides what is routed to it", &mut role, &options) {
            cx.edit("Change a role", |profile| {
                profile.rig.outputs[channel].role = role;
                rewire(profile);
            });
        }
        let mut played = cx.profile().feed(channel).is_some();
        if widgets::switch(ui, "Plays in this set-up", "Otherwise it is silent", &mut played) {
            cx.edit("Change a set-up's outputs", |profile| {
                systems::set_played(profile, channel, played)
            });
        }
    }

    fn protection(&mut self, ui: &mut Ui, cx: &mut Context, output: &Output) {
        ui.separator();
        let is_set = output.protection.is_set();
        if !is_set {
            self.unlocked = Some(output.id);
        }
        let mut unlocked = self.unlocked == Some(output.id);
        widgets::toolbar(
            ui,
            |ui| widgets::heading(ui, "Protection"),
            |ui| {
                let tip =
                    "Lets the protection be changed. Turn the amplifier down before you loosen it";
                if is_set && widgets::alert_toggle(ui, "Unlock", tip, &mut unlocked).clicked() {
                    self.unlocked = unlocked.then_some(output.id);
                }
            },
        );
        widgets::hint(
            ui,
            "Nothing goes round it: not Bypass, a test signal, a tuning or a comparison.",
        );
        let channel = self.channel;
        ui.add_enabled_ui(unlocked, |ui| {
            cx.edit_part(
                "Change the protection",
                |profile| &mut profile.rig.outputs[channel].protection,
                |own| {
                    protection::controls(ui, own, output.role);
                },
            );
        });
    }

    fn rig(&mut self, ui: &mut Ui, cx: &mut Context) {
        let rig = &cx.profile().rig;
        let own = (!Inputs::NAMED.contains(&rig.inputs)).then_some(rig.inputs);
        let layouts: Vec<_> =
            Inputs::NAMED.into_iter().chain(own).map(|own| (own, own.to_string())).collect();
        let options: Vec<_> = layouts.iter().map(|(own, name)| (*own, name.as_str(), "")).collect();
        let mut inputs = rig.inputs;
        if widgets::choice(
            ui,
            "Inputs",
            "The channels of the mix. A change routes every set-up afresh",
            &mut inputs,
            &options,
        ) {
            cx.edit("Change the inputs", |profile| {
                profile.rig.inputs = inputs;
                let active = profile.active_setup;
                for setup in (0..profile.setups.len()).chain([active]) {
                    profile.active_setup = setup;
                    rewire(profile);
                }
            });
        }
        let add = |ui: &mut Ui| {
            widgets::button(
                ui,
                "Add an output",
                "On the next channel. It is silent until a set-up plays it",
            )
        };
        if ui.add_enabled_ui(rig.outputs.len() < MAX_CHANNELS, add).inner.clicked() {
            self.channel = rig.outputs.len();
            let name = format!("Output {}", self.channel + 1);
            cx.edit("Add an output", |profile| _ = profile.rig.add(name, Role::Main));
        }
        // Removing any other would move the later ones, with their signals, to other loudspeakers.
        let removable = rig.outputs.len() > 1
            && rig.outputs.last().is_some_and(|last| !last.protection.is_set());
        let remove = |ui: &mut Ui| {
            widgets::button(
                ui,
                "Remove the last output",
                "With its measurements. A protected one stays",
            )
        };
        if ui.add_enabled_ui(removable, remove).inner.clicked() {
            cx.edit("Remove an output", |profile| {
                profile.remove_output(profile.rig.outputs.len() - 1);
                rewire(profile);
            });
        }
    }

    pub fn has_plot(&self, cx: &Context) -> bool {
        self.shown(cx).is_some_and(|output| output.protection.is_set())
    }

    pub fn plot(&mut self, ui: &mut Ui, cx: &Context, height: f32) {
        let Some(Output { name, protection, .. }) = self.shown(cx) else { return };
        let own = protection.clone();
        if let Some(Ok(level)) = self.level.get(ui, protection.clone(), move || Ok(own.level())) {
            protection::plot(ui, name, level, protection.ceiling_dbfs, height);
        }
    }
}
