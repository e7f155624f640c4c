//! The file that the profile was opened from or saved to, which Ctrl+S writes again.

use super::file_name;
use crate::background::Task;
use crate::context::Context;
use crate::files::Slot;
use lineal_formats::overwrite_profile;
use lineal_profile::Profile;
use lineal_worker::{Command, Status};
use std::path::PathBuf;
use std::sync::{Arc, Weak};

const SAVE: &str = "Save the profile";

#[derive(Clone)]
struct Known {
    path: PathBuf,
    /// The profile that opening the file replaced. If Undo brings it back, it does not belong there.
    replaced: Weak<Profile>,
    /// The last profile that is known to belong there.
    seen: Weak<Profile>,
}

#[derive(Default)]
pub struct ProfileFile {
    known: Slot<Option<Known>>,
    saving: Option<Task<String>>,
}

impl ProfileFile {
    /// Reports a finished save, and forgets the file once another profile has taken this one's place.
    pub fn follow(&mut self, egui: &egui::Context, cx: &mut Context) {
        if let Some(outcome) = self.saving.as_mut().and_then(|task| task.poll(egui)) {
            self.saving = None;
            cx.messages.show(SAVE, outcome);
        }
        // A file that is being opened changes the profile after this frame's status was taken.
        if !cx.files.is_open() {
            self.known.with(|known| _ = known.take_if(|known| !known.follow(cx.status)));
        }
    }

    pub fn open(&mut self, cx: &mut Context) {
        let known = self.known.clone();
        cx.open_file("Open a profile", &["json"], move |path, session| {
            // A measurement in hand belongs to the profile that is leaving.
            session.stop();
            let replaced = Arc::downgrade(&session.profile());
            session.run(Command::OpenProfile { path: path.into() })?;
            let is_copy = lineal_worker::recovery_folder().is_some_and(|own| path.starts_with(own));
            let seen = Arc::downgrade(&session.profile());
            known.set((!is_copy).then(|| Known { path: path.into(), replaced, seen }));
            Ok(String::new())
        });
    }

    pub fn recover(&mut self, cx: &mut Context) {
        self.open(cx);
        lineal_worker::recovery_folder().into_iter().for_each(|folder| cx.files.visit(folder));
    }

    /// Asks for a file only the first time.
    pub fn save(&mut self, cx: &mut Context) {
        let Some(Known { path, .. }) = self.known.get() else { return self.save_as(cx) };
        let profile = cx.profile().clone();
        // Dropping an earlier task waits for it, so two never write at once.
        self.saving = None;
        self.saving = Some(Task::spawn(move || {
            overwrite_profile(&path, &profile)?;
            Ok(format!("Saved {}.", path.display()))
        }));
    }

    pub fn save_as(&mut self, cx: &mut Context) {
        let (profile, known) = (cx.profile().clone(), self.known.clone());
        cx.save_file(SAVE, &file_name(&profile.name, "profile", "json"), move |path| {
            overwrite_profile(path, &profile)?;
            let seen = Arc::downgrade(&profile);
            known.set(Some(Known { path: path.into(), replaced: Weak::new(), seen }));
            Ok(())
        });
    }

    pub fn start_over(&mut self, cx: &mut Context) {
        self.known.set(None);
        cx.send(Command::StartOver);
        let text = "The measurements and the correction are gone. Undo brings them back.";
        cx.messages.show(Command::StartOver.title(), Ok(text.into()));
    }
}

impl Known {
    /// Returns whether the status's profile still belongs in the file.
    fn follow(&mut self, status: &Status) -> bool {
        let now = Arc::downgrade(&status.profile);
        // Only a state that the host loads changes the profile and leaves no step to undo or redo.
        let is_loaded = !now.ptr_eq(&self.seen) && status.undo.is_none() && status.redo.is_none();
        self.seen = now;
        !is_loaded && !self.seen.ptr_eq(&self.replaced)
    }
}
