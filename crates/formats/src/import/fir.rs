//! Imported FIR filters: their rates, their timing and their sums.

use super::network::Chain;
use crate::response::through_bands;
use lineal_profile::{Fir, MAX_FIR_TAPS, Profile};
use lineal_signal::band::GAIN_LIMIT_DB;
use lineal_signal::units::{frames_from_ms, frames_from_seconds, ms_from_frames};
use lineal_signal::{Curve, Error, Range, Result, energy, fft, peak_index, phase};
use std::sync::Arc;

/// Resolves a graphic EQ to 3 Hz.
const CURVE_FILTER_SECONDS: f64 = 1.0 / 3.0;

/// A correction's level lies well within this of 0 dB.
const PLAUSIBLE_GAIN_DB: f64 = 30.0;
/// Linear phase with 65,536 taps at 44.1 kHz peaks just before this.
const PLAUSIBLE_PEAK_MS: f64 = 750.0;
/// Of a filter's eighths, the quietest has less than this share of the loudest one's energy.
const DECAYED_SHARE: f64 = 0.03;
const FEWEST_TAPS_TO_DECAY: usize = 128;

/// When an FIR filter's largest tap comes in ms, and its highest level in dB.
pub fn peak_ms_and_gain_db(fir: &Fir) -> (f64, f64) {
    let grid_hz = Range::new(10.0, 0.49 * fir.rate_hz).log_grid(12.0);
    let level = Curve::of_impulse(&fir.taps, fir.rate_hz, &grid_hz, |_| 1.0 / 6.0);
    (ms_from_frames(peak_index(&fir.taps) as f64, fir.rate_hz), level.highest_db())
}

/// What is implausible about a file's filters. Of a matrix, only the strongest need be near 0 dB.
pub(super) fn doubts(firs: &[Arc<Fir>]) -> Vec<String> {
    let sounding = || firs.iter().filter(|fir| energy(&fir.taps) > 0.0);
    let figures = sounding().map(|fir| peak_ms_and_gain_db(fir));
    let Some((peak_ms, gain_db)) = figures.max_by(|a, b| a.1.total_cmp(&b.1)) else {
        return vec![];
    };
    let never_decays = |fir: &Arc<Fir>| {
        let eighths = || fir.taps.chunks_exact(fir.taps.len() / 8).map(energy);
        fir.taps.len() >= FEWEST_TAPS_TO_DECAY
            && eighths().fold(f64::MAX, f64::min) > DECAYED_SHARE * eighths().fold(0.0, f64::max)
    };
    let doubts = [
        (gain_db.abs() > PLAUSIBLE_GAIN_DB).then(|| format!("Its gain is {gain_db:+.0} dB, which is unlikely for a correction.")),
        (peak_ms > PLAUSIBLE_PEAK_MS).then(|| format!("It peaks at {peak_ms:.0} ms, so the sound will be that late.")),
        sounding().any(never_decays).then(|| {
            "It does not decay, so it is noise or a recording, not a filter. For raw PCM, check the sample format.".into()
        }),
    ];
    doubts.into_iter().flatten().collect()
}

pub(super) fn from_taps(taps: Vec<f64>, rate_hz: f64) -> Arc<Fir> {
    let lead_frames = peak_index(&taps);
    Arc::new(Fir { rate_hz, lead_frames, minimum_phase: false, taps })
}

pub(super) fn from_curve(curve: &Curve, rate_hz: f64) -> Result<Arc<Fir>> {
    for &gain_db in curve.levels_db() {
        Error::check_within("A band's gain", gain_db, -200.0, GAIN_LIMIT_DB, "dB")?;
    }
    let length = frames_from_seconds(CURVE_FILTER_SECONDS, rate_hz);
    let taps = phase::minimum_phase_fir(length, rate_hz, |hz| curve.at(hz));
    Ok(Arc::new(Fir { rate_hz, lead_frames: 0, minimum_phase: true, taps }))
}

/// An impulse response with room before time zero for a resampler's ringing.
#[derive(Clone)]
pub(super) struct Taps {
    pub samples: Vec<f64>,
    /// The sample at time zero.
    pub origin: usize,
}

fn check_length(frames: usize) -> Result<()> {
    Error::check_within("An FIR filter's length", frames as f64, 1.0, MAX_FIR_TAPS as f64, "taps")
}

impl Taps {
    /// Converts as playback does, so the gain is kept, above the old rate's limit too.
    fn at_rate(fir: &Arc<Fir>, rate_hz: f64) -> Result<Self> {
        if fir.rate_hz == rate_hz {
            return Ok(Self { samples: fir.taps.clone(), origin: 0 });
        }
        let mut profile = Profile::with_loudspeakers(1);
        profile.feed_mut(0).correction.fir = Some(fir.clone());
        let graph = profile.graph(rate_hz, profile.channels())?.whole()?;
        let moved: &Fir = graph.outputs[0].correction.fir.as_ref().map_or(fir, |moved| moved);
        let own_lead = (fir.lead_frames as f64 * rate_hz / fir.rate_hz).round() as usize;
        Ok(Self { origin: moved.lead_frames.saturating_sub(own_lead), samples: moved.taps.clone() })
    }

    /// A chain's FIR filters in series.
    pub fn in_series(firs: &[Arc<Fir>], rate_hz: f64) -> Result<Self> {
        let mut converted = firs.iter().map(|fir| Self::at_rate(fir, rate_hz));
        let first = converted.next().unwrap_or(Ok(Self { samples: vec![1.0], origin: 0 }))?;
        converted.try_fold(first, |whole, next| {
            let next = next?;
            check_length(whole.samples.len() + next.samples.len() - 1)?;
            let samples = fft::convolve(&whole.samples, &next.samples);
            Ok(Self { samples, origin: whole.origin + next.origin })
        })
    }

    /// A whole chain.
    pub fn of_chain(chain: &Chain, rate_hz: f64) -> Result<Self> {
        let Self { samples: filtered, origin } = Self::in_series(&chain.firs, rate_hz)?;
        let delay = frames_from_ms(chain.delay_ms, rate_hz);
        check_length(delay.saturating_add(filtered.len()))?;
        let mut samples = through_bands(&filtered, delay, &chain.bands, rate_hz);
        samples.iter_mut().for_each(|tap| *tap *= chain.gain);
        Ok(Self { samples, origin })
    }

    pub fn add(mut self, mut other: Self) -> Self {
        let origin = self.origin.max(other.origin);
        for taps in [&mut self, &mut other] {
            taps.samples.splice(0..0, std::iter::repeat_n(0.0, origin - taps.origin));
        }
        self.samples.resize(self.samples.len().max(other.samples.len()), 0.0);
        self.samples.iter_mut().zip(other.samples).for_each(|(sum, tap)| *sum += tap);
        Self { origin, ..self }
    }

    /// When the largest tap comes, from time zero.
    pub fn arrival_frames(&self) -> usize {
        peak_index(&self.samples).saturating_sub(self.origin)
    }
}
