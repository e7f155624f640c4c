//! The response above the correction, on one frequency axis.

use super::bands::BandEditor;
use super::curves::{Plotted, Trace, taste_curve};
use super::layer::{Layer, sources};
use super::target::TargetEditor;
use super::{lines, unfollowed};
use crate::context::Context;
use crate::plot::{self, Axis, Canvas, Line, Plot, Zoom};
use crate::spectrum::FLOOR_DBFS;
use crate::watcher::Heard;
use crate::{theme, units, widgets};
use egui::{Align2, Ui, vec2};
use lineal_signal::{Curve, Range};
use lineal_tune::Source;

const RESPONSE_SHARE: f32 = 0.57;
/// The corrected range cannot be dragged narrower than this ratio.
const NARROWEST_RANGE: f64 = 2.0;
const SMOOTHINGS: [(f64, &str, &str); 5] = [
    (1.0 / 48.0, "1/48", ""),
    (1.0 / 24.0, "1/24", ""),
    (1.0 / 12.0, "1/12", ""),
    (1.0 / 6.0, "1/6", ""),
    (1.0 / 3.0, "1/3", ""),
];
const SPANS: [(f64, &str, &str); 4] =
    [(6.0, "±6 dB", ""), (12.0, "±12 dB", ""), (16.0, "±16 dB", ""), (30.0, "±30 dB", "")];
const SOURCES: [(Heard, &str, &str); 3] = [
    (Heard::Off, "Off", "A live spectrum can be shown behind the correction"),
    (Heard::Output, "Output", "The live spectrum of what goes to the loudspeakers"),
    (Heard::Microphone, "Microphone", "The live spectrum of what the microphone hears"),
];

pub struct Chart {
    pub smoothing_octaves: f64,
    pub spectrum: Heard,
    source: Source,
    /// The user chose a part of a sum, as against a loudspeaker that has become one since.
    chose_part: bool,
    /// Every source is drawn, on one scale.
    together: bool,
    zoom: Zoom,
    span_db: f64,
    bands: BandEditor,
    target: TargetEditor,
}

impl Default for Chart {
    fn default() -> Self {
        let (bands, target) = Default::default();
        Self {
            smoothing_octaves: 1.0 / 6.0,
            spectrum: Heard::Output,
            source: Source::Output(0),
            chose_part: false,
            together: false,
            zoom: Zoom::default(),
            span_db: 16.0,
            bands,
            target,
        }
    }
}

impl Chart {
    /// The chosen one, while the set-up has it.
    pub fn source(&self, cx: &Context) -> Source {
        let (whole, parts) = sources(cx.profile());
        let is_there =
            whole.contains(&self.source) || (self.chose_part && parts.contains(&self.source));
        if is_there { self.source } else { whole[0] }
    }

    /// With `taste`, the lower plot edits the listener's own bands and not the correction's.
    pub fn ui(&mut self, ui: &mut Ui, cx: &mut Context, plotted: Option<&Plotted>, taste: bool) {
        self.source = self.source(cx);
        self.toolbar(ui, cx, taste);
        self.bands.show_layer(if taste { Layer::Taste } else { Layer::Correction(self.source) });
        let shown = plotted.and_then(|plotted| Some((plotted, plotted.trace(self.source)?)));
        let height =
            ui.available_height() - theme::CONTROL_HEIGHT - 2.0 * ui.spacing().item_spacing.y;
        let has_response = !cx.profile().is_headphones();
        if has_response {
            self.response(ui, cx, shown, taste, RESPONSE_SHARE * height);
        }
        self.correction(
            ui,
            cx,
            shown,
            taste,
            if has_response { (1.0 - RESPONSE_SHARE) * height } else { height },
        );
        ui.horizontal(|ui| {
            if !self.bands.fields(ui, cx) && !self.target.fields(ui, cx) {
                self.adding(ui, cx);
            }
        });
    }

    fn toolbar(&mut self, ui: &mut Ui, cx: &Context, taste: bool) {
        let Self {
            bands,
            spectrum,
            span_db,
            smoothing_octaves,
            source,
            chose_part,
            together,
            zoom,
            ..
        } = self;
        let (whole, parts) = sources(cx.profile());
        let left = |ui: &mut Ui| {
            let named =
                |own: &Source, ending: &str| (*own, format!("{}{ending}", own.name(cx.profile())));
            let sums = whole.iter().map(|own| {
                named(own, if matches!(own, Source::Input(_)) { ", summed" } else { "" })
            });
            let options: Vec<_> =
                sums.chain(parts.iter().map(|own| named(own, " alone"))).collect();
            widgets::picker(ui, "Loudspeaker", source, &options);
            *chose_part = parts.contains(source);
            if whole.len() > 1 && !*chose_part {
                let text = if whole.len() == 2 { "Both" } else { "All" };
                widgets::toggle(ui, text, "Draw the loudspeakers together, on one scale", together);
                if !taste {
                    let tip =
                        "Make each change of a band on every loudspeaker; each keeps its own fit";
                    widgets::toggle(ui, "Link", tip, &mut bands.linked);
                }
            }
        };
        widgets::toolbar(ui, left, |ui| {
            let button =
                widgets::button(ui, "View", "The scale, the smoothing and the live spectrum");
            let popup = egui::Popup::from_toggle_button_response(&button).width(280.0);
            popup.close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside).show(|ui| {
                for (title, value, options) in [
                    ("Levels shown", span_db, &SPANS[..]),
                    ("Smoothing, in octaves", smoothing_octaves, &SMOOTHINGS),
                ] {
                    widgets::hint(ui, title);
                    widgets::segmented(ui, value, options);
                }
                widgets::hint(ui, "Live spectrum");
                widgets::segmented(ui, spectrum, &SOURCES);
            });
            zoom.dropdown(ui);
        });
    }

    fn plot(&self, title: &str) -> Plot {
        Plot::new(title, self.zoom.axis(), Axis::linear(-self.span_db, self.span_db, "dB"))
    }

    fn response(
        &mut self,
        ui: &mut Ui,
        cx: &mut Context,
        shown: Option<(&Plotted, &Trace)>,
        taste: bool,
        height: f32,
    ) {
        let measured = shown.map(|(_, trace)| trace.measured());
        let curves = measured.and_then(Result::ok);
        let range = curves.map_or(Range::AUDIBLE, |curves| curves.range);
        let wanted = cx.settings().tune.range.filter(|_| !self.chose_part).unwrap_or(range);
        let lines = shown.map(|(plotted, trace)| match self.together && !trace.is_part && !taste {
            true => lines::together(cx.profile(), plotted, trace),
            false => lines::alone(cx.profile(), trace, taste),
        });
        let plot = self
            .plot("Response")
            .focus(wanted.low_hz, wanted.high_hz)
            .lines(lines.unwrap_or_default());
        let canvas =
            plot.line(self.target.line(ui, cx, curves.map(|curves| curves.scope))).show(ui, height);
        match measured {
            Some(Err(None)) => note(
                &canvas,
                "Nothing is measured yet",
                "Follow the guide: it takes about three minutes.",
            ),
            Some(Err(Some(why))) => {
                note(&canvas, "These positions cannot be shown", &why.to_string())
            }
            _ if curves.is_some() && !taste && !self.chose_part => {
                range_limits(ui, cx, &canvas, wanted)
            }
            _ => {}
        }
        if let Some((plotted, _)) = shown.filter(|_| !taste && !self.together) {
            unfollowed::marks(ui, cx, &canvas, &plotted.unfollowed);
        }
        let editable = !taste && TargetEditor::has_handles(cx) && canvas.shows(ui, "Target");
        if editable && self.target.handles(ui, cx, &canvas) {
            self.bands.selected = None;
        }
        if let Some((hz, db)) = self.clicked(&canvas).filter(|_| editable) {
            self.target.add(cx, hz, Some(db));
        }
        self.zoom.follow(ui, &canvas);
    }

    fn correction(
        &mut self,
        ui: &mut Ui,
        cx: &mut Context,
        shown: Option<(&Plotted, &Trace)>,
        taste: bool,
        height: f32,
    ) {
        let spectrum = cx.observed.spectrum.as_ref().filter(|_| self.spectrum != Heard::Off);
        let mut lines: Vec<_> = spectrum.iter().map(|levels| self.spectrum_line(levels)).collect();
        lines.extend(self.bands.outline(cx));
        if let Some((plotted, trace)) = shown {
            let own = Line::curve("Bands and filter", theme::CORRECTION, &trace.correction);
            let others = lines::coloured(plotted)
                .filter(|other| self.together && !taste && other.0.source != trace.source);
            lines.extend(others.map(|(other, colour)| {
                Line::curve(&other.name, colour, &other.correction).width(1.2)
            }));
            lines.push(if taste { own.faint() } else { own.filled_to(0.0) });
        }
        let own =
            taste_curve(cx.profile()).map(|curve| Line::curve("Your taste", theme::GOOD, &curve));
        lines.extend(own.map(|own| if taste { own.filled_to(0.0) } else { own.width(1.2) }));
        let canvas =
            self.plot(if taste { "Taste" } else { "Correction" }).lines(lines).show(ui, height);
        if spectrum.is_some() {
            for dbfs in [-24.0, -72.0] {
                let at = canvas.at(canvas.x.high, self.spectrum_height(dbfs)) - vec2(4.0, 0.0);
                let text = units::amount(dbfs, 0, "dBFS");
                canvas.painter.text(at, Align2::RIGHT_CENTER, text, theme::font(10.0), theme::WEAK);
            }
        }
        if self.bands.handles(ui, cx, &canvas) {
            self.target.selected = None;
        }
        if let Some((hz, db)) = self.clicked(&canvas) {
            self.bands.add(cx, hz, db);
        }
        self.zoom.follow(ui, &canvas);
    }

    /// The spectrum has a scale of its own, with full scale at the top.
    fn spectrum_height(&self, dbfs: f64) -> f64 {
        self.span_db * (1.0 - 2.0 * dbfs / FLOOR_DBFS)
    }

    fn spectrum_line(&self, levels: &Curve) -> Line {
        let drawn = levels.map(|_, dbfs| self.spectrum_height(dbfs));
        Line::curve("Live spectrum", theme::REFERENCE, &drawn).faint().filled_to(f64::NEG_INFINITY)
    }

    /// A click clears the selection. Returns where a double click was.
    fn clicked(&mut self, canvas: &Canvas) -> Option<(f64, f64)> {
        if canvas.response.clicked() {
            (self.bands.selected, self.target.selected) = (None, None);
        }
        let place =
            canvas.response.interact_pointer_pos().filter(|_| canvas.response.double_clicked());
        place.map(|place| canvas.values(place))
    }

    fn adding(&mut self, ui: &mut Ui, cx: &mut Context) {
        if widgets::button(ui, "Add a band", "Or double-click the lower plot").clicked() {
            self.bands.add(cx, 1000.0, 0.0);
        }
        if cx.profile().is_headphones() {
            return;
        }
        if !TargetEditor::has_handles(cx) {
            let tip = "This target has too many points to edit. Keep two in each octave";
            if widgets::button(ui, "Simplify the target", tip).clicked() {
                TargetEditor::simplify(cx);
            }
        } else if widgets::button(ui, "Add a target point", "Or double-click the response")
            .clicked()
        {
            self.target.add(cx, TargetEditor::roomiest_hz(cx), None);
        }
        widgets::hint(ui, "Drag a point, or select it to type values.");
    }
}

/// The ends of the corrected range, which can be dragged.
fn range_limits(ui: &Ui, cx: &mut Context, canvas: &Canvas, range: Range) {
    let tip = "Drag to choose how far the correction reaches";
    let low_hz = plot::limit(ui, canvas, "Lowest corrected", tip, range.low_hz);
    let high_hz = plot::limit(ui, canvas, "Highest corrected", tip, range.high_hz);
    // The end that is not dragged stays open: another loudspeaker may reach further than this one.
    let asked = cx.settings().tune.range.unwrap_or(Range::AUDIBLE);
    let range = match (low_hz, high_hz) {
        (Some(hz), _) => Range { low_hz: hz.min(range.high_hz / NARROWEST_RANGE).round(), ..asked },
        (_, Some(hz)) => Range { high_hz: hz.max(range.low_hz * NARROWEST_RANGE).round(), ..asked },
        _ => return,
    };
    cx.edit("Change the range", |profile| profile.setup_mut().settings.tune.range = Some(range));
}

/// Above the middle, where the target lies.
fn note(canvas: &Canvas, title: &str, advice: &str) {
    let (painter, at) = (&canvas.painter, canvas.rect.lerp_inside(vec2(0.5, 0.24)));
    painter.text(at, Align2::CENTER_BOTTOM, title, theme::strong_font(17.0), theme::TEXT);
    let advice =
        painter.layout(advice.into(), theme::font(13.0), theme::WEAK, 0.8 * canvas.rect.width());
    painter.galley(at + vec2(-0.5 * advice.size().x, 4.0), advice, theme::WEAK);
}
