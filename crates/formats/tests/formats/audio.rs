use crate::{Folder, assert_refused};
use lineal_formats::limits::{MAX_AUDIO_BYTES, MAX_AUDIO_SAMPLES};
use lineal_formats::{
    AudioReader, WavWriter, read_audio, read_curve, read_measurements, read_profile, write_wav,
};
use lineal_signal::{Audio, Complex, Random};
use std::path::{Path, PathBuf};

/// What libsndfile wrote into each file of `tests/data`. Every format holds it exactly.
fn ramps() -> Audio {
    let ramp = |step: i32| (0..64).map(|n| f64::from(n * step % 256 - 128) / 128.0).collect();
    Audio { rate_hz: 44_100.0, channels: vec![ramp(37), ramp(11)] }
}

fn data_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data")
}

pub fn sample_files() -> Vec<PathBuf> {
    let mut files: Vec<_> = data_folder().read_dir().unwrap().map(|f| f.unwrap().path()).collect();
    files.sort();
    files
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(data_folder().join(name)).unwrap()
}

/// `s16.wav` with bytes replaced: channels are at 22, the rate at 24 and the data's size at 40.
fn patched_wav(at: usize, new: &[u8]) -> Vec<u8> {
    let mut bytes = sample("s16.wav");
    bytes[at..at + new.len()].copy_from_slice(new);
    bytes
}

#[test]
fn every_container_and_sample_format_gives_the_same_samples() {
    assert_eq!(sample_files().len(), 14);
    for path in sample_files() {
        assert_eq!(read_audio(&path).unwrap(), ramps(), "{}", path.display());
    }
}

#[test]
fn extra_chunks_and_a_wrong_extension_change_nothing() {
    let plain = sample("s16.wav");
    let odd_chunk = b"bext\x03\0\0\0abc\0";
    let (header, format, data) = (&plain[..12], &plain[12..36], &plain[36..]);
    let folder = Folder::new();
    for parts in [[header, odd_chunk, format, data], [header, data, odd_chunk, format]] {
        let path = folder.file("take.txt", [&parts.concat(), &odd_chunk[..]].concat());
        assert_eq!(read_audio(&path).unwrap(), ramps());
        assert_eq!(read_measurements(&path).unwrap().len(), 2);
    }
    let tagged = [&b"ID3\x04\0\0\0\0\0\x02ab"[..], &sample("s16.flac")].concat();
    assert_eq!(read_audio(&folder.file("tagged.flac", tagged)).unwrap(), ramps());
}

#[test]
fn an_unfinished_recording_is_read_to_its_end() {
    for size in [0, u32::MAX] {
        let folder = Folder::new();
        let path = folder.file("stream.wav", patched_wav(40, &size.to_le_bytes()));
        assert_eq!(read_audio(&path).unwrap(), ramps());
    }
}

#[test]
fn faulty_files_are_refused_by_name() {
    let folder = Folder::new();
    let cut = |name: &str| sample(name)[..sample(name).len() - 20].to_vec();
    let mut not_a_number = sample("f32.wav");
    not_a_number.last_chunk_mut().map(|last| *last = f32::NAN.to_le_bytes()).unwrap();
    for (bytes, cause) in [
        (Vec::new(), "empty"),
        (b"20 3\n30 4\n40 5\n".to_vec(), "not a WAV, AIFF or FLAC"),
        (cut("s16.wav"), "cut short"),
        (cut("s24.aiff"), "cut short"),
        (cut("s16.flac"), "read"),
        (patched_wav(40, &3_000_000_000_u32.to_le_bytes()), "cut short"),
        (patched_wav(22, &[0, 0]), "no channels"),
        (patched_wav(22, &[0xff, 0xff]), "64 channels"),
        (patched_wav(24, &[0; 4]), "sample rate"),
        (patched_wav(20, &[2, 0]), "compressed"),
        (sample("s16.wav")[..44].to_vec(), "cut short"),
        (not_a_number, "Sample 63 of channel 2 is NaN"),
    ] {
        assert_refused(read_audio(&folder.file("bad.wav", bytes)), &["bad.wav", cause]);
    }
    assert_refused(read_audio(&folder.path("absent.wav")), &["absent.wav", "cannot be read"]);
    assert_refused(read_audio(&folder.path("")), &["folder"]);
}

#[test]
fn sizes_past_the_limits_are_refused_before_reading() {
    let folder = Folder::new();
    let path = folder.file("long.wav", patched_wav(40, &[0xff; 4]));
    let file = std::fs::File::options().write(true).open(&path).unwrap();
    file.set_len(1 << 25).unwrap();
    assert_refused(read_measurements(&path), &["samples in a channel"]);
    // Only these systems keep such files sparse without being asked.
    if cfg!(unix) {
        file.set_len(2 * MAX_AUDIO_SAMPLES + 100).unwrap();
        assert_refused(read_audio(&path), &["268435456 samples"]);
        file.set_len(MAX_AUDIO_BYTES + 1).unwrap();
        assert_refused(read_audio(&path), &["bytes"]);
    }
    let mut flac = sample("s16.flac");
    flac[22..26].fill(0xff);
    assert_refused(read_audio(&folder.file("long.flac", flac)), &["samples"]);
}

#[test]
fn raw_pcm_needs_its_format_and_rate() {
    let folder = Folder::new();
    let path = folder.file("room.pcm", &sample("s16.wav")[44..]);
    assert_eq!(read_audio(&folder.path("room.pcm@s16le:44100:2")).unwrap(), ramps());
    let big_endian = sample("f32-big-endian.wav");
    folder.file("big.pcm", &big_endian[big_endian.len() - 512..]);
    assert_eq!(read_audio(&folder.path("big.pcm@F32_BE:44100:2")).unwrap(), ramps());
    assert_refused(read_measurements(&path), &["room.pcm@f32le:44100"]);
    assert_refused(read_audio(&folder.path("room.pcm@s16le")), &["not a format and rate"]);
    assert_refused(read_audio(&folder.path("room.pcm@s24le:44100")), &["whole frames"]);
}

#[test]
fn a_written_wav_keeps_32_bit_floats_beyond_full_scale() {
    let mut random = Random::new(1);
    let mut channel = || random.noise(100, 2.0).into_iter().map(|x| f64::from(x as f32)).collect();
    let audio = Audio { rate_hz: 96_000.0, channels: (0..33).map(|_| channel()).collect() };
    let folder = Folder::new();
    write_wav(&folder.path("out.wav"), &audio).unwrap();
    assert_eq!(read_audio(&folder.path("out.wav")).unwrap(), audio);
    let infinite = Audio::mono(96_000.0, vec![f64::INFINITY]);
    assert_refused(write_wav(&folder.path("bad.wav"), &infinite), &["bad.wav"]);
    assert_eq!(folder.names(), ["out.wav"]);
}

/// 0.15 s of 440 Hz at 0.3 and 3 kHz at 0.1, as FFmpeg and libsndfile encoded it.
pub fn phone_files() -> Vec<PathBuf> {
    ["tones.mp3", "tones.m4a", "tones.aac", "lossless.m4a", "tones.ogg", "tones.caf"]
        .map(|name| data_folder().with_file_name("phone").join(name))
        .into()
}

#[test]
fn phone_recordings_keep_their_tones() {
    for path in phone_files() {
        let Audio { rate_hz, channels } = read_audio(&path).unwrap();
        assert_eq!((rate_hz, channels.len()), (44_100.0, 1));
        let is_exact = path.ends_with("lossless.m4a") || path.ends_with("tones.caf");
        assert_eq!(lineal_formats::AudioReader::open(&path).unwrap().is_lossy(), !is_exact);
        for (hz, amplitude) in [(440.0, 0.3), (3000.0, 0.1)] {
            let turn = |n: usize| Complex::cis(std::f64::consts::TAU * hz * n as f64 / rate_hz);
            let sum: Complex = (3000..5205).map(|n| channels[0][n] * turn(n)).sum();
            let error_db = 20.0 * (2.0 * sum.norm() / 2205.0 / amplitude).log10();
            assert!(error_db.abs() < 0.6, "{}: {error_db} dB at {hz} Hz", path.display());
        }
    }
}

#[test]
fn pieces_of_any_size_add_up_to_the_whole() {
    let folder = Folder::new();
    for path in sample_files().into_iter().chain(phone_files()) {
        let (whole, mut reader) = (read_audio(&path).unwrap(), AudioReader::open(&path).unwrap());
        let copy = folder.path("copy.wav");
        let mut writer = WavWriter::create(&copy, reader.rate_hz(), reader.channels()).unwrap();
        for frames in [1, 7, 0, 50, 2000, 100_000, 1] {
            writer.write(&reader.read(frames).unwrap().channels).unwrap();
        }
        writer.finish().unwrap();
        assert_eq!(read_audio(&copy).unwrap(), whole, "{}", path.display());
    }
}

#[test]
fn an_unfinished_wav_leaves_nothing() {
    let folder = Folder::new();
    let old = folder.file("out.wav", "old");
    let mut writer = WavWriter::create(&old, 48_000.0, 1).unwrap();
    writer.write(&[[0.5; 100]]).unwrap();
    assert_refused(writer.write(&[[0.0, f64::NAN]]), &["Sample 101"]);
    drop(writer);
    assert_eq!(folder.names(), ["out.wav"]);
    assert_eq!(std::fs::read(old).unwrap(), b"old");
}

#[test]
fn what_is_not_read_is_named_by_every_reader() {
    let folder = Folder::new();
    for (name, start, what) in [
        ("memo.ogg", &b"OggS\0\x02........OpusHead"[..], "Opus"),
        ("take.w64", b"riff\x2e\x91\xcf\x11", "Wave64"),
        ("ears.sofa", b"\x89HDF\r\n", "SOFA"),
        ("receiver.ady", b"{\"title\": 1}", "Audyssey"),
        ("receiver.json", b"{\"detectedChannels\": []}", "Audyssey"),
        ("filters.req", b"\xac\xed\0\x05t\0\x10TMreq Filters File", "REW's own filter file"),
        ("curve.xlsx", b"PK\x03\x04", "spreadsheet"),
    ] {
        let path = folder.file(name, [start, &[0; 40]].concat());
        assert_refused(read_audio(&path), &[name, what]);
        assert_refused(read_curve(&path), &[name, what]);
        assert_refused(read_measurements(&path), &[name, what]);
        assert_refused(
            crate::import(&Default::default(), &[path], &crate::at_rate()),
            &[name, what],
        );
    }
    assert_refused(read_profile(&folder.path("receiver.json")), &["Audyssey"]);
    assert_refused(read_curve(&phone_files()[0]), &["audio (MP3)"]);
    assert_refused(read_curve(&folder.file("page.txt", "<!DOCTYPE html>\n1 2\n")), &["web page"]);
}
