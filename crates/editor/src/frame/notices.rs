//! The bar below the header, for what changes everything that is heard: a silenced output, a rig
//! that does not fit, a howl, and Bypass.

use crate::context::Context;
use crate::{theme, widgets};
use egui::{Align, Color32, Frame, Label, Layout, Margin, Panel, RichText, Ui};
use lineal_signal::ErrorKind;
use lineal_worker::{Command, Problem, ProblemKind};

fn notice(ui: &mut Ui, title: &str, text: &str, colour: Color32, buttons: impl FnOnce(&mut Ui)) {
    let fill = theme::PANEL.lerp_to_gamma(colour, 0.28);
    let frame = Frame::new().fill(fill).inner_margin(Margin::symmetric(14, 5));
    Panel::top(egui::Id::unique(title)).resizable(false).frame(frame).show(ui, |ui| {
        let size = [ui.available_width(), theme::CONTROL_HEIGHT].into();
        ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
            buttons(ui);
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.label(
                    RichText::new(format!("⚠  {title}"))
                        .font(theme::strong_font(13.0))
                        .color(colour),
                );
                ui.add(Label::new(widgets::shortened(text, 500)).wrap());
            });
        });
    });
}

/// Returns whether the user asked to go to the guide's first step.
pub(super) fn bar(ui: &mut Ui, cx: &mut Context) -> bool {
    let wants_guide = cx.status.problem.as_ref().is_some_and(|own| problem(ui, cx, own));
    if cx.status.readings.howl_muted {
        let text = "The microphone reaches Lineal's input, so the loudspeakers began to howl. Take its track out of the mix.";
        notice(ui, "Muted", text, theme::DANGER, |ui| {
            if widgets::button(ui, "Unmute", "It mutes again if the howl comes back").clicked() {
                cx.send(Command::Unmute);
            }
        });
    }
    let bypass = &mut cx.switches.controls.bypass;
    if *bypass {
        let text = "You hear the loudspeakers without the correction. Crossovers, delays and protection stay.";
        notice(ui, "Bypassed", text, theme::WARNING, |ui| {
            *bypass = !widgets::button(ui, "Correct again", "Switches Bypass off").clicked();
        });
    }
    wants_guide
}

fn problem(ui: &mut Ui, cx: &mut Context, problem: &Problem) -> bool {
    let title = match problem.kind {
        _ if problem.silent => "The outputs are silent",
        ProblemKind::StateUnreadable => "The saved profile is kept but not in use",
        ProblemKind::StatePartlyLost => "Part of the saved profile is lost",
        ProblemKind::Unplayable => "This set-up does not play in full",
        ProblemKind::CannotMeasure => "The Measure switch cannot work",
        ProblemKind::NotSaved => "The last change is not saved",
    };
    let colour = if problem.silent { theme::DANGER } else { theme::WARNING };
    let mut wants_guide = false;
    notice(ui, title, &problem.error.to_string(), colour, |ui| {
        if problem.silent && problem.kind == ProblemKind::StateUnreadable {
            let tip = "Plays the outputs as they are set under System. Give each one its protection there first";
            if widgets::button(ui, "They are protected: play", tip).clicked() {
                cx.send(Command::ConfirmRig);
            }
        }
        let is_of_rig = problem.error.kind != ErrorKind::NotMeasured;
        if problem.silent || problem.kind == ProblemKind::Unplayable && is_of_rig {
            wants_guide =
                widgets::button(ui, "Say what you have", "Opens the guide's first step").clicked();
        }
    });
    wants_guide
}
