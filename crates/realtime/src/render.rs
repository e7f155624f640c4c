//! Runs a signal through the engine, whole or piece by piece.

use crate::processor::worse;
use crate::speaker::SpeakerReadings;
use crate::{Controls, Engine, HostMode, Remote};
use lineal_profile::{Channels, Inputs, MAX_CHANNELS, Profile};
use lineal_signal::{Audio, Error, ErrorKind, Progress, Result};

const PIECE_FRAMES: usize = 1024;

#[derive(Clone, Copy, Debug, Default)]
pub struct RenderSummary {
    pub latency_frames: usize,
    pub headroom_db: f32,
    /// The most that a limiter turned an output down.
    pub limiter_db: f32,
    /// The highest of each reading.
    pub speaker: SpeakerReadings,
}

pub struct Rendered {
    /// As long as the input, with the latency taken out.
    pub audio: Audio,
    pub latency_frames: usize,
    pub headroom_db: f32,
    pub limiter_db: f32,
    pub speaker: SpeakerReadings,
}

/// One engine, and for each of its inputs the signal's channel that feeds it.
struct Part {
    engine: Engine,
    remote: Remote,
    sources: Vec<Option<usize>>,
}

/// Gives the rig's outputs in order, with the latency taken out. Discrete channels beyond the rig's
/// pass through. A mono signal goes to every input but the LFE; any other missing channel is silent.
pub struct Renderer {
    parts: Vec<Part>,
    controls: Controls,
    rate_hz: f64,
    frames_to_skip: usize,
    summary: RenderSummary,
}

/// For each engine. One loudspeaker may apply to more channels than one engine has.
fn engine_channels(profile: &Profile, given: usize) -> Result<Vec<Channels>> {
    let own = profile.channels();
    Ok(match profile.rig.inputs {
        Inputs::EachChannel => {
            let part = |first: usize| Channels::square((given - first).min(MAX_CHANNELS));
            (0..given).step_by(MAX_CHANNELS).map(part).collect()
        }
        Inputs::Discrete(count) if count == own.outputs => vec![Channels::square(given.max(count))],
        Inputs::Mono if given == 2 => vec![Channels { inputs: 2, ..own }],
        _ if given <= own.inputs => vec![own],
        layout => {
            let cause =
                format!("The audio has {given} channels, but the profile's input is {layout}.");
            return Err(Error::new(ErrorKind::RigMismatch, cause)
                .remedy("Mix it down, or make a profile for those inputs."));
        }
    })
}

impl Renderer {
    pub fn new(
        profile: &Profile,
        rate_hz: f64,
        input_channels: usize,
        controls: Controls,
    ) -> Result<Self> {
        let mut parts = Vec::new();
        for (index, channels) in
            engine_channels(profile, input_channels.max(1))?.into_iter().enumerate()
        {
            let (engine, remote) = Engine::new(&profile.graph(rate_hz, channels)?.whole()?)?;
            let source = |input: usize| match input_channels {
                1 => (Some(input) != profile.rig.inputs.lfe()).then_some(0),
                _ => Some(index * MAX_CHANNELS + input),
            };
            parts.push(Part {
                engine,
                remote,
                sources: (0..channels.inputs).map(source).collect(),
            });
        }
        let readings = parts[0].remote.readings();
        let (latency_frames, headroom_db) = (readings.latency_frames, readings.headroom_db);
        let summary = RenderSummary { latency_frames, headroom_db, ..RenderSummary::default() };
        Ok(Self { parts, controls, rate_hz, frames_to_skip: latency_frames, summary })
    }

    pub fn output_channels(&self) -> usize {
        self.parts.iter().map(|part| part.remote.format().channels.outputs).sum()
    }

    pub fn summary(&self) -> RenderSummary {
        self.summary
    }

    /// The output is shorter than the input until the latency has passed.
    pub fn process(&mut self, input: &Audio) -> Audio {
        let mut channels = vec![Vec::with_capacity(input.frames()); self.output_channels()];
        for start in (0..input.frames()).step_by(PIECE_FRAMES) {
            self.process_piece(input, start, &mut channels);
        }
        Audio { rate_hz: self.rate_hz, channels }
    }

    /// What the latency has held back.
    pub fn finish(&mut self) -> Audio {
        self.process(&Audio::mono(self.rate_hz, vec![0.0; self.summary.latency_frames]))
    }

    fn process_piece(&mut self, input: &Audio, start: usize, output: &mut [Vec<f64>]) {
        let frames = PIECE_FRAMES.min(input.frames() - start);
        let skipped = self.frames_to_skip.min(frames);
        self.frames_to_skip -= skipped;
        let mut output = output.iter_mut();
        for Part { engine, remote, sources } in &mut self.parts {
            let Channels { inputs, outputs } = remote.format().channels;
            let mut buffers = vec![vec![0.0; frames]; inputs.max(outputs)];
            for (buffer, source) in buffers.iter_mut().zip(&*sources) {
                let source = source.and_then(|source| input.channels.get(source)?.get(start..));
                let samples = buffer.iter_mut().zip(source.unwrap_or_default());
                samples.for_each(|(to, from)| *to = *from as f32);
            }
            let mut channels: Vec<&mut [f32]> = buffers.iter_mut().map(Vec::as_mut_slice).collect();
            engine.process(&mut channels, &[], &self.controls, HostMode::default());
            for (buffer, output) in buffers[..outputs].iter().zip(&mut output) {
                output.extend(buffer[skipped..].iter().map(|&sample| f64::from(sample)));
            }
            let (readings, summary) = (remote.readings(), &mut self.summary);
            summary.limiter_db = summary.limiter_db.max(readings.limiter_db);
            summary.speaker = worse(summary.speaker, readings.speaker);
        }
    }
}

pub fn render(
    profile: &Profile,
    input: &Audio,
    controls: &Controls,
    progress: &Progress,
) -> Result<Rendered> {
    let mut renderer = Renderer::new(profile, input.rate_hz, input.channels.len(), *controls)?;
    let mut channels = vec![Vec::with_capacity(input.frames()); renderer.output_channels()];
    for start in (0..input.frames()).step_by(PIECE_FRAMES) {
        progress.set(start as f64 / input.frames() as f64)?;
        renderer.process_piece(input, start, &mut channels);
    }
    channels.iter_mut().zip(renderer.finish().channels).for_each(|(own, rest)| own.extend(rest));
    let RenderSummary { latency_frames, headroom_db, limiter_db, speaker } = renderer.summary;
    let audio = Audio { rate_hz: input.rate_hz, channels };
    Ok(Rendered { audio, latency_frames, headroom_db, limiter_db, speaker })
}
