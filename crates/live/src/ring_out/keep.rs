//! What becomes of a ring-out's gain before feedback when the set-up changes.

use super::{Problem, RING_OUT_LIMITS, uncut_curve, with_cuts};
use lineal_profile::Profile;
use lineal_profile::settings::live::top_db;
use lineal_signal::{Band, Progress, Result};

/// What a tuning may give back, for the bands' own error.
pub(crate) const SLACK_DB: f64 = 0.3;

/// Fits the cuts again where a new correction would give back what they won, and says so.
pub fn keep_ring_out(
    profile: &mut Profile,
    rate_hz: f64,
    progress: &Progress,
) -> Result<Option<String>> {
    let Some(mut rung) = profile.setup().settings.live.ring_out.clone() else { return Ok(None) };
    let played = uncut_curve(profile, rate_hz)?;
    let lost_db =
        |cuts: &[Band]| top_db(&rung.loop_gain, &with_cuts(&played, cuts, rate_hz)) - rung.top_db;
    let before_db = lost_db(&rung.cuts);
    if before_db <= SLACK_DB {
        return Ok(None);
    }
    let limits = rung.limits.unwrap_or(RING_OUT_LIMITS);
    let cuts = Problem::new(&rung.loop_gain, &played, limits, Some(rung.top_db), rate_hz)
        .solve(progress)?;
    let after_db = lost_db(&cuts);
    if after_db < before_db {
        rung.cuts = cuts;
        profile.setup_mut().settings.live.ring_out = Some(rung);
    }
    Ok(Some(match after_db.min(before_db) {
        db if db > SLACK_DB => format!(
            "This tuning costs {db:.1} dB of gain before feedback that the ring-out's cuts cannot win back: turn the microphones down by as much."
        ),
        _ => format!(
            "The ring-out's cuts were fitted again, as this tuning would have cost {before_db:.1} dB of gain before feedback."
        ),
    }))
}

/// How far the loop's top rises when the ring-out's cuts go and no fader moves.
pub fn clearing_loss_db(profile: &Profile, rate_hz: f64) -> Result<f64> {
    let Some(rung) = &profile.setup().settings.live.ring_out else { return Ok(0.0) };
    let uncut = uncut_curve(profile, rate_hz)?.map(|hz, db| db + rung.loop_gain.at(hz));
    Ok(uncut.highest_db() - with_cuts(&uncut, &rung.cuts, rate_hz).highest_db())
}
