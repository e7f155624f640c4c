//! Reads one channel of a file of any length, at any rate, a piece at a time.

use lineal_signal::{Audio, Result, resample};

/// The interpolator's reach at the lower of the two rates.
const MARGIN_FRAMES: f64 = 80.0;
const PIECE_FRAMES: usize = 1 << 16;

/// Gives the next so many frames, and fewer only at the end.
pub type Reader<'a> = Box<dyn FnMut(usize) -> Result<Vec<f64>> + 'a>;

/// One channel of sound that can be read from its start more than once.
pub trait Source {
    fn rate_hz(&self) -> f64;
    fn open(&self) -> Result<Reader<'_>>;
}

/// Its first channel.
impl Source for Audio {
    fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    fn open(&self) -> Result<Reader<'_>> {
        let mut samples = self.channels.iter().take(1).flatten().copied();
        Ok(Box::new(move |frames| Ok(samples.by_ref().take(frames).collect())))
    }
}

pub(super) struct Stream<'a> {
    reader: Reader<'a>,
    /// The source's frames for each of the stream's.
    step: f64,
    held: Vec<f64>,
    /// Of the next frame, in `held`.
    position: f64,
}

impl<'a> Stream<'a> {
    pub fn new(source: &'a dyn Source, rate_hz: f64) -> Result<Self> {
        let step = source.rate_hz() / rate_hz;
        Ok(Self { reader: source.open()?, step, held: Vec::new(), position: 0.0 })
    }

    pub fn skip(&mut self, frames: usize) {
        self.position += frames as f64 * self.step;
    }

    /// Fewer only at the end.
    pub fn read(&mut self, frames: usize) -> Result<Vec<f64>> {
        let margin = MARGIN_FRAMES * self.step.max(1.0);
        loop {
            let passed = ((self.position - margin) as usize).min(self.held.len());
            self.held.drain(..passed);
            self.position -= passed as f64;
            if self.held.len() as f64 >= self.position + frames as f64 * self.step + margin {
                break;
            }
            let piece = (self.reader)(PIECE_FRAMES)?;
            if piece.is_empty() {
                break;
            }
            self.held.extend(piece);
        }
        let left = ((self.held.len() as f64 - self.position) / self.step).ceil() as usize;
        let (frames, progress) = (frames.min(left), Default::default());
        let samples = resample::stoppable(&self.held, self.position, self.step, frames, &progress);
        self.skip(frames);
        samples
    }
}
