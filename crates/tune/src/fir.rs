//! The FIR filter that takes what the bands leave of the goal.

use crate::{Goal, correction};
use lineal_profile::Fir;
use lineal_profile::settings::tune::{FirMode, TuneSettings};
use lineal_signal::fft::{self, fast_size};
use lineal_signal::units::{frames_from_ms, gain_from_db};
use lineal_signal::{Band, Complex, Curve, Progress, Result, phase, window};

/// A filter of finite length overshoots its design a little.
const CEILING_MARGIN_DB: f64 = 0.03;
/// How much of the remainder each design takes, until one keeps to the boost limit. Each also
/// lowers the goal's peaks by what the last one overshot, which is nearly always enough.
const SHARES: [f64; 8] = [1.0, 1.0, 1.0, 1.0, 1.0, 0.75, 0.5, 0.25];

/// Fails only when cancelled.
pub(crate) fn remainder(
    goal: &Goal,
    bands: &[Band],
    settings: &TuneSettings,
    rate_hz: f64,
    progress: &Progress,
) -> Result<Fir> {
    let grid_hz = goal.correction.frequencies_hz();
    let bands = correction::tone_bands(bands);
    let given = correction::response(&bands, None, grid_hz, rate_hz);
    let boost_db = |whole: &Curve| whole.highest_db() - whole.mean_db(goal.ceiling.mean_over);
    // Locked bands that pass the limit by themselves are the user's choice.
    let allowed_db = settings.max_boost_db.max(boost_db(&given)) + 1e-3;
    let mut highest_db = settings.max_boost_db;
    let mut shares = SHARES.into_iter();
    loop {
        progress.check()?;
        highest_db -= CEILING_MARGIN_DB;
        let share = shares.next().unwrap_or_default();
        let wanted = goal.correction.map(|hz, db| share * (db.min(highest_db) - given.at(hz)));
        let path = design(&wanted, settings, rate_hz);
        let whole = correction::response(&bands, Some(&path), grid_hz, rate_hz);
        let excess_db = boost_db(&whole) - allowed_db;
        if excess_db <= 0.0 || share == 0.0 {
            return Ok(path);
        }
        highest_db -= excess_db;
    }
}

fn design(wanted: &Curve, settings: &TuneSettings, rate_hz: f64) -> Fir {
    let frames = frames_from_ms(settings.fir_length_ms, rate_hz);
    let minimum_phase = settings.fir != FirMode::Linear;
    let (lead_frames, taps) = if minimum_phase {
        (0, phase::minimum_phase_fir(frames, rate_hz, |hz| wanted.at(hz)))
    } else {
        (frames / 2, linear_phase_fir(frames / 2, rate_hz, wanted))
    };
    Fir { rate_hz, lead_frames, minimum_phase, taps }
}

/// Symmetrical, with `half` taps on each side of its centre.
fn linear_phase_fir(half: usize, rate_hz: f64, wanted: &Curve) -> Vec<f64> {
    let size = fast_size((8 * half).max(8192));
    let gain = |bin: usize| gain_from_db(wanted.at(bin as f64 * rate_hz / size as f64));
    let spectrum: Vec<Complex> = (0..=size / 2).map(|bin| gain(bin).into()).collect();
    let mut side = fft::waveform(&spectrum, size);
    side.truncate(half + 1);
    window::fade_out(&mut side, half / 2);
    side[1..].iter().rev().chain(&side).copied().collect()
}
