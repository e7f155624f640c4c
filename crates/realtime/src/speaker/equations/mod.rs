//! The equations of `lineal_profile::driver_model`, one sample at a time, forwards and as their
//! mirror. The fit runs this code too.

mod coil;
mod cone;
mod constants;
mod real;

pub use real::Real;

use coil::Coil;
use cone::{Cone, Pushes, Retuning, Shift, Slip, Vent};
use constants::Constants;
use lineal_profile::driver_model::Driver;

/// A port has no spring, so without this its equivalent input distortion would drift.
const SHIFT_LEAK: f64 = 0.003;
/// Below its tuning a vent is hardly heard, and hardly held. The mirror lets its distortion there
/// go, by a damper and a spring on the shift.
const SHIFT_DAMPING: f64 = 0.3;
const SHIFT_STIFFNESS: f64 = 0.1;

/// A driver in motion. Use one for `distortion`, `correction` or `pressure` alone.
#[derive(Clone, Debug)]
pub struct Motion<T = f64> {
    constants: Constants<T>,
    cone: Cone<T>,
    coil: Coil<T>,
    linear_coil: Coil<T>,
    shift: Shift<T>,
    slip: Slip<T>,
    retuning: Retuning,
}

impl<T: Real> Motion<T> {
    /// A driver for each lane.
    pub fn side_by_side(drivers: &[Driver], rate_hz: f64) -> Self {
        let (cone, coil, linear_coil, shift, slip, retuning) = Default::default();
        Self {
            constants: Constants::new(drivers, rate_hz),
            cone,
            coil,
            linear_coil,
            shift,
            slip,
            retuning,
        }
    }

    pub fn reset(&mut self) {
        (self.cone, self.coil, self.linear_coil, self.shift, self.slip, self.retuning) =
            Default::default();
    }

    /// The equivalent input distortion: added to the input of the linear driver, it gives the real one's sound.
    #[inline(always)]
    pub fn distortion(&mut self, input: T) -> T {
        let constants = &self.constants;
        let mut motor = constants.motor(self.cone.position);
        let mut pushes =
            Pushes { cone: self.slip.relief(constants, self.cone.position), vent: T::default() };
        let (mut shift_velocity, mut shift_force) = Default::default();
        if !constants.is_port_linear {
            let air = self.cone.air_excess(constants);
            let excess = self.cone.vent_excess(constants, &Vent::default()) - air;
            pushes =
                Pushes { cone: pushes.cone - constants.box_stiffness * air, vent: excess * -1.0 };
            (shift_velocity, shift_force) =
                self.shift.step(constants, excess - self.shift.vent.position * SHIFT_LEAK);
        }
        let volts = input * constants.amplifier_gain(input);
        let current = self.cone.likely_current(constants, &self.coil, &motor, volts);
        motor.force_factor = motor.force_factor * (constants.modulation(current) + 1.0);
        let step = self.cone.step(constants, &mut self.coil, &motor, volts, pushes);
        self.coil.warm(constants, step.current);
        let (force, velocity) = (step.force + shift_force, step.velocity + shift_velocity);
        self.linear_coil.carry(constants, &constants.rest, force, velocity) - input
    }
}

impl Motion {
    pub fn new(driver: &Driver, rate_hz: f64) -> Self {
        Self::side_by_side(std::slice::from_ref(driver), rate_hz)
    }

    /// The cone's displacement as the curves take it.
    #[inline]
    pub fn displacement(&self) -> f64 {
        self.cone.position * self.constants.per_travel
    }

    /// The displacement that `correction` brings about, over the largest that was fitted on that side.
    #[inline]
    pub fn excursion(&self) -> f64 {
        let s = (self.cone.position + self.shift.vent.position) * self.constants.per_travel;
        s / if s < 0.0 { self.constants.reach.0 } else { self.constants.reach.1 }
    }

    /// The displacement's change for each radian of the resonance.
    #[inline]
    pub(super) fn velocity(&self) -> f64 {
        self.cone.velocity * self.constants.per_travel
    }

    pub fn take_warmth_from(&mut self, other: &Self) {
        if self.constants.heating > 0.0 {
            self.coil.warmth = other.coil.warmth;
        }
    }

    /// The mirror filter: added to the input of the real driver, it gives the linear one's sound.
    /// The linear one is as warm, for making up a hot coil's loss would heat it further.
    #[inline]
    pub fn correction(&mut self, input: f64) -> f64 {
        let constants = &self.constants;
        let (shift, mut pushes) = (self.shift.vent, Pushes::default());
        let (mut shift_velocity, mut shift_force) = (0.0, 0.0);
        if !constants.is_port_linear {
            let air = self.cone.air_excess(constants);
            let excess = self.cone.vent_excess(constants, &shift) - air;
            let tolerated = self.retuning.tolerated(
                constants.port_turn,
                excess,
                self.cone.shifted_vent(&shift),
            );
            pushes.vent =
                SHIFT_DAMPING * shift.velocity + SHIFT_STIFFNESS * shift.position - tolerated;
            (shift_velocity, shift_force) = self.shift.step(constants, -excess - pushes.vent);
            shift_force += constants.box_stiffness * air;
        }
        self.linear_coil.warmth = self.coil.warmth;
        let step = self.cone.step(constants, &mut self.linear_coil, &constants.rest, input, pushes);
        let position = step.position + shift.position;
        let mut motor = constants.motor(position);
        let spring = (motor.stiffness - 1.0) * position - self.slip.relief(constants, position);
        let per_force_factor = 1.0 / motor.force_factor;
        let plain = (step.current + shift_force + spring) * per_force_factor;
        let modulation = constants.modulation(plain);
        let current = plain * (1.0 - modulation + 2.0 * modulation * modulation)
            - self.coil.reluctance(constants, &motor, plain) * per_force_factor;
        motor.force_factor *= 1.0 + modulation;
        let volts = self.coil.carry(constants, &motor, current, step.velocity + shift_velocity);
        self.coil.warm(constants, current);
        // The amplifier bends little, so one refinement inverts it.
        volts / constants.amplifier_gain(volts / constants.amplifier_gain(volts)) - input
    }

    /// The linear driver's sound, with a gain of 1 in its pass band.
    #[inline]
    pub fn pressure(&mut self, input: f64) -> f64 {
        let (constants, pushes) = (&self.constants, Pushes::default());
        self.cone.step(constants, &mut self.linear_coil, &constants.rest, input, pushes).pressure
    }
}
