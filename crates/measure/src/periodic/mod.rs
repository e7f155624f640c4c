//! Analyses a take of repeating periods: multitones and MLS, fixed or drawn afresh, from
//! loudspeakers in turn or all at once.

mod average;
pub mod comb;
mod ensemble;

use crate::faults;
use crate::recording::Recording;
use crate::score::{Outcomes, Run};
use crate::timing::{Drift, Lags, turns};
use average::Periods;
use ensemble::Ensemble;
pub use ensemble::turn;
use lineal_profile::Measurement;
use lineal_signal::units::db_from_gain;
use lineal_signal::{ErrorKind, Progress, Range, Result, peak};

/// Fewer averages say too little about their own scatter to stop on.
const FEWEST_AVERAGES: usize = 4;
/// So many averages with nothing of the stimulus in them end a take.
const HOPELESS_AVERAGES: usize = 8;

pub fn analyse(
    runs: &[Run],
    range: Range,
    recording: &Recording,
    lags: Option<Lags>,
    progress: &Progress,
) -> Result<Outcomes> {
    progress.announce("Finding the stimulus");
    let turns: Vec<&[Run]> = Run::turns(runs).collect();
    let lags = match lags {
        None if turns.len() > 1 => {
            let all: Vec<_> = turns.iter().map(|runs| turn(runs)).collect();
            Some(turns::around(
                turns::locate(&all, range, recording, None, progress)?.lag,
                recording,
            ))
        }
        known => known,
    };
    let mut placed: Vec<Result<Ensemble>> = (turns.iter())
        .map(|runs| Ensemble::place(runs, range, recording, lags.clone(), progress))
        .collect();
    let drifts: Vec<Drift> = placed.iter().flatten().flat_map(|e| e.drifts.clone()).collect();
    let rough = Drift::agreed(&drifts);
    progress.set(0.4)?;
    progress.announce("Averaging");
    for (ensemble, runs) in placed.iter_mut().zip(&turns) {
        let listen = |e: &mut Ensemble| e.listen(runs, recording, Drift::step(rough), progress);
        if let Ok(Err(error)) = ensemble.as_mut().map(listen) {
            *ensemble = Err(error);
        }
    }
    let rest = settle(placed.iter_mut().flatten().flat_map(|e| &mut e.voices).collect());
    let drift_ppm = rough.map(|_| 1e6 * (Drift::step(rough) * (1.0 + rest) - 1.0));
    progress.set(0.7)?;
    let mut outcomes = Vec::new();
    for (ensemble, runs) in placed.iter().zip(turns) {
        for (voice, (channel, _)) in runs[0].voices.iter().enumerate() {
            let measure = |ensemble| measure(ensemble, voice, runs, recording, progress);
            let outcome = ensemble.as_ref().map_err(Clone::clone).and_then(measure);
            outcomes.push((*channel, outcome.map(|found| Measurement { drift_ppm, ..found })));
            progress.check()?;
        }
    }
    Ok(outcomes)
}

/// Takes out, and returns, the drift that shows only over the whole take.
fn settle(mut voices: Vec<&mut Periods>) -> f64 {
    let drifts: Vec<Drift> = voices.iter().filter_map(|periods| periods.drift()).collect();
    let rest = Drift::step(Drift::pooled(&drifts)) - 1.0;
    voices.iter_mut().for_each(|periods| periods.retime(rest));
    rest
}

fn measure(
    ensemble: &Ensemble,
    voice: usize,
    runs: &[Run],
    recording: &Recording,
    progress: &Progress,
) -> Result<Measurement> {
    let estimate = ensemble.voices[voice].estimate();
    let played = comb::widened(&runs[0].voices[voice].1);
    // A burst that clipped has been left out, and does not count.
    for period in &estimate.kept {
        progress.check()?;
        faults::check_clipping(ensemble.as_recorded(recording, period.start), &played)?;
    }
    let found = estimate.raw(ensemble.margin).measurement(recording, progress)?;
    let peaks = runs.iter().map(|run| peak(&comb::widened(&run.voices[voice].1)));
    let level_dbfs = Some(db_from_gain(peaks.fold(0.0, f64::max)));
    Ok(Measurement { level_dbfs, averaging: Some(estimate.averaging()), ..found })
}

/// Follows an averaged take as it is recorded, reading each period once.
#[derive(Debug, Default)]
pub struct Watch {
    ensemble: Option<Ensemble>,
    /// The recording's length and last sample when it was last looked at, to tell a new take by.
    seen: (usize, f64),
    is_enough: bool,
}

impl Watch {
    /// Whether every loudspeaker is known to within `precision_db`, or more averages cannot help.
    pub fn is_enough(
        &mut self,
        runs: &[Run],
        range: Range,
        recording: &Recording,
        lags: Lags,
        precision_db: f64,
    ) -> bool {
        let samples = &recording.samples;
        if self.seen.0 > 0 && samples.get(self.seen.0 - 1) != Some(&self.seen.1) {
            *self = Self::default();
        }
        let run_frames = runs[0].end() - runs[0].start;
        let first_look = FEWEST_AVERAGES * run_frames + lags.end as usize;
        if !self.is_enough && samples.len() >= first_look.max(self.seen.0 + run_frames / 2) {
            self.seen = (samples.len(), samples[samples.len() - 1]);
            let verdict = self.look(runs, range, recording, lags, precision_db);
            self.is_enough = verdict.unwrap_or_else(|error| error.kind != ErrorKind::CutShort);
        }
        self.is_enough
    }

    fn look(
        &mut self,
        runs: &[Run],
        range: Range,
        recording: &Recording,
        lags: Lags,
        precision_db: f64,
    ) -> Result<bool> {
        let progress = &Progress::default();
        let ensemble = match &mut self.ensemble {
            Some(ensemble) => ensemble,
            none => none.insert(Ensemble::place(runs, range, recording, Some(lags), progress)?),
        };
        ensemble.listen(runs, recording, Drift::step(Drift::agreed(&ensemble.drifts)), progress)?;
        let mut voices = ensemble.voices.clone();
        settle(voices.iter_mut().collect());
        Ok(voices.iter().all(|periods| {
            let estimate = periods.estimate();
            match estimate.precision_db() {
                Some(db) => db <= precision_db && estimate.kept.len() >= FEWEST_AVERAGES,
                None => periods.heard.len() >= HOPELESS_AVERAGES,
            }
        }))
    }
}
