//! The monitor section: set-ups, headphones and the listening level.

use crate::bench::{Bench, FORMAT, measured};
use lineal_profile::Simulation;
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
    bench.click("Mains");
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
