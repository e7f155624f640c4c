//! One position, bare and corrected, as the editor and the report draw it. It starts no thread.

use crate::analysis::{Analysis, analyse, envelope_db, waterfall};
use lineal_profile::Profile;
use lineal_signal::{Curve, Range, Result};
use lineal_tune::Source;

/// The times after the peak at which the decay is sliced.
pub const SLICES_MS: [f64; 5] = [0.0, 50.0, 100.0, 200.0, 300.0];
pub const SHOWN_MS: f64 = 400.0;
pub const SHOWN_RANGE: Range = Range::AUDIBLE;
const STEP_MS: f64 = 1.0;

pub struct State {
    pub envelope: Vec<(f64, f64)>,
    /// Against the mean level of the first.
    pub slices: Vec<Curve>,
    pub analysis: Analysis,
}

pub struct Study {
    pub bare: State,
    /// Predicted. Absent where nothing is corrected.
    pub corrected: Option<State>,
}

impl Study {
    pub fn of(profile: &Profile, source: Source, position: usize) -> Result<Self> {
        let heard = crate::predict(profile, source, position)?;
        let own = source.correction(profile);
        let range = own.tuned_range.unwrap_or(Range::new(100.0, 10_000.0));
        let state = |samples| State::of(samples, heard.rate_hz, range);
        let is_corrected = !(profile.setup().matrix.is_empty() && own.is_empty());
        let corrected = is_corrected.then(|| state(&heard.corrected)).transpose()?;
        Ok(Self { bare: state(&heard.bare)?, corrected })
    }
}

impl State {
    fn of(samples: &[f64], rate_hz: f64, range: Range) -> Result<Self> {
        let analysis = analyse(samples, rate_hz, range)?;
        let mut grid_hz = SHOWN_RANGE.log_grid(24.0);
        grid_hz.retain(|&hz| hz < 0.5 * rate_hz);
        let slices = waterfall(samples, rate_hz, &grid_hz, &SLICES_MS);
        let level_db = slices[0].mean_db(analysis.range);
        Ok(Self {
            envelope: envelope_db(samples, rate_hz, STEP_MS, SHOWN_MS),
            slices: slices.iter().map(|slice| slice.map(|_, db| db - level_db)).collect(),
            analysis,
        })
    }
}
