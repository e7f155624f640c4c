//! Holds a set-up at its reference level while its correction and its taste change.

use lineal_profile::graph::Compiler;
use lineal_profile::{Profile, Setup};
use lineal_signal::Range;
use lineal_signal::units::{db_from_power, power_from_db};

/// Where a reference level is measured: room modes and the microphone's direction matter least there.
pub(crate) const REFERENCE_BAND: Range = Range::new(500.0, 2000.0);
pub(crate) const LOWEST_LEVEL_DB: f64 = -60.0;
/// The level in that band is the same at any rate.
const RATE_HZ: f64 = 48_000.0;

/// The pink noise that reaches all outputs from all inputs, without the set-up's own level.
fn gain_db(profile: &Profile, compiler: &mut Compiler) -> Option<f64> {
    let graph = compiler.graph(profile, RATE_HZ, profile.channels()).ok()?;
    let grid_hz = REFERENCE_BAND.log_grid(24.0);
    let curves = graph.links.iter().map(|link| graph.feed_curve(link.input, link.output, &grid_hz));
    let power = curves.map(|own| own.points().map(|(_, db)| power_from_db(db)).sum::<f64>()).sum();
    Some(db_from_power(power) - graph.level_db).filter(|_| power > 0.0)
}

/// Whether a fit, a band or the taste has changed the sound. A gain that the user sets between
/// loudspeakers is meant to be heard.
fn is_retoned(was: &Setup, is: &Setup) -> bool {
    let mut feeds = was.feeds.values().zip(is.feeds.values());
    (was.tuned_from, &was.taste, &was.inputs, &was.matrix)
        != (is.tuned_from, &is.taste, &is.inputs, &is.matrix)
        || feeds.any(|(was, is)| was.correction != is.correction)
}

/// A new correction or taste needs other headroom, and the set-up's level makes up for that.
/// Where it cannot rise far enough, the reference falls to what is reached.
pub(crate) fn hold(before: &Profile, after: &mut Profile, compiler: &mut Compiler) {
    for (index, was) in before.setups.iter().enumerate() {
        let (Some(db_spl), Some(is)) = (was.reference_db_spl, after.setups.get(index)) else {
            continue;
        };
        let is_same =
            (&was.name, was.level_db, Some(db_spl)) == (&is.name, is.level_db, is.reference_db_spl);
        if !is_same || !is_retoned(was, is) {
            continue;
        }
        let [Some(was_db), Some(is_db)] = [before, &*after]
            .map(|own| gain_db(&Profile { active_setup: index, ..own.clone() }, compiler))
        else {
            continue;
        };
        let (wanted_db, setup) = (was.level_db + was_db - is_db, &mut after.setups[index]);
        setup.level_db = wanted_db.clamp(LOWEST_LEVEL_DB, 0.0);
        setup.reference_db_spl = Some((db_spl + setup.level_db - wanted_db).clamp(20.0, 130.0));
    }
}
