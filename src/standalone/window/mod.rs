//! The editor in a window of its own, with the choice of devices.

mod choices;
mod devices;
mod store;

use crate::arguments::Arguments;
use crate::choice::{Choice, System};
use devices::{Devices, Report};
use egui::Ui;
use lineal::repaint;
use lineal::window_size::WindowSize;
use lineal_editor::widgets;
use lineal_editor::{Editor, Host, Place, SMALLEST_SIZE, Switches};
use lineal_signal::{Error, ErrorKind, Result};
use lineal_worker::Session;
use nice_plug_egui::baseview::dpi::LogicalSize;
use nice_plug_egui::baseview::{self, HandlerError};
use nice_plug_egui::{App, EguiWindow, EguiWindowSettings, Frame};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

const SYSTEMS: [(System, &str, &str); 3] = [
    (System::Card, "Sound card", "This computer's own devices"),
    (System::Jack, "JACK", "A running JACK server, or PipeWire's"),
    (
        System::Virtual,
        "Virtual",
        "A simulated room with a profile of its own: try everything with no microphone",
    ),
];

struct Application {
    editor: Editor,
    devices: Devices,
}

impl App for Application {
    fn build(&mut self, egui: egui::Context, frame: &mut Frame) -> Result<(), HandlerError> {
        self.editor.attach(&egui, repaint::waker(self.devices.repaint.clone(), frame));
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut Frame) {
        self.editor.ui(ui, &mut self.devices);
        self.devices.report().window = WindowSize::of(ui.ctx());
        if self.devices.is_leaving() {
            ui.ctx().send_viewport_cmd(egui::ViewportCommand::Close);
        }
    }
}

/// Returns when the window is closed, or `leaving` is set.
pub fn run(arguments: &Arguments, session: &Session, leaving: Arc<AtomicBool>) -> Result<()> {
    let opened = arguments.profile.as_deref();
    // A file that cannot be read ends the program before any other profile plays in its place.
    opened.map(lineal_formats::read_profile).transpose()?;
    let choice = arguments.choice(store::last_choice());
    let (devices, thread) =
        devices::start(session.clone(), choice, arguments.controls(), opened, leaving);
    let shown = show(session.clone(), devices.clone());
    devices.close();
    _ = thread.join();
    shown
}

fn show(session: Session, devices: Devices) -> Result<()> {
    // SAFETY: this is the application's own process, and nothing else in it makes windows.
    unsafe { baseview::assume_standalone_in_process() };
    let (size, smallest) =
        (devices.report().window, LogicalSize::new(SMALLEST_SIZE.x, SMALLEST_SIZE.y));
    let settings = EguiWindowSettings::new()
        .with_title("Lineal")
        .with_size(size.logical())
        .with_zoom_factor(size.zoom)
        .with_min_size(Some(smallest))
        .with_repaint_poll_interval(repaint::POLL_INTERVAL)
        .with_repaint_notifier(devices.repaint.clone());
    EguiWindow::create(settings, Application { editor: Editor::new(session), devices })
        .and_then(baseview::Window::run_until_closed)
        .map_err(|why| {
            Error::new(ErrorKind::Device, format!("No window could be opened: {why}."))
                .remedy("Lineal's window needs a display with OpenGL; --headless needs none.")
        })
}

impl Host for Devices {
    fn switches(&self) -> Switches {
        let microphones = self.report().choice.microphones;
        Switches { controls: self.switches.get(), microphones, ..Switches::default() }
    }

    fn set_switches(&mut self, switches: Switches) {
        self.switches.set(switches.controls);
        let choice = self.report().choice.clone();
        if switches.microphones != choice.microphones {
            self.choose(Choice { microphones: switches.microphones, ..choice });
        }
    }

    fn place(&self) -> Place {
        if self.report().choice.system == System::Virtual {
            Place::VirtualRoom
        } else {
            Place::Standalone
        }
    }

    fn trouble(&self) -> Option<Error> {
        self.report().trouble.clone()
    }

    fn devices_ui(&mut self, ui: &mut Ui) {
        let Report { choice: before, offer, trouble, is_described, .. } = self.report().clone();
        let (mut choice, mut system) = (before.clone(), before.system);
        widgets::segmented(ui, &mut system, &SYSTEMS);
        choices::show(ui, &mut choice, &offer, is_described);
        choice.set_system(system);
        let text = if trouble.is_some() { "Try again" } else { "Look for devices again" };
        let again = system != System::Virtual
            && widgets::button(ui, text, "Lists the devices afresh, and reopens them").clicked();

        if again || choice != before {
            self.choose(choice);
        }
    }
}
