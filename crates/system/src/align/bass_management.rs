//! Sends the mains' bass to the subwoofers, with the crossover, delay, polarity and level that
//! give the best sum over the seats.

use super::summation::{Bass, Listening, curve, present_crossover_hz};
use super::{Draft, ways};
use crate::junction::{Change, Junction, Meeting, product, sum};
use crate::mean;
use lineal_profile::graph::Filter;
use lineal_profile::settings::system::Slope;
use lineal_profile::settings::tune::TuneSettings;
use lineal_profile::wiring::{self, USUAL_CROSSOVER_HZ, linkwitz_riley};
use lineal_profile::{Role, Route};
use lineal_signal::units::db_from_gain;
use lineal_signal::{BandKind, Complex, Curve, Progress, Range, Result};
use lineal_tune::{Curves, Source};

const CROSSOVERS_HZ: [f64; 11] =
    [60.0, 70.0, 80.0, 90.0, 100.0, 110.0, 120.0, 140.0, 160.0, 200.0, 250.0];
/// Above it a subwoofer can be located, so only mains that need it cross higher.
const HIGHEST_USUAL_HZ: f64 = 120.0;
/// What an octave away from the usual crossover must win, in dB of tone error.
const DB_PER_OCTAVE: f64 = 0.15;
/// What the error ahead of tuning counts for, beside the error that tuning leaves.
const UNTUNED_SHARE: f64 = 0.05;
/// And the shortfall: two sources that partly cancel are the first to change as a listener moves.
const SHORTFALL_SHARE: f64 = 0.5;
/// Where the LFE and the mains' bass both play in full.
const LFE_BAND: Range = Range::new(35.0, 70.0);
const MOST_LFE_TRIM_DB: f64 = 12.0;

/// Gives the subwoofers their routes. Other routes are the user's, and stay.
pub(crate) fn route(draft: &mut Draft) {
    let profile = &mut draft.profile;
    let played: Vec<_> = profile.setup().feeds.keys().copied().collect();
    let usual = wiring::routes(&profile.rig, &played, profile.setup().settings.system.bass_routing);
    let outputs = profile.rig.outputs.iter().filter(|output| output.role == Role::Subwoofer);
    let subwoofers: Vec<_> = outputs.map(|output| output.id).collect();
    let setup = profile.setup_mut();
    let ends = |routes: &[Route]| -> Vec<_> {
        let own = routes.iter().filter(|route| subwoofers.contains(&route.output));
        own.map(|route| (route.input, route.output)).collect()
    };
    if ends(&setup.routes) != ends(&usual) {
        setup.routes.retain(|route| !subwoofers.contains(&route.output));
        setup.routes.extend(usual.into_iter().filter(|route| subwoofers.contains(&route.output)));
    }
    setup.matrix.retain(|path| !subwoofers.contains(&path.output));
}

/// The frequencies worth trying, rising. There is always one.
pub(crate) fn crossovers_hz(draft: &Draft) -> Result<Vec<f64>> {
    let (profile, evidence) = (&draft.profile, draft.evidence);
    let settings = &profile.setup().settings.system;
    if let Some(chosen_hz) = settings.crossover_hz {
        return Ok(vec![chosen_hz]);
    } else if settings.slope == Slope::Unchanged {
        return Ok(vec![present_crossover_hz(profile, evidence)]);
    }
    let (mut low_hz, mut high_hz) = (0.0, f64::MAX);
    for loudspeaker in evidence.loudspeakers(profile) {
        low_hz = f64::max(low_hz, ways::in_order(draft, &loudspeaker)?[0].1.low_hz);
    }
    for channel in evidence.with_role(&[Role::Subwoofer]) {
        high_hz = high_hz.min(evidence.survey(profile, channel)?.usable.high_hz);
    }
    let both_play = Range::new(low_hz, high_hz.min(HIGHEST_USUAL_HZ));
    let fitting: Vec<f64> =
        CROSSOVERS_HZ.into_iter().filter(|&hz| both_play.contains(hz)).collect();
    let wanted_hz = if low_hz < high_hz { low_hz } else { (low_hz * high_hz).sqrt() };
    let distance = |hz: &f64| (hz / wanted_hz).ln().abs();
    let nearest = CROSSOVERS_HZ.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    Ok(if fitting.is_empty() { nearest.into_iter().collect() } else { fitting })
}

/// Sets both sides of the crossover, or takes them away.
fn set_filters(draft: &mut Draft, crossover_hz: Option<f64>) -> Result<()> {
    let (evidence, slope) = (draft.evidence, draft.profile.setup().settings.system.slope);
    if slope == Slope::Unchanged {
        return Ok(());
    }
    let mut sides = Vec::new();
    for own in evidence.loudspeakers(&draft.profile) {
        let lowest =
            if let [only] = own.channels[..] { only } else { ways::in_order(draft, &own)?[0].0 };
        sides.push((lowest, BandKind::HighPass));
    }
    sides
        .extend(evidence.with_role(&[Role::Subwoofer]).into_iter().map(|n| (n, BandKind::LowPass)));
    for (channel, kind) in sides {
        let profile = &mut draft.profile;
        let needed_hz = crossover_hz.filter(|&hz| !ways::is_protected_at(profile, channel, hz));
        let filter = needed_hz.map_or(Vec::new(), |hz| linkwitz_riley(kind, hz, slope));
        profile.feed_mut(channel).alignment.crossover.retain(|band| band.kind != kind);
        // On the subwoofer's output, the low-pass would take the top off the LFE.
        let lfe = profile.rig.inputs.lfe().filter(|_| kind == BandKind::LowPass);
        let id = profile.rig.outputs[channel].id;
        for route in &mut profile.setup_mut().routes {
            if route.output == id && lfe.is_some_and(|lfe| route.input != lfe) {
                route.bands.clone_from(&filter);
            }
        }
        if lfe.is_none() {
            profile.feed_mut(channel).alignment.crossover.extend(filter);
        }
    }
    Ok(())
}

/// Each group of subwoofers is moved as one.
pub(crate) fn align(draft: &mut Draft, crossovers_hz: &[f64], progress: &Progress) -> Result<()> {
    let (evidence, groups) = (draft.evidence, Bass::all(&draft.profile, draft.evidence));
    set_filters(draft, None)?;
    let profile = &draft.profile;
    let settings = &profile.setup().settings;
    let span = Range::new(crossovers_hz[0], crossovers_hz[crossovers_hz.len() - 1]);
    let listening = Listening::new(profile, evidence, span, progress)?;
    let grid_hz = &listening.grid_hz[..];
    let judged = Range::new(0.5 * span.low_hz, 2.5 * span.high_hz);
    let mut unfiltered = Vec::new();
    for bass in &groups {
        let onset_ms = |channels: &[usize]| -> Result<f64> {
            let heard = |&channel: &usize| {
                evidence.heard(&listening.graph, bass.inputs[0].0, &[channel], 0)
            };
            Ok(mean(
                channels
                    .iter()
                    .map(|n| heard(n).map(|own| own.onset_ms()))
                    .collect::<Result<Vec<_>>>()?,
            ))
        };
        let likely_ms = onset_ms(&bass.inputs[0].1)? - onset_ms(&bass.subwoofers)?;
        unfiltered.push((bass.meetings(profile, &listening)?, likely_ms));
    }

    let mut trials = Vec::new();
    for (step, &crossover_hz) in crossovers_hz.iter().enumerate() {
        progress.set(step as f64 / crossovers_hz.len() as f64)?;
        let side = |kind, channel: usize| -> Vec<Complex> {
            let is_needed = !ways::is_protected_at(profile, channel, crossover_hz);
            let slope = if is_needed { settings.system.slope } else { Slope::Unchanged };
            let filter =
                Filter { bands: linkwitz_riley(kind, crossover_hz, slope), ..Filter::default() };
            grid_hz.iter().map(|&hz| filter.response(hz, evidence.rate_hz)).collect()
        };
        let (mut cost, mut changes) = (0.0, Vec::new());
        for (bass, (meetings, likely_ms)) in groups.iter().zip(&unfiltered) {
            let high = side(BandKind::HighPass, bass.inputs[0].1[0]);
            let low = side(BandKind::LowPass, bass.subwoofers[0]);
            let crossed = |own: &Meeting| Meeting {
                upper: product(&own.upper, &high),
                lower: product(&own.lower, &low),
                weight: own.weight,
            };
            let junction = Junction {
                grid_hz,
                crossover_hz,
                meetings: meetings.iter().map(crossed).collect(),
            };
            let gain_db = junction.matching_gain_db(&settings.tune.target.curve);
            let change = junction.best(Change { delay_ms: *likely_ms, gain_db, inverts: false });
            cost +=
                tone_error_db(&junction, change, bass.seat_count(evidence), judged, &settings.tune)
                    - SHORTFALL_SHARE * junction.shortfall_db(change)
                    + DB_PER_OCTAVE * (crossover_hz / USUAL_CROSSOVER_HZ).log2().abs();
            changes.push(change);
        }
        trials.push((cost, crossover_hz, changes));
    }
    trials.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (_, crossover_hz, changes) = trials.swap_remove(0);
    set_filters(draft, Some(crossover_hz))?;
    groups.iter().zip(changes).for_each(|(bass, change)| draft.change(&bass.subwoofers, change));
    Ok(())
}

/// What tuning each input's sum would leave at the seats, within its limits.
fn tone_error_db(
    junction: &Junction,
    change: Change,
    seats: usize,
    range: Range,
    settings: &TuneSettings,
) -> f64 {
    let (changed, grid_hz) = (change.response(junction.grid_hz), range.log_grid(12.0));
    let error = |own: &Meeting| {
        let level = curve(junction.grid_hz, &sum(&own.upper, &product(&own.lower, &changed)));
        let error = level.on_grid(&grid_hz).map(|hz, db| db - settings.target.curve.at(hz));
        let mean_db = error.mean_db(range);
        error.map(|_, db| db - mean_db)
    };
    mean(junction.meetings.chunks(seats).map(|input| {
        let errors: Vec<Curve> = input.iter().map(error).collect();
        let tuned = Curve::power_average(&errors, &grid_hz)
            .map(|_, db| db.clamp(-settings.max_boost_db, settings.max_cut_db));
        let left_db = |(error, own): (&Curve, &Meeting)| {
            let left_db = error.map(|hz, db| db - tuned.at(hz)).deviation_db(range);
            own.weight * (left_db + UNTUNED_SHARE * error.deviation_db(range))
        };
        errors.iter().zip(input).map(left_db).sum::<f64>()
            / input.iter().map(|own| own.weight).sum::<f64>()
    }))
}

/// Tuning moves the mains' bass against the LFE, whose correction is given the gain that keeps it
/// as far above them as its routes say.
pub(crate) fn level_lfe(draft: &mut Draft) -> Result<()> {
    let (profile, sources) = (&draft.profile, Source::all(&draft.profile));
    let Some(lfe) = profile.rig.inputs.lfe().map(Source::Input) else { return Ok(()) };
    if ![lfe, Source::Input(0), Source::Input(1)].iter().all(|own| sources.contains(own)) {
        return Ok(());
    }
    let level_db = |source: Source| {
        let Curves { average, correction, level_db, .. } = Curves::of(profile, source)?;
        Result::<f64>::Ok(level_db + average.mean_db(LFE_BAND) + correction.mean_db(LFE_BAND))
    };
    let front_db = 0.5 * (level_db(Source::Input(0))? + level_db(Source::Input(1))?);
    let routed_db = |source: Source| {
        let (input, rig) = (source.input(profile), &profile.rig);
        let is_subwoofer = |id| rig.outputs.iter().any(|o| o.id == id && o.role == Role::Subwoofer);
        let routes = profile.setup().routes.iter();
        let own = routes.filter(|route| Some(route.input) == input && is_subwoofer(route.output));
        db_from_gain(own.map(|route| route.gain.abs()).sum())
    };
    let wanted_db = front_db + routed_db(lfe) - routed_db(Source::Input(0));
    let gain_db = (wanted_db - level_db(lfe)?).clamp(-MOST_LFE_TRIM_DB, MOST_LFE_TRIM_DB);
    lfe.correction_mut(&mut draft.profile).eq.gain_db += gain_db;
    Ok(())
}
