//! What every audio callback runs: the engine, with the editor's switches.

use crate::choice::{Choice, Music};
use lineal::contained::process_or_silence;
use lineal_profile::{Channels, MAX_CHANNELS};
use lineal_realtime::{Controls, Engine, Format, HostMode, MAX_MICROPHONES};
use lineal_signal::{Error, Result};
use lineal_worker::Session;
use rtrb::{Consumer, Producer, RingBuffer};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const QUEUED_CHANGES: usize = 1024;
const DEMO_SECONDS: f64 = 8.0;
/// The demo music peaks at -20 dBFS.
const DEMO_GAIN: f64 = 0.2;
const FADE_SECONDS: f64 = 0.05;

/// The editor's end of the switches. The audio thread never takes its lock.
pub struct Switchboard(Mutex<(Controls, Option<Producer<Controls>>)>);

impl Switchboard {
    pub fn new(controls: Controls) -> Self {
        Self(Mutex::new((controls, None)))
    }

    fn lock(&self) -> MutexGuard<'_, (Controls, Option<Producer<Controls>>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[cfg(feature = "plugin")]
    pub fn get(&self) -> Controls {
        self.lock().0
    }

    #[cfg(feature = "plugin")]
    pub fn set(&self, controls: Controls) {
        let (own, queue) = &mut *self.lock();
        *own = controls;
        // It is full only if the stream has died, and the next one starts from `own`.
        queue.iter_mut().for_each(|queue| _ = queue.push(controls));
    }

    fn connect(&self) -> (Controls, Consumer<Controls>) {
        let (producer, consumer) = RingBuffer::new(QUEUED_CHANGES);
        let (controls, queue) = &mut *self.lock();
        *queue = Some(producer);
        (*controls, consumer)
    }
}

/// What a stream's callbacks share with the rest of the application.
#[derive(Default)]
pub struct Flags {
    /// A job is running, so the microphone must not skip.
    pub recording: AtomicBool,
    /// The output or the server has gone, or changed its rate.
    pub lost: AtomicBool,
    /// The inputs have had time to connect, so the music fades in.
    pub arrived: AtomicBool,
    /// The devices are about to be closed, so the sound fades out.
    pub leaving: AtomicBool,
    pub latency_frames: AtomicU32,
    /// How many blocks have been played. It may wrap.
    pub blocks: AtomicU32,
}

/// What each system needs to start.
pub struct Wiring {
    pub session: Session,
    pub switches: Arc<Switchboard>,
    pub flags: Arc<Flags>,
    pub channels: Channels,
}

/// A system's open devices, which play until they are dropped.
pub trait Running {
    /// Mends what can be mended while the output plays, and says what is still wrong.
    fn tend(&mut self) -> Option<Error>;
}

pub struct Player {
    engine: Engine,
    channels: Channels,
    /// The music comes in on the first ones, and the loudspeakers' feeds go out on them.
    buffers: Vec<Vec<f32>>,
    microphones: Vec<Vec<f32>>,
    controls: Controls,
    changes: Consumer<Controls>,
    flags: Arc<Flags>,
    input_gain: f32,
    output_gain: f32,
    fade_step: f32,
    demo: Vec<f32>,
    demo_frame: usize,
}

impl Player {
    pub fn new(wiring: &Wiring, choice: &Choice, rate_hz: f64, most_frames: usize) -> Result<Self> {
        let channels = wiring.channels;
        let engine = wiring.session.activate(Format { rate_hz, channels })?;
        let (controls, changes) = wiring.switches.connect();
        let demo =
            (choice.music == Music::Demo).then(|| lineal_sim::music(rate_hz, DEMO_SECONDS, 1));
        Ok(Self {
            engine,
            channels,
            buffers: vec![vec![0.0; most_frames]; channels.inputs.max(channels.outputs)],
            microphones: vec![vec![0.0; most_frames]; choice.microphones],
            controls,
            changes,
            flags: wiring.flags.clone(),
            input_gain: 0.0,
            output_gain: 1.0,
            fade_step: (FADE_SECONDS * rate_hz).recip() as f32,
            demo: demo.into_iter().flatten().map(|sample| (DEMO_GAIN * sample) as f32).collect(),
            demo_frame: 0,
        })
    }

    /// Allocates.
    pub fn make_room(&mut self, frames: usize) {
        self.buffers
            .iter_mut()
            .chain(&mut self.microphones)
            .for_each(|own| own.resize(frames, 0.0));
    }

    /// The music's channels and the microphones, to be filled before each block.
    pub fn inputs(&mut self) -> [&mut [Vec<f32>]; 2] {
        [&mut self.buffers[..self.channels.inputs], &mut self.microphones]
    }

    fn play_demo(&mut self, frames: usize) {
        for buffer in self.buffers.iter_mut().take(self.channels.inputs.min(2)) {
            let music = self.demo.iter().cycle().skip(self.demo_frame);
            buffer[..frames].iter_mut().zip(music).for_each(|(sample, music)| *sample = *music);
        }
        self.demo_frame = (self.demo_frame + frames) % self.demo.len();
    }

    /// Returns what the loudspeakers are fed, in the first `frames` of each buffer.
    pub fn process(&mut self, frames: usize) -> &[Vec<f32>] {
        while let Ok(controls) = self.changes.pop() {
            self.controls = controls;
        }
        if !self.demo.is_empty() {
            self.play_demo(frames);
        }
        if self.input_gain < 1.0 {
            let step = if self.flags.arrived.load(Relaxed) { self.fade_step } else { 0.0 };
            for frame in 0..frames {
                self.input_gain = (self.input_gain + step).min(1.0);
                self.buffers.iter_mut().for_each(|buffer| buffer[frame] *= self.input_gain);
            }
        }
        let mut heard: [&[f32]; MAX_MICROPHONES] = Default::default();
        let count = heard
            .iter_mut()
            .zip(&self.microphones)
            .map(|(slot, own)| *slot = &own[..frames])
            .count();
        let mut slices: [&mut [f32]; MAX_CHANNELS] = Default::default();
        let width = slices
            .iter_mut()
            .zip(&mut self.buffers)
            .map(|(slot, own)| *slot = &mut own[..frames])
            .count();
        slices[self.channels.inputs..width].iter_mut().for_each(|slice| slice.fill(0.0));
        process_or_silence(&mut self.engine, &mut slices[..width], |engine, channels| {
            engine.process(channels, &heard[..count], &self.controls, HostMode::default());
        });
        self.flags.latency_frames.store(self.engine.latency_frames() as u32, Relaxed);
        self.flags.blocks.fetch_add(1, Relaxed);
        if self.flags.leaving.load(Relaxed) {
            for frame in 0..frames {
                self.output_gain = (self.output_gain - self.fade_step).max(0.0);
                self.buffers.iter_mut().for_each(|buffer| buffer[frame] *= self.output_gain);
            }
        }
        &self.buffers[..self.channels.outputs]
    }
}
