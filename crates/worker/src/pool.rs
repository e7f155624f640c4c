//! Runs work so that it gives way to the audio, and so that a panic never reaches the host.

use lineal_signal::{Error, ErrorKind, Result};
use std::panic::{AssertUnwindSafe, catch_unwind};
use thread_priority::{ThreadPriority, set_current_thread_priority};

/// Below normal on each system's scale, yet not starved by a busy host.
const LOW_PRIORITY: u8 = if cfg!(target_os = "linux") { 35 } else { 20 };

/// Turns a panic into an error.
pub(crate) fn contained<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no details");
        Err(Error::new(ErrorKind::Internal, format!("Lineal met a fault of its own ({text})."))
            .remedy("Nothing was changed. Please report it, with the profile."))
    })
}

pub(crate) fn no_thread(why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Internal, format!("No thread could be started: {why}."))
}

/// Rayon's global pool would outlive the plugin's code, so the work has its own, joined at its end.
pub(crate) fn in_pool<T: Send>(
    shares_machine: bool,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let mut threads = Vec::new();
    let pool = rayon::ThreadPoolBuilder::new()
        // With 0, rayon takes every core, or what `RAYON_NUM_THREADS` says.
        .num_threads(if shares_machine { (cores - 1).max(1) } else { 0 })
        .spawn_handler(|thread| {
            threads.push(std::thread::Builder::new().name("lineal-fit".into()).spawn(
                move || {
                    if shares_machine && let Ok(priority) = LOW_PRIORITY.try_into() {
                        // Where the system refuses, the fit is only less polite.
                        _ = set_current_thread_priority(ThreadPriority::Crossplatform(priority));
                    }
                    thread.run();
                },
            )?);
            Ok(())
        })
        .build();
    let outcome = pool.map_err(no_thread).and_then(|pool| contained(|| pool.install(work)));
    threads.into_iter().for_each(|thread| _ = thread.join());
    outcome
}
