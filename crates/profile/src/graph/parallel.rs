//! Shares the work on long FIR filters between the cores, while a host waits.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Shorter filters take a few milliseconds each.
pub(super) const LONG_FIR_TAPS: usize = 1 << 16;
/// Each may need over 100 MB.
const MOST_THREADS: usize = 4;

/// Its threads end with it: a pool could outlive the plugin's code.
pub(super) fn map<T: Sync, R: Send + Sync>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let results: Vec<OnceLock<R>> = items.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let take_items = || {
        loop {
            let index = next.fetch_add(1, Relaxed);
            let Some(item) = items.get(index) else { return };
            results[index].get_or_init(|| work(item));
        }
    };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for _ in (1..items.len().min(MOST_THREADS)).take_while(|&count| count < cores()) {
            // Where no thread starts, this one does it all.
            _ = std::thread::Builder::new().spawn_scoped(scope, take_items);
        }
        take_items();
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
