//! What goes wrong in ordinary takes: each is measured right, or named.

use crate::rig::*;
use lineal_measure::{Plan, Quality, align, deconvolve, playings};
use lineal_profile::Measurement;
use lineal_signal::fft::convolve;
use lineal_signal::units::gain_from_db;
use lineal_signal::{Audio, ErrorKind, Progress, Random, Range, energy, rms, window};
use std::f64::consts::{PI, TAU};

fn frames(seconds: f64) -> usize {
    (seconds * RATE_HZ) as usize
}

/// An exponential sweep, as another program writes it.
pub fn plain_sweep(range: Range, seconds: f64) -> Vec<f64> {
    let rise = seconds / (range.high_hz / range.low_hz).ln();
    let at = |n| 0.1 * (TAU * range.low_hz * rise * (n as f64 / RATE_HZ / rise).exp_m1()).sin();
    let mut sweep: Vec<f64> = (0..frames(seconds)).map(at).collect();
    window::fade_in(&mut sweep, 80);
    window::fade_out(&mut sweep, 80);
    sweep
}

/// A gliding voice, in syllables or in one breath.
fn voice(seconds: f64, has_pauses: bool, level: f64) -> Vec<f64> {
    let at = |n: usize| {
        let t = n as f64 / RATE_HZ;
        let phase = TAU * (130.0 * t + 3.0 * (4.0 * t).sin());
        let tone: f64 = (1..12).map(f64::from).map(|k| (k * phase).sin() / k).sum();
        level * tone * if has_pauses { (PI * t / 0.2).sin().max(0.0) } else { 1.0 }
    };
    (0..frames(seconds)).map(at).collect()
}

/// The energy from `seconds` after the room's start on, against all of it.
fn late_db(found: &Measurement, seconds: f64) -> f64 {
    let impulse = found.impulse.as_ref().unwrap();
    let from = 700 + frames(seconds) - frames(impulse.start_ms.unwrap() / 1000.0);
    let late = impulse.samples.get(from..).unwrap_or_default();
    10.0 * (energy(late) / energy(&impulse.samples)).log10()
}

fn take_of(plan: &Plan, room: &[f64]) -> Vec<f64> {
    RECORDER.take(plan, &[room.to_vec()])
}

fn from_files(stimulus: Vec<Vec<f64>>, take: Vec<f64>) -> Measurement {
    let stimulus = Audio { rate_hz: RATE_HZ, channels: stimulus };
    let outcomes = deconvolve(&stimulus, &Audio::mono(RATE_HZ, take), &Progress::default());
    let [(_, outcome)] = <[_; 1]>::try_from(outcomes.unwrap()).unwrap();
    outcome.unwrap()
}

#[test]
fn a_voice_during_the_sweep_is_named_and_is_no_part_of_the_decay() {
    let (plan, room) = (sweep_plan(1), studio(1));
    let quiet = take_of(&plan, &room);
    for (from_seconds, has_pauses) in [(3.5, true), (3.2, false), (4.9, true)] {
        let mut take = quiet.clone();
        add(&mut take, frames(from_seconds), &voice(2.5, has_pauses, 0.03 * rms(&quiet)));
        let found = measure(&plan, &take);
        assert!(Quality::of(&found).to_string().contains("disturbed"), "{from_seconds}");
        assert_below(late_db(&found, 0.35), -55.0, "after the decay");
        assert_below(level_error_db(&found, &room, JUDGED), 0.5, "level");
    }
    let sweep = plain_sweep(Range::new(20.0, 7500.0), 4.0);
    let mut take = RECORDER.record(&convolve(&sweep, &room), frames(6.0));
    add(&mut take, frames(2.6), &voice(0.4, true, 0.03 * rms(&quiet)));
    let found = from_files(vec![sweep], take);
    assert!(found.disturbed.is_some());
    assert_below(late_db(&found, 0.35), -55.0, "another program's sweep");
}

#[test]
fn a_late_echo_and_a_long_decay_are_no_disturbance() {
    let plan = sweep_plan(1);
    for band in [Range::new(50.0, 7000.0), Range::new(30.0, 100.0)] {
        let mut outdoors = room(RATE_HZ, band, 0.15, 1);
        let echo = scaled(&outdoors, -20.0);
        outdoors.resize(frames(0.8), 0.0);
        add(&mut outdoors, frames(0.5), &echo);
        for room in [outdoors, room(RATE_HZ, band, 2.5, 2)] {
            let found = measure(&plan, &take_of(&plan, &room));
            assert_eq!(found.disturbed, None, "{band}");
            assert_below(waveform_error_db(&found, &room, 700, band), -35.0, band);
        }
    }
}

#[test]
fn electrical_leakage_is_taken_out_but_a_weak_direct_sound_stays() {
    let (plan, late) = (sweep_plan(1), |room: Vec<f64>| [vec![0.0; 120], room].concat());
    let bass = Range::new(30.0, 100.0);
    // Through a resistance, and through a capacitance.
    for leak in [[0.05, 0.0], [0.03, -0.03], [0.006, 0.0]] {
        for (room, band) in [(studio(2), JUDGED), (room(RATE_HZ, bass, 0.4, 2), bass)] {
            let room = late(room);
            let mut leaky = room.clone();
            add(&mut leaky, 0, &leak);
            let [found, clean] = [&leaky, &room].map(|room| measure(&plan, &take_of(&plan, room)));
            let [ms, clean_ms] = [&found, &clean].map(|m| Quality::of(m).delay_ms.unwrap());
            assert_below((ms - clean_ms).abs(), 0.3, (leak, band, "delay"));
            let treble = Range::new(1000.0, 6500.0);
            if band == bass {
                assert_below(found.response.mean_db(treble), -60.0, (leak, "treble"));
            } else {
                assert_below(waveform_error_db(&found, &room, 700, treble), -45.0, leak);
            }
        }
    }
    let mut shadowed = late(studio(2));
    add(&mut shadowed, 0, &scaled(&room(RATE_HZ, Range::new(50.0, 900.0), 0.01, 3), -12.0));
    let found = measure(&plan, &take_of(&plan, &shadowed));
    assert_below(waveform_error_db(&found, &shadowed, 700, JUDGED), -45.0, "shadowed");
}

#[test]
fn a_loudspeaker_that_wakes_late_is_measured_or_named() {
    let rooms = [studio(1), studio(2)];
    let outcome = |count: usize, asleep_seconds: f64| {
        let plan = sweep_plan(count);
        let mut feeds = feeds(&plan, count);
        feeds[count - 1][..frames(asleep_seconds)].fill(0.0);
        let mut pressure = vec![0.0; plan.frames()];
        feeds.iter().zip(&rooms).for_each(|(x, room)| add(&mut pressure, 0, &convolve(x, room)));
        let take = Recorder { drift_ppm: 100.0, ..RECORDER }.record(&pressure, plan.frames());
        analyse(&plan, &take).remove(count - 1)
    };
    // Woken by the noise, in the middle of its chirp, and after it with another to time the take.
    for (count, seconds) in [(1, 1.7), (1, 2.05), (2, 4.0)] {
        let found = outcome(count, seconds).unwrap();
        assert_below(waveform_error_db(&found, &rooms[count - 1], 700, JUDGED), -40.0, seconds);
    }
    for (count, seconds) in [(1, 2.5), (1, 5.0), (2, 12.0)] {
        assert_eq!(refusal(outcome(count, seconds)), Some(ErrorKind::WokeLate), "{seconds}");
    }
}

#[test]
fn every_playing_in_a_recording_is_found() {
    let rooms = [studio(1), scaled(&studio(2), 12.0), scaled(&studio(3), -10.0)];
    for stimulus in [plain_sweep(Range::new(20.0, 7500.0), 2.0), feeds(&sweep_plan(1), 1).remove(0)]
    {
        let apart = stimulus.len() + frames(1.0);
        for count in [1, 3] {
            let mut pressure = vec![0.0; 3 * apart];
            for (index, room) in rooms[..count].iter().enumerate() {
                add(&mut pressure, index * apart, &convolve(&stimulus, room));
            }
            let take = Recorder { snr_db: 60.0, ..RECORDER }.record(&pressure, pressure.len());
            let [played, take] = [stimulus.clone(), take].map(|x| Audio::mono(RATE_HZ, x));
            let all = playings(&played, &take, false, &Progress::default()).unwrap();
            assert_eq!(all.len(), count);
            for (index, (playing, room)) in all.iter().zip(&rooms).enumerate() {
                let found = playing.outcomes[0].1.as_ref().unwrap();
                assert_below(
                    waveform_error_db(found, room, 700 + index * apart, JUDGED),
                    -40.0,
                    index,
                );
            }
        }
    }
}

#[test]
fn treble_chirps_round_another_programs_sweep_give_the_drift_from_either_channel() {
    let (mut chirps, mut sweep) = (vec![0.0; frames(7.0)], vec![0.0; frames(7.0)]);
    for seconds in [0.5, 6.0] {
        add(&mut chirps, frames(seconds), &plain_sweep(Range::new(2000.0, 7500.0), 0.5));
    }
    add(&mut sweep, frames(1.5), &plain_sweep(Range::new(20.0, 7500.0), 4.0));
    let mut both = sweep.clone();
    add(&mut both, 0, &chirps);
    let bass = Range::new(30.0, 100.0);
    let (main, subwoofer) = (studio(1), room(RATE_HZ, bass, 0.4, 2));
    let heard = |parts: &[(&[f64], &[f64])]| {
        let mut pressure = vec![0.0; frames(8.0)];
        parts.iter().for_each(|(feed, room)| add(&mut pressure, 0, &convolve(feed, room)));
        Recorder { drift_ppm: -150.0, ..RECORDER }.record(&pressure, pressure.len())
    };
    for (stimulus, take, room, band) in [
        (vec![both.clone()], heard(&[(&both, &main)]), &main, JUDGED),
        (
            vec![sweep.clone(), chirps.clone()],
            heard(&[(&sweep, &subwoofer), (&chirps, &main)]),
            &subwoofer,
            bass,
        ),
    ] {
        let found = from_files(stimulus, take);
        assert_below((found.drift_ppm.unwrap() + 150.0).abs(), 0.1, "ppm");
        assert_below(waveform_error_db(&found, room, 700, band), -40.0, band);
    }
}

#[test]
fn aligning_does_not_take_distortion_for_noise() {
    let noise = Random::new(1).noise(frames(4.0), 0.2);
    let bent: Vec<f64> = noise.iter().map(|x| gain_from_db(-20.0) * (x + 3.0 * x * x)).collect();
    let take = RECORDER.record(&convolve(&bent, &studio(1)), frames(5.0));
    let [played, take] = [noise, take].map(|samples| Audio::mono(RATE_HZ, samples));
    let outcome = deconvolve(&played, &take, &Progress::default()).unwrap().remove(0).1;
    assert_eq!(refusal(outcome), Some(ErrorKind::Noisy));
    let aligned = align(&played, &take, &Progress::default()).unwrap();
    assert!((frames(aligned.delay_ms / 1000.0) + aligned.lead_frames).abs_diff(740) < 8);
}

/// As a codec does, it rounds each block's spectrum to steps that follow the block's level.
fn coded(take: &[f64]) -> Vec<f64> {
    const BLOCK: usize = 512;
    let (taper, mut sum) = (window::hann(BLOCK), vec![0.0; take.len()]);
    for (index, block) in take.windows(BLOCK).step_by(BLOCK / 2).enumerate() {
        let tapered: Vec<f64> = block.iter().zip(&taper).map(|(x, w)| x * w).collect();
        let mut bins = lineal_signal::fft::spectrum(&tapered, BLOCK);
        let step = 0.02 * bins.iter().map(|bin| bin.norm()).fold(rms(take), f64::max);
        for part in bins.iter_mut().flat_map(|bin| [&mut bin.re, &mut bin.im]) {
            *part = (*part / step).round() * step;
        }
        add(&mut sum, index * BLOCK / 2, &lineal_signal::fft::waveform(&bins, BLOCK));
    }
    sum
}

#[test]
fn a_lossy_codec_is_neither_a_voice_nor_free_of_noise() {
    let (plan, room) = (sweep_plan(1), studio(1));
    let played = Audio { rate_hz: RATE_HZ, channels: feeds(&plan, 1) };
    let found = |take: &[f64], is_lossy| {
        let take = Audio::mono(RATE_HZ, coded(take));
        let mut all = playings(&played, &take, is_lossy, &Progress::default()).unwrap();
        all.remove(0).outcomes.remove(0).1.unwrap()
    };
    let mut take = Recorder { snr_db: 80.0, ..RECORDER }.take(&plan, std::slice::from_ref(&room));
    let (known, unknown) = (found(&take, true), found(&take, false));
    let error_db = waveform_error_db(&known, &room, 700, JUDGED);
    let Quality { snr_db, disturbed, .. } = Quality::of(&known);
    println!("{snr_db:?} dB above the noise, with an error of {error_db} dB");
    assert!(disturbed.is_none() && (snr_db.unwrap() + error_db).abs() < 20.0);
    assert_below(late_db(&known, 0.35), -50.0, "after the decay");
    assert!(Quality::of(&unknown).snr_db.unwrap() + error_db > 30.0, "the pauses do not show it");
    let gated =
        Measurement { noise: known.noise.as_ref().map(|own| own.map(|_, _| -270.0)), ..known };
    assert_eq!(Quality::of(&gated).snr_db, None);
    let level = 0.5 * rms(&take);
    add(&mut take, frames(4.9), &voice(0.6, true, level));
    assert!(found(&take, true).disturbed.is_some());
}
