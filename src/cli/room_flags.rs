//! What `reshape` and `crosstalk` share: their flags, and the way from a profile to its file.

use super::{Summary, fitting, inputs};
use lineal_formats::write_profile;
use lineal_profile::settings::reshape::{Layout, ReshapeSettings, Robustness, SpectralTerm};
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Profile, Settings};
use lineal_signal::{Progress, Range, Result};
use lineal_worker::Command;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct RoomFlags {
    /// The profile to write
    #[arg(short, long, value_name = "P.json")]
    pub output: PathBuf,
    /// How far the head moves; 0 is for the measured points alone [default: 15, or 2 for crosstalk]
    #[arg(long, value_name = "CM")]
    seat_radius: Option<f64>,
    /// The filters' length, at the measurements' rate [default: a quarter of a second]
    #[arg(long, value_name = "N")]
    taps: Option<usize>,
    /// The filters' lead, up to 18 [default: 4.5, or 12 for crosstalk and the inverse]
    #[arg(long, value_name = "MS")]
    latency: Option<f64>,
    /// The frequencies to correct [default: all that the loudspeaker plays]
    #[arg(long, value_name = "LO:HI")]
    range: Option<Range>,
    /// flat (the default), another built-in target, or a curve
    #[arg(long, value_name = "NAME|FILE")]
    target: Option<PathBuf>,
    /// The most gain at any frequency, over the mean gain in all that is played [default: 6]
    #[arg(long, value_name = "DB")]
    max_boost: Option<f64>,
    /// The deepest cut over a sixth of an octave, under the same mean [default: 12]
    #[arg(long, value_name = "DB")]
    max_cut: Option<f64>,
    /// The weight of tone against reverberation [default: 1]
    #[arg(long, value_name = "ALPHA")]
    flatness: Option<f64>,
    /// How tone is judged [default: auto]
    #[arg(long, value_enum)]
    spectral_term: Option<Term>,
    /// For --spectral-term octaves [default: 6]
    #[arg(long, value_name = "N")]
    bands_per_octave: Option<u32>,
    /// Frequencies whose level is not judged; may be repeated
    #[arg(long, value_name = "LO:HI")]
    dont_care: Vec<Range>,
    /// How the rest of the seat is inferred from the positions [default: statistical]
    #[arg(long, value_enum)]
    robustness: Option<Method>,
    /// Design the least-squares inverse instead
    #[arg(long)]
    inverse: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Term {
    /// Bins for a single point, octaves for a seat
    Auto,
    /// Flatness over single frequencies
    Bins,
    /// Flatness over fractional-octave bands
    Octaves,
    /// Flatness over the ear's filters
    Gammatone,
    /// The p-norm of the whole system's spectrum
    SystemNorm,
    /// The p-norm of the filter's spectrum
    FilterNorm,
}

impl From<Term> for SpectralTerm {
    fn from(term: Term) -> Self {
        match term {
            Term::Auto => Self::Auto,
            Term::Bins => Self::Bins,
            Term::Octaves => Self::Octaves,
            Term::Gammatone => Self::Gammatone,
            Term::SystemNorm => Self::SystemNorm,
            Term::FilterNorm => Self::FilterNorm,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// By the expected error in a diffuse field
    Statistical,
    /// By random copies of each measurement
    Perturbed,
    /// Not at all: only the positions count
    Positions,
}

impl From<Method> for Robustness {
    fn from(method: Method) -> Self {
        match method {
            Method::Statistical => Self::Statistical,
            Method::Perturbed => Self::Perturbed,
            Method::Positions => Self::Positions,
        }
    }
}

impl RoomFlags {
    /// A flag that is not given leaves the profile's setting.
    fn apply_to(&self, settings: &mut Settings, layout: Layout) -> Result<()> {
        let Settings { tune, reshape, .. } = settings;
        if let Some(target) = &self.target {
            inputs::refuse_to_overwrite([target], &self.output)?;
            tune.target = inputs::target(target)?;
        }
        tune.fir = if self.inverse { FirMode::Inverse } else { FirMode::Reshape };
        tune.range = self.range.or(tune.range);
        tune.max_boost_db = self.max_boost.unwrap_or(tune.max_boost_db);
        tune.max_cut_db = self.max_cut.unwrap_or(tune.max_cut_db);
        let base = std::mem::take(reshape);
        *reshape = ReshapeSettings {
            layout,
            ears: base.ears,
            seat_radius_cm: self.seat_radius.or(base.seat_radius_cm),
            robustness: self.robustness.map_or(base.robustness, Into::into),
            taps: self.taps.or(base.taps),
            latency_ms: self.latency.or(base.latency_ms),
            flatness: self.flatness.unwrap_or(base.flatness),
            spectral_term: self.spectral_term.map_or(base.spectral_term, Into::into),
            bands_per_octave: self.bands_per_octave.unwrap_or(base.bands_per_octave),
            dont_care: if self.dont_care.is_empty() {
                base.dont_care
            } else {
                self.dont_care.clone()
            },
        };
        settings.validate()
    }

    pub fn design(
        &self,
        mut profile: Profile,
        layout: Layout,
        progress: &Progress,
    ) -> Result<Summary> {
        self.apply_to(&mut profile.setup_mut().settings, layout)?;
        let command = Command::CorrectRoom { mode: profile.setup().settings.tune.fir };
        let (profile, report) = fitting::design(profile, command, progress)?;
        write_profile(&self.output, &profile)?;
        Ok(fitting::summary(&report, json!(report.tuning), &self.output))
    }
}
