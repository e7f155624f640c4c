//! Format 1 as it was stored: one index meant input, output and loudspeaker.

use crate::settings::live::LiveSettings;
use crate::settings::measure::MeasureSettings;
use crate::settings::model::ModelSettings;
use crate::settings::reshape::ReshapeSettings;
use crate::settings::system::Slope;
use crate::settings::tune::TuneSettings;
use crate::{Alignment, Calibration, Eq, Measurement, Reshaping, SpeakerModel};
use lineal_signal::{Range, packed};
use serde::Deserialize;
use std::sync::Arc;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Profile {
    pub name: String,
    pub notes: String,
    pub settings: Settings,
    pub calibration: Option<Arc<Calibration>>,
    /// A single one applies to every channel.
    pub loudspeakers: Vec<Loudspeaker>,
    /// Between the bands and the alignment. An output that no path leads to passes its own input.
    pub fir: Vec<FirPath>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Loudspeaker {
    pub name: String,
    pub positions: Vec<Arc<Measurement>>,
    pub verified: Option<Arc<Measurement>>,
    pub tuned_range: Option<Range>,
    pub reshaping: Option<Reshaping>,
    /// The bands act on the input, and the gain on the output.
    pub eq: Eq,
    pub alignment: Alignment,
    pub model: Option<Arc<SpeakerModel>>,
}

#[derive(Deserialize)]
pub(super) struct FirPath {
    pub input: usize,
    pub output: usize,
    pub rate_hz: f64,
    pub lead_frames: usize,
    pub minimum_phase: bool,
    #[serde(with = "packed")]
    pub taps: Vec<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    pub measure: MeasureSettings,
    pub tune: TuneSettings,
    pub reshape: ReshapeSettings,
    pub model: ModelSettings,
    pub live: Live,
}

#[derive(Deserialize)]
#[serde(default)]
pub(super) struct Live {
    pub channels: Vec<usize>,
    pub min_coherence: f64,
    pub max_change_db_per_second: f64,
    pub subwoofers: Vec<usize>,
    pub delayed: Vec<usize>,
    pub crossover_hz: Option<f64>,
    pub slope: Slope,
    pub precedence_ms: f64,
}

impl Default for Live {
    fn default() -> Self {
        let LiveSettings { min_coherence, max_change_db_per_second, .. } = LiveSettings::default();
        Self {
            channels: Vec::new(),
            min_coherence,
            max_change_db_per_second,
            subwoofers: Vec::new(),
            delayed: Vec::new(),
            crossover_hz: None,
            slope: Slope::default(),
            precedence_ms: 0.0,
        }
    }
}
