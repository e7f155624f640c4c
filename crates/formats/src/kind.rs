//! What a file is, by its content, so that none gets another format's error.

use crate::file;
use lineal_signal::{Error, Result};
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

const HEAD_BYTES: u64 = 4096;
const TO_WAV: &str = "Convert it to WAV or FLAC, with Audacity or `ffmpeg -i FILE out.wav`.";
const EXPORT_THERE: &str =
    "In that program, export the impulse response as WAV or the response as text.";
const TO_CSV: &str = "Unpack it, or save the table as CSV.";
const TRACE: &str = "Lineal needs the numbers: export them as text, or trace the graph.";
const FROM_AUDYSSEY: &str = "Export its impulse responses as WAV with a converter for .ady files, \
    or measure with Lineal or REW.";
const FROM_SOFA: &str =
    "Save the impulse responses that you need as WAV, with the SOFA Toolbox or Python's sofar.";
const MEASURE_AGAIN: &str = "Its format is not published. Measure with Lineal or REW.";

/// How each starts, what it is, and how to convert it.
const FOREIGN_STARTS: [(&[u8], &str, &str); 19] = [
    (b"riff\x2e\x91\xcf\x11", "Wave64 audio", TO_WAV),
    (b"\x30\x26\xb2\x75\x8e\x66", "Windows Media audio", TO_WAV),
    (b"\x1a\x45\xdf\xa3", "a WebM or Matroska recording", TO_WAV),
    (b"#!AMR", "AMR speech, too narrow to measure with", "Record again as WAV or AAC."),
    (b"wvpk", "WavPack audio", TO_WAV),
    (b"MAC \x96", "Monkey's Audio", TO_WAV),
    (b"DSD \x1c", "DSD audio", TO_WAV),
    (b".snd\0", "Sun audio", TO_WAV),
    (b"\x89HDF", "a SOFA or other HDF5 file", FROM_SOFA),
    (b"MATLAB ", "a MATLAB file", "Save the impulse response with audiowrite."),
    (b"\x93NUMPY", "a NumPy array", "Save it as WAV, or as text with savetxt."),
    (b"PIR\0", "an ARTA impulse response", EXPORT_THERE),
    (b"JACKREF", "a Smaart trace", EXPORT_THERE),
    (b"PK\x03\x04", "a spreadsheet or a zip archive, not plain text", TO_CSV),
    (b"\xd0\xcf\x11\xe0", "an Office document, not plain text", TO_CSV),
    (b"\x1f\x8b\x08", "a gzip archive", "Unpack it."),
    (b"%PDF-", "a PDF document", TRACE),
    (b"\x89PNG", "a picture", TRACE),
    (b"\xff\xd8\xff", "a picture", TRACE),
];

/// Those that their start does not give away.
const FOREIGN_EXTENSIONS: [(&str, &str, &str); 10] = [
    ("ady", "an Audyssey MultEQ file", FROM_AUDYSSEY),
    ("mqx", "an Audyssey MultEQ-X project", FROM_AUDYSSEY),
    ("liveproject", "a Dirac Live project", MEASURE_AGAIN),
    ("swproj", "a Sonarworks profile", MEASURE_AGAIN),
    ("swmic", "a Sonarworks microphone profile", "Download the microphone's profile as text."),
    ("msop", "a Multi-Sub Optimizer project", "Give the measurements that went into it."),
    ("osm", "an Open Sound Meter project", EXPORT_THERE),
    ("trf", "a Smaart trace", EXPORT_THERE),
    ("mls", "a CLIO measurement", EXPORT_THERE),
    ("crp", "a CLIO measurement", EXPORT_THERE),
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Container {
    Wav,
    Aiff,
    Flac,
    Mp3,
    Aac,
    Mp4,
    Ogg,
    Caf,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Audio(Container),
    RewProject,
    Foreign {
        what: &'static str,
        remedy: &'static str,
    },
    /// Text, raw PCM, or a file that cannot be opened.
    Unmarked,
}

impl Container {
    pub fn name(self) -> &'static str {
        match self {
            Self::Wav => "WAV",
            Self::Aiff => "AIFF",
            Self::Flac => "FLAC",
            Self::Mp3 => "MP3",
            Self::Aac => "AAC",
            Self::Mp4 => "MP4",
            Self::Ogg => "Ogg",
            Self::Caf => "CAF",
        }
    }

    fn of(head: &[u8]) -> Option<Self> {
        let start = head.first_chunk::<12>()?;
        match (&start[..4], &start[4..8], &start[8..]) {
            (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE") => Some(Self::Wav),
            (b"FORM", _, b"AIFF" | b"AIFC") => Some(Self::Aiff),
            (b"fLaC", ..) => Some(Self::Flac),
            (b"OggS", ..) => Some(Self::Ogg),
            (b"caff", [0, 1, ..], _) => Some(Self::Caf),
            (_, b"ftyp", _) => Some(Self::Mp4),
            // A frame's sync word, then its layer. UTF-16's byte-order mark would be layer 1.
            ([0xff, second, ..], ..) if second & 0xe6 == 0xe2 => Some(Self::Mp3),
            ([0xff, second, ..], ..) if second & 0xf6 == 0xf0 => Some(Self::Aac),
            _ => None,
        }
    }
}

/// Moves past an ID3 tag at the start, if there is one, and returns where the rest begins.
pub(crate) fn skip_tag(source: &mut (impl Read + Seek)) -> std::io::Result<u64> {
    let mut header = [0; 10];
    let tag_bytes = match (source.read_exact(&mut header), header) {
        (Ok(()), [b'I', b'D', b'3', 2..=4, _, _, size @ ..]) => {
            10 + size.iter().fold(0, |size, &byte| (size << 7) | u64::from(byte))
        }
        _ => 0,
    };
    source.seek(SeekFrom::Start(tag_bytes))
}

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let extension = path.extension().unwrap_or_default();
    extensions.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

impl Kind {
    pub fn of(path: &Path) -> Self {
        let (mut head, mut is_tagged) = (Vec::new(), false);
        if let Ok((mut file, _)) = file::open(path, u64::MAX) {
            is_tagged = skip_tag(&mut file).is_ok_and(|bytes| bytes > 0);
            _ = file.take(HEAD_BYTES).read_to_end(&mut head);
        }
        let has = |words: &[u8]| head.windows(words.len()).any(|window| window == words);
        let foreign = |what, remedy| Self::Foreign { what, remedy };
        let by_start = FOREIGN_STARTS.iter().find(|known| head.starts_with(known.0));
        let by_name = FOREIGN_EXTENSIONS.iter().find(|known| has_extension(path, &[known.0]));
        let is_java = head.starts_with(b"\xac\xed\0\x05");
        match Container::of(&head).or(is_tagged.then_some(Container::Mp3)) {
            _ if head.is_empty() => Self::Unmarked,
            Some(Container::Ogg) if has(b"OpusHead") => foreign("Opus audio", TO_WAV),
            // Raw samples may start like a frame by chance.
            Some(Container::Mp3 | Container::Aac)
                if has_extension(path, &["pcm", "raw", "dbl"]) =>
            {
                Self::Unmarked
            }
            Some(container) => Self::Audio(container),
            None if is_java && has(b"Filters File") => foreign(
                "REW's own filter file",
                "In REW, choose File, Export, Export filter settings as text.",
            ),
            None if is_java => Self::RewProject,
            None if head.starts_with(b"{") && has(b"\"detectedChannels\"") => {
                foreign(FOREIGN_EXTENSIONS[0].1, FROM_AUDYSSEY)
            }
            None => (by_name.map(|known| foreign(known.1, known.2)))
                .or(by_start.map(|known| foreign(known.1, known.2)))
                .unwrap_or(Self::Unmarked),
        }
    }

    /// Says what the file is, where `wanted` is needed.
    pub fn refusal(self, wanted: &str) -> Error {
        let is = |what: &str| Error::invalid(format!("It is {what}, where {wanted} is wanted."));
        match self {
            Self::Audio(container) => is(&format!("audio ({})", container.name())),
            Self::RewProject => is("a REW project of measurements"),
            Self::Foreign { what, remedy } => {
                Error::invalid(format!("It is {what}. Lineal does not read that.")).remedy(remedy)
            }
            Self::Unmarked => Error::invalid(format!("It is not {wanted}.")),
        }
    }

    pub fn expect_text(self, wanted: &str) -> Result<()> {
        if self == Self::Unmarked { Ok(()) } else { Err(self.refusal(wanted)) }
    }
}
