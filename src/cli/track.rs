//! One channel of an audio file of any length, read a piece at a time.

use lineal_formats::AudioReader;
use lineal_live::{Reader, Source};
use lineal_signal::{Error, Result};
use std::path::Path;

/// One channel of a file, or the mix of all.
pub struct Track<'a> {
    path: &'a Path,
    rate_hz: f64,
    channel: Option<usize>,
}

impl<'a> Track<'a> {
    pub fn mix(path: &'a Path) -> Result<Self> {
        Ok(Self { path, rate_hz: AudioReader::open(path)?.rate_hz(), channel: None })
    }

    /// `number` counts from 1, and is needed where the file has several channels.
    pub fn microphone(path: &'a Path, number: Option<usize>) -> Result<Self> {
        let reader = AudioReader::open(path)?;
        let count = reader.channels();
        match number.or((count == 1).then_some(1)).filter(|number| (1..=count).contains(number)) {
            Some(number) => Ok(Self { path, rate_hz: reader.rate_hz(), channel: Some(number - 1) }),
            None => Err(Error::invalid(format!("Its channels are 1 to {count}."))
                .remedy("Say which has the microphone with --channel.")
                .about(path.display())),
        }
    }

    pub fn name(&self) -> String {
        format!("{}, channel {}", self.path.display(), self.channel.unwrap_or(0) + 1)
    }
}

impl Source for Track<'_> {
    fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    fn open(&self) -> Result<Reader<'_>> {
        // In small pieces, as a desk's recording may have dozens of channels.
        const PIECE_FRAMES: usize = 1 << 14;
        let mut reader = AudioReader::open(self.path)?;
        Ok(Box::new(move |frames| {
            let mut samples = Vec::new();
            while samples.len() < frames {
                let piece = reader.read(PIECE_FRAMES.min(frames - samples.len()))?;
                let used = self.channel.map_or(&piece.channels[..], |n| &piece.channels[n..=n]);
                let sum = |frame: usize| used.iter().map(|channel| channel[frame]).sum::<f64>();
                samples.extend((0..piece.frames()).map(|frame| sum(frame) / used.len() as f64));
                if piece.frames() == 0 {
                    break;
                }
            }
            Ok(samples)
        }))
    }
}
