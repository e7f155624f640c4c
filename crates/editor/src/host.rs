//! What the editor needs from whatever shows it.

use egui::{Vec2, vec2};
use lineal_realtime::Controls;

/// In points, which a high-density screen or the zoom makes more pixels.
pub const SMALLEST_SIZE: Vec2 = vec2(900.0, 600.0);
pub const USUAL_SIZE: Vec2 = vec2(1200.0, 760.0);

/// The host's parameters, but for Measure, whose work the editor starts as a job.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Switches {
    pub controls: Controls,
    pub microphone_on_input: bool,
    /// How many of the sidechain's channels are microphones.
    pub microphones: usize,
    pub active_in_bounce: bool,
}

impl Default for Switches {
    fn default() -> Self {
        let controls = Controls::default();
        Self { controls, microphone_on_input: false, microphones: 1, active_in_bounce: false }
    }
}

/// Decides which routing help is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Plugin,
    Standalone,
    VirtualRoom,
}

pub trait Host {
    fn switches(&self) -> Switches;

    /// Called only when the user has changed one.
    fn set_switches(&mut self, switches: Switches);

    fn place(&self) -> Place;

    /// Why the audio devices are not working, if they are not.
    fn trouble(&self) -> Option<lineal_signal::Error> {
        None
    }

    /// The choice of devices, where there is one. It is shown in the guide's first step.
    fn devices_ui(&mut self, _ui: &mut egui::Ui) {}
}
