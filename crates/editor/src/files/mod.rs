//! A file picker drawn in the window. All that touches the disk runs in the background, so the
//! host never waits.

mod browser;
mod listing;
mod slot;

pub use slot::Slot;

use crate::background::Task;
use crate::messages::Messages;
use crate::widgets::{self, Tone};
use browser::Browser;
use egui::{Align, Frame, Layout, Margin, Panel, ScrollArea, Ui};
use lineal_signal::{Error, Progress, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const WARNINGS_HEIGHT: f32 = 170.0;

/// Files that are ready to be written, once the user has agreed to replace any that exist.
pub struct Prepared {
    pub paths: Vec<PathBuf>,
    /// What the user should know besides.
    pub note: String,
    /// What would sound wrong or do harm if it were overlooked. Nothing is written until it is seen.
    pub warnings: Vec<String>,
    pub write: Box<dyn FnOnce() -> Result<()> + Send>,
}

enum Step {
    Enter(PathBuf),
    Ask(Prepared, Vec<PathBuf>),
    Done(String),
}

/// It is given one path, or more in a dialog for several files.
type Action = Arc<dyn Fn(&[PathBuf]) -> Result<Step> + Send + Sync>;

type OptionsUi = Box<dyn FnMut(&mut Ui) + Send>;

struct Dialog {
    title: String,
    verb: &'static str,
    action: Action,
    options: Option<OptionsUi>,
    question: Option<(Prepared, Vec<PathBuf>)>,
    refusal: Option<Error>,
}

#[derive(Default)]
pub struct Files {
    browser: Browser,
    dialog: Option<Dialog>,
    task: Option<Task<Step>>,
    /// An export may fit bands, which a host that unloads the plugin must not wait for.
    progress: Progress,
}

impl Drop for Files {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

fn write(prepared: Prepared) -> Result<Step> {
    (prepared.write)()?;
    let paths: Vec<_> = prepared.paths.iter().map(|path| path.display().to_string()).collect();
    Ok(Step::Done(
        format!(
            "Saved {}.\n{}",
            paths.join(", "),
            [prepared.warnings, vec![prepared.note]].concat().join("\n")
        )
        .trim_end()
        .into(),
    ))
}

impl Files {
    pub fn is_open(&self) -> bool {
        self.dialog.is_some()
    }

    pub fn open(
        &mut self,
        title: &str,
        extensions: &[&str],
        read: impl Fn(&Path) -> Result<String> + Send + Sync + 'static,
    ) {
        self.open_several(title, extensions, move |paths| read(&paths[0]));
        self.browser.several = false;
    }

    pub fn open_several(
        &mut self,
        title: &str,
        extensions: &[&str],
        read: impl Fn(&[PathBuf]) -> Result<String> + Send + Sync + 'static,
    ) {
        self.browser.begin("", extensions.iter().map(|&extension| extension.into()).collect());
        self.browser.several = true;
        self.begin(title, "Open", Arc::new(move |paths| read(paths).map(Step::Done)));
    }

    /// A name typed with no extension gets that of `name`.
    pub fn save(
        &mut self,
        title: &str,
        name: &str,
        prepare: impl Fn(&Path, &Progress) -> Result<Prepared> + Send + Sync + 'static,
    ) {
        let extension = name.rsplit('.').next().unwrap_or_default().to_owned();
        self.browser.begin(name, vec![extension.clone()]);
        let progress = self.progress.clone();
        let action = move |paths: &[PathBuf]| {
            let path = &paths[0];
            let bare = path.extension().is_none();
            let prepared = prepare(
                &if bare { path.with_extension(&extension) } else { path.into() },
                &progress,
            )?;
            let paths = prepared.paths.iter();
            let existing: Vec<_> =
                paths.filter(|p| p.symlink_metadata().is_ok()).cloned().collect();
            let is_plain = existing.is_empty() && prepared.warnings.is_empty();
            if is_plain { write(prepared) } else { Ok(Step::Ask(prepared, existing)) }
        };
        self.begin(title, "Save", Arc::new(action));
    }

    /// Shows a folder for this once: the next dialog starts where the user was before.
    pub fn visit(&mut self, folder: PathBuf) {
        self.browser.visit(folder);
    }

    /// Gives the open dialog a line of widgets for its options.
    pub fn offer<T: Clone + Send + 'static>(
        &mut self,
        options: Slot<T>,
        widgets: impl Fn(&mut Ui, &mut T) + Send + 'static,
    ) {
        if let Some(dialog) = &mut self.dialog {
            dialog.options = Some(Box::new(move |ui| options.with(|own| widgets(ui, own))));
        }
    }

    fn begin(&mut self, title: &str, verb: &'static str, action: Action) {
        self.dialog = Some(Dialog {
            title: title.into(),
            verb,
            action,
            options: None,
            question: None,
            refusal: None,
        });
    }

    /// Takes the place of the view, so that Stop and the meters stay within reach.
    pub fn ui(&mut self, ui: &mut Ui, messages: &mut Messages) {
        self.follow_task(ui, messages);
        let Some(title) = self.dialog.as_ref().map(|dialog| dialog.title.clone()) else { return };
        widgets::dialog(ui, &title, |ui| {
            ui.add_enabled_ui(self.task.is_none(), |ui| self.dialog_ui(ui));
        });
    }

    fn follow_task(&mut self, ui: &Ui, messages: &mut Messages) {
        let Some(step) = self.task.as_mut().and_then(|task| task.poll(ui.ctx())) else { return };
        self.task = None;
        ui.ctx().request_repaint();
        let Some(dialog) = &mut self.dialog else { return };
        match step {
            Ok(Step::Enter(folder)) => {
                self.browser.go_to(folder);
                self.browser.name.clear();
            }
            Ok(Step::Ask(prepared, existing)) => dialog.question = Some((prepared, existing)),
            Ok(Step::Done(report)) => {
                // An action that starts a job leaves the telling to that.
                if !report.is_empty() {
                    messages.show_noted(&dialog.title, report);
                }
                self.dialog = None;
            }
            Err(why) => dialog.refusal = Some(why),
        }
    }

    fn dialog_ui(&mut self, ui: &mut Ui) {
        let asking = self.dialog.as_ref().is_some_and(|dialog| dialog.question.is_some());
        let frame = Frame::new().inner_margin(Margin { top: 10, ..Margin::ZERO });
        let foot =
            Panel::bottom("file name").resizable(false).show_separator_line(false).frame(frame);
        foot.show(ui, |ui| if asking { self.question(ui) } else { self.name_line(ui) });
        if ui.add_enabled_ui(!asking, |ui| self.browser.ui(ui)).inner {
            self.choose();
        }
    }

    fn name_line(&mut self, ui: &mut Ui) {
        let Some(dialog) = &mut self.dialog else { return };
        if let Some(options) = &mut dialog.options {
            ui.horizontal_wrapped(options);
        }
        if let Some(why) = &dialog.refusal {
            widgets::banner(ui, Tone::Danger, widgets::shortened(&why.to_string(), 600));
        }
        let verb = if self.task.is_some() { "Working…" } else { dialog.verb };
        let (chosen, cancelled) = buttons(ui, verb, "Cancel", |ui| self.browser.name_field(ui));
        if cancelled {
            self.dialog = None;
        } else if chosen {
            self.choose();
        }
    }

    fn question(&mut self, ui: &mut Ui) {
        let Some(Dialog { question, .. }) = &mut self.dialog else { return };
        let existing = question.iter().flat_map(|(_, existing)| existing);
        let names: Vec<_> =
            existing.filter_map(|p| Some(p.file_name()?.to_string_lossy())).collect();
        let (verb, them) = if names.len() == 1 { ("exists", "it") } else { ("exist", "them") };
        let text = format!("{} already {verb}. Replace {them}?", names.join(", "));
        let warnings = question.as_ref().map_or(&[][..], |(prepared, _)| &prepared.warnings);
        if !warnings.is_empty() {
            let scroll = ScrollArea::vertical()
                .max_height(WARNINGS_HEIGHT)
                .min_scrolled_height(WARNINGS_HEIGHT);
            scroll.show(ui, |ui| {
                warnings.iter().for_each(|own| widgets::banner(ui, Tone::Danger, own))
            });
        }
        let (yes, no) = if names.is_empty() { ("Save", "Back") } else { ("Replace", "Keep") };
        if !names.is_empty() {
            widgets::banner(ui, Tone::Warning, text);
        }
        let (replace, keep) = buttons(ui, yes, no, |_| false);
        if let Some((prepared, _)) = question.take_if(|_| replace || keep).filter(|_| replace) {
            self.task = Some(Task::spawn(move || write(prepared)));
        }
    }

    fn choose(&mut self) {
        let Some(dialog) = &mut self.dialog else { return };
        dialog.refusal = None;
        let (action, paths) = (dialog.action.clone(), self.browser.paths());
        let Some(first) = paths.first().cloned() else { return };
        let work = move || if first.is_dir() { Ok(Step::Enter(first)) } else { action(&paths) };
        self.task = Some(Task::spawn(work));
    }
}

/// Returns whether the user said yes, by its button or in `rest`, and whether no, by its button or Escape.
fn buttons(ui: &mut Ui, yes: &str, no: &str, rest: impl FnOnce(&mut Ui) -> bool) -> (bool, bool) {
    let line = |ui: &mut Ui| {
        let agreed = ui.allocate_ui([96.0, 32.0].into(), |ui| widgets::primary(ui, yes, yes)).inner;
        let declined = ui.add_sized([84.0, 32.0], egui::Button::new(no)).clicked();
        let escaped = ui.is_enabled() && ui.input(|input| input.key_pressed(egui::Key::Escape));
        (rest(ui) || agreed.clicked(), declined || escaped)
    };
    let size = [ui.available_width(), 32.0].into();
    ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), line).inner
}
