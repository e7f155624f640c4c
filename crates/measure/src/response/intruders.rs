//! Tells a sound that came during the sweep, such as a voice, from the room's decay.
//!
//! Deconvolution puts such a sound into the response as a false tail. Two things give it away: a
//! timing chirp's response lacks it, or it comes after silence and is no echo.

use lineal_signal::units::frames_from_seconds;
use lineal_signal::{Range, energy, peak, peak_index};
use std::f64::consts::SQRT_2;

const CELL_SECONDS: f64 = 0.01;
/// A level is the mean over so many cycles, in which noise seldom varies by 4 dB.
const WINDOW_CYCLES: f64 = 12.0;
const FEWEST_CELLS: usize = 4;
/// Lower down, a chirp is too short to compare with, and a room's modes beat slowly.
const LOWEST_HZ: f64 = 50.0;
/// An octave is judged if its density is within this share of the strongest.
const PLAYED_SHARE: f64 = 0.01;
/// The power of an intruder over the chirp's response and over the noise, and of silence over the noise.
const OVER_CHIRP: f64 = 4.0;
const OVER_NOISE: f64 = 10.0;
const SILENCE_OVER_NOISE: f64 = 2.0;
/// Less of an octave's energy than this changes no decay time.
pub const HARMLESS_SHARE: f64 = 3e-6;
/// A lossy codec's own noise reaches this share.
pub const CODING_SHARE: f64 = 2e-3;
/// An echo's peak power over the mean of three cells. A voice comes out as a glide, with under 20.
const ECHO_CREST: f64 = 30.0;
/// Only a response that reaches this high has echoes so sharp.
const SHARP_HZ: f64 = 2000.0;

/// The power of one octave from the onset on, in a window that moves a cell at a time.
pub struct Levels {
    powers: Vec<f64>,
    window_cells: usize,
    cell_frames: usize,
}

impl Levels {
    pub fn new(octave: &[f64], centre_hz: f64, rate_hz: f64) -> Self {
        let cell_frames = frames_from_seconds(CELL_SECONDS, rate_hz);
        let cells: Vec<f64> = octave.chunks_exact(cell_frames).map(energy).collect();
        let window_cells = ((WINDOW_CYCLES / centre_hz / CELL_SECONDS) as usize).max(FEWEST_CELLS);
        let mean =
            |window: &[f64]| window.iter().sum::<f64>() / (window_cells * cell_frames) as f64;
        Self { powers: cells.windows(window_cells).map(mean).collect(), window_cells, cell_frames }
    }
}

/// One octave of a sweep's response.
pub struct Decay {
    pub centre_hz: f64,
    pub levels: Levels,
    pub chirp: Option<Levels>,
    pub noise_power: f64,
    /// The octave's share of white noise.
    pub bandwidth_share: f64,
    /// How long it stays above the noise.
    pub frames: usize,
}

impl Decay {
    fn density(&self) -> f64 {
        self.levels.powers.iter().sum::<f64>() / self.bandwidth_share
    }

    /// A part too faint to be found may be in any octave, so all count as noisier.
    pub fn limit(&self, intruder: Option<usize>) -> Limit {
        Limit { frames: intruder.unwrap_or(usize::MAX), noise_power: OVER_NOISE * self.noise_power }
    }

    /// The middle of the first window that holds an intruder.
    fn first_intruder(
        &self,
        least_share: f64,
        is_echo: impl Fn(std::ops::Range<usize>) -> bool,
    ) -> Option<usize> {
        let Levels { powers, window_cells, cell_frames } = &self.levels;
        let harmless = least_share * powers.iter().step_by(*window_cells).sum::<f64>();
        let loud = harmless.max(OVER_NOISE * self.noise_power);
        let mut after_silence = false;
        let strongest = peak_index(powers);
        for (cell, &power) in powers.iter().enumerate().take(self.frames / cell_frames) {
            after_silence |= cell > strongest && power < SILENCE_OVER_NOISE * self.noise_power;
            if power <= loud {
                continue;
            }
            let in_chirp = self.chirp.as_ref().and_then(|chirp| chirp.powers.get(cell));
            // An echo may be what has just entered the window, or what is about to.
            let near = cell * cell_frames..(cell + 2 * window_cells) * cell_frames;
            let is_sudden = std::mem::take(&mut after_silence);
            if in_chirp.is_some_and(|in_chirp| power > OVER_CHIRP * in_chirp)
                || (is_sudden
                    && in_chirp.is_none_or(|&in_chirp| power > in_chirp)
                    && !is_echo(near))
            {
                return Some((cell + window_cells / 2) * cell_frames);
            }
        }
        None
    }
}

/// What an octave of a disturbed take is held to.
#[derive(Clone, Copy)]
pub struct Limit {
    /// After the onset.
    pub frames: usize,
    pub noise_power: f64,
}

/// The octaves that show an intruder, and every octave's limit. `response` starts at the onset.
pub fn find(octaves: &[Decay], response: &[f64], least_share: f64) -> Option<(Range, Vec<Limit>)> {
    let strongest = octaves.iter().map(Decay::density).fold(0.0, f64::max);
    let is_played = |octave: &Decay| octave.density() > PLAYED_SHARE * strongest;
    let is_sharp = octaves.iter().any(|octave| octave.centre_hz >= SHARP_HZ && is_played(octave));
    let cell = octaves.first()?.levels.cell_frames;
    let is_echo = |near: std::ops::Range<usize>| {
        let stretches = response[near.start..near.end.min(response.len())].windows(3 * cell);
        let has_spike = |x: &[f64]| peak(x).powi(2) * x.len() as f64 > ECHO_CREST * energy(x);
        !is_sharp || stretches.step_by(cell).any(has_spike)
    };
    let intruders: Vec<_> =
        octaves.iter().map(|octave| octave.first_intruder(least_share, is_echo)).collect();
    // The ends of the range ring, and differently for a sweep and a chirp.
    let inner = octaves.iter().zip(&intruders).take(octaves.len() - 1).skip(1);
    let hit_hz: Vec<f64> = inner
        .filter(|(own, intruder)| {
            intruder.is_some() && own.centre_hz >= LOWEST_HZ && is_played(own)
        })
        .map(|(own, _)| own.centre_hz)
        .collect();
    let hit = Range::new(hit_hz.first()? / SQRT_2, hit_hz.last()? * SQRT_2);
    Some((hit, octaves.iter().zip(intruders).map(|(octave, at)| octave.limit(at)).collect()))
}
