//! Places cuts on a loop's envelope: the most gain before feedback for the least change of tone.

use super::{POINTS_PER_OCTAVE, TONE};
use lineal_profile::settings::live::SPEECH;
use lineal_profile::settings::tune::BandLimits;
use lineal_signal::optimise::{Stop, lbfgs};
use lineal_signal::{Band, Curve, Progress, Range, Result, band};
use std::f64::consts::{LN_10, PI};

const DB_PER_NEPER: f64 = 10.0 / LN_10;
/// The highest of a room's many peaks is likely to lie anywhere that the envelope is within about
/// this much of its top.
const SOFTNESS_DB: f64 = 0.4;
/// In dB of gain before feedback, for each square dB of change in tone.
const TONE_COST: f64 = 0.025;
/// Beyond so many dB RMS, the cost rises steeply.
const MOST_TONE_DB: f64 = 2.6;
const DEPTH_COST: f64 = 0.003;
/// For each square dB at each point that is cut too deep, or stands above a top that must be kept.
const EXCESS_COST: f64 = 0.3;
/// A cut that wins less than this is left out.
const LEAST_GAIN_DB: f64 = 0.02;
/// While cuts are added none may vanish: one often helps only once another top is cut too.
const STARTING_DEPTH_DB: f64 = 1.5;
const STARTING_Q: f64 = 4.0;
const STOP: Stop = Stop { max_steps: 60, relative_gain: 1e-6 };
/// Keeps the cost positive, as `STOP` takes a share of it.
const COST_OFFSET_DB: f64 = 30.0;

#[derive(Clone)]
pub(super) struct Problem {
    grid_hz: Vec<f64>,
    /// The bilinear transform's frequencies.
    tangents: Vec<f64>,
    /// Through what plays, with its top at 0 dB.
    envelope_db: Vec<f64>,
    played_db: Vec<f64>,
    /// The most that the envelope may be over the loudness of speech.
    highest_db: f64,
    rate_hz: f64,
    count: usize,
    /// Of the logarithm of a cut's frequency, of its depth in dB and of the logarithm of its Q.
    bounds: [(f64, f64); 3],
}

impl Problem {
    /// The gain limit holds for all cuts together. `kept_top_db` is held whatever the tone costs.
    pub fn new(
        loop_gain: &Curve,
        played: &Curve,
        limits: BandLimits,
        kept_top_db: Option<f64>,
        rate_hz: f64,
    ) -> Self {
        let mut grid_hz = played.frequencies_hz().to_vec();
        grid_hz.retain(|&hz| hz < 0.45 * rate_hz);
        let envelope = Curve::from_fn(&grid_hz, |hz| loop_gain.at(hz) + played.at(hz));
        let (Range { low_hz, high_hz }, top_db) = (envelope.range(), envelope.highest_db());
        Self {
            tangents: grid_hz.iter().map(|hz| (PI * hz / rate_hz).tan()).collect(),
            envelope_db: envelope.levels_db().iter().map(|db| db - top_db).collect(),
            played_db: played.levels_db()[..grid_hz.len()].to_vec(),
            highest_db: kept_top_db.map_or(f64::INFINITY, |db| db - top_db),
            bounds: [
                (low_hz.ln(), high_hz.ln()),
                (0.0, limits.max_gain_db),
                (limits.min_q.ln(), limits.max_q.ln()),
            ],
            count: limits.count,
            grid_hz,
            rate_hz,
        }
    }

    /// Adds one cut at a time where the envelope is highest, and moves them all.
    pub fn solve(&self, progress: &Progress) -> Result<Vec<Band>> {
        let (count, most_depth_db) = (self.count, self.bounds[1].1);
        let (mut growing, mut parameters) = (self.clone(), Vec::new());
        growing.bounds[1].0 = STARTING_DEPTH_DB.min(0.5 * most_depth_db);
        for cut in 0..count {
            let cuts_db = growing.levels_db(&parameters).0;
            let left_db = |point: usize| self.envelope_db[point] + cuts_db[point];
            let can_deepen = |&point: &usize| cuts_db[point] > -0.8 * most_depth_db;
            let top = (0..cuts_db.len())
                .filter(can_deepen)
                .max_by(|&a, &b| left_db(a).total_cmp(&left_db(b)));
            let values = [self.grid_hz[top.unwrap_or(0)].ln(), STARTING_DEPTH_DB, STARTING_Q.ln()];
            parameters.extend([0, 1, 2].map(|n| unbounded(values[n], growing.bounds[n])));
            parameters = growing.descend(parameters, &progress.step(cut, count + 1))?;
        }
        for depth in parameters.iter_mut().skip(1).step_by(3) {
            *depth = unbounded(bounded(*depth, growing.bounds[1]).0, self.bounds[1]);
        }
        let progress = &progress.step(count, count + 1);
        let parameters = self.pruned(self.merged(self.descend(parameters, progress)?, progress)?);
        let band = |cut: &[f64]| {
            let [log_hz, depth_db, log_q] = [0, 1, 2].map(|n| bounded(cut[n], self.bounds[n]).0);
            let rounded = |value: f64, steps: f64| (value * steps).round() / steps;
            Band::peak(
                rounded(log_hz.exp(), 10.0),
                -rounded(depth_db, 10.0),
                rounded(log_q.exp(), 100.0),
            )
        };
        let mut bands: Vec<Band> = parameters.chunks(3).map(band).collect();
        self.keep_depth_limit(&mut bands);
        bands.retain(|band| band.gain_db < 0.0);
        bands.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
        Ok(bands)
    }

    /// The cost only leans on the limit. This raises the cut that counts most at the deepest point.
    fn keep_depth_limit(&self, bands: &mut [Band]) {
        let centres_hz = bands.iter().map(|band| band.frequency_hz);
        let grid_hz: Vec<f64> = centres_hz.chain(self.grid_hz.iter().copied()).collect();
        loop {
            let levels = band::levels_db(bands, &grid_hz, self.rate_hz).into_iter().zip(&grid_hz);
            let deepest = levels.min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, &hz)) = deepest.filter(|it| it.0 < -self.bounds[1].1 - 1e-6) else {
                return;
            };
            let db = |band: &Band| band::levels_db(&[*band], &[hz], self.rate_hz)[0];
            let Some(cut) = bands.iter_mut().min_by(|a, b| db(a).total_cmp(&db(b))) else { return };
            cut.gain_db = (10.0 * cut.gain_db + 1.0).round() / 10.0;
        }
    }

    /// Makes one cut of two that lie within each other, where that does as well.
    fn merged(&self, mut parameters: Vec<f64>, progress: &Progress) -> Result<Vec<f64>> {
        let cost = |parameters: &[f64]| self.cost(parameters, &mut []);
        for later in (3..parameters.len()).step_by(3).rev() {
            let values =
                |cut: usize| [0, 1, 2].map(|n| bounded(parameters[cut + n], self.bounds[n]).0);
            let b = values(later);
            let distance = |cut: usize| (values(cut)[0] - b[0]).abs();
            let nearest =
                (0..later).step_by(3).min_by(|&x, &y| distance(x).total_cmp(&distance(y)));
            let (earlier, a) = (nearest.unwrap_or(0), values(nearest.unwrap_or(0)));
            if distance(earlier) > 0.5 / a[2].min(b[2]).exp() {
                continue;
            }
            let mean = |n: usize| (a[1] * a[n] + b[1] * b[n]) / (a[1] + b[1]).max(1e-9);
            let mut fewer = [&parameters[..later], &parameters[later + 3..]].concat();
            for (n, value) in [mean(0), a[1] + b[1], mean(2)].into_iter().enumerate() {
                fewer[earlier + n] = unbounded(value, self.bounds[n]);
            }
            let fewer = self.descend(fewer, &progress.part(1.0, 1.0))?;
            if cost(&fewer) < cost(&parameters) + LEAST_GAIN_DB {
                parameters = fewer;
            }
        }
        Ok(parameters)
    }

    fn descend(&self, start: Vec<f64>, progress: &Progress) -> Result<Vec<f64>> {
        if start.is_empty() {
            return Ok(start);
        }
        Ok(lbfgs(|at, gradient| self.cost(at, gradient), start, STOP, progress)?.parameters)
    }

    fn pruned(&self, mut parameters: Vec<f64>) -> Vec<f64> {
        let cost = |parameters: &[f64]| self.cost(parameters, &mut []);
        for cut in (0..parameters.len()).step_by(3).rev() {
            let without = [&parameters[..cut], &parameters[cut + 3..]].concat();
            if cost(&without) < cost(&parameters) + LEAST_GAIN_DB {
                parameters = without;
            }
        }
        if cost(&parameters) < cost(&[]) { parameters } else { Vec::new() }
    }

    /// The cuts' level at each point, and for each cut its slopes there by its three parameters.
    ///
    /// With x = t / t0 - t0 / t, a cookbook peak's power is (x² + (A / Q)²) / (x² + 1 / (A Q)²).
    fn levels_db(&self, parameters: &[f64]) -> (Vec<f64>, Vec<Vec<[f64; 3]>>) {
        let mut powers = vec![1.0; self.grid_hz.len()];
        let add_cut = |cut: &[f64]| {
            let [log_hz, depth_db, log_q] = [0, 1, 2].map(|n| bounded(cut[n], self.bounds[n]));
            let angle = PI * log_hz.0.exp() / self.rate_hz;
            let (centre, stretch) = (angle.tan(), 2.0 * angle / (2.0 * angle).sin());
            let [zeros, poles] =
                [-0.5, 0.5].map(|sign| (sign * depth_db.0 / DB_PER_NEPER - 2.0 * log_q.0).exp());
            let at_point = |(tangent, power): (&f64, &mut f64)| {
                let (ratio, inverse) = (tangent / centre, centre / tangent);
                let x = ratio - inverse;
                let (above, below) = (1.0 / (x * x + zeros), 1.0 / (x * x + poles));
                *power *= below / above;
                let by_centre = -2.0 * x * (ratio + inverse) * (above - below) * stretch;
                [
                    DB_PER_NEPER * by_centre * log_hz.1,
                    -0.5 * (zeros * above + poles * below) * depth_db.1,
                    -2.0 * DB_PER_NEPER * (zeros * above - poles * below) * log_q.1,
                ]
            };
            self.tangents.iter().zip(&mut powers).map(at_point).collect()
        };
        let slopes = parameters.chunks(3).map(add_cut).collect();
        (powers.into_iter().map(|power| DB_PER_NEPER * power.ln()).collect(), slopes)
    }

    fn span(&self, range: Range) -> std::ops::Range<usize> {
        let place = |edge_hz: f64| self.grid_hz.partition_point(|&hz| hz < edge_hz);
        place(range.low_hz)..place(range.high_hz)
    }

    /// The loop's top over the loudness of speech, and the price of the tone, in dB.
    fn cost(&self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let (cuts_db, slopes) = self.levels_db(parameters);
        let loop_db: Vec<f64> = cuts_db.iter().zip(&self.envelope_db).map(|(a, b)| a + b).collect();
        let (top_db, mut by_level) = soft_top(&loop_db, SOFTNESS_DB);
        let speech = self.span(SPEECH);
        let heard_db: Vec<f64> = speech.clone().map(|n| cuts_db[n] + self.played_db[n]).collect();
        let (speech_db, by_speech) = soft_top(&heard_db, DB_PER_NEPER);
        let (mut cost, mut by_loudness) = (COST_OFFSET_DB + top_db - speech_db, 1.0);
        for ((slope, cut_db), loop_db) in by_level.iter_mut().zip(&cuts_db).zip(&loop_db) {
            let too_deep_db = (-cut_db - self.bounds[1].1).max(0.0);
            let too_high_db = (loop_db - speech_db - self.highest_db).max(0.0);
            cost += EXCESS_COST * (too_deep_db.powi(2) + too_high_db.powi(2));
            *slope += 2.0 * EXCESS_COST * (too_high_db - too_deep_db);
            by_loudness += 2.0 * EXCESS_COST * too_high_db;
        }
        let by_speech = by_speech.into_iter().map(|slope| by_loudness * slope);
        by_level[speech].iter_mut().zip(by_speech).for_each(|(sum, slope)| *sum -= slope);
        cost += self.tone_cost(&cuts_db, &mut by_level);
        for ((cut, slopes), gradient) in
            parameters.chunks(3).zip(slopes).zip(gradient.chunks_mut(3))
        {
            for (n, sum) in gradient.iter_mut().enumerate() {
                *sum = slopes.iter().zip(&by_level).map(|(slopes, by)| slopes[n] * by).sum();
            }
            let (depth_db, slope) = bounded(cut[1], self.bounds[1]);
            cost += DEPTH_COST * depth_db;
            gradient[1] += DEPTH_COST * slope;
        }
        cost
    }

    /// From the variance of the level in octaves. Adds its slopes to `by_level`.
    fn tone_cost(&self, cuts_db: &[f64], by_level: &mut [f64]) -> f64 {
        let half = POINTS_PER_OCTAVE as usize / 2;
        let octave =
            |middle: usize| middle.saturating_sub(half)..cuts_db.len().min(middle + half + 1);
        let octaves: Vec<_> = self.span(TONE).step_by(half / 4).map(octave).collect();
        let mean = |levels_db: &[f64]| levels_db.iter().sum::<f64>() / levels_db.len() as f64;
        let levels_db: Vec<f64> = octaves.iter().map(|span| mean(&cuts_db[span.clone()])).collect();
        let (mean_db, count) = (mean(&levels_db), octaves.len() as f64);
        let variance = levels_db.iter().map(|db| (db - mean_db).powi(2)).sum::<f64>() / count;
        let most_db = if self.highest_db.is_finite() { f64::INFINITY } else { MOST_TONE_DB };
        let excess = (variance - most_db * most_db).max(0.0);
        for (span, db) in octaves.into_iter().zip(levels_db) {
            let slope =
                (TONE_COST + 2.0 * excess) * 2.0 * (db - mean_db) / count / span.len() as f64;
            by_level[span].iter_mut().for_each(|sum| *sum += slope);
        }
        TONE_COST * variance + excess * excess
    }
}

/// The logarithm of the mean of the exponentials, and its slope by each level.
fn soft_top(levels_db: &[f64], softness_db: f64) -> (f64, Vec<f64>) {
    let top_db = levels_db.iter().copied().fold(f64::MIN, f64::max);
    let shares: Vec<f64> = levels_db.iter().map(|db| ((db - top_db) / softness_db).exp()).collect();
    let total: f64 = shares.iter().sum();
    let slopes = shares.iter().map(|share| share / total).collect();
    (top_db + softness_db * (total / shares.len() as f64).ln(), slopes)
}

/// Any parameter as a value within bounds, and that value's slope.
fn bounded(parameter: f64, (low, high): (f64, f64)) -> (f64, f64) {
    let (sine, cosine) = (2.0 * parameter / (high - low).max(1e-9)).sin_cos();
    (low + 0.5 * (high - low) * (1.0 + sine), if high > low { cosine } else { 0.0 })
}

fn unbounded(value: f64, (low, high): (f64, f64)) -> f64 {
    let span = (high - low).max(1e-9);
    0.5 * span * (2.0 * (value - low) / span - 1.0).clamp(-0.98, 0.98).asin()
}
