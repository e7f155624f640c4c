//! The test signals, and the score that the settings ask for.

pub mod crest;
mod mls;
mod multitone;
pub mod sweep;

use crate::score::{Parts, Run, Score};
use crest::Effort;
use lineal_profile::MAX_CHANNELS;
use lineal_profile::settings::measure::{MeasureSettings, StimulusKind};
use lineal_signal::units::{frames_from_seconds, gain_from_db};
use lineal_signal::{Error, Progress, Range, Result, check_rate};
use multitone::Tones;
use std::sync::Arc;

const SWEEP_SECONDS: f64 = 4.0;
const PERIODIC_SECONDS: f64 = 8.0;
const AVERAGED_SECONDS: f64 = 60.0;
/// The default period is the next power of two: shorter where periods are many, or multiplied.
const PERIOD_SECONDS: f64 = 1.0;
const SHARED_PERIOD_SECONDS: f64 = 0.6;
const PERIOD_LIMITS: (f64, f64) = (64.0, 4_194_304.0);
/// One to settle, and enough more to tell a burst from the rest.
const FEWEST_PERIODS: usize = 4;
/// Longer than any delay, so that one loudspeaker's periods are not taken for the next one's.
const TURN_PAUSE_SECONDS: f64 = 2.6;
pub const FEWEST_TONES: usize = 16;
pub const MOST_SAMPLES: f64 = 2e8;

pub fn compose(
    settings: &MeasureSettings,
    rate_hz: f64,
    channels: usize,
    effort: Effort,
    progress: &Progress,
) -> Result<Score> {
    settings.validate()?;
    check_rate(rate_hz)?;
    let channels = chosen_channels(settings, channels)?;
    let range = sweep::playable(settings.range, rate_hz)?;
    let mut wake_up = Vec::new();
    let parts = match settings.stimulus {
        StimulusKind::Sweep => {
            let seconds = settings.seconds.unwrap_or(SWEEP_SECONDS);
            check_size(seconds * rate_hz * channels.len() as f64)?;
            wake_up = sweep::wake_up(&channels, range, settings.level_dbfs, rate_hz);
            Parts::Solos(sweep::solos(&channels, range, seconds, settings.level_dbfs, rate_hz))
        }
        _ => Parts::Runs(Periodic { settings, rate_hz, channels }.runs(effort, progress)?),
    };
    Ok(Score { rate_hz, range, parts, wake_up })
}

fn chosen_channels(settings: &MeasureSettings, count: usize) -> Result<Vec<usize>> {
    Error::check_within("The number of channels", count as f64, 1.0, MAX_CHANNELS as f64, "")?;
    let is_chosen = |n: &usize| settings.channels.is_empty() || settings.channels.contains(n);
    let chosen: Vec<usize> = (0..count).filter(is_chosen).collect();
    if chosen.is_empty() {
        return Err(Error::invalid(format!("None of the {count} channels is to be measured."))
            .remedy("Choose a loudspeaker that this output has."));
    }
    Ok(chosen)
}

pub fn check_size(samples: f64) -> Result<()> {
    if samples <= MOST_SAMPLES {
        return Ok(());
    }
    Err(Error::invalid(format!("The stimulus would hold {:.0} million samples.", samples / 1e6))
        .remedy("Shorten it or its period, or measure fewer loudspeakers at a time."))
}

struct Periodic<'a> {
    settings: &'a MeasureSettings,
    rate_hz: f64,
    channels: Vec<usize>,
}

impl Periodic<'_> {
    fn runs(&self, effort: Effort, progress: &Progress) -> Result<Vec<Run>> {
        let settings = self.settings;
        match settings.stimulus {
            StimulusKind::Mls => {
                let frames = self.response_frames(PERIOD_SECONDS)?;
                self.in_turn(&mls::sequence(frames, settings.range, self.rate_hz)?)
            }
            StimulusKind::Averaged => self.averaged(effort, progress),
            _ if settings.together && self.channels.len() > 1 => self.together(effort, progress),
            _ => {
                let frames = self.response_frames(PERIOD_SECONDS)?;
                let tones = Tones::new(settings, self.rate_hz, frames, 0, 1)?;
                self.in_turn(&tones.period(settings, effort, progress)?)
            }
        }
    }

    /// The period of one loudspeaker alone.
    fn response_frames(&self, usual_seconds: f64) -> Result<usize> {
        let frames = |seconds| frames_from_seconds(seconds, self.rate_hz);
        let usual = frames(usual_seconds).next_power_of_two();
        let frames = self.settings.period_seconds.map_or(usual, frames);
        let (least, most) = PERIOD_LIMITS;
        Error::check_within("The period", frames as f64, least, most, "samples")?;
        Ok(frames)
    }

    fn count(&self, frames_each: usize, usual_seconds: f64) -> usize {
        let frames = self.settings.seconds.unwrap_or(usual_seconds) * self.rate_hz;
        ((frames / frames_each as f64).round() as usize).max(FEWEST_PERIODS)
    }

    fn scaled(&self, period: &[f64], peak: f64) -> Arc<[f32]> {
        let gain = gain_from_db(self.settings.level_dbfs) / peak;
        period.iter().map(|sample| (gain * sample) as f32).collect()
    }

    fn in_turn(&self, period: &Period) -> Result<Vec<Run>> {
        let samples = self.scaled(&period.samples, period.peak);
        let repeats = self.count(samples.len(), PERIODIC_SECONDS);
        let turn = repeats * samples.len() + frames_from_seconds(TURN_PAUSE_SECONDS, self.rate_hz);
        check_size((turn * self.channels.len()) as f64)?;
        let run = |(index, &channel): (usize, &usize)| Run {
            start: index * turn,
            repeats,
            voices: vec![(channel, samples.clone())],
        };
        Ok(self.channels.iter().enumerate().map(run).collect())
    }

    fn disjoint_tones(&self) -> Result<Vec<Tones>> {
        let (frames, count) = (self.response_frames(SHARED_PERIOD_SECONDS)?, self.channels.len());
        check_size((FEWEST_PERIODS * frames * count * count) as f64)?;
        (0..count)
            .map(|voice| Tones::new(self.settings, self.rate_hz, frames, voice, count))
            .collect()
    }

    fn together(&self, effort: Effort, progress: &Progress) -> Result<Vec<Run>> {
        let count = self.channels.len();
        let mut voices = Vec::new();
        for (index, tones) in self.disjoint_tones()?.iter().enumerate() {
            let period = tones.period(self.settings, effort, &progress.step(index, count))?;
            voices.push((self.channels[index], self.scaled(&period.samples, period.peak)));
        }
        let repeats = self.count(voices[0].1.len(), PERIODIC_SECONDS);
        Ok(vec![Run { start: 0, repeats, voices }])
    }

    /// Every draw is played twice: once for the room to settle, once to be measured. All channels
    /// play at once, so that the take can end after any draw.
    fn averaged(&self, effort: Effort, progress: &Progress) -> Result<Vec<Run>> {
        let all_tones = self.disjoint_tones()?;
        let run_frames = 2 * all_tones[0].frames();
        let count = self.count(run_frames, AVERAGED_SECONDS);
        check_size((count * run_frames * all_tones.len()) as f64)?;
        let empty = |index| Run { start: index * run_frames, repeats: 2, voices: Vec::new() };
        let mut runs: Vec<Run> = (0..count).map(empty).collect();
        for (index, tones) in all_tones.iter().enumerate() {
            let draws = tones.draws(
                self.settings,
                count,
                effort,
                &progress.step(index, all_tones.len()),
            )?;
            // One gain for all, or the loudspeaker's compression would differ from draw to draw.
            let peak = draws.iter().map(|draw| draw.peak).fold(0.0, f64::max);
            for (run, draw) in runs.iter_mut().zip(&draws) {
                run.voices.push((self.channels[index], self.scaled(&draw.samples, peak)));
            }
        }
        Ok(runs)
    }
}

/// One period, and the peak that its level is set by.
pub struct Period {
    samples: Vec<f64>,
    peak: f64,
}

fn check_tones(count: usize, range: Range) -> Result<()> {
    if count >= FEWEST_TONES {
        return Ok(());
    }
    Err(Error::invalid(format!("Only {count} tones of this period lie in {range}."))
        .remedy("Lengthen the period, or widen the range."))
}

/// The bins of a period of `frames` that lie in a range; neither 0 Hz nor half the rate.
fn bins_within(range: Range, frames: usize, rate_hz: f64) -> std::ops::RangeInclusive<usize> {
    let bin = |hz: f64| hz * frames as f64 / rate_hz;
    let first = ((bin(range.low_hz) - 1e-6).ceil() as usize).max(1);
    first..=((bin(range.high_hz) + 1e-6) as usize).min((frames - 1) / 2)
}
