//! One way to play a rig: its outputs, routes, settings, correction and taste.

use crate::correction::check_bands;
use crate::{
    Alignment, Correction, Fingerprint, Fir, MAX_CROSSOVER_BANDS, Measurement, OutputId, Rig,
    Settings, Taste,
};
use lineal_signal::{Band, Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

const MAX_ROUTES: f64 = 512.0;

/// Sends an input to an output, where it adds to the others. Inputs count from 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Route {
    pub input: usize,
    pub output: OutputId,
    /// A plain factor, negative for inverted polarity.
    pub gain: f64,
    /// For this input alone, such as the LFE's low-pass.
    #[serde(default)]
    pub bands: Vec<Band>,
}

impl Route {
    pub fn new(input: usize, output: OutputId, gain: f64) -> Self {
        Self { input, output, gain, bands: Vec::new() }
    }
}

/// One filter of the FIR matrix.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FirPath {
    pub input: usize,
    pub output: OutputId,
    pub fir: Arc<Fir>,
}

/// What a set-up does to one output.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Feed {
    pub correction: Correction,
    pub alignment: Alignment,
}

/// What one input gave at the microphone, through all that plays it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verified {
    pub measurement: Arc<Measurement>,
    /// [`Profile::sound_fingerprint`](crate::Profile::sound_fingerprint) at the time, if known.
    #[serde(default)]
    pub made_from: Option<Fingerprint>,
}

/// Loudspeakers to be heard on headphones, with their room and their distortion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Simulation {
    /// Both count from 0.
    pub setup: usize,
    pub seat: usize,
    /// With that set-up's correction, taste and predistortion, or as in Bypass.
    pub corrected: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    pub name: String,
    pub settings: Settings,
    pub taste: Taste,
    /// Zero or less: brings the set-up to its reference level.
    pub level_db: f64,
    /// The sound pressure level that `level_db` was set for.
    pub reference_db_spl: Option<f64>,
    /// By input: corrects the sum of all the loudspeakers that play it.
    pub inputs: BTreeMap<usize, Correction>,
    pub routes: Vec<Route>,
    /// An output that a path leads to takes its paths in place of its routes, except in Bypass.
    pub matrix: Vec<FirPath>,
    /// The outputs that it plays. The rig's others are silent.
    pub feeds: BTreeMap<OutputId, Feed>,
    /// Its outputs' measurements and models, if they have any, are then those of loudspeakers that
    /// share them.
    pub headphones: bool,
    pub simulated: Option<Simulation>,
    /// By input, from the last Verify.
    pub verified: BTreeMap<usize, Verified>,
    /// [`Profile::tuning_fingerprint`](crate::Profile::tuning_fingerprint) when it was last tuned.
    pub tuned_from: Option<Fingerprint>,
    /// How far a boost may undo the protection's filter and trim. Format 1 counted those as
    /// headroom, so a migrated set-up needs this to play as loud. The next fit clears it.
    pub boost_into_protection_db: f64,
}

impl Setup {
    pub(crate) fn validate(&self, rig: &Rig) -> Result<()> {
        self.settings.validate()?;
        self.taste.validate()?;
        Error::check_within("The set-up's level", self.level_db, -60.0, 0.0, "dB")?;
        let reference_db = self.reference_db_spl.unwrap_or(80.0);
        Error::check_within("The reference level", reference_db, 20.0, 130.0, "dB SPL")?;
        let boost_db = self.boost_into_protection_db;
        Error::check_within("The boost into the protection", boost_db, 0.0, 600.0, "dB")?;
        for (&id, Feed { correction, alignment }) in &self.feeds {
            let channel = rig.channel_of(id).ok_or_else(|| no_output(id))?;
            (correction.validate().and_then(|()| alignment.validate()))
                .map_err(|why| why.about(format_args!("Output {}", channel + 1)))?;
        }
        for (input, correction) in &self.inputs {
            check_input(*input, rig)?;
            correction.validate().map_err(|why| why.about(format_args!("Input {}", input + 1)))?;
        }
        self.verified.values().try_for_each(|verified| verified.measurement.validate())?;
        Error::check_within("The number of routes", self.routes.len() as f64, 0.0, MAX_ROUTES, "")?;
        for route in &self.routes {
            self.check_ends(route.input, route.output, rig)?;
            Error::check_within("A route's gain", route.gain, -1e9, 1e9, "")?;
            check_bands(&route.bands, MAX_CROSSOVER_BANDS, 0.0)?;
        }
        for (index, path) in self.matrix.iter().enumerate() {
            self.check_ends(path.input, path.output, rig)?;
            let is_twin = |own: &FirPath| (own.input, own.output) == (path.input, path.output);
            if self.matrix[..index].iter().any(is_twin) {
                return Err(Error::invalid("Two FIR filters join the same input and output."));
            }
            path.fir.validate()?;
        }
        Ok(())
    }

    fn check_ends(&self, input: usize, output: OutputId, rig: &Rig) -> Result<()> {
        self.feeds.get(&output).ok_or_else(|| no_output(output))?;
        check_input(input, rig)
    }
}

fn check_input(input: usize, rig: &Rig) -> Result<()> {
    Error::check_within("An input", input as f64 + 1.0, 1.0, rig.inputs.count() as f64, "")
}

fn no_output(OutputId(id): OutputId) -> Error {
    Error::invalid(format!("The set-up refers to the output with ID {id}, but has no such output."))
}
