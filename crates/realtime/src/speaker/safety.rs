//! Takes the predistortion away where the model is not known to hold, and bounds what is left.

use super::electronics::Filters;
use super::envelope::{Overshoot, Ramp};
use super::equations::Real;
use lineal_profile::driver_model::Electronics;
use lineal_signal::{Band, BandKind};

/// The correction is whole up to the fitted level and excursion, and gone at so many times either.
const GONE_AT: f64 = 1.4;
const FADE_SECONDS: f64 = 0.004;
/// No stimulus holds sound below this, so the model is trusted with little of it: this share of
/// the fitted peak.
const INFRASOUND_HZ: f64 = 8.0;
const MOST_INFRASOUND: f64 = 0.12;
/// Caps the overshoots, which bounds the time that they take to fall.
const MOST_OVERSHOOT: f64 = 10.0;

/// A Butterworth filter of fourth order.
pub(super) fn fourth_order(kind: BandKind, hz: f64, rate_hz: f64) -> Filters {
    let filters = [0.54, 1.31].map(|q| Band::new(kind, hz, 0.0, q));
    Filters::new(&Electronics { filters: filters.into(), limiter: None }, rate_hz)
}

pub(super) struct FitGuard {
    per_fitted_peak: f64,
    infrasound: Filters,
    beyond_fit: Overshoot,
    faded: Ramp,
}

impl FitGuard {
    /// The excursion comes `early_frames` ahead of the correction that it is about.
    pub fn new(fitted_peak: f64, early_frames: usize, release_seconds: f64, rate_hz: f64) -> Self {
        Self {
            per_fitted_peak: fitted_peak.recip(),
            infrasound: fourth_order(BandKind::LowPass, INFRASOUND_HZ, rate_hz),
            beyond_fit: Overshoot::new(early_frames, release_seconds, rate_hz),
            faded: Ramp::new(FADE_SECONDS, rate_hz),
        }
    }

    pub fn reset(&mut self) {
        self.infrasound.reset();
        self.beyond_fit.reset();
        self.faded.value = 0.0;
    }

    /// From 0 to 1.
    pub fn faded(&self) -> f64 {
        self.faded.value
    }

    /// How far `input`, as it drives the model, goes towards the fitted level.
    #[inline]
    pub fn level(&mut self, input: f64) -> f64 {
        let infrasound = self.infrasound.filter(input).abs() * MOST_INFRASOUND.recip();
        input.abs().at_least(infrasound) * self.per_fitted_peak
    }

    /// The share of the correction that is left.
    #[inline]
    pub fn share(&mut self, level: f64, excursion: f64) -> f64 {
        let beyond = self.beyond_fit.follow(excursion.at_least(level).at_most(GONE_AT));
        let position = (beyond - 1.0) * (GONE_AT - 1.0).recip();
        1.0 - self.faded.towards(position * position * (3.0 - 2.0 * position))
    }
}

/// A drum's onset is over sooner than this, and the correction takes longer to swing up.
const DEEP_BASS_SECONDS: f64 = 0.12;

/// Lasting deep bass, as a level for `FitGuard`. It is allowed as much as infrasound is.
pub(super) struct DeepBass {
    low_pass: Filters,
    per_most: f64,
    rate: f64,
    power: f64,
}

impl DeepBass {
    pub fn new(hz: f64, fitted_peak: f64, rate_hz: f64) -> Self {
        Self {
            low_pass: fourth_order(BandKind::LowPass, hz, rate_hz),
            per_most: (MOST_INFRASOUND * fitted_peak).recip(),
            rate: (DEEP_BASS_SECONDS * rate_hz).recip(),
            power: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.low_pass.reset();
        self.power = 0.0;
    }

    #[inline]
    pub fn level(&mut self, input: f64) -> f64 {
        let deep = (self.low_pass.filter(input) * self.per_most).within(MOST_OVERSHOOT);
        self.power += self.rate * (2.0 * deep * deep + 1e-50 - self.power);
        self.power.sqrt()
    }
}

/// A suspension that slips behaves otherwise at small travel than a fit at high levels shows, so
/// its correction would add distortion to quiet sound. In shares of the fitted peak:
const QUIET_NONE_BELOW: f64 = 0.11;
const QUIET_WHOLE_ABOVE: f64 = 0.22;
const QUIET_RELEASE_SECONDS: f64 = 1.0;
const QUIET_FADE_SECONDS: f64 = 0.03;

/// Takes the correction away from quiet bass.
pub(super) struct QuietGuard {
    per_lowest: f64,
    level: Overshoot,
    share: Ramp,
}

impl QuietGuard {
    pub fn new(fitted_peak: f64, rate_hz: f64) -> Self {
        Self {
            per_lowest: (QUIET_NONE_BELOW * fitted_peak).recip(),
            level: Overshoot::new(0, QUIET_RELEASE_SECONDS, rate_hz),
            share: Ramp::new(QUIET_FADE_SECONDS, rate_hz),
        }
    }

    pub fn reset(&mut self) {
        self.level.reset();
        self.share.value = 0.0;
    }

    #[inline]
    pub fn share(&mut self, bass: f64) -> f64 {
        const WHOLE: f64 = QUIET_WHOLE_ABOVE / QUIET_NONE_BELOW;
        let level = self.level.follow((bass.abs() * self.per_lowest).at_most(2.0 * WHOLE));
        self.share.towards(((level - 1.0) / (WHOLE - 1.0)).at_most(1.0))
    }
}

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

/// Up to this share of the room that is left, a correction passes as it is.
const KNEE: f64 = 0.7;
const ATTACK_SECONDS: f64 = 0.01;

/// The same for what is sent, where a clipped peak would be heard as a click. It rounds the first
/// peak, and lowers the correction until the next ones stay below its knee.
pub(super) struct SoftHeadroom {
    overshoot: Overshoot,
    gain: f64,
    attack_rate: f64,
}

impl SoftHeadroom {
    pub fn new(release_seconds: f64, rate_hz: f64) -> Self {
        Self {
            overshoot: Overshoot::new(0, release_seconds, rate_hz),
            gain: 1.0,
            attack_rate: (ATTACK_SECONDS * rate_hz).recip(),
        }
    }

    pub fn reset(&mut self) {
        self.overshoot.reset();
        self.gain = 1.0;
    }

    #[inline]
    pub fn allow(&mut self, correction: f64, dry: f64, ceiling: f64) -> f64 {
        let room = (ceiling.at_least(dry.abs()) - dry * correction.signum()).at_least(1e-12);
        let share = correction.abs() / room;
        let overshoot = self.overshoot.follow((share * KNEE.recip()).at_most(MOST_OVERSHOOT));
        self.gain += self.attack_rate * (overshoot.recip() - self.gain);
        let beyond = (self.gain * share - KNEE) * (1.0 - KNEE).recip();
        if beyond <= 0.0 {
            return self.gain * correction;
        }
        (room * (KNEE + (1.0 - KNEE) * beyond.tanh())).copysign(correction)
    }
}
