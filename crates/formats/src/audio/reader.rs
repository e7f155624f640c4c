//! Audio of any length, a piece at a time.

use super::compressed::Decoder;
use super::pcm::Layout;
use super::{check_channels, check_samples, chunks, listed, no_samples, raw};
use crate::file::{self, named};
use crate::kind::{Container, Kind};
use lineal_signal::{Audio, Error, Result, check_rate};
use std::fs::File;
use std::path::{Path, PathBuf};

enum Source {
    Pcm(File, Layout),
    Compressed(Box<Decoder>),
    Listed(Vec<f64>),
}

impl Source {
    /// With its rate.
    fn open(path: &Path, format: Option<&str>, most_bytes: u64) -> Result<(Self, f64)> {
        let (mut file, size) = file::open(path, most_bytes)?;
        let listed = |rate_hz| {
            let samples = listed::read(path, rate_hz)?;
            Ok((Self::Listed(samples.values), samples.rate_hz))
        };
        let layout = match (Kind::of(path), format) {
            (Kind::Audio(Container::Wav | Container::Aiff), Some(_)) => {
                return Err(Error::invalid("It has a header, so it is not raw PCM.")
                    .remedy("Give its name alone."));
            }
            (_, Some(format)) => match listed::stated_rate_hz(format) {
                Some(rate_hz) => return listed(Some(rate_hz)),
                None => raw::layout(format, size)?,
            },
            (Kind::Audio(Container::Wav), None) => chunks::wav(&mut file, size)?,
            (Kind::Audio(Container::Aiff), None) => chunks::aiff(&mut file, size)?,
            (Kind::Audio(container), None) => {
                let decoder = Box::new(Decoder::open(container, file)?);
                let rate_hz = decoder.rate_hz;
                return Ok((Self::Compressed(decoder), rate_hz));
            }
            (Kind::Unmarked, None) => return listed(None),
            (other, None) => return Err(other.refusal("audio")),
        };
        let rate_hz = layout.rate_hz;
        Ok((Self::Pcm(file, layout), rate_hz))
    }
}

/// Reads whatever `read_audio` does, in constant memory and with no limit on the length.
pub struct AudioReader {
    source: Source,
    path: PathBuf,
    rate_hz: f64,
    channels: usize,
    frames: Option<u64>,
    frames_read: u64,
}

impl AudioReader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::within(path, u64::MAX)
    }

    pub(super) fn within(path: &Path, most_bytes: u64) -> Result<Self> {
        let (path, format) = file::split_at(path, '@').map_or((path, None), |(p, f)| (p, Some(f)));
        named(path, || {
            let (source, rate_hz) = Source::open(path, format, most_bytes)?;
            let (channels, frames) = match &source {
                Source::Pcm(_, layout) => (layout.channels, Some(layout.frames())),
                Source::Compressed(decoder) => (decoder.channels, decoder.promised_frames),
                Source::Listed(samples) => (1, Some(samples.len() as u64)),
            };
            check_channels(channels)?;
            check_rate(rate_hz)?;
            if frames == Some(0) {
                return Err(no_samples());
            }
            Ok(Self { source, path: path.into(), rate_hz, channels, frames, frames_read: 0 })
        })
    }

    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Whether it is MP3, AAC or Vorbis.
    pub fn is_lossy(&self) -> bool {
        matches!(&self.source, Source::Compressed(decoder) if decoder.is_lossy)
    }

    /// The whole length, if the file states it exactly.
    pub fn frames(&self) -> Option<u64> {
        self.frames
    }

    /// The next `frames`: fewer at the end, and then none. All samples are finite.
    pub fn read(&mut self, frames: usize) -> Result<Audio> {
        let mut channels = vec![Vec::new(); self.channels];
        named(&self.path, || {
            match &mut self.source {
                Source::Pcm(file, layout) => layout.take(file, frames, &mut channels)?,
                Source::Compressed(decoder) => decoder.take(frames, &mut channels)?,
                Source::Listed(all) => {
                    channels[0].extend(all[self.frames_read as usize..].iter().take(frames));
                }
            }
            check_samples(&channels, self.frames_read)
        })?;
        self.frames_read += channels[0].len() as u64;
        Ok(Audio { rate_hz: self.rate_hz, channels })
    }
}
