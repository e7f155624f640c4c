//! Plays a profile with no window, and says on standard error what changes. It stores nothing.

use crate::arguments::Arguments;
use crate::audio::{Audio, POLL};
use crate::choice::{Choice, Music};
use crate::console::say;
use crate::player::Switchboard;
use lineal_profile::{Inputs, Output, Rig};
use lineal_signal::{Error, ErrorKind, Result};
use lineal_worker::{Command, Outcome, Session};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

/// A file must stay as it is for so long, as it may be written in pieces.
const SETTLING: Duration = Duration::from_millis(300);

type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let file = path.metadata().ok()?;
    Some((file.modified().ok()?, file.len()))
}

/// Nobody is at hand to be warned, so a changed file may leave no protected output bare.
fn check_protection(playing: &Rig, new: &Rig) -> Result<()> {
    let is_bare = |channel: usize| match new.outputs.get(channel) {
        Some(output) => !output.protection.is_set(),
        None => matches!(new.inputs, Inputs::EachChannel | Inputs::Discrete(_)),
    };
    let mut outputs = playing.outputs.iter().enumerate();
    match outputs.find(|(channel, output)| output.protection.is_set() && is_bare(*channel)) {
        None => Ok(()),
        Some((channel, Output { name, .. })) => {
            let cause = format!("The file leaves output {} ({name}) unprotected.", channel + 1);
            Err(Error::new(ErrorKind::Unsafe, cause).remedy("If that is meant, restart Lineal."))
        }
    }
}

fn load(session: &Session, path: &Path) -> Result<()> {
    check_protection(&session.profile().rig, &lineal_formats::read_profile(path)?.rig)?;
    if let Outcome::Opened { warnings, .. } =
        session.run(Command::OpenProfile { path: path.into() })?
    {
        say(format_args!("Loaded {}.", path.display()));
        warnings.iter().for_each(|warning| say(format_args!("{warning}")));
    }
    Ok(())
}

pub fn run(arguments: &Arguments, session: &Session, leaving: &AtomicBool) -> Result<()> {
    let path = arguments.profile.as_deref().ok_or_else(|| Error::invalid("Name a profile."))?;
    // It plays what the file holds, and fits nothing.
    session.send(Command::SetAutoRetune(false))?;
    let mut loaded = stamp(path);
    load(session, path)?;
    let choice = arguments.choice(Choice { microphones: 0, ..Choice::default() });
    if choice.music == Music::None {
        say(format_args!("No input is connected: name one with --music."));
    }
    let mut audio =
        Audio::new(session.clone(), Arc::new(Switchboard::new(arguments.controls())), choice);
    let (mut seen, mut changed, mut told) = (loaded, Instant::now(), String::new());
    while !leaving.load(Relaxed) {
        let (trouble, status) = (audio.tend(), session.status());
        let state = match (trouble.or(status.problem.map(|problem| problem.error)), status.format) {
            (Some(why), _) => why.to_string(),
            _ if status.readings.howl_muted => {
                "Muted: the microphone is heard in the music, and howls.".into()
            }
            (None, Some(format)) => {
                let [inputs, outputs] =
                    [(format.channels.inputs, "input"), (format.channels.outputs, "output")].map(
                        |(count, noun)| {
                            format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
                        },
                    );
                format!("Playing {inputs} on {outputs} at {} Hz.", format.rate_hz)
            }
            (None, None) => told.clone(),
        };
        if state != told {
            say(format_args!("{state}"));
            told = state;
        }
        let now = stamp(path);
        if now != seen {
            (seen, changed) = (now, Instant::now());
        } else if seen != loaded && changed.elapsed() > SETTLING {
            loaded = seen;
            if let Err(why) = load(session, path) {
                say(format_args!("{why} The last profile plays on."));
            }
        }
        std::thread::sleep(POLL);
    }
    Ok(())
}
