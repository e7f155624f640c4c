//! What the next measurement of distortion fits.

use crate::widgets::{self, Quantity, Tone};
use egui::Ui;
use lineal_profile::block_model::MAX_ORDER;
use lineal_profile::driver_model::{MOST_LOOK_AHEAD_MS, TOP_LIMITS_HZ};
use lineal_profile::settings::model::{Choice, ModelSettings};
use lineal_speaker::MAX_TAPS;

const STRUCTURES: [(&str, &str, &str); 11] = [
    ("auto", "Automatic", "Whichever best predicts a part of the recording kept out of the fit"),
    (
        "driver",
        "Driver",
        "A moving coil in a sealed or vented box, and the electronics ahead of it",
    ),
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

/// `mistyped` keeps filters that cannot be read yet, while they are being typed.
pub fn show(ui: &mut Ui, settings: &mut ModelSettings, mistyped: &mut Option<String>) {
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
        let tip =
            "The most latency that the predistorter may add, where that wins 3 dB. 0 forbids it";
        let times = Quantity::new("ms", 0.0..=MOST_LOOK_AHEAD_MS, 0);
        widgets::number(ui, "Look-ahead", tip, &mut settings.max_look_ahead_ms, times);
        electronics(ui, settings, mistyped);
    }
}

fn electronics(ui: &mut Ui, settings: &mut ModelSettings, typed: &mut Option<String>) {
    let stored = settings.electronics.as_ref().map(ToString::to_string).unwrap_or_default();
    let mut text = typed.take().unwrap_or(stored);
    let tip = "The loudspeaker's own filters, such as hp4:45,boost:55:4 or lrlp4:80. Leave it empty to have them found";
    widgets::name_row(ui, "Electronics", tip, &mut text);
    match (!text.trim().is_empty()).then(|| text.parse()).transpose() {
        Ok(filters) => settings.electronics = filters,
        Err(why) => {
            widgets::banner(ui, Tone::Warning, why.to_string());
            *typed = Some(text);
        }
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
