//! A seat amid the measured ones.
//!
//! A design for measured seats alone may drive a mode that they all hear at one level but with
//! opposite signs, and so leave a null between them. Bass varies slowly in space, so the mean of the
//! seats' complex responses stands for their middle, and shows that null.

use super::field::Field;
use lineal_signal::{Complex, window};

/// What the middle counts for, of all the seats.
const SHARE: f64 = 0.15;
const MOST_GAIN: f64 = 10.0;

impl Field {
    #[must_use]
    pub fn with_middle(mut self) -> Self {
        if self.measured < 2 || self.subwoofers() < 2 {
            return self;
        }
        let (bins, seats) = (0..self.paths[0][0].len(), || self.paths.iter().zip(&self.weights));
        let mean_of = |subwoofer: usize| {
            let at = |bin: usize| seats().map(|(paths, share)| paths[subwoofer][bin] * share).sum();
            bins.clone().map(at).collect()
        };
        let mut middle: Vec<Vec<Complex>> = (0..self.subwoofers()).map(mean_of).collect();
        let power = |paths: &[Vec<Complex>], bin: usize| -> f64 {
            paths.iter().map(|path| path[bin].norm_sqr()).sum()
        };
        let of_seats = |bin: usize| seats().map(|(paths, share)| share * power(paths, bin)).sum();
        let powers: Vec<(f64, f64)> =
            bins.clone().map(|bin| (power(&middle, bin), of_seats(bin))).collect();
        // Seats cancel in a mean as the wavelength nears their distance. Octave by octave, that is made up for.
        for bin in bins.clone() {
            let (kept, all) =
                bins.clone().step_by(4).chain([bin]).fold((0.0, 0.0), |(kept, all), n| {
                    let near = window::ramp(1.0 - (self.hz[n] / self.hz[bin]).log2().abs());
                    (kept + near * powers[n].0, all + near * powers[n].1)
                });
            let gain = f64::sqrt(all / kept).min(MOST_GAIN);
            middle.iter_mut().for_each(|path| path[bin] *= gain);
        }
        self.paths.push(middle);
        self.weights.iter_mut().for_each(|weight| *weight *= 1.0 - SHARE);
        self.weights.push(SHARE);
        self
    }
}
