//! Where a stimulus lies in a recording, and how the two clocks ran against each other.

pub mod chirps;
mod envelope;
pub mod locate;
pub mod track;
pub mod turns;

pub use envelope::{Lags, Pattern};
use lineal_signal::delay::Lag;
use lineal_signal::stats::median;

/// No working clock is further off; a larger figure means that samples were lost or repeated.
pub const LARGEST_DRIFT: f64 = 2.5e-3;

/// Recorded frames for each played frame, less one.
#[derive(Clone, Copy, Debug)]
pub struct Drift {
    pub ratio: f64,
    pub error: f64,
}

impl Drift {
    /// From a sound that came back `lag` late after `distance` frames.
    pub fn over(distance: f64, lag: Lag) -> Self {
        Self { ratio: lag.frames / distance, error: lag.error / distance }
    }

    /// The mean, each weighted by its precision.
    pub fn pooled(drifts: &[Self]) -> Option<Self> {
        let weight: f64 = drifts.iter().map(|drift| drift.error.powi(-2)).sum();
        let total: f64 = drifts.iter().map(|drift| drift.ratio * drift.error.powi(-2)).sum();
        (weight > 0.0).then(|| Self { ratio: total / weight, error: weight.sqrt().recip() })
    }

    /// The mean of those that agree with the median, which a dropout does not move.
    pub fn agreed(drifts: &[Self]) -> Option<Self> {
        let mut sorted = drifts.to_vec();
        sorted.sort_by(|a, b| a.ratio.total_cmp(&b.ratio));
        // A vague estimate has less say, but one that claims great precision cannot outvote the rest.
        let usual_error = median(drifts.iter().map(|drift| drift.error))?;
        let say = |drift: &Self| (usual_error / drift.error).min(1.0);
        let mut left = 0.5 * sorted.iter().map(say).sum::<f64>();
        let middle = *sorted.iter().find(|drift| {
            left -= say(drift);
            left <= 0.0
        })?;
        let spread = median(drifts.iter().map(|d| (d.ratio - middle.ratio).abs()))?;
        sorted.retain(|d| (d.ratio - middle.ratio).abs() <= 4.0 * d.error.max(spread));
        let pooled = Self::pooled(&sorted)?;
        Some(Self { error: pooled.error.max(spread / (sorted.len() as f64).sqrt()), ..pooled })
    }

    /// Recorded frames for each played frame. One clock is the usual case, and is not resampled.
    pub fn step(drift: Option<Self>) -> f64 {
        let is_real = |drift: &Self| drift.ratio.abs() > (3.0 * drift.error).max(1e-8);
        1.0 + drift.filter(is_real).map_or(0.0, |drift| drift.ratio)
    }
}
