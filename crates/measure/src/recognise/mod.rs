//! Reads from a stimulus's samples alone how it is built, whichever program wrote it.

mod periods;
mod sweep;

use crate::recording::{HIGHEST_SHARE_OF_RATE, check_samples};
use crate::score::{Chirps, Parts, Score, Solo};
use crate::spectra::{full_grid_hz, smoothed};
use crate::stimulus::MOST_SAMPLES;
use lineal_profile::MAX_CHANNELS;
use lineal_signal::units::{db_from_power, error_db, frames_from_seconds};
use lineal_signal::{Audio, Error, Range, Result, check_rate, delay, peak};

type Span = std::ops::Range<usize>;

/// Below this share of the peak, a stimulus is silent; dither stays under it.
const SILENT_SHARE: f64 = 1e-3;
const SHORTEST_PAUSE_SECONDS: f64 = 0.3;
const LONGEST_CHIRP_SECONDS: f64 = 1.0;
const LISTENING_SECONDS: f64 = 4.0;
/// A stimulus covers the frequencies at which an octave is within this of its strongest.
const COVERED_DB: f64 = 50.0;
/// A chirp covers those at which an octave is within this of its strongest.
const CHIRP_COVERED_DB: f64 = 12.0;
/// So many sounds, such as a noise that wakes the loudspeaker, may come before the opening chirp.
const MOST_SOUNDS_AHEAD: usize = 2;

pub fn recognise(stimulus: &Audio) -> Result<Score> {
    let (rate_hz, channels) = (stimulus.rate_hz, playing(stimulus)?);
    let sounds: Vec<Vec<Span>> = channels.iter().map(|(_, x)| sounds(x, rate_hz)).collect();
    let extents: Vec<_> =
        (channels.iter()).map(|&(channel, samples)| (channel, samples, extent(samples))).collect();
    if let Some(runs) = periods::runs(&extents) {
        // Each period's own tones narrow this down.
        let range = Range::new(1.0, HIGHEST_SHARE_OF_RATE * rate_hz);
        return Ok(Score { rate_hz, range, parts: Parts::Runs(runs), wake_up: Vec::new() });
    }
    let mut solos = solos(&channels, &sounds, rate_hz);
    if solos.is_empty() || solos.windows(2).any(|pair| pair[1].start < pair[0].end()) {
        return Err(Error::invalid("The stimulus's channels play different signals at once.")
            .remedy("Choose the one that was played with --played, or give a stimulus made with --together."));
    }
    let mut ranges = Vec::new();
    for solo in &mut solos {
        let next =
            sounds.iter().flatten().map(|span| span.start).filter(|&n| n >= solo.end()).min();
        solo.listening_frames = next.map_or(solo.listening_frames, |next| next - solo.end());
        let sweep = sweep::exponential_sweep(&solo.samples, rate_hz);
        solo.rise_seconds = sweep.map(|sweep| sweep.0);
        ranges.push(
            sweep.map_or_else(|| covered(&solo.samples, rate_hz, COVERED_DB), |sweep| sweep.1),
        );
    }
    let range = (ranges.into_iter())
        .reduce(|a, b| Range::new(a.low_hz.min(b.low_hz), a.high_hz.max(b.high_hz)))
        .unwrap_or(Range::AUDIBLE);
    Ok(Score { rate_hz, range, parts: Parts::Solos(solos), wake_up: Vec::new() })
}

/// The channels that hold sound; copies of an earlier one count as that one.
fn playing(stimulus: &Audio) -> Result<Vec<(usize, &[f64])>> {
    check_rate(stimulus.rate_hz)?;
    let frames = stimulus.frames() as f64;
    Error::check_within("The stimulus's length", frames, 256.0, MOST_SAMPLES, "samples")?;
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

/// Each channel's signal, in order of time. A channel of chirps alone times the others.
fn solos(channels: &[(usize, &[f64])], sounds: &[Vec<Span>], rate_hz: f64) -> Vec<Solo> {
    let (mut solos, mut reference) = (Vec::new(), None);
    for (&(channel, samples), sounds) in channels.iter().zip(sounds) {
        let solo = |inner: &[Span], chirps| {
            let span = inner[0].start..inner[inner.len() - 1].end;
            Solo {
                channel,
                start: span.start,
                samples: samples[span].into(),
                listening_frames: frames_from_seconds(LISTENING_SECONDS, rate_hz),
                rise_seconds: None,
                chirps,
            }
        };
        let is_longer = |inner: &[Span], chirps: &Chirps| {
            inner.last().is_some_and(|last| last.end - inner[0].start > chirps.samples.len())
        };
        match chirps(samples, sounds, rate_hz) {
            Some((chirps, inner)) if is_longer(inner, &chirps) => {
                solos.push(solo(inner, Some(chirps)))
            }
            Some((chirps, [])) if reference.is_none() && channels.len() > 1 => {
                reference = Some(Chirps { are_own: false, ..chirps });
            }
            _ => solos.push(solo(sounds, None)),
        }
    }
    solos.sort_by_key(|solo| solo.start);
    // One sweep on two channels, of which one has the chirps, is a measurement of the pair.
    solos.dedup_by(|other, kept| {
        let is_same = other.start == kept.start && other.samples == kept.samples;
        if is_same {
            let chirps = kept.chirps.take().or(other.chirps.take());
            kept.chirps = chirps.map(|chirps| Chirps { are_own: false, ..chirps });
        }
        is_same
    });
    for solo in solos.iter_mut().filter(|solo| solo.chirps.is_none()) {
        solo.chirps =
            reference.clone().filter(|c| c.starts[0] < solo.start && solo.end() <= c.starts[1]);
    }
    solos
}

/// A short sound near the start that comes again as the last, and the sounds between the two.
fn chirps<'a>(samples: &[f64], sounds: &'a [Span], rate_hz: f64) -> Option<(Chirps, &'a [Span])> {
    let (last, earlier) = sounds.split_last()?;
    let lengths = 0.05 * rate_hz..LONGEST_CHIRP_SECONDS * rate_hz;
    earlier.iter().enumerate().take(1 + MOST_SOUNDS_AHEAD).find_map(|(index, first)| {
        let is_ahead = earlier[..index].iter().all(|s| (s.len() as f64) < 2.0 * lengths.end);
        if !is_ahead
            || !lengths.contains(&(first.len() as f64))
            || first.len().abs_diff(last.len()) > first.len() / 4
        {
            return None;
        }
        // Dither moves the ends that were found, so the copy is looked for round them.
        let chirp = &samples[first.clone()];
        let from = last.start.saturating_sub(chirp.len() / 4);
        let lag = delay::by_correlation(chirp, &samples[from..last.end], ..)?.frames;
        let start = from.checked_add_signed(lag)?;
        (error_db(&samples[start..], chirp) < -30.0).then(|| {
            let (starts, range) = ([first.start, start], covered(chirp, rate_hz, CHIRP_COVERED_DB));
            (Chirps { samples: chirp.into(), starts, range, are_own: true }, &earlier[index + 1..])
        })
    })
}

fn covered(samples: &[f64], rate_hz: f64, depth_db: f64) -> Range {
    let level = smoothed(samples, rate_hz, &full_grid_hz(rate_hz, 24.0), 1.0 / 12.0);
    let per_octave = level.map(|hz, db| db + db_from_power(hz));
    let weakest_db = per_octave.highest_db() - depth_db;
    let mut strong_hz = per_octave.points().filter(|point| point.1 >= weakest_db).map(|p| p.0);
    let (low_hz, high_hz) = (strong_hz.next().unwrap_or(1.0), strong_hz.next_back().unwrap_or(1.0));
    let high_hz = high_hz.clamp(20.0, HIGHEST_SHARE_OF_RATE * rate_hz);
    Range::new(low_hz.clamp(10.0, 0.5 * high_hz), high_hz)
}
