//! Tells when a stimulus and its recording were given the wrong way round.
//!
//! That gives the room's inverse, which looks like a response. A negative delay alone does not show
//! it, as a recorder may start after the player.

use crate::quality::Quality;
use lineal_profile::Measurement;
use lineal_signal::units::frames_from_ms;
use lineal_signal::{Audio, Error, Result, energy, onset};

/// A room is silent until its first arrival. Its inverse rings for as long before as after.
const ARRIVAL_SHARE: f64 = 0.25;
const RISE_MS: f64 = 5.0;
const LEAST_EARLY_SHARE: f64 = 1e-3;
const TIMES_AS_EARLY: f64 = 10.0;

fn early_share(measurement: &Measurement) -> f64 {
    measurement.impulse.as_ref().map_or(0.0, |own| {
        let arrival = onset::first_reaching(&own.samples, ARRIVAL_SHARE);
        let early = arrival.saturating_sub(frames_from_ms(RISE_MS, own.rate_hz));
        energy(&own.samples[..early]) / energy(&own.samples)
    })
}

/// A test signal's pauses are exact zeros, and no microphone's are.
fn has_digital_silence(audio: &Audio) -> bool {
    let zeros = audio.channels.iter().flatten().filter(|&&sample| sample == 0.0).count();
    zeros > audio.channels.len() * audio.frames() / 100
}

pub fn is_too_clean(stimulus: &Audio, recording: &Audio) -> bool {
    has_digital_silence(recording) && !has_digital_silence(stimulus)
}

pub fn refusal() -> Error {
    Error::invalid("The stimulus and the recording are the wrong way round.")
        .remedy("Give the file that was played first, then its recording.")
}

/// `found` is the response as the files were given, and `reversed` finds it the other way round.
pub fn check(
    stimulus: &Audio,
    recording: &Audio,
    found: Option<&Measurement>,
    reversed: impl FnOnce() -> Option<Measurement>,
) -> Result<()> {
    let is_too_clean = is_too_clean(stimulus, recording);
    let is_swapped = match found {
        None => is_too_clean && reversed().is_some_and(|own| early_share(&own) < LEAST_EARLY_SHARE),
        Some(found) => {
            let is_ahead = Quality::of(found).delay_ms.is_some_and(|ms| ms < 0.0);
            let rings_ahead = |other: &Measurement| {
                early_share(found) > LEAST_EARLY_SHARE.max(TIMES_AS_EARLY * early_share(other))
            };
            (is_ahead || is_too_clean)
                && reversed().is_some_and(|own| (is_ahead && is_too_clean) || rings_ahead(&own))
        }
    };
    if is_swapped { Err(refusal()) } else { Ok(()) }
}
