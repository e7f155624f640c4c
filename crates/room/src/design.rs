//! One source's filters, scored where they were not fitted and made gentler until they do no harm.

use crate::analysis::{dscr_db, nprq_db, tone_error_db};
use crate::diffusion::Diffusion;
use crate::request::Request;
use crate::seat::{Placement, Seat};
use lineal_profile::{Reshaping, RoomScore, ScoredAt};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Curve, Progress, Random, Result, fft};

/// Shares of the tone correction, tried in turn. Tone is what costs: taking down the treble,
/// where the direct sound is strongest, lifts the room against it. At 0 only time is corrected.
const STRENGTHS: [f64; 4] = [1.0, 0.7, 0.35, 0.0];
const SIMULATED_NEIGHBOURS: usize = 4;
/// Not the seed of the copies that a design is fitted to.
const NEIGHBOUR_SEED: u64 = 2;

type Filters = Vec<Vec<f64>>;

pub(crate) struct Design {
    /// One for each loudspeaker, in the seat's order. None if every design did harm.
    pub filters: Option<Filters>,
    pub lead_frames: usize,
    pub outcome: Reshaping,
}

pub(crate) fn design(seat: &Seat, request: &Request, progress: &Progress) -> Result<Design> {
    request.check_reach(seat)?;
    let (_, lead_frames) = request.filter_frames(seat.rate_hz)?;
    let (scored_at, others, unseen) = hold_out(seat, request, progress)?;
    let score = |filters: &[Vec<f64>], placements: &[Placement]| {
        score(filters, placements, seat.rate_hz, request, progress)
    };
    let no_filter = [vec![1.0]];
    let (bare, bare_where_fitted) =
        (score(&no_filter, &unseen)?, score(&no_filter, &seat.placements)?);
    for (attempt, strength) in STRENGTHS.into_iter().enumerate() {
        // Most rooms need one attempt, so it has most of the bar.
        let part = progress
            .part(1.0 - 0.25f64.powi(attempt as i32), 1.0 - 0.25f64.powi(attempt as i32 + 1));
        let solve = |seat: &Seat| request.problem(seat, strength, &part)?.solve(&part);
        let (whole, trial) = rayon::join(|| solve(seat), || others.as_ref().map(solve).transpose());
        let (Some(mut filters), trial) = (whole?, trial?.flatten()) else { continue };
        let Some(judged) = (if others.is_some() { trial.as_ref() } else { Some(&filters) }) else {
            continue;
        };
        let corrected = score(judged, &unseen)?;
        if is_harmless(corrected, bare)
            && is_harmless(score(&filters, &seat.placements)?, bare_where_fitted)
        {
            keep_loudness(&mut filters, seat, request);
            let outcome = Reshaping { scored_at, bare, corrected, strength: Some(strength) };
            return Ok(Design { filters: Some(filters), lead_frames, outcome });
        }
    }
    Ok(Design {
        filters: None,
        lead_frames,
        outcome: Reshaping { scored_at, bare, corrected: bare, strength: None },
    })
}

/// Where to score and, if that is a measured position, the seat without it.
fn hold_out(
    seat: &Seat,
    request: &Request,
    progress: &Progress,
) -> Result<(ScoredAt, Option<Seat>, Vec<Placement>)> {
    if seat.placements.len() > 1 {
        let mut others = seat.clone();
        let last = others.placements.split_off(seat.placements.len() - 1);
        return Ok((ScoredAt::LeftOut, Some(others), last));
    }
    let radius_m = request.radius_m(seat);
    if radius_m == 0.0 {
        return Ok((ScoredAt::Fitted, None, seat.placements.clone()));
    }
    let mut diffusion = Diffusion::new(seat, radius_m, fft::fast_size(seat.frames() * 9 / 8));
    let mut random = Random::new(NEIGHBOUR_SEED);
    let neighbours = (0..SIMULATED_NEIGHBOURS).map(|_| {
        progress.check().map(|()| diffusion.moved(&seat.placements[0], Some(&mut random)))
    });
    Ok((ScoredAt::Simulated, None, neighbours.collect::<Result<_>>()?))
}

fn is_harmless(corrected: RoomScore, bare: RoomScore) -> bool {
    corrected.nprq_db <= bare.nprq_db && corrected.dscr_db >= bare.dscr_db
}

/// What one point hears. Loudspeakers with no filter are silent.
fn play(filters: &[Vec<f64>], paths: &[Vec<f64>]) -> Vec<f64> {
    let mut sum = vec![0.0; filters[0].len() + paths[0].len() - 1];
    for (filter, path) in filters.iter().zip(paths) {
        sum.iter_mut().zip(fft::convolve(filter, path)).for_each(|(sum, part)| *sum += part);
    }
    sum
}

/// The mean over the placements.
fn score(
    filters: &[Vec<f64>],
    placements: &[Placement],
    rate_hz: f64,
    request: &Request,
    progress: &Progress,
) -> Result<RoomScore> {
    let mut mean = RoomScore { nprq_db: 0.0, tone_error_db: 0.0, dscr_db: None };
    let share = 1.0 / placements.len() as f64;
    for placement in placements {
        progress.check()?;
        let wanted = play(filters, &placement.points[0]);
        mean.nprq_db += share * nprq_db(&wanted, rate_hz);
        mean.tone_error_db +=
            share * tone_error_db(&wanted, rate_hz, request.level.target, request.level.range);
        let separations =
            placement.points[1..].iter().map(|far| dscr_db(&wanted, &play(filters, far)));
        if let Some(worst_db) = separations.reduce(f64::min) {
            *mean.dscr_db.get_or_insert(0.0) += share * worst_db;
        }
    }
    Ok(mean)
}

/// The cost ignores level, so the filters are scaled to leave the seat as loud as it was.
fn keep_loudness(filters: &mut Filters, seat: &Seat, request: &Request) {
    let grid_hz = request.level.range.log_grid(12.0);
    let level_db = |samples: &[f64]| {
        Curve::of_impulse(samples, seat.rate_hz, &grid_hz, |_| 1.0 / 3.0)
            .mean_db(request.level.range)
    };
    let paths = &seat.placements[0].points[0];
    let gain = gain_from_db(level_db(&paths[0]) - level_db(&play(filters, paths)));
    filters.iter_mut().flatten().for_each(|tap| *tap *= gain);
}
