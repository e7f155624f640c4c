//! The Time tab's settings, its button and the score of the last design.

use crate::context::Context;
use crate::units;
use crate::widgets::{self, Quantity, Tone};
use egui::Ui;
use lineal_profile::Reshaping;
use lineal_profile::settings::reshape::{Layout, ReshapeSettings, Robustness, SpectralTerm};
use lineal_profile::settings::reshape::{
    MAX_FLATNESS, MAX_LATENCY_MS, SEAT_RADIUS_LIMITS_CM, TAP_LIMITS,
};
use lineal_profile::settings::tune::FirMode;
use lineal_signal::Range;
use lineal_tune::Source;
use lineal_worker::Command;

const LAYOUTS: [(Layout, &str, &str); 3] = [
    (Layout::Separate, "Each alone", "Each loudspeaker gets its own filter"),
    (Layout::Together, "Together", "The others help to cancel each one's reverberation"),
    (
        Layout::Crosstalk,
        "Crosstalk",
        "The left input reaches only the left ear, and the right the right",
    ),
];
const AIMS: [(bool, &str, &str); 2] = [
    (false, "Masking curve", "Pushes reverberation towards where the direct sound masks it"),
    (true, "Least squares", "The room's inverse: quicker to design, with more latency"),
];
const ROBUSTNESS: [(Robustness, &str, &str); 3] = [
    (Robustness::Statistical, "Statistical", "The expected error in a diffuse field"),
    (Robustness::Perturbed, "Perturbed copies", "Random copies of each measurement"),
    (Robustness::Positions, "Positions only", "Only the measured positions count"),
];
const TERMS: [(SpectralTerm, &str, &str); 6] = [
    (SpectralTerm::Auto, "Automatic", "Single frequencies for a point, and bands for a seat"),
    (SpectralTerm::Bins, "Frequencies", "Flatness over single frequencies"),
    (SpectralTerm::Octaves, "Octave bands", "Flatness over fractional-octave bands"),
    (SpectralTerm::Gammatone, "Gammatone", "Flatness over the ear's filters"),
    (SpectralTerm::SystemNorm, "System's peaks", "The p-norm of the whole system's spectrum"),
    (SpectralTerm::FilterNorm, "Filter's peaks", "The p-norm of the filter's spectrum"),
];

pub fn show(ui: &mut Ui, cx: &mut Context, inverse: &mut Option<bool>) {
    widgets::heading(ui, "Reverberation");
    cx.loudspeaker_picker(ui);
    let settings = cx.settings();
    let positions = cx.seats().iter().map(|p| p.name.clone()).collect::<Vec<_>>();
    let mut inverts = inverse.unwrap_or(settings.tune.fir == FirMode::Inverse);
    if widgets::choice(ui, "Aim", "What the filter is designed for", &mut inverts, &AIMS) {
        *inverse = Some(inverts);
    }
    edit(cx, |settings| seat(ui, settings, &positions));

    let mode = if inverts { FirMode::Inverse } else { FirMode::Reshape };
    let text = match settings.reshape.layout {
        Layout::Crosstalk => "Cancel crosstalk",
        _ if inverts => "Invert",
        _ => "Reshape",
    };
    let tip = "Replaces the fitted bands and FIR filters, with the target, range and limits under Response";
    ui.add_enabled_ui(!positions.is_empty(), |ui| {
        cx.job_button(ui, text, tip, Command::CorrectRoom { mode })
    });
    if let Some(outcome) =
        Source::of_output(cx.profile(), cx.channel).correction(cx.profile()).reshaping
    {
        score(ui, &outcome);
    }
    widgets::fold(ui, "Expert settings", |ui| edit(cx, |settings| expert(ui, settings)));
}

fn edit(cx: &mut Context, widgets: impl FnOnce(&mut ReshapeSettings)) {
    cx.edit_part(
        "Reshaping settings",
        |profile| &mut profile.setup_mut().settings.reshape,
        widgets,
    );
}

fn seat(ui: &mut Ui, settings: &mut ReshapeSettings, positions: &[String]) {
    let tip = "Which loudspeakers play each input";
    widgets::choice(ui, "Loudspeakers", tip, &mut settings.layout, &LAYOUTS);
    let (mut radius_cm, (least, most)) = (settings.radius_cm(), SEAT_RADIUS_LIMITS_CM);
    let tip = "How far your head moves. 0 corrects the measured points alone, and harms their surroundings.";
    if widgets::number(ui, "Seat radius", tip, &mut radius_cm, Quantity::new("cm", least..=most, 1))
    {
        settings.seat_radius_cm = Some(radius_cm);
    }
    if settings.layout == Layout::Crosstalk {
        ears(ui, settings, positions);
    }
}

fn ears(ui: &mut Ui, settings: &mut ReshapeSettings, positions: &[String]) {
    let [first, second, ..] = positions else {
        return widgets::hint(ui, "Measure one position at each ear, under Response.");
    };
    let tip = "The position that was measured at this ear";
    let options: Vec<_> = positions.iter().map(|name| (name.clone(), name.as_str(), tip)).collect();
    let mut names = settings.ears.clone().unwrap_or([first.clone(), second.clone()]);
    let mut chosen = false;
    for (label, name) in ["Left ear", "Right ear"].into_iter().zip(&mut names) {
        chosen |= widgets::choice(ui, label, tip, name, &options);
    }
    if settings.ears.is_none() && positions.len() > 2 {
        let tip = "Otherwise the later positions count as further pairs of ears";
        chosen |= widgets::button(ui, "Use only these two", tip).clicked();
    }
    if chosen {
        settings.ears = Some(names);
    }
}

fn score(ui: &mut Ui, outcome: &Reshaping) {
    let Reshaping { scored_at, bare, corrected, .. } = outcome;
    let row = |name: &str, before: f64, after: f64| {
        vec![name.to_owned(), units::decibels(before), units::decibels(after)]
    };
    let mut rows = vec![
        row("Reverberation", bare.nprq_db, corrected.nprq_db),
        row("Tone error", bare.tone_error_db, corrected.tone_error_db),
    ];
    rows.extend(bare.dscr_db.zip(corrected.dscr_db).map(|(a, b)| row("Separation", a, b)));
    widgets::hint(ui, format!("{scored_at}:"));
    widgets::table(ui, &["", "Before", "After"], &rows);
    if let Some(verdict) = outcome.verdict() {
        widgets::banner(ui, Tone::Warning, verdict);
    }
}

fn expert(ui: &mut Ui, settings: &mut ReshapeSettings) {
    let tip = "How the rest of the seat is inferred from the positions";
    widgets::choice(ui, "Robustness", tip, &mut settings.robustness, &ROBUSTNESS);
    widgets::choice(ui, "Tone judged by", "The spectral term", &mut settings.spectral_term, &TERMS);
    if matches!(settings.spectral_term, SpectralTerm::Auto | SpectralTerm::Octaves) {
        let mut count = settings.bands_per_octave as usize;
        widgets::integer(ui, "Bands per octave", "How fine the bands are", &mut count, 1..=48, "");
        settings.bands_per_octave = count as u32;
    }
    let (tip, weight) = ("Against reverberation", Quantity::new("", 0.0..=MAX_FLATNESS, 2));
    widgets::number(ui, "Weight of tone", tip, &mut settings.flatness, weight);
    let (tip, latency) = ("The filter's lead", Quantity::new("ms", 0.0..=MAX_LATENCY_MS, 1));
    widgets::optional_number(ui, "Latency", tip, &mut settings.latency_ms, 4.5, latency);
    let mut taps = settings.taps.map(|taps| taps as f64);
    let length = Quantity::new("", TAP_LIMITS.0 as f64..=TAP_LIMITS.1 as f64, 0).logarithmic();
    widgets::optional_number(ui, "Taps", "The filter's length", &mut taps, 12_000.0, length);
    settings.taps = taps.map(|taps| taps as usize);
    let tip = "Frequencies whose tone does not matter";
    for (index, range) in settings.dont_care.iter_mut().enumerate() {
        ui.push_id(index, |ui| widgets::range(ui, "Ignore", tip, range));
    }
    ui.horizontal(|ui| {
        if widgets::button(ui, "Ignore a range", tip).clicked() {
            settings.dont_care.push(Range::new(20.0, 40.0));
        }
        if !settings.dont_care.is_empty() && widgets::button(ui, "Remove the last", tip).clicked() {
            settings.dont_care.pop();
        }
    });
}
