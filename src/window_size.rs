//! The size of the plugin's or the application's window, which is kept from one day to the next.

use lineal_editor::{SMALLEST_SIZE, USUAL_SIZE};
use nice_plug_egui::baseview::dpi::LogicalSize;
use serde::{Deserialize, Serialize};

const MOST_POINTS: f32 = 8192.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct WindowSize {
    /// Width and height, before the zoom.
    points: [f32; 2],
    pub zoom: f32,
}

impl Default for WindowSize {
    fn default() -> Self {
        Self { points: USUAL_SIZE.into(), zoom: 1.0 }
    }
}

impl WindowSize {
    pub fn of(window: &egui::Context) -> Self {
        Self { points: window.viewport_rect().size().round().into(), zoom: window.zoom_factor() }
    }

    /// Any text gives a size that can be opened.
    pub fn from_json(text: &str) -> Self {
        let Self { points: [width, height], zoom } = serde_json::from_str(text).unwrap_or_default();
        Self {
            points: [
                width.clamp(SMALLEST_SIZE.x, MOST_POINTS),
                height.clamp(SMALLEST_SIZE.y, MOST_POINTS),
            ],
            zoom: zoom.clamp(0.5, 3.0),
        }
    }

    pub fn logical(self) -> LogicalSize<f32> {
        self.points.into()
    }
}
