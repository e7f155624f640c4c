//! The analyser, the tuner, the ring-out and the level meter against systems whose truth is known.

mod analyser;
mod level;
mod ring_out;
mod tuner;

use lineal_live::{Analysis, analyse_recording};
use lineal_signal::{Audio, Band, BandKind, Progress, Random, Result, fft, rms};
use lineal_sim::room::VirtualRoom;

const RATE_HZ: f64 = 48_000.0;

fn room() -> Vec<f64> {
    VirtualRoom::new(RATE_HZ, 1, 5).impulse_response(0, 0)
}

fn analysed(programme: &[f64], recording: &[f64]) -> Result<Analysis> {
    let [programme, recording] = [programme, recording].map(|it| Audio::mono(RATE_HZ, it.to_vec()));
    analyse_recording(&programme, &recording, &Progress::default())
}

fn filtered(mut samples: Vec<f64>, bands: &[Band]) -> Vec<f64> {
    bands.iter().for_each(|band| band.section(RATE_HZ).filter(&mut samples));
    samples
}

/// The programme through a system, with a crowd so far below it.
fn heard(programme: &[f64], system: &[f64], crowd_db: f64, seed: u64) -> Vec<f64> {
    let mut sound = fft::convolve(programme, system);
    sound.truncate(programme.len());
    let voices = [
        Band::new(BandKind::HighPass, 150.0, 0.0, 0.7),
        Band::new(BandKind::FirstOrderLowPass, 500.0, 0.0, 1.0),
    ];
    let crowd = filtered(Random::new(seed).noise(sound.len(), 1.0), &voices);
    let gain = rms(&sound) / rms(&crowd) * 10f64.powf(crowd_db / 20.0);
    sound.iter().zip(crowd).map(|(sound, crowd)| sound + gain * crowd).collect()
}
