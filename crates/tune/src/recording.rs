//! Tells a raw recording from an impulse response, whatever thumps and clicks it holds.

use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::stats::{median, quantile};
use lineal_signal::units::{db_from_gain, frames_from_seconds};
use lineal_signal::{Error, ErrorKind, Range, Result, energy, peak, peak_index, rms, window};

/// Steady sound has a low crest factor, and takes longer over the middle third of its energy than
/// any hall's decay does.
const STEADY_CREST_DB: f64 = 24.0;
const STEADY_SECONDS: f64 = 0.3;
/// With less of its energy than this away from its peak, a signal is not looked into.
const NEGLIGIBLE_SHARE: f64 = 1e-4;
const NEAR_PEAK_SECONDS: (f64, f64) = (0.05, 0.4);
const BLOCK_SECONDS: f64 = 0.05;
/// A decay only falls. Sound that swells again by this factor, for so long and with so much of the
/// energy, is no echo.
const SWELL: f64 = 4.0;
const SWELLING_SECONDS: f64 = 1.0;
const SWELLING_SHARE: f64 = 0.05;
const FRAME_SECONDS: f64 = 0.08;
const BANDS_PER_OCTAVE: f64 = 2.0;
/// A band sounds where its power is this many times its usual.
const OVER_USUAL: f64 = 10.0;
/// A sweep rises through at least so many bands, at a pace that changes by less than the factor.
const SWEPT_BANDS: usize = 5;
const PACE_FACTOR: f64 = 3.0;

pub fn refuse_recording(samples: &[f64], rate_hz: f64) -> Result<()> {
    let [before, after] =
        [NEAR_PEAK_SECONDS.0, NEAR_PEAK_SECONDS.1].map(|s| frames_from_seconds(s, rate_hz));
    let top = peak_index(samples);
    let near = &samples[top.saturating_sub(before)..samples.len().min(top + after)];
    if energy(near) < (1.0 - NEGLIGIBLE_SHARE) * energy(samples)
        && [is_steady, swells_again, holds_sweep].iter().any(|test| test(samples, rate_hz))
    {
        let cause = "It is a recording or noise, not an impulse response.";
        return Err(Error::new(ErrorKind::WrongSignal, cause)
            .remedy("Turn a recording into one with `lineal deconvolve`."));
    }
    Ok(())
}

fn is_steady(samples: &[f64], rate_hz: f64) -> bool {
    let total = energy(samples);
    let shares = samples.iter().scan(0.0, |share, sample| {
        *share += sample * sample / total;
        Some(*share)
    });
    let middle_frames = shares.filter(|share| (1.0 / 3.0..2.0 / 3.0).contains(share)).count();
    middle_frames as f64 > STEADY_SECONDS * rate_hz
        && db_from_gain(peak(samples) / rms(samples)) < STEADY_CREST_DB
}

/// Whether, going either way from the loudest moment, much sound comes after a lull.
fn swells_again(samples: &[f64], rate_hz: f64) -> bool {
    let block = frames_from_seconds(BLOCK_SECONDS, rate_hz);
    let blocks: Vec<f64> = samples.chunks_exact(block).map(energy).collect();
    // Padding is no lull.
    let sounding = blocks.iter().copied().filter(|&block| block > 1e-10 * peak(&blocks));
    let Some(floor) = quantile(sounding, 0.1) else { return false };
    let swollen = |outwards: &mut dyn Iterator<Item = &f64>| -> Vec<f64> {
        let mut lull = f64::INFINITY;
        let is_swollen = |&block: &f64| {
            lull = lull.min(block.max(floor));
            block > SWELL * lull
        };
        outwards.copied().filter(is_swollen).collect()
    };
    let (earlier, later) = blocks.split_at(peak_index(&blocks));
    let all = [swollen(&mut earlier.iter().rev()), swollen(&mut later.iter())].concat();
    all.len() as f64 * BLOCK_SECONDS > SWELLING_SECONDS
        && all.iter().sum::<f64>() > SWELLING_SHARE * blocks.iter().sum::<f64>()
}

/// Whether one band after another has the signal to itself, rising. A decay sinks instead.
fn holds_sweep(samples: &[f64], rate_hz: f64) -> bool {
    let frames = band_powers(samples, rate_hz);
    let bands = frames.first().map_or(0, Vec::len);
    let usual = |band: usize| median(frames.iter().map(|frame| frame[band])).unwrap_or(0.0);
    let bars: Vec<f64> = (0..bands).map(|band| OVER_USUAL * usual(band)).collect();
    let mut alone: Vec<Vec<f64>> = vec![Vec::new(); bands];
    for (time, frame) in frames.iter().enumerate() {
        let excess: Vec<f64> = frame.iter().zip(&bars).map(|(p, bar)| (p - bar).max(0.0)).collect();
        if peak(&excess) > 0.5 * excess.iter().sum::<f64>() {
            alone[peak_index(&excess)].push(time as f64);
        }
    }
    let times: Vec<f64> = alone.into_iter().map(|own| median(own).unwrap_or(f64::NAN)).collect();
    let steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let is_even = |pair: &[f64]| {
        pair[0] > 0.0 && (1.0 / PACE_FACTOR..PACE_FACTOR).contains(&(pair[1] / pair[0]))
    };
    steps.windows(SWEPT_BANDS - 1).any(|run| run.windows(2).all(is_even))
}

/// For each frame, the power in each half octave.
fn band_powers(samples: &[f64], rate_hz: f64) -> Vec<Vec<f64>> {
    let mut fft = Fft::new(fast_size(frames_from_seconds(FRAME_SECONDS, rate_hz)));
    let (size, taper) = (fft.size(), window::hann(fft.size()));
    let edges_hz = Range::new(25.0, 0.5 * rate_hz).log_grid(BANDS_PER_OCTAVE);
    let mut edges: Vec<usize> =
        edges_hz.iter().map(|hz| (hz / rate_hz * size as f64) as usize).collect();
    edges.dedup();
    let powers = |frame: &[f64]| {
        let bins = fft.forward(&frame.iter().zip(&taper).map(|(x, w)| x * w).collect::<Vec<_>>());
        let power = |edge: &[usize]| bins[edge[0]..edge[1]].iter().map(|b| b.norm_sqr()).sum();
        edges.windows(2).map(power).collect()
    };
    samples.windows(size).step_by(size / 4).map(powers).collect()
}
