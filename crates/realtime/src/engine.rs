//! The whole real-time path, from the host's input to its output.

use crate::chunk::{CHUNK_FRAMES, Chunk, peak};
use crate::feedback::FeedbackGuard;
use crate::howl::HowlMute;
use crate::input::{Gate, fill_finite};
use crate::limiter::Limiter;
use crate::link::{Port, link};
use crate::monitor::Monitor;
use crate::swap::Swapper;
use crate::take_player::TakePlayer;
use crate::{Controls, Entry, Format, MAX_MICROPHONES, Processor, Readings, Remote, TakeState};
use lineal_profile::Graph;
use lineal_signal::Result;

/// How the host has the plugin connected and running.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HostMode {
    /// The microphone is the first input channel, so no input may reach the output.
    pub microphone_on_input: bool,
    /// An offline render that is not to be corrected: no correction, no limiter, no test signal.
    pub bouncing: bool,
}

pub struct Engine {
    format: Format,
    port: Port,
    gate: Gate,
    howl: HowlMute,
    feedback_guard: FeedbackGuard,
    monitor: Monitor,
    swapper: Swapper,
    takes: TakePlayer,
    limiter: Limiter,
    /// As the host gave it.
    programme: Chunk,
    inputs: Chunk,
    outputs: Chunk,
    output_gains: Chunk,
    microphones: Chunk,
    /// The Measure switch has been switched on since the last block.
    measure_switched_on: bool,
    /// It is waiting for the worker to set up a take.
    measure_wanted: bool,
    has_played: bool,
    was_bouncing: bool,
    was_bypassed: bool,
    was_reverting: bool,
    reverts: u64,
}

impl Engine {
    /// The graph is in force from the first sample.
    pub fn new(graph: &Graph) -> Result<(Self, Remote)> {
        Processor::new(graph).map(Self::with)
    }

    pub fn with(processor: Box<Processor>) -> (Self, Remote) {
        let format = processor.format();
        let (Format { rate_hz, channels }, (port, remote)) = (format, link(format));
        let engine = Self {
            format,
            port,
            gate: Gate::new(rate_hz),
            howl: HowlMute::new(rate_hz),
            feedback_guard: FeedbackGuard::new(rate_hz, channels.inputs, remote.notches()),
            monitor: Monitor::new(rate_hz),
            swapper: Swapper::new(processor),
            takes: TakePlayer::new(rate_hz),
            limiter: Limiter::new(rate_hz),
            programme: Chunk::new(channels.inputs),
            inputs: Chunk::new(channels.inputs),
            outputs: Chunk::new(channels.outputs),
            output_gains: Chunk::new(channels.outputs),
            microphones: Chunk::new(MAX_MICROPHONES),
            measure_switched_on: false,
            measure_wanted: false,
            has_played: false,
            was_bouncing: false,
            was_bypassed: false,
            was_reverting: false,
            reverts: 0,
        };
        engine.show(Readings { microphones: 1, ..Readings::default() });
        (engine, remote)
    }

    pub fn latency_frames(&self) -> usize {
        self.swapper.current().latency_frames()
    }

    /// Forgets all sound, as when the host's stream breaks. A take cannot survive that.
    pub fn reset(&mut self) {
        self.measure_wanted = false;
        self.takes.interrupt(&mut self.port);
        self.swapper.reset(&mut self.port);
        self.gate.reset();
        self.feedback_guard.reset();
        self.monitor.reset();
        self.limiter.reset();
    }

    /// Starts the take that the worker has standing by, unless another is playing. Before the first
    /// block it does nothing: then it is the host restoring a value, not a user asking.
    pub fn start_measuring(&mut self) {
        self.measure_switched_on = self.has_played && !self.takes.is_playing();
    }

    pub fn stop_measuring(&mut self) {
        (self.measure_switched_on, self.measure_wanted) = (false, false);
        self.takes.stop();
    }

    /// In place, for any number of frames: the first channels bring the inputs, and take the outputs.
    /// A missing or short microphone counts as silence.
    pub fn process(
        &mut self,
        channels: &mut [&mut [f32]],
        microphones: &[&[f32]],
        controls: &Controls,
        mode: HostMode,
    ) {
        self.follow_switches(controls, mode);
        let frames = channels.iter().map(|channel| channel.len()).min().unwrap_or(0);
        let microphone_count =
            if mode.microphone_on_input { 1 } else { microphones.len().clamp(1, MAX_MICROPHONES) };
        let mut process_all = || {
            for start in (0..frames).step_by(CHUNK_FRAMES) {
                let span = start..frames.min(start + CHUNK_FRAMES);
                self.programme.set_frames(span.len());
                for (index, ours) in self.programme.channels_mut().enumerate() {
                    fill_finite(ours, channels.get(index).map_or(&[], |channel| channel), start);
                }
                self.microphones.set_frames(span.len());
                for (index, ours) in self.microphones.channels_mut().enumerate() {
                    let theirs = match (mode.microphone_on_input, index) {
                        (true, 0) => &*channels[0],
                        (true, _) => &[],
                        (false, _) => microphones.get(index).copied().unwrap_or_default(),
                    };
                    fill_finite(ours, theirs, start);
                }
                self.process_chunk(controls, mode, microphone_count);
                let mut ours = self.outputs.channels();
                for theirs in channels.iter_mut().map(|channel| &mut channel[span.clone()]) {
                    match ours.next() {
                        Some(ours) => theirs.copy_from_slice(ours),
                        None => theirs.fill(0.0),
                    }
                }
            }
        };
        // SAFETY: the mode only turns denormals into zeros, which nothing inside depends on, and
        // it is restored before the host's code runs again.
        unsafe { no_denormals::no_denormals(&mut process_all) };
        self.has_played |= frames > 0;
    }

    fn follow_switches(&mut self, controls: &Controls, mode: HostMode) {
        if std::mem::replace(&mut self.was_bouncing, mode.bouncing) != mode.bouncing {
            self.reset();
        }
        // People reach for Bypass to stop a noise.
        let just_bypassed =
            !std::mem::replace(&mut self.was_bypassed, controls.bypass) && controls.bypass;
        if just_bypassed {
            self.port.count_bypass();
        }
        let was_reverting = std::mem::replace(&mut self.was_reverting, controls.revert);
        self.reverts += u64::from(controls.revert && !was_reverting && self.has_played);
        if self.port.take_silence_request() || just_bypassed {
            self.measure_wanted = false;
            self.takes.stop();
        }
        if self.port.take_unmute_request() || mode.microphone_on_input {
            self.howl.unmute();
        }
        self.swapper.receive(&mut self.port);
        // This comes second, so that the silence that a loaded state asks for cancels no later Measure.
        self.measure_wanted |= std::mem::take(&mut self.measure_switched_on);
        self.measure_wanted &= !mode.bouncing && !self.port.is_standby_refused();
        if !self.takes.is_playing() {
            let next = if self.measure_wanted { self.port.standby_take() } else { None };
            if let Some(take) = next.or_else(|| self.port.next_take()) {
                self.takes.begin(take);
                self.measure_wanted = false;
            }
        }
        if mode.bouncing {
            self.takes.interrupt(&mut self.port);
        }
    }

    fn process_chunk(&mut self, controls: &Controls, mode: HostMode, microphone_count: usize) {
        self.inputs.copy_from(&self.programme);
        let mut readings = Readings::default();
        if mode.bouncing {
            self.gate.process(&mut self.inputs, !mode.microphone_on_input);
            self.swapper.process_untouched(&self.inputs, &mut self.outputs, &mut self.port);
        } else {
            self.gate.hold_wild_samples(&mut self.inputs);
            if !mode.microphone_on_input && !self.takes.is_playing() {
                self.howl.listen(&self.inputs, self.microphones.channel(0));
            }
            let is_open = !mode.microphone_on_input && !self.howl.is_muted();
            self.gate.process(&mut self.inputs, is_open);
            self.inputs
                .apply(|inputs| self.feedback_guard.process(inputs, controls.feedback_guard));
            readings = self.play(&controls.during(self.takes.entry()));
        }
        if self.port.ring().is_read() {
            let Self { programme, outputs, microphones, .. } = &*self;
            self.port.ring().write([programme, outputs, microphones], microphone_count);
        }
        self.show(Readings {
            processed_frames: self.inputs.frames() as u64,
            microphone_peak: peak(self.microphones.channel(0)),
            output_peak: self.outputs.peak(),
            bouncing: mode.bouncing,
            microphones: microphone_count,
            freeze: controls.freeze,
            reverts: self.reverts,
            drive_offset_db: controls.speaker.drive_offset_db,
            ..readings
        });
    }

    /// From the inputs to the limited outputs.
    fn play(&mut self, controls: &Controls) -> Readings {
        let Self { inputs, outputs, output_gains, swapper, takes, port, .. } = self;
        let shares = self.monitor.process_inputs(inputs, controls, self.format.channels.outputs);
        output_gains.set_frames(inputs.frames());
        let is_any_muted = self.monitor.output_gains(output_gains, controls);
        takes.begin_chunk(inputs.frames(), swapper.is_swapping());
        takes.process_inputs(inputs);
        let before_protection = |outputs: &mut Chunk| {
            if is_any_muted {
                outputs.multiply(output_gains);
            }
            takes.process_outputs(outputs);
        };
        let ceilings = swapper.ceilings();
        let speaker =
            swapper.process((inputs, outputs), &shares, before_protection, &controls.speaker, port);
        if outputs.peak().is_infinite() {
            // Whatever overflowed must not stay in a filter.
            swapper.reset(port);
        }
        let lowest_gain = self.limiter.process(outputs, &ceilings);
        if let Some(entry) = takes.entry() {
            swapper.note_sound();
            let (whole, rig) = (swapper.current().latency_frames(), &swapper.current().rig);
            let latency_frames = if entry == Entry::Inputs { whole } else { rig.latency_frames };
            let ended = takes.end_chunk(&self.microphones, latency_frames, port);
            if entry == Entry::Inputs && ended == Some(TakeState::Stopped) {
                swapper.reset_setup();
            }
        }
        let limiter_db = if lowest_gain < 1.0 { -20.0 * lowest_gain.log10() } else { 0.0 };
        Readings { limiter_db, speaker, ..Readings::default() }
    }

    fn show(&self, chunk: Readings) {
        let readings = Readings {
            latency_frames: self.latency_frames(),
            headroom_db: self.swapper.current().headroom_db() as f32,
            measuring: self.takes.is_playing(),
            howl_muted: self.howl.is_muted(),
            ..chunk
        };
        self.port.meters().add(&readings, self.format.rate_hz);
    }
}
