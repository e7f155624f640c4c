//! How the last piece of work ended, whether the session or the editor did it.

use lineal_signal::Result;
use lineal_worker::Status;

#[derive(Clone)]
pub struct Message {
    pub title: String,
    pub outcome: Result<String>,
}

#[derive(Default)]
pub struct Messages {
    shown: Option<Message>,
    last_notice: u64,
}

impl Messages {
    pub fn shown(&self) -> Option<&Message> {
        self.shown.as_ref()
    }

    pub fn show(&mut self, title: impl Into<String>, outcome: Result<String>) {
        self.shown = Some(Message { title: title.into(), outcome });
    }

    pub fn clear(&mut self) {
        self.shown = None;
    }

    /// Shows each of the session's notices once.
    pub fn follow(&mut self, status: &Status) {
        if let Some(notice) = status.notice.as_ref().filter(|n| n.number != self.last_notice) {
            self.last_notice = notice.number;
            self.show(notice.command.title(), notice.text());
        }
    }
}
