//! Follows the gain behind the plugin from the programme, while a microphone listens.
//!
//! Loudness cannot tell a volume control from a moved microphone. The distortion can: the model is
//! run on what was sent at many gains, each through whatever room suits it best, and only the true
//! gain explains what the microphone heard.

use crate::capture::Capture;
use crate::driver::{Evidence, working_rate_hz};
use crate::level_check::Drive;
use lineal_profile::driver_model::DriverModel;
use lineal_profile::speaker_model::DRIVE_OFFSET_LIMIT_DB;
use lineal_realtime::speaker::{Loudspeaker, free_field};
use lineal_signal::units::{db_from_power, frames_from_seconds, gain_from_db};
use lineal_signal::{Progress, Result, delay, resample};

/// How much of the programme one look takes.
pub const FOLLOW_SECONDS: f64 = 8.0;
/// A smaller change is not worth a swap.
const LEAST_CHANGE_DB: f64 = 0.5;
/// The gain in force is wrong if it leaves so many times the error power of the best one.
const TELLING: f64 = 1.08;
/// A gain is believed if it leaves this share of a linear model's error power, or less.
const CONVINCING: f64 = 0.8;
/// Less distortion than this is not worth doubting: a wrong correction of it is as small.
const NOTICEABLE_DB: f64 = -40.0;
/// Where the programme is not heard at all, nothing is known, and less is tolerated.
const NEGLIGIBLE_DB: f64 = -60.0;
/// The clock's drift is looked for in so many steps of this size on either side.
const DRIFT_STEP: f64 = 60e-6;
const DRIFT_STEPS: i32 = 4;

/// What a stretch of programme says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heard {
    /// It was too quiet, or had too little bass, to distort.
    Nothing,
    /// The loudspeaker distorts as its model does at this drive offset.
    Drive { offset_db: f64 },
    /// It should distort, but at no gain does the model explain what the microphone hears: that is
    /// off or too far away, or other distortion has risen.
    Unsure,
}

/// `sent` is the output with its predistortion, and `offset_db` the whole drive offset in force.
pub fn listen(
    model: &DriverModel,
    offset_db: f64,
    [sent, microphone]: [&[f64]; 2],
    rate_hz: f64,
    progress: &Progress,
) -> Result<Heard> {
    let slow_hz = working_rate_hz(&model.driver).min(rate_hz);
    let [mut input, heard] =
        [sent, microphone].map(|sound| resample::signal(sound, rate_hz, slow_hz));
    let distortion_db = modelled_distortion_db(model, &input, offset_db, slow_hz);
    let unsure_above = |db: f64| if distortion_db > db { Heard::Unsure } else { Heard::Nothing };
    let undecided = unsure_above(NOTICEABLE_DB);
    let longest = frames_from_seconds(crate::watch::LONGEST_DELAY_SECONDS, slow_hz) as isize;
    let Some(found) = delay::by_whitened_correlation(&input, &heard, slow_hz, 0..longest) else {
        return Ok(unsure_above(NEGLIGIBLE_DB));
    };
    // The strongest arrival may not be the first.
    let late = (found.frames as usize)
        .saturating_sub(frames_from_seconds(4.0 * Capture::LEAD_SECONDS, slow_hz));
    let heard = heard[late.min(heard.len())..heard.len().min(input.len())].to_vec();
    input.truncate(heard.len());
    let mut capture = Capture { rate_hz: slow_hz, input, heard, rotation: 0.0 };

    let loudspeaker = (model.electronics.clone(), model.driver.clone());
    let error_at = |capture: &Capture, db: f64, drift: f64| {
        Evidence::new(capture, 0..capture.frames()).map_or(f64::INFINITY, |evidence| {
            evidence.error_at(&loudspeaker, gain_from_db(db), drift)
        })
    };
    // A USB microphone has its own clock. Each round is exact only to first order.
    for step in [DRIFT_STEP, DRIFT_STEP / 4.0, DRIFT_STEP / 16.0] {
        let tried = (-DRIFT_STEPS..=DRIFT_STEPS)
            .map(|n| f64::from(n) * step)
            .map(|drift| (error_at(&capture, offset_db, drift), drift));
        let drift = tried.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1);
        capture.remove_drift(drift, progress)?;
    }
    let Some(best) = Drive::find(model, &capture, progress)? else { return Ok(undecided) };
    let is_wrong = error_at(&capture, offset_db, 0.0) > TELLING * best.error;
    let is_moved = is_wrong && (best.db - offset_db).abs() > LEAST_CHANGE_DB;
    Ok(match (best.error_share < CONVINCING && best.db.abs() <= DRIVE_OFFSET_LIMIT_DB, is_moved) {
        (true, true) => Heard::Drive { offset_db: best.db },
        (true, false) => Heard::Drive { offset_db },
        (false, true) => Heard::Unsure,
        (false, false) => undecided,
    })
}

fn modelled_distortion_db(model: &DriverModel, input: &[f64], offset_db: f64, rate_hz: f64) -> f64 {
    let (mut loudspeaker, gain) = (Loudspeaker::new(model, rate_hz), gain_from_db(offset_db));
    let (mut sounds, mut energies) =
        ([(); 2].map(|()| free_field(&model.driver, rate_hz)), [0.0; 2]);
    for sample in input {
        let (linear, distortion) = loudspeaker.play(gain * sample);
        energies[0] += sounds[0].pressure(linear).powi(2);
        energies[1] += sounds[1].pressure(distortion).powi(2);
    }
    db_from_power(energies[1] / (energies[0] + 1e-12))
}
