use super::Workspace;
use lineal_formats::{read_audio, read_profile};
use lineal_signal::rms;
use lineal_signal::units::{db_from_gain, error_db};

#[test]
fn the_demo_improves_a_seat_that_it_did_not_fit_and_writes_its_files() {
    let workspace = Workspace::new();
    let result = workspace.json("demo --out shown");
    let figure =
        |side: usize, name: &str| result["tone"]["loudspeakers"][side][name].as_f64().unwrap();
    for side in 0..2 {
        assert!(figure(side, "after_db") < 0.7 * figure(side, "before_db"), "{result}");
    }
    let bass_db = |name: &str| result["system"][name].as_f64().unwrap();
    assert!(bass_db("after_db") < 0.9 * bass_db("before_db"), "{result}");
    assert!(workspace.path("shown/system.json").exists());
    let music_db = |name: &str| result["distortion"][name].as_f64().unwrap();
    assert!(music_db("music_after_db") < music_db("music_before_db") - 12.0, "{result}");
    assert!(workspace.path("shown/woofer-after.wav").exists());
    let profile = read_profile(&workspace.path("shown/profile.json")).unwrap();
    assert!(profile.seats(1).len() == 3 && profile.setup().verified.contains_key(&1));
    assert!(
        std::fs::read_to_string(workspace.path("shown/report.html")).unwrap().contains("Verified")
    );
    let [before, after] = ["shown/before.wav", "shown/after.wav"]
        .map(|name| read_audio(&workspace.path(name)).unwrap().channels.remove(0));
    assert!(error_db(&after, &before) > -20.0);
    assert!(db_from_gain(rms(&after) / rms(&before)).abs() < 4.0);
}
