//! The limits of a tuning and of its bands.

use crate::widgets::{self, Quantity};
use egui::Ui;
use lineal_profile::MAX_BANDS;
use lineal_profile::settings::tune::{FirMode, KNEE_LIMITS_HZ, Placement, TuneSettings};
use lineal_signal::Range;

pub fn limits(ui: &mut Ui, settings: &mut TuneSettings) {
    let mut automatic = settings.range.is_none();
    let tip = "Correct as far as the loudspeaker plays, and no further";
    if widgets::switch(ui, "Find the range", tip, &mut automatic) {
        settings.range = (!automatic).then_some(Range::new(40.0, 16_000.0));
    }
    if let Some(range) = &mut settings.range {
        widgets::range(ui, "Range", "The frequencies to correct", range);
    }
    let tip = "The most that any frequency is raised, against the mean gain over all that the loudspeaker plays";
    widgets::number(
        ui,
        "Most boost",
        tip,
        &mut settings.max_boost_db,
        Quantity::new("dB", 0.0..=30.0, 1),
    );
    let tip = "The most that any frequency is lowered, against the correction's mean";
    widgets::number(
        ui,
        "Most cut",
        tip,
        &mut settings.max_cut_db,
        Quantity::new("dB", 0.0..=40.0, 1),
    );
    let tip = "Above it the treble's roll-off is left alone. Auto finds where the loudspeaker begins to fall";
    let knee = Quantity::new("Hz", KNEE_LIMITS_HZ.0..=KNEE_LIMITS_HZ.1, 0).logarithmic();
    widgets::optional_number(ui, "Treble knee", tip, &mut settings.knee_hz, 16_000.0, knee);
    let tip = "Detail narrower than this is left alone. Auto is finer in the bass and with more positions";
    let octaves = Quantity::new("oct", 0.02..=2.0, 2).logarithmic();
    widgets::optional_number(ui, "Smoothing", tip, &mut settings.smoothing_octaves, 0.17, octaves);
    if matches!(settings.fir, FirMode::Minimum | FirMode::Linear) {
        let tip = "Longer resolves more in the bass. With linear phase, half of it is latency";
        let length = Quantity::new("ms", 5.0..=1000.0, 0).logarithmic();
        widgets::number(ui, "Filter length", tip, &mut settings.fir_length_ms, length);
    }
}

pub fn bands(ui: &mut Ui, settings: &mut TuneSettings) {
    let placements = [
        (Placement::Search, "Anywhere", "Wherever they lower the error most"),
        (Placement::FiveBand, "Five-band", "Two shelves and three peaks, as on a console"),
    ];
    widgets::choice(
        ui,
        "Placement",
        "How bands find their places",
        &mut settings.placement,
        &placements,
    );
    let limits = &mut settings.bands;
    widgets::integer(
        ui,
        "At most",
        "Locked bands count too",
        &mut limits.count,
        0..=MAX_BANDS,
        "bands",
    );
    let tip =
        "No more bands are used than bring the RMS error down to this. Auto uses all that help";
    let tolerance = Quantity::new("dB", 0.0..=6.0, 2);
    widgets::optional_number(ui, "Tolerance", tip, &mut limits.tolerance_db, 0.5, tolerance);
    let gain = Quantity::new("dB", 0.1..=60.0, 1);
    widgets::number(ui, "Most gain", "Of one band, up or down", &mut limits.max_gain_db, gain);
    let q = |low, high| Quantity::new("Q", low..=high, 2).logarithmic();
    widgets::number(
        ui,
        "Widest",
        "The lowest Q of a band",
        &mut limits.min_q,
        q(0.05, limits.max_q),
    );
    widgets::number(
        ui,
        "Narrowest",
        "The highest Q of a band",
        &mut limits.max_q,
        q(limits.min_q, 100.0),
    );
    widgets::switch(ui, "Shelves", "Without them, every band is a peak", &mut limits.shelves);
}
