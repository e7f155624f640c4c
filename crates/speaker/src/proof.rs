//! What a model has to show on the held-out part of the recording before it may be applied.

use crate::held_out::HeldOut;
use lineal_profile::speaker_model::Fit;
use lineal_signal::fft::{Fft, fast_size};
use lineal_signal::units::{db_from_gain, db_from_power, power_from_db};
use lineal_signal::{peak, window};

/// A model's error must be this far below the linear one's, and this far below the sound.
const BETTER_THAN_LINEAR_DB: f64 = 3.0;
const LARGEST_ERROR_DB: f64 = -10.0;
/// It must leave no more than this of the distortion, the noise aside.
const MOST_UNEXPLAINED_DB: f64 = -6.0;
/// More is asked behind a limiter, as the driver's curves take up what the limiter's model misses.
const MOST_UNEXPLAINED_BEHIND_LIMITER_DB: f64 = -8.0;
/// And of a block model that nobody asked for. It knows nothing of a cone, so one that only comes
/// near a woofer adds distortion to notes that the test did not hold.
const MOST_UNEXPLAINED_BY_BLOCKS_DB: f64 = -20.0;
/// Behind a limiter, a tone's THD, if it is above the first, must be predicted within the second.
const CLEAR_THD_DB: f64 = -30.0;
const MOST_THD_ERROR_DB: f64 = 2.0;
/// A linear model that leaves less than this leaves nothing worth a predistorter.
const CLEAN_DB: f64 = -66.0;
/// No share of the distortion is known more exactly than this.
const LEAST_UNEXPLAINED_DB: f64 = -40.0;
/// The held-out part may be this much quieter than the rest.
const MOST_QUIETER_DB: f64 = 9.0;
/// Each part must have most of its power in octaves where the other is no more than this far below it.
const COVERED_DB: f64 = -15.0;
const LEAST_COVERED: f64 = 0.7;
const OCTAVES: usize = 12;
const LOWEST_OCTAVE_HZ: f64 = 16.0;

/// The share of the held-out distortion that the model misses, in dB.
pub fn unexplained_db(fit: &Fit) -> f64 {
    let [error, linear] = [fit.error_db, fit.linear_error_db].map(power_from_db);
    let noise = fit.noise_db.map_or(0.0, power_from_db).min(0.9 * error.min(linear));
    db_from_power((error - noise) / (linear - noise)).max(LEAST_UNEXPLAINED_DB)
}

pub fn beats_linear(fit: &Fit) -> bool {
    fit.error_db <= fit.linear_error_db - BETTER_THAN_LINEAR_DB
}

/// Why the model's sound cannot be trusted, if it cannot.
pub fn doubt(fit: &Fit) -> Option<String> {
    let percent = |db: f64| 100.0 * power_from_db(db).min(1.0);
    if !beats_linear(fit) {
        Some(
            "The model is no better than a linear one: the loudspeaker distorts less than the noise \
             at this level, or in a way that the model cannot follow, or the room rings for too long."
                .into(),
        )
    } else if fit.error_db > LARGEST_ERROR_DB {
        Some(format!(
            "The model misses {:.0} % of the power of the held-out sound.",
            percent(fit.error_db)
        ))
    } else {
        let db = unexplained_db(fit);
        (db > MOST_UNEXPLAINED_DB).then(|| {
            format!(
                "The model misses {:.0} % of the power of the held-out distortion.",
                percent(db)
            )
        })
    }
}

/// Why the model must not be applied, if it must not.
pub fn objection(held_out: &HeldOut, fit: &Fit, predicted: &[f64]) -> Option<String> {
    let clean = || {
        (fit.linear_error_db < CLEAN_DB)
            .then(|| "At this level it distorts by less than 0.05 %.".into())
    };
    let missed = || {
        let hz = held_out.mispredicted_tone(predicted)?;
        Some(format!(
            "The model gets the harmonics of the held-out tone at {hz:.0} Hz wrong, and would raise them."
        ))
    };
    doubt(fit).or_else(clean).or_else(missed)
}

/// Why a block model that beat the driver must not be applied, if it must not.
pub fn rough_blocks(fit: &Fit) -> Option<String> {
    let db = unexplained_db(fit);
    (db > MOST_UNEXPLAINED_BY_BLOCKS_DB).then(|| {
        format!(
            "No driver model fits, and the block model misses {:.0} % of the power of the held-out \
             distortion, so it may add some to other sounds. Verify it first.",
            100.0 * power_from_db(db)
        )
    })
}

/// A limiter that is well predicted can hide a driver that is not, and only the driver is corrected.
/// `limited_error_db` is the error with the limiter alone, which no input below `unlimited_dbfs` reaches.
pub fn hidden_by_limiter(fit: &Fit, limited_error_db: f64, unlimited_dbfs: f64) -> Option<String> {
    let db = unexplained_db(&Fit { linear_error_db: limited_error_db, ..fit.clone() });
    let misses_tone = fit.tones.iter().any(|tone| {
        tone.measured_db > CLEAR_THD_DB
            && (tone.measured_db - tone.predicted_db).abs() > MOST_THD_ERROR_DB
    });
    (limited_error_db <= fit.error_db || db > MOST_UNEXPLAINED_BEHIND_LIMITER_DB || misses_tone).then(|| {
        format!(
            "The loudspeaker's limiter hides the driver's distortion. Measure again at {:.0} dBFS, below it.",
            (unlimited_dbfs - 1.0).floor()
        )
    })
}

/// Why the held-out part can prove nothing about a model of the rest, if it cannot.
pub fn unlike_parts(held_out: &HeldOut) -> Option<String> {
    const REMEDY: &str = "Record `lineal stimulus --kind speaker`, or music that keeps its level.";
    let (fitted, unseen) = held_out.capture.input.split_at(held_out.split);
    let [first, second] =
        [fitted, unseen].map(|part| octave_powers(part, held_out.capture.rate_hz));
    let covered = |own: &[f64], other: &[f64]| {
        let shared = own
            .iter()
            .zip(other)
            .filter(|(own, other)| **other >= power_from_db(COVERED_DB) * **own);
        shared.map(|pair| pair.0).sum::<f64>() / own.iter().sum::<f64>()
    };
    let quieter_db = db_from_gain(peak(fitted) / peak(unseen));
    if quieter_db > MOST_QUIETER_DB {
        return Some(format!(
            "The held-out end of the input is {quieter_db:.0} dB quieter than the rest, so it cannot validate the model. {REMEDY}"
        ));
    }
    (covered(&first, &second).min(covered(&second, &first)) < LEAST_COVERED).then(|| {
        format!(
            "The held-out end of the input holds other frequencies than the rest, as one sweep does, \
             so it cannot validate the model. {REMEDY}"
        )
    })
}

/// The mean power in each octave.
fn octave_powers(samples: &[f64], rate_hz: f64) -> [f64; OCTAVES] {
    let mut fft = Fft::new(fast_size(((0.25 * rate_hz) as usize).min(samples.len())));
    let (taper, mut powers) = (window::hann(fft.size()), [0.0; OCTAVES]);
    let octave = |bin: usize| {
        let hz = bin as f64 * rate_hz / taper.len() as f64;
        ((hz / LOWEST_OCTAVE_HZ).log2() as usize).min(OCTAVES - 1)
    };
    let octaves: Vec<_> = (0..fft.bin_count()).map(octave).collect();
    for piece in samples.chunks(taper.len()) {
        let tapered: Vec<f64> = piece.iter().zip(&taper).map(|(x, w)| x * w).collect();
        for (bin, &octave) in fft.forward(&tapered).iter().zip(&octaves) {
            powers[octave] += bin.norm_sqr() / (taper.len() * samples.len()) as f64;
        }
    }
    powers
}
