//! Small readers of the exports that Lineal does not import. Each works out the response from one
//! input to every output at one frequency, as the format's own program would.

use crate::profiles::taps_response;
use lineal_formats::read_audio;
use lineal_profile::{Position, Profile, Role};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, BandKind, Complex, Section};
use serde_json::Value;
use std::collections::HashMap;
use std::f64::consts::{LN_2, TAU};
use std::path::Path;

/// From a frequency and an input.
pub type Player = Box<dyn Fn(f64, usize) -> Vec<Complex>>;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn index(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn word(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn wav_response(path: &Path, hz: f64, rate_hz: f64) -> Complex {
    let audio = read_audio(path).unwrap();
    assert_eq!(audio.rate_hz, rate_hz);
    taps_response(&audio.channels[0], hz, rate_hz)
}

const KINDS: [(&str, BandKind); 12] = [
    ("Peaking", BandKind::Peak),
    ("Lowshelf", BandKind::LowShelf),
    ("Highshelf", BandKind::HighShelf),
    ("Lowpass", BandKind::LowPass),
    ("Highpass", BandKind::HighPass),
    ("Bandpass", BandKind::BandPass),
    ("Notch", BandKind::Notch),
    ("Allpass", BandKind::AllPass),
    ("LowshelfFO", BandKind::FirstOrderLowShelf),
    ("HighshelfFO", BandKind::FirstOrderHighShelf),
    ("LowpassFO", BandKind::FirstOrderLowPass),
    ("HighpassFO", BandKind::FirstOrderHighPass),
];

fn camilla_filter(filter: &Value, folder: &Path, hz: f64, rate_hz: f64) -> Complex {
    let given = &filter["parameters"];
    let value = |key: &str| given[key].as_f64().unwrap_or(1.0);
    match (word(&filter["type"]), given["type"].as_str()) {
        ("Gain", _) => (gain_from_db(value("gain"))
            * if given["inverted"] == true { -1.0 } else { 1.0 })
        .into(),
        ("Conv", Some("Wav")) => wav_response(&folder.join(word(&given["filename"])), hz, rate_hz),
        ("Biquad", Some("Free")) => {
            let [b0, b1, b2, a1, a2] = ["b0", "b1", "b2", "a1", "a2"].map(value);
            Section { b0, b1, b2, a1, a2 }.response(hz, rate_hz)
        }
        ("Biquad", Some(name)) => {
            assert!(value("freq") < 0.5 * rate_hz);
            let kind = KINDS.iter().find(|kind| kind.0 == name).unwrap().1;
            let band = Band::new(kind, value("freq"), value("gain"), value("q"));
            band.section(rate_hz).response(hz, rate_hz)
        }
        other => panic!("{other:?}"),
    }
}

pub fn yaml(path: &Path) -> Value {
    serde_yaml_ng::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

pub fn camilladsp(path: &Path) -> Player {
    let (config, folder) = (yaml(path), path.parent().unwrap().to_owned());
    Box::new(move |hz, input| {
        let rate_hz = number(&config["devices"]["samplerate"]);
        let mut lanes = vec![Complex::ZERO; index(&config["devices"]["capture"]["channels"])];
        lanes[input] = Complex::ONE;
        for step in list(&config["pipeline"]) {
            if step["type"] == "Mixer" {
                let mixer = &config["mixers"][word(&step["name"])];
                assert_eq!(index(&mixer["channels"]["in"]), lanes.len());
                let mut mixed = vec![Complex::ZERO; index(&mixer["channels"]["out"])];
                for mapping in list(&mixer["mapping"]) {
                    let part = |from: &Value| {
                        let sign = if from["inverted"] == true { -1.0 } else { 1.0 };
                        sign * lanes[index(&from["channel"])] * gain_from_db(number(&from["gain"]))
                    };
                    mixed[index(&mapping["dest"])] =
                        list(&mapping["sources"]).iter().map(part).sum();
                }
                lanes = mixed;
                continue;
            }
            let filter =
                |name| camilla_filter(&config["filters"][word(name)], &folder, hz, rate_hz);
            let gain: Complex = list(&step["names"]).iter().map(filter).product();
            match step["channels"].as_array() {
                Some(chosen) => chosen.iter().for_each(|lane| lanes[index(lane)] *= gain),
                None => lanes.iter_mut().for_each(|lane| *lane *= gain),
            }
        }
        lanes
    })
}

/// PipeWire's relaxed JSON, in which remarks run to the line's end and `=` is a space.
fn spa_value(text: &mut &str) -> Option<Value> {
    loop {
        *text = text.trim_start_matches([' ', '\n', '=']);
        let Some(remark) = text.strip_prefix('#') else { break };
        *text = &remark[remark.find(['\n', '\r'])?..];
    }
    let first = text.chars().next()?;
    if first == '"' {
        let mut strings = serde_json::Deserializer::from_str(text).into_iter::<Value>();
        let string = strings.next()?.unwrap();
        *text = &text[strings.byte_offset()..];
        return Some(string);
    }
    let length = if "{}[]".contains(first) { 1 } else { text.find([' ', '\n'])? };
    let bare;
    (bare, *text) = text.split_at(length);
    match bare {
        "}" | "]" => None,
        "[" => Some(std::iter::from_fn(|| spa_value(text)).collect()),
        "{" => Some(
            std::iter::from_fn(|| Some((word(&spa_value(text)?).to_owned(), spa_value(text)?)))
                .collect(),
        ),
        _ => Some(serde_json::from_str(bare).unwrap_or(bare.into())),
    }
}

pub fn spa_json(path: &Path) -> Value {
    spa_value(&mut format!("{{ {} }}", std::fs::read_to_string(path).unwrap()).as_str()).unwrap()
}

/// What leaves a node when only the port `fed` has a signal.
fn pipewire_node(graph: &Value, name: &str, fed: &str, hz: f64, rate_hz: f64) -> Complex {
    let node = list(&graph["nodes"]).iter().find(|node| node["name"] == name).unwrap();
    let port = |port: &str| {
        let port = format!("{name}:{port}");
        match list(&graph["links"]).iter().find(|link| link["input"] == port.as_str()) {
            Some(link) => pipewire_node(
                graph,
                word(&link["output"]).trim_end_matches(":Out"),
                fed,
                hz,
                rate_hz,
            ),
            None => f64::from(port == fed).into(),
        }
    };
    let control = |key: &str| node["control"][key].as_f64().unwrap_or(1.0);
    match word(&node["label"]) {
        "copy" => port("In"),
        "mixer" => (1..=8).map(|n| port(&format!("In {n}"))).sum(),
        "convolver" => {
            port("In") * wav_response(Path::new(word(&node["config"]["filename"])), hz, rate_hz)
        }
        "bq_highshelf" if control("Freq") == 0.0 => port("In") * gain_from_db(control("Gain")),
        "bq_peaking" => {
            let peak = Band::peak(control("Freq"), control("Gain"), control("Q"));
            port("In") * peak.section(rate_hz).response(hz, rate_hz)
        }
        other => panic!("{other}"),
    }
}

pub fn pipewire(path: &Path) -> Player {
    let arguments = spa_json(path)["context.modules"][0]["args"].take();
    Box::new(move |hz, input| {
        let (graph, rate_hz) = (&arguments["filter.graph"], number(&arguments["audio.rate"]));
        let fed = word(&graph["inputs"][input]);
        let output =
            |port| pipewire_node(graph, word(port).trim_end_matches(":Out"), fed, hz, rate_hz);
        list(&graph["outputs"]).iter().map(output).collect()
    })
}

/// A WAV whose channels go by input, then by output.
pub fn matrix(path: &Path, outputs: usize) -> Player {
    let audio = read_audio(path).unwrap();
    Box::new(move |hz, input| {
        let own = &audio.channels[input * outputs..][..outputs];
        own.iter().map(|taps| taps_response(taps, hz, audio.rate_hz)).collect()
    })
}

/// What one line of Equalizer APO's does to its channels at 48 kHz.
fn apo_gain(words: &[&str], folder: &Path, hz: f64) -> Complex {
    let value = |text: &str| text.parse::<f64>().unwrap();
    let after =
        |key| words.iter().position(|word| *word == key).map_or(0.0, |at| value(words[at + 1]));
    let kind = match words {
        ["Preamp:", gain_db, _] => return gain_from_db(value(gain_db)).into(),
        ["Delay:", delay_ms, _] => return Complex::cis(-TAU * hz * value(delay_ms) / 1000.0),
        ["Convolution:", name] => return wav_response(&folder.join(name), hz, 48_000.0),
        ["Filter:", .., "-1", "0", "1", "0"] => return -Complex::ONE,
        ["Filter", _, "ON", "PK", ..] => BandKind::Peak,
        ["Filter", _, "ON", "LSC", ..] => BandKind::LowShelf,
        ["Filter", _, "ON", "LPQ", ..] => BandKind::LowPass,
        ["Filter", _, "ON", "HPQ", ..] => BandKind::HighPass,
        ["Filter", _, "ON", "AP", ..] => BandKind::AllPass,
        other => panic!("{other:?}"),
    };
    Band::new(kind, after("Fc"), after("Gain"), after("Q")).section(48_000.0).response(hz, 48_000.0)
}

/// On a 7.1 device, with each loudspeaker on the channel of its name, or on numbered channels.
pub fn apo(path: &Path, profile: &Profile) -> Player {
    const NAMES: [&str; 8] = ["L", "R", "C", "LFE", "RL", "RR", "SL", "SR"];
    let (text, folder) =
        (std::fs::read_to_string(path).unwrap(), path.parent().unwrap().to_owned());
    let (rig, is_named) = (profile.rig.clone(), text.contains(" L="));
    let label = move |channel: usize, place: &str| {
        let places = lineal_profile::Inputs::Surround71.positions();
        let found = places.iter().position(|own| own.name() == place).filter(|_| is_named);
        found.map_or((channel + 1).to_string(), |found| NAMES[found].into())
    };
    Box::new(move |hz, input| {
        let fed = label(input, &rig.inputs.name(input));
        let (mut lanes, mut selected) = (HashMap::from([(fed, Complex::ONE)]), "all");
        let lines = text.lines().take_while(|line| *line != "Else:");
        for words in lines.map(|line| line.split_whitespace().collect::<Vec<_>>()) {
            match words[..] {
                [] | ["#", ..] | ["If:", "sampleRate", "==", "48000"] => {}
                ["Channel:", name] => selected = name,
                ["Copy:", ref sums @ ..] => {
                    let before = lanes.clone();
                    let term = |term: &str| {
                        let (factor, name) = term.split_once('*').unwrap_or(("1", term));
                        factor.parse::<f64>().unwrap()
                            * before.get(name).copied().unwrap_or_default()
                    };
                    let sums = sums.iter().map(|sum| sum.split_once('=').unwrap());
                    lanes.extend(sums.map(|(to, sum)| (to.into(), sum.split('+').map(term).sum())));
                }
                _ => {
                    let chosen =
                        lanes.iter_mut().filter(|lane| selected == "all" || lane.0 == selected);
                    chosen.for_each(|lane| *lane.1 *= apo_gain(&words, &folder, hz));
                }
            }
        }
        let heard = |(channel, output): (usize, &lineal_profile::Output)| {
            let place =
                if output.role == Role::Subwoofer { Position::Lfe.name() } else { &output.name };
            lanes.get(&label(channel, place)).copied().unwrap_or_default()
        };
        rig.outputs.iter().enumerate().map(heard).collect()
    })
}

fn table_row(line: &str, hz: f64, rate_hz: f64) -> Complex {
    let cells: Vec<&str> =
        line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect();
    let value = |text: &str| text.parse::<f64>().unwrap_or(1.0);
    match (&cells[..], &line.split(' ').collect::<Vec<_>>()[..]) {
        (_, ["Gain:", gain_db, "dB"]) => gain_from_db(value(gain_db)).into(),
        (_, ["Delay:", delay_ms, "ms"]) => Complex::cis(-TAU * hz * value(delay_ms) / 1000.0),
        (_, ["Polarity:", "inverted"]) => -Complex::ONE,
        ([_, name, frequency, gain, width], _) if *name != "Kind" => {
            let kind = KINDS.iter().find(|kind| kind.1.name() == *name).unwrap().1;
            let q = match width.strip_suffix(" oct") {
                Some(octaves) => 0.5 / (0.5 * LN_2 * value(octaves)).sinh(),
                None => value(width.trim_start_matches("Q ")),
            };
            Band::new(kind, value(frequency), value(gain), q).section(rate_hz).response(hz, rate_hz)
        }
        _ => Complex::ONE,
    }
}

pub fn table(path: &Path, rate_hz: f64) -> Player {
    let text = std::fs::read_to_string(path).unwrap();
    Box::new(move |hz, input| {
        let channel = |(output, rows): (usize, &str)| {
            let gain: Complex = rows.lines().map(|line| table_row(line, hz, rate_hz)).product();
            gain * f64::from(input == output)
        };
        text.split("\nChannel ").skip(1).enumerate().map(channel).collect()
    })
}
