//! The sounds that the distortion tests are made of. Each peaks at 1.

use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Complex, Random, Range, peak, resample, rms, window};
use std::f64::consts::TAU;

const FADE_SECONDS: f64 = 0.04;
const NOISE_RANGE: Range = Range::new(22.0, 1200.0);
/// The noise is white below this, where the cone moves most, and falls by 4.5 dB an octave above.
const NOISE_CORNER_HZ: f64 = 50.0;
const NOISE_RATE_HZ: f64 = 6000.0;
const CLIPPING_ROUNDS: usize = 8;
const CLIPPING_CREST: f64 = 1.8;

fn faded(mut samples: Vec<f64>, rate_hz: f64) -> Vec<f64> {
    let frames = frames_from_seconds(FADE_SECONDS, rate_hz);
    window::fade_in(&mut samples, frames);
    window::fade_out(&mut samples, frames);
    samples
}

/// An exponential sweep, upwards or downwards, that starts `turns` into its cycle.
pub fn sweep(from_hz: f64, to_hz: f64, seconds: f64, turns: f64, rate_hz: f64) -> Vec<f64> {
    let rise_seconds = seconds / (to_hz / from_hz).ln();
    let cycles = |n: usize| from_hz * rise_seconds * (n as f64 / rate_hz / rise_seconds).exp_m1();
    let frames = frames_from_seconds(seconds, rate_hz);
    faded((0..frames).map(|n| (TAU * (cycles(n) + turns)).sin()).collect(), rate_hz)
}

pub fn tone(hz: f64, seconds: f64, rate_hz: f64) -> Vec<f64> {
    let frames = frames_from_seconds(seconds, rate_hz);
    faded((0..frames).map(|n| (TAU * hz * n as f64 / rate_hz).sin()).collect(), rate_hz)
}

/// Kick drums, a bass line and chords, `pitch` times as high as suits a woofer. With `detuned`, a
/// second voice lies that many times higher than the bass, and beats with it.
pub fn beat(seconds: f64, pitch: f64, detuned: Option<f64>, rate_hz: f64) -> Vec<f64> {
    const STEP_SECONDS: f64 = 0.25;
    let (mut random, mut mix) = (Random::new(1), vec![0.0; frames_from_seconds(seconds, rate_hz)]);
    for step in 0..(seconds / STEP_SECONDS) as usize {
        let bass_hz = if step % 4 == 0 { 48.0 } else { 40.0 * random.uniform(0.0, 1.5).exp2() };
        let decay_seconds = if step % 4 == 0 { 0.08 } else { 0.25 };
        let notes = [
            (bass_hz, 1.0),
            detuned.map_or((2.0 * bass_hz, 0.4), |ratio| (ratio * bass_hz, 0.9)),
            (random.uniform(160.0, 320.0), 0.3),
            (random.uniform(320.0, 640.0), 0.2),
        ];
        let start = frames_from_seconds(step as f64 * STEP_SECONDS, rate_hz);
        for (n, sample) in
            mix[start..].iter_mut().take(frames_from_seconds(0.4, rate_hz)).enumerate()
        {
            let time = n as f64 / rate_hz;
            let size =
                (time / 0.008).min(1.0).min((0.4 - time) / 0.05) * (-time / decay_seconds).exp();
            *sample += size
                * notes
                    .iter()
                    .map(|(hz, share)| share * (TAU * pitch * hz * time).sin())
                    .sum::<f64>();
        }
    }
    normalised(faded(mix, rate_hz))
}

/// A chord on a pulsing bass: (Hz for a woofer, amplitude). No note lies near another's lower harmonics.
pub const CHORD: [(f64, f64); 6] =
    [(43.0, 1.0), (71.0, 0.8), (163.0, 0.4), (263.0, 0.3), (431.0, 0.25), (709.0, 0.2)];
pub const PULSE_HZ: f64 = 3.0;

/// Beats and swells as music does, yet leaves most of the spectrum empty for the distortion to show in.
pub fn pulsing_chord(seconds: f64, pitch: f64, rate_hz: f64) -> Vec<f64> {
    let sample = |n: usize| {
        let angle = TAU * n as f64 / rate_hz;
        let pulse = 0.6 - 0.4 * (PULSE_HZ * angle).cos();
        let note = |(index, (hz, size)): (usize, &(f64, f64))| {
            size * (pitch * hz * angle).sin() * if index < 2 { pulse } else { 1.0 }
        };
        CHORD.iter().enumerate().filter(|note| pitch * note.1.0 < 0.4 * rate_hz).map(note).sum()
    };
    normalised(faded((0..frames_from_seconds(seconds, rate_hz)).map(sample).collect(), rate_hz))
}

fn normalised(samples: Vec<f64>) -> Vec<f64> {
    let gain = peak(&samples).recip();
    samples.into_iter().map(|sample| gain * sample).collect()
}

/// A dense multitone with random phases and its highest peaks evened out.
pub fn bass_noise(seconds: f64, seed: u64, rate_hz: f64) -> Vec<f64> {
    let frames = frames_from_seconds(seconds, NOISE_RATE_HZ);
    let (mut fft, mut random) = (Fft::new(fast_size(frames)), Random::new(seed));
    let bin_hz = NOISE_RATE_HZ / fft.size() as f64;
    let mut samples = random.noise(fft.size(), 1.0);
    for _ in 0..CLIPPING_ROUNDS {
        let limit = CLIPPING_CREST * rms(&samples);
        samples.iter_mut().for_each(|sample| *sample = sample.clamp(-limit, limit));
        let mut bins = fft.forward(&samples);
        for (n, bin) in bins.iter_mut().enumerate() {
            let hz = n as f64 * bin_hz;
            let size =
                if NOISE_RANGE.contains(hz) { hz.max(NOISE_CORNER_HZ).powf(-0.75) } else { 0.0 };
            *bin = Complex::from_polar(size, bin.arg());
        }
        samples = fft.inverse(&bins);
    }
    normalised(faded(resample::signal(&samples[..frames], NOISE_RATE_HZ, rate_hz), rate_hz))
}
