//! 32-bit float WAV, which becomes RF64 (EBU Tech 3306) past 4 GiB.

use super::{check_channels, check_samples, has_audio_extension};
use crate::file::named;
use crate::kind::has_extension;
use crate::staging::{Staged, unwritable};
use lineal_signal::{Audio, Error, Result, check_rate};
use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

const SAMPLE_BYTES: u16 = 4;
const FLOAT_SUBFORMAT: &[u8; 16] = b"\x03\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
const LONG_SIZES_BYTES: usize = 28;

#[derive(Clone, Copy)]
struct Format {
    rate_hz: u32,
    channels: u16,
}

fn chunk(id: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    [id, &(content.len() as u32).to_le_bytes(), &content[..]].concat()
}

impl Format {
    fn new(rate_hz: f64, channels: usize) -> Result<Self> {
        check_channels(channels)?;
        check_rate(rate_hz)?;
        if rate_hz.fract() != 0.0 {
            let cause = format!("A WAV file cannot have a rate of {rate_hz} Hz.");
            return Err(Error::invalid(cause).remedy("Use a whole number."));
        }
        Ok(Self { rate_hz: rate_hz as u32, channels: channels as u16 })
    }

    fn description(self) -> Vec<u8> {
        let (frame_bytes, bits) = (SAMPLE_BYTES * self.channels, (8 * SAMPLE_BYTES).to_le_bytes());
        // Beyond stereo the channels are outputs in the rig's order, not a standard layout's.
        let positions: u32 = if self.channels == 2 { 0b11 } else { 0 };
        let parts: [&[u8]; 10] = [
            &0xfffe_u16.to_le_bytes(),
            &self.channels.to_le_bytes(),
            &self.rate_hz.to_le_bytes(),
            &(self.rate_hz * u32::from(frame_bytes)).to_le_bytes(),
            &frame_bytes.to_le_bytes(),
            &bits,
            &22_u16.to_le_bytes(),
            &bits,
            &positions.to_le_bytes(),
            FLOAT_SUBFORMAT,
        ];
        chunk(b"fmt ", &parts)
    }

    /// One that `may_grow` is as long for any number of frames: it keeps room for 64-bit sizes.
    fn header(self, frames: u64, may_grow: bool) -> Vec<u8> {
        let sound_bytes = frames * u64::from(SAMPLE_BYTES * self.channels);
        let spare = if may_grow { chunk(b"JUNK", &[&[0; LONG_SIZES_BYTES]]) } else { Vec::new() };
        let description = self.description();
        let riff_bytes = (4 + spare.len() + description.len() + 8) as u64 + sound_bytes;
        let (mark, sizes, first) = match u32::try_from(riff_bytes) {
            Ok(short) => (b"RIFF", [short, sound_bytes as u32], spare),
            Err(_) => {
                let sizes = [riff_bytes, sound_bytes, frames].map(u64::to_le_bytes);
                (b"RF64", [u32::MAX; 2], chunk(b"ds64", &[sizes.as_flattened(), &[0; 4]]))
            }
        };
        let [riff, sound] = sizes.map(u32::to_le_bytes);
        [mark, &riff, b"WAVE", &first[..], &description, b"data", &sound].concat()
    }
}

/// Channels that are shorter than the first are filled with silence.
fn interleave(channels: &[impl AsRef<[f64]>], sink: &mut impl Write) -> Result<u64> {
    let frames = channels.first().map_or(0, |first| first.as_ref().len());
    for frame in 0..frames {
        for channel in channels {
            let sample = channel.as_ref().get(frame).map_or(0.0, |&sample| sample as f32);
            sink.write_all(&sample.to_le_bytes()).map_err(unwritable)?;
        }
    }
    Ok(frames as u64)
}

/// A whole file's content, for filters.
pub(crate) fn wav_bytes(audio: &Audio) -> Result<Vec<u8>> {
    let format = Format::new(audio.rate_hz, audio.channels.len())?;
    check_samples(&audio.channels, 0)?;
    let mut bytes = format.header(audio.frames() as u64, false);
    interleave(&audio.channels, &mut bytes).map(|_| bytes)
}

/// Writes a piece at a time. The file appears at `finish`; without that, nothing is left.
pub struct WavWriter {
    /// Before `staged`, so that it is closed before that is removed.
    sink: BufWriter<File>,
    staged: Staged,
    path: PathBuf,
    format: Format,
    frames: u64,
}

impl WavWriter {
    pub fn create(path: &Path, rate_hz: f64, channels: usize) -> Result<Self> {
        named(path, || {
            if has_audio_extension(path) && !has_extension(path, &["wav"]) {
                return Err(Error::invalid("Lineal writes audio only as WAV.")
                    .remedy("End the name with .wav."));
            }
            let format = Format::new(rate_hz, channels)?;
            let (staged, file) = Staged::create(path)?;
            let mut sink = BufWriter::with_capacity(1 << 16, file);
            sink.write_all(&format.header(0, true)).map_err(unwritable)?;
            Ok(Self { sink, staged, path: path.into(), format, frames: 0 })
        })
    }

    pub fn write(&mut self, channels: &[impl AsRef<[f64]>]) -> Result<()> {
        named(&self.path, || {
            let count = self.format.channels.into();
            Error::check_within("The number of channels", channels.len() as f64, count, count, "")?;
            check_samples(channels, self.frames)?;
            self.frames += interleave(channels, &mut self.sink)?;
            Ok(())
        })
    }

    pub fn finish(self) -> Result<()> {
        let Self { staged, mut sink, path, format, frames } = self;
        let written = (sink.rewind())
            .and_then(|()| sink.write_all(&format.header(frames, true)))
            .and_then(|()| sink.flush())
            .and_then(|()| sink.get_ref().sync_all());
        drop(sink);
        named(&path, || written.map_err(unwritable).and_then(|()| staged.commit()))
    }
}

/// Writes 32-bit float, atomically.
pub fn write_wav(path: &Path, audio: &Audio) -> Result<()> {
    let mut writer = WavWriter::create(path, audio.rate_hz, audio.channels.len())?;
    writer.write(&audio.channels)?;
    writer.finish()
}

// Only these systems keep a file sparse without being asked.
#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::AudioReader;

    #[test]
    fn past_four_gibibytes_it_is_rf64_and_keeps_its_length() {
        let folder = tempfile::tempdir().unwrap();
        let (path, gap_frames) = (folder.path().join("long.wav"), 600_000_000);
        let mut writer = WavWriter::create(&path, 48_000.0, 2).unwrap();
        writer.write(&[[0.5], [-0.25]]).unwrap();
        writer.sink.seek_relative(8 * gap_frames).unwrap();
        writer.frames += gap_frames as u64;
        writer.write(&[[1.0], [1.0]]).unwrap();
        writer.finish().unwrap();
        let mut reader = AudioReader::open(&path).unwrap();
        assert_eq!(reader.frames(), Some(600_000_002));
        assert_eq!(reader.read(2).unwrap().channels, [[0.5, 0.0], [-0.25, 0.0]]);
    }
}
