//! How many microphones listen, each with its calibration and what it hears.

use crate::context::Context;
use crate::documents::CURVES;
use crate::{units, widgets};
use egui::Ui;
use lineal_formats::read_calibration;
use lineal_live::Hearing;
use lineal_realtime::MAX_MICROPHONES;
use lineal_worker::Command;
use lineal_worker::jobs::live::{self, MicrophoneStatus};

pub fn controls(ui: &mut Ui, cx: &mut Context, is_following: bool) {
    widgets::heading(ui, "Microphones");
    let tip = "How many of the sidechain's channels have a microphone. In a sweep, each is a seat";
    widgets::integer(ui, "In use", tip, &mut cx.switches.microphones, 1..=MAX_MICROPHONES, "");
    let (wanted, given) = (cx.switches.microphones, cx.status.readings.microphones.max(1));
    if given < wanted {
        let given = units::counted(given, "microphone channel");
        widgets::hint(
            ui,
            format!("Lineal is given {given}. Choose a wider sidechain, or more inputs."),
        );
    }
    for microphone in 0..wanted {
        let heard = cx.status.live.microphones.get(microphone).filter(|_| is_following);
        let label = format!("Mic {}  {}", microphone + 1, heard.map(state).unwrap_or_default());
        let tip = "The file that came with this microphone. It cannot be changed while listening";
        widgets::row(ui, &label, tip, |ui| {
            ui.add_enabled_ui(!cx.is_busy(), |ui| calibration(ui, cx, microphone, tip))
        });
    }
}

fn state(heard: &MicrophoneStatus) -> String {
    match (heard.hearing, heard.delay) {
        (Hearing::Clipping, _) => "⚠ clips".into(),
        (Hearing::Lost, _) => "⚠ lost".into(),
        (_, Some(delay)) => units::amount(delay.ms, 1, "ms"),
        (_, None) => "searching".into(),
    }
}

fn calibration(ui: &mut Ui, cx: &mut Context, microphone: usize, tip: &str) {
    let name = cx.profile().measurements.calibration_of(microphone);
    let name = name.map(|own| widgets::shortened(&own.name, 14));
    let action = format!("Remove the calibration of microphone {}", microphone + 1);
    if name.is_some() && widgets::remove_button(ui, &action).clicked() {
        super::send(cx, live::Command::SetCalibration { microphone, calibration: None });
    }
    if widgets::button(ui, name.as_deref().unwrap_or("Calibration…"), tip).clicked() {
        cx.open_file("Open a microphone calibration", CURVES, move |path, session| {
            let calibration = Some(read_calibration(path)?);
            session
                .send(Command::Live(live::Command::SetCalibration { microphone, calibration }))?;
            Ok(String::new())
        });
    }
}
