//! The impulse response that a table of level and phase stands for.

use crate::DEFAULT_RATE_HZ;
use crate::curve::Table;
use lineal_profile::Impulse;
use lineal_signal::units::{frames_from_ms, gain_from_db, ms_from_frames};
use lineal_signal::{Complex, fft, window};
use std::f64::consts::{PI, TAU};

/// Kept before the arrival: REW's own window opens this early.
pub(super) const LEAD_MS: f64 = 125.0;
const LENGTH_MS: f64 = 1500.0;
/// At 48 kHz its bins are the rows of REW's unsmoothed export.
const FFT_FRAMES: usize = 1 << 17;
const FEWEST_POINTS: usize = 8;
/// Beyond its ends a table's level fades out over this width.
const FADE_OCTAVES: f64 = 1.0;
const LONGEST_DELAY_SECONDS: f64 = 0.5;
const MOST_DELAY_TERMS: usize = 1 << 22;

struct Row {
    hz: f64,
    level_db: f64,
    phase_radians: f64,
}

/// The delay that best explains the turn of the phase from each row to the next. In the treble
/// rows are often whole turns apart, and only without this delay can the phase be followed.
fn bulk_delay_seconds(rows: &[Row], top_db: f64) -> f64 {
    let step = |pair: &[Row]| {
        let weight = gain_from_db(pair[0].level_db.min(pair[1].level_db) - top_db);
        (weight, pair[1].hz - pair[0].hz, pair[1].phase_radians - pair[0].phase_radians)
    };
    let steps: Vec<_> = rows.windows(2).map(step).collect();
    let widest_hz = steps.iter().map(|step| step.1).fold(0.0, f64::max);
    let tries = ((8.0 * widest_hz * LONGEST_DELAY_SECONDS) as usize).max(100);
    let tries = tries.min(MOST_DELAY_TERMS / steps.len()).max(1) as i64;
    let score = |seconds: f64| {
        let terms =
            steps.iter().map(|(weight, hz, turn)| weight * (turn + TAU * hz * seconds).cos());
        // Evenly spaced rows fit several delays alike; the shortest wins.
        terms.sum::<f64>() * (1.0 - 1e-3 * seconds.abs())
    };
    let delays = (-tries..=tries).map(|n| LONGEST_DELAY_SECONDS * n as f64 / tries as f64);
    let best = delays.map(|seconds| (seconds, score(seconds))).max_by(|a, b| a.1.total_cmp(&b.1));
    best.map_or(0.0, |best| best.0)
}

/// Level and unwrapped phase are straight between the rows.
fn response_at(rows: &[Row], hz: f64) -> Complex {
    let above = rows.partition_point(|row| row.hz < hz).clamp(1, rows.len() - 1);
    let (low, high) = (&rows[above - 1], &rows[above]);
    let within_hz = hz.clamp(low.hz, high.hz);
    let share = (within_hz - low.hz) / (high.hz - low.hz);
    let fade = window::ramp(1.0 - (hz / within_hz).log2().abs() / FADE_OCTAVES);
    let between = |low: f64, high: f64| low + share * (high - low);
    let gain = fade * gain_from_db(between(low.level_db, high.level_db));
    Complex::from_polar(gain, between(low.phase_radians, high.phase_radians))
}

/// None without a phase in every row. Time zero is that of the table's phase.
pub(super) fn impulse(table: &Table) -> Option<Impulse> {
    let row = |point: &crate::curve::Point| {
        let phase_radians = point.phase_radians.filter(|phase| phase.abs() < 1e9)?;
        Some(Row { hz: point.hz, level_db: point.level_db, phase_radians })
    };
    let mut rows: Vec<Row> = table.points.iter().map(row).collect::<Option<_>>()?;
    rows.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    rows.dedup_by(|a, b| a.hz == b.hz);
    let rate_hz = DEFAULT_RATE_HZ;
    rows.retain(|row| row.hz <= 0.5 * rate_hz);
    // Programs that have no phase write zeros.
    if rows.len() < FEWEST_POINTS || rows.iter().all(|row| row.phase_radians == 0.0) {
        return None;
    }
    let delay_frames = (bulk_delay_seconds(&rows, table.curve.highest_db()) * rate_hz).round();
    let mut last_radians = 0.0;
    for row in &mut rows {
        let turn = row.phase_radians + TAU * row.hz * delay_frames / rate_hz - last_radians;
        last_radians += (turn + PI).rem_euclid(TAU) - PI;
        row.phase_radians = last_radians;
    }
    let bin = |n: usize| response_at(&rows, n as f64 * rate_hz / FFT_FRAMES as f64);
    let mut spectrum: Vec<Complex> = (0..=FFT_FRAMES / 2).map(bin).collect();
    (spectrum[0], spectrum[FFT_FRAMES / 2].im) = (Complex::ZERO, 0.0);
    let mut samples = fft::waveform(&spectrum, FFT_FRAMES);
    // The delay is a mean over the decay, so the arrival may be well before it.
    let lead_frames = frames_from_ms(2.0 * LEAD_MS, rate_hz);
    samples.rotate_right(lead_frames);
    samples.truncate(lead_frames + frames_from_ms(LENGTH_MS, rate_hz));
    window::fade_in(&mut samples, lead_frames / 4);
    window::fade_out(&mut samples, lead_frames);
    let start_ms = Some(ms_from_frames(delay_frames - lead_frames as f64, rate_hz));
    Some(Impulse { rate_hz, start_ms, samples })
}
