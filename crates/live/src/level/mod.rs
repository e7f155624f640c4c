//! A sound level meter: A- and C-weighted, fast, slow, peak and the equivalent level over minutes.

mod clipping;
mod weighting;

use clipping::FlatTops;
use lineal_profile::settings::live::{LevelLimit, Span, Weighting};
use lineal_signal::units::db_from_power;
use lineal_signal::{Error, Result};
use std::collections::VecDeque;
use weighting::Filter;

/// The time constants of IEC 61672-1.
const FAST_SECONDS: f64 = 0.125;
const SLOW_SECONDS: f64 = 1.0;

/// In dB SPL, or in dBFS without a calibration.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Levels {
    db: [[f64; Span::ALL.len()]; 2],
    /// How long the meter has run. A longer Leq is over this much.
    pub seconds: usize,
    /// The microphone clipped, at any level, so the true levels are higher.
    pub clipped: bool,
}

impl Levels {
    pub fn kinds() -> impl Iterator<Item = (Weighting, Span)> {
        Weighting::ALL.into_iter().flat_map(|weighting| Span::ALL.map(|span| (weighting, span)))
    }

    pub fn db(&self, weighting: Weighting, span: Span) -> f64 {
        self.db[weighting as usize][span as usize]
    }

    /// Negative while the limit is kept.
    pub fn excess_db(&self, limit: LevelLimit) -> f64 {
        self.db(limit.weighting, limit.span) - limit.db_spl
    }

    /// Whether the meter has run for less than this level's time.
    pub fn is_provisional(&self, span: Span) -> bool {
        self.seconds < span.seconds()
    }

    pub fn csv_header() -> String {
        let names = Self::kinds().map(|(weighting, span)| format!(",{}", span.symbol(weighting)));
        format!("seconds{},clipped,over_limit", names.collect::<String>())
    }

    pub fn csv_row(&self, limit: Option<LevelLimit>) -> String {
        let cells =
            Self::kinds().map(|(weighting, span)| format!(",{:.1}", self.db(weighting, span)));
        let is_over = limit.is_some_and(|limit| self.excess_db(limit) > 0.0);
        let (clipped, is_over) = (u8::from(self.clipped), u8::from(is_over));
        format!("{}{},{clipped},{is_over}", self.seconds, cells.collect::<String>())
    }
}

/// One weighting's mean squares.
struct Detector {
    filter: Filter,
    fast_and_slow: [f64; 2],
    /// In this second: the highest fast, slow and instant values, and the sum.
    highest: [f64; 3],
    energy: f64,
    /// Of each whole second, the latest first.
    seconds: VecDeque<f64>,
}

impl Detector {
    fn new(filter: Filter) -> Self {
        let seconds = VecDeque::new();
        Self { filter, fast_and_slow: [0.0; 2], highest: [0.0; 3], energy: 0.0, seconds }
    }

    fn add(&mut self, sample: f64, paces: [f64; 2]) {
        let square = self.filter.step(sample).powi(2);
        let [fast, slow] =
            [0, 1].map(|n| self.fast_and_slow[n] + paces[n] * (square - self.fast_and_slow[n]));
        self.fast_and_slow = [fast, slow];
        self.highest =
            [self.highest[0].max(fast), self.highest[1].max(slow), self.highest[2].max(square)];
        self.energy += square;
    }

    /// In the order of [`Span::ALL`].
    fn end_second(&mut self, frames: usize) -> [f64; Span::ALL.len()] {
        self.seconds.truncate(Span::Hour.seconds() - 1);
        self.seconds.push_front(std::mem::take(&mut self.energy) / frames as f64);
        let mean = |span: Span| {
            let count = self.seconds.len().min(span.seconds());
            self.seconds.iter().take(count).sum::<f64>() / count as f64
        };
        let [fast, slow, peak] = std::mem::take(&mut self.highest);
        [fast, slow, peak, mean(Span::Minute), mean(Span::QuarterHour), mean(Span::Hour)]
    }
}

pub struct LevelMeter {
    detectors: [Detector; 2],
    paces: [f64; 2],
    frames_per_second: usize,
    frames: usize,
    seconds: usize,
    flat_tops: FlatTops,
}

impl LevelMeter {
    pub fn new(rate_hz: f64) -> Result<Self> {
        Error::check_within("The sample rate", rate_hz, 8000.0, 768_000.0, "Hz")?;
        Ok(Self {
            detectors: [Filter::a(rate_hz), Filter::c(rate_hz)].map(Detector::new),
            paces: [FAST_SECONDS, SLOW_SECONDS]
                .map(|seconds| 1.0 - (-1.0 / (seconds * rate_hz)).exp()),
            frames_per_second: rate_hz.round() as usize,
            frames: 0,
            seconds: 0,
            flat_tops: FlatTops::default(),
        })
    }

    /// Gives the levels of each second that these samples complete; fast, slow and peak are its
    /// highest. `full_scale_db` is what a sine of full scale at 1 kHz is to read.
    pub fn add(&mut self, samples: &[f64], full_scale_db: f64) -> Vec<Levels> {
        let mut completed = Vec::new();
        for &sample in samples {
            self.detectors.iter_mut().for_each(|detector| detector.add(sample, self.paces));
            self.flat_tops.add(sample);
            self.frames += 1;
            if self.frames == self.frames_per_second {
                completed.extend(self.end_second(full_scale_db));
            }
        }
        completed
    }

    /// Ends the present second early, as a recording's last one must. None if it has not begun.
    pub fn end_second(&mut self, full_scale_db: f64) -> Option<Levels> {
        let frames = Some(std::mem::take(&mut self.frames)).filter(|&frames| frames > 0)?;
        let db = |square: f64| full_scale_db + db_from_power(2.0 * square);
        self.seconds += 1;
        Some(Levels {
            db: self.detectors.each_mut().map(|one| one.end_second(frames).map(db)),
            seconds: self.seconds,
            clipped: std::mem::take(&mut self.flat_tops).is_clipped(),
        })
    }
}
