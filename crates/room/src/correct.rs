//! Writes a whole profile's reshaping filters, inverses or crosstalk canceller.

use crate::design::{Chosen, Design};
use crate::level::Level;
use crate::paths::{Paths, Voice};
use crate::request::{Aim, Request};
use lineal_profile::settings::reshape::{Layout, ReshapeSettings};
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Correction, Fir, FirPath, Patch, Profile, Role, Route};
use lineal_signal::{Band, Progress, Range, Result};
use lineal_tune::{Source, Survey, clear_for_tuning};
use rayon::prelude::*;
use std::sync::Arc;

/// More at once would multiply the memory, and each may already take two threads.
const VOICES_AT_ONCE: usize = 2;
/// Shares of the tone correction that a crosstalk canceller tries in turn, as it has no plainer
/// filter to fall back on.
const CANCELLER_STRENGTHS: [f64; 4] = [1.0, 0.7, 0.35, 0.0];

struct Finished {
    source: Source,
    players: Vec<Source>,
    range: Range,
    design: Design,
}

/// Designs the least-squares inverse if the profile's FIR mode asks for it, and else reshapes.
/// FIR filters then hold the whole correction.
pub fn correct(profile: &Profile, layout: Layout, progress: &Progress) -> Result<Patch> {
    profile.validate()?;
    let (sources, mut corrected) = (Source::all(profile), profile.clone());
    let is_sum = |source: &Source| matches!(source, Source::Input(_));
    let sums = sources.iter().copied().filter(is_sum).count();
    // Fills are heard through the corrections of the sums, so those are made first.
    let stages = [0..sums, sums..if layout == Layout::Crosstalk { 2 } else { sources.len() }];
    let mut bare = profile.clone();
    clear_for_tuning(&mut bare, &sources);
    let mut missed = None;
    for stage in stages.into_iter().filter(|stage| !stage.is_empty() || sources.is_empty()) {
        let paths =
            Paths::new(if stage.start == 0 { &bare } else { &corrected }, layout, progress)?;
        let strengths = if layout == Layout::Crosstalk { &CANCELLER_STRENGTHS[..] } else { &[1.0] };
        let mut finished = Vec::new();
        for &strength in strengths {
            finished.clear();
            for indices in Vec::from_iter(stage.clone()).chunks(VOICES_AT_ONCE) {
                let share = |index: usize| index as f64 / paths.voice_count() as f64;
                let part = progress.part(share(indices[0]), share(indices[0] + indices.len()));
                let finish =
                    |&index: &usize| finish(paths.voice(index)?, &bare, layout, strength, &part);
                for attempt in indices.par_iter().map(finish).collect::<Vec<_>>() {
                    match attempt? {
                        Ok(done) => finished.push(done),
                        Err(why) => missed = missed.or(Some(why)),
                    }
                }
            }
            if finished.iter().all(|done| done.design.is_harmless()) {
                break;
            }
        }
        // One range serves all, so it may well miss a subwoofer. That one is left out.
        let is_all_missed = finished.is_empty() && corrected.setup() == profile.setup();
        if let Some(why) = missed.take_if(|_| layout == Layout::Crosstalk || is_all_missed) {
            return Err(why);
        }
        write(&mut corrected, finished, layout, paths.rate_hz)?;
    }
    if layout == Layout::Separate {
        lineal_tune::match_levels(&mut corrected)?;
    }
    corrected.validate()?;
    progress.set(1.0)?;
    let made_from = Some(profile.tuning_fingerprint());
    Ok(Patch { made_from, ..Patch::between(profile.setup(), corrected.setup()) })
}

/// The inner error is that the loudspeaker has nothing to correct in the range.
fn finish(
    voice: Voice,
    profile: &Profile,
    layout: Layout,
    strength: f64,
    progress: &Progress,
) -> Result<Result<Finished>> {
    let (Voice { source, players, positions, seat }, settings) = (voice, &profile.setup().settings);
    let survey = match source {
        Source::Input(_) => source.survey(profile),
        Source::Output(_) => Survey::new(&positions),
    };
    let level = match survey.and_then(|survey| Level::new(&survey, &settings.tune)) {
        Ok(level) => level,
        Err(error) => return Ok(Err(error)),
    };
    let (aim, stage) = match (settings.tune.fir, layout) {
        (FirMode::Inverse, _) => (Aim::Invert, "Inverting the room"),
        (_, Layout::Crosstalk) => (Aim::Reshape, "Cancelling crosstalk"),
        _ => (Aim::Reshape, "Reshaping the reverberation"),
    };
    progress.announce(stage);
    let settings = &ReshapeSettings { layout, ..settings.reshape.clone() };
    let request = Request { settings, aim, level };
    let design = Design::new(&seat, &request, strength, progress)?;
    Ok(Ok(Finished { source, players, range: request.level.range, design }))
}

fn write(
    profile: &mut Profile,
    finished: Vec<Finished>,
    layout: Layout,
    rate_hz: f64,
) -> Result<()> {
    let players: Vec<Source> = finished.iter().flat_map(|done| done.players.clone()).collect();
    clear_for_tuning(profile, &players);
    let graph = profile.graph(rate_hz, profile.channels())?;
    // Loudspeakers that hold an image are all reshaped or none is, or their phase would differ.
    let holds_image = |done: &Finished| {
        let is_main =
            |&channel: &usize| matches!(profile.rig.outputs[channel].role, Role::Main | Role::Way);
        done.source.outputs(profile).iter().any(is_main)
    };
    let in_image: Vec<bool> = finished.iter().map(holds_image).collect();
    let is_image_harmless =
        finished.iter().zip(&in_image).all(|(done, &is_in)| !is_in || done.design.is_harmless());
    for (Finished { source, players, range, design }, is_in_image) in
        finished.into_iter().zip(in_image)
    {
        let Chosen { filters, outcome } = design.choose(is_image_harmless || !is_in_image, rate_hz);
        let own = source.correction_mut(profile);
        *own = Correction { tuned_range: Some(range), reshaping: Some(outcome), ..own.clone() };
        for (mut fir, player) in filters.into_iter().zip(players) {
            let locked = match player {
                Source::Input(input) => &graph.inputs[input].bands,
                Source::Output(channel) => &graph.outputs[channel].correction.bands,
            };
            make_up_for(locked, &mut fir.taps, rate_hz);
            let fir = Arc::new(fir);
            match (player, source.input(profile)) {
                (Source::Output(channel), Some(input)) if layout != Layout::Separate => {
                    let output = profile.rig.outputs[channel].id;
                    profile.setup_mut().matrix.push(FirPath { input, output, fir });
                }
                _ => player.correction_mut(profile).fir = Some(fir),
            }
        }
    }
    // An output that the matrix leads to no longer plays its routes by itself.
    let setup = profile.setup_mut();
    let mut unheard = setup.routes.clone();
    unheard.retain(|route| {
        (layout != Layout::Crosstalk || route.input < 2)
            && setup.matrix.iter().all(|path| path.input != route.input)
            && setup.matrix.iter().any(|path| path.output == route.output)
    });
    for Route { input, output, gain, .. } in
        unheard.into_iter().filter(|_| layout != Layout::Separate)
    {
        let fir = Arc::new(Fir { rate_hz, lead_frames: 0, minimum_phase: false, taps: vec![gain] });
        setup.matrix.push(FirPath { input, output, fir });
    }
    Ok(())
}

/// Locked peaks and shelves count towards the correction. A high-pass and its like come on top.
fn make_up_for(locked: &[Band], taps: &mut [f64], rate_hz: f64) {
    for band in locked.iter().filter(|band| band.kind.has_gain()) {
        Band { gain_db: -band.gain_db, ..*band }.section(rate_hz).filter(taps);
    }
}
