//! Formants: the resonances of an envelope, as a filter that can be played and changed.

mod change;
mod filter;
mod fit;

pub use change::{Change, Moved};

use crate::{Analysis, Envelope, Model, Sound};
use fit::{Fitter, Shape};
use lineal_signal::units::{db_from_gain, gain_from_db};
use lineal_signal::{Band, Error, Progress, Result};
use serde::Serialize;

/// Anything broader belongs to the slope: 500 Hz, or a fifth of the frequency if that is more.
const WIDEST_HZ: f64 = 500.0;
const WIDEST_SHARE: f64 = 0.2;
const LEAST_Q: f64 = 1.3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Formant {
    pub frequency_hz: f64,
    /// Of its poles: the width 3 dB below the top of a deep formant.
    pub bandwidth_hz: f64,
    /// The fitted envelope at its frequency.
    pub level_db: f64,
    /// How far it stands above its surroundings.
    pub depth_db: f64,
}

/// A resonator is a peak of this gain on a smooth skirt: the same resonator, critically damped.
fn skirt_depth_db(frequency_hz: f64, bandwidth_hz: f64) -> f64 {
    db_from_gain(2.0 * frequency_hz / bandwidth_hz)
}

impl Formant {
    /// The peak with the formant's own poles.
    fn band(&self) -> Band {
        let q = self.frequency_hz / self.bandwidth_hz / gain_from_db(0.5 * self.depth_db);
        Band::peak(self.frequency_hz, self.depth_db, q)
    }

    fn is_sharp(&self) -> bool {
        let widest_hz = WIDEST_HZ.max(WIDEST_SHARE * self.frequency_hz);
        self.bandwidth_hz <= widest_hz.min(self.frequency_hz / LEAST_Q)
    }
}

#[derive(Clone, Debug)]
pub struct Formants {
    /// By rising frequency; one at least.
    pub formants: Vec<Formant>,
    pub envelope: Envelope,
    pub model: Model,
    pub rate_hz: f64,
    /// The model's weighted RMS distance from the envelope.
    pub error_db: f64,
}

impl Formants {
    /// Refuses a sound without resonances.
    pub fn find(sound: &Sound, analysis: &Analysis, progress: &Progress) -> Result<Self> {
        let envelope = Envelope::estimate(sound, analysis)?;
        let fitter = Fitter::new(&envelope, sound, analysis.weight_corner_hz, progress);
        // A resonance that presses against the lowest frequency is part of the source.
        let band_hz = 1.01 * fitter.lowest_hz()..envelope.top_hz;
        let is_formant =
            |found: &Formant| found.is_sharp() && band_hz.contains(&found.frequency_hz);
        let mut fit = fitter.needed_resonators()?;
        let resonators = fit.resonances();
        if analysis.model == Model::Bands {
            fit = fitter.fit(Shape::Peak, &resonators)?;
        }
        let mut formants: Vec<Formant> = (fit.resonances().into_iter().zip(&resonators))
            .filter(|(_, resonator)| is_formant(resonator))
            .map(|(found, _)| Formant {
                level_db: fitter.level_db(&fit, found.frequency_hz),
                ..found
            })
            .collect();
        formants.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
        if formants.is_empty() {
            let cause = format!("The sound has no resonances below {:.0} Hz.", envelope.top_hz);
            return Err(Error::invalid(cause).remedy("Use a held vowel or note."));
        }
        let error_db = fitter.error_db(&fit);
        progress.set(1.0)?;
        Ok(Self { formants, envelope, model: analysis.model, rate_hz: sound.rate_hz, error_db })
    }
}
