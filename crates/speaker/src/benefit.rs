//! Chooses a driver model's inverse, by playing tones and a beat through each candidate's
//! predistorter and then through the model.

use crate::inverse::{Designer, Restraint};
use crate::play::{Player, Radiated, radiate};
use crate::signals::{beat, tone};
use crate::strain::{MOST_HARM_DB, Strains};
use crate::tones::{WINDOW_SECONDS, Windowed};
use lineal_profile::SpeakerModel;
use lineal_profile::driver_model::{Driver, DriverModel, Inverse};
use lineal_profile::speaker_model::Body;
use lineal_realtime::SpeakerControls;
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_power, frames_from_seconds, gain_from_db, power_from_db};
use lineal_signal::{Progress, Result};
use rayon::prelude::*;
use std::convert::identity;

const RATE_HZ: f64 = 6000.0;
/// Effort and shift, the gentlest first: without a look-ahead, and with one.
const PROMPT: [(f64, f64); 12] = [
    (0.1, 100.0),
    (0.1, 1.0),
    (0.02, 20.0),
    (0.004, 8.0),
    (0.02, 1.0),
    (0.004, 2.0),
    (0.001, 2.0),
    (0.004, 0.3),
    (0.001, 0.3),
    (0.004, 0.03),
    (0.001, 0.03),
    (0.0003, 0.1),
];
const LATE: [(f64, f64); 4] = [(0.12, 0.03), (0.02, 1.0), (0.02, 0.03), (0.003, 0.03)];
const LOOK_AHEADS_MS: [f64; 3] = [10.0, 20.0, 40.0];
/// Over the resonance.
const TONES: [f64; 9] = [0.38, 0.46, 0.55, 0.66, 0.78, 0.92, 1.1, 1.4, 2.0];
/// Each set's level over the fitted peak, and by how much it is detuned. The benefit is taken from
/// the last set; the others are only to be left no worse.
const TONE_SETS: [(f64, f64); 4] = [(0.8, 1.0), (0.95, 1.09), (0.67, 1.09), (0.55, 1.0)];
const TONE_SECONDS: f64 = 0.9;
/// One beat has deep bass. The other has only difference tones there, which a bold inverse can raise.
const BEATS: [(f64, Option<f64>); 2] = [(1.0, None), (1.8, Some(1.3))];
const BEAT_LEVEL: f64 = 0.85;
const BEAT_SECONDS: f64 = 3.0;
/// No benefit beyond these is believed, however good the fit.
const MOST_TONES_DB: f64 = 30.0;
const MOST_MUSIC_DB: f64 = 20.0;
/// Latency must win this much. A bolder inverse, or more latency, must win a little.
const LATENCY_WINS_DB: f64 = 3.0;
const BOLDER_WINS_DB: f64 = 0.7;
/// The watchdog acts on harm that has begun. So an inverse that needs none is kept, unless it has
/// less than this share of the best one's benefit.
const LEAST_STEADY_SHARE: f64 = 0.5;
const LEAST_HELP_DB: f64 = 1.0;
/// The cone's travel over that without predistortion.
const MOST_TRAVEL: f64 = 1.25;

pub fn pitch_of(model: &SpeakerModel) -> f64 {
    if let Body::Driver(body) = &model.body { body.driver.pitch() } else { 1.0 }
}

/// By how many dB the predistortion lowers the model's distortion.
#[derive(Clone, Copy, Debug)]
struct Benefit {
    tones_db: f64,
    music_db: f64,
}

impl Benefit {
    fn mean_db(&self) -> f64 {
        (self.tones_db + 2.0 * self.music_db) / 3.0
    }
}

struct Bench {
    model: DriverModel,
    level_dbfs: f64,
    rate_hz: f64,
    unexplained_db: f64,
    /// The frequency of each tone, and none for the beat; the signal; and its sound uncorrected.
    signals: Vec<(Option<f64>, Vec<f64>, Radiated)>,
}

impl Bench {
    fn new(model: &DriverModel, level_dbfs: f64, unexplained_db: f64) -> Self {
        // A warm coil's loss is left alone on purpose, and must not count against the predistorter.
        let driver = Driver { heating: None, ..model.driver.clone() };
        let (pitch, resonance_hz) = (driver.pitch(), driver.boxed_resonance_hz());
        let (rate_hz, electronics) = (RATE_HZ * pitch.ceil(), model.electronics.clone());
        let model =
            DriverModel { electronics, driver, inverse: None, rate_hz, path: vec![1.0], ..*model };
        let signal = |hz: Option<f64>, samples: Vec<f64>, level: f64| {
            let samples: Vec<f64> =
                samples.iter().map(|x| level * gain_from_db(level_dbfs) * x).collect();
            let heard = radiate(&model, &samples, rate_hz);
            (hz, samples, heard)
        };
        let beats =
            BEATS.map(|(higher, detuned)| beat(BEAT_SECONDS, higher * pitch, detuned, rate_hz));
        let mut signals = Vec::from(beats.map(|beat| signal(None, beat, BEAT_LEVEL)));
        for (level, detuned) in TONE_SETS {
            let tones_hz = TONES.map(|share| (detuned * share * resonance_hz).max(20.0));
            signals.extend(
                tones_hz.map(|hz| signal(Some(hz), tone(hz, TONE_SECONDS, rate_hz), level)),
            );
        }
        Self { model, level_dbfs, rate_hz, unexplained_db, signals }
    }

    fn player(&self, inverse: &Inverse) -> Result<Player> {
        let body = DriverModel { inverse: Some(inverse.clone()), ..self.model.clone() };
        let model = SpeakerModel::new(Body::Driver(Box::new(body)), self.level_dbfs);
        Player::new(&model, 0.0, self.rate_hz)
    }

    /// There is none if it does any harm.
    fn benefit(&self, inverse: &Inverse) -> Result<Option<Benefit>> {
        let mut player = self.player(inverse)?.unwatched();
        let mut lowered_db = Vec::new();
        for (hz, signal, plain) in &self.signals {
            let corrected = radiate(
                &self.model,
                &player.play(signal, &SpeakerControls::default()),
                self.rate_hz,
            );
            let [off_db, on_db] = [&plain.sound, &corrected.sound].map(|sound| match *hz {
                Some(hz) => {
                    let [skipped, frames] = [0.9 * TONE_SECONDS - WINDOW_SECONDS, WINDOW_SECONDS]
                        .map(|s| frames_from_seconds(s, self.rate_hz));
                    Windowed::new(&sound[skipped..][..frames], self.rate_hz).impurity_db(hz)
                }
                None => lineal_signal::units::error_db(sound, &plain.linear),
            });
            let is_near = hz.is_some() || corrected.travel < MOST_TRAVEL * plain.travel;
            if !(is_near && on_db < off_db + MOST_HARM_DB) {
                return Ok(None);
            }
            lowered_db.push(off_db - on_db);
        }
        // What the model gets wrong adds to what the predistorter leaves.
        let believed = |db: f64, most_db: f64| {
            -db_from_power(power_from_db(-db) + power_from_db(self.unexplained_db.max(-most_db)))
        };
        let tones_db = median(lowered_db.iter().rev().take(TONES.len()).copied()).unwrap_or(0.0);
        let beats_db = lowered_db[..BEATS.len()].iter().map(|&db| believed(db, MOST_MUSIC_DB));
        let music_db = beats_db.sum::<f64>() / BEATS.len() as f64;
        Ok(Some(Benefit { tones_db: believed(tones_db, MOST_TONES_DB), music_db }))
    }
}

fn best_db(tried: &[(Inverse, Benefit)]) -> f64 {
    tried.iter().map(|own| own.1.mean_db()).fold(f64::MIN, f64::max)
}

/// The gentlest of those that do about as well as the best, and that `bears` passes. That is slow,
/// so it is asked only about the winners.
fn gentlest(
    mut tried: Vec<(Inverse, Benefit)>,
    bears: impl Fn(&Inverse) -> Result<bool>,
) -> Result<Option<(Inverse, Benefit)>> {
    loop {
        let best_db = best_db(&tried);
        let index = tried.iter().position(|own| own.1.mean_db() >= best_db - BOLDER_WINS_DB);
        let Some(winner) = index.map(|index| tried.remove(index)) else { return Ok(None) };
        if bears(&winner.0)? {
            return Ok(Some(winner));
        }
    }
}

/// Gives the model its inverse. Returns the objection to applying it, if there is one.
pub fn choose_inverse(
    model: &mut DriverModel,
    level_dbfs: f64,
    unexplained_db: f64,
    max_look_ahead_ms: f64,
    progress: &Progress,
) -> Result<Option<String>> {
    let bench = Bench::new(model, level_dbfs, unexplained_db);
    let (resonance_hz, pitch) = (model.driver.boxed_resonance_hz(), model.driver.pitch());
    let designer =
        Designer::new(&bench.model, &bench.signals[0].1, bench.rate_hz, resonance_hz, pitch);
    let harmless = |look_ahead_ms: Option<f64>| -> Result<Vec<_>> {
        let attempt = |&(effort, shift): &(f64, f64)| {
            let inverse = designer.design(Restraint { effort, shift }, look_ahead_ms)?;
            let benefit = progress.check().and_then(|()| bench.benefit(&inverse)).transpose()?;
            Some(benefit.map(|benefit| (inverse, benefit)))
        };
        let restraints = if look_ahead_ms.is_some() { &LATE[..] } else { &PROMPT };
        restraints.par_iter().filter_map(attempt).collect()
    };
    let strains = Strains::new(&bench.model, gain_from_db(level_dbfs), resonance_hz, pitch);
    let gentlest_from =
        |tried: &[(Inverse, Benefit)], least_db: f64, prepare: fn(Player) -> Player| {
            let enough = tried.iter().filter(|own| own.1.mean_db() >= least_db).cloned().collect();
            gentlest(enough, |inverse| {
                progress.check()?;
                Ok(strains.are_borne(&bench.model, || bench.player(inverse).map(prepare)))
            })
        };
    let mean_db = |own: &Option<(_, Benefit)>| own.as_ref().map_or(0.0, |own| own.1.mean_db());
    let (prompt, mut late) = (harmless(None)?, Vec::new());
    let steady = gentlest_from(&prompt, 0.0, Player::unwatched)?;
    let needed_db = mean_db(&steady) + LATENCY_WINS_DB;
    if needed_db < (MOST_TONES_DB + 2.0 * MOST_MUSIC_DB).min(-3.0 * unexplained_db) / 3.0 {
        for ms in LOOK_AHEADS_MS.into_iter().filter(|&ms| ms <= max_look_ahead_ms) {
            late.extend(harmless(Some(ms))?);
        }
    }
    let mut chosen = gentlest_from(&late, needed_db, Player::unwatched)?.or(steady);
    if mean_db(&chosen) < LEAST_STEADY_SHARE * best_db(&prompt).max(best_db(&late)) {
        let needed_db = mean_db(&chosen) / LEAST_STEADY_SHARE;
        let watched = gentlest_from(&prompt, needed_db, identity)?;
        let needed_db = needed_db.max(mean_db(&watched) + LATENCY_WINS_DB);
        chosen = gentlest_from(&late, needed_db, identity)?.or(watched).or(chosen);
    }
    let objection = match &chosen {
        None => Some(
            "Every predistorter for this model would raise some distortion, or move the cone too far.",
        ),
        Some((_, benefit)) if benefit.mean_db() < LEAST_HELP_DB => {
            Some("Too little of a correction gets through to the driver to help.")
        }
        Some(_) => None,
    };
    model.inverse = chosen
        .map(|own| own.0)
        .or_else(|| designer.design(Restraint { effort: PROMPT[0].0, shift: PROMPT[0].1 }, None));
    Ok(objection.map(Into::into))
}
