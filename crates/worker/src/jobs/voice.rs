//! Learns sounds, from the plugin's input or from a file, finds their formants and matches them.

use crate::context::JobContext;
use crate::locked::Locked;
use lineal_envelope::{
    Analysis, Formants, Match, Sound, check_room_for_bands, install, match_tone,
};
use lineal_profile::Profile;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Audio, Curve, Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

const TAP_POLL: Duration = Duration::from_millis(10);
/// Learning begins with the first sample above -60 dBFS, if that comes within `LONGEST_WAIT_SECONDS`.
const ONSET: f32 = 1e-3;
const LONGEST_WAIT_SECONDS: f64 = 20.0;
/// Many hosts stop the audio with the transport: what came until then is the sound.
const LONGEST_STALL: Duration = Duration::from_secs(2);
const SECONDS_LIMITS: (f64, f64) = (0.5, 60.0);

#[derive(Debug)]
pub struct Learned {
    pub name: String,
    pub sound: Sound,
    pub tone: Curve,
}

#[derive(Clone, Debug, Default)]
pub struct VoiceStatus {
    pub input: Option<Arc<Learned>>,
    pub reference: Option<Arc<Learned>>,
    /// The input's, as last looked for.
    pub formants: Option<(Analysis, Result<Arc<Formants>>)>,
    /// How much of the plugin's input the last job has dealt with.
    pub heard_seconds: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// The plugin's input, before the correction.
    Playing {
        seconds: f64,
    },
    File(PathBuf),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// The sound to be changed, whose formants are looked for in this way.
    Input(Analysis),
    Reference,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Command {
    /// It makes no sound, and leaves the profile alone.
    Learn { origin: Origin, role: Role },
    /// Looks again for the learned input's formants.
    FindFormants(Analysis),
    /// Replaces the bands with those that give the input the reference's tone.
    MatchTone,
}

impl Command {
    pub(crate) fn title(&self) -> &'static str {
        match self {
            Self::Learn { .. } => "Learn",
            Self::FindFormants(_) => "Find formants",
            Self::MatchTone => "Match",
        }
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Learned { seconds: f64 },
    FormantsFound { error_db: f64 },
    Matched(Arc<Match>),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Learned { seconds } => write!(f, "Learned {seconds:.1} s of sound."),
            Self::FormantsFound { error_db } => {
                write!(f, "The model is {error_db:.1} dB from the envelope.")
            }
            Self::Matched(found) => found.fmt(f),
        }
    }
}

fn listen(job: &JobContext, status: &Locked<VoiceStatus>, seconds: f64) -> Result<Audio> {
    Error::check_within("The time to learn", seconds, SECONDS_LIMITS.0, SECONDS_LIMITS.1, "s")?;
    let format = job.format()?;
    let wanted_frames = frames_from_seconds(seconds, format.rate_hz);
    let mut audio =
        Audio { rate_hz: format.rate_hz, channels: vec![Vec::new(); format.channels.inputs] };
    let (progress, mut tap) = (job.progress().part(0.0, 0.9), None);
    let (began, mut moved) = (Instant::now(), Instant::now());
    job.follow(&mut tap);
    progress.announce("Waiting for sound at the input");
    while audio.frames() < wanted_frames {
        std::thread::sleep(TAP_POLL);
        let unbroken = job.follow(&mut tap);
        let Some(tap) = tap.as_mut().filter(|_| unbroken) else { break };
        let input = tap.read().input;
        let sounding = audio.frames() > 0 || input.iter().flatten().any(|x| x.abs() > ONSET);
        let frames = input.first().map_or(0, Vec::len);
        if sounding && frames > 0 {
            progress.announce("Listening to the input");
            for (kept, new) in audio.channels.iter_mut().zip(&input) {
                kept.extend(new.iter().copied().map(f64::from));
            }
            moved = Instant::now();
        }
        progress.set(audio.frames() as f64 / wanted_frames as f64)?;
        let mut status = status.lock();
        status.heard_seconds += frames as f64 / format.rate_hz;
        let waited_seconds = status.heard_seconds.max(began.elapsed().as_secs_f64());
        let never_came = !sounding && waited_seconds > LONGEST_WAIT_SECONDS;
        if never_came || (sounding && moved.elapsed() > LONGEST_STALL) {
            break;
        }
    }
    if audio.frames() == 0 {
        return Err(Error::new(ErrorKind::NoSignal, "No sound came to Lineal's input.")
            .remedy("Press Learn, then play the track that Lineal is on."));
    }
    Ok(audio)
}

/// A sound without formants can still be matched, so only a stop is an error here.
fn find(
    job: &JobContext,
    sound: &Sound,
    analysis: Analysis,
) -> Result<(Analysis, Result<Arc<Formants>>)> {
    job.progress().announce("Finding formants");
    let found = Formants::find(sound, &analysis, &job.progress().part(0.95, 1.0));
    job.progress().check().map(|()| (analysis, found.map(Arc::new)))
}

fn not_learned(what: &str) -> Error {
    Error::invalid(format!("No {what} has been learned.")).remedy("Press Learn, or open a file.")
}

fn learn(
    job: &JobContext,
    status: &Locked<VoiceStatus>,
    origin: Origin,
    role: Role,
) -> Result<Outcome> {
    status.lock().heard_seconds = 0.0;
    let (name, audio) = match origin {
        Origin::Playing { seconds } => ("The input".into(), listen(job, status, seconds)?),
        Origin::File(path) => {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            (name, lineal_formats::read_audio(&path)?)
        }
    };
    job.progress().announce("Learning the envelope");
    let sound = Sound::learn(&audio, &job.progress().part(0.9, 0.95))?;
    let seconds = sound.seconds;
    let learned = Arc::new(Learned { name, tone: sound.tone(), sound });
    match role {
        Role::Reference => status.lock().reference = Some(learned),
        Role::Input(analysis) => {
            let formants = find(job, &learned.sound, analysis)?;
            let mut status = status.lock();
            (status.input, status.formants) = (Some(learned), Some(formants));
        }
    }
    Ok(Outcome::Learned { seconds })
}

pub(crate) fn run(
    command: Command,
    job: &JobContext,
    status: &Locked<VoiceStatus>,
) -> Result<Outcome> {
    let VoiceStatus { input, reference, .. } = status.lock().clone();
    let input = input.ok_or_else(|| not_learned("input"));
    match command {
        Command::Learn { origin, role } => learn(job, status, origin, role),
        Command::FindFormants(analysis) => {
            let (analysis, found) = find(job, &input?.sound, analysis)?;
            status.lock().formants = Some((analysis, found.clone()));
            Ok(Outcome::FormantsFound { error_db: found?.error_db })
        }
        Command::MatchTone => {
            let (input, reference) = (input?, reference.ok_or_else(|| not_learned("reference"))?);
            job.progress().announce("Fitting bands");
            let settings = |profile: &Profile| profile.setup().settings.tune.clone();
            let fit = |profile: &Profile| {
                check_room_for_bands(profile)?;
                match_tone(&input.sound, &reference.sound, &settings(profile), job.progress())
            };
            let found =
                job.fit("Match", settings, fit, |found, profile| install(profile, &found.eq))?;
            Ok(Outcome::Matched(found.into()))
        }
    }
}
