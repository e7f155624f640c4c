//! A loudspeaker as the numbers that the optimiser moves.

use super::parts::{Part, Parts};
use lineal_profile::driver_model::{
    Bend, Creep, Driver, Electronics, Heating, Hysteresis, Inductance, Limiter, Port, Radiator,
};
use lineal_signal::units::{db_from_gain, gain_from_db};
use lineal_signal::{Band, BandKind, Complex, Section, band};
use std::f64::consts::TAU;

/// The curves' unit in RMS displacements. Tying it to the motion keeps the curves' terms from
/// having to move whenever the resonance does.
const TRAVEL_IN_RMS: f64 = 3.0;
const WIDEST_REACH: f64 = 4.0;
/// High enough for the filters' response to be their analogue one.
const ANALOGUE_RATE_HZ: f64 = 96_000.0;
const DRIFT_UNIT: f64 = 1e-4;

pub struct Parameter {
    pub name: &'static str,
    part: Option<Part>,
    /// It is moved as its logarithm.
    is_ratio: bool,
    /// The lowest, the usual and the highest value.
    values: [f64; 3],
}

macro_rules! parameters {
    ($($index:ident $name:literal $part:expr, $is_ratio:literal $values:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Index { $($index),* }
        const ALL: &[(Index, Parameter)] = {
            use Part::*;
            &[$((Index::$index, Parameter { name: $name, part: $part, is_ratio: $is_ratio, values: $values })),*]
        };
    };
}

const TERM: [f64; 3] = [-20.0, 0.0, 20.0];

parameters! {
    Resonance "resonance" None, true [10.0, 60.0, 1200.0];
    ElectricalDamping "Q" None, true [0.1, 1.2, 10.0];
    MechanicalDamping "mechanical damping" None, true [0.03, 0.25, 3.0];
    A1 "amplifier" None, false [-0.25, 0.0, 0.25];
    A2 "amplifier" None, false [-0.25, 0.0, 0.25];
    B1 "force factor" None, false TERM;
    B2 "force factor" None, false TERM;
    B3 "force factor" Some(Curves), false TERM;
    B4 "force factor" Some(Curves), false TERM;
    B5 "force factor" Some(FineCurves), false TERM;
    B6 "force factor" Some(FineCurves), false TERM;
    Flux "flux modulation" Some(FluxModulation), false [-0.2, 0.0, 0.2];
    K1 "stiffness" None, false TERM;
    K2 "stiffness" None, false TERM;
    K3 "stiffness" Some(Curves), false TERM;
    K4 "stiffness" Some(Curves), false TERM;
    K5 "stiffness" Some(FineCurves), false TERM;
    K6 "stiffness" Some(FineCurves), false TERM;
    PortHz "port" Some(Port), true [16.0, 45.0, 1000.0];
    BoxStiffness "box stiffness" Some(Port), true [0.2, 1.5, 20.0];
    PortDamping "port damping" Some(Port), true [0.02, 0.15, 0.6];
    PortTurbulence "turbulence" Some(Turbulence), false [0.0, 0.05, 20.0];
    Air "air" Some(AirBend), false [-0.1, 0.0, 0.1];
    RadiatorStiffness "radiator" Some(Radiator), true [0.01, 0.1, 0.8];
    R1 "radiator's curve" Some(Radiator), false TERM;
    R2 "radiator's curve" Some(Radiator), false [0.0, 0.02, 20.0];
    SeriesMs "series inductance" Some(Inductance), false [0.002, 0.06, 2.0];
    BridgedMs "bridged inductance" Some(Inductance), false [0.002, 0.06, 2.0];
    Bridge "eddy currents" Some(Inductance), true [0.05, 0.5, 20.0];
    BridgedShare "bridged share" Some(Inductance), false [0.0, 0.5, 1.0];
    L1 "inductance" Some(Inductance), false TERM;
    L2 "inductance" Some(Inductance), false TERM;
    L3 "inductance" Some(Inductance), false TERM;
    CreepStiffness "creep" Some(Creep), false [0.0, 0.05, 4.0];
    CreepMs "creep time" Some(Creep), true [4.0, 40.0, 1000.0];
    SlippingStiffness "hysteresis" Some(Hysteresis), false [0.0, 0.02, 0.7];
    Slip "slip" Some(Hysteresis), true [0.02, 0.25, 2.0];
    Rise "heating" Some(Heating), false [0.0, 0.02, 30.0];
    HeatingSeconds "heating time" Some(Heating), true [1.0, 8.0, 40.0];
    DcBlockHz "DC block" Some(DcBlock), true [0.5, 4.0, 150.0];
    HighPassHz "high-pass" Some(HighPass), true [8.0, 40.0, 800.0];
    HighPassQ "high-pass Q" Some(HighPass), true [0.35, 0.7, 3.0];
    SteepHighPassHz "high-pass" Some(SteepHighPass), true [8.0, 40.0, 800.0];
    SteepHighPassQ "high-pass Q" Some(SteepHighPass), true [0.35, 0.7, 3.0];
    BoostHz "boost" Some(Boost), true [20.0, 55.0, 800.0];
    BoostNepers "boost" Some(Boost), false [-1.5, 0.0, 1.5];
    BoostQ "boost Q" Some(Boost), true [0.4, 1.0, 3.0];
    LowPassHz "low-pass" Some(LowPass), true [35.0, 90.0, 500.0];
    LowPassQ "low-pass Q" Some(LowPass), true [0.4, 0.7, 2.0];
    SteepLowPassHz "low-pass" Some(SteepLowPass), true [35.0, 90.0, 500.0];
    SteepLowPassQ "low-pass Q" Some(SteepLowPass), true [0.4, 0.7, 2.0];
    // Over the input's peak.
    Threshold "limiter" Some(Limiter), true [0.05, 0.7, 3.0];
    AttackMs "limiter's attack" Some(Limiter), true [0.1, 2.0, 100.0];
    ReleaseMs "limiter's release" Some(Limiter), true [10.0, 150.0, 3000.0];
    // Of the recorder's clock, in `DRIFT_UNIT`s.
    Drift "drift" None, false TERM;
}

use Index::*;

impl Index {
    fn parameter(self) -> &'static Parameter {
        &ALL[self as usize].1
    }

    fn stored(self, value: f64) -> f64 {
        if self.parameter().is_ratio { value.ln() } else { value }
    }

    /// As the optimiser sees them.
    pub fn bounds(self) -> (f64, f64) {
        let [low, _, high] = self.parameter().values;
        (self.stored(low), self.stored(high))
    }
}

/// What the model's units are taken from.
pub struct Excitation {
    pub peak: f64,
    /// (Hz, the input's power round there).
    pub powers: Vec<(f64, f64)>,
    /// Filters that were typed in.
    pub known: Option<Vec<Band>>,
}

#[derive(Clone, Debug)]
pub struct Parameters {
    pub parts: Parts,
    /// As the optimiser sees them.
    pub values: [f64; ALL.len()],
}

impl Parameters {
    /// A linear, sealed driver with the usual proportions, straight behind its amplifier.
    pub fn usual() -> Self {
        let values = std::array::from_fn(|n| ALL[n].0.stored(ALL[n].1.values[1]));
        Self { parts: Parts::default(), values }
    }

    pub fn get(&self, index: Index) -> f64 {
        let value = self.values[index as usize];
        if index.parameter().is_ratio { value.exp() } else { value }
    }

    /// Each goes no further than its bounds.
    pub fn set(mut self, values: &[(Index, f64)]) -> Self {
        for &(index, value) in values {
            let (low, high) = index.bounds();
            self.values[index as usize] = index.stored(value).clamp(low, high);
        }
        self
    }

    pub fn with(&self, parts: &[Part]) -> Self {
        Self { parts: self.parts.with(parts), values: self.values }
    }

    pub fn without(&self, parts: &[Part]) -> Self {
        Self { parts: self.parts.without(parts), values: self.values }
    }

    /// The port keeps the radiator's tuning.
    pub fn with_port_for_radiator(&self) -> Self {
        let tuning_hz = self.get(PortHz) * (1.0 + self.get(RadiatorStiffness)).sqrt();
        self.without(&[Part::Radiator]).set(&[(PortHz, tuning_hz)])
    }

    /// These parameters with `other`'s electronics.
    pub fn behind(&self, other: &Self) -> Self {
        let mut joined = self.clone();
        joined.values[DcBlockHz as usize..].copy_from_slice(&other.values[DcBlockHz as usize..]);
        for part in super::parts::FILTERS.into_iter().chain([Part::DcBlock, Part::Limiter]) {
            joined =
                if other.parts.has(part) { joined.with(&[part]) } else { joined.without(&[part]) };
        }
        joined
    }

    /// All that its parts use.
    pub fn free(&self) -> Vec<Index> {
        let is_used = |own: &Parameter| own.part.is_none_or(|part| self.parts.has(part));
        ALL.iter().filter(|own| is_used(&own.1)).map(|own| own.0).collect()
    }

    /// The names of those that the fit would have moved further.
    pub fn on_bounds(&self) -> Vec<String> {
        let is_stuck = |index: &Index| {
            let ((low, high), value) = (index.bounds(), self.values[*index as usize]);
            value <= low + 1e-6 || value >= high - 1e-6
        };
        let stuck = self.free().into_iter().filter(is_stuck);
        let mut names: Vec<_> = stuck.map(|index| index.parameter().name.to_string()).collect();
        names.dedup();
        names
    }

    pub fn drift(&self) -> f64 {
        DRIFT_UNIT * self.get(Drift)
    }

    fn electronics(&self, excitation: &Excitation) -> Electronics {
        let band = |kind, hz, q| Band::new(kind, self.get(hz), 0.0, self.get(q));
        let boost_db = db_from_gain(self.get(BoostNepers).exp());
        let filters = [
            (Part::DcBlock, Band::new(BandKind::FirstOrderHighPass, self.get(DcBlockHz), 0.0, 1.0)),
            (Part::HighPass, band(BandKind::HighPass, HighPassHz, HighPassQ)),
            (Part::SteepHighPass, band(BandKind::HighPass, SteepHighPassHz, SteepHighPassQ)),
            (Part::Boost, Band::peak(self.get(BoostHz), boost_db, self.get(BoostQ))),
            (Part::LowPass, band(BandKind::LowPass, LowPassHz, LowPassQ)),
            (Part::SteepLowPass, band(BandKind::LowPass, SteepLowPassHz, SteepLowPassQ)),
        ];
        let found = filters.into_iter().filter(|own| self.parts.has(own.0)).map(|own| own.1);
        Electronics {
            filters: found.chain(excitation.known.iter().flatten().copied()).collect(),
            limiter: self.parts.has(Part::Limiter).then(|| Limiter {
                threshold_dbfs: db_from_gain(self.get(Threshold) * excitation.peak),
                attack_ms: self.get(AttackMs),
                release_ms: self.get(ReleaseMs),
            }),
        }
    }

    pub fn loudspeaker(&self, excitation: &Excitation) -> (Electronics, Driver) {
        let (has, free) = (|part| self.parts.has(part), self.free());
        let bend = |terms: &[Index]| {
            Bend(
                terms
                    .iter()
                    .filter(|term| free.contains(term))
                    .map(|&term| self.get(term))
                    .collect(),
            )
        };
        let electronics = self.electronics(excitation);
        let boost_db = electronics.filters.iter().map(|band| band.gain_db).fold(0.0, f64::max);
        let mut driver = Driver {
            resonance_hz: self.get(Resonance),
            electrical_damping: self.get(ElectricalDamping),
            mechanical_damping: self.get(MechanicalDamping),
            port: has(Part::Port).then(|| Port {
                frequency_hz: self.get(PortHz),
                stiffness: self.get(BoxStiffness),
                damping: self.get(PortDamping),
                turbulence: if has(Part::Turbulence) { self.get(PortTurbulence) } else { 0.0 },
                air_bend: if has(Part::AirBend) { self.get(Air) } else { 0.0 },
                radiator: has(Part::Radiator).then(|| Radiator {
                    stiffness: self.get(RadiatorStiffness),
                    bend: bend(&[R1, R2]),
                }),
            }),
            inductance: has(Part::Inductance).then(|| Inductance {
                series_ms: self.get(SeriesMs),
                bridged_ms: self.get(BridgedMs),
                bridge_resistance: self.get(Bridge),
                bend: bend(&[L1, L2, L3]),
                bridged_share: self.get(BridgedShare).min(1.0),
            }),
            creep: has(Part::Creep).then(|| Creep {
                stiffness: self.get(CreepStiffness),
                relaxation_ms: self.get(CreepMs),
            }),
            hysteresis: has(Part::Hysteresis).then(|| Hysteresis {
                stiffness: self.get(SlippingStiffness),
                slip: self.get(Slip),
            }),
            heating: has(Part::Heating)
                .then(|| Heating { rise: self.get(Rise), seconds: self.get(HeatingSeconds) }),
            travel: 1.0,
            reach: (-WIDEST_REACH, WIDEST_REACH),
            force_factor: bend(&[B1, B2, B3, B4, B5, B6]),
            flux_modulation: if has(Part::FluxModulation) { self.get(Flux) } else { 0.0 },
            stiffness: bend(&[K1, K2, K3, K4, K5, K6]),
            amplifier: bend(&[A1, A2]),
            input_peak: excitation.peak * gain_from_db(boost_db),
        };
        let sections = band::sections(&electronics.filters, ANALOGUE_RATE_HZ);
        let moved = excitation.powers.iter().map(|&(hz, power)| {
            let filtered = Section::chain_response(&sections, hz, ANALOGUE_RATE_HZ);
            power * (filtered * small_signal(&driver, hz).0).norm_sqr()
        });
        driver.travel = (TRAVEL_IN_RMS * moved.sum::<f64>().sqrt()).max(1e-6 * excitation.peak);
        (electronics, driver)
    }
}

/// The displacement and the sound for an input of 1, eddy currents and creep aside.
pub fn small_signal(driver: &Driver, hz: f64) -> (Complex, Complex) {
    let s = Complex::new(0.0, hz / driver.resonance_hz);
    let (box_stiffness, squeeze) = driver.port.as_ref().map_or((0.0, Complex::ONE), |port| {
        let s = Complex::new(0.0, hz / port.frequency_hz);
        let spring = 1.0 + port.radiator.as_ref().map_or(0.0, |radiator| radiator.stiffness);
        (port.stiffness, 1.0 - (s * (s + port.damping) + spring).inv())
    });
    let coil_ms = driver.inductance.as_ref().map_or(0.0, |coil| coil.series_ms + coil.bridged_ms);
    let coil = Complex::new(1.0, 1e-3 * TAU * hz * coil_ms);
    let mechanical = s * (s + driver.mechanical_damping) + box_stiffness * squeeze + 1.0;
    let displacement = (coil * mechanical + s * driver.electrical_damping).inv();
    (displacement, s * s * squeeze * displacement)
}
