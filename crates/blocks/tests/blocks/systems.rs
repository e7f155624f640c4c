//! Known systems, which share no code with the models.

use lineal_blocks::{Effort, Example, Options, fit, invert};
use lineal_profile::block_model::BlockModel;
use lineal_signal::units::error_db;
use lineal_signal::{Band, BandKind, Progress, Random, fft};
use std::f64::consts::TAU;
use std::sync::LazyLock;

pub const RATE_HZ: f64 = 16_000.0;
pub const LEVEL: f64 = 0.2;

enum Stage {
    Filter(Vec<f64>),
    /// The factors of the square and of the cube.
    Curve(f64, f64),
}

pub struct System(Vec<Vec<Stage>>);

impl System {
    /// With random filters of six taps.
    pub fn new(structure: &str, seed: u64) -> Self {
        let (count, letters) = structure.split_once('x').unwrap_or(("1", structure));
        let mut random = Random::new(seed);
        let mut stage = |letter| match letter {
            'F' => {
                let later = [0.5, 0.4, 0.3, 0.2, 0.1].map(|size| size * random.normal());
                let taps = [&[1.0], &later[..]].concat();
                let size = lineal_signal::energy(&taps).sqrt();
                Stage::Filter(taps.iter().map(|tap| tap / size).collect())
            }
            _ => Stage::Curve(random.uniform(-0.2, 0.2), random.uniform(-0.25, -0.1)),
        };
        Self(
            (0..count.parse().unwrap())
                .map(|_| letters.chars().map(&mut stage).collect())
                .collect(),
        )
    }

    pub fn play(&self, input: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; input.len()];
        for branch in &self.0 {
            let output = branch.iter().fold(input.to_vec(), |x, stage| match stage {
                Stage::Filter(taps) => (0..x.len())
                    .map(|n| taps.iter().zip(x[..=n].iter().rev()).map(|(h, x)| h * x).sum())
                    .collect(),
                Stage::Curve(a, b) => x.iter().map(|x| x + a * x * x + b * x * x * x).collect(),
            });
            sum.iter_mut().zip(output).for_each(|(sum, part)| *sum += part);
        }
        sum
    }
}

/// Distortion that follows a cone's displacement, heard through 0.15 s of reverberation.
pub fn woofer_in_room(input: &[f64]) -> Vec<f64> {
    let section = |kind| Band::new(kind, 70.0, 0.0, 0.7).section(RATE_HZ);
    let mut displacement = input.to_vec();
    section(BandKind::LowPass).filter(&mut displacement);
    let force = |(drive, x): (&f64, &f64)| drive - 0.2 * x * x - 0.6 * x * x * x;
    let mut sound: Vec<f64> = input.iter().zip(&displacement).map(force).collect();
    section(BandKind::HighPass).filter(&mut sound);
    let mut room = Random::new(5).noise(2400, 0.05);
    (0..).zip(&mut room).for_each(|(n, tap)| *tap *= (-f64::from(n) / 350.0).exp());
    room[0] = 1.0;
    fft::convolve(&sound, &room)[..input.len()].to_vec()
}

pub fn noise(frames: usize, seed: u64) -> Vec<f64> {
    Random::new(seed).noise(frames, LEVEL)
}

/// Noise that falls by 24 dB an octave above `top_hz`.
pub fn low_noise(frames: usize, top_hz: f64, seed: u64) -> Vec<f64> {
    let mut samples = noise(frames, seed);
    let section = Band::new(BandKind::LowPass, top_hz, 0.0, 0.7).section(RATE_HZ);
    (0..2).for_each(|_| section.filter(&mut samples));
    let gain = LEVEL / lineal_signal::rms(&samples);
    samples.iter().map(|sample| gain * sample).collect()
}

pub fn bass_stimulus(frames: usize, seed: u64) -> Vec<f64> {
    let treble = noise(frames, seed + 100);
    low_noise(frames, 150.0, seed)
        .iter()
        .zip(treble)
        .map(|(bass, rest)| bass + 0.2 * rest)
        .collect()
}

/// Sines that fade in and out over the whole length.
pub fn tones(frequencies_hz: &[f64], amplitude: f64, frames: usize, rate_hz: f64) -> Vec<f64> {
    let sample = |n: f64| {
        let sum: f64 = frequencies_hz.iter().map(|hz| (TAU * hz * n / rate_hz).sin()).sum();
        amplitude * sum * (0.5 - 0.5 * (TAU * n / frames as f64).cos())
    };
    (0..frames).map(|n| sample(n as f64)).collect()
}

/// What `play` gives against what it would give if it were as linear as it is for small signals.
pub fn distortion_db(play: impl Fn(&[f64]) -> Vec<f64>, input: &[f64], feed: &[f64]) -> f64 {
    let small: Vec<f64> = input.iter().map(|sample| 1e-6 * sample).collect();
    error_db(&play(feed), &play(&small).iter().map(|sample| 1e6 * sample).collect::<Vec<_>>())
}

pub fn options(structure: &str, taps: Option<usize>, effort: Effort) -> Options {
    Options { structure: structure.parse().unwrap(), taps, order: Some(3), effort }
}

pub fn fitted(input: &[f64], output: &[f64], options: &Options) -> BlockModel {
    let example = Example { input, output, rate_hz: RATE_HZ, held_out: &[] };
    fit(&example, options, &Progress::default()).unwrap()
}

fn inverted(mut model: BlockModel, input: &[f64]) -> BlockModel {
    model.predistorter = Some(invert(&model, input, Effort::Quick, &Progress::default()).unwrap());
    model
}

pub struct Case {
    pub name: &'static str,
    pub system: System,
    pub model: BlockModel,
}

/// Each structure's system with its model and predistorter, fitted once for all tests.
pub static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let case = |name| {
        let (system, input) = (System::new(name, 1), noise(4000, 2));
        let model =
            fitted(&input, &system.play(&input), &options(name, Some(16), Effort::Thorough));
        Case { name, system, model: inverted(model, &low_noise(4000, 3000.0, 2)) }
    };
    ["T", "FT", "TF", "FTF", "FTFTF", "2xFTF", "3xFTF", "2xFTFTF"].map(case).into()
});

pub static WOOFER: LazyLock<BlockModel> = LazyLock::new(|| {
    let input = bass_stimulus(64_000, 3);
    inverted(
        fitted(&input, &woofer_in_room(&input), &options("2xFTF", None, Effort::Quick)),
        &input,
    )
});

pub fn models() -> impl Iterator<Item = &'static BlockModel> {
    CASES.iter().map(|case| &case.model).chain([&*WOOFER])
}
