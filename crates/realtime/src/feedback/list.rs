//! The Feedback Guard's notches as other threads see them.

use atomic_float::AtomicF32;
use lineal_signal::Band;
use lineal_signal::units::gain_from_db;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

pub const MOST_NOTCHES: usize = 24;

/// A tenth of an octave, and no less than the distance between a room's peaks.
pub(super) fn width_hz(centre_hz: f64) -> f64 {
    (centre_hz / 14.0).max(12.0)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Notch {
    slot: usize,
    pub hz: f64,
    pub depth_db: f64,
}

impl Notch {
    /// The band with the same response.
    pub fn band(&self) -> Band {
        let q = self.hz / width_hz(self.hz) * gain_from_db(0.5 * self.depth_db);
        Band::peak(self.hz, -self.depth_db, q)
    }
}

#[derive(Default)]
pub struct NotchList {
    /// The frequency's and the depth's bits in one word, so that they are read together.
    slots: [AtomicU64; MOST_NOTCHES],
    reduction_db: AtomicF32,
    /// A bit for each slot, and those above them for the reduction.
    to_clear: AtomicU32,
}

impl NotchList {
    /// By rising frequency.
    pub fn notches(&self) -> Vec<Notch> {
        let read = |(slot, word): (usize, &AtomicU64)| {
            let word = word.load(Relaxed);
            let [hz, depth_db] = [word >> 32, word].map(|bits| f32::from_bits(bits as u32).into());
            (depth_db > 0.0).then_some(Notch { slot, hz, depth_db })
        };
        let mut notches: Vec<Notch> = self.slots.iter().enumerate().filter_map(read).collect();
        notches.sort_by(|a, b| a.hz.total_cmp(&b.hz));
        notches
    }

    /// How far everything is turned down: for a moment at a howl, and longer once no notch is free.
    pub fn reduction_db(&self) -> f64 {
        self.reduction_db.load(Relaxed).into()
    }

    pub fn clear(&self, notch: &Notch) {
        self.to_clear.fetch_or(1 << notch.slot, Relaxed);
    }

    /// The reduction goes too.
    pub fn clear_all(&self) {
        self.to_clear.store(u32::MAX, Relaxed);
    }

    pub(super) fn take_clearings(&self) -> u32 {
        self.to_clear.swap(0, Relaxed)
    }

    pub(super) fn show(&self, slot: usize, hz: f64, depth_db: f64) {
        let [hz, depth_db] = [hz, depth_db].map(|value| u64::from((value as f32).to_bits()));
        self.slots[slot].store(hz << 32 | depth_db, Relaxed);
    }

    pub(super) fn show_reduction(&self, db: f64) {
        self.reduction_db.store(db as f32, Relaxed);
    }
}
