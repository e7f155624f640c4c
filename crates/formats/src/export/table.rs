//! A table of bands, for typing into a console or a processor.

use super::draft::{Draft, rounded_down_db};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, BandKind, Error, Result};
use std::f64::consts::LN_2;

/// At most so many significant digits, and every whole one.
fn significant(value: f64, digits: i32) -> String {
    let decimals = (digits - 1 - value.log10().floor() as i32).max(0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').into() }
}

fn width(band: &Band, in_octaves: bool) -> String {
    let has_bandwidth = matches!(band.kind, BandKind::Peak | BandKind::Notch | BandKind::BandPass);
    if in_octaves && has_bandwidth {
        format!("{} oct", significant(2.0 / LN_2 * (0.5 / band.q).asinh(), 4))
    } else if band.kind.has_q() {
        format!("Q {}", significant(band.q, 4))
    } else {
        "-".into()
    }
}

fn row(number: usize, band: &Band, in_octaves: bool) -> Result<String> {
    if let BandKind::Mix { .. } = band.kind {
        return Err(Error::invalid(
            "The crossover or the protection has a raw biquad, which a console cannot take.",
        )
        .remedy("Export to a format with biquads."));
    }
    let frequency = significant(band.frequency_hz, if band.q > 4.0 { 5 } else { 4 });
    let gain = if band.kind.has_gain() { format!("{:+.2}", band.gain_db) } else { "-".into() };
    let (kind, width) = (band.kind.name(), width(band, in_octaves));
    Ok(format!("{number:>4}  {kind:<15}  {frequency:>8}  {gain:>6}  {width}\n"))
}

pub(super) fn write(draft: &mut Draft) -> Result<()> {
    let mut text = draft.heading("#")
        + "# A peak's width is between its points of half the gain in dB. \
           A shelf's frequency is its midpoint.\n";
    for place in draft.strips() {
        let filter = draft.filter(place);
        text += &format!(
            "\n{}: {}\nGain: {:.2} dB\nDelay: {:.2} ms\nPolarity: {}\n",
            draft.subject(place),
            draft.name(place),
            rounded_down_db(db_from_gain(filter.gain)),
            draft.delay_ms(&filter),
            if filter.gain < 0.0 { "inverted" } else { "normal" },
        );
        text += &format!("{:>4}  {:<15}  {:>8}  {:>6}  Width\n", "Band", "Kind", "Hz", "dB");
        for (number, band) in (1..).zip(&filter.bands) {
            text += &row(number, band, draft.options.bandwidth)?;
        }
    }
    draft.add_main(text);
    Ok(())
}
