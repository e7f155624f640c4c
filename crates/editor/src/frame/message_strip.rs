//! The strip below every view: what is running, with Stop, or how the last thing ended.

use crate::context::Context;
use crate::messages::Message;
use crate::theme;
use crate::widgets::{self, Tone};
use egui::{Align, Button, Frame, Label, Layout, Margin, Panel, Popup, RichText, ScrollArea, Ui};
use lineal_signal::ErrorKind;
use lineal_worker::{Activity, Status};

const HEIGHT: f32 = 30.0;
const LONGEST_REFUSAL: usize = 500;

fn tone(message: &Message) -> Tone {
    match &message.outcome {
        Ok(_) if message.has_caveat => Tone::Warning,
        Ok(_) => Tone::Good,
        Err(why) if why.kind == ErrorKind::Cancelled => Tone::Plain,
        Err(_) => Tone::Danger,
    }
}

pub(super) fn can_stop(status: &Status) -> bool {
    status.activity.is_some() || status.readings.measuring
}

pub(super) fn strip(ui: &mut Ui, cx: &mut Context, comparing: bool) {
    let trouble = cx.host.trouble().map(|why| Message::new("Audio", Err(why)));
    // Why there is no audio at all matters more than how the last job ended.
    let urgent = trouble.clone().filter(|_| cx.status.format.is_none());
    let message = urgent.or(cx.messages.shown().cloned()).or(trouble).filter(|_| !cx.is_busy());
    let refused = message.as_ref().is_some_and(|message| tone(message) == Tone::Danger);
    let fill = theme::PANEL.lerp_to_gamma(theme::DANGER, if refused { 0.13 } else { 0.0 });
    let frame = Frame::new().fill(fill).inner_margin(Margin::symmetric(14, 6));
    Panel::bottom("messages").resizable(false).frame(frame).show(ui, |ui| {
        let size = [ui.available_width(), HEIGHT].into();
        ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
            stop_button(ui, cx);
            match (&message, &cx.status.activity) {
                (Some(message), _) => outcome(ui, cx, message),
                (None, Some(activity)) => progress(ui, activity),
                (None, None) => at_left(ui, |ui| _ = ui.weak(idle_text(cx, comparing))),
            }
        });
        // The panel takes the height of a wrapped message only in the next frame.
        let (id, height) = (egui::Id::unique("messages' height"), ui.min_rect().height().round());
        let last = ui.data_mut(|data| std::mem::replace(data.get_temp_mut_or(id, height), height));
        if last != height {
            ui.ctx().request_repaint();
        }
    });
}

fn at_left(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    ui.with_layout(Layout::left_to_right(Align::Center), contents);
}

fn idle_text(cx: &Context, comparing: bool) -> &'static str {
    if cx.observed.stalled {
        "No audio is running through Lineal."
    } else if comparing {
        "Comparing at matched loudness. Leaving this tab ends it."
    } else if cx.switches.microphone_on_input {
        "The main input is the microphone, so it is kept from the output."
    } else if cx.switches.controls.speaker.listen != lineal_realtime::Listen::Corrected {
        "You hear the loudspeaker's model, not the correction. Change that under Listen."
    } else {
        "Ready."
    }
}

fn stop_button(ui: &mut Ui, cx: &Context) {
    let active = can_stop(cx.status);
    let (ink, fill) =
        if active { (theme::WELL, theme::DANGER) } else { (theme::TEXT, theme::CONTROL) };
    let text = RichText::new("■  Stop").font(theme::strong_font(13.0)).color(ink);
    let button = Button::new(text).fill(fill).min_size([0.0, HEIGHT].into());
    let tip = "Silences the test signal and cancels the work in hand (Esc)";
    let response = ui.add_enabled(active, button).accessible_name("Stop");
    if response.on_hover_text(tip).on_disabled_hover_text(tip).clicked() {
        cx.session.stop();
    }
}

fn title(ui: &mut Ui, text: &str) {
    ui.label(RichText::new(text).font(theme::strong_font(13.0)));
}

fn progress(ui: &mut Ui, activity: &Activity) {
    if !activity.endless {
        ui.add_sized([40.0, HEIGHT], Label::new(format!("{:.0} %", 100.0 * activity.fraction)));
        widgets::meter(
            ui,
            "Progress",
            0.3 * ui.available_width(),
            activity.fraction,
            theme::ACCENT,
        );
    }
    at_left(ui, |ui| {
        title(ui, activity.command.title());
        ui.add(Label::new(RichText::new(&activity.stage).color(theme::WEAK)).truncate());
    });
}

fn outcome(ui: &mut Ui, cx: &mut Context, message: &Message) {
    if cx.messages.shown().is_some() && widgets::remove_button(ui, "Dismiss").clicked() {
        cx.messages.clear();
    }
    let whole = message.outcome.clone().unwrap_or_else(|why| why.to_string());
    if whole.trim().contains('\n') || whole.len() > LONGEST_REFUSAL {
        details(ui, &whole);
    }
    at_left(ui, |ui| {
        ui.label(tone(message).sign());
        title(ui, &message.title);
        match &message.outcome {
            Ok(report) => {
                let line = message.headline.clone().unwrap_or_else(|| one_line(report));
                ui.add(Label::new(line).truncate());
            }
            Err(_) => _ = ui.add(Label::new(widgets::shortened(&whole, LONGEST_REFUSAL)).wrap()),
        }
    });
}

fn one_line(report: &str) -> String {
    let lines = report.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    lines.filter(|line| !line.is_empty()).take(3).collect::<Vec<_>>().join("  ·  ")
}

fn details(ui: &mut Ui, text: &str) {
    let button = widgets::button(ui, "Details", "The whole message");
    let popup = Popup::from_toggle_button_response(&button).width(620.0);
    popup.close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside).show(|ui| {
        let text = Label::new(RichText::new(text.trim_end()).monospace()).selectable(true);
        ScrollArea::vertical().max_height(380.0).show(ui, |ui| ui.add(text));
    });
}
