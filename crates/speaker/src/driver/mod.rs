//! Fits the driver model, and the electronics ahead of it, from the microphone alone.
//!
//! The room hides the loudspeaker's linear response, but not its distortion: where that arises, and
//! in which phase, tells how the cone moves and what reaches it. A rough search at a low rate finds
//! the box and the filters. The model then gets every further part, and loses those that do not
//! lower the held-out error.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod descent;
mod evidence;
mod parameters;
mod parts;
mod room;
mod search;
mod simulate;

pub use evidence::Evidence;
pub use parameters::small_signal;
pub use simulate::{Signal, one as simulate};

use crate::capture::{Capture, HARDER};
use descent::{Found, Problem};
use lineal_profile::driver_model::{Driver, DriverModel, Electronics};
use lineal_realtime::speaker::Loudspeaker;
use lineal_signal::units::power_from_db;
use lineal_signal::{Band, Curve, Error, Progress, Range, Result, peak};
use parameters::{Excitation, Index, Parameters};
use parts::{OPTIONAL, Part};
use search::Kind;

/// For the search, the choice of parts and the last steps.
const WOOFER_RATES_HZ: [f64; 3] = [1500.0, 3000.0, 8000.0];
const SMALL_RATES_HZ: [f64; 3] = [6000.0, 8000.0, 24_000.0];
/// A driver that resonates above this is a small one.
const HIGHEST_WOOFER_HZ: f64 = 170.0;
const SEARCH_SECONDS: f64 = 10.0;
/// A part must lower the held-out error by this much, and a radiator or a port by more: either
/// has freedom enough to stand in for other faults.
const WORTHWHILE_DB: f64 = 0.1;
const WORTHWHILE_RADIATOR_DB: f64 = 0.25;
const WORTHWHILE_PORT_DB: f64 = 1.0;
/// A radiator's spring can mend a port's model too, so it is called one only if it wins this much.
const CERTAIN_RADIATOR_DB: f64 = 1.0;
/// Where a boost is looked for first, over the resonance in the box.
const USUAL_BOOST: f64 = 0.8;
/// A port's tuning over the driver's resonance.
const HIGHEST_PORT: f64 = 4.0;
/// Nobody builds a boost of less than this quarter of a dB.
const LEAST_BOOST_NEPERS: f64 = 0.03;
/// A kind of box whose error power is so many times the other's is given up.
const HOPELESS: f64 = 1.6;
/// A drift of the clock is taken for real if ignoring it gives so many times the error power.
const TELLING_DRIFT: f64 = 1.1;
/// A loudspeaker lacks the bass, or the midrange, if that is so far below the other.
const MISSING_DB: f64 = 16.0;

pub struct Fitted {
    pub name: String,
    /// Has not seen the held-out part.
    pub loudspeaker: (Electronics, Driver),
    /// Has, where that drove the loudspeaker harder than the rest.
    pub extended: Option<(Electronics, Driver)>,
    pub on_bounds: Vec<String>,
    /// What is left of the clock's drift. Without timing chirps, a woofer's change of phase with
    /// level passes for drift until there is a model of it.
    pub drift: f64,
}

pub fn is_small(driver: &Driver) -> bool {
    driver.resonance_hz > HIGHEST_WOOFER_HZ
}

/// The lowest rate at which a driver's model is close to the truth.
pub fn working_rate_hz(driver: &Driver) -> f64 {
    (if is_small(driver) { SMALL_RATES_HZ } else { WOOFER_RATES_HZ })[1]
}

fn too_little() -> Error {
    Error::invalid("The input holds too little bass to fit a driver model to.")
        .remedy("Play several seconds of it, such as `lineal stimulus --kind speaker` writes.")
}

/// The capture from one share of its length to another.
fn evidence(capture: &Capture, from: f64, to: f64) -> Result<Evidence<'_>> {
    let frame = |share: f64| (share * capture.frames() as f64) as usize;
    Evidence::new(capture, frame(from)..frame(to)).ok_or_else(too_little)
}

/// What the linear response suggests. A room can take the bass away too, so it is only a hint.
fn likely_kind(capture: &Capture) -> Kind {
    let grid_hz = Range::new(30.0, 1000.0).log_grid(3.0);
    let [input, heard] = [&capture.input, &capture.heard]
        .map(|sound| Curve::of_impulse(sound, capture.rate_hz, &grid_hz, |_| 1.0 / 3.0));
    let response = heard.map(|hz, db| db - input.at(hz));
    let [bass_db, middle_db] =
        [Range::new(50.0, 110.0), Range::new(400.0, 1000.0)].map(|band| response.mean_db(band));
    match bass_db - middle_db {
        db if db > MISSING_DB => Kind::Subwoofer,
        db if db < -MISSING_DB && capture.rate_hz >= SMALL_RATES_HZ[0] => Kind::Small,
        _ => Kind::Woofer,
    }
}

/// The loudest few seconds of the first `share` of the capture.
fn excerpt(capture: &Capture, share: f64) -> Result<Evidence<'_>> {
    let end = (share * capture.frames() as f64) as usize;
    Evidence::new(capture, capture.loudest(SEARCH_SECONDS, end)).ok_or_else(too_little)
}

/// The boxes that are worth going on with, the best first.
fn rough(
    capture: &Capture,
    share: f64,
    excitation: &Excitation,
    progress: &Progress,
) -> Result<Vec<Found>> {
    let search = |kind: Kind, capture: &Capture, progress: &Progress| {
        search::search(&Problem { evidence: excerpt(capture, share)?, excitation }, kind, progress)
    };
    let (kind, coarse) = (likely_kind(capture), capture.slowed(WOOFER_RATES_HZ[0], progress)?);
    let mut found = if kind == Kind::Small {
        let finer = capture.slowed(SMALL_RATES_HZ[0], progress)?;
        let mut found = search(Kind::Small, &finer, &progress.part(0.0, 0.6))?;
        let problem = Problem { evidence: excerpt(&finer, share)?, excitation };
        for woofer in search(Kind::Woofer, &coarse, &progress.part(0.6, 0.9))? {
            found.push(problem.descend(&woofer.parameters, 3, &progress.part(0.9, 1.0))?);
        }
        found
    } else {
        search(kind, &coarse, progress)?
    };
    found.sort_by(|a, b| a.error.total_cmp(&b.error));
    found.truncate(2);
    let least = found[0].error;
    found.retain(|found| found.error <= HOPELESS * least);
    if least.is_finite() { Ok(found) } else { Err(too_little()) }
}

/// The drift that `parameters` hold, if it tells on `capture`.
fn telling_drift(problem: &Problem, parameters: &Parameters) -> f64 {
    let steady = problem.error(&parameters.clone().set(&[(Index::Drift, 0.0)]));
    if steady > TELLING_DRIFT * problem.error(parameters) { parameters.drift() } else { 0.0 }
}

/// Fits to the capture up to frame `split`. `known` are filters that need not be found.
pub fn fit(
    capture: &Capture,
    split: usize,
    known: Option<Vec<Band>>,
    progress: &Progress,
) -> Result<Fitted> {
    progress.announce("Trying boxes and filters");
    let share = split as f64 / capture.frames() as f64;
    let mut fine = capture.slowed(WOOFER_RATES_HZ[2], progress)?;
    let excitation = &evidence(&fine, 0.0, 1.0)?.excitation(peak(&capture.input), known);
    let boxes = rough(&fine, share, excitation, &progress.part(0.0, 0.4))?;
    let best = &boxes[0].parameters;
    let rates_hz =
        if is_small(&best.loudspeaker(excitation).1) { SMALL_RATES_HZ } else { WOOFER_RATES_HZ };
    let mut medium = fine.slowed(rates_hz[1], progress)?;
    let mut drift =
        telling_drift(&Problem { evidence: excerpt(&medium, share)?, excitation }, best);
    medium.remove_drift(drift, progress)?;

    progress.announce("Trying further parts");
    let problem = Problem { evidence: evidence(&medium, 0.0, share)?, excitation };
    let held_out = Problem { evidence: evidence(&medium, share, 1.0)?.warmed_up(), excitation };
    let (best, name) = choose_parts(&problem, &held_out, &boxes, &progress.part(0.4, 0.85))?;
    drift += telling_drift(&problem, &best);

    progress.announce(format!("Refining the {name}"));
    if rates_hz[2] > fine.rate_hz {
        fine = capture.slowed(rates_hz[2], progress)?;
    }
    fine.remove_drift(drift, progress)?;
    let refine = |start: &Parameters, share: f64, progress: &Progress| -> Result<_> {
        let start = start.clone().set(&[(Index::Drift, 0.0)]);
        let free: Vec<_> =
            start.free().into_iter().filter(|&index| index != Index::Drift).collect();
        let problem = Problem { evidence: evidence(&fine, 0.0, share)?, excitation };
        Ok(problem.descend_along(&start, &free, 6, progress)?.parameters)
    };
    let within = |parameters: &Parameters, share: f64| {
        let input = &fine.input[..(share * fine.frames() as f64) as usize];
        with_reach(parameters.loudspeaker(excitation), input, fine.rate_hz)
    };
    let best = refine(&best, share, &progress.part(0.85, 0.95))?;
    let (loudspeaker, (low, high)) = (within(&best, share), within(&best, 1.0).1.reach);
    let harder = (low / loudspeaker.1.reach.0)
        .max(high / loudspeaker.1.reach.1)
        .max(excitation.peak / peak(&capture.input[..split]));
    let extended =
        (harder > HARDER).then(|| refine(&best, 1.0, &progress.part(0.95, 1.0))).transpose()?;
    Ok(Fitted {
        name,
        loudspeaker,
        on_bounds: extended.as_ref().unwrap_or(&best).on_bounds(),
        extended: extended.map(|parameters| within(&parameters, 1.0)),
        drift,
    })
}

/// A port that is tuned far above the driver holds no air back, and only stands in for other faults.
fn has_false_port(parameters: &Parameters) -> bool {
    parameters.parts.has(Part::Port)
        && parameters.get(Index::PortHz) > HIGHEST_PORT * parameters.get(Index::Resonance)
}

/// The better box, with the parts that pay for themselves on the held-out signal; and its name.
fn choose_parts(
    problem: &Problem,
    held_out: &Problem,
    boxes: &[Found],
    progress: &Progress,
) -> Result<(Parameters, String)> {
    const FURTHER: [Part; 7] = [
        Part::Creep,
        Part::Hysteresis,
        Part::Heating,
        Part::Turbulence,
        Part::AirBend,
        Part::FluxModulation,
        Part::FineCurves,
    ];
    let judged = |found: Found| Found { error: held_out.error(&found.parameters), ..found };
    let mut full = Vec::new();
    for (index, found) in boxes.iter().enumerate() {
        let progress = progress.part(0.0, 0.4).step(index, boxes.len());
        let start = found.parameters.with(&FURTHER).set(&[(Index::Drift, 0.0)]);
        let mut found = problem.descend(&start, 14, &progress.part(0.0, 0.6))?;
        if has_false_port(&found.parameters) {
            let sealed = found.parameters.without(&[Part::Port]);
            found = problem.descend(&sealed, 14, &progress.part(0.6, 0.8))?;
        }
        full.push(judged(search::try_limiter(problem, found, None, &progress.part(0.8, 1.0))?));
    }
    let handicapped = |found: &Found| {
        found.error
            * power_from_db(if found.parameters.parts.has(Part::Port) {
                WORTHWHILE_PORT_DB
            } else {
                0.0
            })
    };
    let mut best = full
        .into_iter()
        .min_by(|a, b| handicapped(a).total_cmp(&handicapped(b)))
        .ok_or_else(too_little)?;
    // A boost can stand in for part of a high-pass, so it comes only once that has had its chance.
    if problem.excitation.known.is_none() {
        let resonance_hz = best.parameters.loudspeaker(problem.excitation).1.boxed_resonance_hz();
        let start = best.parameters.with(&[Part::Boost]);
        let start = start.set(&[(Index::BoostHz, USUAL_BOOST * resonance_hz)]);
        let boosted = judged(problem.descend(&start, 16, &progress.part(0.4, 0.5))?);
        if boosted.parameters.get(Index::BoostNepers).abs() > LEAST_BOOST_NEPERS
            && boosted.error * power_from_db(WORTHWHILE_DB) < best.error
        {
            best = boosted;
        }
    }
    let mut unsure = Vec::new();
    for (index, part) in OPTIONAL.into_iter().enumerate() {
        if best.parameters.parts.has(part) {
            let progress = progress.part(0.5, 1.0).step(index, OPTIONAL.len());
            let (start, steps, worthwhile_db) = match part {
                Part::Radiator => {
                    (best.parameters.with_port_for_radiator(), 8, WORTHWHILE_RADIATOR_DB)
                }
                // It may have stood in for a boost.
                Part::Port => (best.parameters.without(&[part]), 8, WORTHWHILE_DB),
                _ => (best.parameters.without(&[part]), 3, WORTHWHILE_DB),
            };
            let plainer = judged(problem.descend(&start, steps, &progress)?);
            if part == Part::Radiator
                && plainer.error < best.error * power_from_db(CERTAIN_RADIATOR_DB)
            {
                unsure.push(part);
            }
            if plainer.error < best.error * power_from_db(worthwhile_db) {
                best = plainer;
            }
        }
    }
    let name = best.parameters.parts.without(&unsure).name();
    Ok((best.parameters, name))
}

/// The loudspeaker, with the reach that its cone has in `input`.
fn with_reach(
    (electronics, driver): (Electronics, Driver),
    input: &[f64],
    rate_hz: f64,
) -> (Electronics, Driver) {
    const LEAST: f64 = 0.01;
    let model = DriverModel {
        electronics,
        driver,
        top_hz: rate_hz,
        has_gentle_top: true,
        ..DriverModel::default()
    };
    let mut loudspeaker = Loudspeaker::new(&model, rate_hz);
    let (low, high) = input.iter().fold((-LEAST, LEAST), |(low, high), &sample| {
        loudspeaker.play(sample);
        let displacement = loudspeaker.motion.displacement();
        (displacement.min(low), displacement.max(high))
    });
    let reach = (low.max(model.driver.reach.0), high.min(model.driver.reach.1));
    (model.electronics, Driver { reach, ..model.driver })
}
