//! Passes from one processor to the next without a click.

use crate::chunk::Chunk;
use crate::fade::Fade;
use crate::limiter::Ceiling;
use crate::link::{Port, Retired};
use crate::monitor::Shares;
use crate::speaker::SpeakerReadings;
use crate::{Processor, SpeakerControls};
use lineal_profile::MAX_CHANNELS;
use lineal_signal::units::frames_from_ms;

/// A new processor has heard nothing. Its input fades in and it settles unheard; then its output fades in.
const FEED_FADE_MS: f64 = 20.0;
const SETTLE_MS: f64 = 40.0;
const CROSSFADE_MS: f64 = 30.0;
/// An output whose protection becomes stricter does not wait for all that.
const CUT_MS: f64 = 5.0;

pub(crate) struct Swapper {
    current: Box<Processor>,
    incoming: Option<Box<Processor>>,
    incoming_inputs: Chunk,
    incoming_outputs: Chunk,
    feed: Fade,
    crossfade: Fade,
    cut: Fade,
    is_cut: [bool; MAX_CHANNELS],
    settle_frames: usize,
    /// How long both the input and the test signal have been digital silence.
    silent_frames: usize,
}

impl Swapper {
    pub fn new(processor: Box<Processor>) -> Self {
        let (rate_hz, channels) = (processor.format().rate_hz, processor.format().channels);
        Self {
            current: processor,
            incoming: None,
            incoming_inputs: Chunk::new(channels.inputs),
            incoming_outputs: Chunk::new(channels.outputs),
            feed: Fade::new(FEED_FADE_MS, rate_hz),
            crossfade: Fade::new(CROSSFADE_MS, rate_hz),
            cut: Fade::new(CUT_MS, rate_hz),
            is_cut: [false; MAX_CHANNELS],
            settle_frames: frames_from_ms(SETTLE_MS, rate_hz),
            silent_frames: usize::MAX,
        }
    }

    pub fn current(&self) -> &Processor {
        &self.current
    }

    pub fn is_swapping(&self) -> bool {
        self.incoming.is_some()
    }

    /// During a swap, the lower of the two for each output. One that is being cut keeps its old
    /// ceiling for those milliseconds: the new one would step down all that are linked with it.
    pub fn ceilings(&self) -> [Ceiling; MAX_CHANNELS] {
        let next = self.incoming.as_ref().unwrap_or(&self.current);
        std::array::from_fn(|output| {
            let output = output.min(next.ceilings.len() - 1);
            let (old, new) = (self.current.ceilings[output], next.ceilings[output]);
            let is_fading = self.is_cut[output] && !self.cut.is_off();
            if old.peak < new.peak || is_fading { old } else { new }
        })
    }

    pub fn reset(&mut self, port: &mut Port) {
        self.finish(port);
        self.current.reset();
        self.silent_frames = usize::MAX;
    }

    /// Forgets the sound that has not yet reached the protection.
    pub fn reset_setup(&mut self) {
        self.incoming.iter_mut().chain([&mut self.current]).for_each(|own| own.setup.reset());
    }

    /// Takes up the newest processor: at once where nothing sounds, so that a restored state is
    /// in force from its first sample.
    pub fn receive(&mut self, port: &mut Port) {
        let is_silent = |processor: &Processor| self.silent_frames > processor.tail_frames();
        let silent = is_silent(&self.current) && self.incoming.as_deref().is_none_or(is_silent);
        if silent {
            self.finish(port);
        }
        if self.incoming.is_some() {
            return;
        }
        let Some(mut next) = port.next_processor() else { return };
        if next.format() != self.current.format() {
            return port.retire(Retired::Processor(next));
        }
        next.rig.inherit(&self.current.rig);
        self.feed.jump(false);
        self.crossfade.wait(next.onset_frames() + self.settle_frames);
        self.cut.jump(true);
        for output in 0..next.ceilings.len() {
            self.is_cut[output] = next.rig.is_stricter_than(&self.current.rig, output);
        }
        self.incoming = Some(next);
        if silent {
            self.finish(port);
        }
    }

    fn finish(&mut self, port: &mut Port) {
        let Some(mut next) = self.incoming.take() else { return };
        if next.has_rig_of(&self.current) {
            std::mem::swap(&mut next.rig, &mut self.current.rig);
        }
        port.retire(Retired::Processor(std::mem::replace(&mut self.current, next)));
    }

    /// Keeps a swap from being immediate while a test signal sounds.
    pub fn note_sound(&mut self) {
        self.silent_frames = 0;
    }

    fn count_silence(&mut self, inputs: &Chunk) {
        let more = self.silent_frames.saturating_add(inputs.frames());
        self.silent_frames = if inputs.peak() > 0.0 { 0 } else { more };
    }

    fn feed_incoming(&mut self, inputs: &Chunk) {
        if self.incoming.is_some() {
            self.incoming_inputs.copy_from(inputs);
            self.incoming_inputs.scale(&self.feed.gains(true, inputs.frames()));
        }
        self.count_silence(inputs);
    }

    /// `before_protection` mutes outputs and adds a test signal. It may be called twice.
    pub fn process(
        &mut self,
        (inputs, outputs): (&Chunk, &mut Chunk),
        shares: &Shares,
        before_protection: impl Fn(&mut Chunk),
        controls: &SpeakerControls,
        port: &mut Port,
    ) -> SpeakerReadings {
        self.feed_incoming(inputs);
        self.current.setup.process(inputs, outputs, shares);
        let Some(incoming) = &mut self.incoming else {
            before_protection(outputs);
            return self.current.rig.process(outputs, controls);
        };
        let (frames, next) = (inputs.frames(), &mut self.incoming_outputs);
        incoming.setup.process(&self.incoming_inputs, next, shares);
        let crossfade = self.crossfade.gains(true, frames);
        let keeps_rig = incoming.has_rig_of(&self.current);
        if keeps_rig {
            outputs.blend(next, &crossfade);
        }
        before_protection(outputs);
        let readings = self.current.rig.process(outputs, controls);
        if !keeps_rig {
            // Each set-up goes through its own rig: it may count on that one's protection.
            before_protection(next);
            incoming.rig.process(next, controls);
            let gains = self.cut.gains(false, frames);
            for (samples, _) in outputs.channels_mut().zip(self.is_cut).filter(|own| own.1) {
                samples.iter_mut().zip(gains).for_each(|(sample, gain)| *sample *= gain);
            }
            outputs.blend(next, &crossfade);
        }
        if self.crossfade.is_on() {
            self.finish(port);
        }
        readings
    }

    /// For a bounce. Reset between this and `process`.
    pub fn process_untouched(&mut self, inputs: &Chunk, outputs: &mut Chunk, port: &mut Port) {
        self.feed_incoming(inputs);
        self.current.process_untouched(inputs, outputs);
        let Some(incoming) = &mut self.incoming else { return };
        incoming.process_untouched(&self.incoming_inputs, &mut self.incoming_outputs);
        let crossfade = self.crossfade.gains(true, inputs.frames());
        // Blending a bounce with its equal would round it.
        if incoming.latency_frames() != self.current.latency_frames() {
            outputs.blend(&self.incoming_outputs, &crossfade);
        }
        if self.crossfade.is_on() {
            self.finish(port);
        }
    }
}
