//! Whole signals through the real-time stage, so that what is analysed is what plays.

use lineal_profile::SpeakerModel;
use lineal_profile::driver_model::DriverModel;
use lineal_realtime::SpeakerControls;
use lineal_realtime::speaker::{Loudspeaker, SpeakerStage, free_field};
use lineal_signal::Result;

pub struct Player(SpeakerStage);

impl Player {
    /// Predistorts whether or not the model is applied, with a drive offset of `drive_offset_db`.
    pub fn new(model: &SpeakerModel, drive_offset_db: f64, rate_hz: f64) -> Result<Self> {
        let model = SpeakerModel { applied: true, drive_offset_db, ..model.clone() };
        SpeakerStage::new(&model, rate_hz).map(Self)
    }

    pub fn unwatched(self) -> Self {
        Self(self.0.unwatched())
    }

    /// From rest, and without the latency.
    pub fn play(&mut self, input: &[f64], controls: &SpeakerControls) -> Vec<f64> {
        let latency = self.0.latency_frames();
        let mut samples: Vec<f32> = input.iter().map(|&sample| sample as f32).collect();
        samples.resize(input.len() + latency, 0.0);
        self.0.reset();
        self.0.process(&mut samples, controls);
        samples[latency..].iter().map(|&sample| sample.into()).collect()
    }
}

/// What a driver model makes of one feed, without its room.
pub struct Radiated {
    pub sound: Vec<f64>,
    /// The sound that it would make without distortion.
    pub linear: Vec<f64>,
    pub travel: f64,
}

pub fn radiate(model: &DriverModel, feed: &[f64], rate_hz: f64) -> Radiated {
    let mut loudspeaker = Loudspeaker::new(model, rate_hz);
    let [mut whole, mut linear] = [(); 2].map(|()| free_field(&model.driver, rate_hz));
    let mut radiated = Radiated { sound: Vec::new(), linear: Vec::new(), travel: 0.0 };
    for &sample in feed {
        let (terminals, distortion) = loudspeaker.play(sample);
        radiated.sound.push(whole.pressure(terminals + distortion));
        radiated.linear.push(linear.pressure(terminals));
        radiated.travel = radiated.travel.max(loudspeaker.motion.displacement().abs());
    }
    radiated
}
