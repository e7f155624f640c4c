//! The hand-over between the worker and the audio thread. Nothing here can make the audio thread wait.

use crate::meters::Meters;
use crate::tap::Ring;
use crate::{Format, NotchList, Processor, Readings, Take, Tap};
use crossbeam::atomic::AtomicCell;
use rtrb::{Consumer, Producer, RingBuffer};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

const RETIRED_SLOTS: usize = 16;
/// The audio thread holds at most two processors and a take, and takes nothing that it could not hand back.
const MOST_HELD: usize = 3;

/// A queue of one, where the newest wins: a single pointer exchange at either end.
type Mailbox<T> = AtomicCell<Option<T>>;

const _: () =
    assert!(Mailbox::<Box<Processor>>::is_lock_free() && Mailbox::<Arc<Take>>::is_lock_free());

#[expect(dead_code, reason = "sent back only to be freed")]
pub(crate) enum Retired {
    Processor(Box<Processor>),
    Take(Arc<Take>),
}

struct Shared {
    processor: Mailbox<Box<Processor>>,
    take: Mailbox<Arc<Take>>,
    standby_take: Mailbox<Arc<Take>>,
    standby_refused: AtomicBool,
    silence_wanted: AtomicBool,
    unmute_wanted: AtomicBool,
    bypasses: AtomicU64,
    meters: Meters,
    ring: Arc<Ring>,
    notches: Arc<NotchList>,
}

pub(crate) fn link(format: Format) -> (Port, Remote) {
    let shared = Arc::new(Shared {
        processor: Mailbox::default(),
        take: Mailbox::default(),
        standby_take: Mailbox::default(),
        standby_refused: AtomicBool::new(false),
        silence_wanted: AtomicBool::new(false),
        unmute_wanted: AtomicBool::new(false),
        bypasses: AtomicU64::new(0),
        meters: Meters::default(),
        ring: Ring::new(format),
        notches: Arc::default(),
    });
    let (producer, consumer) = RingBuffer::new(RETIRED_SLOTS);
    (
        Port { shared: shared.clone(), retired: producer },
        Remote { format, shared, retired: consumer },
    )
}

/// The audio thread's end.
pub(crate) struct Port {
    shared: Arc<Shared>,
    retired: Producer<Retired>,
}

impl Port {
    fn fetch<T>(&self, mailbox: &Mailbox<T>) -> Option<T> {
        if self.retired.slots() > MOST_HELD { mailbox.take() } else { None }
    }

    pub fn next_processor(&self) -> Option<Box<Processor>> {
        self.fetch(&self.shared.processor)
    }

    pub fn next_take(&self) -> Option<Arc<Take>> {
        self.fetch(&self.shared.take)
    }

    pub fn standby_take(&self) -> Option<Arc<Take>> {
        self.fetch(&self.shared.standby_take)
    }

    pub fn is_standby_refused(&self) -> bool {
        self.shared.standby_refused.load(Relaxed)
    }

    pub fn count_bypass(&self) {
        self.shared.bypasses.fetch_add(1, Relaxed);
    }

    pub fn take_silence_request(&self) -> bool {
        self.shared.silence_wanted.swap(false, Relaxed)
    }

    pub fn take_unmute_request(&self) -> bool {
        self.shared.unmute_wanted.swap(false, Relaxed)
    }

    pub fn retire(&mut self, done: Retired) {
        // `fetch` has kept room. Were it ever wrong, a leak would still be better than a free.
        std::mem::forget(self.retired.push(done));
    }

    pub fn meters(&self) -> &Meters {
        &self.shared.meters
    }

    pub fn ring(&self) -> &Ring {
        &self.shared.ring
    }
}

/// The worker's end of one engine.
pub struct Remote {
    format: Format,
    shared: Arc<Shared>,
    retired: Consumer<Retired>,
}

impl Remote {
    pub fn format(&self) -> Format {
        self.format
    }

    /// Frees what the audio thread has finished with.
    pub fn collect(&mut self) {
        while self.retired.pop().is_ok() {}
    }

    /// A processor that was built for another format is not played.
    pub fn swap_to(&mut self, processor: Box<Processor>) {
        self.collect();
        self.shared.processor.store(Some(processor));
    }

    /// Plays the take as soon as no other is playing.
    pub fn play(&mut self, take: Arc<Take>) {
        self.collect();
        self.shared.take.store(Some(take));
    }

    /// Sets the take that the Measure switch starts with no help from the worker. Returns the one
    /// before it, unless the switch has used that.
    pub fn stand_by(&mut self, take: Option<Arc<Take>>) -> Option<Arc<Take>> {
        self.collect();
        self.shared.standby_refused.store(false, Relaxed);
        self.shared.standby_take.swap(take)
    }

    /// No take will stand by for now, so the Measure switch must not wait for one.
    pub fn refuse_standby(&self) {
        self.shared.standby_refused.store(true, Relaxed);
    }

    /// How often Bypass has been switched on.
    pub fn bypasses(&self) -> u64 {
        self.shared.bypasses.load(Relaxed)
    }

    /// Stops whichever take is playing.
    pub fn silence(&self) {
        self.shared.silence_wanted.store(true, Relaxed);
    }

    /// Ends the mute that a howl has caused.
    pub fn unmute(&self) {
        self.shared.unmute_wanted.store(true, Relaxed);
    }

    pub fn readings(&self) -> Readings {
        self.shared.meters.read()
    }

    /// The Feedback Guard's.
    pub fn notches(&self) -> Arc<NotchList> {
        self.shared.notches.clone()
    }

    pub fn tap(&self) -> Tap {
        Tap::new(self.shared.ring.clone())
    }

    /// Whether the tap follows this engine, rather than one from before a reactivation.
    pub fn feeds(&self, tap: &Tap) -> bool {
        tap.follows(&self.shared.ring)
    }
}
