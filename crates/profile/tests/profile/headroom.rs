use super::*;

#[test]
fn headroom_brings_the_highest_gain_to_zero() {
    let mut narrow = Profile::with_loudspeakers(1);
    narrow.feed_mut(0).correction.eq.bands = vec![Band::peak(1234.5, 12.0, 90.0)];
    for profile in [tuned(), narrow] {
        let response = graph(&profile).impulse_response(0, 0, 1 << 18);
        let highest =
            fft::spectrum(&response, 1 << 19).iter().map(|b| b.norm()).fold(0.0, f64::max);
        assert_near(20.0 * highest.log10(), 0.0, 0.02);
    }
}

#[test]
fn bass_management_reserves_what_programme_needs_and_not_the_worst_phase() {
    assert_near(graph(&system(Inputs::Stereo, 2, 1)).headroom_db, -6.02, 0.02);
    assert_near(graph(&system(Inputs::Surround51, 5, 1)).headroom_db, -10.0, 0.02);
    assert_near(graph(&system(Inputs::Surround714, 11, 4)).headroom_db, -10.0, 0.02);
}

#[test]
fn no_gain_ahead_of_the_protection_undoes_it() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.rig.outputs[0].protection =
        Protection { bands: high_pass(2000.0), trim_db: -20.0, ..Default::default() };
    let bare = graph(&profile);
    profile.feed_mut(0).alignment.gain_db = 20.0;
    profile.setup_mut().taste.bass_db = 12.0;
    for hz in [50, 500, 10_000] {
        assert!(level_db(&graph(&profile), 0, 0, hz) < level_db(&bare, 0, 0, hz) + 0.01);
    }
}

#[test]
fn tilt_is_a_straight_line() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.setup_mut().taste.tilt_db = -6.0;
    let graph = graph(&profile);
    for hz in [40, 160, 2500, 10_000] {
        let wanted_db = -2.0 * (hz as f64 / 630.0).log10();
        assert_near(level_db(&graph, 0, 0, hz) - level_db(&graph, 0, 0, 630), wanted_db, 0.3);
    }
}

#[test]
fn set_ups_share_one_latency_and_one_loudness_at_the_seat() {
    let mut profile =
        Profile::of_system(Inputs::Mono, &[("Large", Role::Main), ("Small", Role::Main)]);
    profile.setups.push(Setup::default());
    for (channel, sensitivity_db) in [(0, -10.0), (1, -17.0)] {
        profile.active_setup = channel;
        profile.wire(&[profile.rig.outputs[channel].id]);
        let response = Curve::flat().map(|_, _| sensitivity_db);
        let seat =
            Measurement { level_dbfs: Some(-18.0), ..Measurement::from_curve("Seat", response) };
        profile.seats_mut(channel).push(Arc::new(seat));
    }
    let correction = &mut profile.feed_mut(1).correction;
    correction.fir = Some(fir(RATE_HZ, 100, false, [vec![0.0; 100], vec![1.0]].concat()));
    correction.eq.bands = vec![Band::peak(40.0, 5.0, 6.0)];
    let small = graph(&profile);
    profile.active_setup = 0;
    let large = graph(&profile);
    assert_eq!((large.latency_frames(), small.latency_frames()), (100, 100));
    assert_eq!(lineal_signal::peak_index(&large.impulse_response(0, 0, 999)), 100);
    assert_near(level_db(&large, 0, 0, 1000) - 10.0, level_db(&small, 0, 1, 1000) - 17.0, 0.1);
    assert_eq!((small.level_db, level_db(&large, 0, 1, 1000)), (0.0, -300.0));
}
