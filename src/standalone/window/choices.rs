//! The lists from which devices are chosen.

use crate::choice::{Choice, Device, MOST_INPUT_CHANNELS, Music, Offer, System};
use egui::Ui;
use lineal_editor::widgets;
use lineal_profile::MAX_CHANNELS;
use lineal_realtime::MAX_MICROPHONES;

fn device(ui: &mut Ui, label: &str, tip: &str, chosen: &mut Option<String>, devices: &[Device]) {
    let listed = devices.iter().map(|device| (Some(device.id.clone()), device.name.as_str(), ""));
    let mut options: Vec<_> = std::iter::once((None, "Default", "")).chain(listed).collect();
    if options.iter().all(|option| option.0 != *chosen) {
        options.push((chosen.clone(), "Not connected", ""));
    }
    widgets::choice(ui, label, tip, chosen, &options);
}

/// A list and not a number to drag, as each change reopens the devices.
fn count(
    ui: &mut Ui,
    label: &str,
    tip: &str,
    chosen: &mut usize,
    names: impl Iterator<Item = (usize, String)>,
) {
    let names: Vec<_> = names.collect();
    let options: Vec<_> = names.iter().map(|(value, name)| (*value, name.as_str(), "")).collect();
    widgets::choice(ui, label, tip, chosen, &options);
}

/// `is_described` where the profile says what the loudspeakers are.
pub fn show(ui: &mut Ui, choice: &mut Choice, offer: &Offer, is_described: bool) {
    if choice.system != System::Virtual {
        device(
            ui,
            "Output",
            "Where the loudspeakers are connected",
            &mut choice.output,
            &offer.outputs,
        );
    }
    if !is_described {
        let counts = (1..=MAX_CHANNELS).map(|count| (count, count.to_string()));
        count(
            ui,
            "Loudspeakers",
            "They take the output's first channels",
            &mut choice.loudspeakers,
            counts,
        );
    }
    if choice.system != System::Virtual {
        device(
            ui,
            "Microphone",
            "Where the microphone is connected",
            &mut choice.microphone,
            &offer.inputs,
        );
        let counts = (1..=MAX_MICROPHONES).map(|count| (count, count.to_string()));
        count(
            ui,
            "Microphones",
            "Further ones are on the inputs after the first",
            &mut choice.microphones,
            counts,
        );
    }
    if choice.system == System::Card {
        let channels =
            (0..MOST_INPUT_CHANNELS).map(|index| (index, format!("Input {}", index + 1)));
        count(
            ui,
            "Its channel",
            "The input that the microphone is on",
            &mut choice.microphone_channel,
            channels,
        );
        let sizes =
            [128, 256, 512, 1024, 2048, 4096].map(|frames| (frames, format!("{frames} samples")));
        count(
            ui,
            "Buffer",
            "Raise it if samples are dropped",
            &mut choice.buffer_frames,
            sizes.into_iter(),
        );
    }
    let tip = "A line input or a loopback device. Never a microphone: it would howl";
    let inputs = offer
        .inputs
        .iter()
        .map(|device| (Music::Input(device.id.clone()), device.name.as_str(), tip));
    let own = [(Music::None, "None", ""), (Music::Demo, "Demo music", "A quiet synthetic loop")];
    let options: Vec<_> = own.into_iter().chain(inputs).collect();
    widgets::choice(
        ui,
        "Music",
        "What is played through the correction",
        &mut choice.music,
        &options,
    );
}
