//! A device that is listened to. It may come and go while the output plays on.

use super::configuration::{UNBLOCK, Wish};
use super::stream::{Sink, Stream, now};
use crate::bridge::{Purpose, Receiver, Sender, bridge};
use crate::choice::{RETRY_SECONDS, unavailable};
use cpal::{FromSample, SizedSample};
use lineal_signal::{Error, Result};
use rtrb::{Consumer, Producer, RingBuffer};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// No real microphone gives nothing but zeros for so long.
const BLOCKED_SECONDS: f64 = 3.0;

/// The output callback's end of some channels. Each new stream brings a new bridge.
pub struct Inlet {
    receiver: Option<Receiver>,
    arriving: Consumer<Receiver>,
    leaving: Producer<Receiver>,
}

impl Inlet {
    pub fn prepare(&mut self, frames: usize, now: f64, recording: bool) {
        if !self.leaving.is_full()
            && let Ok(new) = self.arriving.pop()
            && let Some(old) = self.receiver.replace(new)
        {
            _ = self.leaving.push(old);
        }
        self.receiver.iter_mut().for_each(|receiver| receiver.prepare(frames, now, recording));
    }

    /// Channels that the device lacks are silent.
    pub fn next(&mut self, frame: &mut [f32]) {
        frame.fill(0.0);
        self.receiver.iter_mut().for_each(|receiver| receiver.next(frame));
    }
}

/// The other end of an inlet.
pub struct Feed {
    channels: Range<usize>,
    purpose: Purpose,
    arriving: Producer<Receiver>,
    leaving: Consumer<Receiver>,
}

pub fn inlet(channels: Range<usize>, purpose: Purpose) -> (Feed, Inlet) {
    let ((to_inlet, arriving), (leaving, from_inlet)) = (RingBuffer::new(2), RingBuffer::new(2));
    let feed = Feed { channels, purpose, arriving: to_inlet, leaving: from_inlet };
    (feed, Inlet { receiver: None, arriving, leaving })
}

struct Senders {
    senders: Vec<Sender>,
    has_sounded: Arc<AtomicBool>,
}

impl Sink for Senders {
    fn take<T: SizedSample>(&mut self, interleaved: &[T], stride: usize)
    where
        f32: FromSample<T>,
    {
        let now = now();
        for sender in &mut self.senders {
            sender.send(interleaved, stride, now, f32::from_sample_);
        }
        self.has_sounded.fetch_or(interleaved.iter().any(|&own| own != T::EQUILIBRIUM), Relaxed);
    }
}

pub struct Input {
    id: Option<String>,
    wish: Wish,
    feeds: Vec<Feed>,
    stream: Result<Stream>,
    tried: f64,
    has_sounded: Arc<AtomicBool>,
    seems_blocked: bool,
}

impl Input {
    /// `wish` has the output's rate. The first `tend` opens the device.
    pub fn new(id: Option<String>, wish: Wish, feeds: Vec<Feed>) -> Self {
        let (stream, has_sounded) = (Err(gone(&wish)), Arc::default());
        Self { id, wish, feeds, stream, tried: f64::MIN, has_sounded, seems_blocked: false }
    }

    fn open(&mut self) -> Result<Stream> {
        let how = self.wish.configure(self.id.as_deref())?;
        let own_hz = how.stream.sample_rate;
        let rates_hz = [own_hz, self.wish.rate_hz.unwrap_or(own_hz)].map(f64::from);
        let connect = |feed: &mut Feed| {
            let channels = feed.channels.start..feed.channels.end.min(how.stream.channels.into());
            let (sender, receiver) = bridge(channels, feed.purpose, rates_hz);
            while feed.leaving.pop().is_ok() {}
            _ = feed.arriving.push(receiver);
            sender
        };
        let senders = self.feeds.iter_mut().map(connect).collect();
        let senders = Senders { senders, has_sounded: self.has_sounded.clone() };
        Stream::record(&how, senders).map_err(|why| self.wish.refused(why))
    }

    /// Opens the device when it is there, and says what is wrong with it.
    pub fn tend(&mut self, recording: bool) -> Option<Error> {
        if self.stream.as_mut().is_ok_and(Stream::is_lost) {
            (self.stream, self.tried) = (Err(gone(&self.wish)), now());
        }
        if self.stream.is_err() && now() - self.tried > RETRY_SECONDS {
            (self.stream, self.tried) = (self.open(), now());
        }
        if let Err(why) = &self.stream {
            return Some(why.clone());
        }
        // macOS opens a blocked microphone without complaint, and gives zeros.
        let is_microphone = self.feeds.iter().any(|feed| feed.purpose == Purpose::Microphone);
        self.seems_blocked |= is_microphone && recording && now() - self.tried > BLOCKED_SECONDS;
        (self.seems_blocked && !self.has_sounded.load(Relaxed)).then(|| {
            unavailable(
                "The microphone gives only digital silence. The system may block it.",
                UNBLOCK,
            )
        })
    }
}

fn gone(wish: &Wish) -> Error {
    unavailable(format!("The {} has gone.", wish.what), "Lineal opens it again when it is back.")
}

#[cfg(test)]
mod tests {
    use super::super::{Output, stream::Source};
    use super::*;
    use crate::choice::Choice;
    use crate::player::{Player, Switchboard, Wiring};
    use lineal_profile::Channels;
    use lineal_worker::Session;

    #[test]
    fn four_inputs_of_a_card_reach_the_session_as_four_microphones() {
        let wiring = Wiring {
            session: Session::new(Default::default()),
            switches: Arc::new(Switchboard::new(Default::default())),
            flags: Arc::default(),
            channels: Channels::square(2),
        };
        wiring.flags.recording.store(true, Relaxed);
        let choice = Choice { microphones: 4, ..Choice::default() };
        let player = Player::new(&wiring, &choice, 48_000.0, 4096).unwrap();
        let (mut feed, microphones) = inlet(2..6, Purpose::Microphone);
        let (mut sender, receiver) = bridge(2..6, Purpose::Microphone, [48_000.0; 2]);
        assert!(feed.arriving.push(receiver).is_ok());
        let music = inlet(0..2, Purpose::Music).1;
        let (mut output, mut tap) =
            (Output { player, music, microphones, flags: wiring.flags.clone() }, None);
        wiring.session.follow(&mut tap);
        let levels = [0.0, 0.0, 0.1, -0.2, 0.3, 0.4, 0.9];
        for _ in 0..100 {
            sender.send(&levels.repeat(512), levels.len(), now(), |level| level);
            output.fill(&mut [0.0f32; 1024], 2);
        }
        let heard = tap.unwrap().read().microphones;
        let is_whole =
            |frame: usize| (0..4).all(|n| (heard[n][frame] - levels[2 + n]).abs() < 0.01);
        assert!(heard.len() == 4 && (0..heard[0].len()).any(is_whole));
    }
}
