//! The Live tab: tuning with the programme, feedback, and the sound level.

mod feedback;
mod level;
mod microphones;
mod programme;

use crate::context::Context;
use crate::widgets;
use egui::Ui;
use lineal_worker::{Command, jobs};

#[derive(Clone, Copy, Default, PartialEq)]
enum Page {
    #[default]
    Programme,
    Feedback,
    Level,
}

#[derive(Default)]
pub struct LiveView {
    page: Page,
    programme: programme::ProgrammePage,
    feedback: feedback::FeedbackPage,
}

fn send(cx: &mut Context, command: jobs::live::Command) {
    cx.send(Command::Live(command));
}

impl LiveView {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        let pages = [
            (Page::Programme, "Programme", "Measure and tune with whatever is playing"),
            (Page::Feedback, "Feedback", "Ring out the stage microphones, and catch a howl"),
            (Page::Level, "SPL", "The sound level, with a limit and a log"),
        ];
        widgets::sidebar(ui, |ui| {
            widgets::segmented(ui, &mut self.page, &pages);
            match self.page {
                Page::Programme => programme::controls(ui, cx),
                Page::Feedback => self.feedback.controls(ui, cx),
                Page::Level => level::controls(ui, cx),
            }
        });
        widgets::content(ui, |ui| match self.page {
            Page::Programme => self.programme.content(ui, cx),
            Page::Feedback => feedback::content(ui, cx),
            Page::Level => level::content(ui, cx),
        });
    }
}
