//! One of cpal's streams, with a watch on whether it still runs.

use super::configuration::{Configuration, id};
use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{ErrorKind, FromSample, I24, SampleFormat, SizedSample};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

const STALL_SECONDS: f64 = 3.0;

/// Seconds on the one clock of all streams.
pub fn now() -> f64 {
    static START: OnceLock<Instant> = OnceLock::new();
    START.get_or_init(Instant::now).elapsed().as_secs_f64()
}

pub trait Source: Send + 'static {
    fn fill<T: SizedSample + FromSample<f32>>(&mut self, interleaved: &mut [T], stride: usize);
}

pub trait Sink: Send + 'static {
    fn take<T: SizedSample>(&mut self, interleaved: &[T], stride: usize)
    where
        f32: FromSample<T>;
}

#[derive(Default)]
struct Health {
    failed: AtomicBool,
    frames: AtomicU64,
}

/// The callback's end of the watch.
struct Pulse {
    health: Arc<Health>,
    wants_priority: bool,
}

impl Pulse {
    fn beat(&mut self, frames: usize) {
        self.health.frames.fetch_add(frames as u64, Relaxed);
        if std::mem::take(&mut self.wants_priority) {
            raise_priority();
        }
    }
}

/// ALSA's other devices may spin while they wait for a sound server. At real-time priority, that
/// would starve the server and the whole machine.
fn may_have_priority(id: &str) -> bool {
    !cfg!(target_os = "linux") || id.starts_with("hw:") || id.starts_with("plughw:")
}

/// Where the system refuses, the stream plays on as it is. Core Audio's threads need nothing.
fn raise_priority() {
    #[cfg(target_os = "linux")]
    {
        use thread_priority::*;
        // Under PipeWire's own threads and the kernel's interrupt threads.
        let Ok(priority) = ThreadPriorityValue::try_from(40_u8) else { return };
        let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
        _ = set_thread_priority_and_policy(
            thread_native_id(),
            ThreadPriority::Crossplatform(priority),
            policy,
        );
    }
    #[cfg(windows)]
    {
        use thread_priority::*;
        _ = set_current_thread_priority(ThreadPriority::Os(
            WinAPIThreadPriority::TimeCritical.into(),
        ));
    }
}

/// Runs until it is dropped.
pub struct Stream {
    _stream: cpal::Stream,
    health: Arc<Health>,
    /// The count of frames, and when it last rose.
    seen: (u64, f64),
}

/// Calls a generic function for a sample format.
macro_rules! for_format {
    ($format:expr, $function:ident($($argument:expr),*)) => {
        match $format {
            SampleFormat::I32 => $function::<i32>($($argument),*),
            SampleFormat::I24 => $function::<I24>($($argument),*),
            SampleFormat::I16 => $function::<i16>($($argument),*),
            _ => $function::<f32>($($argument),*),
        }
    };
}

type Built = Result<cpal::Stream, cpal::Error>;

fn output<T>(how: &Configuration, mut pulse: Pulse, mut source: impl Source) -> Built
where
    T: SizedSample + FromSample<f32>,
{
    let (stride, on_error) = (usize::from(how.stream.channels), on_error(&pulse));
    let fill = move |samples: &mut [T], _: &_| {
        pulse.beat(samples.len() / stride);
        source.fill(samples, stride);
    };
    how.device.build_output_stream(how.stream, fill, on_error, None)
}

fn input<T: SizedSample>(how: &Configuration, mut pulse: Pulse, mut sink: impl Sink) -> Built
where
    f32: FromSample<T>,
{
    let (stride, on_error) = (usize::from(how.stream.channels), on_error(&pulse));
    let take = move |samples: &[T], _: &_| {
        pulse.beat(samples.len() / stride);
        sink.take(samples, stride);
    };
    how.device.build_input_stream(how.stream, take, on_error, None)
}

/// WASAPI ends a stream after any other error, and a changed route leads to other loudspeakers.
fn is_fatal(kind: ErrorKind) -> bool {
    !matches!(kind, ErrorKind::Xrun | ErrorKind::RealtimeDenied)
}

fn on_error(pulse: &Pulse) -> impl FnMut(cpal::Error) + Send + use<> {
    let health = pulse.health.clone();
    move |why| _ = health.failed.fetch_or(is_fatal(why.kind()), Relaxed)
}

impl Stream {
    fn start(how: &Configuration, build: impl FnOnce(Pulse) -> Built) -> Result<Self, cpal::Error> {
        let health = Arc::<Health>::default();
        let wants_priority = id(&how.device).is_some_and(|id| may_have_priority(&id));
        let stream = build(Pulse { health: health.clone(), wants_priority })?;
        stream.play()?;
        Ok(Self { _stream: stream, health, seen: (0, now()) })
    }

    pub fn play(how: &Configuration, source: impl Source) -> Result<Self, cpal::Error> {
        Self::start(how, |pulse| for_format!(how.samples, output(how, pulse, source)))
    }

    pub fn record(how: &Configuration, sink: impl Sink) -> Result<Self, cpal::Error> {
        Self::start(how, |pulse| for_format!(how.samples, input(how, pulse, sink)))
    }

    /// It has failed, or has stopped without a word.
    pub fn is_lost(&mut self) -> bool {
        let frames = self.health.frames.load(Relaxed);
        if frames != self.seen.0 {
            self.seen = (frames, now());
        }
        self.health.failed.load(Relaxed) || now() - self.seen.1 > STALL_SECONDS
    }
}
