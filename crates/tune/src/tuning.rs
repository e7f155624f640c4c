//! Tunes a whole profile: each source's bands and FIR filter, then their levels.

use crate::fit::refine_bands;
use crate::survey::POINTS_PER_OCTAVE;
use crate::{BandFit, BandRequest, Ceiling, Goal, Scope, Source, Survey};
use crate::{correction, fir, fit_bands, five_band, mean};
use lineal_profile::settings::tune::{FirMode, Placement, TuneSettings};
use lineal_profile::{Correction, Eq, FirPath, Patch, Profile};
use lineal_signal::{Band, Error, ErrorKind, Progress, Range, Result};
use std::sync::Arc;

/// Outside the range the bands need only stay near the goal.
const WEIGHT_OUTSIDE: f64 = 0.05;
/// A room is not known precisely enough to be worth bands that cancel each other by more.
const MAX_OPPOSITION_DB: f64 = 2.0;
const MAX_OPPOSITION_BESIDE_FIR_DB: f64 = 1.2;
/// Five broad bands have to overlap.
const FIVE_BAND_OPPOSITION_DB: f64 = 3.5;
/// A band must take this much off the squared error: as 1 dB over a sixth of an octave does.
const LEAST_BENEFIT_DB2_OCTAVES: f64 = 0.15;
/// An FIR filter takes the detail, and leaves the bands only what is worth editing: 2.5 dB, as wide.
const LEAST_BENEFIT_BESIDE_FIR_DB2_OCTAVES: f64 = 1.0;
/// A shorter filter cannot shape the bass.
const LONG_FIR_MS: f64 = 100.0;
/// Held exactly to the typical gain in the roll-offs, bands would be spent on undoing each other's
/// skirts.
const ROLL_OFF_SLACK_DB: f64 = 0.7;
/// Where level places a sound between loudspeakers.
const MIDRANGE: Range = Range::new(300.0, 4000.0);
/// A loudspeaker that plays less of the midrange than this, as a subwoofer does, holds no image.
const IMAGE_OCTAVES: f64 = 2.5;

/// Fits a correction to each of [`Source::all`].
pub fn tune(profile: &Profile, progress: &Progress) -> Result<Patch> {
    profile.validate()?;
    let settings = &profile.setup().settings.tune;
    if matches!(settings.fir, FirMode::Inverse | FirMode::Reshape) {
        return Err(Error::invalid("Automatic EQ designs only minimum- and linear-phase filters."));
    }
    let mut surveys = surveys(profile, progress)?;
    // One range serves all, so it may well miss a subwoofer. That one is left as it is.
    let in_range = |survey: &Survey| Scope::new(survey, settings).is_ok();
    if surveys.iter().any(|(_, survey)| in_range(survey)) {
        surveys.retain(|(_, survey)| in_range(survey));
    }
    let (mut tuned, count) = (profile.clone(), surveys.len());
    clear_for_tuning(&mut tuned, &Vec::from_iter(surveys.iter().map(|(source, _)| *source)));
    for (step, (source, survey)) in surveys.iter_mut().enumerate() {
        progress.announce(format!("Tuning {}", source.name(profile)));
        // An output is heard through the corrections of its inputs, which may just have changed.
        if matches!(source, Source::Output(_)) && tuned.setup().inputs != profile.setup().inputs {
            *survey = source.survey(&tuned)?;
        }
        let own = source.correction_mut(&mut tuned);
        *own = correct(&own.eq, survey, settings, &progress.step(step, count))?;
    }
    set_levels(&mut tuned, &surveys);
    tuned.validate()?;
    progress.set(1.0)?;
    let made_from = Some(profile.tuning_fingerprint());
    Ok(Patch { made_from, ..Patch::between(profile.setup(), tuned.setup()) })
}

/// Takes away what a new tuning of these sources replaces: their corrections and those of their
/// inputs, but for locked bands, and the FIR matrix where it touches them.
pub fn clear_for_tuning(profile: &mut Profile, sources: &[Source]) {
    let inputs: Vec<usize> = sources.iter().flat_map(|source| source.inputs(profile)).collect();
    let outputs: Vec<usize> = sources.iter().flat_map(|source| source.outputs(profile)).collect();
    let all = Source::all(profile);
    let ahead = inputs.iter().map(|&input| Source::Input(input)).filter(|own| !all.contains(own));
    for source in ahead.chain(sources.iter().copied()) {
        let own = source.correction_mut(profile);
        let mut eq = Eq { gain_db: 0.0, ..own.eq.clone() };
        eq.bands.retain(|band| band.locked);
        eq.rate_hz = eq.rate_hz.filter(|_| !eq.bands.is_empty());
        *own = Correction { eq, ..Correction::default() };
    }
    let ids: Vec<_> = outputs.iter().map(|&channel| profile.rig.outputs[channel].id).collect();
    let setup = profile.setup_mut();
    setup.inputs.retain(|_, own| *own != Correction::default());
    let touches = |path: &&FirPath| inputs.contains(&path.input) || ids.contains(&path.output);
    let mut cleared: Vec<_> = setup.matrix.iter().filter(touches).map(|path| path.output).collect();
    // With no route to fall back on, an output's filters are its crossover, and stay.
    cleared.retain(|&id| setup.routes.iter().any(|route| route.output == id));
    setup.matrix.retain(|path| !cleared.contains(&path.output));
}

/// Of every source, of which there must be one.
fn surveys(profile: &Profile, progress: &Progress) -> Result<Vec<(Source, Survey)>> {
    let sources = Source::all(profile);
    if sources.is_empty() {
        return Err(Error::new(
            ErrorKind::NotMeasured,
            "The profile holds no measurement to tune to.",
        )
        .remedy("Measure a loudspeaker first."));
    }
    let survey =
        |source: Source| progress.check().and_then(|()| Ok((source, source.survey(profile)?)));
    sources.into_iter().map(survey).collect()
}

/// `kept` holds the locked bands.
fn correct(
    kept: &Eq,
    survey: &Survey,
    settings: &TuneSettings,
    progress: &Progress,
) -> Result<Correction> {
    let goal = Goal::new(survey, settings)?;
    // A locked band keeps its shape only at the rate that it was set at.
    let (locked, rate_hz) = (kept.bands.clone(), kept.rate_hz.unwrap_or(survey.rate_hz));
    let bands = match settings.fir {
        // Bands would bend the phase.
        FirMode::Linear => locked,
        _ => bands_for(&goal, survey, locked, settings, rate_hz, &progress.part(0.0, 0.9))?.bands,
    };
    let fir = match settings.fir {
        FirMode::Off => None,
        _ => Some(Arc::new(fir::remainder(&goal, &bands, settings, rate_hz, progress)?)),
    };
    let eq = Eq { bands, gain_db: 0.0, rate_hz: Some(rate_hz) };
    Ok(Correction { eq, fir, tuned_range: Some(goal.range), reshaping: None })
}

fn bands_for(
    goal: &Goal,
    survey: &Survey,
    mut start: Vec<Band>,
    settings: &TuneSettings,
    rate_hz: f64,
    progress: &Progress,
) -> Result<BandFit> {
    let weight = |&hz: &f64| if goal.range.contains(hz) { 1.0 } else { WEIGHT_OUTSIDE };
    let weights: Vec<f64> = goal.correction.frequencies_hz().iter().map(weight).collect();
    let weighted_octaves = weights.iter().sum::<f64>() / POINTS_PER_OCTAVE;
    let has_long_fir = settings.fir != FirMode::Off && settings.fir_length_ms >= LONG_FIR_MS;
    let least_benefit =
        if has_long_fir { LEAST_BENEFIT_BESIDE_FIR_DB2_OCTAVES } else { LEAST_BENEFIT_DB2_OCTAVES };
    let most_db = goal.ceiling.boost.highest_db();
    let left_db = |hz| (settings.max_boost_db - survey.spent_boost.at(hz)).max(0.0).min(most_db);
    let boost = goal.ceiling.boost.map(|hz, db| (db + ROLL_OFF_SLACK_DB).min(left_db(hz).max(db)));
    let fit = match settings.placement {
        Placement::Search => fit_bands,
        Placement::FiveBand => {
            start.extend(five_band::starting_bands(&goal.correction, goal.range, rate_hz));
            refine_bands
        }
    };
    let request = BandRequest {
        weights: &weights,
        // The five-band procedure has removed the mean, and works from 0 dB.
        free_level: settings.placement == Placement::Search,
        ceiling: Some(Ceiling { boost, ..goal.ceiling.clone() }),
        max_opposition_db: match settings.placement {
            Placement::Search if has_long_fir => MAX_OPPOSITION_BESIDE_FIR_DB,
            Placement::Search => MAX_OPPOSITION_DB,
            Placement::FiveBand => FIVE_BAND_OPPOSITION_DB,
        },
        frequencies: Some(goal.range),
        least_benefit_db2: least_benefit / weighted_octaves,
        start: &start,
        ..BandRequest::new(&goal.correction, rate_hz, settings.bands)
    };
    fit(&request, progress)
}

/// Sets the tuned loudspeakers' gains as `tune` does, after their bands or FIR filters have changed.
pub fn match_levels(profile: &mut Profile) -> Result<()> {
    let surveys = surveys(profile, &Progress::default())?;
    set_levels(profile, &surveys);
    Ok(())
}

/// Gives each correction a mean gain of 0 dB over all that is played. Loudspeakers that hold an
/// image then share one midrange gain, or a bass cut on one side alone would pull the image to that side.
fn set_levels(profile: &mut Profile, surveys: &[(Source, Survey)]) {
    let mut midrange_gains_db = Vec::new();
    for (source, survey) in surveys {
        let own = source.correction(profile);
        if own.tuned_range.is_none() {
            continue;
        }
        let response = correction::tuned_response(&own, survey.grid_hz(), survey.rate_hz);
        let gain_db = -response.mean_db(survey.usable);
        source.correction_mut(profile).eq.gain_db = gain_db;
        let midrange = survey.usable.overlap(MIDRANGE).filter(|own| own.octaves() >= IMAGE_OCTAVES);
        midrange_gains_db.extend(midrange.map(|own| (*source, gain_db + response.mean_db(own))));
    }
    let common_db = mean(midrange_gains_db.iter().map(|&(_, db)| db));
    for (source, own_db) in midrange_gains_db {
        source.correction_mut(profile).eq.gain_db += common_db - own_db;
    }
}
