use super::*;

fn at_rate(profile: &Profile, rate_hz: f64) -> Graph {
    profile.graph(rate_hz, Channels::square(1)).unwrap()
}

fn played_level(profile: &Profile, rate_hz: f64, range: Range) -> Curve {
    let response = at_rate(profile, rate_hz).impulse_response(0, 0, rate_hz as usize);
    Curve::of_impulse(&response, rate_hz, &range.log_grid(24.0), |_| 1.0 / 24.0)
}

fn widest_gap_db(a: &Curve, b: &Curve) -> f64 {
    a.map(|hz, db| (db - b.at(hz)).abs()).highest_db()
}

#[test]
fn a_correction_keeps_its_response_and_zero_latency_at_every_rate() {
    let (mut profile, range) = (tuned(), Range::new(20.0, 20_000.0));
    profile.feed_mut(0).correction.eq.bands.push(Band::peak(19_000.0, -9.0, 0.5));
    let designed = played_level(&profile, RATE_HZ, range);
    for rate_hz in [44_100.0, 96_000.0, 192_000.0] {
        let gap_db = widest_gap_db(&played_level(&profile, rate_hz, range), &designed);
        assert!(gap_db < 0.1, "{gap_db} dB at {rate_hz} Hz");
        assert_eq!(at_rate(&profile, rate_hz).latency_frames(), 0);
    }
}

#[test]
fn a_filter_from_a_low_rate_keeps_its_timing_and_the_treble() {
    let mut taps = Random::new(3).noise(400, 0.005);
    taps[100] = 0.5;
    let mut profile = Profile::with_loudspeakers(1);
    profile.feed_mut(0).correction.fir = Some(fir(16e3, 100, false, taps));
    let range = Range::new(100.0, 7000.0);
    let [designed, played] = [16e3, 44.1e3].map(|rate_hz| played_level(&profile, rate_hz, range));
    assert!(widest_gap_db(&played, &designed) < 0.1);
    assert_near(played_level(&profile, 44.1e3, Range::new(9e3, 2e4)).at(15e3), -6.0, 1.0);
    let graph = at_rate(&profile, 44.1e3);
    assert_eq!(
        lineal_signal::peak_index(&graph.impulse_response(0, 0, 2000)),
        graph.latency_frames()
    );
}

#[test]
fn an_fir_high_pass_protects_at_every_rate() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.rig.outputs[0].protection.fir = Some(fir(RATE_HZ, 255, false, high_pass_taps(2000.0)));
    for rate_hz in [44_100.0, 96_000.0] {
        let graph = at_rate(&profile, rate_hz);
        assert!(level_db(&graph, 0, 0, 50) < -80.0 && level_db(&graph, 0, 0, 5000) > -0.2);
    }
}

#[test]
fn what_cannot_be_built_at_a_rate_is_silent_if_it_protects_and_else_left_out() {
    let mut long = vec![0.0; 100_000];
    long[0] = 0.5;
    let (mut profile, long) = (Profile::with_loudspeakers(2), fir(1000.0, 0, false, long));
    profile.rig.outputs[0].protection.fir = Some(long.clone());
    profile.feed_mut(1).correction.fir = Some(long);
    let graph = graph(&profile);
    assert_eq!((level_db(&graph, 0, 0, 100), graph.faults.len()), (-300.0, 2));
    assert_near(level_db(&graph, 1, 1, 100), 0.0, 1e-6);
    assert!(graph.whole().unwrap_err().cause.contains("Left is silent"));
}
