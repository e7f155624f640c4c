//! The Distortion tab's sidebar: its jobs, its settings and its meters.

use crate::context::Context;
use crate::widgets::{self, Quantity, Tone};
use crate::{theme, units};
use egui::{Color32, Ui, vec2};
use lineal_profile::SpeakerModel;
use lineal_profile::block_model::MAX_ORDER;
use lineal_profile::driver_model::TOP_LIMITS_HZ;
use lineal_profile::settings::model::{Choice, LEVEL_LIMITS_DBFS, ModelSettings};
use lineal_profile::speaker_model::Body;
use lineal_realtime::SpeakerControls;
use lineal_signal::units::db_from_gain;
use lineal_speaker::MAX_TAPS;
use lineal_worker::Command;
use lineal_worker::jobs::speaker::Command::{CheckLevel, MeasureDistortion, VerifyDistortion};
use std::sync::Arc;

const METER_WIDTH: f32 = 120.0;
/// The distortion meter runs from here to 0 dB.
const QUIETEST_DISTORTION_DB: f64 = -60.0;
const NOTICEABLE_FADE: f32 = 0.05;
const STRUCTURES: [(&str, &str, &str); 11] = [
    ("auto", "Automatic", "Whichever best predicts a part of the recording kept out of the fit"),
    ("driver", "Driver", "A moving coil in a sealed or vented box; adds no latency"),
    ("F", "F", "A filter alone: the linear model"),
    ("T", "T", "A polynomial alone"),
    ("FT", "FT", "A filter, then a polynomial"),
    ("TF", "TF", "A polynomial, then a filter"),
    ("FTF", "FTF", "A polynomial between two filters"),
    ("FTFTF", "FTFTF", "Two polynomials between three filters"),
    ("2xFTF", "2xFTF", "Two FTF branches side by side"),
    ("3xFTF", "3xFTF", "Three FTF branches side by side"),
    ("2xFTFTF", "2xFTFTF", "Two FTFTF branches side by side"),
];

pub fn show(ui: &mut Ui, cx: &mut Context, model: Option<&SpeakerModel>) {
    widgets::heading(ui, "Distortion");
    cx.loudspeaker_picker(ui);
    cx.edit_part("Distortion settings", |profile| &mut profile.measurements.model_settings, |settings| {
        let tip = "The peak of the loudest step. Predistortion works up to this level, and fades out above it";
        let levels = Quantity::new("dBFS", LEVEL_LIMITS_DBFS.0..=LEVEL_LIMITS_DBFS.1, 0);
        widgets::number(ui, "Test level", tip, &mut settings.level_dbfs, levels);
    });
    let tip =
        "Half a minute of bass, rising from quiet. It stops if the loudspeaker is in distress";
    cx.job_button(
        ui,
        "Measure distortion",
        tip,
        Command::Speaker(MeasureDistortion { output: cx.channel }),
    );
    match model {
        Some(model) => predistortion(ui, cx, model),
        None => widgets::hint(
            ui,
            "Lineal models how the woofer distorts, and cancels that. The test plays loud bass for half a minute.",
        ),
    }
    widgets::fold(ui, "Model settings", |ui| {
        cx.edit_part(
            "Distortion settings",
            |profile| &mut profile.measurements.model_settings,
            |settings| model_settings(ui, settings),
        );
        if model.is_some()
            && widgets::button(ui, "Remove model", "Forget this loudspeaker's model").clicked()
        {
            edit_model(cx, "Remove model", |model| *model = None);
        }
    });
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
    amount_and_drive(ui, &mut cx.switches.controls.speaker);
    if model.drive_offset_db != 0.0 {
        widgets::hint(
            ui,
            format!("The level check adds {}.", units::decibels(model.drive_offset_db)),
        );
    }
    let (output, SpeakerControls { amount, drive_offset_db, .. }) =
        (cx.channel, cx.switches.controls.speaker);
    ui.add_enabled_ui(!cx.is_busy(), |ui| {
        ui.horizontal(|ui| {
            let tip = "Measure THD with the predistortion off and on, and keep it on only if it helps";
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
            format!("Louder than the measurement: the predistortion has faded out by {faded}.");
        widgets::banner(ui, Tone::Warning, text);
    }
}

fn meter_row(ui: &mut Ui, name: &str, tip: &str, share: f64, colour: Color32, text: String) {
    widgets::row(ui, name, tip, |ui| {
        ui.add_sized(vec2(52.0, 16.0), egui::Label::new(text));
        widgets::meter(ui, &format!("{name} meter"), METER_WIDTH, share, colour).on_hover_text(tip);
    });
}

fn model_settings(ui: &mut Ui, settings: &mut ModelSettings) {
    let options: Vec<(Choice, &str, &str)> = STRUCTURES
        .iter()
        .filter_map(|&(text, name, tip)| Some((text.parse().ok()?, name, tip)))
        .collect();
    let tip = "The kind of model that the next measurement fits";
    widgets::choice(ui, "Structure", tip, &mut settings.structure, &options);
    if matches!(settings.structure, Choice::Blocks(_)) {
        let tip = "The length of each filter";
        optional_count(ui, "Taps", tip, &mut settings.taps, 128.0, 1.0..=MAX_TAPS as f64);
        let tip = "The order of each polynomial";
        optional_count(ui, "Order", tip, &mut settings.order, 5.0, 2.0..=MAX_ORDER as f64);
    } else {
        let tip = "Where the woofer hands over to the next driver. The driver model acts below it";
        let tops = Quantity::new("Hz", TOP_LIMITS_HZ.0..=TOP_LIMITS_HZ.1, 0).logarithmic();
        widgets::number(ui, "Woofer's top", tip, &mut settings.top_hz, tops);
    }
}

fn optional_count(
    ui: &mut Ui,
    label: &str,
    tip: &str,
    count: &mut Option<usize>,
    usual: f64,
    limits: std::ops::RangeInclusive<f64>,
) {
    let mut value = count.map(|count| count as f64);
    if widgets::optional_number(ui, label, tip, &mut value, usual, Quantity::new("", limits, 0)) {
        *count = value.map(|value| value.round() as usize);
    }
}
