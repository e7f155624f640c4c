//! Loudspeakers that play at once, or one alone: finds their runs and cuts out the steady periods.

use super::average::{Heard, Periods};
use super::comb::{Comb, widened};
use crate::faults;
use crate::recording::Recording;
use crate::score::Run;
use crate::spectra::taper;
use crate::timing::locate::locate;
use crate::timing::turns::Turn;
use crate::timing::{Drift, LARGEST_DRIFT, Lags, Pattern};
use lineal_signal::delay::Copies;
use lineal_signal::fft::Fft;
use lineal_signal::{Error, Progress, Range, Result};

/// Periods are cut this much ahead of the strongest arrival, so that nothing which follows the run
/// gets into its last one. Loudspeakers that play at once can be further apart.
const MARGIN_SECONDS: [f64; 2] = [0.08, 0.3];
/// Of an averaged take, this many draws are enough to find it by.
const MOST_PATTERNS: usize = 8;
const SHORTEST_DISTANCE_SECONDS: f64 = 0.4;
const MOST_DRIFT_PAIRS: usize = 16;

#[derive(Debug)]
pub struct Ensemble {
    /// The delay at frame `anchor` of the stimulus, in recorded frames.
    lag: isize,
    anchor: usize,
    step: f64,
    pub margin: usize,
    /// From stretches of the recording against their repeats.
    pub drifts: Vec<Drift>,
    pub voices: Vec<Periods>,
}

fn leading(runs: &[Run]) -> &[Run] {
    &runs[..runs.len().min((MOST_PATTERNS / runs[0].voices.len()).max(2))]
}

/// What runs that follow each other on the same channels are found by.
pub fn turn(runs: &[Run]) -> Turn<'static> {
    let patterns = |run: &Run| -> Vec<Pattern> {
        let pattern = |period| Pattern::new(widened(period), run.period_starts().collect());
        run.voices.iter().map(|voice| pattern(&voice.1)).collect()
    };
    Turn { signals: leading(runs).iter().flat_map(patterns).collect(), chirps: None }
}

impl Ensemble {
    pub fn place(
        runs: &[Run],
        range: Range,
        recording: &Recording,
        lags: Option<Lags>,
        progress: &Progress,
    ) -> Result<Self> {
        let mut voices = Vec::new();
        for (_, period) in &runs[0].voices {
            let (rate_hz, heard) = (recording.rate_hz, Vec::new());
            let too_few = || Error::invalid(format!("The stimulus has too few tones in {range}."));
            let comb = Comb::of(period).ok_or_else(too_few)?;
            let range = comb.range(rate_hz).overlap(range).ok_or_else(too_few)?;
            voices.push(Periods { comb, rate_hz, range, lag: 0, heard });
        }
        let is_bounded = lags.is_some();
        let found = locate(&turn(runs).signals, range, recording, lags, progress)?;
        check_whole(runs, recording, found.lag).map_err(|cut_short| {
            let is_certain = found.is_clear || is_bounded;
            if is_certain { cut_short } else { faults::no_signal(&recording.samples) }
        })?;
        let margin = recording.frames_in(MARGIN_SECONDS[usize::from(voices.len() > 1)]);
        let margin = margin.min(runs[0].period_frames() / 4);
        let anchor = leading(runs).last().map_or(0, |last| (runs[0].start + last.end()) / 2);
        let drifts = repeat_drifts(runs, range, recording, found.lag - margin as isize, progress)?;
        Ok(Self { lag: found.lag, anchor, step: 1.0, margin, drifts, voices })
    }

    /// Where a period is cut, from its start in the stimulus, on the stimulus's clock.
    fn cut_lag(&self) -> isize {
        let anchor = self.anchor as f64;
        ((anchor + self.lag as f64) / self.step - anchor).round() as isize - self.margin as isize
    }

    pub fn as_recorded<'a>(&self, recording: &'a Recording, start: usize) -> &'a [f64] {
        let from = ((start as isize + self.cut_lag()) as f64 * self.step) as isize;
        recording.as_recorded(from, from + self.voices[0].comb.frames as isize)
    }

    /// Reads the steady periods that the recording holds and that have not been read yet.
    pub fn listen(
        &mut self,
        runs: &[Run],
        recording: &Recording,
        step: f64,
        progress: &Progress,
    ) -> Result<()> {
        self.step = step;
        let (lag, frames) = (self.cut_lag(), runs[0].period_frames());
        let recorded = 0..=(recording.end() as f64 / step) as isize - frames as isize;
        let (known, mut fft) = (self.voices[0].heard.len(), Fft::new(frames));
        let last_read = self.voices[0].heard.last().map(|period| period.start);
        for run in runs {
            let is_due = |&start: &usize| recorded.contains(&(start as isize + lag));
            let starts = run.period_starts().skip(run.settling_periods(recording.rate_hz));
            let mut played = Vec::new();
            for start in starts.filter(is_due).filter(|&start| Some(start) > last_read) {
                if played.is_empty() {
                    played.extend(run.voices.iter().map(|voice| fft.forward(&widened(&voice.1))));
                }
                let heard = recording.retimed(step, start as isize + lag, frames, progress)?;
                let spectrum = fft.forward(&heard);
                for (periods, played) in self.voices.iter_mut().zip(&played) {
                    let (played, recorded) =
                        (periods.comb.pick(played), periods.comb.pick(&spectrum));
                    periods.heard.push(Heard { start, played, recorded });
                    periods.lag = lag;
                }
                progress.check()?;
            }
        }
        if self.voices[0].heard.len() < 2 {
            return Err(faults::ends_early(recording.seconds(frames as isize)));
        }
        self.voices.iter().try_for_each(|periods| periods.check_steady(known, progress))
    }
}

/// A take of many draws may stop after a few. A single run may lose its end to the recorder's delay.
fn check_whole(runs: &[Run], recording: &Recording, lag: isize) -> Result<()> {
    let first = &runs[0];
    let spare = first.period_frames().max((first.end() - first.start) / 4) as isize;
    let early = runs[runs.len().min(3) - 1].end() as isize + lag - recording.end();
    let late = -(first.start as isize + lag);
    if early > spare {
        Err(faults::ends_early(recording.seconds(early)))
    } else if late > spare {
        Err(faults::starts_late(recording.seconds(late)))
    } else {
        Ok(())
    }
}

/// Compares stretches with their repeats. There are several for each period, so that a dropout or
/// a burst spoils only a minority.
fn repeat_drifts(
    runs: &[Run],
    range: Range,
    recording: &Recording,
    lag: isize,
    progress: &Progress,
) -> Result<Vec<Drift>> {
    let period = runs[0].period_frames();
    let periods = recording.frames_in(SHORTEST_DISTANCE_SECONDS).div_ceil(period);
    let distance = period * periods.min(runs[0].repeats / 2);
    let length = distance / 2;
    let starts: Vec<isize> = (runs.iter())
        .flat_map(|run| (run.start + length..=run.end() - distance - length).step_by(length))
        .map(|start| start as isize + lag)
        .filter(|&start| start >= 0 && start + (distance + length) as isize <= recording.end())
        .collect();
    let reach = ((LARGEST_DRIFT * distance as f64) as usize + 1).min(period / 2);
    let mut drifts = Vec::new();
    // An odd stride visits both halves of a period; a subwoofer may sound in only one of them.
    for &start in starts.iter().step_by((starts.len() / MOST_DRIFT_PAIRS) | 1) {
        progress.check()?;
        let [first, second] = [start, start + distance as isize].map(|from| {
            let mut stretch = recording.stretch(from, length);
            taper(&mut stretch, 0.15);
            stretch
        });
        let found = Copies::new(&first, &second, recording.rate_hz).lag(range, reach);
        drifts.extend(found.map(|late| Drift::over(distance as f64, late)));
    }
    Ok(drifts)
}
