//! Loudspeakers on headphones, against the loudspeakers' own feeds sent through their rooms.

use super::*;
use lineal_profile::{Impulse, Measurement, Setup, Simulation};
use lineal_signal::units::error_db;
use lineal_signal::{Curve, Range, fft, peak_index, rms};

const FRAMES: usize = 12_000;

/// A direct sound and a reflection, which differ by output and by seat.
fn room(output: usize, seat: usize) -> Vec<f64> {
    let (mut samples, direct) = (vec![0.0; 4000], [500, 500, 740][output]);
    samples[direct] = [0.02, 0.02, 0.03][output];
    samples[direct + 900 + 700 * seat + 50 * output] = 0.006;
    samples
}

/// A corrected 2.1 system, and headphones on its mains' outputs.
fn studio() -> Profile {
    let mut profile = two_point_one();
    for (output, seat) in (0..3).flat_map(|output| [(output, 0), (output, 1)]) {
        let impulse = Impulse { rate_hz: RATE_HZ, start_ms: None, samples: room(output, seat) };
        profile.seats_mut(output).push(Arc::new(Measurement::from_impulse("Seat", impulse)));
    }
    let mut taps = vec![0.0; 601];
    (taps[0], taps[300], taps[600]) = (0.1, 0.8, 0.1);
    let fir = Fir { rate_hz: RATE_HZ, lead_frames: 300, minimum_phase: false, taps };
    let left = profile.setup_mut().inputs.entry(0).or_default();
    (left.eq.bands, left.fir) = (vec![Band::peak(60.0, -8.0, 2.0)], Some(Arc::new(fir)));
    profile.feed_mut(2).alignment.inverted = true;
    profile.setups.push(Setup { headphones: true, ..Setup::default() });
    profile.active_setup = 1;
    profile.wire(&[0, 1].map(|channel| profile.rig.outputs[channel].id));
    profile
}

/// On a host with no channel for the subwoofer.
fn on_headphones(profile: &Profile, seat: usize, corrected: bool) -> Bench {
    let mut profile = profile.clone();
    profile.setup_mut().simulated = Some(Simulation { setup: 0, seat, corrected });
    Bench::of(&graph(&profile).whole().unwrap())
}

/// From 1000 frames ahead of its peak, which is brought to 1.
fn about_peak(samples: &[f64]) -> Vec<f64> {
    let at = peak_index(samples);
    samples[at - 1000..at + 8000].iter().map(|sample| sample / samples[at]).collect()
}

#[test]
fn the_ears_together_get_what_the_microphone_would() {
    let (profile, mut click) = (studio(), vec![0.0; FRAMES]);
    click[1000] = 0.25;
    let mains = Profile { active_setup: 0, ..profile.clone() };
    for (seat, corrected) in [(0, true), (1, true), (1, false)] {
        let mut loudspeakers = Bench::of_system(&mains);
        loudspeakers.controls.bypass = !corrected;
        let mut microphone = vec![0.0; FRAMES];
        for (output, feed) in loudspeakers.play_each(&[&click]).iter().enumerate() {
            let heard = fft::convolve(feed, &room(output, seat));
            microphone.iter_mut().zip(heard).for_each(|(sum, sample)| *sum += sample);
        }
        let ears = on_headphones(&profile, seat, corrected).play_each(&[&click]);
        let both: Vec<f64> = ears[0].iter().zip(&ears[1]).map(|(l, r)| l + r).collect();
        let error_db = error_db(&about_peak(&both), &about_peak(&microphone));
        assert!(error_db < -70.0, "seat {seat}, {corrected}: {error_db} dB");

        let late_frames = peak_index(&both) - 1000 - graph(&mains).latency_frames();
        assert!(late_frames < 48, "{late_frames}");
        let grid_hz = Range::AUDIBLE.log_grid(6.0);
        let level = |ear: &Vec<f64>| Curve::of_impulse(ear, RATE_HZ, &grid_hz, |_| 1.0);
        let shadow_db = |hz| level(&ears[0]).at(hz) - level(&ears[1]).at(hz);
        assert!(shadow_db(30.0).abs() < 1.0, "the subwoofer is on both ears");
        assert!((2.5..6.5).contains(&shadow_db(300.0)) && shadow_db(5000.0) > 18.0);
    }
}

#[test]
fn they_are_as_loud_as_the_headphones_alone() {
    let profile = studio();
    let mut noise = Random::new(1).noise(4 * FRAMES, 0.05);
    Band::new(BandKind::BandPass, 1000.0, 0.0, 0.5).section(RATE_HZ).filter(&mut noise);
    let level_db =
        |mut bench: Bench| db_from_gain(rms(&bench.play_each(&[&noise, &noise]).remove(0)));
    let alone_db = level_db(Bench::new(&profile));
    for corrected in [true, false] {
        let change_db = level_db(on_headphones(&profile, 0, corrected)) - alone_db;
        assert!(change_db.abs() < 1.5, "{corrected}: {change_db} dB");
    }
}

#[test]
fn headphones_follow_the_loudspeakers_reference_level() {
    let level_db = |reference_db_spl| {
        let mut profile = studio();
        (profile.setups[0].level_db, profile.setups[0].reference_db_spl) = (-9.0, reference_db_spl);
        let loudness_db = |active_setup| {
            let profile = Profile { active_setup, ..profile.clone() };
            profile.graph(RATE_HZ, profile.channels()).unwrap().loudness_db()
        };
        loudness_db(1) - loudness_db(0)
    };
    assert!(level_db(Some(79.0)).abs() < 0.01 && (level_db(None) - 9.0).abs() < 0.01);
}

#[test]
fn a_host_s_further_channels_are_no_unmeasured_loudspeakers() {
    let mut profile = Profile::with_loudspeakers(2);
    let seat = Arc::new(Measurement::from_curve("Seat", Curve::flat()));
    (0..2).for_each(|output| profile.seats_mut(output).push(seat.clone()));
    let simulated = Some(Simulation::default());
    profile.setups.push(Setup { headphones: true, simulated, ..profile.setup().clone() });
    profile.active_setup = 1;
    let graph = profile.graph(RATE_HZ, Format::square(RATE_HZ, 4).channels).unwrap();
    assert!(graph.whole().unwrap().simulated.is_some());
}

#[test]
fn a_model_brings_the_distortion_of_its_true_drive_unless_that_is_cancelled() {
    let mut profile = Profile::with_loudspeakers(2);
    profile.setups.push(Setup { headphones: true, ..profile.setup().clone() });
    profile.active_setup = 1;
    for output in 0..2 {
        profile.rig.outputs[output].model = Some(Arc::new(squaring_model()));
        profile.rig.outputs[output].protection.trim_db = -6.02;
        profile.seats_mut(output).push(Arc::new(Measurement::from_curve("Seat", Curve::flat())));
    }
    let second_db = |mut bench: Bench| {
        let played = bench.play_each(&[&tone(400.0, 0.5, 2 * FRAMES)[..]; 2]).remove(0);
        let bins = fft::spectrum(&played[FRAMES..], FRAMES);
        db_from_gain(bins[200].norm() / bins[100].norm())
    };
    // The headphones' 6 dB of headroom turns the loudspeakers down too, and then comes their trim.
    let (found_db, drive) = (second_db(on_headphones(&profile, 0, false)), 0.5 / 4.0);
    assert!((found_db - db_from_gain(0.2 * drive / 2.0)).abs() < 0.5, "{found_db}");
    assert!(second_db(on_headphones(&profile, 0, true)) < -90.0);
    assert!(second_db(Bench::new(&profile)) < -90.0, "headphones are not predistorted");
}
