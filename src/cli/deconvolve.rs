//! `lineal deconvolve`: from a signal and its recording to impulse responses, or to a profile.

use super::Summary;
use super::inputs::{read_channel, refuse_to_overwrite};
use super::output::note;
use lineal_formats::{AudioReader, read_audio, read_calibration, write_profile, write_wav};
use lineal_measure::{Playing, Quality, calibrate, playings, side_by_side};
use lineal_profile::{Measurement, Profile};
use lineal_signal::{Audio, Error, ErrorKind, Progress, Range, Result};
use serde_json::json;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

const CABLE_RANGE: Range = Range::new(60.0, 10_000.0);
const CABLE_DB: f64 = 0.1;

/// Turn any signal and its recording into an impulse response
#[derive(clap::Args)]
pub struct Arguments {
    /// What was played: a file from `lineal stimulus`, another sweep, noise or music
    stimulus: PathBuf,
    /// What was heard, with any delay and at any sample rate; each channel is a microphone
    recording: PathBuf,
    /// IR.wav has a channel for each loudspeaker and microphone. P.json is a profile, which also
    /// keeps the noise floor, the harmonics and the coherence
    #[arg(short, long, value_name = "IR.wav|P.json")]
    output: PathBuf,
    /// The channel of the stimulus that was played, counted from 1, as for stereo music
    #[arg(long, value_name = "N")]
    played: Option<usize>,
    /// Use only this channel of the recording, counted from 1
    #[arg(long, value_name = "N")]
    microphone: Option<usize>,
    /// Of a recording that holds the stimulus more than once, the one to use, counted from 1
    #[arg(long, value_name = "N", default_value_t = 1)]
    playing: usize,
    /// The microphone's calibration file
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
}

struct Found {
    loudspeaker: usize,
    microphone: usize,
    measurement: Measurement,
}

/// What a recording holds.
struct Heard {
    /// Ordered by loudspeaker, then by microphone.
    found: Vec<Found>,
    /// Counted from 1.
    silent_channels: Vec<usize>,
    /// The delay of each playing, if there is more than one.
    playings_ms: Vec<f64>,
}

/// From the direct sound where that was measured, as the search gives it only roughly.
fn delay_ms(playing: &Playing) -> f64 {
    let measured = playing.outcomes.iter().find_map(|(_, outcome)| outcome.as_ref().ok());
    measured.and_then(|own| Quality::of(own).delay_ms).unwrap_or(1000.0 * playing.delay_seconds)
}

fn playings_note(delays_ms: &[f64], used: usize) -> String {
    let delays: Vec<String> = delays_ms.iter().map(|ms| format!("{ms:.1}")).collect();
    let times = if delays.len() == 2 { "twice".into() } else { format!("{} times", delays.len()) };
    format!(
        "The stimulus is in the recording {times}, at {} ms. This is number {used}; \
         choose another with --playing.",
        delays.join(" and ")
    )
}

impl Arguments {
    /// A channel with no signal, as the spare one of a
    /// stereo recorder has, is passed over if another has some.
    fn measure(&self, stimulus: &Audio, progress: &Progress) -> Result<Heard> {
        let Audio { rate_hz, channels } = read_audio(&self.recording)?;
        let (count, is_lossy) = (channels.len(), AudioReader::open(&self.recording)?.is_lossy());
        if is_lossy {
            note(format!(
                "{} is compressed with loss, whose noise hides the end of the decay and adds to \
                 the distortion. Record as WAV or FLAC if you need those.",
                self.recording.display()
            ));
        }
        if let Some(chosen) = self.microphone {
            Error::check_within("--microphone", chosen as f64, 1.0, count as f64, "")?;
        }
        let (mut found, mut silent, mut playings_ms) = (Vec::new(), Vec::new(), Vec::new());
        for (microphone, samples) in channels.into_iter().enumerate() {
            if self.microphone.is_some_and(|chosen| chosen != microphone + 1) {
                continue;
            }
            let recording = Audio::mono(rate_hz, samples);
            let mut all =
                playings(stimulus, &recording, is_lossy, &progress.step(microphone, count))?;
            if all.len() > playings_ms.len().max(1) {
                playings_ms = all.iter().map(delay_ms).collect();
            }
            // A channel without the stimulus answers for every playing.
            let is_heard = all.len() > 1 || all[0].outcomes.iter().any(|own| own.1.is_ok());
            if is_heard {
                Error::check_within("--playing", self.playing as f64, 1.0, all.len() as f64, "")?;
            }
            let outcomes = all.swap_remove(if is_heard { self.playing - 1 } else { 0 }).outcomes;
            let is_unused = outcomes.iter().all(|(_, outcome)| {
                outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::NoSignal)
            });
            let is_several = outcomes.len() > 1;
            for (loudspeaker, outcome) in outcomes {
                let named = |mut error: Error| {
                    if is_several {
                        error = error.about(format_args!("loudspeaker {}", loudspeaker + 1));
                    }
                    if count > 1 {
                        error = error.about(format_args!("channel {}", microphone + 1));
                    }
                    error.about(self.recording.display())
                };
                match outcome.map_err(named) {
                    Ok(measurement) => found.push(Found { loudspeaker, microphone, measurement }),
                    Err(error) if is_unused => silent.push((microphone, error)),
                    Err(error) if playings_ms.is_empty() => return Err(error),
                    Err(error) => {
                        let remedy = format!(
                            "{} {}",
                            error.remedy,
                            playings_note(&playings_ms, self.playing)
                        );
                        return Err(error.remedy(remedy));
                    }
                }
            }
        }
        if found.is_empty() && !silent.is_empty() {
            return Err(silent.remove(0).1);
        }
        found.sort_by_key(|entry| entry.loudspeaker);
        silent.dedup_by_key(|entry| entry.0);
        let silent_channels = silent.into_iter().map(|entry| entry.0 + 1).collect();
        Ok(Heard { found, silent_channels, playings_ms })
    }

    fn profile(&self, found: &[Found]) -> Profile {
        let count = found.last().map_or(0, |entry| entry.loudspeaker + 1);
        let mut profile = Profile::with_loudspeakers(count);
        profile.name = self.recording.file_stem().unwrap_or_default().to_string_lossy().into();
        for Found { loudspeaker, microphone, measurement } in found {
            profile.measurements.calibration = measurement.calibration.clone().map(Arc::new);
            let name = format!("Position {}", microphone + 1);
            let position = Arc::new(Measurement { name, ..measurement.clone() });
            profile.seats_mut(*loudspeaker).push(position);
        }
        profile
    }
}

/// No loudspeaker in a room is this flat.
fn is_cable(measurement: &Measurement) -> bool {
    let range = measurement.range.and_then(|range| range.overlap(CABLE_RANGE));
    range.is_some_and(|range| measurement.response.deviation_db(range) < CABLE_DB)
}

/// Leaves out the channels that are cables beside a microphone, and returns their numbers from 1.
fn without_loopbacks(found: &mut Vec<Found>) -> Vec<usize> {
    let heard: Vec<usize> =
        found.iter().filter(|own| !is_cable(&own.measurement)).map(|own| own.microphone).collect();
    let cables = found.extract_if(.., |own| !heard.is_empty() && !heard.contains(&own.microphone));
    cables.map(|own| own.microphone + 1).collect::<BTreeSet<_>>().into_iter().collect()
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    refuse_to_overwrite(
        [&arguments.stimulus, &arguments.recording].into_iter().chain(&arguments.calibration),
        &arguments.output,
    )?;
    let calibration = arguments.calibration.as_deref().map(read_calibration).transpose()?;
    let Heard { mut found, silent_channels: silent, playings_ms } =
        arguments.measure(&read_channel(&arguments.stimulus, arguments.played)?, progress)?;
    let loopbacks = without_loopbacks(&mut found);
    if let Some(calibration) = &calibration {
        found.iter_mut().for_each(|f| f.measurement = calibrate(&f.measurement, calibration));
    }
    let output = &arguments.output;
    if output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        write_profile(output, &arguments.profile(&found))?;
    } else {
        write_wav(output, &side_by_side(found.iter().map(|entry| &entry.measurement))?)?;
    }

    let (mut lines, mut responses) = (vec![format!("Wrote {}.", output.display())], Vec::new());
    for Found { loudspeaker, microphone, measurement } in &found {
        let (loudspeaker, microphone, quality) =
            (loudspeaker + 1, microphone + 1, Quality::of(measurement));
        if found.len() > 1 {
            lines.push(format!("\nLoudspeaker {loudspeaker}, microphone {microphone}"));
        }
        lines.push(quality.to_string());
        let mut response = json!(quality);
        response["loudspeaker"] = json!(loudspeaker);
        response["microphone"] = json!(microphone);
        responses.push(response);
    }
    if !playings_ms.is_empty() {
        lines.push(playings_note(&playings_ms, arguments.playing));
    }
    lines.extend(silent.iter().map(|n| format!("Channel {n} has no signal, and is left out.")));
    lines.extend(loopbacks.iter().map(|n| format!("Channel {n} is a loopback, and is left out.")));
    let json = json!({
        "output": output.to_string_lossy(),
        "responses": responses,
        "silent_channels": silent,
        "playings_ms": playings_ms,
        "loopback_channels": loopbacks,
    });
    Ok(Summary { text: lines.join("\n"), json })
}
