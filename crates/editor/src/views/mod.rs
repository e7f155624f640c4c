//! One view for each tab.

mod distortion;
mod listen;
mod live;
mod monitor;
mod response;
mod system;
mod time;
mod voice;

use crate::context::Context;
use crate::watcher::Heard;
use crate::widgets;
use egui::Ui;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Tab {
    #[default]
    Response,
    Monitor,
    System,
    Time,
    Distortion,
    Live,
    Voice,
    Listen,
}

impl Tab {
    pub const ALL: [Self; 8] = [
        Self::Response,
        Self::Monitor,
        Self::System,
        Self::Time,
        Self::Distortion,
        Self::Live,
        Self::Voice,
        Self::Listen,
    ];

    /// Its name and its tooltip.
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Response => ("Response", "Measure, tune and edit the correction"),
            Self::Monitor => {
                ("Monitor", "Set-ups, headphones, mute and solo, and the listening level")
            }
            Self::System => ("System", "Outputs, protection, alignment and subwoofers"),
            Self::Time => ("Time", "Reflections, decay and the room's figures"),
            Self::Distortion => ("Distortion", "Model the loudspeaker and cancel its distortion"),
            Self::Live => ("Live", "Measure and tune with the music that is playing"),
            Self::Voice => ("Voice", "Formants, and matching one sound to another"),
            Self::Listen => ("Listen", "Compare by ear, openly or blind"),
        }
    }
}

#[derive(Default)]
pub struct Views {
    response: response::ResponseView,
    monitor: monitor::MonitorView,
    system: system::SystemView,
    time: time::TimeView,
    distortion: distortion::DistortionView,
    live: live::LiveView,
    voice: voice::VoiceView,
    listen: listen::ListenView,
}

impl Views {
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context, tab: Tab) {
        match tab {
            Tab::Response => self.response.ui(ui, cx),
            Tab::Monitor => self.monitor.ui(ui, cx),
            Tab::System => self.system.ui(ui, cx),
            Tab::Time | Tab::Distortion | Tab::Live if cx.profile().is_headphones() => {
                let advice = "Choose a set-up with loudspeakers in the bar below.";
                widgets::content(ui, |ui| {
                    widgets::empty_state(ui, "Headphones have no room", advice)
                });
            }
            Tab::Time => self.time.ui(ui, cx),
            Tab::Distortion => self.distortion.ui(ui, cx),
            Tab::Live => self.live.ui(ui, cx),
            Tab::Voice => self.voice.ui(ui, cx),
            Tab::Listen => self.listen.ui(ui, cx),
        }
    }

    /// What goes on whichever view is shown.
    pub fn follow(&mut self, cx: &mut Context, tab: Tab) {
        self.response.follow(cx);
        self.listen.follow(cx, tab == Tab::Listen && !cx.files.is_open());
    }

    /// Opens the guide at its first step, and returns the tab that it is on.
    pub fn open_equipment(&mut self) -> Tab {
        self.response.open_equipment();
        Tab::Response
    }

    pub fn window_opened(&mut self) {
        self.listen.window_opened();
    }

    pub fn is_comparing(&self) -> bool {
        self.listen.is_comparing()
    }

    pub fn is_blind(&self) -> bool {
        self.listen.is_blind()
    }

    pub fn spectrum_source(&self, tab: Tab) -> Heard {
        if tab == Tab::Response { self.response.spectrum_source() } else { Heard::Off }
    }
}
