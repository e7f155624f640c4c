//! What a simulated loudspeaker is made of.

use super::electronics::{Electronics, Limiter};
use lineal_signal::Random;

/// What a woofer is made of. The default is a sealed 16 cm driver that resonates near 60 Hz,
/// straight behind an amplifier that passes DC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Build {
    /// At digital full scale.
    pub volts: f64,
    pub coil_ohm: f64,
    /// The inductance at low frequencies, which eddy currents bridge with `eddy_ohm`.
    pub coil_henry: f64,
    pub eddy_ohm: f64,
    pub force_factor_n_per_a: f64,
    pub coil_length_mm: f64,
    /// How far the coil rests from the middle of the gap.
    pub coil_offset_mm: f64,
    pub suspension_n_per_m: f64,
    /// The travel over which the suspension stiffens.
    pub suspension_travel_mm: f64,
    pub box_n_per_m: f64,
    pub mass_kg: f64,
    pub friction_kg_per_s: f64,
    /// `None` for a sealed box.
    pub port_hz: Option<f64>,
    /// Makes the port a passive radiator, with this resonance outside the box.
    pub radiator_hz: Option<f64>,
    /// The share by which the port's loss grows for each m/s, referred to the cone.
    pub turbulence: f64,
    /// The force at which the last of the suspension's fibres slip.
    pub slip_newton: f64,
    pub kelvin_per_watt: f64,
    /// The share by which each ampere changes the magnet's field.
    pub flux_modulation: f64,
    /// The share by which each mm of compression stiffens the box's air.
    pub air_stiffening: f64,
    pub electronics: Electronics,
}

impl Default for Build {
    fn default() -> Self {
        Self {
            volts: 22.0,
            coil_ohm: 6.0,
            coil_henry: 0.45e-3,
            eddy_ohm: 1.5,
            force_factor_n_per_a: 6.5,
            coil_length_mm: 12.0,
            coil_offset_mm: -0.8,
            suspension_n_per_m: 950.0,
            suspension_travel_mm: 3.4,
            box_n_per_m: 850.0,
            mass_kg: 0.013,
            friction_kg_per_s: 1.0,
            port_hz: None,
            radiator_hz: None,
            turbulence: 0.0,
            slip_newton: 0.0,
            kelvin_per_watt: 0.0,
            flux_modulation: 0.0,
            air_stiffening: 0.0,
            electronics: Electronics::default(),
        }
    }
}

impl Build {
    /// A vented two-way monitor with a protective high-pass.
    pub fn active_monitor() -> Self {
        let electronics = Electronics {
            dc_block_hz: Some(4.0),
            high_pass: Some((2, 34.0)),
            tweeter_hz: Some(2400.0),
            ..Electronics::default()
        };
        Self {
            port_hz: Some(46.0),
            turbulence: 0.2,
            kelvin_per_watt: 2.0,
            electronics,
            ..Self::default()
        }
    }

    /// A passive or active loudspeaker or a subwoofer, sealed, vented or with a radiator.
    pub fn random(seed: u64) -> Self {
        let (mut random, usual) = (Random::new(seed), Self::default());
        let (kind, case) = (random.below(5), random.below(5));
        let [is_worn, has_boost, has_limiter] = [3, 4, 4].map(|odds| random.below(odds) == 0);
        let (is_active, is_subwoofer, order) = (kind > 0, kind == 1, 2 + random.below(3));
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.uniform(0.0, 1.0));
        // A larger driver is heavier and stronger, and is tuned lower.
        let size = if is_subwoofer { between(1.3, 1.9) } else { between(0.7, 1.3) };
        let (tuning_hz, wear) = (between(40.0, 54.0) / size, if is_worn { 1.0 } else { 0.2 });
        let electronics = Electronics {
            dc_block_hz: Some(between(1.5, 10.0)),
            high_pass: is_active.then(|| (order, tuning_hz * between(0.6, 0.95))),
            boost: (is_active && has_boost)
                .then(|| (tuning_hz * between(1.1, 1.4), between(2.0, 5.0))),
            low_pass_hz: is_subwoofer.then(|| between(75.0, 140.0)),
            tweeter_hz: (!is_subwoofer && is_active).then(|| between(1800.0, 3000.0)),
            limiter: (is_active && has_limiter).then(|| Limiter {
                threshold_dbfs: -between(3.5, 8.0),
                attack_ms: between(0.5, 8.0),
                hold_ms: between(2.0, 30.0),
                release_ms: between(60.0, 400.0),
            }),
        };
        Self {
            volts: between(14.0, 22.0) * size.sqrt(),
            coil_henry: between(0.25e-3, 0.7e-3) * size,
            eddy_ohm: between(1.0, 4.0),
            force_factor_n_per_a: between(5.5, 7.5) * size.sqrt(),
            coil_length_mm: between(10.0, 15.0) * size.sqrt(),
            coil_offset_mm: between(1.0, 3.0) - 2.0,
            suspension_n_per_m: between(750.0, 1300.0),
            suspension_travel_mm: between(2.8, 5.0) * size.sqrt(),
            box_n_per_m: between(700.0, 1600.0),
            mass_kg: between(0.011, 0.015) * size * size,
            friction_kg_per_s: between(0.7, 1.4) * size,
            port_hz: (case >= 2).then_some(tuning_hz),
            radiator_hz: (case == 4).then(|| tuning_hz * between(0.3, 0.5)),
            turbulence: wear * between(0.3, 1.5),
            slip_newton: wear * between(0.1, 0.4),
            kelvin_per_watt: wear * between(4.0, 12.0),
            flux_modulation: between(0.002, 0.012),
            air_stiffening: between(0.001, 0.004),
            electronics,
            ..usual
        }
    }

    /// The force factor as the coil's two ends leave the fringe of the gap's field.
    pub(super) fn force_factor(&self, mm: f64) -> f64 {
        let (half, fringe) = (0.5 * self.coil_length_mm, 0.33 * self.coil_length_mm);
        let overlap = |mm: f64| soft((mm + half) / fringe) - soft((mm - half) / fringe);
        self.force_factor_n_per_a * overlap(mm - self.coil_offset_mm) / overlap(0.0)
    }

    pub(super) fn suspension_newton(&self, mm: f64) -> f64 {
        let travel = mm / self.suspension_travel_mm;
        let stiffening = (1.0 + travel * travel).sqrt() * 0.35 + 0.65;
        let lopsided = 1.0 - 0.1 * soft(travel) + 0.12 * travel * travel;
        self.suspension_n_per_m * 1e-3 * mm * stiffening * lopsided
    }

    /// The inductance falls as the coil leaves the pole piece: its value, and its slope per metre.
    pub(super) fn inductance(&self, mm: f64) -> (f64, f64) {
        let reach_mm = 0.6 * self.coil_length_mm;
        let along = mm / reach_mm;
        let slope = (1.0 + along * along).sqrt().powi(-3) / (1e-3 * reach_mm);
        (self.coil_henry * (1.0 - 0.25 * soft(along)), -0.25 * self.coil_henry * slope)
    }
}

/// An S-curve from -1 to 1, with slope 1 at 0.
pub(super) fn soft(x: f64) -> f64 {
    x / (1.0 + x * x).sqrt()
}
