//! A mutex that outlives a panic.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A value that threads share and wait on. A panic elsewhere does not poison it: edits work on a
/// copy, and so leave it whole.
#[derive(Default)]
pub(crate) struct Locked<T> {
    value: Mutex<T>,
    changed: Condvar,
}

impl<T> Locked<T> {
    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.value.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn wake_all(&self) {
        self.changed.notify_all();
    }

    /// Sleeps until woken, or for at most `timeout`.
    pub fn wait<'a>(&self, guard: MutexGuard<'a, T>, timeout: Duration) -> MutexGuard<'a, T> {
        self.changed.wait_timeout(guard, timeout).unwrap_or_else(PoisonError::into_inner).0
    }
}
