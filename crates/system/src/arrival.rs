//! One loudspeaker at one seat, on the clock that it shares with the others.

use lineal_profile::Impulse;
use lineal_profile::graph::Filter;
use lineal_signal::units::{frames_from_ms, ms_from_frames};
use lineal_signal::{Complex, Curve, Range, energy, fft, onset, peak_index, resample, window};
use std::f64::consts::TAU;

/// Spectra have bins this far apart, whatever the sample rate.
pub(crate) const BIN_HZ: f64 = 0.5;
/// The direct sound is the first thing to come within 12 dB of the peak.
const ONSET_SHARE: f64 = 0.25;
const DIRECT_MS: (f64, f64) = (1.0, 5.0);
/// What a spectrum takes in before and after the onset. It leaves room for a filter's ringing.
const WHOLE_MS: (f64, f64) = (150.0, 1400.0);
/// Two direct sounds that correlate less than this say nothing of their polarity.
const ALIKE: f64 = 0.6;

#[derive(Clone)]
pub(crate) struct Arrival {
    samples: Vec<f64>,
    start_ms: f64,
    rate_hz: f64,
}

/// One direct sound against another.
pub(crate) struct Offset {
    pub ms: f64,
    pub is_inverted: bool,
}

/// Frequencies evenly spaced in octaves, each moved to its nearest bin.
pub(crate) fn grid_on_bins(range: Range, per_octave: f64) -> Vec<f64> {
    range.log_grid(per_octave).into_iter().map(|hz| (hz / BIN_HZ).round() * BIN_HZ).collect()
}

impl Arrival {
    pub fn new(impulse: &Impulse, rate_hz: f64) -> Self {
        let samples = resample::impulse_response(&impulse.samples, impulse.rate_hz, rate_hz);
        Self { samples, start_ms: impulse.start_ms.unwrap_or(0.0), rate_hz }
    }

    #[must_use]
    pub fn through(mut self, filter: &Filter) -> Self {
        self.samples.resize(self.samples.len() + filter.length_frames(), 0.0);
        Self { samples: filter.apply(&self.samples, self.rate_hz), ..self }
    }

    #[must_use]
    pub fn earlier(self, ms: f64) -> Self {
        Self { start_ms: self.start_ms - ms, ..self }
    }

    /// Both together, to the nearest frame.
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        let (mut first, later) =
            if other.start_ms < self.start_ms { (other, self) } else { (self, other) };
        let offset = frames_from_ms(later.start_ms - first.start_ms, first.rate_hz);
        first.samples.resize(first.samples.len().max(offset + later.samples.len()), 0.0);
        first.samples[offset..].iter_mut().zip(later.samples).for_each(|(sum, x)| *sum += x);
        first
    }

    fn ms_at(&self, frame: usize) -> f64 {
        self.start_ms + ms_from_frames(frame as f64, self.rate_hz)
    }

    pub fn onset_ms(&self) -> f64 {
        self.ms_at(onset::first_reaching(&self.samples, ONSET_SHARE))
    }

    /// The mean of the third-octave levels.
    pub fn level_db(&self, range: Range) -> f64 {
        Curve::of_impulse(&self.samples, self.rate_hz, &range.log_grid(12.0), |_| 1.0 / 3.0)
            .mean_db(range)
    }

    /// From so many ms before the onset to so many after it.
    #[must_use]
    pub fn around_onset(&self, (before_ms, after_ms): (f64, f64)) -> Self {
        let [before, after] = [before_ms, after_ms].map(|ms| frames_from_ms(ms, self.rate_hz));
        let onset = onset::first_reaching(&self.samples, ONSET_SHARE);
        let first = onset.saturating_sub(before);
        let mut samples: Vec<f64> =
            self.samples[first..].iter().take(before + after).copied().collect();
        samples.resize(onset - first + after.max(1), 0.0);
        window::fade_out(&mut samples, after / 3);
        Self { samples, start_ms: self.ms_at(first), rate_hz: self.rate_hz }
    }

    /// At frequencies that lie on bins, with the phase counted from the clock's zero.
    pub fn response(&self, grid_hz: &[f64]) -> Vec<Complex> {
        let whole = self.around_onset(WHOLE_MS);
        let bins = fft::spectrum(&whole.samples, (self.rate_hz / BIN_HZ).round() as usize);
        let at = |&hz: &f64| {
            let bin = bins.get((hz / BIN_HZ).round() as usize).copied().unwrap_or_default();
            bin * Complex::cis(-TAU * hz * whole.start_ms / 1000.0)
        };
        grid_hz.iter().map(at).collect()
    }

    /// Every bin from 0 Hz up.
    pub fn spectrum(&self, top_hz: f64) -> Vec<Complex> {
        self.response(&Vec::from_iter((0..=(top_hz / BIN_HZ) as usize).map(|n| n as f64 * BIN_HZ)))
    }

    /// Unlike loudspeakers have no common waveform, so they are compared by their onsets.
    pub fn lag_behind(&self, other: &Self) -> Offset {
        let [ours, theirs] = [self, other].map(|own| own.around_onset(DIRECT_MS));
        let correlation = fft::correlate(&ours.samples, &theirs.samples);
        let best = peak_index(&correlation);
        if correlation[best].powi(2)
            <= ALIKE * ALIKE * energy(&ours.samples) * energy(&theirs.samples)
        {
            return Offset { ms: self.onset_ms() - other.onset_ms(), is_inverted: false };
        }
        let at = |index: usize| correlation.get(index).map_or(0.0, |x| x / correlation[best]);
        let (early, late) = (at(best.wrapping_sub(1)), at(best + 1));
        // The top of the parabola through the peak and its neighbours.
        let part = 0.5 * (late - early) / (2.0 - early - late).max(1e-9);
        let frames = best as f64 + part + 1.0 - theirs.samples.len() as f64;
        let ms = ours.start_ms - theirs.start_ms + ms_from_frames(frames, self.rate_hz);
        Offset { ms, is_inverted: correlation[best] < 0.0 }
    }
}
