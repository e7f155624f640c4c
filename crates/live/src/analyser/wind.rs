//! Follows the quick changes of delay that wind and temperature cause, fifty times a second.
//!
//! Each short frame is held against the average response, which gives a likelihood for each
//! offset. The most likely smooth path through the frames is found by the Viterbi algorithm.

use super::spectra::Bin;
use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Complex, window};
use std::f64::consts::TAU;

/// Of a block. It has a knot at each end of each.
pub(super) const SEGMENTS: usize = 24;
const WINDOW_SECONDS: f64 = 0.042;
const HIGHEST_HZ: f64 = 14_000.0;
const OFFSET_STEP_SECONDS: f64 = 1e-5;
/// To either side of the clock's own delay.
const OFFSET_STEPS: usize = 100;
const OFFSETS: usize = 2 * OFFSET_STEPS + 1;
/// How far the delay usually moves from knot to knot, and the most that it may.
const USUAL_MOVE_STEPS: f64 = 1.5;
const MOST_MOVE_STEPS: usize = 12;
/// What it costs a knot to lie at the furthest offset. It brings the path home in a pause.
const FURTHEST_COST: f64 = 2.0;
/// No bin counts for more, as reverberation makes the strongest less sure than they seem.
const MOST_CONCENTRATION: f64 = 4.0;
/// Neighbouring bins and frames are not independent.
const BINS_PER_FREEDOM: f64 = 3.0;
/// What each block leaves of the average response, and of the evidence for wind.
const KEPT_RESPONSE: f64 = 0.98;
const KEPT_EVIDENCE: f64 = 0.9;
/// The path is followed once it explains this much more than still air does.
const LEAST_BENEFIT: f64 = 0.05;

pub(super) struct Wind {
    window: Vec<f64>,
    fft: Fft,
    /// Longer, so that it gives the correlation in fine steps.
    fine_fft: Fft,
    bin_hz: f64,
    average: Vec<Bin>,
    /// The offset at which the last block ended.
    last: usize,
    /// The likelihoods along the paths, and in still air.
    evidence: [f64; 2],
}

impl Wind {
    pub fn new(rate_hz: f64) -> Self {
        let size = fast_size(frames_from_seconds(WINDOW_SECONDS, rate_hz));
        let bin_hz = rate_hz / size as f64;
        Self {
            window: window::hann(size),
            fft: Fft::new(size),
            fine_fft: Fft::new(fast_size((1.0 / (bin_hz * OFFSET_STEP_SECONDS)) as usize)),
            bin_hz,
            average: vec![Bin::default(); (HIGHEST_HZ.min(0.45 * rate_hz) / bin_hz) as usize],
            last: OFFSET_STEPS,
            evidence: [0.0; 2],
        }
    }

    pub fn window_frames(&self) -> usize {
        self.window.len()
    }

    pub fn restart(&mut self) {
        self.average.fill(Bin::default());
        (self.last, self.evidence) = (OFFSET_STEPS, [0.0; 2]);
    }

    fn step_seconds(&self) -> f64 {
        1.0 / (self.bin_hz * self.fine_fft.size() as f64)
    }

    /// The clock's own delay has grown by so much, which the next path need not go again.
    pub fn shift(&mut self, seconds: f64) {
        let last = self.last as f64 - seconds / self.step_seconds();
        self.last = (last.round() as usize).min(OFFSETS - 1);
    }

    /// One frame of each signal. What was heard is taken `advance_seconds` later than it is given.
    pub fn frame(&mut self, sent: &[f64], heard: &[f64], advance_seconds: f64) -> Vec<Bin> {
        let [sent, heard] = [sent, heard].map(|samples| {
            let frame: Vec<f64> = samples.iter().zip(&self.window).map(|(x, w)| x * w).collect();
            self.fft.forward(&frame)
        });
        let bins = sent.iter().zip(heard).take(self.average.len());
        let mut frame: Vec<Bin> = bins.map(|(sent, heard)| Bin::of(*sent, heard)).collect();
        self.advance(&mut frame, advance_seconds);
        frame
    }

    fn advance(&self, frame: &mut [Bin], seconds: f64) {
        let (step, mut turn) = (Complex::cis(TAU * self.bin_hz * seconds), Complex::ONE);
        for bin in frame {
            bin.cross *= turn;
            turn *= step;
        }
    }

    /// How much later than the clock says each knot's frame was heard, in seconds. Zeros in still air.
    pub fn follow(&mut self, mut frames: Vec<Vec<Bin>>) -> Vec<f64> {
        let likelihoods: Vec<_> = frames.iter().map(|frame| self.likelihoods(frame)).collect();
        let path = likeliest_path(&likelihoods, self.last);
        self.last = path[path.len() - 1];
        self.evidence = self.evidence.map(|sum| KEPT_EVIDENCE * sum);
        for (likelihoods, &offset) in likelihoods.iter().zip(&path) {
            self.evidence[0] += likelihoods[offset];
            self.evidence[1] += likelihoods[OFFSET_STEPS];
        }
        let is_windy = self.evidence[1] < (1.0 - LEAST_BENEFIT) * self.evidence[0];
        let step_seconds = if is_windy { self.step_seconds() } else { 0.0 };
        let offset_seconds = |knot: usize| {
            // The ends stay, so that blocks join.
            let reach = usize::from(0 < knot && knot < path.len() - 1);
            let steps = (path[knot - reach] + 2 * path[knot] + path[knot + reach]) as f64 / 4.0;
            (steps - OFFSET_STEPS as f64) * step_seconds
        };
        let offsets_seconds: Vec<f64> = (0..path.len()).map(offset_seconds).collect();
        self.average.iter_mut().for_each(|bin| *bin = bin.scaled(KEPT_RESPONSE));
        for (frame, &seconds) in frames.iter_mut().zip(&offsets_seconds).skip(1) {
            self.advance(frame, seconds);
            self.average.iter_mut().zip(&*frame).for_each(|(sum, bin)| sum.add(bin, 1.0));
        }
        offsets_seconds
    }

    /// The logarithm for each offset, with a von Mises distribution for each bin's phase.
    fn likelihoods(&mut self, frame: &[Bin]) -> Vec<f64> {
        let mut spectrum = vec![Complex::ZERO; self.fine_fft.bin_count()];
        for ((weighted, new), known) in spectrum.iter_mut().zip(frame).zip(&self.average).skip(1) {
            let turn = new.cross * known.gain().conj();
            let size = turn.norm_sqr().sqrt();
            if size > 0.0 {
                let noise = known.unexplained() / known.averages;
                *weighted = turn * (2.0 / noise).min(MOST_CONCENTRATION / size);
            }
        }
        let (circular, size) = (self.fine_fft.inverse(&spectrum), self.fine_fft.size());
        let scale = 0.5 * size as f64 / BINS_PER_FREEDOM;
        (0..OFFSETS).map(|offset| scale * circular[(size + offset - OFFSET_STEPS) % size]).collect()
    }
}

fn likeliest_path(likelihoods: &[Vec<f64>], start: usize) -> Vec<usize> {
    let mut scores = vec![f64::NEG_INFINITY; OFFSETS];
    scores[start] = 0.0;
    let mut origins: Vec<Vec<usize>> = Vec::new();
    for likelihoods in &likelihoods[1..] {
        let arrive = |to: usize| {
            let near = to.saturating_sub(MOST_MOVE_STEPS)..OFFSETS.min(to + MOST_MOVE_STEPS + 1);
            let cost = |from: usize| 0.5 * (from.abs_diff(to) as f64 / USUAL_MOVE_STEPS).powi(2);
            let (score, from) = best(near.map(|from| (scores[from] - cost(from), from)));
            let away = to.abs_diff(OFFSET_STEPS) as f64 / OFFSET_STEPS as f64;
            (score + likelihoods[to] - FURTHEST_COST * away * away, from)
        };
        let (next_scores, from) = (0..OFFSETS).map(arrive).unzip();
        scores = next_scores;
        origins.push(from);
    }
    let mut path = vec![best(scores.into_iter().zip(0..)).1];
    for from in origins.iter().rev() {
        path.push(from[path[path.len() - 1]]);
    }
    path.reverse();
    path
}

fn best(scored: impl Iterator<Item = (f64, usize)>) -> (f64, usize) {
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).unwrap_or_default()
}
