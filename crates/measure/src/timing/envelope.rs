//! How strongly a recording holds a sound at each moment.
//!
//! Each octave is correlated on its own and only envelopes are added, so neither polarity, clock
//! drift nor the noise in octaves that the loudspeaker does not play can hide the arrival.

use crate::recording::Recording;
use crate::spectra::{bin_powers, excerpt, full_grid_hz, powers, swing};
use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::stats::quantile;
use lineal_signal::{Complex, Curve, Progress, Range, Result, window};
use std::borrow::Cow;
use std::f64::consts::PI;

pub const BLOCK_SECONDS: f64 = 0.01;
const SETTLING_SECONDS: f64 = 0.1;
const SMOOTHING: [f64; 5] = [0.25, 0.75, 1.0, 0.75, 0.25];

/// The delays to consider, in frames.
pub type Lags = std::ops::Range<isize>;

/// A sound and the frames at which it was played, in order.
pub struct Pattern<'a> {
    pub samples: Cow<'a, [f64]>,
    pub starts: Vec<usize>,
}

impl<'a> Pattern<'a> {
    pub fn new(samples: impl Into<Cow<'a, [f64]>>, starts: Vec<usize>) -> Self {
        Self { samples: samples.into(), starts }
    }

    /// From the first frame that any of them plays to the last.
    pub fn span<'b>(patterns: impl IntoIterator<Item = &'b Pattern<'b>>) -> std::ops::Range<isize> {
        let sounds = (patterns.into_iter())
            .flat_map(|own| own.starts.iter().map(|&start| start..start + own.samples.len()));
        let all = sounds.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
        all.start as isize..all.end as isize
    }
}

/// How far the recording's level is evened out before it is searched.
#[derive(Clone, Copy)]
pub enum Levelling {
    /// Only short sounds far louder than the stimulus, such as a door, are turned down.
    Peaks,
    /// All of it is brought to one level, for when louder sounds go on for long.
    Throughout,
}

/// The strength of a pattern at each block of the recording, from frame `first` on.
pub struct Envelope {
    first: isize,
    block: usize,
    strengths: Vec<f64>,
    pub is_clear: bool,
}

impl Envelope {
    /// Wherever the pattern is when it is `lags` late.
    pub fn new(
        pattern: &Pattern,
        range: Range,
        recording: &Recording,
        lags: &Lags,
        levelling: Levelling,
        progress: &Progress,
    ) -> Result<Self> {
        let (played, length) = (Pattern::span([pattern]), pattern.samples.len());
        let frames = played.start + lags.start..played.end - length as isize + lags.end;
        let loud_frames = match levelling {
            Levelling::Peaks => pattern.starts.len() * length / 5,
            Levelling::Throughout => usize::MAX,
        };
        envelope(&pattern.samples, loud_frames, range, recording, frames, progress)
    }

    pub fn at(&self, frame: isize) -> f64 {
        let position = (frame - self.first) as f64 / self.block as f64 - 0.5;
        match self.strengths.get(position as usize..) {
            Some([a, b, ..]) if position >= 0.0 => a + position.fract() * (b - a),
            _ => 0.0,
        }
    }
}

fn envelope(
    pattern: &[f64],
    loud_frames: usize,
    range: Range,
    recording: &Recording,
    frames: Lags,
    progress: &Progress,
) -> Result<Envelope> {
    let (block, length) = (recording.frames_in(BLOCK_SECONDS), pattern.len() as isize);
    let margin = recording.frames_in(0.25) as isize;
    let first = (frames.start - margin).max(-length);
    let count = ((frames.end + margin).min(recording.end()) - first).max(1) as usize;
    let mut heard = recording.stretch(first, count + pattern.len());
    let inside = |frame: isize| (frame - first).clamp(0, heard.len() as isize) as usize;
    let recorded = inside(0)..inside(recording.end());
    settle(&mut heard[recorded], recording.frames_in(SETTLING_SECONDS));
    level_out(&mut heard, 4 * block, loud_frames);

    let wanted = (pattern.len() + count).min((2 * pattern.len()).max(1 << 17));
    let mut fft = Fft::new(fast_size(wanted + 2 * margin as usize));
    let filter = whitened_match(&mut fft, pattern, recording.rate_hz);
    let mut octaves = Octave::covering(range, recording.rate_hz, fft.size(), count / block + 1);
    // The filter rings a little beyond the pattern, so each piece's edges are left out.
    let hop = fft.size() - pattern.len() - 2 * margin as usize;
    for from in (0..count).step_by(hop) {
        progress.check()?;
        let mut bins = fft.forward(&excerpt(&heard, from as isize - margin, fft.size()));
        bins.iter_mut().zip(&filter).for_each(|(bin, gain)| *bin *= gain);
        for octave in &mut octaves {
            progress.check()?;
            octave.add(&bins, fft.size(), |lag| {
                let lag = lag.checked_sub(margin as usize).filter(|&lag| lag < hop)?;
                Some((from + lag) / block)
            });
        }
    }
    let recorded_share = (recording.samples.len() as f64 / count as f64).min(1.0);
    octaves.iter_mut().for_each(Octave::smooth);
    let is_clear = octaves.iter().any(|octave| octave.stands_out(recorded_share));
    octaves.retain(|octave| !is_clear || octave.stands_out(recorded_share));
    let strength = |n: usize| octaves.iter().map(|octave| octave.energies[n].sqrt()).sum();
    let strengths = (0..=count / block).map(strength).collect();
    Ok(Envelope { first, block, strengths, is_clear })
}

/// Takes out what is left of an offset, which levelling would chop into clicks, and fades the ends,
/// where the start of a hum would pass for an arrival.
fn settle(samples: &mut [f64], frames: usize) {
    let mut offset = samples.first().copied().unwrap_or(0.0);
    for sample in samples.iter_mut() {
        offset += 4.0 * (*sample - offset) / frames as f64;
        *sample -= offset;
    }
    let fade = frames.min(samples.len() / 16);
    window::fade_in(samples, fade);
    window::fade_out(samples, fade);
}

/// Turns down what is much louder than the level that `loud_frames` of the sound reach.
fn level_out(samples: &mut [f64], block: usize, loud_frames: usize) {
    let levels: Vec<f64> = samples.chunks(block).map(swing).collect();
    let sounding = || levels.iter().copied().filter(|&level| level > 1e-12);
    let loud_share = (loud_frames as f64 / (block * sounding().count().max(1)) as f64).min(0.9);
    let ceiling = 2.0 * quantile(sounding(), 1.0 - loud_share).unwrap_or(0.0);
    for (chunk, level) in samples.chunks_mut(block).zip(levels) {
        if level > ceiling && ceiling > 0.0 {
            chunk.iter_mut().for_each(|sample| *sample *= ceiling / level);
        }
    }
}

/// The matched filter over the pattern's smoothed power: a gain of one, and no deep nulls to amplify.
fn whitened_match(fft: &mut Fft, pattern: &[f64], rate_hz: f64) -> Vec<Complex> {
    let spectrum = fft.forward(pattern);
    let (bin_hz, grid_hz) = (rate_hz / fft.size() as f64, full_grid_hz(rate_hz, 48.0));
    let octaves = |hz: f64| (8.0 / hz).clamp(1.0 / 24.0, 1.0);
    let level = Curve::of_power(&powers(&spectrum), bin_hz, &grid_hz, octaves);
    let pink = |hz: f64| 10.0 * hz.log10();
    let floor_db = level.map(|hz, db| db + pink(hz)).highest_db() - 40.0;
    let level = level.map(|hz, db| db.max(floor_db - pink(hz)));
    let level = bin_powers(&level, rate_hz, fft.size());
    spectrum.iter().zip(level).map(|(bin, power)| bin.conj() / power).collect()
}

/// The correlation's energy in one octave, block by block; a plain delay sums to one.
struct Octave {
    bins: std::ops::Range<usize>,
    width_hz: f64,
    fft: Fft,
    energies: Vec<f64>,
}

impl Octave {
    fn covering(range: Range, rate_hz: f64, size: usize, blocks: usize) -> Vec<Self> {
        let bin = |hz: f64| ((hz / rate_hz * size as f64) as usize).min(size / 2);
        // An octave below this is too slow to tell a time.
        let low_hz = range.low_hz.max(20f64.min(0.25 * range.high_hz));
        let points_for_blocks = (4.0 * size as f64 / (BLOCK_SECONDS * rate_hz)) as usize;
        (Range::new(low_hz, range.high_hz).log_grid(1.0).windows(2))
            .map(|edges| (bin(edges[0])..bin(edges[1]), edges[1] - edges[0]))
            .filter(|(bins, _)| !bins.is_empty())
            .map(|(bins, width_hz)| Self {
                fft: Fft::new(fast_size((3 * bins.len() + 4).max(points_for_blocks))),
                energies: vec![0.0; blocks],
                bins,
                width_hz,
            })
            .collect()
    }

    /// Shifts the octave into a short transform, which keeps its envelope.
    fn add(
        &mut self,
        spectrum: &[Complex],
        size: usize,
        block_of: impl Fn(usize) -> Option<usize>,
    ) {
        let mut shifted = vec![Complex::ZERO; self.fft.bin_count()];
        let (count, points) = (self.bins.len(), self.fft.size());
        let top = &mut shifted[points / 2 - count - points / 12..];
        for (n, (bin, source)) in top.iter_mut().zip(&spectrum[self.bins.clone()]).enumerate() {
            *bin = source * (PI * (n as f64 + 0.5) / count as f64).sin();
        }
        let scale = points as f64 / count as f64;
        for (n, sample) in self.fft.inverse(&shifted).into_iter().enumerate() {
            let lag = (n as u64 * size as u64 / points as u64) as usize;
            if let Some(energy) = block_of(lag).and_then(|block| self.energies.get_mut(block)) {
                *energy += scale * sample * sample;
            }
        }
    }

    fn smooth(&mut self) {
        let padded = excerpt(&self.energies, -2, self.energies.len() + SMOOTHING.len() - 1);
        let weighted = |near: &[f64]| near.iter().zip(SMOOTHING).map(|(e, w)| e * w).sum();
        self.energies = padded.windows(SMOOTHING.len()).map(weighted).collect();
    }

    fn stands_out(&self, recorded_share: f64) -> bool {
        // The wider the octave, the steadier the energy of mere noise.
        let values_in_block = (2.0 * BLOCK_SECONDS * self.width_hz).max(1.0);
        let usual =
            quantile(self.energies.iter().copied(), 1.0 - 0.5 * recorded_share).unwrap_or(0.0);
        let bar = (1.5 + 25.0 / values_in_block.sqrt()) * usual;
        self.energies.iter().any(|&energy| energy > bar)
    }
}
