//! How the outputs are fed and protected, and the filters of each.

use crate::html::Page;
use lineal_profile::{Correction, Fir, Profile, Protection};
use lineal_signal::units::{SPEED_OF_SOUND_M_PER_S, db_from_gain, ms_from_frames};
use lineal_signal::{Band, BandKind};

/// One row for each output that plays.
pub(crate) fn write_outputs(page: &mut Page, profile: &Profile) {
    let row = |channel: usize| {
        let (output, alignment) =
            (&profile.rig.outputs[channel], &profile.feed(channel)?.alignment);
        let routes = profile.setup().routes.iter().filter(|route| route.output == output.id);
        let input = |route: &lineal_profile::Route| match db_from_gain(route.gain) {
            gain_db if gain_db.abs() < 0.05 => profile.rig.inputs.name(route.input),
            gain_db => format!("{} ({gain_db:+.0} dB)", profile.rig.inputs.name(route.input)),
        };
        let metres = alignment.delay_ms / 1000.0 * SPEED_OF_SOUND_M_PER_S;
        Some(vec![
            format!("{} {}", channel + 1, output.name),
            output.role.name().into(),
            routes.clone().map(input).collect::<Vec<_>>().join(", "),
            passes(routes.flat_map(|route| &route.bands).chain(&alignment.crossover)).join(", "),
            format!("{:.2} ms ({metres:.2} m)", alignment.delay_ms),
            format!(
                "{:+.1} dB{}",
                alignment.gain_db,
                if alignment.inverted { ", inverted" } else { "" }
            ),
            protection(&output.protection),
        ])
    };
    let headings = ["Output", "Role", "Plays", "Crossover", "Delay", "Gain", "Protection"];
    page.table(&headings, profile.played_channels().into_iter().filter_map(row));
}

/// Sections of one kind and frequency make one filter, but each all-pass is one of its own.
fn passes<'a>(bands: impl IntoIterator<Item = &'a Band>) -> Vec<String> {
    let mut names = Vec::new();
    for band in bands {
        let name = format!("{} {:.0} Hz", band.kind.name(), band.frequency_hz);
        if band.kind == BandKind::AllPass || !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

fn protection(protection: &Protection) -> String {
    let mut parts = passes(&protection.bands);
    parts.extend(
        protection.fir.as_ref().map(|fir| format!("FIR filter of {} taps", fir.taps.len())),
    );
    parts.extend((protection.trim_db < 0.0).then(|| format!("trim {:.1} dB", protection.trim_db)));
    parts.push(format!("limit {:.0} dBFS", protection.ceiling_dbfs));
    parts.join(", ")
}

pub(crate) fn write_bands<'a>(page: &mut Page, bands: impl IntoIterator<Item = &'a Band>) {
    let row = |band: &Band| {
        let gain =
            if band.kind.has_gain() { format!("{:+.2} dB", band.gain_db) } else { String::new() };
        let q = if band.kind.has_q() { format!("{:.2}", band.q) } else { String::new() };
        vec![band.kind.name().into(), format!("{:.1} Hz", band.frequency_hz), gain, q]
    };
    page.table(&["Band", "Frequency", "Gain", "Q"], bands.into_iter().map(row));
}

fn fir_line(from: &str, fir: &Fir) -> String {
    let (taps, lead_ms) = (fir.taps.len(), ms_from_frames(fir.lead_frames as f64, fir.rate_hz));
    format!("FIR filter{from}: {taps} taps at {} Hz, {lead_ms:.1} ms of latency.", fir.rate_hz)
}

pub(crate) fn write_correction(page: &mut Page, correction: &Correction) {
    write_bands(page, &correction.eq.bands);
    if correction.eq.gain_db != 0.0 {
        page.paragraph(&format!("Gain {:+.1} dB.", correction.eq.gain_db));
    }
    correction.fir.iter().for_each(|fir| page.paragraph(&fir_line("", fir)));
}

/// An output's correction, and the matrix's paths to it.
pub(crate) fn write_output_correction(page: &mut Page, profile: &Profile, channel: usize) {
    profile.feed(channel).iter().for_each(|feed| write_correction(page, &feed.correction));
    let id = profile.rig.outputs[channel].id;
    for path in profile.setup().matrix.iter().filter(|path| path.output == id) {
        page.paragraph(&fir_line(&format!(" from input {}", path.input + 1), &path.fir));
    }
}
