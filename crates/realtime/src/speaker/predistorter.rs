//! A driver model backwards: what to send so that the loudspeaker sounds as its linear self.
//!
//! The mirror filter gives the correction c that the driver's terminals need. It has to pass the
//! electronics H, so G c is sent, with G a bounded inverse of H. The rest, r = (1 - H G) c, never
//! arrives, and the driver then moves as the linear one would with r taken from its input. So r is
//! taken from the mirror's input too, and the mirror knows where the cone really is.

use super::electronics::{Bank, Filters, LimiterGain, WooferBand};
use super::envelope::{Glide, Lag};
use super::equations::Motion;
use super::loudspeaker::{Meter, tamed};
use super::safety::{Fade, Headroom, QuietFade};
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
    gate: Glide,
    ahead: Option<Ahead>,
}

struct Ahead {
    taps: Convolver,
    bands: Bank,
    lag: Lag<f64>,
}

impl Sender {
    fn new(model: &DriverModel, inverse: &Inverse, rate_hz: f64) -> Self {
        let look_ahead = inverse.look_ahead.as_ref();
        let mut gate = Glide::new(GATE_SECONDS, rate_hz);
        gate.value = 1.0;
        Self {
            present: Bank::new(look_ahead.map_or(&inverse.bands, |ahead| &ahead.forecast), rate_hz),
            filters: Filters::new(&model.electronics, rate_hz),
            rest: 0.0,
            lost: 0.0,
            rest_rate: (TAU * REST_TOP_HZ / rate_hz).min(MOST_REST_RATE),
            most_rest: model.driver.input_peak,
            gate,
            ahead: look_ahead.map(|ahead| Ahead {
                taps: Convolver::new(&resample::impulse_response(
                    &ahead.taps,
                    ahead.rate_hz,
                    rate_hz,
                )),
                bands: Bank::new(&inverse.bands, rate_hz),
                lag: Lag::new(frames_from_ms(ahead.ms, rate_hz), 0.0),
            }),
        }
    }

    fn reset(&mut self) {
        self.present.reset();
        self.filters.reset();
        (self.rest, self.lost, self.gate.value) = (0.0, 0.0, 1.0);
        if let Some(ahead) = &mut self.ahead {
            ahead.taps.reset();
            ahead.bands.reset();
            ahead.lag.reset();
        }
    }

    /// What is sent, but for the part that looks ahead. What has been faded out of the `needed`
    /// correction does not arrive either.
    #[inline]
    fn send(&mut self, needed: f64, correction: f64) -> f64 {
        let sent = self.present.filter(correction);
        let arrived = self.filters.filter(sent);
        for (smooth, whole) in [(&mut self.rest, needed), (&mut self.lost, correction)] {
            let missing = (whole - arrived).min(self.most_rest).max(-self.most_rest);
            *smooth += self.rest_rate * (missing + 1e-50 - *smooth);
        }
        self.ahead.as_mut().map_or(sent, |ahead| ahead.bands.filter(ahead.lag.exchange(correction)))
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

pub(super) struct Predistorter {
    filters: Filters,
    band: WooferBand,
    limiter: Option<(LimiterGain, Headroom)>,
    pub mirror: Motion,
    sender: Option<Sender>,
    quiet: Option<QuietFade>,
    meter: Meter,
}

impl Predistorter {
    pub fn new(model: &DriverModel, rate_hz: f64) -> Self {
        let limiter = LimiterGain::new(&model.electronics, rate_hz);
        Self {
            filters: Filters::new(&model.electronics, rate_hz),
            band: WooferBand::new(model, rate_hz),
            limiter: limiter
                .map(|limiter| (limiter, Headroom::new(LIMITER_RELEASE_SECONDS, rate_hz))),
            mirror: Motion::new(&model.driver, rate_hz),
            sender: model.inverse.as_ref().map(|inverse| Sender::new(model, inverse, rate_hz)),
            quiet: (model.driver.hysteresis.as_ref())
                .map(|_| QuietFade::new(model.driver.input_peak, rate_hz)),
            meter: Meter::new(&model.driver, rate_hz),
        }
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
        self.quiet.iter_mut().for_each(QuietFade::reset);
        self.meter.reset();
    }

    /// The fade acts ahead of G: behind it, it would turn the infrasound that G sends into a thump.
    pub fn process(&mut self, input: &[f32], fade: &mut Fade, frames: &mut [Frame]) {
        let (mut wanted, mut gates) = ([0.0; MAX_FRAMES], [1.0; MAX_FRAMES]);
        for (n, (&input, frame)) in input.iter().zip(&mut *frames).enumerate() {
            let linear = self.filters.filter(input.into());
            let bass = self.band.filter(linear);
            let gain = self.limiter.as_mut().map_or(1.0, |(limiter, _)| limiter.follow(bass));
            let (rest, lost) = self.sender.as_ref().map_or((0.0, 0.0), |own| (own.rest, own.lost));
            let excursion = self.mirror.excursion();
            let weight = if self.sender.is_some() { TRUE_EXCURSION_WEIGHT } else { 1.0 };
            let share = fade.share(input.into(), 1.0 + weight * (excursion - 1.0));
            let needed = tamed(&mut self.mirror, Motion::correction, gain * bass - rest);
            let loud = self.quiet.as_mut().map_or(1.0, |quiet| quiet.share(bass));
            let mut correction = share * loud * needed;
            if let Some((limiter, headroom)) = &mut self.limiter {
                correction = headroom.allow(correction, bass - lost, limiter.ceiling());
            }
            wanted[n] = correction as f32;
            if let Some(sender) = &mut self.sender {
                (correction, gates[n]) = (sender.send(needed, correction), sender.gate(share));
            }
            let powers = self.meter.add(gain * linear);
            *frame = Frame { correction: gates[n] * correction, excursion, powers, heard: 0.0 };
        }
        if let Some(ahead) = self.sender.as_mut().and_then(|sender| sender.ahead.as_mut()) {
            let early = &mut [0.0; MAX_FRAMES][..input.len()];
            ahead.taps.process(&wanted[..input.len()], early);
            for ((frame, early), gate) in frames.iter_mut().zip(early).zip(gates) {
                frame.correction += gate * f64::from(*early);
            }
        }
    }
}
