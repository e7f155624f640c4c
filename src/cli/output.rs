//! What a command shows: a progress bar while it works, then its summary or its refusal.

use clap::ArgMatches;
use indicatif::{ProgressBar, ProgressStyle};
use lineal_formats::{check_protection_stays, check_writable, remove_unfinished_files};
use lineal_profile::Rig;
use lineal_signal::{Error, ErrorKind, Progress, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// The arguments, of any command, that name a file to be written.
const OUTPUT_FLAGS: [&str; 4] = ["output", "response", "save_preset", "log"];
/// The commands whose `output` is no profile.
const WITHOUT_PROFILE: [&str; 5] = ["export", "fit-eq", "render", "report", "stimulus"];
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
    let text = format!("note: {text}");
    let mut notes = NOTES.lock().unwrap_or_else(PoisonError::into_inner);
    if !notes.contains(&text) {
        notes.push(text);
    }
}

/// Refuses, before any work, an output that cannot be written, two outputs of one name, and another
/// kind of file in the place of a profile with protection.
pub fn check_outputs(matches: &ArgMatches) -> Result<()> {
    let Some((command, flags)) = matches.subcommand() else { return Ok(()) };
    let mut taken = HashSet::new();
    for id in OUTPUT_FLAGS {
        let Ok(Some(path)) = flags.try_get_one::<PathBuf>(id) else { continue };
        check_writable(path)?;
        if id != "output" || WITHOUT_PROFILE.contains(&command) {
            check_protection_stays(path, &Rig::default())
                .map_err(|why| why.remedy("It is unchanged. Choose another output."))?;
        }
        if !taken.insert(resolved(path)) {
            let error = Error::invalid("Two outputs have this name.").remedy("Give each its own.");
            return Err(error.about(path.display()));
        }
    }
    Ok(())
}

/// One spelling for a file that may not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let in_folder = || {
        let absolute = std::path::absolute(path).ok()?;
        Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?))
    };
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}

/// The bar is drawn on standard error, and only if that is a terminal. Ctrl-C ends the process
/// without waiting for the work, and leaves no half-written file.
pub fn with_progress_bar<T>(work: impl FnOnce(&Progress) -> T) -> T {
    let progress = &Progress::default();
    let signal = &Arc::new(AtomicUsize::new(0));
    for own in [SIGINT, SIGTERM] {
        // Without a handler, the signal still ends the process.
        _ = signal_hook::flag::register_usize(own, signal.clone(), own as usize);
    }
    std::thread::scope(|scope| {
        let (_working, done) = channel::<()>();
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{bar:30} {percent:>3} %  {wide_msg}");
            let bar = ProgressBar::new(BAR_STEPS)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            while done.recv_timeout(BAR_REFRESH) == Err(RecvTimeoutError::Timeout) {
                if let caught @ 1.. = signal.load(Relaxed) {
                    bar.finish_and_clear();
                    remove_unfinished_files();
                    _ = signal_hook::low_level::emulate_default_handler(caught as i32);
                }
                bar.set_position((progress.fraction() * BAR_STEPS as f64) as u64);
                bar.set_message(progress.stage());
            }
            bar.finish_and_clear();
        });
        work(progress)
    })
}

/// Notes come last, so that a long summary does not bury them.
pub fn print(outcome: Result<Summary>, as_json: bool) -> ExitCode {
    let status = print_outcome(outcome, as_json);
    for note in NOTES.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        _ = writeln!(io::stderr(), "lineal: {note}");
    }
    status
}

fn print_outcome(outcome: Result<Summary>, as_json: bool) -> ExitCode {
    let error = match outcome {
        Ok(Summary { text, json }) => match show(&if as_json { format!("{json:#}") } else { text })
        {
            Ok(()) => return ExitCode::SUCCESS,
            Err(error) => error,
        },
        Err(error) => {
            if as_json {
                _ = show(&format!("{:#}", serde_json::json!({ "error": error })));
            }
            error
        }
    };
    _ = writeln!(io::stderr(), "lineal: {error}");
    ExitCode::FAILURE
}

fn show(text: &str) -> Result<()> {
    let mut stdout = io::stdout();
    match writeln!(stdout, "{}", text.trim_end()).and_then(|()| stdout.flush()) {
        // A closed pipe, as with `| head`, is the reader's wish.
        Err(why) if why.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorKind::Io, format!("Standard output cannot be written: {why}.")))
        }
        _ => Ok(()),
    }
}
