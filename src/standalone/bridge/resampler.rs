//! Band-limited interpolation of a stream, frame by frame, at a ratio that may change at any time.

use lineal_signal::sinc::Sinc;

/// Flat to 0.89 of the lower Nyquist frequency, and 105 dB down from 1.11.
const KERNEL: Sinc = Sinc { cutoff: 1.0, half_width: 32, kaiser_beta: 11.0 };
const PHASES: usize = 512;
const LANES: usize = 8;

pub struct Resampler {
    /// Row p is the kernel for a position p / PHASES past a frame.
    rows: Vec<Vec<f32>>,
    weights: Vec<f32>,
    /// Each channel's last frames, twice over, so that they lie in order from `oldest`.
    history: Vec<Vec<f32>>,
    oldest: usize,
    /// How far the next output lies past the middle of the history, in input frames.
    position: f64,
}

impl Resampler {
    /// `step` is the nominal number of input frames to an output frame.
    pub fn new(channels: usize, step: f64) -> Self {
        let stretch = step.max(1.0);
        let taps = ((2 * KERNEL.half_width) as f64 * stretch) as usize;
        let taps = taps.next_multiple_of(LANES);
        let row = |phase: usize| {
            let centre = (taps / 2 - 1) as f64 + phase as f64 / PHASES as f64;
            let weight = |tap| KERNEL.at((tap as f64 - centre) / stretch) / stretch;
            (0..taps).map(|tap| weight(tap) as f32).collect()
        };
        Self {
            rows: (0..=PHASES).map(row).collect(),
            weights: vec![0.0; taps],
            history: vec![vec![0.0; 2 * taps]; channels],
            oldest: 0,
            position: 0.0,
        }
    }

    /// The part of an input frame that has been used but not yet pulled.
    pub fn position(&self) -> f64 {
        self.position
    }

    /// Moves on by `step` input frames, which it pulls channel by channel, and writes one frame.
    pub fn next(&mut self, step: f64, mut pull: impl FnMut() -> f32, frame: &mut [f32]) {
        let taps = self.weights.len();
        self.position += step;
        while self.position >= 1.0 {
            for channel in &mut self.history {
                let sample = pull();
                (channel[self.oldest], channel[self.oldest + taps]) = (sample, sample);
            }
            self.oldest = (self.oldest + 1) % taps;
            self.position -= 1.0;
        }
        let phase = self.position * PHASES as f64;
        let (row, share) = (phase as usize, phase.fract() as f32);
        let neighbours = self.rows[row].iter().zip(&self.rows[row + 1]);
        for (weight, (early, late)) in self.weights.iter_mut().zip(neighbours) {
            *weight = early + share * (late - early);
        }
        for (sample, channel) in frame.iter_mut().zip(&self.history) {
            let past = channel[self.oldest..].as_chunks::<LANES>().0;
            let mut sums = [0.0; LANES];
            for (weights, past) in self.weights.as_chunks::<LANES>().0.iter().zip(past) {
                (0..LANES).for_each(|lane| sums[lane] += weights[lane] * past[lane]);
            }
            *sample = sums.iter().sum();
        }
    }
}
