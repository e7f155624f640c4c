//! Plays the programme through the model twice, as it came and as it is sent, and takes the
//! correction back where it does harm there.
//!
//! What cannot get through the electronics is fed back, and that loop can swing up on sounds that no
//! test foresaw. With less of the correction it comes nearer to the bare loudspeaker, which is stable.

use super::MAX_FRAMES;
use super::electronics::Filters;
use super::envelope::follow;
use super::equations::{Motion, Real};
use super::loudspeaker::{Loudspeaker, free_field, slow_stride, tamed};
use super::safety::fourth_order;
use lineal_profile::driver_model::DriverModel;
use lineal_signal::BandKind;

const MEAN_SECONDS: f64 = 0.1;
const TRAVEL_RELEASE_SECONDS: f64 = 0.5;
/// Over the bare loudspeaker's travel, or over this share of the fitted one if that is more.
const MOST_TRAVEL: f64 = 1.2;
const SMALL_TRAVEL: f64 = 0.2;
/// These are ratios of power. The distortion may rise by the first, and its clicks by the second.
const MOST_DISTORTION: f64 = 1.15;
const MOST_CLICKS: f64 = 4.0;
/// Clicks may also be so far below the bare distortion, and either so far below the sound, or
/// below a tone at the fitted peak.
const MASKED: f64 = 0.003;
const INAUDIBLE: f64 = 1e-5;
const SILENT: f64 = 1e-7;
/// A woofer's bass distorts little above this, so clicks show there.
const CLICKS_HZ: f64 = 400.0;
/// While a note sets in, its level and phase are not steady enough to tell distortion from them.
const ONSET_SECONDS: f64 = 0.25;
const FALL_SECONDS: f64 = 0.03;
const RISE_SECONDS: f64 = 0.5;
/// The correction returns to this share of what did harm, and from there only slowly.
const BACK_OFF: f64 = 0.75;
/// Harm that comes back sooner is the same harm.
const CALM_SECONDS: f64 = 0.15;
const FORGET_SECONDS: f64 = 40.0;

/// The model on one of the two signals.
struct Witness {
    loudspeaker: Loudspeaker,
    error: Motion,
    treble: Filters,
    travel: f64,
    /// Recent means of the error times the wanted sound, times its slope, and times itself; and of
    /// the square of its treble.
    means: [f64; 4],
}

impl Witness {
    fn new(model: &DriverModel, rate_hz: f64) -> Self {
        let clicks_hz = CLICKS_HZ * model.driver.pitch();
        Self {
            loudspeaker: Loudspeaker::new(model, rate_hz),
            error: free_field(&model.driver, rate_hz),
            treble: fourth_order(BandKind::HighPass, clicks_hz.min(0.3 * rate_hz), rate_hz),
            travel: 0.0,
            means: [0.0; 4],
        }
    }

    fn reset(&mut self) {
        self.loudspeaker.reset();
        self.error.reset();
        self.treble.reset();
        (self.travel, self.means) = Default::default();
    }

    /// `error` is at the driver's terminals.
    fn hear(&mut self, error: f64, wanted: [f64; 2], rate: f64, release: f64) {
        let error = tamed(&mut self.error, Motion::pressure, error);
        let products = [
            error * wanted[0],
            error * wanted[1],
            error * error,
            self.treble.filter(error).powi(2),
        ];
        follow(&mut self.means, products, rate);
        self.travel = self.loudspeaker.motion.excursion().at_least(release * self.travel + 1e-50);
    }

    /// The power of the error that is no mere change of the sound's level or phase.
    fn distortion(&self, wanted_powers: [f64; 2]) -> f64 {
        let explained = |n: usize| self.means[n].powi(2) / wanted_powers[n];
        (self.means[2] - explained(0) - explained(1)).at_least(0.0)
    }
}

pub(super) struct Watchdog {
    bare: Witness,
    corrected: Witness,
    wanted: Motion,
    last_wanted: f64,
    /// Of that sound and of its slope.
    wanted_powers: [f64; 2],
    silent_power: f64,
    stride: usize,
    step_seconds: f64,
    count: usize,
    sums: [f64; 2],
    /// For how long the distortion has been the higher.
    worse_seconds: f64,
    /// Since the last harm.
    calm_seconds: f64,
    /// What the share returns to.
    allowed: f64,
    share: f64,
    frame_seconds: f64,
    /// The shares of the last `MAX_FRAMES`, the oldest at `next`. Each acts that much later, so
    /// that the size of a block makes no difference.
    shares: [f64; MAX_FRAMES],
    next: usize,
}

impl Watchdog {
    pub fn new(model: &DriverModel, fitted_peak: f64, rate_hz: f64) -> Self {
        let stride = slow_stride(&model.driver, rate_hz);
        let slow_hz = rate_hz / stride as f64;
        Self {
            bare: Witness::new(model, slow_hz),
            corrected: Witness::new(model, slow_hz),
            wanted: free_field(&model.driver, slow_hz),
            last_wanted: 0.0,
            wanted_powers: [0.0; 2],
            silent_power: SILENT * 0.5 * fitted_peak * fitted_peak,
            stride,
            step_seconds: slow_hz.recip(),
            count: 0,
            sums: [0.0; 2],
            worse_seconds: 0.0,
            calm_seconds: f64::INFINITY,
            allowed: 1.0,
            share: 1.0,
            frame_seconds: rate_hz.recip(),
            shares: [1.0; MAX_FRAMES],
            next: 0,
        }
    }

    pub fn reset(&mut self) {
        self.bare.reset();
        self.corrected.reset();
        self.wanted.reset();
        (self.last_wanted, self.wanted_powers, self.count, self.sums) = Default::default();
        (self.calm_seconds, self.allowed, self.shares) = (f64::INFINITY, 1.0, [1.0; MAX_FRAMES]);
        (self.share, self.worse_seconds) = (1.0, 0.0);
    }

    /// The share of the correction that may be sent, so many frames after the last that was watched.
    #[inline]
    pub fn share(&self, frame: usize) -> f64 {
        self.shares[(self.next + frame) % MAX_FRAMES]
    }

    /// Both are at the level at which they drive the loudspeaker.
    #[inline]
    pub fn watch(&mut self, dry: f64, sent: f64) {
        self.sums = [self.sums[0] + dry, self.sums[1] + sent];
        self.count += 1;
        if self.count == self.stride {
            self.judge(self.sums.map(|sum| sum / self.stride as f64));
            (self.count, self.sums) = Default::default();
        }
        let aim = if self.calm_seconds > 0.0 { self.allowed } else { 0.0 };
        let [fall, rise] = [FALL_SECONDS, RISE_SECONDS].map(|own| self.frame_seconds * own.recip());
        self.share = aim.at_least(self.share - fall).at_most(self.share + rise);
        self.shares[self.next] = self.share;
        self.next = (self.next + 1) % MAX_FRAMES;
    }

    fn judge(&mut self, [dry, sent]: [f64; 2]) {
        let rate = self.step_seconds / MEAN_SECONDS;
        let release = 1.0 - self.step_seconds / TRAVEL_RELEASE_SECONDS;
        let (linear, bare_error) = self.bare.loudspeaker.play(dry);
        let (sent, distortion) = self.corrected.loudspeaker.play(sent);
        let sound = tamed(&mut self.wanted, Motion::pressure, linear);
        let wanted = [sound, sound - self.last_wanted];
        self.last_wanted = sound;
        follow(&mut self.wanted_powers, wanted.map(|own| own * own), rate);
        self.bare.hear(bare_error, wanted, rate, release);
        self.corrected.hear(sent + distortion - linear, wanted, rate, release);

        let (off, on) = (&self.bare, &self.corrected);
        let negligible = INAUDIBLE * self.wanted_powers[0] + self.silent_power;
        let distortion = off.distortion(self.wanted_powers);
        let is_worse =
            on.distortion(self.wanted_powers) > MOST_DISTORTION * distortion + negligible;
        self.worse_seconds = if is_worse { self.worse_seconds + self.step_seconds } else { 0.0 };
        let is_harmful = on.travel > MOST_TRAVEL * off.travel.at_least(SMALL_TRAVEL)
            || on.means[2] > MOST_DISTORTION * off.means[2] + negligible
            || self.worse_seconds > ONSET_SECONDS
            || on.means[3] > MOST_CLICKS * off.means[3] + MASKED * distortion + negligible;
        if is_harmful && self.calm_seconds > CALM_SECONDS {
            self.allowed *= BACK_OFF;
        }
        self.allowed = (self.allowed + self.step_seconds / FORGET_SECONDS).at_most(1.0);
        self.calm_seconds = if is_harmful { 0.0 } else { self.calm_seconds + self.step_seconds };
    }
}
