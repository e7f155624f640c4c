//! What each released format saved must open whole and play the same. A folder in `tests/fixtures`
//! is never changed; `cargo test --test host fixtures -- --ignored` completes a new one from its profile.

use crate::support::host::Host;
use lineal_formats::{open_profile, read_audio, read_profile, write_wav};
use lineal_profile::FORMAT_VERSION;
use lineal_realtime::{Controls, render};
use lineal_signal::units::error_db;
use lineal_signal::{Audio, Progress};
use serde_json::Value;
use std::path::{Path, PathBuf};

const RATE_HZ: f64 = 48_000.0;

fn folder(version: u64) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/v{version}"))
}

fn read_json(path: &Path) -> Value {
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

/// Bass loud enough to be predistorted, with clicks for the rest of the spectrum.
fn input() -> Vec<f64> {
    (0..9600)
        .map(|n| 0.3 * (f64::from(n) / 150.0).sin() + if n % 3000 == 0 { 0.3 } else { 0.0 })
        .collect()
}

fn profile_played(folder: &Path) -> Audio {
    let profile = read_profile(&folder.join("profile.json")).unwrap();
    render(&profile, &Audio::mono(RATE_HZ, input()), &Controls::default(), &Progress::default())
        .unwrap()
        .audio
}

fn state_played(host: &mut Host) -> Audio {
    host.activate(RATE_HZ);
    Audio { rate_hz: RATE_HZ, channels: host.play(&input(), || 256) }
}

/// Whether `now` has every value of `then`. It may have more.
fn holds(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().all(|(key, then)| key == "version" || holds(&now[key], then))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| holds(now, then))
        }
        _ => now == then,
    }
}

/// Every number and text but the version, wherever a later format has put it.
fn leaves(value: &Value) -> Vec<&Value> {
    match value {
        Value::Object(fields) => fields
            .iter()
            .filter(|field| field.0 != "version")
            .flat_map(|field| leaves(field.1))
            .collect(),
        Value::Array(items) => items.iter().flat_map(leaves).collect(),
        leaf => vec![leaf],
    }
}

#[test]
fn every_version_opens_whole_and_plays_the_same() {
    for folder in (1..=FORMAT_VERSION).map(folder) {
        let opened = open_profile(&folder.join("profile.json")).unwrap();
        let now = serde_json::from_str(&opened.profile.to_json().unwrap()).unwrap();
        let then = read_json(&folder.join("profile.json"));
        assert_eq!(opened.warnings, [""; 0]);
        if then["version"] == FORMAT_VERSION {
            assert!(holds(&now, &then));
        }
        let kept = leaves(&now);
        let lost: Vec<_> = leaves(&then).into_iter().filter(|leaf| !kept.contains(leaf)).collect();
        assert!(lost.is_empty(), "{folder:?} loses {lost:?}");
        let (mut host, state) = (Host::load(2), read_json(&folder.join("state.json")));
        host.restore(&state);
        assert!(holds(&host.save()["params"], &state["params"]));
        for (played, name) in
            [(profile_played(&folder), "profile.wav"), (state_played(&mut host), "state.wav")]
        {
            let error_db = error_db(
                &played.channels.concat(),
                &read_audio(&folder.join(name)).unwrap().channels.concat(),
            );
            assert!(error_db < -80.0, "{name} in {folder:?}: {error_db} dB");
        }
    }
}

#[test]
#[ignore = "writes the fixtures of a new format version"]
fn complete_the_newest_folder() {
    let folder = folder(FORMAT_VERSION);
    assert!(!folder.join("state.json").exists(), "a released fixture is never changed");
    let mut profile = read_profile(&folder.join("profile.json")).unwrap();
    profile.measurements.seats.clear();
    profile.setups.iter_mut().for_each(|setup| setup.verified.clear());
    let mut host = Host::running(2, RATE_HZ);
    host.restore_profile(&profile);
    for (name, value) in [
        ("Amount", 0.75),
        ("Drive Offset", 0.45),
        ("Active In Bounce", 1.0),
        ("Match Loudness", 0.0),
    ] {
        host.set(name, value);
    }
    host.play(&[0.0], || 1);
    std::fs::write(folder.join("state.json"), format!("{:#}\n", host.save())).unwrap();
    write_wav(&folder.join("state.wav"), &state_played(&mut host)).unwrap();
    write_wav(&folder.join("profile.wav"), &profile_played(&folder)).unwrap();
}
