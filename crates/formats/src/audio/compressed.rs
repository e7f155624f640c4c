//! FLAC, MP3, AAC, Apple Lossless, Vorbis and CAF, decoded by symphonia.

use crate::file::unreadable;
use crate::kind::{Container, skip_tag};
use lineal_signal::{Error, ErrorKind, Result};
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3, CODEC_ID_VORBIS};
use symphonia::core::codecs::audio::{AudioCodecId, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Failure;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::default::formats::{
    AdtsReader, CafReader, FlacReader, IsoMp4Reader, MpaReader, OggReader,
};

const LAST_BLOCK: u8 = 0x80;
/// The marker, a block's header and the stream's description.
const FLAC_HEADER_BYTES: usize = 4 + 4 + 34;

fn damaged(container: Container, cause: impl Display) -> Error {
    Error::invalid(format!("It cannot be read as {}: {cause}.", container.name()))
        .remedy("Export it again, or convert it to WAV.")
}

/// A damaged file must not take the host down, whatever it does to a decoder.
fn guarded<T>(container: Container, work: impl FnOnce() -> Result<T, Failure>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome.map_err(|cause| damaged(container, cause)),
        Err(_) => Err(damaged(container, "it is damaged")),
    }
}

/// Drops tags and pictures, whose claimed sizes would otherwise decide allocations.
fn flac_without_metadata(mut file: File) -> io::Result<impl Read + Send + Sync> {
    let mut header = [0; FLAC_HEADER_BYTES];
    file.read_exact(&mut header)?;
    if !matches!(header[4..8], [0 | LAST_BLOCK, 0, 0, 34]) {
        return Err(io::Error::other("its header is missing"));
    }
    let mut block = [header[4], 0, 0, 0];
    while block[0] & LAST_BLOCK == 0 {
        file.read_exact(&mut block)?;
        file.seek(SeekFrom::Current(u32::from_be_bytes([0, block[1], block[2], block[3]]).into()))?;
    }
    header[4] = LAST_BLOCK;
    Ok(Cursor::new(header).chain(file))
}

fn format_reader(container: Container, file: File) -> Result<Box<dyn FormatReader>, Failure> {
    let stream = |source: Box<dyn MediaSource>| MediaSourceStream::new(source, Default::default());
    // Given a way to seek, readers of bare frames would guess at the length.
    let in_order = |file| stream(Box::new(ReadOnlySource::new(file)));
    let options = FormatOptions::default();
    Ok(match container {
        Container::Flac => {
            let source = ReadOnlySource::new(flac_without_metadata(file)?);
            Box::new(FlacReader::try_new(stream(Box::new(source)), options)?)
        }
        Container::Mp3 => Box::new(MpaReader::try_new(in_order(file), options)?),
        Container::Aac => Box::new(AdtsReader::try_new(in_order(file), options)?),
        Container::Mp4 => Box::new(IsoMp4Reader::try_new(stream(Box::new(file)), options)?),
        Container::Ogg => Box::new(OggReader::try_new(stream(Box::new(file)), options)?),
        _ => Box::new(CafReader::try_new(stream(Box::new(file)), options)?),
    })
}

const LOSSY: [AudioCodecId; 3] = [CODEC_ID_MP3, CODEC_ID_AAC, CODEC_ID_VORBIS];

pub(super) struct Decoder {
    container: Container,
    reader: Box<dyn FormatReader>,
    codec: Box<dyn AudioDecoder>,
    track: u32,
    /// The first packet's, as a container's own account may be missing or wrong.
    pub rate_hz: f64,
    pub channels: usize,
    /// Only FLAC's count is exact.
    pub promised_frames: Option<u64>,
    pub is_lossy: bool,
    decoded_frames: u64,
    packet: Vec<Vec<f64>>,
    taken_of_packet: usize,
}

impl Decoder {
    pub fn open(container: Container, mut file: File) -> Result<Self> {
        skip_tag(&mut file).map_err(unreadable)?;
        let mut decoder = guarded(container, || {
            let reader = format_reader(container, file)?;
            let no_audio = || Failure::Unsupported("its codec, or a file without sound");
            let track = reader.default_track(TrackType::Audio).ok_or_else(no_audio)?;
            let parameters = track.codec_params.as_ref().and_then(|all| all.audio());
            let codec = symphonia::default::get_codecs().make_audio_decoder(
                parameters.ok_or_else(no_audio)?,
                &AudioDecoderOptions::default(),
            )?;
            Ok(Self {
                container,
                codec,
                track: track.id,
                rate_hz: 0.0,
                channels: 0,
                promised_frames: track.num_frames.filter(|_| container == Container::Flac),
                is_lossy: parameters.is_some_and(|own| LOSSY.contains(&own.codec)),
                decoded_frames: 0,
                packet: Vec::new(),
                taken_of_packet: 0,
                reader,
            })
        })?;
        if decoder.next_packet()? { Ok(decoder) } else { Err(super::no_samples()) }
    }

    /// The rate of the next packet of the track, whose samples go into `packet`.
    fn decode(&mut self) -> Result<Option<f64>, Failure> {
        let has_no_end = matches!(self.container, Container::Mp3 | Container::Aac);
        loop {
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track => {
                    let decoded = self.codec.decode(&packet)?;
                    decoded.copy_to_vecs_planar(&mut self.packet);
                    return Ok(Some(decoded.spec().rate().into()));
                }
                Ok(Some(_)) => {}
                Ok(None) => return Ok(None),
                Err(Failure::IoError(cause))
                    if has_no_end && cause.kind() == io::ErrorKind::UnexpectedEof =>
                {
                    return Ok(None);
                }
                Err(cause) => return Err(cause),
            }
        }
    }

    fn packet_frames(&self) -> usize {
        self.packet.first().map_or(0, Vec::len)
    }

    /// False at the end. A packet that cannot be decoded is refused: skipping it would shift time.
    fn next_packet(&mut self) -> Result<bool> {
        let Some(rate_hz) = guarded(self.container, || self.decode())? else {
            let (decoded, promised) = (self.decoded_frames, self.promised_frames.unwrap_or(0));
            if decoded >= promised {
                return Ok(false);
            }
            let cause = format!("Only {decoded} of its {promised} frames can be read.");
            return Err(Error::new(ErrorKind::CutShort, cause).remedy("Copy or export it again."));
        };
        if self.channels > 0 && (rate_hz, self.packet.len()) != (self.rate_hz, self.channels) {
            return Err(damaged(self.container, "its rate or its channels change part way"));
        }
        (self.rate_hz, self.channels, self.taken_of_packet) = (rate_hz, self.packet.len(), 0);
        self.decoded_frames += self.packet_frames() as u64;
        Ok(true)
    }

    /// Adds up to `frames` to the ends of `channels`.
    pub fn take(&mut self, mut frames: usize, channels: &mut [Vec<f64>]) -> Result<()> {
        while frames > 0 && (self.taken_of_packet < self.packet_frames() || self.next_packet()?) {
            let start = self.taken_of_packet;
            let count = frames.min(self.packet_frames() - start);
            for (channel, decoded) in channels.iter_mut().zip(&self.packet) {
                channel.extend(&decoded[start..start + count]);
            }
            self.taken_of_packet += count;
            frames -= count;
        }
        Ok(())
    }
}
