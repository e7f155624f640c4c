//! Takes the unknown room out of a comparison of two spectra, by the local polynomial method
//! (Schoukens and others, 2009).
//!
//! Over a few hertz, a room's response is a low polynomial of frequency, and so is the error from
//! cutting the signals off while they sound. Both are solved for in closed form, group of bins by
//! group, which needs neither a periodic input nor a length for the room.

use lineal_signal::Complex;
use nalgebra::{Cholesky, Const, DMatrix, DVector, SMatrix, SVector};
use std::f64::consts::TAU;

const TERMS: usize = 8;
/// With `TERMS`, this follows a room for about 0.8 s.
const GROUP_HZ: f64 = 3.3;
const FEWEST_BINS: usize = 4 * TERMS;
/// Loudspeakers that play nearly the same cannot have rooms that differ by more than this allows.
const SEVERAL_RIDGE_SHARE: f64 = 1e-5;
/// The delay at which the polynomials are most exact, times a group's width.
const CENTRE_DELAY_TURNS: f64 = 0.8;

/// Orthonormal polynomials over one group of bins.
pub struct Basis([Vec<f64>; TERMS]);

impl Basis {
    /// For so many loudspeakers, each with a room of its own.
    pub fn new(bin_hz: f64, sources: usize) -> Self {
        let bins = ((GROUP_HZ / bin_hz) as usize).max(FEWEST_BINS).max((sources + 2) * TERMS);
        let mut terms: [Vec<f64>; TERMS] = Default::default();
        for degree in 0..TERMS {
            let position = |bin: usize| (2 * bin + 1) as f64 / bins as f64 - 1.0;
            let mut term: Vec<f64> =
                (0..bins).map(|bin| position(bin).powi(degree as i32)).collect();
            for lower in &terms[..degree] {
                let shared: f64 = term.iter().zip(lower).map(|(a, b)| a * b).sum();
                term.iter_mut().zip(lower).for_each(|(value, lower)| *value -= shared * lower);
            }
            let size = lineal_signal::energy(&term).sqrt();
            terms[degree] = term.into_iter().map(|value| value / size).collect();
        }
        Self(terms)
    }

    pub fn bins(&self) -> usize {
        self.0[0].len()
    }

    /// A group of the recording's bins as `Room::solve` takes it.
    pub fn centred(&self, heard: &[Complex]) -> Vec<Complex> {
        let turn = TAU * CENTRE_DELAY_TURNS / self.bins() as f64;
        heard
            .iter()
            .enumerate()
            .map(|(bin, value)| value * Complex::cis(turn * bin as f64))
            .collect()
    }

    /// The input through each polynomial.
    fn columns(&self, input: &[Complex]) -> [Vec<Complex>; TERMS] {
        self.0.each_ref().map(|term| {
            let mut column: Vec<_> = input.iter().zip(term).map(|(bin, term)| bin * term).collect();
            self.remove_transient(&mut column);
            column
        })
    }

    /// The power that a room for each of `inputs` leaves unexplained, over the degrees of freedom
    /// that are left: inputs that differ more fit more of the noise.
    pub fn left_by_several(&self, inputs: &[&[Complex]], centred: &[Complex]) -> Option<f64> {
        let columns = inputs.iter().flat_map(|input| self.columns(input)).flatten();
        let columns = DMatrix::from_iterator(self.bins(), inputs.len() * TERMS, columns);
        let mut heard = centred.to_vec();
        self.remove_transient(&mut heard);
        let (heard, mut gram) = (DVector::from_vec(heard), columns.ad_mul(&columns));
        let count = gram.nrows() as f64;
        let ridge = SEVERAL_RIDGE_SHARE * gram.trace().re / count + f64::MIN_POSITIVE;
        gram.set_diagonal(&gram.diagonal().add_scalar(ridge.into()));
        let inverse = gram.cholesky()?.inverse();
        let residual = &heard - &columns * (&inverse * columns.ad_mul(&heard));
        // The trace of (1 - hat matrix)².
        let free = (self.bins() - TERMS) as f64 - count + inverse.scale(ridge).norm_squared();
        Some(residual.norm_squared() / free)
    }

    fn remove_transient(&self, values: &mut [Complex]) {
        for term in &self.0 {
            let shared: Complex = values.iter().zip(term).map(|(value, term)| value * term).sum();
            values.iter_mut().zip(term).for_each(|(value, term)| *value -= shared * term);
        }
    }
}

/// The room that best turns one group of input bins into the recording's.
pub struct Room {
    /// The input through each polynomial.
    columns: [Vec<Complex>; TERMS],
    factored: Cholesky<Complex, Const<TERMS>>,
    response: Vec<Complex>,
    /// What the room leaves unexplained.
    pub residual: Vec<Complex>,
}

impl Room {
    /// `ridge` keeps an empty group solvable. Fails if the input is not finite.
    pub fn solve(
        basis: &Basis,
        input: &[Complex],
        centred: &[Complex],
        ridge: f64,
    ) -> Option<Self> {
        let columns = basis.columns(input);
        let mut gram = SMatrix::<Complex, TERMS, TERMS>::zeros();
        for row in 0..TERMS {
            (0..=row)
                .for_each(|column| gram[(row, column)] = inner(&columns[row], &columns[column]));
            gram[(row, row)] += ridge + f64::MIN_POSITIVE;
        }
        let mut room =
            Self { columns, factored: gram.cholesky()?, response: vec![], residual: vec![] };
        let mut residual = centred.to_vec();
        let weights = room.explain(basis, &mut residual);
        let response_at =
            |bin| basis.0.iter().zip(&weights).map(|(term, weight)| weight * term[bin]).sum();
        (room.response, room.residual) = ((0..basis.bins()).map(response_at).collect(), residual);
        Some(room)
    }

    /// How a change of the input lowers the residual, once the room has adapted (Kaufman's form).
    pub fn effect(&self, basis: &Basis, change: impl Iterator<Item = Complex>) -> Vec<Complex> {
        let mut heard: Vec<_> = change.zip(&self.response).map(|(bin, gain)| bin * gain).collect();
        self.explain(basis, &mut heard);
        heard
    }

    /// Removes from `values` all that some room could explain, and returns that room's terms.
    fn explain(&self, basis: &Basis, values: &mut [Complex]) -> SVector<Complex, TERMS> {
        basis.remove_transient(values);
        let shared = SVector::from_fn(|term, _| inner(&self.columns[term], values));
        let weights = self.factored.solve(&shared);
        for (column, weight) in self.columns.iter().zip(&weights) {
            values.iter_mut().zip(column).for_each(|(value, part)| *value -= weight * part);
        }
        weights
    }
}

fn inner(a: &[Complex], b: &[Complex]) -> Complex {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}
