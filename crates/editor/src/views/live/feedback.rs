//! The guided ring-out, and the Feedback Guard with its notches.

use super::send;
use crate::context::Context;
use crate::plot::{Axis, Line, Plot};
use crate::widgets::{self, Tone};
use crate::{theme, units};
use egui::Ui;
use lineal_live::{RING_OUT_LIMITS, RungOut, clearing_loss_db};
use lineal_signal::{Band, Curve, Range, band};
use lineal_worker::Command;
use lineal_worker::jobs::live;

const SHOWN: Range = Range::new(40.0, 20_000.0);
const MOST_CUTS: usize = 16;
/// Of gain before feedback, above its lowest.
const SHOWN_DB: f64 = 24.0;

pub struct FeedbackPage {
    cuts: usize,
    /// While clearing waits to be confirmed: how far the loop would rise.
    clearing_db: Option<f64>,
}

impl Default for FeedbackPage {
    fn default() -> Self {
        Self { cuts: RING_OUT_LIMITS.count, clearing_db: None }
    }
}

impl FeedbackPage {
    pub fn controls(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::heading(ui, "Ring-out");
        let live = &cx.status.live;
        let places = live.rung_out.as_ref().map_or(live.loops.len(), |fit| fit.places);
        let advice = match places {
            0 => "Send a stage microphone to Lineal's microphone input, at its level in the mix. A quiet sweep then plays in place of the mix.".into(),
            _ => format!(
                "{} measured. Move the microphone to where else it will be, or send the next one. Measure three or more.",
                units::counted(places, "place")
            ),
        };
        widgets::hint(ui, advice);
        let text = if places == 0 { "Measure the loop" } else { "Measure another place" };
        let measure = Command::Live(live::Command::MeasureLoop { cuts: self.cuts });
        cx.job_button(ui, text, "Play a sweep through the whole PA, and fit the cuts", measure);
        widgets::integer(ui, "Cuts", "At most so many", &mut self.cuts, 1..=MOST_CUTS, "");
        if places > 0 {
            let refit = Command::Live(live::Command::RingOut { cuts: self.cuts });
            cx.plain_job_button(
                ui,
                "Fit again",
                "For another number of cuts. Fewer win less: mind the microphones' faders",
                refit,
            );
        }
        if places > 0 || cx.settings().live.ring_out.is_some() {
            self.clearing(ui, cx);
        } else {
            self.clearing_db = None;
        }
        guard(ui, cx);
    }

    fn clearing(&mut self, ui: &mut Ui, cx: &mut Context) {
        let tip = "Forget the places, and take the cuts out";
        let Some(rise_db) = self.clearing_db else {
            if widgets::button(ui, "Clear the ring-out", tip).clicked() {
                let rate_hz = cx.status.format.map_or(48_000.0, |format| format.rate_hz);
                self.clearing_db =
                    clearing_loss_db(cx.profile(), rate_hz).ok().filter(|&db| db > 0.05);
                if self.clearing_db.is_none() {
                    send(cx, live::Command::ClearRingOut);
                }
            }
            return;
        };
        let rise = units::amount(rise_db, 1, "dB");
        let text = format!(
            "Without the cuts the loop is {rise} louder, and may howl. Turn the microphones down by as much first."
        );
        widgets::banner(ui, Tone::Danger, text);
        if widgets::button(ui, "Keep the cuts", "Change nothing").clicked() {
            self.clearing_db = None;
        }
        if widgets::button(ui, "They are down: clear it", tip).clicked() {
            self.clearing_db = None;
            send(cx, live::Command::ClearRingOut);
        }
    }
}

fn describe(hz: f64, gain_db: f64) -> String {
    format!("{}  {}", units::hertz(hz), units::decibels(gain_db))
}

fn guard(ui: &mut Ui, cx: &mut Context) {
    widgets::heading(ui, "During the show");
    let tip =
        "Finds a howl in the signal itself, turns it down and notches it. Off, its notches go";
    widgets::switch(ui, "Feedback Guard", tip, &mut cx.switches.controls.feedback_guard);
    let status = &cx.status.live;
    if status.notches.len() == lineal_realtime::MOST_NOTCHES {
        widgets::banner(ui, Tone::Warning, "No notch is free. Turn the microphones down.");
    }
    for notch in &status.notches {
        let (hz, tip) = (notch.hz, "It fades after a minute or more, unless it is kept");
        widgets::row(ui, &describe(hz, -notch.depth_db), tip, |ui| {
            if widgets::remove_button(ui, &format!("Clear the notch at {}", units::hertz(hz)))
                .clicked()
            {
                send(cx, live::Command::ClearNotch { hz });
            }
            if widgets::button(ui, "Keep", "Make it part of the set-up, saved and exported")
                .clicked()
            {
                send(cx, live::Command::KeepNotch { hz });
            }
        });
    }
    if status.notches.len() > 1
        && widgets::button(ui, "Clear all", "A howl may come back").clicked()
    {
        send(cx, live::Command::ClearNotches);
    }
    for kept in &cx.settings().live.notches {
        let label = format!("{}, kept", describe(kept.frequency_hz, kept.gain_db));
        let action = format!("Remove the kept notch at {}", units::hertz(kept.frequency_hz));
        if widgets::row(ui, &label, "Part of the set-up", |ui| widgets::remove_button(ui, &action))
            .clicked()
        {
            cx.edit("Remove a notch", |profile| {
                profile.setup_mut().settings.live.notches.retain(|other| other != kept);
            });
        }
    }
}

pub fn content(ui: &mut Ui, cx: &mut Context) {
    let (status, settings) = (&cx.status.live, &cx.settings().live);
    let notches = status.notches.iter().map(|notch| notch.band());
    let notches: Vec<Band> = notches.chain(settings.notches.iter().copied()).collect();
    let cuts = settings.ring_out.as_ref().map_or(&[][..], |ring_out| &ring_out.cuts);
    // After Undo, the last fit is no longer what plays.
    let rung_out =
        status.rung_out.as_ref().filter(|fit| Some(&fit.result) == settings.ring_out.as_ref());
    if let Some(rung_out) = rung_out {
        margins(ui, rung_out);
    } else if cuts.is_empty() && notches.is_empty() {
        let advice =
            "Measure the loop to see where the stage will howl, or switch the Feedback Guard on.";
        return widgets::empty_state(ui, "Nothing is cut against feedback", advice);
    }
    let rate_hz = cx.status.format.map_or(48_000.0, |format| format.rate_hz);
    let mut grid_hz = SHOWN.log_grid(96.0);
    grid_hz.extend(notches.iter().map(|notch| notch.frequency_hz));
    grid_hz.sort_by(f64::total_cmp);
    let line = |(name, colour, bands): (&str, _, &[Band])| {
        let curve = Curve::new(&grid_hz, band::levels_db(bands, &grid_hz, rate_hz));
        (!bands.is_empty()).then(|| Line::curve(name, colour, &curve))
    };
    let lines = [("Ring-out", theme::CORRECTION, cuts), ("Notches", theme::VERIFIED, &notches)];
    Plot::new("Cuts", Axis::frequency(SHOWN), Axis::linear(-24.0, 3.0, "dB"))
        .lines(lines.into_iter().filter_map(line))
        .show(ui, ui.available_height());
}

fn margins(ui: &mut Ui, rung_out: &RungOut) {
    let [before, after] = &rung_out.margins;
    let lowest_db = |margin: &Curve| -margin.map(|_, db| -db).highest_db();
    let moved = rung_out.unseen_won_db.map_or("not known".into(), units::decibels);
    let figures = [
        ("Before it howls", units::decibels(lowest_db(after)), theme::AFTER),
        ("Won", units::decibels(rung_out.won_db), theme::AFTER),
        ("Won if it moves", moved, theme::TEXT),
        ("Change of tone", units::decibels(rung_out.tone_change_db), theme::CORRECTION),
    ];
    let tip = "How far the microphone can be turned up at one loudness of speech. \
               What is won if it moves comes from places that were left out of a fit";
    widgets::figures(ui, tip, &figures);
    let floor_db = 3.0 * (lowest_db(before) / 3.0 - 0.5).floor();
    Plot::new(
        "Gain before feedback",
        Axis::frequency(SHOWN),
        Axis::linear(floor_db, floor_db + SHOWN_DB, "dB"),
    )
    .line(Line::curve("Before", theme::BEFORE, before).width(1.2))
    .line(Line::curve("With the cuts", theme::AFTER, after))
    .show(ui, 0.6 * ui.available_height());
}
