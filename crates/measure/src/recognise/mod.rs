//! Reads from a stimulus's samples alone how it is built, whichever program wrote it.

mod periods;

use crate::recording::{HIGHEST_SHARE_OF_RATE, check_samples};
use crate::score::{Chirps, Parts, Score, Solo};
use crate::spectra::{full_grid_hz, powers, smoothed};
use crate::stimulus::sweep::OVERSHOOT;
use lineal_profile::MAX_CHANNELS;
use lineal_signal::fft::{Fft, correlate, fast_size};
use lineal_signal::stats::{median, quantile};
use lineal_signal::units::{db_from_power, error_db, frames_from_seconds};
use lineal_signal::{Audio, Error, Range, Result, check_rate, peak, peak_index, window};

type Span = std::ops::Range<usize>;

/// Below this share of the peak, a stimulus is silent; dither stays under it.
const SILENT_SHARE: f64 = 1e-3;
const SHORTEST_PAUSE_SECONDS: f64 = 0.3;
const LONGEST_CHIRP_SECONDS: f64 = 1.0;
const LISTENING_SECONDS: f64 = 4.0;
/// A stimulus covers the frequencies at which an octave is within this of its strongest.
const COVERED_DB: f64 = 50.0;
const MOST_FRAMES: usize = 1 << 25;

pub fn recognise(stimulus: &Audio) -> Result<Score> {
    let (rate_hz, channels) = (stimulus.rate_hz, playing(stimulus)?);
    let sounds: Vec<Vec<Span>> = channels.iter().map(|(_, x)| sounds(x, rate_hz)).collect();
    let extents: Vec<_> =
        (channels.iter()).map(|&(channel, samples)| (channel, samples, extent(samples))).collect();
    if let Some(runs) = periods::runs(&extents) {
        // Each period's own tones narrow this down.
        let range = Range::new(1.0, HIGHEST_SHARE_OF_RATE * rate_hz);
        return Ok(Score { rate_hz, range, parts: Parts::Runs(runs) });
    }
    let mut solos: Vec<Solo> = (channels.iter().zip(&sounds))
        .map(|(&(channel, samples), sounds)| solo(channel, samples, sounds, rate_hz))
        .collect();
    solos.sort_by_key(|solo| solo.start);
    if solos.windows(2).any(|pair| pair[1].start < pair[0].end()) {
        return Err(Error::invalid("The stimulus's channels play different signals at once.")
            .remedy("Choose the one that was played with --played, or give a stimulus made with --together."));
    }
    let mut ranges = Vec::new();
    for solo in &mut solos {
        let next =
            sounds.iter().flatten().map(|span| span.start).filter(|&n| n >= solo.end()).min();
        solo.listening_frames = next.map_or(solo.listening_frames, |next| next - solo.end());
        let sweep = exponential_sweep(&solo.samples, rate_hz);
        solo.rise_seconds = sweep.map(|sweep| sweep.0);
        ranges.push(sweep.map_or_else(|| covered(&solo.samples, rate_hz), |sweep| sweep.1));
    }
    let range = (ranges.into_iter())
        .reduce(|a, b| Range::new(a.low_hz.min(b.low_hz), a.high_hz.max(b.high_hz)))
        .unwrap_or(Range::AUDIBLE);
    Ok(Score { rate_hz, range, parts: Parts::Solos(solos) })
}

/// The channels that hold sound; copies of an earlier one count as that one.
fn playing(stimulus: &Audio) -> Result<Vec<(usize, &[f64])>> {
    check_rate(stimulus.rate_hz)?;
    let frames = stimulus.frames() as f64;
    Error::check_within("The stimulus's length", frames, 256.0, MOST_FRAMES as f64, "samples")?;
    let mut channels: Vec<(usize, &[f64])> = Vec::new();
    for (channel, samples) in stimulus.channels.iter().enumerate() {
        check_samples("stimulus", samples)?;
        let varies = samples.iter().any(|x| (x - samples[0]).abs() > 1e-9);
        if varies && channels.iter().all(|earlier| earlier.1 != &samples[..]) {
            channels.push((channel, samples));
        }
    }
    let Some(&(last, _)) = channels.last() else {
        return Err(Error::invalid("The stimulus is silent.")
            .remedy("Give the file that was played, then its recording."));
    };
    let most = MAX_CHANNELS as f64;
    Error::check_within("The stimulus's channel count", last as f64 + 1.0, 1.0, most, "")?;
    Ok(channels)
}

/// From the first sound to the last.
fn extent(samples: &[f64]) -> Span {
    let silent = SILENT_SHARE * peak(samples);
    let is_sound = |sample: &f64| sample.abs() > silent;
    samples.iter().position(is_sound).unwrap_or(0)
        ..samples.iter().rposition(is_sound).map_or(0, |n| n + 1)
}

/// The stretches between pauses, each with its fades.
fn sounds(samples: &[f64], rate_hz: f64) -> Vec<Span> {
    let silent = SILENT_SHARE * peak(samples);
    let pause = frames_from_seconds(SHORTEST_PAUSE_SECONDS, rate_hz);
    let mut spans: Vec<Span> = Vec::new();
    for frame in (0..samples.len()).filter(|&n| samples[n].abs() > silent) {
        match spans.last_mut() {
            Some(span) if frame - span.end < pause => span.end = frame + 1,
            _ => spans.push(frame..frame + 1),
        }
    }
    let fade = |outwards: &mut dyn Iterator<Item = &f64>| {
        outwards.take(pause / 8).enumerate().filter(|x| *x.1 != 0.0).last().map_or(0, |x| x.0 + 1)
    };
    for span in &mut spans {
        span.start -= fade(&mut samples[..span.start].iter().rev());
        span.end += fade(&mut samples[span.end..].iter());
    }
    spans
}

fn solo(channel: usize, samples: &[f64], sounds: &[Span], rate_hz: f64) -> Solo {
    let chirps = chirps(samples, sounds, rate_hz);
    let inner = if chirps.is_some() { &sounds[1..sounds.len() - 1] } else { sounds };
    let span = inner[0].start..inner[inner.len() - 1].end;
    Solo {
        channel,
        start: span.start,
        samples: samples[span].into(),
        listening_frames: frames_from_seconds(LISTENING_SECONDS, rate_hz),
        rise_seconds: None,
        chirps,
    }
}

/// A short first sound that comes again as the last, with something longer between.
fn chirps(samples: &[f64], sounds: &[Span], rate_hz: f64) -> Option<Chirps> {
    let [first, inner @ .., last] = sounds else { return None };
    let between = inner.last()?.end - inner[0].start;
    let lengths = 0.05 * rate_hz..(LONGEST_CHIRP_SECONDS * rate_hz).min(between as f64);
    if !lengths.contains(&(first.len() as f64))
        || first.len().abs_diff(last.len()) > first.len() / 4
    {
        return None;
    }
    // Dither moves the ends that were found, so the copy is looked for round them.
    let chirp = &samples[first.clone()];
    let from = last.start.saturating_sub(chirp.len() / 4);
    let likeness = correlate(&samples[from..last.end], chirp);
    let start = (from + peak_index(&likeness) + 1).checked_sub(chirp.len())?;
    (error_db(&samples[start..], chirp) < -30.0)
        .then(|| Chirps { samples: chirp.into(), starts: [first.start, start] })
}

fn covered(samples: &[f64], rate_hz: f64) -> Range {
    let level = smoothed(samples, rate_hz, &full_grid_hz(rate_hz, 24.0), 1.0 / 12.0);
    let per_octave = level.map(|hz, db| db + db_from_power(hz));
    let weakest_db = per_octave.highest_db() - COVERED_DB;
    let mut strong_hz = per_octave.points().filter(|point| point.1 >= weakest_db).map(|p| p.0);
    let (low_hz, high_hz) = (strong_hz.next().unwrap_or(1.0), strong_hz.next_back().unwrap_or(1.0));
    let high_hz = high_hz.clamp(20.0, HIGHEST_SHARE_OF_RATE * rate_hz);
    Range::new(low_hz.clamp(10.0, 0.5 * high_hz), high_hz)
}

/// The rise time and the range, if each frequency is played at a time that goes with its logarithm.
fn exponential_sweep(samples: &[f64], rate_hz: f64) -> Option<(f64, Range)> {
    // A short sweep of bass alone needs the longer frames.
    [32, 8].into_iter().find_map(|frames| sweep_in_frames(samples, rate_hz, frames))
}

fn sweep_in_frames(samples: &[f64], rate_hz: f64, frames: usize) -> Option<(f64, Range)> {
    let seconds = samples.len() as f64 / rate_hz;
    let mut fft = Fft::new(fast_size(samples.len() / frames).clamp(16, 1 << 15));
    let taper = window::hann(fft.size());
    // (time, logarithm of the strongest frequency, its share of the power)
    let points: Vec<[f64; 3]> = (1..24)
        .filter_map(|index| {
            let from = index * samples.len() / 25;
            let frame = samples.get(from..from + fft.size())?;
            let frame: Vec<f64> = frame.iter().zip(&taper).map(|(x, w)| x * w).collect();
            let power = powers(&fft.forward(&frame));
            let top = peak_index(&power);
            let near = (top - top / 4).saturating_sub(2)..(top + top / 3 + 3).min(power.len());
            let total: f64 = power[near.clone()].iter().sum();
            let bin = near.map(|n| n as f64 * power[n]).sum::<f64>() / total;
            let time = (from + fft.size() / 2) as f64 / rate_hz;
            let share = total / power.iter().sum::<f64>();
            (bin > 3.0).then(|| [time, (bin * rate_hz / fft.size() as f64).ln(), share])
        })
        .collect();
    let half = points.len() / 2;
    let slopes = points.iter().zip(&points[half..]).map(|(a, b)| (b[1] - a[1]) / (b[0] - a[0]));
    let slope = median(slopes).unwrap_or(0.0);
    let origin = median(points.iter().map(|point| point[1] - slope * point[0])).unwrap_or(0.0);
    let misfit =
        quantile(points.iter().map(|p| (p[1] - origin - slope * p[0]).abs()), 0.9).unwrap_or(0.0);
    let is_pure = quantile(points.iter().map(|point| point[2]), 0.1).unwrap_or(0.0) > 0.95;
    let high_hz = (origin + slope * seconds).exp() / OVERSHOOT;
    let range = Range::new(origin.exp().max(1.0), high_hz.min(HIGHEST_SHARE_OF_RATE * rate_hz));
    (half >= 4 && is_pure && misfit < 0.02 && range.octaves() > 0.9).then(|| (1.0 / slope, range))
}
