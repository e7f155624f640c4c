use super::Workspace;
use lineal_formats::{read_profile, write_profile};
use lineal_profile::Profile;
use std::sync::Arc;

fn report_of(profile: &Profile) -> String {
    let workspace = Workspace::new();
    write_profile(&workspace.path("p.json"), profile).unwrap();
    workspace.refuses("report p.json -o p.json", "Choose another output");
    workspace.run("report p.json -o r.html");
    std::fs::read_to_string(workspace.path("r.html")).unwrap()
}

#[test]
fn it_shows_every_part_stands_alone_and_keeps_names_as_text() {
    let hostile = r#"</title><script>alert("&")</script><img src=x>"#;
    let mut profile = read_profile("tests/fixtures/v1/profile.json".as_ref()).unwrap();
    profile.setup_mut().matrix.clear();
    (profile.name, profile.notes) = (hostile.into(), hostile.into());
    profile.setup_mut().settings.tune.target.name = hostile.into();
    profile.setup_mut().name = hostile.into();
    for channel in profile.played_channels() {
        profile.rig.outputs[channel].name = hostile.into();
        Arc::make_mut(&mut profile.seats_mut(channel)[0]).name = hostile.into();
    }
    let html = report_of(&profile);
    let first_band = format!("{:.1} Hz", profile.setup().inputs[&0].eq.bands[0].frequency_hz);
    for part in [
        "Predicted",
        "Masking",
        "Date",
        "dB apart",
        "High-pass 40 Hz, trim -1.0 dB",
        "Decay, corrected",
        "T30",
        "Harmonic 2",
        "Predistorted",
        &first_band,
        "&#60;script&#62;",
    ] {
        assert!(html.contains(part), "{part} is missing");
    }
    for forbidden in ["<script", "<img", "<link", "http", "url(", "NaN"] {
        assert!(!html.contains(forbidden), "{forbidden} is in it");
    }
}

#[test]
fn a_profile_with_nothing_in_it_says_so() {
    assert!(report_of(&Profile::default()).contains("no measurement"));
}
