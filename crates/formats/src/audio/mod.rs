//! Audio files. The content decides the format, not the extension.

mod chunks;
mod compressed;
pub(crate) mod listed;
mod pcm;
mod raw;
mod reader;
mod writer;

pub use reader::AudioReader;
pub(crate) use writer::wav_bytes;
pub use writer::{WavWriter, write_wav};

use crate::file::{self, file_of, named};
use crate::kind::{Kind, has_extension};
use crate::limits::{self, MAX_AUDIO_BYTES, MAX_AUDIO_CHANNELS, MAX_AUDIO_SAMPLES};
use lineal_signal::{Audio, Error, Result};
use std::path::Path;

/// Float files scaled like 32-bit integers stay below this.
const LARGEST_SAMPLE: f64 = 1e10;
const AUDIO_EXTENSIONS: [&str; 14] = [
    "wav", "aif", "aiff", "aifc", "flac", "pcm", "raw", "dbl", "mp3", "m4a", "aac", "ogg", "opus",
    "caf",
];

/// Whether the file is meant as audio, even if it cannot be read as such.
pub fn is_audio(path: &Path) -> bool {
    file::split_at(path, '@').is_some()
        || has_audio_extension(path)
        || matches!(Kind::of(path), Kind::Audio(_))
}

pub(crate) fn has_audio_extension(path: &Path) -> bool {
    has_extension(path, &AUDIO_EXTENSIONS)
}

fn no_samples() -> Error {
    Error::invalid("It holds no samples.")
}

fn check_channels(channels: usize) -> Result<()> {
    if channels == 0 {
        return Err(Error::invalid("It has no channels."));
    }
    limits::check(channels as u64, MAX_AUDIO_CHANNELS, "channels")
}

/// `first_frame` is where the samples stand in their file.
pub(crate) fn check_samples(channels: &[impl AsRef<[f64]>], first_frame: u64) -> Result<()> {
    for (number, samples) in (1..).zip(channels) {
        let wild = |(_, sample): &(u64, &f64)| sample.is_nan() || sample.abs() > LARGEST_SAMPLE;
        if let Some((frame, value)) = (first_frame..).zip(samples.as_ref()).find(wild) {
            let cause = format!("Sample {frame} of channel {number} is {value:e}: not a sound.");
            return Err(Error::invalid(cause));
        }
    }
    Ok(())
}

pub(crate) fn read_audio_within(path: &Path, most_frames: u64) -> Result<Audio> {
    let mut reader = AudioReader::within(path, MAX_AUDIO_BYTES)?;
    let channels = reader.channels() as u64;
    let check_length = |frames: u64| {
        named(file_of(path), || {
            limits::check(channels.saturating_mul(frames), MAX_AUDIO_SAMPLES, "samples")?;
            limits::check(frames, most_frames, "samples in a channel")?;
            if frames == 0 { Err(no_samples()) } else { Ok(()) }
        })
    };
    reader.frames().map_or(Ok(()), check_length)?;
    let audio = reader.read(most_frames.min(MAX_AUDIO_SAMPLES / channels) as usize + 1)?;
    check_length(audio.frames() as u64).map(|()| audio)
}

/// Reads WAV, AIFF, FLAC, MP3, AAC, Ogg Vorbis or CAF, samples as text, and raw PCM named as
/// `FILE@FORMAT:RATE[:CHANNELS]`. The result has at least one sample, and all are finite.
pub fn read_audio(path: &Path) -> Result<Audio> {
    read_audio_within(path, MAX_AUDIO_SAMPLES)
}
