//! The envelope, with the formants as handles on it.

use super::moves::{Asked, Moves};
use crate::context::Context;
use crate::plot::handle::{self, Handle};
use crate::plot::{Axis, Canvas, Line, Plot};
use crate::widgets::{self, Quantity, Tone};
use crate::{theme, units};
use egui::Ui;
use lineal_envelope::{Analysis, Change, Estimator, Formant, Model};
use lineal_signal::Range;
use lineal_worker::Command;
use lineal_worker::jobs::voice::{self, VoiceStatus};
use std::sync::Arc;

const LOWEST_SHOWN_HZ: f64 = 100.0;
const TABLE_ROW_HEIGHT: f32 = 21.0;
const WIDTH: Quantity = Quantity::new("% wide", 25.0..=400.0, 0).logarithmic();
const DEPTH: Quantity = Quantity::new("dB", -30.0..=30.0, 1);
const ESTIMATORS: [(Estimator, &str, &str); 4] = [
    (
        Estimator::DiscreteAllPole,
        "Discrete all-pole",
        "Fits the partials alone: best at high pitch",
    ),
    (Estimator::TrueEnvelope, "True envelope", "A smooth curve that rests on the partials"),
    (Estimator::LinearPrediction, "Linear prediction", "Is drawn towards the nearest partial"),
    (Estimator::Cepstral, "Cepstral", "Runs between peaks and valleys"),
];
const MODELS: [(Model, &str, &str); 3] = [
    (Model::Serial, "Serial", "Two-pole sections in series"),
    (Model::Parallel, "Parallel", "The same filter as a sum of sections"),
    (Model::Bands, "Bands", "Parametric bands with an overall gain"),
];

#[derive(Default)]
pub struct FormantsPage {
    pub analysis: Analysis,
    moves: Option<Moves>,
    selected: Option<usize>,
}

/// Lets `widget` work on a ratio as a percentage, and leaves the ratio exact unless that changes.
fn in_percent(ratio: &mut f64, widget: impl FnOnce(&mut f64)) {
    let mut percent = 100.0 * *ratio;
    widget(&mut percent);
    if percent != 100.0 * *ratio {
        *ratio = percent / 100.0;
    }
}

impl FormantsPage {
    pub fn follow(&mut self, voice: &VoiceStatus) {
        let found = voice.formants.as_ref().and_then(|(_, found)| found.as_ref().ok());
        let known = self.moves.as_ref().map(|moves| Arc::as_ptr(&moves.formants));
        if found.map(Arc::as_ptr) != known {
            self.moves = found.and_then(|found| Moves::new(found.clone()).ok());
            self.selected = None;
        }
    }

    pub fn controls(&mut self, ui: &mut Ui, cx: &mut Context, voice: &VoiceStatus) {
        if let Some(moves) = &mut self.moves {
            all_formants(ui, cx, moves);
        }
        widgets::fold(ui, "Analysis", |ui| {
            settings(ui, &mut self.analysis);
            if voice.formants.as_ref().is_some_and(|(used, _)| *used != self.analysis) {
                let tip = "Look for the learned sound's formants with these settings";
                cx.job_button(
                    ui,
                    "Find formants again",
                    tip,
                    Command::Voice(voice::Command::FindFormants(self.analysis)),
                );
            }
        });
    }

    pub fn content(&mut self, ui: &mut Ui, cx: &mut Context, voice: &VoiceStatus) {
        let Some(moves) = &mut self.moves else {
            return match &voice.formants {
                Some((_, Err(why))) => {
                    widgets::empty_state(ui, "No formants were found", &why.to_string())
                }
                _ => {
                    let advice =
                        "Press Learn the input, then play a held vowel or note through Lineal.";
                    widgets::empty_state(ui, "A sound's resonances will appear here", advice)
                }
            };
        };
        let (old, step) = (&moves.formants.formants, moves.playing(cx.profile()));
        let below = theme::CONTROL_HEIGHT + TABLE_ROW_HEIGHT * (old.len().min(6) + 2) as f32;
        let canvas = plot(moves, cx).show(ui, ui.available_height() - below);
        let mut asked = step.asked.clone();
        handles(ui, &canvas, old, &step.moved.formants, &mut asked, &mut self.selected);
        ui.horizontal(|ui| match self.selected {
            Some(index) => fields(ui, index, &old[index], &step.moved.formants[index], &mut asked),
            None => {
                ui.set_min_height(theme::CONTROL_HEIGHT);
                widgets::hint(
                    ui,
                    "Drag a formant, scroll for its width, or select it to type values.",
                );
            }
        });
        egui::ScrollArea::vertical().show(ui, |ui| table(ui, old, &step.moved.formants));
        if asked != step.asked {
            moves.play(cx, asked);
        }
    }
}

fn all_formants(ui: &mut Ui, cx: &mut Context, moves: &mut Moves) {
    let step = moves.playing(cx.profile());
    let (mut asked, nothing) = (step.asked.clone(), Asked::nothing(&moves.formants));
    widgets::heading(ui, "All formants");
    in_percent(&mut asked.all.scale, |percent| {
        let tip = "Over 100 % sounds like a smaller body. The pitch stays";
        widgets::number(ui, "Scale", tip, percent, Quantity::new("%", 50.0..=200.0, 1));
    });
    let (tip, shift) = ("Moves each by as many hertz", Quantity::new("Hz", -500.0..=500.0, 0));
    widgets::number(ui, "Shift", tip, &mut asked.all.shift_hz, shift);
    in_percent(&mut asked.all.width, |percent| {
        widgets::number(
            ui,
            "Width",
            "Of the bandwidth that each has",
            percent,
            Quantity::new("%", 25.0..=400.0, 0).logarithmic(),
        );
    });
    let tip = "How much further each stands above its surroundings";
    widgets::number(ui, "Depth", tip, &mut asked.all.depth_db, DEPTH);
    let limit_changed = super::boost_limit(ui, cx) && asked != nothing;
    if step.moved.wanted_boost_db > cx.settings().tune.max_boost_db {
        let needed = units::amount(step.moved.wanted_boost_db.ceil(), 0, "dB");
        let text = format!(
            "The boost limit leaves formants lower and broader. In full, this takes {needed}."
        );
        widgets::banner(ui, Tone::Plain, text);
    }
    let reset = |ui: &mut Ui| widgets::button(ui, "Reset", "Put every formant back");
    let shapes = !super::bands(cx.profile()).is_empty();
    if ui.add_enabled_ui(shapes, reset).inner.clicked() {
        moves.play(cx, nothing);
    } else if limit_changed || asked != step.asked {
        moves.play(cx, asked);
    }
}

fn settings(ui: &mut Ui, analysis: &mut Analysis) {
    widgets::choice(ui, "Envelope", "How it is drawn", &mut analysis.estimator, &ESTIMATORS);
    widgets::choice(ui, "Model", "What is fitted to the envelope", &mut analysis.model, &MODELS);
    let (mut order, terms) =
        (analysis.order.map(|n| n as f64), Quantity::new("terms", 2.0..=100.0, 0));
    let tip = "Poles, or cepstral coefficients. Auto chooses from the pitch";
    widgets::optional_number(ui, "Order", tip, &mut order, 16.0, terms);
    analysis.order = order.map(|order| order.round() as usize);
    let hertz = |lowest_hz| Quantity::new("Hz", lowest_hz..=20_000.0, 0).logarithmic();
    widgets::number(
        ui,
        "Up to",
        "The top of the analysed band",
        &mut analysis.up_to_hz,
        hertz(1000.0),
    );
    let tip = "Above this, the fit counts for less and less";
    widgets::number(ui, "Weighting", tip, &mut analysis.weight_corner_hz, hertz(100.0));
}

fn plot(moves: &Moves, cx: &Context) -> Plot {
    let (envelope, moved) = (&moves.formants.envelope, &moves.playing(cx.profile()).moved);
    let range = Range::new(LOWEST_SHOWN_HZ, 1.2 * envelope.curve.range().high_hz);
    let shown = envelope.curve.points().filter(|point| point.0 >= LOWEST_SHOWN_HZ);
    // The scale depends on the sound alone, so that it holds still during a drag.
    let levels = Axis::fitted(shown.flat_map(|(_, db)| [db - 6.0, db + 8.0]), 40.0, "dB");
    let changed = envelope.curve.map(|hz, db| db + moved.correction.at(hz));
    let changed = Line::curve("Changed", theme::AFTER, &changed).width(2.6);
    Plot::new("Formants", Axis::frequency(range), levels)
        .line(Line::curve("Spectrum", theme::REFERENCE, &envelope.spectrum).faint())
        .line(Line::curve("Envelope", theme::BEFORE, &envelope.curve))
        .lines((!moved.eq.bands.is_empty()).then_some(changed))
}

fn move_to(hz: f64, index: usize, old: &Formant, asked: &mut Asked) {
    let shifted_hz = (hz - asked.all.shift_hz).max(1.0);
    asked.each[index].scale = shifted_hz / (old.frequency_hz * asked.all.scale);
}

fn handles(
    ui: &Ui,
    canvas: &Canvas,
    old: &[Formant],
    new: &[Formant],
    asked: &mut Asked,
    selected: &mut Option<usize>,
) {
    selected.take_if(|_| canvas.response.clicked());
    for (index, (old, new)) in old.iter().zip(new).enumerate() {
        // At the depth asked for, not the level reached, so that it stays under the pointer.
        let db = old.level_db + asked.of(index).depth_db;
        let handled = Handle {
            name: format!("Formant {}", index + 1),
            text: &(index + 1).to_string(),
            hz: new.frequency_hz,
            db,
            radius: 8.0,
            colour: theme::AFTER,
            selected: *selected == Some(index),
        }
        .show(ui, canvas);
        if let Some((to_hz, to_db)) = handled.moved_to {
            move_to(to_hz, index, old, asked);
            asked.each[index].depth_db += to_db - db;
        }
        let scrolled = ui.input(|input| f64::from(input.smooth_scroll_delta().y));
        if handled.response.hovered() && scrolled != 0.0 {
            let width = &mut asked.each[index].width;
            *width = (*width * (-scrolled / 300.0).exp2()).clamp(0.25, 4.0);
        }
        if handled.removed {
            asked.each[index] = Change::default();
        }
        if handled.chosen {
            *selected = Some(index);
        }
    }
}

fn fields(ui: &mut Ui, index: usize, old: &Formant, new: &Formant, asked: &mut Asked) {
    ui.weak(format!("Formant {}", index + 1));
    let mut hz = new.frequency_hz;
    handle::field(ui, "Formant's frequency", &mut hz, &Quantity::FREQUENCY);
    if hz != new.frequency_hz {
        move_to(hz, index, old, asked);
    }
    let own = &mut asked.each[index];
    in_percent(&mut own.width, |percent| handle::field(ui, "Formant's width", percent, &WIDTH));
    handle::field(ui, "Formant's depth", &mut own.depth_db, &DEPTH);
    if widgets::button(ui, "Put it back", "Or press Delete").clicked() {
        *own = Change::default();
    }
}

fn table(ui: &mut Ui, old: &[Formant], new: &[Formant]) {
    let row = |(index, (old, new)): (usize, (&Formant, &Formant))| {
        let hertz = [old.frequency_hz, new.frequency_hz, new.bandwidth_hz]
            .map(|hz| units::amount(hz, 0, "Hz"));
        let decibels = [new.level_db, new.depth_db].map(|db| units::amount(db, 1, "dB"));
        [(index + 1).to_string()].into_iter().chain(hertz).chain(decibels).collect()
    };
    let rows: Vec<Vec<String>> = old.iter().zip(new).enumerate().map(row).collect();
    widgets::table(ui, &["Formant", "Found at", "Now at", "Bandwidth", "Level", "Depth"], &rows);
}
