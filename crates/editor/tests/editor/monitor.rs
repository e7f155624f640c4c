//! The monitor section: set-ups, headphones and the listening level.

use crate::bench::{Bench, FORMAT, measured};
use lineal_profile::Simulation;
use lineal_signal::Range;
use lineal_sim::room::System;

#[test]
fn the_controls_reach_the_host_and_set_ups_switch_with_one_click() {
    let mut bench = Bench::with_system(measured(1), System::TwoTwo);
    bench.click("Monitor");
    bench.enter("Volume", "-12");
    bench.enter("Strength", "50");
    ["Dim", "Mono", "Mute Right", "Solo Left"].into_iter().for_each(|name| bench.click(name));
    let controls = bench.window.state().switches.controls;
    assert_eq!((controls.volume_db, controls.strength), (-12.0, 0.5));
    assert!(
        controls.dim && controls.mono && controls.mute[..2] == [false, true] && controls.solo[0]
    );

    bench.click("Another pair of loudspeakers");
    assert_eq!(bench.session.profile().played_channels(), [2, 3]);
    bench.click("Response");
    assert!(bench.shows("This set-up plays Left 2, Right 2") && !bench.shows("2.1"));
    ["Mains", "What do you have?", "2.1"].into_iter().for_each(|name| bench.click(name));
    assert!(bench.shows("The set-up Pair 2 has Left 2 on that output"));
    bench.click("Monitor");
    assert_eq!(bench.session.profile().played_channels(), [0, 1]);
    bench.shoot("monitor");
    bench.click("Time");
    assert!(bench.shows("⚠ Solo") && bench.shows("Pair 2"));
}

#[test]
fn headphones_come_from_an_autoeq_file_and_play_the_measured_room() {
    let (folder, mut bench) =
        (tempfile::tempdir().unwrap(), Bench::with_system(measured(1), System::TwoTwo));
    let path = folder.path().join("ParametricEQ.txt");
    std::fs::write(&path, "Preamp: -3 dB\nFilter 1: ON PK Fc 3000 Hz Gain -6 dB Q 2\n").unwrap();
    for name in ["Monitor", "Headphones", "From an AutoEq file…"] {
        bench.click(name);
    }
    bench.enter("File name", path.to_str().unwrap());
    bench.wait_for("Loudspeakers on headphones");
    let profile = bench.session.profile();
    let fed = profile.graph(FORMAT.rate_hz, profile.channels()).unwrap().feed_curve(
        0,
        2,
        &[100.0, 3000.0],
    );
    assert!((fed.at(3000.0) - fed.at(100.0) + 6.0).abs() < 0.1);
    assert!(fed.at(100.0) > -6.5, "the preamp does not come on top of the headroom");
    bench.choose("Hear through", "Mains");
    let mains = |corrected| Some(Simulation { setup: 0, seat: 0, corrected });
    assert_eq!(bench.session.profile().setup().simulated, mains(true));
    bench.click("With their correction");
    assert_eq!(bench.session.profile().setup().simulated, mains(false));
    bench.shoot("monitor-headphones");
    bench.click("Response");
    bench.shoot("response-headphones");
}

#[test]
fn a_meter_s_reading_gives_a_reference_level() {
    let mut bench = Bench::new(measured(1));
    for name in ["Monitor", "A level meter", "Pink noise"] {
        bench.click(name);
    }
    while bench.session.status().sound_level.is_none() {
        bench.rehearsal.serve();
    }
    bench.settle();
    bench.shoot("monitor-level");
    bench.enter("The meter shows", "85");
    bench.click("Learn the sensitivity");
    bench.finish();
    bench.click("Set this set-up to it");
    bench.finish();
    let level_db = bench.session.profile().setup().level_db;
    assert!(
        (level_db + 6.0).abs() < 0.7 && bench.shows("Its reference level is 79.0"),
        "{level_db}"
    );
}

#[test]
fn headphones_on_the_mains_outputs_follow_a_target_and_offer_no_tuning() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(measured(1)));
    let write = |name: &str, level_db: &dyn Fn(f64) -> f64| {
        let rows = Range::AUDIBLE.log_grid(24.0).into_iter();
        let text: String = rows.map(|hz| format!("{hz} {}\n", level_db(hz))).collect();
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let bell_db = |hz: f64, at_hz: f64| 5.0 * (-2.0 * (hz / at_hz).log2().powi(2)).exp();
    let target = write("target.txt", &|hz| bell_db(hz, 3000.0));
    let curve = write("curve.txt", &|hz| 90.0 + bell_db(hz, 3000.0) + bell_db(hz, 200.0));
    for name in ["Monitor", "Headphones", "Load the headphones' target"] {
        bench.click(name);
    }
    bench.enter("File name", &target);
    bench.click("From a measured curve…");
    bench.enter("File name", &curve);
    bench.wait_for("Loudspeakers on headphones");
    let bands = bench.session.profile().feed(0).unwrap().correction.eq.bands.clone();
    assert!(bands.len() <= 3 && bench.shows("curve is playing"), "{bands:?}");
    let graph = bench.session.profile().graph(FORMAT.rate_hz, FORMAT.channels).unwrap();
    let fed = graph.feed_curve(1, 1, &[200.0, 1000.0, 3000.0]);
    let against_middle = |hz| fed.at(hz) - fed.at(1000.0);
    assert!((against_middle(200.0) + 5.0).abs() < 0.4 && against_middle(3000.0).abs() < 0.4);
    ["Response", "Expert"].into_iter().for_each(|name| bench.click(name));
    assert!(!bench.shows("Tune") && !bench.shows("Response plot"));
    bench.click("Time");
    assert!(bench.shows("Headphones have no room"));
}
