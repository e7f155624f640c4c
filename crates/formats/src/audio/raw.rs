//! Raw PCM. Its format rides on its name, so that whatever takes an audio file takes this too.

use super::pcm::{Coding, Layout, SampleFormat};
use crate::text::excerpt;
use lineal_signal::{Error, Result};

pub(super) const HOW_TO: &str = "For raw PCM, name it as FILE@FORMAT:RATE[:CHANNELS], such as \
    room.pcm@f32le:44100. FORMAT is u8, s8, or s16, s24, s32, f32 or f64 followed by le or be.";

fn sample_format(name: &str) -> Option<SampleFormat> {
    let name = name.to_ascii_lowercase().replace('_', "");
    let coding = match name.get(..1)? {
        "s" => Coding::Signed,
        "u" => Coding::Unsigned,
        "f" => Coding::Float,
        _ => return None,
    };
    let (bits, big_endian) = match (name.strip_suffix("le"), name.strip_suffix("be")) {
        (Some(rest), _) => (rest, false),
        (_, Some(rest)) => (rest, true),
        _ => (name.as_str(), false),
    };
    let bits = bits.get(1..)?.parse::<u8>().ok().filter(|bits| bits.is_multiple_of(8))?;
    SampleFormat::new(coding, usize::from(bits / 8), big_endian).ok()
}

fn parse(description: &str, bytes: u64) -> Option<Layout> {
    let mut parts = description.splitn(3, ':');
    Some(Layout {
        format: sample_format(parts.next()?)?,
        rate_hz: parts.next()?.parse().ok()?,
        channels: parts.next().map_or(Some(1), |count| count.parse::<u16>().ok())?.into(),
        start: 0,
        bytes,
    })
}

pub(super) fn layout(description: &str, bytes: u64) -> Result<Layout> {
    let layout = parse(description, bytes).ok_or_else(|| {
        Error::invalid(format!("{} is not a format and rate.", excerpt(description))).remedy(HOW_TO)
    })?;
    let frame_bytes = (layout.channels * layout.format.bytes).max(1) as u64;
    if !bytes.is_multiple_of(frame_bytes) {
        let cause = format!("Its {bytes} bytes are not whole frames of {frame_bytes} bytes.");
        return Err(Error::invalid(cause).remedy("Check its format and number of channels."));
    }
    Ok(layout)
}
