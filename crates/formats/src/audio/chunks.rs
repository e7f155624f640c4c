//! The headers of WAV and AIFF. Symphonia reads neither RF64 nor big-endian WAV.

use super::pcm::{Coding, Layout, SampleFormat};
use crate::file::unreadable;
use crate::limits;
use lineal_signal::{Error, ErrorKind, Result};
use std::io::{Read, Seek, SeekFrom};

const MAX_CHUNKS: u64 = 4096;
/// Enough for the longest header that is used, WAVE_FORMAT_EXTENSIBLE.
const HEAD_BYTES: u64 = 40;
/// What programs put for the length of a stream that they have not finished.
const UNKNOWN_SIZES: [u64; 6] = [0, 0x7fff_f000, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff, u64::MAX];
const WAVE_PCM: u64 = 1;
const WAVE_FLOAT: u64 = 3;
const WAVE_EXTENSIBLE: u64 = 0xfffe;

fn damaged(cause: &str) -> Error {
    Error::invalid(format!("The file is damaged: {cause}.")).remedy("Export it again.")
}

fn compressed() -> Error {
    Error::invalid("Its samples are compressed.").remedy("Save it as PCM, float or FLAC.")
}

/// The first bytes of something, read as whole numbers.
struct Head {
    bytes: Vec<u8>,
    big_endian: bool,
}

impl Head {
    fn read(source: &mut impl Read, bytes: u64, big_endian: bool) -> Result<Self> {
        let mut head = Self { bytes: Vec::new(), big_endian };
        source.take(bytes.min(HEAD_BYTES)).read_to_end(&mut head.bytes).map_err(unreadable)?;
        Ok(head)
    }

    fn number(&self, at: usize, bytes: usize) -> Result<u64> {
        let field = self.bytes.get(at..at + bytes).ok_or_else(|| damaged("a header is cut off"))?;
        let byte = |n: usize| u64::from(field[if self.big_endian { n } else { bytes - 1 - n }]);
        Ok((0..bytes).fold(0, |number, n| (number << 8) | byte(n)))
    }
}

struct Chunk {
    start: u64,
    claimed_bytes: u64,
    head: Head,
}

/// The chunk that describes the samples and the one that holds them, in whichever order they come.
fn find(
    source: &mut (impl Read + Seek),
    file_bytes: u64,
    big_endian: bool,
    [format_id, sound_id]: [&[u8; 4]; 2],
) -> Result<(Head, Chunk)> {
    let (mut format, mut sound, mut long_size) = (None, None, None);
    let (mut position, mut count) = (12_u64, 0);
    while position.saturating_add(8) <= file_bytes && (format.is_none() || sound.is_none()) {
        count += 1;
        limits::check(count, MAX_CHUNKS, "chunks")?;
        source.seek(SeekFrom::Start(position)).map_err(unreadable)?;
        let header = Head::read(source, 8, big_endian)?;
        let (mut claimed_bytes, start) = (header.number(4, 4)?, position + 8);
        let head = Head::read(source, claimed_bytes, big_endian)?;
        match &header.bytes[..4] {
            b"ds64" => long_size = Some(head.number(8, 8)?),
            id if id == format_id => format = Some(head),
            id if id == sound_id => {
                claimed_bytes = long_size.unwrap_or(claimed_bytes);
                sound = Some(Chunk { start, claimed_bytes, head });
            }
            _ => {}
        }
        position = start.saturating_add(claimed_bytes).saturating_add(claimed_bytes % 2);
    }
    let format = format.ok_or_else(|| damaged("it does not describe its samples"))?;
    Ok((format, sound.ok_or_else(|| damaged("it has no samples"))?))
}

fn check_complete(claimed_bytes: u64, present_bytes: u64) -> Result<()> {
    if claimed_bytes <= present_bytes {
        return Ok(());
    }
    let cause = format!(
        "The file is cut short: it promises {claimed_bytes} bytes of samples and has {present_bytes}."
    );
    Err(Error::new(ErrorKind::CutShort, cause).remedy("Copy or export it again."))
}

pub(super) fn wav(source: &mut (impl Read + Seek), file_bytes: u64) -> Result<Layout> {
    let big_endian = Head::read(source, 4, false)?.bytes == b"RIFX";
    let (format, sound) = find(source, file_bytes, big_endian, [b"fmt ", b"data"])?;
    let channels = format.number(2, 2)? as usize;
    // Samples are left-justified in their container, whose size is all that matters.
    let bytes = (format.number(12, 2)? as usize / channels.max(1))
        .max(format.number(14, 2)?.div_ceil(8) as usize);
    let tag = match format.number(0, 2)? {
        WAVE_EXTENSIBLE => format.number(24, 4)?,
        tag => tag,
    };
    let coding = match (tag, bytes) {
        (WAVE_PCM, 1) => Coding::Unsigned,
        (WAVE_PCM, _) => Coding::Signed,
        (WAVE_FLOAT, _) => Coding::Float,
        _ => return Err(compressed()),
    };
    let present_bytes = file_bytes - sound.start;
    let unfinished = UNKNOWN_SIZES.contains(&sound.claimed_bytes);
    let sound_bytes = if unfinished { present_bytes } else { sound.claimed_bytes };
    check_complete(sound_bytes, present_bytes)?;
    Ok(Layout {
        format: SampleFormat::new(coding, bytes, big_endian)?,
        channels,
        rate_hz: format.number(4, 4)? as f64,
        start: sound.start,
        bytes: sound_bytes,
    })
}

pub(super) fn aiff(source: &mut (impl Read + Seek), file_bytes: u64) -> Result<Layout> {
    let has_codec = Head::read(source, 12, true)?.bytes.ends_with(b"AIFC");
    let (common, sound) = find(source, file_bytes, true, [b"COMM", b"SSND"])?;
    let bytes = common.number(6, 2)?.div_ceil(8) as usize;
    let format = match common.bytes.get(18..22).filter(|_| has_codec) {
        None | Some(b"NONE" | b"twos" | b"in24" | b"in32") => (Coding::Signed, bytes, true),
        Some(b"sowt" | b"42ni" | b"23ni") => (Coding::Signed, bytes, false),
        Some(b"raw ") => (Coding::Unsigned, bytes, true),
        Some(b"fl32" | b"FL32") => (Coding::Float, 4, true),
        Some(b"fl64" | b"FL64") => (Coding::Float, 8, true),
        Some(_) => return Err(compressed()),
    };
    let format = SampleFormat::new(format.0, format.1, format.2)?;
    let channels = common.number(0, 2)?;
    let start = sound.start + 8 + sound.head.number(0, 4)?;
    let bytes = common.number(2, 4)? * channels * format.bytes as u64;
    check_complete(bytes, file_bytes.saturating_sub(start))?;
    // The rate is an 80-bit float, whose 64-bit mantissa has its point after the first bit.
    let exponent = common.number(8, 2)? as f64 - 16_383.0 - 63.0;
    let rate_hz = common.number(10, 8)? as f64 * exponent.exp2();
    Ok(Layout { format, channels: channels as usize, rate_hz, start, bytes })
}
