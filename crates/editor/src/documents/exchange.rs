//! Other programs' filters, in and out, and the report.

use super::file_name;
use crate::context::Context;
use crate::files::{Prepared, Slot};
use crate::widgets::{self, Quantity};
use egui::Ui;
use lineal_formats::{ExportFormat, ExportOptions, ExportedResponse, ImportOptions, MiniDsp};
use lineal_profile::{MAX_BANDS, MAX_CHANNELS, MAX_FIR_TAPS};
use lineal_signal::{Error, ErrorKind, Progress, Result};
use std::ops::RangeInclusive;

const RATES_HZ: [(f64, &str, &str); 6] = [
    (44_100.0, "44.1 kHz", ""),
    (48_000.0, "48 kHz", ""),
    (88_200.0, "88.2 kHz", ""),
    (96_000.0, "96 kHz", ""),
    (176_400.0, "176.4 kHz", ""),
    (192_000.0, "192 kHz", ""),
];

fn present_rate_hz(cx: &Context) -> f64 {
    cx.status.format.map_or(lineal_formats::DEFAULT_RATE_HZ, |format| format.rate_hz.round())
}

fn rate(ui: &mut Ui, label: &str, rate_hz: &mut f64) {
    ui.weak(label);
    widgets::dropdown(ui, "Sample rate", 104.0, rate_hz, &RATES_HZ);
}

pub fn import_filters(cx: &mut Context) {
    let rate_hz = Some(present_rate_hz(cx));
    let options = Slot::new(ImportOptions { rate_hz, ..ImportOptions::default() });
    let chosen = options.clone();
    cx.open_file("Import filters", &["txt", "wav", "flac", "aif", "aiff"], move |path, session| {
        let imported = lineal_formats::import(&session.profile(), &[path.into()], &chosen.get())?;
        session.edit("Import filters", |profile| *profile = imported.profile)?;
        Ok(format!("The filters are playing.\n{}", imported.notes.join("\n")))
    });
    let names = cx.channel_names();
    cx.files.offer(options, move |ui, ImportOptions { channel, rate_hz, matrix, .. }| {
        let tip = "The other channels are left as they are";
        let each = (0..).zip(&names).map(|(channel, name)| (Some(channel), name.as_str(), tip));
        let all = (None, "All channels", "Or those that the file names");
        widgets::dropdown(
            ui,
            "Channel",
            120.0,
            channel,
            &[all].into_iter().chain(each).collect::<Vec<_>>(),
        );
        rate_hz.iter_mut().for_each(|rate_hz| rate(ui, "Biquads were made for", rate_hz));
        let tip = "An audio file's channels are LL, LR, RL and RR, not one for each loudspeaker";
        widgets::toggle(ui, "Channels are a matrix", tip, matrix);
    });
}

/// Rayon's global threads would outlive the plugin's code.
fn on_own_thread<T: Send>(fit: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    let outcome = pool.build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(fit));
    outcome.map_err(|why| {
        Error::new(ErrorKind::Internal, format!("No thread could be started: {why}."))
    })?
}

pub fn report(cx: &mut Context) {
    let profile = cx.profile().clone();
    cx.save_file("Save the report", &file_name(&profile.name, "report", "html"), move |path| {
        let page = on_own_thread(|| lineal_report::report(&profile))?;
        lineal_formats::write_atomically(path, page.as_bytes())
    });
}

pub fn export(cx: &mut Context, format: ExportFormat) {
    let rates_hz = vec![present_rate_hz(cx)];
    let device = MiniDsp::ALL.first().copied().filter(|_| format == ExportFormat::MiniDsp);
    let options = Slot::new(ExportOptions { format, rates_hz, device, ..ExportOptions::default() });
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
    let is_limited =
        cx.profile().rig.outputs.iter().any(|output| output.protection.ceiling_dbfs < 0.0);
    let mixes = cx
        .profile()
        .setup()
        .routes
        .iter()
        .any(|route| cx.profile().rig.channel_of(route.output) != Some(route.input));
    cx.files.offer(options, move |ui, options| {
        export_options(ui, options);
        if mixes && !matches!(format, ExportFormat::Apo | ExportFormat::CamillaDsp | ExportFormat::PipeWire | ExportFormat::Rew) {
            let tip = "These files cannot carry the routes. I will set them on the device, as the notes say";
            widgets::toggle(ui, "I set the routes", tip, &mut options.routes_by_hand);
        }
        if is_limited {
            let tip = "Where the files cannot carry an output's ceiling, I will set a limiter on the device";
            widgets::toggle(ui, "I set the limiters", tip, &mut options.protection_by_hand);
        }
    });
}

fn export_options(ui: &mut Ui, options: &mut ExportOptions) {
    let mut all_rates = options.rates_hz.len() > 1;
    if options.format == ExportFormat::MiniDsp {
        let devices = MiniDsp::ALL.iter().map(|&device| (Some(device), device.title, ""));
        let other =
            (None, "Another device", "Choose its internal rate: a wrong one moves every filter");
        widgets::dropdown(
            ui,
            "Device",
            150.0,
            &mut options.device,
            &devices.chain([other]).collect::<Vec<_>>(),
        );
        match options.device {
            Some(_) => options.rates_hz.clear(),
            None if options.rates_hz.is_empty() => options.rates_hz.push(96_000.0),
            None => {}
        }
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
