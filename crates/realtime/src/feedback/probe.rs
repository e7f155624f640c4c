//! Asks a steady tone whether it goes round a loop.
//!
//! A howl that a compressor holds level looks just like a held note. But its frequency is the one
//! at which the loop's phase is zero, so a phase shift of φ in the output moves the input's by
//! φ / (2π × the loop's delay). A note cannot know of the shift. A few degrees are enough.

use super::spectrum::Spectrum;
use super::track::{BASS_HZ, Track};
use std::f64::consts::TAU;

const STEP_HOPS: usize = 24;
/// The frequency is read from the end of a step, when the loop has had time to answer.
const READ_HOPS: usize = 16;
/// The shift is reversed at each step, and the tone must follow every time.
const STEPS: usize = 4;
const STEADY_HOPS: usize = 56;
/// A younger tone may waver only from its attack, and gets no more than the least shift.
const SETTLED_HOPS: usize = 140;
const LEAST_SHARE: f64 = 0.7;
const QUIETEST_DBFS: f64 = -45.0;
const VIBRATO_HZ: f64 = 0.5;
const MOST_CHANGE_DB: f64 = 1.0;
const SHIFT_LIMITS_RADIANS: (f64, f64) = (0.02, 0.15);
/// A loop with a longer delay than this answers too faintly.
const LONGEST_LOOP_SECONDS: f64 = 0.25;
/// An answer must be so many times the tone's own wavering.
const ANSWER_OVER_WAVERING: f64 = 1.5;

pub(super) enum Answer {
    Pending,
    Howl,
    Note,
}

pub(super) struct Probe {
    pub hz: f64,
    /// How far the output is to lag at that frequency.
    pub lag_radians: f64,
    least_answer_hz: f64,
    hops: usize,
}

impl Probe {
    /// Only for a lone tone that is steady enough to show an answer.
    pub fn of(track: &Track, spectrum: &Spectrum) -> Option<Self> {
        let now = track.now;
        let is_lone = now.share >= LEAST_SHARE && !track.is_clearly_a_note();
        if track.hops < STEADY_HOPS || !is_lone || now.dbfs < QUIETEST_DBFS || now.hz < BASS_HZ {
            return None;
        }
        let [late, middle, early] =
            [0, 1, 2].map(|n| track.mean(n * READ_HOPS..(n + 1) * READ_HOPS));
        // Vibrato can average out over a reading.
        let vibrato_hz = VIBRATO_HZ.min(1e-3 * now.hz);
        if (0..READ_HOPS).any(|ago| (track.mean(ago..ago + 4)[0] - late[0]).abs() > vibrato_hz) {
            return None;
        }
        let wavering_hz = (late[0] - middle[0]).abs().max((middle[0] - early[0]).abs());
        let radians_per_hz = TAU * LONGEST_LOOP_SECONDS;
        let lag_radians =
            (ANSWER_OVER_WAVERING * wavering_hz * radians_per_hz).max(SHIFT_LIMITS_RADIANS.0);
        let (least_radians, most_radians) = SHIFT_LIMITS_RADIANS;
        let most_radians = if track.hops < SETTLED_HOPS { least_radians } else { most_radians };
        let is_steady = lag_radians <= most_radians && (late[1] - early[1]).abs() < MOST_CHANGE_DB;
        (is_steady && !track.is_generated(spectrum)).then_some(Self {
            hz: now.hz,
            lag_radians,
            least_answer_hz: lag_radians / radians_per_hz,
            hops: 0,
        })
    }

    /// Once for each hop, with the track that the probe was made for.
    pub fn listen(&mut self, track: &Track) -> Answer {
        self.hops += 1;
        if !self.hops.is_multiple_of(STEP_HOPS) {
            return Answer::Pending;
        }
        let [after, before] = [0, STEP_HOPS].map(|ago| track.mean(ago..ago + READ_HOPS)[0]);
        if (before - after) * self.lag_radians.signum() < self.least_answer_hz {
            return Answer::Note;
        }
        // With a first answer, it is worth asking more clearly.
        let growth = if self.lag_radians.abs() < 0.5 * SHIFT_LIMITS_RADIANS.1 { 2.0 } else { 1.0 };
        self.lag_radians *= -growth;
        self.least_answer_hz *= growth;
        if self.hops == STEPS * STEP_HOPS { Answer::Howl } else { Answer::Pending }
    }
}
