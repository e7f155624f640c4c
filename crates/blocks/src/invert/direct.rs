//! The inverse of a serial model: its linearization, then each block's inverse in reverse order.
//! The last filter acts on both alike, so the room is never inverted (the loudspeaker thesis,
//! chapter 6, figure 41).

use super::quotient::quotient;
use super::refusal;
use crate::predict::linearized_chain;
use lineal_profile::block_model::{Block, Network, Polynomial, Shaper};
use lineal_signal::{Result, energy, peak_index};

const INVERSE_ORDER: usize = 25;
/// Where a curve is flatter than this share of its slope at rest, more drive only does harm.
const LEAST_SLOPE: f64 = 0.25;
const LEAST_SHARE_OF_RANGE: f64 = 0.2;
/// The share of an inverse filter's energy that is cut from each end, to save latency.
const TRIMMED_ENERGY: f64 = 1e-5;

/// Inverts each filter down to `depth_db` below its peak.
pub fn inverse(chain: &[Block], rate_hz: f64, depth_db: f64) -> Result<Network> {
    let mut blocks = vec![Block::Filter(linearized_chain(chain))];
    let mut delay_frames = 0;
    for block in chain.iter().rev() {
        blocks.push(match block {
            Block::Polynomial(polynomial) => Block::Polynomial(inverse_curve(polynomial)?),
            Block::Filter(taps) => {
                let (inverse, lead) = inverse_filter(taps, depth_db);
                delay_frames += lead;
                Block::Filter(inverse)
            }
        });
    }
    Ok(Network { rate_hz, delay_frames, branches: vec![blocks], last_filter: vec![1.0] })
}

/// The inverse, and the delay of both together.
fn inverse_filter(taps: &[f64], depth_db: f64) -> (Vec<f64>, usize) {
    let half = taps.len().max(64);
    let lead = half + peak_index(taps);
    let inverse = quotient(&[1.0], taps, depth_db, 3 * half, lead);
    let spare = TRIMMED_ENERGY * energy(&inverse);
    let negligible = |taps: &mut dyn Iterator<Item = &f64>| {
        let mut sum = 0.0;
        taps.take_while(|tap| {
            sum += tap.powi(2);
            sum < spare
        })
        .count()
    };
    let start = negligible(&mut inverse.iter()).min(lead);
    let end = inverse.len() - negligible(&mut inverse.iter().rev());
    (inverse[start..end].to_vec(), lead - start)
}

/// Over as much of the range as the curve rises or falls steadily.
fn inverse_curve(polynomial: &Polynomial) -> Result<Polynomial> {
    let shaper = polynomial.shaper();
    let shares = polynomial.fitted.map(|end| steady_share(&shaper, end));
    let share = shares[0].min(shares[1]);
    if share < LEAST_SHARE_OF_RANGE {
        return Err(refusal(&format!(
            "one of its polynomials flattens or turns back at {:.0} % of the fitted level",
            100.0 * share
        )));
    }
    let mut ends = [0, 1].map(|side| shares[side] * polynomial.fitted[side]);
    if shaper.slope(0.0) < 0.0 {
        ends.reverse();
    }
    let input_for = |output: f64| {
        let [mut below, mut above] = ends;
        for _ in 0..60 {
            let middle = 0.5 * (below + above);
            *if shaper.value(middle) < output { &mut below } else { &mut above } = middle;
        }
        below
    };
    Ok(Polynomial::through(input_for, shaper.value(ends[0]), shaper.value(ends[1]), INVERSE_ORDER))
}

fn steady_share(shaper: &Shaper, end: f64) -> f64 {
    let is_steady = |share: &f64| shaper.slope(share * end) / shaper.slope(0.0) >= LEAST_SLOPE;
    (0..=200).map(|step| f64::from(step) / 200.0).take_while(is_steady).last().unwrap_or(0.0)
}
