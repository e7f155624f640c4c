//! How the sound dies away at a loudspeaker's first position, bare and corrected.

use crate::chart::{AFTER, Axis, BEFORE, Chart, Pen, REFERENCE, SERIES};
use crate::html::Page;
use lineal_profile::Profile;
use lineal_room::analysis::{Figures, MASKING_FLOOR_DB, MASKING_START_MS, masking_db};
use lineal_room::study::{SHOWN_MS, SHOWN_RANGE, SLICES_MS, State, Study};
use lineal_signal::Result;
use lineal_tune::Source;

pub(crate) fn write(page: &mut Page, profile: &Profile, source: Source) -> Result<()> {
    let positions = source.positions(profile)?;
    let Some(position) = positions.iter().position(|p| p.impulse.is_some()) else {
        return Ok(());
    };
    let study = Study::of(profile, source, position)?;
    let states =
        [("Bare", BEFORE, Some(&study.bare)), ("Corrected", AFTER, study.corrected.as_ref())];
    let states: Vec<_> = states
        .into_iter()
        .filter_map(|(name, colour, state)| Some((name, colour, state?)))
        .collect();
    let mut chart = Chart::new(
        "Impulse response",
        Axis::new(-10.0, SHOWN_MS, "ms"),
        Axis::new(-90.0, 2.0, "dB"),
        280.0,
    );
    states.iter().for_each(|(name, colour, state)| {
        chart.line(name, colour, Pen::Solid, state.envelope.iter().copied())
    });
    let times_ms = (MASKING_START_MS as u32..=SHOWN_MS as u32).map(f64::from);
    chart.line(
        "Masking",
        REFERENCE,
        Pen::Dashed,
        times_ms.map(|ms| (ms, masking_db(ms).max(MASKING_FLOOR_DB))),
    );
    page.chart(&chart);
    let nprq: Vec<String> = states
        .iter()
        .map(|(name, _, state)| {
            format!("{} {} dB", name.to_lowercase(), state.analysis.nprq_db.text(1))
        })
        .collect();
    page.paragraph(&format!(
        "At {}; the corrected response is predicted. What lies above the masking curve is heard as reverberation, and nPRQ is its mean excess: {}.",
        positions[position].name,
        nprq.join(", ")
    ));
    source
        .correction(profile)
        .reshaping
        .iter()
        .for_each(|reshaping| page.paragraph(&reshaping.to_string()));
    states.iter().for_each(|(name, _, state)| page.chart(&decay(name, state)));
    let row = |name: String, figures: &Figures| [vec![name], figures.cells().into()].concat();
    let broadband =
        states.iter().map(|(name, _, state)| row((*name).into(), &state.analysis.broadband));
    let octaves = study
        .bare
        .analysis
        .octaves
        .iter()
        .map(|octave| row(format!("Bare, {:.0} Hz", octave.centre_hz), &octave.figures));
    page.table(&[&[""], &Figures::HEADINGS[..]].concat(), broadband.chain(octaves));
    page.paragraph(
        "The room figures of ISO 3382. A question mark shows that noise makes a figure unreliable.",
    );
    Ok(())
}

fn decay(name: &str, state: &State) -> Chart {
    let title = format!("Decay, {}", name.to_lowercase());
    let mut chart =
        Chart::new(&title, Axis::frequency(SHOWN_RANGE), Axis::new(-70.0, 15.0, "dB"), 240.0);
    for ((slice, ms), colour) in state.slices.iter().zip(SLICES_MS).zip(SERIES) {
        chart.curve(&format!("{ms} ms"), colour, Pen::Solid, slice);
    }
    chart
}
