//! The best linear model, which tells how long the response is and where the distortion lies.

use super::excerpt::{Excerpt, Signals, Timing};
use super::regression::{Regression, relative_ridge};
use crate::signals::power_spectrum;
use crate::toeplitz;
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Error, ErrorKind, Progress, Result, dot, fft, peak_index};

const LONGEST_SECONDS: f64 = 1.0;
const MOST_TAPS: usize = 1 << 18;
const LEAD_SECONDS: f64 = 0.02;
const FRAMES_PER_TAP: usize = 8;
const MOST_FRAMES: usize = 1 << 21;
/// The gaps are a larger part of a short recording, so it needs more rounds to fill them.
const FRAMES_OF_ALL_ROUNDS: usize = 1 << 19;
/// Taps count as response where they explain this many times more than noise would let them.
const SIGNIFICANCE: f64 = 16.0;
const MOST_UNEXPLAINED_POWER: f64 = 0.9;
const SPECTRUM_SIZE: usize = 2048;

#[derive(Clone)]
pub struct Response {
    pub taps: Vec<f64>,
    /// The lag of the first tap, in frames.
    pub first_lag: isize,
}

pub struct Survey {
    pub response: Response,
    pub likest_lag: isize,
    /// The spectrum of what the response leaves unexplained.
    pub error_spectrum: Vec<f64>,
}

impl Response {
    pub fn peak_lag(&self) -> isize {
        self.first_lag + peak_index(&self.taps) as isize
    }

    /// Where the output is most like the input. Unlike the peak, it is sound for a narrow band too.
    fn likest_lag(&self, autocorrelation: &[f64]) -> isize {
        let correlation = toeplitz::times(autocorrelation, &self.taps);
        self.first_lag + peak_index(&correlation) as isize
    }

    /// Fits the same lags again, to signals of about power 1.
    pub fn refit(&mut self, signals: &Signals, progress: &Progress) -> Result<()> {
        self.solve(signals, progress).map(drop)
    }

    fn solve(
        &mut self,
        signals: &Signals,
        progress: &Progress,
    ) -> Result<(Regression, Vec<f64>, f64)> {
        let timing = Timing { delay: -self.first_lag, memory: self.taps.len() };
        let mut excerpt = Excerpt::new(signals, timing, MOST_FRAMES);
        if excerpt.recorded_frames() < 2 * self.taps.len() {
            return Err(too_short());
        }
        progress.check()?;
        let regression = Regression::new(&std::mem::take(&mut excerpt.input), self.taps.len());
        progress.check()?;
        let mut errors = regression.errors(&self.taps, &excerpt.target);
        let rounds = (FRAMES_OF_ALL_ROUNDS / errors.len()).clamp(3, 8);
        for round in 0..rounds {
            progress.set(round as f64 / rounds as f64)?;
            excerpt.fill_gaps(&errors);
            let error_power = excerpt.error_power(&errors).min(0.01);
            let ridge = relative_ridge(error_power, self.taps.len(), errors.len())
                * regression.autocorrelation()[0];
            // This is a fit's peak of memory.
            drop(errors);
            regression.update(&mut self.taps, &excerpt.target, ridge, progress)?;
            errors = regression.errors(&self.taps, &excerpt.target);
        }
        let error_power = excerpt.error_power(&errors);
        Ok((regression, errors, error_power))
    }

    /// Drops the taps at either end that hold only noise, but for a margin and `kept_lag`.
    fn trim(&mut self, autocorrelation: &[f64], error_power: f64, kept_lag: isize) {
        let is_response = |taps: &[f64]| {
            let own = &fft::correlate(taps, taps)[taps.len() - 1..];
            let explained = 2.0 * dot(own, autocorrelation) - own[0] * autocorrelation[0];
            explained > SIGNIFICANCE * (taps.len() + 4) as f64 * error_power.max(1e-10)
        };
        let peak = peak_index(&self.taps);
        let reach = |side: &[f64], margin: f64| {
            let edges = std::iter::successors(Some(0), |edge| Some(edge + 4 + edge / 4));
            let edges: Vec<usize> =
                edges.take_while(|&edge| edge < side.len()).chain([side.len()]).collect();
            let last = edges.windows(2).rfind(|edges| is_response(&side[edges[0]..edges[1]]));
            (last.map_or(0, |edges| (edges[1] as f64 * margin) as usize) + 4).min(side.len())
        };
        let earlier: Vec<f64> = self.taps[..peak].iter().rev().copied().collect();
        let (start, end) = (peak - reach(&earlier, 1.25), peak + reach(&self.taps[peak..], 2.0));
        let kept = (kept_lag - self.first_lag) as usize;
        let (start, end) = (start.min(kept), end.max(kept + 1));
        self.taps = self.taps[start..end].to_vec();
        self.first_lag += start as isize;
    }
}

pub fn survey(signals: &Signals, rate_hz: f64, progress: &Progress) -> Result<Survey> {
    let frames: usize = signals.usable.iter().map(|stretch| stretch.len()).sum();
    let taps =
        frames_from_seconds(LONGEST_SECONDS, rate_hz).min(frames / FRAMES_PER_TAP).min(MOST_TAPS);
    let lead = frames_from_seconds(LEAD_SECONDS, rate_hz).min(taps / 3);
    let mut response = Response { taps: vec![0.0; taps.max(1)], first_lag: -(lead as isize) };
    let (regression, errors, error_power) = response.solve(signals, progress)?;
    // Akaike's correction: so many taps explain some of any noise.
    let expected_power = error_power * (frames + taps) as f64 / (frames - taps) as f64;
    if expected_power > MOST_UNEXPLAINED_POWER {
        return Err(Error::new(ErrorKind::NoSignal, "The recording does not follow the input.")
            .remedy("Check that the two belong together."));
    }
    let likest_lag = response.likest_lag(regression.autocorrelation());
    response.trim(regression.autocorrelation(), error_power, likest_lag);
    progress.check()?;
    Ok(Survey { response, likest_lag, error_spectrum: power_spectrum(&errors, SPECTRUM_SIZE) })
}

pub fn too_short() -> Error {
    Error::new(ErrorKind::CutShort, "The recording is too short for a model of this size.")
        .remedy("Record a longer signal, or choose fewer taps.")
}
