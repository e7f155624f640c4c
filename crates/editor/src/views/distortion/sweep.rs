//! What the room's sweep has shown of distortion and noise, until there is a model.

use super::plots::{ORDINALS, percent_axis, percent_line};
use crate::plot::{Axis, Plot};
use crate::{theme, widgets};
use egui::Ui;
use lineal_profile::Measurement;
use lineal_signal::{Curve, Range};

pub fn show(ui: &mut Ui, position: &Measurement) {
    let advice = "From the room's sweep, against the fundamental. Measure distortion to model it and cancel it.";
    widgets::hint(ui, advice);
    let highest_db = position.harmonics.iter().map(Curve::highest_db).fold(f64::MIN, f64::max);
    let axis = percent_axis(highest_db);
    let line = |name, colour, curve: &Curve| percent_line(name, colour, curve.points(), &axis);
    let noise = position.noise.as_ref().map(|noise| {
        let response = position.response.smoothed(noise.frequencies_hz(), |_| 1.0 / 3.0);
        line("Noise", theme::REFERENCE, &noise.map(|hz, db| db - response.at(hz))).dashed()
    });
    let harmonics = ORDINALS.iter().zip(theme::SERIES).zip(&position.harmonics);
    let title = format!("Harmonics at {}", widgets::shortened(&position.name, 20));
    Plot::new(&title, Axis::frequency(Range::AUDIBLE), axis.clone())
        .lines(noise)
        .lines(harmonics.map(|((name, colour), curve)| line(name, colour, curve)))
        .show(ui, ui.available_height());
}
