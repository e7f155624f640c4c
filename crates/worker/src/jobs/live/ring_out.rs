//! Measures the loop from the PA to the stage microphones, and fits cuts against feedback.

use super::LiveStatus;
use crate::connection::{SignalRequest, cover};
use crate::context::JobContext;
use crate::jobs::measure::{PLAYING_SHARE, covered, until_enough};
use crate::locked::Locked;
use crate::playing::TestSignal;
use crate::state::Shared;
use lineal_live::{Loop, RING_OUT_LIMITS, RungOut, ring_out};
use lineal_profile::Profile;
use lineal_profile::settings::measure::StimulusKind;
use lineal_profile::settings::tune::BandLimits;
use lineal_realtime::Entry;
use lineal_signal::{Cue, Error, Progress, Result};
use std::sync::Arc;

/// All loudspeakers play at once, and somebody may be standing at the microphone.
const LOUDEST_DBFS: f64 = -24.0;

/// The sweep takes the programme's place, so the loop is open while it plays and cannot howl.
pub(super) fn measure(
    job: &JobContext,
    status: &Locked<LiveStatus>,
    cuts: usize,
) -> Result<Arc<RungOut>> {
    BandLimits { count: cuts, ..RING_OUT_LIMITS }.validate()?;
    let (format, progress, microphones) = (job.format()?, job.progress(), job.microphones());
    let played = covered(&job.profile(), format);
    played.check_loudspeakers()?;
    let mut request = SignalRequest::for_outputs(&played, format, microphones);
    request.check()?;
    let settings = &mut request.settings;
    (settings.stimulus, settings.channels, settings.together) =
        (StimulusKind::Sweep, vec![0], false);
    settings.level_dbfs = settings.level_dbfs.min(LOUDEST_DBFS);
    let plan = job.shared.plan(&request, progress)?;
    let inputs = played.rig.inputs.full_range().filter(|&input| input < format.channels.inputs);
    let on_input = |channel| plan.cues().into_iter().map(move |cue| Cue { channel, ..cue });
    let signal = TestSignal::new(inputs.flat_map(on_input).collect(), plan.frames());
    let signal = TestSignal { entry: Entry::Inputs, microphones, ..signal };
    let playing = progress.part(0.0, PLAYING_SHARE);
    let recordings = job.play_signal(&signal, &playing, until_enough(&plan, format))?;
    if fit_reads(&covered(&job.profile(), format)) != fit_reads(&played) {
        return Err(
            Error::invalid("The sound was changed during the test.").remedy("Measure again.")
        );
    }
    let mut loops = Vec::new();
    for (microphone, recording) in recordings.iter().enumerate() {
        let about = |why: Error| why.about(format_args!("Microphone {}", microphone + 1));
        let progress = progress.part(PLAYING_SHARE, 0.9).step(microphone, microphones);
        for (_, taken) in plan.analyse(recording, &progress).map_err(about)? {
            for impulse in taken.map_err(about)?.impulse.iter() {
                loops.push(Loop::measured_through(impulse, &played).map_err(about)?);
            }
        }
    }
    Arc::make_mut(&mut status.lock().loops).extend(loops);
    fit(job, status, cuts, &progress.part(0.9, 1.0))
}

fn fit_reads(profile: &Profile) -> impl PartialEq + use<> {
    (profile.sound_fingerprint(), profile.setup().settings.live.feedback_cuts())
}

pub(super) fn fit(
    job: &JobContext,
    status: &Locked<LiveStatus>,
    cuts: usize,
    progress: &Progress,
) -> Result<Arc<RungOut>> {
    progress.announce("Fitting cuts");
    let (format, loops) = (job.format()?, status.lock().loops.clone());
    let limits = BandLimits { count: cuts, ..RING_OUT_LIMITS };
    let fit = |profile: &Profile| ring_out(&loops, profile, limits, format.rate_hz, progress);
    let rung_out = Arc::new(job.fit("Ring out", fit_reads, fit, |rung_out, profile| {
        cover(profile, format);
        profile.setup_mut().settings.live.ring_out = Some(rung_out.result.clone());
        Ok(())
    })?);
    status.lock().rung_out = Some(rung_out.clone());
    Ok(rung_out)
}

pub(super) fn clear(shared: &Shared, status: &Locked<LiveStatus>) -> Result<()> {
    shared.update(|state| {
        state.edit("Clear the ring-out", None, |profile| {
            profile.setup_mut().settings.live.ring_out = None;
            Ok(())
        })
    })?;
    let mut status = status.lock();
    (status.loops, status.rung_out) = Default::default();
    Ok(())
}
