//! An output's protection: its controls and its plot.

use super::filters::pass_filter;
use crate::plot::{Axis, Line, Plot};
use crate::widgets::{self, Quantity};
use crate::{theme, units};
use egui::Ui;
use lineal_profile::{Protection, Role};
use lineal_signal::{BandKind, Curve, Range};

/// Where a new high-pass starts. For one driver of several it errs on the side of a tweeter.
fn usual_high_pass_hz(role: Role) -> f64 {
    match role {
        Role::Way => 2000.0,
        Role::Subwoofer | Role::Headphones => 20.0,
        Role::Fill | Role::Delay => 100.0,
        Role::Main => 40.0,
    }
}

pub fn controls(ui: &mut Ui, protection: &mut Protection, role: Role) {
    let tip = "24 dB an octave. Keeps bass from a driver that cannot take it";
    pass_filter(
        ui,
        "High-pass",
        tip,
        (BandKind::HighPass, usual_high_pass_hz(role)),
        &mut protection.bands,
    );
    let tip = "24 dB an octave. Keeps treble from a woofer";
    pass_filter(ui, "Low-pass", tip, (BandKind::LowPass, 2000.0), &mut protection.bands);
    use BandKind::{FirstOrderHighPass, FirstOrderLowPass, HighPass, LowPass};
    let is_pass =
        |kind| matches!(kind, HighPass | LowPass | FirstOrderHighPass | FirstOrderLowPass);
    let others = protection.bands.iter().filter(|band| !is_pass(band.kind)).count();
    if others > 0 && imported(ui, &units::counted(others, "other band")) {
        protection.bands.retain(|band| is_pass(band.kind));
    }
    protection.fir.take_if(|fir| imported(ui, &format!("FIR filter, {} taps", fir.taps.len())));
    let trim = Quantity::new("dB", -60.0..=0.0, 1);
    widgets::number(
        ui,
        "Trim",
        "Turns everything on this output down",
        &mut protection.trim_db,
        trim,
    );
    let ceiling = Quantity::new("dBFS", Protection::LOWEST_CEILING_DBFS..=0.0, 1);
    widgets::number(
        ui,
        "Ceiling",
        "The limiter lets no sample past it",
        &mut protection.ceiling_dbfs,
        ceiling,
    );
}

/// Returns whether the user removed it.
fn imported(ui: &mut Ui, what: &str) -> bool {
    let remove = |ui: &mut Ui| widgets::remove_button(ui, &format!("Remove the {what}"));
    widgets::row(ui, what, "It came with an import or an older profile", remove).clicked()
}

pub fn plot(ui: &mut Ui, name: &str, level: &Curve, ceiling_dbfs: f64, height: f32) {
    let ceiling = [Range::AUDIBLE.low_hz, Range::AUDIBLE.high_hz].map(|hz| (hz, ceiling_dbfs));
    let title = format!("Protection of {}", widgets::shortened(name, 20));
    Plot::new(&title, Axis::frequency(Range::AUDIBLE), Axis::linear(-64.0, 4.0, "dB"))
        .line(Line::curve("Filter and trim", theme::GOOD, level).filled_to(f64::NEG_INFINITY))
        .line(Line::new("Limiter's ceiling", theme::REFERENCE, ceiling).dashed())
        .show(ui, height);
}
