//! Levels against frequency, and fractional-octave smoothing.

use crate::units::{db_from_power, power_from_db};
use crate::{Error, Range, Result, fft, packed};
use serde::{Deserialize, Serialize};

/// Straight between its points on a logarithmic frequency axis, and level beyond its ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Curve {
    #[serde(with = "packed")]
    frequencies_hz: Vec<f64>,
    #[serde(with = "packed")]
    levels_db: Vec<f64>,
}

#[derive(Deserialize)]
struct Unchecked {
    #[serde(with = "packed")]
    frequencies_hz: Vec<f64>,
    #[serde(with = "packed")]
    levels_db: Vec<f64>,
}

impl TryFrom<Unchecked> for Curve {
    type Error = Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        if stored.frequencies_hz.len() != stored.levels_db.len() {
            return Err(Error::invalid("A curve must have as many levels as frequencies."));
        }
        Self::from_points(stored.frequencies_hz.into_iter().zip(stored.levels_db))
    }
}

impl Curve {
    /// From (Hz, dB) pairs in any order. Points at one frequency are averaged.
    pub fn from_points(points: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let mut points: Vec<_> = points.into_iter().collect();
        if points.is_empty() {
            return Err(Error::invalid("The curve has no points."));
        }
        for &(frequency_hz, level_db) in &points {
            Error::check_within("A curve's frequency", frequency_hz, 1e-6, 1e7, "Hz")?;
            Error::check_within("A curve's level", level_db, -1000.0, 1000.0, "dB")?;
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (frequencies_hz, levels_db) = points
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|p| p.1).sum::<f64>() / same.len() as f64))
            .unzip();
        Ok(Self { frequencies_hz, levels_db })
    }

    /// `grid_hz` must be positive, rising and not empty, as `Range::log_grid` gives it.
    pub fn new(grid_hz: &[f64], levels_db: Vec<f64>) -> Self {
        assert!(!grid_hz.is_empty() && grid_hz.len() == levels_db.len());
        Self { frequencies_hz: grid_hz.to_vec(), levels_db }
    }

    pub fn from_fn(grid_hz: &[f64], level_db: impl FnMut(f64) -> f64) -> Self {
        Self::new(grid_hz, grid_hz.iter().copied().map(level_db).collect())
    }

    pub fn flat() -> Self {
        Self::from_fn(&[Range::AUDIBLE.low_hz, Range::AUDIBLE.high_hz], |_| 0.0)
    }

    /// The power response of an impulse response, averaged over `octaves(frequency)` round each point.
    pub fn of_impulse(
        samples: &[f64],
        rate_hz: f64,
        grid_hz: &[f64],
        octaves: impl Fn(f64) -> f64,
    ) -> Self {
        // Bins of at most 1 Hz, and two for each degree of freedom of the power spectrum.
        let size = fft::fast_size((2 * samples.len()).max(rate_hz as usize));
        let power: Vec<f64> = fft::spectrum(samples, size).iter().map(|b| b.norm_sqr()).collect();
        Self::of_power(&power, rate_hz / size as f64, grid_hz, octaves)
    }

    /// A power spectrum with bins `bin_hz` apart from 0 Hz, averaged over `octaves(frequency)`
    /// round each point, and over one bin at least.
    pub fn of_power(
        power: &[f64],
        bin_hz: f64,
        grid_hz: &[f64],
        octaves: impl Fn(f64) -> f64,
    ) -> Self {
        let last = power.len().saturating_sub(1) as f64;
        Self::from_fn(grid_hz, |frequency_hz| {
            let centre = (frequency_hz / bin_hz).min(last);
            let half = (0.5 * octaves(frequency_hz)).exp2();
            // Bin n covers n to n + 1 here. A direct sum, as a running one loses deep roll-offs.
            let from = (centre / half + 0.5).min(centre);
            let to = (centre * half + 0.5).max(centre + 1.0).min(last + 1.0);
            let total: f64 = (from as usize..(to.ceil() as usize).min(power.len()))
                .map(|n| power[n] * (to.min(n as f64 + 1.0) - from.max(n as f64)))
                .sum();
            db_from_power(total / (to - from))
        })
    }

    /// The mean power of several curves at each point of the grid.
    pub fn power_average<'a>(curves: impl IntoIterator<Item = &'a Self>, grid_hz: &[f64]) -> Self {
        let curves: Vec<_> = curves.into_iter().collect();
        Self::from_fn(grid_hz, |hz| {
            let total: f64 = curves.iter().map(|curve| power_from_db(curve.at(hz))).sum();
            db_from_power(total / curves.len().max(1) as f64)
        })
    }

    pub fn frequencies_hz(&self) -> &[f64] {
        &self.frequencies_hz
    }

    pub fn levels_db(&self) -> &[f64] {
        &self.levels_db
    }

    /// (Hz, dB), rising.
    pub fn points(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> + Clone + '_ {
        self.frequencies_hz.iter().copied().zip(self.levels_db.iter().copied())
    }

    pub fn range(&self) -> Range {
        Range::new(self.frequencies_hz[0], self.frequencies_hz[self.frequencies_hz.len() - 1])
    }

    pub fn at(&self, frequency_hz: f64) -> f64 {
        let (hz, db) = (&self.frequencies_hz, &self.levels_db);
        let above = hz.partition_point(|&point_hz| point_hz < frequency_hz);
        if above == 0 || above == hz.len() {
            return db[above.saturating_sub(1)];
        }
        let share = (frequency_hz / hz[above - 1]).ln() / (hz[above] / hz[above - 1]).ln();
        db[above - 1] + share * (db[above] - db[above - 1])
    }

    #[must_use]
    pub fn on_grid(&self, grid_hz: &[f64]) -> Self {
        Self::from_fn(grid_hz, |hz| self.at(hz))
    }

    /// The same frequencies, with each level replaced by `level_db(frequency, level)`.
    #[must_use]
    pub fn map(&self, mut level_db: impl FnMut(f64, f64) -> f64) -> Self {
        Self::new(&self.frequencies_hz, self.points().map(|(hz, db)| level_db(hz, db)).collect())
    }

    /// The power averaged over `octaves(frequency)` round each point of the grid, evenly in hertz.
    #[must_use]
    pub fn smoothed(&self, grid_hz: &[f64], octaves: impl Fn(f64) -> f64) -> Self {
        let hz = &self.frequencies_hz;
        Self::from_fn(grid_hz, |centre_hz| {
            let half = (0.5 * octaves(centre_hz)).exp2();
            let (from_hz, to_hz) = (centre_hz / half, centre_hz * half);
            if from_hz >= to_hz {
                return self.at(centre_hz);
            }
            let inside = hz.partition_point(|&f| f <= from_hz)..hz.partition_point(|&f| f < to_hz);
            let mut last = (from_hz, power_from_db(self.at(from_hz)));
            let area: f64 = inside
                .map(|n| (hz[n], self.levels_db[n]))
                .chain([(to_hz, self.at(to_hz))])
                .map(|(next_hz, next_db)| {
                    let before = std::mem::replace(&mut last, (next_hz, power_from_db(next_db)));
                    0.5 * (before.1 + last.1) * (last.0 - before.0)
                })
                .sum();
            db_from_power(area / (to_hz - from_hz))
        })
    }

    /// The mean level over a range, on a logarithmic axis.
    pub fn mean_db(&self, range: Range) -> f64 {
        let grid_hz = range.log_grid(48.0);
        grid_hz.iter().map(|&hz| self.at(hz)).sum::<f64>() / grid_hz.len() as f64
    }

    /// The RMS distance from the mean level over a range, on a logarithmic axis.
    pub fn deviation_db(&self, range: Range) -> f64 {
        let mean_db = self.mean_db(range);
        self.on_grid(&range.log_grid(48.0))
            .map(|_, db| (db - mean_db).powi(2))
            .mean_db(range)
            .sqrt()
    }

    pub fn highest_db(&self) -> f64 {
        self.levels_db.iter().copied().fold(f64::MIN, f64::max)
    }
}
