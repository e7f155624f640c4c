use super::*;

fn seat(start_ms: f64, samples: Vec<f64>) -> Arc<Measurement> {
    let impulse = Impulse { rate_hz: RATE_HZ, start_ms: Some(start_ms), samples };
    Arc::new(Measurement::from_impulse("Seat", impulse))
}

fn click(size: f64) -> Vec<f64> {
    [vec![0.0; 600], vec![size], vec![0.0; 9000]].concat()
}

#[test]
fn the_sum_of_an_input_shows_a_late_subwoofer_until_the_mains_wait_for_it() {
    let mut profile = system(Inputs::Mono, 1, 1);
    profile.seats_mut(0).push(seat(10.0, click(1.0)));
    profile.seats_mut(1).push(seat(16.25, click(1.0)));
    let dip_db = |profile: &Profile| {
        let heard = profile.prediction().unwrap().heard(0, 0).unwrap().response;
        heard.at(80.0) - heard.at(1000.0)
    };
    assert!(dip_db(&profile) < -25.0);
    profile.feed_mut(0).alignment.delay_ms = 6.25;
    assert_near(dip_db(&profile), 0.0, 0.1);
}

#[test]
fn a_measurement_follows_a_change_of_protection() {
    let measured_through = |protection: &Protection| {
        let mut profile = Profile::with_loudspeakers(1);
        profile.rig.outputs[0].protection = protection.clone();
        let graph = graph(&profile);
        let samples = graph.outputs[0].protection.apply(&click(0.1), RATE_HZ);
        let start_ms = 5.0 - graph.latency_frames() as f64 / 48.0;
        Measurement {
            protection: protection.clone(),
            ..Measurement::clone(&seat(start_ms, samples))
        }
    };
    let with_fir = Some(fir(RATE_HZ, 255, false, high_pass_taps(500.0)));
    let protections = [
        Protection::default(),
        Protection { bands: high_pass(800.0), trim_db: -12.0, ..Protection::default() },
        Protection { fir: with_fir, trim_db: -3.0, ..Protection::default() },
    ];
    let arrival_ms = |own: &Measurement| {
        let impulse = own.impulse.as_ref().unwrap();
        impulse.start_ms.unwrap() + lineal_signal::peak_index(&impulse.samples) as f64 / 48.0
    };
    for (old, new) in
        [(0, 1), (1, 2), (2, 1), (1, 0)].map(|(a, b)| (&protections[a], &protections[b]))
    {
        let (found, wanted) = (measured_through(old).through(new).unwrap(), measured_through(new));
        let of_impulse = Measurement::from_impulse("", found.impulse.clone().unwrap()).response;
        for hz in [600.0, 1500.0, 9000.0] {
            assert_near(found.response.at(hz), wanted.response.at(hz), 0.2);
            assert_near(of_impulse.at(hz), wanted.response.at(hz), 0.2);
        }
        assert_near(arrival_ms(&found), arrival_ms(&wanted), 0.01);
    }
}

#[test]
fn results_go_stale_with_what_they_were_made_from_and_not_by_saving() {
    let mut profile = tuned();
    profile.seats_mut(0).push(seat(1.0, Random::new(1).noise(999, 0.1)));
    let patch = Patch { made_from: Some(profile.tuning_fingerprint()), ..Patch::default() };
    profile.setup_mut().apply(patch);
    let made_from = Some(profile.sound_fingerprint());
    let verified = Verified { measurement: profile.seats(0)[0].clone(), made_from };
    type Change = fn(&mut Profile);
    let changes: [(Change, [bool; 2]); 6] = [
        (|p| *p = Profile::from_json(&p.to_json().unwrap()).unwrap(), [false, false]),
        (|p| p.rig.outputs[0].name = "Another".into(), [false, false]),
        (|p| p.setup_mut().taste.bass_db = 2.0, [false, true]),
        (|p| p.feed_mut(0).correction.eq.bands[0].gain_db = 0.0, [false, true]),
        (|p| p.seats_mut(0).push(seat(0.0, click(1.0))), [true, false]),
        (|p| p.rig.outputs[0].protection.trim_db = -1.0, [true, true]),
    ];
    for (change, wanted) in changes {
        let mut profile = profile.clone();
        change(&mut profile);
        assert_eq!([profile.is_tuning_stale(), profile.is_stale(&verified)], wanted);
    }
}
