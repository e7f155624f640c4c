use super::*;
use lineal_profile::{Calibration, Inputs, Role};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Band, Curve, Range, band, peak};
use lineal_worker::jobs::headphones::HeadphoneSource;
use lineal_worker::jobs::import::guess_assignments;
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
