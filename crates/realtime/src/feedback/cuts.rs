//! What is done about a howl: everything is turned down at once, a notch is set, and both are let go.

use super::detector::Finding;
use super::filter::{Effect, Resonator, Slew};
use super::list::{MOST_NOTCHES, NotchList, width_hz};
use lineal_signal::units::gain_from_db;
use std::ops::Range;

const FIRST_DEPTH_DB: f64 = 9.0;
const DEEPENING_DB: f64 = 6.0;
const MOST_DEPTH_DB: f64 = 27.0;
/// A notch stays for so long, and twice as long each time that its howl comes back.
const NOTCH_HOLD_SECONDS: (f64, f64) = (60.0, 1920.0);
/// Slowly, so that a howl that comes back is found while it is still quiet.
const NOTCH_RELEASE_DB_PER_SECOND: f64 = 0.2;
const FIRST_DUCK_DB: f64 = 6.0;
const FURTHER_DUCK_DB: f64 = 3.0;
const MOST_DUCK_DB: f64 = 24.0;
const DUCK_HOLD_SECONDS: f64 = 0.4;
const DUCK_RELEASE_DB_PER_SECOND: f64 = 5.0;
/// For each howl, so much of the duck goes slowly. Where howl follows howl the level then nears the
/// loop's edge gently, and they come one at a time and rise slowly.
const CAUTION_DB: f64 = 0.6;
const CAUTION_RELEASE_DB_PER_SECOND: f64 = 0.4;
/// What stays of the duck for each howl that finds no notch free.
const OVERFLOW_DB: f64 = 2.0;

/// A cut that is held for a time and then fades.
#[derive(Clone, Copy, Default)]
struct Held {
    db: f64,
    seconds_left: f64,
}

impl Held {
    fn age(&mut self, seconds: f64, release_db_per_second: f64) {
        self.seconds_left -= seconds;
        if self.seconds_left < 0.0 {
            self.db = (self.db - release_db_per_second * seconds).max(0.0);
        }
    }
}

struct Slot {
    hz: f64,
    depth: Held,
    /// As it was before the latest howl, in case that was none.
    earlier_depth: Held,
    hold_seconds: f64,
    filter: Resonator,
}

impl Slot {
    fn covers(&self, hz: f64) -> bool {
        self.depth.db > 0.0 && (hz - self.hz).abs() < 0.25 * width_hz(self.hz)
    }

    fn deepen(&mut self) {
        let db = (self.depth.db + DEEPENING_DB).clamp(FIRST_DEPTH_DB, MOST_DEPTH_DB);
        self.depth = Held { db, seconds_left: self.hold_seconds };
    }
}

pub(super) struct Cuts {
    slots: Vec<Slot>,
    duck: Held,
    caution: Held,
    overflow: Held,
    /// The share of the signal that is taken away.
    reduction: Slew,
}

impl Cuts {
    pub fn new(rate_hz: f64, channels: usize) -> Self {
        let slot = |_| Slot {
            hz: 0.0,
            depth: Held::default(),
            earlier_depth: Held::default(),
            hold_seconds: 0.0,
            filter: Resonator::new(Effect::Cut, rate_hz, channels),
        };
        Self {
            slots: (0..MOST_NOTCHES).map(slot).collect(),
            duck: Held::default(),
            caution: Held::default(),
            overflow: Held::default(),
            reduction: Slew::new(rate_hz),
        }
    }

    pub fn reset(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.filter.reset());
    }

    pub fn act_on(&mut self, finding: Finding) {
        match finding {
            Finding::Howl(peak) => {
                let db = (self.duck.db.max(self.caution.db) + FURTHER_DUCK_DB)
                    .clamp(FIRST_DUCK_DB, MOST_DUCK_DB);
                self.caution.db = (self.caution.db + CAUTION_DB).min(MOST_DUCK_DB);
                self.duck = Held { db, seconds_left: DUCK_HOLD_SECONDS };
                if let Some(slot) = self.slot_for(peak.hz) {
                    slot.earlier_depth = slot.depth;
                    slot.hold_seconds =
                        (2.0 * slot.hold_seconds).clamp(NOTCH_HOLD_SECONDS.0, NOTCH_HOLD_SECONDS.1);
                    slot.deepen();
                }
            }
            Finding::Persists(peak) => self.slot_for(peak.hz).into_iter().for_each(Slot::deepen),
            Finding::Mistaken(peak) => {
                let covering = self.slots.iter_mut().filter(|slot| slot.covers(peak.hz));
                covering.for_each(|slot| slot.depth = slot.earlier_depth);
            }
        }
    }

    /// A notch there that can go deeper, or else a free one. With neither, the level has to give.
    fn slot_for(&mut self, hz: f64) -> Option<&mut Slot> {
        let can_deepen = |slot: &Slot| slot.covers(hz) && slot.depth.db < MOST_DEPTH_DB;
        if let Some(index) = self.slots.iter().position(can_deepen) {
            return Some(&mut self.slots[index]);
        }
        let is_free = |slot: &&mut Slot| slot.depth.db == 0.0 && slot.filter.mix.is_zero();
        let Some(slot) = self.slots.iter_mut().find(is_free) else {
            let db = (self.overflow.db + OVERFLOW_DB).min(MOST_DUCK_DB);
            self.overflow = Held { db, seconds_left: NOTCH_HOLD_SECONDS.0 };
            return None;
        };
        (slot.hz, slot.earlier_depth) = (hz, Held::default());
        slot.hold_seconds = 0.5 * NOTCH_HOLD_SECONDS.0;
        slot.filter.tune(hz, width_hz(hz));
        Some(slot)
    }

    /// Lets time pass, takes out what the user has cleared, and sets the filters and the list.
    pub fn update(&mut self, seconds: f64, dip_db: f64, list: &NotchList) {
        let clearings = list.take_clearings();
        for (index, slot) in self.slots.iter_mut().enumerate() {
            if clearings >> index & 1 == 1 {
                slot.depth = Held::default();
            }
            slot.depth.age(seconds, NOTCH_RELEASE_DB_PER_SECOND);
            slot.filter.mix.target = 1.0 - gain_from_db(-slot.depth.db);
            list.show(index, slot.hz, slot.depth.db);
        }
        if clearings >> MOST_NOTCHES != 0 {
            (self.duck, self.caution, self.overflow) = Default::default();
        }
        self.duck.age(seconds, DUCK_RELEASE_DB_PER_SECOND);
        self.caution.age(seconds, CAUTION_RELEASE_DB_PER_SECOND);
        self.overflow.age(seconds, NOTCH_RELEASE_DB_PER_SECOND);
        let reduction_db = self.duck.db.max(self.caution.db) + self.overflow.db;
        self.reduction.target = 1.0 - gain_from_db(-reduction_db - dip_db);
        list.show_reduction(reduction_db);
    }

    pub fn process(&mut self, channels: &mut [&mut [f32]], span: Range<usize>) {
        self.slots.iter_mut().for_each(|slot| slot.filter.process(channels, span.clone()));
        if !self.reduction.is_zero() {
            for frame in span {
                let gain = (1.0 - self.reduction.advance()) as f32;
                channels.iter_mut().for_each(|channel| channel[frame] *= gain);
            }
        }
    }
}
