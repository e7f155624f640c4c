//! What the application keeps between runs, as a host would keep it in a project.

use crate::choice::{Choice, MOST_INPUT_CHANNELS, Music, System};
use lineal::window_size::WindowSize;
use lineal_profile::{MAX_CHANNELS, Profile};
use lineal_realtime::MAX_MICROPHONES;
use lineal_signal::{Error, ErrorKind, Result};
use lineal_worker::{SavedState, Session, SessionOptions};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const CHOICE: &str = "devices.json";
const WINDOW: &str = "window.json";

fn path(name: &str) -> Option<PathBuf> {
    Some(lineal_worker::data_folder()?.join("standalone").join(name))
}

fn write(name: &str, value: &impl Serialize) -> Result<()> {
    let Some(path) = path(name) else { return Ok(()) };
    let failed =
        |why: std::io::Error| Error::new(ErrorKind::Io, format!("{why}.")).about(path.display());
    path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(failed)?;
    let json = serde_json::to_vec_pretty(value).map_err(|why| failed(why.into()))?;
    lineal_formats::write_atomically(&path, &json)
}

/// A file that cannot be read gives a state that the session reports as damaged, and is moved out
/// of the way of the next save.
fn read(path: &Path) -> SavedState {
    let stored = std::fs::read(path).ok().and_then(|json| serde_json::from_slice(&json).ok());
    stored.unwrap_or_else(|| {
        let mut names = (1..).map(|number| path.with_extension(format!("damaged-{number}.json")));
        _ = names.find(|name| !name.exists()).map(|name| std::fs::rename(path, name));
        SavedState::default()
    })
}

/// The demo music never starts by itself.
pub fn last_choice() -> Choice {
    let read =
        path(CHOICE).and_then(|path| serde_json::from_slice(&std::fs::read(path).ok()?).ok());
    let choice: Choice = read.unwrap_or_default();
    Choice {
        loudspeakers: choice.loudspeakers.clamp(1, MAX_CHANNELS),
        microphones: choice.microphones.clamp(1, MAX_MICROPHONES),
        microphone_channel: choice.microphone_channel.min(MOST_INPUT_CHANNELS - 1),
        music: if choice.music == Music::Demo { Music::None } else { choice.music },
        ..choice
    }
}

pub fn keep_choice(choice: &Choice) -> Result<()> {
    write(CHOICE, choice)
}

pub fn last_window() -> WindowSize {
    let text = path(WINDOW).and_then(|path| std::fs::read_to_string(path).ok());
    WindowSize::from_json(&text.unwrap_or_default())
}

pub fn keep_window(size: WindowSize) -> Result<()> {
    write(WINDOW, &size)
}

/// The session's state on disk. The virtual room has its own, so that its correction and its
/// measuring level never reach real loudspeakers.
pub struct Project {
    name: &'static str,
    saved: Arc<Profile>,
}

impl Project {
    fn name(system: System) -> &'static str {
        if system == System::Virtual { "virtual-room.json" } else { "session.json" }
    }

    pub fn open(system: System, session: &Session) -> Self {
        let name = Self::name(system);
        let fresh = || Session::new(SessionOptions::default()).save();
        session.restore(
            &path(name).filter(|path| path.exists()).map_or_else(fresh, |path| read(&path)),
        );
        Self { name, saved: session.profile() }
    }

    pub fn serves(&self, system: System) -> bool {
        self.name == Self::name(system)
    }

    /// Writes only after a change.
    pub fn save(&mut self, session: &Session) -> Result<()> {
        let profile = session.profile();
        if !Arc::ptr_eq(&self.saved, &profile) {
            write(self.name, &session.save())?;
            self.saved = profile;
        }
        Ok(())
    }
}
