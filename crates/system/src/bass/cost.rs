//! What a set of feeds costs, in dB, and the gradient of that with respect to each feed's spectrum.
//!
//! A gradient's real and imaginary parts are the slopes along the bin's own.

use super::decay::Decay;
use super::field::Field;
use crate::mean;
use lineal_signal::Complex;
use lineal_signal::units::db_from_power;
use std::f64::consts::LN_10;

const DB_PER_NEPER: f64 = 10.0 / LN_10;
/// The hardest drive is a smooth maximum, which blends drives that lie this close.
const BLEND_DB: f64 = 0.4;
/// Keeps the slope of a root finite.
const LEAST_VARIANCE: f64 = 0.01;

#[derive(Clone, Copy, Default)]
pub(super) struct Weights {
    pub tone: f64,
    pub spread: f64,
    pub late: f64,
    /// Of the square of the loss beyond `loss_bound_db`.
    pub loss: f64,
    pub loss_bound_db: f64,
    /// Of the square of a drive beyond its limits, at each point.
    pub limits: f64,
    pub max_cut_db: f64,
}

/// The cost's parts as they are, with nothing smoothed.
#[derive(Clone, Copy, Default)]
pub(super) struct Parts {
    pub tone_error_db: f64,
    pub spread_db: f64,
    pub loss_db: f64,
    /// The hardest-driven subwoofer's mean gain over the range.
    pub drive_db: f64,
}

pub(super) struct Cost<'a> {
    pub field: &'a Field,
    pub weights: Weights,
    decay: Option<Decay>,
    /// Of the last evaluation.
    pub parts: Parts,
}

type Table = Vec<Vec<f64>>;

impl<'a> Cost<'a> {
    /// `feeds` time the decay.
    pub fn new(field: &'a Field, weights: Weights, feeds: &[Vec<Complex>]) -> Self {
        let decay = if weights.late > 0.0 { Decay::new(field, feeds) } else { None };
        Self { field, weights, decay, parts: Parts::default() }
    }

    pub fn evaluate(&mut self, feeds: &[Vec<Complex>]) -> (f64, Vec<Vec<Complex>>) {
        let field = self.field;
        let heard: Vec<_> = (0..field.paths.len()).map(|seat| field.heard(seat, feeds)).collect();
        let powers: Table = heard
            .iter()
            .map(|bins| field.judged().iter().map(|p| p.power(bins)).collect())
            .collect();
        let drives: Table =
            feeds.iter().map(|bins| field.points.iter().map(|p| p.power(bins)).collect()).collect();
        let (mut cost, mut level_slopes) = self.evenness(&powers);
        let (drive_cost, drive_slopes) =
            self.drive(&drives, &powers[..field.measured], &mut level_slopes);
        cost += drive_cost;

        let mut gradients = vec![vec![Complex::ZERO; field.hz.len()]; feeds.len()];
        for (index, gradient) in gradients.iter_mut().enumerate() {
            for ((point, slope), power) in
                field.points.iter().zip(&drive_slopes[index]).zip(&drives[index])
            {
                point.add_gradient(&feeds[index], DB_PER_NEPER * slope / power, gradient);
            }
        }
        for (seat, heard) in heard.iter().enumerate() {
            let mut at_seat = vec![Complex::ZERO; heard.len()];
            for ((point, slope), power) in
                field.points.iter().zip(&level_slopes[seat]).zip(&powers[seat])
            {
                point.add_gradient(heard, DB_PER_NEPER * slope / power, &mut at_seat);
            }
            if let Some(decay) = &mut self.decay {
                cost +=
                    decay.cost(seat, heard, self.weights.late * field.weights[seat], &mut at_seat);
            }
            for (gradient, path) in gradients.iter_mut().zip(&field.paths[seat]) {
                let bins = gradient.iter_mut().zip(path).zip(&at_seat);
                bins.for_each(|((sum, path), slope)| *sum += path.conj() * slope);
            }
        }
        (cost, gradients)
    }

    /// Tone error and spread, each seat's overall level aside, with their slopes along each level.
    fn evenness(&mut self, powers: &Table) -> (f64, Table) {
        let (Field { weights: shares, target_db, .. }, weights) = (self.field, self.weights);
        let count = target_db.len() as f64;
        let errors_of = |powers: &Vec<f64>| {
            centred(powers.iter().zip(target_db).map(|(&p, db)| db_from_power(p) - db).collect())
        };
        let errors: Table = powers.iter().map(errors_of).collect();
        let (mut cost, mut slopes) = (0.0, Table::new());
        (self.parts.tone_error_db, self.parts.spread_db) = (0.0, 0.0);
        for (errors, share) in errors.iter().zip(shares) {
            let variance = mean(errors.iter().map(|error| error * error));
            let root = (variance + LEAST_VARIANCE).sqrt();
            self.parts.tone_error_db += share * variance.sqrt();
            cost += weights.tone * share * root;
            slopes.push(errors.iter().map(|e| weights.tone * share * e / (root * count)).collect());
        }
        for point in 0..target_db.len() {
            let seats = || errors.iter().map(|errors| errors[point]).zip(shares);
            let middle: f64 = seats().map(|(error, share)| share * error).sum();
            let variance: f64 =
                seats().map(|(error, share)| share * (error - middle).powi(2)).sum();
            let root = (variance + LEAST_VARIANCE).sqrt();
            self.parts.spread_db += variance.sqrt() / count;
            cost += weights.spread * root / count;
            for ((error, share), slopes) in seats().zip(&mut slopes) {
                slopes[point] += weights.spread * share * (error - middle) / (root * count);
            }
        }
        (cost, slopes.into_iter().map(centred).collect())
    }

    /// The output given up and the limits on the drive, with their slopes along each drive in dB.
    fn drive(
        &mut self,
        drives: &Table,
        powers: &[Vec<f64>],
        level_slopes: &mut Table,
    ) -> (f64, Table) {
        let (field, weights) = (self.field, self.weights);
        let (judged, count) = (0..field.target_db.len(), field.target_db.len() as f64);
        let drives_db: Table =
            drives.iter().map(|own| own.iter().copied().map(db_from_power).collect()).collect();
        let (mut hardest_db, mut blended_db, mut shares) = (Vec::new(), Vec::new(), Table::new());
        for point in judged.clone() {
            let most_db = drives_db.iter().map(|own| own[point]).fold(f64::MIN, f64::max);
            let nearness: Vec<f64> =
                drives_db.iter().map(|own| ((own[point] - most_db) / BLEND_DB).exp()).collect();
            let total: f64 = nearness.iter().sum();
            hardest_db.push(most_db);
            blended_db.push(most_db + BLEND_DB * (total / drives.len() as f64).ln());
            shares.push(nearness.into_iter().map(|near| near / total).collect());
        }
        let totals: Vec<f64> = judged.clone().map(|n| powers.iter().map(|p| p[n]).sum()).collect();
        let shortfall_db = mean(
            (totals.iter().zip(&field.in_phase_db))
                .map(|(total, db)| db - db_from_power(total / powers.len() as f64)),
        );
        let mean_db = mean(blended_db.iter().copied());
        self.parts.drive_db = mean(hardest_db);
        self.parts.loss_db = shortfall_db + self.parts.drive_db;

        let over_db = (shortfall_db + mean_db - weights.loss_bound_db).max(0.0);
        let mut cost = weights.loss * over_db * over_db;
        let mut mean_slope = 2.0 * weights.loss * over_db;
        for (slopes, powers) in level_slopes.iter_mut().zip(powers) {
            judged.clone().for_each(|n| slopes[n] -= mean_slope / count * powers[n] / totals[n]);
        }
        let mut beyond = |by_db: f64| {
            cost += weights.limits * by_db.max(0.0).powi(2);
            2.0 * weights.limits * by_db.max(0.0)
        };
        let mut slopes = Table::new();
        for (drives_db, ceilings_db) in drives_db.iter().zip(&field.ceilings_db) {
            let over_db = drives_db.iter().zip(ceilings_db).map(|(db, ceiling)| db - ceiling);
            let own: Vec<f64> = over_db.map(|db| beyond(db - mean_db)).collect();
            mean_slope -= own.iter().sum::<f64>();
            slopes.push(own);
        }
        let cuts: Vec<f64> =
            blended_db.iter().map(|db| beyond(mean_db - weights.max_cut_db - db)).collect();
        mean_slope += cuts.iter().sum::<f64>();
        for (point, (shares, cut)) in shares.iter().zip(cuts).enumerate() {
            for (slopes, share) in slopes.iter_mut().zip(shares) {
                slopes[point] += share * (mean_slope / count - cut);
            }
        }
        (cost, slopes)
    }
}

fn centred(mut values: Vec<f64>) -> Vec<f64> {
    let middle = mean(values.iter().copied());
    values.iter_mut().for_each(|value| *value -= middle);
    values
}
