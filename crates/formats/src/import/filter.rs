//! One filter as Equalizer APO and REW spell it.

use super::tokens::{Token, texts};
use crate::text::{decimal, excerpt};
use lineal_signal::band::Q_LIMITS;
use lineal_signal::{Band, BandKind, Error, Result};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, SQRT_2, TAU};

/// Equalizer APO's defaults, which it took from REW.
const DEFAULT_SHELF_SLOPE: f64 = 0.9;
const DEFAULT_NOTCH_Q: f64 = 30.0;
const FULL_SLOPE_DB: f64 = 12.0;
const HIGHEST_FILTER_KHZ: f64 = 24.0;
const LOWEST_FILTER_HZ: f64 = 10.0;

/// With a second pole that its second zero cancels.
pub(super) const FIRST_ORDER_ALL_PASS: Band =
    Band::new(BandKind::Mix { low: 1.0, band: 0.0, high: -1.0 }, 1000.0, 0.0, 0.5);

/// Bandwidth is prewarped as in the Audio EQ Cookbook.
pub(super) fn q_of_octaves(octaves: f64, frequency_hz: f64, rate_hz: f64) -> f64 {
    let angle = TAU * frequency_hz / rate_hz;
    0.5 / (0.5 * LN_2 * octaves * angle / angle.sin()).sinh()
}

/// A + 1/A of the Audio EQ Cookbook.
fn shelf_spread(gain_db: f64) -> f64 {
    2.0 * (gain_db / 40.0 * 10f64.ln()).cosh()
}

/// From the Cookbook's slope S. Not finite where no shelf has that slope.
pub(super) fn shelf_q(gain_db: f64, slope: f64) -> f64 {
    (shelf_spread(gain_db) * (1.0 / slope - 1.0) + 2.0).powf(-0.5)
}

/// Each of the two is a frequency and a Q.
pub(super) fn linkwitz_transform((hz, q): (f64, f64), (pole_hz, pole_q): (f64, f64)) -> Band {
    let ratio = hz / pole_hz;
    let kind = BandKind::Mix { low: ratio * ratio, band: ratio * pole_q / q, high: 1.0 };
    Band::new(kind, pole_hz, 0.0, pole_q)
}

#[derive(Default)]
struct Settings {
    frequency_hz: Option<f64>,
    gain_db: Option<f64>,
    q: Option<f64>,
    octaves: Option<f64>,
    slope_db: Option<f64>,
    /// The poles of a Linkwitz transform.
    pole_hz: Option<f64>,
    pole_q: Option<f64>,
}

/// Equalizer APO takes any mark before three last digits as one between thousands, as REW once
/// wrote them. Other programs write three decimals.
fn frequency_hz(written: &str, line: &[Token], notes: &mut Vec<String>) -> Result<f64> {
    let not_a_number = || Error::invalid(format!("{} is not a frequency.", excerpt(written)));
    let Some((whole, rest)) = written.split_once(['.', ',']) else {
        return decimal(written).ok_or_else(not_a_number);
    };
    if matches!(rest.as_bytes(), [_, _, _, b'.' | b',', ..]) {
        return decimal(&format!("{whole}{rest}")).ok_or_else(not_a_number);
    }
    let value = decimal(written).ok_or_else(not_a_number)?;
    if rest.len() != 3 || rest.contains(['e', 'E']) || value < 1.0 {
        return Ok(value);
    }
    let other_mark = if written.contains('.') { ',' } else { '.' };
    let thousands = (1000.0 * value).round();
    if value > HIGHEST_FILTER_KHZ {
        notes.push(format!("{written} Hz is taken as {value} Hz, not as {thousands} Hz."));
        Ok(value)
    } else if line.iter().any(|token| token.text().contains(other_mark)) {
        Ok(thousands)
    } else if value < LOWEST_FILTER_HZ {
        notes.push(format!("{written} Hz is taken as {thousands} Hz, as Equalizer APO does."));
        Ok(thousands)
    } else {
        Err(Error::invalid(format!("{written} Hz may mean {value} Hz or {thousands} Hz."))
            .remedy(format!("Write {value:.2} or {thousands}.")))
    }
}

impl Settings {
    /// Reads what follows the type. Anything left over is refused, as it may have mattered.
    fn parse(line: &[Token], notes: &mut Vec<String>) -> Result<Self> {
        let (mut settings, mut rest) = (Self::default(), line);
        while !rest.is_empty() {
            let words = texts(&rest[..rest.len().min(5)]);
            let value = |at: usize| rest[at].value();
            let (slot, value, used) = match words[..] {
                ["hz" | "db" | "ms" | "oct", ..] => (None, 0.0, 1),
                // REW 5.01 wrote its modal filters so.
                ["h", "z", ..] => (None, 0.0, 2),
                // REW's reminders of what the frequency and Q were worked out from.
                ["t", "60", "target", _, ..] | ["(", _, _, ")", ..] => (None, 0.0, 4),
                ["fc", _, "k" | "khz", ..] => {
                    (Some(&mut settings.frequency_hz), 1000.0 * value(1)?, 3)
                }
                ["fc", high, low, "hz", ..]
                    if low.bytes().take_while(u8::is_ascii_digit).count() == 3 =>
                {
                    let joined = Token::Number(format!("{high}{low}"));
                    (Some(&mut settings.frequency_hz), joined.value()?, 4)
                }
                ["fc", written, ..] => {
                    (Some(&mut settings.frequency_hz), frequency_hz(written, line, notes)?, 2)
                }
                ["gain", _, ..] => (Some(&mut settings.gain_db), value(1)?, 2),
                ["q", _, ..] => (Some(&mut settings.q), value(1)?, 2),
                ["bw", "oct", _, ..] => (Some(&mut settings.octaves), value(2)?, 3),
                ["bw", "60", _, ..] if rest[2].is_number() => {
                    (Some(&mut settings.q), 60.0 / (SQRT_2 * value(2)?), 3)
                }
                ["bw", _, "oct", ..] => (Some(&mut settings.octaves), value(1)?, 3),
                ["fp", _, ..] => (Some(&mut settings.pole_hz), value(1)?, 2),
                ["qp", _, ..] => (Some(&mut settings.pole_q), value(1)?, 2),
                [_, "db", ..] if rest.len() == line.len() => {
                    (Some(&mut settings.slope_db), value(0)?, 2)
                }
                _ => {
                    let cause = format!("{} is not understood.", excerpt(&words.join(" ")));
                    return Err(Error::invalid(cause));
                }
            };
            if slot.is_some_and(|slot| slot.replace(value).is_some()) {
                return Err(Error::invalid(format!("The filter has {} twice.", words[0])));
            }
            rest = &rest[used..];
        }
        Ok(settings)
    }

    fn q(&self, frequency_hz: f64, rate_hz: f64) -> Option<f64> {
        self.octaves.map(|octaves| q_of_octaves(octaves, frequency_hz, rate_hz)).or(self.q)
    }

    fn gain_db(&self) -> Result<f64> {
        self.gain_db.ok_or_else(|| missing("gain"))
    }

    /// Every spelling is of second order. `at_corner` holds only if a steepness is given.
    fn shelf(&self, kind: BandKind, frequency_hz: f64, at_corner: bool) -> Result<Band> {
        if self.octaves.is_some() {
            return Err(Error::invalid("A shelf takes a Q or a slope, not a bandwidth."));
        }
        let gain_db = self.gain_db()?;
        let given = match (self.slope_db, self.q) {
            (Some(slope_db), _) => Some(slope_db / FULL_SLOPE_DB),
            (None, Some(q)) => {
                Error::check_within("A band's Q", q, Q_LIMITS.0, Q_LIMITS.1, "")?;
                Some(1.0 / ((q.powi(-2) - 2.0) / shelf_spread(gain_db) + 1.0))
            }
            (None, None) => None,
        };
        let slope = given.unwrap_or(DEFAULT_SHELF_SLOPE);
        let q_of_slope = shelf_q(gain_db, slope);
        if self.slope_db.is_some() && !(slope > 0.0 && q_of_slope.is_finite()) {
            return Err(Error::invalid("No shelf of this gain has this slope."));
        }
        let q = self.q.filter(|_| self.slope_db.is_none()).unwrap_or(q_of_slope);
        let decades = if at_corner && given.is_some() { gain_db.abs() / 80.0 / slope } else { 0.0 };
        let shift = 10f64.powf(if kind == BandKind::LowShelf { decades } else { -decades });
        Ok(Band::new(kind, frequency_hz * shift, gain_db, q))
    }

    fn linkwitz_transform(&self, frequency_hz: f64) -> Result<Band> {
        let (Some(q), Some(pole_hz), Some(pole_q)) = (self.q, self.pole_hz, self.pole_q) else {
            return Err(missing("Q, Fp or Qp"));
        };
        Ok(linkwitz_transform((frequency_hz, q), (pole_hz, pole_q)))
    }

    /// `code` is the type in lower case without its spaces, such as `lsq`.
    fn band(&self, code: &str, rate_hz: f64, notes: &mut Vec<String>) -> Result<Band> {
        use BandKind::*;
        let hz = self.frequency_hz.ok_or_else(|| missing("frequency"))?;
        let q = |default: Option<f64>| {
            self.q(hz, rate_hz).or(default).ok_or_else(|| missing("Q or bandwidth"))
        };
        let plain = |kind, default_q| Ok::<_, Error>(Band::new(kind, hz, 0.0, q(default_q)?));
        let butterworth = Some(FRAC_1_SQRT_2);
        let shelf_kind = if code.starts_with('l') { LowShelf } else { HighShelf };
        if matches!(code, "ls" | "hs") && self.q.is_some() && self.slope_db.is_none() {
            notes.push(
                "The shelf's frequency is taken as its corner, as Equalizer APO does. \
                 For its midpoint, as in older AutoEq files, write LSC or HSC."
                    .into(),
            );
        }
        let band = match code {
            "pk" | "peq" | "pa" | "modal" => Band::peak(hz, self.gain_db()?, q(None)?),
            "ls" | "hs" => self.shelf(shelf_kind, hz, true)?,
            "lsc" | "hsc" => self.shelf(shelf_kind, hz, false)?,
            "lsq" | "hsq" => {
                notes.push("The shelf's frequency is taken as its midpoint.".into());
                self.shelf(shelf_kind, hz, false)?
            }
            "lp" | "lpq" => plain(LowPass, butterworth)?,
            "hp" | "hpq" => plain(HighPass, butterworth)?,
            "lp1" => plain(FirstOrderLowPass, butterworth)?,
            "hp1" => plain(FirstOrderHighPass, butterworth)?,
            "bp" => plain(BandPass, butterworth)?,
            "no" | "notch" | "notchq" => plain(Notch, Some(DEFAULT_NOTCH_Q))?,
            "ap" | "ap2" | "allpass" => plain(AllPass, None)?,
            "ap1" => Band { frequency_hz: hz, ..FIRST_ORDER_ALL_PASS },
            "l-t" => self.linkwitz_transform(hz)?,
            _ => return Err(Error::invalid(format!("{} is not a filter type.", excerpt(code)))),
        };
        self.check_all_used(&band, notes)?;
        band.validate().map(|()| band)
    }

    fn check_all_used(&self, band: &Band, notes: &mut Vec<String>) -> Result<()> {
        let name = band.kind.name().to_lowercase();
        if self.slope_db.is_some() && !matches!(band.kind, BandKind::LowShelf | BandKind::HighShelf)
        {
            return Err(Error::invalid(format!("A {name} filter takes no slope."))
                .remedy("Write a steeper filter as several, each with its Q."));
        }
        if band.kind.has_gain() || self.gain_db.is_none_or(|gain_db| gain_db == 0.0) {
            return Ok(());
        }
        if band.kind == BandKind::BandPass {
            return Err(Error::invalid(
                "BP with a gain is a peak on a DCX2496, a band-pass elsewhere.",
            )
            .remedy("Write PK, or remove the gain."));
        }
        notes.push(format!("A {name} filter has no gain, so that is not used."));
        Ok(())
    }
}

fn missing(what: &str) -> Error {
    Error::invalid(format!("The filter has no {what}."))
}

/// The type's code, and what follows it.
fn split_type(line: &[Token]) -> (String, &[Token]) {
    let has_value = line.get(2).is_some_and(Token::is_number);
    let length = match texts(&line[..line.len().min(3)])[..] {
        ["l", "-", "t"] => 3,
        ["all", "pass", ..] => 2,
        [_, "1" | "2", after] if after != "db" => 2,
        [_, "q", ..] if !has_value => 2,
        _ => line.len().min(1),
    };
    (texts(&line[..length]).concat(), &line[length..])
}

/// From the type on, as in `PK Fc 50 Hz Gain -3 dB Q 2`.
pub(super) fn band(line: &[Token], rate_hz: f64, notes: &mut Vec<String>) -> Result<Band> {
    let (code, rest) = split_type(line);
    Settings::parse(rest, notes)?.band(&code, rate_hz, notes)
}

/// From the type on in REW's table, whose columns are frequency, gain and Q.
pub(super) fn table_band(line: &[Token], rate_hz: f64, notes: &mut Vec<String>) -> Result<Band> {
    let (code, rest) = match line {
        [Token::Word(shelf), Token::Word(q), rest @ ..] => (format!("{shelf}{q}"), rest),
        _ => (texts(&line[..line.len().min(1)]).concat(), &line[line.len().min(1)..]),
    };
    let ("pk" | "modal" | "lsq" | "hsq", [frequency, gain, q, ..]) = (code.as_str(), rest) else {
        return Err(Error::invalid("In REW's table only peaks and shelves with a Q can be read.")
            .remedy("In REW, choose Export filter settings as text."));
    };
    let settings = Settings {
        frequency_hz: Some(frequency.value()?),
        gain_db: Some(gain.value()?),
        q: Some(q.value()?),
        ..Settings::default()
    };
    settings.band(&code, rate_hz, notes)
}
