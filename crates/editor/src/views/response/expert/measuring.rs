//! The test signal's settings.

use crate::context::Context;
use crate::documents;
use crate::widgets::{self, Quantity};
use egui::Ui;
use lineal_profile::settings::measure::{Colour, MeasureSettings, Phases, StimulusKind};

const KINDS: [(StimulusKind, &str, &str); 4] = [
    (StimulusKind::Sweep, "Sweep", "The most exact, and it shows the harmonics too"),
    (StimulusKind::Multitone, "Multitone", "A steady, noise-like sound that repeats"),
    (StimulusKind::Mls, "MLS", "A maximum-length sequence, repeated"),
    (
        StimulusKind::Averaged,
        "Averaged",
        "Multitones with fresh phases, until the result is precise enough",
    ),
];
const COLOURS: [(Colour, &str, &str); 5] = [
    (Colour::Brown, "Brown", "Falls by 6 dB an octave"),
    (Colour::Pink, "Pink", "Falls by 3 dB an octave, much as music does"),
    (Colour::White, "White", "Level. Hard on tweeters"),
    (Colour::Blue, "Blue", "Rises by 3 dB an octave. Hard on tweeters"),
    (Colour::Violet, "Violet", "Rises by 6 dB an octave. Hard on tweeters"),
];
const PHASES: [(Phases, &str, &str); 4] = [
    (Phases::Optimised, "Optimised", "For the lowest crest factor"),
    (Phases::Schroeder, "Schroeder", ""),
    (Phases::Zygmund, "Zygmund", ""),
    (Phases::Random, "Random", ""),
];

pub fn settings(ui: &mut Ui, cx: &mut Context) {
    super::super::guide::level(ui, cx);
    let names = cx.channel_names();
    let mut wants_shape = false;
    cx.edit_part(
        "Change the test signal",
        |p| &mut p.measurements.settings,
        |settings| {
            widgets::choice(
                ui,
                "Signal",
                "What is played to measure",
                &mut settings.stimulus,
                &KINDS,
            );
            widgets::range(ui, "Range", "The frequencies that are played.", &mut settings.range);
            let (tip, length) = (
                "For each loudspeaker. Longer beats more noise",
                Quantity::new("s", 1.0..=120.0, 1),
            );
            widgets::optional_number(
                ui,
                "Length",
                tip,
                &mut settings.seconds,
                6.0,
                length.logarithmic(),
            );
            if settings.stimulus != StimulusKind::Sweep {
                wants_shape = periodic(ui, settings);
            }
            channels(ui, &mut settings.channels, &names);
        },
    );
    if wants_shape {
        documents::open_stimulus_shape(cx);
    }
}

/// Returns whether the user asked to load a shape.
fn periodic(ui: &mut Ui, settings: &mut MeasureSettings) -> bool {
    let period = Quantity::new("s", 0.005..=12.0, 3).logarithmic();
    let tip = "It must be longer than the room rings";
    widgets::optional_number(ui, "Period", tip, &mut settings.period_seconds, 1.0, period);
    if settings.stimulus == StimulusKind::Mls {
        return false;
    }
    widgets::choice(
        ui,
        "Colour",
        "The slope of the signal's spectrum",
        &mut settings.colour,
        &COLOURS,
    );
    widgets::choice(ui, "Phases", "How the tones are lined up", &mut settings.phases, &PHASES);
    let tip = "Random phases are drawn again above this crest factor";
    let crest = Quantity::new("×", 1.0..=100.0, 1).logarithmic();
    widgets::optional_number(ui, "Crest limit", tip, &mut settings.crest_limit, 4.0, crest);
    let tip = "Measure every loudspeaker at once, each on tones of its own";
    widgets::switch(ui, "All at once", tip, &mut settings.together);
    if settings.stimulus == StimulusKind::Averaged {
        let tip = "Averaging stops once the response's standard error is below this";
        widgets::number(
            ui,
            "Precision",
            tip,
            &mut settings.precision_db,
            Quantity::new("dB", 0.01..=3.0, 2),
        );
    }
    let tip = "A curve of levels that is added to the colour";
    widgets::row(ui, "Shape", tip, |ui| {
        if settings.shape.is_some() && widgets::remove_button(ui, "Remove the shape").clicked() {
            settings.shape = None;
        }
        widgets::button(ui, if settings.shape.is_some() { "Replace…" } else { "Load…" }, tip)
            .clicked()
    })
}

/// An empty list means all, so the last channel cannot be switched off.
fn channels(ui: &mut Ui, chosen: &mut Vec<usize>, names: &[String]) {
    let count = names.len();
    let mut on: Vec<bool> = (0..count).map(|n| chosen.is_empty() || chosen.contains(&n)).collect();
    let mut changed = false;
    for (channel, on) in on.iter_mut().enumerate().filter(|_| count > 1) {
        let label = format!("Measure {}", names[channel]);
        changed |= widgets::switch(ui, &label, "Switch off an output that has no loudspeaker", on);
    }
    if changed && on.contains(&true) {
        *chosen = (0..count).filter(|&channel| on[channel] && on.contains(&false)).collect();
    }
}
