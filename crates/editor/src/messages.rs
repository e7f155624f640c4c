//! How the last piece of work ended, whether the session or the editor did it.

use lineal_signal::Result;
use lineal_worker::{Freshness, Notice, Outcome, Status};

#[derive(Clone)]
pub struct Message {
    pub title: String,
    pub outcome: Result<String>,
    /// The work is done, but falls short of a plain success.
    pub has_caveat: bool,
}

#[derive(Default)]
pub struct Messages {
    shown: Option<Message>,
    last_notice: u64,
    /// What is shown is a verification, and goes when that is out of date.
    shows_verification: bool,
}

fn has_caveat(notice: &Notice) -> bool {
    let report = match &notice.outcome {
        Ok(Outcome::Opened { warnings, .. }) if !warnings.is_empty() => return true,
        Ok(Outcome::HeadphonesAdded(added)) if !added.notes.is_empty() => return true,
        Ok(Outcome::Imported(imported)) if !imported.notes.is_empty() => return true,
        Ok(Outcome::Tuned(report)) => Some(report),
        Ok(Outcome::Measured(measured)) => measured.tuned.as_ref(),
        _ => None,
    };
    let mut reshaped =
        report.iter().flat_map(|report| &report.tuning).flat_map(|own| &own.reshaping);
    !notice.warnings.is_empty() || reshaped.any(|own| own.outcome.verdict().is_some())
}

impl Messages {
    pub fn shown(&self) -> Option<&Message> {
        self.shown.as_ref()
    }

    pub fn show(&mut self, title: impl Into<String>, outcome: Result<String>) {
        self.shown = Some(Message { title: title.into(), outcome, has_caveat: false });
        self.shows_verification = false;
    }

    /// What follows a report's first line is what the user may not expect.
    pub fn show_noted(&mut self, title: impl Into<String>, report: String) {
        let has_caveat = report.trim().contains('\n');
        self.show(title, Ok(report));
        self.shown.iter_mut().for_each(|shown| shown.has_caveat = has_caveat);
    }

    pub fn clear(&mut self) {
        self.shown = None;
    }

    /// Shows each of the session's notices once.
    pub fn follow(&mut self, status: &Status) {
        if let Some(notice) = status.notice.as_ref().filter(|n| n.number != self.last_notice) {
            self.last_notice = notice.number;
            let (title, has_caveat) = (notice.command.title().into(), has_caveat(notice));
            self.shown = Some(Message { title, outcome: notice.text(), has_caveat });
            self.shows_verification = matches!(notice.outcome, Ok(Outcome::Verified(_)));
        }
        if self.shows_verification && status.verification == Freshness::Stale {
            self.clear();
        }
    }
}
