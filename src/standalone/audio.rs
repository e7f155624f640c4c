//! Keeps the chosen devices open: it opens them again when they come back, or the rig changes.

use crate::choice::{Choice, Offer, RETRY_SECONDS, System, unavailable};
use crate::player::{Running, Switchboard, Wiring};
use crate::{card, jack_client, virtual_room};
use lineal_signal::{Error, Result};
use lineal_worker::Session;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// How often `Audio::tend` should be called.
pub const POLL: Duration = Duration::from_millis(50);
const ARRIVING: Duration = Duration::from_millis(200);
/// PipeWire's JACK does not always tell a client that the server has gone.
const STALL: Duration = Duration::from_secs(5);
/// For the fade to pass through the largest buffers.
const LEAVING: Duration = Duration::from_millis(250);

pub fn offer(system: System) -> Offer {
    match system {
        System::Card => card::offer(),
        System::Jack => jack_client::offer(),
        System::Virtual => Offer::default(),
    }
}

/// Plays until it is dropped.
pub struct Audio {
    choice: Choice,
    wiring: Wiring,
    running: Result<Box<dyn Running>>,
    tried: Instant,
    /// The count of blocks, and when it last changed.
    played: (u32, Instant),
}

impl Audio {
    pub fn new(session: Session, switches: Arc<Switchboard>, choice: Choice) -> Self {
        let channels = choice.channels(&session.profile().rig);
        let wiring = Wiring { session, switches, flags: Arc::default(), channels };
        let now = Instant::now();
        let mut audio = Self { choice, wiring, running: Err(gone()), tried: now, played: (0, now) };
        audio.open();
        audio
    }

    /// A default is looked up once, so that a correction never moves to another output by itself.
    fn name_defaults(&mut self) {
        let Choice { system, output, microphone, .. } = &mut self.choice;
        let defaults = match system {
            System::Card => card::defaults(),
            System::Jack => jack_client::defaults(),
            System::Virtual => [None, None],
        };
        for (device, default) in [output, microphone].into_iter().zip(defaults) {
            *device = device.take().or(default);
        }
    }

    fn open(&mut self) {
        fn boxed(running: impl Running + 'static) -> Box<dyn Running> {
            Box::new(running)
        }
        self.name_defaults();
        self.wiring.flags = Arc::default();
        let (choice, wiring) = (&self.choice, &self.wiring);
        self.running = match choice.system {
            System::Card => card::start(choice, wiring).map(boxed),
            System::Jack => jack_client::start(choice, wiring).map(boxed),
            System::Virtual => virtual_room::start(choice, wiring).map(boxed),
        };
        if self.running.is_err() {
            wiring.session.deactivate();
        }
        (self.tried, self.played) = (Instant::now(), (0, Instant::now()));
    }

    fn is_lost(&mut self) -> bool {
        let blocks = self.wiring.flags.blocks.load(Relaxed);
        if blocks != self.played.0 {
            self.played = (blocks, Instant::now());
        }
        // PipeWire does not run a client that has no cable, and never did.
        let has_stalled = blocks > 0 && self.played.1.elapsed() > STALL;
        has_stalled || self.wiring.flags.lost.load(Relaxed)
    }

    fn close(&mut self) {
        let flags = &self.wiring.flags;
        if self.running.is_ok() && !flags.lost.load(Relaxed) {
            flags.leaving.store(true, Relaxed);
            std::thread::sleep(LEAVING);
        }
        (self.running, self.tried) = (Err(gone()), Instant::now());
        self.wiring.session.deactivate();
    }

    /// Says what is wrong with the devices, if anything is.
    pub fn tend(&mut self) -> Option<Error> {
        let status = self.wiring.session.status();
        self.wiring.flags.recording.store(status.activity.is_some(), Relaxed);
        let channels = self.choice.channels(&status.profile.rig);
        if channels != self.wiring.channels {
            self.close();
            self.wiring.channels = channels;
            self.open();
        } else if self.running.is_ok() && self.is_lost() {
            self.close();
        } else if self.running.is_err() && self.tried.elapsed().as_secs_f64() > RETRY_SECONDS {
            self.open();
        }
        self.wiring.flags.arrived.store(self.tried.elapsed() > ARRIVING, Relaxed);
        self.running.as_mut().map_or_else(|why| Some(why.clone()), |running| running.tend())
    }
}

impl Drop for Audio {
    fn drop(&mut self) {
        self.close();
    }
}

fn gone() -> Error {
    unavailable(
        "The audio device has gone, or changed its rate.",
        "Lineal opens it again when it is back.",
    )
}
