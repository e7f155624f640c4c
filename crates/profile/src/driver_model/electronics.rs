//! What an amplifier or an active loudspeaker does to the signal ahead of the driver, and the
//! filter that gets a correction through it.

use lineal_signal::{Band, BandKind, Error, Result, check_rate, packed};
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;
use std::{fmt, str::FromStr};

pub const MOST_LOOK_AHEAD_MS: f64 = 40.0;
const MOST_FILTERS: usize = 8;
const MOST_BANDS: usize = 16;
const MOST_ORDER: usize = 4;

/// Filters in series, then a limiter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Electronics {
    pub filters: Vec<Band>,
    pub limiter: Option<Limiter>,
}

/// A gain that keeps the filtered signal's recent peak at the threshold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Limiter {
    pub threshold_dbfs: f64,
    pub attack_ms: f64,
    pub release_ms: f64,
}

fn validate_bands(bands: &[Band], most: usize) -> Result<()> {
    let count = bands.len() as f64;
    Error::check_within("The number of a model's filters", count, 0.0, most as f64, "")?;
    bands.iter().try_for_each(Band::validate)
}

impl Electronics {
    pub(super) fn validate(&self) -> Result<()> {
        if let Some(Limiter { threshold_dbfs, attack_ms, release_ms }) = self.limiter {
            Error::check_within("The limiter's threshold", threshold_dbfs, -200.0, 130.0, "dBFS")?;
            Error::check_within("The limiter's attack", attack_ms, 0.01, 1e3, "ms")?;
            Error::check_within("The limiter's release", release_ms, 1.0, 1e4, "ms")?;
        }
        validate_bands(&self.filters, MOST_FILTERS)
    }
}

/// A bounded inverse of the filters: it turns the correction that the driver needs into what is sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inverse {
    /// Side by side, and summed.
    pub bands: Vec<Band>,
    pub look_ahead: Option<LookAhead>,
}

/// The part of an inverse that has to be sent before the sound that it corrects.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LookAhead {
    pub ms: f64,
    pub rate_hz: f64,
    /// They start `ms` ahead of the bands.
    #[serde(with = "packed")]
    pub taps: Vec<f64>,
    /// Summed, they stand in for the whole inverse where its future is not known yet.
    pub forecast: Vec<Band>,
}

impl Inverse {
    pub fn latency_ms(&self) -> f64 {
        self.look_ahead.as_ref().map_or(0.0, |ahead| ahead.ms)
    }

    pub(super) fn validate(&self) -> Result<()> {
        if let Some(LookAhead { ms, rate_hz, taps, forecast }) = &self.look_ahead {
            Error::check_within("The look-ahead", *ms, 1.0, MOST_LOOK_AHEAD_MS, "ms")?;
            check_rate(*rate_hz)?;
            let count = taps.len() as f64;
            Error::check_within("The look-ahead's length", count, 1.0, 0.2 * rate_hz, "taps")?;
            validate_bands(forecast, MOST_BANDS)?;
        }
        validate_bands(&self.bands, MOST_BANDS)
    }
}

/// Filters from a data sheet, stored as they are typed: `dc:5,hp4:45,boost:55:4,lrlp4:80`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct KnownFilters {
    text: String,
    bands: Vec<Band>,
}

impl KnownFilters {
    pub fn bands(&self) -> &[Band] {
        &self.bands
    }
}

fn butterworth(order: usize, [first, second]: [BandKind; 2], hz: f64) -> Vec<Band> {
    let q = |pair: usize| 0.5 / (PI * (2 * pair + 1) as f64 / (2 * order) as f64).sin();
    let pairs = (0..order / 2).map(|pair| Band::new(second, hz, 0.0, q(pair)));
    pairs.chain((order % 2 == 1).then_some(Band::new(first, hz, 0.0, 1.0))).collect()
}

fn parse_filter(text: &str) -> Option<Vec<Band>> {
    const HIGH: [BandKind; 2] = [BandKind::FirstOrderHighPass, BandKind::HighPass];
    const LOW: [BandKind; 2] = [BandKind::FirstOrderLowPass, BandKind::LowPass];
    let mut fields = text.split(':').map(str::trim);
    let name = fields.next()?.to_ascii_lowercase();
    let numbers: Vec<f64> = fields.map(|field| field.parse().ok()).collect::<Option<_>>()?;
    let (kind, order) =
        name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    let count = order.parse().ok().filter(|count| (1..=MOST_ORDER).contains(count));
    match (kind, count, &numbers[..]) {
        ("none", _, []) if order.is_empty() => Some(Vec::new()),
        ("dc", _, &[hz]) if order.is_empty() => Some(butterworth(1, HIGH, hz)),
        ("boost", _, &[hz, db]) if order.is_empty() => Some(vec![Band::peak(hz, db, 1.0)]),
        ("boost", _, &[hz, db, q]) if order.is_empty() => Some(vec![Band::peak(hz, db, q)]),
        ("hp", Some(order), &[hz]) => Some(butterworth(order, HIGH, hz)),
        ("lp", Some(order), &[hz]) => Some(butterworth(order, LOW, hz)),
        ("lrhp", Some(order @ (2 | 4)), &[hz]) => Some(butterworth(order / 2, HIGH, hz).repeat(2)),
        ("lrlp", Some(order @ (2 | 4)), &[hz]) => Some(butterworth(order / 2, LOW, hz).repeat(2)),
        _ => None,
    }
}

impl FromStr for KnownFilters {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut bands = Vec::new();
        for filter in text.split(',') {
            bands.extend(parse_filter(filter).ok_or_else(|| {
                Error::invalid(format!("\"{}\" is not a filter.", filter.trim())).remedy(
                    "Write dc:HZ, hp1:HZ to hp4:HZ, lp1:HZ to lp4:HZ, lrhp4:HZ, lrlp4:HZ, \
                     boost:HZ:DB[:Q] or none, with commas between them.",
                )
            })?);
        }
        // The fit may add a DC block.
        validate_bands(&bands, MOST_FILTERS - 1)?;
        Ok(Self { text: text.trim().into(), bands })
    }
}

impl fmt::Display for KnownFilters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl TryFrom<String> for KnownFilters {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<KnownFilters> for String {
    fn from(filters: KnownFilters) -> Self {
        filters.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lineal_signal::band::levels_db;

    #[test]
    fn typed_filters_have_their_textbook_levels() {
        for (text, hz, wanted_db) in [
            ("hp4:45", 45.0, -3.01),
            ("HP3: 40", 10.0, -36.12),
            ("lrlp4:80", 80.0, -6.02),
            ("dc:5, boost:500:4", 500.0, 4.0),
            ("none", 20.0, 0.0),
        ] {
            let filters: KnownFilters = text.parse().unwrap();
            let level_db = levels_db(filters.bands(), &[hz], 48_000.0)[0];
            assert!((level_db - wanted_db).abs() < 0.02, "{text}: {level_db}");
        }
        for text in
            ["", "hp5:40", "hp2", "hp2:NaN", "hp2:-4", "dc9:5", "lrlp3:80", "é2:4", "hp2:40,"]
        {
            assert!(text.parse::<KnownFilters>().is_err(), "{text}");
        }
    }
}
