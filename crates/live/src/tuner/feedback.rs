//! Keeps auto-tune from giving back the gain before feedback that cuts have won.

use crate::ring_out::{SLACK_DB, played_curve};
use lineal_profile::Profile;
use lineal_profile::settings::live::{speech_db, top_db};
use lineal_signal::{Curve, Result, band};

/// Where the cuts are deeper than this, nothing may rise.
const CUT_DB: f64 = -1.0;
const UNLIMITED_DB: f64 = 100.0;
/// Each limit lowers the level of speech, and that the limits, so they are applied until it settles.
const PASSES: usize = 40;

/// The limits as they stood when the tuner set out.
pub(super) struct Margin {
    /// What plays besides the mean correction.
    others: Curve,
    /// The most that the mean correction may be, against the level of speech through all that plays.
    highest: Curve,
}

impl Margin {
    pub fn new(profile: &Profile, mean: &Curve, rate_hz: f64) -> Result<Self> {
        let (live, grid_hz) = (&profile.setup().settings.live, mean.frequencies_hz());
        let played = played_curve(profile, grid_hz, rate_hz)?;
        let cuts = Curve::new(grid_hz, band::levels_db(&live.feedback_cuts(), grid_hz, rate_hz));
        let level_db = speech_db(&played);
        let spare = match &live.ring_out {
            Some(ring_out) => {
                let limit_db = ring_out.top_db.max(top_db(&ring_out.loop_gain, &played) - SLACK_DB);
                // The loop's points lie closer than the tuner's.
                let near =
                    |hz: f64| [0.985, 1.0, 1.015].map(|ratio| ring_out.loop_gain.at(ratio * hz));
                let loop_db = |hz: f64| near(hz).into_iter().fold(f64::MIN, f64::max);
                played.map(|hz, db| (limit_db + level_db - db - loop_db(hz)).max(0.0))
            }
            None => played.map(|_, _| UNLIMITED_DB),
        };
        let spare = spare.map(|hz, db| if cuts.at(hz) < CUT_DB { db.min(0.0) } else { db });
        Ok(Self {
            others: played.map(|hz, db| db - mean.at(hz)),
            highest: mean.map(|hz, db| db + spare.at(hz) - level_db),
        })
    }

    fn room(&self, mean: &Curve) -> Curve {
        let level_db = speech_db(&mean.map(|hz, db| db + self.others.at(hz)));
        mean.map(|hz, db| self.highest.at(hz) + level_db - db)
    }

    /// How far each frequency of a mean correction could still rise.
    pub fn spare(&self, mean: &Curve) -> Curve {
        self.room(mean).map(|_, db| db.max(0.0))
    }

    pub fn limited(&self, mut mean: Curve) -> Curve {
        for _ in 0..PASSES {
            let room = self.room(&mean);
            if room.levels_db().iter().all(|&db| db > -0.01) {
                break;
            }
            mean = mean.map(|hz, db| db + room.at(hz).min(0.0));
        }
        mean
    }
}

/// Whether `after` leaves the ring-out its gain before feedback, or at least as much as `before` did.
pub(super) fn keeps_ring_out(before: &Profile, after: &Profile, rate_hz: f64) -> Result<bool> {
    let Some(ring_out) = &after.setup().settings.live.ring_out else { return Ok(true) };
    let top_db = |profile: &Profile| {
        let played = played_curve(profile, ring_out.loop_gain.frequencies_hz(), rate_hz);
        played.map(|played| top_db(&ring_out.loop_gain, &played))
    };
    Ok(top_db(after)? <= top_db(before)?.max(ring_out.top_db + SLACK_DB))
}
