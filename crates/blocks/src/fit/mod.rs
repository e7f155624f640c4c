//! From an input and its recording to a block model.

mod excerpt;
mod layout;
mod misfit;
mod reduction;
mod regression;
mod response;
mod search;

pub(crate) use excerpt::{Excerpt, Signals, Timing};
pub(crate) use reduction::decimated;

use crate::predict::{distortion, linearized};
use crate::signals::{add_scaled, delayed, mean, scaled};
use layout::{Lags, Layout};
use lineal_profile::block_model::{Block, BlockKind, BlockModel, MAX_ORDER, Network, Structure};
use lineal_signal::units::frames_from_ms;
use lineal_signal::{Error, ErrorKind, Progress, Result, check_rate, energy, fft};
use misfit::Solved;
use response::{Response, Survey};
use std::ops::Range;

pub const MAX_TAPS: usize = 8192;
const LEAST_FRAMES: usize = 512;
/// A longer response is taken for a room's, or for a woofer's at a rate far above its band.
const MOST_SHORT_TAPS: usize = 1024;
/// Of a longer room, the tail counts only for the linear sound.
const MOST_ROOM_TAPS: usize = 2500;
const LONG_FILTER_MS: f64 = 64.0;

/// An input with its recording, aligned to within 10 ms. Gain and offset are free.
#[derive(Clone, Copy, Debug)]
pub struct Example<'a> {
    pub input: &'a [f64],
    pub output: &'a [f64],
    pub rate_hz: f64,
    /// Frames of `output` that the fit must not look at.
    pub held_out: &'a [Range<usize>],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// A few seconds, to compare structures.
    Quick,
    /// Up to a minute, with restarts.
    Thorough,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub structure: Structure,
    /// The length of each trained filter at the rate of the fit. By default it suits the response.
    pub taps: Option<usize>,
    pub order: Option<usize>,
    pub effort: Effort,
}

/// The model has no predistorter yet.
pub fn fit(example: &Example, options: &Options, progress: &Progress) -> Result<BlockModel> {
    check(example, options)?;
    let (mut signals, [input_rms, output_rms]) = normalised(example)?;
    let survey = response::survey(&signals, example.rate_hz, &progress.part(0.0, 0.05))?;
    let structure = options.structure.clone();
    let mut network = if structure.is_linear() {
        Network {
            rate_hz: example.rate_hz,
            delay_frames: 0,
            branches: vec![],
            last_filter: vec![1.0],
        }
    } else {
        fit_network(&signals, &survey, example, options, &progress.part(0.05, 0.95))?
    };
    let mut response = survey.response;
    if structure.is_linear() || is_long(&response.taps, &structure) {
        let modelled = distortion(&network, &signals.input, example.rate_hz, progress)?;
        add_scaled(&mut signals.output, -1.0, &modelled);
        drop(modelled);
        response.refit(&signals, &progress.part(0.95, 1.0))?;
    } else {
        let taps = fft::convolve(&linearized(&network.branches), &network.last_filter);
        response = Response { taps, first_lag: -(network.delay_frames as isize) };
    }
    restore_levels(&mut network, input_rms, output_rms);
    let (mut taps, lead_frames) = causal(&response.taps, -response.first_lag);
    taps.resize(taps.len().max(lead_frames + 1), 0.0);
    let (rate_hz, response) = (example.rate_hz, scaled(&taps, output_rms / input_rms));
    let model =
        BlockModel { structure, rate_hz, response, lead_frames, network, predistorter: None };
    model.validate().map_err(|error| error.about("The fit failed"))?;
    progress.set(1.0).map(|()| model)
}

fn check(example: &Example, options: &Options) -> Result<()> {
    check_rate(example.rate_hz)?;
    if let Some(taps) = options.taps {
        Error::check_within("The number of taps", taps as f64, 1.0, MAX_TAPS as f64, "")?;
    }
    if let Some(order) = options.order {
        Error::check_within("The order", order as f64, 2.0, MAX_ORDER as f64, "")?;
    }
    if !example.input.iter().chain(example.output).all(|sample| sample.is_finite()) {
        return Err(Error::invalid(
            "The input or its recording holds a sample that is not finite.",
        ));
    }
    Ok(())
}

/// The signals at a power of 1, and the RMS values that they had.
fn normalised(example: &Example) -> Result<(Signals, [f64; 2])> {
    let frames = example.input.len().min(example.output.len());
    let mut usable: Vec<Range<usize>> = std::iter::once(0..frames).collect();
    for held in example.held_out.iter().filter(|held| !held.is_empty()) {
        let sides = |all: Range<usize>| {
            [all.start..all.end.min(held.start), all.start.max(held.end)..all.end]
        };
        usable = usable.into_iter().flat_map(sides).filter(|side| !side.is_empty()).collect();
    }
    let count: usize = usable.iter().map(Range::len).sum();
    if count < LEAST_FRAMES {
        return Err(response::too_short());
    }
    let level = |name: &str, samples: &[f64]| {
        let parts = || usable.iter().map(|part| &samples[part.clone()]);
        let power = parts().map(energy).sum::<f64>() / count as f64;
        let offset = parts().map(|part| mean(part) * part.len() as f64).sum::<f64>() / count as f64;
        let varying = power - offset * offset;
        if varying > 1e-16 + 1e-9 * power {
            return Ok(varying.sqrt());
        }
        Err(Error::new(ErrorKind::NoSignal, format!("The {name} is silent."))
            .remedy("Check the channel and the level."))
    };
    let levels = [level("input", example.input)?, level("recording", example.output)?];
    let input = scaled(&example.input[..frames], levels[0].recip());
    let output = scaled(&example.output[..frames], levels[1].recip());
    Ok((Signals { input, output, usable }, levels))
}

pub(crate) fn is_long(response: &[f64], structure: &Structure) -> bool {
    response.len() > MOST_SHORT_TAPS && structure.chain().last() == Some(&BlockKind::Filter)
}

fn fit_network(
    signals: &Signals,
    survey: &Survey,
    example: &Example,
    options: &Options,
    progress: &Progress,
) -> Result<Network> {
    let response = &survey.response;
    let (first, length) = (response.first_lag, response.taps.len());
    if !is_long(&response.taps, &options.structure) {
        let lags = Lags { first, peak: survey.likest_lag, last: first + length as isize - 1 };
        let taps = options.taps.unwrap_or(length.clamp(16, 256));
        let layout = Layout::new(&options.structure, taps, options.order.unwrap_or(9), lags, false);
        return trained(signals, &layout, example.rate_hz, options.effort, progress);
    }
    let factor = reduction::factor(&survey.error_spectrum, example.rate_hz);
    let (rate_hz, kept) = (example.rate_hz / factor as f64, length.min(MOST_ROOM_TAPS * factor));
    let mut reduced = reduction::reduced(signals, factor, progress)?;
    if kept < length {
        let tail = fft::convolve(&signals.input, &response.taps[kept..]);
        let tail = delayed(&tail, first + kept as isize, signals.output.len());
        let tail = decimated(&tail, reduction::OUTPUT_BAND, factor, progress)?;
        add_scaled(&mut reduced.output, -1.0, &tail);
    }
    let ringing = if factor > 1 { reduction::OUTPUT_BAND.half_width as isize } else { 0 };
    let [first, peak, last] =
        [first, response.peak_lag(), first + kept as isize].map(|lag| lag / factor as isize);
    let lags = Lags { first: first.min(peak - ringing), peak, last: last + ringing };
    let taps = options.taps.unwrap_or(frames_from_ms(LONG_FILTER_MS, rate_hz).min(1024));
    let layout = Layout::new(&options.structure, taps, options.order.unwrap_or(7), lags, true);
    trained(&reduced, &layout, rate_hz, options.effort, progress)
}

fn trained(
    signals: &Signals,
    layout: &Layout,
    rate_hz: f64,
    effort: Effort,
    progress: &Progress,
) -> Result<Network> {
    let explained = layout.timing.explained(&signals.usable, signals.input.len());
    let unknowns = layout.branches * layout.filters() * layout.taps + layout.timing.memory;
    if explained.iter().map(Range::len).sum::<usize>() < 2 * unknowns {
        return Err(response::too_short());
    }
    let (mut branches, mut filter) = search::search(signals, layout, rate_hz, effort, progress)?;
    if layout.solved == Solved::Beside {
        branches.push(vec![Block::Filter(std::mem::replace(&mut filter, vec![1.0]))]);
    }
    let (last_filter, delay_frames) = causal(&filter, layout.timing.delay);
    Ok(Network { rate_hz, delay_frames, branches, last_filter })
}

/// The same filter and its lead, with silence in front if the lead is negative.
fn causal(taps: &[f64], lead: isize) -> (Vec<f64>, usize) {
    let silence = (-lead).max(0);
    (delayed(taps, silence, taps.len() + silence as usize), lead.max(0) as usize)
}

fn restore_levels(network: &mut Network, input_rms: f64, output_rms: f64) {
    for first in network.branches.iter_mut().filter_map(|branch| branch.first_mut()) {
        match first {
            Block::Filter(taps) => *taps = scaled(taps, input_rms.recip()),
            Block::Polynomial(curve) => {
                (curve.low, curve.high) = (curve.low * input_rms, curve.high * input_rms);
                curve.fitted = curve.fitted.map(|end| end * input_rms);
            }
        }
    }
    network.last_filter = scaled(&network.last_filter, output_rms);
}
