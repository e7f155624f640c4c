//! The decay times and energy ratios of ISO 3382-1 for one band.

use super::decay::{Decay, Line};
use lineal_signal::units::{db_from_power, frames_from_ms, ms_from_frames, power_from_db};
use serde::Serialize;

/// The standard wants the noise this far below the end of a fitted decay.
const NOISE_MARGIN_DB: f64 = 10.0;
/// How much of the centre time may come from the decay that the noise hides.
const HIDDEN_SHARE: f64 = 0.05;
/// The direct sound lasts this long from the onset.
const DIRECT_MS: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Figure {
    /// Absent where the response does not reach far enough to give one.
    pub value: Option<f64>,
    /// False where noise, or the end of the response, comes too soon.
    pub reliable: bool,
}

impl Figure {
    fn new(value: Option<f64>, reliable: bool) -> Self {
        let value = value.filter(|value| value.is_finite());
        Self { value, reliable: reliable && value.is_some() }
    }

    /// The number, with "?" after it if it is unreliable, or "-" if there is none.
    pub fn text(self, decimals: usize) -> String {
        let doubt = if self.reliable { "" } else { "?" };
        self.value.map_or("-".into(), |value| format!("{value:.decimals$}{doubt}"))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Figures {
    pub t20_s: Figure,
    pub t30_s: Figure,
    pub edt_s: Figure,
    pub c50_db: Figure,
    pub c80_db: Figure,
    /// From 0 to 1.
    pub d50: Figure,
    pub direct_to_reverberant_db: Figure,
    pub centre_time_ms: Figure,
}

impl Figures {
    pub const HEADINGS: [&str; 8] =
        ["T20 s", "T30 s", "EDT s", "C50 dB", "C80 dB", "D50", "DRR dB", "Ts ms"];

    /// A table row under `HEADINGS`.
    pub fn cells(&self) -> [String; 8] {
        [
            self.t20_s.text(2),
            self.t30_s.text(2),
            self.edt_s.text(2),
            self.c50_db.text(1),
            self.c80_db.text(1),
            self.d50.text(2),
            self.direct_to_reverberant_db.text(1),
            self.centre_time_ms.text(1),
        ]
    }

    pub(super) fn of(samples: &[f64], earliest: usize, rate_hz: f64) -> Self {
        let decay = Decay::starting_after(samples, earliest, rate_hz);
        let levels_db = decay.levels_db();
        let depth_db = levels_db[levels_db.len() - 1];
        let is_clear_at = |level_db: f64| depth_db <= level_db - NOISE_MARGIN_DB;
        let decay_time = |from_db: f64, to_db: f64| {
            let [from, to] = [from_db, to_db].map(|db| nearest(&levels_db, db));
            let line = Line::falling(&levels_db[from..to], 0.0, 1.0).filter(|_| depth_db <= to_db);
            Figure::new(line.map(|line| -60.0 / line.db_per_frame / rate_hz), is_clear_at(to_db))
        };
        let total = decay.remaining[0];
        let split = |ms: f64, figure_of_late_share: fn(f64) -> f64| {
            let late = decay.remaining.get(frames_from_ms(ms, rate_hz)).map(|late| late / total);
            let reliable = late.is_some_and(|late| is_clear_at(db_from_power(late)));
            Figure::new(late.filter(|&late| late > 0.0).map(figure_of_late_share), reliable)
        };
        let early_over_late_db = |late: f64| 10.0 * ((1.0 - late) / late).log10();
        let centre_frames = decay.remaining[1..].iter().sum::<f64>() / total;
        let hidden_frames = power_from_db(depth_db) * levels_db.len() as f64;
        Self {
            t20_s: decay_time(-5.0, -25.0),
            t30_s: decay_time(-5.0, -35.0),
            edt_s: decay_time(-0.1, -10.1),
            c50_db: split(50.0, early_over_late_db),
            c80_db: split(80.0, early_over_late_db),
            d50: split(50.0, |late| 1.0 - late),
            direct_to_reverberant_db: split(DIRECT_MS, early_over_late_db),
            centre_time_ms: Figure::new(
                (levels_db.len() > 1).then(|| ms_from_frames(centre_frames, rate_hz)),
                hidden_frames < HIDDEN_SHARE * centre_frames,
            ),
        }
    }
}

/// Where a falling curve comes closest to a level.
fn nearest(levels_db: &[f64], db: f64) -> usize {
    let below = levels_db.partition_point(|&level_db| level_db > db).min(levels_db.len() - 1);
    let above = below.saturating_sub(1);
    if levels_db[above] - db < db - levels_db[below] { above } else { below }
}
