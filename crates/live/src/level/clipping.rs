//! Finds clipping at any level, as gain after the converter hides full scale. A calibrator's tone
//! reaches one height again and again, so a top must be flat, and be met at a slope.

const FULL_SCALE: f64 = 0.999;
const FLAT_WITHIN: f64 = 1e-6;
const FLAT_SAMPLES: usize = 3;
/// A round top is flat too at 16 bits, but is met by a step or two of the converter.
const LEAST_STEP: f64 = 2e-4;

#[derive(Default)]
pub(super) struct FlatTops {
    last: Option<f64>,
    /// How many equal samples have followed a step.
    run: usize,
    highest: f64,
    highest_flat: f64,
}

impl FlatTops {
    pub fn add(&mut self, sample: f64) {
        let step = self.last.replace(sample).map_or(0.0, |last| (sample - last).abs());
        let is_flat = self.run > 0 && step <= FLAT_WITHIN * sample.abs();
        self.run = if is_flat { self.run + 1 } else { usize::from(step > LEAST_STEP) };
        self.highest = self.highest.max(sample.abs());
        if self.run >= FLAT_SAMPLES {
            self.highest_flat = self.highest_flat.max(sample.abs());
        }
    }

    pub fn is_clipped(&self) -> bool {
        self.highest >= FULL_SCALE || self.highest_flat > (1.0 - FLAT_WITHIN) * self.highest
    }
}
