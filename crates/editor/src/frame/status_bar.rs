//! The line that is always there: meters, latency, headroom, the limiter and bounces.

use crate::context::Context;
use crate::host::{Place, SMALLEST_SIZE};
use crate::{theme, units, widgets};
use egui::{Color32, CursorIcon, Frame, Margin, Panel, Rect, RichText, Sense, Ui, vec2};
use lineal_signal::units::ms_from_frames;

/// In a blind test, whatever could tell the two sides apart is hidden.
pub(super) fn status_bar(ui: &mut Ui, cx: &mut Context, blind: bool) {
    let frame = Frame::new().fill(theme::BACKGROUND).inner_margin(Margin::symmetric(14, 2));
    let bar = Panel::bottom("status").resizable(false).frame(frame).show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 6.0;
            if blind {
                name(
                    ui,
                    "Meters and headroom are hidden during the blind test.",
                    "They could give X away",
                );
            } else {
                meters(ui, cx);
            }
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                readings(ui, cx, blind)
            });
        });
    });
    if cx.host.place() == Place::Plugin {
        resize_grip(ui, bar.response.rect);
    }
}

fn name(ui: &mut Ui, text: &str, tip: &str) {
    ui.label(RichText::new(text).small().color(theme::WEAK)).on_hover_text(tip);
}

fn meters(ui: &mut Ui, cx: &Context) {
    let width = ((ui.available_width() - 780.0) / 2.0).clamp(44.0, 140.0);
    let readings = cx.status.readings;
    for (short, long, peak) in [
        ("Mic", "The microphone's peak level", readings.microphone_peak),
        ("Out", "The output's peak level", readings.output_peak),
    ] {
        name(ui, short, long);
        widgets::level_meter(ui, long, width, if cx.observed.stalled { 0.0 } else { peak });
        ui.add_space(4.0);
    }
}

/// Laid out from the right.
fn reading(ui: &mut Ui, label: &str, value: &str, colour: Color32, tip: &str) {
    ui.label(RichText::new(value).small().color(colour)).on_hover_text(tip);
    name(ui, label, tip);
    ui.add_space(10.0);
}

fn readings(ui: &mut Ui, cx: &Context, blind: bool) {
    let readings = cx.status.readings;
    if cx.host.place() == Place::Plugin {
        let (bounces, colour) = match cx.switches.active_in_bounce {
            true => ("⚠ corrected", theme::WARNING),
            false => ("not corrected", theme::TEXT),
        };
        let tip = "Whether the correction is printed into the host's offline renders; set it under \
                   Expert, Host. A real-time bounce cannot be told from playback: bypass Lineal for it.";
        reading(ui, "Bounces", bounces, colour, tip);
    }
    let live = &cx.status.live;
    if live.meter.as_ref().is_some_and(|meter| meter.is_over_limit) {
        reading(ui, "SPL", "⚠ over", theme::DANGER, "The sound level is over its limit: see Live");
    }
    if live.reduction_db > 0.0 {
        let value = format!("⚠ {}", units::decibels(-live.reduction_db));
        reading(ui, "Howl", &value, theme::WARNING, "The Feedback Guard has the level turned down");
    }
    if readings.limiter_db > 0.0 {
        let value = format!("⚠ {}", units::decibels((-readings.limiter_db).into()));
        let tip = "An output would pass its ceiling, and is being turned down";
        reading(ui, "Limiting", &value, theme::WARNING, tip);
    }
    let Some(format) = cx.status.format else {
        return reading(ui, "Audio", "⚠ off", theme::WARNING, "No audio is running through Lineal");
    };
    if !blind {
        let tip = "How far the level is lowered to make room for the correction's boosts";
        reading(ui, "Headroom", &units::decibels(readings.headroom_db.into()), theme::TEXT, tip);
    }
    let frames = readings.latency_frames;
    let latency = units::amount(ms_from_frames(frames as f64, format.rate_hz), 1, "ms");
    let tip = format!("Lineal delays the sound by {frames} samples at {} Hz", format.rate_hz);
    reading(ui, "Latency", &latency, theme::TEXT, &tip);
}

/// Many hosts give a plugin's window no edge to drag.
fn resize_grip(ui: &Ui, bar: Rect) {
    let rect = Rect::from_min_max(bar.max - vec2(14.0, 14.0), bar.max);
    let grip = ui.interact(rect, ui.make_persistent_id("grip"), Sense::DRAG);
    let painter = ui.ctx().layer_painter(ui.layer_id());
    for reach in [6.0, 10.0] {
        let ends = [vec2(reach, 2.0), vec2(2.0, reach)].map(|end| rect.max - end);
        painter.line_segment(ends, (1.0, theme::WEAK));
    }
    let grip = grip.on_hover_and_drag_cursor(CursorIcon::ResizeNwSe);
    if let Some(pointer) =
        grip.interact_pointer_pos().filter(|_| grip.drag_delta() != vec2(0.0, 0.0))
    {
        let size = (pointer.to_vec2() + vec2(7.0, 7.0)).max(SMALLEST_SIZE);
        ui.ctx().send_viewport_cmd(egui::ViewportCommand::InnerSize(size));
    }
}
