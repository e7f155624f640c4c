//! Where imported filters go in a profile.

use crate::profiles::{crosstalk, fir, graph, response, stereo};
use crate::{Folder, RATE_HZ, assert_refused, at_rate, import_text};
use lineal_formats::{ImportOptions, import, write_wav};
use lineal_profile::{Channels, Inputs, Profile};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Audio, Band, peak_index};

const PEAK: &str = "Filter: ON PK Fc 100 Hz Gain -6 dB Q 2\n";

fn fresh(text: &str) -> Profile {
    import_text(&Profile::default(), text, &at_rate()).unwrap().profile
}

#[track_caller]
fn assert_level(profile: &Profile, route: (usize, usize), frequency_hz: f64, wanted_db: f64) {
    let playback = profile.graph(RATE_HZ, Channels::square(2)).unwrap();
    let level_db =
        db_from_gain(response(&playback, route, frequency_hz).norm()) - playback.headroom_db;
    assert!((level_db - wanted_db).abs() < 0.05, "{level_db} dB at {frequency_hz} Hz");
}

fn delayed_impulse(frames: usize, gain: f64) -> Vec<f64> {
    (0..1000).map(|n| if n == frames { gain } else { 0.0 }).collect()
}

#[test]
fn channels_are_selected_by_name_or_number_and_preamps_add() {
    let profile = fresh(&format!(
        "Preamp: -1 dB\nChannel: L 3\nPreamp: -2 dB\n{PEAK}Channel: R\nDelay: 48 samples\nCopy: R=-1*R"
    ));
    let summary: Vec<_> = (profile.setup().feeds.values())
        .map(|l| {
            (
                l.correction.eq.bands.len(),
                l.correction.eq.gain_db.round(),
                l.alignment.delay_ms,
                l.alignment.inverted,
            )
        })
        .collect();
    assert_eq!(summary, [(1, -3.0, 0.0, false), (0, -1.0, 1.0, true), (1, -3.0, 0.0, false)]);
    assert_level(&fresh(PEAK), (1, 1), 100.0, -6.0);
    assert_level(&fresh(&format!("Channel: L\n{PEAK}")), (1, 1), 100.0, 0.0);
}

#[test]
fn importing_one_channel_leaves_the_others_alone() {
    let base = stereo();
    let second = ImportOptions { channel: Some(1), ..at_rate() };
    let both = format!("Channel: L\nPreamp: -20 dB\nChannel: R\n{PEAK}");
    for (text, options) in [
        (PEAK.into(), &second),
        (both, &second),
        (format!("Preamp: -3 dB\nChannel: 2\n{PEAK}"), &at_rate()),
    ] {
        let profile = import_text(&base, &text, options).unwrap().profile;
        assert_eq!(profile.feed(0), base.feed(0), "{text}");
        let (new, old) = (profile.feed(1).unwrap(), base.feed(1).unwrap());
        assert_eq!(new.correction.fir, None);
        assert_eq!(new.correction.eq.bands, [Band::peak(100.0, -6.0, 2.0)]);
        assert_eq!(new.alignment, old.alignment);
    }
    let shared = import_text(&fresh(PEAK), "Preamp: -3 dB", &second).unwrap().profile;
    assert_level(&shared, (0, 0), 100.0, -6.0);
    assert_level(&shared, (1, 1), 100.0, -3.0);
    assert_refused(
        import_text(&base, format!("Channel: L\n{PEAK}"), &second),
        &["no filters for channel 2"],
    );
    assert_refused(import_text(&crosstalk(), PEAK, &second), &["feeds channel"]);
}

#[test]
fn a_high_pass_is_added_to_but_never_lost_or_doubled() {
    let steep = "Filter: ON HP Fc 2000 Hz\n".repeat(2);
    let again = import_text(&fresh(&steep), steep + "Filter: ON HP Fc 20 Hz", &at_rate());
    let crossover = &again.unwrap().profile.rig.outputs[0].protection.bands;
    let frequencies_hz: Vec<_> = crossover.iter().map(|band| band.frequency_hz).collect();
    assert_eq!(frequencies_hz, [2000.0, 2000.0, 20.0]);
}

#[test]
fn includes_and_conditions_on_the_rate_are_followed() {
    let folder = Folder::new();
    folder.file("right one.txt", format!("Channel: R\n{PEAK}"));
    let main = folder.file(
        "config.txt",
        "If: sampleRate == 44100\nPreamp: -9 dB\nElseIf: sampleRate == 48000\n\
         Include: .\\right one.txt\nElse:\nPreamp: -7 dB\nEndIf:\nPreamp: -1 dB",
    );
    let profile = import(&Profile::default(), &[main], &at_rate()).unwrap().profile;
    assert_level(&profile, (0, 0), 100.0, -1.0);
    assert_level(&profile, (1, 1), 100.0, -7.0);
}

#[test]
fn a_graphic_eq_is_straight_on_a_logarithmic_axis_and_has_no_latency() {
    let profile = fresh("GraphicEQ: 100 -6; 400 2; 8000 -3");
    for (frequency_hz, level_db) in [(30.0, -6.0), (200.0, -2.0), (16_000.0, -3.0)] {
        assert_level(&profile, (0, 0), frequency_hz, level_db);
    }
    assert_eq!(graph(&profile, 44_100.0).latency_frames(), 0);
}

#[test]
fn copy_becomes_routes() {
    let profile = fresh(&format!("Channel: R\n{PEAK}Copy: L=L+-6dB*R"));
    assert_level(&profile, (0, 0), 100.0, 0.0);
    assert_level(&profile, (1, 0), 100.0, -12.0);
    assert_level(&profile, (1, 1), 100.0, -6.0);
}

#[test]
fn fir_channels_keep_their_relative_timing() {
    let folder = Folder::new();
    let channels = vec![delayed_impulse(500, 0.5), delayed_impulse(530, 0.25)];
    write_wav(&folder.path("fir.wav"), &Audio { rate_hz: RATE_HZ, channels }).unwrap();
    let profile =
        import(&Profile::default(), &[folder.path("fir.wav")], &at_rate()).unwrap().profile;
    let playback = profile.graph(RATE_HZ, Channels::square(2)).unwrap();
    assert_eq!(playback.latency_frames(), 500);
    assert_eq!([0, 1].map(|n| peak_index(&playback.impulse_response(n, n, 1000))), [500, 530]);
    assert_level(&profile, (1, 1), 1000.0, -12.04);
}

#[test]
fn filters_at_mixed_rates_keep_their_gain() {
    let folder = Folder::new();
    let paths = [(44_100.0, vec![0.25, 0.25]), (96_000.0, delayed_impulse(96, 0.5))].map(
        |(rate_hz, taps)| {
            let path = folder.path(&format!("{rate_hz}.wav"));
            write_wav(&path, &Audio::mono(rate_hz, taps)).unwrap();
            path
        },
    );
    let profile = import(&Profile::default(), &paths, &at_rate()).unwrap().profile;
    assert_level(&profile, (0, 0), 100.0, -12.04);
    assert_level(&profile, (0, 0), 11_025.0, -15.05);
}

#[test]
fn a_silent_filter_is_refused() {
    let folder = Folder::new();
    write_wav(&folder.path("mute.wav"), &Audio::mono(RATE_HZ, vec![0.0; 8])).unwrap();
    let result = import(&Profile::default(), &[folder.path("mute.wav")], &at_rate());
    assert_refused(result, &["mute.wav", "silent"]);
}

fn fir_file(folder: &Folder, name: &str, taps: Vec<f64>) -> [std::path::PathBuf; 1] {
    write_wav(&folder.path(name), &Audio::mono(RATE_HZ, taps)).unwrap();
    [folder.path(name)]
}

fn bypassed_db(profile: &Profile, hz: f64) -> f64 {
    db_from_gain(response(&graph(profile, RATE_HZ).bypassed(), (0, 0), hz).norm())
}

#[test]
fn a_plain_high_pass_becomes_protection_that_no_import_removes() {
    let folder = Folder::new();
    let high_pass = |hz: f64| (80.0 * (hz / 2000.0).log10()).clamp(-90.0, 0.0) - 20.0;
    let as_fir = fir_file(&folder, "tweeter.wav", fir(100, high_pass).taps.clone());
    let steep = "Preamp: -20 dB\n".to_owned() + &"Filter: ON HP Fc 2000 Hz\n".repeat(2);
    let section = Band::new(lineal_signal::BandKind::HighPass, 2000.0, 0.0, 0.707).section(RATE_HZ);
    let lineal_signal::Section { b0, b1, b2, a1, a2 } = section;
    let raw =
        format!("Preamp: -10 dB\nFilter: ON IIR Order 2 Coefficients {b0} {b1} {b2} 1 {a1} {a2}\n");
    for paths in
        [as_fir, [folder.file("bands.txt", steep)], [folder.file("raw.txt", raw.repeat(2))]]
    {
        let first = import(&Profile::default(), &paths, &at_rate()).unwrap();
        assert!(first.notes[0].contains("is now protection"), "{:?}", first.notes);
        let again = import(&first.profile, &paths, &at_rate()).unwrap().profile;
        let louder =
            import_text(&again, format!("Preamp: 12 dB\n{PEAK}"), &at_rate()).unwrap().profile;
        assert_eq!(louder.rig, first.profile.rig);
        for profile in [first.profile, again, louder] {
            assert!(bypassed_db(&profile, 50.0) < -80.0);
            assert!((bypassed_db(&profile, 10_000.0) + 20.0).abs() < 0.2);
            let played_db =
                db_from_gain(response(&graph(&profile, RATE_HZ), (0, 0), 10_000.0).norm());
            assert!((played_db + 20.0).abs() < 0.2, "{played_db}");
        }
    }
    assert!(
        !fresh(&format!("Filter: ON LSC Fc 100 Hz Gain -20 dB\n{PEAK}")).rig.outputs[0]
            .protection
            .is_set()
    );
}

#[test]
fn an_implausible_fir_filter_is_warned_of() {
    let folder = Folder::new();
    let late = (0..50_000).map(|n| f64::from(n == 48_000)).collect();
    for (taps, doubt) in [
        (delayed_impulse(500, 0.001), Some("gain is -60 dB")),
        (late, Some("peaks at 1000 ms")),
        (lineal_signal::Random::new(1).noise(4096, 0.01), Some("does not decay")),
        (delayed_impulse(500, 0.5), None),
    ] {
        let notes = import(&Profile::default(), &fir_file(&folder, "fir.wav", taps), &at_rate())
            .unwrap()
            .notes;
        assert_eq!(notes.len(), doubt.iter().len(), "{notes:?}");
        assert!(
            doubt.is_none_or(|doubt| notes[0].starts_with("Warning") && notes[0].contains(doubt))
        );
    }
}

#[test]
fn taps_as_text_are_a_filter_at_the_given_rate() {
    let taps = "0\n0.25\n0.25\n0\n0\n";
    for (_, bytes) in crate::savings(taps) {
        assert_level(
            &import_text(&Profile::default(), bytes, &at_rate()).unwrap().profile,
            (0, 0),
            12_000.0,
            -9.03,
        );
    }
    assert_refused(
        import_text(&Profile::default(), taps, &ImportOptions::default()),
        &["taps as text", "--rate"],
    );
}

#[test]
fn only_the_loudspeakers_device_and_stage_are_imported() {
    let folder = Folder::new();
    folder.file("empty.txt", "");
    folder.file("phones.txt", "Device: Headphones USB\nPreamp: -9 dB\n");
    let read = |text: String, device: Option<&str>| {
        let options = ImportOptions { device: device.map(String::from), ..at_rate() };
        import(&Profile::default(), &[folder.file("config.txt", text)], &options)
            .map(|read| read.profile)
    };
    for other in [
        "Stage: capture\nPreamp: 20 dB\nStage: pre-mix post-mix",
        "Device: Microphone Array\nPreamp: 20 dB\nDevice: all",
        "Include: empty.txt",
    ] {
        assert_level(&read(format!("{other}\n{PEAK}"), None).unwrap(), (0, 0), 100.0, -6.0);
    }
    let both = || format!("Device: Speakers\n{PEAK}Include: phones.txt");
    assert_refused(read(both(), None), &["\"Speakers\" and \"Headphones USB\"", "--device"]);
    assert_level(&read(both(), Some("speakers")).unwrap(), (0, 0), 100.0, -6.0);
    assert_refused(read(both(), Some("HDMI")), &["No device is named"]);
}

#[test]
fn channel_names_follow_the_layout() {
    let two_one = crate::systems::system(Inputs::Stereo, 1);
    let five_one = crate::systems::system(Inputs::Surround51, 1);
    for (base, layout, names, wanted) in [
        (&Profile::default(), None, "SL", &[4][..]),
        (&Profile::default(), None, "SL RL", &[4, 6]),
        (&Profile::default(), Some(Inputs::Surround71), "SL", &[6]),
        (&Profile::default(), Some(Inputs::Quad), "RL", &[2]),
        (&Profile::with_loudspeakers(4), None, "RR", &[3]),
        (&two_one, None, "LFE", &[2]),
        (&five_one, None, "SL SUB", &[3, 5]),
    ] {
        let read = import_text(
            base,
            format!("Channel: {names}\n{PEAK}"),
            &ImportOptions { layout, ..at_rate() },
        );
        assert_eq!(read.unwrap().channels, wanted, "{names}");
    }
    assert_refused(
        import_text(&two_one, format!("Channel: C\n{PEAK}"), &at_rate()),
        &["no channel C"],
    );
}

#[test]
fn an_fir_low_pass_stays_in_bypass_until_another_replaces_it() {
    let (folder, mut profile) = (Folder::new(), Profile::default());
    let taps = |corner_hz: f64, gain_db: f64| {
        fir(100, |hz| (80.0 * (corner_hz / hz).log10()).clamp(-80.0, 0.0) + gain_db).taps.clone()
    };
    for (corner_hz, gain_db) in [(400.0, 6.0), (2000.0, 0.0)] {
        let woofer = fir_file(&folder, "woofer.wav", taps(corner_hz, gain_db));
        let imported = import(&profile, &woofer, &at_rate()).unwrap();
        assert!(
            imported.notes.iter().any(|note| note.contains("low-pass")),
            "{:?}",
            imported.notes
        );
        profile = imported.profile;
        assert!(bypassed_db(&profile, 8.0 * corner_hz) < -60.0);
        assert!(bypassed_db(&profile, 0.5 * corner_hz).abs() < 1.0, "{corner_hz} Hz");
    }
    let dull = fir(100, |hz| (20.0 * (5000.0 / hz).log10()).min(0.0)).taps.clone();
    let correction = import(&Profile::default(), &fir_file(&folder, "dull.wav", dull), &at_rate());
    assert!(bypassed_db(&correction.unwrap().profile, 15_000.0).abs() < 0.01);

    // Unlike low-passes from both inputs into the second output.
    let [direct, none] =
        [1.0, 0.0].map(|gain| fir(100, |_| 0.0).taps.iter().map(|x| gain * x).collect());
    let channels = vec![direct, taps(400.0, -6.0), none, taps(500.0, -6.0)];
    write_wav(&folder.path("matrix.wav"), &Audio { rate_hz: RATE_HZ, channels }).unwrap();
    let options = ImportOptions { matrix: true, ..at_rate() };
    let mixed = import(&Profile::default(), &[folder.path("matrix.wav")], &options).unwrap();
    let bypassed = graph(&mixed.profile, RATE_HZ).bypassed();
    for input in 0..2 {
        let [bass_db, treble_db] =
            [100.0, 4000.0].map(|hz| db_from_gain(response(&bypassed, (input, 1), hz).norm()));
        assert!((bass_db + 6.0).abs() < 1.0 && treble_db < -60.0, "{bass_db}, {treble_db} dB");
    }
}
