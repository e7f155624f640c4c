//! The live transfer function, and the tuner's controls.

use crate::background::{Derived, Same};
use crate::context::Context;
use crate::plot::{Axis, Line, Plot};
use crate::widgets::{self, Quantity, Tone};
use crate::{theme, units};
use egui::Ui;
use lineal_live::{Hearing, Transfer, followed_channels};
use lineal_profile::Profile;
use lineal_signal::{Curve, Range, Result};
use lineal_worker::Command;
use lineal_worker::jobs::live::{self, AutoTune, LiveStatus};

const SMOOTHING_OCTAVES: f64 = 1.0 / 6.0;

fn is_following(cx: &Context) -> bool {
    cx.running() == Some(&Command::Live(live::Command::Follow))
}

pub fn controls(ui: &mut Ui, cx: &mut Context) {
    let live = &cx.status.live;
    if is_following(cx) {
        let (tone, text) = situation(live, cx.switches.controls.freeze);
        widgets::banner(ui, tone, text);
    } else {
        widgets::hint(
            ui,
            "Compares the microphone with the music or speech that is playing. It makes no sound of its own.",
        );
        cx.job_button(
            ui,
            "Start listening",
            "Measure with the programme until you press Stop",
            Command::Live(live::Command::Follow),
        );
    }
    widgets::heading(ui, "Auto-tune");
    let modes = [
        (AutoTune::Frozen, "Freeze", "Hold the correction as it is, and only measure"),
        (AutoTune::Once, "Once", "Move the bands towards the target, then freeze"),
        (AutoTune::Continuous, "Always", "Move the bands whenever the system changes"),
    ];
    let mut tuning = if cx.switches.controls.freeze { AutoTune::Frozen } else { live.auto_tune };
    ui.add_enabled_ui(is_following(cx), |ui| {
        if widgets::segmented(ui, &mut tuning, &modes) {
            cx.switches.controls.freeze &= tuning == AutoTune::Frozen;
            super::send(cx, live::Command::SetAutoTune(tuning));
        }
    });
    let tip = "Freeze, and put back the bands from before auto-tune";
    let revert = ui.add_enabled_ui(live.before.is_some(), |ui| widgets::button(ui, "Revert", tip));
    if revert.inner.clicked() {
        super::send(cx, live::Command::Revert);
    }
    widgets::hint(
        ui,
        "The target, the boost limit and the bands' limits are those under Response.",
    );
    super::microphones::controls(ui, cx, is_following(cx));
    widgets::fold(ui, "Live settings", |ui| settings(ui, cx));
}

fn situation(live: &LiveStatus, is_held: bool) -> (Tone, &'static str) {
    match (live.hearing, live.auto_tune) {
        (Hearing::NoProgramme, _) => {
            (Tone::Plain, "Nothing is playing. Play music or speech through Lineal.")
        }
        (Hearing::Searching, _) => {
            (Tone::Warning, "The microphone does not hear the programme yet.")
        }
        (Hearing::Lost, _) => (
            Tone::Warning,
            "The microphone is lost, or a crowd drowns the programme. The correction holds still.",
        ),
        (Hearing::Clipping, _) => (Tone::Danger, "The microphone clips. Turn its gain down."),
        (Hearing::Measuring, _) if is_held => {
            (Tone::Warning, "Measuring. The host's Freeze switch holds the correction.")
        }
        (Hearing::Measuring, _) if live.at_rest => {
            (Tone::Good, "Tuned. The correction is at rest.")
        }
        (Hearing::Measuring, AutoTune::Frozen) => {
            (Tone::Good, "Measuring. The correction is frozen.")
        }
        (Hearing::Measuring, _) => (Tone::Good, "Measuring, and moving the bands."),
    }
}

fn settings(ui: &mut Ui, cx: &mut Context) {
    let names = cx.channel_names();
    let mut followed = followed_channels(cx.profile(), names.len());
    cx.edit_part("Live settings", |profile| &mut profile.setup_mut().settings.live, |live| {
        let tip = "Where less of the microphone's sound than this is the programme, nothing is corrected";
        let mut percent = 100.0 * live.min_coherence;
        if widgets::number(ui, "Least coherence", tip, &mut percent, Quantity::new("%", 20.0..=95.0, 0)) {
            live.min_coherence = percent / 100.0;
        }
        let (tip, speed) = ("The fastest that the correction changes", Quantity::new("dB/s", 0.1..=3.0, 1));
        widgets::number(ui, "Speed", tip, &mut live.max_change_db_per_second, speed);
        for (channel, name) in names.iter().enumerate().filter(|_| names.len() > 1) {
            let (mut on, tip) = (followed.contains(&channel), "Whether this channel is measured and tuned with the others");
            if widgets::switch(ui, &format!("Follow {name}"), tip, &mut on) && (on || followed.len() > 1) {
                followed.retain(|&other| other != channel);
                followed.extend(on.then_some(channel));
                live.channels = followed.clone();
            }
        }
    });
}

/// The measurement, dimmed where it is not coherent, beside what the correction makes of it.
struct Picture {
    measured: Curve,
    coherent: Vec<(f64, f64)>,
    corrected: Vec<(f64, f64)>,
    correction: Curve,
    target: Curve,
}

impl Picture {
    fn of(transfer: &Transfer, profile: &Profile, rate_hz: f64, channels: usize) -> Result<Self> {
        let (grid_hz, least) =
            (transfer.magnitude.frequencies_hz(), profile.setup().settings.live.min_coherence);
        let range =
            transfer.coherent_magnitude(least).map_or(Range::AUDIBLE, |curve| curve.range());
        let levelled = |curve: Curve| {
            let mean_db = curve.mean_db(range);
            curve.map(|_, db| db - mean_db)
        };
        let channel = followed_channels(profile, channels).first().copied().unwrap_or(0);
        let correction = levelled(
            profile.graph(rate_hz, profile.channels())?.correction_curve(channel, grid_hz),
        );
        let measured = levelled(transfer.magnitude.smoothed(grid_hz, |_| SMOOTHING_OCTAVES));
        let trusted =
            |((hz, db), trust): ((f64, f64), f64)| (hz, if trust > 0.0 { db } else { f64::NAN });
        let coherent: Vec<_> = measured.points().zip(transfer.trust(least)).map(trusted).collect();
        let corrected = coherent.iter().map(|&(hz, db)| (hz, db + correction.at(hz))).collect();
        let target = levelled(profile.setup().settings.tune.target.curve.on_grid(grid_hz));
        Ok(Self { measured, coherent, corrected, correction, target })
    }

    fn show(&self, ui: &mut Ui, height: f32) {
        Plot::new("Magnitude", Axis::frequency(Range::AUDIBLE), Axis::linear(-18.0, 18.0, "dB"))
            .line(Line::curve("Target", theme::REFERENCE, &self.target).dashed())
            .line(Line::curve("", theme::BEFORE, &self.measured).faint())
            .line(Line::new("System", theme::BEFORE, self.coherent.iter().copied()))
            .line(Line::curve("Correction", theme::CORRECTION, &self.correction).width(1.2))
            .line(Line::new("Corrected", theme::AFTER, self.corrected.iter().copied()))
            .show(ui, height);
    }
}

#[derive(Default)]
pub struct ProgrammePage {
    shows_phase: bool,
    picture: Derived<(Same<Transfer>, Same<Profile>), Picture>,
}

impl ProgrammePage {
    pub fn content(&mut self, ui: &mut Ui, cx: &mut Context) {
        let live = &cx.status.live;
        let (Some(transfer), Some(format)) = (live.transfer.clone(), cx.status.format) else {
            let advice = if is_following(cx) {
                "The curves appear a few seconds after the microphone hears it."
            } else {
                "Play music or speech, and press Start listening."
            };
            return widgets::empty_state(ui, "Waiting for the programme", advice);
        };
        let lower = [
            (false, "Coherence", "How much of the microphone's sound is the programme"),
            (true, "Phase", "The phase, with the delay taken out"),
        ];
        let first =
            live.microphones.iter().find(|one| one.delay.is_some()).copied().unwrap_or_default();
        let delay = first.delay.map(|delay| {
            let (ms, metres) =
                (units::amount(delay.ms, 2, "ms"), units::amount(delay.metres(), 1, "m"));
            let confidence = units::amount(100.0 * delay.confidence, 0, "%");
            format!("Delay {ms} ({metres}), confidence {confidence}")
        });
        let tip = format!(
            "The host's round trip is part of it. Clock drift: {}",
            units::amount(first.drift_ppm, 0, "ppm")
        );
        widgets::toolbar(
            ui,
            |ui| _ = ui.label(delay.unwrap_or_default()).on_hover_text(tip),
            |ui| _ = widgets::segmented(ui, &mut self.shows_phase, &[lower[1], lower[0]]),
        );
        let (profile, shown) = (cx.profile().clone(), transfer.clone());
        let key = (Same(transfer.clone()), Same(profile.clone()));
        let picture = self.picture.get(ui, key, move || {
            Picture::of(&shown, &profile, format.rate_hz, format.channels.outputs)
        });
        if let Some(Ok(picture)) = picture {
            picture.show(ui, 0.62 * ui.available_height());
            self.lower_plot(ui, &transfer, cx.settings().live.min_coherence);
        }
    }

    fn lower_plot(&self, ui: &mut Ui, transfer: &Transfer, least: f64) {
        let (grid_hz, x) =
            (transfer.magnitude.frequencies_hz().iter().copied(), Axis::frequency(Range::AUDIBLE));
        let plot = if self.shows_phase {
            let coherent = grid_hz
                .zip(&transfer.phase_degrees)
                .zip(&transfer.coherence)
                .filter(|(_, coherence)| **coherence >= least);
            let points = coherent.map(|((hz, degrees), _)| (hz, *degrees));
            Plot::new("Phase", x, Axis::linear(-180.0, 180.0, "°"))
                .line(Line::new("", theme::BEFORE, points).dots())
        } else {
            let points = grid_hz.zip(transfer.coherence.iter().map(|coherence| 100.0 * coherence));
            let threshold =
                [Range::AUDIBLE.low_hz, Range::AUDIBLE.high_hz].map(|hz| (hz, 100.0 * least));
            Plot::new("Coherence", x, Axis::linear(0.0, 100.0, "%"))
                .line(Line::new("Measured", theme::VERIFIED, points).width(1.2).filled_to(0.0))
                .line(Line::new("Least to tune", theme::REFERENCE, threshold).dashed())
        };
        plot.show(ui, ui.available_height());
    }
}
