//! Several subwoofers as one source: feeds that make the seats alike, for a given loss of output.
//!
//! It is the design for several loudspeakers and positions of the room-reshaping thesis (chapters
//! 4 and 6), at the frequencies where that holds over a sofa. It knows nothing of profiles.

mod cost;
mod decay;
mod descent;
mod field;
mod figures;
mod fir;
mod middle;
mod request;
mod search;
mod sections;
mod support;
#[cfg(test)]
mod tests;

use crate::mean;
use descent::Feeds;
use field::Field;
pub(crate) use field::TRANSITION_OCTAVES;
pub use figures::BassFigures;
pub(crate) use figures::assess;
use figures::{parts, untouched};
use fir::Fir;
use lineal_signal::{Band, Complex, Progress, Result};
pub(crate) use request::{Request, Subwoofer};
use search::Search;
use sections::Sections;
use serde::Serialize;
pub(crate) use support::Support;

/// With no limit set, this much more output may go than with the loudest timing.
const USUAL_EXTRA_LOSS_DB: f64 = 2.0;
pub const FEWEST_SEATS_TO_LEAVE_ONE_OUT: usize = 4;
/// A seat is no worse until its tone error has grown by this.
const NOTICEABLE_DB: f64 = 0.1;

/// From the simplest design to the most free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// The delays, gains and polarities that are loudest.
    Timing,
    /// Those that are most even, and the same bands for all.
    Shared,
    /// All-passes and bands for each.
    Bands,
    /// Those, and an FIR filter for each.
    Fir,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Timing => "delay, gain and polarity alone",
            Self::Shared => "one equaliser for all",
            Self::Bands => "all-passes and bands for each",
            Self::Fir => "bands and an FIR filter for each",
        }
    }

    fn simpler(self) -> Self {
        match self {
            Self::Fir => Self::Bands,
            Self::Bands => Self::Shared,
            Self::Shared | Self::Timing => Self::Timing,
        }
    }
}

/// The tone error at a seat, bare and with a design that never saw it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub method: Method,
    pub seat: usize,
    pub before_db: f64,
    pub after_db: f64,
}

pub(crate) struct Solution {
    pub method: Method,
    pub max_loss_db: f64,
    /// In the order tried.
    pub trials: Vec<Trial>,
    design: Design,
    drive_db: f64,
}

/// What one subwoofer is sent. The hardest-driven one has a mean gain of 0 dB over the range.
pub(crate) struct Feed {
    pub delay_ms: f64,
    pub gain_db: f64,
    pub inverted: bool,
    pub bands: Vec<Band>,
    /// Taps, and their lead.
    pub fir: Option<(Vec<f64>, usize)>,
}

enum Design {
    Sections(Sections),
    Fir(Sections, Fir),
}

impl Design {
    fn new(search: &Search, method: Method, latency_ms: f64, progress: &Progress) -> Result<Self> {
        Ok(Self::Sections(match method {
            Method::Timing => search.loudest(progress)?,
            Method::Shared => search.shared(progress)?,
            Method::Bands => search.separate(progress)?,
            Method::Fir => {
                let sections = search.separate(&progress.part(0.0, 0.7))?;
                let fir = search.filtered(&sections, latency_ms, &progress.part(0.7, 1.0))?;
                return Ok(Self::Fir(sections, fir));
            }
        }))
    }

    fn spectra(&self, field: &Field) -> Vec<Vec<Complex>> {
        match self {
            Self::Sections(sections) => sections.spectra(field),
            Self::Fir(_, fir) => fir.spectra(field),
        }
    }
}

impl Solution {
    pub fn feed(&self, subwoofer: usize, rate_hz: f64) -> Feed {
        let (sections, fir) = match &self.design {
            Design::Sections(sections) => (sections, None),
            Design::Fir(sections, fir) => (sections, Some(fir.taps(subwoofer, rate_hz))),
        };
        Feed {
            delay_ms: sections.delay_ms(subwoofer),
            gain_db: sections.gain_db(subwoofer) - self.drive_db,
            inverted: sections.inverted[subwoofer],
            bands: sections.bands(subwoofer),
            fir,
        }
    }
}

/// The most free design up to `method` that does not harm a seat which it never saw.
pub(crate) fn solve(
    request: &Request,
    mut method: Method,
    max_loss_db: Option<f64>,
    latency_ms: f64,
    progress: &Progress,
) -> Result<Solution> {
    let seats = request.all_seats();
    let usual_db = || -> Result<f64> {
        let search = Search::new(request, &seats, 0.0);
        let loudest = search.loudest(&progress.part(0.0, 0.05))?;
        Ok(parts(&search.field, &loudest.spectra(&search.field)).loss_db + USUAL_EXTRA_LOSS_DB)
    };
    let max_loss_db = max_loss_db.map_or_else(usual_db, Ok)?;
    let trial = |method: Method, seat: usize| -> Result<Trial> {
        let others: Vec<usize> = seats.iter().copied().filter(|&other| other != seat).collect();
        let search = Search::new(request, &others, max_loss_db);
        let design = Design::new(&search, method, latency_ms, &progress.part(0.05, 0.5))?;
        let there = Field::whole(request, &[seat]);
        let [before_db, after_db] = [untouched(&there), design.spectra(&there)]
            .map(|own| parts(&there, &own).tone_error_db);
        Ok(Trial { method, seat, before_db, after_db })
    };
    let (judges, mut trials) = (most_typical_seats(request), Vec::new());
    while method > Method::Timing && seats.len() >= FEWEST_SEATS_TO_LEAVE_ONE_OUT {
        // One seat's verdict is noisy, so a design that harms it is heard at a second.
        let first = trials.len();
        let harms = |trials: &[Trial]| {
            mean(trials[first..].iter().map(|own| own.after_db - own.before_db)) > NOTICEABLE_DB
        };
        trials.push(trial(method, judges[0])?);
        if harms(&trials) {
            trials.push(trial(method, judges[1])?);
        }
        if !harms(&trials) {
            break;
        }
        method = method.simpler();
    }
    let search = Search::new(request, &seats, max_loss_db);
    let design = Design::new(&search, method, latency_ms, &progress.part(0.5, 1.0))?;
    let drive_db = parts(&search.field, &design.spectra(&search.field)).drive_db;
    Ok(Solution { method, max_loss_db, trials, design, drive_db })
}

/// The seats by how like the others they sound. Listeners sit among the measured seats, so a seat
/// amid the others stands for them better than one at the edge.
fn most_typical_seats(request: &Request) -> Vec<usize> {
    let mut seats = request.all_seats();
    let field = Field::rough(request, &seats);
    let levels = |paths: &Vec<Vec<Complex>>| -> Vec<f64> {
        paths.iter().flat_map(|path| field.judged().iter().map(|p| p.power(path).ln())).collect()
    };
    let levels: Vec<Vec<f64>> = field.paths.iter().map(levels).collect();
    let middle: Vec<f64> =
        (0..levels[0].len()).map(|n| mean(levels.iter().map(|l| l[n]))).collect();
    let distance =
        |seat: usize| mean(levels[seat].iter().zip(&middle).map(|(a, b)| (a - b).powi(2)));
    seats.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    seats
}
