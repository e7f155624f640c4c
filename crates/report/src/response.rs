//! Frequency responses: of one source, of left against right, and of an output by itself.

use crate::chart::{AFTER, Axis, BEFORE, CORRECTION, Chart, Pen, REFERENCE, VERIFIED};
use crate::html::Page;
use lineal_profile::{Graph, Profile};
use lineal_signal::{Curve, Range, Result};
use lineal_tune::{Curves, Source};

fn level_chart(title: &str) -> Chart {
    Chart::new(title, Axis::frequency(Range::AUDIBLE), Axis::new(-22.0, 16.0, "dB"), 340.0)
}

pub(crate) fn write(page: &mut Page, profile: &Profile, source: Source) -> Result<()> {
    let (mut chart, curves) = (level_chart("Level"), Curves::of(profile, source)?);
    let error = curves.tone_error;
    let mut figures = vec![
        ("Range", curves.range.to_string()),
        ("Tone error before", format!("{:.2} dB", error.before_db)),
    ];
    curves.positions.iter().for_each(|position| chart.curve("", BEFORE, Pen::Faint, position));
    chart.curve("Measured", BEFORE, Pen::Solid, &curves.average);
    chart.curve("Target", REFERENCE, Pen::Dashed, &curves.target);
    // Where loudspeakers work together, one's own filter says nothing of the result.
    if profile.setup().matrix.is_empty() {
        chart.curve("Correction", CORRECTION, Pen::Dashed, &curves.correction);
        chart.curve("Predicted", AFTER, Pen::Solid, &curves.predicted);
        figures.push(("Predicted", format!("{:.2} dB", error.predicted_db)));
    }
    curves
        .verified
        .iter()
        .for_each(|verified| chart.curve("Verified", VERIFIED, Pen::Solid, verified));
    figures.extend(error.verified_db.map(|db| ("Verified", format!("{db:.2} dB"))));
    page.figures(&figures);
    page.chart(&chart);
    let seats = source.outputs(profile).first().map_or(&[][..], |&channel| profile.seats(channel));
    let names: Vec<&str> = seats.iter().map(|seat| seat.name.as_str()).collect();
    page.paragraph(&format!("Smoothed to a sixth of an octave. Tone error is the RMS distance from the target. Measured at: {}.", names.join(", ")));
    Ok(())
}

/// An output that is unmeasured, or only part of a sum.
pub(crate) fn write_alone(page: &mut Page, profile: &Profile, graph: &Graph, channel: usize) {
    let (mut chart, grid_hz) = (level_chart("Level"), Range::AUDIBLE.log_grid(48.0));
    let seats = profile.seats(channel);
    if !seats.is_empty() {
        let average = Curve::power_average(seats.iter().map(|seat| &seat.response), &grid_hz);
        let average = average.smoothed(&grid_hz, |_| 1.0 / 6.0);
        let top_db = average.smoothed(&grid_hz, |_| 1.0).highest_db();
        chart.curve("Measured", BEFORE, Pen::Solid, &average.map(|_, db| db - top_db));
    }
    let path = &graph.outputs[channel];
    if !path.alignment.bands.is_empty() {
        chart.curve(
            "Crossover",
            REFERENCE,
            Pen::Dashed,
            &graph.curve(&[&path.alignment], &grid_hz),
        );
    }
    chart.curve("Correction", CORRECTION, Pen::Solid, &graph.correction_curve(channel, &grid_hz));
    page.chart(&chart);
}

/// The first seat's left and right on one scale, with Bypass on and off.
pub(crate) fn compare(page: &mut Page, profile: &Profile, sources: &[Source]) -> Result<()> {
    const COMPARED: Range = Range::new(100.0, 10_000.0);
    let is_measured = |input| sources.iter().any(|source| source.input(profile) == Some(input));
    if profile.rig.inputs.side(0).is_none() || !is_measured(0) || !is_measured(1) {
        return Ok(());
    }
    let (prediction, grid_hz) = (profile.prediction()?, Range::AUDIBLE.log_grid(48.0));
    let mut figures = Vec::new();
    let mut chart = level_chart("At the first seat");
    let states =
        [("Bypassed", prediction.bypassed(), Pen::Dashed), ("Predicted", prediction, Pen::Solid)];
    for (state, prediction, pen) in states {
        let heard =
            |input| Some(prediction.heard(input, 0)?.response.smoothed(&grid_hz, |_| 1.0 / 3.0));
        let (Some(left), Some(right)) = (heard(0), heard(1)) else { return Ok(()) };
        let level_db = 0.5 * (left.mean_db(COMPARED) + right.mean_db(COMPARED));
        let gap = left.map(|hz, db| db - right.at(hz));
        let rms_db = gap.mean_db(COMPARED).hypot(gap.deviation_db(COMPARED));
        figures.push((state, format!("{rms_db:.2} dB apart")));
        for (side, colour, curve) in [("left", AFTER, left), ("right", CORRECTION, right)] {
            chart.curve(
                &format!("{state}, {side}"),
                colour,
                pen,
                &curve.map(|_, db| db - level_db),
            );
        }
    }
    page.figures(&figures);
    page.chart(&chart);
    page.paragraph(&format!(
        "The RMS difference from {COMPARED}, smoothed to a third of an octave."
    ));
    Ok(())
}
