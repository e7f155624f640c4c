//! The refusals, and the tests on samples and levels that lead to them.

use lineal_signal::stats::{median, quantile};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Curve, Error, ErrorKind, Range, Result, peak, rms};
use std::collections::HashMap;

/// Below this a band is taken to hold nothing of the stimulus.
const AUDIBLE_SNR_DB: f64 = 6.0;
pub const NEEDED_SNR_DB: f64 = 15.0;
/// A loudspeaker's band is where it comes within this of its strongest third of an octave.
const BAND_DEPTH_DB: f64 = 15.0;
/// Half an octave below that depth is a roll-off, and no room's null.
const GAP_POINTS: usize = 3;

/// A top is flat if `least` samples lie within `share` of the extreme, and they are most of those
/// within `wider` times as much.
struct Flatness {
    share: f64,
    wider: f64,
    least: usize,
}

/// Exactly flat as a converter clips, or nearly so with noise added afterwards.
const FLATNESS: [Flatness; 2] = [
    Flatness { share: 1e-6, wider: 100.0, least: 4 },
    Flatness { share: 3e-3, wider: 10.0, least: 30 },
];

pub fn no_signal(recorded: &[f64]) -> Error {
    let cause = match peak(recorded) {
        0.0 => "There is no signal: the recording is digital silence.".into(),
        level => format!(
            "There is no signal: the recording peaks at {:.0} dBFS, but the stimulus is not in it.",
            db_from_gain(level)
        ),
    };
    Error::new(ErrorKind::NoSignal, cause).remedy(
        "Check that the loudspeaker plays, and the microphone's routing, gain and phantom power.",
    )
}

pub fn noisy(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Noisy, format!("There is too much noise: {cause}."))
        .remedy("Quieten the room, or raise the measuring level or the stimulus's length.")
}

pub fn dropout(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Dropout, format!("Samples were dropped or repeated: {cause}.")).remedy(
        "Raise the audio buffer size, close other programs, keep the microphone still, \
         and measure again.",
    )
}

pub fn woke_late() -> Error {
    let cause = "The start of the stimulus is missing: the loudspeaker may have been asleep.";
    Error::new(ErrorKind::WokeLate, cause)
        .remedy("Measure again at once, while it is awake, or switch its standby off.")
}

pub fn ends_early(missing_seconds: f64) -> Error {
    let cause = format!("The recording is cut short: it ends {missing_seconds:.2} s too early.");
    Error::new(ErrorKind::CutShort, cause)
        .remedy("Record until the stimulus has ended and the room is quiet.")
}

pub fn starts_late(missing_seconds: f64) -> Error {
    let cause = format!("The recording is cut short: it starts {missing_seconds:.2} s too late.");
    Error::new(ErrorKind::CutShort, cause).remedy("Start recording before the stimulus plays.")
}

/// Refuses flat tops at any level, as gain after the converter hides full scale.
pub fn check_clipping(recorded: &[f64], stimulus: &[f64]) -> Result<()> {
    // An MLS is flat itself, and through a cable stays so: exactly, or but for the noise.
    let is_binary = stimulus.iter().all(|sample| sample.abs() == stimulus[0].abs());
    let count = flat_tops(recorded, &FLATNESS[..if is_binary { 1 } else { 2 }]);
    let at_full_scale = (peak(recorded) - 1.0).abs() < 1e-3;
    if count == 0 || (is_binary && 2 * count > recorded.len() && !at_full_scale) {
        return Ok(());
    }
    let level_db = db_from_gain(peak(recorded));
    let cause = format!("The recording is clipped: {count} samples stop at {level_db:.1} dBFS.");
    Err(Error::new(ErrorKind::Clipped, cause)
        .remedy("Lower the microphone's gain or the measuring level, and measure again."))
}

/// How many samples crowd at either extreme, more densely than even a sine's do.
fn flat_tops(samples: &[f64], flatness: &[Flatness]) -> usize {
    let steps = samples.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let resolution = steps.filter(|&step| step > 0.0).fold(f64::INFINITY, f64::min);
    let (low, high) = samples.iter().fold((f64::MAX, f64::MIN), |(l, h), &x| (l.min(x), h.max(x)));
    let swing = 0.5 * (high - low);
    let crowd = |extreme: f64| {
        let within = |depth: f64| samples.iter().filter(|&x| (x - extreme).abs() <= depth).count();
        flatness.iter().find_map(|&Flatness { share, wider, least }| {
            let depth = (share * swing).max(0.5 * resolution);
            let top = within(depth);
            (top >= least && 2 * top > within(wider * depth)).then_some(top)
        })
    };
    if swing < 30.0 * resolution && swing < 0.5 {
        // A few steps of a converter are no measure of flatness; two far apart are.
        return if resolution > 1.9 * swing && swing > 1e-3 { samples.len() } else { 0 };
    }
    [low, high].into_iter().filter_map(crowd).sum()
}

/// Finds the lost blocks that leave the timing intact: held or zeroed samples where there was
/// sound, and an exact copy of an earlier block. `samples` must not repeat of their own accord.
pub fn check_blocks(samples: &[f64], rate_hz: f64, start_seconds: f64) -> Result<()> {
    const SHORTEST: usize = 16;
    let loud = 0.03 * rms(samples);
    let when = |frame: usize| start_seconds + frame as f64 / rate_hz;
    let mut at = 0;
    for run in samples.chunk_by(|a, b| a == b) {
        let (before, after) = (&samples[..at], &samples[at + run.len()..]);
        if run.len() >= SHORTEST && before.len().min(after.len()) >= SHORTEST {
            let edges = [&before[at - SHORTEST..], &after[..SHORTEST]];
            let leaves = |edge: &[f64]| edge.iter().any(|x| (x - run[0]).abs() > loud);
            if edges.into_iter().all(|edge| leaves(edge) && is_varied(edge)) {
                let (count, seconds) = (run.len(), when(at));
                return Err(dropout(format_args!("{count} are blank at {seconds:.2} s")));
            }
        }
        at += run.len();
    }
    match copied_block(samples, loud) {
        Some(frame) => Err(dropout(format_args!("a block comes twice at {:.2} s", when(frame)))),
        None => Ok(()),
    }
}

/// Quiet or slow sound in few bits repeats by chance; sound that changes at every sample does not.
fn is_varied(samples: &[f64]) -> bool {
    let is_new = |&n: &usize| !samples[..n].contains(&samples[n]);
    8 * (0..samples.len()).filter(is_new).count() >= 7 * samples.len()
}

fn copied_block(samples: &[f64], loud: f64) -> Option<usize> {
    const LENGTH: usize = 32;
    const FURTHEST: usize = 8192;
    // A smooth slope in few bits can recur a cycle later, but not for a whole block.
    const CONFIRMED: usize = 2 * LENGTH;
    let key = |block: &[f64]| (block[0].to_bits(), block[LENGTH / 2].to_bits());
    let mut seen: HashMap<_, usize> = HashMap::new();
    for (at, block) in samples.windows(LENGTH).enumerate() {
        if let Some(&earlier) = seen.get(&key(block))
            && at - earlier <= FURTHEST
        {
            let same = |pair: &(&f64, &f64)| pair.0 == pair.1;
            let ahead = samples[earlier..].iter().zip(&samples[at..]).take(CONFIRMED);
            let behind = samples[..earlier].iter().rev().zip(samples[..at].iter().rev());
            let length =
                ahead.take_while(same).count() + behind.take(CONFIRMED).take_while(same).count();
            if length >= CONFIRMED && rms(block) > loud && is_varied(block) {
                return Some(at);
            }
        }
        if at % LENGTH == 0 {
            seen.insert(key(block), at);
        }
    }
    None
}

/// The signal-to-noise ratios over the band that the loudspeaker plays; `None` if it has none.
pub fn snr_in_band_db(response: &Curve, noise: &Curve, range: Range) -> Option<Vec<f64>> {
    let smooth = response.smoothed(&range.log_grid(6.0), |_| 1.0 / 3.0);
    let points: Vec<_> = smooth.points().map(|(hz, db)| (db, db - noise.at(hz))).collect();
    // One band can stand out by chance or from hum; three in a row do not.
    let (strongest, strongest_db) = (points.windows(3.min(points.len())).enumerate())
        .filter(|(_, three)| three.iter().all(|point| point.1 > AUDIBLE_SNR_DB))
        .filter_map(|(index, three)| Some((index, median(three.iter().map(|point| point.0))?)))
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    let is_strong = |point: &(f64, f64)| point.0 > strongest_db - BAND_DEPTH_DB;
    // Beyond a subwoofer's or a tweeter's roll-off, what rises again and is all noise is no part of it.
    let is_gap = |from: &usize| !points[*from..].iter().take(GAP_POINTS).any(is_strong);
    let low = (0..strongest).rfind(is_gap).unwrap_or(0);
    let band = low..(strongest..points.len()).find(is_gap).unwrap_or(points.len());
    let counts = |(index, point): &(usize, &(f64, f64))| {
        is_strong(point) && (band.contains(index) || point.1 > AUDIBLE_SNR_DB)
    };
    Some(points.iter().enumerate().filter(counts).map(|(_, point)| point.1).collect())
}

/// Judges only the loudspeaker's own band, so that a subwoofer or a tweeter passes.
pub fn check_noise(
    response: &Curve,
    noise: &Curve,
    range: Range,
    needed_db: f64,
    recorded: &[f64],
) -> Result<()> {
    let ratios_db = snr_in_band_db(response, noise, range).ok_or_else(|| no_signal(recorded))?;
    let snr_db = quantile(ratios_db, 1.0 / 3.0).unwrap_or(0.0);
    if snr_db >= needed_db {
        return Ok(());
    }
    Err(noisy(format_args!(
        "over a third of its band the response is at most {:.0} dB above it, \
         and {needed_db} dB are needed",
        snr_db.max(0.0).floor()
    )))
}
