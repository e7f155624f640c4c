//! Every subwoofer's response at every seat, on the frequencies that a design looks at.

use super::request::Request;
use crate::arrival::BIN_HZ;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Complex, Range, fft, window};
use std::f64::consts::TAU;
use std::iter::successors;

/// Levels are judged at this smoothing, twice in each width.
const SMOOTHING_OCTAVES: f64 = 1.0 / 12.0;
const POINTS_PER_OCTAVE: f64 = 24.0;
/// Where the drive is watched above the bins, as multiples of the highest.
const GUARDS: [f64; 2] = [1.5, 8.0];
/// Beyond the frequencies that may be boosted, the limit falls to 0 dB over this width.
pub(crate) const TRANSITION_OCTAVES: f64 = 0.25;
/// A penalty lets a limit be passed by a little, so it starts this much lower.
const SPARE_DB: f64 = 0.1;

/// A mean over neighbouring bins.
pub(super) struct Point {
    pub hz: f64,
    first: usize,
    weights: Vec<f64>,
}

impl Point {
    fn new(hz: f64, first_hz: f64, bin_hz: f64, bins: usize) -> Self {
        let half = (0.5 * SMOOTHING_OCTAVES).exp2();
        let [from, to] = [hz / half, hz * half]
            .map(|edge_hz| ((edge_hz - first_hz) / bin_hz + 0.5).clamp(0.0, bins as f64));
        let share = |bin: usize| (to.min(bin as f64 + 1.0) - from.max(bin as f64)) / (to - from);
        Self {
            hz,
            first: from as usize,
            weights: (from as usize..to.ceil() as usize).map(share).collect(),
        }
    }

    pub fn power(&self, bins: &[Complex]) -> f64 {
        let near = self.weights.iter().zip(&bins[self.first..]);
        near.map(|(weight, bin)| weight * bin.norm_sqr()).sum::<f64>() + f64::MIN_POSITIVE
    }

    /// Adds the gradient of `slope` times `power`.
    pub fn add_gradient(&self, bins: &[Complex], slope: f64, gradient: &mut [Complex]) {
        let near = self.weights.iter().zip(&bins[self.first..]).zip(&mut gradient[self.first..]);
        near.for_each(|((weight, bin), sum)| *sum += bin * (2.0 * slope * weight));
    }
}

pub(super) struct Field {
    pub range: Range,
    /// Evenly spaced bins, then the guards.
    pub hz: Vec<f64>,
    /// Of the transform whose bins from 1 on are the first of `hz`. A rough field has none.
    pub size: Option<usize>,
    /// By seat, subwoofer and bin. The guards have none.
    pub paths: Vec<Vec<Vec<Complex>>>,
    /// How many of those seats were measured. One more may follow them.
    pub measured: usize,
    /// They sum to 1.
    pub weights: Vec<f64>,
    /// Those in the range come first.
    pub points: Vec<Point>,
    /// At each point in the range.
    pub target_db: Vec<f64>,
    /// At each point in the range: the seats' mean power if all subwoofers added in phase.
    pub in_phase_db: Vec<f64>,
    /// By subwoofer and point, against the mean drive of the hardest-driven one.
    pub ceilings_db: Vec<Vec<f64>>,
}

impl Field {
    /// From 0 Hz to twice the top of the range, fine enough to follow the decay.
    pub fn whole(request: &Request, seats: &[usize]) -> Self {
        let size = fft::fast_size((4.0 * request.range.high_hz / BIN_HZ) as usize);
        let mut field = Self::new(request, seats, (1..=size / 2).collect(), true);
        field.size = Some(size);
        field
    }

    /// Every other bin of the range alone, for searching.
    pub fn rough(request: &Request, seats: &[usize]) -> Self {
        let Range { low_hz, high_hz } = request.range;
        let bins = (0.95 * low_hz / BIN_HZ) as usize..=(1.05 * high_hz / BIN_HZ) as usize + 2;
        Self::new(request, seats, bins.step_by(2).collect(), false)
    }

    fn new(request: &Request, seats: &[usize], bins: Vec<usize>, watches_drive: bool) -> Self {
        let mut hz: Vec<f64> = bins.iter().map(|&bin| bin as f64 * BIN_HZ).collect();
        let judged_hz = request.range.log_grid(POINTS_PER_OCTAVE);
        let point = |&centre_hz: &f64| Point::new(centre_hz, hz[0], hz[1] - hz[0], bins.len());
        let mut points: Vec<Point> = judged_hz.iter().map(point).collect();
        if watches_drive {
            hz.extend(GUARDS.map(|multiple| multiple * hz[bins.len() - 1]));
            // Bin by bin, as smoothing would hide a narrow boost.
            let watched = (0..bins.len()).step_by(2).chain(bins.len()..hz.len());
            points.extend(watched.map(|first| Point { hz: hz[first], first, weights: vec![1.0] }));
        }
        let picked = |spectrum: &[Complex]| {
            bins.iter().map(|&bin| spectrum.get(bin).copied().unwrap_or_default()).collect()
        };
        let at_seat =
            |&seat: &usize| request.subwoofers.iter().map(|own| picked(&own.seats[seat])).collect();
        let paths: Vec<Vec<Vec<Complex>>> = seats.iter().map(at_seat).collect();
        let in_phase_db = |point: &Point| {
            let gain = |seat: &Vec<Vec<_>>| seat.iter().map(|path| point.power(path).sqrt()).sum();
            db_from_gain(lineal_signal::rms(&paths.iter().map(gain).collect::<Vec<f64>>()))
        };
        let ceilings_db = |boostable: Range| {
            let low_hz = boostable.low_hz.max(request.range.low_hz);
            let high_hz = boostable.high_hz.min(request.range.high_hz);
            let share = |hz: f64| {
                window::ramp(1.0 + (hz / low_hz).min(high_hz / hz).log2() / TRANSITION_OCTAVES)
            };
            points.iter().map(|point| request.max_boost_db * share(point.hz) - SPARE_DB).collect()
        };
        let total: f64 = seats.iter().map(|&seat| request.seat_weights[seat]).sum();
        Self {
            range: request.range,
            size: None,
            measured: seats.len(),
            weights: seats.iter().map(|&seat| request.seat_weights[seat] / total).collect(),
            target_db: judged_hz.iter().map(|&hz| request.target.at(hz)).collect(),
            in_phase_db: points[..judged_hz.len()].iter().map(in_phase_db).collect(),
            ceilings_db: request.subwoofers.iter().map(|own| ceilings_db(own.passband)).collect(),
            hz,
            paths,
            points,
        }
    }

    pub fn subwoofers(&self) -> usize {
        self.ceilings_db.len()
    }

    /// The points in the range.
    pub fn judged(&self) -> &[Point] {
        &self.points[..self.target_db.len()]
    }

    /// The rate of the whole field's transform.
    pub fn rate_hz(&self) -> f64 {
        BIN_HZ * self.size.unwrap_or_default() as f64
    }

    /// A delay's spectrum. At the guards only its level is right.
    pub fn delay(&self, delay_ms: f64) -> Vec<Complex> {
        let turn = |hz: f64| Complex::cis(-TAU * hz * delay_ms / 1000.0);
        let step = turn(self.hz[1] - self.hz[0]);
        successors(Some(turn(self.hz[0])), |last| Some(last * step)).take(self.hz.len()).collect()
    }

    pub fn heard(&self, seat: usize, feeds: &[Vec<Complex>]) -> Vec<Complex> {
        let mut sum = vec![Complex::ZERO; self.paths[seat][0].len()];
        for (path, feed) in self.paths[seat].iter().zip(feeds) {
            sum.iter_mut().zip(path).zip(feed).for_each(|((sum, path), feed)| *sum += path * feed);
        }
        sum
    }
}
