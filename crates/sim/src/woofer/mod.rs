//! A loudspeaker's electronics, amplifier and driver in its box, in physical units. Its curves,
//! losses, friction, heat and limiter are of other kinds than the fitted model's, and that has no
//! tweeter at all. So no fit can be exact.

mod build;
mod electronics;

pub use build::Build;
pub use electronics::{Electronics, Limiter};

use build::soft;
use electronics::Circuit;
use std::f64::consts::TAU;

/// The equations are stepped at least this often.
const LOWEST_STEP_RATE_HZ: f64 = 40_000.0;
/// The amplifier's rail, in digital full scales.
const RAIL: f64 = 2.6;
/// What is left of the coil's inductance at high frequencies, as behind a shorting ring.
const LEAKAGE_HENRY: f64 = 25e-6;
const PORT_Q: f64 = 8.0;
/// The suspension's slow parts: (share of its stiffness, relaxation time in seconds).
const CREEP: [(f64, f64); 2] = [(0.06, 0.012), (0.06, 0.09)];
/// The suspension's fibres: (share of its stiffness, share of the force at which the last slip).
const FIBRES: [(f64, f64); 3] = [(0.1, 0.15), (0.08, 0.35), (0.05, 0.5)];
/// The coil and the magnet round it: (share of the thermal resistance, time constant in seconds).
const THERMAL_MASSES: [(f64, f64); 2] = [(0.7, 6.0), (0.6, 90.0)];
const COPPER_PER_KELVIN: f64 = 0.0039;
/// A radiator's suspension is twice as stiff at this travel, referred to the cone.
const RADIATOR_TRAVEL_M: f64 = 0.008;
/// The cone cannot travel further than this many coil lengths.
const END_STOP: f64 = 1.5;

#[derive(Clone, Copy, Debug, Default)]
struct State {
    cone_m: f64,
    cone_m_per_s: f64,
    coil_ampere: f64,
    flux_weber: f64,
    crept_m: [f64; 2],
    fibre_newton: [f64; 3],
    kelvin: [f64; 2],
    port_m: f64,
    port_m_per_s: f64,
}

/// Turns a digital signal into sound pressure, with a gain of about 1 above its resonance.
#[derive(Clone, Debug)]
pub struct Woofer {
    build: Build,
    circuit: Circuit,
    steps_per_frame: usize,
    step_seconds: f64,
    last_input: f64,
    state: State,
    travel_m: f64,
}

impl Woofer {
    /// An active monitor.
    pub fn new(rate_hz: f64) -> Self {
        Self::built(Build::active_monitor(), rate_hz)
    }

    pub fn built(build: Build, rate_hz: f64) -> Self {
        let steps = (LOWEST_STEP_RATE_HZ / rate_hz).ceil().clamp(1.0, 64.0);
        Self {
            build,
            circuit: Circuit::new(&build.electronics, rate_hz),
            travel_m: 0.0,
            steps_per_frame: steps as usize,
            step_seconds: 1.0 / (steps * rate_hz),
            last_input: 0.0,
            state: State::default(),
        }
    }

    /// The cone's largest displacement so far.
    pub fn travel_m(&self) -> f64 {
        self.travel_m
    }

    pub fn process(&mut self, samples: &mut [f32]) {
        let Build { volts, coil_ohm, force_factor_n_per_a, mass_kg, .. } = self.build;
        let full_scale_m_per_s2 = volts / coil_ohm * force_factor_n_per_a / mass_kg;
        let steps = self.steps_per_frame as f64;
        for sample in samples {
            // The offset keeps a decay out of the denormals, which are slow.
            let input = if sample.is_finite() { f64::from(*sample) } else { 0.0 } + 1e-60;
            let (input, treble) = self.circuit.process(input);
            let mut pressure = 0.0;
            for step in 1..=self.steps_per_frame {
                let now = self.last_input + (input - self.last_input) * step as f64 / steps;
                pressure += self.step(volts * RAIL * soft(now / RAIL));
            }
            self.last_input = input;
            *sample = (pressure / (steps * full_scale_m_per_s2) + treble) as f32;
        }
    }

    /// One semi-implicit Euler step. Returns the acceleration of the cone and the port's air together.
    fn step(&mut self, volts: f64) -> f64 {
        let (build, state, seconds) = (&self.build, &mut self.state, self.step_seconds);
        let mm = 1e3 * state.cone_m;
        let force_factor = build.force_factor(mm)
            * (1.0 + 0.3 * soft(build.flux_modulation * state.coil_ampere / 0.3));
        let coil_ohm =
            build.coil_ohm * (1.0 + COPPER_PER_KELVIN * (state.kelvin[0] + state.kelvin[1]));
        let (henry, henry_per_m) = build.inductance(mm);

        let bridge_ohm = build.eddy_ohm / (1.0 + seconds * build.eddy_ohm / henry);
        let leakage_ohm = LEAKAGE_HENRY / seconds;
        let induced = force_factor * state.cone_m_per_s - bridge_ohm * state.flux_weber / henry;
        state.coil_ampere = (volts - induced + leakage_ohm * state.coil_ampere)
            / (coil_ohm + bridge_ohm + leakage_ohm);
        state.flux_weber += seconds * bridge_ohm * (state.coil_ampere - state.flux_weber / henry);
        let lasting_kelvin = build.kelvin_per_watt * coil_ohm * state.coil_ampere.powi(2);
        for (kelvin, (share, time_constant)) in state.kelvin.iter_mut().zip(THERMAL_MASSES) {
            *kelvin += seconds / time_constant * (share * lasting_kelvin - *kelvin);
        }

        let squeeze_m = state.cone_m - state.port_m;
        let air_m = squeeze_m * (1.0 - (build.air_stiffening * 1e3 * squeeze_m).clamp(-0.5, 0.5));
        let mut newton = force_factor * state.coil_ampere
            + 0.5 * henry_per_m * (state.flux_weber / henry).powi(2)
            - build.suspension_newton(mm)
            - build.box_n_per_m * air_m
            - build.friction_kg_per_s * state.cone_m_per_s;
        for (crept_m, (share, relaxation_seconds)) in state.crept_m.iter_mut().zip(CREEP) {
            newton -= share * build.suspension_n_per_m * (state.cone_m - *crept_m);
            *crept_m += seconds / relaxation_seconds * (state.cone_m - *crept_m);
        }
        for (fibre_newton, (share, hold)) in state.fibre_newton.iter_mut().zip(FIBRES) {
            let pulled =
                *fibre_newton + share * build.suspension_n_per_m * seconds * state.cone_m_per_s;
            *fibre_newton = pulled.min(hold * build.slip_newton).max(-hold * build.slip_newton);
            newton -= *fibre_newton;
        }
        let cone = newton / build.mass_kg;
        let turn = TAU * build.port_hz.unwrap_or(0.0);
        let loss = turn / PORT_Q * (1.0 + (build.turbulence * state.port_m_per_s).powi(2)).sqrt();
        let stretch = state.port_m / RADIATOR_TRAVEL_M;
        let spring = (TAU * build.radiator_hz.unwrap_or(0.0)).powi(2)
            * (1.0 + 3.0 * stretch * stretch).sqrt();
        let port = turn * turn * air_m - loss * state.port_m_per_s - spring * state.port_m;

        let end_m = 1e-3 * END_STOP * build.coil_length_mm;
        state.cone_m_per_s += seconds * cone;
        state.cone_m = (state.cone_m + seconds * state.cone_m_per_s).clamp(-end_m, end_m);
        state.port_m_per_s += seconds * port;
        state.port_m += seconds * state.port_m_per_s;
        self.travel_m = self.travel_m.max(state.cone_m.abs());
        cone - port
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lineal_signal::fft;
    use lineal_signal::units::{db_from_gain, db_from_power};

    /// The gain and the THD of a steady tone, in dB.
    fn tone(build: Build, rate_hz: usize, hz: usize, amplitude: f64) -> (f64, f64) {
        let phase = |n: usize| TAU * (hz * n) as f64 / rate_hz as f64;
        let mut sound: Vec<f32> =
            (0..2 * rate_hz).map(|n| (amplitude * phase(n).sin()) as f32).collect();
        Woofer::built(build, rate_hz as f64).process(&mut sound);
        let settled: Vec<f64> = sound[rate_hz..].iter().map(|&sample| sample.into()).collect();
        let bins = fft::spectrum(&settled, rate_hz);
        let overtones: f64 = (2..=8).map(|order| bins[order * hz].norm_sqr()).sum();
        let gain = 2.0 * bins[hz].norm() / rate_hz as f64 / amplitude;
        (db_from_gain(gain), db_from_power(overtones / bins[hz].norm_sqr()))
    }

    #[test]
    fn passes_the_midrange_and_rolls_off_the_bass_at_any_rate() {
        for rate_hz in [16_000, 48_000, 96_000] {
            let gain_db = |hz| tone(Build::default(), rate_hz, hz, 0.01).0;
            assert!(gain_db(300).abs() < 1.5, "{} dB", gain_db(300));
            assert!((-22.0..-17.0).contains(&gain_db(20)), "{} dB", gain_db(20));
        }
    }

    #[test]
    fn distorts_loud_bass_only() {
        for port_hz in [None, Some(45.0)] {
            let thd_db =
                |hz, level| tone(Build { port_hz, ..Build::default() }, 48_000, hz, level).1;
            assert!((-25.0..0.0).contains(&thd_db(30, 0.4)), "{} dB", thd_db(30, 0.4));
            assert!(thd_db(30, 0.002) < -50.0, "{} dB", thd_db(30, 0.002));
            assert!(thd_db(500, 0.4) < -45.0, "{} dB", thd_db(500, 0.4));
        }
    }

    #[test]
    fn the_electronics_filter_and_limit() {
        let gain_db = |electronics, hz, level| {
            tone(Build { electronics, ..Build::default() }, 16_000, hz, level).0
        };
        let plain = Electronics::default();
        let limiter = Some(Limiter {
            threshold_dbfs: -20.0,
            attack_ms: 1.0,
            hold_ms: 10.0,
            release_ms: 100.0,
        });
        for (electronics, hz, level, wanted_db) in [
            (Electronics { high_pass: Some((3, 60.0)), ..plain }, 30, 0.01, -18.1),
            (Electronics { low_pass_hz: Some(80.0), ..plain }, 80, 0.01, -6.0),
            (Electronics { limiter, ..plain }, 400, 0.01, 0.0),
            (Electronics { limiter, ..plain }, 400, 0.4, -12.0),
        ] {
            let change_db = gain_db(electronics, hz, level) - gain_db(plain, hz, level);
            assert!((change_db - wanted_db).abs() < 0.3, "{electronics:?}: {change_db}");
        }
    }

    #[test]
    fn survives_any_input() {
        let square = (0..48_000).map(|n| if n / 700 % 2 == 0 { 1e30 } else { -1e30 });
        let mut sound: Vec<f32> = [f32::NAN, f32::INFINITY].into_iter().chain(square).collect();
        let mut active = sound.clone();
        Woofer::built(Build::default(), 48_000.0).process(&mut sound);
        assert!(sound.iter().all(|sample| sample.abs() < 20.0));
        Woofer::new(48_000.0).process(&mut active);
        assert!(active.iter().all(|sample| sample.abs() < 20.0));
    }
}
