//! Delays, levels, polarities and crossovers that make loudspeakers one system.
//!
//! Each step listens to the set-up as the last one left it, and moves some outputs against the rest.

pub(crate) mod bass_management;
pub(crate) mod fills;
pub(crate) mod mains;
mod summation;
pub(crate) mod ways;

use crate::evidence::Evidence;
use crate::junction::Change;
use lineal_profile::Profile;
use lineal_signal::Range;
use lineal_signal::units::ms_from_frames;
pub use summation::Summation;
pub(crate) use summation::present_crossover_hz;

/// A loudspeaker that needs more has its volume control set wrongly, or is the wrong one.
const MOST_GAIN_DB: f64 = 18.0;
/// Where level places a sound between loudspeakers.
const MIDRANGE: Range = Range::new(500.0, 4000.0);

/// A copy of a profile that is being designed.
pub(crate) struct Draft<'a> {
    pub profile: Profile,
    pub evidence: &'a Evidence,
    /// Whole sentences on what the user may not expect.
    pub notes: Vec<String>,
}

pub(crate) fn midrange(rate_hz: f64) -> Range {
    let high_hz = MIDRANGE.high_hz.min(0.4 * rate_hz);
    Range::new(MIDRANGE.low_hz.min(0.5 * high_hz), high_hz)
}

impl Draft<'_> {
    pub fn names(&self, channels: &[usize]) -> String {
        let names: Vec<&str> =
            channels.iter().map(|&n| &self.profile.rig.outputs[n].name[..]).collect();
        names.join(", ")
    }

    /// Takes away delay, gain and polarity.
    pub fn reset(&mut self, channels: &[usize]) {
        for &channel in channels {
            let own = &mut self.profile.feed_mut(channel).alignment;
            (own.delay_ms, own.gain_db, own.inverted) = (0.0, 0.0, false);
        }
    }

    /// Moves these outputs against all others. The earliest output is left with no delay.
    pub fn change(&mut self, channels: &[usize], change: Change) {
        let gain_db = change.gain_db.clamp(-MOST_GAIN_DB, MOST_GAIN_DB);
        if gain_db != change.gain_db {
            let (names, turn) = (self.names(channels), if gain_db > 0.0 { "up" } else { "down" });
            let left_db = (change.gain_db - gain_db).abs();
            self.notes.push(format!("Turn {names} {turn} by {left_db:.0} dB or more, and measure again: the level is still that far off."));
        }
        // Whole frames, so that rounding on playback cannot part two loudspeakers.
        let rate_hz = self.evidence.rate_hz;
        let delay_ms = ms_from_frames((change.delay_ms * rate_hz / 1000.0).round(), rate_hz);
        for &channel in channels {
            let own = &mut self.profile.feed_mut(channel).alignment;
            (own.delay_ms, own.gain_db) = (own.delay_ms + delay_ms, own.gain_db + gain_db);
            own.inverted ^= change.inverts;
        }
        let members = self.evidence.members();
        let delays_ms =
            members.iter().filter_map(|&n| self.profile.feed(n)).map(|own| own.alignment.delay_ms);
        let earliest_ms = delays_ms.fold(f64::MAX, f64::min);
        members.iter().for_each(|&n| self.profile.feed_mut(n).alignment.delay_ms -= earliest_ms);
    }
}
