//! Editing bands: their handles on the plot, and the fields below it.

use super::curves::plot_grid_hz;
use super::layer::{Layer, sources};
use crate::context::Context;
use crate::plot::handle::{self, Handle};
use crate::plot::{Canvas, Line};
use crate::widgets::{self, Quantity};
use crate::{theme, units};
use egui::{Key, Rect, Response, Ui, vec2};
use lineal_profile::Profile;
use lineal_signal::{Band, BandKind, band};

const GAIN_LIMIT_DB: f64 = 30.0;
const Q_LIMITS: (f64, f64) = (0.1, 40.0);
const GAIN: Quantity = Quantity::new("dB", -GAIN_LIMIT_DB..=GAIN_LIMIT_DB, 1);
const Q: Quantity = Quantity::new("Q", Q_LIMITS.0..=Q_LIMITS.1, 2).logarithmic();
const SCROLL_POINTS_PER_DOUBLING: f64 = 200.0;
const KINDS: [BandKind; 12] = {
    use BandKind::*;
    [
        Peak,
        LowShelf,
        HighShelf,
        HighPass,
        LowPass,
        Notch,
        BandPass,
        AllPass,
        FirstOrderLowShelf,
        FirstOrderHighShelf,
        FirstOrderHighPass,
        FirstOrderLowPass,
    ]
};

pub struct BandEditor {
    layer: Layer,
    pub selected: Option<usize>,
    /// Changes go to every loudspeaker.
    pub linked: bool,
}

impl Default for BandEditor {
    fn default() -> Self {
        Self { layer: Layer::Taste, selected: None, linked: false }
    }
}

/// Makes in another loudspeaker's bands the change from `old` to `new`. Its twin of the band keeps
/// a gain of its own and follows by as many decibels, so each loudspeaker keeps its own fit.
fn follow_change(bands: &mut Vec<Band>, old: Band, new: Option<Band>) {
    let shape = |band: &Band| (band.kind, band.frequency_hz, band.q);
    let twin = bands.iter().position(|band| shape(band) == shape(&old));
    let moved = |own_db: f64, new: Band| {
        let gain_db =
            (own_db + new.gain_db - old.gain_db).clamp(-band::GAIN_LIMIT_DB, band::GAIN_LIMIT_DB);
        Band { gain_db, ..new }
    };
    match (twin, new) {
        (Some(twin), Some(new)) => bands[twin] = moved(bands[twin].gain_db, new),
        (Some(twin), None) => _ = bands.remove(twin),
        (None, Some(new)) if new.kind.has_gain() && new.gain_db != old.gain_db => {
            bands.push(moved(0.0, new))
        }
        (None, _) => {}
    }
}

impl BandEditor {
    pub fn show_layer(&mut self, layer: Layer) {
        if std::mem::replace(&mut self.layer, layer) != layer {
            self.selected = None;
        }
    }

    /// The other layers that a change goes to.
    fn followers(&self, profile: &Profile) -> Vec<Layer> {
        let mut whole: Vec<_> = sources(profile).0.into_iter().map(Layer::Correction).collect();
        let is_linked = self.linked && whole.contains(&self.layer);
        whole.retain(|&other| is_linked && other != self.layer);
        whole
    }

    /// With no `new`, removes the band.
    fn replace(&mut self, cx: &mut Context, index: usize, old: Band, new: Option<Band>) {
        if Some(old) == new {
            return;
        }
        self.selected = new.and(Some(index));
        cx.edit(if new.is_some() { "Change a band" } else { "Remove a band" }, |profile| {
            // A fit may have replaced the bands since this frame began.
            if self.layer.bands(profile).get(index) == Some(&old) {
                self.layer.bands_mut(profile).splice(index..=index, new);
                for other in self.followers(profile) {
                    follow_change(other.bands_mut(profile), old, new);
                }
            }
        });
    }

    pub fn add(&mut self, cx: &mut Context, hz: f64, db: f64) {
        self.selected = Some(self.layer.bands(cx.profile()).len());
        cx.edit("Add a band", |profile| {
            for layer in self.followers(profile).into_iter().chain([self.layer]) {
                layer.bands_mut(profile).push(Band::peak(hz, db, 1.4));
            }
        });
    }

    /// The selected band alone.
    pub fn outline(&self, cx: &Context) -> Option<Line> {
        let (band, grid_hz) =
            (*self.layer.bands(cx.profile()).get(self.selected?)?, plot_grid_hz());
        let levels_db = band::levels_db(&[band], &grid_hz, self.layer.rate_hz(cx.profile()));
        let points = grid_hz.into_iter().zip(levels_db);
        Some(Line::new("", theme::REFERENCE.gamma_multiply(0.6), points).width(1.0).filled_to(0.0))
    }

    /// Returns whether the user took hold of one.
    pub fn handles(&mut self, ui: &Ui, cx: &mut Context, canvas: &Canvas) -> bool {
        let mut chosen = false;
        for (index, band) in self.layer.bands(cx.profile()).iter().enumerate() {
            if !canvas.shows_frequency(band.frequency_hz) {
                continue;
            }
            let handle = Handle {
                name: format!("Band {}", index + 1),
                text: &(index + 1).to_string(),
                hz: band.frequency_hz,
                db: if band.kind.has_gain() { band.gain_db } else { 0.0 },
                radius: 8.5,
                colour: if self.layer == Layer::Taste { theme::GOOD } else { theme::CORRECTION },
                selected: self.selected == Some(index),
            };
            let handled = handle.show(ui, canvas);
            if band.locked {
                padlock(ui, handled.response.rect.right_top());
            }
            let mut new = adjusted(ui, *band, &handled.response);
            if let Some((hz, db)) = handled.moved_to {
                new.frequency_hz = hz;
                if band.kind.has_gain() {
                    new.gain_db = db.clamp(-GAIN_LIMIT_DB, GAIN_LIMIT_DB);
                }
            }
            if handled.chosen || new != *band {
                (self.selected, chosen) = (Some(index), true);
            }
            self.replace(cx, index, *band, (!handled.removed).then_some(new));
            handled.response.on_hover_text(describe(band));
        }
        chosen
    }

    /// Returns false where no band is selected.
    pub fn fields(&mut self, ui: &mut Ui, cx: &mut Context) -> bool {
        let bands = self.layer.bands(cx.profile());
        let Some((index, &old)) = self.selected.and_then(|n| Some((n, bands.get(n)?))) else {
            return false;
        };
        let mut band = old;
        ui.label(format!("Band {}", index + 1));
        let mut kinds: Vec<_> = KINDS.iter().map(|kind| (*kind, kind.name(), "")).collect();
        kinds.extend((!KINDS.contains(&old.kind)).then_some((old.kind, old.kind.name(), "")));
        widgets::dropdown(ui, "Kind of band", 116.0, &mut band.kind, &kinds);
        for (name, usable, value, quantity) in [
            ("Frequency", true, &mut band.frequency_hz, Quantity::FREQUENCY),
            ("Gain", old.kind.has_gain(), &mut band.gain_db, GAIN),
            ("Q", old.kind.has_q(), &mut band.q, Q),
        ] {
            ui.add_enabled_ui(usable, |ui| handle::field(ui, name, value, &quantity));
        }
        if self.layer != Layer::Taste {
            let tip = "Tuning keeps a locked band, and fits the others round it (L). To change the tone for good, use Taste";
            widgets::toggle(ui, "Lock", tip, &mut band.locked);
        }
        let removed = widgets::remove_button(ui, "Remove this band").clicked();
        self.replace(cx, index, old, (!removed).then_some(band));
        true
    }
}

/// The wheel and the page keys set Q; L and the right button lock.
fn adjusted(ui: &Ui, mut band: Band, handle: &Response) -> Band {
    let (pointed, focused) = (handle.hovered() || handle.dragged(), handle.has_focus());
    let (scrolled, paged, locking) = ui.input(|input| {
        let presses = |key| if focused { input.num_presses(key) as f64 } else { 0.0 };
        let scrolled = if pointed { input.smooth_scroll_delta().y } else { 0.0 };
        (f64::from(scrolled), presses(Key::PageUp) - presses(Key::PageDown), presses(Key::L) > 0.0)
    });
    let doublings = scrolled / SCROLL_POINTS_PER_DOUBLING + 0.25 * paged;
    if doublings != 0.0 && band.kind.has_q() {
        band.q = (band.q * doublings.exp2()).clamp(Q_LIMITS.0, Q_LIMITS.1);
    }
    band.locked ^= locking || handle.secondary_clicked();
    band
}

fn describe(band: &Band) -> String {
    let mut text = format!("{} at {}", band.kind.name(), units::hertz(band.frequency_hz));
    if band.kind.has_gain() {
        text += &format!(", {}", units::decibels(band.gain_db));
    }
    if band.kind.has_q() {
        text += &format!(", Q {:.2}", band.q);
    }
    let lock = if band.locked { "unlock" } else { "lock" };
    format!("{text}\nDrag to move, with Shift finely. Scroll for Q. Right-click to {lock}.")
}

fn padlock(ui: &Ui, at: egui::Pos2) {
    ui.painter().circle_stroke(at - vec2(0.0, 2.5), 2.4, (1.2, theme::TEXT));
    ui.painter().rect_filled(
        Rect::from_center_size(at + vec2(0.0, 1.0), vec2(8.0, 6.0)),
        1,
        theme::TEXT,
    );
}
