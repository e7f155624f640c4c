//! Samples as text: REW's impulse responses, and FIR taps as rePhase and others list them.

use super::raw;
use crate::text::{Line, Text, decimal, excerpt};
use lineal_signal::{Error, Result, peak};
use std::path::Path;

/// Fewer numbers than this are more likely a faulty table.
const FEWEST_SAMPLES: usize = 4;
const REMARK_MARKS: [char; 4] = ['*', '#', '%', '/'];
/// What a spreadsheet or a list leaves round a number.
const PADDING: [char; 6] = [' ', '\t', '"', '\'', ',', ';'];

pub(crate) struct Samples {
    pub values: Vec<f64>,
    pub rate_hz: f64,
    /// When the first came, if the file says.
    pub start_ms: Option<f64>,
}

/// Of a file named as `FILE@text:RATE`.
pub(super) fn stated_rate_hz(format: &str) -> Option<f64> {
    format.to_ascii_lowercase().strip_prefix("text:")?.parse().ok()
}

fn sample(line: &Line) -> Option<f64> {
    decimal(line.text.trim_matches(PADDING))
}

/// The number that REW puts before a remark with these words.
fn labelled(heading: &[Line], label: &str) -> Option<f64> {
    heading.iter().find_map(|line| {
        let (value, remark) = line.text.split_once("//")?;
        let words: Vec<_> = remark.split(PADDING).filter(|word| !word.is_empty()).collect();
        let is_it = words.join(" ").to_lowercase().starts_with(label);
        is_it.then(|| decimal(value.trim_matches(PADDING)))?
    })
}

/// Whether most lines hold one number. As `20,5` may also be a row of a curve, numbers that are
/// large and never negative, as frequencies are, are not taken for samples.
pub(crate) fn recognises(text: &Text) -> bool {
    let values: Vec<f64> = text.lines().filter_map(|line| sample(&line)).collect();
    let content = text.lines().filter(|line| !line.text.starts_with(REMARK_MARKS));
    let is_positive = values.iter().all(|&value| value >= 0.0);
    values.len() >= FEWEST_SAMPLES
        && 2 * values.len() > content.filter(|line| !line.text.contains("//")).count()
        && !(is_positive && peak(&values) >= 10.0)
}

/// `rate_hz` counts where the file states none.
pub(crate) fn parse(text: &Text, rate_hz: Option<f64>) -> Result<Samples> {
    let lines: Vec<Line> = text.lines().collect();
    let is_sample = |line: &Line| sample(line).is_some();
    // A title has letters; anything else at either end is a faulty sample.
    let is_title = |line: &&Line| {
        let word = line.text.trim_matches(PADDING);
        word.contains(char::is_alphabetic) && word.parse::<f64>().is_err() && !is_sample(line)
            || word.starts_with(REMARK_MARKS)
            || word.contains([':', '/'])
    };
    let (heading, rest) = lines.split_at(lines.iter().take_while(is_title).count());
    let rows = &rest[..rest.len() - rest.iter().rev().take_while(is_title).count()];
    let value = |line: &Line| {
        let cause = || format!("{} is not a sample.", excerpt(line.text));
        sample(line).ok_or_else(|| line.blame(Error::invalid(cause())))
    };
    let is_remark =
        |line: &&Line| line.text.starts_with(['*', '%', '/']) || line.text.starts_with("# ");
    let mut values: Vec<f64> =
        rows.iter().filter(|line| !is_remark(line)).map(value).collect::<Result<_>>()?;
    if let Some(promised) =
        labelled(heading, "response length").filter(|&n| n > values.len() as f64)
    {
        let cause = format!("It is cut short: it has {} of {promised} samples.", values.len());
        return Err(Error::invalid(cause).remedy("Export it again."));
    }
    let true_peak = labelled(heading, "peak value before").map(f64::abs);
    if let Some(gain) = true_peak.filter(|_| (peak(&values) - 1.0).abs() < 1e-4) {
        values.iter_mut().for_each(|value| *value *= gain);
    }
    let own_rate_hz = labelled(heading, "sample interval").map(|seconds| seconds.recip().round());
    let rate_hz = own_rate_hz.or(rate_hz).ok_or_else(|| {
        Error::invalid("It is an impulse response or FIR taps as text, without a sample rate.")
            .remedy("Name it as FILE@text:RATE, such as taps.txt@text:48000; import takes --rate.")
    })?;
    let start_ms = labelled(heading, "start time").map(|seconds| 1000.0 * seconds);
    Ok(Samples { values, rate_hz, start_ms })
}

/// For a file that is in no container of audio.
pub(super) fn read(path: &Path, rate_hz: Option<f64>) -> Result<Samples> {
    match Text::read(path) {
        Ok(text) if rate_hz.is_some() || recognises(&text) => parse(&text, rate_hz),
        Ok(text) if text.lines().all(|line| !line.text.contains(|c: char| c < '\t')) => {
            Err(Error::invalid("It is text, not a WAV, AIFF or FLAC file or other audio.")
                .remedy("Give the recording or the impulse response itself."))
        }
        _ => Err(Error::invalid("It is not a WAV, AIFF or FLAC file, nor MP3, AAC, Ogg or CAF.")
            .remedy(raw::HOW_TO)),
    }
}
