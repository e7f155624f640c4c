use crate::*;
use lineal_signal::{ErrorKind, peak};
use lineal_speaker::{Distress, LevelCheck, Stimulus, Trial, Watcher};

/// What the watcher says, and after how many frames.
fn watch(watcher: &mut Watcher, recording: &[f64]) -> Result<Option<(Distress, usize)>> {
    for end in (0..recording.len()).step_by(frames(0.1)) {
        if let Some(distress) = watcher.check(&recording[..end])? {
            return Ok(Some((distress, end)));
        }
    }
    Ok(None)
}

#[test]
fn the_stimulus_is_short_and_rises_from_quiet_to_its_level() {
    let samples = lineal_speaker::stimulus(44_100.0, -6.0).unwrap();
    assert!(samples.len() <= 30 * 44_100);
    assert!((peak(&samples) / gain_from_db(-6.0) - 1.0).abs() < 1e-3);
    assert!(peak(&samples[..5 * 44_100]) < gain_from_db(-19.0));
    for (rate_hz, level_dbfs) in
        [(0.0, -6.0), (f64::NAN, -6.0), (48_000.0, 3.0), (48_000.0, f64::NAN)]
    {
        assert!(lineal_speaker::stimulus(rate_hz, level_dbfs).is_err());
    }
}

#[test]
fn an_overdriven_woofer_stops_the_stimulus_and_is_fitted_up_to_there() {
    let stimulus = Stimulus::new(RATE_HZ, -9.0).unwrap();
    assert_eq!(
        watch(&mut Watcher::new(&stimulus), &Rig::default().record(&stimulus.samples)),
        Ok(None)
    );

    let rig = Rig { amplifier_db: 13.0, drift_ppm: -120.0, ..Rig::default() };
    let (mut watcher, recording) = (Watcher::new(&stimulus), rig.record(&stimulus.samples));
    let (distress, end) = watch(&mut watcher, &recording).unwrap().expect("distress");
    assert!(peak(&stimulus.samples[..end]) < gain_from_db(-10.0), "{distress}");
    let (input, recording) = watcher.before(distress, &recording[..end]).unwrap();
    let model = fit(&input.channels[0], &recording.channels[0], "driver").unwrap();
    assert!(model.level_dbfs < distress.level_dbfs && model.applied, "{distress} {:?}", model.fit);
    let lowered_db = rig.thd_lowered_db(&model, 48_000.0, 0.05);
    assert!(lowered_db[2] > 18.0, "{lowered_db:?} {:?}", model.fit);
}

#[test]
fn a_limiter_a_rattle_and_a_deaf_or_clipping_microphone_stop_the_stimulus() {
    let stimulus = Stimulus::new(RATE_HZ, -12.0).unwrap();
    let outcome = |recording: &[f64]| watch(&mut Watcher::new(&stimulus), recording);
    let sign = |feed: Vec<f64>| {
        outcome(&Rig::default().record(&feed)).unwrap().expect("distress").0.to_string()
    };
    let mut highest: f64 = 0.0;
    let limit = |sample: &f64| {
        highest = highest.max(sample.abs());
        sample * (0.07 / highest).min(1.0)
    };
    assert!(sign(stimulus.samples.iter().map(limit).collect()).contains("compressed"));
    let mut random = Random::new(1);
    let rattle = |sample: &f64| sample + if *sample > 0.12 { 0.05 * random.normal() } else { 0.0 };
    assert!(sign(stimulus.samples.iter().map(rattle).collect()).contains("rattled"));

    let deaf = Rig { microphone_db: -150.0, ..Rig::default() }.record(&stimulus.samples);
    assert_eq!(outcome(&deaf[..frames(9.0)]).unwrap_err().kind, ErrorKind::NoSignal);
    let hot = Rig { microphone_db: 15.0, ..Rig::default() }.record(&stimulus.samples);
    assert_eq!(outcome(&hot).unwrap_err().kind, ErrorKind::Clipped);
}

#[test]
fn verify_keeps_the_predistortion_only_where_it_helps() {
    let trial = Trial::new(&SEALED, &SpeakerControls::default(), RATE_HZ).unwrap();
    let verdict = trial.verdict(&Rig::default().record(&trial.samples)).unwrap();
    assert!(verdict.helps() && verdict.median_db > 20.0, "{verdict:?}");

    let turned_down = Rig { amplifier_db: -12.0, ..Rig::default() };
    let mut model = SEALED.clone();
    trial.verdict(&turned_down.record(&trial.samples)).unwrap().apply_to(&mut model);
    assert!(
        !model.applied && lineal_speaker::status(&model).contains("does not help"),
        "{:?}",
        model.verified
    );

    let deaf = Rig { microphone_db: -150.0, ..Rig::default() };
    assert_eq!(trial.verdict(&deaf.record(&trial.samples)).unwrap_err().kind, ErrorKind::Noisy);
}

#[test]
fn verify_tells_a_short_recording_from_other_signals() {
    let trial = Trial::new(&SEALED, &SpeakerControls::default(), RATE_HZ).unwrap();
    let kind = |played: &[f64]| trial.verdict(&Rig::default().record(played)).unwrap_err().kind;
    assert_eq!(kind(&trial.samples[..trial.samples.len() * 3 / 4]), ErrorKind::CutShort);
    assert_eq!(kind(&lineal_speaker::stimulus(RATE_HZ, -6.0).unwrap()), ErrorKind::WrongSignal);
    assert_eq!(trial.verdict(&trial.samples).unwrap_err().kind, ErrorKind::WrongSignal);
    for other_db in [-31.0, -42.5, -47.0] {
        let mut other = SEALED.clone();
        other.fit.error_db = other_db;
        let other = Trial::new(&other, &SpeakerControls::default(), RATE_HZ).unwrap();
        assert_eq!(kind(&other.samples), ErrorKind::WrongSignal);
    }
}

#[test]
fn the_level_check_finds_the_gain_wherever_the_microphone_is() {
    let check = LevelCheck::new(&SEALED, RATE_HZ).unwrap();
    let found = |rig: Rig| {
        check.analyse(rig.record(&check.stimulus.samples), &Progress::default()).unwrap()
    };
    for amplifier_db in [-7.0, 4.0] {
        let moved = found(Rig {
            amplifier_db,
            room_seed: 5,
            microphone_db: -14.0,
            drift_ppm: 90.0,
            ..Rig::default()
        });
        assert!(
            moved.is_from_distortion && (moved.drive_offset_db - amplifier_db).abs() < 0.3,
            "{moved:?}"
        );
    }
    let clean = Build { coil_length_mm: 1e3, suspension_travel_mm: 1e3, ..Build::default() };
    let by_loudness = found(Rig { build: clean, amplifier_db: -15.0, ..Rig::default() });
    assert!(
        !by_loudness.is_from_distortion && (by_loudness.drive_offset_db + 15.0).abs() < 1.0,
        "{by_loudness:?}"
    );
}
