//! The cone and the port. They are stepped by central differences, so a step's displacement is
//! known before its current. Velocities are over the part's own angular frequency, and lie half a
//! sample back.

use super::coil::Coil;
use super::constants::{Constants, Motor};
use super::real::Real;

/// Keeps a decay out of the denormals, which are slow.
const TRICKLE: f64 = 1e-50;
/// The curves of a radiator and of the box's air are level beyond so many of the cone's travels.
const VENT_REACH: f64 = 12.0;

/// The port's air, or the passive radiator.
#[derive(Clone, Copy, Debug, Default)]
pub struct Vent<T> {
    pub position: T,
    pub velocity: T,
}

impl<T: Real> Vent<T> {
    /// Returns the velocity and the acceleration, in the cone's units.
    #[inline(always)]
    fn step(&mut self, constants: &Constants<T>, force: T) -> (T, T) {
        let held =
            constants.port_damping * self.velocity + constants.radiator_stiffness * self.position;
        let acceleration = (force - held) * constants.port_yield;
        let velocity = self.velocity + constants.port_turn * acceleration * 0.5;
        self.velocity = self.velocity + constants.port_turn * acceleration;
        self.position = self.position + constants.port_turn * self.velocity;
        let ratio = constants.port_ratio;
        (ratio * velocity, ratio * ratio * acceleration)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cone<T> {
    pub position: T,
    pub velocity: T,
    vent: Vent<T>,
    crept: T,
}

/// What one step found.
pub struct Step<T> {
    pub position: T,
    pub velocity: T,
    pub current: T,
    /// The motor's force, less the suspension's beyond the linear.
    pub force: T,
    pub pressure: T,
}

/// Forces from outside the linear equations.
#[derive(Clone, Copy, Default)]
pub struct Pushes<T> {
    pub cone: T,
    pub vent: T,
}

impl<T: Real> Cone<T> {
    /// What turbulence and the radiator's suspension hold back beyond the linear, with the vent
    /// moved by `shift`.
    #[inline(always)]
    pub fn vent_excess(&self, constants: &Constants<T>, shift: &Vent<T>) -> T {
        let squeeze = self.position - self.vent.position;
        let velocity = self.vent.velocity + shift.velocity + constants.port_turn * squeeze * 0.5;
        let position = self.vent.position + shift.position;
        let bent = constants.radiator.at((position * constants.per_travel).within(VENT_REACH));
        constants.turbulence * velocity * velocity.size()
            + constants.radiator_stiffness * position * (bent + -1.0)
    }

    /// What the box's air pushes with beyond the linear, on the vent and against the cone.
    #[inline(always)]
    pub fn air_excess(&self, constants: &Constants<T>) -> T {
        let squeeze = self.position - self.vent.position;
        constants.air_bend * squeeze * (squeeze * constants.per_travel).within(VENT_REACH)
    }

    /// The current that `volts` drive in the next step, but for the step's change of velocity.
    #[inline(always)]
    pub fn likely_current(
        &self,
        constants: &Constants<T>,
        coil: &Coil<T>,
        motor: &Motor<T>,
        volts: T,
    ) -> T {
        let (impedance, remembered) = coil.law(motor);
        let induced = constants.electrical_damping * motor.force_factor * self.velocity;
        (volts + remembered - induced) * impedance.inverse()
    }

    /// The vent's position and velocity with `shift`, half a sample apart.
    #[inline(always)]
    pub fn shifted_vent(&self, shift: &Vent<T>) -> [T; 2] {
        [self.vent.position + shift.position, self.vent.velocity + shift.velocity]
    }

    #[inline(always)]
    pub fn step(
        &mut self,
        constants: &Constants<T>,
        coil: &mut Coil<T>,
        motor: &Motor<T>,
        volts: T,
        pushes: Pushes<T>,
    ) -> Step<T> {
        let (position, squeeze) = (self.position, self.position - self.vent.position);
        let (impedance, remembered) = coil.law(motor);
        let admittance = impedance.inverse();
        let blocked = (volts + TRICKLE + remembered) * admittance;
        let braking = constants.electrical_damping * motor.force_factor * admittance;
        let damping = constants.mechanical_damping + braking * motor.force_factor;
        let spring = motor.stiffness * position
            + constants.box_stiffness * squeeze
            + constants.creep_stiffness * (position - self.crept);
        let other =
            coil.reluctance(constants, motor, blocked - braking * self.velocity) + pushes.cone;
        let half_turn = constants.turn * 0.5;
        let push = motor.force_factor * blocked - spring - damping * self.velocity + other;
        let acceleration = push * (half_turn * damping + 1.0).inverse();
        let velocity = self.velocity + half_turn * acceleration;
        let current = blocked - braking * velocity;
        coil.carry(constants, motor, current, velocity);

        let (_, vent_acceleration) = self.vent.step(constants, squeeze + pushes.vent);
        self.crept = self.crept + constants.creep_rate * (position - self.crept);
        self.velocity = self.velocity + constants.turn * acceleration;
        self.position = self.position + constants.turn * self.velocity;

        let force = motor.force_factor * current + other - (motor.stiffness + -1.0) * position;
        Step { position, velocity, current, force, pressure: acceleration - vent_acceleration }
    }
}

/// A motion that the cone and the vent make together. It leaves the box's air, and so the sound,
/// as they are, which turns a force on the vent into one on the cone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shift<T> {
    pub vent: Vent<T>,
    crept: T,
}

impl<T: Real> Shift<T> {
    /// Returns the velocity, and the force that the linear cone takes to follow.
    #[inline(always)]
    pub fn step(&mut self, constants: &Constants<T>, force: T) -> (T, T) {
        let position = self.vent.position;
        let (velocity, acceleration) = self.vent.step(constants, force + TRICKLE);
        let spring = position + constants.creep_stiffness * (position - self.crept);
        self.crept = self.crept + constants.creep_rate * (position - self.crept);
        (velocity, acceleration + constants.mechanical_damping * velocity + spring)
    }
}

/// The part of a vent's excess force that is in step with its position or its velocity. It only
/// retunes the vent, and to undo it the cone would have to travel as far as the vent does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Retuning {
    /// For position and velocity, the recent mean of its product with the force, and of its square.
    means: [[f64; 2]; 2],
}

impl Retuning {
    /// Over how many radians of the vent's own swing the means are taken.
    const RADIANS: f64 = 12.0;
    /// A change of the vent's stiffness or damping by up to this is small enough to undo.
    const UNDONE: f64 = 0.04;

    /// The force that the predistorter lets be.
    #[inline(always)]
    pub fn tolerated(&mut self, port_turn: f64, excess: f64, motion: [f64; 2]) -> f64 {
        let rate = port_turn * Self::RADIANS.recip();
        let mut tolerated = 0.0;
        for (n, value) in motion.into_iter().enumerate() {
            let [product, square] = &mut self.means[n];
            *product += rate * (excess * value + TRICKLE * TRICKLE - *product);
            *square += rate * (value * value + TRICKLE - *square);
            // The change is product / square.
            let (size, undone) = (product.abs(), Self::UNDONE * *square);
            tolerated += value * *product * size / (*square * (size + undone));
        }
        tolerated
    }
}

/// Dahl's model, z' = x' - |x'| z / slip, by the trapezoidal rule.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slip<T> {
    last_position: T,
    stretch: T,
}

impl<T: Real> Slip<T> {
    /// The force by which the suspension falls short of one that does not slip.
    #[inline(always)]
    pub fn relief(&mut self, constants: &Constants<T>, position: T) -> T {
        if !constants.has_hysteresis {
            return T::default();
        }
        let moved = position - self.last_position;
        let half = moved.size() * constants.per_slip * 0.5;
        self.stretch = (self.stretch - self.stretch * half + moved) / (half + 1.0);
        self.last_position = position;
        constants.slipping_stiffness * (position - self.stretch)
    }
}
