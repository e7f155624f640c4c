//! The Listen tab's sidebar.

use super::abx::{Abx, Score};
use super::sides::{MODES, Reference, Side};
use super::{ListenView, obstacle};
use crate::context::Context;
use crate::files::Slot;
use crate::theme;
use crate::widgets::{self, Tone};
use egui::Ui;
use lineal_realtime::Listen;
use std::hash::{BuildHasher, RandomState};

const SIGNIFICANT: f64 = 0.05;
const TRIALS: [(usize, &str, &str); 3] =
    [(8, "8 trials", ""), (16, "16 trials", ""), (24, "24 trials", "")];

fn has_model(cx: &Context) -> bool {
    cx.profile().rig.outputs.iter().any(|output| output.model.is_some())
}

impl ListenView {
    pub(super) fn name(&self, side: Side) -> String {
        match side {
            Side::Current(Listen::Corrected) => "This profile".into(),
            Side::Current(mode) => {
                MODES.iter().filter(|own| own.0 == mode).map(|own| own.1).collect()
            }
            Side::Uncorrected => "No correction".into(),
            Side::Reference => self.reference.iter().map(|own| own.name.clone()).collect(),
        }
    }

    pub(super) fn controls(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::heading(ui, "Compare");
        ui.add_enabled_ui(!self.is_blind(), |ui| self.choose_sides(ui, cx));
        if self.is_comparing() {
            let text = if self.is_blind() { "Give up the test" } else { "Stop comparing" };
            if widgets::button(ui, text, "Plays this profile at its own level again").clicked() {
                self.end(cx);
            }
        }
        if self.is_blind() {
            return widgets::hint(
                ui,
                "X is A or B, drawn afresh for each trial. Switch as often as you like; the score comes at the end.",
            );
        }
        ui.separator();
        self.blind_test(ui, cx);
        if !self.is_comparing() {
            ui.separator();
            modes(ui, cx);
        }
    }

    fn choose_sides(&mut self, ui: &mut Ui, cx: &mut Context) {
        if let Some(reference) = self.opened.with(Option::take) {
            (self.reference, self.sides[1], self.score) = (Some(reference), Side::Reference, None);
        }
        let mut sides = vec![Side::Current(Listen::Corrected), Side::Uncorrected];
        sides.extend(self.reference.as_ref().map(|_| Side::Reference));
        sides.extend(MODES[1..].iter().filter(|_| has_model(cx)).map(|mode| Side::Current(mode.0)));
        let names: Vec<_> = sides.iter().map(|&side| self.name(side)).collect();
        let options: Vec<_> =
            sides.iter().zip(&names).map(|(&side, name)| (side, name.as_str(), "")).collect();
        for ((label, side), usual) in ["A", "B"].into_iter().zip(&mut self.sides).zip(&sides) {
            if !sides.contains(side) {
                *side = *usual;
            }
            if widgets::choice(
                ui,
                label,
                "Both sides are played equally loud, and equally late",
                side,
                &options,
            ) {
                self.score = None;
            }
        }
        widgets::row(ui, "Other profile", "A second profile, to choose as A or B", |ui| {
            if widgets::button(ui, "Open…", "Reads a profile only to compare with it").clicked() {
                open_reference(cx, self.opened.clone());
            }
            if widgets::button(
                ui,
                "Hold",
                "Keeps a copy of this profile as B, so that you can change it and compare",
            )
            .clicked()
            {
                self.opened.set(Some(Reference {
                    name: "The held copy".into(),
                    profile: cx.profile().clone(),
                }));
                ui.ctx().request_repaint();
            }
        });
    }

    fn blind_test(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::heading(ui, "Blind test");
        match self.score {
            Some(score) => verdict(ui, score),
            None => widgets::hint(
                ui,
                "Can you really tell A from B? Play some music, and find out by ABX.",
            ),
        }
        widgets::choice(
            ui,
            "Length",
            "More trials can show a smaller difference",
            &mut self.trials,
            &TRIALS,
        );
        let ready = matches!(self.pair.current(), Some(Ok(_))) && obstacle(cx).is_none();
        let start =
            |ui: &mut Ui| widgets::primary(ui, "Start the blind test", "X is A or B by chance");
        if ui.add_enabled_ui(ready, start).inner.clicked() {
            (self.test, self.score) =
                (Some(Abx::new(self.trials, RandomState::new().hash_one(0))), None);
            self.play(cx, 0);
        }
    }
}

fn open_reference(cx: &mut Context, opened: Slot<Option<Reference>>) {
    cx.open_file("Open a profile to compare with", &["json"], move |path, _| {
        let lineal_profile::Opened { profile, warnings } = lineal_formats::open_profile(path)?;
        let name = widgets::shortened(&path.file_stem().unwrap_or_default().to_string_lossy(), 30);
        opened.set(Some(Reference { name: name.clone(), profile: profile.into() }));
        Ok(format!("{name} is ready to compare.\n{}", warnings.join("\n")))
    });
}

fn verdict(ui: &mut Ui, score: Score) {
    let p = score.p_value();
    let chance = if p < 0.001 { "< 0.001".into() } else { format!("{p:.3}") };
    widgets::figures(
        ui,
        "The p-value is the chance of doing at least this well by guessing",
        &[
            ("Right", format!("{} of {}", score.right, score.trials), theme::TEXT),
            ("p-value", chance, theme::TEXT),
        ],
    );
    if p < SIGNIFICANT {
        widgets::banner(
            ui,
            Tone::Good,
            "Guessing rarely does this well: you very likely hear a difference.",
        );
    } else {
        widgets::banner(
            ui,
            Tone::Plain,
            "Guessing could give this score: it shows no audible difference.",
        );
    }
}

fn modes(ui: &mut Ui, cx: &mut Context) {
    widgets::heading(ui, "The loudspeaker's model");
    let modelled = has_model(cx);
    for output in &cx.profile().rig.outputs {
        if let Some(warning) = output.model.as_deref().and_then(lineal_speaker::listening_warning) {
            widgets::banner(ui, Tone::Warning, format!("{}: {warning}", output.name));
        }
    }
    let speaker = &mut cx.switches.controls.speaker;
    if !modelled && speaker.listen == Listen::Corrected {
        return widgets::hint(
            ui,
            "Fit a model under Distortion to hear the loudspeaker, its linearized self, or its distortion alone.",
        );
    }
    widgets::choice(
        ui,
        "Listen to",
        "The models are best heard on headphones",
        &mut speaker.listen,
        &MODES,
    );
    widgets::switch(
        ui,
        "With its room",
        "Hear the model in the room that it was fitted in",
        &mut speaker.listen_with_room,
    );
}
