//! Analyses a take in which each loudspeaker plays once: a sweep, or any other signal.

use crate::faults;
use crate::recording::Recording;
use crate::response::deconvolved::Deconvolved;
use crate::response::harmonics::harmonics;
use crate::score::{Outcomes, Solo};
use crate::spectra::wrapped;
use crate::sweep_checks::SweepCheck;
use crate::timing::locate::locate;
use crate::timing::turns::{self, Turn};
use crate::timing::{Drift, Lags, Pattern, chirps, track};
use lineal_profile::Measurement;
use lineal_signal::onset::first_above_noise;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Progress, Range, Result, peak};

/// The share of a foreign stimulus that a recorder may miss, as one that stops with the player does.
const SPARE_SHARE_OF_SWEEP: f64 = 0.02;
const SPARE_SHARE: f64 = 0.1;
/// More of noise or music than this adds cost and no certainty. A sweep is needed whole, as its
/// start may hold nothing that the loudspeaker plays.
const LONGEST_PATTERN: usize = 1 << 22;

/// A solo found whole and undamaged in the recording.
struct Placed {
    lag: isize,
    drift: Option<Drift>,
}

pub fn analyse(
    solos: &[Solo],
    range: Range,
    recording: &Recording,
    lags: Option<Lags>,
    progress: &Progress,
) -> Result<Outcomes> {
    progress.announce("Finding the stimulus");
    let lags = match solos.len() {
        1 => lags,
        _ => {
            let all: Vec<Turn> = solos.iter().map(turn).collect();
            Some(turns::around(
                turns::locate(&all, range, recording, lags, progress)?.lag,
                recording,
            ))
        }
    };
    let mut placed = Vec::new();
    for (index, solo) in solos.iter().enumerate() {
        placed.push(place(solo, range, recording, lags.clone(), progress));
        progress.part(0.0, 0.4).step(index, solos.len()).set(1.0)?;
    }
    let drifts: Vec<Drift> = placed.iter().flatten().filter_map(|placed| placed.drift).collect();
    let drift = Drift::pooled(&drifts);
    progress.announce("Deconvolving");
    let mut outcomes = Vec::new();
    for (index, (solo, placed)) in solos.iter().zip(placed).enumerate() {
        let measure = |own| measure(solo, range, recording, &Placed { drift, ..own }, progress);
        outcomes.push((solo.channel, placed.and_then(measure)));
        progress.part(0.4, 1.0).step(index, solos.len()).set(1.0)?;
    }
    Ok(outcomes)
}

/// What a solo is found by.
pub fn turn(solo: &Solo) -> Turn<'_> {
    let is_sweep = solo.rise_seconds.is_some();
    let frames = solo.samples.len().min(if is_sweep { usize::MAX } else { LONGEST_PATTERN });
    Turn {
        signals: vec![Pattern::new(&solo.samples[..frames], vec![solo.start])],
        chirps: solo.chirps.as_ref().map(|own| Pattern::new(&own.samples[..], own.starts.to_vec())),
    }
}

fn place(
    solo: &Solo,
    range: Range,
    recording: &Recording,
    lags: Option<Lags>,
    progress: &Progress,
) -> Result<Placed> {
    let found = locate(&turn(solo).signals, range, recording, lags.clone(), progress)?;
    if !found.is_clear {
        // Where the delay is bounded, the recording's length alone can show what went wrong.
        let missing = lags.map_or(0, |_| solo.end() as isize - recording.end());
        return Err(match missing {
            1.. => faults::ends_early(recording.seconds(missing)),
            _ => faults::no_signal(&recording.samples),
        });
    }
    let lag = found.lag;
    check_whole(solo, recording, lag)?;
    let (from, to) = (solo.start as isize + lag, solo.end() as isize + lag);
    faults::check_clipping(recording.as_recorded(from, to), &solo.samples)?;
    let tracked = match solo.rise_seconds {
        Some(_) => recording.check_blocks(from, to).map(|()| None)?,
        None => track::drift(solo, range, recording, lag, progress)?,
    };
    let Some(chirps) = &solo.chirps else { return Ok(Placed { lag, drift: tracked }) };
    let drift = chirps::drift(chirps, range, recording, lag, progress)?.or(tracked);
    Ok(Placed { lag, drift })
}

fn check_whole(solo: &Solo, recording: &Recording, lag: isize) -> Result<()> {
    let sounds = solo.sounds();
    let (first, last) = (sounds[0], sounds[sounds.len() - 1]);
    let late = -(first.0 as isize + lag);
    let early = (last.0 + last.1.len()) as isize + lag - recording.end();
    let spare_share = match (&solo.chirps, solo.rise_seconds) {
        (Some(_), _) => 0.0,
        (None, Some(_)) => SPARE_SHARE_OF_SWEEP,
        (None, None) => SPARE_SHARE,
    };
    // The lag is known only roughly.
    let spare = (spare_share * solo.samples.len() as f64).max(0.03 * recording.rate_hz) as isize;
    // Hum can match a sliver of the stimulus at either end of a recording with room for it all.
    let length = solo.samples.len() as isize;
    let start = solo.start as isize + lag;
    let heard = (start + length).min(recording.end()) - start.max(0);
    if heard < length / 10 && recording.end() > length {
        Err(faults::no_signal(&recording.samples))
    } else if early > spare {
        Err(faults::ends_early(recording.seconds(early)))
    } else if late > spare {
        Err(faults::starts_late(recording.seconds(late)))
    } else {
        Ok(())
    }
}

fn measure(
    solo: &Solo,
    range: Range,
    recording: &Recording,
    placed: &Placed,
    progress: &Progress,
) -> Result<Measurement> {
    let (rate_hz, step) = (recording.rate_hz, Drift::step(placed.drift));
    let clock = (step, solo.retimed_lag(placed.lag, step));
    let deconvolved = Deconvolved::new(solo, range, recording, clock, progress)?;
    let (skipped, mut raw) = deconvolved.raw(range, rate_hz);
    raw.is_swept = solo.rise_seconds.is_some();
    let own_chirps = solo.chirps.as_ref().filter(|chirps| chirps.are_own && raw.is_swept);
    if let Some(chirps) = own_chirps.filter(|chirps| chirps.cover(range)) {
        let first = skipped as isize - deconvolved.lead as isize;
        let frames = chirps::recorded_after(chirps, recording, clock) - first;
        let lags = (first, (frames.max(0) as usize).min(raw.samples.len()));
        raw.chirp = Some(chirps::response(chirps, 1, range, recording, clock, lags, progress)?);
    }
    let mut measurement = raw.measurement(recording, progress)?;
    measurement.level_dbfs = Some(db_from_gain(peak(&solo.samples)));
    measurement.drift_ppm = placed.drift.map(|_| 1e6 * (step - 1.0));
    if let Some(chirps) = own_chirps {
        let (first, frames) = chirps::compared_lags(recording);
        let sweep = wrapped(&deconvolved.circular, deconvolved.lead as isize + first, frames);
        let check = SweepCheck { solo, chirps, range, recording, clock, measurement: &measurement };
        check.run(sweep, progress)?;
    }
    let Some(rise_seconds) = solo.rise_seconds else { return Ok(measurement) };
    progress.check()?;
    let onset = (skipped + first_above_noise(&raw.samples)) as isize;
    measurement.harmonics = harmonics(&deconvolved.circular, onset, rise_seconds, range, rate_hz);
    Ok(measurement)
}
