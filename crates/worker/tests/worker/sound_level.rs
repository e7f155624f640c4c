use super::*;
use lineal_signal::units::{db_from_gain, gain_from_db};
use lineal_signal::{ErrorKind, Random, rms};
use lineal_worker::jobs::sound_level::Sensitivity;

/// A loudspeaker that gives 112 dB SPL for a full-scale sine, and a microphone that takes 124.
struct Air {
    calibrator_db_spl: f64,
    frames: usize,
    noise: Random,
}

const LOUDSPEAKER_DB_SPL: f64 = 112.0;
const MICROPHONE_DB_SPL: f64 = 124.0;

fn host() -> Rehearsal<Air> {
    let sound = |air: &mut Air, feeds: &[&[f32]], microphone: &mut [f32]| {
        let [gain, calibrator] = [LOUDSPEAKER_DB_SPL, air.calibrator_db_spl]
            .map(|db| gain_from_db(db - MICROPHONE_DB_SPL));
        for (heard, fed) in microphone.iter_mut().zip(feeds[0]) {
            air.frames += 1;
            let tone = (std::f64::consts::TAU * 1003.0 * air.frames as f64 / LOW_RATE_HZ).sin();
            *heard =
                (gain * f64::from(*fed) + calibrator * tone + 1e-5 * air.noise.normal()) as f32;
        }
    };
    let air = Air { calibrator_db_spl: -100.0, frames: 0, noise: Random::new(1) };
    Rehearsal::new(session(), Format::square(LOW_RATE_HZ, 1), air, sound).unwrap()
}

fn full_scale_db_spl(host: &mut Rehearsal<Air>, from: Sensitivity) -> Result<f64> {
    run(host, Command::SetSensitivity(from))?;
    Ok(host.session.profile().measurements.full_scale_db_spl.unwrap())
}

#[test]
fn a_header_a_calibrator_and_a_reading_each_give_the_sensitivity() {
    let (mut host, folder) = (host(), tempfile::tempdir().unwrap());
    let path = folder.path().join("umik.txt");
    std::fs::write(&path, "\"Sens Factor =-1.5dB, SERNO: 7000001\"\n20 0\n20000 0\n").unwrap();
    assert_eq!(full_scale_db_spl(&mut host, Sensitivity::Header { path }), Ok(125.5));

    let calibrator = Sensitivity::Calibrator { db_spl: 94.0 };
    assert_eq!(
        full_scale_db_spl(&mut host, calibrator.clone()).unwrap_err().kind,
        ErrorKind::NoSignal
    );
    host.world.calibrator_db_spl = 94.0;
    assert!((full_scale_db_spl(&mut host, calibrator).unwrap() - MICROPHONE_DB_SPL).abs() < 0.05);

    host.world.calibrator_db_spl = -100.0;
    let reading = Sensitivity::Reading { db_spl: LOUDSPEAKER_DB_SPL - 20.0 };
    assert_eq!(
        full_scale_db_spl(&mut host, reading.clone()).unwrap_err().kind,
        ErrorKind::NoSignal
    );
    host.session.send(Command::PlayPinkNoise { input: 0 }).unwrap();
    let level = loop {
        host.serve();
        if let Some(level) = host.session.status().sound_level {
            break level;
        }
    };
    assert!((level.db_spl.unwrap() - 92.0).abs() < 0.3, "{level:?}");
    assert!((full_scale_db_spl(&mut host, reading).unwrap() - MICROPHONE_DB_SPL).abs() < 0.3);
}

#[test]
fn each_set_up_keeps_its_own_reference_level() {
    let mut host = host();
    let reference = |db_spl| Command::SetReferenceLevel { db_spl };
    assert_eq!(run(&mut host, reference(79.0)).unwrap_err().kind, ErrorKind::NotMeasured);
    host.session
        .edit("Know", |p| p.measurements.full_scale_db_spl = Some(MICROPHONE_DB_SPL))
        .unwrap();
    run(&mut host, reference(79.0)).unwrap();
    run(&mut host, Command::AddSetup { name: "Quiet".into() }).unwrap();
    run(&mut host, reference(70.0)).unwrap();
    for (setup, wanted_db_spl) in [(0, 79.0), (1, 70.0)] {
        run(&mut host, Command::SwitchSetup { setup }).unwrap();
        // The boost needs 4 dB of headroom, which must not lower the level.
        host.session.edit("Taste", |profile| profile.setup_mut().taste.bass_db = 4.0).unwrap();
        let heard = host.play(&[&tone(1000.0, 0.1, 1.0, LOW_RATE_HZ)]);
        let steady: Vec<f64> = heard[8000..14_000].iter().copied().map(f64::from).collect();
        let db_spl = MICROPHONE_DB_SPL + db_from_gain(rms(&steady) * 2f64.sqrt());
        assert!((db_spl - wanted_db_spl).abs() < 0.3, "{db_spl}");
    }
    let told = run(&mut host, reference(95.0)).unwrap().to_string();
    assert!(
        told.contains("Turn the loudspeakers up by")
            && host.session.profile().setup().level_db == 0.0,
        "{told}"
    );
}
