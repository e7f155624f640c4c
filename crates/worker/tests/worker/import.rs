use super::*;
use lineal_profile::{Calibration, Inputs, Output, Role};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, Curve, Range, band, peak};
use lineal_worker::jobs::headphones::HeadphoneSource;
use lineal_worker::jobs::import::{Assignment, guess_assignments};
use std::path::{Path, PathBuf};

fn write_curve(folder: &Path, name: &str, heading: &str, level_db: impl Fn(f64) -> f64) -> PathBuf {
    let rows =
        Range::AUDIBLE.log_grid(24.0).into_iter().map(|hz| format!("{hz} {}\n", level_db(hz)));
    let path = folder.join(format!("{name}.txt"));
    std::fs::write(&path, heading.to_owned() + &rows.collect::<String>()).unwrap();
    path
}

#[test]
fn files_go_to_the_loudspeaker_and_seat_that_they_name_and_are_calibrated_once() {
    let (session, folder) = (session(), tempfile::tempdir().unwrap());
    let response = Curve::flat().map(|_, _| 2.0);
    session
        .run(Command::SetCalibration(Some(Calibration { name: "Mic".into(), response })))
        .unwrap();
    let rew = "* Measurement data measured by REW V5.31\n* Freq(Hz) SPL(dB)\n";
    let files = [
        ("R pos 2", "", 72.0),
        ("Sub", "", 90.0),
        ("L pos 2", "", 62.0),
        ("R pos 1", rew, 71.0),
        ("L pos 1", "", 61.0),
    ];
    let paths = files.map(|(name, heading, db)| write_curve(folder.path(), name, heading, |_| db));
    let table = guess_assignments(&session.profile(), &paths).unwrap();
    session.run(Command::ImportMeasurements(table)).unwrap();
    let profile = session.profile();
    let levels_db = |channel| {
        Vec::from_iter(profile.seats(channel).iter().map(|seat| seat.response.at(100.0).round()))
    };
    assert_eq!([0, 1, 2].map(levels_db), [vec![59.0, 60.0], vec![71.0, 70.0], vec![88.0]]);
    assert_eq!(
        (profile.rig.inputs, profile.rig.outputs[2].role),
        (Inputs::Stereo, Role::Subwoofer)
    );

    let later = ["subwoofer", "Right", "spare", "left 3"]
        .map(|name| write_curve(folder.path(), name, "", |_| 0.0));
    let mut table = guess_assignments(&profile, &later).unwrap();
    assert_eq!(
        Vec::from_iter(table.iter().map(|row| (row.output, row.seat))),
        [(2, 1), (1, 2), (0, 3), (0, 2)]
    );
    (table[0].output, table[0].seat) = (1, 2);
    assert!(
        session.run(Command::ImportMeasurements(table)).unwrap_err().cause.contains("the same")
    );
}

#[test]
fn headphones_play_their_correction_on_their_own_outputs_alone() {
    let (folder, bell) = (tempfile::tempdir().unwrap(), Band::peak(500.0, 6.0, 1.0));
    let wish_db = |hz: f64| -(hz / 1000.0).log2();
    let target = write_curve(folder.path(), "target", "", wish_db);
    let measured_db = |hz| 90.0 + wish_db(hz) + band::levels_db(&[bell], &[hz], RATE_HZ)[0];
    let measured = write_curve(folder.path(), "measured", "", measured_db);
    let path = folder.path().join("ParametricEQ.txt");
    std::fs::write(&path, "Preamp: -0.1 dB\nFilter 1: ON PK Fc 500 Hz Gain -6.0 dB Q 1.00\n")
        .unwrap();
    for source in [
        HeadphoneSource::Curve { measured, target: Some(target) },
        HeadphoneSource::AutoEq { path },
    ] {
        let channels = lineal_profile::Channels { inputs: 2, outputs: 4 };
        let mut host = on_tape(&session(), Format { rate_hz: RATE_HZ, channels });
        run(&mut host, Command::AddHeadphones { name: "Closed".into(), outputs: [2, 3], source })
            .unwrap();
        let mut peaks = |hz| {
            host.world.0.clear();
            host.play(&[&[], &tone(hz, 0.5, 0.5, RATE_HZ)]);
            Vec::from_iter(host.world.0.iter().map(|track| peak(&track[12_000..20_000])))
        };
        let (at_bell, far_below) = (peaks(500.0), peaks(40.0));
        assert_eq!(at_bell[..3], [0.0; 3]);
        assert!((db_from_gain(at_bell[3] / far_below[3]) + 6.0).abs() < 0.3);
        assert_eq!(host.session.profile().rig.outputs[3].role, Role::Headphones);
    }
}

fn guessed(profile: &Profile, folder: &Path, names: &[&str]) -> Vec<Assignment> {
    let paths: Vec<_> = names.iter().map(|name| write_curve(folder, name, "", |_| 80.0)).collect();
    guess_assignments(profile, &paths).unwrap()
}

fn places(table: &[Assignment]) -> Vec<Option<(usize, usize)>> {
    table.iter().map(|row| (!row.skipped).then_some((row.output, row.seat))).collect()
}

#[test]
fn subwoofers_are_told_apart_by_any_tag_and_their_sums_are_left_out() {
    let (session, folder) = (holding(measured(2)), tempfile::tempdir().unwrap());
    let names =
        ["LLP - Sub3X", "LLP - Sub3.2", "MLP - Sub3.2", "MLP - Sub3X", "MLP Sub3X + Sub3.2"];
    let table = guessed(&session.profile(), folder.path(), &names);
    assert_eq!(places(&table), [Some((2, 1)), Some((3, 1)), Some((3, 0)), Some((2, 0)), None]);
    let told = session.run(Command::ImportMeasurements(table)).unwrap().to_string();
    assert!(told.contains("Subwoofer 2 on output 4, with no protection"), "{told}");
    assert_eq!([0, 2, 3].map(|output| session.profile().seats(output).len()), [1, 2, 2]);
}

#[test]
fn a_rig_with_a_protected_output_or_a_way_gains_no_output_and_keeps_its_routes() {
    let folder = tempfile::tempdir().unwrap();
    let changes: [fn(&mut Output); 2] =
        [|own| own.protection.trim_db = -10.0, |own| own.role = Role::Way];
    for change in changes {
        let mut profile = Profile::with_loudspeakers(2);
        change(&mut profile.rig.outputs[1]);
        let mut table = guessed(&profile, folder.path(), &["L", "Sub", "R tweeter"]);
        assert_eq!(places(&table), [Some((0, 0)), None, None]);
        (table[1].skipped, table[1].output) = (false, 2);
        let session = holding(profile.clone());
        let refusal = session.run(Command::ImportMeasurements(table)).unwrap_err();
        assert!(
            refusal.cause.contains("no output 3") && *session.profile() == profile,
            "{refusal}"
        );
    }
}

#[test]
fn headphones_on_the_loudspeakers_outputs_are_neither_measured_nor_tuned() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ParametricEQ.txt");
    std::fs::write(&path, "Filter 1: ON PK Fc 500 Hz Gain -6.0 dB Q 1.00\n").unwrap();
    let mut host = on_tape(&holding(measured(2)), Format::square(LOW_RATE_HZ, 2));
    let source = HeadphoneSource::AutoEq { path };
    run(&mut host, Command::AddHeadphones { name: "Open".into(), outputs: [0, 1], source })
        .unwrap();
    let before = host.session.profile();
    for command in [Command::Tune, Command::MEASURE_AND_TUNE, Command::FindLevel, Command::VERIFY] {
        assert!(run(&mut host, command).is_err() && host.session.profile() == before);
    }
    assert_eq!(peak(&host.world.0.concat()), 0.0);
    run(&mut host, Command::SwitchSetup { setup: 0 }).unwrap();
    run(&mut host, Command::Tune).unwrap();
    assert!(host.session.profile().setups[1] == before.setups[1]);
    run(&mut host, Command::SwitchSetup { setup: 1 }).unwrap();
    run(&mut host, Command::StartOver).unwrap();
    assert!(!host.session.profile().is_headphones());
}

#[test]
fn the_main_position_comes_first_whatever_else_the_names_say() {
    let (names, folder) = (["L Dec 24 20cm left", "L Dec 24 MLP"], tempfile::tempdir().unwrap());
    let table = guessed(&Profile::default(), folder.path(), &names);
    assert_eq!(places(&table), [Some((0, 1)), Some((0, 0))]);
}
