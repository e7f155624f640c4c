//! Coordinates in which a cost curves about equally in every direction. In taps and coefficients
//! its curvature spans many decades, and a gradient method would crawl.

use super::pass::weighted_basis;
use crate::signals::{add_scaled, impulse, mean, power_spectrum, scaled};
use crate::toeplitz::{self, Predictor};
use lineal_profile::block_model::Polynomial;
use lineal_signal::{Complex, Section, dot, energy, fft};
use nalgebra::{DMatrix, DVector};

const MAX_PREDICTOR_TAPS: usize = 256;
/// Keeps filters from moving far in bands that the signals leave empty.
const SPECTRUM_FLOOR: f64 = 1e-4;
/// The taps of a smooth filter that come before its response starts.
pub const SMOOTH_LEAD: usize = 4;
const WARPED_TERMS: usize = 16;
/// The share of a smooth filter that its terms reach in the bass; the rest is for their decay.
const WARPED_SPAN: f64 = 0.6;
const HISTOGRAM_BINS: usize = 256;

/// Changes to one block's parameters, each with the place where it starts.
#[derive(Default)]
pub struct Directions(Vec<(usize, Vec<f64>)>);

impl Directions {
    /// `sensitivity` is white noise taken back to the block's output.
    pub fn of_filter(taps: usize, input: &[f64], sensitivity: &[f64]) -> Self {
        let lags = taps.min(MAX_PREDICTOR_TAPS);
        let Some(autocorrelation) = tap_curvature(lags, input, sensitivity) else {
            return Self::default();
        };
        let mut predictor = Predictor::new(&autocorrelation);
        let ending_at = |tap: usize| {
            let (innovation, energy) = predictor.innovation();
            let direction = (tap + 1 - innovation.len(), scaled(innovation, energy.sqrt().recip()));
            predictor.raise();
            direction
        };
        Self((0..taps).map(ending_at).collect())
    }

    /// Only changes that are smooth on a logarithmic frequency axis, as a driver's responses are.
    /// They are few, so a fit to sweeps holds for other signals too.
    pub fn of_smooth_filter(taps: usize, input: &[f64], sensitivity: &[f64]) -> Self {
        if taps <= SMOOTH_LEAD + 2 * WARPED_TERMS {
            return Self::of_filter(taps, input, sensitivity);
        }
        let Some(autocorrelation) = tap_curvature(taps, input, sensitivity) else {
            return Self::default();
        };
        let allowed = warped_basis(taps);
        let curved = allowed
            .column_iter()
            .flat_map(|column| toeplitz::times(&autocorrelation, column.as_slice()));
        Self::whitened(&allowed, &DMatrix::from_iterator(taps, allowed.ncols(), curved))
    }

    /// All of them keep the value at rest, and if asked the slope there too.
    pub fn of_polynomial(
        polynomial: &Polynomial,
        input: &[f64],
        sensitivity: &[f64],
        keep_slope: bool,
    ) -> Self {
        let allowed = allowed_changes(polynomial, keep_slope);
        let curvature =
            basis_products(polynomial, input) * (energy(sensitivity) / input.len() as f64);
        Self::whitened(&allowed, &(curvature * &allowed))
    }

    /// From the allowed changes as columns, and the curvature times them.
    fn whitened(allowed: &DMatrix<f64>, curved: &DMatrix<f64>) -> Self {
        let whitened = (allowed.transpose() * curved)
            .cholesky()
            .and_then(|factor| factor.l().solve_lower_triangular(&allowed.transpose()));
        let rows = whitened.iter().flat_map(|whitened| whitened.row_iter());
        Self(rows.map(|row| (0, row.iter().copied().collect())).collect())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn stretch(&mut self, factor: f64) {
        self.0.iter_mut().flat_map(|(_, change)| change).for_each(|part| *part *= factor);
    }

    pub fn advance(&self, parameters: &mut [f64], distances: &[f64]) {
        for ((start, change), &distance) in self.0.iter().zip(distances) {
            add_scaled(&mut parameters[*start..], distance, change);
        }
    }

    /// From a cost's slopes by the parameters, its slopes along these directions.
    pub fn slopes(&self, by_parameters: &[f64]) -> impl Iterator<Item = f64> {
        self.0.iter().map(|(start, change)| dot(&by_parameters[*start..], change))
    }
}

/// A filter's curvature depends only on the distance between two taps. None if it has no effect.
fn tap_curvature(lags: usize, input: &[f64], sensitivity: &[f64]) -> Option<Vec<f64>> {
    let size = (4 * lags).next_power_of_two();
    let mut curvature = power_spectrum(input, size);
    for (curvature, power) in curvature.iter_mut().zip(power_spectrum(sensitivity, size)) {
        *curvature *= power * input.len() as f64;
    }
    let floor = SPECTRUM_FLOOR * mean(&curvature);
    let bins: Vec<Complex> = curvature.iter().map(|bin| (bin + floor).into()).collect();
    floor.is_normal().then(|| fft::waveform(&bins, size)[..lags].to_vec())
}

/// Single taps up to the lead, then an impulse through more and more first-order all-passes.
fn warped_basis(taps: usize) -> DMatrix<f64> {
    let bass_delay = WARPED_SPAN * (taps - SMOOTH_LEAD) as f64 / WARPED_TERMS as f64;
    let pole = (bass_delay - 1.0) / (bass_delay + 1.0);
    let all_pass = Section { b0: -pole, b1: 1.0, b2: 0.0, a1: -pole, a2: 0.0 };
    let mut basis = DMatrix::identity(taps, SMOOTH_LEAD + WARPED_TERMS);
    let mut term = impulse(taps, SMOOTH_LEAD);
    for mut column in basis.column_iter_mut().skip(SMOOTH_LEAD) {
        column.copy_from_slice(&term);
        all_pass.filter(&mut term);
    }
    basis
}

/// One column for each free order, with the lower orders that undo its effect at rest.
fn allowed_changes(polynomial: &Polynomial, keep_slope: bool) -> DMatrix<f64> {
    let (terms, first) = (polynomial.coefficients.len(), if keep_slope { 2 } else { 1 });
    let mut changes = DMatrix::zeros(terms, terms - first);
    for (order, mut column) in (first..).zip(changes.column_iter_mut()) {
        let mut change = Polynomial { coefficients: vec![0.0; terms], ..*polynomial };
        change.coefficients[order] = 1.0;
        if keep_slope {
            change.coefficients[1] = -0.5 * (change.high - change.low) * change.shaper().slope(0.0);
        }
        change.coefficients[0] = -change.shaper().value(0.0);
        column.copy_from_slice(&change.coefficients);
    }
    changes
}

/// The sums over `input` of the products of the basis functions, from a histogram.
fn basis_products(polynomial: &Polynomial, input: &[f64]) -> DMatrix<f64> {
    let (low, high) = (input.iter())
        .fold((polynomial.low, polynomial.high), |(low, high), &x| (low.min(x), high.max(x)));
    let width = (high - low) / HISTOGRAM_BINS as f64;
    // No bin is empty, so that the curve stays tame where the signal seldom goes.
    let mut counts = [0.1; HISTOGRAM_BINS];
    for sample in input {
        counts[(((sample - low) / width) as usize).min(HISTOGRAM_BINS - 1)] += 1.0;
    }
    let terms = polynomial.coefficients.len();
    let mut products = DMatrix::zeros(terms, terms);
    for (bin, count) in counts.into_iter().enumerate() {
        let centre = low + (bin as f64 + 0.5) * width;
        let basis = DVector::from_vec(weighted_basis(polynomial, &[centre], &[1.0]));
        products.ger(count, &basis, &basis, 1.0);
    }
    products
}
