//! Puts an output's imported filters in their places. A high-pass or an FIR low-pass becomes
//! protection, and no high-pass that is there already is lost or doubled.

use super::fir::Taps;
use lineal_profile::settings::system::Slope;
use lineal_profile::wiring::linkwitz_riley;
use lineal_profile::{Feed, Fir, MAX_CROSSOVER_BANDS, Profile, Protection, Route, high_pass_hz};
use lineal_signal::units::{db_from_gain, gain_from_db};
use lineal_signal::{Band, BandKind, Curve, Range, Result, band};
use std::sync::Arc;

/// Bands this close, as a share of their frequency and Q, are one band printed twice.
const SAME_BAND: f64 = 2e-3;
/// Behind a high-pass above this is a midrange or a tweeter, whose trim protects it too.
const LOWEST_TRIMMED_HZ: f64 = 200.0;
/// A correction may roll off the treble, but is not 30 dB down from here on.
const HIGHEST_STOP_HZ: f64 = 15_000.0;

pub(super) fn is_pass(band: &Band) -> bool {
    use BandKind::*;
    matches!(band.kind, LowPass | HighPass | FirstOrderLowPass | FirstOrderHighPass)
}

/// By its kind, or as a raw biquad that passes nothing at 0 Hz.
pub(super) fn is_high_pass(band: &Band) -> bool {
    match band.kind {
        BandKind::HighPass | BandKind::FirstOrderHighPass => true,
        BandKind::Mix { low, high, .. } => low.abs() < 1e-3 * high.abs(),
        _ => false,
    }
}

fn level(fir: &Arc<Fir>) -> Curve {
    Protection { fir: Some(fir.clone()), ..Protection::default() }.level()
}

/// The corner of a filter that is plainly a woofer's or a subwoofer's low-pass.
pub(super) fn low_pass_hz(fir: &Arc<Fir>) -> Option<f64> {
    let level = level(fir);
    let top_db = level.highest_db();
    let last_within_hz = |db: f64| Some(level.points().rfind(|p| p.1 >= top_db - db)?.0);
    let stops = last_within_hz(30.0)? < HIGHEST_STOP_HZ.min(0.35 * fir.rate_hz);
    last_within_hz(6.0).filter(|_| stops)
}

/// Takes out one band for each of `present` that matches it.
fn drop_twins(bands: &mut Vec<Band>, present: &[Band]) {
    let close = |a: f64, b: f64| (a / b - 1.0).abs() < SAME_BAND;
    for old in present {
        let is_twin = |band: &Band| {
            (old.kind == band.kind && (old.gain_db - band.gain_db).abs() < 0.01)
                && close(old.frequency_hz, band.frequency_hz)
                && (close(old.q, band.q) || !band.kind.has_q())
        };
        if let Some(twin) = bands.iter().position(is_twin) {
            bands.remove(twin);
        }
    }
}

fn add_fir(protection: &mut Protection, new: Arc<Fir>) -> Result<()> {
    // A stored filter's taps have been rounded to 32 bits.
    let is_same = |old: &Fir| {
        let rounded = |fir: &Fir| fir.taps.iter().map(|&tap| tap as f32).collect::<Vec<_>>();
        old.rate_hz == new.rate_hz && rounded(old) == rounded(&new)
    };
    match protection.fir.clone() {
        None => protection.fir = Some(new),
        Some(old) if is_same(&old) => {}
        Some(old) => {
            let (rate_hz, both) = (old.rate_hz.max(new.rate_hz), [old, new]);
            let Taps { samples: taps, origin } = Taps::in_series(&both, rate_hz)?;
            let leads = both.iter().map(|fir| fir.lead_frames as f64 * rate_hz / fir.rate_hz);
            let lead_frames = (origin + leads.sum::<f64>().round() as usize).min(taps.len() - 1);
            let minimum_phase = both.iter().all(|fir| fir.minimum_phase);
            protection.fir = Some(Arc::new(Fir { rate_hz, lead_frames, minimum_phase, taps }));
        }
    }
    Ok(())
}

/// The highest level of a correction's bands, or 0 dB.
fn boost_db(bands: &[Band]) -> f64 {
    let levels_db = band::levels_db(bands, &Range::AUDIBLE.log_grid(24.0), 96_000.0);
    levels_db.into_iter().fold(0.0, f64::max)
}

/// A second low-pass would be a second crossover, so it replaces the first, with the trim that
/// took out that one's gain.
fn drop_low_pass(protection: &mut Protection) {
    let is_low_pass =
        |fir: &mut Arc<Fir>| low_pass_hz(fir).is_some() && high_pass_hz(&[], Some(fir)).is_none();
    let boost_db = |own: &Protection| Protection { trim_db: 0.0, ..own.clone() }.remove_boost();
    let old_db = boost_db(protection);
    if protection.fir.take_if(is_low_pass).is_some() {
        protection.trim_db = (protection.trim_db + old_db - boost_db(protection)).min(0.0);
    }
}

/// Moves what belongs there from the feed's new correction to its crossover and to the
/// protection. Returns a sentence on what became protection, if anything did.
pub(super) fn sort(feed: &mut Feed, protection: &mut Protection) -> Result<Option<String>> {
    let (first, correction) = (protection.clone(), &mut feed.correction);
    let low_pass_hz = correction.fir.as_ref().and_then(low_pass_hz);
    if low_pass_hz.is_some() {
        drop_low_pass(protection);
    }
    let before = protection.clone();
    let (bands, crossover) = (&mut correction.eq.bands, &mut feed.alignment.crossover);
    drop_twins(bands, crossover);
    let high_passes: Vec<Band> = bands.iter().copied().filter(is_high_pass).collect();
    let bands_hz = high_pass_hz(&high_passes, None);
    let fir_hz = correction.fir.as_deref().and_then(|fir| high_pass_hz(&[], Some(fir)));
    drop_twins(bands, &protection.bands);
    if bands_hz.is_some() {
        protection.bands.extend(bands.extract_if(.., |band| is_high_pass(band)));
    }
    let room = MAX_CROSSOVER_BANDS.saturating_sub(crossover.len());
    crossover.extend(bands.extract_if(.., |band| is_pass(band)).take(room));
    if let Some(fir) = correction.fir.take_if(|_| fir_hz.or(low_pass_hz).is_some()) {
        add_fir(protection, fir)?;
    }
    let corner_hz = bands_hz.into_iter().chain(fir_hz).reduce(f64::max);
    let filter = match (corner_hz, low_pass_hz) {
        (None, None) => return Ok(None),
        (Some(hz), None) => format!("high-pass at {hz:.0} Hz"),
        (None, Some(hz)) => format!("low-pass at {hz:.0} Hz"),
        (Some(low_hz), Some(high_hz)) => format!("band-pass from {low_hz:.0} to {high_hz:.0} Hz"),
    };
    // The filters' own gain is no part of the trim that is there, which must not be used up by it.
    let mut unity = Protection { trim_db: 0.0, ..protection.clone() };
    let own_boost_db = unity.remove_boost();
    let old_boost_db = Protection { trim_db: 0.0, ..before.clone() }.remove_boost();
    let eq = &mut correction.eq;
    let level_db = eq.gain_db + own_boost_db + boost_db(&eq.bands);
    let trim_db = if corner_hz > Some(LOWEST_TRIMMED_HZ) { level_db.min(0.0) } else { 0.0 };
    let old_trim_db = (before.trim_db + old_boost_db).min(0.0);
    protection.trim_db = (trim_db.min(old_trim_db) - own_boost_db).min(before.trim_db);
    eq.gain_db += own_boost_db - trim_db;
    let trim = match trim_db < db_from_gain(0.99) {
        true => format!(", with its trim of {trim_db:.1} dB,"),
        false => String::new(),
    };
    let sentence = format!(
        "The {filter}{trim} is now protection: it stays through Bypass, measuring and tuning."
    );
    Ok((*protection != first).then_some(sentence))
}

/// Unlike crossovers that add up in one output stay in the matrix, which Bypass removes. So its
/// routes get bands at the same corners, and a tweeter gets protection two octaves below them.
pub(super) fn stand_in_for_matrix(profile: &mut Profile, channel: usize) -> Option<String> {
    let (output, mut routes, mut lowest_hz) = (profile.rig.outputs[channel].id, vec![], f64::MAX);
    for path in profile.setup().matrix.iter().filter(|path| path.output == output) {
        let high_pass_hz = high_pass_hz(&[], Some(&path.fir));
        let corners =
            [(BandKind::HighPass, high_pass_hz), (BandKind::LowPass, low_pass_hz(&path.fir))];
        let side = |(kind, hz): (_, Option<f64>)| Some(linkwitz_riley(kind, hz?, Slope::Db48));
        let bands: Vec<Band> = corners.into_iter().filter_map(side).flatten().collect();
        bands.first()?;
        let gain = gain_from_db(level(&path.fir).highest_db());
        routes.push(Route { bands, ..Route::new(path.input, output, gain) });
        lowest_hz = lowest_hz.min(high_pass_hz.unwrap_or(0.0));
    }
    let has_low_pass = |own: &Route| own.bands.iter().any(|band| band.kind == BandKind::LowPass);
    let is_tweeter = lowest_hz > LOWEST_TRIMMED_HZ;
    if routes.is_empty() || !(is_tweeter || routes.iter().all(has_low_pass)) {
        return None;
    }
    profile.setup_mut().routes.retain(|route| route.output != output);
    profile.setup_mut().routes.extend(routes);
    let mut sentence = "In Bypass, bands stand in for the FIR filters of its crossover.".to_owned();
    let own = &mut profile.rig.outputs[channel].protection;
    if is_tweeter && high_pass_hz(&own.bands, own.fir.as_deref()).is_none() {
        let corner_hz = lowest_hz / 4.0;
        own.bands.extend(linkwitz_riley(BandKind::HighPass, corner_hz, Slope::Db24));
        sentence += &format!(" A high-pass at {corner_hz:.0} Hz is added as protection.");
    }
    Some(sentence)
}
