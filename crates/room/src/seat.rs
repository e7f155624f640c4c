//! The measured paths as one source sees them, on a common time axis.

use lineal_signal::onset::first_reaching;
use lineal_signal::units::{frames_from_ms, ms_from_frames};
use lineal_signal::{Error, Result, peak, resample, rms, window};

/// The direct sound is the first to reach this share of the largest peak, which may be a reflection.
const DIRECT_SHARE: f64 = 0.5;
const DIRECT_SEARCH_MS: f64 = 2.0;
/// A lobe of the preferred polarity counts as the peak if it has this share of the tallest.
const LOBE_SHARE: f64 = 0.6;
/// Kept before the earliest direct sound.
const RISE_MS: f64 = 3.0;
const LONGEST_SPREAD_MS: f64 = 50.0;
/// Ears are closer than this. More is a recorder's clock, which wandered between the two takes.
const LONGEST_EAR_DELAY_MS: f64 = 2.0;
const LONGEST_RESPONSE_MS: f64 = 4000.0;
const BLOCK_MS: f64 = 40.0;
/// Bass modes ring on under a broadband level that has long died away.
const SHORTEST_ROOM_MS: f64 = 250.0;

/// One loudspeaker's impulse response at one point.
pub(crate) struct Path {
    pub samples: Vec<f64>,
    /// When the first sample arrived.
    pub start_frames: f64,
}

/// One realisation of every path, by listening point and then by loudspeaker. The first point
/// should hear the source and the others should not. The first loudspeaker is the source's own.
#[derive(Clone)]
pub(crate) struct Placement {
    pub points: Vec<Vec<Vec<f64>>>,
}

/// In every placement, the main loudspeaker's direct sound peaks with a height of 1 at `anchor`.
#[derive(Clone)]
pub(crate) struct Seat {
    pub rate_hz: f64,
    pub anchor: usize,
    pub placements: Vec<Placement>,
}

impl Path {
    fn direct_frames(&self, rate_hz: f64) -> std::ops::Range<usize> {
        let first = first_reaching(&self.samples, DIRECT_SHARE);
        first..(first + frames_from_ms(DIRECT_SEARCH_MS, rate_hz)).min(self.samples.len())
    }

    /// From -1 to 1: how much taller the direct sound's positive lobe is than its negative one.
    pub fn polarity(&self, rate_hz: f64) -> f64 {
        let direct = &self.samples[self.direct_frames(rate_hz)];
        let height = |sign: f64| direct.iter().fold(0.0, |most, x| f64::max(most, sign * x));
        (height(1.0) - height(-1.0)) / peak(direct)
    }

    /// Where the direct sound peaks. Sharpening the same lobe in every loudspeaker keeps a
    /// stereo pair in phase.
    fn direct_peak(&self, rate_hz: f64, polarity: f64) -> usize {
        let agrees = self.polarity(rate_hz) * polarity >= LOBE_SHARE - 1.0;
        let sign = if agrees { polarity } else { -polarity };
        let height = |frame: &usize| sign * self.samples[*frame];
        self.direct_frames(rate_hz).max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(0)
    }

    /// `frames` samples from the time `from_frames`, which may fall between two of them.
    fn excerpt(&self, from_frames: f64, frames: usize) -> Vec<f64> {
        let offset = from_frames - self.start_frames;
        if (offset - offset.round()).abs() > 1e-3 {
            return resample::interpolate(&self.samples, offset, 1.0, frames);
        }
        let offset = offset.round();
        let silence = std::iter::repeat_n(0.0, (-offset).max(0.0) as usize);
        let sound = self.samples.iter().copied().skip(offset.max(0.0) as usize);
        silence.chain(sound).chain(std::iter::repeat(0.0)).take(frames).collect()
    }
}

impl Seat {
    /// `placements` is ordered as `Placement::points` is. `polarity` is 1 or -1.
    pub fn new(rate_hz: f64, placements: &[Vec<Vec<&Path>>], polarity: f64) -> Result<Self> {
        let arrival = |path: &Path| path.start_frames + path.direct_peak(rate_hz, polarity) as f64;
        let earliest = |point: &[&Path]| point.iter().map(|p| arrival(p)).fold(f64::MAX, f64::min);
        let zero_time = |points: &[Vec<&Path>], point: &[&Path]| {
            let delay = earliest(point) - earliest(&points[0]);
            let is_real = ms_from_frames(delay.abs(), rate_hz) <= LONGEST_EAR_DELAY_MS;
            arrival(points[0][0]) + if is_real { 0.0 } else { delay }
        };
        let (mut before, mut spread, mut after) = (0.0_f64, 0.0_f64, 1.0_f64);
        for points in placements {
            for point in points {
                let zero = zero_time(points, point);
                for path in point {
                    before = before.max(zero - arrival(path));
                    spread = spread.max((zero - arrival(path)).abs());
                    after = after.max(path.start_frames + path.samples.len() as f64 - zero);
                }
            }
        }
        check_spread(ms_from_frames(spread, rate_hz))?;
        let anchor = before as usize + frames_from_ms(RISE_MS, rate_hz);
        let frames = anchor + (after as usize).min(frames_from_ms(LONGEST_RESPONSE_MS, rate_hz));
        let place = |points: &Vec<Vec<&Path>>| {
            let height = points[0][0].samples[points[0][0].direct_peak(rate_hz, polarity)];
            let cut = |point: &Vec<&Path>| {
                let from_frames = zero_time(points, point) - anchor as f64;
                let scaled = |samples: Vec<f64>| samples.into_iter().map(|x| x / height).collect();
                point.iter().map(|path| scaled(path.excerpt(from_frames, frames))).collect()
            };
            Placement { points: points.iter().map(cut).collect() }
        };
        Ok(Self { rate_hz, anchor, placements: placements.iter().map(place).collect() })
    }

    pub fn loudspeakers(&self) -> usize {
        self.placements[0].points[0].len()
    }

    pub fn points(&self) -> usize {
        self.placements[0].points.len()
    }

    pub fn frames(&self) -> usize {
        self.placements[0].points[0][0].len()
    }

    /// The earliest frame at which a loudspeaker's direct sound reaches the wanted point.
    pub fn arrival(&self, loudspeaker: usize) -> usize {
        let direct = |p: &Placement| first_reaching(&p.points[0][loudspeaker], DIRECT_SHARE);
        self.placements.iter().map(direct).min().unwrap_or(0)
    }

    /// The main loudspeaker at the wanted point, in each placement.
    pub fn main_paths(&self) -> impl Iterator<Item = &[f64]> {
        self.placements.iter().map(|placement| &placement.points[0][0][..])
    }

    /// How long the responses stay above `power` against their peak. Noise counts as part of
    /// them only until `noise_frames`.
    pub fn frames_above(&self, power: f64, noise_frames: usize) -> usize {
        let block = frames_from_ms(BLOCK_MS, self.rate_hz);
        let mean_power = |samples: &[f64]| rms(samples).powi(2);
        let end = |path: &[f64]| {
            let until = |power: f64| {
                let blocks = path[self.anchor..].chunks(block);
                block * (1 + blocks.take_while(|block| mean_power(block) > power).count())
            };
            // The last tenth may be noise, or a decay that was cut short: go well into it.
            let decay = until(2.0 * mean_power(&path[path.len() * 9 / 10..])) * 3 / 2;
            until(power).min(decay.max(noise_frames))
        };
        let longest = self.main_paths().map(end).max().unwrap_or(0);
        (self.anchor + longest.max(frames_from_ms(SHORTEST_ROOM_MS, self.rate_hz)))
            .min(self.frames())
    }

    /// The same paths, faded out at `frames` if they are longer.
    pub fn shortened(&self, frames: usize) -> Self {
        let mut seat = self.clone();
        let paths = seat.placements.iter_mut().flat_map(|p| &mut p.points).flatten();
        for path in paths.filter(|path| path.len() > frames) {
            path.truncate(frames);
            path.shrink_to_fit();
            window::fade_out(path, (frames - self.anchor) / 16);
        }
        seat
    }
}

fn check_spread(spread_ms: f64) -> Result<()> {
    if spread_ms <= LONGEST_SPREAD_MS {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "The loudspeakers' sounds arrive {spread_ms:.0} ms apart, too far to work together."
    ))
    .remedy("Measure them in one run, so that their responses keep their relative timing."))
}
