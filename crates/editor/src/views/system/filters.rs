//! The rows of an output's crossover and alignment.

use crate::context::Context;
use crate::widgets::{self, Quantity};
use egui::Ui;
use lineal_profile::MAX_DELAY_MS;
use lineal_profile::settings::system::Slope;
use lineal_profile::wiring::{USUAL_CROSSOVER_HZ, linkwitz_riley};
use lineal_signal::{Band, BandKind};

/// Where the first filter of this kind lies.
fn corner_hz(bands: &[Band], kind: BandKind) -> Option<f64> {
    bands.iter().find(|band| band.kind == kind).map(|band| band.frequency_hz)
}

/// A new one is a fourth-order Linkwitz-Riley filter at `usual_hz`. One that is there keeps its
/// slope when it is moved.
pub fn pass_filter(
    ui: &mut Ui,
    label: &str,
    tip: &str,
    (kind, usual_hz): (BandKind, f64),
    bands: &mut Vec<Band>,
) {
    let first_order = match kind {
        BandKind::HighPass => BandKind::FirstOrderHighPass,
        _ => BandKind::FirstOrderLowPass,
    };
    let is_part = |band: &Band| band.kind == kind || band.kind == first_order;
    widgets::row(ui, label, tip, |ui| {
        let Some(old_hz) = corner_hz(bands, kind).or(corner_hz(bands, first_order)) else {
            if widgets::button(ui, "Add", tip).accessible_name(format!("Add a {label}")).clicked() {
                bands.extend(linkwitz_riley(kind, usual_hz, Slope::Db24));
            }
            return;
        };
        if widgets::remove_button(ui, &format!("Remove the {label}")).clicked() {
            bands.retain(|band| !is_part(band));
        }
        let mut hz = old_hz;
        widgets::field(ui, &mut hz, &Quantity::FREQUENCY).accessible_name(label).on_hover_text(tip);
        for band in bands.iter_mut().filter(|band| hz != old_hz && is_part(band)) {
            band.frequency_hz = hz * (band.frequency_hz / old_hz);
        }
    });
}

pub fn alignment(ui: &mut Ui, cx: &mut Context, channel: usize) {
    cx.edit_feed("Change an alignment", channel, |feed| {
        let alignment = &mut feed.alignment;
        let delay = Quantity::new("ms", 0.0..=MAX_DELAY_MS, 2).logarithmic();
        widgets::number(ui, "Delay", "Sound travels 34 cm in a millisecond", &mut alignment.delay_ms, delay);
        let gain = Quantity::new("dB", -40.0..=20.0, 1);
        widgets::number(ui, "Gain", "Against the other loudspeakers", &mut alignment.gain_db, gain);
        widgets::switch(ui, "Invert polarity", "Swaps push and pull", &mut alignment.inverted);
        let tip = "A crossover of 24 dB an octave. It is no protection: tuning may move it, and test signals go round it";
        for (label, kind) in [("High-pass", BandKind::HighPass), ("Low-pass", BandKind::LowPass)] {
            pass_filter(ui, label, tip, (kind, USUAL_CROSSOVER_HZ), &mut alignment.crossover);
        }
        let tip = "Removes this output's own bands and filter. Its measurements and its alignment stay";
        if !feed.correction.is_empty() && widgets::button(ui, "Clear its correction", tip).clicked() {
            feed.correction = Default::default();
        }
    });
}
