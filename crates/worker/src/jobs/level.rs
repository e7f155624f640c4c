//! Finds a measuring level: chirps rise from very quiet until the microphone hears them clearly.

use crate::connection::SignalRequest;
use crate::context::JobContext;
use crate::playing::{Microphone, TestSignal, Watch};
use lineal_realtime::Format;
use lineal_signal::units::{db_from_gain, frames_from_seconds, gain_from_db};
use lineal_signal::window::{fade_in, fade_out};
use lineal_signal::{Band, BandKind, Cue, Error, ErrorKind, Progress, Range, Result, peak, rms};
use serde::Serialize;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::fmt;

const QUIETEST_DBFS: f64 = -60.0;
/// The search never goes above this.
pub const LOUDEST_DBFS: f64 = -12.0;
const STEP_DB: f64 = 6.0;
/// A microphone that does not follow the chirps says nothing of how loud they are.
const LOUDEST_UNHEARD_DBFS: f64 = -30.0;
/// Not even noise arrives, so there is probably no microphone.
const LOUDEST_UNCONNECTED_DBFS: f64 = -48.0;
const HEARD_DB: f64 = 6.0;
/// Above the noise. In a quiet room that is about as loud as music is played.
const CLEAR_DB: f64 = 42.0;
const POOR_DB: f64 = 20.0;
/// A slow sweep builds a room's modes up further than a chirp does.
const HIGHEST_PEAK_DBFS: f64 = -15.0;
const CHIRP_RANGE: Range = Range::new(40.0, 8000.0);
const CHIRP_SECONDS: f64 = 0.3;
/// For the round trip, and for the room to fall quiet.
const PAUSE_SECONDS: f64 = 0.5;
const WINDOW_SECONDS: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct LevelFound {
    pub level_dbfs: f64,
    /// The test signal over the room's noise.
    pub snr_db: f64,
    /// The microphone did not follow a higher level.
    pub compressed: bool,
}

impl fmt::Display for LevelFound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { level_dbfs, snr_db, compressed } = *self;
        write!(
            f,
            "At {level_dbfs:.0} dBFS the test signal is {snr_db:.0} dB above the room's noise."
        )?;
        if snr_db < POOR_DB {
            f.write_str(" That is little: quieten the room or turn the loudspeakers up.")?;
        }
        if compressed {
            f.write_str(" Above that the microphone stopped following: look for a limiter, automatic gain or other sounds.")?;
        }
        Ok(())
    }
}

/// What the microphone made of one round of chirps.
#[derive(Clone, Copy, Debug)]
struct Heard {
    level_dbfs: f64,
    peak_dbfs: f64,
    loudest_db: f64,
}

struct Chirps {
    format: Format,
    channels: Vec<usize>,
    range: Range,
}

impl Chirps {
    /// Within what will be measured, which may have been narrowed to protect a loudspeaker.
    fn new(job: &JobContext) -> Result<Self> {
        let format = job.format()?;
        let settings = SignalRequest::for_outputs(&job.profile(), format, 1).settings;
        let channels = settings.channels;
        let playable = settings.range.overlap(Range::new(0.1, 0.45 * format.rate_hz));
        let Some(playable) = playable.filter(|_| !channels.is_empty()) else {
            return Err(Error::invalid(
                "This output cannot play the channels or the range that are to be measured.",
            )
            .remedy("Change the test signal's settings."));
        };
        Ok(Self { format, channels, range: playable.overlap(CHIRP_RANGE).unwrap_or(playable) })
    }

    fn frames(&self, seconds: f64) -> usize {
        frames_from_seconds(seconds, self.format.rate_hz)
    }

    fn chirp(&self, level_dbfs: f64) -> Vec<f64> {
        let (frames, gain) = (self.frames(CHIRP_SECONDS), gain_from_db(level_dbfs));
        let rise = (self.range.high_hz / self.range.low_hz).ln();
        let cycles =
            |share: f64| self.range.low_hz * CHIRP_SECONDS * (share * rise).exp_m1() / rise;
        let sample = |frame| gain * (TAU * cycles(frame as f64 / frames as f64)).sin();
        let mut chirp: Vec<f64> = (0..frames).map(sample).collect();
        fade_in(&mut chirp, frames / 10);
        fade_out(&mut chirp, frames / 10);
        chirp
    }

    /// The search itself decides when the microphone has been silent for too long.
    fn record(
        &self,
        job: &JobContext,
        cues: Vec<Cue>,
        frames: usize,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let signal =
            TestSignal { microphone: Microphone::Optional, ..TestSignal::new(cues, frames) };
        Ok(job.play_signal(&signal, progress, |_| Ok(Watch::GoOn))?.swap_remove(0))
    }

    /// Each loudspeaker in turn.
    fn play(&self, job: &JobContext, level_dbfs: f64) -> Result<Heard> {
        let chirp = self.chirp(level_dbfs);
        let cue = |(turn, &channel)| Cue::new(channel, turn * chirp.len(), &chirp);
        let cues = self.channels.iter().enumerate().map(cue).collect();
        let frames = self.channels.len() * chirp.len() + self.frames(PAUSE_SECONDS);
        let share = |dbfs| (dbfs - QUIETEST_DBFS) / (LOUDEST_DBFS + STEP_DB - QUIETEST_DBFS);
        let progress = job.progress().part(share(level_dbfs), share(level_dbfs + STEP_DB));
        progress.announce(format!("Trying {level_dbfs:.0} dBFS"));
        let recording = self.record(job, cues, frames, &progress)?;
        let loudest_db = self.levels_db(&recording).last().copied().unwrap_or(f64::MIN);
        Ok(Heard { level_dbfs, peak_dbfs: db_from_gain(peak(&recording)), loudest_db })
    }

    /// Of short stretches, sorted. Rumble is left out, as it is no measure of how loud a room seems.
    fn levels_db(&self, recording: &[f64]) -> Vec<f64> {
        let corner_hz = (0.25 * self.range.high_hz).min(200.0);
        let high_pass = Band::new(BandKind::HighPass, corner_hz, 0.0, FRAC_1_SQRT_2);
        let mut filtered = recording.to_vec();
        high_pass.section(self.format.rate_hz).filter(&mut filtered);
        // The first stretch holds the filter's own start.
        let stretches = filtered.chunks_exact(self.frames(WINDOW_SECONDS)).skip(1);
        let mut levels_db: Vec<f64> = stretches.map(|part| db_from_gain(rms(part))).collect();
        levels_db.sort_by(f64::total_cmp);
        levels_db
    }
}

fn unheard(level_dbfs: f64) -> Error {
    let cause = format!(
        "The microphone did not hear the chirps, so they were stopped at {level_dbfs:.0} dBFS."
    );
    Error::new(ErrorKind::NoSignal, cause).remedy(
        "If you heard them, check the microphone's routing, gain and phantom power. If not, turn the loudspeakers up.",
    )
}

fn too_hot(peak_dbfs: f64) -> Error {
    let cause =
        format!("The microphone peaks at {peak_dbfs:.0} dBFS with next to nothing playing.");
    Error::new(ErrorKind::Clipped, cause)
        .remedy("Turn its gain or the loudspeakers down, and stop other sounds.")
}

/// Returns the round to keep, and whether the microphone stopped following above it.
fn search(
    job: &JobContext,
    chirps: &Chirps,
    noise_db: f64,
    most_unheard_dbfs: f64,
) -> Result<(Heard, bool)> {
    let mut last = chirps.play(job, QUIETEST_DBFS)?;
    let mut follows = false;
    loop {
        if last.peak_dbfs > HIGHEST_PEAK_DBFS + STEP_DB && !follows {
            return Err(too_hot(last.peak_dbfs));
        }
        let enough =
            last.loudest_db - noise_db >= CLEAR_DB || last.peak_dbfs + STEP_DB > HIGHEST_PEAK_DBFS;
        if follows && (enough || last.level_dbfs >= LOUDEST_DBFS) {
            return Ok((last, false));
        }
        if !follows && last.level_dbfs >= most_unheard_dbfs {
            return Err(unheard(last.level_dbfs));
        }
        let next = chirps.play(job, last.level_dbfs + STEP_DB)?;
        let rose = (next.loudest_db - last.loudest_db - STEP_DB).abs() < 0.5 * STEP_DB;
        if follows && !rose {
            return Ok((last, true));
        }
        follows = rose && next.loudest_db - noise_db >= HEARD_DB;
        if follows && enough {
            return Ok((last, false));
        }
        last = next;
    }
}

/// Sets the profile's measuring level.
pub(crate) fn run(job: &JobContext) -> Result<LevelFound> {
    let chirps = Chirps::new(job)?;
    job.progress().announce("Listening to the room");
    let quiet_frames = chirps.frames(2.0 * PAUSE_SECONDS);
    let quiet = chirps.record(job, Vec::new(), quiet_frames, &job.progress().part(0.0, 0.0))?;
    // The music that was playing has died away by the quieter stretches.
    let levels_db = chirps.levels_db(&quiet);
    let noise_db = levels_db.get(levels_db.len() / 4).copied().unwrap_or(f64::MIN);
    let most_unheard_dbfs =
        if peak(&quiet) == 0.0 { LOUDEST_UNCONNECTED_DBFS } else { LOUDEST_UNHEARD_DBFS };
    let (Heard { level_dbfs, loudest_db, .. }, compressed) =
        search(job, &chirps, noise_db, most_unheard_dbfs)?;
    job.commit("Set the level", |profile| {
        profile.measurements.settings.level_dbfs = level_dbfs;
        Ok(())
    })?;
    Ok(LevelFound { level_dbfs, snr_db: (loudest_db - noise_db).min(120.0), compressed })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Command, Rehearsal, Session, SessionOptions};
    use lineal_signal::Random;

    struct Wire {
        gain: f64,
        noise_rms: f64,
        ceiling: f64,
        random: Random,
        /// The output's peak, each time that it has risen.
        peaks: Vec<f64>,
    }

    /// Returns the level that was set, and the loudest sample that was played, in dBFS.
    fn find(gain_db: f64, noise_dbfs: f64, ceiling_dbfs: f64) -> (Result<f64>, f64) {
        let [gain, noise_rms, ceiling] = [gain_db, noise_dbfs, ceiling_dbfs].map(gain_from_db);
        let wire = Wire { gain, noise_rms, ceiling, random: Random::new(1), peaks: vec![] };
        let sound = |wire: &mut Wire, feeds: &[&[f32]], microphone: &mut [f32]| {
            for (frame, heard) in microphone.iter_mut().enumerate() {
                let played = f64::from(feeds[0][frame] + feeds[1][frame]);
                if played.abs() > wire.peaks.last().copied().unwrap_or(0.0) {
                    wire.peaks.push(played.abs());
                }
                let sound = (wire.gain * played).clamp(-wire.ceiling, wire.ceiling);
                *heard = (sound + wire.noise_rms * wire.random.normal()) as f32;
            }
        };
        let format = Format::square(16_000.0, 2);
        let mut rehearsal =
            Rehearsal::new(Session::new(SessionOptions::default()), format, wire, sound).unwrap();
        let outcome = rehearsal.run(Command::FindLevel, &Progress::default());
        let peaks_dbfs: Vec<f64> =
            rehearsal.world.peaks.iter().map(|&p| db_from_gain(p).max(QUIETEST_DBFS)).collect();
        assert!(
            peaks_dbfs[0] == QUIETEST_DBFS
                && peaks_dbfs.windows(2).all(|p| p[1] - p[0] < STEP_DB + 0.1)
        );
        let level_dbfs = rehearsal.session.profile().measurements.settings.level_dbfs;
        (outcome.map(|_| level_dbfs), peaks_dbfs[peaks_dbfs.len() - 1].round())
    }

    #[test]
    fn the_level_rises_only_until_it_is_clear_of_the_noise() {
        assert_eq!(find(0.0, -78.0, 0.0), (Ok(-30.0), -30.0));
        assert_eq!(find(12.0, -78.0, 0.0), (Ok(-42.0), -42.0));
        assert_eq!(find(-12.0, -60.0, 0.0), (Ok(LOUDEST_DBFS), LOUDEST_DBFS));
    }

    #[test]
    fn the_microphone_keeps_its_headroom() {
        // The microphone peaks near -17 dBFS, noise included, so a further step would be too much.
        assert_eq!(find(24.0, -46.0, 0.0), (Ok(-42.0), -42.0));
        let (outcome, loudest_dbfs) = find(58.0, -60.0, 0.0);
        assert_eq!((outcome.unwrap_err().kind, loudest_dbfs), (ErrorKind::Clipped, QUIETEST_DBFS));
    }

    #[test]
    fn it_stays_quiet_when_the_microphone_hears_nothing() {
        for (noise_dbfs, most_dbfs) in [(-60.0, -30.0), (f64::NEG_INFINITY, -48.0)] {
            let (outcome, loudest_dbfs) = find(f64::NEG_INFINITY, noise_dbfs, 0.0);
            assert_eq!((outcome.unwrap_err().kind, loudest_dbfs), (ErrorKind::NoSignal, most_dbfs));
        }
    }

    #[test]
    fn it_backs_off_from_a_limiter() {
        assert_eq!(find(0.0, -72.0, -43.0), (Ok(-42.0), -36.0));
    }
}
