use crate::systems::*;
use lineal_blocks::{Effort, Example, Shape, curves, fit, predict};
use lineal_profile::block_model::{Block, Polynomial};
use lineal_signal::units::error_db;
use lineal_signal::{Progress, Random};

#[test]
fn every_structure_is_recovered_on_unseen_input() {
    let input = noise(4000, 77);
    for Case { name, system, model } in &*CASES {
        let error_db = error_db(&predict(model, &input).total(), &system.play(&input));
        let linear_db = distortion_db(|x| system.play(x), &input, &input);
        assert!(error_db < -60.0 && linear_db > -35.0, "{name}: {error_db}, linear {linear_db} dB");
    }
}

#[test]
fn the_linearization_is_the_small_signal_response() {
    let input = noise(2000, 78);
    let small: Vec<f64> = input.iter().map(|sample| 1e-6 * sample).collect();
    for Case { name, system, model } in &*CASES {
        let wanted: Vec<f64> = system.play(&small).iter().map(|sample| 1e6 * sample).collect();
        let error_db = error_db(&predict(model, &input).linear, &wanted);
        assert!(error_db < -60.0, "{name}: {error_db} dB");
    }
}

#[test]
fn a_linear_system_is_recovered_by_one_filter() {
    let (system, input, unseen) = (System::new("F", 4), noise(4000, 1), noise(1000, 2));
    let model = fitted(&input, &system.play(&input), &options("F", None, Effort::Quick));
    let error_db = error_db(&predict(&model, &unseen).total(), &system.play(&unseen));
    assert!(error_db < -100.0, "{error_db} dB");
}

#[test]
fn a_woofer_in_a_room_is_fitted_at_a_reduced_rate() {
    assert!(WOOFER.network.rate_hz < RATE_HZ / 2.0);
    for input in [bass_stimulus(16_000, 9), tones(&[45.0], 0.5, 16_000, RATE_HZ)] {
        let linear_db = distortion_db(woofer_in_room, &input, &input);
        let error_db = error_db(&predict(&WOOFER, &input).total(), &woofer_in_room(&input));
        assert!(error_db < linear_db - 20.0, "{error_db} dB against {linear_db} dB");
    }
}

#[test]
fn noise_offset_gain_delay_and_held_out_frames_do_not_mislead_the_fit() {
    let (system, input, unseen) = (System::new("FTF", 3), noise(8000, 1), noise(2000, 2));
    let record = |input: &[f64]| -> Vec<f64> {
        let late = [&[0.0; 70], &input[..input.len() - 70]].concat();
        system.play(&late).iter().map(|sample| -0.01 * sample).collect()
    };
    let hiss = Random::new(3).noise(input.len(), 0.01 * LEVEL * 0.003);
    let mut output: Vec<f64> =
        record(&input).iter().zip(hiss).map(|(y, n)| y + n + 0.004).collect();
    let held_out = [3000..4000, 7500..9000];
    output[3000..4000].fill(0.5);
    output[7500..].fill(-0.5);
    let example = Example { input: &input, output: &output, rate_hz: RATE_HZ, held_out: &held_out };
    let model =
        fit(&example, &options("FTF", Some(16), Effort::Quick), &Progress::default()).unwrap();
    let error_db = error_db(&predict(&model, &unseen).total(), &record(&unseen));
    assert!(error_db < -60.0, "{error_db} dB, with noise at -50 dB");
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    let (system, input) = (System::new("2xFT", 3), noise(1500, 1));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| fitted(&input, &system.play(&input), &options("2xFT", None, Effort::Quick)))
    });
    assert_eq!(one, three);
}

#[test]
fn a_polynomial_follows_its_tangents_beyond_its_range() {
    let shaper = Polynomial::through(|x| x - 0.2 * x * x * x, -0.5, 1.0, 21).shaper();
    let points = [(0.0, 0.0), (0.3, 0.2946), (101.0, 40.8), (-10.5, -8.975)];
    for (input, output) in points {
        assert!((shaper.value(input) - output).abs() < 1e-8, "{input}: {}", shaper.value(input));
    }
}

#[test]
fn the_curves_show_each_block() {
    let input = noise(2000, 1);
    let output: Vec<f64> = input.iter().map(|x| -3.0 * (x + 0.5 * x * x)).collect();
    let model = fitted(&input, &output, &options("T", None, Effort::Quick));
    let Block::Polynomial(Polynomial { fitted: [low, high], .. }) = model.network.branches[0][0]
    else {
        panic!("a T model starts with a polynomial");
    };
    let Shape::Polynomial(points) = &curves(&model)[0].shape else { panic!("no polynomial") };
    for [input, output] in points {
        let x = input * high.max(-low);
        assert!((output - (x + 0.5 * x * x) / (high + 0.5 * high * high)).abs() < 1e-3);
    }

    let all = curves(&WOOFER);
    assert_eq!((all.len(), &all[4].name[..]), (7, "Branch 2, polynomial 1"));
    let Shape::Filter(room) = &all[6].shape else { panic!("the room is no filter") };
    assert!(room.at(20.0) < room.at(200.0) - 10.0, "the woofer's roll-off is missing");
}
