//! The voice coil. It is stiff, and is stepped by second-order backward differences.

use super::constants::{Constants, Motor};
use super::real::Real;

/// The fluxes of the series and the bridged inductance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coil<T> {
    last: [T; 2],
    /// What the past takes off each flux's derivative.
    memory: [T; 2],
    /// The resistance's rise, as a share of the cold one.
    pub warmth: T,
}

/// Copper that has warmed by 250 K: a coil is near its end there.
const MOST_WARMTH: f64 = 1.0;

impl<T: Real> Coil<T> {
    /// The coil's voltage is the first times the current, less the second.
    #[inline(always)]
    pub fn law(&self, motor: &Motor<T>) -> (T, T) {
        let impedance = (motor.series + motor.through * motor.bridged) * 1.5 + (self.warmth + 1.0);
        (impedance, self.memory[0] + motor.through * self.memory[1])
    }

    #[inline(always)]
    fn bridged_current(&self, constants: &Constants<T>, motor: &Motor<T>, current: T) -> T {
        motor.through * (current + self.memory[1] * constants.per_bridge)
    }

    #[inline(always)]
    pub fn reluctance(&self, constants: &Constants<T>, motor: &Motor<T>, current: T) -> T {
        let (bridged, [first, second]) =
            (self.bridged_current(constants, motor, current), constants.reluctance);
        motor.slope * (first * current * current + second * bridged * bridged)
    }

    /// Moves on one sample, and returns the voltage that it takes, the cone's motion included.
    #[inline(always)]
    pub fn carry(
        &mut self,
        constants: &Constants<T>,
        motor: &Motor<T>,
        current: T,
        velocity: T,
    ) -> T {
        let (impedance, remembered) = self.law(motor);
        let bridged = self.bridged_current(constants, motor, current);
        let fluxes = [motor.series * current, motor.bridged * bridged];
        self.memory = [fluxes[0] * 2.0 - self.last[0] * 0.5, fluxes[1] * 2.0 - self.last[1] * 0.5];
        self.last = fluxes;
        let induced = constants.electrical_damping * motor.force_factor * velocity;
        impedance * current - remembered + induced
    }

    /// Joule's law, into a single thermal mass.
    #[inline(always)]
    pub fn warm(&mut self, constants: &Constants<T>, current: T) {
        let lasting = constants.heating * (self.warmth + 1.0) * current * current;
        let change = constants.heating_rate * (lasting + 1e-50 - self.warmth);
        self.warmth = (self.warmth + change).at_most(T::of(MOST_WARMTH));
    }
}
