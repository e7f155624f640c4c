//! Moves filters to another sample rate, keeping their response.

use crate::{Eq, Fir, MAX_FIR_TAPS};
use lineal_signal::optimise::{Residuals, Stop, levenberg_marquardt};
use lineal_signal::units::{db_from_gain, gain_from_db};
use lineal_signal::{Band, Curve, Error, Progress, Range, Result, band, fft, phase, resample};
use std::sync::Arc;

/// Below this share of the lower rate, a cookbook band is the same at both.
const UNWARPED_SHARE_OF_RATE: f64 = 0.02;
/// Room for the interpolator's ringing before a filter's lead, in frames at the lower rate.
const RINGING_FRAMES: f64 = 64.0;

/// Near half the rate a band's shape depends on the rate, so the treble bands are fitted again.
/// Also gives what they then lack, in dB.
pub(super) fn bands(eq: &Eq, rate_hz: f64) -> (Vec<Band>, Option<Curve>) {
    let Some(fitted_hz) = eq.rate_hz.filter(|&fitted_hz| fitted_hz != rate_hz) else {
        return (eq.bands.clone(), None);
    };
    let lower_rate_hz = fitted_hz.min(rate_hz);
    let warped = |band: &Band| {
        band.kind.has_gain() && band.frequency_hz > UNWARPED_SHARE_OF_RATE * lower_rate_hz
    };
    let treble: Vec<Band> = eq.bands.iter().copied().filter(warped).collect();
    let top_hz = (0.47 * lower_rate_hz).min(Range::AUDIBLE.high_hz);
    let grid_hz = Range::new(top_hz / 64.0, top_hz).log_grid(24.0);
    let wanted_db = band::levels_db(&treble, &grid_hz, fitted_hz);
    let moved = |changes: &[f64]| -> Vec<Band> {
        let change = |(band, [frequency, gain, q]): (&Band, &[f64; 3])| Band {
            frequency_hz: band.frequency_hz * frequency.exp(),
            gain_db: band.gain_db + 6.0 * gain,
            q: band.q * q.exp(),
            ..*band
        };
        treble.iter().zip(changes.as_chunks().0).map(change).collect()
    };
    let mut problem = Residuals(|changes: &[f64]| {
        let levels_db = band::levels_db(&moved(changes), &grid_hz, rate_hz);
        let errors_db = levels_db.into_iter().zip(&wanted_db).map(|(db, wanted)| db - wanted);
        errors_db.chain(changes.iter().map(|change| 0.1 * change)).collect()
    });
    let unchanged = vec![0.0; 3 * treble.len()];
    let bounds = vec![(-1.0, 1.0); unchanged.len()];
    let stop = Stop { max_steps: 6, relative_gain: 0.05 };
    let best = levenberg_marquardt(&mut problem, unchanged, &bounds, stop, &Progress::default());
    let refitted = best.map_or_else(|_| treble.clone(), |best| moved(&best.parameters));
    let lacking = (!treble.is_empty()).then(|| {
        let grid_hz = Range::new(top_hz / 1024.0, top_hz).log_grid(96.0);
        let wanted_db = band::levels_db(&treble, &grid_hz, fitted_hz);
        let played_db = band::levels_db(&refitted, &grid_hz, rate_hz);
        Curve::new(&grid_hz, wanted_db.iter().zip(played_db).map(|(a, b)| a - b).collect())
    });
    let mut refitted = refitted.into_iter();
    let keep_order =
        |band: &Band| if warped(band) { refitted.next().unwrap_or(*band) } else { *band };
    (eq.bands.iter().map(keep_order).collect(), lacking)
}

/// Above the old rate's limit the filter holds its level, so the treble is not cut away.
/// One that is made again also gets the level `added`.
pub(super) fn fir(fir: &Arc<Fir>, rate_hz: f64, added: Option<&Curve>) -> Result<Arc<Fir>> {
    if fir.rate_hz == rate_hz {
        return Ok(fir.clone());
    }
    let ratio = rate_hz / fir.rate_hz;
    let taps = (fir.taps.len() as f64 * ratio).ceil();
    let what = format!("At {rate_hz} Hz an FIR filter's length");
    Error::check_within(&what, taps, 1.0, 4.0 * MAX_FIR_TAPS as f64, "taps")?;
    let (lead_frames, taps) = if fir.minimum_phase {
        (0, minimum_phase_at(fir, taps as usize, rate_hz, added))
    } else {
        interpolated(fir, ratio)
    };
    Ok(Arc::new(Fir { rate_hz, lead_frames, taps, ..**fir }))
}

fn minimum_phase_at(fir: &Fir, taps: usize, rate_hz: f64, added: Option<&Curve>) -> Vec<f64> {
    let size = fft::fast_size((16 * fir.taps.len()).clamp(8192, 4 * MAX_FIR_TAPS));
    let bins = fft::spectrum(&fir.taps, size);
    let level_db = |hz: f64| {
        let position = (hz / fir.rate_hz * size as f64).min((size / 2) as f64);
        let (below, above) = (bins[position as usize], bins[position.ceil() as usize]);
        db_from_gain(below.norm() + position.fract() * (above.norm() - below.norm())).max(-150.0)
            + added.map_or(0.0, |added| added.at(hz))
    };
    let polarity = fir.taps[0].signum();
    let filter = phase::minimum_phase_fir(taps.max(64), rate_hz, level_db);
    filter.into_iter().map(|tap| polarity * tap).collect()
}

fn interpolated(fir: &Fir, ratio: f64) -> (usize, Vec<f64>) {
    let ringing = RINGING_FRAMES * ratio.max(1.0);
    let lead = (fir.lead_frames as f64 * ratio).max(ringing).round();
    let start = fir.lead_frames as f64 - lead / ratio;
    let frames = ((fir.taps.len() as f64 - start) * ratio + ringing) as usize;
    // The treble's level travels as a plain impulse, which has the whole new bandwidth.
    let top = Curve::of_impulse(&fir.taps, fir.rate_hz, &[0.45 * fir.rate_hz], |_| 0.2);
    let treble_gain = gain_from_db(top.highest_db()).copysign(fir.taps[fir.lead_frames]);
    let mut rest = fir.taps.clone();
    rest[fir.lead_frames] -= treble_gain;
    let mut taps = resample::interpolate(&rest, start, 1.0 / ratio, frames);
    taps.iter_mut().for_each(|tap| *tap /= ratio);
    taps[lead as usize] += treble_gain;
    (lead as usize, taps)
}
