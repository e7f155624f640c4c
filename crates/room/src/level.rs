//! The level against frequency that a design aims for.

use crate::diffusion::Spill;
use crate::optimiser::GainLimits;
use crate::seat::Placement;
use lineal_profile::settings::reshape::ReshapeSettings;
use lineal_profile::settings::tune::TuneSettings;
use lineal_signal::fft::Fft;
use lineal_signal::phase::minimum_phase_fir;
use lineal_signal::{Curve, Range, Result};
use lineal_tune::{Goal, Scope, Survey};

/// The tone correction stays this far under the boost limit, to leave some for shaping in time.
const SPARE_BOOST_DB: f64 = 0.5;
/// Above it a boost costs no cone travel, so the usable part of a roll-off may have one.
const EXCURSION_LIMIT_HZ: f64 = 1000.0;
/// Limiting moves the mean that the limits are counted from, so it is repeated.
const LIMITING_PASSES: usize = 20;
/// A short filter overshoots its design, so less of that is tried in turn.
const TONE_SHARES: [f64; 5] = [1.0, 0.98, 0.9, 0.75, 0.5];

pub(crate) struct Level<'a> {
    pub target: &'a Curve,
    /// What is corrected.
    pub range: Range,
    pub scope: Scope,
    pub limits: GainLimits,
    /// What automatic EQ would do, which is followed outside the range.
    equaliser: Curve,
}

impl<'a> Level<'a> {
    /// The range and the limits follow those of automatic EQ.
    pub fn new(survey: &Survey, settings: &'a TuneSettings) -> Result<Self> {
        let Goal { range, correction, ceiling, .. } = Goal::new(survey, settings)?;
        let is_safe = |hz: f64| range.contains(hz) && hz > EXCURSION_LIMIT_HZ;
        let limits = GainLimits {
            max_boost_db: settings.max_boost_db,
            max_cut_db: settings.max_cut_db,
            ceiling: ceiling
                .boost
                .map(|hz, db| if is_safe(hz) { settings.max_boost_db } else { db }),
            mean_over: ceiling.mean_over,
        };
        Ok(Self {
            target: &settings.target.curve,
            range,
            scope: Scope::new(survey, settings)?,
            limits,
            equaliser: correction,
        })
    }

    /// A minimum-phase filter that corrects the tone alone, within the boost limit.
    pub fn tone_filter(&self, taps: usize, rate_hz: f64, settings: &ReshapeSettings) -> Vec<f64> {
        let wanted = self.equaliser.map(|hz, db| if settings.cares_about(hz) { db } else { 0.0 });
        let design = |share: f64| minimum_phase_fir(taps, rate_hz, |hz| share * wanted.at(hz));
        let is_within_limit = |filter: &Vec<f64>| {
            let level = Curve::of_impulse(filter, rate_hz, wanted.frequencies_hz(), |_| 0.0);
            level.highest_db() - level.mean_db(self.limits.mean_over) <= self.limits.max_boost_db
        };
        TONE_SHARES.into_iter().map(design).find(is_within_limit).unwrap_or_else(|| design(0.0))
    }

    /// What brings `heard` to the target as far as the limits allow, with a mean of 0 dB.
    pub fn correction(&self, heard: &Curve, settings: &ReshapeSettings) -> Curve {
        let GainLimits { max_boost_db, max_cut_db, ceiling, mean_over } = &self.limits;
        let shortfall = heard.map(|hz, db| self.target.at(hz) - db);
        let limited = |level_db: f64| {
            shortfall.map(|hz, db| match (self.range.contains(hz), settings.cares_about(hz)) {
                (false, _) => self.equaliser.at(hz),
                (true, false) => 0.0,
                (true, true) => {
                    let most_db = ceiling.at(hz).min(max_boost_db - SPARE_BOOST_DB).max(0.0);
                    (db - level_db).clamp(-max_cut_db, most_db)
                }
            })
        };
        let mut level_db = shortfall.mean_db(self.range);
        // Only the corrected part of the mean moves with the level.
        let moving =
            self.range.overlap(*mean_over).map_or(1.0, |both| both.octaves() / mean_over.octaves());
        for _ in 0..LIMITING_PASSES {
            level_db += limited(level_db).mean_db(*mean_over) / moving.max(0.1);
        }
        limited(level_db)
    }
}

/// The sixth-octave level that the wanted point can expect from the main loudspeaker, whose
/// unpredictable sound is `spill`. `size` is that of the optimiser's transforms.
pub(crate) fn heard(
    placements: &[Placement],
    spill: Option<&Spill>,
    size: usize,
    rate_hz: f64,
) -> Curve {
    let mut fft = Fft::new(size);
    let grid_hz = Range::new(10.0, 0.5 * rate_hz).log_grid(48.0);
    let mut mean = Curve::from_fn(&grid_hz, |_| 0.0);
    for placement in placements {
        let bins = fft.forward(&placement.points[0][0]);
        let mut powers: Vec<f64> = bins.iter().map(|bin| bin.norm_sqr()).collect();
        for (power, &spilt) in powers.iter_mut().zip(spill.iter().flat_map(|spill| &spill.powers)) {
            *power += f64::from(spilt) * (size as f64).powi(2);
        }
        let curve = Curve::of_power(&powers, rate_hz / size as f64, &grid_hz, |_| 1.0 / 6.0);
        mean = mean.map(|hz, db| db + curve.at(hz) / placements.len() as f64);
    }
    mean
}
