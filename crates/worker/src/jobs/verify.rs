//! Measures each input through all that plays it, and keeps the result beside the prediction.

use super::measure::{PLAYING_SHARE, analyse, covered, until_enough};
use crate::connection::{SignalRequest, cover};
use crate::context::JobContext;
use crate::playing::TestSignal;
use lineal_profile::{Measurement, Profile};
use lineal_realtime::Entry;
use lineal_signal::{Error, ErrorKind, Result};
use lineal_tune::{Source, ToneError, Tuning};
use serde::Serialize;
use std::fmt;
use std::sync::Arc;

/// The prediction is the mean over the seats, from which the first differs by less than this.
const MOST_MISS_DB: f64 = 1.5;

#[derive(Clone, Debug, Serialize)]
pub struct Verified {
    pub sources: Vec<VerifiedSource>,
}

/// A loudspeaker, or the sum of those that play one input.
#[derive(Clone, Debug, Serialize)]
pub struct VerifiedSource {
    pub name: String,
    pub tone_error: ToneError,
}

impl Verified {
    /// Whether some source is far worse than predicted.
    pub fn falls_short(&self) -> bool {
        let miss_db = |own: &ToneError| own.verified_db.map_or(0.0, |db| db - own.predicted_db);
        self.sources.iter().any(|own| miss_db(&own.tone_error) > MOST_MISS_DB)
    }
}

impl fmt::Display for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.falls_short() {
            true => "Worse than predicted: is the microphone back at the first position?",
            false => "Verified.",
        })?;
        for VerifiedSource { name, tone_error } in &self.sources {
            if let ToneError { before_db, predicted_db, verified_db: Some(verified_db), .. } =
                tone_error
            {
                write!(
                    f,
                    "\n{name}: tone error {verified_db:.2} dB ({before_db:.2} dB before, {predicted_db:.2} dB predicted)."
                )?;
            }
        }
        Ok(())
    }
}

/// The inputs that reach one of these outputs.
fn inputs_reaching(profile: &Profile, outputs: &[usize]) -> Vec<usize> {
    let setup = profile.setup();
    let routes = setup.routes.iter().map(|route| (route.input, route.output));
    let ends = routes.chain(setup.matrix.iter().map(|path| (path.input, path.output)));
    let is_chosen = |id| profile.rig.channel_of(id).is_some_and(|c| outputs.contains(&c));
    let mut inputs: Vec<_> = ends.filter(|end| is_chosen(end.1)).map(|end| end.0).collect();
    inputs.sort_unstable();
    inputs.dedup();
    inputs
}

pub(crate) fn run(job: &JobContext, countdown_seconds: f64) -> Result<Verified> {
    let (format, progress) = (job.format()?, job.progress());
    job.profile().check_loudspeakers()?;
    if Source::all(&job.profile()).is_empty() {
        return Err(Error::new(
            ErrorKind::NotMeasured,
            "There is no measurement to verify against.",
        )
        .remedy("Measure and tune first."));
    }
    let played = covered(&job.profile(), format);
    let mut request = SignalRequest::for_outputs(&played, format, 1);
    request.settings.channels = inputs_reaching(&played, &request.settings.channels);
    request.settings.channels.retain(|&input| input < format.channels.inputs);
    let plan = job.shared.plan(&request, progress)?;
    let signal = TestSignal::new(plan.cues(), plan.frames());
    let signal = TestSignal { entry: Entry::Inputs, countdown_seconds, ..signal };
    let playing = progress.part(0.0, PLAYING_SHARE);
    let recordings = job.play_signal(&signal, &playing, until_enough(&plan, format))?;
    let (name, analysing) =
        (|input| played.rig.inputs.name(input), progress.part(PLAYING_SHARE, 1.0));
    let measured = analyse(&plan, &recordings[0], (&played, 0), name, &analysing)?;
    let sound = played.sound_fingerprint();
    job.commit("Verify", |profile| {
        cover(profile, format);
        if profile.sound_fingerprint() != sound {
            return Err(
                Error::invalid("The sound was changed during the test.").remedy("Verify again.")
            );
        }
        let verified = measured.into_iter().map(|(input, measurement)| {
            let measurement = Arc::new(Measurement { name: "Verified".into(), ..measurement });
            (input, lineal_profile::Verified { measurement, made_from: Some(sound) })
        });
        profile.setup_mut().verified = verified.collect();
        Ok(())
    })?;
    job.keep_recovery_copy();
    let sources = Tuning::of(&job.profile())?.loudspeakers.into_iter();
    let sources = sources.map(|own| VerifiedSource { name: own.name, tone_error: own.tone_error });
    Ok(Verified { sources: sources.collect() })
}
