//! One source's filters and their alternative, scored where they were not fitted.

use crate::analysis::{dscr_db, nprq_db};
use crate::diffusion::Diffusion;
use crate::request::Request;
use crate::seat::{Placement, Seat};
use lineal_profile::settings::reshape::Layout;
use lineal_profile::{Fir, Reshaping, RoomScore, ScoredAt};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Curve, Progress, Random, Result, fft};

const TONE_OCTAVES: f64 = 1.0 / 6.0;
const SIMULATED_NEIGHBOURS: usize = 4;
/// Not the seed of the copies that a design is fitted to.
const NEIGHBOUR_SEED: u64 = 2;

type Filters = Vec<Vec<f64>>;

/// One for each loudspeaker in the seat's order, or for the first alone.
struct Scored {
    filters: Filters,
    score: RoomScore,
}

pub(crate) struct Design {
    scored_at: ScoredAt,
    bare: RoomScore,
    strength: f64,
    lead_frames: usize,
    /// Absent where it does harm.
    reshaped: Option<Scored>,
    /// The tone correction alone. It is no stand-in for a crosstalk canceller.
    tone_only: Option<Scored>,
}

/// What a source plays.
pub(crate) struct Chosen {
    pub filters: Vec<Fir>,
    pub outcome: Reshaping,
}

impl Design {
    /// `strength` is the share of the tone correction to aim for.
    pub fn new(seat: &Seat, request: &Request, strength: f64, progress: &Progress) -> Result<Self> {
        request.check_reach(seat)?;
        let (taps, lead_frames) = request.filter_frames(seat.rate_hz)?;
        let (scored_at, others, unseen) = hold_out(seat, request, progress)?;
        // Where it was not fitted, and where it was.
        let scores = |trial: &[Vec<f64>], whole: &[Vec<f64>]| -> Result<[RoomScore; 2]> {
            let score = |filters, at| score(filters, at, seat.rate_hz, request, progress);
            Ok([score(trial, &unseen)?, score(whole, &seat.placements)?])
        };
        let scored = |mut filters: Filters, score: RoomScore| {
            keep_loudness(&mut filters, seat, request);
            Scored { filters, score }
        };
        let mut bars = scores(&[vec![1.0]], &[vec![1.0]])?;
        let (bare, mut tone_only) = (bars[0], None);
        if request.settings.layout != Layout::Crosstalk {
            let filters = vec![request.level.tone_filter(taps, seat.rate_hz, request.settings)];
            let own = scores(&filters, &filters)?;
            // Taking down the treble, where the direct sound is strongest, lifts the room against
            // it. That is the price of the tone, and no harm done by the reshaping.
            bars.iter_mut()
                .zip(own)
                .for_each(|(bar, own)| bar.nprq_db = bar.nprq_db.max(own.nprq_db));
            tone_only = Some(scored(filters, own[0]));
        }
        let solve = |seat: &Seat| request.problem(seat, strength, progress)?.solve(progress);
        let (whole, trial) = rayon::join(|| solve(seat), || others.as_ref().map(solve).transpose());
        let (whole, trial) = (whole?, trial?);
        let mut reshaped = None;
        if let (Some(judged), Some(filters)) = (trial.as_ref().unwrap_or(&whole), &whole) {
            let own = scores(judged, filters)?;
            if own.into_iter().zip(bars).all(|(own, bar)| is_harmless(own, bar)) {
                reshaped = Some(scored(filters.clone(), own[0]));
            }
        }
        Ok(Self { scored_at, bare, strength, lead_frames, reshaped, tone_only })
    }

    pub fn is_harmless(&self) -> bool {
        self.reshaped.is_some()
    }

    /// The reshaping, if it is harmless and `may_reshape`; else the tone correction alone, if any.
    pub fn choose(self, may_reshape: bool, rate_hz: f64) -> Chosen {
        let Self { scored_at, bare, strength, .. } = self;
        let reshaped = self.reshaped.filter(|_| may_reshape);
        let is_tone_only = reshaped.is_none() && self.tone_only.is_some();
        let lead_frames = if is_tone_only { 0 } else { self.lead_frames };
        let chosen = reshaped.or(self.tone_only);
        let corrected = chosen.as_ref().map_or(bare, |own| own.score);
        let strength = chosen.is_some().then_some(strength);
        let fir = |taps| Fir { rate_hz, lead_frames, minimum_phase: is_tone_only, taps };
        Chosen {
            filters: chosen.into_iter().flat_map(|own| own.filters).map(fir).collect(),
            outcome: Reshaping { scored_at, bare, corrected, strength, is_tone_only },
        }
    }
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
        let scope = request.level.scope;
        let tone = Curve::of_impulse(&wanted, rate_hz, &scope.tone_grid_hz(), |_| TONE_OCTAVES);
        mean.tone_error_db += share * scope.tone_error_db(&tone, request.level.target);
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
    let played = request.level.limits.mean_over;
    let grid_hz = played.log_grid(12.0);
    let level_db = |samples: &[f64]| {
        Curve::of_impulse(samples, seat.rate_hz, &grid_hz, |_| 1.0 / 3.0).mean_db(played)
    };
    let paths = &seat.placements[0].points[0];
    let gain = gain_from_db(level_db(&paths[0]) - level_db(&play(filters, paths)));
    filters.iter_mut().flatten().for_each(|tap| *tap *= gain);
}
