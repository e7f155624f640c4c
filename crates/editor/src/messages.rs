//! How the last piece of work ended, whether the session or the editor did it.

use lineal_profile::Fingerprint;
use lineal_signal::Result;
use lineal_system::SystemReport;
use lineal_tune::{LoudspeakerTuning, ToneError};
use lineal_worker::{Freshness, Notice, Outcome, Status};

#[derive(Clone)]
pub struct Message {
    pub title: String,
    pub outcome: Result<String>,
    /// The work is done, but falls short of a plain success.
    pub has_caveat: bool,
    /// Shown in place of a report's first lines.
    pub headline: Option<String>,
}

impl Message {
    pub fn new(title: impl Into<String>, outcome: Result<String>) -> Self {
        Self { title: title.into(), outcome, has_caveat: false, headline: None }
    }
}

#[derive(Default)]
pub struct Messages {
    shown: Option<Message>,
    last_notice: u64,
    /// What is shown is a verification, and goes when that is out of date.
    shows_verification: bool,
    /// What is shown is this tuning, and goes when another plays.
    shows_tuning: Option<Fingerprint>,
}

fn tuned(outcome: &Outcome) -> Option<&SystemReport> {
    match outcome {
        Outcome::Tuned(report) => Some(report),
        Outcome::Measured(measured) => measured.tuned.as_deref(),
        _ => None,
    }
}

/// What falls short in a tuning, each said once.
fn caveats(report: &SystemReport) -> Vec<String> {
    let reshaped = report.tuning.iter().flat_map(|own| &own.reshaping);
    let mut caveats = report.notes.clone();
    caveats.extend(reshaped.filter_map(|own| own.outcome.verdict()));
    caveats.dedup();
    caveats
}

fn has_caveat(notice: &Notice) -> bool {
    !notice.warnings.is_empty()
        || notice.outcome.as_ref().is_ok_and(|outcome| match outcome {
            Outcome::Opened { warnings, .. } => !warnings.is_empty(),
            Outcome::HeadphonesAdded(added) => !added.notes.is_empty(),
            Outcome::Imported(imported) => !imported.notes.is_empty(),
            Outcome::Verified(verified) => verified.falls_short(),
            _ => tuned(outcome).is_some_and(|report| !caveats(report).is_empty()),
        })
}

/// A tuning's report is long, and begins with its delays. This is what matters of it.
fn headline(notice: &Notice) -> Option<String> {
    let report = match notice.outcome.as_ref().ok()? {
        Outcome::HeadphonesAdded(added) => return added.notes.first().cloned(),
        outcome => tuned(outcome)?,
    };
    let tone = |own: &LoudspeakerTuning| {
        let ToneError { before_db, predicted_db, .. } = own.tone_error;
        format!("{}: {predicted_db:.1} dB from the target, was {before_db:.1}", own.name)
    };
    let tones = report.tuning.iter().flat_map(|own| &own.tuning.loudspeakers).map(tone);
    let parts: Vec<_> =
        notice.warnings.iter().cloned().chain(caveats(report)).chain(tones).collect();
    (!parts.is_empty()).then(|| parts.join("  ·  "))
}

impl Messages {
    pub fn shown(&self) -> Option<&Message> {
        self.shown.as_ref()
    }

    pub fn show(&mut self, title: impl Into<String>, outcome: Result<String>) {
        self.shown = Some(Message::new(title, outcome));
        (self.shows_verification, self.shows_tuning) = (false, None);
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
        let tuned_from = status.profile.setup().tuned_from;
        if let Some(notice) = status.notice.as_ref().filter(|n| n.number != self.last_notice) {
            self.last_notice = notice.number;
            let (title, has_caveat) = (notice.command.title().into(), has_caveat(notice));
            self.shown = Some(Message {
                title,
                outcome: notice.text(),
                has_caveat,
                headline: headline(notice),
            });
            let is_tuning = notice.outcome.as_ref().is_ok_and(|own| tuned(own).is_some());
            self.shows_tuning = tuned_from.filter(|_| is_tuning);
            self.shows_verification = matches!(notice.outcome, Ok(Outcome::Verified(_)));
        }
        let is_replaced = self.shows_tuning.take_if(|own| Some(*own) != tuned_from).is_some();
        if is_replaced || self.shows_verification && status.verification == Freshness::Stale {
            self.clear();
        }
    }
}
