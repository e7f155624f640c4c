//! Designs G, the bounded inverse of the electronics H that a correction is sent through.
//!
//! It is a Wiener filter: with S the correction's spectrum and W how well the driver radiates, it
//! minimises the integral of S (W |1 - H G|² + effort² |G|²). G is a sum of fixed filters that pass
//! no DC, so this is linear least squares, and G is causal and stable whatever comes out.
//!
//! Left to that, G buys accuracy in one band with a large error or gain in another. So each frequency
//! at which either is beyond its bound is given more weight, until none is (Lawson's method).

use crate::driver::small_signal;
use lineal_profile::driver_model::{DriverModel, Inverse, LookAhead};
use lineal_realtime::speaker::Loudspeaker;
use lineal_signal::units::power_from_db;
use lineal_signal::{Band, BandKind, Complex, Curve, Section, band, window};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::TAU;

/// The fixed filters' frequencies rise by octaves from here, times the driver's pitch.
const LOWEST_BAND_HZ: f64 = 2.5;
const BANDS: usize = 11;
const BAND_Q: f64 = 0.9;
const ANALOGUE_RATE_HZ: f64 = 768_000.0;
/// The look-ahead is made of overlapping bumps: so many ahead of the present, and so many in all.
const EARLY_BUMPS: usize = 20;
const BUMPS: usize = 28;
const TAPS_PER_BUMP: usize = 4;
const BUMP_TAPS: usize = 4 * TAPS_PER_BUMP;
/// Other music distorts elsewhere, so the correction's spectrum is taken to be at least this share
/// of its value at the resonance in the bass, and to fall by no more than 6 dB an octave above.
const LEAST_DENSITY: f64 = 0.2;
/// The forecast has to be right for loud tones above all: so much more weight lies on what is heard.
const FORECAST_HEARD: f64 = 3.0;
/// The ear hears distortion better as it rises, up to so many times the resonance.
const HEARING_RISES_TO: f64 = 5.0;
/// Effort counts as if the correction's spectrum never fell below this share of its bass.
const SPECTRUM_FLOOR: f64 = 1e-6;
/// The forecast is never sent, so its gain costs little.
const FORECAST_EFFORT: f64 = 1e-4;
/// Keeps neighbouring filters from cancelling each other with huge weights.
const RIDGE: f64 = 1e-13;
/// The bound on |1 - H G|. That error is fed back, and a larger one makes the cone sway.
const MOST_ERROR: f64 = 1.4;
/// The bound on |G| above the resonance. Undoing a subwoofer's low-pass would take 100 dB, which
/// turns the least corner into treble at full scale.
const MOST_GAIN: f64 = 300.0;
/// A bound counts as kept up to this ratio, or after so many rounds.
const NEAR_BOUND: f64 = 1.1;
const MOST_ROUNDS: usize = 80;
/// A penalty starts from this share of a frequency's mean weight.
const FIRST_PENALTY: f64 = 1e-6;

struct Point {
    hz: f64,
    electronics: Complex,
    /// What the squared error and the squared gain are weighted with.
    heard: f64,
    moved: f64,
    sent: f64,
    most_gain: f64,
}

/// What a filter is fitted for.
struct Aim {
    /// For each point, the weight and the wanted value of H G.
    wanted: Vec<(f64, Complex)>,
    effort: f64,
    is_sent: bool,
}

/// What an inverse is held back by, beside the error that is heard.
#[derive(Clone, Copy, Debug)]
pub struct Restraint {
    /// The weight of G's gain.
    pub effort: f64,
    /// The weight of the cone's shift by what does not get through. That is fed back, and can make
    /// the cone sway if it is large.
    pub shift: f64,
}

pub struct Designer {
    points: Vec<Point>,
    bands_hz: [f64; BANDS],
}

impl Designer {
    /// `programme` is loud and like music. `resonance_hz` is the driver's in its box.
    pub fn new(
        model: &DriverModel,
        programme: &[f64],
        rate_hz: f64,
        resonance_hz: f64,
        pitch: f64,
    ) -> Self {
        let mut loudspeaker = Loudspeaker::new(model, rate_hz);
        let distortion: Vec<f64> =
            programme.iter().map(|&sample| loudspeaker.play(sample).1).collect();
        // The steps are fine enough for the look-ahead's phase as far as that reaches.
        let next =
            |&hz: &f64| Some(hz + if hz < 1000.0 { (hz / 16.0).min(6.0) } else { hz / 40.0 });
        let grid_hz: Vec<f64> =
            std::iter::successors(Some(0.5), next).take_while(|&hz| hz < 22_000.0).collect();
        let known = lineal_signal::Range::new(2.0, 0.4 * rate_hz);
        let spectrum = Curve::of_impulse(&distortion, rate_hz, &known.log_grid(3.0), |_| 1.0);
        let bass_db = spectrum.at(resonance_hz);
        let sections = band::sections(&model.electronics.filters, ANALOGUE_RATE_HZ);
        let point = |pair: &[f64]| {
            let (hz, width) = (pair[0], (pair[1] - pair[0]) / resonance_hz);
            let density =
                power_from_db(spectrum.at(hz) - bass_db) * (known.high_hz / hz).min(1.0).powi(2);
            let electronics = Section::chain_response(&sections, hz, ANALOGUE_RATE_HZ);
            let fall = if hz < resonance_hz {
                1.0
            } else {
                (resonance_hz / hz).powi(2) * electronics.norm().min(1.0)
            };
            let density = density.max(LEAST_DENSITY * fall);
            let (displacement, sound) = small_signal(&model.driver, hz);
            let hearing = 1.0 + (hz / resonance_hz).min(HEARING_RISES_TO).powi(2);
            let moved = width * density * displacement.norm_sqr();
            Point {
                hz,
                electronics,
                heard: width * density * hearing * sound.norm_sqr(),
                moved,
                sent: width
                    * (density + SPECTRUM_FLOOR * (HEARING_RISES_TO * resonance_hz / hz).min(1.0)),
                most_gain: if hz < resonance_hz { f64::INFINITY } else { MOST_GAIN },
            }
        };
        let bands_hz = std::array::from_fn(|n| pitch * LOWEST_BAND_HZ * f64::from(1 << n));
        Self { points: grid_hz.windows(2).map(point).collect(), bands_hz }
    }

    /// `None` if the model's numbers are beyond all reason.
    pub fn design(
        &self,
        Restraint { effort, shift }: Restraint,
        look_ahead_ms: Option<f64>,
    ) -> Option<Inverse> {
        let filters = |hz: f64| {
            [self.band_responses(hz), look_ahead_ms.map_or(Vec::new(), |ms| bump_responses(hz, ms))]
                .concat()
        };
        let whole = |point: &Point| (point.heard + shift * point.moved, Complex::ONE);
        let wanted = self.points.iter().map(whole).collect();
        let weights = self.solve(filters, &Aim { wanted, effort, is_sent: true })?;
        let (own, bumps) = weights.split_at(2 * BANDS);
        let Some(ms) = look_ahead_ms else {
            return Some(Inverse { bands: self.bands(own), look_ahead: None });
        };
        let arriving = |point: &Point| {
            let inverse = response(&filters(point.hz), &weights);
            (point.moved + FORECAST_HEARD * point.heard, point.electronics * inverse)
        };
        let wanted = self.points.iter().map(arriving).collect();
        let aim = Aim { wanted, effort: FORECAST_EFFORT, is_sent: false };
        let forecast = self.bands(&self.solve(|hz| self.band_responses(hz), &aim)?);
        let mut taps = vec![0.0; BUMPS * TAPS_PER_BUMP + BUMP_TAPS + 1];
        for (index, weight) in bumps.iter().enumerate() {
            taps[index * TAPS_PER_BUMP..]
                .iter_mut()
                .zip(bump())
                .for_each(|(tap, own)| *tap += weight * own);
        }
        let look_ahead = LookAhead { ms, rate_hz: taps_rate_hz(ms), taps, forecast };
        Some(Inverse { bands: self.bands(own), look_ahead: Some(look_ahead) })
    }

    /// The weights of `filters` that come nearest to the aim, within the bounds.
    fn solve(&self, filters: impl Fn(f64) -> Vec<Complex>, aim: &Aim) -> Option<Vec<f64>> {
        let responses: Vec<_> = self.points.iter().map(|point| filters(point.hz)).collect();
        let heard = self.points.iter().map(|point| point.heard).sum::<f64>();
        let first_penalty = FIRST_PENALTY * heard / self.points.len() as f64;
        let mut penalties = vec![[0.0; 2]; self.points.len()];
        let mut weights = Vec::new();
        for _ in 0..MOST_ROUNDS {
            weights = self.least_squares(&responses, aim, &penalties)?;
            let mut is_bounded = true;
            for ((point, filters), own) in self.points.iter().zip(&responses).zip(&mut penalties) {
                let inverse = response(filters, &weights);
                let sizes = [(1.0 - point.electronics * inverse).norm(), inverse.norm()];
                let bounds =
                    [MOST_ERROR, if aim.is_sent { point.most_gain } else { f64::INFINITY }];
                for ((penalty, size), bound) in own.iter_mut().zip(sizes).zip(bounds) {
                    if size > bound {
                        *penalty = (first_penalty / (bound * bound)).max(*penalty);
                    }
                    *penalty *= (size / bound).powi(3).clamp(0.5, 4.0);
                    is_bounded &= size < NEAR_BOUND * bound;
                }
            }
            if is_bounded {
                break;
            }
        }
        weights.iter().all(|weight| weight.abs() < 1e6).then_some(weights)
    }

    /// `penalties` are each point's further weights on the error and on the gain.
    fn least_squares(
        &self,
        responses: &[Vec<Complex>],
        aim: &Aim,
        penalties: &[[f64; 2]],
    ) -> Option<Vec<f64>> {
        let (mut rows, mut targets) = (Vec::new(), Vec::new());
        for (n, point) in self.points.iter().enumerate() {
            // Completing the square joins all terms into one.
            let ((weight, value), [on_error, on_gain]) = (aim.wanted[n], penalties[n]);
            let on_gain = on_gain + aim.effort * aim.effort * point.sent;
            let size = ((weight + on_error) * point.electronics.norm_sqr() + on_gain).sqrt();
            let target = point.electronics.conj() * (weight * value + on_error) / size;
            rows.extend(responses[n].iter().map(|filter| size * filter.re));
            rows.extend(responses[n].iter().map(|filter| size * filter.im));
            targets.extend([target.re, target.im]);
        }
        let transposed = DMatrix::from_vec(responses[0].len(), targets.len(), rows);
        let mut gram = &transposed * transposed.transpose();
        gram.set_diagonal(&gram.diagonal().add_scalar(RIDGE * gram.diagonal().max()));
        Some(gram.cholesky()?.solve(&(transposed * DVector::from_vec(targets))).data.into())
    }

    /// The band-pass and the high-pass of each band.
    fn band_responses(&self, hz: f64) -> Vec<Complex> {
        let pair = |centre_hz: &f64| {
            let s = Complex::new(0.0, hz / centre_hz);
            let passed = s / (s * (s + BAND_Q.recip()) + 1.0);
            [passed / BAND_Q, passed * s]
        };
        self.bands_hz.iter().flat_map(pair).collect()
    }

    fn bands(&self, weights: &[f64]) -> Vec<Band> {
        let band = |(&hz, own): (&f64, &[f64])| {
            Band::new(BandKind::Mix { low: 0.0, band: own[0], high: own[1] }, hz, 0.0, BAND_Q)
        };
        self.bands_hz.iter().zip(weights.chunks(2)).map(band).collect()
    }
}

fn response(filters: &[Complex], weights: &[f64]) -> Complex {
    filters.iter().zip(weights).map(|(filter, weight)| filter * weight).sum()
}

fn taps_rate_hz(look_ahead_ms: f64) -> f64 {
    (EARLY_BUMPS * TAPS_PER_BUMP) as f64 * 1000.0 / look_ahead_ms
}

/// A smooth pulse less the next one, so that it passes no DC.
fn bump() -> impl Iterator<Item = f64> {
    let pulse = |tap: f64| {
        let position = 2.0 * tap / BUMP_TAPS as f64;
        window::ramp(position.min(2.0 - position).max(0.0)).powi(2)
    };
    (0..=BUMP_TAPS + TAPS_PER_BUMP)
        .map(move |tap| pulse(tap as f64) - pulse(tap as f64 - TAPS_PER_BUMP as f64))
}

fn bump_responses(hz: f64, look_ahead_ms: f64) -> Vec<Complex> {
    let turn = TAU * hz / taps_rate_hz(look_ahead_ms);
    if turn > 0.5 * TAU {
        return vec![Complex::ZERO; BUMPS];
    }
    let first: Complex =
        bump().enumerate().map(|(n, tap)| tap * Complex::cis(-turn * n as f64)).sum();
    let early = |index: usize| (EARLY_BUMPS as f64 - index as f64) * TAPS_PER_BUMP as f64;
    (0..BUMPS).map(|index| first * Complex::cis(turn * early(index))).collect()
}
