//! `lineal tune`: from measurements, or a profile that holds them, to a correction.

use super::band_limits::BandFlags;
use super::inputs::{self, looks_like_file, refuse_to_overwrite};
use super::measurements::Sources;
use super::{Summary, fitting};
use lineal_formats::{profile_text, read_preset, write_all_or_none, write_profile};
use lineal_profile::Settings;
use lineal_profile::settings::tune::{FirMode, TuneSettings};
use lineal_signal::{Error, Progress, Range, Result};
use lineal_tune::presets;
use lineal_worker::Command;
use serde_json::json;
use std::path::{Path, PathBuf};

/// Fit a correction to measurements, and write it as a profile
///
/// Settings come from the profile if one is given, then from --preset, then from the other flags.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sources: Sources,
    /// The profile to write
    #[arg(short, long, value_name = "P.json")]
    output: PathBuf,
    /// default, studio, bass, live, speech, five-band, or a preset file
    #[arg(long, value_name = "NAME|FILE")]
    preset: Option<PathBuf>,
    /// Also write the settings as a preset file
    #[arg(long, value_name = "FILE")]
    save_preset: Option<PathBuf>,
    /// flat (the default), studio, live, speech, a curve, or a recording whose tone is wanted
    #[arg(long, value_name = "NAME|FILE")]
    target: Option<PathBuf>,
    /// The frequencies to correct [default: all that the loudspeaker plays]
    #[arg(long, value_name = "LO:HI")]
    range: Option<Range>,
    /// The FIR filter [default: minimum]
    #[arg(long, value_enum)]
    fir: Option<Fir>,
    /// The length of a minimum- or linear-phase filter [default: 250]
    #[arg(long, value_name = "MS")]
    fir_length: Option<f64>,
    /// The most gain at any frequency, over the mean gain in all that is played [default: 6]
    #[arg(long, value_name = "DB")]
    max_boost: Option<f64>,
    /// The deepest cut, under the same mean [default: 12]
    #[arg(long, value_name = "DB")]
    max_cut: Option<f64>,
    /// Boost the treble up to here [default: where its roll-off begins]
    #[arg(long, value_name = "HZ")]
    knee: Option<f64>,
    /// One width for all frequencies, such as 1/3 [default: finer in the bass]
    #[arg(long, value_name = "OCTAVES", value_parser = octaves)]
    smoothing: Option<f64>,
    /// How far the head moves, for --fir inverse and reshape
    #[arg(long, value_name = "CM")]
    seat_radius: Option<f64>,
    #[command(flatten)]
    bands: BandFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Fir {
    /// Bands alone
    Off,
    /// Takes what the bands leave, with no latency
    Minimum,
    /// The whole correction with linear phase; its latency is half its length
    Linear,
    /// The least-squares inverse of the room
    Inverse,
    /// Pushes the room's reverberation under the masking curve
    Reshape,
}

impl From<Fir> for FirMode {
    fn from(fir: Fir) -> Self {
        match fir {
            Fir::Off => Self::Off,
            Fir::Minimum => Self::Minimum,
            Fir::Linear => Self::Linear,
            Fir::Inverse => Self::Inverse,
            Fir::Reshape => Self::Reshape,
        }
    }
}

fn octaves(text: &str) -> Result<f64, std::num::ParseFloatError> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    Ok(above.parse::<f64>()? / below.parse::<f64>()?)
}

impl Arguments {
    fn apply_to(&self, settings: &mut Settings) -> Result<()> {
        let base = self.preset.as_deref().map_or_else(|| Ok(settings.tune.clone()), preset)?;
        settings.tune = TuneSettings {
            target: self.target.as_deref().map_or(Ok(base.target), inputs::target)?,
            range: self.range.or(base.range),
            fir: self.fir.map_or(base.fir, FirMode::from),
            fir_length_ms: self.fir_length.unwrap_or(base.fir_length_ms),
            max_boost_db: self.max_boost.unwrap_or(base.max_boost_db),
            max_cut_db: self.max_cut.unwrap_or(base.max_cut_db),
            knee_hz: self.knee.or(base.knee_hz),
            smoothing_octaves: self.smoothing.or(base.smoothing_octaves),
            placement: base.placement,
            bands: self.bands.over(base.bands),
        };
        settings.reshape.seat_radius_cm = self.seat_radius.or(settings.reshape.seat_radius_cm);
        settings.validate()
    }
}

/// A built-in preset by name, or else one from a file.
pub fn preset(name_or_file: &Path) -> Result<TuneSettings> {
    match presets::tuning(&name_or_file.to_string_lossy()) {
        Err(_) if looks_like_file(name_or_file) => read_preset(name_or_file),
        built_in => built_in.map(|preset| preset.settings),
    }
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    let output = &arguments.output;
    progress.announce("Reading measurements");
    let mut profile = arguments.sources.gather(output)?;
    refuse_to_overwrite(arguments.target.iter().chain(&arguments.preset), output)?;
    if let Some(preset) = &arguments.save_preset {
        if preset == output {
            return Err(Error::invalid("The preset and the profile need two names."));
        }
        refuse_to_overwrite(&arguments.target, preset)?;
        arguments.sources.refuse_to_overwrite(preset)?;
    }
    arguments.apply_to(&mut profile.setup_mut().settings)?;
    let (profile, report) = fitting::design(profile, Command::Retune, progress)?;
    match &arguments.save_preset {
        None => write_profile(output, &profile)?,
        Some(path) => {
            let preset = presets::to_text(&profile.setup().settings.tune)?;
            write_all_or_none(&[(path, preset), (output, profile_text(output, &profile)?)])?;
        }
    }
    Ok(fitting::summary(&report, json!(report.tuning), output))
}
