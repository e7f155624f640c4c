//! CamillaDSP configurations. The keys of its Delay filter changed in version 5, so a delay goes
//! into the FIR filter, which every version reads alike.

use super::draft::{Draft, Place, file_name};
use super::plan::{is_plain_gain, taps_of};
use lineal_profile::graph::Filter;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, BandKind, Result, Section};

const CHUNK_SECONDS: f64 = 0.02;
/// CamillaDSP refuses a lower gain.
const LOWEST_GAIN_DB: f64 = -150.0;

fn biquad(band: &Band, rate_hz: f64) -> String {
    let name = match band.kind {
        _ if band.frequency_hz >= 0.499 * rate_hz => None,
        BandKind::Peak => Some("Peaking"),
        BandKind::LowShelf => Some("Lowshelf"),
        BandKind::HighShelf => Some("Highshelf"),
        BandKind::LowPass => Some("Lowpass"),
        BandKind::HighPass => Some("Highpass"),
        BandKind::BandPass => Some("Bandpass"),
        BandKind::Notch => Some("Notch"),
        BandKind::AllPass => Some("Allpass"),
        BandKind::FirstOrderLowShelf => Some("LowshelfFO"),
        BandKind::FirstOrderHighShelf => Some("HighshelfFO"),
        BandKind::FirstOrderLowPass => Some("LowpassFO"),
        BandKind::FirstOrderHighPass => Some("HighpassFO"),
        BandKind::Mix { .. } => None,
    };
    let Some(name) = name else {
        let Section { b0, b1, b2, a1, a2 } = band.section(rate_hz);
        return format!("type: Free, b0: {b0}, b1: {b1}, b2: {b2}, a1: {a1}, a2: {a2}");
    };
    let gain = band.kind.has_gain().then(|| format!(", gain: {}", band.gain_db));
    let q = band.kind.has_q().then(|| format!(", q: {}", band.q));
    let rest: String = [gain, q].into_iter().flatten().collect();
    format!("type: {name}, freq: {}{rest}", band.frequency_hz)
}

#[derive(Default)]
struct Sections {
    filters: String,
    mixers: String,
    pipeline: String,
}

impl Sections {
    /// Defines a filter and returns its name.
    fn filter(&mut self, name: String, kind: &str, parameters: &str) -> String {
        self.filters += &format!("  {name}: {{type: {kind}, parameters: {{{parameters}}}}}\n");
        name
    }

    /// A step without a channel applies to all.
    fn step(&mut self, draft: &mut Draft, place: Place, channel: Option<usize>) -> Result<()> {
        let (filter, tag, rate_hz) = (draft.filter(place), draft.tag(place), draft.rate_hz());
        let define = |(number, band): (usize, &Band)| {
            self.filter(format!("band_{tag}_{number}"), "Biquad", &biquad(band, rate_hz))
        };
        let mut names: Vec<String> = (1..).zip(&filter.bands).map(define).collect();
        let in_taps = Filter { bands: Vec::new(), gain: 1.0, ..filter.clone() };
        if in_taps != Filter::default() {
            let file = file_name(&draft.add_fir(place, taps_of(&in_taps, rate_hz))?);
            let parameters = format!("type: Wav, filename: \"{file}\", channel: 0");
            names.push(self.filter(format!("fir_{tag}"), "Conv", &parameters));
        }
        names.push(self.filter(format!("gain_{tag}"), "Gain", &gain(filter.gain)));
        let channels = channel.map(|n| format!("channels: [{n}], ")).unwrap_or_default();
        self.pipeline +=
            &format!("  - {{type: Filter, {channels}names: [{}]}}\n", names.join(", "));
        Ok(())
    }

    /// `links` are each a source, a destination and a gain.
    fn mixer(&mut self, name: &str, (from, to): (usize, usize), links: &[(usize, usize, f64)]) {
        self.mixers +=
            &format!("  {name}:\n    channels: {{in: {from}, out: {to}}}\n    mapping:\n");
        for sum in links.chunk_by(|a, b| a.1 == b.1) {
            self.mixers += &format!("      - dest: {}\n        sources:\n", sum[0].1);
            for &(source, _, factor) in sum {
                self.mixers += &format!("          - {{channel: {source}, {}}}\n", gain(factor));
            }
        }
        self.pipeline += &format!("  - {{type: Mixer, name: {name}}}\n");
    }

    /// One mixer, or where links have filters, a channel for each between two mixers.
    fn routes(&mut self, draft: &mut Draft) -> Result<()> {
        let links = draft.plan.links.clone();
        let (inputs, outputs) = (draft.plan.inputs.len(), draft.plan.outputs.len());
        let has_twin =
            links.windows(2).any(|w| (w[0].input, w[0].output) == (w[1].input, w[1].output));
        if !has_twin && links.iter().all(|link| is_plain_gain(&link.filter)) {
            let all: Vec<_> = links.iter().map(|l| (l.input, l.output, l.filter.gain)).collect();
            self.mixer("routes", (inputs, outputs), &all);
            return Ok(());
        }
        let spread: Vec<_> = links.iter().zip(0..).map(|(link, n)| (link.input, n, 1.0)).collect();
        self.mixer("to_paths", (inputs, links.len()), &spread);
        for lane in (0..links.len()).filter(|&lane| links[lane].filter != Filter::default()) {
            self.step(draft, Place::Link(lane), Some(lane))?;
        }
        let summed: Vec<_> = links.iter().zip(0..).map(|(link, n)| (n, link.output, 1.0)).collect();
        self.mixer("from_paths", (links.len(), outputs), &summed);
        Ok(())
    }
}

fn gain(factor: f64) -> String {
    let gain_db = db_from_gain(factor).clamp(LOWEST_GAIN_DB, -LOWEST_GAIN_DB);
    format!("gain: {gain_db:.6}, inverted: {}", factor < 0.0)
}

fn devices(draft: &Draft) -> String {
    let (rate_hz, outputs) = (draft.rate_hz(), draft.device_channels);
    let inputs = if draft.is_shared() { outputs } else { draft.plan.inputs.len() };
    let chunk_frames = ((CHUNK_SECONDS * rate_hz) as usize).next_power_of_two();
    let format = if draft.options.camilladsp_3 { "FLOAT32LE" } else { "F32_LE" };
    format!(
        "# Put your sound card in place of Stdin and Stdout, and keep the sample rate.\n\
         devices:\n  samplerate: {rate_hz}\n  chunksize: {chunk_frames}\n  \
         capture: {{type: Stdin, channels: {inputs}, format: {format}}}\n  \
         playback: {{type: Stdout, channels: {outputs}, format: {format}}}\n"
    )
}

pub(super) fn write(draft: &mut Draft) -> Result<()> {
    let (mut sections, apart) = (Sections::default(), !draft.is_shared());
    if draft.plan.mixes() {
        for input in draft.plan.filtered_inputs() {
            sections.step(draft, Place::Input(input), Some(input))?;
        }
        sections.routes(draft)?;
        let numbers: Vec<_> = (0..draft.plan.outputs.len()).map(|n| n.to_string()).collect();
        draft.note_channels(&numbers);
    }
    for output in draft.plan.played() {
        sections.step(draft, Place::Output(output), apart.then_some(output))?;
    }
    draft.notes.push(if draft.options.camilladsp_3 {
        "This is for CamillaDSP 3.".into()
    } else {
        "This is for CamillaDSP 4 or later. For version 3, export with --camilladsp-version 3."
            .into()
    });
    let Sections { filters, mixers, pipeline } = sections;
    let mixers = if mixers.is_empty() { mixers } else { format!("\nmixers:\n{mixers}") };
    let (heading, devices) = (draft.heading("#"), devices(draft));
    draft.add_main(format!(
        "{heading}\n{devices}\nfilters:\n{filters}{mixers}\npipeline:\n{pipeline}"
    ));
    Ok(())
}
