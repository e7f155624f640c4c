//! The Time tab's pages.

use super::timing::{STEP_MS, Timing};
use crate::plot::{Axis, Line, Plot, Zoom, waterfall};
use crate::{theme, widgets};
use egui::{Color32, ScrollArea, Ui};
use lineal_room::analysis::{Figures, MASKING_FLOOR_DB, MASKING_START_MS, masking_db};
use lineal_room::study::{SHOWN_MS, SLICES_MS, State, Study};

const STATES: [(&str, Color32); 2] = [("Before", theme::BEFORE), ("Predicted", theme::AFTER)];

fn states(study: &Study) -> impl Iterator<Item = (&'static str, Color32, &State)> {
    let corrected = study.corrected.iter().map(|state| ("Predicted", theme::AFTER, state));
    [("Before", theme::BEFORE, &study.bare)].into_iter().chain(corrected)
}

pub fn masking(ui: &mut Ui, study: &Study) {
    let audible = states(study).map(|(name, colour, state)| {
        let label = format!("Audible reverberation, {}", name.to_lowercase());
        (label, format!("{} dB", state.analysis.nprq_db.text(1)), colour)
    });
    let audible: Vec<_> = audible.collect();
    let shown: Vec<_> =
        audible.iter().map(|(l, value, c)| (l.as_str(), value.clone(), *c)).collect();
    let tip = "How far the reverberation stands above what the ear masks, on average. ? means noise counts too.";
    widgets::figures(ui, tip, &shown);
    let times_ms = (MASKING_START_MS as u32..=SHOWN_MS as u32).map(f64::from);
    let falling = times_ms.map(|ms| (ms, masking_db(ms))).take_while(|p| p.1 > MASKING_FLOOR_DB);
    let mask = falling.chain([(SHOWN_MS, MASKING_FLOOR_DB)]);
    let envelope = |(name, colour, state): (_, _, &State)| {
        Line::new(name, colour, state.envelope.iter().copied()).width(1.2)
    };
    let (time, level) = (Axis::linear(-20.0, SHOWN_MS, "ms"), Axis::linear(-90.0, 0.0, "dB"));
    Plot::new("Level after the peak", time, level)
        .lines(states(study).map(envelope))
        .line(Line::new("Masked below", theme::REFERENCE, mask).dashed())
        .show(ui, ui.available_height());
}

pub fn decay(ui: &mut Ui, study: &Study, zoom: &mut Zoom) {
    let height = share_of_height(ui, states(study).count());
    for (name, _, state) in states(study) {
        let slices = SLICES_MS.iter().zip(&state.slices).zip(theme::SERIES);
        let canvas = Plot::new(name, zoom.axis(), Axis::linear(-60.0, 15.0, "dB"))
            .lines(slices.map(|((ms, slice), colour)| {
                Line::curve(&format!("{ms} ms"), colour, slice).width(1.5)
            }))
            .show(ui, height);
        zoom.follow(ui, &canvas);
    }
}

fn share_of_height(ui: &Ui, plots: usize) -> f32 {
    (ui.available_height() - (plots as f32 - 1.0) * ui.spacing().item_spacing.y) / plots as f32
}

pub fn waterfalls(ui: &mut Ui, timings: &[Timing], zoom: &mut Zoom) {
    let height = share_of_height(ui, timings.len());
    for (timing, (name, colour)) in timings.iter().zip(STATES) {
        let plot = Plot::new(
            &format!("Waterfall, {}", name.to_lowercase()),
            zoom.axis(),
            Axis::linear(-70.0, 15.0, "dB"),
        );
        let canvas = plot.show(ui, height);
        waterfall(&canvas, &timing.waterfall, colour);
        zoom.follow(ui, &canvas);
    }
}

fn lines(timings: &[Timing], points: fn(&Timing) -> &[(f64, f64)]) -> impl Iterator<Item = Line> {
    let line =
        move |(timing, (name, colour))| Line::new(name, colour, points(timing).to_vec()).width(1.5);
    timings.iter().zip(STATES).map(line)
}

pub fn phase(ui: &mut Ui, timings: &[Timing], zoom: &mut Zoom) {
    let height = share_of_height(ui, 2);
    let phase = Plot::new("Phase", zoom.axis(), Axis::linear(-180.0, 180.0, "°"));
    let delay = Plot::new("Group delay", zoom.axis(), Axis::linear(-10.0, 40.0, "ms"));
    for plot in [
        phase.lines(lines(timings, |own| &own.phase)),
        delay.lines(lines(timings, |own| &own.group_delay)),
    ] {
        let canvas = plot.show(ui, height);
        zoom.follow(ui, &canvas);
    }
}

pub fn step(ui: &mut Ui, timings: &[Timing]) {
    Plot::new(
        "Step response",
        Axis::linear(STEP_MS.0, STEP_MS.1, "ms"),
        Axis::linear(-105.0, 105.0, "%"),
    )
    .lines(lines(timings, |own| &own.step))
    .show(ui, ui.available_height());
}

pub fn figures(ui: &mut Ui, study: &Study, bare: &mut bool) {
    if study.corrected.is_some() {
        let options =
            [(true, "Before", "As measured"), (false, "Predicted", "Through the correction")];
        widgets::segmented(ui, bare, &options);
    }
    let analysis = &study.corrected.as_ref().filter(|_| !*bare).unwrap_or(&study.bare).analysis;
    let octaves =
        analysis.octaves.iter().map(|octave| (octave.centre_hz.to_string(), &octave.figures));
    let rows: Vec<Vec<String>> =
        ([("All".to_owned(), &analysis.broadband)].into_iter().chain(octaves))
            .map(|(name, figures)| [name].into_iter().chain(figures.cells()).collect())
            .collect();
    ScrollArea::vertical().show(ui, |ui| {
        widgets::table(ui, &[&["Hz"][..], &Figures::HEADINGS].concat(), &rows);
        widgets::hint(
            ui,
            "? is unreliable and - cannot be read: the decay meets the noise too soon.",
        );
    });
}
