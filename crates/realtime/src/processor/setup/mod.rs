//! From the inputs to where each output's protection begins, with the way round the correction.

mod simulation;

use super::filters::{Filters, Mixer};
use crate::chunk::Chunk;
use crate::kernels::PartitionCache;
use crate::monitor::Shares;
use lineal_profile::Graph;
use lineal_profile::graph::{BypassGains, Filter, OutputPath};
use lineal_signal::Result;
use simulation::SimulationStage;

pub(crate) struct SetupStage {
    simulation: Option<Box<SimulationStage>>,
    inputs: Filters,
    mixer: Mixer,
    corrections: Filters,
    uncorrected: Uncorrected,
    alignments: Filters,
    work: Chunk,
}

/// The routes alone, as late as the correction.
struct Uncorrected {
    latency: Filters,
    taste: Filters,
    gains: BypassGains,
    mixer: Mixer,
    inputs: Chunk,
    tasted: Chunk,
    outputs: Chunk,
}

impl SetupStage {
    pub fn new(graph: &Graph, cache: &mut PartitionCache) -> Result<Self> {
        let (rate_hz, channels) = (graph.rate_hz, graph.channels());
        let simulated = graph.simulated.as_deref();
        let simulation = simulated.map(|own| SimulationStage::new(own, cache)).transpose()?;
        let spent_frames = simulated.map_or(0, |own| own.loudspeakers.correction_latency_frames);
        let delay_frames = graph.correction_latency_frames.saturating_sub(spent_frames);
        let with_taste = |input: &Filter| Filter {
            bands: [&graph.taste[..], &input.bands].concat(),
            gain: input.gain * graph.gain(),
            ..input.clone()
        };
        let mut filters = |filters: Vec<Filter>| Filters::new(&filters, rate_hz, cache);
        let each_output =
            |part: fn(&OutputPath) -> &Filter| graph.outputs.iter().map(part).cloned().collect();
        let delay = Filter { delay_frames, ..Filter::default() };
        let taste = Filter { bands: graph.taste.clone(), ..Filter::default() };
        Ok(Self {
            simulation: simulation.map(Box::new),
            inputs: filters(graph.inputs.iter().map(with_taste).collect()),
            corrections: filters(each_output(|output| &output.correction)),
            alignments: filters(each_output(|output| &output.alignment)),
            uncorrected: Uncorrected {
                latency: filters(vec![delay; channels.inputs]),
                taste: filters(vec![taste; channels.inputs]),
                gains: graph.bypass_gains(),
                mixer: Mixer::new(&graph.routes, channels, rate_hz, cache),
                inputs: Chunk::new(channels.inputs),
                tasted: Chunk::new(channels.inputs),
                outputs: Chunk::new(channels.outputs),
            },
            mixer: Mixer::new(&graph.links, channels, rate_hz, cache),
            work: Chunk::new(channels.inputs),
        })
    }

    pub fn reset(&mut self) {
        self.simulation.iter_mut().for_each(|simulation| simulation.reset());
        let Uncorrected { latency, taste, mixer, .. } = &mut self.uncorrected;
        let filters =
            [&mut self.inputs, &mut self.corrections, &mut self.alignments, latency, taste];
        filters.into_iter().for_each(Filters::reset);
        [&mut self.mixer, mixer].into_iter().for_each(Mixer::reset);
    }

    pub fn process(&mut self, inputs: &Chunk, outputs: &mut Chunk, shares: &Shares) {
        match &mut self.simulation {
            Some(simulation) => simulation.process(inputs, &mut self.work),
            None => self.work.copy_from(inputs),
        }
        self.uncorrected.process(&self.work, shares);
        self.inputs.process(&mut self.work);
        self.mixer.process(&self.work, outputs);
        self.corrections.process(outputs);
        if shares.is_any_uncorrected {
            outputs.blend(&self.uncorrected.outputs, &shares.uncorrected);
        }
        self.alignments.process(outputs);
    }
}

impl Uncorrected {
    /// It always runs, so that Bypass switches between two settled signals.
    fn process(&mut self, inputs: &Chunk, shares: &Shares) {
        self.inputs.copy_from(inputs);
        self.latency.process(&mut self.inputs);
        self.tasted.copy_from(&self.inputs);
        self.taste.process(&mut self.tasted);
        let BypassGains { plain, matched, matched_with_taste } = &self.gains;
        for (input, (bare, tasted)) in
            self.inputs.channels_mut().zip(self.tasted.channels()).enumerate()
        {
            let [plain, matched, with_taste] =
                [*plain, matched[input], matched_with_taste[input]].map(|gain| gain as f32);
            let shares = shares.bypassed.iter().zip(&shares.matched);
            for ((sample, tasted), (bypassed, share)) in bare.iter_mut().zip(tasted).zip(shares) {
                let bare = *sample * (plain + share * (matched - plain));
                *sample = bypassed * bare + (1.0 - bypassed) * with_taste * tasted;
            }
        }
        self.mixer.process(&self.inputs, &mut self.outputs);
    }
}
