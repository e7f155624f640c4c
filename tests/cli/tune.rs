use crate::Workspace;
use lineal_formats::{read_audio, read_profile, write_wav};
use lineal_profile::Profile;
use lineal_signal::{Audio, Band, Curve, Range};

const RATE_HZ: f64 = 48_000.0;
const RANGE: Range = Range::new(50.0, 12_000.0);

fn with_peak_at(hz: f64) -> Vec<f64> {
    let mut samples = vec![0.0; 24_000];
    samples[100] = 0.1;
    Band::peak(hz, 8.0, 2.0).section(RATE_HZ).filter(&mut samples);
    samples
}

/// The left loudspeaker peaks at 200 Hz and the right one at 2 kHz.
fn with_measurements() -> Workspace {
    let workspace = Workspace::new();
    let (left, right) = (with_peak_at(200.0), with_peak_at(2000.0));
    let files = [
        ("l.wav", vec![left.clone()]),
        ("r.wav", vec![right.clone()]),
        ("lr.wav", vec![left, right]),
    ];
    for (name, channels) in files {
        write_wav(&workspace.path(name), &Audio { rate_hz: RATE_HZ, channels }).unwrap();
    }
    std::fs::write(workspace.path("tilt.txt"), "20 3\n20000 -3\n").unwrap();
    workspace
}

fn profile(workspace: &Workspace) -> Profile {
    read_profile(&workspace.path("p.json")).unwrap()
}

/// Each channel of a measurement, played through the profile.
fn heard(workspace: &Workspace, file: &str) -> Vec<Curve> {
    workspace.run(&format!("render p.json {file} out.wav"));
    let level =
        |samples: &Vec<f64>| Curve::of_impulse(samples, RATE_HZ, &RANGE.log_grid(24.0), |_| 0.1);
    read_audio(&workspace.path("out.wav")).unwrap().channels.iter().map(level).collect()
}

#[test]
fn several_loudspeakers_are_named_or_taken_from_channels() {
    let workspace = with_measurements();
    for (sources, positions) in [
        ("--loudspeaker Left l.wav l.wav --loudspeaker Right r.wav", [2, 1]),
        ("lr.wav --channels loudspeakers", [1, 1]),
        ("p.json --loudspeaker right r.wav", [1, 2]),
    ] {
        let result = workspace.json(&format!("tune {sources} --bands 3 -o p.json"));
        for (channel, name) in ["Left", "Right"].into_iter().enumerate() {
            assert_eq!(result["loudspeakers"][channel]["name"], name);
            assert_eq!(result["loudspeakers"][channel]["positions"], positions[channel]);
        }
        assert!(heard(&workspace, "lr.wav").iter().all(|curve| curve.deviation_db(RANGE) < 0.2));
    }
    workspace.run("tune lr.wav --channels positions --bands 3 -o p.json");
    assert_eq!(profile(&workspace).seats(0).len(), 2);
}

#[test]
fn a_target_is_followed_and_a_calibration_is_subtracted_once() {
    let workspace = with_measurements();
    let tilt_db = || {
        let heard = heard(&workspace, "l.wav").remove(0);
        heard.at(100.0) - heard.at(10_000.0)
    };
    for (arguments, wanted_db) in [
        ("l.wav --target tilt.txt", 4.0),
        ("l.wav --calibration tilt.txt", 4.0),
        ("p.json --calibration tilt.txt", 4.0),
        ("p.json --target tilt.txt", 8.0),
    ] {
        workspace.run(&format!("tune {arguments} --bands 3 -o p.json"));
        assert!((tilt_db() - wanted_db).abs() < 0.2, "{arguments}: {}", tilt_db());
    }
}

#[test]
fn a_preset_is_changed_by_flags_saved_and_loaded() {
    let workspace = with_measurements();
    let flags = "--bands 2 --max-q 3 --smoothing 1/2 --save-preset desk.json";
    let text = workspace.run(&format!("tune l.wav --preset live {flags} -o p.json"));
    assert!(text.contains("Target: live") && text.contains("Tone error") && text.contains("Peak"));
    let first = profile(&workspace);
    let correction = &first.feed(0).unwrap().correction;
    let bands = &correction.eq.bands;
    assert!(correction.fir.is_none() && bands.len() == 2 && bands.iter().all(|band| band.q <= 3.0));
    workspace.run("tune l.wav --preset desk.json -o p.json");
    assert_eq!(profile(&workspace), first);
}

#[test]
fn bad_input_is_refused() {
    let workspace = with_measurements();
    write_wav(&workspace.path("silent.wav"), &Audio::mono(RATE_HZ, vec![0.0; 99])).unwrap();
    for (arguments, cause) in [
        ("lr.wav", "--channels"),
        ("lr.wav l.wav --channels loudspeakers", "1 of the 2"),
        ("--loudspeaker l.wav r.wav", "name"),
        ("l.wav silent.wav", "silent"),
        ("missing.wav", "missing.wav"),
        ("l.wav --target warm", "studio"),
        ("l.wav --preset tilt.txt", "unreadable"),
        ("l.wav --max-boost 99", "boost limit"),
        ("l.wav --range 30000:40000", "plays from"),
        ("l.wav --bands 1 --save-preset no/such/folder.json", "folder.json"),
    ] {
        workspace.refuses(&format!("tune {arguments} -o p.json"), cause);
    }
    workspace.refuses("tune l.wav -o l.wav", "overwritten");
}

#[test]
fn a_file_that_is_calibrated_already_is_never_calibrated_again() {
    let workspace = Workspace::new();
    std::fs::write(workspace.path("seat.txt"), "20 0\n1000 0\n20000 0\n").unwrap();
    std::fs::write(workspace.path("mic.txt"), "20 0\n1000 0\n10000 4\n20000 4\n").unwrap();
    for (flag, treble_db) in [("", -4.0), ("--calibrated", 0.0)] {
        workspace.run(&format!("tune seat.txt {flag} --fir off -o p.json"));
        workspace.run("tune p.json --calibration mic.txt -o p.json");
        let profile = lineal_formats::read_profile(&workspace.path("p.json")).unwrap();
        let found_db = profile.seats(0)[0].response.at(20_000.0);
        assert!((found_db - treble_db).abs() < 0.01, "{flag}: {found_db}");
    }
}

#[test]
fn an_offset_changes_nothing_and_an_impulse_response_can_be_the_target() {
    let workspace = Workspace::new();
    let mut room = lineal_sim::room::VirtualRoom::new(16_000.0, 0, 1).impulse_response(0, 0);
    room.resize(32_000, 0.0);
    let offset = 0.003 * lineal_signal::peak(&room);
    for (name, offset) in [("clean.wav", 0.0), ("offset.wav", offset)] {
        let audio = lineal_signal::Audio::mono(16_000.0, room.iter().map(|x| x + offset).collect());
        lineal_formats::write_wav(&workspace.path(name), &audio).unwrap();
    }
    let error_db = |arguments: &str| {
        let summary = workspace.json(&format!("tune {arguments} --bands 1 --fir off -o p.json"));
        summary["loudspeakers"][0]["tone_error"]["before_db"].as_f64().unwrap()
    };
    assert!((error_db("offset.wav") - error_db("clean.wav")).abs() < 0.02);
    assert!(error_db("clean.wav --target clean.wav") < 0.5 * error_db("clean.wav"));
    workspace.refuses("tune offset.wav -o clean.wav", "name for audio");
    workspace.refuses("tune clean.wav --max-cut -12 -o p.json", "-12");
}
