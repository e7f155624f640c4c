//! The correction for another program or a device.

use super::exchange::{RATES_HZ, on_own_thread, present_rate_hz, rate};
use super::file_name;
use crate::context::Context;
use crate::files::{Prepared, Slot};
use crate::widgets::{self, Quantity};
use egui::Ui;
use lineal_formats::{DeskStrip, ExportFormat, ExportOptions, ExportedResponse, MiniDsp};
use lineal_profile::{MAX_BANDS, MAX_CHANNELS, MAX_FIR_TAPS, Profile};
use lineal_signal::Progress;
use std::ops::RangeInclusive;

pub fn export(cx: &mut Context, format: ExportFormat) {
    // A miniDSP runs at a rate of its own, and a wrong guess would move every filter.
    let rates_hz = Vec::from_iter((format != ExportFormat::MiniDsp).then(|| present_rate_hz(cx)));
    let options = Slot::new(ExportOptions { format, rates_hz, ..ExportOptions::default() });
    let (profile, chosen) = (cx.profile().clone(), options.clone());
    let name = file_name(&profile.name, "correction", format.extension());
    let prepare = move |path: &std::path::Path, progress: &Progress| {
        let export =
            on_own_thread(|| lineal_formats::export(&profile, path, &chosen.get(), progress))?;
        let paths = export.paths().into_iter().map(Into::into).collect();
        Ok(Prepared {
            paths,
            note: export.notes.join("\n"),
            warnings: export.warnings.clone(),
            write: Box::new(move || export.write()),
        })
    };
    cx.files.save(&format!("Export: {}", format.title()), &name, prepare);
    let profile = cx.profile().clone();
    cx.files.offer(options, move |ui, options| {
        export_options(ui, options);
        if format == ExportFormat::X32 {
            desk_strips(ui, &profile, &mut options.desk_strips);
        }
        by_hand(ui, &profile, options);
    });
}

/// With none chosen, the mains go to the main bus and a subwoofer to the mono bus.
fn desk_strips(ui: &mut Ui, profile: &Profile, strips: &mut Vec<DeskStrip>) {
    let (played, mut chosen) = (profile.played_channels(), !strips.is_empty());
    widgets::toggle(ui, "Choose the strips", "Otherwise the main and the mono bus", &mut chosen);
    let mut matrices = (1..=6).map(DeskStrip::Matrix).chain((1..=16).map(DeskStrip::Bus));
    strips.resize_with(if chosen { played.len() } else { 0 }, || {
        matrices.next().unwrap_or(DeskStrip::Main)
    });
    let names: Vec<_> = DeskStrip::all().map(|strip| (strip, strip.to_string())).collect();
    let options: Vec<_> = names.iter().map(|(strip, name)| (*strip, name.as_str(), "")).collect();
    for (channel, strip) in played.into_iter().zip(strips) {
        let name = widgets::shortened(&profile.rig.outputs[channel].name, 12);
        ui.weak(&name);
        widgets::dropdown(ui, &format!("Strip of output {}", channel + 1), 90.0, strip, &options);
    }
}

/// An export refuses what its files cannot carry, unless the user undertakes to set that.
fn by_hand(ui: &mut Ui, profile: &Profile, options: &mut ExportOptions) {
    use ExportFormat::{Apo, CamillaDsp, PipeWire, Rew};
    let (setup, rig) = (profile.setup(), &profile.rig);
    let is_routed =
        setup.routes.iter().any(|route| rig.channel_of(route.output) != Some(route.input))
            || setup.feeds.values().any(|feed| !feed.alignment.crossover.is_empty());
    if is_routed && !matches!(options.format, Apo | CamillaDsp | PipeWire | Rew) {
        let tip = "I will set the routes and crossovers that the files cannot carry on the device, as the notes say";
        widgets::toggle(ui, "Routes by hand", tip, &mut options.routes_by_hand);
    }
    if rig.outputs.iter().any(|output| output.protection.is_set()) && options.format != Rew {
        let tip =
            "I will set the limiters and the protection that the files cannot carry on the device";
        widgets::toggle(ui, "Protection by hand", tip, &mut options.protection_by_hand);
    }
}

fn export_options(ui: &mut Ui, options: &mut ExportOptions) {
    let mut all_rates = options.rates_hz.len() > 1;
    if options.format == ExportFormat::MiniDsp {
        let devices = MiniDsp::ALL.iter().map(|&device| (Some(device), device.title, ""));
        let devices: Vec<_> = [(None, "Which device?", "")].into_iter().chain(devices).collect();
        widgets::dropdown(ui, "Device", 150.0, &mut options.device, &devices);
        let mut is_other = options.device.is_none() && !options.rates_hz.is_empty();
        if options.device.is_none() {
            widgets::toggle(
                ui,
                "Another device",
                "Choose the rate that it runs at inside",
                &mut is_other,
            );
        }
        options.rates_hz.resize(usize::from(is_other), 96_000.0);
    }
    if let [rate_hz] = &mut options.rates_hz[..] {
        rate(ui, "Sample rate", rate_hz);
    }
    if options.format == ExportFormat::CamillaDsp {
        widgets::toggle(
            ui,
            "Version 3",
            "Otherwise for CamillaDSP 4 and later",
            &mut options.camilladsp_3,
        );
    }
    if matches!(options.format, ExportFormat::Apo | ExportFormat::Wav)
        && widgets::toggle(
            ui,
            "All rates",
            "A filter for each from 44.1 to 192 kHz",
            &mut all_rates,
        )
    {
        let all = RATES_HZ.iter().map(|rate| rate.0).collect();
        options.rates_hz = if all_rates { all } else { vec![lineal_formats::DEFAULT_RATE_HZ] };
    }
    if matches!(options.format, ExportFormat::CamillaDsp | ExportFormat::PipeWire) {
        let (tip, counts) = ("The device's channels", 1..=MAX_CHANNELS);
        limit(ui, "Set the channels", tip, "channels", &mut options.channels, 2, counts);
    }
    match options.format {
        ExportFormat::Rew => {
            let responses = [
                (ExportedResponse::Correction, "Correction", "Level and phase, with headroom"),
                (ExportedResponse::Measured, "Measured", "The mean over the positions"),
                (
                    ExportedResponse::Predicted,
                    "Predicted",
                    "The measured response through the correction",
                ),
            ];
            widgets::segmented(ui, &mut options.response, &responses);
        }
        ExportFormat::Wav => {
            let tip = "Otherwise it is as long as it rings";
            limit(ui, "Set the length", tip, "taps", &mut options.taps, 16_384, 16..=MAX_FIR_TAPS);
        }
        _ => {
            let tip =
                "The best fit with so many bands and no FIR filter, for a device that has no more";
            limit(ui, "Limit the bands", tip, "bands", &mut options.bands, 10, 1..=MAX_BANDS);
        }
    }
    if options.format == ExportFormat::Table {
        widgets::toggle(ui, "Width in octaves", "In place of a peak's Q", &mut options.bandwidth);
    }
}

/// A toggle, and while it is on a count.
fn limit(
    ui: &mut Ui,
    text: &str,
    tip: &str,
    unit: &'static str,
    count: &mut Option<usize>,
    usual: usize,
    counts: RangeInclusive<usize>,
) {
    let (mut limited, mut value) = (count.is_some(), count.unwrap_or(usual) as f64);
    widgets::toggle(ui, text, tip, &mut limited);
    if limited {
        let quantity = Quantity::new(unit, *counts.start() as f64..=*counts.end() as f64, 0);
        let field = widgets::field(ui, &mut value, &quantity);
        field.accessible_name(format!("Most {unit}")).on_hover_text(tip);
    }
    *count = limited.then_some(value.round() as usize);
}
