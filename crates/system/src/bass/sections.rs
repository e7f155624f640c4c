//! Feeds made of a delay, a gain, a polarity, all-passes and peaks, which any DSP box can play.
//!
//! So far below any sample rate, a cookbook section is its analogue prototype. With
//! u = f0/f - f/f0 that is (u + ja) / (u + jb): a peak has a = A/Q and b = 1/(AQ), and an all-pass
//! has -a = b = 1/Q.

use super::descent::Feeds;
use super::field::Field;
use super::request::Request;
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, BandKind, Complex};
use std::f64::consts::{LN_10, TAU};

const ALL_PASS_QS: (f64, f64) = (0.3, 3.0);
const GAIN_DB: Bounds = Bounds(-15.0, 15.0);
/// New peaks are tried at these Qs, and at every other point of the range.
const TRIED_QS: [f64; 3] = [0.8, 2.5, 6.0];
/// Keeps peaks from growing large against each other for next to nothing.
const COST_PER_SQUARE_DB: f64 = 2e-5;

/// A section that rings for longer than a room does pays for the square of the logarithm of that.
const LONGEST_T60_SECONDS: f64 = 0.45;
const RINGING_COST: f64 = 0.1;
/// A resonance falls by 60 dB in ln(1000) / pi periods for each unit of its Q.
const T60_PER_PERIOD: f64 = 2.2;

/// A bounded value as a function of a free parameter.
#[derive(Clone, Copy)]
struct Bounds(f64, f64);

impl Bounds {
    /// The value and its slope.
    fn value(self, parameter: f64) -> (f64, f64) {
        let (half, share) = (0.5 * (self.1 - self.0), parameter.tanh());
        (self.0 + half * (1.0 + share), half * (1.0 - share * share))
    }

    fn parameter(self, value: f64) -> f64 {
        (2.0 * (value - self.0) / (self.1 - self.0).max(1e-12) - 1.0).clamp(-0.95, 0.95).atanh()
    }
}

#[derive(Clone, Copy)]
struct Slot {
    /// Absent where every subwoofer has it.
    owner: Option<usize>,
    is_all_pass: bool,
}

#[derive(Clone)]
pub(super) struct Sections {
    /// Each subwoofer's delay and gain, then each slot's frequency, Q and gain.
    parameters: Vec<f64>,
    pub inverted: Vec<bool>,
    slots: Vec<Slot>,
    delay_ms: Bounds,
    log_hz: Bounds,
    log_q: Bounds,
    peak_db: Bounds,
}

impl Sections {
    /// Each subwoofer's delay and whether it is inverted.
    pub fn new(request: &Request, timings: &[(f64, bool)]) -> Self {
        let (limits, delay_ms) = (request.bands, Bounds(0.0, request.max_delay_ms));
        Self {
            parameters: timings.iter().flat_map(|t| [delay_ms.parameter(t.0), 0.0]).collect(),
            inverted: timings.iter().map(|timing| timing.1).collect(),
            slots: Vec::new(),
            delay_ms,
            log_hz: Bounds((0.9 * request.range.low_hz).ln(), (1.15 * request.range.high_hz).ln()),
            log_q: Bounds(limits.min_q.ln(), limits.max_q.ln()),
            peak_db: Bounds(-limits.max_gain_db, limits.max_gain_db),
        }
    }

    /// A peak starts at 0 dB.
    pub fn add(&mut self, owner: Option<usize>, is_all_pass: bool, hz: f64, q: f64) {
        let slot = Slot { owner, is_all_pass };
        let [log_hz, log_q, _] = self.bounds(slot);
        self.parameters.extend([log_hz.parameter(hz.ln()), log_q.parameter(q.ln()), 0.0]);
        self.slots.push(slot);
    }

    /// Adds the peak along whose gain the cost falls fastest, for its width.
    pub fn add_best_peak(&mut self, owner: Option<usize>, field: &Field, slopes: &[Vec<Complex>]) {
        let slopes = Self::summed(slopes, owner);
        let worth = |(centre_hz, q): (f64, f64)| {
            let along = |(hz, slope): (&f64, &Complex)| {
                (slope / Complex::new(1.0, q * (hz / centre_hz - centre_hz / hz))).re
            };
            (field.hz.iter().zip(&slopes).map(along).sum::<f64>().abs() * q.sqrt(), centre_hz, q)
        };
        let tried = field.judged().iter().step_by(2).flat_map(|p| TRIED_QS.map(|q| (p.hz, q)));
        if let Some((_, hz, q)) = tried.map(worth).max_by(|a, b| a.0.total_cmp(&b.0)) {
            self.add(owner, false, hz, q);
        }
    }

    fn summed(slopes: &[Vec<Complex>], owner: Option<usize>) -> Vec<Complex> {
        let all =
            || (0..slopes[0].len()).map(|bin| slopes.iter().map(|own| own[bin]).sum()).collect();
        owner.map_or_else(all, |owner| slopes[owner].clone())
    }

    fn bounds(&self, slot: Slot) -> [Bounds; 3] {
        let all_pass_q = Bounds(ALL_PASS_QS.0.ln(), ALL_PASS_QS.1.ln());
        [self.log_hz, if slot.is_all_pass { all_pass_q } else { self.log_q }, self.peak_db]
    }

    fn first_of(&self, slot: usize) -> usize {
        2 * self.inverted.len() + 3 * slot
    }

    /// A slot's band, and the slopes of its log frequency, log Q and gain.
    fn band(&self, index: usize) -> (Band, [f64; 3]) {
        let (slot, own) = (self.slots[index], &self.parameters[self.first_of(index)..]);
        let [hz, q, db] = [0, 1, 2].map(|n| self.bounds(slot)[n].value(own[n]));
        let band = match slot.is_all_pass {
            true => Band::new(BandKind::AllPass, hz.0.exp(), 0.0, q.0.exp()),
            false => Band::peak(hz.0.exp(), db.0, q.0.exp()),
        };
        (band, [hz.1, q.1, if slot.is_all_pass { 0.0 } else { db.1 }])
    }

    pub fn bands(&self, subwoofer: usize) -> Vec<Band> {
        let has = |&index: &usize| self.slots[index].owner.is_none_or(|own| own == subwoofer);
        (0..self.slots.len()).filter(has).map(|index| self.band(index).0).collect()
    }

    pub fn delay_ms(&self, subwoofer: usize) -> f64 {
        self.delay_ms.value(self.parameters[2 * subwoofer]).0
    }

    pub fn gain_db(&self, subwoofer: usize) -> f64 {
        GAIN_DB.value(self.parameters[2 * subwoofer + 1]).0
    }
}

/// a and b of the module's formula.
fn dampings(band: &Band) -> (f64, f64) {
    let root = gain_from_db(0.5 * band.gain_db);
    (if band.kind == BandKind::AllPass { -1.0 } else { root } / band.q, 1.0 / (root * band.q))
}

impl Feeds for Sections {
    fn parameters(&mut self) -> &mut Vec<f64> {
        &mut self.parameters
    }

    fn spectra(&self, field: &Field) -> Vec<Vec<Complex>> {
        let of = |subwoofer: usize| {
            let gain = gain_from_db(self.gain_db(subwoofer));
            let gain = if self.inverted[subwoofer] { -gain } else { gain };
            let mut bins = field.delay(self.delay_ms(subwoofer));
            bins.iter_mut().for_each(|bin| *bin *= gain);
            for band in self.bands(subwoofer) {
                let ((a, b), centre_hz) = (dampings(&band), band.frequency_hz);
                for (bin, hz) in bins.iter_mut().zip(&field.hz) {
                    // Above and below are multiplied by f f0, which saves two divisions.
                    let (u, scale) = (centre_hz * centre_hz - hz * hz, hz * centre_hz);
                    let (a, b) = (a * scale, b * scale);
                    *bin *= Complex::new(u * u + a * b, u * (a - b)) * (u * u + b * b).recip();
                }
            }
            bins
        };
        (0..self.inverted.len()).map(of).collect()
    }

    fn gradient(
        &self,
        field: &Field,
        spectra: &[Vec<Complex>],
        slopes: Vec<Vec<Complex>>,
        gradient: &mut [f64],
    ) -> f64 {
        let slopes = logarithmic(spectra, slopes);
        for (subwoofer, slopes) in slopes.iter().enumerate() {
            let own = &self.parameters[2 * subwoofer..];
            let turn: f64 = slopes.iter().zip(&field.hz).map(|(slope, hz)| slope.im * hz).sum();
            gradient[2 * subwoofer] = turn * TAU / 1000.0 * self.delay_ms.value(own[0]).1;
            gradient[2 * subwoofer + 1] = slopes.iter().map(|slope| slope.re).sum::<f64>()
                * GAIN_DB.value(own[1]).1
                * (LN_10 / 20.0);
        }
        let mut cost = 0.0;
        for (index, slot) in self.slots.iter().enumerate() {
            let (band, scales) = self.band(index);
            let ((a, b), centre_hz) = (dampings(&band), band.frequency_hz);
            let (mut along_hz, mut along_a, mut along_b) = (0.0, 0.0, 0.0);
            for (slope, hz) in Self::summed(&slopes, slot.owner).iter().zip(&field.hz) {
                let (u, scale) = (centre_hz * centre_hz - hz * hz, hz * centre_hz);
                let (a, b) = (a * scale, b * scale);
                let above = slope * Complex::new(u, -a) * (u * u + a * a).recip();
                let below = slope * Complex::new(u, -b) * (u * u + b * b).recip();
                along_hz += (centre_hz * centre_hz + hz * hz) * (above.re - below.re);
                along_a -= a * above.im;
                along_b += b * below.im;
            }
            cost += COST_PER_SQUARE_DB * band.gain_db * band.gain_db;
            let along_db =
                (along_a - along_b) * LN_10 / 40.0 + 2.0 * COST_PER_SQUARE_DB * band.gain_db;
            let ringing = (T60_PER_PERIOD / (b * centre_hz * LONGEST_T60_SECONDS)).ln().max(0.0);
            cost += RINGING_COST * ringing * ringing;
            let pull = 2.0 * RINGING_COST * ringing;
            let along = [along_hz - pull, pull - along_a - along_b, along_db + pull * LN_10 / 40.0];
            for (n, along) in along.into_iter().enumerate() {
                gradient[self.first_of(index) + n] = along * scales[n];
            }
        }
        cost
    }
}

/// Slopes z such that the cost changes by Re(z d ln W).
pub(super) fn logarithmic(
    spectra: &[Vec<Complex>],
    mut slopes: Vec<Vec<Complex>>,
) -> Vec<Vec<Complex>> {
    for (slope, bin) in slopes.iter_mut().flatten().zip(spectra.iter().flatten()) {
        *slope = slope.conj() * bin;
    }
    slopes
}
