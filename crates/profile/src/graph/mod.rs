//! A set-up as it plays, at one rate on one host's channels. Playing, prediction, plots, headroom
//! and exports all read it.

mod compile;
mod filter;
mod headroom;
mod level;
mod loudness;
mod parallel;
mod simulation;
mod transpose;

pub use compile::Compiler;
pub use filter::{Filter, PlayedFir};
pub use loudness::BypassGains;
pub use simulation::Simulated;

use crate::{Inputs, Role, SpeakerModel};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, Error, fft};
use std::sync::Arc;

/// How many a host, a device or a file has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Channels {
    pub inputs: usize,
    pub outputs: usize,
}

impl Channels {
    pub const fn square(count: usize) -> Self {
        Self { inputs: count, outputs: count }
    }
}

/// In the order played: `simulated`, [`Self::gain`], `taste`, `inputs`, `links`, then each of `outputs`.
#[derive(Clone, Debug)]
pub struct Graph {
    pub rate_hz: f64,
    pub layout: Inputs,
    /// The loudspeakers to hear the inputs through. Their latency is part of the correction's.
    pub simulated: Option<Box<Simulated>>,
    /// Zero or less: keeps real programme from passing full scale, or undoing any protection.
    pub headroom_db: f64,
    /// Zero or less: the set-up's own level, and what makes it as loud as the other set-ups.
    pub level_db: f64,
    /// On every input.
    pub taste: Vec<Band>,
    /// Each input's correction.
    pub inputs: Vec<Filter>,
    /// The FIR matrix, and the routes to the outputs that it does not reach. None has a delay.
    pub links: Vec<Link>,
    /// What Bypass plays in place of all from `taste` to each output's correction.
    pub routes: Vec<Link>,
    pub outputs: Vec<OutputPath>,
    /// Of the corrections and the matrix together, and the same in every set-up of a profile.
    pub correction_latency_frames: usize,
    /// The same on every output.
    pub protection_latency_frames: usize,
    /// Why some of the set-up does not play: too few channels, or a filter that cannot be built.
    pub faults: Vec<Error>,
}

/// Channels count from 0. Links to one output add up.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub input: usize,
    pub output: usize,
    pub filter: Filter,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct OutputPath {
    pub correction: Filter,
    /// Crossover, delay, gain and polarity. A test signal enters behind it.
    pub alignment: Filter,
    /// A gain of 0 silences an output whose protection is unknown or cannot be built.
    pub protection: Filter,
    pub model: Option<Arc<SpeakerModel>>,
    pub ceiling_dbfs: f64,
    pub role: Role,
}

impl OutputPath {
    pub fn silent() -> Self {
        Self { protection: Filter { gain: 0.0, ..Filter::default() }, ..Self::default() }
    }

    pub fn is_silent(&self) -> bool {
        self.protection.gain == 0.0
    }
}

impl Graph {
    /// Lets nothing out, not even a test signal: for a rig whose protection is unknown.
    pub fn silent(rate_hz: f64, channels: Channels) -> Self {
        Self {
            rate_hz,
            layout: Inputs::Discrete(channels.inputs),
            simulated: None,
            headroom_db: 0.0,
            level_db: 0.0,
            taste: Vec::new(),
            inputs: vec![Filter::default(); channels.inputs],
            links: Vec::new(),
            routes: Vec::new(),
            outputs: vec![OutputPath::silent(); channels.outputs],
            correction_latency_frames: 0,
            protection_latency_frames: 0,
            faults: Vec::new(),
        }
    }

    pub fn channels(&self) -> Channels {
        Channels { inputs: self.inputs.len(), outputs: self.outputs.len() }
    }

    /// Headroom and level together, as a factor.
    pub fn gain(&self) -> f64 {
        gain_from_db(self.headroom_db + self.level_db)
    }

    /// Without a loudspeaker model's, which the engine adds.
    pub fn latency_frames(&self) -> usize {
        self.correction_latency_frames + self.protection_latency_frames
    }

    /// Delays every output until the correction's latency is at least this.
    pub fn raise_latency(&mut self, correction_latency_frames: usize) {
        let more = correction_latency_frames.saturating_sub(self.correction_latency_frames);
        self.outputs.iter_mut().for_each(|output| output.correction.delay_frames += more);
        self.correction_latency_frames += more;
    }

    /// Refuses a graph that plays less than the whole set-up, as a file or an export must.
    pub fn whole(self) -> Result<Self, Error> {
        self.faults.first().cloned().map_or(Ok(self), Err)
    }

    pub fn links_to(&self, output: usize) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(move |link| link.output == output)
    }

    /// Whether an input reaches any output but that of its own channel.
    pub fn mixes_channels(&self) -> bool {
        self.links.iter().any(|link| link.input != link.output)
    }

    /// The longest delay and FIR filters of each stage together; the bands' ringing is not in it.
    pub fn length_frames(&self) -> usize {
        let longest = |filters: &mut dyn Iterator<Item = &Filter>| {
            filters.map(Filter::length_frames).max().unwrap_or(0)
        };
        longest(&mut self.inputs.iter())
            + longest(&mut self.links.iter().map(|link| &link.filter))
            + longest(&mut self.outputs.iter().map(|output| &output.correction))
            + longest(&mut self.outputs.iter().map(|output| &output.alignment))
            + longest(&mut self.outputs.iter().map(|output| &output.protection))
    }

    /// From one input to where an output's protection begins, with headroom and latency.
    pub fn feed_response(&self, input: usize, output: usize, frames: usize) -> Vec<f64> {
        let mut sum = vec![0.0; frames];
        let links: Vec<_> = self.links_to(output).filter(|link| link.input == input).collect();
        if links.is_empty() || frames == 0 {
            return sum;
        }
        let mut click = sum.clone();
        click[0] = 1.0;
        let taste = Filter { bands: self.taste.clone(), gain: self.gain(), ..Filter::default() };
        let toned = self.inputs[input].apply(&taste.apply(&click, self.rate_hz), self.rate_hz);
        for link in links {
            let linked = link.filter.apply(&toned, self.rate_hz);
            sum.iter_mut().zip(linked).for_each(|(sum, sample)| *sum += sample);
        }
        let OutputPath { correction, alignment, .. } = &self.outputs[output];
        alignment.apply(&correction.apply(&sum, self.rate_hz), self.rate_hz)
    }

    /// From one input to one output, with headroom, protection and latency.
    pub fn impulse_response(&self, input: usize, output: usize, frames: usize) -> Vec<f64> {
        let feed = self.feed_response(input, output, frames);
        self.outputs[output].protection.apply(&feed, self.rate_hz)
    }

    /// A response at this rate, measured through an output's protection, as that output would give
    /// it for a click at one input.
    pub fn corrected(&self, input: usize, output: usize, impulse_response: &[f64]) -> Vec<f64> {
        let frames = impulse_response.len() + self.length_frames();
        let mut whole = fft::convolve(impulse_response, &self.feed_response(input, output, frames));
        whole.truncate(frames);
        whole
    }
}
