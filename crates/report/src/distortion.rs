//! A loudspeaker's harmonics as the sweep found them, and its model if it has one.

use crate::chart::{AFTER, Axis, BEFORE, Chart, Pen, SERIES};
use crate::html::Page;
use lineal_profile::{Measurement, Profile, SpeakerModel};
use lineal_signal::{Range, Result};
use lineal_speaker::analysis::{Feed, Shape, harmonics, shapes, usual_level_dbfs};

/// A large block model has dozens of curves.
const MOST_SHAPES: usize = 6;

fn harmonics_chart(title: &str, range: Range) -> Chart {
    Chart::new(title, Axis::frequency(range), Axis::new(-90.0, 0.0, "dB"), 260.0)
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
    let mut chart =
        harmonics_chart(&format!("Harmonics, measured{level}"), Range::new(20.0, 10_000.0));
    for ((order, harmonic), colour) in (2..).zip(&position.harmonics).zip(&SERIES[1..]) {
        chart.curve(&format!("Harmonic {order}"), colour, Pen::Solid, harmonic);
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
    let plain = harmonics(model, level_dbfs, Feed::Plain)?.thd;
    let mut chart =
        harmonics_chart(&format!("The model's THD at {level_dbfs:.0} dBFS"), plain.range());
    chart.curve("Plain", BEFORE, Pen::Solid, &plain);
    if model.applied {
        chart.curve(
            "Predistorted",
            AFTER,
            Pen::Solid,
            &harmonics(model, level_dbfs, Feed::Predistorted)?.thd,
        );
    }
    page.chart(&chart);
    page.paragraph("A model cancels its own distortion better than the loudspeaker's: only Verify measures that.");
    let rows = model.verified.iter().map(|tone| {
        vec![
            format!("{:.0} Hz", tone.frequency_hz),
            format!("{:.0} dBFS", tone.level_dbfs),
            decibels(tone.off_db),
            decibels(tone.on_db),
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
