//! From a score and its recording to measurements, whichever kind of stimulus it is.

use crate::recording::Recording;
use crate::score::{Outcomes, Parts, Run, Score};
use crate::timing::Lags;
use crate::timing::turns::{self, Turn};
use crate::{periodic, solo};
use lineal_signal::{ErrorKind, Progress, Result};

/// More playings than this in one recording are not looked for.
const MOST_PLAYINGS: usize = 32;
/// A player may leave out the silence at a file's ends, and a delay is known only roughly.
const LEAST_SHARE_APART: f64 = 0.95;

/// One time that the stimulus was played.
#[derive(Debug)]
pub struct Playing {
    /// To about 20 ms.
    pub delay_seconds: f64,
    pub outcomes: Outcomes,
}

pub fn analyse(
    score: &Score,
    recording: &Recording,
    lags: Option<Lags>,
    progress: &Progress,
) -> Result<Outcomes> {
    let range = recording.carried(score.range)?;
    match &score.parts {
        Parts::Solos(solos) => solo::analyse(solos, range, recording, lags, progress),
        Parts::Runs(runs) => periodic::analyse(runs, range, recording, lags, progress),
    }
}

/// Every time that the recording holds the stimulus, in order; one at least, which may have failed.
pub fn playings(score: &Score, recording: &Recording, progress: &Progress) -> Result<Vec<Playing>> {
    let lags = clear_lags(score, recording, progress)?;
    let mut playings = Vec::new();
    for (index, &lag) in lags.iter().enumerate().filter(|_| lags.len() > 1) {
        let near = Some(turns::around(lag, recording));
        let outcomes = analyse(score, recording, near, &progress.step(index, lags.len()))?;
        let is_absent = |kind| matches!(kind, ErrorKind::NoSignal | ErrorKind::Noisy);
        if !outcomes.iter().all(|(_, found)| found.as_ref().is_err_and(|why| is_absent(why.kind))) {
            playings.push(Playing { delay_seconds: recording.seconds(lag), outcomes });
        }
    }
    if playings.is_empty() {
        let delay_seconds = recording.seconds(lags.first().copied().unwrap_or(0));
        playings
            .push(Playing { delay_seconds, outcomes: analyse(score, recording, None, progress)? });
    }
    Ok(playings)
}

/// The delays at which the whole stimulus stands out, if the recording has room for it twice.
fn clear_lags(score: &Score, recording: &Recording, progress: &Progress) -> Result<Vec<isize>> {
    let played = score.span();
    let apart = (LEAST_SHARE_APART * played.len() as f64) as isize;
    if recording.end() < 2 * apart {
        return Ok(Vec::new());
    }
    progress.announce("Finding the stimulus");
    let all: Vec<Turn> = match &score.parts {
        Parts::Solos(solos) => solos.iter().map(solo::turn).collect(),
        Parts::Runs(runs) => Run::turns(runs).map(periodic::turn).collect(),
    };
    let (range, first) = (recording.carried(score.range)?, played.start as isize);
    let (mut unsearched, mut found) = (Vec::new(), Vec::new());
    unsearched.push(apart - played.end as isize..recording.end() - first - apart);
    while let Some(lags) = unsearched.pop().filter(|_| found.len() < MOST_PLAYINGS) {
        let arrival = turns::locate(&all, range, recording, Some(lags.clone()), progress)?;
        if arrival.is_certain() {
            found.push(arrival.lag);
            let sides = [lags.start..arrival.lag - apart, arrival.lag + apart..lags.end];
            unsearched.extend(sides.into_iter().filter(|side| !side.is_empty()));
        }
    }
    found.sort_unstable();
    Ok(found)
}
