//! Finds the frequencies at which a loudspeaker plays, and where its roll-offs begin.

use crate::mean;
use lineal_profile::{Impulse, Measurement};
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_power, power_from_db};
use lineal_signal::{Curve, Error, ErrorKind, Range, Result, energy, peak_index, window};
use std::sync::Arc;

const POINTS_PER_OCTAVE: usize = 12;
const SMOOTHING_OCTAVES: f64 = 1.0 / 3.0;
/// Above this share of its rate, an impulse response shows only its converter's filter.
const HIGHEST_SHARE_OF_RATE: f64 = 0.46;
pub(crate) const FEWEST_OCTAVES: f64 = 1.0 / 3.0;
/// What lies further below the highest level takes no part in the typical one.
const TYPICAL_WITHIN_DB: f64 = 20.0;
/// So far below its typical level, a loudspeaker has stopped playing.
const SILENT_BELOW_DB: f64 = 10.0;
const LEAST_SIGNAL_TO_NOISE_DB: f64 = 6.0;
/// A tail may hold decay as well as noise, so it rules out only what is all but level with it.
const TAIL_DISCOUNT_DB: f64 = 4.0;
/// The most that one point says for or against a stretch, so that width decides and not depth.
const MOST_EVIDENCE_DB: f64 = 3.0;
/// A roll-off lasts while the next octave inwards is on average this much higher.
const ROLL_OFF_RISE_DB: f64 = 1.5;
/// The usable range ends this far down the roll-off.
const EDGE_DB: f64 = 4.0;
/// A shorter impulse response has no tail that could be told from its decay.
const SHORTEST_TAIL_SECONDS: f64 = 0.08;

pub(crate) struct Usable {
    pub usable: Range,
    pub passband: Range,
    /// The highest frequency that was measured clear of the noise.
    pub clear_to_hz: f64,
}

/// The audible frequencies that every position holds.
pub(crate) fn covered(measurements: &[Arc<Measurement>], rate_hz: f64) -> Result<Range> {
    let below_nyquist = |rate_hz: f64| Range::new(0.0, HIGHEST_SHARE_OF_RATE * rate_hz);
    let mut covered = Range::AUDIBLE;
    for taken in measurements {
        let own_rate_hz = taken.impulse.as_ref().map_or(rate_hz, |impulse| impulse.rate_hz);
        let limits = [taken.response.range(), below_nyquist(own_rate_hz)];
        covered = (limits.into_iter().chain(taken.range).try_fold(covered, Range::overlap))
            .filter(|range| range.octaves() >= FEWEST_OCTAVES)
            .ok_or_else(|| {
                Error::invalid(format!("It covers less than a third of an octave of {covered}."))
                    .remedy("Measure every position over the loudspeaker's whole range.")
                    .about(&taken.name)
            })?;
    }
    Ok(covered)
}

pub(crate) fn find(
    average: &Curve,
    measurements: &[Arc<Measurement>],
    covered: Range,
) -> Result<Usable> {
    let grid_hz = covered.log_grid(POINTS_PER_OCTAVE as f64);
    let smoothed = average.smoothed(&grid_hz, |_| SMOOTHING_OCTAVES);
    let typical_db = typical_db(&smoothed);
    let levels_db: Vec<f64> = smoothed.levels_db().iter().map(|db| db - typical_db).collect();
    let ratios_db = signal_to_noise_db(measurements, &grid_hz);
    let evidence = levels_db.iter().zip(&ratios_db).map(|(level_db, clear_db)| {
        let margin_db = (level_db + SILENT_BELOW_DB).min(clear_db - LEAST_SIGNAL_TO_NOISE_DB);
        margin_db.clamp(-MOST_EVIDENCE_DB, MOST_EVIDENCE_DB)
    });
    let playing = best_stretch(evidence);
    let clear = ratios_db[playing.end..].iter().take_while(|&&db| db >= LEAST_SIGNAL_TO_NOISE_DB);
    let clear_to_hz = grid_hz[(playing.end + clear.count()).saturating_sub(1)];
    let (grid_hz, levels_db) = (&grid_hz[playing.clone()], &levels_db[playing]);
    if (grid_hz.len() as f64) < FEWEST_OCTAVES * POINTS_PER_OCTAVE as f64 + 1.0 {
        let cause = "No third of an octave of the response stands clear of the noise.";
        return Err(Error::new(ErrorKind::Noisy, cause)
            .remedy("Measure again, louder or in a quieter room."));
    }
    let (low_edge, low_knee) = roll_off(levels_db);
    let (high_edge, high_knee) = roll_off(&levels_db.iter().rev().copied().collect::<Vec<_>>());
    let range =
        |low: usize, high: usize| Range::new(grid_hz[low], grid_hz[grid_hz.len() - 1 - high]);
    Ok(Usable {
        usable: range(low_edge, high_edge),
        passband: range(low_knee, high_knee),
        clear_to_hz,
    })
}

/// The median of what is not far below the highest level.
fn typical_db(smoothed: &Curve) -> f64 {
    let highest_db = smoothed.smoothed(smoothed.frequencies_hz(), |_| 1.0).highest_db();
    median(smoothed.levels_db().iter().copied().filter(|&db| db >= highest_db - TYPICAL_WITHIN_DB))
        .unwrap_or(highest_db)
}

/// The run with the highest sum. It bridges a null, but does not reach out for a lone hum.
fn best_stretch(evidence: impl Iterator<Item = f64>) -> std::ops::Range<usize> {
    let (mut best, mut best_sum) = (0..0, 0.0);
    let (mut start, mut sum) = (0, 0.0);
    for (index, value) in evidence.enumerate() {
        sum += value;
        if sum <= 0.0 {
            (start, sum) = (index + 1, 0.0);
        } else if sum > best_sum {
            (best, best_sum) = (start..index + 1, sum);
        }
    }
    best
}

/// For levels from the outer end inwards, the indices of the usable range's edge and of the knee.
fn roll_off(levels_db: &[f64]) -> (usize, usize) {
    let furthest = (levels_db.len() / 3).min(2 * POINTS_PER_OCTAVE);
    let has_levelled = |&index: &usize| {
        let inwards_db = mean(levels_db[index + 1..].iter().take(POINTS_PER_OCTAVE).copied());
        levels_db[index] >= 0.0 || inwards_db - levels_db[index] < ROLL_OFF_RISE_DB
    };
    let knee = (0..furthest).find(has_levelled).unwrap_or(furthest);
    let edge_db = levels_db[knee].min(0.0) - EDGE_DB;
    ((0..knee).find(|&index| levels_db[index] >= edge_db).unwrap_or(knee), knee)
}

/// From the mean share of noise in the positions' power.
fn signal_to_noise_db(measurements: &[Arc<Measurement>], grid_hz: &[f64]) -> Vec<f64> {
    let mut shares = vec![0.0; grid_hz.len()];
    for taken in measurements {
        let known =
            taken.noise.as_ref().map(|noise| noise.smoothed(grid_hz, |_| SMOOTHING_OCTAVES));
        let Some(noise) = known.or_else(|| noise_in_tail(taken.impulse.as_ref()?, grid_hz)) else {
            continue;
        };
        let response = taken.response.smoothed(grid_hz, |_| SMOOTHING_OCTAVES);
        for ((share, noise_db), db) in
            shares.iter_mut().zip(noise.levels_db()).zip(response.levels_db())
        {
            *share += power_from_db(noise_db - db).min(1.0) / measurements.len() as f64;
        }
    }
    shares.into_iter().map(|share| -db_from_power(share)).collect()
}

/// What the whole response would hold if it were all like the last quarter after its peak.
fn noise_in_tail(impulse: &Impulse, grid_hz: &[f64]) -> Option<Curve> {
    let samples = &impulse.samples;
    let frames = (samples.len() - peak_index(samples)) / 4;
    if (frames as f64) < SHORTEST_TAIL_SECONDS * impulse.rate_hz {
        return None;
    }
    let hann = window::hann(frames);
    let tail: Vec<f64> =
        samples[samples.len() - frames..].iter().zip(&hann).map(|(x, gain)| x * gain).collect();
    let scale_db = db_from_power(samples.len() as f64 / energy(&hann));
    let noise = Curve::of_impulse(&tail, impulse.rate_hz, grid_hz, |_| SMOOTHING_OCTAVES);
    Some(noise.map(|_, db| db + scale_db - TAIL_DISCOUNT_DB))
}
