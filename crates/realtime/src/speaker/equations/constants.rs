//! A driver's parameters as one step of its equations takes them.

use super::real::Real;
use lineal_profile::driver_model::{
    BEND_FLOOR, Bend, Driver, Inductance, MAX_BEND_ORDER, Port, Radiator,
};
use std::f64::consts::TAU;

const MOST_MODULATION: f64 = 0.25;
/// Beyond the reach the curves level off within so much displacement. A corner there would click.
const EASING: f64 = 0.3;

/// The terms of a `Bend`.
#[derive(Clone, Copy, Debug)]
pub struct Terms<T>([T; MAX_BEND_ORDER]);

impl<T: Real> Terms<T> {
    fn new(drivers: &[Driver], bend: impl Fn(&Driver) -> Option<&Bend>) -> Self {
        Self(std::array::from_fn(|n| {
            T::of_each(drivers, |driver| bend(driver).and_then(|b| b.0.get(n)).map_or(0.0, |c| *c))
        }))
    }

    /// The bend less 1. Pairing the terms halves the wait for the result.
    #[inline(always)]
    fn change(&self, s: T) -> T {
        let ([a, b, c, d, e, f], square) = (self.0, s * s);
        (a + b * s) * s + ((c + d * s) + (e + f * s) * square) * (square * s)
    }

    #[inline(always)]
    pub fn at(&self, s: T) -> T {
        floored(self.change(s))
    }

    #[inline(always)]
    fn slope(&self, s: T) -> T {
        let [a, b, c, d, e, f] = self.0;
        a + s * (b * 2.0 + s * (c * 3.0 + s * (d * 4.0 + s * (e * 5.0 + s * (f * 6.0)))))
    }
}

#[inline(always)]
fn floored<T: Real>(change: T) -> T {
    (change + 1.0).at_least(T::of(BEND_FLOOR))
}

/// What the displacement makes of the motor and the suspension. Inductances are in samples.
#[derive(Clone, Copy, Debug)]
pub struct Motor<T> {
    pub force_factor: T,
    pub stiffness: T,
    pub series: T,
    pub bridged: T,
    /// The share of a sudden current that flows through the bridged inductance.
    pub through: T,
    /// Of L(s).
    pub slope: T,
}

#[derive(Clone, Copy, Debug)]
pub struct Constants<T> {
    /// The resonance's and the port's angle for each sample, and the second over the first.
    pub turn: T,
    pub port_turn: T,
    pub port_ratio: T,
    pub electrical_damping: T,
    pub mechanical_damping: T,
    pub box_stiffness: T,
    pub port_damping: T,
    /// What is left of the port's push once its own damping has answered it.
    pub port_yield: T,
    pub turbulence: T,
    pub air_bend: T,
    flux_modulation: T,
    pub radiator_stiffness: T,
    pub radiator: Terms<T>,
    pub creep_stiffness: T,
    pub creep_rate: T,
    pub slipping_stiffness: T,
    pub per_slip: T,
    /// The resistance's final rise for a unit of power, and the share of the way that a sample goes.
    pub heating: T,
    pub heating_rate: T,
    pub rest: Motor<T>,
    pub per_bridge: T,
    bridged_share: T,
    /// The reluctance force for each inductance's squared current and a unit slope of L(s).
    pub reluctance: [T; 2],
    pub per_travel: T,
    pub reach: (T, T),
    per_input_peak: T,
    force_factor: Terms<T>,
    stiffness: Terms<T>,
    inductance: Terms<T>,
    amplifier: Terms<T>,
    /// Parts that no driver has take no time.
    has_inductance: bool,
    pub has_hysteresis: bool,
    pub is_port_linear: bool,
}

fn radiator(driver: &Driver) -> Option<&Radiator> {
    driver.port.as_ref()?.radiator.as_ref()
}

impl<T: Real> Constants<T> {
    pub fn new(drivers: &[Driver], rate_hz: f64) -> Self {
        let each = |value: &dyn Fn(&Driver) -> f64| T::of_each(drivers, value);
        let port = |value: fn(&Port) -> f64| each(&|d| d.port.as_ref().map_or(0.0, value));
        let coil =
            |value: fn(&Inductance) -> f64| each(&|d| d.inductance.as_ref().map_or(0.0, value));
        let rate = |seconds: f64| 1.0 - (-1.0 / (seconds * rate_hz)).exp();

        let turn = each(&|d| TAU * d.resonance_hz / rate_hz);
        let port_turn = port(|port| TAU * port.frequency_hz) * rate_hz.recip();
        let (port_damping, per_travel) = (port(|port| port.damping), each(&|d| d.travel.recip()));
        let electrical_damping = each(&|d| d.electrical_damping);
        let series = coil(|coil| coil.series_ms) * (1e-3 * rate_hz);
        let bridged = coil(|coil| coil.bridged_ms) * (1e-3 * rate_hz);
        let per_bridge = coil(|coil| coil.bridge_resistance.recip());
        let (bridged_share, one) = (coil(|coil| coil.bridged_share), T::of(1.0));
        // Energy is conserved only with this factor between the coil's units and the cone's.
        let scale = turn * per_travel * 0.5 / electrical_damping;
        let through = (bridged * per_bridge * 1.5 + 1.0).inverse();
        let mut ports = drivers.iter().filter_map(|driver| driver.port.as_ref());
        Self {
            turn,
            port_turn,
            port_ratio: port_turn / turn,
            electrical_damping,
            mechanical_damping: each(&|d| d.mechanical_damping),
            box_stiffness: port(|port| port.stiffness),
            port_damping,
            port_yield: (port_turn * port_damping * 0.5 + 1.0).inverse(),
            turbulence: port(|port| port.turbulence) * port_damping * per_travel,
            air_bend: port(|port| port.air_bend),
            flux_modulation: each(&|d| d.flux_modulation / d.input_peak),
            radiator_stiffness: each(&|d| radiator(d).map_or(0.0, |own| own.stiffness)),
            radiator: Terms::new(drivers, |d| radiator(d).map(|own| &own.bend)),
            creep_stiffness: each(&|d| d.creep.as_ref().map_or(0.0, |own| own.stiffness)),
            creep_rate: each(&|d| d.creep.as_ref().map_or(0.0, |c| rate(1e-3 * c.relaxation_ms))),
            slipping_stiffness: each(&|d| d.hysteresis.as_ref().map_or(0.0, |own| own.stiffness)),
            per_slip: per_travel / each(&|d| d.hysteresis.as_ref().map_or(1.0, |own| own.slip)),
            heating: each(&|d| d.heating.as_ref().map_or(0.0, |h| h.rise / d.input_peak.powi(2))),
            heating_rate: each(&|d| d.heating.as_ref().map_or(0.0, |own| rate(own.seconds))),
            rest: Motor {
                force_factor: one,
                stiffness: one,
                series,
                bridged,
                through,
                slope: T::of(0.0),
            },
            per_bridge,
            bridged_share,
            reluctance: [scale * series * (one - bridged_share), scale * bridged * bridged_share],
            per_travel,
            reach: (each(&|d| d.reach.0), each(&|d| d.reach.1)),
            per_input_peak: each(&|d| d.input_peak.recip()),
            force_factor: Terms::new(drivers, |d| Some(&d.force_factor)),
            stiffness: Terms::new(drivers, |d| Some(&d.stiffness)),
            inductance: Terms::new(drivers, |d| d.inductance.as_ref().map(|own| &own.bend)),
            amplifier: Terms::new(drivers, |d| Some(&d.amplifier)),
            has_inductance: drivers.iter().any(|driver| driver.inductance.is_some()),
            has_hysteresis: drivers.iter().any(|driver| driver.hysteresis.is_some()),
            is_port_linear: ports.all(|port| {
                port.turbulence == 0.0 && port.air_bend == 0.0 && port.radiator.is_none()
            }),
        }
    }

    /// Leaves the reach with no step in its first two derivatives.
    #[inline(always)]
    fn eased(&self, s: T) -> T {
        let within = s.at_most(self.reach.1).at_least(self.reach.0);
        let size = (s - within).size() * EASING.recip();
        within + (s - within) * (size + 1.0) / (size * (size + 1.0) + 1.0)
    }

    #[inline(always)]
    pub fn motor(&self, position: T) -> Motor<T> {
        let s = self.eased(position * self.per_travel);
        let (force_factor, stiffness) = (self.force_factor.at(s), self.stiffness.at(s));
        if !self.has_inductance {
            return Motor { force_factor, stiffness, ..self.rest };
        }
        let change = self.inductance.change(s);
        let bridged = self.rest.bridged * floored(change * self.bridged_share);
        Motor {
            force_factor,
            stiffness,
            series: self.rest.series * floored(change - change * self.bridged_share),
            bridged,
            through: (bridged * self.per_bridge * 1.5 + 1.0).inverse(),
            slope: self.inductance.slope(s),
        }
    }

    /// The share by which `current` changes the force factor.
    #[inline(always)]
    pub fn modulation(&self, current: T) -> T {
        (self.flux_modulation * current).within(MOST_MODULATION)
    }

    #[inline(always)]
    pub fn amplifier_gain(&self, input: T) -> T {
        self.amplifier.at((input * self.per_input_peak).within(1.0))
    }
}
