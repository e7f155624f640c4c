//! Follows the delay through any signal that returns to the same frequencies, such as noise or
//! music: each piece gives a rough response, and two such responses differ only by a delay.

use super::{Drift, LARGEST_DRIFT};
use crate::faults;
use crate::recording::Recording;
use crate::response::inverse::Inverse;
use crate::score::Solo;
use crate::spectra::{smoothed, taper};
use lineal_signal::delay::{Copies, Lag};
use lineal_signal::units::{gain_from_db, ms_from_frames};
use lineal_signal::{Progress, Range, Result, energy};

const PIECE_SECONDS: f64 = 0.6;
const FEWEST_PIECES: usize = 6;
const MOST_PIECES: usize = 32;
const BEFORE_SECONDS: f64 = 0.11;
const AFTER_SECONDS: f64 = 0.14;

struct Piece {
    start: usize,
    /// The stimulus's amplitude in each third of an octave, of length one.
    spectrum: Vec<f64>,
    response: Vec<f64>,
}

struct Track {
    pieces: Vec<Piece>,
    range: Range,
    rate_hz: f64,
}

impl Track {
    /// `lag` is the delay at the solo's middle, in recorded frames.
    fn new(
        solo: &Solo,
        range: Range,
        recording: &Recording,
        (step, lag): (f64, isize),
        progress: &Progress,
    ) -> Result<Self> {
        let (rate_hz, total) = (recording.rate_hz, solo.samples.len());
        let length = recording.frames_in(PIECE_SECONDS).min(total / FEWEST_PIECES).max(1);
        let before = recording.frames_in(BEFORE_SECONDS).min(length / 3);
        let frames = before + recording.frames_in(AFTER_SECONDS).min(length / 2);
        let first = solo.start as isize + solo.retimed_lag(lag, step) - before as isize;
        let (grid_hz, mut pieces) = (range.log_grid(3.0), Vec::new());
        for start in (0..=total - length).step_by(length.max(total / MOST_PIECES)) {
            let mut played = solo.samples[start..start + length].to_vec();
            if frames < 32 || energy(&played) == 0.0 {
                continue;
            }
            taper(&mut played, 0.25);
            let level = smoothed(&played, rate_hz, &grid_hz, 1.0 / 3.0);
            let mut spectrum: Vec<f64> =
                level.points().map(|(hz, db)| gain_from_db(db) * hz.sqrt()).collect();
            let size = energy(&spectrum).sqrt();
            spectrum.iter_mut().for_each(|amplitude| *amplitude /= size);
            let heard =
                recording.retimed(step, first + start as isize, length + frames, progress)?;
            let mut response = Inverse::rough(&played, heard.len(), range, rate_hz).apply(&heard);
            response.truncate(frames);
            taper(&mut response, 0.1);
            pieces.push(Piece { start, spectrum, response });
            progress.check()?;
        }
        Ok(Self { pieces, range, rate_hz })
    }

    fn between(&self, earlier: usize, later: usize) -> Option<(f64, Lag)> {
        let (a, b) = (self.pieces.get(earlier)?, self.pieces.get(later)?);
        let likeness: f64 = a.spectrum.iter().zip(&b.spectrum).map(|(a, b)| a * b).sum();
        if likeness < 0.5 {
            return None;
        }
        let mut comparison = Copies::new(&a.response, &b.response, self.rate_hz);
        Some(((b.start - a.start) as f64, comparison.lag(self.range, a.response.len())?))
    }

    /// Each piece against the nearest that can be compared, `apart` or more before it.
    fn links(&self, apart: usize, progress: &Progress) -> Result<Vec<([usize; 2], f64, Lag)>> {
        let mut links = Vec::new();
        for later in apart..self.pieces.len() {
            progress.check()?;
            links.extend((0..=later - apart).rev().take(8).find_map(|earlier| {
                let (distance, lag) = self.between(earlier, later)?;
                Some(([earlier, later], distance, lag))
            }));
        }
        Ok(links)
    }

    fn drift(&self, apart: usize, progress: &Progress) -> Result<Option<Drift>> {
        let links = self.links(apart.max(1), progress)?;
        let drifts: Vec<_> = links.iter().map(|link| Drift::over(link.1, link.2)).collect();
        Ok(Drift::agreed(&drifts).filter(|d| drifts.len() >= 2 && d.ratio.abs() < LARGEST_DRIFT))
    }

    /// Refuses a jump that the pieces further out on both sides confirm.
    fn check_steady(&self, progress: &Progress) -> Result<()> {
        for ([earlier, later], _, lag) in self.links(1, progress)? {
            let wider = [earlier.saturating_sub(1), (later + 1).min(self.pieces.len() - 1)];
            let ms = ms_from_frames(lag.frames.abs(), self.rate_hz);
            let confirms = |(_, wide): (f64, Lag)| (wide.frames / lag.frames - 1.0).abs() < 0.1;
            if lag.is_jump(self.rate_hz)
                && ms > 0.1
                && self.between(wider[0], wider[1]).is_some_and(confirms)
            {
                let seconds = self.pieces[later].start as f64 / self.rate_hz;
                return Err(faults::dropout(format_args!(
                    "the delay jumps by {ms:.2} ms about {seconds:.1} s into the signal"
                )));
            }
        }
        Ok(())
    }
}

/// The drift, where the signal shows it. Refuses a recording whose delay jumps.
pub fn drift(
    solo: &Solo,
    range: Range,
    recording: &Recording,
    lag: isize,
    progress: &Progress,
) -> Result<Option<Drift>> {
    let track_at = |step| Track::new(solo, range, recording, (step, lag), progress);
    let mut track = track_at(1.0)?;
    let Some(rough) = track.drift(1, progress)? else { return Ok(None) };
    let step = Drift::step(Some(rough));
    if step != 1.0 {
        track = track_at(step)?;
    }
    track.check_steady(progress)?;
    let rest = track.drift(track.pieces.len() / 2, progress)?;
    Ok(Some(rest.map_or(rough, |rest| Drift { ratio: step * (1.0 + rest.ratio) - 1.0, ..rest })))
}
