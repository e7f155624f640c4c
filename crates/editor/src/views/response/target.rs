//! Editing the target: its points on the plot, and the fields below it.

use super::spline::{control_points, smooth};
use crate::context::Context;
use crate::plot::handle::{self, Handle};
use crate::plot::{Canvas, Line};
use crate::widgets::{self, Quantity};
use crate::{theme, units};
use egui::Ui;
use lineal_profile::settings::tune::Target;
use lineal_signal::{Curve, Range};
use lineal_tune::Scope;

/// A target with more points, as from a measurement, has to be simplified before it is edited.
const MOST_HANDLES: usize = 48;
const LEVEL_LIMIT_DB: f64 = 40.0;
const LEVEL: Quantity = Quantity::new("dB", -LEVEL_LIMIT_DB..=LEVEL_LIMIT_DB, 1);
/// Points cannot pass each other.
const CLOSEST_RATIO: f64 = 1.01;

#[derive(Default)]
pub struct TargetEditor {
    pub selected: Option<usize>,
    /// The target's own level that is drawn at 0 dB.
    centre_db: f64,
}

fn curve<'a>(cx: &Context<'a>) -> &'a Curve {
    &cx.settings().tune.target.curve
}

fn store(cx: &mut Context, points: impl IntoIterator<Item = (f64, f64)>) {
    let Ok(curve) = smooth(&Vec::from_iter(points)) else { return };
    let target = Target { name: "custom".into(), curve };
    cx.edit("Change the target", |profile| profile.setup_mut().settings.tune.target = target);
}

impl TargetEditor {
    /// On the responses' scale; but it holds still during a drag.
    pub fn line(&mut self, ui: &Ui, cx: &Context, scope: Option<Scope>) -> Line {
        if ui.ctx().dragged_id().is_none() {
            let whole_db = curve(cx).mean_db(Range::AUDIBLE);
            self.centre_db = scope.map_or(whole_db, |scope| scope.level_db(curve(cx)));
        }
        let drawn = curve(cx).on_grid(&Range::AUDIBLE.log_grid(24.0));
        Line::curve("Target", theme::REFERENCE, &drawn.map(|_, db| db - self.centre_db)).dashed()
    }

    pub fn has_handles(cx: &Context) -> bool {
        control_points(curve(cx)).len() <= MOST_HANDLES
    }

    /// Leaves two points to the octave.
    pub fn simplify(cx: &mut Context) {
        let simple = curve(cx).on_grid(&Range::AUDIBLE.log_grid(2.0));
        store(cx, simple.points());
    }

    /// With no level, the point goes on the curve.
    pub fn add(&mut self, cx: &mut Context, hz: f64, drawn_db: Option<f64>) {
        let points = control_points(curve(cx));
        if points.len() < MOST_HANDLES {
            self.selected = Some(points.partition_point(|point| point.0 < hz));
            let db = drawn_db.map_or(curve(cx).at(hz), |db| db + self.centre_db);
            store(cx, points.into_iter().chain([(hz, db)]));
        }
    }

    /// The middle of the widest gap between points.
    pub fn roomiest_hz(cx: &Context) -> f64 {
        let points_hz: Vec<f64> = control_points(curve(cx)).iter().map(|point| point.0).collect();
        let gaps = points_hz.windows(2);
        let widest = gaps.max_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
        widest.map_or(1000.0, |gap| (gap[0] * gap[1]).sqrt())
    }

    /// With no `new`, removes the point, unless it is the last.
    fn replace(&mut self, cx: &mut Context, index: usize, new: Option<(f64, f64)>) {
        let mut points = control_points(curve(cx));
        let below = index.checked_sub(1).map_or(0.0, |below| points[below].0 * CLOSEST_RATIO);
        let above = points.get(index + 1).map_or(f64::MAX, |above| above.0 / CLOSEST_RATIO);
        let confined = |(hz, db): (f64, f64)| {
            let hz = if below <= above { hz.clamp(below, above) } else { points[index].0 };
            (hz, db.clamp(-LEVEL_LIMIT_DB, LEVEL_LIMIT_DB))
        };
        let new = new.map(confined);
        points.splice(index..=index, new);
        self.selected = new.and(Some(index));
        store(cx, points);
    }

    /// Returns whether the user took hold of one.
    pub fn handles(&mut self, ui: &Ui, cx: &mut Context, canvas: &Canvas) -> bool {
        let mut chosen = false;
        for (index, (hz, db)) in control_points(curve(cx)).into_iter().enumerate() {
            if !canvas.shows_frequency(hz) {
                continue;
            }
            let handle = Handle {
                name: format!("Target point {}", index + 1),
                text: "",
                hz,
                db: db - self.centre_db,
                radius: 4.0,
                colour: theme::REFERENCE,
                selected: self.selected == Some(index),
            };
            let handled = handle.show(ui, canvas);
            if handled.chosen {
                (self.selected, chosen) = (Some(index), true);
            }
            if handled.removed || handled.moved_to.is_some() {
                self.replace(cx, index, handled.moved_to.map(|(hz, db)| (hz, db + self.centre_db)));
            }
            let (hz, db) = (units::hertz(hz), units::decibels(db));
            handled
                .response
                .on_hover_text(format!("Target: {db} at {hz}\nDrag to move, with Shift finely."));
        }
        chosen
    }

    /// Returns false where no point is selected.
    pub fn fields(&mut self, ui: &mut Ui, cx: &mut Context) -> bool {
        let Some((index, old)) =
            self.selected.and_then(|n| Some((n, *control_points(curve(cx)).get(n)?)))
        else {
            return false;
        };
        let (mut hz, mut db) = old;
        ui.label(format!("Target point {}", index + 1));
        for (name, value, quantity) in
            [("Frequency", &mut hz, Quantity::FREQUENCY), ("Level", &mut db, LEVEL)]
        {
            handle::field(ui, name, value, &quantity);
        }
        let removed = widgets::remove_button(ui, "Remove this point").clicked();
        if removed || (hz, db) != old {
            self.replace(cx, index, (!removed).then_some((hz, db)));
        }
        true
    }
}
