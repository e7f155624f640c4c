use super::*;
use lineal_signal::units::error_db;

#[test]
fn the_limiter_holds_full_scale_shows_it_and_lets_go() {
    let mut bench = Bench::new(&Profile::default());
    assert!(peak(&bench.play(&tone(100.0, 4.0, 4800))[0]) <= 1.0);
    assert!((bench.remote.readings().limiter_db - 12.04).abs() < 0.1);
    bench.play(&tone(100.0, 0.5, 200_000));
    assert_eq!(bench.remote.readings().limiter_db, 0.0);
    assert_eq!(bench.play(&[0.75, -1.0, 0.25])[0], [0.75, -1.0, 0.25]);
}

#[test]
fn nan_and_infinity_count_as_silence() {
    let mut clean = tone(440.0, 0.3, 8000);
    let mut poisoned = clean.clone();
    for (index, poison) in [(100, f64::NAN), (200, f64::INFINITY), (300, f64::NEG_INFINITY)] {
        (clean[index], poisoned[index]) = (0.0, poison);
    }
    let profile = busy_profile(1);
    assert_eq!(Bench::new(&profile).play(&poisoned), Bench::new(&profile).play(&clean));
}

#[test]
fn one_wild_sample_is_hardly_heard_and_gone_at_once() {
    let (profile, input) = (busy_profile(1), tone(440.0, 0.3, 24_000));
    let [clean, _] = Bench::new(&profile).play(&input);
    for wild in [1e6, f32::MAX.into()] {
        let mut spiked = input.clone();
        spiked[1000] = wild;
        let [output, _] = Bench::new(&profile).play(&spiked);
        assert!(peak(&output) < 1.1 * peak(&clean));
        assert!(error_db(&output[5000..], &clean[5000..]) < -100.0);
    }
}

#[test]
fn a_subwoofers_peak_does_not_duck_the_mains_but_left_ducks_right() {
    let mut profile = two_point_one();
    profile.rig.outputs[2].protection.ceiling_dbfs = -20.0;
    let (bass, treble) = (tone(40.0, 1.0, 24_000), tone(3000.0, 1.0, 24_000));
    let played = Bench::of_system(&profile).play_each(&[&bass, &treble]);
    assert!(peak(&played[2]) <= 0.1 + 1e-8 && late_peak_db(&played[2]) > -20.1);
    let unlimited = Bench::of_system(&two_point_one()).play_each(&[&bass, &treble]);
    assert!(played[1] == unlimited[1]);

    profile.rig.outputs[0].protection.ceiling_dbfs = -20.0;
    let played = Bench::of_system(&profile).play_each(&[&treble, &treble]);
    assert!(error_db(&played[0], &played[1]) < -120.0);
    assert!((late_peak_db(&played[1]) + 20.0).abs() < 0.1);
}

#[test]
fn a_microphone_on_the_input_never_reaches_the_output() {
    for (bypass, bouncing) in [(false, false), (true, false), (false, true)] {
        let mut bench = Bench::new(&Profile::default());
        (bench.controls.bypass, bench.mode.bouncing) = (bypass, bouncing);
        let [mut output, _] = bench.play(&tone(50.0, 0.5, 1200));
        bench.mode.microphone_on_input = true;
        output.extend(&bench.play(&Random::new(1).noise(2000, 0.2))[0]);
        assert!(roughness(&output) < 1e-3, "the programme fades and no noise gets through");
        assert_eq!(peak(&output[1500..]), 0.0);
        assert!(bench.remote.readings().microphone_peak > 0.3);
    }
}

#[test]
fn bypass_is_never_louder_for_a_crossover_that_boosts() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.feed_mut(0).alignment.crossover = vec![Band::peak(100.0, 30.0, 1.0)];
    let mut bench = Bench::new(&profile);
    (bench.controls.bypass, bench.controls.match_loudness) = (true, false);
    let loudest = peak(&bench.play(&tone(100.0, 0.01, 48_000))[0]);
    assert!((0.009..0.0105).contains(&loudest), "{loudest}");
}
