//! The Time tab: the room's decay against the masking curve, and the filters that reshape it.

mod controls;
mod plots;
mod timing;

use crate::background::{Derived, Same};
use crate::context::Context;
use crate::plot::Zoom;
use crate::widgets;
use egui::Ui;
use lineal_profile::Profile;
use lineal_room::study::Study;
use lineal_signal::Result;
use lineal_tune::Source;
use timing::Timing;

#[derive(Clone, Copy, Default, PartialEq)]
enum Page {
    #[default]
    Masking,
    Decay,
    Waterfall,
    Phase,
    Step,
    Figures,
}

#[derive(Default)]
pub struct TimeView {
    page: Page,
    position: usize,
    /// Whether the pages that show one state at a time show the bare room.
    bare: bool,
    /// Whether the button designs the least-squares inverse; the profile's mode until it is set.
    inverse: Option<bool>,
    study: Derived<(Same<Profile>, Source, usize), Study>,
    timings: Derived<(Same<Profile>, Source, usize), Vec<Timing>>,
    zoom: Zoom,
}

/// The bare room's, and the corrected one's if there is a correction.
fn timings(profile: &Profile, source: Source, position: usize) -> Result<Vec<Timing>> {
    let heard = lineal_room::predict(profile, source, position)?;
    let corrects = !(profile.setup().matrix.is_empty() && source.correction(profile).is_empty());
    let states = [&heard.bare].into_iter().chain(corrects.then_some(&heard.corrected));
    Ok(states.map(|samples| Timing::of(samples, heard.rate_hz)).collect())
}

impl TimeView {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::sidebar(ui, |ui| controls::show(ui, cx, &mut self.inverse));
        widgets::content(ui, |ui| self.content(ui, cx));
    }

    fn content(&mut self, ui: &mut Ui, cx: &mut Context) {
        let positions = cx.seats();
        if positions.is_empty() {
            let advice = "Measure under Response first.";
            return widgets::empty_state(ui, "Nothing is measured yet", advice);
        }
        self.position = self.position.min(positions.len() - 1);
        let names: Vec<_> = positions.iter().map(|p| widgets::shortened(&p.name, 16)).collect();
        let tip = "The position that is shown";
        let options: Vec<_> = (0..).zip(&names).map(|(n, name)| (n, name.as_str(), tip)).collect();
        let pages = [
            (Page::Masking, "Masking", "The response in time against what the ear masks"),
            (Page::Decay, "Decay", "What is left of each frequency as time passes"),
            (Page::Waterfall, "Waterfall", "The same, as a landscape: ridges are resonances"),
            (Page::Phase, "Phase", "The phase and the group delay"),
            (Page::Step, "Step", "The step response"),
            (Page::Figures, "Figures", "The room figures of ISO 3382"),
        ];
        widgets::toolbar(
            ui,
            |ui| _ = widgets::segmented(ui, &mut self.page, &pages),
            |ui| _ = widgets::dropdown(ui, "Position", 110.0, &mut self.position, &options),
        );
        let (profile, source, position) =
            (cx.profile().clone(), Source::of_output(cx.profile(), cx.channel), self.position);
        let key = (Same(profile.clone()), source, position);
        let Self { page, bare, zoom, .. } = self;
        if matches!(page, Page::Waterfall | Page::Phase | Page::Step) {
            let timings = self.timings.get(ui, key, move || timings(&profile, source, position));
            match (ready(ui, timings), page) {
                (Some(timings), Page::Waterfall) => plots::waterfalls(ui, timings, zoom),
                (Some(timings), Page::Phase) => plots::phase(ui, timings, zoom),
                (Some(timings), _) => plots::step(ui, timings),
                (None, _) => {}
            }
        } else {
            let study = self.study.get(ui, key, move || Study::of(&profile, source, position));
            match (ready(ui, study), page) {
                (Some(study), Page::Masking) => plots::masking(ui, study),
                (Some(study), Page::Decay) => plots::decay(ui, study, zoom),
                (Some(study), _) => plots::figures(ui, study, bare),
                (None, _) => {}
            }
        }
    }
}

/// Says why, where there is nothing to show.
fn ready<'a, T>(ui: &mut Ui, derived: Option<&'a Result<T>>) -> Option<&'a T> {
    match derived {
        None => widgets::empty_state(ui, "Analysing", ""),
        Some(Err(why)) => widgets::empty_state(ui, "There is no decay to show", &why.to_string()),
        Some(Ok(value)) => return Some(value),
    }
    None
}
