//! A driver model forwards: what the loudspeaker makes of a signal.

use super::electronics::{Filters, LimiterGain, WooferBand};
use super::equations::Motion;
use lineal_profile::driver_model::{Driver, DriverModel};

/// A modelled signal this large has run away, as only an edited model can.
const RUNAWAY: f64 = 1e9;
const SLOW_RATE_HZ: f64 = 6000.0;
const SLOW_FRAMES_PER_PERIOD: f64 = 16.0;

/// Runs one of a motion's methods, and starts it afresh if it runs away.
#[inline]
pub(super) fn tamed(
    motion: &mut Motion,
    step: impl Fn(&mut Motion, f64) -> f64,
    input: f64,
) -> f64 {
    let output = step(motion, input);
    if output.abs() < RUNAWAY {
        return output;
    }
    motion.reset();
    0.0
}

/// The linear driver for `Motion::pressure`. The inductance is only known in the bass, and would
/// take away the treble.
pub fn free_field(driver: &Driver, rate_hz: f64) -> Motion {
    Motion::new(&Driver { inductance: None, ..driver.clone() }, rate_hz)
}

pub struct Loudspeaker {
    filters: Filters,
    band: WooferBand,
    limiter: Option<LimiterGain>,
    pub motion: Motion,
}

impl Loudspeaker {
    pub fn new(model: &DriverModel, rate_hz: f64) -> Self {
        Self {
            filters: Filters::new(&model.electronics, rate_hz),
            band: WooferBand::new(model, rate_hz),
            limiter: LimiterGain::new(&model.electronics, rate_hz),
            motion: Motion::new(&model.driver, rate_hz),
        }
    }

    pub fn reset(&mut self) {
        self.filters.reset();
        self.band.reset();
        self.limiter.iter_mut().for_each(LimiterGain::reset);
        self.motion.reset();
    }

    /// The linear signal and the distortion, both at the driver's terminals.
    #[inline]
    pub fn play(&mut self, input: f64) -> (f64, f64) {
        let linear = self.filters.filter(input);
        let bass = self.band.filter(linear);
        let limited = self.limiter.as_mut().map_or(bass, |limiter| bass * limiter.follow(bass));
        (linear, limited - bass + tamed(&mut self.motion, Motion::distortion, limited))
    }
}

/// So many frames can be averaged into one for a model that is only watched, and not heard.
pub(super) fn slow_stride(driver: &Driver, rate_hz: f64) -> usize {
    let least_hz = SLOW_RATE_HZ.max(SLOW_FRAMES_PER_PERIOD * driver.resonance_hz);
    ((rate_hz / least_hz) as usize).max(1)
}

/// The powers of the driver's distortion and its linear sound. Averaging to a low rate makes it cheap.
pub(super) struct Meter {
    motion: Motion,
    sounds: [Motion; 2],
    stride: usize,
    count: usize,
    sum: f64,
    sum_of_squares: f64,
    powers: [f64; 2],
}

impl Meter {
    pub fn new(driver: &Driver, rate_hz: f64) -> Self {
        let stride = slow_stride(driver, rate_hz) as f64;
        Self {
            motion: Motion::new(driver, rate_hz / stride),
            sounds: [(); 2].map(|()| free_field(driver, rate_hz / stride)),
            stride: stride as usize,
            count: 0,
            sum: 0.0,
            sum_of_squares: 0.0,
            powers: [0.0; 2],
        }
    }

    pub fn reset(&mut self) {
        self.sounds.iter_mut().chain([&mut self.motion]).for_each(Motion::reset);
        (self.count, self.sum, self.sum_of_squares, self.powers) = Default::default();
    }

    /// Takes the signal at the driver's terminals.
    #[inline]
    pub fn add(&mut self, input: f64) -> [f64; 2] {
        self.sum += input;
        self.sum_of_squares += input * input;
        self.count += 1;
        if self.count == self.stride {
            let mean = self.sum / self.stride as f64;
            let treble_power = (self.sum_of_squares / self.stride as f64 - mean * mean).max(0.0);
            let distortion = tamed(&mut self.motion, Motion::distortion, mean);
            let [of_distortion, of_input] = &mut self.sounds;
            self.powers = [
                tamed(of_distortion, Motion::pressure, distortion).powi(2),
                tamed(of_input, Motion::pressure, mean).powi(2) + treble_power,
            ];
            (self.count, self.sum, self.sum_of_squares) = Default::default();
        }
        self.powers
    }
}
