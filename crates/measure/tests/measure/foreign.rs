//! Stimuli known from their samples alone.

use crate::mishaps::plain_sweep;
use crate::rig::*;
use lineal_measure::{align, deconvolve, with_timing_chirps};
use lineal_profile::Measurement;
use lineal_signal::fft::convolve;
use lineal_signal::units::error_db;
use lineal_signal::{Audio, ErrorKind, Progress, Random, Range, Result, resample, window};
use std::f64::consts::TAU;

fn from_files(stimulus: &[f64], take: Vec<f64>) -> Result<Measurement> {
    let [stimulus, take] = [stimulus.to_vec(), take].map(|samples| Audio::mono(RATE_HZ, samples));
    deconvolve(&stimulus, &take, &Progress::default())?.remove(0).1
}

fn heard(stimulus: &[f64], room: &[f64], recorder: Recorder) -> Vec<f64> {
    recorder.record(&convolve(stimulus, room), stimulus.len() + recorder.delay_frames + 8000)
}

/// Decaying notes with overtones, and a drum.
pub fn music() -> Vec<f64> {
    let (mut random, mut song) = (Random::new(5), vec![0.0; 128_000]);
    for from in (0..song.len()).step_by(3000) {
        let hz = 55.0 * (random.below(36) as f64 / 12.0).exp2();
        let note = (0..9000).map(|n| {
            let t = f64::from(n) / RATE_HZ;
            let tone: f64 = (1..8).map(f64::from).map(|k| (TAU * k * hz * t).sin() / k).sum();
            0.1 * tone * (-8.0 * t).exp() + 0.03 * random.normal() * (-30.0 * t).exp()
        });
        add(&mut song, from, &note.collect::<Vec<_>>());
    }
    song
}

#[test]
fn noise_and_music_give_the_response_and_the_drift() {
    let room = studio(1);
    for (name, stimulus) in [("noise", Random::new(1).noise(96_000, 0.1)), ("music", music())] {
        for drift_ppm in [0.0, -200.0] {
            let take = heard(&stimulus, &room, Recorder { drift_ppm, ..RECORDER });
            let found = from_files(&stimulus, take).unwrap();
            assert_below((found.drift_ppm.unwrap() - drift_ppm).abs(), 0.5, (name, "ppm"));
            assert_below(level_error_db(&found, &room, JUDGED), 0.15, (name, "level"));
        }
        let mut take = heard(&stimulus, &room, RECORDER);
        add(&mut take, stimulus.len() + 7000, &Random::new(3).noise(1500, 1.0));
        let found = from_files(&stimulus, take.clone()).unwrap();
        assert_below(waveform_error_db(&found, &room, 700, JUDGED), -35.0, (name, "a door"));
        take.truncate(stimulus.len());
        let found = from_files(&stimulus, take.clone()).unwrap();
        assert_below(waveform_error_db(&found, &room, 700, JUDGED), -35.0, (name, "no tail"));
        take.drain(40_000..40_064);
        assert_eq!(refusal(from_files(&stimulus, take)), Some(ErrorKind::Dropout), "{name}");
    }
}

#[test]
fn other_programs_sweeps_work_and_exponential_ones_give_harmonics() {
    let time = || (0..64_000).map(|n| f64::from(n) / RATE_HZ);
    let exponential = time().map(|t| (TAU * 30.0 * 0.73 * (t / 0.73).exp_m1()).sin());
    let linear = time().map(|t| (TAU * 900.0 * t * t).sin());
    for (mut sweep, harmonics) in [(exponential.collect::<Vec<_>>(), 4), (linear.collect(), 0)] {
        window::fade_out(&mut sweep, 100);
        let found = from_files(&sweep, heard(&sweep, &studio(2), RECORDER)).unwrap();
        assert_below(waveform_error_db(&found, &studio(2), 700, JUDGED), -40.0, harmonics);
        assert_eq!(found.harmonics.len(), harmonics);
    }
}

#[test]
fn our_sweep_is_known_after_padding_and_dither_and_may_be_recorded_at_another_rate() {
    let mut stimulus = [vec![0.0; 5000], feeds(&sweep_plan(1), 1).remove(0)].concat();
    let dither = Random::new(2).noise(stimulus.len(), 1.5e-5);
    add(&mut stimulus, 0, &dither);
    let recorder = Recorder { delay_frames: 400_000, drift_ppm: 300.0, ..RECORDER };
    let take = resample::signal(&heard(&stimulus, &studio(3), recorder), RATE_HZ, 22_050.0);
    let [stimulus, take] = [Audio::mono(RATE_HZ, stimulus), Audio::mono(22_050.0, take)];
    let found = deconvolve(&stimulus, &take, &Progress::default()).unwrap().remove(0).1.unwrap();
    assert_below((found.drift_ppm.unwrap() - 300.0).abs(), 0.1, "ppm");
    assert_below(level_error_db(&found, &studio(3), JUDGED), 0.05, "level");
    assert_eq!(found.harmonics.len(), 4);
}

#[test]
fn long_loud_noises_round_a_quiet_take_do_not_hide_it() {
    let (stimulus, din) = (feeds(&sweep_plan(1), 1).remove(0), Random::new(4).noise(50_000, 0.5));
    for band in [Range::new(50.0, 7000.0), Range::new(25.0, 100.0)] {
        let room: Vec<f64> = room(RATE_HZ, band, 0.3, 1).iter().map(|tap| 0.03 * tap).collect();
        let take = [&din[..], &heard(&stimulus, &room, RECORDER), &din].concat();
        let found = from_files(&stimulus, take).unwrap();
        assert_below(waveform_error_db(&found, &room, 50_700, band), -40.0, band);
    }
}

#[test]
fn aligning_puts_any_signal_back_on_its_own_clock() {
    let stimulus = with_timing_chirps(&music(), RATE_HZ, Range::AUDIBLE, -12.0).unwrap();
    let take = heard(&stimulus, &studio(4), Recorder { drift_ppm: 500.0, ..RECORDER });
    let [played, take] = [stimulus.clone(), take].map(|samples| Audio::mono(RATE_HZ, samples));
    let aligned = align(&played, &take, &Progress::default()).unwrap();
    let taken_out = (aligned.delay_ms * RATE_HZ / 1000.0).round() as usize;
    assert!((taken_out + aligned.lead_frames).abs_diff(740) < 8, "{taken_out}");
    let wanted = [vec![0.0; 700], convolve(&stimulus, &studio(4))].concat();
    assert_below(error_db(&aligned.samples, &wanted[taken_out..]), -45.0, "aligned");
}

#[test]
fn odd_files_are_refused_or_measured_without_a_panic() {
    let tone: Vec<f64> = (0..20_000).map(|n| (0.3 * f64::from(n)).sin()).collect();
    let click = [vec![0.0; 300], vec![1.0], vec![0.0; 300]].concat();
    let signals = [vec![], vec![1.0], vec![0.5; 999], click, Random::new(1).noise(300, 0.1), tone];
    for rate_hz in [1000.0, 48_000.0] {
        for (stimulus, take) in signals.iter().flat_map(|a| signals.iter().map(move |b| (a, b))) {
            let [stimulus, take] = [stimulus, take].map(|x| Audio::mono(rate_hz, x.clone()));
            let outcomes = deconvolve(&stimulus, &take, &Progress::default()).unwrap_or_default();
            for found in outcomes.into_iter().flat_map(|outcome| outcome.1) {
                assert!(found.impulse.unwrap().samples.iter().all(|sample| sample.is_finite()));
            }
        }
    }
}

#[test]
fn files_the_wrong_way_round_are_refused_but_a_recorder_may_start_late() {
    let sweep = plain_sweep(Range::new(20.0, 7500.0), 2.0);
    for (signal, is_dithered) in [(&sweep, false), (&sweep, true), (&music(), true)] {
        let mut played = [&[0.0; 4000][..], signal, &[0.0; 12_000]].concat();
        let dither = Random::new(2).noise(played.len(), if is_dithered { 1e-5 } else { 0.0 });
        add(&mut played, 0, &dither);
        let take = RECORDER.record(&convolve(&played, &studio(1)), played.len());
        let refusal = from_files(&take, played.clone()).unwrap_err();
        assert!(refusal.cause.contains("wrong way round"), "{refusal}");
        let late = from_files(&played, take[2000..].to_vec()).unwrap();
        assert!(lineal_measure::Quality::of(&late).delay_ms.unwrap() < -70.0);
    }
}
