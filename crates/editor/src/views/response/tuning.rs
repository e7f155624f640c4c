//! The choices of a tuning that both the guide and the expert settings offer.

use super::curves::Plotted;
use crate::context::Context;
use crate::widgets::{self, Tone};
use crate::{subwoofers, systems, theme, units};
use egui::Ui;
use lineal_profile::settings::tune::{FirMode, Target};
use lineal_tune::presets;
use lineal_worker::{Command, Freshness, is_slow};
use std::sync::LazyLock;

static TARGETS: LazyLock<Vec<Target>> = LazyLock::new(presets::targets);
static PRESETS: LazyLock<Vec<presets::Preset>> = LazyLock::new(presets::tunings);

const METHODS: [(FirMode, &str, &str); 5] = [
    (FirMode::Off, "Bands only", "Parametric bands, which any equaliser can play. No latency"),
    (
        FirMode::Minimum,
        "Bands and filter",
        "Bands, and a minimum-phase filter for the detail. No latency",
    ),
    (
        FirMode::Linear,
        "Linear phase",
        "A filter that changes the level and not the phase. Adds latency",
    ),
    (
        FirMode::Reshape,
        "Reshape the room",
        "Also pushes reverberation under what the ear masks. A slower fit",
    ),
    (
        FirMode::Inverse,
        "Invert the room",
        "The least-squares inverse of the measurements. Adds latency",
    ),
];

fn capitalised(name: &str) -> String {
    let mut letters = name.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub fn choices(ui: &mut Ui, cx: &mut Context) {
    cx.edit_part(
        "Choose a preset",
        |profile| &mut profile.setup_mut().settings.tune,
        |settings| {
            let names: Vec<_> = PRESETS.iter().map(|preset| capitalised(preset.name)).collect();
            let options: Vec<_> = (PRESETS.iter().zip(&names))
                .map(|(preset, name)| {
                    (preset.settings.clone(), name.as_str(), preset.description.as_str())
                })
                .collect();
            widgets::choice(
                ui,
                "Preset",
                "Sets the target, the method and the limits",
                settings,
                &options,
            );
        },
    );
    cx.edit_part(
        "Choose a target",
        |profile| &mut profile.setup_mut().settings.tune.target,
        |target| {
            let own = (!TARGETS.contains(target)).then(|| target.clone());
            let targets = || TARGETS.iter().chain(&own);
            let names: Vec<_> =
                targets().map(|t| widgets::shortened(&capitalised(&t.name), 40)).collect();
            let options: Vec<_> =
                targets().zip(&names).map(|(t, name)| (t.clone(), name.as_str(), "")).collect();
            widgets::choice(
                ui,
                "Target",
                "The response to aim for; drag its points on the plot",
                target,
                &options,
            );
        },
    );
    cx.edit_part(
        "Choose a method",
        |profile| &mut profile.setup_mut().settings.tune.fir,
        |mode| {
            widgets::choice(ui, "Method", "What the correction is made of", mode, &METHODS);
        },
    );
    subwoofers::evenness(ui, cx);
}

/// Returns whether it was pressed.
pub fn button(ui: &mut Ui, cx: &mut Context) -> bool {
    if cx.status.tuning == Freshness::Stale && cx.status.activity.is_none() {
        let slow = is_slow(cx.settings().tune.fir);
        let why = if slow { "This method takes a while, so it waits for you. " } else { "" };
        widgets::banner(ui, Tone::Warning, format!("{why}Tune again to hear your changes."));
    }
    if cx.status.tuning == Freshness::Missing && systems::corrects(cx.profile()) && !cx.is_busy() {
        let text = "This set-up has a correction that no tuning made, as for headphones. Tuning replaces it.";
        widgets::banner(ui, Tone::Plain, text);
    }
    let text = if cx.status.tuning == Freshness::Missing { "Tune" } else { "Tune again" };
    let tip = "Aligns the loudspeakers and fits the correction. Locked bands and your taste stay";
    let button =
        ui.add_enabled_ui(cx.seat_count() > 0, |ui| cx.job_button(ui, text, tip, Command::Tune));
    button
        .inner
        .on_disabled_hover_text("It needs a measured position, and no other work in hand")
        .clicked()
}

/// Each loudspeaker's distance from the target, and what a reshaping won.
pub fn tone_errors(ui: &mut Ui, cx: &Context, plotted: Option<&Plotted>) {
    let measured =
        plotted.iter().flat_map(|plotted| &plotted.traces).filter(|trace| !trace.is_part);
    let measured: Vec<_> = measured.filter_map(|own| Some((own, own.measured().ok()?))).collect();
    if measured.is_empty() {
        return;
    }
    let is_stale = cx.status.verification == Freshness::Stale;
    let text = |db: Option<f64>| db.map_or("–".into(), units::decibels);
    let rows = measured.iter().map(|(trace, curves)| {
        let error = curves.tone_error;
        let changed = (error.predicted_db - error.before_db).abs() > 1e-6;
        let verified = if is_stale { "old".into() } else { text(error.verified_db) };
        vec![
            trace.name.clone(),
            text(Some(error.before_db)),
            text(changed.then_some(error.predicted_db)),
            verified,
        ]
    });
    ui.add_space(2.0);
    let tip =
        "The RMS distance of the sixth-octave response from the target, over the corrected range";
    ui.label(egui::RichText::new("Distance from the target").font(theme::strong_font(13.0)))
        .on_hover_text(tip);
    widgets::table(ui, &["", "Before", "Predicted", "Verified"], &rows.collect::<Vec<_>>());
    for (trace, _) in measured {
        let Some(reshaping) = trace.source.correction(cx.profile()).reshaping else { continue };
        if let Some(verdict) = reshaping.verdict() {
            widgets::banner(ui, Tone::Warning, format!("{}: {verdict}", trace.name));
            continue;
        }
        let [before, after] =
            [reshaping.bare, reshaping.corrected].map(|own| units::decibels(own.nprq_db));
        widgets::hint(
            ui,
            format!(
                "{}: audible reverberation from {before} to {after}. More is under Time.",
                trace.name
            ),
        );
    }
}
