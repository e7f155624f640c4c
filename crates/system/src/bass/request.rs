//! What is asked of a group of subwoofers.

use lineal_profile::Settings;
use lineal_profile::settings::tune::BandLimits;
use lineal_signal::{Complex, Curve, Range};

pub(crate) struct Subwoofer {
    /// Its spectrum at each seat, as [`Arrival::spectrum`](crate::arrival::Arrival::spectrum) gives it.
    pub seats: Vec<Vec<Complex>>,
    /// The mean over the seats.
    pub arrival_ms: f64,
    /// Where it may be boosted.
    pub passband: Range,
}

pub(crate) struct Request<'a> {
    pub subwoofers: Vec<Subwoofer>,
    /// One for each seat, all above zero.
    pub seat_weights: Vec<f64>,
    pub range: Range,
    pub target: &'a Curve,
    pub max_boost_db: f64,
    pub max_cut_db: f64,
    pub max_delay_ms: f64,
    /// Of each subwoofer, all-passes included.
    pub bands: BandLimits,
}

impl<'a> Request<'a> {
    pub fn new(subwoofers: Vec<Subwoofer>, range: Range, settings: &'a Settings) -> Self {
        let Settings { tune, system, .. } = settings;
        let seats = 0..subwoofers.first().map_or(0, |own| own.seats.len());
        Self {
            subwoofers,
            seat_weights: seats.map(|seat| system.seat_weight(seat)).collect(),
            range,
            target: &tune.target.curve,
            max_boost_db: tune.max_boost_db,
            max_cut_db: tune.max_cut_db,
            max_delay_ms: system.max_delay_ms,
            bands: BandLimits { count: system.sections, ..tune.bands },
        }
    }

    pub fn all_seats(&self) -> Vec<usize> {
        (0..self.seat_weights.len()).collect()
    }
}
