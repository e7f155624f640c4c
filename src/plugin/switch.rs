//! Tells a user who switches Measure on from a saved state that has it on.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU8, AtomicUsize, fence};

/// The framework restores parameters first and tells the instance afterwards. Only a hook that
/// knows no instance comes earlier, so this counts the loads under way in the whole process.
static LOADS_UNDER_WAY: AtomicUsize = AtomicUsize::new(0);

const UNSEEN: u8 = 2;

/// The position that has been acted on or restored.
pub struct Switch(AtomicU8);

impl Default for Switch {
    fn default() -> Self {
        Self(AtomicU8::new(UNSEEN))
    }
}

impl Switch {
    pub fn begin_load() {
        LOADS_UNDER_WAY.fetch_add(1, SeqCst);
        fence(SeqCst);
    }

    pub fn end_load(&self, on: bool) {
        self.0.store(on.into(), SeqCst);
        _ = LOADS_UNDER_WAY.fetch_update(SeqCst, SeqCst, |loads| loads.checked_sub(1));
    }

    /// Whatever the host set before the first activation counts as restored.
    pub fn settle(&self, on: bool) {
        _ = self.0.compare_exchange(UNSEEN, on.into(), SeqCst, SeqCst);
    }

    /// The new position, if the user has toggled it. While a state loads it gives `None`.
    pub fn toggled(&self, position: impl Fn() -> bool) -> Option<bool> {
        let seen = self.0.load(SeqCst);
        let on = position();
        fence(SeqCst);
        let toggled = seen != u8::from(on)
            && LOADS_UNDER_WAY.load(SeqCst) == 0
            && self.0.compare_exchange(seen, on.into(), SeqCst, SeqCst).is_ok();
        toggled.then_some(on)
    }
}
