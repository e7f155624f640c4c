//! Measures every loudspeaker of the set-up at one seat for each microphone.

use super::tune::{self, LastReport};
use crate::connection::{SignalRequest, Standby, cover_for_measuring};
use crate::context::JobContext;
use crate::playing::{Started, TestSignal, Watch};
use lineal_measure::{Plan, Quality, calibrate};
use lineal_profile::{Channels, Inputs, Measurement, Profile, Role};
use lineal_realtime::Format;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, ErrorKind, Progress, Result};
use lineal_system::{Steps, SystemReport, find_subwoofers};
use serde::Serialize;
use std::fmt;
use std::sync::Arc;

/// How much more must be recorded before the plan is asked again whether it has enough.
const ENOUGH_POLL_SECONDS: f64 = 0.5;
/// Of the job's progress.
pub(super) const PLAYING_SHARE: f64 = 0.8;

#[derive(Clone, Debug, Serialize)]
pub struct Measured {
    /// One for each microphone.
    pub seats: Vec<String>,
    pub outputs: Vec<MeasuredOutput>,
    pub tuned: Option<Arc<SystemReport>>,
}

#[derive(Clone, Debug, Serialize)]
pub struct MeasuredOutput {
    pub output: usize,
    pub name: String,
    /// At the worst of the seats.
    pub snr_db: Option<f64>,
}

impl fmt::Display for Measured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = if self.seats.len() == 1 { "is" } else { "are" };
        write!(f, "{} {verb} measured", self.seats.join(", "))?;
        let margin = |own: &MeasuredOutput| Some(format!("{} {:.0} dB", own.name, own.snr_db?));
        let margins: Vec<_> = self.outputs.iter().filter_map(margin).collect();
        if !margins.is_empty() {
            write!(f, ": {} above the noise", margins.join(", "))?;
        }
        f.write_str(".")?;
        self.tuned.iter().try_for_each(|tuned| write!(f, "\n{tuned}"))
    }
}

pub(super) fn until_enough(plan: &Plan, format: Format) -> impl FnMut(&[f64]) -> Result<Watch> {
    let mut asked_at = 0;
    move |recording| {
        if recording.len() < asked_at + frames_from_seconds(ENOUGH_POLL_SECONDS, format.rate_hz) {
            return Ok(Watch::GoOn);
        }
        asked_at = recording.len();
        Ok(if plan.is_enough(recording) { Watch::Enough } else { Watch::GoOn })
    }
}

/// By channel, calibrated. One refused channel refuses the take: a correction of half a pair would
/// be worse than none.
pub(super) fn analyse(
    plan: &Plan,
    recording: &[f64],
    (profile, microphone): (&Profile, usize),
    name: impl Fn(usize) -> String,
    progress: &Progress,
) -> Result<Vec<(usize, Measurement)>> {
    progress.announce("Analysing the recording");
    let calibrated =
        |measurement: Measurement| match profile.measurements.calibration_of(microphone) {
            Some(calibration) => Measurement { microphone, ..calibrate(&measurement, calibration) },
            None => Measurement { microphone, ..measurement },
        };
    (plan.analyse(recording, progress)?.into_iter())
        .map(|(channel, taken)| {
            Ok((channel, calibrated(taken.map_err(|why| why.about(name(channel)))?)))
        })
        .collect()
}

/// The first number that no seat has, so that names stay distinct after one is removed.
fn next_seat_name(profile: &Profile) -> String {
    let played = profile.played_channels();
    let seats = || played.iter().map(|&channel| profile.seats(channel));
    let most = seats().map(<[_]>::len).max().unwrap_or(0);
    let mut names = (most + 1..).map(|number| format!("Position {number}"));
    names.find(|name| seats().flatten().all(|seat| seat.name != *name)).unwrap_or_default()
}

/// The profile with an output for each of the host's channels that has none.
pub(super) fn covered(profile: &Profile, format: Format) -> Profile {
    let mut profile = profile.clone();
    cover_for_measuring(&mut profile, format);
    profile
}

/// Where a rig that nobody has described has more outputs than the host has inputs, the mains
/// take the inputs in order, those that play only bass become subwoofers, and the rest stay silent.
fn fit_to_inputs(profile: &mut Profile, Channels { inputs, outputs }: Channels) {
    if profile.rig.inputs != Inputs::Discrete(profile.rig.outputs.len())
        || profile.rig.outputs.len() <= inputs
        || outputs <= inputs
    {
        return;
    }
    let layout = Inputs::NAMED.into_iter().find(|own| own.count() == inputs);
    let (layout, subwoofers) =
        (layout.unwrap_or(Inputs::Discrete(inputs)), find_subwoofers(profile));
    let (mut mains, mut played, mut described) = (layout.full_range(), Vec::new(), Vec::new());
    for (channel, output) in profile.rig.outputs.iter().enumerate() {
        let named = match subwoofers.iter().position(|&own| own == channel) {
            Some(0) => Some(("Subwoofer".into(), Role::Subwoofer)),
            Some(index) => Some((format!("Subwoofer {}", index + 1), Role::Subwoofer)),
            None => mains.next().map(|input| (layout.name(input), Role::Main)),
        };
        played.extend(named.is_some().then_some(output.id));
        described.push(named.unwrap_or((output.name.clone(), output.role)));
    }
    profile.set_system(layout, &described);
    profile.wire(&played);
}

/// `played` is the profile as it was when the test signal began.
fn add_seats(
    job: &JobContext,
    (plan, played, format): (&Plan, &Profile, Format),
    recordings: &[Vec<f64>],
    then_tune: Option<&LastReport>,
) -> Result<Measured> {
    let (progress, outputs) = (job.progress(), &played.rig.outputs);
    let name =
        |channel: usize| outputs.get(channel).map(|own| own.name.clone()).unwrap_or_default();
    let mut seats = Vec::new();
    for (microphone, recording) in recordings.iter().enumerate() {
        let progress = progress.part(PLAYING_SHARE, 0.9).step(microphone, recordings.len());
        let about = |why: Error| match recordings.len() {
            1 => why,
            _ => why.about(format_args!("Microphone {}", microphone + 1)),
        };
        seats.push(analyse(plan, recording, (played, microphone), name, &progress).map_err(about)?);
    }
    for (channel, measurement) in seats.iter().flatten() {
        let warning = Quality::of(measurement).warning();
        warning.into_iter().for_each(|warning| job.warn(format!("{}: {warning}", name(*channel))));
    }
    let summary = |(index, &(output, _)): (usize, &(usize, Measurement))| {
        let margins_db = seats.iter().filter_map(|seat| Quality::of(&seat[index].1).snr_db);
        MeasuredOutput { output, name: name(output), snr_db: margins_db.reduce(f64::min) }
    };
    let summaries = seats[0].iter().enumerate().map(summary).collect();
    let mut measured = Measured { seats: Vec::new(), outputs: summaries, tuned: None };
    job.commit("Measure", |profile| {
        cover_for_measuring(profile, format);
        for seat in seats {
            let name = next_seat_name(profile);
            for (channel, measurement) in seat {
                let (was, is) = (outputs.get(channel), profile.rig.outputs.get(channel));
                let same = was
                    .zip(is)
                    .filter(|(was, is)| (was.id, &was.protection) == (is.id, &is.protection));
                let protection = same.ok_or_else(rig_changed)?.0.protection.clone();
                let measurement = Measurement { name: name.clone(), protection, ..measurement };
                profile.seats_mut(channel).push(Arc::new(measurement));
            }
            measured.seats.push(name);
        }
        fit_to_inputs(profile, format.channels);
        Ok(())
    })?;
    let tune = |report| tune::run(job, Steps::All, None, &progress.part(0.9, 1.0), report);
    let tuned = then_tune.map(tune).transpose();
    job.keep_recovery_copy();
    let untuned =
        |why: Error| Error { cause: format!("{measured} It is not tuned: {}", why.cause), ..why };
    Ok(Measured { tuned: tuned.map_err(untuned)?, ..measured })
}

fn rig_changed() -> Error {
    let cause = "The outputs or their protection were changed during the measurement.";
    Error::new(ErrorKind::Unsteady, cause).remedy("Measure again.")
}

pub(crate) fn run(
    job: &JobContext,
    countdown_seconds: f64,
    then_tune: Option<&LastReport>,
) -> Result<Measured> {
    let format = job.format()?;
    job.progress().announce("Making the test signal");
    let microphones = job.microphones();
    let request = SignalRequest::for_outputs(&job.profile(), format, microphones);
    let plan = job.shared.plan(&request, job.progress())?;
    let played = covered(&job.profile(), format);
    let signal = TestSignal {
        countdown_seconds,
        microphones,
        ..TestSignal::new(plan.cues(), plan.frames())
    };
    let playing = job.progress().part(0.0, PLAYING_SHARE);
    let recordings = job.play_signal(&signal, &playing, until_enough(&plan, format))?;
    add_seats(job, (&plan, &played, format), &recordings, then_tune)
}

/// The rest of what the Measure switch does, once the audio thread has started its take.
pub(crate) fn finish_started(
    job: &JobContext,
    standby: &Standby,
    report: &LastReport,
) -> Result<Measured> {
    let Standby { plan, request: SignalRequest { format, microphones, .. }, .. } = standby;
    let (take, engine_alive) = (standby.take.clone(), standby.engine_alive.clone());
    let started = Started { take, format: *format, engine_alive };
    job.check_audible()?;
    let played = covered(&job.profile(), *format);
    let signal =
        TestSignal { microphones: *microphones, ..TestSignal::new(plan.cues(), plan.frames()) };
    let playing = job.progress().part(0.0, PLAYING_SHARE);
    let recordings = job.record(started, &signal, &playing, until_enough(plan, *format))?;
    add_seats(job, (plan, &played, *format), &recordings, Some(report))
}
