//! `lineal model`: from an input and its recording to a nonlinear model in a profile.

use super::Summary;
use super::inputs::{read_channel, refuse_to_overwrite};
use super::output::note;
use lineal_formats::{open_profile, write_profile};
use lineal_profile::driver_model::KnownFilters;
use lineal_profile::settings::model::{Choice, ModelSettings};
use lineal_profile::speaker_model::Body;
use lineal_profile::{MAX_CHANNELS, Profile, SpeakerModel};
use lineal_signal::{Curve, Error, Progress, Result};
use lineal_speaker::analysis::{self, Feed};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const LEVEL_TONES_HZ: [f64; 4] = [32.0, 50.0, 100.0, 1000.0];

/// Model a loudspeaker's distortion, to cancel it or to listen to it
#[derive(clap::Args)]
pub struct Arguments {
    /// What was played, with no correction after it: best `lineal stimulus --kind speaker`
    input: PathBuf,
    /// What the microphone heard
    recording: PathBuf,
    /// The channel of the input that was played, counted from 1, as for stereo music
    #[arg(long, value_name = "N")]
    played: Option<usize>,
    /// The recording's channel, counted from 1
    #[arg(long, value_name = "N", default_value_t = 1)]
    microphone: usize,
    /// `auto`, `driver`, or filters and polynomials such as FTF, 3xFTF or FTFTF [default: auto]
    #[arg(long)]
    structure: Option<Choice>,
    /// The length of a block model's filters [default: to suit the response]
    #[arg(long, value_name = "N")]
    taps: Option<usize>,
    /// The order of a block model's polynomials [default: to suit the response]
    #[arg(long, value_name = "N")]
    order: Option<usize>,
    /// Where the woofer hands over to the next driver; the driver model acts below it [default: 2500]
    #[arg(long, value_name = "HZ")]
    woofer_top: Option<f64>,
    /// The filters ahead of the driver, such as hp4:45,boost:55:4 or lrlp4:80 or none [default: found]
    #[arg(long, value_name = "FILTERS")]
    electronics: Option<KnownFilters>,
    /// The most latency that a driver's predistorter may add, where that wins 3 dB; 0 forbids it [default: 40]
    #[arg(long, value_name = "MS")]
    look_ahead: Option<f64>,
    /// Add the model to this profile, keeping all else in it
    #[arg(long, value_name = "PROFILE")]
    add_to: Option<PathBuf>,
    /// The loudspeaker that gets the model, from 1; needed if the profile has several
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=MAX_CHANNELS as i64))]
    loudspeaker: Option<u8>,
    /// The profile to write
    #[arg(short, long, value_name = "PROFILE")]
    output: PathBuf,
}

impl Arguments {
    fn settings(&self) -> ModelSettings {
        let usual = ModelSettings::default();
        ModelSettings {
            structure: self.structure.clone().unwrap_or_default(),
            taps: self.taps,
            order: self.order,
            top_hz: self.woofer_top.unwrap_or(usual.top_hz),
            electronics: self.electronics.clone(),
            max_look_ahead_ms: self.look_ahead.unwrap_or(usual.max_look_ahead_ms),
            ..usual
        }
    }
}

pub fn open(file: &Path) -> Result<Profile> {
    let opened = open_profile(file)?;
    opened.warnings.into_iter().for_each(note);
    Ok(opened.profile)
}

/// The index of the output that `--loudspeaker` names.
pub fn chosen_output(profile: &mut Profile, number: Option<u8>) -> Result<usize> {
    let count = profile.rig.outputs.len();
    let number = match number {
        Some(number) => usize::from(number),
        None if count <= 1 => 1,
        None => {
            return Err(Error::invalid(format!("The profile has {count} loudspeakers."))
                .remedy("Say with --loudspeaker which one was recorded."));
        }
    };
    if number > count {
        profile.cover_channels(number);
    }
    let most = profile.rig.outputs.len() as f64;
    Error::check_within("The loudspeaker", number as f64, 1.0, most, "").map(|()| number - 1)
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    refuse_to_overwrite([&arguments.input, &arguments.recording], &arguments.output)?;
    let mut profile = arguments.add_to.as_deref().map_or_else(|| Ok(Profile::default()), open)?;
    let (settings, index) =
        (arguments.settings(), chosen_output(&mut profile, arguments.loudspeaker)?);
    let input = read_channel(&arguments.input, arguments.played)?;
    let recording = read_channel(&arguments.recording, Some(arguments.microphone))?;
    let model = lineal_speaker::fit(&input, &recording, &settings, progress)?;
    let text =
        format!("{}\nWrote {}.", lineal_speaker::describe(&model), arguments.output.display());
    let driver = if let Body::Driver(body) = &model.body { Some(body) } else { None };
    let json = json!({
        "output": arguments.output.to_string_lossy(),
        "loudspeaker": index + 1,
        "level_dbfs": model.level_dbfs,
        "applied": model.applied,
        "objection": model.objection,
        "fit": model.fit,
        "driver": driver.map(|body| &body.driver),
        "electronics": driver.map(|body| &body.electronics),
        "look_ahead_ms": driver.and_then(|body| body.inverse.as_ref()).map(|own| own.latency_ms()),
        "listening_warning": lineal_speaker::listening_warning(&model),
        "analysis": analysis_json(&model)?,
    });
    let ModelSettings { level_dbfs, follows_volume, .. } = profile.measurements.model_settings;
    profile.measurements.model_settings = ModelSettings { level_dbfs, follows_volume, ..settings };
    profile.rig.outputs[index].model = Some(Arc::new(model));
    write_profile(&arguments.output, &profile)?;
    Ok(Summary { text, json })
}

/// Each curve is a list of [x, y].
fn analysis_json(model: &SpeakerModel) -> Result<Value> {
    let level_dbfs = analysis::usual_level_dbfs(model);
    let points = |curve: &Curve| curve.points().collect::<Vec<_>>();
    let harmonics = analysis::harmonics(model, level_dbfs, Feed::Plain)?;
    let shape = |shape: analysis::Shape| json!({ "name": shape.name, "x": shape.x_label, "y": shape.y_label, "points": shape.points });
    // A tone that is too high for the model's rate is left out.
    let by_level = |hz: f64| {
        let points = analysis::thd_by_level(model, hz, Feed::Plain).ok()?;
        Some(json!({ "frequency_hz": hz, "thd_db": points }))
    };
    Ok(json!({
        "level_dbfs": level_dbfs,
        "thd_db": points(&harmonics.thd),
        "thd_by_level": LEVEL_TONES_HZ.into_iter().filter_map(by_level).collect::<Vec<_>>(),
        "harmonics_db": harmonics.orders.iter().map(points).collect::<Vec<_>>(),
        "equivalent_input_db": points(&harmonics.equivalent_input),
        "intermodulation_db": points(&analysis::intermodulation(model, level_dbfs, Feed::Plain)?),
        "curves": analysis::shapes(model).into_iter().map(shape).collect::<Vec<_>>(),
    }))
}
