//! Measuring with files: a stimulus to play elsewhere, and any signal with its recording.

use crate::analysis::{self, Playing, analyse};
use crate::periodic::comb::widened;
use crate::recognise::recognise;
use crate::recording::{Recording, check_samples};
use crate::score::{Outcomes, Parts, Score};
use crate::spectra::excerpt;
use crate::stimulus::crest::{Effort, true_peak};
use crate::stimulus::{check_size, compose, sweep};
use crate::swapped;
use lineal_profile::Measurement;
use lineal_profile::settings::measure::MeasureSettings;
use lineal_signal::onset::first_above_noise;
use lineal_signal::units::{frames_from_ms, frames_from_seconds, ms_from_frames};
use lineal_signal::{Audio, Cue, Error, Progress, Result, check_rate, resample, rms};

/// Covers the ringing that a limited band puts ahead of the direct sound.
const ALIGNED_LEAD_SECONDS: f64 = 0.005;
const TIMING_RATE_HZ: f64 = 14_000.0;
const LONG_SECONDS: f64 = 10.0;

/// A take as a file.
#[derive(Clone, Debug)]
pub struct Stimulus {
    /// Multitones and MLS fill it with whole periods, unfaded.
    pub audio: Audio,
    pub period_frames: Option<usize>,
    /// True peak over RMS, of the first period.
    pub crest_factor: Option<f64>,
}

/// What a `Plan` plays, with more time spent on a low crest factor.
pub fn stimulus(
    settings: &MeasureSettings,
    rate_hz: f64,
    channels: usize,
    progress: &Progress,
) -> Result<Stimulus> {
    progress.announce("Making the stimulus");
    let score = compose(settings, rate_hz, channels, Effort::Thorough, progress)?;
    let (period, run_out) = match &score.parts {
        Parts::Runs(runs) => (Some(widened(&runs[0].voices[0].1)), 0),
        Parts::Solos(_) => (None, frames_from_seconds(sweep::RUN_OUT_SECONDS, rate_hz)),
    };
    let cues = score.cues();
    let frames = cues.iter().map(Cue::end_frame).max().unwrap_or(0) + run_out;
    check_size((frames * channels) as f64)?;
    let mut audio = Audio { rate_hz, channels: vec![vec![0.0; frames]; channels] };
    for cue in cues {
        let place = &mut audio.channels[cue.channel][cue.start_frame..cue.end_frame()];
        place.copy_from_slice(&widened(&cue.samples));
    }
    let crest_factor = period.as_ref().map(|period| true_peak(period) / rms(period));
    Ok(Stimulus { audio, period_frames: period.map(|period| period.len()), crest_factor })
}

fn microphone<'a>(recording: &'a Audio, rate_hz: f64) -> Result<Recording<'a>> {
    let samples = recording.channels.first().map_or(&[][..], Vec::as_slice);
    Recording::new(samples, recording.rate_hz, rate_hz)
}

/// The response to each channel of the stimulus, at its rate, from the recording's first channel.
/// Of a stimulus that was played more than once, it is the first playing.
pub fn deconvolve(stimulus: &Audio, recording: &Audio, progress: &Progress) -> Result<Outcomes> {
    Ok(playings(stimulus, recording, false, progress)?.swap_remove(0).outcomes)
}

/// The same for every time that the recording holds the stimulus, in order. There is one at least.
/// `is_lossy` says that the recording has been through a codec such as MP3.
pub fn playings(
    stimulus: &Audio,
    recording: &Audio,
    is_lossy: bool,
    progress: &Progress,
) -> Result<Vec<Playing>> {
    let score = recognise(stimulus)?;
    let mut heard = microphone(recording, score.rate_hz)?;
    heard.is_lossy = is_lossy;
    let playings = analysis::playings(&score, &heard, progress);
    let found = playings.as_ref().ok().and_then(|all| first_found(&all[0].outcomes));
    let reversed = || {
        let score = recognise(recording).ok()?;
        let heard = microphone(stimulus, score.rate_hz).ok()?;
        first_found(&analyse(&score, &heard, None, progress).ok()?).cloned()
    };
    swapped::check(stimulus, recording, found, reversed)?;
    playings
}

fn first_found(outcomes: &Outcomes) -> Option<&Measurement> {
    outcomes.iter().find_map(|(_, outcome)| outcome.as_ref().ok())
}

fn has_chirps(score: &Score) -> bool {
    matches!(&score.parts, Parts::Solos(solos) if solos[0].chirps.is_some())
}

/// A recording on its stimulus's clock.
#[derive(Clone, Debug)]
pub struct Aligned {
    /// As long as the stimulus and at its rate, without the recorder's offset.
    pub samples: Vec<f64>,
    /// The delay that is left from the stimulus to the direct sound in `samples`.
    pub lead_frames: usize,
    /// The delay that was taken out.
    pub delay_ms: f64,
    /// `None` where the stimulus cannot show it.
    pub drift_ppm: Option<f64>,
}

impl Aligned {
    /// Refuses files that were given the wrong way round. `stimulus` is the file, with no silence added.
    pub fn check_order(&self, stimulus: &Audio, recording: &Audio) -> Result<()> {
        let lead_ms = ms_from_frames(self.lead_frames as f64, stimulus.rate_hz);
        let is_swapped =
            self.delay_ms + lead_ms < -1.0 && swapped::is_too_clean(stimulus, recording);
        if is_swapped { Err(swapped::refusal()) } else { Ok(()) }
    }
}

/// A long take of bass between chirps can be timed at a lower rate, in a fraction of the memory.
fn slowed_between_chirps(stimulus: &Audio) -> Option<Score> {
    let ([samples], factor) = (&stimulus.channels[..], (stimulus.rate_hz / TIMING_RATE_HZ).floor())
    else {
        return None;
    };
    let is_usable = check_rate(stimulus.rate_hz).and(check_samples("", samples)).is_ok();
    if !is_usable || factor < 2.0 || stimulus.seconds() < LONG_SECONDS {
        return None;
    }
    let rate_hz = stimulus.rate_hz / factor;
    let slowed = resample::signal(samples, stimulus.rate_hz, rate_hz);
    let is_bass = rms(&slowed) > 0.99 * rms(samples);
    let score = recognise(&Audio::mono(rate_hz, slowed)).ok()?;
    (is_bass && has_chirps(&score)).then_some(score)
}

/// Takes the delay and the clock drift out of the first channel of a recording of one loudspeaker.
/// Refuses what `deconvolve` refuses, but for noise: much of that may be the distortion looked for.
pub fn align(stimulus: &Audio, recording: &Audio, progress: &Progress) -> Result<Aligned> {
    let score = slowed_between_chirps(stimulus).map_or_else(|| recognise(stimulus), Ok)?;
    let mut heard = microphone(recording, score.rate_hz)?;
    heard.needed_snr_db = f64::NEG_INFINITY;
    let outcomes = analyse(&score, &heard, None, progress)?;
    drop(heard);
    let [(_, outcome)] = <[_; 1]>::try_from(outcomes)
        .map_err(|_| Error::invalid("The stimulus must play on one channel only."))?;
    let (measurement, rate_hz) = (outcome?, stimulus.rate_hz);
    let arrival = measurement.impulse.as_ref().map_or(0, |impulse| {
        let onset_ms = ms_from_frames(first_above_noise(&impulse.samples) as f64, impulse.rate_hz);
        ((impulse.start_ms.unwrap_or(0.0) + onset_ms) / 1000.0 * rate_hz).round() as isize
    });
    let recording = microphone(recording, rate_hz)?;
    let lead_frames = recording.frames_in(ALIGNED_LEAD_SECONDS);
    let (delay, drift_ppm) = (arrival - lead_frames as isize, measurement.drift_ppm);
    let step = 1.0 + 1e-6 * drift_ppm.unwrap_or(0.0);
    let samples = recording.retimed(step, delay, stimulus.frames(), progress)?;
    let delay_ms = ms_from_frames(delay as f64, rate_hz);
    Ok(Aligned { samples, lead_frames, delay_ms, drift_ppm })
}

/// The impulse responses of one take as channels of one file, keeping their relative timing.
pub fn side_by_side<'a>(take: impl IntoIterator<Item = &'a Measurement>) -> Result<Audio> {
    let impulses: Vec<_> = take.into_iter().filter_map(|found| found.impulse.as_ref()).collect();
    let rate_hz = impulses.first().ok_or_else(|| Error::invalid("Nothing was measured."))?.rate_hz;
    let starts_ms = impulses.iter().map(|impulse| impulse.start_ms.unwrap_or(0.0));
    let earliest_ms = starts_ms.clone().fold(f64::MAX, f64::min);
    let leads = starts_ms.map(|start_ms| frames_from_ms(start_ms - earliest_ms, rate_hz));
    let placed: Vec<_> = leads.zip(impulses.iter().map(|impulse| &impulse.samples)).collect();
    let frames = placed.iter().map(|(lead, samples)| lead + samples.len()).max().unwrap_or(0);
    let channels = placed.iter().map(|&(lead, x)| excerpt(x, -(lead as isize), frames)).collect();
    Ok(Audio { rate_hz, channels })
}
