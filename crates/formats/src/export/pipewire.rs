//! PipeWire filter-chains. Only its peak is the same in every version: older shelves ignore Q, and
//! older pass filters take it in dB. So all else goes into convolvers.

use super::draft::{Draft, Place, escaped, one_line};
use super::plan::{is_plain_gain, taps_of};
use crate::positions;
use lineal_profile::graph::Filter;
use lineal_profile::{Inputs, Position};
use lineal_signal::units::{db_from_gain, gain_from_db};
use lineal_signal::{Band, BandKind, Error, ErrorKind, Result, Section};
use std::path::Path;

/// The ranges of PipeWire's controls.
const HIGHEST_Q: f64 = 10.0;
const GAIN_LIMITS_DB: (f64, f64) = (-120.0, 20.0);
const ROUNDING_LIMIT_DB: f64 = 0.005;
/// Below this share of the rate, a 32-bit biquad adds rumble: 48 dB under a subwoofer's signal at 42 Hz.
const LOWEST_SHARE_OF_RATE: f64 = 1.0 / 160.0;
/// The convolver drops a tail of taps below 1e-6, which is where a bass filter rings out.
const LAST_TAP: f64 = 1.01e-6;
const MIXER_INPUTS: usize = 8;

/// PipeWire keeps coefficients in 32 bits, which detunes a narrow peak in the bass.
fn is_native(band: &Band, rate_hz: f64) -> bool {
    let exact = band.section(rate_hz);
    let [b0, b1, b2, a1, a2] =
        [exact.b0, exact.b1, exact.b2, exact.a1, exact.a2].map(|value| f64::from(value as f32));
    let rounded = Section { b0, b1, b2, a1, a2 };
    let survives = |widths: f64| {
        let hz = band.frequency_hz * (widths / band.q).exp();
        let ratio = rounded.response(hz, rate_hz).norm() / exact.response(hz, rate_hz).norm();
        db_from_gain(ratio).abs() < ROUNDING_LIMIT_DB
    };
    band.kind == BandKind::Peak
        && band.q <= HIGHEST_Q
        && band.gain_db <= GAIN_LIMITS_DB.1
        && (LOWEST_SHARE_OF_RATE..0.499).contains(&(band.frequency_hz / rate_hz))
        && [-4.0, -1.0, -0.5, -0.25, 0.0, 0.25, 0.5].into_iter().all(survives)
}

/// PipeWire's strings are JSON's.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// PipeWire would look for a relative name in its own working folder.
fn absolute(path: &Path) -> Result<String> {
    let whole = std::path::absolute(path).ok().and_then(|whole| whole.to_str().map(quoted));
    whole.ok_or_else(|| {
        Error::new(ErrorKind::Io, "Its whole path cannot be written as text.").about(path.display())
    })
}

#[derive(Default)]
struct Nodes {
    nodes: String,
    links: String,
}

impl Nodes {
    fn node(&mut self, name: &str, label: &str, settings: &str) {
        self.nodes +=
            &format!("          {{ type = builtin name = {name} label = {label}{settings} }}\n");
    }

    fn link(&mut self, from: &str, to: &str, port: &str) {
        self.links += &format!("          {{ output = \"{from}:Out\" input = \"{to}:{port}\" }}\n");
    }

    /// Adds a node behind `last`, and makes it the last.
    fn append(&mut self, last: &mut String, name: String, label: &str, settings: &str) {
        self.node(&name, label, settings);
        self.link(last, &name, "In");
        *last = name;
    }

    /// Returns the last node's name. The gain is a shelf at 0 Hz, because a mixer with one input
    /// ignores its gain in version 0.3.65.
    fn stage(&mut self, draft: &mut Draft, place: Place, mut last: String) -> Result<String> {
        let (filter, tag, rate_hz) = (draft.filter(place), draft.tag(place), draft.rate_hz());
        let control = |hz: f64, q: f64, gain_db: f64| {
            format!(" control = {{ \"Freq\" = {hz} \"Q\" = {q} \"Gain\" = {gain_db} }}")
        };
        // A convolver that is there anyway takes the peaks too, and adds less noise than they would.
        let are_nodes = filter.fir.is_none() && filter.bands.iter().all(|b| is_native(b, rate_hz));
        let (peaks, bands): (Vec<Band>, _) = filter.bands.iter().partition(|_| are_nodes);
        for (number, Band { frequency_hz, gain_db, q, .. }) in (1..).zip(peaks) {
            let name = format!("band_{tag}_{number}");
            self.append(&mut last, name, "bq_peaking", &control(frequency_hz, q, gain_db));
        }
        let gain_db = db_from_gain(filter.gain).clamp(GAIN_LIMITS_DB.0, GAIN_LIMITS_DB.1);
        let gain_db = (1e6 * gain_db).round() / 1e6 + 0.0;
        let rest = Filter { bands, gain: filter.gain / gain_from_db(gain_db), ..filter };
        if !is_plain_gain(&rest) || (rest.gain - 1.0).abs() > 1e-6 {
            let mut taps = taps_of(&rest, rate_hz);
            taps.push(LAST_TAP);
            let file = absolute(&draft.add_fir(place, taps)?)?;
            let config = format!(" config = {{ filename = {file} }}");
            self.append(&mut last, format!("fir_{tag}"), "convolver", &config);
        }
        if gain_db != 0.0 {
            self.append(
                &mut last,
                format!("gain_{tag}"),
                "bq_highshelf",
                &control(0.0, 1.0, gain_db),
            );
        }
        Ok(last)
    }

    /// The node that adds these up. Of none, it is silent.
    fn sum(&mut self, number: usize, mut ends: Vec<String>) -> String {
        while ends.len() != 1 {
            let name = format!("sum_{number}_{}", ends.len());
            self.node(&name, "mixer", "");
            for (port, end) in (1..).zip(ends.split_off(ends.len().saturating_sub(MIXER_INPUTS))) {
                self.link(&end, &name, &format!("In {port}"));
            }
            ends.push(name);
        }
        ends.remove(0)
    }
}

/// Channels without a place are a sound card's in order, as its Pro Audio profile names them.
fn labels(positions: Option<&[Position]>, count: usize) -> Vec<String> {
    match positions.filter(|all| all.len() == count) {
        _ if count == 1 => vec!["MONO".into()],
        Some(all) => all.iter().map(|&position| positions::names(position).1.into()).collect(),
        None => (0..count).map(|channel| format!("AUX{channel}")).collect(),
    }
}

/// Of the inputs and of the outputs.
fn all_labels(draft: &Draft) -> [Vec<String>; 2] {
    let (plan, outputs) = (&draft.plan, draft.device_channels);
    let inputs = if draft.is_shared() { outputs } else { plan.inputs.len() };
    let usual = |count| {
        let named = Inputs::NAMED.into_iter().find(|own| own.count() == count);
        named.unwrap_or(Inputs::Surround71).positions().get(..count)
    };
    let own = draft.output_positions();
    let in_order = usual(outputs).filter(|_| !plan.mixes() || outputs == 2);
    [labels(usual(inputs), inputs), labels(own.as_deref().or(in_order), outputs)]
}

/// PipeWire copies a graph of one channel to all.
fn configuration(draft: &Draft, Nodes { nodes, links }: Nodes, labels: [Vec<String>; 2]) -> String {
    let ports = |node: &str, port: &str, count: usize| -> String {
        (1..=count).map(|number| format!(" \"{node}_{number}:{port}\"")).collect()
    };
    let inputs = ports("in", "In", draft.plan.inputs.len());
    let outputs = ports("out", "Out", draft.plan.outputs.len());
    let description = quoted(format!("Lineal {}", one_line(&draft.profile.name)).trim_end());
    let (rate_hz, heading) = (draft.rate_hz(), draft.heading("#"));
    let [captured, played] = labels.map(|all| {
        format!("audio.channels = {} audio.position = [ {} ]", all.len(), all.join(" "))
    });
    // Mixing to a device with fewer channels would send one output's sound round another's protection.
    let kept_apart = draft.plan.mixes() || (draft.is_protected() && !draft.is_shared());
    let name = escaped(
        &crate::file::stem(&draft.path),
        |c| c.is_ascii_alphanumeric() || "_-".contains(c),
        '.',
    );
    format!(
        "{heading}\
# Put this file in ~/.config/pipewire/pipewire.conf.d/ and restart PipeWire.
context.modules = [
  {{ name = libpipewire-module-filter-chain
    flags = [ nofail ]
    args = {{
      node.description = {description}
      audio.rate = {rate_hz}
      filter.graph = {{
        nodes = [
{nodes}        ]
        links = [
{links}        ]
        inputs = [{inputs} ]
        outputs = [{outputs} ]
      }}
      capture.props = {{ node.name = lineal_{name}_in media.class = Audio/Sink
        {captured} }}
      playback.props = {{ node.name = lineal_{name}_out node.passive = true
        stream.dont-remix = {kept_apart} {played} }}
    }}
  }}
]
"
    )
}

pub(super) fn write(draft: &mut Draft) -> Result<()> {
    let (mut nodes, mut inputs) = (Nodes::default(), Vec::new());
    for input in 0..draft.plan.inputs.len() {
        let first = format!("in_{}", input + 1);
        nodes.node(&first, "copy", "");
        inputs.push(nodes.stage(draft, Place::Input(input), first)?);
    }
    let mut ends = vec![Vec::new(); draft.plan.outputs.len()];
    for (index, link) in draft.plan.links.clone().into_iter().enumerate() {
        ends[link.output].push(nodes.stage(
            draft,
            Place::Link(index),
            inputs[link.input].clone(),
        )?);
    }
    for (output, ends) in ends.into_iter().enumerate() {
        let is_played = !ends.is_empty();
        let mut last = nodes.sum(output + 1, ends);
        if is_played {
            last = nodes.stage(draft, Place::Output(output), last)?;
        }
        nodes.append(&mut last, format!("out_{}", output + 1), "copy", "");
    }
    let labels = all_labels(draft);
    if draft.plan.mixes() {
        draft.note_channels(&labels[1]);
    }
    if !draft.files.is_empty() {
        draft.notes.push(
            "The configuration names its WAV files by whole path: leave them where they are."
                .into(),
        );
    }
    draft.add_main(configuration(draft, nodes, labels));
    Ok(())
}
