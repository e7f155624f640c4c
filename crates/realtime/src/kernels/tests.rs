use super::simd::Instructions;
use super::{Cascade, Convolver, FirMatrix, PartitionCache, Path};
use lineal_signal::fft::convolve;
use lineal_signal::{Random, Section, energy};
use std::f64::consts::TAU;

type Channels = Vec<Vec<f32>>;

fn instruction_sets() -> [Instructions; 2] {
    [Instructions::best(), Instructions::PORTABLE]
}

fn noise(seed: u64, channels: usize, frames: usize) -> Channels {
    let mut random = Random::new(seed);
    (0..channels).map(|_| (0..frames).map(|_| 0.1 * random.normal() as f32).collect()).collect()
}

fn widened(samples: &[f32]) -> Vec<f64> {
    samples.iter().map(|&sample| sample.into()).collect()
}

fn error_db(played: &[f32], truth: &[f64]) -> f64 {
    let error: Vec<f64> = played.iter().zip(truth).map(|(&a, b)| f64::from(a) - b).collect();
    10.0 * (energy(&error) / energy(&truth[..played.len()])).log10()
}

/// Plays `input` in blocks of random lengths up to `longest`, empty ones among them.
fn play(input: &Channels, longest: usize, mut process: impl FnMut(&mut [&mut [f32]])) -> Channels {
    let (mut output, mut random, mut start) = (input.clone(), Random::new(longest as u64), 0);
    while start < input[0].len() {
        let end = (start + random.below(longest + 1)).min(input[0].len());
        process(&mut output.iter_mut().map(|channel| &mut channel[start..end]).collect::<Vec<_>>());
        start = end;
    }
    output
}

/// Its taps do not decay, so that the last partition counts as much as the first.
fn path(input: usize, output: usize, taps: usize) -> Path {
    let taps = Random::new((taps + 3 * input + output) as u64).noise(taps, 0.01);
    Path::of_taps(input, output, taps)
}

/// Resonances and notches from 20 Hz to 20 kHz at 48 kHz.
fn sections(count: usize) -> Vec<Section> {
    let mut random = Random::new(count as u64);
    let section = |_| {
        let angle = TAU * 20.0 * 1000_f64.powf(random.uniform(0.0, 1.0)) / 48_000.0;
        let [zero, pole] = [(); 2].map(|()| (-angle * random.uniform(0.05, 0.2)).exp());
        let (gain, sum) = (random.uniform(0.8, 1.2), -2.0 * angle.cos());
        let (b1, b2) = (gain * sum * zero, gain * zero * zero);
        Section { b0: gain, b1, b2, a1: sum * pole, a2: pole * pole }
    };
    (0..count).map(section).collect()
}

#[test]
fn convolution_is_exact_at_every_edge_of_the_partitions() {
    for taps in [1, 63, 64, 65, 128, 129, 2368, 2369, 19_392, 19_393, 65_536, 155_585] {
        let (filter, input) = ([path(0, 0, taps)], noise(1, 1, 2 * taps + 1000));
        let truth = convolve(&widened(&input[0]), &filter[0].fir.taps);
        for instructions in instruction_sets() {
            let mut matrix = FirMatrix::with_instructions(
                1,
                &filter,
                &mut PartitionCache::default(),
                instructions,
            );
            let error = error_db(&play(&input, 300, |block| matrix.process(block))[0], &truth);
            assert!(error < -125.0, "{taps} taps: {error:.1} dB");
        }
    }
}

#[test]
fn a_matrix_sums_its_paths_and_passes_outputs_without_one() {
    let paths =
        [path(1, 1, 30_000), path(0, 0, 5000), path(2, 1, 40), path(1, 0, 700), path(0, 1, 9000)];
    let input = noise(2, 3, 50_000);
    let beyond = [&paths[..], &[path(3, 2, 10), path(0, 3, 10)]].concat();
    let mut matrix = FirMatrix::new(3, &beyond);
    let played = play(&input, 500, |block| matrix.process(block));
    for (output, played) in played[..2].iter().enumerate() {
        let mut truth = vec![0.0; played.len()];
        for path in paths.iter().filter(|path| path.output == output) {
            let part = convolve(&widened(&input[path.input]), &path.fir.taps);
            truth.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
        assert!(error_db(played, &truth) < -125.0);
    }
    assert_eq!(played[2], input[2]);
}

#[test]
fn convolution_gives_the_same_bits_for_any_blocks_and_after_a_reset() {
    let (paths, input) = ([path(0, 0, 20_000), path(0, 1, 3000)], noise(3, 2, 30_001));
    for instructions in instruction_sets() {
        let cache = &mut PartitionCache::default();
        let mut matrix = FirMatrix::with_instructions(2, &paths, cache, instructions);
        let first = play(&input, 10_000, |block| matrix.process(block));
        for longest in [1, 9, 40, 200] {
            matrix.reset();
            assert!(play(&input, longest, |block| matrix.process(block)) == first, "{longest}");
        }
        let mut twin = FirMatrix::with_instructions(2, &paths, cache, instructions);
        assert!(play(&input, 500, |block| twin.process(block)) == first, "from the cache");
    }
}

#[test]
fn a_reset_at_any_moment_leaves_no_trace() {
    let (mut matrix, mut random) = (FirMatrix::new(1, &[path(0, 0, 160_000)]), Random::new(6));
    for _ in 0..6 {
        play(&noise(7, 1, random.below(200_000)), 4000, |block| matrix.process(block));
        matrix.reset();
        // Sometimes the next reset comes before the old sound has all been cleared.
        let silence = vec![vec![0.0; random.below(2) * 250_000 + 3000]];
        assert!(play(&silence, 4000, |block| matrix.process(block)) == silence);
        matrix.reset();
    }
}

#[test]
fn a_convolver_answers_in_the_same_sample_and_no_taps_are_silence() {
    let mut output = [9.0];
    Convolver::new(&[0.5; 5000]).process(&[1.0], &mut output);
    assert_eq!(output, [0.5]);
    Convolver::new(&[]).process(&[1.0], &mut output);
    assert_eq!(output, [0.0]);
}

#[test]
fn a_nan_leaves_the_convolver_with_the_filters_length() {
    let mut input = noise(4, 1, 8000);
    input[0][10] = f32::NAN;
    let mut matrix = FirMatrix::new(1, &[path(0, 0, 3000)]);
    let played = play(&input, 100, |block| matrix.process(block));
    assert!(played[0][5000..].iter().all(|sample| sample.is_finite()));
}

#[test]
fn a_cascade_of_any_length_matches_its_sections_in_turn() {
    let chains: Vec<_> = [1, 3, 4, 5, 9, 13, 16, 17, 41].map(sections).into();
    let input = noise(5, chains.len(), 6000);
    for instructions in instruction_sets() {
        let mut cascade = Cascade::with_instructions(&chains, instructions);
        let played = play(&input, 700, |block| cascade.process(block));
        for ((chain, input), played) in chains.iter().zip(&input).zip(&played) {
            let mut truth = widened(input);
            chain.iter().for_each(|section| section.filter(&mut truth));
            let error = error_db(played, &truth);
            assert!(error < -148.0, "{} sections: {error:.1} dB", chain.len());
        }
    }
}

#[test]
fn a_cascade_gives_the_same_bits_for_any_blocks_and_after_a_reset() {
    let (chains, input) = ([sections(22), Vec::new(), sections(7)], noise(6, 3, 3000));
    for instructions in instruction_sets() {
        let mut cascade = Cascade::with_instructions(&chains, instructions);
        let first = play(&input, 2000, |block| cascade.process(block));
        assert_eq!(first[1], input[1]);
        for longest in [1, 8, 70] {
            cascade.reset();
            assert!(play(&input, longest, |block| cascade.process(block)) == first, "{longest}");
        }
    }
}

#[test]
fn a_cascade_recovers_from_a_nan() {
    let mut cascade = Cascade::new(&[sections(20)]);
    cascade.process(&mut [&mut [0.1, f32::NAN, 0.1]]);
    let mut next = [0.1; 32];
    cascade.process(&mut [&mut next]);
    assert!(next.iter().all(|sample| sample.is_finite() && *sample != 0.0));
}
