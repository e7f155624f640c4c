//! The file picker, and what goes through it.

use crate::bench::{Bench, measured};
use lineal_profile::Profile;
use lineal_signal::Band;
use std::path::Path;

pub fn pick(bench: &mut Bench, menu: &[&str], path: &Path) {
    bench.menu(&[&["File"], menu].concat());
    bench.enter("File name", path.to_str().unwrap());
}

#[test]
fn nothing_is_replaced_without_asking() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(measured(1)));
    let path = folder.path().join("mine.json");
    std::fs::write(&path, "precious").unwrap();
    std::fs::create_dir(folder.path().join("older")).unwrap();
    pick(&mut bench, &["Save profile as…"], folder.path());
    bench.enter("File name", "mine");
    assert!(bench.shows("mine.json already exists"));
    bench.shoot("picker");
    bench.click("Keep");
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "precious");
    bench.click("Save");
    bench.click("Replace");

    bench.menu(&["File", "Start over"]);
    bench.menu(&["File", "Open profile…", "mine.json", "Open"]);
    bench.wait_for("mine is playing");
    assert_eq!(bench.session.profile().to_json(), measured(1).to_json());
}

#[test]
fn filters_go_to_the_chosen_channel_and_the_report_is_saved() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(measured(1)));
    let (filters, report) = (folder.path().join("eq.txt"), folder.path().join("room.html"));
    std::fs::write(&filters, "Filter 1: ON PK Fc 100 Hz Gain -3 dB Q 2").unwrap();
    bench.menu(&["File", "Import", "Filters…"]);
    bench.choose("Channel", "Right");
    bench.shoot("import-filters");
    bench.enter("File name", filters.to_str().unwrap());
    let bands =
        |channel: usize| bench.session.profile().feed(channel).unwrap().correction.eq.bands.len();
    assert_eq!([bands(0), bands(1)], [0, 1]);
    bench.menu(&["File", "Import", "Measurements…"]);
    bench.shoot("import-measurement");
    bench.click("Cancel");
    pick(&mut bench, &["Export", "Report…"], &report);
    assert!(std::fs::read_to_string(report).unwrap().contains("<svg"));
}

#[test]
fn a_bad_file_is_refused_and_the_picker_stays() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(measured(1)));
    let (path, before) = (folder.path().join("notes.json"), bench.session.profile());
    std::fs::write(&path, "{\"shopping\": [").unwrap();
    for item in ["Preset…", "Target…", "Microphone calibration…", "Measurements…", "Filters…"]
    {
        pick(&mut bench, &["Import", item], &path);
        assert!(
            bench
                .texts()
                .iter()
                .any(|text| text.contains("notes.json:") || text.contains("notes.json,")),
            "{item}"
        );
        bench.click("Cancel");
    }
    pick(&mut bench, &["Open profile…"], &path);
    assert!(bench.shows("The profile is unreadable") && bench.session.profile() == before);
    bench.shoot("picker-failed");
}

#[test]
fn presets_targets_and_filters_come_back_as_they_left() {
    let folder = tempfile::tempdir().unwrap();
    let mut profile = Profile::with_loudspeakers(1);
    profile.setup_mut().settings.tune = lineal_tune::presets::tuning("live").unwrap().settings;
    profile.feed_mut(0).correction.eq.bands = vec![Band::peak(120.0, -5.0, 4.0)];
    let mut bench = Bench::new(profile.clone());
    let [preset, target, filters] =
        ["p.json", "t.txt", "f.txt"].map(|name| folder.path().join(name));
    pick(&mut bench, &["Export", "Preset…"], &preset);
    pick(&mut bench, &["Export", "Target…"], &target);
    bench.menu(&["File", "Export"]);
    bench.shoot("menu");
    bench.menu(&["Equalizer APO…"]);
    bench.shoot("export");
    bench.enter("File name", filters.to_str().unwrap());

    let mut bench = Bench::new(Profile::default());
    pick(&mut bench, &["Import", "Target…"], &target);
    assert_eq!(
        bench.session.profile().setup().settings.tune.target.curve,
        profile.setup().settings.tune.target.curve
    );
    pick(&mut bench, &["Import", "Preset…"], &preset);
    assert_eq!(bench.session.profile().setup().settings.tune, profile.setup().settings.tune);
    pick(&mut bench, &["Import", "Filters…"], &filters);
    assert_eq!(
        bench.session.profile().feed(0).unwrap().correction.eq.bands,
        profile.feed(0).unwrap().correction.eq.bands
    );
}

#[test]
fn a_calibration_can_be_changed_and_removed_after_measuring() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(measured(1)));
    let level_db = |bench: &Bench| bench.session.profile().seats(1)[0].response.at(10_000.0);
    let (path, raw_db) = (folder.path().join("microphone.txt"), level_db(&bench));
    for treble_db in [3.0, -2.0] {
        std::fs::write(&path, format!("20 0\n1000 0\n5000 {treble_db}\n20000 {treble_db}\n"))
            .unwrap();
        pick(&mut bench, &["Import", "Microphone calibration…"], &path);
        bench.finish();
        assert!((level_db(&bench) - (raw_db - treble_db)).abs() < 0.01);
    }
    bench.click("Connect a microphone");
    bench.click("Remove the calibration");
    bench.finish();
    assert!(
        (level_db(&bench) - raw_db).abs() < 0.01
            && bench.session.profile().measurements.calibration.is_none()
    );
}

#[test]
fn several_files_are_assigned_to_loudspeakers_and_seats() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(Profile::default()));
    let files = [("left 1", 70), ("left 2", 71), ("right 1", 80), ("right 2", 81), ("spare", 90)];
    for (name, db) in files {
        let lines: String = (2..2000).map(|tens| format!("{} {db}\n", 10 * tens)).collect();
        std::fs::write(folder.path().join(format!("{name}.txt")), lines).unwrap();
    }
    pick(&mut bench, &["Import", "Measurements…"], folder.path());
    bench.click("Choose all");
    bench.shoot("import-files");
    bench.click("Open");
    bench.click("spare");
    bench.choose("Seat of right 1", "Seat 2");
    assert!(bench.shows("have the same loudspeaker and seat"));
    bench.shoot("import-table");
    bench.choose("Seat of right 2", "Seat 1");
    bench.click("Import 4 measurements");
    bench.finish();
    let profile = bench.session.profile();
    let levels_db = |n| {
        profile.seats(n).iter().map(|seat| seat.response.at(1000.0).round()).collect::<Vec<_>>()
    };
    assert_eq!([levels_db(0), levels_db(1)], [[70.0, 71.0], [81.0, 80.0]]);
}

#[test]
fn an_import_with_a_note_has_no_green_tick() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(Profile::default()));
    let lines: String = (2..2000).map(|tens| format!("{} 80\n", 10 * tens)).collect();
    for (heading, is_noted) in [("", false), ("* Measurement data measured by REW V5.31\n", true)] {
        let path = folder.path().join("left.txt");
        std::fs::write(&path, heading.to_owned() + &lines).unwrap();
        pick(&mut bench, &["Import", "Measurements…"], &path);
        bench.click("Import 1 measurement");
        bench.finish();
        assert!(bench.shows("Added measurements") && bench.shows("⚠") == is_noted);
    }
}
