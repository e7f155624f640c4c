//! CamillaDSP's biquads as bands.

use super::{number, word};
use crate::import::filter::{FIRST_ORDER_ALL_PASS, linkwitz_transform, q_of_octaves, shelf_q};
use crate::text::excerpt;
use lineal_signal::{Band, BandKind, Error, Result};
use serde_yaml_ng::Value;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

const HIGHEST_ORDER: f64 = 16.0;

fn unknown(name: &str) -> Error {
    Error::invalid(format!("Lineal does not know the biquad type {}.", excerpt(name)))
}

pub(super) fn single(given: &Value, rate_hz: f64) -> Result<Band> {
    use BandKind::*;
    let (name, value) = (word(&given["type"]), |key| number(given, key));
    let kind = match name {
        "Peaking" => Peak,
        "Lowshelf" => LowShelf,
        "Highshelf" => HighShelf,
        "Lowpass" => LowPass,
        "Highpass" => HighPass,
        "Bandpass" => BandPass,
        "Notch" => Notch,
        "Allpass" => AllPass,
        "LowshelfFO" => FirstOrderLowShelf,
        "HighshelfFO" => FirstOrderHighShelf,
        "LowpassFO" => FirstOrderLowPass,
        "HighpassFO" => FirstOrderHighPass,
        "AllpassFO" => return Ok(Band { frequency_hz: value("freq")?, ..FIRST_ORDER_ALL_PASS }),
        "LinkwitzTransform" => {
            let zeros = (value("freq_act")?, value("q_act")?);
            return Ok(linkwitz_transform(zeros, (value("freq_target")?, value("q_target")?)));
        }
        _ => return Err(unknown(name)),
    };
    let (hz, gain_db) = (value("freq")?, if kind.has_gain() { value("gain")? } else { 0.0 });
    let q = match (value("slope"), value("bandwidth")) {
        _ if !kind.has_q() => FRAC_1_SQRT_2,
        (Ok(slope_db), _) => shelf_q(gain_db, slope_db / 12.0),
        (_, Ok(octaves)) => q_of_octaves(octaves, hz, rate_hz),
        _ => value("q")?,
    };
    Ok(Band::new(kind, hz, gain_db, q))
}

fn butterworth(is_high: bool, hz: f64, order: usize) -> Vec<Band> {
    let (second, first) = match is_high {
        true => (BandKind::HighPass, BandKind::FirstOrderHighPass),
        false => (BandKind::LowPass, BandKind::FirstOrderLowPass),
    };
    let q = |pair: usize| 0.5 / (PI * (pair as f64 + 0.5) / order as f64).sin();
    let pairs = (0..order / 2).map(|pair| Band::new(second, hz, 0.0, q(pair)));
    pairs.chain((order % 2 == 1).then_some(Band::new(first, hz, 0.0, FRAC_1_SQRT_2))).collect()
}

pub(super) fn combination(given: &Value) -> Result<Vec<Band>> {
    let (name, value) = (word(&given["type"]), |key: &str| number(given, key));
    if name == "FivePointPeq" {
        let band = |kind, tag: &str| {
            let [hz, gain_db, q] = ["f", "g", "q"].map(|letter| value(&format!("{letter}{tag}")));
            Ok(Band::new(kind, hz?, gain_db?, q?))
        };
        let peaks = ["p1", "p2", "p3"].map(|tag| band(BandKind::Peak, tag));
        let shelves = [band(BandKind::LowShelf, "ls"), band(BandKind::HighShelf, "hs")];
        return shelves.into_iter().chain(peaks).collect();
    }
    let (family, is_high) = match (name.strip_suffix("Highpass"), name.strip_suffix("Lowpass")) {
        (Some(family), _) => (family, true),
        (_, family) => (family.ok_or_else(|| unknown(name))?, false),
    };
    let (hz, order) = (value("freq")?, value("order")?);
    Error::check_within("The order", order, 1.0, HIGHEST_ORDER, "")?;
    match (family, order as usize) {
        ("Butterworth", order) => Ok(butterworth(is_high, hz, order)),
        ("LinkwitzRiley", order) if order % 2 == 0 => {
            Ok(butterworth(is_high, hz, order / 2).repeat(2))
        }
        ("LinkwitzRiley", _) => {
            Err(Error::invalid("A Linkwitz-Riley filter's order must be even."))
        }
        _ => Err(unknown(name)),
    }
}
