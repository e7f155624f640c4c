use crate::Workspace;
use lineal_formats::{ExportFormat, read_audio, write_wav};
use lineal_signal::units::error_db;
use lineal_signal::{Audio, Random, fft};
use std::fs;

/// With `p.json`, which has a band and an FIR filter.
fn workspace() -> Workspace {
    let workspace = Workspace::new();
    fs::write(workspace.path("eq.txt"), "Filter: ON PK Fc 200 Hz Gain 6 dB Q 2").unwrap();
    write_wav(&workspace.path("fir.wav"), &Audio::mono(48_000.0, vec![1.0, 0.3])).unwrap();
    workspace.run("import eq.txt fir.wav -o p.json");
    workspace
}

#[test]
fn every_format_works_with_its_defaults() {
    let workspace = workspace();
    for format in ExportFormat::ALL {
        let name = format.name();
        let summary = workspace.json(&format!("export p.json --format {name} -o {name}.out"));
        assert_eq!(summary["files"][0], format!("{name}.out"));
        for file in summary["files"].as_array().unwrap() {
            assert!(workspace.path(file.as_str().unwrap()).is_file());
        }
        assert!((summary["headroom_db"].as_f64().unwrap() + 8.28).abs() < 0.1, "{summary}");
        assert_eq!(summary["notes"].to_string().contains("bands alone"), !format.carries_fir());
    }
}

#[test]
fn an_exported_wav_sounds_as_render_does() {
    let workspace = workspace();
    let noise = Random::new(1).noise(9600, 0.05);
    write_wav(&workspace.path("in.wav"), &Audio::mono(48_000.0, noise.clone())).unwrap();
    workspace.run("render p.json in.wav out.wav");
    workspace.run("export p.json --format wav --rate 44100,48000 -o filter.wav");
    let mono = |name| read_audio(&workspace.path(name)).unwrap().channels.remove(0);
    assert!(error_db(&fft::convolve(&noise, &mono("filter-48000.wav")), &mono("out.wav")) < -100.0);
}

#[test]
fn refusals_leave_no_file() {
    let workspace = workspace();
    workspace.refuses("export p.json --format apo -o p.json", "the profile itself");
    workspace.refuses("export p.json --format apo -o absent/eq.txt", "folder does not exist");
    workspace.refuses("export p.json --format apo --taps 512 -o out.txt", "--taps");
    workspace.refuses("export p.json --format wav --rate 48000,5 -o out.wav", "sample rate");
    workspace
        .refuses("export p.json --format rew --response measured -o out.txt", "no measurements");
}

#[test]
fn a_misspelt_key_and_a_missing_device_are_warned_of() {
    let workspace = Workspace::new();
    let old = r#"{"format": "lineal-profile", "version": 1, "loudspeakers": [{"alignment": {"crosover": []}}]}"#;
    fs::write(workspace.path("old.json"), old).unwrap();
    let shown = workspace.run("export old.json --format minidsp -o out.txt");
    assert!(shown.contains("crosover") && shown.contains("WARNING: No device"), "{shown}");
    assert!(
        workspace
            .run("export old.json --format minidsp --device flex -o out.txt")
            .contains("96000 Hz")
    );
}
