//! The driver model on a full-range signal: its predistorter, and its sound to listen to.

use super::equations::Motion;
use super::loudspeaker::{Loudspeaker, free_field, tamed};
use super::predistorter::Predistorter;
use super::safety::FitGuard;
use super::{Frame, MAX_FRAMES, Mix};
use crate::delay::Delay;
use crate::kernels::Convolver;
use lineal_profile::driver_model::DriverModel;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, Result, resample};

/// Stepping is stable and close to the truth with so many samples in a period of the resonance.
const LEAST_FRAMES_PER_PERIOD: f64 = 8.0;
const RINGING_SECONDS: f64 = 0.5;

pub(super) struct DriverRunner {
    pub predistorter: Predistorter,
    /// Keeps the model's sound in step with a predistorter that looks ahead.
    lag: Delay,
    loudspeaker: Loudspeaker,
    free_field: Motion,
    room: Convolver,
    tail_frames: usize,
    /// How much longer the model's sound has to be computed.
    ringing_frames: usize,
}

impl DriverRunner {
    pub(super) fn new(
        model: &DriverModel,
        fitted_peak: f64,
        listen_gain: f64,
        rate_hz: f64,
    ) -> Result<Self> {
        let driver = &model.driver;
        let resonance_hz = driver.boxed_resonance_hz();
        if rate_hz < LEAST_FRAMES_PER_PERIOD * resonance_hz {
            return Err(Error::invalid(format!(
                "A sample rate of {rate_hz} Hz is too low for a driver that resonates at {resonance_hz:.0} Hz."
            ))
            .remedy("Use a higher sample rate."));
        }
        let mut path = resample::impulse_response(&model.path, model.rate_hz, rate_hz);
        path.iter_mut().for_each(|tap| *tap *= listen_gain);
        let predistorter = Predistorter::new(model, fitted_peak, rate_hz);
        Ok(Self {
            lag: Delay::new(predistorter.latency_frames()),
            predistorter,
            loudspeaker: Loudspeaker::new(model, rate_hz),
            free_field: free_field(driver, rate_hz),
            room: Convolver::new(&path),
            tail_frames: path.len() + frames_from_seconds(RINGING_SECONDS, rate_hz),
            ringing_frames: 0,
        })
    }

    pub(super) fn tail_frames(&self) -> usize {
        self.tail_frames
    }

    pub(super) fn reset(&mut self) {
        self.predistorter.reset();
        self.lag.reset();
        self.ringing_frames = 0;
    }

    pub(super) fn process(
        &mut self,
        input: &[f32],
        mixes: &[Mix],
        fade: &mut FitGuard,
        frames: &mut [Frame],
    ) {
        self.predistorter.process(input, fade, frames);
        let mut late = [0.0; MAX_FRAMES];
        let late = &mut late[..input.len()];
        late.copy_from_slice(input);
        self.lag.process(late);
        if let Some(last) = mixes.iter().rposition(Mix::is_heard) {
            if self.ringing_frames == 0 {
                self.loudspeaker.reset();
                self.free_field.reset();
                self.room.reset();
            }
            self.ringing_frames = last + 1 + self.tail_frames;
        }
        let ringing = self.ringing_frames.min(input.len());
        self.ringing_frames -= ringing;
        if ringing > 0 {
            self.listen(&late[..ringing], mixes, frames);
        }
    }

    /// The mix is made before the room, so that one convolution serves every mode.
    fn listen(&mut self, input: &[f32], mixes: &[Mix], frames: &mut [Frame]) {
        let (mut into_room, mut from_room) = ([0.0; MAX_FRAMES], [0.0; MAX_FRAMES]);
        for (n, &input) in input.iter().enumerate() {
            let (linear, distortion) = self.loudspeaker.play(input.into());
            let mixed = mixes[n].of(linear, distortion);
            into_room[n] = (mixes[n].room * mixed) as f32;
            frames[n].heard =
                tamed(&mut self.free_field, Motion::pressure, (1.0 - mixes[n].room) * mixed);
        }
        let from_room = &mut from_room[..input.len()];
        self.room.process(&into_room[..input.len()], from_room);
        frames.iter_mut().zip(from_room).for_each(|(frame, room)| frame.heard += f64::from(*room));
    }
}
