//! Equalizer APO configurations.

use super::draft::{Draft, Place, file_name, rounded_down_db};
use super::plan::is_plain_gain;
use crate::{DEFAULT_RATE_HZ, positions};
use lineal_profile::{Inputs, Position, Role};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, BandKind, Result, Section};
use std::path::PathBuf;

/// Unlike `Copy:`, this needs no channel's name.
const INVERT: &str = "Filter: ON IIR Order 1 Coefficients -1 0 1 0\n";

/// For a rate at which Equalizer APO would skip or detune a loudspeaker's protection.
const OTHERWISE_SILENT: &str = "Else:\nPreamp: -200 dB\n";

/// Never three decimals on a frequency: Equalizer APO would take them for thousands.
fn filter(band: &Band, rate_hz: f64) -> String {
    let Band { kind, frequency_hz, gain_db, q, .. } = *band;
    let decimals = if frequency_hz < 10.0 * q || frequency_hz < 20.0 { 4 } else { 2 };
    let at = format!("Fc {frequency_hz:.decimals$} Hz");
    let q = format!(
        "Q {q:.0$}",
        if q < 0.1 {
            8
        } else if q < 10.0 {
            4
        } else {
            2
        }
    );
    let below_nyquist = frequency_hz < 0.499 * rate_hz;
    match kind {
        BandKind::Peak if below_nyquist => format!("PK {at} Gain {gain_db:.2} dB {q}"),
        BandKind::LowShelf if below_nyquist => format!("LSC {at} Gain {gain_db:.2} dB {q}"),
        BandKind::HighShelf if below_nyquist => format!("HSC {at} Gain {gain_db:.2} dB {q}"),
        BandKind::LowPass if below_nyquist => format!("LPQ {at} {q}"),
        BandKind::HighPass if below_nyquist => format!("HPQ {at} {q}"),
        BandKind::BandPass if below_nyquist => format!("BP {at} {q}"),
        BandKind::Notch if below_nyquist => format!("NO {at} {q}"),
        BandKind::AllPass if below_nyquist => format!("AP {at} {q}"),
        _ => {
            let Section { b0, b1, b2, a1, a2 } = band.section(rate_hz);
            format!("IIR Order 2 Coefficients {b0} {b1} {b2} 1 {a1} {a2}")
        }
    }
}

fn filters(bands: &[Band], rate_hz: f64) -> String {
    let line = |(number, band)| format!("Filter {number}: ON {}\n", filter(band, rate_hz));
    (1_usize..).zip(bands).map(line).collect()
}

fn preamp(gain_db: f64) -> String {
    format!("Preamp: {:.2} dB\n", rounded_down_db(gain_db))
}

fn rate_remark(filters: &str, rate_hz: f64) -> String {
    if filters.contains("IIR") { format!("# Sample rate: {rate_hz} Hz\n") } else { String::new() }
}

/// Filter text for every channel. Kinds that Equalizer APO has no name for hold only at 48 kHz.
pub fn apo_text(bands: &[Band], preamp_db: f64) -> String {
    let filters = filters(bands, DEFAULT_RATE_HZ);
    preamp(preamp_db) + &rate_remark(&filters, DEFAULT_RATE_HZ) + &filters
}

/// A configuration that includes the file for the device's rate.
pub(super) fn rate_switch(files: &[(f64, PathBuf)], is_protected: bool) -> String {
    let branch = |(index, (rate_hz, path)): (usize, &(f64, PathBuf))| {
        let command = if index == 0 { "If" } else { "ElseIf" };
        format!("{command}: sampleRate == {rate_hz}\nInclude: {}\n", file_name(path))
    };
    let branches: String = files.iter().enumerate().map(branch).collect();
    let (effect, rest) =
        if is_protected { ("sound", OTHERWISE_SILENT) } else { ("correction", "") };
    format!("# At any other sample rate there is no {effect}.\n{branches}{rest}EndIf:\n")
}

/// By name where all have one, as a name finds its channel in any of Windows' layouts.
fn labels(positions: &[Position], count: usize) -> Option<Vec<String>> {
    let names = positions.iter().map(|&position| positions::names(position).0.map(String::from));
    names.collect::<Option<Vec<_>>>().filter(|names| names.len() == count)
}

/// Of the inputs and of the outputs.
fn all_labels(draft: &Draft) -> [Vec<String>; 2] {
    let counts = [draft.plan.inputs.len(), draft.plan.outputs.len()];
    let inputs = labels(draft.plan.layout.positions(), counts[0]);
    let numbers = |count: usize| (1..=count).map(|number| number.to_string()).collect();
    match inputs.zip(draft.output_positions().and_then(|all| labels(&all, counts[1]))) {
        Some(named) => named.into(),
        // More than four channels take a 5.1 or 7.1 device, where the rear pair follows the LFE.
        None if draft.plan.layout == Inputs::Quad && counts[1] > 4 => {
            [["1", "2", "5", "6"].map(String::from).into(), numbers(counts[1])]
        }
        None => counts.map(numbers),
    }
}

/// Numbers follow the rig's order, which a surround device's sockets may not.
fn warn_of_sockets(draft: &mut Draft, labels: &[String]) {
    let (sockets, places) = (Inputs::Surround71.positions(), positions::of_outputs(draft.profile));
    let misplaced = |output: usize| {
        let (socket, role) = (*sockets.get(output)?, draft.profile.rig.outputs.get(output)?.role);
        let fits = match &places {
            Some(places) => places[output] == socket,
            None => (role == Role::Subwoofer) == (socket == Position::Lfe),
        };
        let (name, socket) = (draft.name(Place::Output(output)), positions::names(socket).0?);
        (!fits && output > 1 && labels[output].parse::<usize>().is_ok())
            .then(|| format!("{name} is on channel {} ({socket})", output + 1))
    };
    let all: Vec<String> = draft.plan.played().into_iter().filter_map(misplaced).collect();
    if !all.is_empty() && Inputs::NAMED.contains(&draft.plan.layout) {
        draft.warnings.push(format!(
            "The outputs keep the rig's order, so on a 5.1 or 7.1 device {}. Check the cables, \
             and that nothing after Equalizer APO filters or boosts the LFE channel.",
            all.join(", ")
        ));
    }
}

/// `common_db` has been applied already.
fn stage(draft: &mut Draft, place: Place, label: &str, common_db: f64) -> Result<String> {
    let (filter, mut text) = (draft.filter(place), String::new());
    if !draft.is_shared() {
        text += &format!("\n# For: {}\nChannel: {label}\n", draft.name(place));
    }
    text += &filters(&filter.bands, draft.rate_hz());
    if let Some(fir) = &filter.fir {
        text += &format!("Convolution: {}\n", file_name(&draft.add_fir(place, fir.taps.clone())?));
    }
    let rest_db = db_from_gain(filter.gain) - common_db;
    if rounded_down_db(rest_db) != 0.0 {
        text += &preamp(rest_db);
    }
    if filter.gain < 0.0 {
        text += INVERT;
    }
    if filter.delay_frames > 0 {
        text += &format!("Delay: {:.4} ms\n", draft.delay_ms(&filter));
    }
    Ok(text)
}

/// A link with a filter gets a virtual channel. An input's channel that is no output falls silent.
fn mixer(draft: &mut Draft, [inputs, outputs]: &[Vec<String>; 2]) -> Result<String> {
    let (mut text, mut sums) = (String::new(), vec![Vec::new(); outputs.len()]);
    for (index, link) in draft.plan.links.clone().into_iter().enumerate() {
        let from = &inputs[link.input];
        if link.filter == Default::default() {
            sums[link.output].push(from.clone());
        } else if is_plain_gain(&link.filter) {
            // Without a point, the factor would be taken for a channel's number.
            sums[link.output].push(format!("{:.9}*{from}", link.filter.gain));
        } else {
            let path = format!("PATH{}", draft.tag(Place::Link(index)).to_uppercase());
            text += &format!("\nCopy: {path}={from}");
            text += &stage(draft, Place::Link(index), &path, 0.0)?;
            sums[link.output].push(path);
        }
    }
    text += "\nCopy:";
    for (label, sum) in outputs.iter().zip(sums) {
        text += &format!(" {label}={}", if sum.is_empty() { "0.0".into() } else { sum.join("+") });
    }
    text.extend(
        inputs.iter().filter(|own| !outputs.contains(own)).map(|own| format!(" {own}=0.0")),
    );
    Ok(text + "\n")
}

pub(super) fn write(draft: &mut Draft) -> Result<()> {
    let (played, labels, rate_hz) = (draft.plan.played(), all_labels(draft), draft.rate_hz());
    let levels_db = played.iter().map(|&output| db_from_gain(draft.plan.outputs[output].gain));
    let common_db = rounded_down_db(levels_db.reduce(f64::max).unwrap_or_default());
    let mut body = String::new();
    if draft.plan.mixes() {
        for input in draft.plan.filtered_inputs() {
            body += &stage(draft, Place::Input(input), &labels[0][input], 0.0)?;
        }
        body += &mixer(draft, &labels)?;
        draft.note_channels(&labels[1]);
    }
    warn_of_sockets(draft, &labels[1]);
    for output in played {
        body += &stage(draft, Place::Output(output), &labels[1][output], common_db)?;
    }
    if !draft.is_shared() {
        body += "\nChannel: all\n";
    }
    let needs_rate = !draft.files.is_empty() || body.contains("ON IIR Order 2");
    if needs_rate && draft.options.rates_hz.len() <= 1 {
        draft.notes.push(format!("These filters hold only with the device set to {rate_hz} Hz."));
        if draft.is_protected() {
            body += &format!("If: sampleRate == {rate_hz}\n{OTHERWISE_SILENT}EndIf:\n");
            draft.notes.push("At any other rate it is silent, to keep the protection.".into());
        }
    }
    // PipeWire's reader of this format takes the first line for the preamp.
    draft.add_main(preamp(common_db) + &draft.heading("#") + &body);
    Ok(())
}
