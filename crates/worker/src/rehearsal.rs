//! Stands in for a host: runs a session's engine against a simulated world, faster than real time.

use crate::queue::Job;
use crate::{Command, Outcome, Session, supply};
use lineal_realtime::{Controls, Engine, Format, HostMode};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, Progress, Result};
use std::time::Duration;

const BLOCK_FRAMES: usize = 512;
/// A take runs no further ahead of its watcher than this, so that stopping early works as it does live.
const LEAD_SECONDS: f64 = 0.25;
const IDLE: Duration = Duration::from_millis(1);

/// Turns the loudspeakers' feeds into the microphone's signal: with several, one block after another.
type World<W> = fn(&mut W, &[&[f32]], &mut [f32]);

pub struct Rehearsal<W> {
    pub session: Session,
    pub world: W,
    pub controls: Controls,
    sound: World<W>,
    engine: Engine,
    format: Format,
    /// What the microphones heard of the block before, as with a sound card.
    microphones: Vec<f32>,
}

impl<W> Rehearsal<W> {
    pub fn new(session: Session, format: Format, world: W, sound: World<W>) -> Result<Self> {
        let engine = session.activate(format)?;
        let (controls, microphones) = (Controls::default(), vec![0.0; BLOCK_FRAMES]);
        Ok(Self { session, world, controls, sound, engine, format, microphones })
    }

    pub fn connect_microphones(&mut self, count: usize) {
        self.microphones = vec![0.0; count.max(1) * BLOCK_FRAMES];
        self.step(&[]);
    }

    /// Plays a programme, one slice for each input, in whole blocks, and returns what the first
    /// microphone heard.
    pub fn play(&mut self, programme: &[&[f32]]) -> Vec<f32> {
        // In real time the builder would have caught up by now.
        supply::supply_processor(&self.session.service().shared);
        let frames = programme.iter().map(|channel| channel.len()).max().unwrap_or(0);
        let mut heard = Vec::with_capacity(frames + BLOCK_FRAMES);
        for start in (0..frames).step_by(BLOCK_FRAMES) {
            let rest: Vec<_> =
                programme.iter().map(|c| c.get(start..).unwrap_or_default()).collect();
            self.step(&rest);
            heard.extend(&self.microphones[..BLOCK_FRAMES]);
        }
        heard
    }

    fn step(&mut self, programme: &[&[f32]]) {
        let (inputs, outputs) = (self.format.channels.inputs, self.format.channels.outputs);
        let mut buffers = vec![[0.0; BLOCK_FRAMES]; inputs.max(outputs)];
        for (buffer, channel) in buffers.iter_mut().zip(programme) {
            buffer.iter_mut().zip(*channel).for_each(|(to, from)| *to = *from);
        }
        let mut channels: Vec<&mut [f32]> =
            buffers.iter_mut().map(|buffer| &mut buffer[..]).collect();
        let microphones: Vec<&[f32]> = self.microphones.chunks(BLOCK_FRAMES).collect();
        self.engine.process(&mut channels, &microphones, &self.controls, HostMode::default());
        let feeds: Vec<&[f32]> = buffers[..outputs].iter().map(|buffer| &buffer[..]).collect();
        (self.sound)(&mut self.world, &feeds, &mut self.microphones);
    }

    /// Plays the next block of the running job's take, or rests a moment if there is none to play.
    /// Time passes only during takes, so a run gives the same result however busy the machine is.
    pub fn serve(&mut self) {
        let lead_frames = frames_from_seconds(LEAD_SECONDS, self.format.rate_hz);
        let watched = self.session.service().shared.lock().watched.clone();
        let due = watched.is_some_and(|(take, seen)| {
            !take.state().is_over() && take.recorded_frames() < seen + lead_frames
        });
        if due { self.step(&[]) } else { std::thread::sleep(IDLE) }
    }

    /// Serves until no job is left, an automatic retune included.
    pub fn finish_jobs(&mut self, progress: &Progress) {
        while let Some(activity) = self.session.activity() {
            progress.announce(format!("{}: {}", activity.command.title(), activity.stage));
            if progress.set(activity.fraction).is_err() {
                self.session.stop();
            }
            self.serve();
        }
        // A take that was stopped early still has its fade to play.
        while self.session.status().readings.measuring {
            self.step(&[]);
        }
    }

    /// Carries out a command to its end.
    pub fn run(&mut self, command: Command, progress: &Progress) -> Result<Outcome> {
        let outcome = self.session.submit(Job::new(command))?;
        self.finish_jobs(progress);
        outcome.try_recv().unwrap_or_else(|_| Err(Error::cancelled()))
    }
}
