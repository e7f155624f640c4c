use super::*;
use lineal_realtime::Take;
use lineal_signal::Cue;

/// A tweeter on the second output, behind a 2 kHz high-pass and 20 dB of trim.
fn two_way() -> Profile {
    let mut profile = Profile::with_loudspeakers(2);
    let protection = &mut profile.rig.outputs[1].protection;
    protection.bands =
        vec![Band::new(BandKind::HighPass, 2000.0, 0.0, std::f64::consts::FRAC_1_SQRT_2); 2];
    protection.trim_db = -20.0;
    profile
}

#[test]
fn neither_a_boost_nor_bypass_nor_a_test_signal_gets_more_through_than_the_protection() {
    let mut boosted = two_way();
    boosted.feed_mut(1).correction.eq.bands = vec![Band::peak(500.0, 30.0, 1.0)];
    boosted.feed_mut(1).alignment.gain_db = 12.0;
    for (frequency_hz, most_db) in [(500.0, -68.0), (8000.0, -19.9)] {
        let signal = tone(frequency_hz, 1.0, 24_000);
        for (bypass, strength) in [(false, 1.0), (true, 1.0), (false, 0.0)] {
            let mut bench = Bench::new(&boosted);
            bench.controls = Controls { bypass, strength, match_loudness: false, ..bench.controls };
            assert!(late_peak_db(&bench.play_each(&[&signal, &signal])[1]) < most_db);
        }
        let mut bench = Bench::new(&boosted);
        bench.remote.play(Take::new(vec![Cue::new(1, 0, &signal)], 0, STEREO).unwrap());
        let level_db = late_peak_db(&bench.play(&[0.0; 30_000])[1]);
        assert!((most_db - 1.0..most_db).contains(&level_db), "{level_db}");
    }
}

#[test]
fn stricter_protection_does_not_wait_for_the_crossfade() {
    let (mut bench, bass) = (Bench::new(&Profile::default()), tone(50.0, 0.5, 19_200));
    bench.play(&bass[..9600]);
    bench.remote.swap_to(processor(&two_way()));
    let [woofer, tweeter] = bench.play(&bass[9600..]);
    assert!(db_from_gain(peak(&tweeter[288..])) < -100.0);
    assert!(lineal_signal::units::error_db(&woofer, &bass[9600..]) < -120.0);
}

#[test]
fn a_test_signal_waits_for_protection_that_is_on_its_way() {
    let mut late = two_way();
    late.feed_mut(0).alignment.delay_ms = 600.0;
    late.rig.outputs[1].protection.ceiling_dbfs = -40.0;
    let mut bench = Bench::new(&Profile::default());
    bench.play(&tone(50.0, 0.5, 960));
    bench.remote.swap_to(processor(&late));
    let signal = tone(8000.0, 0.01, 4800);
    bench.remote.play(Take::new(vec![Cue::new(1, 0, &signal)], 0, STEREO).unwrap());
    let [_, tweeter] = bench.play(&[0.0; 48_000]);
    let energy_db = db_from_gain(lineal_signal::rms(&tweeter) / lineal_signal::rms(&signal));
    assert!((energy_db + 30.0).abs() < 0.2, "all of it, 20 dB down: {energy_db}");
}

#[test]
fn with_unknown_protection_nothing_plays_but_a_bounce() {
    let (mut bench, signal) = (Bench::of(&Graph::silent(RATE_HZ, STEREO.channels)), [0.5; 20_000]);
    assert_eq!(peak(&bench.play(&signal).concat()), 0.0);
    bench.controls.bypass = true;
    bench.play(&signal);
    bench.remote.play(Take::new(vec![Cue::new(1, 0, &signal)], 0, STEREO).unwrap());
    assert_eq!(peak(&bench.play(&signal).concat()), 0.0);
    bench.mode.bouncing = true;
    assert_eq!(bench.play(&signal)[1], signal);
}

#[test]
fn a_lower_ceiling_makes_no_step_in_the_outputs_that_are_linked_with_it() {
    let mut limited = Profile::with_loudspeakers(2);
    limited.rig.outputs[1].protection.ceiling_dbfs = -30.0;
    let (mut bench, input) = (Bench::new(&Profile::default()), tone(100.0, 0.5, 19_200));
    let [mut left, _] = bench.play(&input[..9720]);
    bench.remote.swap_to(processor(&limited));
    let [more, right] = bench.play(&input[9720..]);
    left.extend(more);
    assert!(db_from_gain(peak(&right[288..])) < -29.99);
    assert!(roughness(&left) < 0.03, "{}", roughness(&left));
}
