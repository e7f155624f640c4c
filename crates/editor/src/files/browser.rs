//! The picker's folder view: places, the folder's entries, and the name.

use super::listing::{Entry, list};
use crate::background::Derived;
use crate::{theme, units, widgets};
use egui::{Button, Frame, Key, Panel, RichText, ScrollArea, Ui};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Browser {
    folder: PathBuf,
    /// The folder as the user is typing it.
    typed_folder: String,
    pub name: String,
    /// Whether a click marks a file, so that several can be chosen.
    pub several: bool,
    marked: Vec<PathBuf>,
    extensions: Vec<String>,
    all_files: bool,
    /// Counts openings, so that each lists its folder afresh.
    openings: u64,
    focus_name: bool,
    /// Where the user was before a visit.
    return_to: Option<PathBuf>,
    places: Vec<(&'static str, PathBuf)>,
    listing: Derived<(PathBuf, bool, u64), Vec<Entry>>,
}

impl Browser {
    /// Stays in the folder that was used last.
    pub fn begin(&mut self, name: &str, extensions: Vec<String>) {
        (self.name, self.extensions, self.all_files) = (name.into(), extensions, false);
        (self.several, self.marked) = (false, Vec::new());
        (self.openings, self.focus_name) = (self.openings + 1, true);
        self.return_to.take().into_iter().for_each(|folder| self.go_to(folder));
        if self.places.is_empty() {
            let places = [
                ("Home", dirs::home_dir()),
                ("Documents", dirs::document_dir()),
                ("Desktop", dirs::desktop_dir()),
                ("Downloads", dirs::download_dir()),
                ("Recovery copies", lineal_worker::recovery_folder()),
            ];
            self.places =
                places.into_iter().filter_map(|(name, path)| Some((name, path?))).collect();
            self.go_to(dirs::home_dir().unwrap_or_else(|| ".".into()));
        }
    }

    pub fn visit(&mut self, folder: PathBuf) {
        self.return_to = Some(self.folder.clone());
        self.go_to(folder);
    }

    pub fn go_to(&mut self, folder: PathBuf) {
        self.typed_folder = folder.display().to_string();
        self.folder = folder;
    }

    /// The typed name, which may be a whole path, or else the marked files.
    pub fn paths(&self) -> Vec<PathBuf> {
        match self.name.trim() {
            "" => self.marked.clone(),
            name => vec![self.folder.join(expanded(name))],
        }
    }

    /// Returns whether the user pressed Enter in it.
    pub fn name_field(&mut self, ui: &mut Ui) -> bool {
        let hint = match self.marked.len() {
            0 if self.several => "Click each file, or type a name".into(),
            0 => "File name".into(),
            count => format!("{} chosen", units::counted(count, "file")),
        };
        let field =
            ui.add(widgets::text_field(&mut self.name, ui.available_width()).hint_text(hint));
        if std::mem::take(&mut self.focus_name) {
            field.request_focus();
        }
        field.accessible_name("File name").lost_focus() && ui.input(|i| i.key_pressed(Key::Enter))
    }

    /// Returns whether a file was double-clicked.
    pub fn ui(&mut self, ui: &mut Ui) -> bool {
        let places = Panel::left("places").resizable(false).exact_size(140.0).frame(Frame::new());
        places.show_separator_line(false).show(ui, |ui| self.places(ui));
        self.folder_line(ui);
        let well = Frame::new().fill(theme::WELL).corner_radius(theme::RADIUS).inner_margin(6);
        well.show(ui, |ui| self.entries(ui)).inner
    }

    fn places(&mut self, ui: &mut Ui) {
        for (name, path) in self.places.clone() {
            let place = Button::selectable(path == self.folder, name).min_size([128.0, 0.0].into());
            if ui.add(place).on_hover_text(path.display().to_string()).clicked() {
                self.go_to(path);
            }
        }
    }

    fn folder_line(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            let parent = self.folder.parent().map(Path::to_owned);
            let up = ui.add_enabled(parent.is_some(), Button::new("↑ Up"));
            if let Some(parent) = parent.filter(|_| up.on_hover_text("The folder above").clicked())
            {
                self.go_to(parent);
            }
            let field =
                ui.add(widgets::text_field(&mut self.typed_folder, ui.available_width() - 80.0));
            if field.accessible_name("Folder").lost_focus() {
                self.go_to(self.folder.join(expanded(self.typed_folder.trim())));
            }
            let tip = format!("Show more than .{} files", self.extensions.join(", ."));
            widgets::toggle(ui, "All files", &tip, &mut self.all_files);
        });
    }

    fn entries(&mut self, ui: &mut Ui) -> bool {
        ui.take_available_space();
        let folder = self.folder.clone();
        let extensions = if self.all_files { Vec::new() } else { self.extensions.clone() };
        let key = (folder.clone(), self.all_files, self.openings);
        self.listing.get(ui, key, move || list(&folder, &extensions));
        let entries = match self.listing.current() {
            Some(Ok(entries)) if !entries.is_empty() => entries,
            Some(Ok(_)) => return note(ui, "There are no such files here."),
            Some(Err(why)) => return note(ui, &why.cause),
            None => return note(ui, "Reading the folder…"),
        };
        if self.several && ui.button("Choose all").on_hover_text("Every file shown here").clicked()
        {
            self.marked = entries.iter().filter(|e| !e.is_folder).map(|e| e.path.clone()).collect();
        }
        let (mut entered, mut chosen) = (None, false);
        ui.spacing_mut().item_spacing.y = 0.0;
        let scroll = ScrollArea::vertical().id_salt(&self.folder).auto_shrink(false);
        scroll.show_rows(ui, theme::CONTROL_HEIGHT, entries.len(), |ui, rows| {
            for entry in entries.get(rows).unwrap_or_default() {
                let marked = self.marked.iter().position(|path| *path == entry.path);
                let selected = marked.is_some() || (!entry.is_folder && entry.name == self.name);
                let response = ui.add(entry_button(entry, selected, ui.available_width()));
                let response = response.accessible_name(&entry.name);
                // The second click of a double click lands in the folder that the first one opened.
                if response.clicked() && entry.is_folder && !response.double_clicked() {
                    entered = Some(entry.path.clone());
                } else if response.clicked() && !entry.is_folder && self.several {
                    chosen = response.double_clicked();
                    match marked {
                        Some(index) if !chosen => _ = self.marked.remove(index),
                        Some(_) => {}
                        None => self.marked.push(entry.path.clone()),
                    }
                    self.name.clear();
                } else if response.clicked() && !entry.is_folder {
                    chosen = response.double_clicked() && self.name == entry.name;
                    self.name.clone_from(&entry.name);
                }
            }
        });
        entered.into_iter().for_each(|folder| self.go_to(folder));
        chosen
    }
}

fn note(ui: &mut Ui, text: &str) -> bool {
    ui.centered_and_justified(|ui| ui.weak(text));
    false
}

fn entry_button(entry: &Entry, selected: bool, width: f32) -> Button<'static> {
    let name = RichText::new(widgets::shortened(&entry.name, 200));
    let name = if entry.is_folder { name.color(theme::ACCENT) } else { name };
    Button::selectable(selected, name)
        .right_text(RichText::new(&entry.details).small().color(theme::WEAK))
        .truncate()
        .min_size([width, theme::CONTROL_HEIGHT].into())
}

fn expanded(typed: &str) -> PathBuf {
    match (Path::new(typed).strip_prefix("~"), dirs::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => typed.into(),
    }
}
