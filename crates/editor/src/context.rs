//! What every view is given for one frame.

use crate::files::{Files, Prepared};
use crate::host::{Host, Switches};
use crate::messages::Messages;
use crate::watcher::Observed;
use crate::widgets;
use egui::{Response, Ui};
use lineal_profile::{Feed, Inputs, Measurement, Output, Profile, Settings};
use lineal_signal::Result;
use lineal_worker::{Command, Outcome, Session, Status};
use std::path::Path;
use std::sync::Arc;

pub struct Context<'a> {
    pub session: &'a Session,
    /// As it was when the frame began.
    pub status: &'a Status,
    /// Changes go to the host when the frame ends.
    pub switches: Switches,
    /// The output that the views show: one that the set-up plays, or 0 where there is none.
    pub channel: usize,
    pub host: &'a mut dyn Host,
    pub observed: &'a Observed,
    pub files: &'a mut Files,
    pub messages: &'a mut Messages,
    /// Counts the user's presses, so that one drag is one step of undo.
    pub gesture: u64,
}

impl<'a> Context<'a> {
    pub fn profile(&self) -> &'a Arc<Profile> {
        &self.status.profile
    }

    pub fn settings(&self) -> &'a Settings {
        &self.profile().setup().settings
    }

    pub fn output(&self) -> Option<&'a Output> {
        self.profile().rig.outputs.get(self.channel)
    }

    pub fn seats(&self) -> &'a [Arc<Measurement>] {
        self.profile().seats(self.channel)
    }

    /// The most positions that any of the set-up's outputs was measured at.
    pub fn seat_count(&self) -> usize {
        let channels = self.profile().played_channels().into_iter();
        channels.map(|channel| self.profile().seats(channel).len()).max().unwrap_or(0)
    }

    /// One for each of the host's outputs, whether or not the rig has it yet.
    pub fn channel_names(&self) -> Vec<String> {
        let rig = &self.profile().rig;
        let count = self.status.format.map_or(rig.outputs.len(), |format| format.channels.outputs);
        let name = |channel: usize| match rig.outputs.get(channel) {
            _ if rig.inputs == Inputs::EachChannel => Inputs::Discrete(count).name(channel),
            Some(output) if !output.name.is_empty() => widgets::shortened(&output.name, 16),
            _ => format!("Output {}", channel + 1),
        };
        (0..count).map(name).collect()
    }

    /// Changes the profile, as a step of undo called `label`. A refusal is shown to the user.
    ///
    /// `change` may index the outputs that this frame has shown: it is dropped if another thread
    /// has changed their number or switched the set-up since.
    pub fn edit(&mut self, label: &str, change: impl FnOnce(&mut Profile)) {
        let gesture = egui::Id::unique((label, self.gesture)).value();
        let shape = |profile: &Profile| (profile.active_setup, profile.rig.outputs.len());
        let shown = shape(self.profile());
        let change = |profile: &mut Profile| {
            if shape(profile) == shown {
                change(profile);
            }
        };
        if let Err(why) = self.session.edit_gesture(label, Some(gesture), change) {
            self.messages.show(label, Err(why));
        }
    }

    /// As `edit_part`, for what the set-up does to one output. It shows nothing if that is not played.
    pub fn edit_feed(&mut self, label: &str, channel: usize, widgets: impl FnOnce(&mut Feed)) {
        if self.profile().feed(channel).is_some() {
            self.edit_part(label, |profile| profile.feed_mut(channel), widgets);
        }
    }

    /// Lets widgets work on a copy of one part of the profile, and stores it if they change it.
    pub fn edit_part<T: Clone + PartialEq>(
        &mut self,
        label: &str,
        part: impl Fn(&mut Profile) -> &mut T,
        widgets: impl FnOnce(&mut T),
    ) -> bool {
        let before = part(&mut Profile::clone(self.profile())).clone();
        let mut after = before.clone();
        widgets(&mut after);
        let changed = after != before;
        if changed {
            self.edit(label, |profile| *part(profile) = after);
        }
        changed
    }

    /// A job's progress, its Stop button and its outcome are shown below every view.
    pub fn send(&mut self, command: Command) {
        let title = command.title();
        match self.session.send(command) {
            Ok(Outcome::Started) => self.messages.clear(),
            Ok(_) => {}
            Err(why) => self.messages.show(title, Err(why)),
        }
    }

    /// The command whose job is running.
    pub fn running(&self) -> Option<&'a Command> {
        self.status.activity.as_ref().map(|activity| &*activity.command)
    }

    /// Whether a job is running that will not give way to another.
    pub fn is_busy(&self) -> bool {
        self.status.activity.as_ref().is_some_and(|activity| !activity.gives_way)
    }

    /// A view's main button, which starts a job. It is disabled while another runs.
    pub fn job_button(&mut self, ui: &mut Ui, text: &str, tip: &str, job: Command) -> Response {
        let button = ui.add_enabled_ui(!self.is_busy(), |ui| widgets::primary(ui, text, tip)).inner;
        if button.clicked() {
            self.send(job);
        }
        button
    }

    /// As `job_button`, for what is not the view's main action.
    pub fn plain_job_button(&mut self, ui: &mut Ui, text: &str, tip: &str, job: Command) {
        if ui.add_enabled_ui(!self.is_busy(), |ui| widgets::button(ui, text, tip)).inner.clicked() {
            self.send(job);
        }
    }

    /// Asks for a file, then calls `read` in the background. It returns what to tell the user.
    pub fn open_file(
        &mut self,
        title: &str,
        extensions: &'static [&'static str],
        read: impl Fn(&Path, &Session) -> Result<String> + Send + Sync + 'static,
    ) {
        let session = self.session.clone();
        self.files.open(title, extensions, move |path| read(path, &session));
    }

    /// Asks where to save, and whether to replace a file that is there, then calls `write` in the background.
    pub fn save_file(
        &mut self,
        title: &str,
        name: &str,
        write: impl Fn(&Path) -> Result<()> + Send + Sync + 'static,
    ) {
        let write = Arc::new(write);
        self.files.save(title, name, move |path, _| {
            let (write, path) = (write.clone(), path.to_owned());
            let paths = vec![path.clone()];
            Ok(Prepared {
                paths,
                note: String::new(),
                warnings: Vec::new(),
                write: Box::new(move || write(&path)),
            })
        });
    }

    /// Chooses `channel`. It shows nothing unless the set-up plays several outputs.
    pub fn loudspeaker_picker(&mut self, ui: &mut Ui) {
        let outputs = &self.profile().rig.outputs;
        let named = |channel: usize| (channel, outputs[channel].name.clone());
        let options: Vec<_> = self.profile().played_channels().into_iter().map(named).collect();
        widgets::picker(ui, "Loudspeaker", &mut self.channel, &options);
    }
}
