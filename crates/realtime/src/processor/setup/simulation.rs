//! Another set-up's loudspeakers and room, played ahead of the headphones' own correction.

use super::{Filters, Mixer, SetupStage};
use crate::chunk::Chunk;
use crate::kernels::PartitionCache;
use crate::monitor::Shares;
use crate::speaker::SpeakerStage;
use crate::{Listen, SpeakerControls};
use lineal_profile::Channels;
use lineal_profile::graph::{Filter, Simulated};
use lineal_signal::Result;

/// The linear response is in the measurement that follows.
const DISTORTION_ALONE: SpeakerControls = SpeakerControls {
    listen: Listen::Distortion,
    listen_with_room: false,
    amount: 0.0,
    drive_offset_db: 0.0,
    on_trial: false,
};

pub(super) struct SimulationStage {
    loudspeakers: SetupStage,
    /// A model is driven through its output's protection.
    protections: Filters,
    /// Each with the gain that takes the protection's trim out again, as the room has it too.
    models: Vec<Option<(SpeakerStage, f32)>>,
    /// Makes the linear sound as late as the distortion.
    waits: Filters,
    rooms: Filters,
    ears: Mixer,
    feeds: Chunk,
    distortion: Chunk,
}

impl SimulationStage {
    pub fn new(simulated: &Simulated, cache: &mut PartitionCache) -> Result<Self> {
        let Simulated { loudspeakers: graph, rooms, ears } = simulated;
        let (rate_hz, Channels { inputs, outputs }) = (graph.rate_hz, graph.channels());
        let (mut protections, mut models) = (vec![Filter::default(); outputs], Vec::new());
        for (output, protection) in graph.outputs.iter().zip(&mut protections) {
            let stage = output.model.as_ref().map(|model| SpeakerStage::new(model, rate_hz));
            if stage.is_some() {
                *protection = Filter { delay_frames: 0, ..output.protection.clone() };
            }
            models.push(stage.transpose()?.map(|stage| (stage, 1.0 / protection.gain as f32)));
        }
        let latency = |(model, protection): (&Option<(SpeakerStage, f32)>, &Filter)| {
            protection.lead_frames() + model.as_ref().map_or(0, |own| own.0.latency_frames())
        };
        let latencies: Vec<usize> = models.iter().zip(&protections).map(latency).collect();
        let delay_frames = latencies.iter().copied().max().unwrap_or(0);
        for (protection, own_frames) in protections.iter_mut().zip(latencies) {
            protection.delay_frames = delay_frames - own_frames;
        }
        let waits = vec![Filter { delay_frames, ..Filter::default() }; outputs];
        Ok(Self {
            loudspeakers: SetupStage::new(graph, cache)?,
            protections: Filters::new(&protections, rate_hz, cache),
            models,
            waits: Filters::new(&waits, rate_hz, cache),
            rooms: Filters::new(rooms, rate_hz, cache),
            ears: Mixer::new(ears, Channels { inputs: outputs, outputs: inputs }, rate_hz, cache),
            feeds: Chunk::new(outputs),
            distortion: Chunk::new(outputs),
        })
    }

    pub fn reset(&mut self) {
        self.loudspeakers.reset();
        self.models.iter_mut().flatten().for_each(|(model, _)| model.reset());
        let filters = [&mut self.protections, &mut self.waits, &mut self.rooms];
        filters.into_iter().for_each(Filters::reset);
        self.ears.reset();
    }

    pub fn process(&mut self, inputs: &Chunk, heard: &mut Chunk) {
        self.loudspeakers.process(inputs, &mut self.feeds, &Shares::CORRECTED);
        self.distortion.copy_from(&self.feeds);
        self.protections.process(&mut self.distortion);
        self.waits.process(&mut self.feeds);
        let channels = self.feeds.channels_mut().zip(self.distortion.channels_mut());
        for (model, (feed, distortion)) in self.models.iter_mut().zip(channels) {
            let Some((model, gain)) = model else { continue };
            model.process(distortion, &DISTORTION_ALONE);
            feed.iter_mut().zip(distortion).for_each(|(sample, added)| *sample += *gain * *added);
        }
        self.rooms.process(&mut self.feeds);
        self.ears.process(&self.feeds, heard);
    }
}
