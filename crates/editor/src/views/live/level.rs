//! The sound level meter, its limit and its log.

use super::send;
use crate::context::Context;
use crate::widgets::{self, Quantity, Tone};
use crate::{theme, units};
use egui::Ui;
use lineal_live::Levels;
use lineal_profile::settings::live::{LevelLimit, Span, Weighting};
use lineal_worker::Command;
use lineal_worker::jobs::live::{self, MeterStatus};

const USUAL_LIMIT: LevelLimit =
    LevelLimit { weighting: Weighting::A, span: Span::QuarterHour, db_spl: 100.0 };
/// So near the limit, there is still time to turn down.
const NEAR_DB: f64 = 2.0;

pub fn controls(ui: &mut Ui, cx: &mut Context) {
    widgets::hint(
        ui,
        "Meters the first microphone, beside whatever else runs. It is not certified.",
    );
    match &cx.status.live.meter {
        Some(meter) => running(ui, cx, meter),
        None => {
            if widgets::primary(ui, "Start the meter", "Every Leq starts afresh").clicked() {
                send(cx, live::Command::StartMeter);
            }
        }
    }
    if cx.profile().measurements.full_scale_db_spl.is_none() {
        let text = "Levels are in dBFS and no limit applies, until the microphone's sensitivity is set under Monitor.";
        widgets::banner(ui, Tone::Warning, text);
    }
    widgets::heading(ui, "Limit");
    cx.edit_part(
        "Level limit",
        |profile| &mut profile.setup_mut().settings.live.level_limit,
        |limit| {
            let mut on = limit.is_some();
            if widgets::switch(ui, "Warn", "It only warns, and never changes the sound", &mut on) {
                *limit = on.then_some(USUAL_LIMIT);
            }
            let Some(LevelLimit { weighting, span, db_spl }) = limit else { return };
            let names: Vec<_> = Levels::kinds().map(|kind| (kind, kind.1.symbol(kind.0))).collect();
            let options: Vec<_> =
                names.iter().map(|(kind, name)| (*kind, name.as_str(), "")).collect();
            let mut kind = (*weighting, *span);
            widgets::choice(ui, "On", "The level that the limit applies to", &mut kind, &options);
            (*weighting, *span) = kind;
            widgets::number(ui, "Above", "In dB SPL", db_spl, Quantity::new("dB", 30.0..=150.0, 0));
        },
    );
}

fn running(ui: &mut Ui, cx: &mut Context, meter: &MeterStatus) {
    if widgets::button(ui, "Stop the meter", "The log ends too").clicked() {
        send(cx, live::Command::StopMeter);
    }
    if let Some(why) = &meter.log_fault {
        widgets::banner(ui, Tone::Danger, why.to_string());
    }
    if let Some(path) = &meter.log {
        widgets::hint(ui, format!("Logging to {}", path.display()));
        if widgets::button(ui, "End the log", "The meter goes on").clicked() {
            send(cx, live::Command::LogLevels { path: None });
        }
    } else if widgets::button(ui, "Log to a file…", "One row of CSV for each second").clicked() {
        let session = cx.session.clone();
        cx.save_file("Log the sound level", "levels.csv", move |path| {
            session
                .send(Command::Live(live::Command::LogLevels { path: Some(path.into()) }))
                .map(drop)
        });
    }
}

pub fn content(ui: &mut Ui, cx: &mut Context) {
    let Some(meter @ MeterStatus { levels: Some(levels), .. }) = &cx.status.live.meter else {
        return widgets::empty_state(
            ui,
            "No sound level yet",
            "Start the meter, with audio running.",
        );
    };
    let unit = if meter.is_calibrated { "dB" } else { "dBFS" };
    let shown = |weighting, span| match levels.db(weighting, span) {
        db if db < -200.0 => "silent".into(),
        db => units::amount(db, 1, unit),
    };
    let limit = cx.settings().live.level_limit.filter(|_| meter.is_calibrated);
    let LevelLimit { weighting, span, .. } = limit.unwrap_or(USUAL_LIMIT);
    let limited = (weighting, span);
    let beside =
        |kind| if kind == limited { (USUAL_LIMIT.weighting, USUAL_LIMIT.span) } else { kind };
    let kinds = [beside((Weighting::A, Span::Slow)), limited, beside((Weighting::C, Span::Peak))];
    let (minutes, seconds) = (levels.seconds / 60, levels.seconds % 60);
    let names = kinds.map(|(weighting, span)| span.symbol(weighting));
    let colours =
        [theme::TEXT, if meter.is_over_limit { theme::DANGER } else { theme::AFTER }, theme::TEXT];
    let figures = [0, 1, 2].map(|n| (names[n].as_str(), shown(kinds[n].0, kinds[n].1), colours[n]));
    widgets::figures(ui, "Fast, slow and peak are the highest of the last second", &figures);
    if let Some(limit) = limit {
        let excess_db = levels.excess_db(limit);
        let (tone, side) = match excess_db {
            db if db > 0.0 => (Tone::Danger, "over"),
            db if db > -NEAR_DB => (Tone::Warning, "under"),
            _ => (Tone::Good, "under"),
        };
        let (gap, limit) =
            (units::amount(excess_db.abs(), 1, "dB"), units::amount(limit.db_spl, 0, "dB"));
        let mut text = format!("{} is {gap} {side} the limit of {limit}.", names[1]);
        text.extend(levels.is_provisional(span).then(|| {
            let whole = span.seconds() / 60;
            format!(" So far it is the mean of {minutes} min {seconds} s, out of {whole} min.")
        }));
        widgets::banner(ui, tone, text);
    }
    if levels.clipped {
        widgets::banner(ui, Tone::Danger, "The microphone clips, so the true level is higher.");
    }
    let titles = ["Fast", "Slow", "Peak", "Leq, 1 minute", "Leq, 15 minutes", "Leq, 60 minutes"];
    let row = |(span, title): (Span, &str)| {
        vec![title.into(), shown(Weighting::A, span), shown(Weighting::C, span)]
    };
    let rows: Vec<_> = Span::ALL.into_iter().zip(titles).map(row).collect();
    widgets::table(ui, &["", "A-weighted", "C-weighted"], &rows);
    widgets::hint(
        ui,
        format!("Running for {minutes} min {seconds} s. A longer Leq is over this time."),
    );
}
