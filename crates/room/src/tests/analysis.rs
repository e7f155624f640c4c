use crate::analysis::*;
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, BandKind, Random, Range};
use std::f64::consts::{LN_10, TAU};

const RATE_HZ: f64 = 16_000.0;
const T60_S: f64 = 0.5;

/// 100 ms of silence, then `carrier` under an exact exponential decay.
fn decaying(mut carrier: impl FnMut(f64) -> f64, t60_s: f64) -> Vec<f64> {
    let decay = (0..24_000).map(|n| f64::from(n) / RATE_HZ);
    let decay = decay.map(|seconds| carrier(seconds) * gain_from_db(-60.0 * seconds / t60_s));
    std::iter::repeat_n(0.0, 1600).chain(decay).collect()
}

fn in_noise(noise_db: f64) -> Analysis {
    let mut random = Random::new(1);
    let mut response = decaying(|_| random.normal().signum(), T60_S);
    response.iter_mut().for_each(|sample| *sample += gain_from_db(noise_db) * random.normal());
    analyse(&response, RATE_HZ, Range::AUDIBLE).unwrap()
}

#[track_caller]
fn assert_near(figure: Figure, wanted: f64, tolerance: f64) {
    let is_near = figure.value.is_some_and(|value| (value - wanted).abs() < tolerance);
    assert!(figure.reliable && is_near, "{figure:?}, not {wanted}");
}

#[test]
fn an_exponential_decay_gives_the_closed_form_figures_in_noise_too() {
    let time_constant_s = T60_S / (6.0 * LN_10);
    let ratio_db = |seconds: f64| 10.0 * (seconds / time_constant_s).exp_m1().log10();
    for noise_db in [-200.0, -50.0] {
        let figures = in_noise(noise_db).broadband;
        for time in [figures.t20_s, figures.t30_s, figures.edt_s] {
            assert_near(time, T60_S, 0.005);
        }
        assert_near(figures.c50_db, ratio_db(0.05), 0.05);
        assert_near(figures.c80_db, ratio_db(0.08), 0.05);
        assert_near(figures.direct_to_reverberant_db, ratio_db(0.0025), 0.05);
        assert_near(figures.d50, -(-0.05 / time_constant_s).exp_m1(), 0.005);
        assert_near(figures.centre_time_ms, 1000.0 * time_constant_s, 0.3);
    }
}

#[test]
fn noise_marks_the_figures_that_it_reaches() {
    let Analysis { broadband, nprq_db, .. } = in_noise(-40.0);
    assert_near(broadband.t20_s, T60_S, 0.02);
    assert!(!broadband.t30_s.reliable && !nprq_db.reliable);
    assert!(in_noise(-90.0).nprq_db.reliable);
    assert!(in_noise(-40.0).to_string().contains("unreliable"));
}

#[test]
fn a_strong_direct_sound_does_not_hide_a_faint_decay() {
    let mut random = Random::new(3);
    let mut response = decaying(|_| 0.003 * random.normal(), T60_S);
    response[1600] = 1.0;
    let late: f64 = response[1600 + 800..].iter().map(|sample| sample * sample).sum();
    response.iter_mut().for_each(|sample| *sample += 0.0003 * random.normal());
    let c50_db = analyse(&response, RATE_HZ, Range::AUDIBLE).unwrap().broadband.c50_db;
    assert!((c50_db.value.unwrap() + 10.0 * late.log10()).abs() < 0.5, "{c50_db:?}");
}

#[test]
fn each_octave_has_its_own_decay() {
    let tone = |hz: f64, t60_s: f64| decaying(|seconds| (TAU * hz * seconds).sin(), t60_s);
    let both: Vec<f64> =
        tone(125.0, 0.9).iter().zip(tone(4e3 - 90.0, 0.3)).map(|(a, b)| a + b).collect();
    let octaves = analyse(&both, RATE_HZ, Range::AUDIBLE).unwrap().octaves;
    let t30 = |hz: f64| octaves.iter().find(|octave| octave.centre_hz == hz).unwrap().figures.t30_s;
    assert_near(t30(125.0), 0.9, 0.02);
    assert_near(t30(4000.0), 0.3, 0.01);

    let slices = waterfall(&both, RATE_HZ, &[125.0, 3910.0], &[50.0, 150.0]);
    let fall_db = |hz: f64| slices[0].at(hz) - slices[1].at(hz);
    assert!((fall_db(125.0) - 6.7).abs() < 0.3 && (fall_db(3910.0) - 20.0).abs() < 0.3);
}

#[test]
fn nprq_is_the_mean_excess_of_what_is_audible() {
    let mut response = vec![0.0; 8000];
    // Direct sound, then 6 and 12 dB over the curve, then under it, then under the floor.
    for (ms, db) in [(0, 0.0), (3, -1.0), (4, -4.0), (200, -58.0), (20, -40.0), (400, -61.0)] {
        response[500 + 16 * ms] = 0.1 * gain_from_db(db);
    }
    assert!((nprq_db(&response, RATE_HZ) - 9.0).abs() < 1e-6);
    let envelope = envelope_db(&response, RATE_HZ, 1.0, 300.0);
    assert!(envelope.iter().any(|&(ms, db)| ms == 200.0 && (db + 58.0).abs() < 1e-6));
    assert!((dscr_db(&response, &[0.0, -0.001]) - 40.0).abs() < 1e-9);
}

#[test]
fn flatness_matches_its_closed_forms() {
    let everything = Range::new(1.0, 8000.0);
    assert!((flatness(&[1.0, 0.5], RATE_HZ, everything) - 1.0 / 1.25).abs() < 1e-3);
    let diffuse = flatness(&Random::new(2).noise(16_000, 1.0), RATE_HZ, everything);
    assert!((diffuse - 0.5615).abs() < 0.02, "{diffuse}");
}

#[test]
fn the_shortest_responses_are_analysed_without_inventing_a_decay() {
    for response in [vec![1.0], vec![0.0, 1.0, 0.0], vec![1.0, -1.0]] {
        let figures = analyse(&response, RATE_HZ, Range::AUDIBLE).unwrap().broadband;
        assert_eq!((figures.t30_s.value, figures.c50_db.value), (None, None));
    }
}

#[test]
fn noisy_pre_roll_is_no_part_of_any_band() {
    let mut random = Random::new(5);
    let mut woofer = decaying(|_| random.normal(), 0.3);
    let low_pass = Band::new(BandKind::LowPass, 400.0, 0.0, 0.7).section(RATE_HZ);
    low_pass.filter(&mut woofer);
    let clean = analyse(&woofer, RATE_HZ, Range::AUDIBLE).unwrap();
    for noise in [5e-4, 0.02] {
        let mut noisy = [vec![0.0; 16_000], woofer.clone()].concat();
        noisy.iter_mut().for_each(|sample| *sample += noise * random.normal());
        let found = analyse(&noisy, RATE_HZ, Range::AUDIBLE).unwrap();
        assert!(found.octaves[2].figures.centre_time_ms.reliable || noise > 0.01);
        for (found, clean) in found.octaves.iter().zip(&clean.octaves) {
            let [own, wanted] = [found, clean].map(|octave| octave.figures.centre_time_ms);
            let error_ms = own.value.zip(wanted.value).map(|(own, wanted)| (own - wanted).abs());
            assert!(
                error_ms.is_none_or(|ms| ms < if own.reliable { 5.0 } else { 100.0 }),
                "{found:?}"
            );
        }
    }
}
