//! Adding headphones as a set-up, and hearing measured loudspeakers on them.

use crate::context::Context;
use crate::documents::{CURVES, stem};
use crate::files::Slot;
use crate::widgets;
use egui::Ui;
use lineal_profile::Simulation;
use lineal_worker::Command;
use lineal_worker::jobs::headphones::HeadphoneSource;
use std::path::{Path, PathBuf};

const CONTROLS_WIDTH: f32 = 320.0;

#[derive(Default)]
pub struct NewHeadphones {
    /// The channel of the left side, once the user has chosen.
    left: Option<usize>,
    target: Slot<Option<PathBuf>>,
}

impl NewHeadphones {
    pub fn controls(&mut self, ui: &mut Ui, cx: &mut Context) {
        let channels = cx.status.format.map_or(2, |format| format.channels.outputs).max(2);
        let pairs: Vec<_> = (0..channels - 1)
            .map(|left| (left, format!("{} and {}", left + 1, left + 2)))
            .collect();
        let options: Vec<_> = pairs.iter().map(|(left, name)| (*left, name.as_str(), "")).collect();
        let free = cx.profile().rig.outputs.len().max(2);
        let mut left = self.left.unwrap_or(free);
        if left + 2 > channels {
            left = 0;
        }
        let tip = "Where the headphones are. They can share the loudspeakers' outputs, if you switch them yourself";
        if widgets::choice(ui, "Outputs", tip, &mut left, &options) {
            self.left = Some(left);
        }
        if widgets::button(ui, "From an AutoEq file…", "A ParametricEQ.txt or a GraphicEQ.txt")
            .clicked()
        {
            add(cx, "Open an AutoEq file", left, |path| HeadphoneSource::AutoEq {
                path: path.into(),
            });
        }
        let target = self.target.get();
        let tip = "What a measured curve is tuned to. It must suit the rig that the curve was measured on. \
                   With none, the curve is made flat, which is right only for one that is compensated already";
        widgets::row(ui, "A curve's target", tip, |ui| {
            if target.is_some()
                && widgets::remove_button(ui, "Remove the headphones' target").clicked()
            {
                self.target.set(None);
            }
            let name = target
                .as_deref()
                .map_or("Load…".into(), |path| widgets::shortened(&stem(path), 16));
            if widgets::button(ui, &name, tip)
                .accessible_name("Load the headphones' target")
                .clicked()
            {
                let target = self.target.clone();
                cx.open_file("Open the headphones' target", CURVES, move |path, _| {
                    lineal_formats::read_curve(path)?;
                    target.set(Some(path.into()));
                    Ok(String::new())
                });
            }
        });
        let tip = "A frequency response of the headphones as text. Choose its target first";
        if widgets::button(ui, "From a measured curve…", tip).clicked() {
            let target = target.clone();
            add(cx, "Open the headphones' response", left, move |path| HeadphoneSource::Curve {
                measured: path.into(),
                target: target.clone(),
            });
        }
    }
}

fn add(
    cx: &mut Context,
    title: &str,
    left: usize,
    source: impl Fn(&Path) -> HeadphoneSource + Send + Sync + 'static,
) {
    cx.open_file(title, CURVES, move |path, session| {
        // AutoEq's files are named after the headphones, and then after their kind.
        let name = stem(path).replace("ParametricEQ", "").replace("GraphicEQ", "");
        let outputs = [left, left + 1];
        session.run(Command::AddHeadphones { name, outputs, source: source(path) })?;
        Ok(String::new())
    });
}

pub fn simulation(ui: &mut Ui, cx: &mut Context) {
    widgets::heading(ui, "Loudspeakers on headphones");
    let profile = cx.profile();
    let setups = profile.setups.iter().enumerate();
    let measured = setups.filter(|(index, _)| profile.simulated_seats(*index) > 0);
    let names: Vec<_> = measured.map(|(n, own)| (n, widgets::shortened(&own.name, 20))).collect();
    if names.is_empty() && profile.setup().simulated.is_none() {
        let text =
            "Measure loudspeakers in another set-up, and you can hear your mix through them here.";
        return widgets::hint(ui, text);
    }
    let text = "Hear the mix as those loudspeakers play it in their room, with their subwoofer. \
                One with a model brings the distortion that its correction does not cancel.";
    widgets::hint(ui, text);
    let mut options = vec![(None, "Nothing", "")];
    options.extend(names.iter().map(|(index, name)| (Some(*index), name.as_str(), "")));
    let controls = |ui: &mut Ui, simulated: &mut Option<Simulation>| {
        let (mut setup, tip) =
            (simulated.map(|own| own.setup), "The loudspeakers of another set-up");
        if widgets::choice(ui, "Hear through", tip, &mut setup, &options) {
            let corrected = simulated.is_none_or(|own| own.corrected);
            *simulated = setup.map(|setup| Simulation { setup, seat: 0, corrected });
        }
        let Some(own) = simulated else { return };
        let names: Vec<_> =
            (1..=profile.simulated_seats(own.setup)).map(|n| format!("Position {n}")).collect();
        let seats: Vec<_> = (0..).zip(&names).map(|(n, name)| (n, name.as_str(), "")).collect();
        widgets::choice(ui, "From", "Where the microphone stood", &mut own.seat, &seats);
        let tip = "Off, they sound as in Bypass. Both are equally loud";
        widgets::switch(ui, "With their correction", tip, &mut own.corrected);
    };
    ui.allocate_ui([CONTROLS_WIDTH, 0.0].into(), |ui| {
        cx.edit_part("Hear loudspeakers", |p| &mut p.setup_mut().simulated, |own| controls(ui, own))
    });
}
