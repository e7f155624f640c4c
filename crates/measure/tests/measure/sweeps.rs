use crate::rig::*;
use lineal_measure::{Plan, calibrate};
use lineal_profile::settings::measure::MeasureSettings;
use lineal_profile::{Calibration, Measurement};
use lineal_signal::fft::convolve;
use lineal_signal::units::{db_from_gain, gain_from_db};
use lineal_signal::{Band, Curve, ErrorKind, Progress, Random, Range, peak, rms};
use std::f64::consts::TAU;

#[test]
fn loudspeakers_keep_their_response_and_timing_under_delay_and_drift() {
    let (plan, rooms) = (sweep_plan(2), [studio(1), [vec![0.0; 333], studio(2)].concat()]);
    for (delay_frames, drift_ppm) in [(0, 0.0), (16_000, 250.0), (30_000, -900.0)] {
        let take = Recorder { delay_frames, drift_ppm, ..RECORDER }.take(&plan, &rooms);
        for (outcome, room) in analyse(&plan, &take).into_iter().zip(&rooms) {
            let found = outcome.unwrap();
            assert_below((found.drift_ppm.unwrap() - drift_ppm).abs(), 0.05, "ppm");
            assert_below(level_error_db(&found, room, JUDGED), 0.05, "level");
            assert_below(waveform_error_db(&found, room, delay_frames, JUDGED), -45.0, "waveform");
            assert_below(found.impulse.unwrap().samples.len() as f64 / RATE_HZ, 0.7, "seconds");
        }
    }
}

#[test]
fn a_cable_measures_flat_at_every_rate() {
    for rate_hz in [8000.0, 44_100.0, 192_000.0] {
        let settings = MeasureSettings { seconds: Some(2.0), ..Default::default() };
        let plan = Plan::new(&settings, rate_hz, 1).unwrap();
        let found = measure(&plan, &feeds(&plan, 1)[0]);
        let range = Range::new(25.0, 0.95 * found.range.unwrap().high_hz);
        assert_below(level_error_db(&found, &[1.0], range), 0.2, rate_hz);
    }
}

#[test]
fn the_default_take_is_gentle_and_never_pauses_for_long() {
    let plan = Plan::new(&MeasureSettings::default(), 48_000.0, 8).unwrap();
    let mut cues = plan.cues();
    cues.sort_by_key(|cue| cue.start_frame);
    let waking: Vec<_> = cues.drain(..8).collect();
    let mut together = vec![0.0; waking[0].samples.len()];
    for (channel, cue) in waking.iter().enumerate() {
        assert!(cue.channel == channel && cue.end_frame() < cues[0].start_frame);
        let samples: Vec<f64> = cue.samples.iter().map(|&sample| sample.into()).collect();
        assert!((db_from_gain(peak(&samples)) + 24.0).abs() < 0.01);
        add(&mut together, 0, &samples);
    }
    assert_below(db_from_gain(rms(&together)), -26.0, "all eight waking, dBFS RMS");
    let starts = cues.iter().skip(1).map(|cue| cue.start_frame).chain([plan.frames()]);
    for (cue, next) in cues.iter().zip(starts) {
        assert!((1..3 * 48_000).contains(&(next - cue.end_frame())));
        let samples: Vec<f64> = cue.samples.iter().map(|&sample| sample.into()).collect();
        assert!((db_from_gain(peak(&samples)) + 18.0).abs() < 0.01);
        assert!(peak(&samples[..10]).max(peak(&samples[samples.len() - 10..])) < 1e-3);
    }
}

#[test]
fn subwoofers_tweeters_and_halls_need_no_settings() {
    let plan = sweep_plan(1);
    for (band, decay_seconds, judged) in [
        (Range::new(25.0, 90.0), 0.6, Range::new(30.0, 120.0)),
        (Range::new(3000.0, 7500.0), 0.3, Range::new(2500.0, 7000.0)),
        (Range::new(40.0, 7000.0), 4.0, JUDGED),
    ] {
        for seed in 0..3 {
            let room = room(RATE_HZ, band, decay_seconds, seed);
            let recorder = Recorder { drift_ppm: 120.0, snr_db: 25.0, ..RECORDER };
            let found = measure(&plan, &recorder.take(&plan, std::slice::from_ref(&room)));
            assert_below(level_error_db(&found, &room, judged), 0.5, band);
        }
    }
}

#[test]
fn offset_polarity_hum_and_noises_outside_the_stimulus_do_no_harm() {
    let (plan, room) = (sweep_plan(1), studio(3).iter().map(|x| -0.05 * x).collect::<Vec<_>>());
    let recorder = Recorder { delay_frames: 14_000, drift_ppm: -60.0, ..RECORDER };
    let mut take = recorder.take(&plan, std::slice::from_ref(&room));
    for (n, sample) in take.iter_mut().enumerate() {
        *sample += 0.2 + 1e-4 * (TAU * 50.0 * n as f64 / RATE_HZ).sin();
    }
    for from in [2000, take.len() - 6000] {
        add(&mut take, from, &Random::new(1).noise(5000, 1.0));
    }
    take.iter_mut().for_each(|sample| *sample = sample.clamp(-1.0, 1.0));
    let error_db = waveform_error_db(&measure(&plan, &take), &room, 14_000, JUDGED);
    assert_below(error_db, -40.0, "waveform");
}

#[test]
fn harmonics_match_the_polynomial_and_stay_out_of_the_response() {
    let (plan, room, amplitude) = (sweep_plan(1), studio(4), gain_from_db(-18.0));
    let bent: Vec<f64> = feeds(&plan, 1)[0].iter().map(|x| x + 0.8 * x * x + x * x * x).collect();
    let cable = measure(&plan, &RECORDER.record(&bent, plan.frames()));
    let fundamental = 1.0 + 0.75 * amplitude * amplitude;
    for (curve, wanted) in cable.harmonics.iter().zip([0.4 * amplitude, amplitude.powi(2) / 4.0]) {
        for hz in [100.0, 500.0, 2000.0] {
            assert_below((curve.at(hz) - db_from_gain(wanted / fundamental)).abs(), 0.7, hz);
        }
    }
    assert_below(cable.harmonics[2].at(500.0), -60.0, "fourth");
    let found = measure(&plan, &RECORDER.record(&convolve(&bent, &room), plan.frames()));
    assert_below(level_error_db(&found, &room, Range::new(60.0, 3500.0)), 0.2, "level");
}

#[test]
fn the_noise_floor_is_the_error_that_noise_leaves() {
    let (plan, room) = (sweep_plan(1), studio(5));
    let take = Recorder { snr_db: 20.0, ..RECORDER }.take(&plan, std::slice::from_ref(&room));
    let found = measure(&plan, &take);
    for hz in [200.0, 1000.0, 4000.0] {
        let octave = Range::new(hz / 1.4, hz * 1.4);
        let stated_db =
            found.noise.as_ref().unwrap().at(hz) - found.response.smoothed(&[hz], |_| 1.0).at(hz);
        let true_db = waveform_error_db(&found, &room, RECORDER.delay_frames, octave);
        assert_below((stated_db - true_db).abs(), 2.5, hz);
    }
}

#[test]
fn a_calibration_removes_the_microphone_once() {
    let (plan, room, bump) = (sweep_plan(1), studio(6), Band::peak(3000.0, 5.0, 1.0));
    let mut take = RECORDER.take(&plan, std::slice::from_ref(&room));
    let section = bump.section(RATE_HZ);
    section.filter(&mut take);
    let grid_hz = Range::new(10.0, 8000.0).log_grid(24.0);
    let response =
        Curve::from_fn(&grid_hz, |hz| db_from_gain(section.response(hz, RATE_HZ).norm()));
    let right = Calibration { name: "right".into(), response: response.clone() };
    let wrong = Calibration { name: "wrong".into(), response: response.map(|_, db| -db) };
    let raw = measure(&plan, &take);
    let once = calibrate(&raw, &right);
    let error_db = |m: &Measurement| waveform_error_db(m, &room, RECORDER.delay_frames, JUDGED);
    assert_below(error_db(&once), -45.0, "calibrated");
    assert_below((raw.response.at(3000.0) - once.response.at(3000.0) - 5.0).abs(), 0.01, "curve");
    assert_eq!(calibrate(&once, &right), once);
    assert_below(error_db(&calibrate(&calibrate(&raw, &wrong), &right)), -45.0, "replaced");
}

#[test]
fn only_chosen_channels_play_and_a_dead_one_costs_the_others_nothing() {
    let settings = MeasureSettings { channels: vec![3, 1], ..Default::default() };
    let plan = Plan::new(&settings, RATE_HZ, 4).unwrap();
    assert!(plan.cues().iter().all(|cue| cue.channel % 2 == 1));
    for (dead, alive) in [(0, 1), (1, 0)] {
        let mut rooms = [1, 2, 3, 4].map(studio);
        rooms[2 * dead + 1] = vec![0.0];
        let outcomes = plan.analyse(&RECORDER.take(&plan, &rooms), &Progress::default()).unwrap();
        assert_eq!([outcomes[0].0, outcomes[1].0], [1, 3]);
        assert_eq!(refusal(outcomes[dead].1.clone()), Some(ErrorKind::NoSignal));
        let found = outcomes[alive].1.as_ref().unwrap();
        assert_below(level_error_db(found, &rooms[2 * alive + 1], JUDGED), 0.05, "level");
    }
    assert!(Plan::new(&settings, RATE_HZ, 1).is_err());
}
