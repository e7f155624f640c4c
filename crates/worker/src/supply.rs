//! Keeps the engine supplied: with a processor for the profile, and a take for the Measure switch.

use crate::connection::{SignalRequest, Sound, Standby};
use crate::pool::{contained, in_pool};
use crate::problem::{Problem, ProblemKind};
use crate::state::{Shared, State};
use lineal_profile::graph::{Compiler, Graph};
use lineal_profile::settings::measure::StimulusKind;
use lineal_realtime::{Builder, Entry, Format, Processor, Take, TakeOptions};
use lineal_signal::{Progress, Result};
use std::sync::Arc;

/// Sweeps of up to this many frames in all take some tens of milliseconds to make ready.
const QUICK_SWEEP_FRAMES: f64 = 5e6;
const USUAL_SWEEP_SECONDS: f64 = 6.0;

/// Nothing stands in for a profile that cannot be played: only silence is sure to be safe.
pub(crate) fn build(
    (compiler, builder): &mut (Compiler, Builder),
    playing: &Sound,
    format: Format,
) -> Result<(Box<Processor>, Option<Problem>)> {
    let silence = Graph::silent(format.rate_hz, format.channels);
    let built = contained(|| {
        let graph = match playing {
            Sound::Silence => silence.clone(),
            Sound::Profile(profile) => {
                let mut graph = compiler.graph(profile, format.rate_hz, format.channels)?;
                if profile.rig.outputs.is_empty() {
                    // No input reaches a new profile's further outputs, but a test signal must.
                    graph
                        .outputs
                        .iter_mut()
                        .skip(format.channels.inputs)
                        .for_each(|output| *output = Default::default());
                }
                graph
            }
            Sound::Audition(audition) => audition.graph().clone(),
        };
        let fault = graph.faults.first().cloned();
        Ok((builder.build(&graph)?, fault.map(|why| Problem::new(ProblemKind::Unplayable, why))))
    });
    built.or_else(|why| {
        Ok((Processor::new(&silence)?, Some(Problem::silencing(ProblemKind::Unplayable, why))))
    })
}

/// What should play, if the engine's processor was built from something else.
pub(crate) fn stale_processor(state: &State) -> Option<(Sound, Format)> {
    let connection = state.connection.as_ref()?;
    let format = connection.remote.format();
    Some((state.playing(format), format)).filter(|(wanted, _)| !wanted.is(&connection.supplied))
}

/// Builds with the state unlocked. During a drag the profile moves on meanwhile, but each step is
/// still better heard than none.
pub(crate) fn supply_processor(shared: &Shared) {
    // One build at a time, so that an older profile never follows a newer one.
    let mut building = shared.building.lock();
    let Some((playing, format)) = stale_processor(&shared.lock()) else { return };
    let built = build(&mut building, &playing, format);
    let mut state = shared.lock();
    if stale_processor(&state).is_none_or(|(_, wanted)| wanted != format) {
        return;
    }
    let Some(connection) = state.connection.as_mut() else { return };
    connection.supplied = playing;
    if let Ok((processor, problem)) = built {
        connection.remote.swap_to(processor);
        connection.unplayable = problem;
    }
}

/// What is to be planned, if the Measure switch lacks its take.
pub(crate) fn missing_standby(state: &State) -> Option<SignalRequest> {
    let connection = state.connection.as_ref()?;
    let is_missing = connection.planned.is_none() && connection.standby.is_none();
    is_missing.then(|| state.wanted_standby())?
}

/// Makes a short sweep on this thread: a host that runs faster than real time would switch Measure
/// on before the planner had finished.
pub(crate) fn supply_quick_standby(shared: &Shared) {
    let Some(request) = missing_standby(&shared.lock()) else { return };
    let settings = &request.settings;
    let seconds = settings.seconds.unwrap_or(USUAL_SWEEP_SECONDS) * settings.channels.len() as f64;
    if settings.stimulus == StimulusKind::Sweep
        && seconds * request.format.rate_hz <= QUICK_SWEEP_FRAMES
    {
        supply_standby(shared, request, &Progress::default());
    }
}

pub(crate) fn supply_standby(shared: &Shared, request: SignalRequest, progress: &Progress) {
    let options = TakeOptions { entry: Entry::Protection, microphones: request.microphones };
    let prepared = in_pool(shared.options.shares_machine, || {
        let plan = shared.plan(&request, progress)?;
        Ok((Take::with(plan.cues(), plan.frames(), request.format, options)?, plan))
    });
    let mut state = shared.lock();
    if progress.is_cancelled() || missing_standby(&state).as_ref() != Some(&request) {
        return;
    }
    let Some(connection) = state.connection.as_mut() else { return };
    // A set-up of headphones alone has nothing to measure, and that is no fault.
    let is_fault = request.check().is_ok();
    connection.planned = Some(request.clone());
    match prepared {
        Ok((take, plan)) => {
            connection.remote.stand_by(Some(take.clone()));
            let engine_alive = Arc::downgrade(&connection.alive);
            connection.standby = Some(Standby { plan, take, request, engine_alive });
        }
        Err(why) => {
            connection.remote.refuse_standby();
            connection.cannot_measure =
                is_fault.then(|| Problem::new(ProblemKind::CannotMeasure, why));
        }
    }
}
