//! The fourth step: measuring at the next position, and the positions so far.

use super::{COUNTDOWN_SECONDS, placement};
use crate::context::Context;
use crate::widgets;
use egui::Ui;
use lineal_worker::Command;

const ADVISED_POSITIONS: usize = 3;

pub(super) fn are_enough(cx: &Context) -> bool {
    cx.seat_count() >= ADVISED_POSITIONS
}

pub(super) fn measuring(ui: &mut Ui, cx: &mut Context) {
    let count = cx.seat_count();
    ui.horizontal(|ui| {
        placement::thumbnail(ui, cx, count);
        widgets::hint(ui, placement::advice(cx, count));
    });
    let text = format!("Measure position {}", count + 1);
    let tip =
        "Counts down, then plays the test signal on each loudspeaker in turn. Keep quiet meanwhile";
    let measure = Command::Measure { then_tune: false, countdown_seconds: COUNTDOWN_SECONDS };
    if are_enough(cx) {
        cx.plain_job_button(ui, &text, tip, measure);
    } else {
        cx.job_button(ui, &text, tip, measure);
    }
}

pub(super) fn list(ui: &mut Ui, cx: &mut Context) {
    let profile = cx.profile();
    let seats = profile.played_channels().into_iter().map(|channel| profile.seats(channel));
    ui.spacing_mut().item_spacing.y = 0.0;
    for (seat, position) in
        seats.rev().max_by_key(|own| own.len()).unwrap_or_default().iter().enumerate()
    {
        let name = widgets::shortened(&position.name, 30);
        let tip =
            position.level_dbfs.map_or("Imported".into(), |db| format!("Measured at {db:.0} dBFS"));
        let remove = |ui: &mut Ui| widgets::remove_button(ui, &format!("Remove {name}"));
        if widgets::row(ui, &name, &tip, remove).clicked() {
            cx.send(Command::RemoveSeat { seat });
        }
    }
}
