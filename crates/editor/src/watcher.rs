//! Looks at the session while a window is open, and wakes the window only when it would look different.

use crate::background::Same;
use crate::spectrum::{FLOOR_DBFS, Spectrum};
use crate::widgets::METER_FLOOR_DB;
use lineal_live::Levels;
use lineal_profile::Profile;
use lineal_realtime::{Format, Notch, Readings, Tap};
use lineal_signal::Curve;
use lineal_signal::units::db_from_gain;
use lineal_worker::{Activity, Problem, Session, Status};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(50);
/// Longer than any host's block.
const STALL: Duration = Duration::from_millis(1500);
/// A meter must move this far to be worth a repaint, which a microphone's own noise does not.
const METER_STEP_DB: f64 = 2.5;

/// The stream whose spectrum is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Heard {
    #[default]
    Off,
    Output,
    Microphone,
}

impl Heard {
    /// Silence is not worth a transform.
    fn sounds(self, status: &Status) -> bool {
        let Readings { output_peak, microphone_peak, .. } = status.readings;
        let peak = if self == Self::Microphone { microphone_peak } else { output_peak };
        db_from_gain(peak.into()) > FLOOR_DBFS
    }
}

/// What has to be watched over time, as one status cannot show it.
#[derive(Clone, Default)]
pub struct Observed {
    /// The host is not running audio through the plugin.
    pub stalled: bool,
    /// How many frames the engine had processed when `stalled` was decided.
    pub frames: u64,
    pub spectrum: Option<Curve>,
}

#[derive(Default)]
pub struct Mailbox {
    pub observed: Observed,
    /// What the window wants the spectrum of.
    pub source: Heard,
    /// The window has drawn its first frame.
    pub drawn: bool,
}

#[derive(Clone, Default)]
pub struct Shared(Arc<Mutex<Mailbox>>);

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, Mailbox> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// All that the window shows of a status, but for the meters.
#[derive(PartialEq)]
struct Appearance {
    profile: Same<Profile>,
    format: Option<Format>,
    activity: Option<Activity>,
    notice: Option<u64>,
    problem: Option<Problem>,
    latency_frames: usize,
    headroom_db: f32,
    limiter_tenths_db: i32,
    notches: Vec<Notch>,
    feedback_reduction_db: f64,
    levels: Option<Levels>,
    flags: [bool; 6],
}

impl Appearance {
    fn of(status: Status, stalled: bool) -> Self {
        let readings = status.readings;
        Self {
            profile: Same(status.profile),
            format: status.format,
            activity: status.activity,
            notice: status.notice.map(|notice| notice.number),
            problem: status.problem,
            latency_frames: readings.latency_frames,
            headroom_db: readings.headroom_db,
            limiter_tenths_db: (10.0 * readings.limiter_db).ceil() as i32,
            levels: status.live.levels().copied(),
            notches: status.live.notches,
            feedback_reduction_db: status.live.reduction_db,
            flags: [
                stalled,
                readings.howl_muted,
                readings.measuring,
                readings.bouncing,
                readings.freeze,
                readings.microphone_peak > 0.0,
            ],
        }
    }
}

fn meters_db(status: &Status) -> [f64; 4] {
    let (readings, speaker) = (status.readings, status.readings.speaker);
    [readings.microphone_peak, readings.output_peak, speaker.distortion, speaker.excursion]
        .map(|peak| db_from_gain(peak.into()).max(METER_FLOOR_DB - METER_STEP_DB))
}

#[derive(Default)]
struct Analyser {
    tap: Option<Tap>,
    spectrum: Option<Spectrum>,
}

impl Analyser {
    fn read(&mut self, session: &Session, source: Heard) -> Option<Curve> {
        if source == Heard::Off {
            *self = Self::default();
            return None;
        }
        if !session.follow(&mut self.tap) {
            self.spectrum = self.tap.as_ref().map(|tap| Spectrum::new(tap.format().rate_hz));
        }
        let tapped = self.tap.as_mut()?.read();
        let share = 1.0 / tapped.output.len() as f32;
        let mixed = |frame: usize| share * tapped.output.iter().map(|c| c[frame]).sum::<f32>();
        let samples = match source {
            Heard::Output => (0..tapped.output.first()?.len()).map(mixed).collect(),
            _ => tapped.microphones.into_iter().next()?,
        };
        self.spectrum.as_mut()?.add(&samples)
    }
}

fn watch(session: &Session, shared: &Shared, closed: &AtomicBool, wake: impl Fn(bool)) {
    let (mut shown, mut shown_db) = (None, [0.0; 4]);
    let (mut frames, mut moved) = (0, Instant::now());
    let mut analyser = Analyser::default();
    while !closed.load(Relaxed) {
        let status = session.status();
        if std::mem::replace(&mut frames, status.readings.processed_frames) != frames {
            moved = Instant::now();
        }
        let stalled = status.format.is_none() || moved.elapsed() > STALL;
        let source = Some(shared.lock().source)
            .filter(|source| !stalled && source.sounds(&status))
            .unwrap_or_default();
        let spectrum = analyser.read(session, source);
        let spectrum_moved = spectrum != shared.lock().observed.spectrum;
        shared.lock().observed = Observed { stalled, frames, spectrum };
        let levels_db = meters_db(&status);
        let meters_moved =
            levels_db.iter().zip(shown_db).any(|(a, b)| (a - b).abs() >= METER_STEP_DB);
        let working = status.activity.is_some();
        let appearance = Some(Appearance::of(status, stalled));
        let changed = working || spectrum_moved || meters_moved || appearance != shown;
        if shared.lock().drawn {
            if changed {
                (shown, shown_db) = (appearance, levels_db);
            }
            wake(changed);
        }
        std::thread::park_timeout(INTERVAL);
    }
}

/// Lives as long as one window.
pub struct Watcher {
    session: Session,
    closed: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Watcher {
    pub fn spawn(session: Session, shared: Shared, wake: impl Fn(bool) + Send + 'static) -> Self {
        let closed = Arc::new(AtomicBool::new(false));
        let (watched, flag) = (session.clone(), closed.clone());
        let thread = std::thread::Builder::new()
            .name("lineal-watcher".into())
            .spawn(move || watch(&watched, &shared, &flag, wake));
        Self { session, closed, thread: thread.ok() }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.closed.store(true, Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            _ = thread.join();
        }
        // With no window, nothing would show that another profile is playing.
        self.session.audition(None);
        self.session.set_dragging(false);
    }
}
