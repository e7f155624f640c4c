//! Lowers the cost of any kind of feeds.

use super::cost::{Cost, Parts, Weights};
use super::field::Field;
use lineal_signal::optimise::{Stop, lbfgs_remembering};
use lineal_signal::{Complex, Progress, Result};

const REMEMBERED_STEPS: usize = 24;
/// The loss is aimed this far under its limit, so that it ends within it.
const SPARE_LOSS_DB: f64 = 0.02;
/// Bounds how hard a limit that cannot be met pulls against the tone.
const MOST_PULL_DB: f64 = 1.5;

/// The subwoofers' feeds as a function of some parameters.
pub(super) trait Feeds {
    fn parameters(&mut self) -> &mut Vec<f64>;

    /// By subwoofer, at the field's frequencies.
    fn spectra(&self, field: &Field) -> Vec<Vec<Complex>>;

    /// Turns slopes along the spectra into the gradient. Returns what the parameters themselves cost.
    fn gradient(
        &self,
        field: &Field,
        spectra: &[Vec<Complex>],
        slopes: Vec<Vec<Complex>>,
        gradient: &mut [f64],
    ) -> f64;
}

pub(super) fn cost_and_gradient(feeds: &impl Feeds, cost: &mut Cost, gradient: &mut [f64]) -> f64 {
    let spectra = feeds.spectra(cost.field);
    let (value, slopes) = cost.evaluate(&spectra);
    value + feeds.gradient(cost.field, &spectra, slopes, gradient)
}

/// Returns the cost that is left, and its parts.
pub(super) fn descend(
    feeds: &mut impl Feeds,
    field: &Field,
    weights: Weights,
    max_steps: usize,
    progress: &Progress,
) -> Result<(f64, Parts)> {
    let mut cost = Cost::new(field, weights, &feeds.spectra(field));
    let start = feeds.parameters().clone();
    let evaluate = |parameters: &[f64], gradient: &mut [f64]| {
        feeds.parameters().copy_from_slice(parameters);
        cost_and_gradient(feeds, &mut cost, gradient)
    };
    let stop = Stop { max_steps, relative_gain: 1e-5 };
    let found = lbfgs_remembering(REMEMBERED_STEPS, evaluate, start, stop, progress)?;
    *feeds.parameters() = found.parameters;
    cost.evaluate(&feeds.spectra(field));
    Ok((found.cost, cost.parts))
}

/// Descends once for each of `rounds`, so many steps, until the loss and the drive keep to their
/// limits. The loss's bound moves by what the last round missed, which is the method of multipliers
/// (Hestenes 1969).
pub(super) fn settle(
    feeds: &mut impl Feeds,
    field: &Field,
    mut weights: Weights,
    rounds: &[usize],
    progress: &Progress,
) -> Result<()> {
    let limit_db = weights.loss_bound_db - SPARE_LOSS_DB;
    for (round, &steps) in rounds.iter().enumerate() {
        let (_, parts) =
            descend(feeds, field, weights, steps, &progress.step(round, rounds.len()))?;
        let bound_db = weights.loss_bound_db - (parts.loss_db - limit_db);
        weights.loss_bound_db = bound_db.clamp(limit_db - MOST_PULL_DB, limit_db);
        weights.loss *= 1.5;
        weights.limits *= 2.0;
    }
    Ok(())
}
