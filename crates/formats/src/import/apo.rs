//! Equalizer APO configurations and REW filter settings.

use super::conditions::Conditions;
use super::tokens::{Token, texts, tokens};
use super::{Reader, devices, filter, fir, routing};
use crate::DEFAULT_RATE_HZ;
use crate::text::{Line, Text, excerpt};
use lineal_profile::MAX_DELAY_MS;
use lineal_signal::units::{gain_from_db, ms_from_frames};
use lineal_signal::{Curve, Error, Result, Section, check_rate};
use std::path::{Path, PathBuf};

const PREAMP_LIMIT_DB: f64 = 200.0;

/// One file as it is read from top to bottom.
struct Script<'a> {
    reader: &'a mut Reader,
    folder: &'a Path,
    /// The user's, or else that of a `# Sample rate:` remark.
    rate_hz: Option<f64>,
    conditions: Conditions,
    is_for_device: bool,
    is_playback: bool,
    /// About the line in hand.
    notes: Vec<String>,
}

/// The file that a line names, in Windows' spelling or any other.
pub(super) fn beside(folder: &Path, name: &str) -> PathBuf {
    folder.join(name.trim_matches([' ', '\t', '"']).replace('\\', "/"))
}

/// The tokens from `ON` or `OFF` on, if the line is a filter.
fn filter_tokens(line: &[Token]) -> Option<&[Token]> {
    match texts(&line[..line.len().min(3)])[..] {
        ["filter", "on" | "off", ..] => Some(&line[1..]),
        ["filter", _, "on" | "off"] => Some(&line[2..]),
        _ => None,
    }
}

impl Script<'_> {
    fn any_rate_hz(&self) -> f64 {
        self.rate_hz.unwrap_or(DEFAULT_RATE_HZ)
    }

    fn line(&mut self, line: Line) -> Result<()> {
        let text = line.text.trim_matches(['\t', '"', ' ']);
        let (command, parameters) = text.split_once(':').unwrap_or(("", text));
        let command = command.trim().to_lowercase();
        if command == "# sample rate" && self.rate_hz.is_none() {
            let stated_hz = tokens(parameters).first().and_then(|rate| rate.value().ok());
            self.rate_hz = stated_hz.filter(|&rate_hz| check_rate(rate_hz).is_ok());
        }
        if text.starts_with('#') || text.starts_with("//") {
            return Ok(());
        }
        self.reader.count_command()?;
        if command == "device" && self.conditions.running() {
            self.is_for_device = self.reader.device.is_meant(parameters.trim())?;
            self.note_if_skipped(self.is_for_device, text);
            return Ok(());
        }
        if !self.is_for_device {
            return Ok(());
        }
        if matches!(command.as_str(), "if" | "elseif" | "else" | "endif") {
            if command == "if" && self.rate_hz.is_none() {
                self.notes.push(format!("The sample rate is taken as {DEFAULT_RATE_HZ} Hz."));
            }
            return self.conditions.step(&command, parameters, self.any_rate_hz());
        }
        if command == "stage" && self.conditions.running() {
            self.is_playback = devices::is_playback(parameters);
            self.note_if_skipped(self.is_playback, text);
        }
        let runs = self.conditions.running() && self.is_playback;
        if runs { self.command(&command, parameters, text) } else { Ok(()) }
    }

    fn note_if_skipped(&mut self, is_used: bool, line: &str) {
        if !is_used {
            self.notes.push(format!(
                "What follows {} is not for the loudspeakers, and is left out.",
                excerpt(line)
            ));
        }
    }

    fn command(&mut self, command: &str, parameters: &str, whole: &str) -> Result<()> {
        let without_remark = parameters.split('#').next().unwrap_or_default();
        match command {
            "notes" | "dated" | "stage" => Ok(()),
            "channel" => {
                routing::select(&mut self.reader.network, &mut self.reader.layout, without_remark)
            }
            "copy" => {
                self.reader.count_source()?;
                routing::copy(&mut self.reader.network, &mut self.reader.layout, without_remark)
            }
            "delay" => self.delay(&tokens(without_remark)),
            "graphiceq" => self.graphic_eq(without_remark),
            "convolution" => {
                let firs = self.reader.read_firs(&beside(self.folder, parameters))?;
                self.reader.network.convolve(&firs)
            }
            "include" => match beside(self.folder, parameters) {
                empty if empty.metadata().is_ok_and(|file| file.is_file() && file.len() == 0) => {
                    Ok(())
                }
                path => self.reader.read_text(&path),
            },
            "equaliser" | "equalizer" => {
                let name = excerpt(parameters);
                if !["generic", "apo"].iter().any(|usual| name.to_lowercase().contains(usual)) {
                    let note =
                        format!("Q is taken as in REW's Generic equaliser; {name} may differ.");
                    self.notes.push(note);
                }
                Ok(())
            }
            "eval" | "vstplugin" | "loudnesscorrection" => {
                Err(Error::invalid(format!("Lineal cannot play {}.", excerpt(whole)))
                    .remedy("Put # before the line to import the rest."))
            }
            _ => self.filter_or_remark(command, whole.split('#').next().unwrap_or_default()),
        }
    }

    fn filter_or_remark(&mut self, command: &str, text: &str) -> Result<()> {
        let line = tokens(text);
        if let Some(filter) = filter_tokens(&line) {
            return self.filter(filter);
        }
        let words = texts(&line);
        let has_value =
            |name: &str| line.windows(2).any(|w| w[0].text() == name && w[1].is_number());
        match words[..] {
            ["preamp", _] | ["preamp", _, "db"] => {
                let gain_db = line[1].value()?;
                Error::check_within(
                    "The preamp",
                    gain_db,
                    -PREAMP_LIMIT_DB,
                    PREAMP_LIMIT_DB,
                    "dB",
                )?;
                self.reader.network.scale(gain_from_db(gain_db))
            }
            [_, "false", ..] | [_, "true", _, "none", ..] if line[0].is_number() => Ok(()),
            [_, "true", _, ..] if line[0].is_number() => {
                let band = filter::table_band(&line[3..], self.any_rate_hz(), &mut self.notes)?;
                self.reader.network.add_band(band)
            }
            _ if has_value("fc")
                || command == "preamp"
                || has_value("filter") && has_value("gain") =>
            {
                Err(Error::invalid(format!("{} is not understood.", excerpt(text))).remedy(
                    "Write it like \"Filter: ON PK Fc 50 Hz Gain -3 dB Q 2\" or \"Preamp: -3 dB\".",
                ))
            }
            _ => {
                let is_quantity = |pair: &[Token]| {
                    pair[0].is_number() && matches!(pair[1].text(), "db" | "hz" | "ms")
                };
                if line.windows(2).any(is_quantity) || command.starts_with("filter") {
                    self.notes.push(format!("{} is no command and is not used.", excerpt(text)));
                }
                Ok(())
            }
        }
    }

    fn filter(&mut self, line: &[Token]) -> Result<()> {
        match texts(&line[..line.len().min(5)])[..] {
            ["off", ..] | ["on", "none", ..] => Ok(()),
            ["on", "iir", "order", _, "coefficients"] => self.iir(line[3].value()?, &line[5..]),
            _ => {
                let band = filter::band(&line[1..], self.any_rate_hz(), &mut self.notes)?;
                self.reader.network.add_band(band)
            }
        }
    }

    fn iir(&mut self, order: f64, coefficients: &[Token]) -> Result<()> {
        let values: Vec<f64> = coefficients.iter().map(Token::value).collect::<Result<_>>()?;
        let [b0, b1, b2, a0, a1, a2] = match values[..] {
            [b0, b1, a0, a1] if order == 1.0 && a0 != 0.0 => [b0, b1, 0.0, a0, a1, 0.0],
            [b0, b1, b2, a0, a1, a2] if order == 2.0 && a0 != 0.0 => [b0, b1, b2, a0, a1, a2],
            _ => {
                return Err(Error::invalid(
                    "An IIR filter must be of order 1 with 4 coefficients, or of order 2 with 6, \
                     and its a0 cannot be 0.",
                ));
            }
        };
        let section = Section { b0: b0 / a0, b1: b1 / a0, b2: b2 / a0, a1: a1 / a0, a2: a2 / a0 };
        self.reader.add_section(&section, self.rate_hz)
    }

    fn delay(&mut self, line: &[Token]) -> Result<()> {
        let delay_ms = match texts(line)[..] {
            [_, "ms"] => line[0].value()?,
            [_, "samples"] => ms_from_frames(line[0].value()?, super::needed_rate(self.rate_hz)?),
            _ => return Err(Error::invalid("A delay is a number, then ms or samples.")),
        };
        Error::check_within("The delay", delay_ms, 0.0, MAX_DELAY_MS, "ms")?;
        self.reader.network.delay(delay_ms)
    }

    fn graphic_eq(&mut self, pairs: &str) -> Result<()> {
        let values: Vec<f64> = tokens(pairs).iter().map(Token::value).collect::<Result<_>>()?;
        let (points, []) = values.as_chunks::<2>() else {
            return Err(Error::invalid("A graphic EQ is pairs of a frequency and a gain."));
        };
        let points = points.iter().filter(|point| point[0] != 0.0).map(|&[hz, db]| (hz, db));
        self.reader.count_source()?;
        let fir = fir::from_curve(&Curve::from_points(points)?, self.any_rate_hz())?;
        self.reader.network.convolve(&[fir])
    }
}

pub(super) fn read(reader: &mut Reader, text: &Text, path: &Path) -> Result<()> {
    let mut script = Script {
        rate_hz: reader.rate_hz,
        reader,
        folder: path.parent().unwrap_or(Path::new("")),
        conditions: Conditions::default(),
        is_for_device: true,
        is_playback: true,
        notes: Vec::new(),
    };
    for line in text.lines() {
        script.line(line).map_err(|error| line.blame(error))?;
        let located = |note| format!("{}: line {}: {note}", path.display(), line.number);
        script.reader.notes.extend(script.notes.drain(..).map(located));
    }
    Ok(())
}
