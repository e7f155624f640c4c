//! What an impulse response says about its room. Nothing here starts a thread.

mod decay;
mod figures;
mod masking;
mod octave;
mod views;

pub use figures::{Figure, Figures};
pub use masking::{MASKING_FLOOR_DB, MASKING_START_MS, dscr_db, masking_db, nprq_db};
pub use views::{decay_curve_db, envelope_db, waterfall};

use crate::onset::check_impulse_response;
use lineal_signal::{Curve, Error, Range, Result, check_rate, fft};
use serde::Serialize;
use std::fmt;

#[derive(Clone, Debug, Serialize)]
pub struct Analysis {
    pub broadband: Figures,
    pub octaves: Vec<Octave>,
    /// Unreliable where noise rises above the masking curve and is counted as reverberation.
    pub nprq_db: Figure,
    pub flatness: f64,
    /// What `flatness` was taken over.
    pub range: Range,
}

#[derive(Clone, Debug, Serialize)]
pub struct Octave {
    /// The nominal frequency: 63, 125, 250 and so on.
    pub centre_hz: f64,
    #[serde(flatten)]
    pub figures: Figures,
}

/// The figures of ISO 3382, broadband and by octave, with nPRQ and the flatness over `range`.
pub fn analyse(samples: &[f64], rate_hz: f64, range: Range) -> Result<Analysis> {
    check_rate(rate_hz)?;
    check_impulse_response(samples, rate_hz)?;
    let range = below_nyquist(range, rate_hz)?;
    let earliest = decay::earliest_frame(samples, rate_hz);
    let octaves = octave::bands(rate_hz)
        .map(|band| Octave {
            centre_hz: band.nominal_hz,
            figures: Figures::of(&band.filtered(samples), earliest, rate_hz),
        })
        .collect();
    let nprq_db = Figure {
        value: Some(nprq_db(samples, rate_hz)),
        reliable: !masking::counts_noise(samples, rate_hz),
    };
    let flatness = flatness(samples, rate_hz, range);
    Ok(Analysis {
        broadband: Figures::of(samples, earliest, rate_hz),
        octaves,
        nprq_db,
        flatness,
        range,
    })
}

/// The part of a range that a sample rate can carry.
fn below_nyquist(range: Range, rate_hz: f64) -> Result<Range> {
    range.validate()?;
    range.overlap(Range::new(range.low_hz, 0.47 * rate_hz)).ok_or_else(|| {
        Error::invalid(format!("The range {range} lies above what a rate of {rate_hz} Hz carries."))
    })
}

/// The geometric over the arithmetic mean of the power spectrum: 1 is flat, diffuse sound has 0.56.
pub fn flatness(samples: &[f64], rate_hz: f64, range: Range) -> f64 {
    let size = fft::fast_size((2 * samples.len()).max(rate_hz as usize));
    let bin = |hz: f64| ((hz / rate_hz * size as f64) as usize).min(size / 2);
    let bins = &fft::spectrum(samples, size)[bin(range.low_hz)..=bin(range.high_hz)];
    let mean = |of: fn(f64) -> f64| {
        bins.iter().map(|bin| of(bin.norm_sqr() + 1e-300)).sum::<f64>() / bins.len() as f64
    };
    mean(f64::ln).exp() / mean(|power| power)
}

/// The RMS distance of the sixth-octave response from the target, overall level aside.
pub fn tone_error_db(samples: &[f64], rate_hz: f64, target: &Curve, range: Range) -> f64 {
    let response = Curve::of_impulse(samples, rate_hz, &range.log_grid(48.0), |_| 1.0 / 6.0);
    response.map(|hz, db| db - target.at(hz)).deviation_db(range)
}

impl Analysis {
    fn rows(&self) -> impl Iterator<Item = (String, &Figures)> {
        let octaves = self.octaves.iter().map(|o| (format!("{} Hz", o.centre_hz), &o.figures));
        [("Broadband".to_owned(), &self.broadband)].into_iter().chain(octaves)
    }
}

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:9}", "")?;
        Figures::HEADINGS.iter().try_for_each(|heading| write!(f, "{heading:>8} "))?;
        for (name, figures) in self.rows() {
            write!(f, "\n{name:>9}")?;
            for cell in figures.cells() {
                write!(f, "{:>9}", if cell.ends_with('?') { cell } else { cell + " " })?;
            }
        }
        writeln!(f, "\nAudible reverberation (nPRQ): {} dB", self.nprq_db.text(1))?;
        writeln!(f, "Spectral flatness, {}: {:.2}", self.range, self.flatness)?;
        let doubtful = |cell: &String| cell == "-" || cell.ends_with('?');
        if !self.nprq_db.reliable || self.rows().any(|row| row.1.cells().iter().any(doubtful)) {
            writeln!(
                f,
                "? is unreliable and - cannot be read: the decay meets the noise, or the end of \
                 the file, too soon.\nMeasure louder or with a longer sweep."
            )?;
        }
        Ok(())
    }
}
