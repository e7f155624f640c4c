//! Puts an output's imported filters in their places. A high-pass becomes protection, and none
//! that is there already is lost or doubled.

use super::fir::Taps;
use lineal_profile::{Feed, Fir, MAX_CROSSOVER_BANDS, Protection, high_pass_hz};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, BandKind, Range, Result, band};
use std::sync::Arc;

/// Bands this close, as a share of their frequency and Q, are one band printed twice.
const SAME_BAND: f64 = 2e-3;
/// Behind a high-pass above this is a midrange or a tweeter, whose trim protects it too.
const LOWEST_TRIMMED_HZ: f64 = 200.0;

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

/// Moves what belongs there from the feed's new correction to its crossover and to the
/// protection. Returns a sentence on what became protection, if anything did.
pub(super) fn sort(feed: &mut Feed, protection: &mut Protection) -> Result<Option<String>> {
    let (before, correction) = (protection.clone(), &mut feed.correction);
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
    if let Some(fir) = correction.fir.take_if(|_| fir_hz.is_some()) {
        add_fir(protection, fir)?;
    }
    let Some(corner_hz) = bands_hz.into_iter().chain(fir_hz).reduce(f64::max) else {
        return Ok(None);
    };
    // The filters' own gain is no part of the trim that is there, which must not be used up by it.
    let mut unity = Protection { trim_db: 0.0, ..protection.clone() };
    let own_boost_db = unity.remove_boost();
    let old_boost_db = Protection { trim_db: 0.0, ..before.clone() }.remove_boost();
    let eq = &mut correction.eq;
    let level_db = eq.gain_db + own_boost_db + boost_db(&eq.bands);
    let trim_db = if corner_hz > LOWEST_TRIMMED_HZ { level_db.min(0.0) } else { 0.0 };
    let old_trim_db = (before.trim_db + old_boost_db).min(0.0);
    protection.trim_db = (trim_db.min(old_trim_db) - own_boost_db).min(before.trim_db);
    eq.gain_db += own_boost_db - trim_db;
    let trim = match trim_db < db_from_gain(0.99) {
        true => format!(", with its trim of {trim_db:.1} dB,"),
        false => String::new(),
    };
    let sentence = format!(
        "The high-pass at {corner_hz:.0} Hz{trim} is now protection: it stays through Bypass, \
         measuring, tuning and later imports."
    );
    Ok((*protection != before).then_some(sentence))
}
