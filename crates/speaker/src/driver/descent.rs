//! The descent from one loudspeaker to one that explains the evidence better.

use super::evidence::{Evidence, group_energy};
use super::parameters::{Excitation, Index, Parameters};
use super::room::Room;
use super::simulate::{self, LANES};
use lineal_signal::optimise::{LeastSquares, NormalEquations, Stop, levenberg_marquardt};
use lineal_signal::{Complex, Progress, Result, energy};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// Holds still what the recording says nothing about: moving by 1 costs as much as 0.001 dB of error.
const RELUCTANCE_TO_MOVE: f64 = 2e-4;
const DIFFERENCE_STEP: f64 = 1e-6;
const LEAST_GAIN: f64 = 0.005;
/// Each thread that takes slopes holds eight simulations.
const MOST_THREADS: usize = 4;

/// Parameters with their error power.
#[derive(Clone, Debug)]
pub struct Found {
    pub parameters: Parameters,
    pub error: f64,
}

pub struct Problem<'a> {
    pub evidence: Evidence<'a>,
    pub excitation: &'a Excitation,
}

impl Problem<'_> {
    pub fn error(&self, parameters: &Parameters) -> f64 {
        self.evidence.error_at(&parameters.loudspeaker(self.excitation), 1.0, parameters.drift())
    }

    pub fn descend(
        &self,
        start: &Parameters,
        max_steps: usize,
        progress: &Progress,
    ) -> Result<Found> {
        self.descend_along(start, &start.free(), max_steps, progress)
    }

    /// Moves the `free` parameters by Levenberg-Marquardt.
    pub fn descend_along(
        &self,
        start: &Parameters,
        free: &[Index],
        max_steps: usize,
        progress: &Progress,
    ) -> Result<Found> {
        let mut descent = Descent { problem: self, start, free, progress, last: None };
        let bounds: Vec<_> = free.iter().map(|index| index.bounds()).collect();
        let values = free.iter().map(|&index| start.values[index as usize]).collect();
        let stop = Stop { max_steps, relative_gain: LEAST_GAIN };
        let best = levenberg_marquardt(&mut descent, values, &bounds, stop, progress)?;
        let error = best.cost / descent.reluctance(&best.parameters);
        Ok(Found { parameters: descent.parameters(&best.parameters), error })
    }
}

struct Descent<'a> {
    problem: &'a Problem<'a>,
    start: &'a Parameters,
    free: &'a [Index],
    progress: &'a Progress,
    /// The spectrum and the rooms of the last trial.
    last: Option<(Vec<Complex>, Vec<Room>)>,
}

impl Descent<'_> {
    fn parameters(&self, values: &[f64]) -> Parameters {
        let mut parameters = self.start.clone();
        (self.free.iter().zip(values))
            .for_each(|(&index, &value)| parameters.values[index as usize] = value);
        parameters
    }

    fn moves(&self, values: &[f64]) -> Vec<f64> {
        let moved = |(&index, value): (&Index, &f64)| value - self.start.values[index as usize];
        self.free.iter().zip(values).map(moved).collect()
    }

    fn reluctance(&self, values: &[f64]) -> f64 {
        (RELUCTANCE_TO_MOVE * energy(&self.moves(values))).exp()
    }

    /// Each group's values over the size of its residual, which linearises the logarithms.
    fn weighted(&self, rooms: &[Room], values: impl Fn(usize, &Room) -> Vec<Complex>) -> Vec<f64> {
        let Evidence { groups, floor, basis, .. } = &self.problem.evidence;
        let mut weighted = Vec::with_capacity(2 * rooms.len() * basis.bins());
        for (room, (first, _)) in rooms.iter().zip(groups) {
            let scale =
                (rooms.len() as f64 * (group_energy(&room.residual) + floor)).sqrt().recip();
            weighted.extend(
                values(*first, room).iter().flat_map(|bin| [scale * bin.re, scale * bin.im]),
            );
        }
        weighted
    }

    /// The weighted residuals' slopes along up to `LANES` parameters.
    fn slopes(
        &self,
        at: &Parameters,
        along: &[Index],
        spectrum: &[Complex],
        rooms: &[Room],
    ) -> Vec<Vec<f64>> {
        let Problem { evidence, excitation } = self.problem;
        let bins = evidence.basis.bins();
        if self.progress.is_cancelled() {
            return vec![vec![0.0; 2 * rooms.len() * bins]; along.len()];
        }
        let nudge = |&index: &Index| {
            let mut moved = at.clone();
            let value = &mut moved.values[index as usize];
            let step = if *value < index.bounds().1 { DIFFERENCE_STEP } else { -DIFFERENCE_STEP };
            *value += step;
            (moved, step)
        };
        let moved: Vec<_> = along.iter().map(nudge).collect();
        let loudspeakers: Vec<_> = moved.iter().map(|one| one.0.loudspeaker(excitation)).collect();
        let played = simulate::several(&loudspeakers, evidence.signal(1.0));
        let (mut fft, mut own) = (evidence.transform(), vec![0.0; played.len()]);
        let slope = |(lane, (parameters, step)): (usize, &(Parameters, f64))| {
            own.iter_mut().zip(&played).for_each(|(own, frame)| *own = frame[lane]);
            let (moved, per_step) =
                (evidence.spectrum(&mut fft, &mut own, parameters.drift()), step.recip());
            self.weighted(rooms, |first, room| {
                let pairs = spectrum[first..][..bins].iter().zip(&moved[first..]);
                room.effect(
                    &evidence.basis,
                    pairs.map(|(before, after)| (before - after) * per_step),
                )
            })
        };
        moved.iter().enumerate().map(slope).collect()
    }
}

impl LeastSquares for Descent<'_> {
    fn cost(&mut self, values: &[f64]) -> f64 {
        let (Problem { evidence, excitation }, parameters) =
            (self.problem, self.parameters(values));
        let mut played = simulate::one(&parameters.loudspeaker(excitation), evidence.signal(1.0));
        let spectrum =
            evidence.spectrum(&mut evidence.transform(), &mut played, parameters.drift());
        let rooms = evidence.rooms(&spectrum);
        let error = evidence.error(rooms.as_deref());
        self.last = rooms.map(|rooms| (spectrum, rooms));
        error * self.reluctance(values)
    }

    /// Those of the cost's logarithm, which has the same minimum.
    fn normal_equations(&mut self, values: &[f64]) -> NormalEquations {
        let mut equations = match &self.last {
            Some((spectrum, rooms)) => {
                let (residuals, at) = (
                    self.weighted(rooms, |_, room| room.residual.clone()),
                    self.parameters(values),
                );
                let batches = self.free.par_chunks(LANES);
                let batches = batches.with_min_len(self.free.len().div_ceil(LANES * MOST_THREADS));
                let columns: Vec<_> = batches
                    .flat_map_iter(|along| self.slopes(&at, along, spectrum, rooms))
                    .collect();
                let jacobian = DMatrix::from_vec(residuals.len(), values.len(), columns.concat());
                NormalEquations::new(&jacobian, &residuals)
            }
            None => NormalEquations::new(&DMatrix::zeros(1, values.len()), &[0.0]),
        };
        for (n, moved) in self.moves(values).into_iter().enumerate() {
            equations.curvature[(n, n)] += RELUCTANCE_TO_MOVE;
            equations.gradient[n] += RELUCTANCE_TO_MOVE * moved;
        }
        equations
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::Capture;
    use crate::driver::parts::{OPTIONAL, Part};
    use lineal_signal::optimise::numeric_gradient;
    use lineal_signal::units::error_db;
    use lineal_signal::{Random, fft};

    #[test]
    fn the_gradient_matches_finite_differences() {
        let mut random = Random::new(1);
        let input = random.noise(4000, 0.2);
        let mut heard = fft::convolve(&input, &random.noise(20, 1.0));
        heard.truncate(input.len());
        let capture = Capture { rate_hz: 2000.0, input, heard, rotation: 0.0 };
        let evidence = Evidence::new(&capture, 0..4000).unwrap();
        let excitation = &evidence.excitation(1.0, None);
        let start = Parameters::usual().with(&OPTIONAL).with(&[Part::Curves]);
        let start = &start.set(&[
            (Index::Threshold, 0.1),
            (Index::LowPassHz, 300.0),
            (Index::SteepLowPassHz, 400.0),
        ]);
        let (free, progress) = (&start.free(), &Progress::default());
        let values: Vec<f64> = free
            .iter()
            .map(|&n| start.values[n as usize] + 0.01 * random.uniform(0.1, 1.0))
            .collect();
        let problem = &Problem { evidence, excitation };
        let mut descent = Descent { problem, start, free, progress, last: None };

        let numeric = numeric_gradient(|values| 0.5 * descent.cost(values).ln(), &values, 1e-6);
        descent.cost(&values);
        let gradient = descent.normal_equations(&values).gradient;
        assert!(error_db(gradient.as_slice(), &numeric) < -60.0, "{gradient} {numeric:?}");
    }
}
