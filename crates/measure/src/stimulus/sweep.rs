//! The synchronized exponential sweep, and the timing chirps round it.

use crate::recording::HIGHEST_SHARE_OF_RATE;
use crate::score::{Chirps, Solo};
use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::units::{frames_from_seconds, gain_from_db};
use lineal_signal::{Complex, Cue, Error, Random, Range, Result, check_rate, peak, window};
use std::f64::consts::TAU;
use std::sync::Arc;

const LEAD_IN_SECONDS: f64 = 0.25;
/// Soft noise on all channels at once brings loudspeakers out of standby, and opens a Bluetooth link.
const WAKE_UP_SECONDS: f64 = 1.0;
/// Its peak against the stimulus's. Sixteen loudspeakers together are then softer than one sweep.
const WAKE_UP_DB: f64 = -6.0;
const WAKE_UP_FADE_SECONDS: f64 = 0.05;
/// What waking adds to a take, with the pause after it.
const WAKING_SECONDS: f64 = 1.5;
const CHIRP_SECONDS: f64 = 0.4;
/// From the start of one loudspeaker's chirp to the next's.
const CHIRP_SPACING_SECONDS: f64 = 0.9;
/// Added after the last opening chirp, so that its bass has died before the sweep's begins.
const SETTLING_SECONDS: f64 = 0.3;
const LISTENING_SECONDS: f64 = 2.0;
/// The silence that ends a file, for a recorder that stops with the player.
pub const RUN_OUT_SECONDS: f64 = 1.0;
/// The sweep fades out above its range, over this factor in frequency.
pub const OVERSHOOT: f64 = 1.03;

/// The part of `range` that can be measured at a rate.
pub fn playable(range: Range, rate_hz: f64) -> Result<Range> {
    let limits = Range::new(1.0, HIGHEST_SHARE_OF_RATE * rate_hz);
    range.overlap(limits).filter(|range| range.octaves() >= 0.99).ok_or_else(|| {
        Error::invalid(format!("At {rate_hz} Hz, less than an octave of {range} can be played."))
            .remedy("Widen the range, or raise the sample rate.")
    })
}

/// About `seconds` of sweep, and the time in which it rises by the factor e. That time is a whole
/// number of cycles of the first frequency, so each harmonic is the sweep itself, earlier.
fn sweep(range: Range, seconds: f64, level_dbfs: f64, rate_hz: f64) -> (Vec<f64>, f64) {
    let growth = (OVERSHOOT * range.high_hz / range.low_hz).ln();
    let cycles = range.low_hz * seconds / growth;
    let cycles = if cycles >= 2.0 { cycles.round() } else { cycles };
    let rise_seconds = cycles / range.low_hz;
    let (gain, rise_frames) = (gain_from_db(level_dbfs), rise_seconds * rate_hz);
    let mut samples: Vec<f64> = (0..(growth * rise_frames) as usize)
        .map(|n| gain * (TAU * cycles * (n as f64 / rise_frames).exp_m1()).sin())
        .collect();
    let shortest_fade = frames_from_seconds(0.005, rate_hz);
    let fade_in = ((0.1 * rise_frames) as usize).min(frames_from_seconds(0.1, rate_hz));
    window::fade_in(&mut samples, fade_in.max(shortest_fade));
    window::fade_out(&mut samples, ((OVERSHOOT.ln() * rise_frames) as usize).max(shortest_fade));
    (samples, rise_seconds)
}

/// All opening chirps come first and all closing ones last, so that a block lost anywhere between
/// two loudspeakers' turns shows, and cannot shift one against the other unnoticed.
fn arrange(
    channels: &[usize],
    samples: &[f64],
    (chirp, range): (&[f64], Range),
    lead_seconds: f64,
    rate_hz: f64,
) -> Vec<Solo> {
    let frames = |seconds| frames_from_seconds(seconds, rate_hz);
    let (samples, chirp): (Arc<[f64]>, Arc<[f64]>) = (samples.into(), chirp.into());
    let (spacing, listening_frames) = (frames(CHIRP_SPACING_SECONDS), frames(LISTENING_SECONDS));
    let first = frames(lead_seconds + SETTLING_SECONDS) + channels.len() * spacing;
    let turn_start = |turn: usize| first + turn * (samples.len() + listening_frames);
    let rounds = [frames(lead_seconds), turn_start(channels.len())];
    (channels.iter().enumerate())
        .map(|(turn, &channel)| Solo {
            channel,
            start: turn_start(turn),
            samples: samples.clone(),
            listening_frames,
            rise_seconds: None,
            chirps: Some(Chirps {
                samples: chirp.clone(),
                starts: rounds.map(|round| round + turn * spacing),
                range,
                are_own: true,
            }),
        })
        .collect()
}

/// A sweep for each channel in turn.
pub fn solos(
    channels: &[usize],
    range: Range,
    seconds: f64,
    level_dbfs: f64,
    rate_hz: f64,
) -> Vec<Solo> {
    let (samples, rise_seconds) = sweep(range, seconds, level_dbfs, rate_hz);
    let chirp = sweep(range, CHIRP_SECONDS, level_dbfs, rate_hz).0;
    let mut solos =
        arrange(channels, &samples, (&chirp, range), LEAD_IN_SECONDS + WAKING_SECONDS, rate_hz);
    solos.iter_mut().for_each(|solo| solo.rise_seconds = Some(rise_seconds));
    solos
}

/// Pink noise within `range`, a different one for each channel, to be played before `solos`.
pub fn wake_up(channels: &[usize], range: Range, level_dbfs: f64, rate_hz: f64) -> Vec<Cue> {
    let frames = |seconds| frames_from_seconds(seconds, rate_hz);
    let mut fft = Fft::new(fast_size(frames(WAKE_UP_SECONDS)));
    let bin_hz = rate_hz / fft.size() as f64;
    let cue = |&channel: &usize| {
        let mut random = Random::new(channel as u64);
        let tone = |bin: usize| {
            let hz = bin as f64 * bin_hz;
            let amplitude = if range.contains(hz) { hz.sqrt().recip() } else { 0.0 };
            Complex::from_polar(amplitude, random.uniform(0.0, TAU))
        };
        let tones: Vec<Complex> = (0..fft.bin_count()).map(tone).collect();
        let mut noise = fft.inverse(&tones);
        noise.truncate(frames(WAKE_UP_SECONDS));
        window::fade_in(&mut noise, frames(WAKE_UP_FADE_SECONDS));
        window::fade_out(&mut noise, frames(WAKE_UP_FADE_SECONDS));
        let gain = gain_from_db(level_dbfs + WAKE_UP_DB) / peak(&noise).max(f64::MIN_POSITIVE);
        noise.iter_mut().for_each(|sample| *sample *= gain);
        Cue::new(channel, frames(LEAD_IN_SECONDS), &noise)
    };
    channels.iter().map(cue).collect()
}

/// `signal` between two chirps over `range`, from which `align` and `deconvolve` take the clock
/// drift. It adds about five seconds, none of its pauses longer than two.
pub fn with_timing_chirps(
    signal: &[f64],
    rate_hz: f64,
    range: Range,
    level_dbfs: f64,
) -> Result<Vec<f64>> {
    check_rate(rate_hz)?;
    range.validate()?;
    Error::check_within("The chirps' level", level_dbfs, -120.0, 0.0, "dBFS")?;
    let range = playable(range, rate_hz)?;
    let chirp = sweep(range, CHIRP_SECONDS, level_dbfs, rate_hz).0;
    let mut whole = Vec::new();
    for (start, samples) in arrange(&[0], signal, (&chirp, range), LEAD_IN_SECONDS, rate_hz)
        .iter()
        .flat_map(Solo::sounds)
    {
        whole.resize(start, 0.0);
        whole.extend_from_slice(samples);
    }
    whole.resize(whole.len() + frames_from_seconds(RUN_OUT_SECONDS, rate_hz), 0.0);
    Ok(whole)
}
