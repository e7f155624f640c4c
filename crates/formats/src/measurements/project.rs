//! REW's projects (.mdat). Their format is not published: the fields are those of version 5.31,
//! checked against its text exports.

use super::java::{Object, Stream};
use super::{MeasurementFile, phase};
use crate::audio::check_samples;
use crate::curve::{Point, Table};
use crate::limits::{self, MAX_AUDIO_SAMPLES, MAX_IMPULSE_FRAMES, MAX_PROJECT_BYTES};
use crate::text::excerpt;
use crate::{DEFAULT_RATE_HZ, file};
use lineal_profile::{Impulse, Measurement};
use lineal_signal::units::{db_from_gain, frames_from_ms, gain_from_db, ms_from_frames};
use lineal_signal::{Complex, Curve, Error, Result, check_rate, fft, peak_index, resample};
use std::f64::consts::{SQRT_2, TAU};
use std::path::Path;

const MAX_MEASUREMENTS: u64 = 1000;
/// REW keeps a bass measurement's impulse response at a few kilohertz.
const LOWEST_KEPT_RATE_HZ: f64 = 32_000.0;
const COMPARED_POINTS: usize = 48;
/// An offset that misses REW's own curve by more than this is not the one in force.
const OFFSET_TOLERANCE_DB: f64 = 1.0;

/// Which of a project's measurements are wanted.
#[derive(Clone, Copy)]
pub(super) enum Choice<'a> {
    All,
    TheOnlyOne,
    /// By name, or by its place from 1.
    Named(&'a str),
}

fn numbers(object: Object, names: &[&str]) -> Result<Vec<f64>> {
    let Some(found) = names.iter().find_map(|name| object.numbers(name)) else { return Ok(vec![]) };
    limits::check(found.len() as u64, MAX_IMPULSE_FRAMES, "values in one measurement")?;
    Ok(found.collect())
}

/// What REW shows, before any smoothing: windowed, calibrated and in dB SPL.
fn table(stored: Object) -> Result<Table> {
    let levels_db = numbers(stored, &["rawValues", "splValues"])?;
    let phases_degrees = numbers(stored, &["rawPhaseValues", "phaseValues"])?;
    let field = |name| stored.number(name).unwrap_or_default();
    let (start_hz, step_hz, is_log) = (field("startFreq"), field("freqStep"), field("isLogSpaced"));
    let ratio = if field("ppo") > 0.0 { field("ppo").recip().exp2() } else { field("logStep") };
    let count = stored.number("dataLength").map_or(usize::MAX, |count| count as usize);
    let point = |(n, &level_db): (usize, &f64)| Point {
        hz: if is_log == 1.0 {
            start_hz * ratio.powi(n as i32)
        } else {
            start_hz + step_hz * n as f64
        },
        level_db,
        phase_radians: phases_degrees.get(n).map(|degrees| degrees.to_radians()),
    };
    let (low_hz, high_hz) = (field("validStartFreq"), field("validEndFreq"));
    let is_valid = |point: &Point| {
        let is_within = high_hz <= low_hz || (low_hz - 1e-3..high_hz + 1e-3).contains(&point.hz);
        is_within && point.hz > 0.0 && point.level_db.is_finite()
    };
    let points: Vec<_> =
        levels_db.iter().take(count).enumerate().map(point).filter(is_valid).collect();
    if points.is_empty() {
        return Err(Error::invalid("It has no frequency response."));
    }
    Table::new(points)
}

/// REW leaves the microphone and the sound card in its impulse responses.
fn calibrate(stored: Object, samples: &mut Vec<f64>, rate_hz: f64) -> Result<()> {
    for calibration in ["meterCal", "scCal"].into_iter().filter_map(|name| stored.object(name)) {
        let (hz, db) =
            (numbers(calibration, &["freqArray"])?, numbers(calibration, &["gainArray"])?);
        let points = hz.into_iter().zip(db).filter(|&(hz, _)| hz > 0.0);
        let Ok(response) = Curve::from_points(points) else { continue };
        let (frames, size) = (samples.len(), fft::fast_size(samples.len()));
        let mut spectrum = fft::spectrum(samples, size);
        for (bin, value) in spectrum.iter_mut().enumerate() {
            *value *= gain_from_db(-response.at(bin.max(1) as f64 * rate_hz / size as f64));
        }
        *samples = fft::waveform(&spectrum, size);
        samples.truncate(frames);
    }
    Ok(())
}

/// The gain that takes the impulse response to the level and the polarity of REW's own curve.
fn gain_to(table: &Table, data: Object, impulse: &Impulse) -> f64 {
    let Impulse { rate_hz, start_ms, samples } = impulse;
    let edge = |name| Some(data.object("windows")?.number(name)? as usize);
    let window = edge("preImpulseIndex").zip(edge("postImpulseIndex"));
    let window = window.filter(|&(from, to)| from < to && from < samples.len());
    let (from, to) = window.map_or((0, samples.len()), |(from, to)| (from, to.min(samples.len())));
    let start_seconds = start_ms.unwrap_or_default() / 1000.0 + from as f64 / rate_hz;
    let (mut gaps_db, mut agreement) = (Vec::new(), 0.0);
    for point in table.points.iter().step_by(table.points.len().div_ceil(COMPARED_POINTS)) {
        let step = Complex::cis(-TAU * point.hz / rate_hz);
        let own = samples[from..to].iter().rev().fold(Complex::ZERO, |sum, tap| sum * step + tap);
        gaps_db.push(point.level_db - db_from_gain(own.norm()));
        let own_phase = own.arg() - TAU * point.hz * start_seconds;
        agreement += point.phase_radians.map_or(0.0, |phase| (phase - own_phase).cos());
    }
    gaps_db.sort_by(f64::total_cmp);
    let median_db = gaps_db[gaps_db.len() / 2];
    // REW's offset is for RMS levels.
    let stated_db = data.number("splOffset").map(|db| db - db_from_gain(SQRT_2));
    let gain_db = stated_db.filter(|db| (db - median_db).abs() < OFFSET_TOLERANCE_DB);
    let is_inverted = agreement < -0.5 * gaps_db.len() as f64;
    gain_from_db(gain_db.unwrap_or(median_db)) * if is_inverted { -1.0 } else { 1.0 }
}

fn impulse(stored: Object, table: &Table) -> Result<Option<Impulse>> {
    let found = stored.object("irData").and_then(|data| Some((data, data.object("ir")?)));
    let Some((data, sampled)) = found else { return Ok(None) };
    let mut samples = numbers(sampled, &["unfilt", "data"])?;
    let (Some(interval), false) = (sampled.number("T"), samples.is_empty()) else {
        return Ok(None);
    };
    let rate_hz = (1000.0 / interval).round() / 1000.0;
    check_rate(rate_hz)?;
    check_samples(&[&samples], 0)?;
    calibrate(stored, &mut samples, rate_hz)?;
    let start_ms = 1000.0 * sampled.number("startTime").unwrap_or_default();
    Error::check_within("The impulse response's start", start_ms, -1e6, 1e6, "ms")?;
    let whole = Impulse { rate_hz, start_ms: Some(start_ms), samples };
    let gain = gain_to(table, data, &whole);
    // The second before the arrival holds only noise and the harmonics' responses.
    let first = peak_index(&whole.samples).saturating_sub(frames_from_ms(phase::LEAD_MS, rate_hz));
    let mut samples: Vec<f64> = whole.samples[first..].iter().map(|sample| gain * sample).collect();
    let kept_hz = if rate_hz < LOWEST_KEPT_RATE_HZ { DEFAULT_RATE_HZ } else { rate_hz };
    if kept_hz != rate_hz {
        let frames = samples.len() as f64 * kept_hz / rate_hz;
        limits::check(frames as u64, MAX_IMPULSE_FRAMES, "samples in a channel")?;
        samples = resample::impulse_response(&samples, rate_hz, kept_hz);
    }
    check_samples(&[&samples], 0)?;
    let start_ms = Some(start_ms + ms_from_frames(first as f64, rate_hz));
    Ok(Some(Impulse { rate_hz: kept_hz, start_ms, samples }))
}

fn measurement(stored: Object, name: &str) -> Result<Measurement> {
    let table = table(stored)?;
    let impulse = impulse(stored, &table)?.or_else(|| phase::impulse(&table));
    Ok(Measurement {
        range: impulse.as_ref().and(table.range()),
        impulse,
        calibrated_elsewhere: true,
        untimed: stored.object("irData").and_then(|data| data.number("usedTimingRef")) == Some(0.0),
        ..Measurement::from_curve(name, table.curve)
    })
}

/// Places in `names`.
fn chosen(names: &[String], choice: Choice, path: &Path) -> Result<Vec<usize>> {
    let all = 0..names.len();
    let cause = match choice {
        _ if names.is_empty() => return Err(Error::invalid("It holds no measurements of REW's.")),
        Choice::TheOnlyOne if names.len() > 1 => format!("It holds {} measurements.", names.len()),
        Choice::All | Choice::TheOnlyOne => return Ok(all.collect()),
        Choice::Named(wanted) => {
            let wanted = wanted.trim();
            let those = |test: &dyn Fn(usize) -> bool| -> Option<Vec<usize>> {
                Some(all.clone().filter(|&n| test(n)).collect()).filter(|v: &Vec<_>| !v.is_empty())
            };
            let found = those(&|n| names[n] == wanted)
                .or_else(|| those(&|n| names[n].to_lowercase() == wanted.to_lowercase()))
                .or_else(|| those(&|n| wanted.parse() == Ok(n + 1)));
            match found {
                Some(only) if only.len() == 1 => return Ok(only),
                Some(several) => {
                    format!("{} measurements are named {}.", several.len(), excerpt(wanted))
                }
                None => format!("It has no measurement named {}.", excerpt(wanted)),
            }
        }
    };
    let list: String = (1..).zip(names).map(|(n, name)| format!("\n{n:>4}  {name}")).collect();
    let file = path.display();
    Err(Error::invalid(cause)
        .remedy(format!("Choose one as '{file}#NAME' or by its number:{list}")))
}

pub(super) fn read(path: &Path, choice: Choice) -> Result<MeasurementFile> {
    let bytes = file::read(path, MAX_PROJECT_BYTES)?;
    let stream = Stream::parse(&bytes)?;
    let stored: Vec<Object> = stream.objects_of("roomeqwizard.MeasData").collect();
    limits::check(stored.len() as u64, MAX_MEASUREMENTS, "measurements")?;
    let name = |(number, one): (usize, &Object)| {
        let own = one.text("shortDesc").map(|name| name.replace(char::is_control, " "));
        own.map(|name| name.trim().into())
            .filter(|name: &String| !name.is_empty())
            .unwrap_or_else(|| format!("Measurement {number}"))
    };
    let names: Vec<String> = (1..).zip(&stored).map(name).collect();
    let (mut file, mut values) = (MeasurementFile::default(), 0);
    let places = chosen(&names, choice, path)?;
    for &place in &places {
        match measurement(stored[place], &names[place]).map_err(|why| why.about(&names[place])) {
            Ok(taken) => {
                values += taken.impulse.as_ref().map_or(0, |impulse| impulse.samples.len());
                values += 2 * taken.response.levels_db().len();
                limits::check(values as u64, MAX_AUDIO_SAMPLES, "samples")?;
                file.measurements.push(taken);
            }
            Err(why) if places.len() > 1 => file.notes.push(format!("{why} It is left out.")),
            Err(why) => return Err(why),
        }
    }
    if file.measurements.is_empty() {
        return Err(Error::invalid(format!("No measurement can be read. {}", file.notes[0])));
    }
    file.notes.push(super::CALIBRATED_BY_REW.into());
    Ok(file)
}
