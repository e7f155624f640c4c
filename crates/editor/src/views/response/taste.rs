//! The listener's own changes, which lie above the tuning.

use crate::context::Context;
use crate::units;
use crate::widgets::{self, Quantity};
use egui::Ui;
use lineal_profile::Taste;

const LEVEL: Quantity = Quantity::new("dB", -Taste::LIMIT_DB..=Taste::LIMIT_DB, 1);

pub fn controls(ui: &mut Ui, cx: &mut Context) {
    widgets::hint(
        ui,
        "Heard at once, on every loudspeaker of this set-up. Tuning leaves it alone.",
    );
    let bass = format!("A shelf below {}", units::hertz(Taste::BASS_HZ));
    let treble = format!("A shelf above {}", units::hertz(Taste::TREBLE_HZ));
    cx.edit_part(
        "Change the taste",
        |profile| &mut profile.setup_mut().taste,
        |taste| {
            widgets::slider(ui, "Bass", &bass, &mut taste.bass_db, Some(0.0), LEVEL);
            let tip = "The highest treble against the lowest bass, along a straight line";
            widgets::slider(ui, "Tilt", tip, &mut taste.tilt_db, Some(0.0), LEVEL);
            widgets::slider(ui, "Treble", &treble, &mut taste.treble_db, Some(0.0), LEVEL);
            widgets::hint(ui, "Double-click the lower plot for a band of your own.");
            let reset = |ui: &mut Ui| {
                widgets::button(ui, "Reset", "Removes the shelves, the tilt and your bands")
            };
            if ui.add_enabled_ui(*taste != Taste::default(), reset).inner.clicked() {
                *taste = Taste::default();
            }
        },
    );
}
