//! The Listen tab: the Listen modes, and two things compared by ear, openly or blind.

mod abx;
mod controls;
mod sides;

use crate::background::{Derived, Same};
use crate::context::Context;
use crate::files::Slot;
use crate::plot::{Axis, Line, Plot};
use crate::theme;
use crate::widgets::{self, Tone};
use abx::{Abx, Score};
use egui::{Button, Key, Modifiers, RichText, Ui};
use lineal_realtime::Listen;
use lineal_signal::Range;
use lineal_worker::Audition;
use sides::{Pair, Recipe, Reference, Side};
use std::sync::Arc;

const BUTTONS: [(&str, Key); 3] = [("A", Key::A), ("B", Key::B), ("X", Key::X)];
const X: usize = 2;

/// A comparison that is being heard.
struct Playing {
    recipe: Recipe,
    button: usize,
    /// To go back to afterwards.
    mode: Listen,
}

pub struct ListenView {
    sides: [Side; 2],
    reference: Option<Reference>,
    /// A reference that the file picker has read, until the view takes it.
    opened: Slot<Option<Reference>>,
    trials: usize,
    pair: Derived<Recipe, Pair>,
    playing: Option<Playing>,
    test: Option<Abx>,
    score: Option<Score>,
    /// Closing the window ended the audition.
    interrupted: bool,
}

impl Default for ListenView {
    fn default() -> Self {
        Self {
            sides: [Side::Current(Listen::Corrected), Side::Uncorrected],
            reference: None,
            opened: Slot::default(),
            trials: 16,
            pair: Derived::default(),
            playing: None,
            test: None,
            score: None,
            interrupted: false,
        }
    }
}

impl ListenView {
    pub fn is_blind(&self) -> bool {
        self.test.is_some()
    }

    pub fn is_comparing(&self) -> bool {
        self.playing.is_some()
    }

    pub fn window_opened(&mut self) {
        self.interrupted = true;
    }

    /// A comparison ends with anything that would make it untrue, and when its buttons leave the screen.
    pub fn follow(&mut self, cx: &mut Context, shown: bool) {
        let interrupted = std::mem::take(&mut self.interrupted);
        let Some(playing) = &self.playing else { return };
        let holds = self.recipe(cx).as_ref() == Some(&playing.recipe) && obstacle(cx).is_none();
        if interrupted || !shown || !holds {
            self.end(cx);
        }
    }

    fn end(&mut self, cx: &mut Context) {
        self.test = None;
        if let Some(playing) = self.playing.take() {
            cx.session.audition(None);
            cx.switches.controls.speaker.listen = playing.mode;
        }
    }

    fn recipe(&self, cx: &Context) -> Option<Recipe> {
        let reference = self.reference.as_ref().map(|own| Same(own.profile.clone()));
        let current = Same(cx.profile().clone());
        Some(Recipe { sides: self.sides, current, reference, format: cx.status.format? })
    }

    fn play(&mut self, cx: &mut Context, button: usize) {
        let (Some(Ok(pair)), Some(recipe)) = (self.pair.current(), self.recipe(cx)) else { return };
        let side = if button == X { self.test.as_ref().map_or(0, Abx::x) } else { button };
        // A fresh copy, so that every press makes the same crossfade whether or not the side changes.
        cx.session.audition(Some(Arc::new(Audition::clone(&pair.auditions[side]))));
        let before =
            std::mem::replace(&mut cx.switches.controls.speaker.listen, self.sides[side].mode());
        let mode = self.playing.as_ref().map_or(before, |playing| playing.mode);
        self.playing = Some(Playing { recipe, button, mode });
    }

    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::sidebar(ui, |ui| self.controls(ui, cx));
        widgets::content(ui, |ui| {
            let (Some(key), Some(recipe)) = (self.recipe(cx), self.recipe(cx)) else {
                return widgets::empty_state(
                    ui,
                    "No audio is running",
                    "Switch the audio on to compare.",
                );
            };
            let session = cx.session.clone();
            if let Some(Err(why)) = self.pair.get(ui, key, move || recipe.pair(&session)) {
                return widgets::empty_state(ui, "These cannot be compared", &why.to_string());
            }
            let ready = self.pair.current().is_some() && obstacle(cx).is_none();
            widgets::card(ui, |ui| ui.add_enabled_ui(ready, |ui| self.buttons(ui, cx)));
            if let Some(obstacle) = obstacle(cx) {
                widgets::banner(ui, Tone::Warning, obstacle);
            }
            self.plot(ui, cx);
        });
    }

    fn buttons(&mut self, ui: &mut Ui, cx: &mut Context) {
        let count = if self.test.is_some() { 3 } else { 2 };
        ui.columns(count, |columns| {
            for (index, (ui, (name, key))) in columns.iter_mut().zip(BUTTONS).enumerate() {
                let heard = self.playing.as_ref().is_some_and(|playing| playing.button == index);
                let text = RichText::new(name).font(theme::strong_font(28.0));
                let button =
                    ui.add_sized([ui.available_width(), 64.0], Button::new(text).selected(heard));
                let button = button.accessible_name(format!("Play {name}"));
                let typed = ui.is_enabled()
                    && ui.input_mut(|input| input.consume_key(Modifiers::NONE, key));
                if button.on_hover_text(format!("Play {name} (the {name} key)")).clicked() || typed
                {
                    self.play(cx, index);
                }
                let what =
                    self.sides.get(index).map_or("One of the two".into(), |&side| self.name(side));
                ui.vertical_centered(|ui| {
                    widgets::hint(ui, if heard { format!("▶ {what}") } else { what })
                });
            }
        });
        if let Some((trial, trials)) = self.test.as_ref().map(Abx::trial) {
            ui.separator();
            ui.columns(3, |columns| {
                columns[2].horizontal(|ui| ui.label(format!("Trial {trial} of {trials}")));
                for (side, text) in ["X is A", "X is B"].into_iter().enumerate() {
                    if widgets::button(&mut columns[side], text, "Your answer").clicked() {
                        self.answer(cx, side);
                    }
                }
            });
        }
    }

    fn answer(&mut self, cx: &mut Context, side: usize) {
        self.score = self.test.as_mut().and_then(|test| test.answer(side));
        // Staying on X would let one trial's sound run into the next one's.
        if self.score.is_some() { self.end(cx) } else { self.play(cx, 0) }
    }

    fn plot(&self, ui: &mut Ui, cx: &Context) {
        let pair = self.pair.current().and_then(|pair| pair.as_ref().ok());
        let curves =
            pair.iter().flat_map(|pair| &pair.corrections).filter_map(|side| side.get(cx.channel));
        let lines = curves.clone().zip([("A", theme::AFTER, 2.6), ("B", theme::BEFORE, 1.6)]);
        let levels = curves.flat_map(|curve| curve.levels_db().iter().map(|db| db.max(-40.0)));
        Plot::new(
            "Corrections at matched loudness",
            Axis::frequency(Range::AUDIBLE),
            Axis::fitted(levels, 18.0, "dB"),
        )
        .lines(
            lines.map(|(curve, (name, colour, width))| {
                Line::curve(name, colour, curve).width(width)
            }),
        )
        .show(ui, ui.available_height());
    }
}

fn obstacle(cx: &Context) -> Option<&'static str> {
    if cx.switches.controls.bypass {
        Some("Switch Bypass off to compare.")
    } else if cx.switches.microphone_on_input {
        Some("No music can pass while the main input is the microphone.")
    } else {
        cx.is_busy().then_some("Comparing waits for the work in hand.")
    }
}
