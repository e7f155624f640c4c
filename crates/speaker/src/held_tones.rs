//! Tones that last, on a fine grid up to the driver's resonance.
//!
//! Where the cone reaches its fitted travel the correction settles at a part of itself. That part
//! pushes the cone further and cancels little, which can do harm in a band a semitone wide. And below a
//! port's tuning, even a moderate tone can set a bold inverse swinging.

use crate::play::{Player, radiate};
use crate::signals::tone;
use crate::tones::{WINDOW_SECONDS, Windowed};
use lineal_profile::driver_model::DriverModel;
use lineal_realtime::SpeakerControls;
use lineal_signal::Range;
use lineal_signal::units::frames_from_seconds;
use rayon::prelude::*;

const SECONDS: f64 = 2.0;
/// While the correction returns from the tone's onset, and when it has settled.
const WINDOWS_START_SECONDS: [f64; 2] = [0.7, 1.4];
const TONES_PER_OCTAVE: f64 = 12.0;
/// Over the fitted peak.
const LEVELS: [f64; 6] = [0.85, 0.98, 0.72, 0.5, 0.35, 0.24];
/// Distortion that stays below 1 % is no harm to a bass tone.
const NEGLIGIBLE_DB: f64 = -40.0;

pub struct HeldTone {
    hz: f64,
    peak: f64,
    plain_db: [f64; 2],
}

fn feed(hz: f64, peak: f64, rate_hz: f64) -> Vec<f64> {
    tone(hz, SECONDS, rate_hz).into_iter().map(|sample| peak * sample).collect()
}

fn impurities_db(model: &DriverModel, feed: &[f64], hz: f64) -> [f64; 2] {
    let sound = radiate(model, feed, model.rate_hz).sound;
    WINDOWS_START_SECONDS.map(|start| {
        let [start, frames] =
            [start, WINDOW_SECONDS].map(|s| frames_from_seconds(s, model.rate_hz));
        Windowed::new(&sound[start..][..frames], model.rate_hz).impurity_db(hz)
    })
}

pub fn held_tones(model: &DriverModel, fitted_peak: f64, range: Range) -> Vec<HeldTone> {
    let at_levels = |hz: f64| {
        LEVELS.map(|level| level * fitted_peak).map(|peak| {
            let plain_db = impurities_db(model, &feed(hz, peak, model.rate_hz), hz);
            HeldTone { hz, peak, plain_db }
        })
    };
    range.log_grid(TONES_PER_OCTAVE).into_par_iter().flat_map_iter(at_levels).collect()
}

impl HeldTone {
    pub fn is_no_worse(&self, model: &DriverModel, player: &mut Player, most_harm_db: f64) -> bool {
        let sent =
            player.play(&feed(self.hz, self.peak, model.rate_hz), &SpeakerControls::default());
        let mut pairs = impurities_db(model, &sent, self.hz).into_iter().zip(self.plain_db);
        pairs.all(|(on_db, off_db)| on_db < (off_db + most_harm_db).max(NEGLIGIBLE_DB))
    }
}
