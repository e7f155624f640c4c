//! `lineal export`: a profile's correction for other programs and devices.

use super::Summary;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use lineal_formats::{
    DeskStrip, ExportFormat, ExportOptions, ExportedResponse, MiniDsp, export, open_profile,
};
use lineal_signal::{Error, Progress, Result};
use serde_json::json;
use std::path::{Path, PathBuf};

/// Write a profile's correction for another program or device
#[derive(clap::Args)]
pub struct Arguments {
    profile: PathBuf,
    /// What to write
    #[arg(long, value_parser = format_parser(), ignore_case = true)]
    format: ExportFormat,
    /// Further files, for FIR filters, channels or rates, go beside it with a suffix
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
    /// The device's sample rate; several, with commas, give files for each [default: 48000]
    #[arg(long, value_name = "HZ", value_delimiter = ',')]
    rate: Vec<f64>,
    /// In place of FIR filters, the best fit with bands alone
    #[arg(long)]
    bands_only: bool,
    /// Bands alone, and at most so many for a channel [default for minidsp: 10]
    #[arg(long, visible_alias = "sections", value_name = "N")]
    bands: Option<usize>,
    /// The device's channels, for camilladsp and pipewire [default: the profile's, or 2]
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
    /// The filter's length, for wav [default: until it has rung out]
    #[arg(long, value_name = "N")]
    taps: Option<usize>,
    /// Widths in octaves in place of Q, for table
    #[arg(long)]
    bandwidth: bool,
    /// Which response, for rew [default: correction]
    #[arg(long, value_enum)]
    response: Option<Response>,
    /// The model, for minidsp, such as 2x4hd, flex or shd. It sets the rate and the sections
    #[arg(long, value_name = "NAME", value_parser = MiniDsp::named, conflicts_with = "rate")]
    device: Option<MiniDsp>,
    /// For camilladsp; 4 also suits later versions [default: 4]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(3..=5))]
    camilladsp_version: Option<u8>,
    /// For x32, each output's strip: main, mono, bus1 to bus16, matrix1 to matrix6 [default: main]
    #[arg(long, value_name = "STRIP", value_delimiter = ',')]
    strip: Vec<DeskStrip>,
    /// List the routes and crossovers that the format cannot carry, to be set on the device
    #[arg(long)]
    routes_by_hand: bool,
    /// The same for protection: a limiter below full scale, or a console's high-pass
    #[arg(long)]
    protection_by_hand: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Response {
    /// The correction's level and phase
    Correction,
    /// The mean power over the measured positions
    Measured,
    /// The measured response through the correction
    Predicted,
}

fn format_parser() -> impl TypedValueParser<Value = ExportFormat> {
    let values =
        ExportFormat::ALL.map(|format| PossibleValue::new(format.name()).help(format.title()));
    PossibleValuesParser::new(values).map(|name| {
        let is_named = |format: &ExportFormat| format.name().eq_ignore_ascii_case(&name);
        ExportFormat::ALL.into_iter().find(is_named).unwrap_or_default()
    })
}

impl Arguments {
    fn options(&self) -> Result<ExportOptions> {
        use ExportFormat::{CamillaDsp, PipeWire, Rew, Table, Wav, X32};
        let particular = [
            ("--channels", self.channels.is_some(), &[CamillaDsp, PipeWire][..]),
            ("--taps", self.taps.is_some(), &[Wav]),
            ("--bandwidth", self.bandwidth, &[Table]),
            ("--response", self.response.is_some(), &[Rew]),
            ("--strip", !self.strip.is_empty(), &[X32]),
            (
                "--bands",
                self.bands.is_some(),
                &[ExportFormat::Apo, CamillaDsp, PipeWire, ExportFormat::MiniDsp, Wav, Rew, Table],
            ),
            ("--device", self.device.is_some(), &[ExportFormat::MiniDsp]),
            ("--camilladsp-version", self.camilladsp_version.is_some(), &[CamillaDsp]),
        ];
        for (flag, given, formats) in particular {
            if given && !formats.contains(&self.format) {
                let name = self.format.name();
                return Err(Error::invalid(format!("{flag} does not apply to the format {name}.")));
            }
        }
        Ok(ExportOptions {
            format: self.format,
            rates_hz: self.rate.clone(),
            bands_only: self.bands_only,
            bands: self.bands,
            channels: self.channels,
            taps: self.taps,
            bandwidth: self.bandwidth,
            device: self.device,
            desk_strips: self.strip.clone(),
            camilladsp_3: self.camilladsp_version == Some(3),
            routes_by_hand: self.routes_by_hand,
            protection_by_hand: self.protection_by_hand,
            response: match self.response {
                None | Some(Response::Correction) => ExportedResponse::Correction,
                Some(Response::Measured) => ExportedResponse::Measured,
                Some(Response::Predicted) => ExportedResponse::Predicted,
            },
        })
    }
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    let options = arguments.options()?;
    let opened = open_profile(&arguments.profile)?;
    let export = export(&opened.profile, &arguments.output, &options, progress)?;
    if export.existing().iter().any(|path| is_same_file(path, &arguments.profile)) {
        return Err(Error::invalid("The export would replace the profile itself.")
            .remedy("Give it another name.")
            .about(arguments.profile.display()));
    }
    export.write()?;

    let files: Vec<_> = export.paths().iter().map(|path| path.to_string_lossy()).collect();
    let mut lines: Vec<_> = files.iter().map(|file| format!("Wrote {file}.")).collect();
    if options.format != ExportFormat::X32 {
        lines.push(format!("Headroom of {:.1} dB is included.", export.headroom_db));
    }
    lines.extend(export.notes.iter().cloned());
    let warnings = [opened.warnings, export.warnings.clone()].concat();
    lines.extend(warnings.iter().map(|warning| format!("WARNING: {warning}")));
    let json = json!({
        "format": options.format.name(),
        "files": files,
        "headroom_db": export.headroom_db,
        "notes": export.notes,
        "warnings": warnings,
    });
    Ok(Summary { text: lines.join("\n"), json })
}
