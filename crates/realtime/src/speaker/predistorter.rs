//! A driver model backwards: what to send so that the loudspeaker sounds as its linear self.
//!
//! The mirror filter gives the correction c that the driver's terminals need. It has to pass the
//! electronics H, so G c is sent, with G a bounded inverse of H. The rest, r = (1 - H G) c, never
//! arrives, and the driver then moves as the linear one would with r taken from its input. So r is
//! taken from the mirror's input too, and the mirror knows where the cone really is.

use super::electronics::{Bank, Filters, LimiterGain, WooferBand};
use super::envelope::{DelayLine, Ramp, Smoother};
use super::equations::{Motion, Real};
use super::headroom::Headroom;
use super::loudspeaker::{Meter, tamed};
use super::safety::{FitGuard, QuietGuard, Swing};
use super::watchdog::Watchdog;
use super::{Frame, MAX_FRAMES};
use crate::kernels::Convolver;
use lineal_profile::driver_model::{DriverModel, Inverse};
use lineal_signal::resample;
use lineal_signal::units::frames_from_ms;
use std::f64::consts::TAU;

/// The rest is fed back below this. Higher up it hardly moves the cone, and could make the loop ring.
const REST_TOP_HZ: f64 = 1000.0;
const MOST_REST_RATE: f64 = 0.35;
/// Once the correction has faded out, the inverse's ringing is ended within this time.
const GATE_SECONDS: f64 = 0.2;
const GATE_OPENING_SPEED: usize = 8;
/// G raises the treble too, so the corners of a fade would click.
const SHARE_SECONDS: f64 = 0.0012;
/// Bounds the rest, in fitted peaks, should its loop run away.
const MOST_REST: f64 = 3.0;
/// Music often comes near a limiter's threshold, so the correction returns soon after each peak.
const LIMITER_RELEASE_SECONDS: f64 = 0.02;
/// Where the rest is fed back the mirror has the cone's true excursion, which a fading correction
/// lowers. So the fade has to be steeper to end as early.
const TRUE_EXCURSION_WEIGHT: f64 = 3.0;

/// G, and what it cannot get through.
struct Sender {
    /// G itself, or its forecast if it looks ahead.
    present: Bank,
    filters: Filters,
    rest: f64,
    /// The part of the rest that was sent and did not get through.
    lost: f64,
    rest_rate: f64,
    most_rest: f64,
    gate: Ramp,
    swing: Swing,
    share: Smoother,
    ahead: Option<Ahead>,
}

struct Ahead {
    taps: Convolver,
    bands: Bank,
    lag: DelayLine<f64>,
}

impl Ahead {
    /// Turns corrections into what is sent.
    fn send(&mut self, corrections: &[f64], sent: &mut [f64]) {
        let (mut narrow, mut early) = ([0.0; MAX_FRAMES], [0.0; MAX_FRAMES]);
        narrow.iter_mut().zip(corrections).for_each(|(narrow, wide)| *narrow = *wide as f32);
        self.taps.process(&narrow[..corrections.len()], &mut early[..corrections.len()]);
        for ((sent, &correction), early) in sent.iter_mut().zip(corrections).zip(early) {
            *sent = self.bands.filter(self.lag.exchange(correction)) + f64::from(early);
        }
    }
}

impl Sender {
    fn new(model: &DriverModel, inverse: &Inverse, rate_hz: f64) -> Self {
        let look_ahead = inverse.look_ahead.as_ref();
        let mut gate = Ramp::new(GATE_SECONDS, rate_hz);
        gate.value = 1.0;
        Self {
            present: Bank::new(look_ahead.map_or(&inverse.bands, |ahead| &ahead.forecast), rate_hz),
            filters: Filters::new(&model.electronics, rate_hz),
            rest: 0.0,
            lost: 0.0,
            rest_rate: (TAU * REST_TOP_HZ / rate_hz).min(MOST_REST_RATE),
            most_rest: MOST_REST * model.driver.input_peak,
            gate,
            swing: Swing::new(model, rate_hz),
            share: Smoother::new(SHARE_SECONDS, rate_hz),
            ahead: look_ahead.map(|ahead| Ahead {
                taps: Convolver::new(&resample::impulse_response(
                    &ahead.taps,
                    ahead.rate_hz,
                    rate_hz,
                )),
                bands: Bank::new(&inverse.bands, rate_hz),
                lag: DelayLine::new(frames_from_ms(ahead.ms, rate_hz), 0.0),
            }),
        }
    }

    fn reset(&mut self) {
        self.present.reset();
        self.filters.reset();
        self.swing.reset();
        self.share.reset();
        (self.rest, self.lost, self.gate.value) = (0.0, 0.0, 1.0);
        if let Some(ahead) = &mut self.ahead {
            ahead.taps.reset();
            ahead.bands.reset();
            ahead.lag.reset();
        }
    }

    /// What is sent, unless G looks ahead. What has been faded out of the `needed`
    /// correction does not arrive either.
    #[inline]
    fn send(&mut self, needed: f64, correction: f64) -> f64 {
        let sent = self.present.filter(correction);
        let arrived = self.filters.filter(sent);
        for (smooth, whole) in [(&mut self.rest, needed), (&mut self.lost, correction)] {
            let missing = (whole - arrived).within(self.most_rest);
            *smooth += self.rest_rate * (missing + 1e-50 - *smooth);
        }
        sent
    }

    /// What the fade goes by.
    #[inline]
    fn excursion(&mut self, mirror: &Motion) -> f64 {
        let excursion = self.swing.excursion(mirror).at_least(mirror.excursion());
        1.0 + TRUE_EXCURSION_WEIGHT * (excursion - 1.0)
    }

    #[inline]
    fn gate(&mut self, share: f64) -> f64 {
        if share == 0.0 {
            return self.gate.towards(0.0);
        }
        if self.gate.value < 1.0 {
            (0..GATE_OPENING_SPEED).for_each(|_| _ = self.gate.towards(1.0));
        }
        self.gate.value
    }
}

/// All that follows from a sample of the input alone.
#[derive(Clone, Copy, Default)]
struct Feed {
    /// Ahead of the limiter.
    bass: f64,
    limiter_gain: f64,
    limiter_ceiling: f64,
    level: f64,
    loud_share: f64,
}

pub(super) struct Predistorter {
    filters: Filters,
    band: WooferBand,
    limiter: Option<(LimiterGain, Headroom)>,
    pub mirror: Motion,
    sender: Option<Sender>,
    quiet: Option<QuietGuard>,
    pub watchdog: Option<Watchdog>,
    meter: Meter,
}

impl Predistorter {
    pub fn new(model: &DriverModel, fitted_peak: f64, rate_hz: f64) -> Self {
        let limiter = LimiterGain::new(&model.electronics, rate_hz);
        Self {
            filters: Filters::new(&model.electronics, rate_hz),
            band: WooferBand::new(model, rate_hz),
            limiter: limiter
                .map(|limiter| (limiter, Headroom::new(LIMITER_RELEASE_SECONDS, rate_hz))),
            mirror: Motion::new(&model.driver, rate_hz),
            sender: model.inverse.as_ref().map(|inverse| Sender::new(model, inverse, rate_hz)),
            quiet: (model.driver.hysteresis.as_ref())
                .map(|_| QuietGuard::new(model.driver.input_peak, rate_hz)),
            watchdog: model.inverse.as_ref().map(|_| Watchdog::new(model, fitted_peak, rate_hz)),
            meter: Meter::new(&model.driver, rate_hz),
        }
    }

    /// The travel that only a gentle note is allowed leans on the watchdog, so it goes with it.
    pub fn unwatch(&mut self) {
        self.watchdog = None;
        self.sender.iter_mut().for_each(|sender| sender.swing.take_all_as_sudden());
    }

    pub fn latency_frames(&self) -> usize {
        let ahead = self.sender.as_ref().and_then(|sender| sender.ahead.as_ref());
        ahead.map_or(0, |ahead| ahead.lag.frames())
    }

    pub fn reset(&mut self) {
        self.filters.reset();
        self.band.reset();
        if let Some((limiter, headroom)) = &mut self.limiter {
            limiter.reset();
            headroom.reset();
        }
        self.mirror.reset();
        self.sender.iter_mut().for_each(Sender::reset);
        self.quiet.iter_mut().for_each(QuietGuard::reset);
        self.watchdog.iter_mut().for_each(Watchdog::reset);
        self.meter.reset();
    }

    /// Only the middle one of its three loops feeds back. Apart, the others need not wait for it.
    pub fn process(&mut self, input: &[f32], fade: &mut FitGuard, frames: &mut [Frame]) {
        let mut feeds = [Feed::default(); MAX_FRAMES];
        for ((&input, feed), frame) in input.iter().zip(&mut feeds).zip(&mut *frames) {
            let linear = self.filters.filter(input.into());
            let bass = self.band.filter(linear);
            let (limiter_gain, limiter_ceiling) = (self.limiter.as_mut())
                .map_or((1.0, 0.0), |(limiter, _)| (limiter.follow(bass), limiter.ceiling()));
            let loud_share = self.quiet.as_mut().map_or(1.0, |quiet| quiet.share(bass));
            let level = fade.level(input.into());
            *feed = Feed { bass, limiter_gain, limiter_ceiling, level, loud_share };
            frame.powers = self.meter.add(limiter_gain * linear);
        }
        let [mut corrections, mut sent, mut gates] = [[1.0; MAX_FRAMES]; 3];
        for (n, (feed, frame)) in feeds.iter().zip(&mut *frames).enumerate() {
            let (rest, lost) = self.sender.as_ref().map_or((0.0, 0.0), |own| (own.rest, own.lost));
            frame.excursion = self.mirror.excursion();
            let excursion =
                self.sender.as_mut().map_or(frame.excursion, |own| own.excursion(&self.mirror));
            let share = fade.share(feed.level, excursion);
            let volts = feed.limiter_gain * feed.bass - rest;
            let needed = tamed(&mut self.mirror, Motion::correction, volts);
            // The fade acts ahead of G: behind it, it would turn the infrasound that G sends into a thump.
            let trusted = self.watchdog.as_ref().map_or(1.0, |watchdog| watchdog.share(n));
            let whole = share * feed.loud_share * trusted;
            let smooth = self.sender.as_mut().map_or(whole, |own| own.share.follow(whole));
            let mut correction = smooth * needed;
            if let Some((_, headroom)) = &mut self.limiter {
                correction = headroom.allow(correction, feed.bass - lost, feed.limiter_ceiling);
            }
            (corrections[n], sent[n]) = (correction, correction);
            if let Some(sender) = &mut self.sender {
                (sent[n], gates[n]) = (sender.send(needed, correction), sender.gate(share));
            }
        }
        if let Some(ahead) = self.sender.as_mut().and_then(|sender| sender.ahead.as_mut()) {
            ahead.send(&corrections[..input.len()], &mut sent);
        }
        for ((frame, sent), gate) in frames.iter_mut().zip(sent).zip(gates) {
            frame.correction = gate * sent;
        }
    }
}
