//! Takes out electrical leakage: the stimulus reaching the recorder through cables or the
//! interface, ahead of the sound.
//!
//! It has passed no loudspeaker and no air, so it is a bare spike with silence on both sides, and
//! weak at every frequency. A direct sound that is so much weaker than what follows has been
//! shadowed, and is then dull and long.

use crate::spectra::{excerpt, smoothed};
use lineal_signal::onset::first_above_noise;
use lineal_signal::stats::median;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Range, energy, peak, peak_index};
use std::f64::consts::TAU;

/// With less bandwidth, a loudspeaker's own pulse is as short as a bare one.
const LEAST_TOP_HZ: f64 = 3000.0;
/// Either side of a bare spike, in cycles of the range's top: most of it, and its ringing too.
const CORE_CYCLES: f64 = 6.0;
const RINGING_CYCLES: f64 = 16.0;
const RINGING_SHARE: f64 = 0.03;
/// Over the median size of the noise, and of the largest step.
const NOISE_CREST: f64 = 12.0;
const FAINTEST_SHARE: f64 = 0.003;
const LEAP: f64 = 4.0;
/// How far the spike's strongest octave must lie below that of the sound's start.
const WEAKER_DB: f64 = 15.0;
const START_SECONDS: f64 = 0.02;
/// A subwoofer's response takes longer to start.
const BASS_START_SECONDS: f64 = 0.1;
const WEAKER_THAN_BASS_DB: f64 = 6.0;
const BASS_HZ: f64 = 200.0;

pub fn remove(response: &mut [f64], range: Range, rate_hz: f64) {
    let frames = |cycles: f64| frames_from_seconds(cycles / range.high_hz, rate_hz);
    let (half, calm) = (frames(RINGING_CYCLES), without_ringing(response, range.high_hz, rate_hz));
    let spike = bare_first_spike(&calm, frames(CORE_CYCLES), half);
    let Some(spike) = spike.filter(|_| range.high_hz >= LEAST_TOP_HZ) else { return };
    let (from, to) = (spike - half, spike + half);
    let mut rest = response.to_vec();
    bridge(&mut rest, from, to);
    let leak: Vec<f64> = (from..to).map(|n| response[n] - rest[n]).collect();

    let grid_hz = range.log_grid(3.0);
    let level = |samples: &[f64]| smoothed(samples, rate_hz, &grid_hz, 1.0);
    let sound = to + first_above_noise(&rest[to..]).saturating_sub(half);
    let start = |seconds| {
        level(&rest[sound..rest.len().min(sound + frames_from_seconds(seconds, rate_hz))])
    };
    let slow = start(BASS_START_SECONDS);
    let is_bass =
        slow.points().all(|(hz, db)| hz < 2.0 * BASS_HZ || db < slow.highest_db() - WEAKER_DB);
    // Treble ahead of a sound that has none needs less proof.
    let most_db = if is_bass {
        slow.highest_db() - WEAKER_THAN_BASS_DB
    } else {
        start(START_SECONDS).highest_db() - WEAKER_DB
    };
    if level(&leak).highest_db() >= most_db {
        return;
    }
    if is_bass {
        // Beside a subwoofer's low, wide pulse, even the spike's ringing would pass for the arrival.
        rest = calm;
        bridge(&mut rest, from, to);
    }
    response.copy_from_slice(&rest);
}

/// A straight line leaves the bass's slow ringing, which passes beneath the spike.
fn bridge(samples: &mut [f64], from: usize, to: usize) {
    let (first, slope) = (samples[from], (samples[to] - samples[from]) / (to - from) as f64);
    (from..to).for_each(|n| samples[n] = first + slope * (n - from) as f64);
}

/// Through three taps with a null at the top of the range, no delay, and no effect on the bass.
fn without_ringing(samples: &[f64], top_hz: f64, rate_hz: f64) -> Vec<f64> {
    let apart = frames_from_seconds(0.5 / top_hz, rate_hz).max(1);
    let middle = -2.0 * (TAU * top_hz * apart as f64 / rate_hz).cos();
    let padded = excerpt(samples, -(apart as isize), samples.len() + 2 * apart);
    let tap = |near: &[f64]| (near[0] + middle * near[apart] + near[2 * apart]) / (2.0 + middle);
    padded.windows(2 * apart + 1).map(tap).collect()
}

/// The first thing to stand out of the noise, if it is over within `core` frames either way.
fn bare_first_spike(response: &[f64], core: usize, half: usize) -> Option<usize> {
    let steps: Vec<f64> = response.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let noise = median(steps[..peak_index(&steps)].iter().map(|step| step.abs()))?;
    let bar = (NOISE_CREST * noise).max(FAINTEST_SHARE * peak(&steps));
    let quiet = half + core / 2;
    // A spike's ringing stands out before it does, so it is known by its leap over all before that.
    let (mut before, mut spike) = (0.0f64, None);
    for (early, n) in steps.iter().zip(quiet..steps.len().checked_sub(quiet)?) {
        before = before.max(early.abs());
        if steps[n].abs() > bar.max(LEAP * before) {
            spike = Some(n + peak_index(&steps[n..n + core]));
            break;
        }
    }
    let spike = spike?;
    let around = steps.get(spike.checked_sub(quiet)?..spike + quiet)?;
    let inside = energy(&steps[spike - core..spike + core]);
    // The median size of Gaussian noise is 0.67 of its RMS; twice its energy allows for chance.
    let of_noise = 2.0 * (noise / 0.67).powi(2) * around.len() as f64;
    (energy(around) - inside < RINGING_SHARE * inside + of_noise).then_some(spike)
}
