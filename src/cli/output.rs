//! What a command shows: a progress bar while it works, then its summary or its refusal.

use indicatif::{ProgressBar, ProgressStyle};
use lineal_signal::{Progress, Result};
use std::io::Write;
use std::process::ExitCode;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

const BAR_STEPS: u64 = 1000;
const BAR_REFRESH: Duration = Duration::from_millis(100);

/// One result, for people and for programs.
pub struct Summary {
    pub text: String,
    pub json: serde_json::Value,
}

static NOTES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Keeps a remark on an input for the end, when it is printed once on standard error.
pub fn note(text: String) {
    let mut notes = NOTES.lock().unwrap_or_else(PoisonError::into_inner);
    if !notes.contains(&text) {
        notes.push(text);
    }
}

/// The bar is drawn on standard error, and only if that is a terminal.
pub fn with_progress_bar<T>(work: impl FnOnce(&Progress) -> T) -> T {
    let progress = &Progress::default();
    std::thread::scope(|scope| {
        let (_working, done) = channel::<()>();
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{bar:30} {percent:>3} %  {wide_msg}");
            let bar = ProgressBar::new(BAR_STEPS)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            while done.recv_timeout(BAR_REFRESH) == Err(RecvTimeoutError::Timeout) {
                bar.set_position((progress.fraction() * BAR_STEPS as f64) as u64);
                bar.set_message(progress.stage());
            }
            bar.finish_and_clear();
        });
        work(progress)
    })
}

pub fn print(outcome: Result<Summary>, as_json: bool) -> ExitCode {
    for note in NOTES.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        _ = writeln!(std::io::stderr(), "lineal: note: {note}");
    }
    // A closed pipe, as with `| head`, is no failure of the work.
    match outcome {
        Ok(Summary { text, json }) => {
            let shown = if as_json { format!("{json:#}") } else { text };
            _ = writeln!(std::io::stdout(), "{}", shown.trim_end());
            ExitCode::SUCCESS
        }
        Err(error) => {
            if as_json {
                let json = serde_json::json!({ "error": error });
                _ = writeln!(std::io::stdout(), "{json:#}");
            }
            _ = writeln!(std::io::stderr(), "lineal: {error}");
            ExitCode::FAILURE
        }
    }
}
