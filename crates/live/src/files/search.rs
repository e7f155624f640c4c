//! Finds where a recording lies in its programme, holding only half a minute of them at a time.

use super::stream::{Source, Stream};
use crate::{Delay, find_delay};
use lineal_signal::delay::SILENT_RMS;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, ErrorKind, Progress, Result, rms};

/// The delay is found from a stretch that is short enough for a drifting clock.
const EXCERPT_SECONDS: f64 = 10.0;
const HIGHEST_RATE_HZ: f64 = 48_000.0;
/// Music repeats itself, so a better match is looked for over so many more excerpts' lengths.
const LOOK_FURTHER: usize = 6;

/// With it, the length of the shorter file in seconds.
pub(super) fn first_delay(
    programme: &dyn Source,
    recording: &dyn Source,
    progress: &Progress,
) -> Result<(Delay, f64)> {
    let [programme_levels, recording_levels] =
        [programme, recording].map(|it| levels(it, progress));
    let (programme_levels, recording_levels) = (programme_levels?, recording_levels?);
    if programme_levels.0.iter().all(|&level| level < SILENT_RMS) {
        return Err(Error::new(ErrorKind::NoSignal, "The programme is silent.")
            .remedy("Give the file that was played."));
    }
    // The shorter one is cut, as any part of it is likely to be in the longer.
    let cuts_programme = programme_levels.1 <= recording_levels.1;
    let (shorter, longer, (levels, seconds)) = if cuts_programme {
        (programme, recording, programme_levels)
    } else {
        (recording, programme, recording_levels)
    };
    let rate_hz = programme.rate_hz().min(HIGHEST_RATE_HZ);
    let frames = frames_from_seconds(EXCERPT_SECONDS, rate_hz);
    for index in excerpts_to_try(&levels) {
        let mut stream = Stream::new(shorter, rate_hz)?;
        stream.skip(index * frames);
        let excerpt = stream.read(frames)?;
        let find = |stretch: &[f64], start: usize| {
            let apart_ms = 1000.0 * (start as f64 - (index * frames) as f64) / rate_hz;
            let (sent, heard, apart_ms) = if cuts_programme {
                (&excerpt[..], stretch, apart_ms)
            } else {
                (stretch, &excerpt[..], -apart_ms)
            };
            let found = find_delay(sent, heard, rate_hz, isize::MIN..isize::MAX)?;
            Some(Delay { ms: found.ms + apart_ms, ..found })
        };
        if let Some(found) = scan(Stream::new(longer, rate_hz)?, frames, find, progress)? {
            return Ok((found, seconds));
        }
    }
    Err(Error::new(
        ErrorKind::NoSignal,
        "The programme was not found in the recording: there is no signal, or a crowd or other noise drowns it.",
    )
    .remedy(
        "Check that the files belong together. A steady tone or an exact loop has no one delay.",
    ))
}

/// The RMS of each excerpt, and the length in seconds.
fn levels(source: &dyn Source, progress: &Progress) -> Result<(Vec<f64>, f64)> {
    let (mut read, mut levels, mut frames) = (source.open()?, Vec::new(), 0);
    loop {
        progress.check()?;
        let excerpt = read(frames_from_seconds(EXCERPT_SECONDS, source.rate_hz()))?;
        if excerpt.is_empty() {
            return Ok((levels, frames as f64 / source.rate_hz()));
        }
        levels.push(rms(&excerpt));
        frames += excerpt.len();
    }
}

/// The first three that are not quiet, and one from the middle in case the show starts late.
fn excerpts_to_try(levels: &[f64]) -> Vec<usize> {
    let least = 0.3 * rms(levels);
    let loud: Vec<usize> = (0..levels.len()).filter(|&index| levels[index] > least).collect();
    let tried = |&(place, _): &(usize, &usize)| place < 3 || place == loud.len() / 2;
    loud.iter().enumerate().filter(tried).map(|(_, &index)| index).collect()
}

/// Through stretches of twice `frames` that overlap by half, so that one holds the whole excerpt.
fn scan(
    mut stream: Stream,
    frames: usize,
    find: impl Fn(&[f64], usize) -> Option<Delay>,
    progress: &Progress,
) -> Result<Option<Delay>> {
    let (mut stretch, mut best) = (stream.read(2 * frames)?, None::<(usize, Delay)>);
    for index in 0.. {
        progress.check()?;
        let is_better = |new: &Delay| best.is_none_or(|(_, old)| new.confidence > old.confidence);
        best = find(&stretch, index * frames).filter(is_better).map(|new| (index, new)).or(best);
        let next = stream.read(frames)?;
        if next.is_empty() || best.is_some_and(|(found_at, _)| index >= found_at + LOOK_FURTHER) {
            break;
        }
        stretch.drain(..frames);
        stretch.extend(next);
    }
    Ok(best.map(|(_, delay)| delay))
}
