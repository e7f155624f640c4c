//! The lines of the response plot.

use super::curves::{Plotted, Trace, taste_curve};
use crate::plot::Line;
use crate::theme;
use egui::Color32;
use lineal_profile::Profile;
use lineal_signal::Curve;
use lineal_tune::Curves;

/// More would hide each other, and slow the window down.
const MOST_POSITIONS_DRAWN: usize = 24;

/// The prediction knows only a source's own filter, not what other loudspeakers add to it.
fn has_prediction(profile: &Profile, trace: &Trace, curves: &Curves) -> bool {
    let is_helped = profile
        .setup()
        .matrix
        .iter()
        .any(|path| profile.rig.channel_of(path.output) != Some(path.input));
    !is_helped && trace.correction.deviation_db(curves.range) > 0.001
}

/// One source: its positions, their average, and the predicted and the verified result.
pub fn alone(profile: &Profile, trace: &Trace, with_taste: bool) -> Vec<Line> {
    let Ok(curves) = trace.measured() else { return Vec::new() };
    let several = curves.positions.len() > 1;
    let positions = curves.positions.iter().take(if several { MOST_POSITIONS_DRAWN } else { 0 });
    let mut lines: Vec<_> =
        positions.map(|own| Line::curve("Positions", theme::BEFORE, own).faint()).collect();
    lines.push(Line::curve(
        if several { "Average" } else { "Measured" },
        theme::BEFORE,
        &curves.average,
    ));
    if has_prediction(profile, trace, curves) {
        lines.push(Line::curve("Predicted", theme::AFTER, &curves.predicted).width(2.6));
    }
    if let Some(taste) = taste_curve(profile).filter(|_| with_taste) {
        let heard = curves.predicted.map(|hz, db| db + taste.at(hz));
        lines.push(Line::curve("With your taste", theme::GOOD, &heard));
    } else if let Some(verified) = curves.verified.as_ref().filter(|_| !trace.is_part) {
        lines.push(Line::curve("Verified", theme::VERIFIED, verified).width(1.2));
    }
    lines
}

pub fn coloured(plotted: &Plotted) -> impl Iterator<Item = (&Trace, Color32)> {
    plotted.traces.iter().filter(|trace| !trace.is_part).zip(theme::SERIES.into_iter().cycle())
}

/// Every source on the scale of `shown`, so that a difference in level is seen: faintly as
/// measured, and boldly as it is now.
pub fn together(profile: &Profile, plotted: &Plotted, shown: &Trace) -> Vec<Line> {
    let is_verified = |trace: &Trace| trace.measured().is_ok_and(|own| own.verified.is_some());
    let all_verified = coloured(plotted).all(|(trace, _)| is_verified(trace));
    let (mut faint, mut bold, base) = (Vec::new(), Vec::new(), shown.levels);
    for (trace, colour) in coloured(plotted) {
        let Ok(curves) = trace.measured() else { continue };
        let line = |state: &str, curve: &Curve, by_db: f64| {
            Line::curve(&format!("{}{state}", trace.name), colour, &curve.map(|_, db| db + by_db))
        };
        let measured =
            |state| line(state, &curves.average, trace.levels.measured_db - base.measured_db);
        let now = match &curves.verified {
            Some(verified) if all_verified => {
                line(", verified", verified, trace.levels.verified_db - base.verified_db)
            }
            _ if has_prediction(profile, trace, curves) => line(
                ", predicted",
                &curves.predicted,
                trace.levels.predicted_db - base.predicted_db,
            ),
            _ => {
                bold.push(measured(""));
                continue;
            }
        };
        faint.push(measured("").named("Before").faint());
        bold.push(now);
    }
    faint.into_iter().chain(bold).collect()
}
