//! The engine against the profile's own offline maths, with no host and no worker.

mod howling;
mod monitoring;
mod playing;
mod protecting;
mod safety;
mod simulating;
mod swapping;
mod takes;

use lineal_profile::block_model::{Block, BlockModel, Network, Polynomial, Predistorter};
use lineal_profile::speaker_model::Body;
use lineal_profile::{Fir, FirPath, Graph, Inputs, Profile, Role, SpeakerModel};
use lineal_realtime::{Controls, Engine, Format, HostMode, Processor, Remote};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, BandKind, Random, peak};
use std::f64::consts::TAU;
use std::sync::Arc;

const RATE_HZ: f64 = 48_000.0;
const STEREO: Format = Format::square(RATE_HZ, 2);

/// Uses every linear stage: bands, a full matrix with latency, crossover, delay, gain and polarity.
fn busy_profile(seed: u64) -> Profile {
    let mut random = Random::new(seed);
    let mut profile = Profile::with_loudspeakers(2);
    for input in 0..2 {
        let band = |_| Band::peak(random.uniform(5.0, 14.0).exp2(), random.uniform(-4.0, 2.0), 3.0);
        profile.setup_mut().inputs.entry(input).or_default().eq.bands = (0..32).map(band).collect();
    }
    let right = &mut profile.feed_mut(1).alignment;
    (right.delay_ms, right.gain_db, right.inverted) = (2.5, -3.0, true);
    right.crossover = vec![Band::new(BandKind::HighPass, 60.0, 0.0, 0.7)];
    for (input, output) in [(0, 0), (1, 1), (0, 1)] {
        let mut taps = random.noise(3000, 0.001);
        taps[96] = if input == output { 1.0 } else { 0.2 };
        let fir = Arc::new(Fir { rate_hz: RATE_HZ, lead_frames: 96, minimum_phase: false, taps });
        let output = profile.rig.outputs[output].id;
        profile.setup_mut().matrix.push(FirPath { input, output, fir });
    }
    profile
}

/// Two mains and a subwoofer, crossed at 80 Hz.
fn two_point_one() -> Profile {
    let outputs = [("Left", Role::Main), ("Right", Role::Main), ("Sub", Role::Subwoofer)];
    Profile::of_system(Inputs::Stereo, &outputs)
}

/// Of a loudspeaker that adds a fifth of the square of its drive.
fn squaring_model() -> SpeakerModel {
    let network = |share: f64| {
        let curve = Polynomial::through(|x| x + share * x * x, -1.0, 1.0, 2);
        let branches = vec![vec![Block::Polynomial(curve)]];
        Network { rate_hz: RATE_HZ, delay_frames: 0, branches, last_filter: vec![1.0] }
    };
    let blocks = BlockModel {
        structure: "T".parse().unwrap(),
        rate_hz: RATE_HZ,
        response: vec![1.0],
        lead_frames: 0,
        network: network(0.2),
        predistorter: Some(Predistorter { network: network(-0.2), limit: 1.0 }),
    };
    SpeakerModel { applied: true, ..SpeakerModel::new(Body::Blocks(Box::new(blocks)), 0.0) }
}

fn graph(profile: &Profile) -> Graph {
    profile.graph(RATE_HZ, STEREO.channels).unwrap()
}

fn processor(profile: &Profile) -> Box<Processor> {
    Processor::new(&graph(profile)).unwrap()
}

/// Of the second half, where a filter has settled.
fn late_peak_db(samples: &[f64]) -> f64 {
    db_from_gain(peak(&samples[samples.len() / 2..]))
}

fn tone(frequency_hz: f64, amplitude: f64, frames: usize) -> Vec<f64> {
    (0..frames).map(|n| amplitude * (TAU * frequency_hz * n as f64 / RATE_HZ).sin()).collect()
}

/// The largest third difference. A bass tone has almost none; a step of x gives 2 x.
fn roughness(samples: &[f64]) -> f64 {
    samples.windows(4).map(|s| (s[3] - 3.0 * s[2] + 3.0 * s[1] - s[0]).abs()).fold(0.0, f64::max)
}

struct Bench {
    engine: Engine,
    remote: Remote,
    controls: Controls,
    mode: HostMode,
}

impl Bench {
    fn new(profile: &Profile) -> Self {
        Self::of(&graph(profile))
    }

    fn of(graph: &Graph) -> Self {
        let (engine, remote) = Engine::new(graph).unwrap();
        Self { engine, remote, controls: Controls::default(), mode: HostMode::default() }
    }

    /// On the rig's own channels.
    fn of_system(profile: &Profile) -> Self {
        Self::of(&profile.graph(RATE_HZ, profile.channels()).unwrap())
    }

    /// One signal for each of the first inputs, in one block and with no microphone.
    fn play_each(&mut self, inputs: &[&[f64]]) -> Vec<Vec<f64>> {
        let count = self.remote.format().channels;
        let mut buffers = vec![vec![0.0; inputs[0].len()]; count.inputs.max(count.outputs)];
        for (buffer, input) in buffers.iter_mut().zip(inputs) {
            *buffer = input.iter().map(|&sample| sample as f32).collect();
        }
        let mut channels: Vec<&mut [f32]> = buffers.iter_mut().map(Vec::as_mut_slice).collect();
        self.engine.process(&mut channels, &[], &self.controls, self.mode);
        buffers.into_iter().map(|channel| channel.into_iter().map(f64::from).collect()).collect()
    }

    /// The same signal on both inputs and the sidechain.
    fn play(&mut self, input: &[f64]) -> [Vec<f64>; 2] {
        self.play_in_blocks(input, || 64)
    }

    fn play_in_blocks(
        &mut self,
        input: &[f64],
        mut block_frames: impl FnMut() -> usize,
    ) -> [Vec<f64>; 2] {
        let sidechain: Vec<f32> = input.iter().map(|&sample| sample as f32).collect();
        let (mut left, mut right, mut start) = (sidechain.clone(), sidechain.clone(), 0);
        while start < input.len() {
            let span = start..input.len().min(start + block_frames());
            let channels = &mut [&mut left[span.clone()], &mut right[span.clone()]];
            self.engine.process(channels, &[&sidechain[span.clone()]], &self.controls, self.mode);
            start = span.end;
        }
        [left, right].map(|channel| channel.into_iter().map(f64::from).collect())
    }
}
