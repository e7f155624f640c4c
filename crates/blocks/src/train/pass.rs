//! Whole signals forward through parallel branches, and the slope of a cost back through them
//! (the loudspeaker thesis, section 3.4).

use crate::convolution::Pieces;
use crate::signals::add_scaled;
use lineal_profile::block_model::{Block, Polynomial};
use rayon::prelude::*;

const LANES: usize = 8;

/// A forward pass, with what the backward pass needs of it.
pub struct Pass {
    pub output: Vec<f64>,
    /// By branch and block.
    pub inputs: Vec<Vec<BlockInput>>,
}

pub struct BlockInput {
    pub samples: Vec<f64>,
    pieces: Option<Pieces>,
}

/// The slopes of a cost at one block.
pub struct BlockSlopes {
    pub parameters: Vec<f64>,
    pub output: Vec<f64>,
}

impl Pass {
    pub fn new(branches: &[Vec<Block>], input: &[f64]) -> Self {
        let (outputs, inputs): (Vec<_>, _) =
            branches.par_iter().map(|branch| forward(branch, input)).unzip();
        Self { output: sum(outputs, input.len()), inputs }
    }

    /// From a cost's slope at the output, its slopes by branch and block.
    pub fn slopes(&self, branches: &[Vec<Block>], at_output: &[f64]) -> Vec<Vec<BlockSlopes>> {
        let branch_slopes = |(branch, inputs): (&Vec<Block>, &Vec<BlockInput>)| {
            let mut slopes = Vec::new();
            let mut output = at_output.to_vec();
            for (index, (block, input)) in branch.iter().zip(inputs).enumerate().rev() {
                let (parameters, earlier) = backward(block, input, &output, true, index > 0);
                slopes.insert(0, BlockSlopes { parameters, output });
                output = earlier;
            }
            slopes
        };
        branches.par_iter().zip(&self.inputs).map(branch_slopes).collect()
    }

    /// From a cost's slope at the output, its slope at the input.
    pub fn input_slope(&self, branches: &[Vec<Block>], at_output: &[f64]) -> Vec<f64> {
        let branch_slope = |(branch, inputs): (&Vec<Block>, &Vec<BlockInput>)| {
            (branch.iter().zip(inputs)).rfold(at_output.to_vec(), |output, (block, input)| {
                backward(block, input, &output, false, true).1
            })
        };
        sum(branches.par_iter().zip(&self.inputs).map(branch_slope).collect(), at_output.len())
    }
}

fn sum(signals: Vec<Vec<f64>>, frames: usize) -> Vec<f64> {
    let add = |mut sum: Vec<f64>, part: Vec<f64>| {
        add_scaled(&mut sum, 1.0, &part);
        sum
    };
    signals.into_iter().reduce(add).unwrap_or_else(|| vec![0.0; frames])
}

fn forward(branch: &[Block], input: &[f64]) -> (Vec<f64>, Vec<BlockInput>) {
    let (mut samples, mut inputs) = (input.to_vec(), Vec::new());
    for block in branch {
        let (output, pieces) = match block {
            Block::Filter(taps) => {
                let pieces = Pieces::of_input(&samples, taps.len());
                (pieces.filtered(taps), Some(pieces))
            }
            Block::Polynomial(polynomial) => {
                let mut output = samples.clone();
                polynomial.shaper().replace_by_values(&mut output);
                (output, None)
            }
        };
        inputs.push(BlockInput { samples, pieces });
        samples = output;
    }
    (samples, inputs)
}

/// The slopes by the block's parameters and by its input; each is empty unless asked for.
fn backward(
    block: &Block,
    input: &BlockInput,
    at_output: &[f64],
    by_parameters: bool,
    by_input: bool,
) -> (Vec<f64>, Vec<f64>) {
    let (parameters, earlier) = match block {
        Block::Filter(taps) => {
            let output = Pieces::of_output(at_output, taps.len());
            let pieces = input.pieces.as_ref().filter(|_| by_parameters);
            (
                pieces.map(|pieces| pieces.correlation(&output)),
                by_input.then(|| output.filtered_backwards(taps)),
            )
        }
        Block::Polynomial(polynomial) => (
            by_parameters.then(|| weighted_basis(polynomial, &input.samples, at_output)),
            by_input.then(|| {
                let mut slopes = input.samples.clone();
                polynomial.shaper().replace_by_slopes(&mut slopes);
                slopes.iter_mut().zip(at_output).for_each(|(slope, later)| *slope *= later);
                slopes
            }),
        ),
    };
    (parameters.unwrap_or_default(), earlier.unwrap_or_default())
}

/// For each of the polynomial's basis functions, its weighted sum over `inputs`.
pub fn weighted_basis(polynomial: &Polynomial, inputs: &[f64], weights: &[f64]) -> Vec<f64> {
    let mut sums = vec![[0.0; LANES]; polynomial.coefficients.len()];
    let (mut below, mut above) = (0.0, 0.0);
    for (inputs, weights) in inputs.chunks(LANES).zip(weights.chunks(LANES)) {
        let (mut doubled, mut term, mut before) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        for (lane, (&input, &weight)) in inputs.iter().zip(weights).enumerate() {
            let position = polynomial.position(input);
            let inside = position.clamp(-1.0, 1.0);
            if position != inside {
                *if position < 0.0 { &mut below } else { &mut above } +=
                    weight * (position - inside);
            }
            (doubled[lane], term[lane], before[lane]) = (2.0 * inside, weight, weight * inside);
        }
        for sum in &mut sums {
            *sum = std::array::from_fn(|lane| sum[lane] + term[lane]);
            let next = std::array::from_fn(|lane| doubled[lane] * term[lane] - before[lane]);
            (term, before) = (next, term);
        }
    }
    // At the ends of its range, the function of order k has a slope of k squared in size.
    let with_tangents = |(k, sum): (usize, &[f64; LANES])| {
        let beyond = if k % 2 == 1 { above + below } else { above - below };
        sum.iter().sum::<f64>() + (k * k) as f64 * beyond
    };
    sums.iter().enumerate().map(with_tangents).collect()
}
