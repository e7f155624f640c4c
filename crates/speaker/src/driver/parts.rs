//! The parts that a loudspeaker's model may have.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Limiter,
    /// A second section, which makes the filter one of fourth order.
    SteepLowPass,
    LowPass,
    Boost,
    SteepHighPass,
    HighPass,
    Radiator,
    Turbulence,
    AirBend,
    FluxModulation,
    Hysteresis,
    Heating,
    Creep,
    /// The fifth and sixth powers in B and K.
    FineCurves,
    Inductance,
    DcBlock,
    /// The third and fourth powers.
    Curves,
    Port,
}

use Part::*;

/// What has to earn its place, in the order in which it is tried without.
pub const OPTIONAL: [Part; 17] = [
    Port,
    Limiter,
    SteepLowPass,
    LowPass,
    Boost,
    SteepHighPass,
    HighPass,
    Radiator,
    Turbulence,
    AirBend,
    FluxModulation,
    Hysteresis,
    Heating,
    Creep,
    FineCurves,
    Inductance,
    DcBlock,
];
pub const FILTERS: [Part; 5] = [HighPass, SteepHighPass, Boost, LowPass, SteepLowPass];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Parts(u32);

impl Parts {
    pub fn has(self, part: Part) -> bool {
        let needed = match part {
            Radiator | Turbulence | AirBend => Port,
            SteepHighPass => HighPass,
            SteepLowPass => LowPass,
            _ => part,
        };
        self.0 >> part as u32 & self.0 >> needed as u32 & 1 == 1
    }

    pub fn with(self, parts: &[Part]) -> Self {
        Self(parts.iter().fold(self.0, |bits, &part| bits | 1 << part as u32))
    }

    pub fn without(self, parts: &[Part]) -> Self {
        Self(self.0 & !Self::default().with(parts).0)
    }

    /// Of the driver alone.
    pub fn name(self) -> String {
        let kind = match (self.has(Port), self.has(Radiator)) {
            (false, _) => "sealed driver",
            (true, false) => "vented driver",
            (true, true) => "passive-radiator driver",
        };
        let names = [
            (Inductance, "inductance"),
            (Creep, "creep"),
            (Hysteresis, "hysteresis"),
            (Turbulence, "turbulence"),
            (Heating, "heating"),
        ];
        let extras: Vec<_> = names.iter().filter(|n| self.has(n.0)).map(|n| n.1).collect();
        match &extras[..] {
            [] => kind.into(),
            [only] => format!("{kind} with {only}"),
            [most @ .., last] => format!("{kind} with {} and {last}", most.join(", ")),
        }
    }
}
