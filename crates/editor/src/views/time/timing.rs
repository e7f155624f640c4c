//! Phase, group delay, step response and waterfall, each timed from the response's peak.

use lineal_room::analysis::waterfall;
use lineal_signal::units::{frames_from_ms, ms_from_frames};
use lineal_signal::{Complex, Curve, Range, peak, peak_index};
use std::f64::consts::{PI, TAU};

/// Each frequency is read through a Hann window of this many cycles either side of the peak, which
/// keeps the loudspeaker and the crossover, and leaves out the reflections that would make the phase a blur.
const WINDOW_CYCLES: f64 = 6.0;
const POINTS_PER_OCTAVE: f64 = 32.0;
/// Further below the strongest frequency, the phase is that of noise.
const LEAST_SHARE: f64 = 0.02;
const WATERFALL_SLICES: u8 = 16;
const WATERFALL_STEP_MS: f64 = 20.0;
pub const STEP_MS: (f64, f64) = (-5.0, 40.0);

pub struct Timing {
    /// (Hz, degrees), broken where the phase wraps.
    pub phase: Vec<(f64, f64)>,
    /// (Hz, ms after the peak).
    pub group_delay: Vec<(f64, f64)>,
    /// (ms after the peak, per cent of the largest value).
    pub step: Vec<(f64, f64)>,
    /// (ms after the peak, what is left then), against the mean level of the first.
    pub waterfall: Vec<(f64, Curve)>,
}

impl Timing {
    pub fn of(samples: &[f64], rate_hz: f64) -> Self {
        let centre = peak_index(samples);
        let mut grid_hz = Range::AUDIBLE.log_grid(POINTS_PER_OCTAVE);
        grid_hz.retain(|&hz| hz < 0.45 * rate_hz);
        let waterfall = slices(samples, rate_hz, &grid_hz);
        let sums: Vec<_> =
            grid_hz.iter().map(|hz| windowed(samples, centre, hz / rate_hz)).collect();
        let least = LEAST_SHARE * sums.iter().map(|(plain, _)| plain.norm()).fold(0.0, f64::max);
        let (mut phase, mut group_delay) = (Vec::<(f64, f64)>::new(), Vec::new());
        for (hz, (plain, timed)) in grid_hz.into_iter().zip(sums) {
            let known = |value: f64| if plain.norm() > least { value } else { f64::NAN };
            let degrees = known(plain.arg().to_degrees());
            if phase.last().is_some_and(|last| (degrees - last.1).abs() > 180.0) {
                phase.push((hz, f64::NAN));
            }
            phase.push((hz, degrees));
            // Smith, Introduction to Digital Filters, "Numerical computation of group delay".
            group_delay.push((hz, known(ms_from_frames((timed / plain).re, rate_hz))));
        }
        Self { phase, group_delay, step: step(samples, centre, rate_hz), waterfall }
    }
}

/// The transforms of h(n) and of n·h(n) at one frequency, with n counted from `centre`.
fn windowed(samples: &[f64], centre: usize, cycles_per_frame: f64) -> (Complex, Complex) {
    let reach = WINDOW_CYCLES / cycles_per_frame;
    let first = centre.saturating_sub(reach as usize);
    let frames = samples.iter().enumerate().take(centre + reach as usize + 1).skip(first);
    frames.fold(Default::default(), |(plain, timed), (frame, sample)| {
        let n = frame as f64 - centre as f64;
        let weight = 0.5 + 0.5 * (PI * n / reach).cos();
        let term = Complex::from_polar(weight * sample, -TAU * cycles_per_frame * n);
        (plain + term, timed + term * n)
    })
}

fn slices(samples: &[f64], rate_hz: f64, grid_hz: &[f64]) -> Vec<(f64, Curve)> {
    let times_ms: Vec<f64> =
        (0..WATERFALL_SLICES).map(|n| f64::from(n) * WATERFALL_STEP_MS).collect();
    let slices = waterfall(samples, rate_hz, grid_hz, &times_ms);
    let level_db = slices[0].mean_db(Range::new(100.0, 3000.0));
    times_ms.into_iter().zip(slices.iter().map(|slice| slice.map(|_, db| db - level_db))).collect()
}

fn step(samples: &[f64], centre: usize, rate_hz: f64) -> Vec<(f64, f64)> {
    let first = centre.saturating_sub(frames_from_ms(-STEP_MS.0, rate_hz));
    let shown = samples.iter().take(centre + frames_from_ms(STEP_MS.1, rate_hz)).skip(first);
    let mut sum = 0.0;
    let add = |sample: &f64| {
        sum += sample;
        sum
    };
    let sums: Vec<f64> = shown.map(add).collect();
    let scale = 100.0 / peak(&sums);
    let ms = |index: usize| ms_from_frames((first + index) as f64 - centre as f64, rate_hz);
    sums.iter().enumerate().map(|(index, sum)| (ms(index), scale * sum)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use lineal_signal::{Band, BandKind};

    fn near(points: &[(f64, f64)], x: f64) -> (f64, f64) {
        *points
            .iter()
            .filter(|p| p.1.is_finite())
            .min_by_key(|p| ((p.0 - x).abs() * 1e3) as u64)
            .unwrap()
    }

    /// Against the analogue second-order high-pass, s² / (s² + s/Q + 1).
    #[test]
    fn a_high_pass_shows_its_phase_its_delay_and_its_step() {
        let (corner_hz, q, rate_hz) = (100.0, std::f64::consts::FRAC_1_SQRT_2, 48_000.0);
        let mut samples = vec![0.0; 24_000];
        samples[1000] = 1.0;
        Band::new(BandKind::HighPass, corner_hz, 0.0, q).section(rate_hz).filter(&mut samples);
        let timing = Timing::of(&samples, rate_hz);
        for wanted_hz in [50.0, 100.0, 200.0] {
            let ((hz, degrees), (_, ms)) =
                (near(&timing.phase, wanted_hz), near(&timing.group_delay, wanted_hz));
            let w: f64 = hz / corner_hz;
            let true_degrees = 180.0 - (w / q).atan2(1.0 - w * w).to_degrees();
            let true_ms = 1e3 * (1.0 + w * w) / (q * (1.0 + w.powi(4)) * TAU * corner_hz);
            assert!((degrees - true_degrees).abs() < 1.0, "{degrees}° at {hz} Hz");
            assert!((ms - true_ms).abs() < 0.05, "{ms} ms at {hz} Hz, not {true_ms}");
        }
        // The step is e^-a (cos a - sin a) with a = ωt/√2, whose trough is at a = π/2.
        let trough_ms = 1e3 * 0.5 * PI / (q * TAU * corner_hz);
        assert!((near(&timing.step, trough_ms).1 + 100.0 * (-0.5 * PI).exp()).abs() < 0.5);
    }
}
