//! `lineal verify`: measures, with files, whether a model's predistortion helps its loudspeaker.

use super::Summary;
use super::inputs::{read_channel, refuse_to_overwrite};
use super::model::{chosen_output, open};
use super::output::note;
use lineal_formats::{write_profile, write_wav};
use lineal_profile::speaker_model::TWIN_WARNING;
use lineal_profile::{MAX_CHANNELS, Profile, SpeakerModel};
use lineal_realtime::SpeakerControls;
use lineal_signal::{Audio, Error, ErrorKind, Result, check_rate, resample};
use lineal_speaker::Trial;
use serde_json::json;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Measure whether the predistortion helps, and leave it on only if it does
///
/// Without a recording it writes the test signal. Play that straight to the loudspeaker, with no
/// correction after it, record the microphone, and run the command again with the recording.
#[derive(clap::Args)]
pub struct Arguments {
    /// The profile with the model
    profile: PathBuf,
    /// What the microphone heard of the test signal
    recording: Option<PathBuf>,
    /// The loudspeaker, from 1; needed if the profile has several
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=MAX_CHANNELS as i64))]
    loudspeaker: Option<u8>,
    /// Try the model of loudspeaker N on this one, its twin; give it in both runs
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=MAX_CHANNELS as i64))]
    twin_of: Option<u8>,
    /// The test signal's sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48_000.0)]
    rate: f64,
    /// The recording's channel, counted from 1
    #[arg(long, value_name = "N", default_value_t = 1)]
    microphone: usize,
    /// The test signal to write, or with a recording, the profile
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

impl Arguments {
    fn model(&self, profile: &Profile, index: usize) -> Result<SpeakerModel> {
        let source = self.twin_of.map_or(index, |number| usize::from(number) - 1);
        let model = profile.rig.outputs.get(source).and_then(|output| output.model.as_deref());
        let model = model.ok_or_else(|| {
            Error::new(ErrorKind::NotMeasured, format!("Loudspeaker {} has no model.", source + 1))
                .remedy("Fit one with `lineal model`.")
        })?;
        if source == index {
            return Ok(model.clone());
        }
        if self.recording.is_none() {
            note(TWIN_WARNING.into());
        }
        Ok(model.for_twin())
    }
}

pub fn run(arguments: Arguments) -> Result<Summary> {
    let Arguments { recording, output, rate, .. } = &arguments;
    check_rate(*rate)?;
    refuse_to_overwrite([recording.as_ref().unwrap_or(&arguments.profile)], output)?;
    let mut profile = open(&arguments.profile)?;
    let index = chosen_output(&mut profile, arguments.loudspeaker)?;
    let mut model = arguments.model(&profile, index)?;
    let graph = profile.graph(*rate, profile.channels())?.whole()?;
    let protect = |samples: &[f64]| lineal_speaker::protected(&graph, index, samples);
    let trial = Trial::behind(&protect, &model, &SpeakerControls::default(), *rate)?;
    let Some(recording) = recording else {
        let ceiling = graph.outputs[index].ceiling_dbfs;
        return write_test(Audio::mono(*rate, trial.samples), ceiling, output);
    };

    let heard = read_channel(recording, Some(arguments.microphone))?;
    check_rate(heard.rate_hz)?;
    let heard = resample::signal(&heard.channels[0], heard.rate_hz, *rate);
    let verdict = trial.verdict(&heard).map_err(|why| why.about(recording.display()))?;
    if !verdict.helps() {
        note(
            "If the volume is not as it was for the model, or the test passed through a correction, \
             put that right and verify again."
                .into(),
        );
    } else if let Some(objection) = model.objection.as_ref().filter(|_| model.verified.is_empty()) {
        note(format!(
            "The model was not applied before, and other sounds may fare worse. {objection}"
        ));
    }
    verdict.apply_to(&mut model);
    let text = format!(
        "{}\n\n{}\nWrote {}.",
        lineal_speaker::verified(&model),
        verdict.summary(),
        output.display()
    );
    let json = json!({
        "output": output.to_string_lossy(),
        "loudspeaker": index + 1,
        "applied": model.applied,
        "objection": model.objection,
        "tones_lowered_db": verdict.median_db,
        "music_lowered_db": verdict.music_db,
        "verified": model.verified,
        "verified_music": model.verified_music,
    });
    profile.rig.outputs[index].model = Some(Arc::new(model));
    write_profile(output, &profile)?;
    Ok(Summary { text, json })
}

fn write_test(test: Audio, ceiling_dbfs: f64, file: &Path) -> Result<Summary> {
    let peak_dbfs = lineal_signal::units::db_from_gain(lineal_signal::peak(&test.channels[0]));
    if peak_dbfs > ceiling_dbfs {
        let cause = format!(
            "The test peaks at {peak_dbfs:.1} dBFS, above this output's ceiling of {ceiling_dbfs:.1} dBFS."
        );
        return Err(
            Error::new(ErrorKind::Unsafe, cause).remedy("Model the loudspeaker at a lower level.")
        );
    }
    write_wav(file, &test)?;
    let text = format!(
        "Wrote {}: {:.0} s of bass, up to {peak_dbfs:.1} dBFS. Play it straight to the loudspeaker, at the \
         gain that\nthe model was measured with, and run this command again with the recording.",
        file.display(),
        test.seconds()
    );
    let json = json!({ "output": file.to_string_lossy(), "seconds": test.seconds(), "peak_dbfs": peak_dbfs });
    Ok(Summary { text, json })
}
