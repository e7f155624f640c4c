use crate::players::{self, Player};
use crate::profiles::*;
use crate::{Folder, RATE_HZ, assert_refused};
use lineal_formats::ExportFormat::{self, *};
use lineal_formats::{
    Export, ExportOptions, ExportedResponse, ImportOptions, apo_text, export, import, read_audio,
    read_curve,
};
use lineal_profile::{Measurement, Profile};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, BandKind, Complex, Curve, Progress, Range, Result, peak};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Of level; the same share of the complex response bounds the phase too.
const TOLERANCE_DB: f64 = 0.05;

pub fn options(format: ExportFormat) -> ExportOptions {
    ExportOptions { format, ..ExportOptions::default() }
}

pub fn drafted(folder: &Folder, profile: &Profile, options: &ExportOptions) -> Result<Export> {
    let path = folder.path(&format!("room.{}", options.format.extension()));
    export(profile, &path, options, &Progress::default())
}

pub fn written(folder: &Folder, profile: &Profile, options: &ExportOptions) -> Export {
    let export = drafted(folder, profile, options).unwrap();
    export.write().unwrap();
    export
}

/// Without the headroom that Lineal would add, so that the files must bring their own.
pub fn imported(paths: &[&Path], rate_hz: f64, matrix: bool) -> Player {
    let mut profile = Profile::default();
    for (channel, path) in paths.iter().enumerate() {
        let channel = (paths.len() > 1).then_some(channel);
        let options =
            ImportOptions { channel, rate_hz: Some(rate_hz), matrix, ..Default::default() };
        profile = import(&profile, &[PathBuf::from(path)], &options).unwrap().profile;
    }
    let (count, mut playback) = (profile.rig.outputs.len(), graph(&profile, rate_hz));
    playback.headroom_db = 0.0;
    // Where one channel's FIR filter has become protection, each channel waits for the other's lead.
    let extra_frames = playback.correction_latency_frames.min(playback.protection_latency_frames);
    Box::new(move |hz, input| {
        let sooner = Complex::cis(std::f64::consts::TAU * hz * extra_frames as f64 / rate_hz);
        (0..count).map(|to| sooner * response(&playback, (input, to), hz)).collect()
    })
}

fn player(export: &Export, profile: &Profile, format: ExportFormat, rate_hz: f64) -> Player {
    let paths = export.paths();
    match format {
        CamillaDsp => players::camilladsp(paths[0]),
        PipeWire => players::pipewire(paths[0]),
        Table => players::table(paths[0], rate_hz),
        Apo if profile.rig.outputs.len() > 2 => players::apo(paths[0], profile),
        Wav if profile.rig.outputs.len() > 2 => {
            players::matrix(paths[0], profile.rig.outputs.len())
        }
        MiniDsp => imported(&paths, rate_hz, false),
        _ => imported(&paths[..1], rate_hz, format == Wav && !profile.setup().matrix.is_empty()),
    }
}

/// Exports, reads back, and compares every path with what Lineal plays.
#[track_caller]
pub fn assert_reads_back(profile: &Profile, options: &ExportOptions) {
    let (folder, format) = (Folder::new(), options.format);
    let rate_hz = options.rates_hz.first().copied().unwrap_or(RATE_HZ);
    let player = player(&written(&folder, profile, options), profile, format, rate_hz);
    let (playback, count) = (graph(profile, rate_hz), profile.rig.outputs.len());
    let centres_hz =
        playback.outputs[0].correction.bands.iter().map(|band| 1.04 * band.frequency_hz);
    let grid_hz = Range::AUDIBLE.log_grid(1.0).into_iter().chain(centres_hz.filter(|&hz| hz < 2e4));
    for (hz, input) in
        grid_hz.flat_map(|hz| (0..profile.rig.inputs.count()).map(move |input| (hz, input)))
    {
        for (output, &played) in player(hz, input)[..count].iter().enumerate() {
            let wanted = response(&playback, (input, output), hz);
            // These two leave the delay to be typed in, or round it.
            let error = match format {
                MiniDsp | Table => (played.norm() - wanted.norm()).abs(),
                _ => (played - wanted).norm(),
            };
            let error_db = db_from_gain(1.0 + error / wanted.norm().max(1e-4));
            assert!(error_db < TOLERANCE_DB, "{format:?} {input}>{output} {hz} Hz: {error_db} dB");
        }
    }
}

#[test]
fn formats_with_fir_filters_carry_the_whole_correction() {
    for profile in [every_kind(), mono_with_fir(), stereo(), lopsided(), crosstalk()] {
        for format in [Apo, CamillaDsp, PipeWire, Wav] {
            assert_reads_back(&profile, &options(format));
        }
    }
}

#[test]
fn they_do_so_at_another_rate() {
    for format in [Apo, CamillaDsp, PipeWire, Wav] {
        assert_reads_back(
            &crosstalk(),
            &ExportOptions { rates_hz: vec![96_000.0], ..options(format) },
        );
    }
}

#[test]
fn formats_of_bands_carry_bands_as_they_are() {
    assert_reads_back(&every_kind(), &ExportOptions { bands: Some(13), ..options(MiniDsp) });
    assert_reads_back(
        &stereo_bands(),
        &ExportOptions { rates_hz: vec![96_000.0], ..options(MiniDsp) },
    );
    for bandwidth in [false, true] {
        assert_reads_back(&stereo_bands(), &ExportOptions { bandwidth, ..options(Table) });
    }
}

#[test]
fn minidsp_has_its_signs_its_count_and_a_word_on_delay() {
    let folder = Folder::new();
    let export = written(&folder, &stereo_bands(), &options(MiniDsp));
    assert_eq!(folder.names(), ["room-1.txt", "room-2.txt"]);
    let text = std::fs::read_to_string(folder.path("room-2.txt")).unwrap();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!((lines.len(), lines[54], lines[59]), (60, "biquad10,", "a2=0.0000000000000000"));
    assert!(
        lines[1].starts_with("b0=-")
            && lines[4].starts_with("a1=1.9")
            && lines[5].starts_with("a2=-0.9")
    );
    assert!(export.notes.iter().any(|note| note.contains("Channel 2: set a delay of 2.50 ms")));
}

#[test]
fn what_cannot_carry_an_fir_filter_gets_the_best_fit_and_says_so() {
    let profile = mono_with_fir();
    let playback = graph(&profile, RATE_HZ);
    for format in [MiniDsp, Table, Apo] {
        let folder = Folder::new();
        let export =
            written(&folder, &profile, &ExportOptions { bands: Some(8), ..options(format) });
        assert_eq!(folder.names(), ["room.txt"]);
        assert!(export.notes[0].contains("FIR filter is left out"), "{:?}", export.notes);
        let (player, grid_hz) =
            (player(&export, &profile, format, RATE_HZ), Range::AUDIBLE.log_grid(12.0));
        let played = Curve::from_fn(&grid_hz, |hz| db_from_gain(player(hz, 0)[0].norm()));
        let error = played.map(|hz, db| db - db_from_gain(response(&playback, (0, 0), hz).norm()));
        // Dropping the filter would leave 1.3 dB.
        assert!(error.deviation_db(Range::AUDIBLE) < 0.2, "{}", error.deviation_db(Range::AUDIBLE));
        assert!((-0.3..0.01).contains(&played.highest_db()), "{}", played.highest_db());
    }
    let notes = drafted(
        &Folder::new(),
        &crosstalk(),
        &ExportOptions { bands: Some(5), ..options(MiniDsp) },
    );
    assert!(notes.unwrap().notes[0].contains("Crosstalk cancellation is not exported"));
}

#[test]
fn bands_that_would_unprotect_a_loudspeaker_are_refused() {
    let tweeter = fir(0, |hz| (80.0 * (hz / 2000.0).log10()).clamp(-90.0, 0.0));
    let profile = with_firs(Profile::with_loudspeakers(1), [tweeter]);
    let one_band = ExportOptions { bands: Some(1), ..options(MiniDsp) };
    assert_refused(drafted(&Folder::new(), &profile, &one_band), &["more through"]);
    assert_refused(
        drafted(&Folder::new(), &stereo_bands(), &one_band),
        &["Channel 2", "need 2 bands"],
    );
}

#[test]
fn a_wav_of_a_chosen_length_keeps_its_headroom_or_is_refused() {
    let folder = Folder::new();
    let profile = with_bands(vec![Band::peak(100.0, -12.0, 4.0)]);
    let export = written(&folder, &profile, &ExportOptions { taps: Some(1024), ..options(Wav) });
    assert!(export.notes[0].contains("1024 taps"));
    let taps = read_audio(&folder.path("room.wav")).unwrap().channels.remove(0);
    let gains: Vec<_> =
        (0..1000).map(|hz| taps_response(&taps, hz.into(), RATE_HZ).norm()).collect();
    assert!(taps.len() == 1024 && (peak(&gains) - 1.0).abs() < 1e-3, "{}", peak(&gains));
    let too_short = ExportOptions { taps: Some(64), ..options(Wav) };
    assert_refused(drafted(&folder, &stereo(), &too_short), &["64 taps"]);
}

#[test]
fn responses_for_rew_read_back() {
    let mut profile = mono_with_fir();
    let position = |level_db: f64| {
        let curve = Curve::from_fn(&Range::AUDIBLE.log_grid(96.0), |_| level_db);
        Arc::new(Measurement::from_curve("seat", curve))
    };
    *profile.seats_mut(0) = vec![position(70.0), position(80.0)];
    let playback = graph(&profile, RATE_HZ);
    for (response_kind, room_db, share) in [
        (ExportedResponse::Correction, 0.0, 1.0),
        (ExportedResponse::Measured, 77.40, 0.0),
        (ExportedResponse::Predicted, 77.40, 1.0),
    ] {
        let folder = Folder::new();
        written(&folder, &profile, &ExportOptions { response: response_kind, ..options(Rew) });
        let curve = read_curve(&folder.path("room.txt")).unwrap();
        for hz in Range::AUDIBLE.log_grid(7.0) {
            let wanted_db = room_db + share * db_from_gain(response(&playback, (0, 0), hz).norm());
            assert!((curve.at(hz) - wanted_db).abs() < TOLERANCE_DB, "{response_kind:?} {hz} Hz");
        }
    }
}

#[test]
fn an_export_names_its_files_before_it_writes_them() {
    let folder = Folder::new();
    let old = folder.file("room-96000-apo.wav", "old");
    let rates = ExportOptions { rates_hz: vec![44_100.0, 96_000.0], ..options(Apo) };
    let export = drafted(&folder, &mono_with_fir(), &rates).unwrap();
    assert_eq!((export.paths().len(), export.existing()), (5, vec![old.as_path()]));
    assert_eq!(folder.names().len(), 1);
    export.write().unwrap();
    assert_eq!((folder.names().len(), export.existing().len()), (5, 5));
    for rate_hz in rates.rates_hz {
        let options = ImportOptions { rate_hz: Some(rate_hz), ..ImportOptions::default() };
        let back = import(&Profile::default(), &[folder.path("room.txt")], &options).unwrap();
        assert_eq!(back.profile.feed(0).unwrap().correction.fir.as_ref().unwrap().rate_hz, rate_hz);
    }
}

#[test]
fn names_and_notes_stay_in_their_place() {
    let words =
        "x\" } ] `1` \\\nPreamp: 20 dB\rpipeline: 1\u{85}a: 1\u{2028}1000 99\n\nChannel 3: \0";
    let mut profile = stereo();
    (profile.name, profile.notes) = (words.into(), words.into());
    profile.rig.outputs[0].name = words.into();
    for format in [Apo, CamillaDsp, PipeWire] {
        assert_reads_back(&profile, &options(format));
    }
    (0..2).for_each(|channel| profile.feed_mut(channel).correction.fir = None);
    assert_reads_back(&profile, &options(Table));
    let folder = Folder::new();
    written(&folder, &profile, &options(Rew));
    assert!(read_curve(&folder.path("room-1.txt")).unwrap().highest_db() < 0.01);
    written(&folder, &profile, &options(CamillaDsp));
    assert_eq!(players::yaml(&folder.path("room.yml")).as_object().unwrap().len(), 3);
    written(&folder, &profile, &options(PipeWire));
    assert_eq!(players::spa_json(&folder.path("room.conf")).as_object().unwrap().len(), 1);
}

#[cfg(unix)]
#[test]
fn an_awkward_file_name_stays_in_its_place() {
    let (folder, profile) = (Folder::new(), mono_with_fir());
    let wanted = response(&graph(&profile, RATE_HZ), (0, 0), 1000.0);
    for format in [Apo, CamillaDsp, PipeWire] {
        let path = folder.path("a\"b\n#$samplerate$ `1` \\ü}.txt");
        let export = export(&profile, &path, &options(format), &Progress::default()).unwrap();
        export.write().unwrap();
        let played = player(&export, &profile, format, RATE_HZ)(1000.0, 0)[0];
        assert!((played - wanted).norm() < 0.005, "{format:?}");
    }
}

#[test]
fn every_format_takes_an_empty_profile_and_refuses_wild_options() {
    let folder = Folder::new();
    for format in ExportFormat::ALL {
        assert_eq!(
            drafted(&folder, &Profile::default(), &options(format)).unwrap().paths().len(),
            1
        );
        for (wild, cause) in [
            (ExportOptions { rates_hz: vec![f64::NAN], ..options(format) }, "sample rate"),
            (ExportOptions { rates_hz: vec![44_100.5], ..options(format) }, "whole number"),
            (ExportOptions { bands: Some(0), ..options(format) }, "bands"),
            (ExportOptions { taps: Some(usize::MAX), ..options(format) }, "taps"),
            (ExportOptions { channels: Some(1), ..options(format) }, "2 loudspeakers"),
        ] {
            assert_refused(drafted(&folder, &stereo_bands(), &wild), &[cause]);
        }
    }
}

#[test]
fn apo_text_suits_pipewire_s_narrow_reader_too() {
    let bands = [Band::peak(63.5, -5.0, 4.0), Band::new(BandKind::LowShelf, 105.0, 6.0, 0.7)];
    assert_eq!(
        apo_text(&bands, -6.001),
        "Preamp: -6.01 dB\nFilter 1: ON PK Fc 63.50 Hz Gain -5.00 dB Q 4.0000\n\
         Filter 2: ON LSC Fc 105.00 Hz Gain 6.00 dB Q 0.7000\n"
    );
}

#[test]
fn names_that_differ_in_any_way_keep_their_fir_filters_apart() {
    let (folder, profile) = (Folder::new(), mono_with_fir());
    let names =
        ["eq (1).txt", "eq [1].txt", "eq {1}.txt", "eq _1_.txt", "eq.v1", "eq.v2", "eq.txt"];
    for name in names {
        let export = export(&profile, &folder.path(name), &options(Apo), &Progress::default());
        export.unwrap().write().unwrap();
    }
    assert_eq!(folder.names().len(), 2 * names.len());
}

#[test]
fn a_minidsp_is_known_by_name_and_its_lack_is_warned_of() {
    let (folder, profile) = (Folder::new(), with_bands(vec![Band::peak(100.0, -6.0, 4.0)]));
    for (name, rate_hz, sections) in
        [("2x4 HD", 96_000.0, 10), ("DDRC-24", 48_000.0, 10), ("miniDSP 2x4", 48_000.0, 5)]
    {
        let device = lineal_formats::MiniDsp::named(name).ok();
        let export = written(&folder, &profile, &ExportOptions { device, ..options(MiniDsp) });
        let level_db = db_from_gain(imported(&export.paths(), rate_hz, false)(100.0, 0)[0].norm());
        assert!((level_db + 6.0).abs() < 0.01 && export.warnings.is_empty(), "{name}");
        let text = std::fs::read_to_string(export.paths()[0]).unwrap();
        assert_eq!(text.matches("biquad").count(), sections);
    }
    assert!(
        written(&folder, &profile, &options(MiniDsp)).warnings[0].contains("an octave too high")
    );
    assert_refused(lineal_formats::MiniDsp::named("nano"), &["2x4hd", "--rate"]);
}

#[test]
fn camilladsp_gets_its_version_s_sample_format() {
    for (camilladsp_3, format, version) in
        [(true, "FLOAT32LE", "CamillaDSP 3"), (false, "F32_LE", "CamillaDSP 4")]
    {
        let folder = Folder::new();
        let export =
            written(&folder, &stereo(), &ExportOptions { camilladsp_3, ..options(CamillaDsp) });
        assert_eq!(players::yaml(export.paths()[0])["devices"]["playback"]["format"], format);
        assert!(export.notes.iter().any(|note| note.contains(version)));
    }
}
