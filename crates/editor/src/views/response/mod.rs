//! The Response tab: the guide, the taste or the expert settings, beside the response and the correction.

mod bands;
mod chart;
mod curves;
mod expert;
mod guide;
mod layer;
mod lines;
mod spline;
mod target;
mod taste;
mod tuning;
mod unfollowed;

use crate::context::Context;
use crate::watcher::Heard;
use crate::widgets;
use egui::Ui;

#[derive(Clone, Copy, Default, PartialEq)]
enum Page {
    #[default]
    Guide,
    Taste,
    Expert,
}

#[derive(Default)]
pub struct ResponseView {
    page: Page,
    guide: guide::Guide,
    chart: chart::Chart,
    curves: curves::CurveCache,
    /// The guide's picture is in the place of the plots.
    pictured: bool,
}

impl ResponseView {
    pub fn follow(&mut self, cx: &Context) {
        self.guide.follow(cx);
    }

    pub fn open_equipment(&mut self) {
        self.page = Page::Guide;
        self.guide.open_equipment();
    }

    pub fn spectrum_source(&self) -> Heard {
        if self.pictured { Heard::Off } else { self.chart.spectrum }
    }

    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context) {
        let plotted = self.curves.get(ui, cx, self.chart.source(cx), self.chart.smoothing_octaves);
        widgets::sidebar(ui, |ui| {
            let pages = [
                (Page::Guide, "Guide", "Six steps to a tuned room"),
                (Page::Taste, "Taste", "Bass, tilt, treble and bands of your own"),
                (Page::Expert, "Expert", "Every setting"),
            ];
            widgets::segmented(ui, &mut self.page, &pages);
            ui.add_space(2.0);
            match self.page {
                Page::Guide => self.guide.ui(ui, cx, plotted),
                Page::Taste => taste::controls(ui, cx),
                Page::Expert => expert::settings(ui, cx, plotted),
            }
        });
        widgets::content(ui, |ui| {
            self.pictured = self.page == Page::Guide && self.guide.picture(ui, cx);
            if !self.pictured {
                self.chart.ui(ui, cx, plotted, self.page == Page::Taste);
            }
        });
    }
}
