//! `lineal live`: a system's response from a programme and its recording, and bands for it.

use super::Summary;
use super::band_limits::BandFlags;
use super::inputs::{self, refuse_to_overwrite};
use super::track::Track;
use lineal_formats::{check_writable, profile_text, read_calibration, write_all_or_none};
use lineal_live::{Analysis, Source, Transfer, analyse_recording, followed_channels, tune_at_once};
use lineal_profile::{Measurement, Profile};
use lineal_realtime::MAX_MICROPHONES;
use lineal_signal::{Error, ErrorKind, Progress, Range, Result, band};
use lineal_tune::{band_table, presets};
use serde_json::json;
use std::path::PathBuf;
use std::sync::Arc;

/// No loudspeaker in a room comes this near to flat, in dB RMS.
const WIRE_DB: f64 = 0.15;

/// Measure a system with the music or speech that it played, and tune it
#[derive(clap::Args)]
pub struct Arguments {
    /// What was sent to the loudspeakers; its channels are mixed
    programme: PathBuf,
    /// What the microphones heard, up to four; each may start before or after the programme
    #[arg(required = true, value_name = "RECORDING")]
    recordings: Vec<PathBuf>,
    /// Start from this profile, keeping its ring-out and its locked bands
    #[arg(long, value_name = "P.json")]
    profile: Option<PathBuf>,
    /// Tune, where the coherence is high, and write this profile
    #[arg(short, long, value_name = "P.json")]
    output: Option<PathBuf>,
    /// Write frequency, level, phase and coherence as text
    #[arg(long, value_name = "FILE")]
    response: Option<PathBuf>,
    /// The recording's channels that have microphones, from 1, such as 1,2,3,4
    #[arg(long, value_name = "N", value_delimiter = ',')]
    channel: Vec<usize>,
    /// The microphones' response, to subtract: give one for all, or repeat it for each
    #[arg(long, value_name = "FILE")]
    calibration: Vec<PathBuf>,
    /// Where the coherence is lower, nothing is corrected [default: 0.5]
    #[arg(long, value_name = "0.2..0.95")]
    min_coherence: Option<f64>,
    /// flat, studio, live (the default), speech, or a curve
    #[arg(long, value_name = "NAME|FILE")]
    target: Option<PathBuf>,
    /// The frequencies to correct [default: all that are coherent]
    #[arg(long, value_name = "LO:HI")]
    range: Option<Range>,
    /// The most gain at any frequency, over the mean gain in the range [default: 3]
    #[arg(long, value_name = "DB")]
    max_boost: Option<f64>,
    #[command(flatten)]
    bands: BandFlags,
}

impl Arguments {
    /// The live preset or the given profile, with the flags over it.
    fn profile(&self, microphones: usize) -> Result<Profile> {
        let mut profile = self.profile.as_deref().map_or_else(live_profile, inputs::profile)?;
        let read = |path: &PathBuf| read_calibration(path).map(|own| Some(Arc::new(own)));
        let mut calibrations = self.calibration.iter().map(read).collect::<Result<Vec<_>>>()?;
        if let Some(first) = calibrations.first().cloned() {
            if ![1, microphones].contains(&calibrations.len()) {
                let count = calibrations.len();
                return Err(Error::invalid(format!(
                    "There are {count} calibrations for {microphones} microphones."
                ))
                .remedy("Give one for all, or one for each."));
            }
            calibrations.resize(microphones, first);
            profile.measurements.calibration = calibrations.remove(0);
            profile.measurements.further_calibrations = calibrations;
        }
        let settings = &mut profile.setup_mut().settings;
        let (live, tune) = (&mut settings.live, &mut settings.tune);
        live.min_coherence = self.min_coherence.unwrap_or(live.min_coherence);
        if let Some(target) = &self.target {
            tune.target = inputs::target(target)?;
        }
        tune.max_boost_db = self.max_boost.unwrap_or(tune.max_boost_db);
        (tune.range, tune.bands) = (self.range.or(tune.range), self.bands.over(tune.bands));
        profile.validate().map(|()| profile)
    }

    fn microphones(&self) -> Result<Vec<Track<'_>>> {
        let mut tracks = Vec::new();
        for path in &self.recordings {
            if self.channel.is_empty() {
                tracks.push(Track::microphone(path, None)?);
            }
            for &number in &self.channel {
                tracks.push(Track::microphone(path, Some(number))?);
            }
        }
        let (count, most) = (tracks.len() as f64, MAX_MICROPHONES as f64);
        Error::check_within("The number of microphones", count, 1.0, most, "").map(|()| tracks)
    }
}

/// One loudspeaker with the live preset.
pub fn live_profile() -> Result<Profile> {
    let mut profile = Profile::with_loudspeakers(1);
    profile.setup_mut().settings.tune = presets::tuning("live")?.settings;
    Ok(profile)
}

fn response_text(transfer: &Transfer) -> String {
    let rows = transfer.magnitude.points().zip(&transfer.phase_degrees).zip(&transfer.coherence);
    let rows = rows.map(|(((hz, db), degrees), coherence)| {
        format!("{hz:.2} {db:.2} {degrees:.1} {coherence:.3}\n")
    });
    std::iter::once("* Freq(Hz) SPL(dB) Phase(degrees) Coherence\n".to_owned())
        .chain(rows)
        .collect()
}

/// Each microphone's coherent response.
fn seats(profile: &Profile, analyses: &[Result<Analysis>]) -> Vec<Arc<Measurement>> {
    let seat = |(index, analysis): (usize, &Result<Analysis>)| {
        let transfer = &analysis.as_ref().ok()?.transfer;
        let curve = transfer.coherent_magnitude(profile.setup().settings.live.min_coherence)?;
        let name = if index == 0 { "Programme".into() } else { format!("Programme {}", index + 1) };
        let calibration = profile.measurements.calibration_of(index).cloned();
        Some(Arc::new(Measurement { calibration, ..Measurement::from_curve(name, curve) }))
    };
    analyses.iter().enumerate().filter_map(seat).collect()
}

fn describe(Analysis { delay, drift_ppm, transfer, lost_after_seconds }: &Analysis) -> String {
    let mut text = format!(
        "Delay {:.2} ms ({:.2} m), with a confidence of {:.0} %. Clock drift {drift_ppm:+.0} ppm.\n",
        delay.ms,
        delay.metres(),
        100.0 * delay.confidence,
    );
    text.extend(lost_after_seconds.map(|seconds| {
        format!("WARNING: It no longer hears the programme after {seconds} s. What came before is used.\n")
    }));
    if transfer.magnitude.deviation_db(Range::new(100.0, 8000.0)) < WIRE_DB {
        text += "WARNING: It is as flat as a wire. If it is a loopback and no microphone, leave it out.\n";
    }
    text
}

/// The RMS distance from the target in thirds of an octave, with all that plays.
fn error_db(
    profile: &Profile,
    channel: usize,
    transfer: &Transfer,
    range: Range,
    rate_hz: f64,
) -> Result<f64> {
    let (settings, grid_hz) = (&profile.setup().settings, range.log_grid(24.0));
    let correction =
        profile.graph(rate_hz, profile.channels())?.correction_curve(channel, &grid_hz);
    let cuts = settings.live.feedback_cuts();
    let bare = transfer
        .magnitude
        .smoothed(&grid_hz, |_| 1.0 / 3.0)
        .map(|hz, db| db - settings.tune.target.curve.at(hz));
    let played =
        bare.map(|hz, db| db + correction.at(hz) + band::levels_db(&cuts, &[hz], rate_hz)[0]);
    Ok(played.deviation_db(range))
}

pub fn run(arguments: Arguments, progress: &Progress) -> Result<Summary> {
    for output in arguments.output.iter().chain(&arguments.response) {
        let inputs = arguments.recordings.iter().chain([&arguments.programme]);
        refuse_to_overwrite(inputs.chain(&arguments.calibration).chain(&arguments.target), output)?;
        check_writable(output)?;
    }
    let (programme, microphones) = (Track::mix(&arguments.programme)?, arguments.microphones()?);
    let (count, mut analyses, mut text) = (microphones.len(), Vec::new(), String::new());
    let mut profile = arguments.profile(count)?;
    progress.announce("Comparing the recording with the programme");
    for (index, microphone) in microphones.iter().enumerate() {
        let progress = progress.part(0.0, 0.9).step(index, count);
        let calibration = profile.measurements.calibration_of(index);
        let analysis = analyse_recording(&programme, microphone, &progress)
            .map(|own| Analysis { transfer: own.transfer.calibrated(calibration), ..own });
        let name = if count > 1 { microphone.name() + ": " } else { String::new() };
        text += &match &analysis {
            Ok(analysis) => name + &describe(analysis),
            Err(why) if why.kind == ErrorKind::Cancelled => return Err(why.clone()),
            Err(why) => format!("WARNING: {name}This microphone is left out. {why}\n"),
        };
        analyses.push(analysis);
    }
    let Some(Analysis { delay, drift_ppm, .. }) = analyses.iter().flatten().next() else {
        let why = analyses.swap_remove(0).expect_err("none has succeeded");
        let about = format!("None of the microphones can be used. {}", microphones[0].name());
        return Err(if count > 1 { why.about(about) } else { why });
    };
    let transfers: Vec<_> = analyses.iter().flatten().map(|one| one.transfer.clone()).collect();
    let transfer = Transfer::average(&transfers).expect("there is a microphone");
    let min_coherence = profile.setup().settings.live.min_coherence;
    let coherent_range = transfer.coherent_magnitude(min_coherence).map(|curve| curve.range());
    text += &format!(
        "{:.0} s of programme, coherent {}.\n",
        transfer.seconds,
        coherent_range.map_or("over less than an octave".into(), |range| format!("from {range}")),
    );
    let mut files =
        Vec::from_iter(arguments.response.iter().map(|path| (path, response_text(&transfer))));
    let mut bands = Vec::new();
    if let Some(path) = &arguments.output {
        let given = profile.clone();
        let range =
            tune_at_once(&mut profile, &transfer, programme.rate_hz(), &progress.part(0.9, 1.0))?;
        let followed = followed_channels(&profile, profile.rig.outputs.len());
        followed.iter().for_each(|&n| profile.feed_mut(n).correction.tuned_range = Some(range));
        if arguments.profile.is_none() {
            *profile.seats_mut(0) = seats(&profile, &analyses);
        }
        bands.clone_from(&profile.feed_mut(followed[0]).correction.eq.bands);
        text += &format!("Corrected from {range}:\n{}", band_table(&bands));
        let error_db = |own| error_db(own, followed[0], &transfer, range, programme.rate_hz());
        let (before_db, after_db) = (error_db(&given)?, error_db(&profile)?);
        text += &format!(
            "At the microphones, {before_db:.1} dB RMS from the target becomes {after_db:.1} dB. What is incoherent or beyond the limits stays.\n"
        );
        if !profile.setup().settings.live.feedback_cuts().is_empty() {
            text += "Both figures include the cuts against feedback, which hold the tuning back. To tune freely, tune first and ring out after.\n";
        }
        files.push((path, profile_text(path, &profile)?));
    }
    write_all_or_none(&files)?;
    text.extend(files.iter().map(|(path, _)| format!("Wrote {}.\n", path.display())));
    let timing = |analysis: &Result<Analysis>| match analysis {
        Ok(Analysis { delay, drift_ppm, .. }) => {
            json!({ "delay_ms": delay.ms, "confidence": delay.confidence, "drift_ppm": drift_ppm })
        }
        Err(why) => json!({ "left_out": why.to_string() }),
    };
    let json = json!({
        "delay_ms": delay.ms,
        "delay_m": delay.metres(),
        "confidence": delay.confidence,
        "drift_ppm": drift_ppm,
        "microphones": analyses.iter().map(timing).collect::<Vec<_>>(),
        "seconds": transfer.seconds,
        "coherent_range": coherent_range,
        "frequencies_hz": transfer.magnitude.frequencies_hz(),
        "levels_db": transfer.magnitude.levels_db(),
        "phase_degrees": transfer.phase_degrees,
        "coherence": transfer.coherence,
        "bands": bands,
    });
    Ok(Summary { text, json })
}
