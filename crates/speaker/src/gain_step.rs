//! Refuses a recording whose gain was changed while it ran.

use crate::capture::SILENT_SHARE;
use crate::held_out::{HeldOut, audible};
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_gain, db_from_power};
use lineal_signal::{Error, ErrorKind, Result, energy, peak};

/// A step in the gain is refused if it is this large, and so many times the gain's scatter.
const LARGEST_STEP_DB: f64 = 0.7;
const STEP_OVER_SCATTER: f64 = 4.0;
/// The gain is taken from so many pieces on each side of a step.
const PIECES_EACH_SIDE: usize = 12;
const LIKE_LEVEL_DB: f64 = 1.0;

struct Piece {
    /// Where it was in the recording, from 0 to 1.
    place: f64,
    input_db: f64,
    /// The recording's level over the prediction's.
    gain_db: f64,
}

/// A model takes up the loudspeaker's own compression, and a voice coil warms too slowly to make a
/// step. What a model misses, such as an unusual limiter, follows the level or the frequency. So
/// it is refused only if equally loud sounds, all along, differ before and after the step.
pub fn check(held_out: &HeldOut, predicted: &[f64], linear: &[f64]) -> Result<()> {
    let step = |run: &[Piece]| {
        let (before, after) = run.split_at(PIECES_EACH_SIDE);
        let [(before_db, one), (after_db, other)] = [before, after].map(level_and_scatter);
        let change_db = after_db - before_db;
        (change_db.abs() / (one + other).max(0.01), change_db, after[0].place)
    };
    let (modelled, plain) = (pieces(held_out, predicted), pieces(held_out, linear));
    let is_lasting = |&(_, change_db, place): &(f64, f64, f64)| {
        let (before, after) = plain.split_at(plain.partition_point(|piece| piece.place < place));
        let against_alike = |late: &Piece| {
            let alike = before
                .iter()
                .filter(|early| (early.input_db - late.input_db).abs() < LIKE_LEVEL_DB);
            median(alike.map(|early| late.gain_db - early.gain_db))
        };
        median(after.iter().filter_map(against_alike)).is_some_and(|db| db / change_db > 0.5)
    };
    let steps = modelled.windows(2 * PIECES_EACH_SIDE).map(step);
    let clear = steps.filter(|step| step.0 > STEP_OVER_SCATTER && step.1.abs() > LARGEST_STEP_DB);
    let Some((_, change_db, place)) = clear.filter(is_lasting).max_by(|a, b| a.0.total_cmp(&b.0))
    else {
        return Ok(());
    };
    let cause = format!(
        "The gain changes midway: it {} by about {:.1} dB, {:.1} s into the signal. A limiter or dynamic \
         bass in the loudspeaker does that, and so do a level control and a recorder's automatic gain.",
        if change_db > 0.0 { "rises" } else { "falls" },
        change_db.abs(),
        place * held_out.capture.frames() as f64 / held_out.capture.rate_hz
    );
    Err(Error::new(ErrorKind::Unsteady, cause).remedy(
        "If the loudspeaker limits, measure at a lower level. Otherwise hold every gain still, and record again.",
    ))
}

/// Those in which recording and prediction are alike, in the order in which they were recorded.
fn pieces(held_out: &HeldOut, predicted: &[f64]) -> Vec<Piece> {
    let (capture, frames) = (held_out.capture, held_out.piece_frames());
    let (predicted, silent) =
        (audible(predicted, capture.rate_hz), SILENT_SHARE * peak(&capture.input));
    let piece = |start: usize| {
        let [input, heard, predicted] =
            [&capture.input, &held_out.heard, &predicted].map(|x| &x[start..][..frames]);
        let shared: f64 = heard.iter().zip(predicted).map(|(a, b)| a * b).sum();
        let is_alike = shared > 0.7 * (energy(heard) * energy(predicted)).sqrt();
        (peak(input) > silent && is_alike).then(|| Piece {
            place: capture.place(start),
            input_db: db_from_power(energy(input)),
            gain_db: db_from_gain(shared / energy(predicted)),
        })
    };
    let mut pieces: Vec<_> =
        (0..=capture.frames() - frames).step_by(frames).filter_map(piece).collect();
    pieces.sort_by(|a, b| a.place.total_cmp(&b.place));
    pieces
}

/// The median, and the mean distance from it.
fn level_and_scatter(pieces: &[Piece]) -> (f64, f64) {
    let level_db = median(pieces.iter().map(|piece| piece.gain_db)).unwrap_or(0.0);
    let distance: f64 = pieces.iter().map(|piece| (piece.gain_db - level_db).abs()).sum();
    (level_db, distance / pieces.len() as f64)
}
