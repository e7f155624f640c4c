//! Schroeder's backward integral, cut where the decay meets the noise by Lundeby's iteration.

use lineal_signal::onset::first_reaching;
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_power, frames_from_ms, power_from_db};
use lineal_signal::{energy, peak, peak_index};

/// ISO 3382 starts a response where it first comes within 20 dB of its peak.
const ONSET_SHARE: f64 = 0.1;
/// Gaussian noise does not reach this many times its median size, even in seconds of pre-roll.
const NOISE_CREST: f64 = 8.0;
/// Less than this ahead of the peak is the response's own rise, and tells nothing of the noise.
const SHORTEST_PRE_ROLL_MS: f64 = 100.0;
/// How much earlier than the whole response one band of it may start.
const EARLIEST_BAND_MS: f64 = 10.0;
/// A sound whose last tenth has this share of its mean power does not decay.
const STEADY_SHARE: f64 = 0.3;
const FIRST_BLOCK_MS: f64 = 20.0;
const BLOCKS_PER_10_DB: f64 = 5.0;
const FEWEST_BLOCKS: usize = 5;
const ROUNDS: usize = 5;

pub(super) struct Decay {
    /// The energy still to come at each frame from the onset until the noise takes over, with
    /// what the decay would have brought after that. Never empty.
    pub remaining: Vec<f64>,
    pub noise_power: f64,
}

/// A level in dB against frames.
#[derive(Clone, Copy)]
pub(super) struct Line {
    start_db: f64,
    pub db_per_frame: f64,
}

impl Line {
    /// The least-squares line through levels that are `step` frames apart, if it falls.
    pub fn falling(levels_db: &[f64], first_frame: f64, step: f64) -> Option<Self> {
        let count = levels_db.len() as f64;
        let middle = 0.5 * (count - 1.0);
        let moment: f64 =
            levels_db.iter().enumerate().map(|(n, db)| (n as f64 - middle) * db).sum();
        let db_per_frame = 12.0 * moment / (count * (count * count - 1.0) * step);
        let mean_db = levels_db.iter().sum::<f64>() / count;
        let start_db = mean_db - db_per_frame * (first_frame + middle * step);
        (db_per_frame < 0.0).then_some(Self { start_db, db_per_frame })
    }

    fn frame_at(self, level_db: f64) -> usize {
        ((level_db - self.start_db) / self.db_per_frame) as usize
    }

    fn energy_after(self, frame: usize) -> f64 {
        let power = power_from_db(self.start_db + self.db_per_frame * frame as f64);
        power / (1.0 - power_from_db(self.db_per_frame))
    }
}

/// ISO 3382-1's start: the first sample from `earliest` on within 20 dB of the peak. Unlike
/// `onset::first_above_noise`, it takes for noise only a pre-roll that is long enough to be one.
fn decay_start(samples: &[f64], earliest: usize, rate_hz: f64) -> usize {
    let sound = samples.get(earliest..).unwrap_or_default();
    let ahead = &samples[..(earliest + peak_index(sound)).min(samples.len())];
    let has_pre_roll = ahead.len() >= frames_from_ms(SHORTEST_PRE_ROLL_MS, rate_hz);
    let noise = median(ahead.iter().map(|sample| sample.abs())).filter(|_| has_pre_roll);
    let noise_share = noise.map_or(0.0, |noise| NOISE_CREST * noise / peak(sound));
    // A band that nowhere stands clear of the noise starts with the rest.
    let first =
        if noise_share < 1.0 { first_reaching(sound, noise_share.max(ONSET_SHARE)) } else { 0 };
    (earliest + first).min(samples.len())
}

/// The frame before which no band of this response starts.
pub(super) fn earliest_frame(samples: &[f64], rate_hz: f64) -> usize {
    decay_start(samples, 0, rate_hz).saturating_sub(frames_from_ms(EARLIEST_BAND_MS, rate_hz))
}

impl Decay {
    pub fn of(samples: &[f64], rate_hz: f64) -> Self {
        Self::starting_after(samples, 0, rate_hz)
    }

    pub fn starting_after(samples: &[f64], earliest: usize, rate_hz: f64) -> Self {
        let onset = decay_start(samples, earliest, rate_hz);
        // Padding is not a noise floor.
        let audible = 1e-9 * samples.get(onset).map_or(0.0, |sample| sample.abs());
        let end = samples.iter().rposition(|sample| sample.abs() > audible).map_or(0, |n| n + 1);
        let sound = &samples[onset..end.max(onset)];
        let ending = &sound[sound.len() - sound.len() / 10..];
        let ending_power = energy(ending) / ending.len().max(1) as f64;
        if ending_power * sound.len() as f64 > STEADY_SHARE * energy(sound)
            && is_flat(sound, ending_power)
        {
            return Self { remaining: vec![energy(sound)], noise_power: ending_power };
        }
        let (line, noise_power) = late_decay(sound, rate_hz).unzip();
        let noise_power = noise_power.unwrap_or(0.0);
        let cut = line.map_or(sound.len(), |line| line.frame_at(db_from_power(noise_power)));
        let cut = cut.max(1).min(sound.len());
        let mut remaining = vec![line.map_or(0.0, |line| line.energy_after(cut)); cut + 1];
        for frame in (0..cut).rev() {
            // Noise is taken out on average, so a single step may go the wrong way.
            remaining[frame] = remaining[frame + 1] + sound[frame].powi(2) - noise_power;
        }
        for frame in (0..cut).rev() {
            remaining[frame] = remaining[frame].max(remaining[frame + 1]);
        }
        Self { remaining, noise_power }
    }

    pub fn levels_db(&self) -> Vec<f64> {
        self.remaining.iter().map(|left| db_from_power(left / self.remaining[0])).collect()
    }
}

/// Whether even the loudest of a hundred parts is within 10 dB of the noise.
fn is_flat(sound: &[f64], noise_power: f64) -> bool {
    let part = sound.len().div_ceil(100);
    sound.chunks(part).all(|part_of| energy(part_of) < 10.0 * noise_power * part as f64)
}

/// The last clean 20 dB of the decay, and the noise's power. None if it is too short to have either.
fn late_decay(sound: &[f64], rate_hz: f64) -> Option<(Line, f64)> {
    let last_tenth = sound.len() - sound.len().div_ceil(10);
    let power_from = |frame: usize| energy(&sound[frame..]) / (sound.len() - frame) as f64;
    let mut noise_power = power_from(last_tenth);
    let first_block = frames_from_ms(FIRST_BLOCK_MS, rate_hz).min(sound.len() / 20).max(1);
    let mut line = fit_above_noise(sound, first_block, noise_power, f64::INFINITY)?;
    for _ in 0..ROUNDS {
        noise_power = power_from(line.frame_at(db_from_power(noise_power) - 10.0).min(last_tenth));
        let block = (-10.0 / line.db_per_frame / BLOCKS_PER_10_DB) as usize;
        line = fit_above_noise(sound, block.max(first_block.div_ceil(2)), noise_power, 20.0)
            .unwrap_or(line);
    }
    Some((line, noise_power))
}

/// Fits the block levels, less the noise, over `span_db` from 3 dB above it. The loudest block
/// holds the direct sound, which is no part of the decay, so it counts only if little else does.
fn fit_above_noise(sound: &[f64], block: usize, noise_power: f64, span_db: f64) -> Option<Line> {
    let excess = |samples: &[f64]| energy(samples) / block as f64 - noise_power;
    let powers: Vec<f64> = sound.chunks_exact(block).map(excess).collect();
    let loudest = (0..powers.len()).max_by(|&a, &b| powers[a].total_cmp(&powers[b]))?;
    // A narrow band beats, so one low block is not yet the end.
    let stays_below = |power: f64| {
        (loudest + 1..powers.len()).find(|&n| powers[n..].iter().take(3).all(|&next| next < power))
    };
    let last = stays_below(2.0 * noise_power)?;
    let first = stays_below(2.0 * noise_power * power_from_db(span_db))?;
    let first = first.min(last.saturating_sub(FEWEST_BLOCKS)).max(loudest + 1);
    let fitted = if last >= first + 2 { first..last } else { loudest..last + 1 };
    let level_db = |&power: &f64| db_from_power(power.max(0.5 * noise_power));
    let levels_db: Vec<f64> = powers[fitted.clone()].iter().map(level_db).collect();
    Line::falling(&levels_db, (fitted.start as f64 + 0.5) * block as f64, block as f64)
}
