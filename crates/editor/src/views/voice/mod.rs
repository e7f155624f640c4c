//! The Voice tab: moving a sound's formants, and matching its tone to another's.

mod formants;
mod matching;
mod moves;

use crate::context::Context;
use crate::widgets::{self, Quantity, Tone};
use crate::{theme, units};
use egui::Ui;
use lineal_profile::Profile;
use lineal_signal::Band;
use lineal_worker::Command;
use lineal_worker::jobs::voice::{self, Learned, Origin, Role};

#[derive(Clone, Copy, Default, PartialEq)]
enum Page {
    #[default]
    Formants,
    Match,
}

pub struct VoiceView {
    page: Page,
    learn_seconds: f64,
    formants: formants::FormantsPage,
    matching: matching::MatchPage,
}

impl Default for VoiceView {
    fn default() -> Self {
        let (page, formants, matching) = Default::default();
        Self { page, learn_seconds: 4.0, formants, matching }
    }
}

impl VoiceView {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        let voice = &cx.status.voice;
        let pages = [
            (
                Page::Formants,
                "Formants",
                "Find and move the resonances of a voice or an instrument",
            ),
            (Page::Match, "Match", "Give one sound the tone of another"),
        ];
        self.formants.follow(voice);
        widgets::sidebar(ui, |ui| {
            widgets::segmented(ui, &mut self.page, &pages);
            if let Err(why) = lineal_envelope::check_room_for_bands(cx.profile()) {
                widgets::banner(ui, Tone::Warning, why.to_string());
            }
            let tip = "How long Learn listens, from the first sound at the input";
            let seconds = Quantity::new("s", 0.5..=60.0, 1).logarithmic();
            widgets::number(ui, "Listen for", tip, &mut self.learn_seconds, seconds);
            let input = Role::Input(self.formants.analysis);
            self.sound(ui, cx, "input", input, voice.input.as_deref());
            match self.page {
                Page::Formants => self.formants.controls(ui, cx, voice),
                Page::Match => {
                    self.sound(ui, cx, "reference", Role::Reference, voice.reference.as_deref());
                    matching::controls(ui, cx, voice);
                }
            }
        });
        widgets::content(ui, |ui| match self.page {
            Page::Formants => self.formants.content(ui, cx, voice),
            Page::Match => self.matching.content(ui, cx, voice),
        });
    }

    fn sound(&self, ui: &mut Ui, cx: &mut Context, name: &str, role: Role, own: Option<&Learned>) {
        widgets::card(ui, |ui| {
            let known = own.map(|Learned { name, sound, .. }| {
                let pitch = sound.pitch_hz.map_or("no pitch".into(), units::hertz);
                let seconds = units::amount(sound.seconds, 1, "s");
                format!("{}: {seconds}, {pitch}", widgets::shortened(name, 16))
            });
            let colour = if own.is_some() { theme::TEXT } else { theme::WEAK };
            ui.colored_label(colour, known.unwrap_or(format!("No {name} is learned yet.")));
            ui.add_enabled_ui(!cx.is_busy(), |ui| {
                ui.horizontal(|ui| {
                    let tip = "Press it, then play the sound through Lineal";
                    if widgets::button(ui, &format!("Learn the {name}"), tip).clicked() {
                        cx.send(learn(Origin::Playing { seconds: self.learn_seconds }, role));
                    }
                    let open = widgets::button(ui, "File…", "Learn from a recording");
                    if open.accessible_name(format!("Open the {name}")).clicked() {
                        let kinds = &["wav", "flac", "aif", "aiff"];
                        cx.open_file(&format!("Open the {name}"), kinds, move |path, session| {
                            let started = session.send(learn(Origin::File(path.into()), role));
                            started.map(|_| String::new())
                        });
                    }
                });
            });
        });
    }
}

fn learn(origin: Origin, role: Role) -> Command {
    Command::Voice(voice::Command::Learn { origin, role })
}

/// The bands that shape the sound: those of the set-up's first output.
fn bands(profile: &Profile) -> &[Band] {
    let first = profile.played_channels().first().and_then(|&channel| profile.feed(channel));
    first.map_or(&[], |feed| &feed.correction.eq.bands)
}

fn boost_limit(ui: &mut Ui, cx: &mut Context) -> bool {
    let tip = "The most gain at any frequency. The output is lowered by as much as is used";
    cx.edit_part(
        "Boost limit",
        |profile| &mut profile.setup_mut().settings.tune.max_boost_db,
        |db| _ = widgets::number(ui, "Boost limit", tip, db, Quantity::new("dB", 0.0..=30.0, 1)),
    )
}
