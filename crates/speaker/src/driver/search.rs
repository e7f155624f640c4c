//! Finds the box and the electronics roughly. The error has many local minima, so every kind of
//! box is tried behind every kind of filter, and the better half of them goes on each time.

use super::descent::{Found, Problem};
use super::parameters::Index::{self, *};
use super::parameters::Parameters;
use super::parts::Part;
use lineal_signal::units::gain_from_db;
use lineal_signal::{Progress, Result};
use rayon::prelude::*;

const CURVES: [Index; 7] = [A1, A2, B1, B2, K1, K2, Drift];
/// How many starts go on, and for how many steps.
const HEATS: [(usize, usize); 2] = [(14, 5), (4, 10)];
const SWAP_STEPS: usize = 5;
const THRESHOLDS_DB: [f64; 9] = [1.5, -1.0, -2.5, -4.0, -6.0, -8.0, -10.0, -13.0, -16.0];
/// A limiter is taken on if it leaves less than this share of the error power.
const TELLING_LIMITER: f64 = 0.85;

/// What kind of loudspeaker is looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Woofer,
    Subwoofer,
    /// It resonates above 200 Hz or so.
    Small,
}

fn boxes(kind: Kind) -> Vec<Parameters> {
    let (sealed_hz, vented_hz): (&[f64], &[f64]) = match kind {
        Kind::Small => (&[200.0, 400.0, 800.0], &[180.0, 350.0]),
        _ => (&[35.0, 65.0, 120.0], &[26.0, 38.0, 56.0, 83.0, 122.0]),
    };
    let sealed = |&hz: &f64| Parameters::usual().set(&[(Resonance, hz)]);
    let vented = |&hz: &f64| {
        let tuning = [(Resonance, 0.9 * hz), (PortHz, hz), (ElectricalDamping, 2.0)];
        Parameters::usual().with(&[Part::Port]).set(&tuning)
    };
    sealed_hz.iter().map(sealed).chain(vented_hz.iter().map(vented)).collect()
}

fn filters(kind: Kind, is_known: bool) -> Vec<Parameters> {
    let scale = if kind == Kind::Small { 4.0 } else { 1.0 };
    let plain = Parameters::usual().with(&[Part::DcBlock]);
    let plain = plain.set(&[(DcBlockHz, 4.0 * scale)]);
    if is_known {
        return vec![plain];
    }
    let second = |hz: f64| plain.with(&[Part::HighPass]).set(&[(HighPassHz, scale * hz)]);
    let fourth = |hz: f64| {
        let sections = [(HighPassQ, 1.3), (SteepHighPassHz, scale * hz), (SteepHighPassQ, 0.55)];
        second(hz).with(&[Part::SteepHighPass]).set(&sections)
    };
    let mut all = vec![plain.clone(), second(24.0), second(48.0), fourth(30.0), fourth(48.0)];
    if kind == Kind::Woofer {
        // A portable's.
        all.push(second(90.0));
    }
    if kind == Kind::Subwoofer {
        for hz in [70.0, 120.0] {
            let low_passed = |start: Parameters| {
                let corners = [(LowPassHz, hz), (SteepLowPassHz, 1.1 * hz)];
                start.with(&[Part::LowPass, Part::SteepLowPass]).set(&corners)
            };
            all.extend([plain.clone(), second(22.0), fourth(24.0)].map(low_passed));
        }
    }
    all
}

/// `found` with a limiter, if that explains much more.
pub fn try_limiter(
    problem: &Problem,
    found: Found,
    along: Option<&[Index]>,
    progress: &Progress,
) -> Result<Found> {
    if found.parameters.parts.has(Part::Limiter) {
        return Ok(found);
    }
    let at = |db: &f64| {
        let parameters =
            found.parameters.with(&[Part::Limiter]).set(&[(Threshold, gain_from_db(*db))]);
        Found { error: problem.error(&parameters), parameters }
    };
    let mut tried: Vec<_> = THRESHOLDS_DB.par_iter().map(at).collect();
    // A limiter that never acts has no slope to follow.
    tried.retain(|tried| (tried.error / found.error - 1.0).abs() > 1e-3);
    let Some(Found { parameters, .. }) = best(tried, 1).pop() else { return Ok(found) };
    let limited =
        problem.descend_along(&parameters, along.unwrap_or(&parameters.free()), 5, progress)?;
    Ok(if limited.error < TELLING_LIMITER * found.error { limited } else { found })
}

/// The `count` best, and after them the best of the other kind of box if they are all of one.
fn leaders(found: Vec<Found>, count: usize) -> Vec<Found> {
    let mut all = best(found, usize::MAX);
    let rest = all.split_off(count.min(all.len()));
    let is_vented = |found: &Found| found.parameters.parts.has(Part::Port);
    let other =
        rest.into_iter().find(|own| all.iter().all(|kept| is_vented(kept) != is_vented(own)));
    all.extend(other);
    all
}

fn best(mut found: Vec<Found>, count: usize) -> Vec<Found> {
    found.sort_by(|a, b| a.error.total_cmp(&b.error));
    found.truncate(count);
    found
}

fn each(
    starts: &[Parameters],
    progress: &Progress,
    descend: impl Fn(&Parameters, &Progress) -> Result<Found> + Sync,
) -> Result<Vec<Found>> {
    let one = |(index, start)| descend(start, &progress.step(index, starts.len()));
    starts.par_iter().enumerate().map(one).collect()
}

/// The best loudspeaker, then the best with the other kind of box.
pub fn search(problem: &Problem, kind: Kind, progress: &Progress) -> Result<Vec<Found>> {
    let is_known = problem.excitation.known.is_some();
    let (boxes, mut filters, still) =
        (boxes(kind), filters(kind, is_known), progress.part(0.0, 0.0));
    // A limiter that works hard hides all else, so it is looked for first.
    let linear = Found { error: problem.error(&filters[0]), parameters: filters[0].clone() };
    let mut limited =
        try_limiter(problem, linear, Some(&[Threshold, AttackMs, ReleaseMs]), &still)?;
    let share_limiter = |with: &Parameters, start: &Parameters| match with.parts.has(Part::Limiter)
    {
        true => start
            .with(&[Part::Limiter])
            .set(&[Threshold, AttackMs, ReleaseMs].map(|n| (n, with.get(n)))),
        false => start.clone(),
    };
    filters.iter_mut().for_each(|start| *start = share_limiter(&limited.parameters, start));

    // A linear driver's resonance leaves no trace, so the curves have to bend first.
    let bend = |start: &Parameters, progress: &Progress| {
        problem.descend_along(start, &CURVES, 2, progress)
    };
    let starts: Vec<_> =
        boxes.iter().flat_map(|own| filters.iter().map(|ahead| own.behind(ahead))).collect();
    let bent = leaders(each(&starts, &progress.part(0.0, 0.25), bend)?, HEATS[0].0);
    let starts: Vec<_> = bent.into_iter().map(|found| found.parameters).collect();
    let mut found = each(&starts, &progress.part(0.25, 0.5), |start, progress| {
        problem.descend(start, HEATS[0].1, progress)
    })?;

    // The best box behind each filter, and each box behind the best filter.
    limited = try_limiter(problem, best(found.clone(), 1).remove(0), None, &still)?;
    let leader = limited.parameters.clone();
    let swapped = filters.iter().map(|ahead| leader.behind(&share_limiter(&leader, ahead)));
    let starts: Vec<_> = swapped.chain(boxes.iter().map(|own| own.behind(&leader))).collect();
    found.push(limited);
    found.extend(each(&starts, &progress.part(0.5, 0.75), |start, progress| {
        problem.descend(&bend(start, &still)?.parameters, SWAP_STEPS, progress)
    })?);

    // A large inductance or a radiator looks like another box, so boxes are compared with them.
    let fuller =
        |found: Found| found.parameters.with(&[Part::Curves, Part::Inductance, Part::Radiator]);
    let starts: Vec<_> = leaders(found, HEATS[1].0).into_iter().map(fuller).collect();
    let found = each(&starts, &progress.part(0.75, 1.0), |start, progress| {
        problem.descend(start, HEATS[1].1, progress)
    })?;
    Ok(leaders(found, 1))
}
