//! The graph in the three steps that other programs have: inputs, a mixer and outputs.

use crate::response::through_bands;
use lineal_profile::graph::{Filter, Link, PlayedFir};
use lineal_profile::{Fir, Graph, Inputs};
use lineal_signal::fft;
use std::sync::Arc;

pub(super) struct Plan {
    pub rate_hz: f64,
    pub layout: Inputs,
    pub inputs: Vec<Filter>,
    /// An output's only link has no filter.
    pub links: Vec<Link>,
    /// With the protection and the headroom. Unless the plan `mixes`, they hold all that there is.
    pub outputs: Vec<Filter>,
    pub headroom_db: f64,
    pub latency_frames: usize,
}

/// One filter that does what these do in series.
pub(super) fn in_series<'a>(filters: impl IntoIterator<Item = &'a Filter>) -> Filter {
    let mut whole = Filter::default();
    for filter in filters {
        whole.bands.extend(&filter.bands);
        whole.delay_frames += filter.delay_frames;
        whole.gain *= filter.gain;
        whole.fir = match (whole.fir, &filter.fir) {
            (Some(a), Some(b)) => Some(PlayedFir::new(Arc::new(Fir {
                rate_hz: a.rate_hz,
                lead_frames: a.lead_frames + b.lead_frames,
                minimum_phase: a.minimum_phase && b.minimum_phase,
                taps: fft::convolve(&a.taps, &b.taps),
            }))),
            (a, b) => a.or(b.clone()),
        };
    }
    whole
}

/// A filter's impulse response, until it has rung out.
pub(super) fn taps_of(filter: &Filter, rate_hz: f64) -> Vec<f64> {
    let fir = filter.fir.as_ref().map_or(&[1.0][..], |fir| &fir.taps);
    let taps = through_bands(fir, filter.delay_frames, &filter.bands, rate_hz);
    taps.into_iter().map(|tap| filter.gain * tap).collect()
}

pub(super) fn is_plain_gain(filter: &Filter) -> bool {
    *filter == Filter { gain: filter.gain, ..Filter::default() }
}

impl Plan {
    pub fn of(graph: &Graph) -> Self {
        let taste = Filter { bands: graph.taste.clone(), ..Filter::default() };
        let level = Filter { gain: graph.gain(), ..Filter::default() };
        let outputs = graph.outputs.iter();
        let is_heard =
            |link: &&Link| link.filter.gain != 0.0 && !graph.outputs[link.output].is_silent();
        let mut plan = Self {
            rate_hz: graph.rate_hz,
            layout: graph.layout,
            inputs: graph.inputs.iter().map(|own| in_series([&taste, own])).collect(),
            links: graph.links.iter().filter(is_heard).cloned().collect(),
            outputs: outputs
                .map(|own| in_series([&own.correction, &own.alignment, &own.protection, &level]))
                .collect(),
            headroom_db: graph.headroom_db,
            latency_frames: graph.latency_frames(),
        };
        plan.links.sort_by_key(|link| (link.output, link.input));
        let mixes = plan.mixes();
        for links in plan.links.chunk_by_mut(|a, b| a.output == b.output) {
            let [Link { input, output, filter }] = links else { continue };
            let ahead =
                if mixes { Filter::default() } else { std::mem::take(&mut plan.inputs[*input]) };
            plan.outputs[*output] =
                in_series([&ahead, &std::mem::take(filter), &plan.outputs[*output]]);
        }
        plan
    }

    /// Whether it is anything but each input to the output of the same channel.
    pub fn mixes(&self) -> bool {
        let ends = self.links.iter().map(|link| (link.input, link.output));
        self.inputs.len() != self.outputs.len() || !ends.eq((0..self.outputs.len()).map(|n| (n, n)))
    }

    pub fn links_to(&self, output: usize) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(move |link| link.output == output)
    }

    /// The outputs that anything reaches.
    pub fn played(&self) -> Vec<usize> {
        (0..self.outputs.len()).filter(|&output| self.links_to(output).next().is_some()).collect()
    }

    /// The inputs that are heard, and have a filter of their own.
    pub fn filtered_inputs(&self) -> Vec<usize> {
        let is_heard = |input: usize| self.links.iter().any(|link| link.input == input);
        (0..self.inputs.len())
            .filter(|&n| is_heard(n) && self.inputs[n] != Filter::default())
            .collect()
    }

    /// Each way from an input to an output, whole. They add up.
    pub fn paths(&self, input: usize, output: usize) -> Vec<Filter> {
        let links = self.links_to(output).filter(|link| link.input == input);
        links
            .map(|link| in_series([&self.inputs[input], &link.filter, &self.outputs[output]]))
            .collect()
    }
}
