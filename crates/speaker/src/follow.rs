//! Follows the gain behind the plugin from the programme, while a microphone listens.
//!
//! Loudness cannot tell a volume control from a moved microphone. The distortion can: the model is
//! run on what was sent at many gains, each through whatever room suits it best, and only the true
//! gain explains what the microphone heard. Loudspeakers that play together each get a room.

use crate::capture::Capture;
use crate::driver::{Evidence, Signal, simulate, working_rate_hz};
use crate::level_check::Drive;
use lineal_profile::driver_model::DriverModel;
use lineal_profile::speaker_model::DRIVE_OFFSET_LIMIT_DB;
use lineal_realtime::speaker::{Loudspeaker, free_field};
use lineal_signal::units::{db_from_power, frames_from_seconds, gain_from_db};
use lineal_signal::{Progress, Result, delay, resample};

/// How much of the programme one look takes.
pub const FOLLOW_SECONDS: f64 = 8.0;
/// Each loudspeaker's room takes a share of the evidence, so only so many can be told apart.
pub const MOST_SOURCES: usize = 3;
/// A smaller change is not worth a swap.
const LEAST_CHANGE_DB: f64 = 0.5;
/// The gain in force is wrong if it leaves so many times the error power of the best one.
const TELLING: f64 = 1.08;
/// A gain is believed if it leaves this share of a linear model's error power, or less.
const CONVINCING: f64 = 0.8;
/// Less distortion than this is not worth doubting: a wrong correction of it is as small.
const NOTICEABLE_DB: f64 = -40.0;
/// The clock's drift is looked for in so many steps of this size on either side.
const DRIFT_STEP: f64 = 60e-6;
const DRIFT_STEPS: i32 = 4;

/// A loudspeaker that is playing.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// The output, with its predistortion.
    pub sent: &'a [f64],
    /// With the whole drive offset in force, in dB. Without one it is taken not to distort.
    pub model: Option<(&'a DriverModel, f64)>,
}

/// What a stretch of programme says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heard {
    /// The microphone does not hear the programme at all.
    NoMicrophone,
    /// It was too quiet, or had too little bass, to distort.
    Nothing,
    /// The loudspeakers distort as their models do with so much more drive.
    Drive { change_db: f64 },
    /// They should distort, but at no gain do the models explain what the microphone hears: that is
    /// too far away, or other distortion has risen.
    Unsure,
}

pub fn listen(
    sources: &[Source],
    microphone: &[f64],
    rate_hz: f64,
    progress: &Progress,
) -> Result<Heard> {
    let models = sources.iter().filter_map(|source| source.model);
    let needed_hz = models.map(|(model, _)| working_rate_hz(&model.driver)).reduce(f64::max);
    let Some(slow_hz) = needed_hz.map(|hz| hz.min(rate_hz)) else { return Ok(Heard::Nothing) };
    let slowed = |sound| resample::signal(sound, rate_hz, slow_hz);
    let sent: Vec<_> = sources.iter().map(|source| slowed(source.sent)).collect();
    let Some(mut capture) = captured(&sent, &slowed(microphone), slow_hz) else {
        return Ok(Heard::NoMicrophone);
    };
    let sources: Vec<_> =
        sources.iter().zip(&sent).map(|(source, sent)| Source { sent, ..*source }).collect();
    let played = |change_db: f64| -> Vec<_> {
        sources.iter().map(|source| source.played(change_db, slow_hz)).collect()
    };
    let error_of = |capture: &Capture, played: Vec<Vec<f64>>, drift: f64| {
        Evidence::of_several(capture, 0..capture.frames(), played.len())
            .map_or(f64::INFINITY, |evidence| evidence.error_of_several(played, drift))
    };

    // Mostly nothing has changed, which takes a tenth of the work to see.
    let in_force = played(0.0);
    let error = error_of(&capture, in_force.clone(), 0.0);
    let beats = |db: f64, share: f64| error < share * error_of(&capture, played(db), 0.0);
    let step_db = 2.0 * LEAST_CHANGE_DB;
    if beats(Drive::LINEAR_DB, CONVINCING) && beats(step_db, 1.0) && beats(-step_db, 1.0) {
        return Ok(Heard::Drive { change_db: 0.0 });
    }
    // A USB microphone has its own clock. Each round is exact only to first order.
    for step in [DRIFT_STEP, DRIFT_STEP / 4.0, DRIFT_STEP / 16.0] {
        let tried = (-DRIFT_STEPS..=DRIFT_STEPS)
            .map(|n| f64::from(n) * step)
            .map(|drift| (error_of(&capture, in_force.clone(), drift), drift));
        let drift = tried.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1);
        capture.remove_drift(drift, progress)?;
    }
    let best = Drive::find(|db| error_of(&capture, played(db), 0.0), progress)?;
    let is_wrong = error_of(&capture, in_force, 0.0) > TELLING * best.error;
    let is_moved = is_wrong && best.db.abs() > LEAST_CHANGE_DB;
    let is_noticeable = |source: &Source| source.distortion_db(slow_hz) > NOTICEABLE_DB;
    Ok(match (best.error_share < CONVINCING && best.db.abs() <= DRIVE_OFFSET_LIMIT_DB, is_moved) {
        (true, true) => Heard::Drive { change_db: best.db },
        (true, false) => Heard::Drive { change_db: 0.0 },
        (false, false) if !sources.iter().any(is_noticeable) => Heard::Nothing,
        (false, _) => Heard::Unsure,
    })
}

/// The sum of what was sent, and what was heard of it without the delay.
fn captured(sent: &[Vec<f64>], heard: &[f64], rate_hz: f64) -> Option<Capture> {
    let longest = frames_from_seconds(crate::watch::LONGEST_DELAY_SECONDS, rate_hz) as isize;
    let arrival = |own: &Vec<f64>| delay::by_whitened_correlation(own, heard, rate_hz, 0..longest);
    let found = sent.iter().find_map(arrival)?;
    // The strongest arrival may not be the first.
    let late = (found.frames as usize)
        .saturating_sub(frames_from_seconds(4.0 * Capture::LEAD_SECONDS, rate_hz));
    let heard = heard.get(late..heard.len().min(sent.iter().map(Vec::len).min()?))?.to_vec();
    let input = (0..heard.len()).map(|n| sent.iter().map(|own| own[n]).sum()).collect();
    Some(Capture { rate_hz, input, heard, rotation: 0.0 })
}

impl Source<'_> {
    fn played(&self, change_db: f64, rate_hz: f64) -> Vec<f64> {
        let Some((model, offset_db)) = self.model else { return self.sent.to_vec() };
        let signal =
            Signal { input: self.sent, rate_hz, drive: gain_from_db(offset_db + change_db) };
        simulate(&(model.electronics.clone(), model.driver.clone()), signal)
    }

    fn distortion_db(&self, rate_hz: f64) -> f64 {
        let Some((model, offset_db)) = self.model else { return f64::NEG_INFINITY };
        let (mut loudspeaker, gain) = (Loudspeaker::new(model, rate_hz), gain_from_db(offset_db));
        let (mut sounds, mut energies) =
            ([(); 2].map(|()| free_field(&model.driver, rate_hz)), [0.0; 2]);
        for sample in self.sent {
            let (linear, distortion) = loudspeaker.play(gain * sample);
            energies[0] += sounds[0].pressure(linear).powi(2);
            energies[1] += sounds[1].pressure(distortion).powi(2);
        }
        db_from_power(energies[1] / (energies[0] + 1e-12))
    }
}
