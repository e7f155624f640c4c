//! What is asked of a design, and the optimiser's problem that follows from it.

use crate::diffusion::Diffusion;
use crate::level::{Level, heard};
use crate::optimiser::{Exponent, Problem, Wanted};
use crate::seat::{Placement, Seat};
use crate::windows::{PEAK_TOLERANCE_MS, Windows};
use lineal_profile::settings::reshape::{
    Layout, ReshapeSettings, Robustness, SpectralTerm, TAP_LIMITS,
};
use lineal_signal::units::{frames_from_ms, frames_from_seconds, ms_from_frames, power_from_db};
use lineal_signal::{Curve, Error, Progress, Random, Result, fft, phase};

const USUAL_FILTER_SECONDS: f64 = 0.25;
const RESHAPING_LATENCY_MS: f64 = 4.5;
/// An inverse and a crosstalk canceller need more room before their main tap.
const INVERSE_LATENCY_MS: f64 = 12.0;
/// Other loudspeakers follow a source's own by this much, so that it is still heard from there.
const SUPPORT_DELAY_MS: f64 = 2.0;
/// A room is followed until its RMS is this far under its peak. A seat is only corrected in its loud part.
const POINT_DEPTH_DB: f64 = -80.0;
const SEAT_DEPTH_DB: f64 = -68.0;
const NOISE_SECONDS: f64 = 1.5;
const PERTURBED_COPIES: usize = 12;
const SEED: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Reverberation under the masking curve.
    Reshape,
    /// The least weighted squares from a target system.
    Invert,
}

pub(crate) struct Request<'a> {
    pub settings: &'a ReshapeSettings,
    pub aim: Aim,
    pub level: Level<'a>,
}

impl Request<'_> {
    /// The filters' length and their lead.
    pub fn filter_frames(&self, rate_hz: f64) -> Result<(usize, usize)> {
        let usual_taps = frames_from_seconds(USUAL_FILTER_SECONDS, rate_hz).min(TAP_LIMITS.1);
        let taps = self.settings.taps.unwrap_or(usual_taps);
        let Some(latency_ms) = self.settings.latency_ms else {
            let is_short = self.aim == Aim::Reshape && self.settings.layout != Layout::Crosstalk;
            let usual_ms = if is_short { RESHAPING_LATENCY_MS } else { INVERSE_LATENCY_MS };
            return Ok((taps, frames_from_ms(usual_ms, rate_hz).min(taps / 2)));
        };
        let lead_frames = frames_from_ms(latency_ms, rate_hz);
        if 2 * lead_frames > taps {
            return Err(Error::invalid(format!(
                "{taps} taps are too few for a latency of {latency_ms} ms, which takes {lead_frames}."
            ))
            .remedy(format!("Use at least {} taps, or a shorter latency.", 2 * lead_frames)));
        }
        Ok((taps, lead_frames))
    }

    /// Refuses a crosstalk canceller whose filters cannot bridge the loudspeakers' delays.
    pub fn check_reach(&self, seat: &Seat) -> Result<()> {
        let (taps, lead_frames) = self.filter_frames(seat.rate_hz)?;
        let own = seat.arrival(0);
        let in_reach = |n: usize| {
            (own + lead_frames).checked_sub(seat.arrival(n)).is_some_and(|tap| tap < taps)
        };
        if self.settings.layout != Layout::Crosstalk || (1..seat.loudspeakers()).any(in_reach) {
            return Ok(());
        }
        let apart_ms = ms_from_frames(seat.arrival(1).abs_diff(own) as f64, seat.rate_hz);
        Err(Error::invalid(format!(
            "One loudspeaker is heard {apart_ms:.1} ms after the other, too late to cancel it with \
             {taps} taps and a lead of {lead_frames}."
        ))
        .remedy("Align the loudspeakers, or allow more taps and latency."))
    }

    /// How far each measured position has to answer for: several share the seat between them.
    pub fn radius_m(&self, seat: &Seat) -> f64 {
        let count = seat.placements.len() as f64;
        0.01 * self.settings.radius_cm() / count.sqrt()
    }

    /// `strength` is the share of the tone correction, in dB, to aim for.
    pub fn problem(&self, seat: &Seat, strength: f64, progress: &Progress) -> Result<Problem<'_>> {
        let rate_hz = seat.rate_hz;
        let (taps, lead_frames) = self.filter_frames(rate_hz)?;
        let radius_m = self.radius_m(seat);
        let robustness =
            if radius_m > 0.0 { self.settings.robustness } else { Robustness::Positions };
        let is_point = robustness == Robustness::Positions && seat.placements.len() == 1;
        let room_frames = room_frames(seat, robustness, is_point).max(seat.anchor + lead_frames);
        let size = fft::fast_size(room_frames + taps);
        let seat = seat.shortened(size - taps);
        let windows = Windows { rate_hz, frames: size, peak_frame: seat.anchor + lead_frames };
        let mut weights = vec![windows.crosstalk(); seat.points()];
        weights[0] =
            if self.aim == Aim::Invert { windows.error() } else { windows.reverberation() };
        progress.check()?;

        let mut diffusion = Diffusion::new(&seat, radius_m, size);
        let placements = realisations(&seat, &mut diffusion, robustness, progress)?;
        let spilling = if robustness == Robustness::Statistical { seat.loudspeakers() } else { 0 };
        let spills = (0..spilling)
            .map(|index| progress.check().map(|()| diffusion.spill(index, &weights, lead_frames)))
            .collect::<Result<Vec<_>>>()?;
        let heard = heard(&placements, spills.first(), size, rate_hz);
        let correction = self.level.correction(&heard, self.settings).map(|_, db| strength * db);
        let goal = heard.map(|hz, db| db + correction.at(hz));
        Ok(Problem {
            settings: self.settings,
            rate_hz,
            wanted: self.wanted(&windows, &weights[0], &goal),
            first_taps: self.first_taps(&seat, lead_frames),
            terms: self.terms(is_point),
            stages: self.stages(is_point),
            range: self.level.range,
            limits: &self.level.limits,
            placements,
            spills,
            weights,
            taps,
            lead_frames,
            correction,
            goal,
        })
    }

    fn wanted(&self, windows: &Windows, weights: &[f64], goal: &Curve) -> Wanted {
        let &Windows { rate_hz, frames, peak_frame, .. } = windows;
        if self.aim == Aim::Reshape {
            let reach = frames_from_ms(PEAK_TOLERANCE_MS, rate_hz).min(peak_frame);
            return Wanted::Peak(peak_frame - reach..(peak_frame + reach + 1).min(frames));
        }
        // The loudspeaker's own roll-offs stay in the target system, but none of the room's detail.
        let smooth = goal.smoothed(goal.frequencies_hz(), |_| 1.0);
        let level_db = |hz: f64| (smooth.at(hz) - smooth.highest_db()).max(-60.0);
        let system = phase::minimum_phase_fir(frames - peak_frame, rate_hz, level_db);
        let silence = peak_frame.saturating_sub(lineal_signal::peak_index(&system));
        let delayed = std::iter::repeat_n(0.0, silence).chain(system).chain(std::iter::repeat(0.0));
        Wanted::System(
            delayed.zip(weights).map(|(sample, weight)| (sample * weight) as f32).collect(),
        )
    }

    fn first_taps(&self, seat: &Seat, lead_frames: usize) -> Vec<usize> {
        let supports = self.settings.layout == Layout::Together;
        let earliest = seat.anchor + lead_frames + frames_from_ms(SUPPORT_DELAY_MS, seat.rate_hz);
        let first_tap = |index: usize| earliest.saturating_sub(seat.arrival(index));
        (0..seat.loudspeakers()).map(|n| if supports && n > 0 { first_tap(n) } else { 0 }).collect()
    }

    /// Low norms first: their costs are smoother, and lead the high ones to a better minimum.
    fn stages(&self, is_point: bool) -> Vec<(Exponent, usize)> {
        use Exponent::{Four, Ten, Two};
        match (self.aim, is_point, self.settings.layout) {
            (Aim::Invert, ..) => vec![(Two, 60)],
            // What a moved listener hears is known only in the mean square.
            (_, false, _) => vec![(Two, 150)],
            (_, true, Layout::Separate) => vec![(Two, 50), (Four, 100), (Ten, 350)],
            (_, true, _) => vec![(Two, 150), (Four, 250), (Ten, 700)],
        }
    }

    fn terms(&self, is_point: bool) -> Vec<(SpectralTerm, f64)> {
        match self.settings.spectral_term {
            // Few bins lie in the bass, so sub-bands keep an eye on it.
            SpectralTerm::Auto if is_point => {
                vec![(SpectralTerm::Bins, 1.0), (SpectralTerm::Octaves, 0.1)]
            }
            term => vec![(term, 1.0)],
        }
    }
}

/// How much of the responses the design looks at.
fn room_frames(seat: &Seat, robustness: Robustness, is_point: bool) -> usize {
    let depth_db = if is_point { POINT_DEPTH_DB } else { SEAT_DEPTH_DB };
    // With no model of the seat to restrain it, a filter would amplify noise that it never saw.
    let noise_seconds = if robustness == Robustness::Positions { NOISE_SECONDS } else { 0.0 };
    seat.frames_above(power_from_db(depth_db), frames_from_seconds(noise_seconds, seat.rate_hz))
}

/// The paths that the filters are fitted to.
fn realisations(
    seat: &Seat,
    diffusion: &mut Diffusion,
    robustness: Robustness,
    progress: &Progress,
) -> Result<Vec<Placement>> {
    let count = seat.placements.len();
    let mut random = (robustness == Robustness::Perturbed).then(|| Random::new(SEED));
    if robustness == Robustness::Positions {
        return Ok(seat.placements.clone());
    }
    let copies = if random.is_some() { PERTURBED_COPIES.next_multiple_of(count) } else { count };
    (seat.placements.iter().cycle().take(copies))
        .map(|placement| progress.check().map(|()| diffusion.moved(placement, random.as_mut())))
        .collect()
}
