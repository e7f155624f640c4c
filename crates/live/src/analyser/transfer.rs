//! The averaged spectra as curves on a logarithmic axis.

use super::spectra::Bin;
use lineal_profile::Calibration;
use lineal_signal::units::{db_from_power, power_from_db};
use lineal_signal::{Complex, Curve, Range, window};

const POINTS_PER_OCTAVE: f64 = 24.0;
/// Each point averages this width.
const CELL_OCTAVES: f64 = 1.0 / 12.0;
/// Bins known better than this relative variance count alike, whatever notes the music dwells on.
const WELL_KNOWN: f64 = 0.05;
/// Below this a point is too uncertain even to set the level for others.
const SOME_COHERENCE: f64 = 0.05;
/// Trust grows from none to full over so much coherence.
const TRUST_SPAN: f64 = 0.15;
/// A microphone counts in full once it has heard this much.
const ESTABLISHED_SECONDS: f64 = 10.0;

/// From what was sent to the loudspeakers to what was heard: the system without the correction.
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    pub magnitude: Curve,
    /// At the magnitude's frequencies, with the delay taken out.
    pub phase_degrees: Vec<f64>,
    /// From 0 to 1: the share of the microphone's power that the programme explains.
    pub coherence: Vec<f64>,
    /// Of programme in the average.
    pub seconds: f64,
}

impl Transfer {
    pub(super) fn of(bins: &[Bin], frequencies_hz: &[f64], seconds: f64) -> Self {
        let top_hz = frequencies_hz.last().map_or(40.0, |hz| hz.min(Range::AUDIBLE.high_hz));
        let grid_hz = Range::new(Range::AUDIBLE.low_hz, top_hz).log_grid(POINTS_PER_OCTAVE);
        let (mut levels_db, mut phase_degrees, mut coherence) =
            (Vec::new(), Vec::new(), Vec::new());
        for centre_hz in &grid_hz {
            let edge = |octaves: f64| {
                frequencies_hz.partition_point(|hz| *hz < centre_hz * octaves.exp2())
            };
            let from = edge(-0.5 * CELL_OCTAVES).min(bins.len() - 1);
            let cell = &bins[from..edge(0.5 * CELL_OCTAVES).max(from + 1)];
            let sum =
                |part: &dyn Fn(&Bin) -> f64| cell.iter().map(part).sum::<f64>() + f64::MIN_POSITIVE;
            let rough_power = sum(&|bin| bin.gain().norm_sqr() * bin.sent) / sum(&|bin| bin.sent);
            let weight = |bin: &Bin| {
                rough_power / (bin.variance() + WELL_KNOWN * rough_power + f64::MIN_POSITIVE)
            };
            // Noise adds its variance to a gain's power.
            let power =
                sum(&|bin| weight(bin) * (bin.gain().norm_sqr() - bin.variance())) / sum(&weight);
            levels_db.push(db_from_power(power.max(0.1 * rough_power)).min(300.0));
            phase_degrees
                .push(cell.iter().map(|bin| bin.cross).sum::<Complex>().arg().to_degrees());
            coherence.push((1.0 - sum(&Bin::unexplained) / sum(&|bin| bin.heard)).clamp(0.0, 1.0));
        }
        Self { magnitude: Curve::new(&grid_hz, levels_db), phase_degrees, coherence, seconds }
    }

    #[must_use]
    pub fn calibrated(self, calibration: Option<&Calibration>) -> Self {
        let Some(calibration) = calibration else { return self };
        Self { magnitude: self.magnitude.map(|hz, db| db - calibration.response.at(hz)), ..self }
    }

    /// The power average of several microphones, each weighted by its coherence. They are brought to
    /// one level first, so that the nearest has no more say. The phase is the first one's.
    pub fn average(all: &[Self]) -> Option<Self> {
        let (first, grid_hz) = (all.first()?, all[0].magnitude.frequencies_hz());
        let points = || 0..grid_hz.len();
        let shared = |point: usize| all.iter().map(|one| one.coherence[point] + 1e-3).product();
        let levels_db: Vec<f64> = all
            .iter()
            .map(|one| weighted_mean(points().map(|n| (one.magnitude.levels_db()[n], shared(n)))))
            .collect();
        let level_db = weighted_mean(levels_db.iter().map(|&db| (db, 1.0)));
        let mean_at = |point: usize, value: &dyn Fn(&Self, f64) -> f64| {
            weighted_mean(all.iter().zip(&levels_db).map(|(one, own_db)| {
                let weight = (one.coherence[point] + 1e-6) * one.seconds.min(ESTABLISHED_SECONDS);
                (value(one, level_db - own_db), weight)
            }))
        };
        let power_at = |point: usize| {
            mean_at(point, &|one, shift_db| {
                power_from_db(one.magnitude.levels_db()[point] + shift_db)
            })
        };
        Some(Self {
            magnitude: Curve::new(grid_hz, points().map(power_at).map(db_from_power).collect()),
            phase_degrees: first.phase_degrees.clone(),
            coherence: points()
                .map(|point| mean_at(point, &|one, _| one.coherence[point]))
                .collect(),
            seconds: all.iter().map(|one| one.seconds).fold(0.0, f64::max),
        })
    }

    /// From 0 to 1 at each point. It goes by the best of the neighbours, as music has gaps between its notes.
    pub fn trust(&self, min_coherence: f64) -> Vec<f64> {
        let reach = (POINTS_PER_OCTAVE / 6.0) as usize;
        let near = |index: usize| {
            let mut near = self.coherence
                [index.saturating_sub(reach)..(index + reach + 1).min(self.coherence.len())]
                .to_vec();
            near.sort_by(f64::total_cmp);
            near[2 * near.len() / 3]
        };
        let span = TRUST_SPAN.min(0.5 * (1.0 - min_coherence));
        (0..self.coherence.len())
            .map(|index| window::ramp((near(index) - min_coherence) / span))
            .collect()
    }

    /// The magnitude from its first trusted point to its last, if they are an octave apart.
    pub fn coherent_magnitude(&self, min_coherence: f64) -> Option<Curve> {
        let trust = self.trust(min_coherence);
        let span = trust.iter().position(|&t| t > 0.0)?..=trust.iter().rposition(|&t| t > 0.0)?;
        // Noise does not bias the estimate, so a dip counts although it is less coherent than its neighbours.
        let points = self.magnitude.points().zip(&self.coherence).enumerate();
        let kept = points.filter(|(index, (_, coherence))| {
            span.contains(index) && **coherence >= SOME_COHERENCE
        });
        Curve::from_points(kept.map(|(_, (point, _))| point))
            .ok()
            .filter(|curve| curve.range().octaves() >= 1.0)
    }
}

/// From pairs of a value and its weight.
pub(crate) fn weighted_mean(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (total, weights) = pairs.fold((0.0, 0.0), |sums, (x, w)| (sums.0 + x * w, sums.1 + w));
    total / f64::max(weights, f64::MIN_POSITIVE)
}
