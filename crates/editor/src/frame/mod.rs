//! The editor as a whole: the bars round the views, the keys, and catching a panic before the host sees it.

mod header;
mod keys;
mod menu;
mod message_strip;
mod monitor_bar;
mod notices;
mod status_bar;

use crate::context::Context;
use crate::documents::Documents;
use crate::files::Files;
use crate::host::Host;
use crate::messages::Messages;
use crate::views::{Tab, Views};
use crate::watcher::{self, Watcher};
use crate::{theme, widgets};
use egui::{Event, Id, Key, Ui};
use lineal_worker::Session;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// Turns of the wheel further apart than this are separate steps of undo.
const SCROLL_PAUSE_SECONDS: f64 = 0.6;

/// It outlives its windows, so that one opens as the last was left.
pub struct Editor {
    session: Session,
    watched: watcher::Shared,
    state: State,
    faulted: bool,
}

#[derive(Default)]
struct State {
    tab: Tab,
    views: Views,
    files: Files,
    documents: Documents,
    messages: Messages,
    channel: usize,
    gesture: u64,
    scrolled_at: f64,
}

impl Editor {
    pub fn new(session: Session) -> Self {
        Self {
            session,
            watched: watcher::Shared::default(),
            state: State::default(),
            faulted: false,
        }
    }

    /// Call it for each new window, before its first frame. From that frame until `egui` is
    /// dropped, another thread calls `wake` twenty times a second with whether the window needs
    /// repainting. `wake` must not hold `egui` itself.
    pub fn attach(&mut self, egui: &egui::Context, wake: impl Fn(bool) + Send + 'static) {
        theme::install(egui);
        *self.watched.lock() = watcher::Mailbox::default();
        self.state.views.window_opened();
        let watcher = Arc::new(Watcher::spawn(self.session.clone(), self.watched.clone(), wake));
        egui.data_mut(|data| data.insert_temp(Id::unique("watcher"), watcher));
    }

    /// Draws one frame. It does not panic: a fault shows as a page of its own, and the audio goes on.
    pub fn ui(&mut self, ui: &mut Ui, host: &mut dyn Host) {
        self.watched.lock().drawn = true;
        if self.faulted {
            self.fault_page(ui);
        } else if catch_unwind(AssertUnwindSafe(|| self.frame(ui, host))).is_err() {
            self.faulted = true;
            self.session.audition(None);
            self.session.set_dragging(false);
            ui.ctx().request_repaint();
        }
    }

    fn fault_page(&mut self, ui: &mut Ui) {
        widgets::content(ui, |ui| {
            ui.horizontal(|ui| {
                if widgets::button(ui, "Stop", "Silences any test signal").clicked() {
                    self.session.stop();
                }
                if widgets::button(ui, "Show the editor again", "Nothing is lost").clicked() {
                    (self.state, self.faulted) = (State::default(), false);
                }
            });
            let advice =
                "The sound and the profile are not affected. Please report what you were doing.";
            widgets::empty_state(ui, "The editor met a fault of its own", advice);
        });
    }

    fn frame(&mut self, ui: &mut Ui, host: &mut dyn Host) {
        let (status, switches) = (self.session.status(), host.switches());
        let mut observed = self.watched.lock().observed.clone();
        observed.stalled &= observed.frames == status.readings.processed_frames;
        self.state.count_gestures(ui);
        let State { tab, views, files, documents, messages, channel, gesture, .. } =
            &mut self.state;
        messages.follow(&status);
        let played = status.profile.played_channels();
        let mut cx = Context {
            session: &self.session,
            status: &status,
            switches,
            channel: if played.contains(channel) {
                *channel
            } else {
                played.first().copied().unwrap_or(0)
            },
            host,
            observed: &observed,
            files,
            messages,
            gesture: *gesture,
        };
        self.session.set_dragging(ui.input(|input| input.pointer.any_down()));
        documents.profile.follow(ui.ctx(), &mut cx);
        let in_dialog = cx.files.is_open() || documents.imports.is_open();
        keys::follow(ui, &mut cx, documents, tab, in_dialog);
        header::header(ui, &mut cx, documents, tab, in_dialog);
        if notices::bar(ui, &mut cx) {
            *tab = views.open_equipment();
        }
        status_bar::status_bar(ui, &mut cx, views.is_blind());
        message_strip::strip(ui, &mut cx, views.is_comparing());
        monitor_bar::monitor_bar(ui, &mut cx, *tab == Tab::Monitor);
        views.follow(&mut cx, *tab);
        if cx.files.is_open() {
            cx.files.ui(ui, cx.messages);
        } else if documents.imports.is_open() {
            documents.imports.ui(ui, &mut cx);
        } else {
            ui.push_id(*tab, |ui| views.ui(ui, &mut cx, *tab));
        }
        self.watched.lock().source = views.spectrum_source(*tab);
        *channel = cx.channel;
        if cx.switches != switches {
            cx.host.set_switches(cx.switches);
        }
        if !Arc::ptr_eq(&status.profile, &self.session.profile()) {
            ui.ctx().request_repaint();
        }
    }
}

impl State {
    fn count_gestures(&mut self, ui: &Ui) {
        let typing = ui.ctx().text_edit_focused();
        ui.input(|input| {
            for event in &input.events {
                let begins = match event {
                    Event::PointerButton { pressed, .. } => *pressed,
                    Event::Key { key, pressed, repeat, .. } => {
                        *pressed && !repeat && (!typing || matches!(key, Key::Enter | Key::Tab))
                    }
                    Event::MouseWheel { .. } => {
                        let last = std::mem::replace(&mut self.scrolled_at, input.time);
                        (input.time - last).abs() > SCROLL_PAUSE_SECONDS
                    }
                    _ => false,
                };
                self.gesture += u64::from(begins);
            }
        });
    }
}
