//! Interleaved samples, wherever in a file they lie.

use crate::file::unreadable;
use lineal_signal::{Error, Result};
use std::io::{Read, Seek, SeekFrom};

const FRAMES_PER_READ: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coding {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy)]
pub(super) struct SampleFormat {
    coding: Coding,
    pub bytes: usize,
    big_endian: bool,
}

impl SampleFormat {
    pub fn new(coding: Coding, bytes: usize, big_endian: bool) -> Result<Self> {
        match (coding, bytes) {
            (Coding::Signed, 1..=4) | (Coding::Unsigned, 1) | (Coding::Float, 4 | 8) => {
                Ok(Self { coding, bytes, big_endian })
            }
            _ => Err(Error::invalid(format!("Its {}-bit samples cannot be read.", 8 * bytes))
                .remedy("Save it as 8- to 32-bit PCM, or as 32- or 64-bit float.")),
        }
    }

    fn value(self, sample: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| (bits << 8) | u64::from(byte);
        let bits = if self.big_endian {
            sample.iter().fold(0, append)
        } else {
            sample.iter().rev().fold(0, append)
        };
        match (self.coding, self.bytes) {
            (Coding::Float, 4) => f32::from_bits(bits as u32).into(),
            (Coding::Float, _) => f64::from_bits(bits),
            (Coding::Unsigned, _) => bits as f64 / 128.0 - 1.0,
            (Coding::Signed, bytes) => {
                (bits << (64 - 8 * bytes)) as i64 as f64 / -(i64::MIN as f64)
            }
        }
    }
}

/// `bytes` from `start` on must lie within the file, so that its true size bounds the memory.
pub(super) struct Layout {
    pub format: SampleFormat,
    pub channels: usize,
    pub rate_hz: f64,
    pub start: u64,
    pub bytes: u64,
}

impl Layout {
    fn frame_bytes(&self) -> usize {
        self.channels.saturating_mul(self.format.bytes).max(1)
    }

    pub fn frames(&self) -> u64 {
        self.bytes / self.frame_bytes() as u64
    }

    /// Moves up to `frames` from the start of the layout to the ends of `channels`.
    pub fn take(
        &mut self,
        source: &mut (impl Read + Seek),
        frames: usize,
        channels: &mut [Vec<f64>],
    ) -> Result<()> {
        let (frames, frame_bytes) = (self.frames().min(frames as u64) as usize, self.frame_bytes());
        channels.iter_mut().for_each(|channel| channel.reserve(frames));
        let mut buffer = vec![0; FRAMES_PER_READ.min(frames) * frame_bytes];
        source.seek(SeekFrom::Start(self.start)).map_err(unreadable)?;
        for done in (0..frames).step_by(FRAMES_PER_READ) {
            let block = &mut buffer[..(frames - done).min(FRAMES_PER_READ) * frame_bytes];
            source.read_exact(block).map_err(unreadable)?;
            for frame in block.chunks_exact(frame_bytes) {
                for (channel, sample) in channels.iter_mut().zip(frame.chunks(self.format.bytes)) {
                    channel.push(self.format.value(sample));
                }
            }
            self.start += block.len() as u64;
            self.bytes -= block.len() as u64;
        }
        Ok(())
    }
}
