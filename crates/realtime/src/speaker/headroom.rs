//! Keeps the correction below the loudspeaker's limiter, and below the output's ceiling.

use super::envelope::{Overshoot, Smoother};
use super::equations::Real;

/// Caps the overshoots, which bounds the time that they take to fall.
const MOST_OVERSHOOT: f64 = 10.0;

/// Keeps a correction from taking a signal beyond a ceiling.
pub(super) struct Headroom(Overshoot);

impl Headroom {
    pub fn new(release_seconds: f64, rate_hz: f64) -> Self {
        Self(Overshoot::new(0, release_seconds, rate_hz))
    }

    pub fn reset(&mut self) {
        self.0.reset();
    }

    /// The part of `correction` that may be added to `dry`.
    #[inline]
    pub fn allow(&mut self, correction: f64, dry: f64, ceiling: f64) -> f64 {
        let ceiling = ceiling.at_least(dry.abs());
        if (dry + correction).abs() <= ceiling {
            return correction * self.0.follow(0.0).recip();
        }
        // Lowering the whole correction for a while is quieter than clipping each of its peaks.
        let room = (ceiling - dry * correction.signum()).max(0.0);
        let overshoot = self.0.follow((correction.abs() / room).min(MOST_OVERSHOOT));
        (correction / overshoot).min(room).max(-room)
    }
}

/// A lasting correction is lowered to this share of the room that is left.
const LASTING_SHARE: f64 = 0.7;
/// Beyond this share of the room, a peak is rounded.
const KNEE: f64 = 0.55;
const ATTACK_SECONDS: f64 = 0.007;
/// Longer than the beat of two bass notes.
const RELEASE_SECONDS: f64 = 1.5;

/// The same for what is sent, where a clipped peak would be heard as a click. Lowering the correction
/// without one takes time, so the first peak has a higher ceiling, and is rounded there.
pub(super) struct SoftHeadroom {
    overshoot: Overshoot,
    gain: Smoother,
}

impl SoftHeadroom {
    pub fn new(rate_hz: f64) -> Self {
        Self {
            overshoot: Overshoot::new(0, RELEASE_SECONDS, rate_hz),
            gain: Smoother::new(ATTACK_SECONDS, rate_hz),
        }
    }

    pub fn reset(&mut self) {
        self.overshoot.reset();
        self.gain.reset();
    }

    /// `ceilings` are the lasting one and the highest.
    #[inline]
    pub fn allow(&mut self, correction: f64, dry: f64, ceilings: [f64; 2]) -> f64 {
        let [lasting, room] = ceilings
            .map(|own| (own.at_least(dry.abs()) - dry * correction.signum()).at_least(1e-12));
        let overshoot = (correction.abs() / (LASTING_SHARE * lasting)).at_most(MOST_OVERSHOOT);
        let lowered = self.gain.follow(self.overshoot.follow(overshoot).recip()) * correction;
        if lowered.abs() <= KNEE * room {
            return lowered;
        }
        let beyond = (lowered.abs() / room - KNEE) * (1.0 - KNEE).recip();
        (room * (KNEE + (1.0 - KNEE) * beyond.tanh())).copysign(correction)
    }
}
