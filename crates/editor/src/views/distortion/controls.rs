//! The Distortion tab's sidebar: its jobs, its settings and its meters.

use super::settings;
use crate::context::Context;
use crate::widgets::{self, Quantity, Tone};
use crate::{theme, units};
use egui::{Color32, Ui, vec2};
use lineal_profile::SpeakerModel;
use lineal_profile::settings::model::LEVEL_LIMITS_DBFS;
use lineal_profile::speaker_model::Body;
use lineal_realtime::SpeakerControls;
use lineal_signal::units::db_from_gain;
use lineal_worker::Command;
use lineal_worker::jobs::speaker::Command::{CheckLevel, MeasureDistortion, VerifyDistortion};
use std::sync::Arc;

const METER_WIDTH: f32 = 120.0;
/// The distortion meter runs from here to 0 dB.
const QUIETEST_DISTORTION_DB: f64 = -60.0;
const NOTICEABLE_FADE: f32 = 0.05;

#[derive(Default)]
pub struct Sidebar {
    /// The test would be louder than the room's, and waits for a yes.
    is_asking: bool,
    mistyped_filters: Option<String>,
}

impl Sidebar {
    pub fn show(&mut self, ui: &mut Ui, cx: &mut Context, model: Option<&SpeakerModel>) {
        widgets::heading(ui, "Distortion");
        cx.loudspeaker_picker(ui);
        cx.edit_part("Distortion settings", |profile| &mut profile.measurements.model_settings, |settings| {
            let tip = "The peak of the loudest step. Predistortion works up to this level, and fades out above it";
            let levels = Quantity::new("dBFS", LEVEL_LIMITS_DBFS.0..=LEVEL_LIMITS_DBFS.1, 0);
            widgets::number(ui, "Test level", tip, &mut settings.level_dbfs, levels);
        });
        self.measure(ui, cx);
        match model {
            Some(model) => predistortion(ui, cx, model),
            None => widgets::hint(
                ui,
                "Lineal models how the woofer distorts, cancels that, and checks that it helps. The test plays loud bass for a minute.",
            ),
        }
        widgets::fold(ui, "Model settings", |ui| {
            cx.edit_part(
                "Distortion settings",
                |profile| &mut profile.measurements.model_settings,
                |own| settings::show(ui, own, &mut self.mistyped_filters),
            );
            twins(ui, cx);
            if model.is_some()
                && widgets::button(ui, "Remove model", "Forget this loudspeaker's model").clicked()
            {
                edit_model(cx, "Remove model", |model| *model = None);
            }
        });
    }

    fn measure(&mut self, ui: &mut Ui, cx: &mut Context) {
        let measurements = &cx.profile().measurements;
        let louder_db = measurements.model_settings.level_dbfs - measurements.settings.level_dbfs;
        let command = Command::Speaker(MeasureDistortion { output: cx.channel });
        self.is_asking &= louder_db > 0.0 && !cx.is_busy();
        if self.is_asking {
            let text = format!(
                "The test rises to {} above the level that the room is measured at. Protect your ears, or lower the test level.",
                units::amount(louder_db, 0, "dB")
            );
            widgets::banner(ui, Tone::Warning, text);
            ui.horizontal(|ui| {
                if widgets::button(
                    ui,
                    "Play it that loud",
                    "It rises in steps, and Stop ends it at once",
                )
                .clicked()
                {
                    self.is_asking = false;
                    cx.send(command);
                }
                self.is_asking &= !widgets::button(ui, "Not now", "Play nothing").clicked();
            });
            return;
        }
        let tip = "Microphone 30 cm to 1 m from the woofer. A minute of bass, rising from quiet; it stops if the loudspeaker is in distress";
        if ui
            .add_enabled_ui(!cx.is_busy(), |ui| widgets::primary(ui, "Measure distortion", tip))
            .inner
            .clicked()
        {
            self.is_asking = louder_db > 0.0;
            if !self.is_asking {
                cx.send(command);
            }
        }
    }
}

fn twins(ui: &mut Ui, cx: &mut Context) {
    for (channel, output) in cx.profile().rig.outputs.iter().enumerate() {
        let Some(model) = output.model.as_ref().filter(|_| channel != cx.channel) else { continue };
        let text = format!("Use the model of {}", widgets::shortened(&output.name, 14));
        let tip = "Only for a twin: on a loudspeaker that is not alike it adds distortion. It stays off until you verify it";
        if widgets::button(ui, &text, tip).clicked() {
            edit_model(cx, "Use a twin's model", |own| *own = Some(Arc::new(model.for_twin())));
        }
    }
}

fn edit_model(cx: &mut Context, label: &str, change: impl FnOnce(&mut Option<Arc<SpeakerModel>>)) {
    let channel = cx.channel;
    cx.edit(label, |profile| {
        if let Some(output) = profile.rig.outputs.get_mut(channel) {
            change(&mut output.model);
        }
    });
}

fn predistortion(ui: &mut Ui, cx: &mut Context, model: &SpeakerModel) {
    let mut applied = model.applied;
    let tip = "Cancel the modelled distortion of this loudspeaker";
    if ui
        .add_enabled_ui(model.is_invertible(), |ui| {
            widgets::switch(ui, "Predistortion", tip, &mut applied)
        })
        .inner
    {
        edit_model(cx, "Predistortion", |model| {
            model.iter_mut().for_each(|model| Arc::make_mut(model).applied = applied)
        });
    }
    if let (false, Some(why)) = (model.applied, &model.objection) {
        widgets::banner(ui, Tone::Warning, why);
    }
    if !model.applied && matches!(model.body, Body::Blocks(_)) {
        widgets::hint(
            ui,
            "A block model adds its latency until it is removed, under Model settings.",
        );
    }
    if let Body::Driver(body) = &model.body
        && let Some(ahead) = body.inverse.as_ref().and_then(|inverse| inverse.look_ahead.as_ref())
    {
        let latency = units::amount(ahead.ms, 0, "ms");
        widgets::hint(
            ui,
            format!(
                "It looks ahead, and adds {latency} of latency. Model settings can forbid that."
            ),
        );
    }
    amount_and_drive(ui, &mut cx.switches.controls.speaker);
    if model.drive_offset_db != 0.0 {
        widgets::hint(
            ui,
            format!("The measured gain adds {}.", units::decibels(model.drive_offset_db)),
        );
    }
    let (output, SpeakerControls { amount, drive_offset_db, .. }) =
        (cx.channel, cx.switches.controls.speaker);
    ui.add_enabled_ui(!cx.is_busy(), |ui| {
        ui.horizontal(|ui| {
            let tip = "Measure tones and music with the predistortion off and on, and keep it on only if it helps";
            if ui.add_enabled_ui(model.is_invertible(), |ui| widgets::button(ui, "Verify THD", tip)).inner.clicked() {
                cx.send(Command::Speaker(VerifyDistortion { output, amount, drive_offset_db }));
            }
            let tip = "After any change of volume behind the plugin: find the new drive offset in ten seconds";
            if widgets::button(ui, "Check level", tip).clicked() {
                cx.switches.controls.speaker.drive_offset_db = 0.0;
                cx.send(Command::Speaker(CheckLevel { output }));
            }
        });
    });
    if matches!(model.body, Body::Driver(_)) {
        let tip = "While the microphone hears the music: find the drive offset from it, and fade out when unsure";
        cx.edit_part(
            "Follow the volume",
            |profile| &mut profile.measurements.model_settings,
            |settings| {
                _ = widgets::switch(ui, "Follow the volume", tip, &mut settings.follows_volume)
            },
        );
    }
    meters(ui, cx);
}

fn amount_and_drive(ui: &mut Ui, controls: &mut SpeakerControls) {
    let mut percent = 100.0 * f64::from(controls.amount);
    let tip = "The share of the predistortion, for all loudspeakers";
    if widgets::number(ui, "Amount", tip, &mut percent, Quantity::new("%", 0.0..=100.0, 0)) {
        controls.amount = (percent / 100.0) as f32;
    }
    let (mut offset_db, most_db) =
        (f64::from(controls.drive_offset_db), f64::from(SpeakerControls::DRIVE_OFFSET_LIMIT_DB));
    let tip = "How much more gain there is between plugin and loudspeakers than at the measurement or the last level check";
    if widgets::number(
        ui,
        "Drive offset",
        tip,
        &mut offset_db,
        Quantity::new("dB", -most_db..=most_db, 1),
    ) {
        controls.drive_offset_db = offset_db as f32;
    }
}

fn meters(ui: &mut Ui, cx: &Context) {
    let readings = cx.status.readings.speaker;
    let (distortion, excursion) = (f64::from(readings.distortion), f64::from(readings.excursion));
    let tip = "The programme's distortion without predistortion, as the model predicts it; the highest of all loudspeakers";
    let share = 1.0 - db_from_gain(distortion) / QUIETEST_DISTORTION_DB;
    meter_row(
        ui,
        "Distortion",
        tip,
        share,
        theme::BEFORE,
        units::amount(100.0 * distortion, 1, "%"),
    );
    let tip = "The cone's travel against the largest that was measured";
    let colour = if excursion > 1.0 { theme::DANGER } else { theme::ACCENT };
    meter_row(ui, "Excursion", tip, excursion, colour, units::amount(100.0 * excursion, 0, "%"));
    if readings.faded > NOTICEABLE_FADE {
        let faded = units::amount(100.0 * f64::from(readings.faded), 0, "%");
        let text =
            format!("Too loud or too deep to correct: the predistortion has faded out by {faded}.");
        widgets::banner(ui, Tone::Warning, text);
    }
}

fn meter_row(ui: &mut Ui, name: &str, tip: &str, share: f64, colour: Color32, text: String) {
    widgets::row(ui, name, tip, |ui| {
        ui.add_sized(vec2(52.0, 16.0), egui::Label::new(text));
        widgets::meter(ui, &format!("{name} meter"), METER_WIDTH, share, colour).on_hover_text(tip);
    });
}
