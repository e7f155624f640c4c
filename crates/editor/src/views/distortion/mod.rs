//! The Distortion tab: measure a loudspeaker's distortion, look at its model, and cancel it.

mod controls;
mod plots;
mod settings;
mod sweep;

use crate::background::{Derived, Same};
use crate::context::Context;
use crate::widgets::{self, Quantity, Tone};
use egui::Ui;
use lineal_profile::SpeakerModel;
use lineal_speaker::analysis::usual_level_dbfs;
use plots::{Page, Predictions};
use std::sync::Arc;

/// How far below the fitted level the test tones can be set.
const TONE_SPAN_DB: f64 = 40.0;

#[derive(Default)]
pub struct DistortionView {
    page: Page,
    sidebar: controls::Sidebar,
    /// The test tones' level against the usual one for the model.
    tone_offset_db: f64,
    predictions: Derived<(Same<SpeakerModel>, f64), Predictions>,
}

impl DistortionView {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        let model = cx.output().and_then(|output| output.model.clone());
        widgets::sidebar(ui, |ui| self.sidebar.show(ui, cx, model.as_deref()));
        let positions = cx.seats().iter();
        let swept = positions.rev().find(|position| !position.harmonics.is_empty());
        widgets::content(ui, |ui| match (&model, swept) {
            (Some(model), _) => self.show(ui, model),
            (None, Some(position)) => sweep::show(ui, position),
            (None, None) => widgets::empty_state(
                ui,
                "No distortion is measured yet",
                "Put the microphone 30 cm to 1 m in front of the woofer, away from the port and the walls.\nSet the volume as you listen, and press Measure distortion.",
            ),
        });
    }

    fn show(&mut self, ui: &mut Ui, model: &Arc<SpeakerModel>) {
        let usual_dbfs = usual_level_dbfs(model);
        let (mut level_dbfs, has_tones) = (usual_dbfs + self.tone_offset_db, self.page.has_tones());
        widgets::toolbar(
            ui,
            |ui| _ = widgets::segmented(ui, &mut self.page, &Page::ALL),
            |ui| {
                let levels =
                    Quantity::new("dBFS", model.level_dbfs - TONE_SPAN_DB..=model.level_dbfs, 0);
                if has_tones {
                    let tip = "The level of the tones that the curves are predicted for";
                    if widgets::field(ui, &mut level_dbfs, &levels).on_hover_text(tip).changed() {
                        self.tone_offset_db = level_dbfs - usual_dbfs;
                    }
                    ui.label("Tones at");
                }
            },
        );
        let (key, analysed) = ((Same(model.clone()), level_dbfs), model.clone());
        match self.predictions.get(ui, key, move || Predictions::new(&analysed, level_dbfs)) {
            Some(Ok(predictions)) => predictions.show(ui, self.page, model),
            Some(Err(why)) => widgets::banner(ui, Tone::Danger, why.to_string()),
            None => widgets::empty_state(ui, "Playing tones through the model", ""),
        }
    }
}
