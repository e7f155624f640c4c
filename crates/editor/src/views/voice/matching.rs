//! The tones of the input and of the reference, and what the bands make of the input's.

use crate::background::{Derived, Same};
use crate::context::Context;
use crate::plot::{Axis, Line, Plot};
use crate::{theme, widgets};
use egui::Ui;
use lineal_profile::settings::tune::Target;
use lineal_profile::{MAX_BANDS, Profile};
use lineal_signal::{Curve, Range, band};
use lineal_worker::Command;
use lineal_worker::jobs::voice::{self, Learned, VoiceStatus};

pub fn controls(ui: &mut Ui, cx: &mut Context, voice: &VoiceStatus) {
    super::boost_limit(ui, cx);
    cx.edit_part(
        "Bands",
        |profile| &mut profile.setup_mut().settings.tune.bands.count,
        |count| {
            _ = widgets::integer(
                ui,
                "At most",
                "Fewer are used where they do",
                count,
                1..=MAX_BANDS,
                "bands",
            )
        },
    );
    ui.add_enabled_ui(voice.input.is_some() && voice.reference.is_some(), |ui| {
        let tip = "Replace the bands with those that give the input the reference's tone";
        cx.job_button(ui, "Match the tone", tip, Command::Voice(voice::Command::MatchTone));
    });
    let Some(reference) = &voice.reference else { return };
    let tip = "Tuned to it, a loudspeaker gives pink noise the reference's tone";
    if widgets::button(ui, "Use the reference as target", tip).clicked() {
        let target = Target { name: reference.name.clone(), curve: reference.tone.clone() };
        cx.edit("Target", |profile| profile.setup_mut().settings.tune.target = target);
        cx.messages.show("Target", Ok("The reference is now the target under Response.".into()));
    }
}

#[derive(Default)]
pub struct MatchPage {
    shaped: Derived<(Same<Learned>, Same<Profile>), Option<Curve>>,
}

/// The sound's tone through the first channel's bands, if it has any.
fn shaped(input: &Learned, profile: &Profile) -> Option<Curve> {
    let bands = Some(super::bands(profile)).filter(|bands| !bands.is_empty())?;
    let grid_hz = input.tone.frequencies_hz();
    let bands = Curve::new(grid_hz, band::levels_db(bands, grid_hz, input.sound.rate_hz));
    Some(input.tone.map(|hz, db| db + bands.at(hz)))
}

impl MatchPage {
    pub fn content(&mut self, ui: &mut Ui, cx: &Context, voice: &VoiceStatus) {
        let tones = [&voice.reference, &voice.input].map(|own| own.as_ref().map(|own| &own.tone));
        let Some(shared) = tones
            .iter()
            .flatten()
            .map(|tone| tone.range())
            .reduce(|a, b| a.overlap(b).unwrap_or(a))
        else {
            let advice =
                "Learn the sound to change and the sound to follow, or open recordings of them.";
            return widgets::empty_state(ui, "Two tones will appear here", advice);
        };
        let after = voice.input.clone().and_then(|input| {
            let profile = cx.profile().clone();
            let key = (Same(input.clone()), Same(profile.clone()));
            self.shaped.get(ui, key, move || Ok(shaped(&input, &profile)))?.as_ref().ok()?.as_ref()
        });
        let levelled = |tone: &Curve| {
            let mean_db = tone.mean_db(shared);
            tone.map(|_, db| db - mean_db)
        };
        let [reference, input, after] = [tones[0], tones[1], after].map(|tone| tone.map(levelled));
        let all_db =
            [&reference, &input].into_iter().flatten().flat_map(|tone| tone.levels_db().to_vec());
        Plot::new("Tone", Axis::frequency(Range::AUDIBLE), Axis::fitted(all_db, 30.0, "dB"))
            .lines(input.map(|tone| Line::curve("Input", theme::BEFORE, &tone)))
            .lines(
                after.map(|tone| Line::curve("Through the bands", theme::AFTER, &tone).width(2.6)),
            )
            .lines(reference.map(|tone| Line::curve("Reference", theme::REFERENCE, &tone).dashed()))
            .show(ui, ui.available_height());
    }
}
