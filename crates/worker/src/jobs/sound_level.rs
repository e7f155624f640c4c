//! Sound pressure level: the microphone's sensitivity, pink noise, and each set-up's reference level.

use super::noise::pink;
use crate::context::JobContext;
use crate::edits::check_index;
use crate::locked::Locked;
use crate::playing::{Microphone, TestSignal, Watch};
use crate::reference::{LOWEST_LEVEL_DB, REFERENCE_BAND};
use lineal_profile::Profile;
use lineal_realtime::Entry;
use lineal_signal::units::{db_from_power, frames_from_seconds, power_from_db};
use lineal_signal::window::{fade_in, fade_out};
use lineal_signal::{Cue, Error, ErrorKind, Range, Result, energy, fft, window};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::PathBuf;

/// The level of the noise that a reference level is for.
pub const NOISE_DBFS: f64 = -20.0;
const PERIOD_SECONDS: f64 = 1.0;
/// The noise rises this slowly, so that there is time to stop one that is too loud.
const RISE_PERIODS: usize = 2;
const PINK_NOISE_PERIODS: usize = 60;
/// After the rise, two periods wait out the longest round trip, and two more are steady to be read.
const REFERENCE_PERIODS: usize = RISE_PERIODS + 4;
/// A sweep's peak, less this, is a noise of about the same loudness.
const NOISE_UNDER_PEAK_DB: f64 = 6.0;
/// Against the room's own noise, or what else is beside a calibrator's tone.
const NEEDED_MARGIN_DB: f64 = 15.0;
/// With a Sens Factor of 0 dB. That is the reading at 100 dB SPL with 24 dB of gain in the computer.
const UMIK_FULL_SCALE_DB_SPL: f64 = 124.0;
const LFE_BAND: Range = Range::new(40.0, 80.0);
/// Calibrators and pistonphones sound at 250 Hz or 1 kHz.
const CALIBRATOR_BANDS: [Range; 2] = [Range::new(235.0, 265.0), Range::new(950.0, 1050.0)];

/// Where the microphone's sensitivity comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Sensitivity {
    /// A UMIK's calibration file. It holds with the computer's input gain at 0 dB.
    Header { path: PathBuf },
    /// A calibrator of this level is sounding on the microphone now.
    Calibrator { db_spl: f64 },
    /// What a meter beside the microphone showed for the last pink noise.
    Reading { db_spl: f64 },
}

/// At the microphone, in the noise's band.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct SoundLevel {
    /// RMS, against a full-scale sine.
    pub dbfs: f64,
    pub db_spl: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct ReferenceLevel {
    pub wanted_db_spl: f64,
    /// Lineal only turns down, so it falls short where the loudspeakers are set too low.
    pub reached_db_spl: f64,
    /// The set-up's.
    pub level_db: f64,
}

impl fmt::Display for ReferenceLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { wanted_db_spl, reached_db_spl, level_db } = self;
        write!(
            f,
            "With the set-up at {level_db:.1} dB and Volume at 0 dB, pink noise at {NOISE_DBFS} dBFS gives {reached_db_spl:.1} dB SPL."
        )?;
        match wanted_db_spl - reached_db_spl {
            short_db if short_db > 0.25 => {
                write!(f, " Turn the loudspeakers up by {short_db:.1} dB, and set it again.")
            }
            _ => Ok(()),
        }
    }
}

#[derive(Default)]
pub(crate) struct Meter {
    is_playing: bool,
    /// Of the last pink noise, once it was steady.
    dbfs: Option<f64>,
}

impl Meter {
    pub fn level(&self, profile: &Profile) -> Option<SoundLevel> {
        let dbfs = self.dbfs.filter(|_| self.is_playing)?;
        let db_spl = profile.measurements.full_scale_db_spl.map(|full_scale| full_scale + dbfs);
        Some(SoundLevel { dbfs, db_spl })
    }
}

/// Of the recording's last period, against a full-scale sine, as a flat microphone would have it.
fn level_dbfs(recording: &[f64], band: Range, rate_hz: f64, profile: &Profile) -> f64 {
    let frames = frames_from_seconds(PERIOD_SECONDS, rate_hz).min(recording.len());
    let (last, hann) = (&recording[recording.len() - frames..], window::hann(frames));
    let windowed: Vec<f64> = last.iter().zip(&hann).map(|(sample, gain)| sample * gain).collect();
    let size = fft::fast_size(frames);
    let calibration = profile.measurements.calibration.as_deref();
    let bins = fft::spectrum(&windowed, size).into_iter().enumerate().filter_map(|(index, bin)| {
        let hz = index as f64 * rate_hz / size as f64;
        let microphone_db = calibration.map_or(0.0, |own| own.response.at(hz.max(1.0)));
        (band.low_hz..=band.high_hz)
            .contains(&hz)
            .then(|| bin.norm_sqr() / power_from_db(microphone_db))
    });
    // Twice for the negative frequencies, and twice for the sine's half of full scale.
    db_from_power(4.0 * bins.sum::<f64>() / (size as f64 * energy(&hann)))
}

fn band_of(profile: &Profile, input: usize) -> Range {
    if profile.rig.inputs.lfe() == Some(input) { LFE_BAND } else { REFERENCE_BAND }
}

/// Through an input, so that it is heard as the programme is.
fn noise(input: usize, band: Range, periods: usize, level_dbfs: f64, rate_hz: f64) -> TestSignal {
    let period = pink(band, frames_from_seconds(PERIOD_SECONDS, rate_hz), rate_hz, level_dbfs);
    let (mut rise, mut end) = (period.repeat(RISE_PERIODS), period[..period.len() / 10].to_vec());
    fade_in(&mut rise, RISE_PERIODS * period.len());
    fade_out(&mut end, period.len() / 10);
    let steady = Cue::new(input, 0, &period);
    let at = |index: usize| Cue { start_frame: index * period.len(), ..steady.clone() };
    let mut cues: Vec<_> = (RISE_PERIODS..periods).map(at).collect();
    cues.extend([Cue::new(input, 0, &rise), Cue::new(input, periods * period.len(), &end)]);
    TestSignal { entry: Entry::Inputs, ..TestSignal::new(cues, 0) }
}

fn listen(job: &JobContext, rate_hz: f64) -> Result<Vec<f64>> {
    let frames = frames_from_seconds(1.5 * PERIOD_SECONDS, rate_hz);
    job.play(Vec::new(), frames, &job.progress().part(0.0, 0.2))
}

pub(crate) fn play_pink_noise(job: &JobContext, input: usize, meter: &Locked<Meter>) -> Result<()> {
    let (format, profile) = (job.format()?, job.profile());
    check_index("input", input, format.channels.inputs)?;
    let band = band_of(&profile, input);
    let signal = noise(input, band, PINK_NOISE_PERIODS, NOISE_DBFS, format.rate_hz);
    let signal = TestSignal { microphone: Microphone::Optional, ..signal };
    let steady_frames =
        frames_from_seconds((RISE_PERIODS + 2) as f64 * PERIOD_SECONDS, format.rate_hz);
    *meter.lock() = Meter { is_playing: true, dbfs: None };
    let played = job.play_signal(&signal, job.progress(), |recording| {
        if recording.len() >= steady_frames {
            meter.lock().dbfs = Some(level_dbfs(recording, band, format.rate_hz, &profile));
        }
        Ok(Watch::GoOn)
    });
    meter.lock().is_playing = false;
    // Stopping it is how it usually ends.
    played.map(drop).or_else(|why| if why.kind == ErrorKind::Cancelled { Ok(()) } else { Err(why) })
}

fn calibrator_dbfs(job: &JobContext) -> Result<f64> {
    let (rate_hz, profile) = (job.format()?.rate_hz, job.profile());
    let recording = listen(job, rate_hz)?;
    let level = |band| level_dbfs(&recording, band, rate_hz, &profile);
    let tone_dbfs = CALIBRATOR_BANDS.map(level).into_iter().fold(f64::MIN, f64::max);
    let rest = power_from_db(level(Range::AUDIBLE)) - power_from_db(tone_dbfs);
    if tone_dbfs < -100.0 || rest > power_from_db(tone_dbfs - NEEDED_MARGIN_DB) {
        let cause = "The microphone hears no steady tone at 250 Hz or 1 kHz.";
        return Err(Error::new(ErrorKind::NoSignal, cause)
            .remedy("Put the calibrator on the microphone, and switch it on first."));
    }
    Ok(tone_dbfs)
}

/// Returns the sound pressure level of a full-scale sine.
pub(crate) fn set_sensitivity(
    job: &JobContext,
    from: &Sensitivity,
    meter: &Locked<Meter>,
) -> Result<f64> {
    let checked = |db_spl: f64| {
        Error::check_within("The sound pressure level", db_spl, 30.0, 140.0, "dB").map(|()| db_spl)
    };
    let full_scale_db_spl = match from {
        Sensitivity::Header { path } => {
            UMIK_FULL_SCALE_DB_SPL
                - lineal_formats::read_sensitivity_db(path)?.ok_or_else(|| {
                    Error::invalid("Its heading gives no sensitivity, as a UMIK's does.")
                        .remedy("Use a calibrator, or type a meter's reading.")
                        .about(path.display())
                })?
        }
        Sensitivity::Calibrator { db_spl } => checked(*db_spl)? - calibrator_dbfs(job)?,
        Sensitivity::Reading { db_spl } => {
            let dbfs = meter.lock().dbfs.filter(|&dbfs| dbfs > -100.0).ok_or_else(|| {
                Error::new(ErrorKind::NoSignal, "The microphone has heard no pink noise.")
                    .remedy("Play it for some seconds, and read the meter meanwhile.")
            })?;
            checked(*db_spl)? - dbfs
        }
    };
    job.commit("Microphone sensitivity", |profile| {
        profile.measurements.full_scale_db_spl = Some(full_scale_db_spl);
        Ok(())
    })?;
    Ok(full_scale_db_spl)
}

/// The noise plays no louder than the measuring level, and its level is scaled from there.
pub(crate) fn set_reference(job: &JobContext, wanted_db_spl: f64) -> Result<ReferenceLevel> {
    Error::check_within("The reference level", wanted_db_spl, 40.0, 105.0, "dB SPL")?;
    let (rate_hz, profile) = (job.format()?.rate_hz, job.profile());
    let full_scale_db_spl = profile.measurements.full_scale_db_spl.ok_or_else(|| {
        Error::new(ErrorKind::NotMeasured, "The microphone's sensitivity is unknown.")
            .remedy("Give it first: from a UMIK's file, a calibrator or a meter's reading.")
    })?;
    let level = |recording: &[f64]| level_dbfs(recording, REFERENCE_BAND, rate_hz, &profile);
    let room_dbfs = level(&listen(job, rate_hz)?);
    let played_dbfs =
        NOISE_DBFS.min(profile.measurements.settings.level_dbfs - NOISE_UNDER_PEAK_DB);
    let signal = noise(0, REFERENCE_BAND, REFERENCE_PERIODS, played_dbfs, rate_hz);
    let heard = job.play_signal(&signal, &job.progress().part(0.2, 1.0), |_| Ok(Watch::GoOn))?;
    let steady_frames = heard[0].len().saturating_sub(frames_from_seconds(0.2, rate_hz));
    let heard_dbfs = level(&heard[0][..steady_frames]);
    if heard_dbfs < room_dbfs + NEEDED_MARGIN_DB {
        let cause =
            format!("The noise is only {:.0} dB above the room's own.", heard_dbfs - room_dbfs);
        return Err(Error::new(ErrorKind::Noisy, cause)
            .remedy("Check the microphone, and set the measuring level first."));
    }
    let trim_db = profile.graph(rate_hz, job.format()?.channels)?.level_db;
    let untrimmed_db_spl = full_scale_db_spl + heard_dbfs + NOISE_DBFS - played_dbfs - trim_db;
    let level_db = (wanted_db_spl - untrimmed_db_spl).clamp(LOWEST_LEVEL_DB, 0.0);
    let reached_db_spl = untrimmed_db_spl + level_db;
    job.commit("Reference level", |now| {
        if (now.active_setup, now.setup()) != (profile.active_setup, profile.setup()) {
            return Err(
                Error::invalid("The set-up was changed during the test.").remedy("Set it again.")
            );
        }
        (now.setup_mut().level_db, now.setup_mut().reference_db_spl) =
            (level_db, Some(reached_db_spl));
        Ok(())
    })?;
    Ok(ReferenceLevel { wanted_db_spl, reached_db_spl, level_db })
}
