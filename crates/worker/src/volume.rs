//! Keeps the drive offset at the gain behind the plugin, while a microphone hears the programme.

use crate::connection::cover;
use crate::pool::in_pool;
use crate::state::{Shared, State};
use lineal_profile::driver_model::DriverModel;
use lineal_profile::speaker_model::{Body, DRIVE_OFFSET_LIMIT_DB};
use lineal_profile::{Profile, SpeakerModel};
use lineal_realtime::{Format, Tap};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Progress, Result, energy};
use lineal_speaker::follow::{FOLLOW_SECONDS, Heard, MOST_SOURCES, Source, listen};
use std::sync::Arc;
use std::time::Duration;

const TAP_POLL: Duration = Duration::from_millis(40);
const IDLE_POLL: Duration = Duration::from_secs(3600);
/// Of sound, between two looks.
const HOP_SECONDS: f64 = 3.0;
/// An output with less than this share of the loudest one's power is taken to be silent.
const SILENT_SHARE: f64 = 1e-4;
/// All changes in a row are one step of undo.
const GESTURE: u64 = u64::from_le_bytes(*b"volknob ");
const PAUSED: &str = "It has faded out, as what the microphone hears does not confirm the gain behind the \
                      plugin. It returns once it does. Move the microphone nearer, or switch Follow the volume off.";

fn is_paused(model: &SpeakerModel) -> bool {
    !model.applied && model.objection.as_deref() == Some(PAUSED)
}

fn trusted_driver(model: &SpeakerModel) -> Option<&DriverModel> {
    let Body::Driver(body) = &model.body else { return None };
    (model.applied || is_paused(model)).then_some(body)
}

fn models(profile: &Profile) -> impl Iterator<Item = &SpeakerModel> {
    profile.rig.outputs.iter().filter_map(|output| output.model.as_deref())
}

/// One volume control serves all the loudspeakers, so what is heard holds for every model.
fn change_models(state: &mut State, change: impl Fn(&mut SpeakerModel)) {
    let mut changed = Profile::clone(state.profile());
    let outputs = changed.rig.outputs.iter_mut();
    outputs.filter_map(|output| output.model.as_mut()).map(Arc::make_mut).for_each(change);
    if !models(&changed).eq(models(state.profile())) {
        // A profile that cannot be edited plays on as it is.
        _ = state.edit("Follow the volume", Some(GESTURE), |profile| {
            *profile = changed;
            Ok(())
        });
    }
}

fn resume(model: &mut SpeakerModel) {
    if is_paused(model) {
        (model.applied, model.objection) = (true, None);
    }
}

fn act_on(heard: Heard, state: &mut State) {
    match heard {
        Heard::NoMicrophone | Heard::Nothing => {}
        Heard::Drive { change_db } => change_models(state, |model| {
            let most_db = DRIVE_OFFSET_LIMIT_DB;
            model.drive_offset_db = (model.drive_offset_db + change_db).clamp(-most_db, most_db);
            resume(model);
        }),
        Heard::Unsure => change_models(state, |model| {
            if model.applied {
                (model.applied, model.objection) = (false, Some(PAUSED.into()));
            }
        }),
    }
}

/// The latest programme: what each output sent, and then what the microphone heard.
#[derive(Default)]
struct Recent {
    tap: Option<Tap>,
    sounds: Vec<Vec<f32>>,
}

impl Recent {
    /// Gives `FOLLOW_SECONDS` of each sound, once in a hop, unless the microphone is dead.
    fn read(&mut self) -> Option<(Format, Vec<Vec<f64>>)> {
        let tap = self.tap.as_mut()?;
        let (format, tapped) = (tap.format(), tap.read());
        if tapped.gap {
            self.sounds.clear();
        }
        self.sounds.resize(tapped.output.len() + 1, Vec::new());
        let news = tapped.output.iter().chain(&tapped.microphones);
        self.sounds.iter_mut().zip(news).for_each(|(sound, new)| sound.extend(new));
        let [window, hop] =
            [FOLLOW_SECONDS, HOP_SECONDS].map(|s| frames_from_seconds(s, format.rate_hz));
        let start = self.sounds[0].len().checked_sub(window)?;
        let is_live = self.sounds.last()?[start..].iter().any(|&sample| sample != 0.0);
        let widened = |sound: &Vec<f32>| sound[start..].iter().copied().map(f64::from).collect();
        let latest = is_live.then(|| (format, self.sounds.iter().map(widened).collect()));
        self.sounds.iter_mut().for_each(|sound| drop(sound.drain(..start + hop)));
        latest
    }
}

/// `control_db` is the Drive Offset control, which adds to each model's own offset.
fn look(
    mut profile: Profile,
    control_db: f64,
    (format, sounds): &(Format, Vec<Vec<f64>>),
    progress: &Progress,
) -> Result<Heard> {
    cover(&mut profile, *format);
    let Some((microphone, sent)) = sounds.split_last() else { return Ok(Heard::Nothing) };
    let outputs = profile.rig.outputs.iter().zip(sent);
    let mut playing: Vec<_> = outputs.map(|(output, sent)| (energy(sent), output, sent)).collect();
    playing.sort_by(|a, b| b.0.total_cmp(&a.0));
    let least = SILENT_SHARE * playing.first().map_or(0.0, |loudest| loudest.0);
    playing.retain(|own| own.0 > least);
    playing.truncate(MOST_SOURCES);
    // A loudspeaker with no model still distorts, and most likely as its partner does.
    let sources = playing.iter().map(|&(_, output, sent)| {
        let partners = playing.iter().map(|own| own.1).filter(|own| own.role == output.role);
        let model = [output].into_iter().chain(partners).find_map(|own| {
            let model = own.model.as_deref()?;
            Some((trusted_driver(model)?, model.drive_offset_db + control_db))
        });
        Source { sent, model }
    });
    listen(&sources.collect::<Vec<_>>(), microphone, format.rate_hz, progress)
}

/// The body of a thread, until the session closes and cancels `progress`. `rest` names the pause
/// between two jobs, and gives nothing during one: a test must find the model as it left it.
pub(crate) fn follow(shared: &Shared, rest: impl Fn() -> Option<u64>, progress: &Progress) {
    let (mut recent, mut last_rest) = (Recent::default(), None);
    loop {
        let this_rest = rest();
        let mut state = shared.lock();
        if state.closing {
            return;
        }
        let profile = state.profile().clone();
        let is_on = profile.measurements.model_settings.follows_volume;
        if !is_on && models(&profile).any(is_paused) {
            change_models(&mut state, resume);
        }
        let has_driver = models(&profile).any(|model| trusted_driver(model).is_some());
        let connection = state.connection.as_ref().filter(|_| is_on && has_driver);
        let Some(readings) = connection.map(|own| own.remote.readings()) else {
            recent = Recent::default();
            drop(shared.state.wait(state, IDLE_POLL));
            continue;
        };
        let is_same_rest = std::mem::replace(&mut last_rest, this_rest) == this_rest;
        if this_rest.is_none() || !is_same_rest || state.audition.is_some() || readings.bouncing {
            recent = Recent::default();
        } else if !state.follow(&mut recent.tap) {
            recent.sounds.clear();
        }
        drop(shared.state.wait(state, TAP_POLL));
        let Some(sounds) = recent.read().filter(|_| rest() == this_rest) else { continue };
        let heard = in_pool(shared.options.shares_machine, || {
            look(Profile::clone(&profile), readings.drive_offset_db.into(), &sounds, progress)
        });
        if let Some(heard) = heard.ok().filter(|_| rest() == this_rest) {
            // If the user has changed a model meanwhile, the next look tries again.
            shared.update(|state| {
                if state.audition.is_none() && models(state.profile()).eq(models(&profile)) {
                    act_on(heard, state);
                }
            });
        }
    }
}
