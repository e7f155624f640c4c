//! Calibrating the listening level: the microphone's sensitivity, pink noise, and a reference level.

use crate::context::Context;
use crate::documents::CURVES;
use crate::widgets::{self, Quantity};
use crate::{theme, units};
use egui::Ui;
use lineal_worker::Command;
use lineal_worker::jobs::sound_level::{NOISE_DBFS, Sensitivity};

const SOUND_LEVEL: Quantity = Quantity::new("dB SPL", 40.0..=130.0, 1);

#[derive(Clone, Copy, PartialEq)]
enum Way {
    File,
    Calibrator,
    Meter,
}

const WAYS: [(Way, &str, &str); 3] = [
    (Way::File, "A UMIK's file", "Its calibration file states the sensitivity"),
    (Way::Calibrator, "A calibrator", "A tone of known level, on the microphone"),
    (Way::Meter, "A level meter", "Held beside the microphone while the pink noise plays"),
];

pub struct LevelCard {
    way: Way,
    calibrator_db_spl: f64,
    reading_db_spl: f64,
    reference_db_spl: f64,
    input: usize,
}

impl Default for LevelCard {
    fn default() -> Self {
        Self {
            way: Way::File,
            calibrator_db_spl: 94.0,
            reading_db_spl: 75.0,
            reference_db_spl: 79.0,
            input: 0,
        }
    }
}

impl LevelCard {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        widgets::heading(ui, "Listening level");
        let full_scale_db_spl = cx.profile().measurements.full_scale_db_spl;
        widgets::hint(ui, match full_scale_db_spl {
            Some(db) => format!("The microphone's full scale is {db:.1} dB SPL, as long as its gain stays as it is."),
            None => "To read sound pressure levels, Lineal has to learn the microphone's sensitivity from:".into(),
        });
        ui.horizontal(|ui| widgets::segmented(ui, &mut self.way, &WAYS));
        ui.horizontal(|ui| self.sensitivity(ui, cx));
        ui.separator();
        ui.horizontal(|ui| self.noise(ui, cx));
        ui.separator();
        ui.horizontal(|ui| {
            ui.label("Reference level");
            let tip = "What the pink noise should measure at your seat, from one loudspeaker";
            widgets::field(ui, &mut self.reference_db_spl, &SOUND_LEVEL).accessible_name("Reference level").on_hover_text(tip);
            let tip = "Plays the noise, and turns this set-up down until it has that level. It needs the sensitivity";
            let command = Command::SetReferenceLevel { db_spl: self.reference_db_spl };
            ui.add_enabled_ui(full_scale_db_spl.is_some(), |ui| cx.plain_job_button(ui, "Set this set-up to it", tip, command));
        });
    }

    fn sensitivity(&mut self, ui: &mut Ui, cx: &mut Context) {
        let (label, value, tip, sensitivity): (_, _, _, fn(f64) -> Sensitivity) = match self.way {
            Way::File => {
                let tip = "It holds with the computer's input gain at 0 dB";
                if widgets::button(ui, "Open the UMIK's file…", tip).clicked() {
                    cx.open_file("Open a UMIK's calibration file", CURVES, |path, session| {
                        let header = Sensitivity::Header { path: path.into() };
                        Ok(session.run(Command::SetSensitivity(header))?.to_string())
                    });
                }
                return;
            }
            Way::Calibrator => {
                let tip = "Press it while the calibrator is sounding on the microphone";
                ("The calibrator gives", &mut self.calibrator_db_spl, tip, |db_spl| {
                    Sensitivity::Calibrator { db_spl }
                })
            }
            Way::Meter => {
                let tip = "Play the pink noise first, and read the meter with C weighting, slow";
                ("The meter shows", &mut self.reading_db_spl, tip, |db_spl| Sensitivity::Reading {
                    db_spl,
                })
            }
        };
        ui.label(label);
        widgets::field(ui, value, &SOUND_LEVEL).accessible_name(label).on_hover_text(tip);
        cx.plain_job_button(
            ui,
            "Learn the sensitivity",
            tip,
            Command::SetSensitivity(sensitivity(*value)),
        );
    }

    fn noise(&mut self, ui: &mut Ui, cx: &mut Context) {
        let layout = cx.profile().rig.inputs;
        let inputs: Vec<_> = layout.full_range().map(|input| (input, layout.name(input))).collect();
        if inputs.iter().all(|input| input.0 != self.input) {
            self.input = 0;
        }
        let is_playing = matches!(cx.running(), Some(Command::PlayPinkNoise { .. }));
        let mut wanted = is_playing;
        let tip = format!(
            "Band-limited, at {} RMS, through this set-up",
            units::amount(NOISE_DBFS, 0, "dBFS")
        );
        ui.add_enabled_ui(is_playing || !cx.is_busy(), |ui| {
            widgets::alert_toggle(ui, "Pink noise", &tip, &mut wanted)
        });
        let moved = widgets::picker(ui, "Loudspeaker", &mut self.input, &inputs);
        if wanted && (moved || !is_playing) {
            cx.send(Command::PlayPinkNoise { input: self.input });
        } else if is_playing && !wanted {
            cx.session.stop();
        }
        if let Some(level) = cx.status.sound_level.as_ref().filter(|_| is_playing) {
            let text = level
                .db_spl
                .map_or(units::amount(level.dbfs, 1, "dBFS"), |db| units::amount(db, 1, "dB SPL"));
            ui.label(egui::RichText::new(text).font(theme::strong_font(18.0)))
                .on_hover_text("At the microphone");
        }
    }
}
