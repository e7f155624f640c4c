use super::*;
use lineal_profile::{Channels, Inputs, Role};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, BandKind, ErrorKind, peak};
use lineal_worker::{ProblemKind, SavedState};

fn trimmed() -> Session {
    let mut profile = measured(2);
    profile.rig.outputs[1].protection.trim_db = -20.0;
    holding(profile)
}

fn changed(state: &SavedState, key: &str, change: impl Fn(&str) -> String) -> SavedState {
    let mut state = state.clone();
    state.insert(key.into(), change(&state[key]));
    state
}

fn gains_db(session: &Session) -> Vec<f64> {
    let (mut host, tone) =
        (on_tape(session, Format::square(LOW_RATE_HZ, 2)), tone(1000.0, 0.5, 0.3, LOW_RATE_HZ));
    host.play(&[&tone, &tone]);
    host.world.0.iter().map(|track| db_from_gain(peak(track) / 0.5).max(-200.0).round()).collect()
}

#[test]
fn the_rig_outlives_a_cut_or_newer_profile() {
    let session = trimmed();
    let good = session.save();
    for (state, kind) in [
        (changed(&good, "profile", |text| text[..text.len() / 2].into()), ErrorKind::Invalid),
        (changed(&good, "state_version", |_| "3".into()), ErrorKind::Newer),
    ] {
        session.restore(&state);
        let problem = session.status().problem.unwrap();
        assert_eq!(
            (problem.kind, problem.silent, problem.error.kind),
            (ProblemKind::StateUnreadable, false, kind)
        );
        assert_eq!((gains_db(&session), session.save()), (vec![0.0, -20.0], state));
    }
}

#[test]
fn a_tweeters_crossover_outlives_the_set_up_that_held_it() {
    let mut profile = Profile::with_loudspeakers(2);
    profile.feed_mut(1).alignment.crossover =
        vec![Band::new(BandKind::HighPass, 4000.0, 0.0, 0.7); 2];
    let session = holding(profile);
    let whole = gains_db(&session);
    session.restore(&changed(&session.save(), "profile", |_| String::new()));
    assert!(whole[1] < -40.0 && gains_db(&session) == whole, "{whole:?}");
}

#[test]
fn with_the_rig_lost_too_nothing_plays_until_the_user_confirms_one() {
    let session = trimmed();
    let newer = changed(&session.save(), "state_version", |_| "3".into());
    let lost = changed(&newer, "rig", |text| text.replace("trim_db", "trim_decibels"));
    session.restore(&lost);
    let mut host = on_tape(&session, Format::square(LOW_RATE_HZ, 2));
    assert_eq!(run(&mut host, Command::MEASURE).unwrap_err().kind, ErrorKind::Newer);
    let outputs = ["Woofer", "Tweeter"].map(|name| (name.into(), Role::Main)).into();
    session.send(Command::SetSystem { inputs: Inputs::Stereo, outputs }).unwrap();
    session.edit("Protect", |profile| profile.rig.outputs[1].protection.trim_db = -30.0).unwrap();
    assert!(session.status().problem.unwrap().silent);
    assert_eq!((gains_db(&session), session.save()), (vec![-200.0; 2], lost));
    session.send(Command::ConfirmRig).unwrap();
    session.undo();
    assert_eq!((gains_db(&session), session.status().problem), (vec![0.0, -30.0], None));
}

#[test]
fn a_damaged_measurement_costs_only_itself() {
    let session = trimmed();
    let damage = |text: &str| text.replacen("\"samples\": \"", "\"samples\": \"!", 1);
    session.restore(&changed(&session.save(), "profile", damage));
    assert_eq!(session.status().problem.unwrap().kind, ProblemKind::StatePartlyLost);
    assert_eq!([0, 1].map(|channel| session.profile().seats(channel).len()), [0, 1]);
    assert_eq!(gains_db(&session), [0.0, -20.0]);
}

#[test]
fn an_unreadable_state_outlasts_the_first_edit_in_the_recovery_folder() {
    let folder = tempfile::tempdir().unwrap();
    let recovery_folder = Some(folder.path().into());
    let session = Session::new(SessionOptions { recovery_folder, ..SessionOptions::default() });
    session.restore(&changed(&session.save(), "profile", |_| "precious".into()));
    session.edit("Rename", |profile| profile.name = "Fresh".into()).unwrap();
    assert!(session.status().problem.is_none() && session.save()["profile"].contains("Fresh"));
    let copy = std::fs::read_dir(folder.path()).unwrap().next().unwrap().unwrap().path();
    assert_eq!(std::fs::read_to_string(copy).unwrap(), "precious");
}

#[test]
fn a_rig_that_does_not_fit_the_host_says_so_until_it_does() {
    let outputs = [("Left", Role::Main), ("Right", Role::Main), ("Sub", Role::Subwoofer)];
    let session = holding(Profile::of_system(Inputs::Stereo, &outputs));
    session.activate(Format::square(RATE_HZ, 2)).unwrap();
    let error = session.status().problem.unwrap().error;
    assert!(error.kind == ErrorKind::RigMismatch && error.cause.contains("Sub"), "{error}");
    session
        .activate(Format { rate_hz: RATE_HZ, channels: Channels { inputs: 2, outputs: 3 } })
        .unwrap();
    assert_eq!(session.status().problem, None);
}
