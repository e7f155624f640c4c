//! Finds a take in which loudspeakers play in turn. They may all play the same sound, at any
//! levels and distances, so only the whole take tells whose turn is whose.

use super::LARGEST_DRIFT;
use super::envelope::{Envelope, Lags, Levelling, Pattern};
use super::locate::{Found, Scores, best_levelled};
use crate::recording::Recording;
use lineal_signal::{Progress, Range, Result, peak, peak_index};

/// How far apart two loudspeakers' arrivals may be.
const SPREAD_SECONDS: f64 = 0.8;
/// A chirp's arrival is found within this of its sweep's, drift aside.
const CHIRP_SLACK_SECONDS: f64 = 0.03;
/// Where silent turns leave a tie, a take that is all in the recording wins by this share, and
/// then one that lacks its end.
const WHOLE_BONUS: f64 = 0.01;
const EARLY_TURN_BONUS: f64 = 0.002;

/// What one loudspeaker plays, or several at once.
pub struct Turn<'a> {
    pub signals: Vec<Pattern<'a>>,
    pub chirps: Option<Pattern<'a>>,
}

impl Turn<'_> {
    fn patterns(&self) -> impl Iterator<Item = &Pattern<'_>> {
        self.signals.iter().chain(&self.chirps)
    }
}

/// The delays at which the other loudspeakers may arrive, given one's.
pub fn around(lag: isize, recording: &Recording) -> Lags {
    let spread = recording.frames_in(SPREAD_SECONDS) as isize;
    lag - spread..lag + spread
}

/// The arrival of the take's strongest loudspeaker.
pub fn locate(
    turns: &[Turn],
    range: Range,
    recording: &Recording,
    lags: Option<Lags>,
    progress: &Progress,
) -> Result<Found> {
    let played = Pattern::span(turns.iter().flat_map(Turn::patterns));
    let lags = lags.unwrap_or(-played.end..recording.end());
    best_levelled(|levelling| {
        let blank = Scores::blank(&lags, recording);
        let envelopes = envelopes(turns, range, recording, &blank.lags(), levelling, progress)?;
        let mut scores = Vec::new();
        for turn in turns {
            scores.push(score(turn, &envelopes, blank.clone(), recording, progress)?);
        }
        let whole = -played.start..recording.end() - played.end;
        let (turn, index) = strongest_arrival(&scores, &whole, recording);
        Ok(scores[turn].found(index))
    })
}

/// One for each different sound.
fn envelopes<'a>(
    turns: &'a [Turn],
    range: Range,
    recording: &Recording,
    lags: &Lags,
    levelling: Levelling,
    progress: &Progress,
) -> Result<Vec<(&'a [f64], Envelope)>> {
    let mut merged: Vec<Pattern> = Vec::new();
    let patterns = || turns.iter().flat_map(Turn::patterns);
    let mut sounds: Vec<&[f64]> = Vec::new();
    for pattern in patterns() {
        match sounds.iter().position(|&sound| sound == &pattern.samples[..]) {
            Some(known) => merged[known].starts.extend(&pattern.starts),
            None => {
                sounds.push(&pattern.samples);
                merged.push(Pattern::new(&pattern.samples[..], pattern.starts.clone()));
            }
        }
    }
    let envelope = |pattern| Envelope::new(pattern, range, recording, lags, levelling, progress);
    sounds
        .into_iter()
        .zip(&merged)
        .map(|(sound, pattern)| Ok((sound, envelope(pattern)?)))
        .collect()
}

/// A chirp counts for no more than its sweep, so that a loud neighbour cannot stand in for it.
fn score(
    turn: &Turn,
    envelopes: &[(&[f64], Envelope)],
    blank: Scores,
    recording: &Recording,
    progress: &Progress,
) -> Result<Scores> {
    let envelopes_of = |pattern: &Pattern| {
        envelopes.iter().find(|own| own.0 == &pattern.samples[..]).map(|own| &own.1)
    };
    let mut scores = blank.clone();
    for signal in &turn.signals {
        if let Some(envelope) = envelopes_of(signal) {
            scores.add(envelope, &signal.starts, progress)?;
        }
    }
    let Some((chirps, envelope)) = turn.chirps.as_ref().and_then(|c| Some((c, envelopes_of(c)?)))
    else {
        return Ok(scores);
    };
    let (signal_start, caps) = (Pattern::span(&turn.signals).start, scores.values.clone());
    for &start in &chirps.starts {
        let mut chirp = blank.clone();
        chirp.add(envelope, &[start], progress)?;
        let drifted = LARGEST_DRIFT * signal_start.abs_diff(start as isize) as f64;
        let reach = (recording.frames_in(CHIRP_SLACK_SECONDS) + drifted as usize) / blank.stride;
        for (index, (score, cap)) in scores.values.iter_mut().zip(&caps).enumerate() {
            *score += peak(&chirp.values[chirp.near(index, reach)]).min(*cap);
        }
    }
    Ok(scores)
}

/// The turn and the score's index. Each turn counts with its best arrival near the common delay.
fn strongest_arrival(scores: &[Scores], whole: &Lags, recording: &Recording) -> (usize, usize) {
    let grid = &scores[0];
    let half_spread = recording.frames_in(0.5 * SPREAD_SECONDS);
    let reach = half_spread / grid.stride;
    let whole = whole.start - half_spread as isize..whole.end + half_spread as isize;
    let bests =
        |index: usize| scores.iter().map(move |own| peak(&own.values[own.near(index, reach)]));
    let total = |index: usize| {
        let weight = |turn| 1.0 - EARLY_TURN_BONUS * turn as f64 / scores.len() as f64;
        let sum: f64 = bests(index).enumerate().map(|(turn, best)| weight(turn) * best).sum();
        if whole.contains(&grid.lag(index)) { sum * (1.0 + WHOLE_BONUS) } else { sum }
    };
    let centres: Vec<usize> = grid.wanted().step_by((reach / 16).max(1)).collect();
    let totals: Vec<f64> = centres.iter().map(|&index| total(index)).collect();
    let Some(&centre) = centres.get(peak_index(&totals)) else { return (0, grid.values.len()) };
    let turn = peak_index(&bests(centre).collect::<Vec<_>>());
    let near = grid.near(centre, reach);
    (turn, near.start + peak_index(&scores[turn].values[near]))
}
