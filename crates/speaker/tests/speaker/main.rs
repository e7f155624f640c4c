//! The virtual woofer in a room, measured, modelled and predistorted.

mod active;
mod fitting;
mod playing;
mod watching;

use lineal_profile::SpeakerModel;
use lineal_profile::settings::model::ModelSettings;
use lineal_realtime::speaker::{SpeakerReadings, SpeakerStage};
use lineal_realtime::{Listen, SpeakerControls};
use lineal_signal::units::{db_from_power, frames_from_seconds, gain_from_db};
use lineal_signal::{Audio, Progress, Random, Result, fft, resample};
use lineal_sim::woofer::{Build, Woofer};
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// Low, to save time; the stage is tested at other rates too.
const RATE_HZ: f64 = 12_000.0;
const LEVEL_DBFS: f64 = -3.0;

/// Amplifier, woofer, room, microphone and a recorder with its own clock.
#[derive(Clone, Copy)]
struct Rig {
    build: Build,
    amplifier_db: f64,
    room_seed: u64,
    microphone_db: f64,
    drift_ppm: f64,
}

impl Default for Rig {
    fn default() -> Self {
        Self {
            build: Build::default(),
            amplifier_db: 0.0,
            room_seed: 1,
            microphone_db: -20.0,
            drift_ppm: 0.0,
        }
    }
}

impl Rig {
    fn radiate(&self, feed: &[f64], rate_hz: f64) -> Vec<f64> {
        let gain = gain_from_db(self.amplifier_db);
        let mut sound: Vec<f32> = feed.iter().map(|sample| (gain * sample) as f32).collect();
        Woofer::built(self.build, rate_hz).process(&mut sound);
        sound.into_iter().map(f64::from).collect()
    }

    /// The direct sound, then reverberation of about equal energy that dies in half a second.
    fn room(&self) -> Vec<f64> {
        let mut room = Random::new(self.room_seed).noise(frames(0.5), 0.045);
        room.iter_mut()
            .enumerate()
            .for_each(|(n, tap)| *tap *= gain_from_db(-120.0 * n as f64 / RATE_HZ));
        room[0] = 1.0;
        room.into_iter().map(|tap| tap * gain_from_db(self.microphone_db)).collect()
    }

    fn record(&self, feed: &[f64]) -> Vec<f64> {
        let rung_out = [feed, &vec![0.0; frames(0.5)]].concat();
        let heard = fft::convolve(&self.radiate(&rung_out, RATE_HZ), &self.room());
        let (delay, step) = (frames(0.1) as f64, 1.0 / (1.0 + 1e-6 * self.drift_ppm));
        let heard = resample::interpolate(&heard, -delay, step, feed.len() + frames(1.0));
        heard
            .iter()
            .zip(Random::new(9).noise(heard.len(), 1e-5))
            .map(|(sound, noise)| sound + noise)
            .collect()
    }

    fn model(&self) -> SpeakerModel {
        let stimulus = lineal_speaker::stimulus(RATE_HZ, LEVEL_DBFS).unwrap();
        fit(&stimulus, &self.record(&stimulus), "auto").unwrap()
    }

    /// By how much the predistortion lowers the woofer's THD, for each of some tones, least first.
    fn thd_lowered_db(&self, model: &SpeakerModel, rate_hz: f64, amplitude: f64) -> Vec<f64> {
        let lowered = |hz: usize| {
            let plain = tone(hz as f64, amplitude, 1.5, rate_hz);
            let corrected = play(model, rate_hz, &plain, &SpeakerControls::default()).0;
            let [off, on] =
                [plain, corrected].map(|feed| thd_db(&self.radiate(&feed, rate_hz), hz, rate_hz));
            off - on
        };
        let mut lowered_db: Vec<f64> = [28, 38, 56, 74, 110].into_iter().map(lowered).collect();
        lowered_db.sort_by(f64::total_cmp);
        lowered_db
    }
}

static SEALED: LazyLock<SpeakerModel> = LazyLock::new(|| Rig::default().model());

fn frames(seconds: f64) -> usize {
    frames_from_seconds(seconds, RATE_HZ)
}

fn fit(input: &[f64], recording: &[f64], structure: &str) -> Result<SpeakerModel> {
    let [input, recording] =
        [input, recording].map(|samples| Audio::mono(RATE_HZ, samples.to_vec()));
    let settings = ModelSettings { structure: structure.parse()?, ..ModelSettings::default() };
    lineal_speaker::fit(&input, &recording, &settings, &Progress::default())
}

fn tone(hz: f64, amplitude: f64, seconds: f64, rate_hz: f64) -> Vec<f64> {
    let sample = |time: f64| amplitude * (10.0 * time).min(1.0) * (TAU * hz * time).sin();
    (0..frames_from_seconds(seconds, rate_hz)).map(|n| sample(n as f64 / rate_hz)).collect()
}

/// From the last half second, so `hz` must be even.
fn thd_db(sound: &[f64], hz: usize, rate_hz: f64) -> f64 {
    let size = (rate_hz / 2.0) as usize;
    let bins = fft::spectrum(&sound[sound.len() - size..], size);
    let power = |order: usize| bins[order * hz / 2].norm_sqr();
    db_from_power((2..=10).map(power).sum::<f64>() / power(1))
}

fn listening(listen: Listen) -> SpeakerControls {
    SpeakerControls { listen, ..SpeakerControls::default() }
}

/// The output, and the readings of its last tenth of a second.
fn play(
    model: &SpeakerModel,
    rate_hz: f64,
    input: &[f64],
    controls: &SpeakerControls,
) -> (Vec<f64>, SpeakerReadings) {
    let mut stage = SpeakerStage::new(model, rate_hz).unwrap();
    let mut samples: Vec<f32> = input.iter().map(|&sample| sample as f32).collect();
    let (early, late) = samples.split_at_mut(input.len() - frames_from_seconds(0.1, rate_hz));
    stage.process(early, controls);
    let readings = stage.process(late, controls);
    (samples.into_iter().map(f64::from).collect(), readings)
}
