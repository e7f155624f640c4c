//! The built-in presets, and presets as text.

use crate::{RATE_HZ, from_samples, profile_of, tune};
use lineal_profile::settings::tune::{FirMode, Target, TuneSettings};
use lineal_signal::BandKind::{HighShelf, LowShelf, Peak};
use lineal_signal::{Curve, ErrorKind};
use lineal_sim::room::VirtualRoom;
use lineal_tune::presets;
use std::path::Path;

fn files_in(folder: &str) -> Vec<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../presets").join(folder);
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| path.file_stem().unwrap().to_string_lossy().into()).collect()
}

#[test]
fn every_file_is_built_in_and_readable() {
    assert_eq!(presets::targets().len(), files_in("targets").len());
    assert_eq!(presets::tunings().len(), files_in("tunings").len());
    assert_eq!(presets::tuning("Default").unwrap().settings, TuneSettings::default());
    assert_eq!(presets::target("studio").unwrap().curve.at(4000.0), -1.4);
    assert!(presets::target("harman").unwrap_err().remedy.contains("flat, studio"));
}

#[test]
fn every_preset_improves_a_room_within_its_own_limits_and_with_no_latency() {
    let room = VirtualRoom::new(RATE_HZ, 1, 3);
    let positions = [0, 1].map(|n| from_samples(room.impulse_response(0, n), RATE_HZ));
    for presets::Preset { name, settings, description } in presets::tunings() {
        let mut profile = profile_of(positions.to_vec(), FirMode::Off);
        profile.setup_mut().settings.tune = settings.clone();
        let tuned = tune(&mut profile).loudspeakers.remove(0);
        assert!(
            tuned.tone_error.predicted_db < 0.85 * tuned.tone_error.before_db,
            "{name}: {tuned}"
        );
        assert!(
            tuned.boost_db <= settings.max_boost_db + 0.01 && tuned.latency_ms == 0.0,
            "{name}"
        );
        assert!(tuned.bands.len() <= settings.bands.count && !description.is_empty());
        if name == "five-band" {
            let count = |kind| tuned.bands.iter().filter(|band| band.kind == kind).count();
            assert_eq!([LowShelf, Peak, HighShelf].map(count), [1, 3, 1]);
        }
    }
}

#[test]
fn settings_come_back_from_their_text() {
    let mut settings = presets::tuning("live").unwrap().settings;
    for target in [settings.target.clone(), Target { name: "live".into(), curve: Curve::flat() }] {
        settings.target = target;
        assert_eq!(presets::from_text(&presets::to_text(&settings).unwrap()).unwrap(), settings);
    }
}

#[test]
fn the_version_may_have_a_point_or_quotes() {
    let read = |version: &str| {
        presets::from_text(&format!(r#"{{"format": "lineal-preset", "version": {version}}}"#))
    };
    assert!(read("1.0").is_ok() && read(r#""1""#).is_ok());
    assert!(read("0.5").unwrap_err().cause.contains("must be 1, not 0.5"));
}

#[test]
fn a_faulty_preset_is_refused_with_its_cause() {
    let refusal = |version: u32, fields: &str| {
        let text = format!(r#"{{"format": "lineal-preset", "version": {version}, {fields}}}"#);
        presets::from_text(&text).unwrap_err()
    };
    assert!(refusal(1, r#""bands": {"maxq": 4}"#).cause.contains("maxq"));
    assert!(refusal(1, r#""max_boost_db": 90"#).cause.contains("boost limit"));
    assert!(refusal(1, r#""target": 3"#).cause.contains("target"));
    assert!(refusal(1, r#""range": {"low_hz": 30, "high_hz": 90, "hi": 1}"#).cause.contains("hi"));
    let target = r#""target": {"name": "", "points": [[20, 0]], "tilt": 1}"#;
    assert!(refusal(1, target).cause.contains("target.tilt"));
    assert_eq!(refusal(2, r#""future": 1"#).kind, ErrorKind::Newer);
    assert!(presets::from_text("{}").is_err() && presets::from_text("20 0").is_err());
}
