//! How even, how loud and how tight a group of subwoofers is with some feeds.

use super::cost::{Cost, Parts, Weights};
use super::decay::Decay;
use super::field::Field;
use super::request::Request;
use crate::mean;
use lineal_signal::units::db_from_power;
use lineal_signal::{Complex, Curve};
use serde::Serialize;

const SHOWN_MS: f64 = 500.0;

/// In dB over the range, from twelfth-octave levels. Seats count by their weights.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct BassFigures {
    /// A seat's RMS distance from the target, its overall level aside.
    pub tone_error_db: f64,
    /// The standard deviation from seat to seat.
    pub spread_db: f64,
    /// Against all subwoofers in phase, at the drive of the hardest-driven one.
    pub loss_db: f64,
    /// The share of the energy that comes more than 150 ms after the peak.
    pub late_db: f64,
}

pub(crate) struct Assessment {
    pub figures: BassFigures,
    /// Against their mean level.
    pub seats: Vec<Curve>,
    /// The seats' mean share of energy still to come, as (ms from the peak, dB).
    pub decay: Vec<(f64, f64)>,
}

pub(super) fn parts(field: &Field, spectra: &[Vec<Complex>]) -> Parts {
    let mut cost = Cost::new(field, Weights::default(), spectra);
    cost.evaluate(spectra);
    cost.parts
}

pub(super) fn untouched(field: &Field) -> Vec<Vec<Complex>> {
    vec![vec![Complex::ONE; field.hz.len()]; field.subwoofers()]
}

/// `feed(subwoofer, frequencies)` is what that subwoofer is sent.
pub(crate) fn assess(
    request: &Request,
    feed: impl Fn(usize, &[f64]) -> Vec<Complex>,
) -> Assessment {
    let field = Field::whole(request, &request.all_seats());
    let spectra: Vec<_> = (0..field.subwoofers()).map(|n| feed(n, &field.hz)).collect();
    let heard: Vec<_> = (0..field.paths.len()).map(|seat| field.heard(seat, &spectra)).collect();
    let (mut late_db, mut decay) = (0.0, Vec::new());
    if let Some(mut meter) = Decay::new(&field, &spectra) {
        for (heard, weight) in heard.iter().zip(&field.weights) {
            late_db += weight * meter.late_db(heard);
            let mut remaining = meter.remaining_db(heard);
            remaining.retain(|&(ms, _)| ms <= SHOWN_MS);
            decay.resize(remaining.len(), (0.0, 0.0));
            for (sum, (ms, db)) in decay.iter_mut().zip(remaining) {
                *sum = (ms, sum.1 + weight * db);
            }
        }
    }
    let grid_hz: Vec<f64> = field.judged().iter().map(|point| point.hz).collect();
    let levels_db = |heard: &Vec<Complex>| -> Vec<f64> {
        field.judged().iter().map(|point| db_from_power(point.power(heard))).collect()
    };
    let level_db = mean(heard.iter().flat_map(levels_db));
    let curve = |heard| Curve::new(&grid_hz, levels_db(heard)).map(|_, db| db - level_db);
    let Parts { tone_error_db, spread_db, loss_db, .. } = parts(&field, &spectra);
    Assessment {
        figures: BassFigures { tone_error_db, spread_db, loss_db, late_db },
        seats: heard.iter().map(curve).collect(),
        decay,
    }
}
