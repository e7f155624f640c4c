//! A loudspeaker's harmonics as the sweep found them, and its model if it has one.

use crate::chart::{AFTER, Axis, BEFORE, Chart, Pen, SERIES};
use crate::html::Page;
use lineal_profile::{Measurement, Profile, SpeakerModel};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Curve, Range, Result};
use lineal_speaker::analysis::{Feed, Shape, harmonics, shapes, usual_level_dbfs};

/// A large block model has dozens of curves.
const MOST_SHAPES: usize = 6;
const LEAST_PERCENT: f64 = 0.01;

/// With room for `highest_db`.
fn harmonics_chart(title: &str, range: Range, highest_db: f64) -> Chart {
    let top = 10f64.powf((2.0 + highest_db / 20.0).ceil().clamp(1.0, 6.0));
    Chart::new(
        title,
        Axis::frequency(range),
        Axis::new(LEAST_PERCENT, top, "%").logarithmic(),
        260.0,
    )
}

/// What lies below the scale is drawn along its foot.
fn percents(curve: &Curve) -> impl Iterator<Item = (f64, f64)> {
    curve.points().map(|(hz, db)| (hz, (100.0 * gain_from_db(db)).max(1.1 * LEAST_PERCENT)))
}

pub(crate) fn write(page: &mut Page, profile: &Profile, channel: usize) -> Result<()> {
    if let Some(position) =
        profile.seats(channel).iter().find(|position| !position.harmonics.is_empty())
    {
        page.chart(&measured(position));
    }
    profile.rig.outputs[channel].model.as_ref().map_or(Ok(()), |model| modelled(page, model))
}

fn measured(position: &Measurement) -> Chart {
    let level = position.level_dbfs.map_or(String::new(), |dbfs| format!(" at {dbfs:.0} dBFS"));
    let highest_db = position.harmonics.iter().map(Curve::highest_db).fold(f64::MIN, f64::max);
    let mut chart = harmonics_chart(
        &format!("Harmonics, measured{level}"),
        Range::new(20.0, 10_000.0),
        highest_db,
    );
    for ((order, harmonic), colour) in (2..).zip(&position.harmonics).zip(&SERIES[1..]) {
        chart.line(&format!("Harmonic {order}"), colour, Pen::Solid, percents(harmonic));
    }
    chart
}

fn modelled(page: &mut Page, model: &SpeakerModel) -> Result<()> {
    let (fit, level_dbfs, decibels) =
        (&model.fit, usual_level_dbfs(model), |db: f64| format!("{db:.1} dB"));
    page.figures(&[
        ("Model", fit.structure.clone()),
        ("Error, held out", decibels(fit.error_db)),
        ("A linear model's", decibels(fit.linear_error_db)),
        ("Predistortion", if model.applied { "On" } else { "Off" }.into()),
    ]);
    page.paragraph(model.objection.as_deref().unwrap_or_default());
    let thd = |feed| harmonics(model, level_dbfs, feed).map(|found| found.thd);
    let (plain, corrected) =
        (thd(Feed::Plain)?, model.applied.then(|| thd(Feed::Predistorted)).transpose()?);
    let highest_db = corrected.iter().map(Curve::highest_db).fold(plain.highest_db(), f64::max);
    let mut chart = harmonics_chart(
        &format!("The model's THD at {level_dbfs:.0} dBFS"),
        plain.range(),
        highest_db,
    );
    chart.line("Plain", BEFORE, Pen::Solid, percents(&plain));
    if let Some(corrected) = &corrected {
        chart.line("Predistorted", AFTER, Pen::Solid, percents(corrected));
    }
    page.chart(&chart);
    page.paragraph("A model cancels its own distortion better than the loudspeaker's: only Verify measures that.");
    let percent = |db: f64| format!("{:.2} %", 100.0 * gain_from_db(db));
    let rows = model.verified.iter().map(|tone| {
        vec![
            format!("{:.0} Hz", tone.frequency_hz),
            format!("{:.0} dBFS", tone.level_dbfs),
            percent(tone.off_db),
            percent(tone.on_db),
        ]
    });
    page.table(&["Verified tone", "Level", "THD, off", "THD, on"], rows);
    shapes(model).iter().take(MOST_SHAPES).for_each(|shape| page.chart(&shape_chart(shape)));
    Ok(())
}

fn shape_chart(shape: &Shape) -> Chart {
    let x = if shape.is_by_frequency {
        Axis::frequency(Range::AUDIBLE)
    } else {
        Axis::fitted(shape.points.iter().map(|p| p.0), "%")
    };
    let y = Axis::fitted(
        shape.points.iter().map(|p| p.1),
        if shape.is_by_frequency { "dB" } else { "%" },
    );
    let mut chart = Chart::new(&shape.name, x, y, 180.0);
    chart.line(
        &format!("{} against {}", shape.y_label, shape.x_label.to_lowercase()),
        AFTER,
        Pen::Solid,
        shape.points.iter().copied(),
    );
    chart
}
