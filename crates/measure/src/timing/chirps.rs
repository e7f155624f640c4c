//! The timing chirps' responses, and the drift that they tell.

use super::{Drift, LARGEST_DRIFT};
use crate::recording::Recording;
use crate::response::inverse::Inverse;
use crate::score::Chirps;
use crate::spectra::taper;
use lineal_signal::delay::Copies;
use lineal_signal::{Progress, Range, Result};

/// The part of a chirp's response that is compared, round its strongest arrival.
const BEFORE_SECONDS: f64 = 0.2;
const AFTER_SECONDS: f64 = 0.35;
pub const EDGE_SHARE: f64 = 0.1;

/// The first lag and the length of the responses that are compared.
pub fn compared_lags(recording: &Recording) -> (isize, usize) {
    let before = recording.frames_in(BEFORE_SECONDS);
    (-(before as isize), before + recording.frames_in(AFTER_SECONDS))
}

/// How long the recording goes on after the closing chirp.
pub fn recorded_after(chirps: &Chirps, recording: &Recording, (step, lag): (f64, isize)) -> isize {
    (recording.end() as f64 / step) as isize
        - (chirps.starts[1] + chirps.samples.len()) as isize
        - lag
}

/// The response to the opening (0) or the closing (1) chirp, on a clock of `step` on which the
/// stimulus is `lag` late.
pub fn response(
    chirps: &Chirps,
    which: usize,
    range: Range,
    recording: &Recording,
    (step, lag): (f64, isize),
    (first, frames): (isize, usize),
    progress: &Progress,
) -> Result<Vec<f64>> {
    let heard_frames = frames + chirps.samples.len();
    let from = chirps.starts[which] as isize + lag + first;
    let mut heard = recording.retimed(step, from, heard_frames, progress)?;
    taper(&mut heard, (0.02 * recording.rate_hz / heard_frames as f64).min(0.02));
    let mut response =
        Inverse::of_sweep(&chirps.samples, heard_frames, range, recording.rate_hz).apply(&heard);
    response.truncate(frames);
    Ok(response)
}

/// The two chirps' responses over the compared lags, with faded ends.
pub fn responses(
    chirps: &Chirps,
    range: Range,
    recording: &Recording,
    clock: (f64, isize),
    progress: &Progress,
) -> Result<[Vec<f64>; 2]> {
    let lags = compared_lags(recording);
    let [opening, closing] = [0, 1].map(|which| {
        let mut found = response(chirps, which, range, recording, clock, lags, progress)?;
        taper(&mut found, EDGE_SHARE);
        Ok(found)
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
    let range =
        if chirps.cover(range) { Some(range) } else { recording.carried(chirps.range).ok() };
    let Some(range) = range else { return Ok(None) };
    let [opening, closing] = responses(chirps, range, recording, (1.0, lag), progress)?;
    let distance = (chirps.starts[1] - chirps.starts[0]) as f64;
    let found = Copies::new(&opening, &closing, recording.rate_hz).lag(range, opening.len());
    let drift = found.map(|late| Drift::over(distance, late));
    Ok(drift.filter(|drift| drift.ratio.abs() - 6.0 * drift.error <= LARGEST_DRIFT))
}
