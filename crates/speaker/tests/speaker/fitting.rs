use crate::*;
use lineal_profile::driver_model::Driver;
use lineal_profile::speaker_model::Body;
use lineal_signal::units::error_db;
use lineal_signal::{ErrorKind, Section, peak};
use lineal_speaker::analysis::{self, Feed};

fn driver(model: &SpeakerModel) -> &Driver {
    let Body::Driver(body) = &model.body else { panic!("{} is no driver", model.fit.structure) };
    &body.driver
}

/// Noise with most of its power in the bass.
fn rumble(seconds: f64, seed: u64, largest: f64) -> Vec<f64> {
    let mut noise = Random::new(seed).noise(frames(seconds), 1.0);
    Section { b1: -1.0, a1: -1.96, a2: 0.9604, ..Section::gain(1.0) }.filter(&mut noise);
    Section { a1: -0.9, ..Section::gain(1.0) }.filter(&mut noise);
    let gain = largest / peak(&noise);
    noise.into_iter().map(|sample| gain * sample).collect()
}

#[test]
fn a_sealed_woofer_is_found_and_its_thd_predicted() {
    let (fit, driver) = (&SEALED.fit, driver(&SEALED));
    assert!(
        fit.structure.starts_with("sealed driver with inductance") && SEALED.applied,
        "{fit:?}"
    );
    assert!((58.0..64.0).contains(&driver.resonance_hz), "{driver:?}");
    assert!(
        fit.error_db < fit.linear_error_db - 20.0 && fit.noise_db.unwrap() < fit.error_db,
        "{fit:?}"
    );
    assert_eq!(fit.tones.len(), 5, "{fit:?}");
    assert!(
        fit.tones.iter().all(|tone| (tone.measured_db - tone.predicted_db).abs() < 1.0),
        "{fit:?}"
    );
}

#[test]
fn predistortion_lowers_the_woofers_thd_at_any_rate() {
    for (rate_hz, amplitude) in [(44_100.0, 0.35), (192_000.0, 0.2)] {
        let lowered_db = Rig::default().thd_lowered_db(&SEALED, rate_hz, amplitude);
        assert!(lowered_db[0] > 15.0 && lowered_db[2] > 25.0, "{lowered_db:?}");
    }
}

#[test]
fn a_large_vented_woofer_is_found_on_a_drifting_clock() {
    let build = Build {
        volts: 30.0,
        coil_henry: 1.6e-3,
        eddy_ohm: 6.0,
        force_factor_n_per_a: 12.0,
        suspension_n_per_m: 2200.0,
        box_n_per_m: 3500.0,
        mass_kg: 0.06,
        friction_kg_per_s: 2.5,
        port_hz: Some(33.0),
        ..Build::default()
    };
    let rig = Rig { build, room_seed: 2, drift_ppm: 180.0, ..Rig::default() };
    let model = rig.model();
    let port_hz = driver(&model).port.as_ref().map_or(0.0, |port| port.frequency_hz);
    assert!((port_hz - 33.0).abs() < 1.0, "{:?}", driver(&model));
    let lowered_db = rig.thd_lowered_db(&model, 48_000.0, 0.3);
    assert!(lowered_db[0] > 12.0 && lowered_db[2] > 22.0, "{lowered_db:?}");
}

#[test]
fn the_model_predicts_the_recording_of_an_unseen_signal() {
    let (rig, input) = (Rig::default(), rumble(3.0, 5, 0.6));
    let heard = fft::convolve(&rig.radiate(&input, RATE_HZ), &rig.room());
    let error = |listen| {
        let predicted = play(&SEALED, RATE_HZ, &input, &listening(listen)).0;
        let gain = gain_from_db(-SEALED.listen_gain_db);
        let predicted: Vec<f64> = predicted.iter().map(|sample| gain * sample).collect();
        // The model keeps about a millisecond ahead of the direct sound.
        (0..frames(0.002)).map(|lead| error_db(&predicted[lead..], &heard)).fold(0.0, f64::min)
    };
    let (speaker_db, linearized_db) = (error(Listen::Speaker), error(Listen::Linearized));
    assert!(
        speaker_db < -45.0 && linearized_db > speaker_db + 15.0,
        "{speaker_db} {linearized_db}"
    );
}

#[test]
fn any_input_will_do_though_it_is_loudest_at_its_end() {
    let rising = rumble(12.0, 3, 0.9)
        .into_iter()
        .enumerate()
        .map(|(n, x)| x * (n / frames(3.0) + 1) as f64 / 4.0);
    let (rig, input) = (Rig { drift_ppm: 70.0, ..Rig::default() }, rising.collect::<Vec<_>>());
    let model = fit(&input, &rig.record(&input), "driver").unwrap();
    let lowered_db = rig.thd_lowered_db(&model, 48_000.0, 0.2);
    assert!(lowered_db[2] > 18.0 && model.fit.error_db < -45.0, "{lowered_db:?} {:?}", model.fit);
}

#[test]
fn a_change_of_gain_midway_is_refused() {
    let input = rumble(8.0, 4, 0.5);
    let mut recording = Rig::default().record(&input);
    recording[frames(4.0)..].iter_mut().for_each(|sample| *sample *= gain_from_db(-2.0));
    let refusal = fit(&input, &recording, "auto").unwrap_err();
    assert!(
        refusal.kind == ErrorKind::Unsteady && refusal.cause.contains("gain changes midway"),
        "{refusal}"
    );
}

#[test]
fn swapped_files_are_named_as_such() {
    let input = lineal_speaker::stimulus(RATE_HZ, -6.0).unwrap();
    let refusal = fit(&Rig::default().record(&input), &input, "auto").unwrap_err();
    assert!(refusal.cause.contains("wrong way round"), "{refusal}");
}

#[test]
fn a_model_that_is_no_better_than_linear_is_not_applied() {
    let input = rumble(5.0, 6, 0.002);
    let model = fit(&input, &Rig { microphone_db: 0.0, ..Rig::default() }.record(&input), "driver")
        .unwrap();
    let text = lineal_speaker::describe(&model);
    assert!(!model.applied && text.contains("no better than a linear"), "{text}");
    assert!(!text.contains("resonance"), "{text}");
    let loud = tone(40.0, 0.002, 0.5, RATE_HZ);
    assert!(error_db(&play(&model, RATE_HZ, &loud, &SpeakerControls::default()).0, &loud) < -140.0);
}

#[test]
fn the_analysis_agrees_with_the_woofer() {
    let (rig, level_dbfs) = (Rig::default(), -10.0);
    let harmonics = analysis::harmonics(&SEALED, level_dbfs, Feed::Plain).unwrap();
    let true_db = |hz: usize, dbfs: f64| {
        thd_db(
            &rig.radiate(&tone(hz as f64, gain_from_db(dbfs), 1.5, RATE_HZ), RATE_HZ),
            hz,
            RATE_HZ,
        )
    };
    for hz in [30, 50, 90] {
        let (thd_db, hz) = (true_db(hz, level_dbfs), hz as f64);
        assert!(
            (harmonics.thd.at(hz) - thd_db).abs() < 1.5,
            "{hz} Hz: {} {thd_db}",
            harmonics.thd.at(hz)
        );
        assert!(harmonics.orders.iter().all(|order| order.at(hz) <= harmonics.thd.at(hz)));
    }
    // Below the resonance the harmonics are radiated better than their fundamental.
    assert!(harmonics.equivalent_input.at(25.0) < harmonics.thd.at(25.0) - 6.0);
    for (dbfs, thd_db) in
        analysis::thd_by_level(&SEALED, 40.0, Feed::Plain).unwrap().into_iter().step_by(5)
    {
        assert!(
            (thd_db - true_db(40, dbfs)).abs() < 2.0,
            "{dbfs} dBFS: {thd_db} {}",
            true_db(40, dbfs)
        );
    }

    let [bass, voice] = [(40.0, 0.8), (700.0, 0.2)]
        .map(|(hz, share)| tone(hz, share * gain_from_db(level_dbfs), 2.0, RATE_HZ));
    let both: Vec<f64> = bass.iter().zip(voice).map(|(a, b)| a + b).collect();
    let bins = fft::spectrum(&rig.radiate(&both, RATE_HZ)[frames(1.0)..], frames(1.0));
    let sidebands: f64 = [580, 620, 660, 740, 780, 820].map(|hz| bins[hz].norm_sqr()).iter().sum();
    let true_db = db_from_power(sidebands / bins[700].norm_sqr());
    let [plain_db, corrected_db] = [Feed::Plain, Feed::Predistorted]
        .map(|feed| analysis::intermodulation(&SEALED, level_dbfs, feed).unwrap().at(40.0));
    assert!(
        (plain_db - true_db).abs() < 2.0 && corrected_db < plain_db - 12.0,
        "{true_db} {plain_db} {corrected_db}"
    );

    let shapes = analysis::shapes(&SEALED);
    let ends =
        |shape: &analysis::Shape| [shape.points[0].1, shape.points[shape.points.len() - 1].1];
    assert!(ends(&shapes[0]).iter().all(|&percent| percent < 85.0), "{:?}", shapes[0]);
    assert!(ends(&shapes[1]).iter().all(|&percent| percent > 115.0), "{:?}", shapes[1]);
}
