//! What aligning came to: distances and differences, the sum through the crossover, and the bass at each seat.

use crate::context::Context;
use crate::plot::{Axis, Line, Plot};
use crate::{routes, theme, units, widgets};
use egui::{ScrollArea, Ui};
use lineal_signal::Curve;
use lineal_system::{BassFigures, BassReport, LeftOut, SeatReport, Summation, SystemReport};

const LEAST_PLOT_HEIGHT: f32 = 170.0;

pub fn alignment(ui: &mut Ui, cx: &Context, report: &SystemReport) {
    let known = |value: Option<f64>, decimals, unit| {
        value.map_or("–".into(), |value| units::amount(value, decimals, unit))
    };
    let rows = report.loudspeakers.iter().map(|own| {
        let crossover =
            cx.profile().feed(own.output).map(|feed| routes::passband(&feed.alignment.crossover));
        vec![
            widgets::shortened(&own.name, 14),
            known(own.further_m, 2, "m"),
            known(own.louder_db, 1, "dB"),
            units::amount(own.delay_ms, 2, "ms"),
            units::decibels(own.gain_db),
            if own.inverted { "Inverted" } else { "Normal" }.into(),
            crossover.unwrap_or_default().replace("above ", "> ").replace("below ", "< "),
        ]
    });
    let height = ui.available_height();
    ScrollArea::vertical().show(ui, |ui| {
        let headings = ["", "Further", "Louder", "Delay", "Gain", "Polarity", "Plays"];
        widgets::table(ui, &headings, &rows.collect::<Vec<_>>());
        let text = "Further and louder are as measured at the first seat, against the nearest main. \
                    A subwoofer's own filters make it seem further.";
        widgets::hint(ui, text);
        if let Some(support) = cx.status.tuned.as_ref().and_then(|own| own.support.as_ref()) {
            widgets::hint(ui, support.to_string());
        }
        if let Some(summation) = &report.summation {
            let left = height - ui.min_rect().height() - ui.spacing().item_spacing.y;
            sum(ui, summation, left.max(LEAST_PLOT_HEIGHT));
        }
    });
}

fn sum(ui: &mut Ui, summation: &Summation, height: f32) {
    let top_db = summation.curves[3].highest_db();
    let [mains, subwoofers, before, after] =
        summation.curves.each_ref().map(|curve| curve.map(|_, db| db - top_db));
    Plot::new(
        "Through the crossover",
        Axis::frequency(after.range()),
        Axis::linear(-36.0, 6.0, "dB"),
    )
    .line(Line::curve("Mains", theme::CORRECTION, &mains).dashed())
    .line(Line::curve("Subwoofers", theme::VERIFIED, &subwoofers).dashed())
    .line(Line::curve("Not aligned", theme::BEFORE, &before))
    .line(Line::curve("Sum", theme::AFTER, &after))
    .show(ui, height);
}

pub fn seats(ui: &mut Ui, cx: &Context, report: &SystemReport) {
    if report.subwoofers.is_empty() {
        let advice =
            "Measure each at the same seats. Split into left and right, each side needs two.";
        return widgets::empty_state(ui, "No subwoofers play together yet", advice);
    }
    // Only the design itself knows it.
    let left_out =
        |group: usize| cx.status.tuned.as_ref()?.subwoofers.get(group)?.left_out.as_ref();
    let height = ui.available_height();
    ScrollArea::vertical().show(ui, |ui| {
        for (index, group) in report.subwoofers.iter().enumerate() {
            ui.push_id(index, |ui| group_of_subwoofers(ui, group, left_out(index), height));
        }
    });
}

fn group_of_subwoofers(ui: &mut Ui, report: &BassReport, left_out: Option<&LeftOut>, height: f32) {
    let row = |name: &str, own: &BassFigures| {
        let figures =
            [own.spread_db, own.tone_error_db, own.late_db, own.loss_db].map(units::decibels);
        [name.to_owned()].into_iter().chain(figures).collect()
    };
    let headings = ["", "Seat to seat", "From the target", "Ringing", "Given up"];
    let mut rows: Vec<Vec<String>> =
        vec![row("Before", &report.before), row("After", &report.after)];
    for own in &report.heard {
        let mut heard = row(&format!("{}, as heard", own.input), &own.corrected);
        heard[4] = "–".into();
        rows.push(heard);
    }
    widgets::table(ui, &headings, &rows);
    if let Some(LeftOut { seat, before_db, after_db }) = left_out {
        let (before, after) = (units::decibels(*before_db), units::decibels(*after_db));
        widgets::hint(
            ui,
            format!(
                "Left out of a trial design, {seat} went from {before} to {after} from the target."
            ),
        );
    }
    let left = height - ui.min_rect().height() - 2.0 * ui.spacing().item_spacing.y;
    let height = (0.5 * left).max(LEAST_PLOT_HEIGHT);
    let at_seats = |ui: &mut Ui, title: &str, curve: fn(&SeatReport) -> &Curve| {
        let means_db = report.seats.iter().map(|seat| curve(seat).mean_db(report.range));
        let mean_db = means_db.sum::<f64>() / report.seats.len() as f64;
        let lines =
            report.seats.iter().zip(theme::SERIES.into_iter().cycle()).map(|(seat, colour)| {
                let name = if report.seats.len() <= theme::SERIES.len() { &seat.name } else { "" };
                Line::curve(name, colour, &curve(seat).map(|_, db| db - mean_db)).width(1.4)
            });
        Plot::new(title, Axis::frequency(report.range), Axis::linear(-20.0, 15.0, "dB"))
            .lines(lines)
            .show(ui, height);
    };
    ui.columns(2, |columns| {
        at_seats(&mut columns[0], "Before", |seat| &seat.before);
        at_seats(&mut columns[1], "After", |seat| &seat.after);
    });
    let until_ms = report.decay_before.last().map_or(500.0, |last| last.0);
    Plot::new(
        "Decay of the bass",
        Axis::linear(0.0, until_ms, "ms"),
        Axis::linear(-60.0, 0.0, "dB"),
    )
    .line(Line::new("Before", theme::BEFORE, report.decay_before.iter().copied()))
    .line(Line::new("After", theme::AFTER, report.decay_after.iter().copied()))
    .show(ui, height);
}
