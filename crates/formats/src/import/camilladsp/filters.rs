//! One of CamillaDSP's filters, onto the selected channels.

use super::{Pipeline, biquads, gain, list, number, word};
use crate::DEFAULT_RATE_HZ;
use crate::audio::{listed, read_audio_within};
use crate::file::named;
use crate::import::apo::beside;
use crate::import::needed_rate;
use crate::text::{Text, excerpt};
use lineal_profile::{MAX_DELAY_MS, MAX_FIR_TAPS};
use lineal_signal::units::ms_from_frames;
use lineal_signal::{Audio, Error, Result, Section};
use serde_yaml_ng::Value;
use std::path::Path;

/// As CamillaDSP takes it.
const SOUND_MM_PER_MS: f64 = 343.0;

fn numbers(value: &Value) -> Result<Vec<f64>> {
    let all: Option<_> = list(value).iter().map(Value::as_f64).collect();
    all.ok_or_else(|| Error::invalid("A coefficient is not a number."))
}

/// In the spelling of `FILE@FORMAT`.
fn raw_format(name: &str) -> Option<&'static str> {
    match name.replace('_', "").as_str() {
        "S16LE" => Some("s16le"),
        "S24LE3" | "S243LE" => Some("s24le"),
        "S32LE" => Some("s32le"),
        "FLOAT32LE" | "F32LE" => Some("f32le"),
        "FLOAT64LE" | "F64LE" => Some("f64le"),
        _ => None,
    }
}

impl Pipeline<'_> {
    fn taps(&mut self, given: &Value) -> Result<Audio> {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let channels = self.config["devices"]["capture"]["channels"].as_u64().unwrap_or(2);
        let name = word(&given["filename"])
            .replace("$samplerate$", &self.rate_hz.unwrap_or(DEFAULT_RATE_HZ).to_string())
            .replace("$channels$", &channels.to_string());
        // The configuration often comes from another machine, with its filters beside it.
        let moved = folder.join(Path::new(&name).file_name().unwrap_or_default());
        let path = Some(beside(folder, &name))
            .filter(|own| own.exists() || !moved.is_file())
            .unwrap_or(moved);
        let is_cut = |key: &&str| given[*key].as_u64().is_some_and(|count| count > 0);
        if let Some(key) = ["skip_bytes_lines", "read_bytes_lines"].into_iter().find(is_cut) {
            return Err(Error::invalid(format!("Lineal does not follow {key}."))
                .remedy("Save the taps as WAV."));
        }
        match (word(&given["type"]), given["format"].as_str().unwrap_or("TEXT")) {
            ("Dummy", _) => Ok(Audio::mono(self.rate_hz.unwrap_or(DEFAULT_RATE_HZ), vec![1.0])),
            ("Values", _) => {
                Ok(Audio::mono(needed_rate(self.rate_hz)?, numbers(&given["values"])?))
            }
            ("Wav", _) => {
                let mut audio = read_audio_within(&path, MAX_FIR_TAPS as u64)?;
                let channel = if given["channel"].is_null() {
                    0
                } else {
                    super::lane(&given["channel"], audio.channels.len())?
                };
                let rate_hz = self.rate_hz.unwrap_or(audio.rate_hz);
                if rate_hz != audio.rate_hz {
                    let (name, own_hz) = (excerpt(&name), audio.rate_hz);
                    self.note(format!("{name} is for {own_hz} Hz, but is taken at {rate_hz} Hz, as CamillaDSP does."));
                }
                Ok(Audio::mono(rate_hz, audio.channels.swap_remove(channel)))
            }
            (_, "TEXT") => {
                let rate_hz = needed_rate(self.rate_hz)?;
                let taps = named(&path, || listed::parse(&Text::read(&path)?, Some(rate_hz)))?;
                Ok(Audio::mono(rate_hz, taps.values))
            }
            (_, format) => {
                let unknown =
                    || Error::invalid(format!("Lineal does not read taps as {}.", excerpt(format)));
                let (format, rate_hz) =
                    (raw_format(format).ok_or_else(unknown)?, needed_rate(self.rate_hz)?);
                let named_raw = format!("{}@{format}:{rate_hz}", path.display());
                read_audio_within(
                    if path.is_file() { named_raw.as_ref() } else { &path },
                    MAX_FIR_TAPS as u64,
                )
            }
        }
    }

    fn delay_ms(&self, given: &Value) -> Result<f64> {
        let delay = number(given, "delay")?;
        let delay_ms = match given["unit"].as_str().or(given["delay_unit"].as_str()).unwrap_or("ms")
        {
            "s" => 1000.0 * delay,
            "ms" => delay,
            "us" => delay / 1000.0,
            "mm" => delay / SOUND_MM_PER_MS,
            "samples" => ms_from_frames(delay, needed_rate(self.rate_hz)?),
            other => {
                return Err(Error::invalid(format!("{} is no unit of delay.", excerpt(other))));
            }
        };
        Error::check_within("The delay", delay_ms, 0.0, MAX_DELAY_MS, "ms").map(|()| delay_ms)
    }

    pub(super) fn filter(&mut self, filter: &Value) -> Result<()> {
        let (given, rate_hz) = (&filter["parameters"], self.rate_hz.unwrap_or(DEFAULT_RATE_HZ));
        match (word(&filter["type"]), word(&given["type"])) {
            ("Gain", _) => self.reader.network.scale(gain(given)?),
            ("Delay", _) => {
                let delay_ms = self.delay_ms(given)?;
                self.reader.network.delay(delay_ms)
            }
            ("Conv", _) => {
                let taps = self.taps(given)?;
                let firs = self.reader.firs_of(taps, self.path)?;
                self.reader.network.convolve(&firs)
            }
            ("Biquad", "Free") => {
                let [b0, b1, b2, a1, a2] =
                    ["b0", "b1", "b2", "a1", "a2"].map(|key| number(given, key));
                let section = Section { b0: b0?, b1: b1?, b2: b2?, a1: a1?, a2: a2? };
                self.reader.add_section(&section, self.rate_hz)
            }
            (kind @ ("Biquad" | "BiquadCombo"), _) => {
                let bands = match kind {
                    "Biquad" => vec![biquads::single(given, rate_hz)?],
                    _ => biquads::combination(given)?,
                };
                bands.into_iter().try_for_each(|band| {
                    band.validate().and_then(|()| self.reader.network.add_band(band))
                })
            }
            (kind @ ("Volume" | "Dither"), _) => {
                self.note(format!("Its {kind} filter is left out."));
                Ok(())
            }
            (other, _) => Err(Error::invalid(format!(
                "Lineal cannot play a filter of type {}.",
                excerpt(other)
            ))
            .remedy("Take it out of the pipeline to import the rest.")),
        }
    }
}
