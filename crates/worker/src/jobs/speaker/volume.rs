//! Keeps the drive offset at the gain behind the plugin, by listening to the programme.

use super::{Outcome, tested_model};
use crate::context::JobContext;
use lineal_profile::SpeakerModel;
use lineal_profile::speaker_model::{Body, DRIVE_OFFSET_LIMIT_DB};
use lineal_realtime::Tap;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, ErrorKind, Result};
use lineal_speaker::follow::{FOLLOW_SECONDS, Heard, listen};
use std::sync::Arc;
use std::time::Duration;

const TAP_POLL: Duration = Duration::from_millis(10);
/// Of sound, between two looks.
const HOP_SECONDS: f64 = 3.0;
/// All changes in a row are one step of undo.
const GESTURE: u64 = u64::from_le_bytes(*b"volknob ");
const PAUSED: &str = "It has faded out, as the microphone does not confirm the gain behind the plugin. \
                      It returns once that is heard again, or after Check level and Verify.";

fn is_paused(model: &SpeakerModel) -> bool {
    !model.applied && model.objection.as_deref() == Some(PAUSED)
}

/// One volume control serves all the loudspeakers, so what is heard of one holds for all.
fn change_models(job: &JobContext, change: impl Fn(&mut SpeakerModel)) -> Result<()> {
    let changed = |model: &SpeakerModel| {
        let mut changed = model.clone();
        change(&mut changed);
        (changed != *model).then_some(changed)
    };
    let profile = job.profile();
    let updates: Vec<_> =
        profile.rig.outputs.iter().map(|output| changed(output.model.as_deref()?)).collect();
    if updates.iter().all(Option::is_none) {
        return Ok(());
    }
    // If the user has edited meanwhile, the next look tries again.
    let is_unedited = |now: &lineal_profile::Profile| std::ptr::eq(now, &*profile);
    let committed = job.commit_if("Follow the volume", Some(GESTURE), is_unedited, |profile| {
        for (output, update) in profile.rig.outputs.iter_mut().zip(updates) {
            output.model = update.map(Arc::new).or(output.model.take());
        }
        Ok(())
    });
    committed.map(drop)
}

fn look(job: &JobContext, channel: usize, sounds: [&[f64]; 2], rate_hz: f64) -> Result<String> {
    let model = tested_model(job, channel)?;
    let Body::Driver(body) = &model.body else { return Err(needs_driver()) };
    match listen(body, model.drive_offset_db, sounds, rate_hz, &job.progress().part(0.0, 0.0))? {
        Heard::Nothing => Ok("Too quiet to distort".into()),
        Heard::Drive { offset_db } => {
            let (change_db, most_db) = (offset_db - model.drive_offset_db, DRIVE_OFFSET_LIMIT_DB);
            change_models(job, |model| {
                model.drive_offset_db =
                    (model.drive_offset_db + change_db).clamp(-most_db, most_db);
                if is_paused(model) {
                    (model.applied, model.objection) = (true, None);
                }
            })?;
            Ok(format!("The drive offset is {offset_db:+.1} dB"))
        }
        Heard::Unsure => {
            change_models(job, |model| {
                if model.applied {
                    (model.applied, model.objection) = (false, Some(PAUSED.into()));
                }
            })?;
            Ok("Unsure of the gain: the predistortion is off".into())
        }
    }
}

fn needs_driver() -> Error {
    Error::new(ErrorKind::Unsupported, "Only a driver model can tell the gain from the programme.")
        .remedy("Use Check level after each change of volume.")
}

pub(super) fn follow(job: &JobContext, channel: usize) -> Result<Outcome> {
    if !matches!(tested_model(job, channel)?.body, Body::Driver(_)) {
        return Err(needs_driver());
    }
    let (mut tap, mut sounds) = (None::<Tap>, [Vec::new(), Vec::new()]);
    job.follow(&mut tap);
    job.progress().announce("Listening to the programme");
    while !job.progress().is_cancelled() {
        std::thread::sleep(TAP_POLL);
        let is_unbroken = job.follow(&mut tap);
        let Some(tap) = &mut tap else { continue };
        let (rate_hz, tapped) = (tap.format().rate_hz, tap.read());
        if tapped.gap || !is_unbroken {
            sounds = Default::default();
        }
        let sent = tapped
            .output
            .get(channel)
            .ok_or_else(|| Error::invalid("The host has taken this output away."))?;
        for (sound, new) in sounds.iter_mut().zip([sent, &tapped.microphones[0]]) {
            sound.extend(new.iter().copied().map(f64::from));
        }
        let [window, hop] = [FOLLOW_SECONDS, HOP_SECONDS].map(|s| frames_from_seconds(s, rate_hz));
        let Some(start) = sounds[0].len().checked_sub(window) else { continue };
        match look(job, channel, [&sounds[0][start..], &sounds[1][start..]], rate_hz) {
            Ok(said) => job.progress().announce(said),
            Err(why) if why.kind == ErrorKind::Cancelled => break,
            Err(why) => return Err(why),
        }
        sounds.iter_mut().for_each(|sound| drop(sound.drain(..start + hop)));
    }
    Ok(Outcome::StoppedFollowing)
}
