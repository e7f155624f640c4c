//! Six steps from nothing to a tuned room. One is open at a time, and any can be opened.

mod equipment;
mod microphone;
mod placement;
mod positions;

pub use microphone::{calibration, source};

use super::curves::Plotted;
use super::tuning;
use crate::context::Context;
use crate::widgets::{self, Quantity, Tone};
use crate::{routes, theme, units};
use egui::{Align2, Role, Sense, Ui, WidgetInfo, vec2};
use lineal_signal::ErrorKind;
use lineal_worker::{Command, Freshness, Outcome};

/// Time to step away from the microphone.
const COUNTDOWN_SECONDS: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    Equipment,
    Microphone,
    Level,
    Measure,
    Tune,
    Verify,
}

const STEPS: [(Step, &str); 6] = [
    (Step::Equipment, "What do you have?"),
    (Step::Microphone, "Connect a microphone"),
    (Step::Level, "Set a safe level"),
    (Step::Measure, "Measure the room"),
    (Step::Tune, "Tune the sound"),
    (Step::Verify, "Verify the result"),
];

#[derive(Default)]
pub struct Guide {
    /// Until the user acts, the open step follows the profile.
    chosen: Option<Step>,
    equipment: equipment::Equipment,
    /// The step that mends the last refusal.
    remedy: Option<Step>,
    level_is_set: bool,
    /// The running tuning was asked for here, and is no automatic one.
    pressed_tune: bool,
    last_notice: u64,
}

pub fn level(ui: &mut Ui, cx: &mut Context) {
    cx.edit_part(
        "Set the level",
        |profile| &mut profile.measurements.settings.level_dbfs,
        |level_dbfs| {
            let tip = "The peak level of the test signal";
            widgets::number(ui, "Level", tip, level_dbfs, Quantity::new("dBFS", -80.0..=0.0, 0));
        },
    );
    if cx.profile().measurements.settings.level_dbfs > lineal_worker::jobs::level::LOUDEST_DBFS {
        widgets::banner(ui, Tone::Warning, "That is loud. Mind your ears and your tweeters.");
    }
}

impl Guide {
    /// Moves on when the open step's job has succeeded.
    pub fn follow(&mut self, cx: &Context) {
        let is_new = |notice: &&lineal_worker::Notice| notice.number != self.last_notice;
        let Some(notice) = cx.status.notice.as_ref().filter(is_new) else { return };
        self.last_notice = notice.number;
        match (&*notice.command, self.chosen, &notice.outcome) {
            (Command::FindLevel, _, Ok(_)) => {
                (self.level_is_set, self.chosen) = (true, Some(Step::Measure))
            }
            (Command::Tune, Some(Step::Tune), Ok(_)) if std::mem::take(&mut self.pressed_tune) => {
                self.chosen = Some(Step::Verify);
            }
            _ => {}
        }
        self.remedy = notice.outcome.as_ref().err().and_then(|why| match why.kind {
            ErrorKind::NoSignal | ErrorKind::Howl => Some(Step::Microphone),
            ErrorKind::Clipped | ErrorKind::Noisy | ErrorKind::Distress => Some(Step::Level),
            ErrorKind::RigMismatch => Some(Step::Equipment),
            _ => None,
        });
    }

    pub fn open_equipment(&mut self) {
        self.chosen = Some(Step::Equipment);
    }

    fn open(&self, cx: &Context) -> Step {
        self.chosen.unwrap_or(match (cx.seat_count(), cx.status.tuning) {
            (0, _) => Step::Equipment,
            (_, Freshness::Current) => Step::Verify,
            _ => Step::Tune,
        })
    }

    fn progress(&self, cx: &Context, step: Step) -> (Freshness, String) {
        let (seats, status) = (cx.seat_count(), cx.status);
        let done = |done: bool, summary: String| match done {
            true => (Freshness::Current, summary),
            false => (Freshness::Missing, String::new()),
        };
        let level = units::amount(cx.profile().measurements.settings.level_dbfs, 0, "dBFS");
        let dated = |freshness| {
            (freshness, if freshness == Freshness::Stale { "out of date" } else { "" }.into())
        };
        match step {
            Step::Equipment => done(true, self.equipment.summary(cx)),
            Step::Microphone => done(
                seats > 0 || (self.chosen.is_some() && microphone::is_arriving(cx)),
                String::new(),
            ),
            Step::Level => done(seats > 0 || self.level_is_set, level),
            Step::Measure => done(seats > 0, units::counted(seats, "position")),
            Step::Tune => dated(status.tuning),
            Step::Verify => dated(status.verification),
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context, plotted: Option<&Plotted>) {
        if cx.profile().is_headphones() {
            let text = "Headphones need no microphone: their correction came from a file. Change it \
                        on the plot or under Taste. Set-ups are under Monitor.";
            return widgets::hint(ui, text);
        }
        let open = self.open(cx);
        for (number, (step, title)) in (1..).zip(STEPS) {
            if step_line(ui, number, title, self.progress(cx, step), step == open) {
                self.chosen = Some(step);
            }
            if step == open {
                ui.push_id(number, |ui| self.step(ui, cx, step));
                ui.add_space(4.0);
            }
        }
        if matches!(open, Step::Tune | Step::Verify) {
            tuning::tone_errors(ui, cx, plotted);
        }
    }

    /// Draws what the open step shows in place of the plots, and returns whether it shows anything.
    pub fn picture(&self, ui: &mut Ui, cx: &mut Context) -> bool {
        match (self.open(cx), cx.running()) {
            _ if cx.profile().is_headphones() => return false,
            (_, Some(Command::Verify { .. })) => placement::show(ui, cx, 0),
            (_, Some(Command::Measure { .. })) => placement::show(ui, cx, cx.seat_count()),
            (Step::Equipment, _) => {
                egui::ScrollArea::vertical()
                    .show(ui, |ui| routes::diagram(ui, cx, ui.available_height()));
            }
            _ if cx.seat_count() == 0 => placement::show(ui, cx, 0),
            _ => return false,
        }
        true
    }

    fn step(&mut self, ui: &mut Ui, cx: &mut Context, step: Step) {
        match step {
            Step::Equipment => {
                self.equipment.step(ui, cx);
                self.next(ui, "Next: the microphone", Step::Microphone, true);
            }
            Step::Microphone => {
                microphone::step(ui, cx);
                self.next(ui, "Next: set the level", Step::Level, microphone::is_arriving(cx));
            }
            Step::Level => self.level_step(ui, cx),
            Step::Measure => {
                positions::measuring(ui, cx);
                self.remedy_button(ui, cx, step);
                if cx.seat_count() > 0 {
                    self.next(ui, "Next: tune", Step::Tune, positions::are_enough(cx));
                }
                positions::list(ui, cx);
            }
            Step::Tune => {
                tuning::choices(ui, cx);
                if tuning::button(ui, cx) {
                    (self.chosen, self.pressed_tune) = (Some(step), true);
                }
            }
            Step::Verify => self.verify_step(ui, cx),
        }
    }

    fn next(&mut self, ui: &mut Ui, text: &str, step: Step, advised: bool) {
        let button = if advised { widgets::primary } else { widgets::button };
        if button(ui, text, "Opens the next step").clicked() {
            self.chosen = Some(step);
        }
    }

    fn remedy_button(&mut self, ui: &mut Ui, cx: &Context, open: Step) {
        let Some(step) = self.remedy.filter(|&step| step != open && !cx.is_busy()) else { return };
        let text = match step {
            Step::Equipment => "← Check what you have",
            Step::Level => "← Set the level again",
            _ => "← Check the microphone",
        };
        if widgets::button(ui, text, "The step that mends what was refused").clicked() {
            (self.chosen, self.remedy) = (Some(step), None);
        }
    }

    fn level_step(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::hint(
            ui,
            "Set your volume as for normal listening, and keep quiet. Short chirps start very softly \
             and rise only until the microphone hears them clearly.",
        );
        cx.job_button(ui, "Find the level", "Plays for up to ten seconds", Command::FindLevel);
        self.remedy_button(ui, cx, Step::Level);
        level(ui, cx);
        self.next(ui, "Next: measure", Step::Measure, false);
    }

    fn verify_step(&mut self, ui: &mut Ui, cx: &mut Context) {
        let advice = "Put the microphone back at the first position.";
        let outcome = cx.status.notice.as_ref().and_then(|notice| notice.outcome.as_ref().ok());
        let falls_short = matches!(outcome, Some(Outcome::Verified(own)) if own.falls_short());
        match cx.status.verification {
            Freshness::Current if falls_short => {
                widgets::banner(ui, Tone::Warning, format!("It is worse than predicted. {advice}"));
            }
            Freshness::Current => {
                let text = "Measured through the correction. Play some music, and compare with Bypass or under Listen.";
                widgets::banner(ui, Tone::Good, text);
            }
            Freshness::Stale => {
                let text = format!("The sound has changed since it was verified. {advice}");
                widgets::banner(ui, Tone::Warning, text);
            }
            Freshness::Missing => {
                let then = "Lineal measures through the correction, and draws the result beside its prediction.";
                widgets::hint(ui, format!("{advice} {then}"));
            }
        }
        let text =
            if cx.status.verification == Freshness::Missing { "Verify" } else { "Verify again" };
        let verify = Command::Verify { countdown_seconds: COUNTDOWN_SECONDS };
        ui.add_enabled_ui(cx.seat_count() > 0, |ui| {
            cx.job_button(ui, text, "Plays the test signal through the correction", verify)
        });
        self.remedy_button(ui, cx, Step::Verify);
    }
}

/// Returns whether it was clicked.
fn step_line(
    ui: &mut Ui,
    number: u8,
    title: &str,
    progress: (Freshness, String),
    open: bool,
) -> bool {
    let (freshness, summary) = progress;
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 26.0), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::Tab, true, open, title));
    let (painter, badge) = (ui.painter(), rect.left_center() + vec2(11.0, 0.0));
    let (sign, fill, ink) = match (open, freshness) {
        (true, _) => (number.to_string(), theme::ACCENT, theme::WELL),
        (false, Freshness::Stale) => {
            ("!".into(), theme::WARNING.gamma_multiply(0.2), theme::WARNING)
        }
        (false, Freshness::Current) => ("✓".into(), theme::GOOD.gamma_multiply(0.2), theme::GOOD),
        (false, Freshness::Missing) => (number.to_string(), theme::CONTROL, theme::WEAK),
    };
    painter.circle_filled(badge, 11.0, fill);
    painter.text(badge, Align2::CENTER_CENTER, sign, theme::strong_font(12.0), ink);
    let font = if open { theme::strong_font(14.0) } else { theme::font(13.5) };
    let colour = if open || response.hovered() { theme::TEXT } else { theme::WEAK };
    painter.text(badge + vec2(20.0, 0.0), Align2::LEFT_CENTER, title, font, colour);
    let colour = if freshness == Freshness::Stale { theme::WARNING } else { theme::WEAK };
    painter.text(rect.right_center(), Align2::RIGHT_CENTER, summary, theme::font(11.5), colour);
    widgets::focus_ring(ui, &response);
    response.clicked()
}
