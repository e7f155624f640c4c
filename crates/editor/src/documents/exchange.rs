//! Importing another program's filters, saving the report, and what exports share with those.

use super::file_name;
use crate::context::Context;
use crate::files::Slot;
use crate::widgets;
use egui::Ui;
use lineal_formats::ImportOptions;
use lineal_signal::{Error, ErrorKind, Result};

pub(super) const RATES_HZ: [(f64, &str, &str); 6] = [
    (44_100.0, "44.1 kHz", ""),
    (48_000.0, "48 kHz", ""),
    (88_200.0, "88.2 kHz", ""),
    (96_000.0, "96 kHz", ""),
    (176_400.0, "176.4 kHz", ""),
    (192_000.0, "192 kHz", ""),
];

pub(super) fn present_rate_hz(cx: &Context) -> f64 {
    cx.status.format.map_or(lineal_formats::DEFAULT_RATE_HZ, |format| format.rate_hz.round())
}

pub(super) fn rate(ui: &mut Ui, label: &str, rate_hz: &mut f64) {
    ui.weak(label);
    widgets::dropdown(ui, "Sample rate", 104.0, rate_hz, &RATES_HZ);
}

pub fn import_filters(cx: &mut Context) {
    let rate_hz = Some(present_rate_hz(cx));
    let options = Slot::new(ImportOptions { rate_hz, ..ImportOptions::default() });
    let chosen = options.clone();
    cx.open_file(
        "Import filters",
        &["txt", "wav", "flac", "aif", "aiff", "yml", "yaml"],
        move |path, session| {
            let imported =
                lineal_formats::import(&session.profile(), &[path.into()], &chosen.get())?;
            session.edit("Import filters", |profile| *profile = imported.profile)?;
            Ok(format!("The filters are playing.\n{}", imported.notes.join("\n")))
        },
    );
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
pub(super) fn on_own_thread<T: Send>(fit: impl FnOnce() -> Result<T> + Send) -> Result<T> {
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
