//! Turns format 1 into a rig, measurements and one set-up that play the same.

use super::{Opened, format1};
use crate::settings::system::Slope;
use crate::wiring::linkwitz_riley;
use crate::{
    Correction, Eq, Fir, FirPath, MAX_CHANNELS, Profile, Role, Route, Verified, high_pass_hz,
};
use lineal_signal::{BandKind, Error, Result, peak, peak_index};
use std::sync::Arc;

/// Headroom differs a little from rate to rate.
const RATE_MARGIN_DB: f64 = 0.5;

pub(super) fn from_format1(stored: format1::Profile) -> Result<Opened> {
    let format1::Profile { name, notes, settings, calibration, loudspeakers, fir } = stored;
    let count = loudspeakers.len();
    Error::check_within("The number of loudspeakers", count as f64, 0.0, MAX_CHANNELS as f64, "")?;
    let mut profile = Profile { name, notes, ..Profile::with_loudspeakers(count) };
    profile.measurements.calibration = calibration;
    take_settings(&mut profile, settings);
    let mut paths = vec![Vec::new(); count];
    for format1::FirPath { input, output, rate_hz, lead_frames, minimum_phase, taps } in fir {
        if input >= count || output >= count {
            return Err(Error::invalid("An FIR filter is on a channel with no loudspeaker."));
        }
        if paths[output].iter().any(|&(earlier, _)| earlier == input) {
            return Err(Error::invalid("Two FIR filters join the same input and output."));
        }
        let fir = Fir { rate_hz, lead_frames, minimum_phase, taps };
        fir.validate()?;
        paths[output].push((input, Arc::new(fir)));
    }
    let mixes = paths.iter().enumerate().any(|(output, own)| own.iter().any(|p| p.0 != output));
    let mut warnings = Vec::new();
    for (channel, (loudspeaker, paths)) in loudspeakers.into_iter().zip(paths).enumerate() {
        take_loudspeaker(&mut profile, channel, loudspeaker, mixes);
        warnings.extend(take_paths(&mut profile, channel, paths));
    }
    profile.validate()?;
    for channel in 0..count {
        let boost_db = profile.rig.outputs[channel].protection.remove_boost();
        profile.feed_mut(channel).alignment.gain_db += boost_db;
    }
    keep_headroom(&mut profile)?;
    Ok(Opened { profile, warnings })
}

fn take_settings(profile: &mut Profile, stored: format1::Settings) {
    let format1::Settings { measure, tune, reshape, model, live } = stored;
    (profile.measurements.settings, profile.measurements.model_settings) = (measure, model);
    for (channel, output) in profile.rig.outputs.iter_mut().enumerate() {
        if live.subwoofers.contains(&channel) {
            output.role = Role::Subwoofer;
        } else if live.delayed.contains(&channel) {
            output.role = Role::Delay;
        }
    }
    let settings = &mut profile.setup_mut().settings;
    (settings.tune, settings.reshape) = (tune, reshape);
    settings.live.channels = live.channels;
    settings.live.min_coherence = live.min_coherence;
    settings.live.max_change_db_per_second = live.max_change_db_per_second;
    settings.system.crossover_hz = live.crossover_hz;
    settings.system.slope = live.slope;
    settings.system.precedence_ms = live.precedence_ms;
}

/// Crossovers, high-pass bands and a lowering trim become protection.
fn take_loudspeaker(profile: &mut Profile, channel: usize, own: format1::Loudspeaker, mixes: bool) {
    let format1::Loudspeaker { mut eq, mut alignment, tuned_range, reshaping, .. } = own;
    let output = &mut profile.rig.outputs[channel];
    (output.name, output.model) = (own.name, own.model);
    output.protection.bands = std::mem::take(&mut alignment.crossover);
    output.protection.trim_db = alignment.gain_db.min(0.0);
    alignment.gain_db -= output.protection.trim_db;
    if !mixes {
        let passes = [BandKind::HighPass, BandKind::FirstOrderHighPass];
        output.protection.bands.extend(eq.bands.extract_if(.., |band| passes.contains(&band.kind)));
    } else if !eq.bands.is_empty() {
        let eq = Eq { bands: std::mem::take(&mut eq.bands), gain_db: 0.0, rate_hz: eq.rate_hz };
        profile.setup_mut().inputs.insert(channel, Correction { eq, ..Correction::default() });
    }
    if !own.positions.is_empty() {
        *profile.seats_mut(channel) = own.positions;
    }
    let verified = own.verified.map(|measurement| Verified { measurement, made_from: None });
    profile.setup_mut().verified.extend(verified.map(|verified| (channel, verified)));
    let feed = profile.feed_mut(channel);
    feed.correction = Correction { eq, fir: None, tuned_range, reshaping };
    feed.alignment = alignment;
}

/// The factor that makes `shape` into `other`, if there is one.
fn factor(shape: &Fir, other: &Fir) -> Option<f64> {
    let form = |fir: &Fir| (fir.rate_hz, fir.lead_frames, fir.minimum_phase, fir.taps.len());
    let at = peak_index(&shape.taps);
    let factor = (form(shape) == form(other)).then(|| other.taps[at] / shape.taps[at])?;
    let rounding = 1e-6 * peak(&other.taps);
    let fits = shape.taps.iter().zip(&other.taps).all(|(a, b)| (a * factor - b).abs() <= rounding);
    fits.then_some(factor)
}

/// Filters that differ only in gain are routes into one filter; any others stay a matrix.
fn take_paths(
    profile: &mut Profile,
    channel: usize,
    paths: Vec<(usize, Arc<Fir>)>,
) -> Option<String> {
    let (_, shape) = paths.first()?.clone();
    let output = profile.rig.outputs[channel].id;
    let routes: Option<Vec<Route>> = if paths.iter().all(|(_, fir)| fir.taps.len() == 1) {
        Some(paths.iter().map(|(input, fir)| Route::new(*input, output, fir.taps[0])).collect())
    } else {
        let route = |(input, fir): &(usize, Arc<Fir>)| {
            Some(Route::new(
                *input,
                output,
                if paths.len() == 1 { 1.0 } else { factor(&shape, fir)? },
            ))
        };
        paths.iter().map(route).collect()
    };
    let Some(routes) = routes else { return take_matrix(profile, channel, paths) };
    profile.setup_mut().routes.retain(|route| route.output != output);
    profile.setup_mut().routes.extend(routes);
    if high_pass_hz(&[], Some(&shape)).is_some() {
        profile.rig.outputs[channel].protection.fir = Some(shape);
    } else if shape.taps.len() > 1 {
        profile.feed_mut(channel).correction.fir = Some(shape);
    }
    None
}

/// Unlike high-passes into one output cannot be moved behind their sum. That output gets a high-pass
/// well below them for test signals, and no route, so that it is silent in Bypass.
fn take_matrix(
    profile: &mut Profile,
    channel: usize,
    paths: Vec<(usize, Arc<Fir>)>,
) -> Option<String> {
    let corners_hz: Option<Vec<f64>> =
        paths.iter().map(|(_, fir)| high_pass_hz(&[], Some(fir))).collect();
    let output = profile.rig.outputs[channel].id;
    let setup = profile.setup_mut();
    setup.matrix.extend(paths.into_iter().map(|(input, fir)| FirPath { input, output, fir }));
    let corner_hz = corners_hz?.into_iter().fold(f64::INFINITY, f64::min) / 4.0;
    setup.routes.retain(|route| route.output != output);
    let own = &mut profile.rig.outputs[channel];
    own.protection.bands.extend(linkwitz_riley(BandKind::HighPass, corner_hz, Slope::Db24));
    Some(format!(
        "{} is fed only through high-passes, so it is now protected by one at {corner_hz:.0} Hz, \
         and silent in Bypass.",
        own.name
    ))
}

/// Format 1 worked out its headroom behind the crossover and the trim.
fn keep_headroom(profile: &mut Profile) -> Result<()> {
    if !profile.rig.outputs.iter().any(|output| output.protection.is_set()) {
        return Ok(());
    }
    let feeds = profile.setup().feeds.values().filter_map(|feed| feed.correction.fir.as_ref());
    let rate_hz = feeds.map(|fir| fir.rate_hz).next().unwrap_or(48_000.0);
    let [ahead_db, behind_db] = profile.graph(rate_hz, profile.channels())?.highest_gains_db();
    let boost_db = ahead_db - behind_db.max(0.0);
    if boost_db > 1e-6 {
        profile.setup_mut().boost_into_protection_db = boost_db + RATE_MARGIN_DB;
    }
    Ok(())
}
