//! CamillaDSP configurations, of versions 1 to 5.

mod biquads;
mod filters;

use super::Reader;
use super::network::{Chain, Signal};
use crate::limits;
use crate::text::{Text, excerpt};
use lineal_profile::MAX_CHANNELS;
use lineal_signal::units::gain_from_db;
use lineal_signal::{Error, Result, check_rate};
use serde_yaml_ng::Value;
use std::path::Path;

const MAX_BYTES: u64 = 4 << 20;
const MAX_BRACKETS: u64 = 32;
/// Each may repeat a large part of the file in memory.
const MAX_ALIASES: u64 = 256;
const MAX_LANES: usize = MAX_CHANNELS * MAX_CHANNELS;

fn list(value: &Value) -> &[Value] {
    value.as_sequence().map_or(&[], Vec::as_slice)
}

fn word(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn number(parent: &Value, key: &str) -> Result<f64> {
    let value = parent[key].as_f64().filter(|value| value.is_finite());
    value.ok_or_else(|| Error::invalid(format!("It has no number for {key}.")))
}

fn lane(value: &Value, count: usize) -> Result<usize> {
    let lane = value.as_u64().filter(|&lane| lane < count as u64);
    lane.map(|lane| lane as usize)
        .ok_or_else(|| Error::invalid(format!("A channel must be a number below {count}.")))
}

/// Of a Gain filter or of a mixer's source.
fn gain(given: &Value) -> Result<f64> {
    let is_linear = word(&given["scale"]) == "linear";
    let gain = match (given["gain"].is_null(), is_linear) {
        (true, _) => 1.0,
        (false, true) => number(given, "gain")?,
        (false, false) => gain_from_db(number(given, "gain")?),
    };
    Error::check_within("A gain", gain, -1e8, 1e8, "")?;
    let sign = if given["inverted"] == true { -1.0 } else { 1.0 };
    Ok(if given["mute"] == true { 0.0 } else { sign * gain })
}

fn parse(text: &str) -> Result<Value> {
    limits::check(text.len() as u64, MAX_BYTES, "bytes of YAML")?;
    let (mut depth, mut aliases) = (0_u64, 0);
    for byte in text.lines().filter_map(|line| line.split('#').next()).flat_map(str::bytes) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'*' => aliases += 1,
            _ => {}
        }
        limits::check(depth, MAX_BRACKETS, "levels of nesting")?;
        limits::check(aliases, MAX_ALIASES, "aliases")?;
    }
    serde_yaml_ng::from_str(text).map_err(|cause| {
        Error::invalid(format!("It is a CamillaDSP configuration, but not valid YAML: {cause}."))
    })
}

struct Pipeline<'a> {
    reader: &'a mut Reader,
    config: &'a Value,
    path: &'a Path,
    /// The file's own, or else the user's.
    rate_hz: Option<f64>,
    /// How many channels there are since the last mixer.
    mixed_lanes: Option<usize>,
    inputs: usize,
}

impl Pipeline<'_> {
    fn signal(&self, lane: usize) -> Signal {
        self.mixed_lanes.map_or(Signal::Channel(lane), |_| Signal::Scratch(format!(" {lane}")))
    }

    fn lanes(&self) -> usize {
        self.mixed_lanes.unwrap_or(MAX_CHANNELS)
    }

    fn chains(&self, lane: usize) -> Vec<Chain> {
        self.reader.network.chains(&self.signal(lane)).unwrap_or_default().into()
    }

    fn note(&mut self, note: String) {
        let note = format!("{}: {note}", self.path.display());
        self.reader.notes.extend(Some(note).filter(|note| !self.reader.notes.contains(note)));
    }

    fn defined(&self, section: &str, name: &Value) -> Result<Value> {
        let found = self.config[section].get(name).cloned();
        found.ok_or_else(|| {
            Error::invalid(format!("{} is not among the {section}.", excerpt(word(name))))
        })
    }

    fn mixer(&mut self, mixer: &Value) -> Result<()> {
        self.reader.count_source()?;
        let count = lane(&mixer["channels"]["out"], MAX_LANES + 1)?;
        let mut sums = vec![Vec::new(); count];
        for mapping in list(&mixer["mapping"]).iter().filter(|mapping| mapping["mute"] != true) {
            let sum: &mut Vec<Chain> = &mut sums[lane(&mapping["dest"], count)?];
            for source in list(&mapping["sources"]) {
                let (chains, gain) =
                    (self.chains(lane(&source["channel"], self.lanes())?), gain(source)?);
                let scaled = |chain: Chain| Chain { gain: gain * chain.gain, ..chain };
                sum.extend(chains.into_iter().filter(|_| gain != 0.0).map(scaled));
                limits::check(sum.len() as u64, MAX_LANES as u64, "signals in one sum")?;
            }
        }
        if self.mixed_lanes.replace(count).is_none() {
            self.inputs = lane(&mixer["channels"]["in"], MAX_CHANNELS + 1)?;
        }
        let sums = (0..).zip(sums).map(|(lane, sum)| (self.signal(lane), sum)).collect();
        self.reader.network.assign(sums)
    }

    fn filters(&mut self, step: &Value) -> Result<()> {
        let lanes = match (&step["channel"], &step["channels"]) {
            (Value::Null, Value::Null) => self.mixed_lanes.map(|count| (0..count).collect()),
            (Value::Null, several) => Some(
                list(several).iter().map(|one| lane(one, self.lanes())).collect::<Result<_>>()?,
            ),
            (one, _) => Some(vec![lane(one, self.lanes())?]),
        };
        self.reader.network.selection =
            lanes.map(|all: Vec<usize>| all.iter().map(|&n| self.signal(n)).collect());
        for name in list(&step["names"]) {
            self.reader.count_command()?;
            let filter = self.defined("filters", name)?;
            self.filter(&filter)
                .map_err(|why| why.about(format_args!("Filter {}", excerpt(word(name)))))?;
        }
        Ok(())
    }

    fn step(&mut self, step: &Value) -> Result<()> {
        match word(&step["type"]) {
            _ if step["bypassed"] == true => Ok(()),
            "Filter" => self.filters(step),
            "Mixer" => self.mixer(&self.defined("mixers", &step["name"])?),
            other => Err(Error::invalid(format!(
                "Lineal cannot play a step of type {}.",
                excerpt(other)
            ))
            .remedy("Mark it bypassed: true to import the rest.")),
        }
    }
}

pub(super) fn read(reader: &mut Reader, text: &Text, path: &Path) -> Result<()> {
    let config = &parse(text.as_str())?;
    let rate_hz = config["devices"]["samplerate"].as_f64().or(reader.rate_hz);
    rate_hz.map_or(Ok(()), check_rate)?;
    let mut pipeline = Pipeline { reader, config, path, rate_hz, mixed_lanes: None, inputs: 0 };
    if config.get("pipeline").is_none() {
        let names = config["filters"].as_mapping().into_iter().flat_map(|all| all.keys().cloned());
        let step = Value::Mapping([("names".into(), names.collect())].into_iter().collect());
        pipeline.note("It has no pipeline, so each filter is taken for every channel.".into());
        return pipeline.filters(&step);
    }
    for (number, step) in (1..).zip(list(&config["pipeline"])) {
        pipeline.step(step).map_err(|why| why.about(format_args!("Step {number}")))?;
    }
    let Some(outputs) = pipeline.mixed_lanes else { return Ok(()) };
    limits::check(outputs as u64, MAX_CHANNELS as u64, "outputs")?;
    let sum = |n| (Signal::Channel(n), if n < outputs { pipeline.chains(n) } else { Vec::new() });
    let sums = (0..outputs.max(pipeline.inputs)).map(sum).collect();
    pipeline.reader.network.assign(sums)
}
