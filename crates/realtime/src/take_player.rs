//! Plays one take at a time, in place of the programme.

use crate::chunk::{CHUNK_FRAMES, Chunk};
use crate::fade::Fade;
use crate::link::{Port, Retired};
use crate::{Entry, Take, TakeState};
use lineal_signal::units::frames_from_ms;
use std::sync::Arc;

const PROGRAMME_FADE_MS: f64 = 30.0;
/// From the start of the programme's fade to the take's first frame, so that the room falls quiet.
const LEAD_IN_MS: f64 = 250.0;
const STOP_FADE_MS: f64 = 5.0;

pub(crate) struct TakePlayer {
    take: Option<Arc<Take>>,
    /// Of the last take, as the programme comes back where it was faded out.
    entry: Entry,
    /// The take's frame at which the next chunk starts: negative during the lead-in.
    frame: isize,
    lead_in_frames: isize,
    programme: Fade,
    stimulus: Fade,
    /// For the present chunk. Absent while the programme plays in full.
    gains: Option<Gains>,
}

struct Gains {
    programme: [f32; CHUNK_FRAMES],
    stimulus: [f32; CHUNK_FRAMES],
}

impl TakePlayer {
    pub fn new(rate_hz: f64) -> Self {
        let mut programme = Fade::new(PROGRAMME_FADE_MS, rate_hz);
        programme.jump(true);
        Self {
            take: None,
            entry: Entry::default(),
            frame: 0,
            lead_in_frames: frames_from_ms(LEAD_IN_MS, rate_hz) as isize,
            programme,
            stimulus: Fade::new(STOP_FADE_MS, rate_hz),
            gains: None,
        }
    }

    pub fn is_playing(&self) -> bool {
        self.take.is_some()
    }

    /// Where the take that is playing enters.
    pub fn entry(&self) -> Option<Entry> {
        self.take.as_ref().map(|take| take.entry())
    }

    pub fn begin(&mut self, take: Arc<Take>) {
        take.set_state(TakeState::Playing);
        self.stimulus.jump(true);
        (self.entry, self.frame) = (take.entry(), -self.lead_in_frames);
        self.take = Some(take);
    }

    pub fn stop(&self) {
        self.take.iter().for_each(|take| take.stop());
    }

    /// Ends the take with no fade, where the host has broken the stream anyway.
    pub fn interrupt(&mut self, port: &mut Port) {
        self.end(TakeState::Interrupted, port);
        self.programme.jump(true);
    }

    fn end(&mut self, state: TakeState, port: &mut Port) {
        if let Some(take) = self.take.take() {
            take.set_state(state);
            port.retire(Retired::Take(take));
        }
    }

    /// A take that has not yet sounded waits for a swap, so that it meets the newest protection.
    pub fn begin_chunk(&mut self, frames: usize, is_swapping: bool) {
        if is_swapping && self.frame <= 0 {
            self.frame = self.frame.min(-(frames as isize));
        }
        let goes_on = self.take.as_ref().is_some_and(|take| !take.is_stop_wanted());
        self.gains = (self.is_playing() || !self.programme.is_on()).then(|| Gains {
            programme: self.programme.gains(self.take.is_none(), frames),
            stimulus: self.stimulus.gains(goes_on, frames),
        });
    }

    fn replace_programme(&self, chunk: &mut Chunk, gains: &Gains) {
        chunk.scale(&gains.programme);
        self.take.iter().for_each(|take| take.play(self.frame, chunk, &gains.stimulus));
    }

    pub fn process_inputs(&self, inputs: &mut Chunk) {
        if let (Some(gains), Entry::Inputs) = (&self.gains, self.entry) {
            self.replace_programme(inputs, gains);
        }
    }

    pub fn process_outputs(&self, outputs: &mut Chunk) {
        match (&self.gains, self.entry) {
            (None, _) => {}
            // A stop must not wait for the delays on the way here.
            (Some(gains), Entry::Inputs) if self.is_playing() => outputs.scale(&gains.stimulus),
            (Some(_), Entry::Inputs) => {}
            (Some(gains), _) => self.replace_programme(outputs, gains),
        }
    }

    /// Records as if the way out had no latency. Returns the state of a take that has just ended.
    pub fn end_chunk(
        &mut self,
        microphones: &Chunk,
        latency_frames: usize,
        port: &mut Port,
    ) -> Option<TakeState> {
        let take = self.take.as_ref()?;
        take.record(self.frame - latency_frames as isize, microphones);
        self.frame += microphones.frames() as isize;
        let ended = if take.recorded_frames() == take.frames() && self.frame > 0 {
            Some(TakeState::Finished)
        } else {
            self.stimulus.is_off().then_some(TakeState::Stopped)
        };
        ended.inspect(|&state| self.end(state, port))
    }
}
