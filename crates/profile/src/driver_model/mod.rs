//! A moving-coil driver in its box, as far as a microphone can tell it.
//!
//! The input u and the coil's current i are in digital full scales, and the displacement x is in
//! what a constant u of 1 would cause. With w = 2 pi `resonance_hz`:
//!
//! ```text
//! A(u) u = i + de B x'/w + (the coil's inductive voltage)
//! x''/w² = B i - K x - dm x'/w - (the box's and the creep's forces) + (the reluctance force)
//! ```
//!
//! These are Kirchhoff's voltage law for the coil and Newton's second law for the cone: the
//! Thiele-Small model with parameters that depend on x, scaled so that no physical unit is needed.

mod electronics;

pub use electronics::{Electronics, Inverse, KnownFilters, Limiter, LookAhead, MOST_LOOK_AHEAD_MS};

use lineal_signal::{Error, Result, check_rate, packed};
use serde::{Deserialize, Serialize};

/// The highest power in a `Bend`.
pub const MAX_BEND_ORDER: usize = 6;
/// No `Bend` falls below this, so that it can be divided by.
pub const BEND_FLOOR: f64 = 0.15;
pub const TOP_LIMITS_HZ: (f64, f64) = (200.0, 5000.0);
/// A small driver has no tweeter, and its model acts up to here.
pub const HIGHEST_TOP_HZ: f64 = 20_000.0;
const LONGEST_PATH_SECONDS: f64 = 4.0;
/// A woofer resonates at up to this in its box.
const WOOFER_HZ: f64 = 100.0;

/// The polynomial 1 + c1 s + c2 s² + ..., by its coefficients from c1 on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bend(pub Vec<f64>);

impl Bend {
    pub fn at(&self, s: f64) -> f64 {
        (1.0 + self.change(s)).max(BEND_FLOOR)
    }

    fn change(&self, s: f64) -> f64 {
        self.0.iter().rev().fold(0.0, |sum, term| (sum + term) * s)
    }

    fn validate(&self) -> Result<()> {
        let order = self.0.len() as f64;
        Error::check_within(
            "The order of a driver's curve",
            order,
            0.0,
            MAX_BEND_ORDER as f64,
            "",
        )?;
        let check = |&term| Error::check_within("A term of a driver's curve", term, -1e3, 1e3, "");
        self.0.iter().try_for_each(check)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Port {
    pub frequency_hz: f64,
    /// The stiffness of the box's air over the suspension's.
    pub stiffness: f64,
    /// 1 / Q.
    pub damping: f64,
    /// The share by which the damping grows when the air swings by `Driver::travel`.
    #[serde(default)]
    pub turbulence: f64,
    /// The share by which the box's air stiffens when it is squeezed by `Driver::travel`. In a sealed
    /// box that is part of K.
    #[serde(default)]
    pub air_bend: f64,
    #[serde(default)]
    pub radiator: Option<Radiator>,
}

/// The suspension that makes a port a passive radiator.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Radiator {
    /// Over that of the box's air.
    pub stiffness: f64,
    /// Of the radiator's displacement over `Driver::travel`.
    pub bend: Bend,
}

/// A part of the suspension that slips: Dahl's model of friction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hysteresis {
    /// Its share of the stiffness at rest.
    pub stiffness: f64,
    /// The stretch at which it slips, over `Driver::travel`.
    pub slip: f64,
}

/// A coil whose resistance rises as it warms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Heating {
    /// The share by which it rises under a lasting current of `Driver::input_peak`.
    pub rise: f64,
    pub seconds: f64,
}

/// An inductance in series with a second that eddy currents bridge. All is over the coil's resistance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inductance {
    pub series_ms: f64,
    pub bridged_ms: f64,
    pub bridge_resistance: f64,
    /// L(s), less 1, scales the bridged part by `bridged_share` and the other by the rest.
    pub bend: Bend,
    pub bridged_share: f64,
}

impl Inductance {
    /// The whole low-frequency inductance at `s`, over that at rest.
    pub fn at(&self, s: f64) -> f64 {
        let varying =
            self.series_ms * (1.0 - self.bridged_share) + self.bridged_ms * self.bridged_share;
        let share = varying / (self.series_ms + self.bridged_ms).max(f64::MIN_POSITIVE);
        (1.0 + share * self.bend.change(s)).max(BEND_FLOOR)
    }
}

/// A part of the suspension that gives way slowly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Creep {
    pub stiffness: f64,
    pub relaxation_ms: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Driver {
    /// In the box if it is sealed, in free air if it is vented.
    pub resonance_hz: f64,
    /// de, 1 / Qes.
    pub electrical_damping: f64,
    /// dm, 1 / Qms.
    pub mechanical_damping: f64,
    pub port: Option<Port>,
    pub inductance: Option<Inductance>,
    pub creep: Option<Creep>,
    #[serde(default)]
    pub hysteresis: Option<Hysteresis>,
    #[serde(default)]
    pub heating: Option<Heating>,
    /// The curves take s = x / `travel`.
    pub travel: f64,
    /// The lowest and the highest s that were fitted. The curves are level beyond them.
    pub reach: (f64, f64),
    /// B(s).
    pub force_factor: Bend,
    /// The share by which a current of `input_peak` changes B, through its own magnetic field.
    #[serde(default)]
    pub flux_modulation: f64,
    /// K(s).
    pub stiffness: Bend,
    /// A(u / `input_peak`), level beyond -1 and 1.
    pub amplifier: Bend,
    pub input_peak: f64,
}

impl Driver {
    /// With a vented box's air counted as a sealed one's is.
    pub fn boxed_resonance_hz(&self) -> f64 {
        self.resonance_hz * self.port.as_ref().map_or(1.0, |port| (1.0 + port.stiffness).sqrt())
    }

    /// How many times higher than a woofer's this driver's bass is.
    pub fn pitch(&self) -> f64 {
        (self.boxed_resonance_hz() / WOOFER_HZ).max(1.0)
    }

    fn validate(&self) -> Result<()> {
        let mut limits = vec![
            ("resonance in hertz", self.resonance_hz, 1.0, 2000.0),
            ("electrical damping", self.electrical_damping, 1e-3, 100.0),
            ("mechanical damping", self.mechanical_damping, 1e-3, 100.0),
            ("travel", self.travel, 1e-12, 1e6),
            ("inward reach", self.reach.0, -10.0, -1e-3),
            ("outward reach", self.reach.1, 1e-3, 10.0),
            ("input peak", self.input_peak, 1e-9, 1e6),
            ("flux modulation", self.flux_modulation, -1.0, 1.0),
        ];
        if let Some(port) = &self.port {
            limits.extend([
                ("port frequency in hertz", port.frequency_hz, 1.0, 2000.0),
                ("box stiffness", port.stiffness, 0.0, 100.0),
                ("port damping", port.damping, 1e-3, 100.0),
                ("port turbulence", port.turbulence, 0.0, 100.0),
                ("bend of the air", port.air_bend, -1.0, 1.0),
            ]);
            if let Some(radiator) = &port.radiator {
                radiator.bend.validate()?;
                limits.push(("radiator stiffness", radiator.stiffness, 0.0, 10.0));
            }
        }
        if let Some(Hysteresis { stiffness, slip }) = self.hysteresis {
            limits.extend([
                ("slipping stiffness", stiffness, 0.0, 0.95),
                ("slip", slip, 1e-3, 100.0),
            ]);
        }
        if let Some(Heating { rise, seconds }) = self.heating {
            limits
                .extend([("warming", rise, 0.0, 100.0), ("warming time in s", seconds, 0.1, 1e4)]);
        }
        if let Some(coil) = &self.inductance {
            coil.bend.validate()?;
            limits.extend([
                ("series inductance in ms", coil.series_ms, 0.0, 10.0),
                ("bridged inductance in ms", coil.bridged_ms, 0.0, 10.0),
                ("bridge resistance", coil.bridge_resistance, 1e-3, 100.0),
                ("bridged share", coil.bridged_share, 0.0, 1.0),
            ]);
        }
        if let Some(creep) = &self.creep {
            limits.extend([
                ("creep stiffness", creep.stiffness, 0.0, 100.0),
                ("creep time in ms", creep.relaxation_ms, 1.0, 1e4),
            ]);
        }
        for (what, value, low, high) in limits {
            Error::check_within(&format!("The driver's {what}"), value, low, high, "")?;
        }
        [&self.force_factor, &self.stiffness, &self.amplifier]
            .into_iter()
            .try_for_each(Bend::validate)
    }
}

/// The microphone hears `path` applied to the electronics' output plus the driver's equivalent input distortion.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DriverModel {
    #[serde(default)]
    pub electronics: Electronics,
    pub driver: Driver,
    /// Without one the correction is sent as it is, DC included.
    #[serde(default)]
    pub inverse: Option<Inverse>,
    /// Above this the signal is taken to reach another driver, and is left alone.
    pub top_hz: f64,
    /// The model's share of the signal then falls by 6 dB an octave, not 12, and keeps its phase better.
    #[serde(default)]
    pub has_gentle_top: bool,
    pub rate_hz: f64,
    /// The small-signal impulse response of loudspeaker and room, from just before the direct sound.
    #[serde(with = "packed")]
    pub path: Vec<f64>,
}

impl DriverModel {
    pub(crate) fn validate(&self) -> Result<()> {
        self.electronics.validate()?;
        self.driver.validate()?;
        self.inverse.iter().try_for_each(Inverse::validate)?;
        check_rate(self.rate_hz)?;
        Error::check_within(
            "The woofer's top",
            self.top_hz,
            TOP_LIMITS_HZ.0,
            HIGHEST_TOP_HZ,
            "Hz",
        )?;
        let (frames, longest) = (self.path.len() as f64, LONGEST_PATH_SECONDS * self.rate_hz);
        Error::check_within("The length of the model's room", frames, 1.0, longest, "samples")
    }
}
