use crate::Workspace;
use lineal_formats::read_profile;
use lineal_signal::Band;
use std::fs;

#[test]
fn channels_are_imported_one_after_the_other() {
    let workspace = Workspace::new();
    fs::write(workspace.path("left.txt"), "Filter 1: ON PK Fc 63,5 Hz Gain -5 dB Q 4").unwrap();
    fs::write(workspace.path("right.pcm"), [0.5_f32, 0.25].map(f32::to_le_bytes).concat()).unwrap();
    assert!(workspace.run("import left.txt --channel left -o p.json").contains("63.5"));
    let summary = workspace.json("import right.pcm@f32le:44100 --channel 2 -o p.json");
    assert_eq!(summary["channels"][0]["fir"][0]["rate_hz"], 44_100.0);

    let profile = read_profile(&workspace.path("p.json")).unwrap();
    let correction = |channel| &profile.feed(channel).unwrap().correction;
    assert_eq!(correction(0).eq.bands, [Band::peak(63.5, -5.0, 4.0)]);
    assert_eq!(correction(1).fir.as_ref().unwrap().taps, [0.5, 0.25]);

    workspace.run("import left.txt --into p.json -o both.json");
    let both = read_profile(&workspace.path("both.json")).unwrap();
    assert!(both.setup().feeds.values().all(|feed| feed.correction.fir.is_none()));
    assert_eq!(read_profile(&workspace.path("p.json")).unwrap(), profile);
}

#[test]
fn a_refusal_names_the_line_and_leaves_every_file() {
    let workspace = Workspace::new();
    fs::write(workspace.path("bad.txt"), "Preamp: -3 dB\nFilter: ON PK Fc 50 Hz").unwrap();
    fs::write(workspace.path("good.txt"), "Preamp: -3 dB").unwrap();
    workspace.refuses("import bad.txt -o p.json", "bad.txt: line 2: The filter has no gain.");
    workspace.refuses("import good.txt -o good.txt", "would be overwritten");
    assert_eq!(fs::read(workspace.path("good.txt")).unwrap(), b"Preamp: -3 dB");
}
