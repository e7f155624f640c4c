//! Auto- and cross-spectra at several resolutions: long windows in the bass, short ones in the treble.

use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Complex, Range, window};

/// Each window's length in seconds, and the frequency from which it serves.
const STAGES: [(f64, f64); 4] = [(1.36, 15.0), (0.68, 150.0), (0.34, 800.0), (0.17, 3200.0)];
const HOPS_PER_WINDOW: usize = 3;
/// What a frame counts for among independent averages, given that overlap.
const FRAME_WORTH: f64 = 0.66;

/// Sums over frames, for one frequency.
#[derive(Clone, Copy, Default)]
pub(super) struct Bin {
    pub sent: f64,
    pub heard: f64,
    pub cross: Complex,
    pub averages: f64,
}

impl Bin {
    /// One frame's.
    pub fn of(sent: Complex, heard: Complex) -> Self {
        let cross = heard * sent.conj();
        Self { sent: sent.norm_sqr(), heard: heard.norm_sqr(), cross, averages: 1.0 }
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        self.sent += weight * other.sent;
        self.heard += weight * other.heard;
        self.cross += weight * other.cross;
        self.averages += weight * other.averages;
    }

    pub fn scaled(&self, weight: f64) -> Self {
        let mut scaled = Self::default();
        scaled.add(self, weight);
        scaled
    }

    /// The H1 estimate.
    pub fn gain(&self) -> Complex {
        self.cross / (self.sent + f64::MIN_POSITIVE)
    }

    /// The heard power that the programme does not explain. Few averages explain some by chance.
    pub fn unexplained(&self) -> f64 {
        let rest = (self.heard - self.gain().norm_sqr() * self.sent).max(1e-9 * self.heard);
        if self.averages > 1.5 {
            (rest * self.averages / (self.averages - 1.0)).min(self.heard)
        } else {
            self.heard
        }
    }

    /// Of `gain`.
    pub fn variance(&self) -> f64 {
        self.unexplained() / (self.averages * self.sent + f64::MIN_POSITIVE)
    }
}

struct Stage {
    fft: Fft,
    window: Vec<f64>,
    bins: std::ops::Range<usize>,
    /// Where its next frame starts in the pending samples.
    next_frame: usize,
}

/// Cuts two time-aligned streams into frames.
pub(super) struct Spectra {
    stages: Vec<Stage>,
    frequencies_hz: Vec<f64>,
    pending: [Vec<f64>; 2],
}

impl Spectra {
    pub fn new(rate_hz: f64) -> Self {
        let top_hz = (0.46 * rate_hz).min(1.05 * Range::AUDIBLE.high_hz);
        let (mut stages, mut frequencies_hz) = (Vec::new(), Vec::new());
        for (index, (seconds, from_hz)) in STAGES.into_iter().enumerate() {
            let size = fast_size(frames_from_seconds(seconds, rate_hz));
            let bin = |hz: f64| (hz.min(top_hz) * size as f64 / rate_hz).ceil() as usize;
            let bins = bin(from_hz)..bin(STAGES.get(index + 1).map_or(top_hz, |next| next.1));
            frequencies_hz.extend(bins.clone().map(|bin| bin as f64 * rate_hz / size as f64));
            stages.push(Stage {
                fft: Fft::new(size),
                window: window::hann(size),
                bins,
                next_frame: 0,
            });
        }
        Self { stages, frequencies_hz, pending: Default::default() }
    }

    /// Of the bins, rising.
    pub fn frequencies_hz(&self) -> &[f64] {
        &self.frequencies_hz
    }

    /// No frame spans a break in the streams.
    pub fn interrupt(&mut self) {
        self.pending = Default::default();
        self.stages.iter_mut().for_each(|stage| stage.next_frame = 0);
    }

    /// The sums over the frames that these samples complete.
    pub fn add(&mut self, sent: &[f64], heard: &[f64]) -> Vec<Bin> {
        self.pending[0].extend(sent);
        self.pending[1].extend(heard);
        let mut all = Vec::with_capacity(self.frequencies_hz.len());
        for Stage { fft, window, bins, next_frame } in &mut self.stages {
            let mut sums = vec![Bin::default(); bins.len()];
            while *next_frame + window.len() <= self.pending[0].len() {
                let [sent, heard] = self.pending.each_ref().map(|samples| {
                    let frame = samples[*next_frame..].iter().zip(&*window).map(|(x, w)| x * w);
                    fft.forward(&frame.collect::<Vec<_>>())
                });
                for ((sum, x), y) in
                    sums.iter_mut().zip(&sent[bins.clone()]).zip(&heard[bins.clone()])
                {
                    sum.add(&Bin::of(*x, *y), FRAME_WORTH);
                }
                *next_frame += window.len() / HOPS_PER_WINDOW;
            }
            all.extend(sums);
        }
        let used = self.stages.iter().map(|stage| stage.next_frame).min().unwrap_or(0);
        self.pending.iter_mut().for_each(|samples| drop(samples.drain(..used)));
        self.stages.iter_mut().for_each(|stage| stage.next_frame -= used);
        all
    }
}
