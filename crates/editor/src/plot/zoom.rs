//! The frequencies that a view's plots show: zoomed with the wheel, and moved by dragging.

use super::{Axis, Canvas};
use crate::widgets;
use egui::Ui;
use lineal_signal::Range;

const SCROLL_POINTS_PER_DOUBLING: f64 = 300.0;
const LEAST_OCTAVES: f64 = 1.5;
const SPANS: [(Range, &str, &str); 4] = [
    (Range::AUDIBLE, "Full range", "Scroll over a plot to zoom, and drag it to move"),
    (Range::new(20.0, 300.0), "Bass", "20 to 300 Hz"),
    (Range::new(200.0, 3000.0), "Middle", "200 Hz to 3 kHz"),
    (Range::new(2000.0, 20_000.0), "Treble", "2 to 20 kHz"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zoom(Range);

impl Default for Zoom {
    fn default() -> Self {
        Self(Range::AUDIBLE)
    }
}

impl Zoom {
    pub fn axis(self) -> Axis {
        Axis::frequency(self.0)
    }

    pub fn dropdown(&mut self, ui: &mut Ui) {
        widgets::dropdown(ui, "Frequencies shown", 104.0, &mut self.0, &SPANS);
    }

    /// Call it after the plot's handles, which keep the pointer for themselves.
    pub fn follow(&mut self, ui: &Ui, canvas: &Canvas) {
        let Some(pointer) = canvas.response.hover_pos() else { return };
        let (scrolled, pinched) = ui.input(|i| (i.smooth_scroll_delta(), i.zoom_delta()));
        let factor = (-f64::from(scrolled.y) / SCROLL_POINTS_PER_DOUBLING).exp2();
        let factor = factor / f64::from(pinched);
        let moved = (canvas.response.drag_delta().x + scrolled.x) / canvas.rect.width();
        if factor != 1.0 || moved != 0.0 {
            let anchor = (pointer.x - canvas.rect.left()) / canvas.rect.width();
            *self = self.changed(factor, anchor.into(), moved.into());
        }
    }

    /// `factor` times as many octaves. `anchor` stays in place; it and `moved` are shares of the width.
    fn changed(self, factor: f64, anchor: f64, moved: f64) -> Self {
        let (all, old) = (Range::AUDIBLE, self.0.octaves());
        let octaves = (factor * old).max(LEAST_OCTAVES);
        if octaves >= all.octaves() {
            return Self(all);
        }
        let start = (self.0.low_hz / all.low_hz).log2() + anchor * (old - octaves) - moved * old;
        let low_hz = all.low_hz * start.clamp(0.0, all.octaves() - octaves).exp2();
        Self(Range::new(low_hz, low_hz * octaves.exp2()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_frequency_under_the_pointer_stays_and_the_plot_stays_audible() {
        let (all, near) = (Zoom::default(), Zoom::default().changed(0.3, 0.25, 0.0));
        assert!((near.axis().value(0.25) - all.axis().value(0.25)).abs() < 1e-9);
        assert!((near.0.octaves() - 0.3 * all.0.octaves()).abs() < 1e-9);
        assert_eq!(near.changed(1.0, 0.5, 9.0).0.low_hz, 20.0);
        assert_eq!(near.changed(9.0, 0.9, 0.0), all);
    }
}
