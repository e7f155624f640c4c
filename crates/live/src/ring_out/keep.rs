//! What becomes of a ring-out's gain before feedback when the set-up changes.

use super::{Problem, RING_OUT_LIMITS, tone_change_db, uncut_curve, with_cuts};
use lineal_profile::Profile;
use lineal_profile::settings::live::top_db;
use lineal_signal::{Band, Progress, Result};

/// What a tuning may give back, for the bands' own error.
pub(crate) const SLACK_DB: f64 = 0.3;
/// New cuts must win this much, in gain before feedback and in dB RMS of tone together.
const WORTHWHILE_DB: f64 = 0.3;

/// Fits the cuts again where a new correction would give back what they won, or has done part of
/// their work. Says what became of them.
pub fn keep_ring_out(
    profile: &mut Profile,
    rate_hz: f64,
    progress: &Progress,
) -> Result<Option<String>> {
    let Some(mut rung) = profile.setup().settings.live.ring_out.clone() else { return Ok(None) };
    let (played, limits) = (uncut_curve(profile, rate_hz)?, rung.limits.unwrap_or(RING_OUT_LIMITS));
    let lost_db =
        |cuts: &[Band]| top_db(&rung.loop_gain, &with_cuts(&played, cuts, rate_hz)) - rung.top_db;
    let fit = |kept_top_db| {
        Problem::new(&rung.loop_gain, &played, limits, kept_top_db, rate_hz).solve(progress)
    };
    let before_db = lost_db(&rung.cuts);
    let (cuts, why) = if before_db > SLACK_DB {
        let why = format!("this tuning would have cost {before_db:.1} dB of gain before feedback");
        (Some(fit(Some(rung.top_db))?).filter(|cuts| lost_db(cuts) < before_db), why)
    } else if rung.cuts.is_empty() {
        return Ok(None);
    } else {
        let cost_db = |cuts: &[Band]| lost_db(cuts) + tone_change_db(cuts, rate_hz);
        let is_better = |cuts: &Vec<Band>| {
            lost_db(cuts) <= SLACK_DB && cost_db(cuts) < cost_db(&rung.cuts) - WORTHWHILE_DB
        };
        (Some(fit(None)?).filter(is_better), "this tuning does part of their work".into())
    };
    let playing = cuts.as_ref().unwrap_or(&rung.cuts);
    let mut note = match lost_db(playing) {
        db if db > SLACK_DB => format!(
            "This tuning costs {db:.1} dB of gain before feedback that the ring-out's cuts cannot win back: turn the microphones down by as much."
        ),
        _ if cuts.is_some() => format!("The ring-out's cuts were fitted again, as {why}."),
        _ => "The ring-out's cuts stay.".into(),
    };
    note += &format!(
        " They are not in the tuning's figures, and change its tone by {:.1} dB RMS.",
        tone_change_db(playing, rate_hz)
    );
    if let Some(cuts) = cuts {
        rung.cuts = cuts;
        profile.setup_mut().settings.live.ring_out = Some(rung);
    }
    Ok(Some(note))
}

/// How far the loop's top rises when the ring-out's cuts go and no fader moves.
pub fn clearing_loss_db(profile: &Profile, rate_hz: f64) -> Result<f64> {
    let Some(rung) = &profile.setup().settings.live.ring_out else { return Ok(0.0) };
    let uncut = uncut_curve(profile, rate_hz)?.map(|hz, db| db + rung.loop_gain.at(hz));
    Ok(uncut.highest_db() - with_cuts(&uncut, &rung.cuts, rate_hz).highest_db())
}
