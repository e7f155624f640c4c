//! Band-limited interpolation of whole signals. Measurements need any ratio and a start exact to a
//! fraction of a sample, which streaming resamplers do not offer.

use crate::{Progress, Result, dot, window};
use std::f64::consts::PI;
use std::sync::LazyLock;

/// With this window the kernel is flat to 0.94 of the lower Nyquist frequency and 110 dB down from 1.06.
const ZERO_CROSSINGS: usize = 64;
const KAISER_BETA: f64 = 11.5;
const PHASES: usize = 1024;
const TAPS: usize = 2 * ZERO_CROSSINGS;
const PIECE_FRAMES: usize = 8192;

/// Row p holds the kernel for a position p / PHASES past a sample.
static KERNEL: LazyLock<Vec<[f64; TAPS]>> = LazyLock::new(|| {
    (0..=PHASES)
        .map(|phase| {
            std::array::from_fn(|tap| {
                let x = (tap + 1) as f64 - ZERO_CROSSINGS as f64 - phase as f64 / PHASES as f64;
                let sinc = if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
                sinc * window::kaiser(x / ZERO_CROSSINGS as f64, KAISER_BETA)
            })
        })
        .collect()
});

/// The kernel round `position`, cut to `frames`: its first frame, two neighbouring rows and the later one's share.
fn kernel_at(position: f64, frames: usize) -> (usize, [&'static [f64]; 2], f64) {
    let whole = position.floor();
    let phase = ((position - whole) * PHASES as f64).min(PHASES as f64 - 1e-9);
    let first = whole + 1.0 - ZERO_CROSSINGS as f64;
    let skip = (-first).clamp(0.0, TAPS as f64) as usize;
    let first = (first as usize).min(frames);
    let taps = skip..TAPS.min(skip + frames - first);
    let row = phase as usize;
    (first, [&KERNEL[row][taps.clone()], &KERNEL[row + 1][taps]], phase.fract())
}

/// The signal at positions `start`, `start + step`, ..., in samples, taking it as silent beyond
/// its ends. What a step above 1 cannot carry is filtered out.
pub fn interpolate(samples: &[f64], start: f64, step: f64, frames: usize) -> Vec<f64> {
    if step <= 1.0 {
        return (0..frames)
            .map(|n| {
                let (first, [early, late], share) =
                    kernel_at(start + n as f64 * step, samples.len());
                let near = &samples[first..];
                let late = if share > 0.0 { dot(late, near) } else { 0.0 };
                (1.0 - share) * dot(early, near) + share * late
            })
            .collect();
    }
    // Spreading each input over the outputs puts the kernel's cut-off at the lower rate.
    let mut output = vec![0.0; frames];
    for (n, sample) in samples.iter().enumerate() {
        let (first, [early, late], share) = kernel_at((n as f64 - start) / step, frames);
        let (early_gain, late_gain) = ((1.0 - share) * sample / step, share * sample / step);
        for ((sum, early), late) in output[first..].iter_mut().zip(early).zip(late) {
            *sum += early_gain * early + late_gain * late;
        }
    }
    output
}

/// As `interpolate`, in pieces, so that it can be cancelled. Whole samples are copied exactly.
pub fn stoppable(
    samples: &[f64],
    start: f64,
    step: f64,
    frames: usize,
    progress: &Progress,
) -> Result<Vec<f64>> {
    if step == 1.0 && start.fract() == 0.0 {
        let at = |n: usize| samples.get(n.checked_add_signed(start as isize)?).copied();
        return Ok((0..frames).map(|n| at(n).unwrap_or(0.0)).collect());
    }
    let reach = (ZERO_CROSSINGS + 1) as f64 * step.max(1.0);
    let mut output = Vec::with_capacity(frames);
    while output.len() < frames {
        progress.check()?;
        let (count, first) =
            (PIECE_FRAMES.min(frames - output.len()), start + output.len() as f64 * step);
        let [from, to] = [first - reach, first + count as f64 * step + reach + 1.0]
            .map(|position| (position as usize).min(samples.len()));
        output.extend(interpolate(&samples[from..to], first - from as f64, step, count));
    }
    Ok(output)
}

/// The same sound at another rate, at the same level and time.
pub fn signal(samples: &[f64], from_hz: f64, to_hz: f64) -> Vec<f64> {
    if from_hz == to_hz {
        return samples.to_vec();
    }
    let frames = (samples.len() as f64 * to_hz / from_hz).ceil() as usize;
    interpolate(samples, 0.0, from_hz / to_hz, frames)
}

/// The same impulse response at another rate, with the same gain. Ringing before its first
/// sample is lost, so it should start with some silence.
pub fn impulse_response(samples: &[f64], from_hz: f64, to_hz: f64) -> Vec<f64> {
    signal(samples, from_hz, to_hz).into_iter().map(|tap| tap * from_hz / to_hz).collect()
}
