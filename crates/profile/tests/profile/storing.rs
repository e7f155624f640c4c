use super::*;

fn measured() -> Profile {
    let mut profile = tuned();
    for seed in 0..2 {
        let samples = Random::new(seed).noise(4500, 0.1);
        let impulse = Impulse { rate_hz: RATE_HZ, start_ms: Some(3.0), samples };
        profile.seats_mut(0).push(Arc::new(Measurement::from_impulse("Sofa \"1\"", impulse)));
    }
    profile.rig.outputs[0].protection.bands = high_pass(2000.0);
    profile
}

#[test]
fn a_profile_comes_back_from_json() {
    let profile = measured();
    let text = profile.to_json().unwrap();
    let opened = Profile::from_json(&text).unwrap();
    assert!(opened.to_json().unwrap() == text);
    assert!(text.len() < 120_000, "arrays are packed");
    let [opened, saved] = [opened, profile].map(|p| graph(&p).impulse_response(0, 0, 9000));
    assert!(error_db(&opened, &saved) < -120.0);
}

#[test]
fn newer_damaged_misspelt_and_unsafe_profiles_are_refused_with_their_cause() {
    let text = measured().to_json().unwrap();
    let newer = Profile::from_json(&text.replace("\"version\": 2", "\"version\": 3")).unwrap_err();
    assert_eq!(newer.kind, ErrorKind::Newer);
    for (damaged, cause) in [
        (text[..text.len() / 2].to_owned(), "unreadable"),
        ("{}".into(), "format"),
        ("[".repeat(100_000), "unreadable"),
        (text.replace("\"q\": 5.0", "\"q\": -5.0"), "Q is -5"),
        (text.replace("\"delay_ms\": 0.0", "\"delay_ms\": 1e12"), "delay"),
        (text.replace("\"output\": 0", "\"output\": 7"), "no such output"),
        (text.replace("\"input\": 0", "\"input\": 7"), "input is 8"),
        (text.replace("\"active_setup\": 0", "\"active_setup\": 1"), "active set-up"),
        (text.replacen("\"trim_db\": 0.0", "\"trim_db\": 3.0", 1), "trim is 3 dB"),
        (text.replace("\"crossover\"", "\"crosover\""), "setups.0.feeds.0.alignment.crosover"),
        (text.replacen("\"protection\"", "\"protektion\"", 1), "rig.outputs.0.protektion"),
    ] {
        let refusal = Profile::from_json(&damaged).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_damaged_measurement_costs_only_itself_but_damaged_protection_is_never_passed_over() {
    let profile = measured();
    let text = profile.to_json().unwrap();
    let damaged = text.replacen("\"samples\": \"", "\"samples\": \"!", 1);
    assert!(Profile::open(&damaged).is_err());
    let Opened { profile: salvaged, warnings } = Profile::salvage(&damaged).unwrap();
    assert_eq!((salvaged.seats(0).len(), &salvaged.rig), (1, &profile.rig));
    assert_eq!(warnings, ["A damaged measurement was left out."]);
    assert!(Profile::salvage(&text.replacen("high_pass", "high_", 1)).is_err());
}

#[test]
fn a_later_rig_is_read_only_if_all_of_it_is_understood() {
    let rig = measured().rig;
    let later = rig.to_json().unwrap().replace("\"version\": 2", "\"version\": 9");
    assert_eq!(Rig::from_json(&later).unwrap(), rig);
    assert!(
        Rig::from_json(&later.replace("\"trim_db\"", "\"heat_limit\": 1, \"trim_db\"")).is_err()
    );
}

#[test]
fn an_inverse_with_the_retired_deep_bass_key_opens() {
    use driver_model::{Driver, DriverModel, Inverse};
    let driver = Driver {
        resonance_hz: 50.0,
        electrical_damping: 1.0,
        mechanical_damping: 0.2,
        travel: 0.3,
        reach: (-1.5, 1.5),
        input_peak: 0.5,
        ..Driver::default()
    };
    let inverse = Some(Inverse { bands: high_pass(20.0), look_ahead: None });
    let body = DriverModel {
        driver,
        inverse,
        top_hz: 1500.0,
        rate_hz: RATE_HZ,
        path: vec![1.0],
        ..DriverModel::default()
    };
    let model = SpeakerModel::new(speaker_model::Body::Driver(Box::new(body)), -6.0);
    let mut profile = tuned();
    profile.rig.outputs[0].model = Some(Arc::new(model));
    let text = profile.to_json().unwrap();
    let stored =
        text.replace("\"look_ahead\": null", "\"look_ahead\": null, \"deep_bass_hz\": 17.0");
    assert_ne!(stored, text);
    assert_eq!(Profile::from_json(&stored).unwrap().to_json().unwrap(), text);
}
