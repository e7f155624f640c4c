//! One graph, complete and ready to play.

mod filters;
mod rig;
mod setup;

pub(crate) use rig::worse;

use crate::Format;
use crate::chunk::Chunk;
use crate::delay::Delay;
use crate::kernels::PartitionCache;
use crate::limiter::Ceiling;
use lineal_profile::Graph;
use lineal_profile::graph::{Filter, OutputPath};
use lineal_signal::units::{frames_from_seconds, gain_from_db};
use lineal_signal::{Band, Result};
use rig::RigStage;
use setup::SetupStage;
use std::sync::Arc;

/// A band's ringing counts as over 120 dB down, or after this long.
const RINGING_FLOOR: f64 = 1e-6;
const LONGEST_RINGING_SECONDS: f64 = 10.0;

pub struct Processor {
    pub(crate) setup: SetupStage,
    pub(crate) rig: RigStage,
    /// Shared by processors whose rig stages are alike, so that a swap can keep the running one.
    rig_token: Arc<()>,
    pub(crate) ceilings: Vec<Ceiling>,
    /// Each input's way through a bounce.
    untouched: Vec<Delay>,
    format: Format,
    latency_frames: usize,
    onset_frames: usize,
    tail_frames: usize,
    headroom_db: f64,
}

/// Remembers the last processor's FIR spectra and rig, so that the next costs only what has changed.
#[derive(Default)]
pub struct Builder {
    partitions: PartitionCache,
    last_rig: Option<(f64, Vec<OutputPath>, Arc<()>)>,
}

fn ringing_frames<'a>(bands: impl Iterator<Item = &'a Band>, rate_hz: f64) -> usize {
    let radius = bands.map(|band| band.section(rate_hz).pole_radius()).fold(0.0, f64::max);
    let frames = (RINGING_FLOOR.ln() / radius.min(1.0 - 1e-12).ln()) as usize;
    frames.min(frames_from_seconds(LONGEST_RINGING_SECONDS, rate_hz))
}

fn tail_frames(graph: &Graph) -> usize {
    let filters = graph.filters().chain(graph.routes.iter().map(|link| &link.filter));
    let bands = filters.flat_map(|filter| &filter.bands).chain(&graph.taste);
    let simulated_frames = graph.simulated.as_ref().map_or(0, |own| {
        let rooms = own.rooms.iter().map(Filter::length_frames);
        tail_frames(&own.loudspeakers) + rooms.max().unwrap_or(0)
    });
    // Twice, as bands in series ring for longer than the slowest of them alone.
    graph.length_frames() + simulated_frames + 2 * ringing_frames(bands, graph.rate_hz)
}

impl Builder {
    pub fn build(&mut self, graph: &Graph) -> Result<Box<Processor>> {
        let format = Format::of(graph);
        format.validate()?;
        let setup = SetupStage::new(graph, &mut self.partitions)?;
        let rig = RigStage::new(graph, &mut self.partitions)?;
        self.partitions.forget_unused();
        let latency_frames = graph.correction_latency_frames + rig.latency_frames;
        let delays = graph.outputs.iter().map(|output| output.alignment.delay_frames);
        let ceiling = |(channel, output): (usize, &OutputPath)| {
            Ceiling::new(gain_from_db(output.ceiling_dbfs) as f32, output.role, channel)
        };
        Ok(Box::new(Processor {
            rig_token: self.rig_token(graph),
            ceilings: graph.outputs.iter().enumerate().map(ceiling).collect(),
            untouched: graph.inputs.iter().map(|_| Delay::new(latency_frames)).collect(),
            format,
            latency_frames,
            onset_frames: latency_frames + delays.max().unwrap_or(0),
            tail_frames: latency_frames + tail_frames(graph) + rig.speaker_tail_frames,
            headroom_db: graph.headroom_db,
            setup,
            rig,
        }))
    }

    fn rig_token(&mut self, graph: &Graph) -> Arc<()> {
        let (correction, alignment) = <(Filter, Filter)>::default();
        let of_rig = |output: &OutputPath| OutputPath {
            correction: correction.clone(),
            alignment: alignment.clone(),
            ..output.clone()
        };
        let outputs: Vec<OutputPath> = graph.outputs.iter().map(of_rig).collect();
        self.last_rig.take_if(|(rate_hz, last, _)| *rate_hz != graph.rate_hz || *last != outputs);
        self.last_rig.get_or_insert_with(|| (graph.rate_hz, outputs, Arc::default())).2.clone()
    }
}

impl Processor {
    pub fn new(graph: &Graph) -> Result<Box<Self>> {
        Builder::default().build(graph)
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn latency_frames(&self) -> usize {
        self.latency_frames
    }

    /// How long the output may sound after the input has stopped.
    pub fn tail_frames(&self) -> usize {
        self.tail_frames
    }

    pub fn headroom_db(&self) -> f64 {
        self.headroom_db
    }

    /// By when an input has reached every output.
    pub(crate) fn onset_frames(&self) -> usize {
        self.onset_frames
    }

    pub(crate) fn has_rig_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rig_token, &other.rig_token)
    }

    pub(crate) fn reset(&mut self) {
        self.setup.reset();
        self.rig.reset();
        self.untouched.iter_mut().for_each(Delay::reset);
    }

    /// Each input on its own channel, only delayed by the latency. Further outputs are silent.
    pub(crate) fn process_untouched(&mut self, inputs: &Chunk, outputs: &mut Chunk) {
        outputs.clear(inputs.frames());
        outputs.copy_from(inputs);
        for (delay, samples) in self.untouched.iter_mut().zip(outputs.channels_mut()) {
            delay.process(samples);
        }
    }
}
