//! Takes the predistortion away where the model is not known to hold.

use super::electronics::Filters;
use super::envelope::{Overshoot, Ramp, follow};
use super::equations::{Motion, Real};
use lineal_profile::driver_model::{DriverModel, Electronics};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, BandKind, band};

/// The correction is whole up to the fitted level and excursion, and gone at so many times either.
const GONE_AT: f64 = 1.4;
const FADE_SECONDS: f64 = 0.002;
/// No stimulus holds sound below this, so the model is trusted with little of it: this share of
/// the fitted peak.
const INFRASOUND_HZ: f64 = 8.0;
const MOST_INFRASOUND: f64 = 0.12;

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

/// Where the cone is stiff and its motor weak, the correction is a spike that cannot be taken back
/// without a click. So a woofer's fades out from where holding the cone takes this share of the
/// fitted peak: if the swing is sudden, and at all.
const MOST_HOLDING: [f64; 2] = [0.4, 1.0];
/// A swing is sudden if it is so many times its own mean over this time.
const SUDDEN: f64 = 1.6;
const SUDDEN_SECONDS: f64 = 0.025;
/// A high-pass makes that dearer, by its loss at this share of the resonance, and by no more than this.
const DEEP_NOTE: f64 = 0.5;
const MOST_LOSS_DB: f64 = 12.0;
const SWING_SECONDS: f64 = 0.1;
/// Over the resonance. The mean of a cone that only creeps back must not pass for a deep note.
const SLOWEST_SWING: f64 = 0.5;

/// How far the cone is about to go, as an excursion for `FitGuard`. That shows in its speed a
/// quarter period ahead, while the correction is still small.
pub(super) struct Swing {
    /// The displacements of `MOST_HOLDING`.
    most: [f64; 2],
    recent: [f64; 1],
    recent_rate: f64,
    rate: f64,
    /// Of the displacement and the velocity. Their ratio gives the frequency.
    powers: [f64; 2],
}

impl Swing {
    pub fn new(DriverModel { driver, electronics, .. }: &DriverModel, rate_hz: f64) -> Self {
        let deep_hz = DEEP_NOTE * driver.boxed_resonance_hz();
        let loss_db = -band::levels_db(&electronics.filters, &[deep_hz], rate_hz)[0];
        let sent = gain_from_db(loss_db.clamp(0.0, MOST_LOSS_DB));
        let holding = |s: f64| {
            sent * driver.travel * s * (driver.stiffness.at(s) / driver.force_factor.at(s) - 1.0)
        };
        let most = |share: f64, reach: f64| {
            let is_spike = |&s: &f64| holding(s).abs() > share * driver.pitch() * driver.input_peak;
            let mut steps = (1..100).map(|percent| 0.01 * f64::from(percent) * reach);
            steps.find(is_spike).unwrap_or(reach).abs()
        };
        Self {
            most: MOST_HOLDING.map(|own| most(own, driver.reach.0).max(most(own, driver.reach.1))),
            recent: [0.0],
            recent_rate: (SUDDEN_SECONDS * rate_hz).recip(),
            rate: (SWING_SECONDS * rate_hz).recip(),
            powers: [0.0; 2],
        }
    }

    pub fn take_all_as_sudden(&mut self) {
        self.most[1] = self.most[0];
    }

    pub fn reset(&mut self) {
        (self.powers, self.recent) = Default::default();
    }

    #[inline]
    pub fn excursion(&mut self, mirror: &Motion) -> f64 {
        let squares = [mirror.displacement().powi(2), mirror.velocity().powi(2)];
        follow(&mut self.powers, squares, self.rate);
        let slowness = (self.powers[0] / self.powers[1]).at_most(SLOWEST_SWING.powi(-2));
        let swing = (squares[0] + slowness * squares[1]).sqrt();
        follow(&mut self.recent, [swing.at_most(self.most[1])], self.recent_rate);
        swing / (SUDDEN * self.recent[0]).at_least(self.most[0]).at_most(self.most[1])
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
