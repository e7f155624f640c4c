//! Lines the microphone up with the programme, and keeps it there while its own clock drifts
//! and the air moves.

use super::wind::{SEGMENTS, Wind};
use crate::{Delay, find_delay};
use lineal_signal::resample::interpolate;
use lineal_signal::units::{frames_from_seconds, ms_from_frames};

pub(super) const BLOCK_SECONDS: f64 = 0.5;
const LONGEST_DELAY_SECONDS: f64 = 1.5;
/// A little is searched before zero, as a file's drift may have carried the delay there.
const EARLIEST_DELAY_SECONDS: f64 = 0.25;
const KEPT_SECONDS: f64 = 6.0;
/// The interpolator's reach.
const MARGIN_FRAMES: usize = 80;
/// The tracking starts as a least-squares line, and keeps the gains that it has at this many points.
const TRACKED_POINTS: f64 = 16.0;
const MOST_DRIFT: f64 = 1e-3;

struct Lock {
    delay_frames: f64,
    confidence: f64,
    /// Extra microphone frames for each frame of the programme.
    drift: f64,
    points: f64,
    /// The first frame of the programme that no block has held yet.
    next_frame: usize,
    /// By how much the wind made the last block late, on average.
    blown_frames: f64,
}

pub(super) struct Clock {
    rate_hz: f64,
    sent: Vec<f64>,
    heard: Vec<f64>,
    lock: Option<Lock>,
    wind: Wind,
}

impl Clock {
    pub fn new(rate_hz: f64) -> Self {
        Self { rate_hz, sent: Vec::new(), heard: Vec::new(), lock: None, wind: Wind::new(rate_hz) }
    }

    fn frames(&self, seconds: f64) -> usize {
        frames_from_seconds(seconds, self.rate_hz)
    }

    /// At most a block at a time, with `next_block` in between.
    pub fn push(&mut self, sent: &[f64], heard: &[f64]) {
        self.sent.extend(sent);
        self.heard.extend(heard);
        if self.sent.len() > self.frames(KEPT_SECONDS + 1.0) {
            let old = self.sent.len() - self.frames(KEPT_SECONDS);
            self.sent.drain(..old);
            self.heard.drain(..old);
            self.lock
                .iter_mut()
                .for_each(|lock| lock.next_frame = lock.next_frame.saturating_sub(old));
        }
    }

    /// Frames were lost from both streams alike, so the delay still holds.
    pub fn interrupt(&mut self) {
        self.sent.clear();
        self.heard.clear();
        self.lock.iter_mut().for_each(|lock| lock.next_frame = 0);
    }

    /// Looks for the delay in the last few seconds, and starts from it if there is one.
    pub fn search(&mut self) -> bool {
        let lags = -(self.frames(EARLIEST_DELAY_SECONDS) as isize)
            ..self.frames(LONGEST_DELAY_SECONDS) as isize;
        let Some(found) = find_delay(&self.sent, &self.heard, self.rate_hz, lags) else {
            return false;
        };
        self.lock = Some(Lock {
            delay_frames: (found.ms / 1000.0 * self.rate_hz).round(),
            confidence: found.confidence,
            drift: self.lock.as_ref().map_or(0.0, |lock| lock.drift),
            points: 1.0,
            blown_frames: 0.0,
            next_frame: self
                .sent
                .len()
                .saturating_sub(self.frames(LONGEST_DELAY_SECONDS + BLOCK_SECONDS)),
        });
        self.wind.restart();
        true
    }

    pub fn delay(&self) -> Option<Delay> {
        let delay = |lock: &Lock| Delay {
            ms: ms_from_frames(lock.delay_frames, self.rate_hz),
            confidence: lock.confidence,
        };
        self.lock.as_ref().map(delay)
    }

    pub fn drift_ppm(&self) -> f64 {
        self.lock.as_ref().map_or(0.0, |lock| 1e6 * lock.drift)
    }

    /// The next stretch of the programme, and what was heard of it, once both are there.
    pub fn next_block(&mut self) -> Option<[Vec<f64>; 2]> {
        let frames = self.frames(BLOCK_SECONDS);
        let (lock, window) = (self.lock.as_mut()?, self.wind.window_frames());
        let heard_at = |frame: usize| {
            lock.next_frame as f64 + lock.delay_frames + frame as f64 * (1.0 + lock.drift)
        };
        let reach = window + MARGIN_FRAMES;
        if lock.next_frame + frames + reach > self.sent.len()
            || heard_at(frames) as usize + reach > self.heard.len()
        {
            return None;
        }
        let knots: Vec<usize> = (0..=SEGMENTS).map(|knot| knot * frames / SEGMENTS).collect();
        let frame_at = |&knot: &usize| {
            let (sent_at, heard_at) = (lock.next_frame + knot, heard_at(knot));
            match [sent_at, heard_at as usize].map(|middle| middle.checked_sub(window / 2)) {
                [Some(sent_from), Some(heard_from)] => {
                    let (sent, heard) = (&self.sent[sent_from..], &self.heard[heard_from..]);
                    self.wind.frame(sent, heard, heard_at.fract() / self.rate_hz)
                }
                _ => Vec::new(),
            }
        };
        let short_frames = knots.iter().map(frame_at).collect();
        let offsets_seconds = self.wind.follow(short_frames);
        let mut heard = Vec::with_capacity(frames);
        for (knots, offsets_seconds) in knots.windows(2).zip(offsets_seconds.windows(2)) {
            let [from, to] = [0, 1].map(|n| heard_at(knots[n]) + offsets_seconds[n] * self.rate_hz);
            let first = (from as usize).saturating_sub(MARGIN_FRAMES);
            let (near, count) =
                (&self.heard[first..to as usize + MARGIN_FRAMES], knots[1] - knots[0]);
            heard.extend(interpolate(near, from - first as f64, (to - from) / count as f64, count));
        }
        let sent = self.sent[lock.next_frame..][..frames].to_vec();
        lock.blown_frames = self.rate_hz * offsets_seconds.iter().sum::<f64>() / knots.len() as f64;
        lock.next_frame += frames;
        lock.delay_frames += lock.drift * frames as f64;
        Some([sent, heard])
    }

    /// The last block was heard so much later than those before it.
    pub fn correct(&mut self, late_frames: f64) {
        let frames = self.frames(BLOCK_SECONDS) as f64;
        let Some(lock) = &mut self.lock else { return };
        let late_frames = late_frames + lock.blown_frames;
        lock.points = (lock.points + 1.0).min(TRACKED_POINTS);
        let span = lock.points * (lock.points + 1.0);
        let drift_change = 6.0 / span * late_frames / frames;
        lock.drift = (lock.drift + drift_change).clamp(-MOST_DRIFT, MOST_DRIFT);
        // The lateness is that of the block's middle, and the next block starts half a block on.
        let change = (4.0 * lock.points - 2.0) / span * late_frames + 0.5 * drift_change * frames;
        lock.delay_frames += change;
        self.wind.shift(change / self.rate_hz);
    }
}
