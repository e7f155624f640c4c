use super::*;
use lineal_profile::Fir;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, ErrorKind, rms};
use lineal_worker::Freshness;

fn wait_for_jobs(session: &Session) {
    while session.status().activity.is_some() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

#[test]
fn a_drag_is_one_step_of_undo_and_an_invalid_edit_is_none() {
    let session = session();
    session.edit("Add", |profile| profile.cover_channels(1)).unwrap();
    let set = |gain_db| move |p: &mut Profile| p.feed_mut(0).correction.eq.gain_db = gain_db;
    for gain_db in [1.0, 2.0, 3.0] {
        session.edit_gesture("Drag", Some(7), set(gain_db)).unwrap();
    }
    assert!(session.edit("Break", set(f64::NAN)).is_err());
    let gain_db = || session.profile().feed(0).unwrap().correction.eq.gain_db;
    session.undo();
    assert_eq!((gain_db(), session.status().undo.unwrap().as_str()), (0.0, "Add"));
    session.redo();
    assert_eq!(gain_db(), 3.0);
}

#[test]
fn a_tuning_is_fitted_again_when_what_it_read_changes_and_only_then() {
    let session = holding(measured(1));
    let limit_cut = |db| session.edit("Limit", |p| p.setup_mut().settings.tune.max_cut_db = db);
    limit_cut(11.0).unwrap();
    assert!(session.status().activity.is_none(), "what was never tuned is left alone");
    assert_eq!(session.status().tuning, Freshness::Missing);
    session.run(Command::Tune).unwrap();
    session.edit("Rename", |profile| profile.rig.outputs[0].name = "Mine".into()).unwrap();
    session.edit("Taste", |profile| profile.setup_mut().taste.bass_db = 2.0).unwrap();
    assert!(session.status().activity.is_none() && session.status().tuning == Freshness::Current);

    session.set_dragging(true);
    session.edit("Delay", |profile| profile.feed_mut(0).alignment.delay_ms = 3.0).unwrap();
    limit_cut(1.0).unwrap();
    assert!(session.status().activity.is_none() && session.status().tuning == Freshness::Stale);
    let before = session.profile();
    session.set_dragging(false);
    wait_for_jobs(&session);
    let (status, feed) = (session.status(), session.profile().feed(0).unwrap().clone());
    assert_eq!(
        (status.tuning, &*status.notice.unwrap().command),
        (Freshness::Current, &Command::Retune)
    );
    assert!(
        feed.correction != before.feed(0).unwrap().correction && feed.alignment.delay_ms == 3.0
    );

    session.undo();
    assert!(session.status().activity.is_none(), "undo is not overruled");
    assert_eq!(session.status().tuning, Freshness::Stale);
    session.send(Command::SetAutoRetune(false)).unwrap();
    limit_cut(2.0).unwrap();
    assert!(session.status().activity.is_none());
}

#[test]
fn set_ups_are_added_switched_and_removed_and_undo_does_not_switch() {
    let session = holding(Profile::with_loudspeakers(2));
    let names = || Vec::from_iter(session.profile().setups.iter().map(|own| own.name.clone()));
    session.send(Command::AddSetup { name: "Warm".into() }).unwrap();
    session.edit("Taste", |profile| profile.setup_mut().taste.bass_db = 3.0).unwrap();
    session.send(Command::SwitchSetup { setup: 0 }).unwrap();
    assert_eq!(session.profile().setup().taste.bass_db, 0.0);
    session.undo();
    let profile = session.profile();
    assert_eq!((profile.active_setup, profile.setups[1].taste.bass_db), (0, 0.0));
    assert!(session.send(Command::SwitchSetup { setup: 2 }).is_err());
    session.send(Command::RemoveSetup { setup: 0 }).unwrap();
    assert_eq!(names(), ["Warm"]);
    assert!(session.send(Command::RemoveSetup { setup: 0 }).is_err());
    let added = (0..9).filter(|_| session.send(Command::AddSetup { name: "".into() }).is_ok());
    assert_eq!(added.count(), 7);
}

#[test]
fn commands_with_wild_numbers_are_refused_and_change_nothing() {
    let mut host = on_tape(&holding(measured(2)), Format::square(LOW_RATE_HZ, 2));
    let (before, huge) = (host.session.profile(), usize::MAX);
    let protection = serde_json::json!(lineal_profile::Protection::default());
    for text in [
        format!(r#"{{"remove_seat": {{"seat": {huge}}}}}"#),
        format!(r#"{{"remove_setup": {{"setup": {huge}}}}}"#),
        format!(r#"{{"identify": {{"output": {huge}}}}}"#),
        format!(r#"{{"play_pink_noise": {{"input": {huge}}}}}"#),
        format!(r#"{{"set_protection": {{"output": {huge}, "protection": {protection}}}}}"#),
        format!(
            r#"{{"set_system": {{"inputs": {{"discrete": {huge}}}, "outputs": [["A", "main"]]}}}}"#
        ),
        r#"{"set_system": {"inputs": "stereo", "outputs": []}}"#.into(),
        r#"{"measure": {"countdown_seconds": 1e30}}"#.into(),
        r#"{"set_reference_level": {"db_spl": 200}}"#.into(),
        r#"{"correct_room": {"mode": "off"}}"#.into(),
        r#"{"import_measurements": []}"#.into(),
    ] {
        let refusal = run(&mut host, serde_json::from_str(&text).unwrap()).unwrap_err();
        assert_eq!(refusal.kind, ErrorKind::Invalid, "{text}: {refusal}");
    }
    assert!(Arc::ptr_eq(&before, &host.session.profile()) && host.world.0.is_empty());
}

#[test]
fn a_pair_to_compare_is_equal_in_level_and_latency() {
    let mut boosted = Profile::with_loudspeakers(1);
    let correction = &mut boosted.feed_mut(0).correction;
    correction.eq.bands.push(Band::peak(40.0, 10.0, 8.0));
    let taps = [vec![0.0; 99], vec![1.0]].concat();
    correction.fir =
        Some(Arc::new(Fir { rate_hz: RATE_HZ, lead_frames: 99, minimum_phase: false, taps }));
    let mut host = on_tape(&session(), Format::square(RATE_HZ, 2));
    let tone = tone(1000.0, 0.5, 1.0, RATE_HZ);
    for audition in host.session.matched_pair([&Profile::default(), &boosted]).unwrap() {
        host.session.audition(Some(audition));
        host.world.0.clear();
        host.play(&[&tone, &tone]);
        let level_db = db_from_gain(rms(&host.world.0[1][24_000..40_000]) * 2f64.sqrt() / 0.5);
        assert!((level_db + 10.0).abs() < 0.3, "{level_db}");
        assert_eq!(host.session.status().readings.latency_frames, 99);
    }
}

#[test]
fn settings_with_a_misspelt_or_missing_key_are_no_command() {
    let read = |text: &str| serde_json::from_str::<Command>(text).map_err(|why| why.to_string());
    let protect = |keys: &str| {
        read(&format!(r#"{{"set_protection": {{"output": 0, "protection": {{{keys}}}}}}}"#))
    };
    assert!(protect(r#""bands": [], "fir": null, "trim_db": 0, "ceiling_dbfs": -20"#).is_ok());
    assert!(protect(r#""band": []"#).unwrap_err().contains("unknown field `band`"));
    assert!(protect(r#""ceiling_dbfs": -20"#).unwrap_err().contains("missing field"));
    assert!(read(r#"{"set_measure_settings": {"seconds": 1.5}}"#).is_err());
    let whole = Command::SetTuneSettings(Default::default());
    assert_eq!(read(&serde_json::to_string(&whole).unwrap()), Ok(whole));
}

#[test]
fn a_fit_stays_with_the_set_up_that_it_was_asked_for() {
    let session = holding(measured(1));
    for name in ["Second", "Third"] {
        session.send(Command::AddSetup { name: name.into() }).unwrap();
    }
    session.send(Command::SwitchSetup { setup: 1 }).unwrap();
    session.send(Command::Tune).unwrap();
    session.send(Command::SwitchSetup { setup: 2 }).unwrap();
    session.send(Command::RemoveSetup { setup: 0 }).unwrap();
    wait_for_jobs(&session);
    let tuned = Vec::from_iter(session.profile().setups.iter().map(|own| own.tuned_from.is_some()));
    assert_eq!(tuned, [true, false]);
}
