//! A loudspeaker's distortion: measure and fit it, verify the predistortion, check the level.
//!
//! Each job is about one loudspeaker, given by its channel, and plays past the correction.

use crate::connection::cover;
use crate::context::JobContext;
use crate::edits::check_index;
use crate::playing::{TestSignal, Watch};
use lineal_profile::{Graph, Profile, SpeakerModel, high_pass_hz};
use lineal_realtime::{Entry, Format, SpeakerControls};
use lineal_signal::{Audio, BandKind, Cue, Error, ErrorKind, Progress, Result};
use lineal_speaker::{Distress, LevelCheck, Stimulus, Trial, Verdict, Watcher, protected, status};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Command {
    /// Plays the speaker stimulus, stops it if the loudspeaker is in distress, fits a model, and
    /// verifies it. The predistortion stays off until that has shown it to help.
    MeasureDistortion { output: usize },
    /// Measures tones and music with the predistortion off and on, at the Amount and the Drive Offset in
    /// force, and leaves it on only if it helps.
    VerifyDistortion { output: usize, amount: f32, drive_offset_db: f32 },
    /// Finds how the gain after the plugin has changed, and keeps that in the model.
    CheckLevel { output: usize },
}

impl Command {
    pub(crate) fn title(&self) -> &'static str {
        match self {
            Self::MeasureDistortion { .. } => "Measure distortion",
            Self::VerifyDistortion { .. } => "Verify predistortion",
            Self::CheckLevel { .. } => "Check level",
        }
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// With why the test signal was stopped early, if it was.
    Modelled {
        model: Arc<SpeakerModel>,
        distress: Option<Error>,
    },
    Verified {
        helps: bool,
        details: String,
    },
    LevelChecked {
        drive_offset_db: f64,
        details: String,
    },
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Modelled { model, distress } => {
                distress.iter().try_for_each(|distress| write!(f, "{} ", distress.cause))?;
                write!(
                    f,
                    "The model ({}) leaves an error of {:.0} dB, where a linear one leaves {:.0} dB.\n{}",
                    model.fit.structure,
                    model.fit.error_db,
                    model.fit.linear_error_db,
                    status(model)
                )
            }
            Self::Verified { helps: true, details } => {
                write!(f, "The predistortion helps, and is on.\n{details}")
            }
            Self::Verified { helps: false, details } => {
                write!(f, "The predistortion does not help, and is switched off.\n{details}")
            }
            Self::LevelChecked { details, .. } => {
                write!(f, "{details}\nThe Drive Offset control adds to this, so leave it at 0 dB.")
            }
        }
    }
}

/// These tests play loud bass past the crossover, which a loudspeaker kept above this cannot take.
const HIGHEST_PROTECTION_HZ: f64 = 120.0;

fn check_takes_bass(profile: &Profile, channel: usize) -> Result<()> {
    let protection = &profile.rig.outputs[channel].protection;
    let feed = profile.feed(channel).into_iter();
    let bands = feed.flat_map(|own| own.alignment.crossover.iter().chain(&own.correction.eq.bands));
    let passes = (bands.chain(&protection.bands))
        .filter(|band| matches!(band.kind, BandKind::HighPass | BandKind::FirstOrderHighPass));
    let lowest_hz = (passes.map(|band| band.frequency_hz))
        .chain(high_pass_hz(&[], protection.fir.as_deref()))
        .fold(profile.measurements.settings.range.low_hz, f64::max);
    if lowest_hz <= HIGHEST_PROTECTION_HZ {
        return Ok(());
    }
    let cause = format!(
        "A high-pass or the measuring range keeps this loudspeaker above {lowest_hz:.0} Hz, and this test plays loud bass."
    );
    Err(Error::invalid(cause)
        .remedy("It is for woofers. If this is one, lower that limit for the test."))
}

fn covered(profile: &Profile, format: Format) -> Profile {
    let mut profile = profile.clone();
    cover(&mut profile, format);
    profile
}

/// The rate, if the host gives the plugin this channel and its loudspeaker may be tested.
fn rate_for(job: &JobContext, channel: usize) -> Result<f64> {
    let format = job.format()?;
    let profile = covered(&job.profile(), format);
    profile.check_loudspeakers()?;
    check_index("output", channel, format.channels.outputs.min(profile.rig.outputs.len()))?;
    check_takes_bass(&profile, channel).map(|()| format.rate_hz)
}

fn model_of(profile: &Profile, channel: usize) -> Result<Arc<SpeakerModel>> {
    profile.rig.outputs.get(channel).and_then(|output| output.model.clone()).ok_or_else(|| {
        Error::new(ErrorKind::NotMeasured, "This loudspeaker has no model.")
            .remedy("Measure its distortion first.")
    })
}

fn tested_model(job: &JobContext, channel: usize) -> Result<Arc<SpeakerModel>> {
    model_of(&covered(&job.profile(), job.format()?), channel)
}

/// Changes the model that a test was made with, unless the user has put another in its place.
fn amend(
    job: &JobContext,
    label: &str,
    channel: usize,
    tested: &SpeakerModel,
    change: impl FnOnce(&mut SpeakerModel),
) -> Result<()> {
    let format = job.format()?;
    job.commit(label, |profile| {
        cover(profile, format);
        if !model_of(profile, channel).is_ok_and(|model| model.fit == tested.fit) {
            return Err(Error::invalid("The model was replaced during the test."));
        }
        profile.rig.outputs[channel].model.as_mut().map(Arc::make_mut).map(change);
        Ok(())
    })
}

/// The recording, which ends early if there is distress.
fn play_watched(
    job: &JobContext,
    channel: usize,
    stimulus: &Stimulus,
    watcher: &mut Watcher,
    progress: &Progress,
) -> Result<(Vec<f64>, Option<Distress>)> {
    let (cues, mut distress) = (vec![Cue::new(channel, 0, &stimulus.samples)], None);
    let recording = job.play_watching(cues, stimulus.samples.len(), progress, |so_far| {
        distress = watcher.check(so_far)?;
        Ok(if distress.is_some() { Watch::Enough } else { Watch::GoOn })
    })?;
    Ok((recording, distress))
}

/// For a level that the loudspeaker took when it was modelled.
fn play_unless_distressed(
    job: &JobContext,
    channel: usize,
    stimulus: &Stimulus,
    progress: &Progress,
) -> Result<Vec<f64>> {
    match play_watched(job, channel, stimulus, &mut Watcher::new(stimulus), progress)? {
        (recording, None) => Ok(recording),
        (_, Some(distress)) => {
            Err(Error::from(distress)
                .remedy("The gain has risen far. Lower it, and check the level."))
        }
    }
}

fn measure(job: &JobContext, channel: usize) -> Result<Outcome> {
    let (rate_hz, format, profile) = (rate_for(job, channel)?, job.format()?, job.profile());
    let (settings, progress) = (&profile.measurements.model_settings, job.progress());
    let stimulus = Stimulus::new(rate_hz, settings.level_dbfs)?;
    let mut watcher = Watcher::new(&stimulus);
    let (recording, distress) =
        play_watched(job, channel, &stimulus, &mut watcher, &progress.part(0.0, 0.35))?;
    let (input, recording) = match distress {
        Some(distress) => watcher.before(distress, &recording)?,
        None => (Audio::mono(rate_hz, stimulus.samples), Audio::mono(rate_hz, recording)),
    };
    // The predistortion comes after the protection, so the model is of what leaves that.
    let input = Audio::mono(rate_hz, protected(&graph_of(job)?, channel, &input.channels[0]));
    let warning = distress.map(|distress| format!("{distress} ")).unwrap_or_default();
    let mut model = lineal_speaker::fit(&input, &recording, settings, &progress.part(0.35, 0.6))
        .map_err(|why| Error { cause: format!("{warning}{}", why.cause), ..why })?;
    let is_promising = std::mem::take(&mut model.applied);
    model.objection.get_or_insert_with(|| "It has not been verified yet.".into());
    let model = Arc::new(model);
    job.commit("Measure distortion", |profile| {
        cover(profile, format);
        check_index("output", channel, profile.rig.outputs.len())?;
        profile.rig.outputs[channel].model = Some(model.clone());
        Ok(())
    })?;
    job.keep_recovery_copy();
    if is_promising {
        // The level has just been approached, step by step.
        let (trial, progress) =
            (trial_of(job, channel, &model, &SpeakerControls::default())?, progress.part(0.6, 1.0));
        match play_trial(job, channel, &trial, &progress) {
            Ok(verdict) => amend(job, "Verify predistortion", channel, &model, |model| {
                verdict.apply_to(model)
            })?,
            Err(why) if why.kind == ErrorKind::Noisy => {
                let objection = Some(format!("It could not be verified. {}", why.cause));
                amend(job, "Verify predistortion", channel, &model, |model| {
                    model.objection = objection
                })?;
            }
            Err(why) => return Err(why.about("The model is kept, but is off until it is verified")),
        }
        job.keep_recovery_copy();
    }
    Ok(Outcome::Modelled {
        model: tested_model(job, channel)?,
        distress: distress.map(Error::from),
    })
}

fn graph_of(job: &JobContext) -> Result<Graph> {
    let format = job.format()?;
    job.profile().graph(format.rate_hz, format.channels)
}

fn trial_of(
    job: &JobContext,
    channel: usize,
    model: &SpeakerModel,
    controls: &SpeakerControls,
) -> Result<Trial> {
    let (rate_hz, graph) = (rate_for(job, channel)?, graph_of(job)?);
    Trial::behind(&|samples| protected(&graph, channel, samples), model, controls, rate_hz)
}

/// The engine itself predistorts the second half, so what is verified is what will play.
fn play_trial(
    job: &JobContext,
    channel: usize,
    trial: &Trial,
    progress: &Progress,
) -> Result<Verdict> {
    let mut recording = Vec::new();
    for (index, entry) in [Entry::Protection, Entry::Predistortion].into_iter().enumerate() {
        let cues = vec![Cue::new(channel, 0, &trial.half)];
        let signal = TestSignal { entry, ..TestSignal::new(cues, trial.half.len()) };
        recording.append(
            &mut job.play_signal(&signal, &progress.step(index, 2), |_| Ok(Watch::GoOn))?[0],
        );
        recording.resize((index + 1) * trial.half.len(), 0.0);
    }
    trial.verdict(&recording)
}

fn verify(job: &JobContext, channel: usize, controls: &SpeakerControls) -> Result<Outcome> {
    let (model, progress) = (tested_model(job, channel)?, job.progress());
    let trial = trial_of(job, channel, &model, controls)?;
    play_unless_distressed(job, channel, &trial.approach()?, &progress.part(0.0, 0.25))?;
    let verdict = play_trial(job, channel, &trial, &progress.part(0.25, 1.0))?;
    amend(job, "Verify predistortion", channel, &model, |model| verdict.apply_to(model))?;
    job.keep_recovery_copy();
    Ok(Outcome::Verified { helps: verdict.helps(), details: verdict.to_string() })
}

fn check_level(job: &JobContext, channel: usize) -> Result<Outcome> {
    let (model, progress) = (tested_model(job, channel)?, job.progress());
    let (rate_hz, graph) = (rate_for(job, channel)?, graph_of(job)?);
    let check =
        LevelCheck::behind(&|samples| protected(&graph, channel, samples), &model, rate_hz)?;
    let recording =
        play_unless_distressed(job, channel, &check.stimulus, &progress.part(0.0, 0.9))?;
    let found = check.analyse(recording, &progress.part(0.9, 1.0))?;
    let drive_offset_db = found.drive_offset_db;
    amend(job, "Check level", channel, &model, |model| model.drive_offset_db = drive_offset_db)?;
    Ok(Outcome::LevelChecked { drive_offset_db, details: found.to_string() })
}

pub(crate) fn run(command: Command, job: &JobContext) -> Result<Outcome> {
    match command {
        Command::MeasureDistortion { output } => measure(job, output),
        Command::VerifyDistortion { output, amount, drive_offset_db } => {
            verify(job, output, &SpeakerControls { amount, drive_offset_db, ..Default::default() })
        }
        Command::CheckLevel { output } => check_level(job, output),
    }
}
