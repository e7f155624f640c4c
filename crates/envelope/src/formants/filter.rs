//! The three models as filters in a profile.

use super::{Formant, Formants};
use crate::Model;
use lineal_profile::{Eq, Fir, Profile};
use lineal_signal::units::{frames_from_seconds, gain_from_db};
use lineal_signal::{Band, Complex, Error, Range, Result, Section, band};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

/// The parallel form's response is kept until it has fallen by this many nepers: 130 dB.
const DECAY_NEPERS: f64 = 15.0;
const LONGEST_SECONDS: f64 = 1.0;

fn pole(formant: &Formant, rate_hz: f64) -> Complex {
    (Complex::new(-PI * formant.bandwidth_hz, TAU * formant.frequency_hz) / rate_hz).exp()
}

/// Two poles, with unity gain at 0 Hz.
pub(super) fn resonator(formant: &Formant, rate_hz: f64) -> Section {
    let pole = pole(formant, rate_hz);
    let (a1, a2) = (-2.0 * pole.re, pole.norm_sqr());
    Section { a1, a2, ..Section::gain(1.0 + a1 + a2) }
}

/// The sections whose sum is the resonators in series, by partial fractions.
fn parallel_sections(formants: &[Formant], rate_hz: f64) -> Vec<Section> {
    let gain: f64 = formants.iter().map(|formant| resonator(formant, rate_hz).b0).product();
    let poles: Vec<Complex> = formants.iter().map(|formant| pole(formant, rate_hz)).collect();
    let section = |(index, &own): (usize, &Complex)| {
        let others = poles.iter().enumerate().filter(|other| other.0 != index);
        let others = others.flat_map(|(_, &pole)| [pole, pole.conj()]).chain([own.conj()]);
        let residue = gain / others.map(|pole| 1.0 - pole / own).product::<Complex>();
        let (b0, b1) = (2.0 * residue.re, -2.0 * (residue * own.conj()).re);
        Section { b0, b1, ..resonator(&formants[index], rate_hz) }
    };
    poles.iter().enumerate().map(section).collect()
}

fn parallel_response(formants: &[Formant], rate_hz: f64) -> Result<Vec<f64>> {
    let narrowest_hz = formants.iter().map(|f| f.bandwidth_hz).fold(f64::MAX, f64::min);
    let seconds = (DECAY_NEPERS / (PI * narrowest_hz)).min(LONGEST_SECONDS);
    let mut sum = vec![0.0; frames_from_seconds(seconds, rate_hz).max(1)];
    for section in parallel_sections(formants, rate_hz) {
        let mut response = vec![0.0; sum.len()];
        response[0] = 1.0;
        section.filter(&mut response);
        sum.iter_mut().zip(response).for_each(|(sum, part)| *sum += part);
    }
    if sum.iter().any(|tap| !tap.is_finite()) {
        let error = Error::invalid("Two formants coincide, and so have no parallel form.");
        return Err(error.remedy("Use the serial model."));
    }
    Ok(sum)
}

impl Formants {
    /// A profile that gives any sound these formants, after `changes`. Its highest gain is 0 dB.
    pub fn as_filter(&self, changes: &[super::Change]) -> Result<Profile> {
        let (formants, rate_hz) = (self.changed(changes)?, self.rate_hz);
        let band = |formant: &Formant| match self.model {
            Model::Bands => Ok(formant.band()),
            _ => Band::from_section(&resonator(formant, rate_hz), rate_hz),
        };
        let bands = formants.iter().map(band).collect::<Result<Vec<Band>>>()?;
        let mut grid_hz = Range::new(10.0, 0.5 * rate_hz).log_grid(192.0);
        grid_hz.extend(formants.iter().map(|formant| formant.frequency_hz));
        let gain_db = -band::levels_db(&bands, &grid_hz, rate_hz).into_iter().fold(0.0, f64::max);
        let mut profile = Profile::with_loudspeakers(1);
        if self.model == Model::Parallel {
            let mut taps = parallel_response(&formants, rate_hz)?;
            taps.iter_mut().for_each(|tap| *tap *= gain_from_db(gain_db));
            let fir = Fir { rate_hz, lead_frames: 0, minimum_phase: true, taps };
            profile.feed_mut(0).correction.fir = Some(Arc::new(fir));
        } else {
            profile.feed_mut(0).correction.eq = Eq { bands, gain_db, rate_hz: Some(rate_hz) };
        }
        profile.validate().map(|()| profile)
    }
}
