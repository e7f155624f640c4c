//! The four estimators of a spectral envelope, and their orders.

use crate::all_pole::AllPole;
use crate::sound::partials;
use crate::{Model, Sound, cepstrum};
use lineal_signal::units::{db_from_power, power_from_db};
use lineal_signal::{Curve, Error, Result};
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

/// A sound with no pitch is read in this many bands.
const NOISE_BANDS: f64 = 100.0;
const LEAST_PARTIALS: usize = 6;
/// A sound has an envelope if so many partials lie within `TONE_DB` of the strongest.
const LEAST_STRONG_PARTIALS: usize = 4;
const TONE_DB: f64 = 50.0;
const DEPTH_DB: f64 = 120.0;
/// The spectrum is raised by 6 dB an octave from here while it is modelled.
const EMPHASIS_HZ: f64 = 100.0;
/// In multiples of that.
const FURTHER_EMPHASES: [f64; 4] = [-1.0, -0.5, 0.5, 1.0];
/// Partials cannot show a resonance much narrower than their spacing.
const NARROWEST_SPACINGS: f64 = 0.3;
const MOST_USUAL_POLES: usize = 32;
const ORDER_LIMITS: (f64, f64) = (2.0, 100.0);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Estimator {
    LinearPrediction,
    #[default]
    DiscreteAllPole,
    Cepstral,
    TrueEnvelope,
}

/// How formants are looked for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Analysis {
    pub estimator: Estimator,
    pub model: Model,
    /// Poles, or cepstral coefficients. Chosen from the pitch where absent.
    pub order: Option<usize>,
    /// The top of the analysed band, if the sample rate allows it.
    pub up_to_hz: f64,
    /// The fit's weight is a half here, and falls in proportion to frequency far above.
    pub weight_corner_hz: f64,
}

impl Default for Analysis {
    fn default() -> Self {
        Self {
            estimator: Estimator::default(),
            model: Model::default(),
            order: None,
            up_to_hz: 5000.0,
            weight_corner_hz: 2000.0,
        }
    }
}

impl Analysis {
    fn validate(&self) -> Result<()> {
        if let Some(order) = self.order {
            Error::check_within("The order", order as f64, ORDER_LIMITS.0, ORDER_LIMITS.1, "")?;
        }
        Error::check_within("The weighting's corner", self.weight_corner_hz, 100.0, 1e5, "Hz")?;
        Error::check_within("The highest frequency", self.up_to_hz, 1000.0, 20_000.0, "Hz")
    }
}

#[derive(Clone, Debug)]
pub struct Envelope {
    /// The power density, on the scale of `spectrum`.
    pub curve: Curve,
    /// What it was drawn through. White noise at full scale reads 0 dB.
    pub spectrum: Curve,
    pub order: usize,
    /// The envelope is known at multiples of this, and guessed between them.
    pub(crate) spacing_hz: f64,
    pub(crate) top_hz: f64,
}

fn emphasis(frequency_hz: f64) -> f64 {
    1.0 + (frequency_hz / EMPHASIS_HZ).powi(2)
}

/// Two poles for each kilohertz and six for the slope, but well under one for each partial.
fn usual_poles(top_hz: f64, spacing_hz: f64) -> usize {
    let poles = (top_hz / 500.0 + 6.0).min(0.7 * top_hz / spacing_hz);
    (poles.round() as usize).min(MOST_USUAL_POLES)
}

/// Emphasised, and with the band spread over the upper half of the unit circle.
fn on_circle(points: impl Iterator<Item = (f64, f64)>, top_hz: f64) -> Vec<(f64, f64)> {
    points.map(|(hz, power)| (PI * hz / top_hz, power * emphasis(hz))).collect()
}

/// The emphasised level at any frequency. Poles spent on the source's slope are lost to the
/// formants, and a slope that rises from 0 Hz has none, so the emphasis that fits best is taken.
fn discrete_with_best_slope(
    partials: &[(f64, f64)],
    top_hz: f64,
    order: usize,
) -> impl Fn(f64) -> f64 {
    let with = |further: f64| {
        let tilted = partials.iter().map(|&(hz, power)| (hz, power * emphasis(hz).powf(further)));
        let points = on_circle(tilted, top_hz);
        let model = AllPole::discrete(&points, order);
        let miss_db =
            |&(angle, power): &(f64, f64)| db_from_power(model.power(angle) / power).powi(2);
        (points.iter().map(miss_db).sum::<f64>(), further, model)
    };
    let others = FURTHER_EMPHASES.into_iter().map(with);
    let (_, further, model) =
        others.fold(with(0.0), |best, next| if next.0 < best.0 { next } else { best });
    let model = model.damped(NARROWEST_SPACINGS * PI * partials[0].0 / top_hz);
    move |hz| db_from_power(model.power(PI * hz / top_hz) / emphasis(hz).powf(further))
}

fn check_partials(partials: &[(f64, f64)], top_hz: f64) -> Result<()> {
    let least = partials.iter().map(|p| p.1).fold(0.0, f64::max) * power_from_db(-TONE_DB);
    if partials.len() < LEAST_PARTIALS {
        let cause = format!("The pitch is too high to show resonances below {top_hz:.0} Hz.");
        return Err(Error::invalid(cause).remedy("Use a lower note, or analyse a wider band."));
    }
    if partials.iter().filter(|partial| partial.1 > least).count() < LEAST_STRONG_PARTIALS {
        let error = Error::invalid("The sound is a nearly pure tone, which shows no resonances.");
        return Err(error.remedy("Use a sound that is rich in partials, such as a held vowel."));
    }
    Ok(())
}

impl Envelope {
    pub fn estimate(sound: &Sound, analysis: &Analysis) -> Result<Self> {
        analysis.validate()?;
        let (bin_hz, limit_hz) = (sound.bin_hz, analysis.up_to_hz.min(sound.top_hz()));
        let spacing_hz = sound.pitch_hz.unwrap_or(limit_hz / NOISE_BANDS);
        // Ending half-way between two partials, the band's mirror image continues their series.
        let top_hz = ((limit_hz / spacing_hz - 0.5).floor() + 0.5) * spacing_hz;
        let floor =
            sound.voiced_power.iter().fold(1e-30, |a, b| b.max(a)) * power_from_db(-DEPTH_DB);
        let power: Vec<f64> = sound.voiced_power.iter().map(|power| power + floor).collect();
        let partials = partials(&power, bin_hz, spacing_hz, top_hz);
        check_partials(&partials, limit_hz)?;
        let last = (top_hz / bin_hz).round() as usize;
        let grid_hz: Vec<f64> = (0..=last).map(|bin| bin as f64 * bin_hz).collect();
        let bins = on_circle(grid_hz.iter().copied().zip(power.iter().copied()), top_hz);

        let (order, emphasised_db) = match analysis.estimator {
            Estimator::LinearPrediction => {
                let order = analysis.order.unwrap_or(usual_poles(top_hz, spacing_hz));
                let model = AllPole::predict(&bins, order);
                (order, bins.iter().map(|bin| db_from_power(model.power(bin.0))).collect())
            }
            Estimator::DiscreteAllPole => {
                let order = analysis.order.unwrap_or(usual_poles(top_hz, spacing_hz));
                let most = partials.len() as f64;
                Error::check_within("At this pitch the order", order as f64, 2.0, most, "")?;
                let level_db = discrete_with_best_slope(&partials, top_hz, order);
                (order, grid_hz.iter().map(|&hz| level_db(hz)).collect())
            }
            Estimator::Cepstral | Estimator::TrueEnvelope => {
                // Half the pitch period: all that the partials can tell, and none of their ripple.
                let order = analysis.order.unwrap_or(partials.len());
                let mut levels_db: Vec<f64> = bins.iter().map(|bin| db_from_power(bin.1)).collect();
                if analysis.estimator == Estimator::Cepstral {
                    (order, cepstrum::smoothed(&levels_db, order))
                } else {
                    // Nothing lies at 0 Hz for the envelope to rest on.
                    levels_db[0] = levels_db[(spacing_hz / bin_hz).round() as usize];
                    (order, cepstrum::true_envelope(&levels_db, order))
                }
            }
        };
        let shape = Curve::new(&grid_hz[1..], emphasised_db[1..].to_vec())
            .map(|hz, db| db - db_from_power(emphasis(hz)));
        let excess = partials.iter().map(|&(hz, power)| shape.at(hz) - db_from_power(power));
        let excess_db = excess.sum::<f64>() / partials.len() as f64;
        let spectrum_db = power[1..=last].iter().map(|&power| db_from_power(power)).collect();
        Ok(Self {
            curve: shape.map(|_, db| db - excess_db),
            spectrum: Curve::new(&grid_hz[1..], spectrum_db),
            order,
            spacing_hz,
            top_hz,
        })
    }

    /// (frequency, bandwidth) in hertz of each pair of poles that an all-pole filter needs to follow it.
    pub(crate) fn resonances(&self) -> Vec<(f64, f64)> {
        let points = self.curve.points().map(|(hz, db)| (hz, power_from_db(db)));
        let order = usual_poles(self.top_hz, self.spacing_hz);
        let poles = AllPole::predict(&on_circle(points, self.top_hz), order).poles();
        let hertz = self.top_hz / PI;
        let upper = poles.iter().filter(|pole| pole.im > 1e-6);
        upper.map(|pole| (pole.arg() * hertz, 2.0 * pole.norm().ln().abs() * hertz)).collect()
    }
}
