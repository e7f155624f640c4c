use super::*;

/// The late peak of each output for a tone on the left input, against the tone's own.
fn levels_db(profile: &Profile, frequency_hz: f64, set: impl FnOnce(&mut Controls)) -> Vec<f64> {
    let mut bench = Bench::of_system(profile);
    set(&mut bench.controls);
    let played = bench.play_each(&[&tone(frequency_hz, 0.25, 24_000)]);
    played.iter().map(|output| late_peak_db(output) - db_from_gain(0.25)).collect()
}

#[test]
fn volume_dim_mono_mute_and_solo_do_what_they_say() {
    let pair = Profile::with_loudspeakers(2);
    let check = |set: fn(&mut Controls), wanted_db: [f64; 2]| {
        let found_db = levels_db(&pair, 1000.0, set);
        let is_near = |(found, wanted): (&f64, f64)| (found.max(-200.0) - wanted).abs() < 0.03;
        assert!(found_db.iter().zip(wanted_db).all(is_near), "{found_db:?} for {wanted_db:?}");
    };
    check(|c| c.volume_db = -7.0, [-7.0, -200.0]);
    check(|c| c.volume_db = 12.0, [0.0, -200.0]);
    check(|c| (c.volume_db, c.dim) = (-7.0, true), [-27.0, -200.0]);
    check(|c| c.mono = true, [-6.02, -6.02]);
    check(|c| (c.mono, c.mute[0]) = (true, true), [-200.0, -6.02]);
    check(|c| (c.mono, c.solo[0]) = (true, true), [-6.02, -200.0]);
    check(|c| c.solo[9] = true, [0.0, -200.0]);
}

#[test]
fn strength_scales_the_correction_but_not_the_taste_and_bypass_removes_both() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.feed_mut(0).correction.eq.bands = vec![Band::peak(1000.0, -6.0, 8.0)];
    profile.setup_mut().taste.bass_db = 4.0;
    let shape_db = |set: fn(&mut Controls)| {
        let [bass, dip, treble] = [30.0, 1000.0, 9100.0].map(|hz| levels_db(&profile, hz, set)[0]);
        (bass - treble, dip - treble)
    };
    type Set = fn(&mut Controls);
    let cases: [(Set, f64, f64); 4] = [
        (|_| (), 4.0, -6.0),
        (|c| c.strength = 0.5, 4.0, -2.5),
        (|c| c.strength = 0.0, 4.0, 0.0),
        (|c| c.bypass = true, 0.0, 0.0),
    ];
    for (set, wanted_bass_db, wanted_dip_db) in cases {
        let (bass_db, dip_db) = shape_db(set);
        assert!((bass_db - wanted_bass_db).abs() < 0.2, "{bass_db} for {wanted_bass_db}");
        assert!((dip_db - wanted_dip_db).abs() < 0.2, "{dip_db} for {wanted_dip_db}");
    }
}

#[test]
fn no_monitor_control_makes_a_step() {
    let changes: [fn(&mut Controls); 8] = [
        |c| c.volume_db = -30.0,
        |c| c.volume_db = 0.0,
        |c| c.dim ^= true,
        |c| c.dim ^= true,
        |c| c.mono = true,
        |c| c.strength = 0.2,
        |c| c.solo[0] = true,
        |c| c.mute[0] = true,
    ];
    let (mut bench, input) = (Bench::new(&busy_profile(3)), tone(110.0, 0.5, 60_000));
    let mut output = bench.play_each(&[&input[..20_000]]).remove(0);
    for (change, piece) in changes.iter().zip(input[20_000..].chunks(4999)) {
        change(&mut bench.controls);
        output.extend(bench.play_each(&[piece]).remove(0));
    }
    assert!(roughness(&output[15_000..]) < 2e-5, "{}", roughness(&output[15_000..]));
}
