//! Systems as people own them: small mains, subwoofers that are late, loud or inverted, and a sofa.

use super::layout::Point;
use lineal_signal::{Band, BandKind};
use std::f64::consts::PI;

/// The first is 40 cm to the left of the mains' axis.
const SOFA_M: [Point; 6] = [
    [2.3, 1.35, 1.15],
    [2.3, 2.3, 1.15],
    [2.75, 1.4, 1.1],
    [2.75, 2.25, 1.1],
    [2.35, 1.8, 1.15],
    [2.7, 1.85, 1.1],
];
/// Beyond the listed seats, positions lie this far from the sofa's middle at most.
const BETWEEN_SEATS_M: (Point, f64) = ([2.52, 1.82, 1.12], 0.3);
const BUTTERWORTH_QS: [f64; 2] = [0.5412, 1.3066];
const SMALL_MAIN_HZ: f64 = 58.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Stereo,
    TwoOne,
    TwoTwo,
}

/// One loudspeaker with its electronics.
pub(super) struct Cabinet {
    pub place: Point,
    pub bands: Vec<Band>,
    /// Negative where it is wired the wrong way round.
    pub gain: f64,
    pub delay_ms: f64,
}

impl System {
    /// In the order of the feeds.
    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Stereo => &["Left", "Right"],
            Self::TwoOne => &["Left", "Right", "Sub"],
            Self::TwoTwo => &["Left", "Right", "Sub 1", "Sub 2"],
        }
    }

    /// What stands in the place of the usual `monitor`.
    pub(super) fn cabinet(self, index: usize, mut monitor: Cabinet) -> Cabinet {
        let pass = |kind, hz| BUTTERWORTH_QS.map(|q| Band::new(kind, hz, 0.0, q));
        let subwoofer = |place, low_hz, gain, delay_ms| {
            let bands = [pass(BandKind::HighPass, low_hz), pass(BandKind::LowPass, 170.0)].concat();
            Cabinet { place, bands, gain, delay_ms }
        };
        match index {
            2 => return subwoofer([0.35, 0.5, 0.3], 24.0, -0.7, 7.0),
            3 => return subwoofer([0.45, 3.2, 0.3], 27.0, 0.55, 2.0),
            1 => monitor.gain = 0.85,
            _ => {}
        }
        if self != Self::Stereo {
            monitor.bands.retain(|band| band.kind != BandKind::HighPass);
            monitor.bands.extend(pass(BandKind::HighPass, SMALL_MAIN_HZ));
        }
        monitor
    }
}

pub(super) fn seat(position: usize) -> Point {
    SOFA_M.get(position).copied().unwrap_or_else(|| {
        let ([along, across, up], radius_m) = BETWEEN_SEATS_M;
        let (sin, cos) = (position as f64 * PI * (3.0 - 5f64.sqrt())).sin_cos();
        [along + 0.5 * radius_m * sin, across + radius_m * cos, up]
    })
}
