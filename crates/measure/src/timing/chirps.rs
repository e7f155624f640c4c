//! What the timing chirps tell: the drift, and whether a sweep was recorded whole and undisturbed.

use super::{Drift, LARGEST_DRIFT};
use crate::faults;
use crate::recording::Recording;
use crate::response::inverse::Inverse;
use crate::score::Chirps;
use crate::spectra::{smoothed, taper};
use lineal_signal::delay::Copies;
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_gain, ms_from_frames};
use lineal_signal::{Error, ErrorKind, Progress, Range, Result, energy};

/// The part of a chirp's response that is compared, round its strongest arrival.
const BEFORE_SECONDS: f64 = 0.2;
const AFTER_SECONDS: f64 = 0.35;
const EDGE_SHARE: f64 = 0.1;
/// A sweep that is this much stronger than both chirps in a band has caught some other sound.
const INTRUSION_DB: f64 = 3.0;
const LEVEL_CHANGE_DB: f64 = 2.0;

/// The first lag and the length of the responses that `check_sweep` compares.
pub fn compared_lags(recording: &Recording) -> (isize, usize) {
    let before = recording.frames_in(BEFORE_SECONDS);
    (-(before as isize), before + recording.frames_in(AFTER_SECONDS))
}

/// The two chirps' responses, on a clock of `step` on which the stimulus is `lag` late.
pub fn responses(
    chirps: &Chirps,
    range: Range,
    recording: &Recording,
    (step, lag): (f64, isize),
    progress: &Progress,
) -> Result<[Vec<f64>; 2]> {
    let (first, frames) = compared_lags(recording);
    let heard_frames = frames + chirps.samples.len();
    let mut inverse = Inverse::of_sweep(&chirps.samples, heard_frames, range, recording.rate_hz);
    let [opening, closing] = chirps.starts.map(|start| {
        let from = start as isize + lag + first;
        let mut heard = recording.retimed(step, from, heard_frames, progress)?;
        taper(&mut heard, 0.02);
        let mut response = inverse.apply(&heard);
        response.truncate(frames);
        taper(&mut response, EDGE_SHARE);
        Ok(response)
    });
    Ok([opening?, closing?])
}

/// `None` if the chirps are lost in noise, or one of them is not where it should be.
pub fn drift(
    chirps: &Chirps,
    range: Range,
    recording: &Recording,
    lag: isize,
    progress: &Progress,
) -> Result<Option<Drift>> {
    let [opening, closing] = responses(chirps, range, recording, (1.0, lag), progress)?;
    let distance = (chirps.starts[1] - chirps.starts[0]) as f64;
    let found = Copies::new(&opening, &closing, recording.rate_hz).lag(range, opening.len());
    let drift = found.map(|late| Drift::over(distance, late));
    Ok(drift.filter(|drift| drift.ratio.abs() - 6.0 * drift.error <= LARGEST_DRIFT))
}

/// A lost block passes for drift between the chirps. But a sweep's octaves are played at different
/// times, and only under true drift do they all arrive in step with the chirps'.
pub fn check_sweep(
    sweep: &[f64],
    chirps: &[Vec<f64>; 2],
    range: Range,
    recording: &Recording,
) -> Result<()> {
    let (rate_hz, recorded) = (recording.rate_hz, &recording.samples);
    let mut sweep = sweep.to_vec();
    taper(&mut sweep, EDGE_SHARE);
    let mut comparisons = chirps.each_ref().map(|chirp| Copies::new(chirp, &sweep, rate_hz));
    let matches = comparisons.each_mut().map(|comparison| comparison.lag(range, sweep.len()));
    match matches {
        [None, None] => return Err(faults::no_signal(recorded)),
        [Some(one), None] | [None, Some(one)] if one.evidence > 200.0 => {
            return Err(faults::dropout("one of the two timing chirps is missing"));
        }
        _ => {}
    }
    for (comparison, whole) in comparisons.iter_mut().zip(matches) {
        let octaves = range.log_grid(1.0);
        let jumps: Vec<f64> = (octaves.windows(2))
            .map(|edges| comparison.lag(Range::new(edges[0], edges[1]), sweep.len()))
            .chain([whole])
            .filter_map(|lag| lag.filter(|lag| lag.is_jump(rate_hz)))
            .map(|lag| ms_from_frames(lag.frames.abs(), rate_hz))
            .collect();
        if jumps.len() >= 2 {
            let ms = median(jumps).unwrap_or(0.0);
            return Err(faults::dropout(format_args!(
                "the sweep is {ms:.2} ms out of step with its timing chirps"
            )));
        }
    }
    check_gain(chirps)?;
    check_bursts(&sweep, chirps, range, rate_hz)
}

/// By projection, so that a noise which only adds to one chirp is not taken for gain.
fn check_gain([opening, closing]: &[Vec<f64>; 2]) -> Result<()> {
    let common: f64 = opening.iter().zip(closing).map(|(a, b)| a * b).sum();
    let change_db = db_from_gain(common / energy(opening).min(energy(closing)));
    if change_db > LEVEL_CHANGE_DB {
        let cause = format!("The level changed by {change_db:.1} dB during the measurement.");
        return Err(Error::new(ErrorKind::Unsteady, cause)
            .remedy("Switch off automatic gain, noise suppression and limiters; touch no fader."));
    }
    Ok(())
}

fn check_bursts(sweep: &[f64], chirps: &[Vec<f64>; 2], range: Range, rate_hz: f64) -> Result<()> {
    // The chirps are too short to be exact at the very ends of the range.
    let grid_hz = Range::new(1.3 * range.low_hz, range.high_hz / 1.3).log_grid(3.0);
    let [sweep, opening, closing] =
        [sweep, &chirps[0], &chirps[1]].map(|x| smoothed(x, rate_hz, &grid_hz, 0.5));
    let strong_db = opening.highest_db().min(closing.highest_db()) - 20.0;
    let mut strong = sweep.points().filter(|point| point.1 > strong_db);
    match strong.find(|&(hz, db)| db - opening.at(hz).max(closing.at(hz)) > INTRUSION_DB) {
        Some((hz, _)) => Err(faults::noisy(format_args!("a burst hit the sweep near {hz:.0} Hz"))
            .remedy("Measure again while the room is quiet, or use the averaged stimulus.")),
        None => Ok(()),
    }
}
