//! Steers a resampler so that its queue keeps one length.
//!
//! The queue integrates the difference of the two clocks, so proportional and integral control make
//! a loop of second order, which follows a constant drift with no lasting error.

/// The loop's natural frequency, critically damped. A drift of 100 ppm moves the queue by 0.4 ms.
const NATURAL_RAD_PER_SECOND: f64 = 0.1;
/// Keeps the jitter of the callbacks out of the pitch.
const SMOOTHING_SECONDS: f64 = 2.0;
/// Crystals are within 200 ppm. This is 3.5 cents.
const MOST_CORRECTION: f64 = 2e-3;

#[derive(Default)]
pub struct Pace {
    excess_seconds: f64,
    drift: f64,
}

impl Pace {
    /// The factor on the resampler's step for the next `seconds`, given the queue's excess length.
    pub fn factor(&mut self, excess_seconds: f64, seconds: f64) -> f64 {
        let confined = |correction: f64| correction.clamp(-MOST_CORRECTION, MOST_CORRECTION);
        let share = (seconds / SMOOTHING_SECONDS).min(1.0);
        self.excess_seconds += share * (excess_seconds - self.excess_seconds);
        let pull = NATURAL_RAD_PER_SECOND * self.excess_seconds;
        self.drift = confined(self.drift + NATURAL_RAD_PER_SECOND * pull * seconds);
        1.0 + confined(self.drift + 2.0 * pull)
    }
}
