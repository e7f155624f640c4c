//! The thread that opens and closes the audio, and saves the session, so that the window never waits.

use super::store::{self, Project};
use crate::audio::{self, Audio, POLL};
use crate::choice::{Choice, Offer};
use crate::player::Switchboard;
use lineal::window_size::WindowSize;
use lineal_profile::Inputs;
use lineal_realtime::Controls;
use lineal_signal::Error;
use lineal_worker::{Command, Session};
use nice_plug_egui::RepaintNotifier;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const SAVE_INTERVAL: Duration = Duration::from_secs(3);

#[derive(Clone, Default)]
pub struct Report {
    pub choice: Choice,
    pub offer: Offer,
    pub trouble: Option<Error>,
    /// The profile says what the loudspeakers are.
    pub is_described: bool,
    pub window: WindowSize,
}

/// The window's end.
#[derive(Clone)]
pub struct Devices {
    pub switches: Arc<Switchboard>,
    pub repaint: RepaintNotifier,
    report: Arc<Mutex<Report>>,
    leaving: Arc<AtomicBool>,
    /// None ends the thread.
    requests: Sender<Option<Choice>>,
}

impl Devices {
    pub fn report(&self) -> MutexGuard<'_, Report> {
        self.report.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Also lists the devices afresh.
    pub fn choose(&self, choice: Choice) {
        self.report().choice = choice.clone();
        _ = self.requests.send(Some(choice));
    }

    pub fn close(&self) {
        _ = self.requests.send(None);
    }

    pub fn is_leaving(&self) -> bool {
        self.leaving.load(Relaxed)
    }

    fn tell(&self, trouble: Option<Error>) {
        if std::mem::replace(&mut self.report().trouble, trouble.clone()) != trouble
            || self.is_leaving()
        {
            self.repaint.request_repaint();
        }
    }
}

pub fn start(
    session: Session,
    choice: Choice,
    controls: Controls,
    opened: Option<&Path>,
    leaving: Arc<AtomicBool>,
) -> (Devices, JoinHandle<()>) {
    let project = Project::open(choice.system, &session);
    let refused =
        opened.and_then(|path| session.run(Command::OpenProfile { path: path.into() }).err());
    let (requests, received) = mpsc::channel();
    let report = Report { window: store::last_window(), ..Report::default() };
    let devices = Devices {
        switches: Arc::new(Switchboard::new(controls)),
        repaint: RepaintNotifier::new(),
        report: Arc::new(Mutex::new(report)),
        leaving,
        requests,
    };
    devices.report().choice = choice.clone();
    let own = devices.clone();
    let serve = move || {
        let (mut next, mut project, mut refused) = (Some(choice), project, refused);
        while let Some(choice) = next {
            if !project.serves(choice.system) {
                project = Project::open(choice.system, &session);
            }
            next = attend(&own, &session, choice, &received, &mut project, refused.take());
            own.tell(project.save(&session).err());
        }
        let size = own.report().window;
        _ = store::keep_window(size);
    };
    (devices, std::thread::spawn(serve))
}

/// Plays on these devices until the next request, which it returns.
fn attend(
    devices: &Devices,
    session: &Session,
    choice: Choice,
    requests: &Receiver<Option<Choice>>,
    project: &mut Project,
    refused: Option<Error>,
) -> Option<Choice> {
    let offer = audio::offer(choice.system);
    devices.report().offer = offer;
    devices.repaint.request_repaint();
    let lasting = refused.or(store::keep_choice(&choice).err());
    let mut audio = Audio::new(session.clone(), devices.switches.clone(), choice);
    let (mut saved, mut unsaved) = (Instant::now(), None);
    loop {
        if saved.elapsed() > SAVE_INTERVAL {
            (unsaved, saved) = (project.save(session).err(), Instant::now());
        }
        let inputs = session.profile().rig.inputs;
        devices.report().is_described =
            !matches!(inputs, Inputs::EachChannel | Inputs::Discrete(_));
        devices.tell(audio.tend().or(unsaved.clone()).or(lasting.clone()));
        match requests.recv_timeout(POLL) {
            Ok(request) => return requests.try_iter().last().unwrap_or(request),
            Err(RecvTimeoutError::Disconnected) => return None,
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}
