//! Marks along the foot of the response plot: where tuning does not aim for the target, and why.

use crate::context::Context;
use crate::plot::Canvas;
use crate::{theme, units, widgets};
use egui::{Align2, Popup, Rect, Role, Sense, Ui, WidgetInfo};
use lineal_profile::settings::tune::{KNEE_LIMITS_HZ, TuneSettings};
use lineal_tune::{Reason, Unfollowed};

const HEIGHT: f32 = 16.0;
const LEAST_WIDTH: f32 = 11.0;
const LIMIT_STEP_DB: f64 = 3.0;
const MOST_LIMIT_DB: f64 = 30.0;

/// The button that overrules a reason, and the settings that it leads to. A null and the end of
/// the bass have none, as a boost there only does harm.
fn overruled(reason: Reason, settings: &TuneSettings) -> Option<(&'static str, TuneSettings)> {
    let (mut new, raised) =
        (settings.clone(), |db: f64| (db + LIMIT_STEP_DB).min(MOST_LIMIT_DB).max(db));
    let text = match reason {
        Reason::AboveKnee => {
            new.knee_hz = Some(KNEE_LIMITS_HZ.1);
            "Follow the target to the top"
        }
        Reason::BoostLimit => {
            new.max_boost_db = raised(new.max_boost_db);
            "Allow more boost"
        }
        Reason::CutLimit => {
            new.max_cut_db = raised(new.max_cut_db);
            "Allow a deeper cut"
        }
        Reason::OutsideRange => {
            new.range = None;
            "Correct the whole range"
        }
        Reason::BelowKnee | Reason::Null => return None,
    };
    (new != *settings).then_some((text, new))
}

pub fn marks(ui: &Ui, cx: &mut Context, canvas: &Canvas, stretches: &[Unfollowed]) {
    for (index, Unfollowed { range, reason }) in stretches.iter().enumerate() {
        let [left, right] = [range.low_hz, range.high_hz].map(|hz| canvas.at(hz, canvas.y.low).x);
        let (foot, spare) = (canvas.rect.bottom(), 0.5 * (LEAST_WIDTH - (right - left)).max(0.0));
        let place = Rect::from_x_y_ranges(left - spare..=right + spare, foot - HEIGHT..=foot)
            .intersect(canvas.rect);
        if !place.is_positive() {
            continue;
        }
        let response = ui.interact(place, canvas.response.id.with(index), Sense::click());
        let name = format!("Not followed: {}", reason.name());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        let tint = if response.hovered() { 0.4 } else { 0.22 };
        canvas.painter.rect_filled(place, 3, theme::WELL.lerp_to_gamma(theme::WEAK, tint));
        let layout =
            |text: &str| canvas.painter.layout_no_wrap(text.into(), theme::font(10.5), theme::TEXT);
        let labels = [reason.name(), "?"].map(layout);
        if let Some(label) = labels.into_iter().find(|label| label.size().x + 2.0 <= place.width())
        {
            let corner = Align2::CENTER_CENTER.anchor_size(place.center(), label.size()).min;
            canvas.painter.galley(corner, label, theme::TEXT);
        }
        widgets::focus_ring(ui, &response);
        let (from, to) = (units::hertz(range.low_hz), units::hertz(range.high_hz));
        let text =
            format!("The target is not followed from {from} to {to}. {}", reason.explanation());
        let overruled = overruled(*reason, &cx.settings().tune);
        let tip = if overruled.is_some() {
            format!("{text}\nClick to change that.")
        } else {
            text.clone()
        };
        Popup::from_toggle_button_response(&response.on_hover_text(tip)).width(280.0).show(|ui| {
            widgets::hint(ui, text);
            if let Some((action, settings)) = overruled
                && widgets::button(ui, action, "It can be undone, and set exactly under Expert")
                    .clicked()
            {
                cx.edit(action, |profile| profile.setup_mut().settings.tune = settings);
            }
        });
    }
}
