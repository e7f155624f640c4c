//! Tells whether measurements share a clock, without which they cannot be added up.

use crate::arrival::Arrival;
use lineal_profile::{Impulse, Profile};
use lineal_signal::units::{error_db, ms_from_frames};
use lineal_signal::{Error, ErrorKind, Result, onset, peak_index};

/// Sound covers 50 m in this time, which is more than lies between mains and subwoofers.
pub(crate) const NEAR_MS: f64 = 150.0;
/// In a file, two loudspeakers' difference in time does not change by more from seat to seat.
const STEADY_MS: f64 = 80.0;
/// Real arrivals never all agree so closely.
const SAME_MS: f64 = 0.05;
/// Two responses that differ by less are one path, measured twice.
const REPEATED_DB: f64 = -25.0;
const REMEDY: &str = "Measure all loudspeakers in one go with Lineal. In REW, use one timing \
    reference for every measurement, acoustic or loopback, and export either text with phase or \
    impulse responses with t=0 at the same sample.";

fn span(values: impl IntoIterator<Item = f64>) -> f64 {
    let (low, high) =
        values.into_iter().fold((f64::MAX, f64::MIN), |(l, h), x| (l.min(x), h.max(x)));
    high - low
}

/// The outputs may be heard up to `apart_ms` apart.
pub(crate) fn check(profile: &Profile, channels: &[usize], apart_ms: f64) -> Result<()> {
    let refusal = |cause: String| Error::new(ErrorKind::Untimed, cause).remedy(REMEDY);
    let count = channels.iter().map(|&channel| profile.seats(channel).len()).min().unwrap_or(0);
    let mut seats: Vec<Vec<&Impulse>> = vec![Vec::new(); count];
    for &channel in channels {
        for (taken, seat) in profile.seats(channel).iter().zip(&mut seats) {
            let about = format!("{}, {}", profile.rig.outputs[channel].name, taken.name);
            let impulse = taken.impulse.as_ref().filter(|_| !taken.untimed || channels.len() == 1);
            let cause = "It has no phase, or was measured with no timing reference.";
            seat.push(impulse.ok_or_else(|| refusal(cause.into()).about(about))?);
        }
    }
    let all: Vec<&Impulse> = seats.concat();
    if channels.len() < 2 || all.is_empty() {
        return Ok(());
    }
    let not_shared =
        |why: String| Err(refusal(format!("The measurements do not share a clock: {why}.")));
    let are_files = all.iter().all(|own| own.start_ms.is_none());
    if !are_files && all.iter().any(|own| own.start_ms.is_none()) {
        return not_shared("some are audio files, which do not say when they start".into());
    }
    let marks: [fn(&[f64]) -> usize; 2] = [peak_index, |own| onset::first_reaching(own, 0.1)];
    // Copies of one response, or takes with the microphone unmoved, agree too and say nothing.
    let agree = |some: &[&Impulse]| {
        let spread_ms = |mark: fn(&[f64]) -> usize| {
            let ms = |own: &Impulse| ms_from_frames(mark(&own.samples) as f64, own.rate_hz);
            span(some.iter().map(|own| own.start_ms.unwrap_or(0.0) + ms(own)))
        };
        let differ = some.iter().any(|own| error_db(&own.samples, &some[0].samples) > REPEATED_DB);
        differ && marks.into_iter().any(|mark| spread_ms(mark) < SAME_MS)
    };
    // The loudspeaker that gave the timing reference is on time at every seat, but no second one.
    let is_pinned = |&n: &usize| agree(&Vec::from_iter(seats.iter().map(|seat| seat[n])));
    // Lineal moves none of its own takes.
    let are_own =
        channels.iter().flat_map(|&n| profile.seats(n)).all(|own| own.level_dbfs.is_some());
    // A centred pair at one seat does agree.
    let all_agree = || all.len() > 2 && agree(&all);
    if !are_own && (all_agree() || (0..channels.len()).filter(is_pinned).count() > 1) {
        return not_shared("each has been cut or moved to its own arrival".into());
    }
    let onsets_ms = |seat: &Vec<&Impulse>| {
        seat.iter().map(|own| Arrival::new(own, own.rate_hz).onset_ms()).collect()
    };
    let onsets_ms: Vec<Vec<f64>> = seats.iter().map(onsets_ms).collect();
    let widest_ms = onsets_ms.iter().map(|seat| span(seat.clone())).fold(0.0, f64::max);
    if widest_ms > apart_ms {
        return not_shared(format!("at one seat they arrive {widest_ms:.0} ms apart"));
    }
    let wander_ms = |n: usize| span(onsets_ms.iter().map(|seat| seat[n] - seat[0]));
    let wander_ms = (1..channels.len()).map(wander_ms).fold(0.0, f64::max);
    if are_files && apart_ms <= NEAR_MS && wander_ms > STEADY_MS {
        return not_shared(format!("their timing changes by {wander_ms:.0} ms from seat to seat"));
    }
    Ok(())
}
