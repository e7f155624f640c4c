//! The indirect inverse, which parallel models need: a network trained through the frozen model
//! (the loudspeaker thesis, chapter 6, figure 40).

use super::quotient::quotient;
use super::remainder::Remainder;
use crate::Effort;
use crate::predict::{linearized, linearized_chain};
use crate::signals::{delayed, scaled};
use crate::train::{Filters, Freedom, fit_ranges, note_fitted_levels, rounds, step_work, train};
use lineal_profile::block_model::{Block, Network, Polynomial};
use lineal_signal::{Progress, Result, peak_index};

const STARTING_DEPTH_DB: f64 = 25.0;
const LEAST_TAPS: usize = 48;
const LEAST_ORDER: usize = 7;

pub fn inverse(
    model: &Network,
    input: &[f64],
    filters: Filters,
    effort: Effort,
    progress: &Progress,
) -> Result<Network> {
    let (mut branches, delay_frames, order) = first_order_inverse(model, filters);
    let remainder = Remainder::new(model, input, delay_frames);
    let budget = if effort == Effort::Quick { 2.5e8 } else { 1.5e9 };
    let work = step_work(&branches, input.len()) + step_work(&model.branches, input.len());
    let rounds = rounds(((budget / work) as usize).clamp(30, 400));
    let freedom = Freedom { filters, keep_slopes_at_rest: true };
    for (round, &steps) in rounds.iter().enumerate() {
        fit_ranges(&mut branches, input, order);
        branches.iter_mut().flatten().for_each(remove_slope_at_rest);
        let part = progress.step(round, rounds.len());
        train(&mut branches, input, &remainder, freedom, steps, &part)?;
    }
    note_fitted_levels(&mut branches, input);
    Ok(Network { rate_hz: model.rate_hz, delay_frames, branches, last_filter: vec![1.0] })
}

/// One FTF branch for each polynomial, which takes its distortion back to the input and subtracts
/// it there. Also gives their delay and order.
fn first_order_inverse(model: &Network, filters: Filters) -> (Vec<Vec<Block>>, usize, usize) {
    let (mut taps, mut order) = (LEAST_TAPS, LEAST_ORDER);
    for block in model.distorting_branches().flat_map(|(branch, _)| branch) {
        match block {
            Block::Filter(filter) => taps = taps.max(filter.len()),
            Block::Polynomial(polynomial) => order = order.max(polynomial.order()),
        }
    }
    let linear = linearized(&model.branches);
    let lead = peak_index(&linear) + if filters == Filters::Smooth { 0 } else { taps / 4 };
    let mut branches = Vec::new();
    for (branch, _) in model.distorting_branches() {
        for (place, block) in branch.iter().enumerate() {
            let Block::Polynomial(_) = block else { continue };
            let before = linearized_chain(&branch[..place]);
            let after = scaled(&linearized_chain(&branch[place + 1..]), -1.0);
            branches.push(vec![
                Block::Filter(delayed(&before, 0, before.len().max(LEAST_TAPS))),
                block.clone(),
                Block::Filter(quotient(&after, &linear, STARTING_DEPTH_DB, lead + taps, lead)),
            ]);
        }
    }
    (branches, lead, order)
}

fn remove_slope_at_rest(block: &mut Block) {
    if let Block::Polynomial(polynomial) = block {
        let shaper = polynomial.shaper();
        let bend = |input| shaper.value(input) - shaper.slope(0.0) * input;
        *polynomial =
            Polynomial::through(bend, polynomial.low, polynomial.high, polynomial.order());
    }
}
