//! Shares the spectra of a filter's partitions between channels, and from one processor to the next.

use super::spectra::Spectra;
use lineal_profile::graph::PlayedFir;
use std::ops::Range;
use std::sync::Arc;

struct Entry {
    fir: Arc<PlayedFir>,
    /// The first of them also tells the size of the partitions.
    taps: Range<usize>,
    spectra: Arc<Spectra>,
    is_used: bool,
}

#[derive(Default)]
pub struct PartitionCache(Vec<Entry>);

impl PartitionCache {
    /// Frees all that has not been asked for since the last call.
    pub fn forget_unused(&mut self) {
        self.0.retain_mut(|entry| std::mem::take(&mut entry.is_used));
    }

    pub(super) fn get_or_make(
        &mut self,
        fir: &Arc<PlayedFir>,
        taps: Range<usize>,
        make: impl FnOnce() -> Spectra,
    ) -> Arc<Spectra> {
        let is_same = |entry: &&mut Entry| Arc::ptr_eq(&entry.fir, fir) && entry.taps == taps;
        if let Some(entry) = self.0.iter_mut().find(is_same) {
            entry.is_used = true;
            return entry.spectra.clone();
        }
        let spectra = Arc::new(make());
        self.0.push(Entry { fir: fir.clone(), taps, spectra: spectra.clone(), is_used: true });
        spectra
    }
}
