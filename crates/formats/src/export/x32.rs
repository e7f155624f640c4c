//! Snippets for the Behringer X32 and the Midas M32, with the six bands of a bus, a matrix or the
//! mains. All are peaks, as the shapes of the desk's shelves are not published.

use super::console::{accept, check_rest, wanted};
use super::draft::{Draft, Place};
use lineal_profile::Role;
use lineal_signal::{Band, Curve, Error, Progress, Range, Result, band};
use lineal_tune::{BandFit, BandLimits, BandRequest, Ceiling, fit_bands};
use std::{fmt, str::FromStr};

const BANDS: usize = 6;
/// The last step of the frequency (20 Hz to 20 kHz), the gain (±15 dB) and the Q (10 to 0.3).
const LAST_STEPS: [i32; 3] = [200, 120, 71];
const HEADER_WIDTH: usize = 127;
const LONGEST_NAME: usize = 12;
/// Of the kinds of parameter that a snippet recalls.
const EQ_ALONE: u32 = 1 << 2;
const MOST_PASSES: usize = 20;

/// A strip of the desk that has six bands. Numbers count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DeskStrip {
    Bus(u8),
    Matrix(u8),
    /// Left and right, which share one equaliser.
    Main,
    Mono,
}

impl DeskStrip {
    pub fn all() -> impl Iterator<Item = Self> {
        let numbered = (1..=16).map(Self::Bus).chain((1..=6).map(Self::Matrix));
        [Self::Main, Self::Mono].into_iter().chain(numbered)
    }

    /// Its address, and its bits in the header's masks of buses and of mains.
    fn address_and_masks(self) -> (String, [u32; 2]) {
        match self {
            Self::Bus(number) => (format!("/bus/{number:02}"), [1 << (15 + number), 0]),
            Self::Matrix(number) => (format!("/mtx/{number:02}"), [0, 1 << (number - 1)]),
            Self::Main => ("/main/st".into(), [0, 1 << 6]),
            Self::Mono => ("/main/m".into(), [0, 1 << 7]),
        }
    }
}

impl fmt::Display for DeskStrip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bus(number) => write!(f, "bus{number}"),
            Self::Matrix(number) => write!(f, "matrix{number}"),
            Self::Main => f.write_str("main"),
            Self::Mono => f.write_str("mono"),
        }
    }
}

impl FromStr for DeskStrip {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.to_lowercase().replace([' ', '-', ':'], "");
        Self::all().find(|strip| strip.to_string() == name).ok_or_else(|| {
            Error::invalid("A strip is main, mono, bus1 to bus16, or matrix1 to matrix6.")
        })
    }
}

fn q_at(step: i32) -> f64 {
    10.0 * 0.03_f64.powf(f64::from(step) / 71.0)
}

fn q_step(q: f64) -> i32 {
    (71.0 * (q / 10.0).log(0.03)).round() as i32
}

/// A snippet has one decimal for the Q, which cannot name each of the lowest steps.
fn nameable_q_step(step: i32) -> i32 {
    q_step((10.0 * q_at(step)).round() / 10.0).clamp(0, LAST_STEPS[2])
}

fn band_at([frequency, gain, q]: [i32; 3]) -> Band {
    let frequency_hz = 20.0 * 1000_f64.powf(f64::from(frequency) / 200.0);
    Band::peak(frequency_hz, 0.25 * f64::from(gain) - 15.0, q_at(nameable_q_step(q)))
}

fn within_ends(steps: [i32; 3]) -> [i32; 3] {
    [0, 1, 2].map(|n| steps[n].clamp(0, LAST_STEPS[n]))
}

fn nearest_steps(band: &Band) -> [i32; 3] {
    let frequency = 200.0 * (band.frequency_hz / 20.0).log(1000.0);
    within_ends([
        frequency.round() as i32,
        (4.0 * (band.gain_db + 15.0)).round() as i32,
        q_step(band.q),
    ])
}

/// Rounds to the desk's steps, then moves single knobs while that helps.
fn on_steps(bands: &[Band], wanted: &Curve, rate_hz: f64) -> BandFit {
    let judged = |steps: &[[i32; 3]]| {
        let bands: Vec<Band> = steps.iter().map(|&own| band_at(own)).collect();
        let grid_hz = wanted.frequencies_hz();
        let levels = Curve::new(grid_hz, band::levels_db(&bands, grid_hz, rate_hz));
        let gap = wanted.map(|hz, db| db - levels.at(hz));
        BandFit {
            bands,
            gain_db: gap.mean_db(gap.range()),
            error_db: gap.deviation_db(gap.range()),
        }
    };
    let mut steps: Vec<[i32; 3]> = bands.iter().map(nearest_steps).collect();
    let mut best = judged(&steps);
    for _ in 0..MOST_PASSES {
        let before_db = best.error_db;
        for (band, knob) in (0..bands.len()).flat_map(|band| (0..3).map(move |knob| (band, knob))) {
            for turn in [-1, 1] {
                let mut tried = steps.clone();
                tried[band][knob] += turn;
                tried[band] = within_ends(tried[band]);
                let fit = judged(&tried);
                if fit.error_db < best.error_db - 1e-3 {
                    (steps, best) = (tried, fit);
                }
            }
        }
        if best.error_db == before_db {
            break;
        }
    }
    best
}

fn fit(wanted: &Curve, rate_hz: f64, progress: &Progress) -> Result<BandFit> {
    let limits = BandLimits {
        count: BANDS,
        tolerance_db: Some(0.03),
        max_gain_db: 15.0,
        min_q: 0.3,
        max_q: 10.0,
        shelves: false,
    };
    let boost_db = wanted.highest_db() - wanted.mean_db(wanted.range());
    let request = BandRequest {
        ceiling: Some(Ceiling::level(boost_db.max(0.0), wanted.range())),
        frequencies: Some(Range::AUDIBLE),
        ..BandRequest::new(wanted, rate_hz, limits)
    };
    Ok(on_steps(&fit_bands(&request, progress)?.bands, wanted, rate_hz))
}

/// As the desk writes them: `85.3`, `4k37`, `+2.25`, `-10.5`, `10`.
fn values(band: &Band) -> String {
    let frequency = match band.frequency_hz {
        hz if hz < 1000.0 => format!("{hz:.1}"),
        hz => format!("{:.2}", hz / 1000.0).replace('.', "k"),
    };
    let gain_decimals = if band.gain_db.abs() < 10.0 { 2 } else { 1 };
    let q_decimals = usize::from(band.q < 9.95);
    format!("PEQ {frequency} {:+.gain_decimals$} {:.q_decimals$}", band.gain_db, band.q)
}

/// Each strip with the outputs that it carries.
fn assignments(draft: &Draft) -> Result<Vec<(DeskStrip, Vec<usize>)>> {
    let (played, given) = (draft.plan.played(), &draft.options.desk_strips);
    let role = |output: usize| draft.graph.outputs[output].role;
    let count = |wanted: Role| played.iter().filter(|&&output| role(output) == wanted).count();
    let (mains, subwoofers) = (count(Role::Main), count(Role::Subwoofer));
    let usual =
        |output: usize| if role(output) == Role::Main { DeskStrip::Main } else { DeskStrip::Mono };
    let mut pairs: Vec<(DeskStrip, usize)> = match (&given[..], &played[..]) {
        ([], _) if mains <= 2 && subwoofers <= 1 && mains + subwoofers == played.len() => {
            played.iter().map(|&output| (usual(output), output)).collect()
        }
        ([_, ..], &[only]) => given.iter().map(|&strip| (strip, only)).collect(),
        (&[only], _) if mains == played.len() => {
            played.iter().map(|&output| (only, output)).collect()
        }
        _ if given.len() == played.len() => given.iter().copied().zip(played).collect(),
        _ => {
            let cause = format!("Each of the {} outputs needs a strip of the desk.", played.len());
            return Err(Error::invalid(cause)
                .remedy("Name them in order, as in --strip main,main,matrix1."));
        }
    };
    pairs.iter().try_for_each(|pair| pair.0.to_string().parse::<DeskStrip>().map(drop))?;
    pairs.sort();
    let together = pairs.chunk_by(|a, b| a.0 == b.0);
    Ok(together.map(|own| (own[0].0, own.iter().map(|pair| pair.1).collect())).collect())
}

pub(super) fn write(draft: &mut Draft, progress: &Progress) -> Result<()> {
    draft.plan.played().into_iter().try_for_each(|output| check_rest(draft, output))?;
    let (strips, mut body, mut masks) = (assignments(draft)?, String::new(), [0_u32; 2]);
    for (step, (strip, outputs)) in strips.iter().enumerate() {
        let wanted = wanted(draft, outputs);
        let mut fit = fit(&wanted, draft.rate_hz(), &progress.step(step, strips.len()))?;
        let names: Vec<_> =
            outputs.iter().map(|&output| draft.name(Place::Output(output))).collect();
        let mean = if names.len() > 1 { "the mean of " } else { "" };
        let gain_db =
            accept(draft, &format!("On {strip}, {mean}{}", names.join(" and ")), &wanted, &fit)?;
        draft.notes.push(format!(
            "The snippet moves no fader: for the headroom, move {strip} by {gain_db:+.2} dB."
        ));
        // Spare bands are written too, so that they clear what the desk held before.
        fit.bands.resize(BANDS, band_at([200, 60, 33]));
        let (address, own_masks) = strip.address_and_masks();
        masks = [0, 1].map(|n| masks[n] | own_masks[n]);
        body += &format!("{address}/eq ON\n");
        body.extend(
            (1..)
                .zip(&fit.bands)
                .map(|(n, band): (u8, _)| format!("{address}/eq/{n} {}\n", values(band))),
        );
    }
    draft.warnings.push(
        "It replaces all six bands of each strip, a low cut or crossover among them too.".into(),
    );
    draft
        .notes
        .push("No desk has been tried with these snippets: check the bands after loading.".into());
    let is_plain = |c: &char| c.is_ascii_alphanumeric() || " -_.".contains(*c);
    let name: String =
        crate::file::stem(&draft.path).chars().filter(is_plain).take(LONGEST_NAME).collect();
    let [buses, mains] = masks.map(u32::cast_signed);
    let header = format!("#4.0# \"{name}\" {EQ_ALONE} 0 {buses} {mains} 1");
    draft.add_main(format!("{header:HEADER_WIDTH$}\n{body}"));
    Ok(())
}
