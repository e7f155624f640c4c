//! Mains as further sources of bass: an FIR filter for each, while the subwoofers stay as they are.

use super::cost::Weights;
use super::descent::{Feeds, settle};
use super::field::Field;
use super::figures::parts;
use super::fir::Fir;
use super::most_typical_seats;
use super::request::Request;
use crate::mean;
use lineal_profile::graph::Filter;
use lineal_signal::units::{db_from_gain, db_from_power};
use lineal_signal::{Complex, Progress, Result};
use rayon::prelude::*;

const ROUNDS: [usize; 4] = [100, 60, 40, 40];
/// The input's tuning is still to come, and will see to most of the tone.
const TONE: f64 = 0.3;
const LATE: f64 = 0.2;
/// A filter cannot change at one frequency and not at the next, so its limit has this much room.
const RIPPLE_DB: f64 = 0.5;
const MOST_JUDGES: usize = 4;
const BACK_OFF: f64 = 0.9;

pub(crate) struct Support<'a> {
    /// Its last source is all that stays as it is, and the others are the mains. Its seats are the
    /// real ones for each input in turn and then, if there are two, for both inputs together.
    pub request: Request<'a>,
    pub seats: usize,
    pub inputs: usize,
    /// Of each main.
    pub crossovers: Vec<Filter>,
    pub rate_hz: f64,
    pub latency_ms: f64,
}

impl Support<'_> {
    fn unsupported(&self, field: &Field) -> Vec<Vec<Complex>> {
        let mains = self
            .crossovers
            .iter()
            .map(|own| field.hz.iter().map(|&hz| own.response(hz, self.rate_hz)).collect());
        mains.chain([vec![Complex::ONE; field.hz.len()]]).collect()
    }

    fn design(&self, seats: &[usize], progress: &Progress) -> Result<Fir> {
        let mut field = Field::whole(&self.request, seats).with_middle();
        // A main may win back part of what its crossover takes, and no more.
        for (ceilings_db, crossover) in field.ceilings_db.iter_mut().zip(&self.crossovers) {
            for (ceiling_db, point) in ceilings_db.iter_mut().zip(&field.points) {
                *ceiling_db = (db_from_gain(crossover.response(point.hz, self.rate_hz).norm())
                    + *ceiling_db)
                    .min(0.0);
            }
        }
        field.ceilings_db.iter_mut().flatten().for_each(|db| *db += RIPPLE_DB);
        let unsupported = self.unsupported(&field);
        let weights = Weights {
            tone: TONE,
            spread: 1.0,
            late: LATE,
            loss: 1.0,
            loss_bound_db: parts(&field, &unsupported).loss_db,
            limits: 0.05,
            max_cut_db: self.request.max_cut_db,
        };
        let mut fir = Fir::new(unsupported, self.crossovers.len(), &field, self.latency_ms);
        settle(&mut fir, &field, weights, &ROUNDS, progress)?;
        // The limits were penalties. With no taps every one of them holds, so this ends.
        let passes_a_limit = |fir: &Fir| {
            fir.spectra(&field).iter().zip(&field.ceilings_db).any(|(feed, ceilings_db)| {
                let mut points = field.points.iter().zip(ceilings_db).skip(field.judged().len());
                points.any(|(point, db)| db_from_power(point.power(feed)) > db + RIPPLE_DB)
            })
        };
        while passes_a_limit(&fir) {
            progress.check()?;
            fir.parameters().iter_mut().for_each(|tap| *tap *= BACK_OFF);
        }
        Ok(fir)
    }

    /// The tone error at one of the request's seats, once an equaliser has done what it may for `tuned`.
    fn tuned_error_db(&self, feeds: &[Vec<Complex>], tuned: &[usize], seat: usize) -> f64 {
        let others = Field::whole(&self.request, tuned);
        let heard: Vec<_> = (0..others.measured).map(|n| others.heard(n, feeds)).collect();
        let errors_db = others.judged().iter().zip(&others.target_db).map(|(point, target_db)| {
            let powers = heard.iter().zip(&others.weights).map(|(own, w)| w * point.power(own));
            db_from_power(powers.sum()) - target_db
        });
        let level_db = mean(errors_db.clone());
        let mut there = Field::whole(&self.request, &[seat]);
        for (target_db, error_db) in there.target_db.iter_mut().zip(errors_db) {
            *target_db +=
                (error_db - level_db).clamp(-self.request.max_boost_db, self.request.max_cut_db);
        }
        parts(&there, feeds).tone_error_db
    }

    /// The tone error at a seat that the design never saw: without support, and with it.
    fn trial_db(&self, seat: usize, progress: &Progress) -> Result<[f64; 2]> {
        let (left_out, fitted): (Vec<usize>, Vec<usize>) =
            self.request.all_seats().into_iter().partition(|n| n % self.seats == seat);
        let there = Field::whole(&self.request, &left_out);
        let both = [self.unsupported(&there), self.design(&fitted, progress)?.spectra(&there)];
        let error_db = |feeds: &[Vec<Complex>], own: usize| {
            // Each input is tuned by itself, and both together get what those two tunings give.
            let input = Some(own / self.seats).filter(|&input| input < self.inputs);
            let mut tuned = fitted.clone();
            tuned.retain(|n| input.map_or(n / self.seats < self.inputs, |i| n / self.seats == i));
            self.tuned_error_db(feeds, &tuned, own)
        };
        let shares = || left_out.iter().zip(&there.weights);
        Ok(both.map(|feeds| shares().map(|(&own, share)| share * error_db(&feeds, own)).sum()))
    }

    /// The mean of that over a few seats, each left out in turn.
    pub fn trials_db(&self, progress: &Progress) -> Result<[f64; 2]> {
        let mut judges = most_typical_seats(&self.request);
        // Those of the last programme, in which all play.
        judges.retain(|seat| seat + self.seats >= self.request.seat_weights.len());
        let trials = judges.par_iter().take(MOST_JUDGES);
        let trials = trials.map(|seat| self.trial_db(seat % self.seats, progress));
        let trials = trials.collect::<Result<Vec<_>>>()?;
        Ok([0, 1].map(|n| mean(trials.iter().map(|both| both[n]))))
    }

    /// Each main's taps and their lead.
    pub fn filters(&self, progress: &Progress) -> Result<Vec<(Vec<f64>, usize)>> {
        let fir = self.design(&self.request.all_seats(), progress)?;
        Ok((0..self.crossovers.len()).map(|main| fir.taps(main, self.rate_hz)).collect())
    }
}
