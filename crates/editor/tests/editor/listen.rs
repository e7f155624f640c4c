//! Comparing by ear.

use crate::bench::{Bench, FORMAT};
use lineal_profile::Profile;
use lineal_signal::{Band, BandKind, Curve};

const CUT_DB: f64 = -12.0;

fn with_a_bass_cut() -> Bench {
    let mut profile = Profile::with_loudspeakers(1);
    profile.feed_mut(0).correction.eq.bands =
        vec![Band::new(BandKind::LowShelf, 400.0, CUT_DB, 0.7)];
    let mut bench = Bench::new(profile);
    bench.click("Listen");
    bench
}

/// The levels of the bass and of the treble, from a new engine, which plays what is due from its first sample.
fn hear(bench: &Bench) -> [f64; 2] {
    let mut click = [0.0; 4096];
    click[0] = 0.5;
    let mut engine = bench.session.activate(FORMAT).unwrap();
    engine.process(
        &mut [&mut click, &mut [0.0; 4096]],
        &[],
        &Default::default(),
        Default::default(),
    );
    let played = click.map(|sample| 2.0 * f64::from(sample));
    let curve = Curve::of_impulse(&played, FORMAT.rate_hz, &[50.0, 5000.0], |_| 0.1);
    [curve.at(50.0), curve.at(5000.0)]
}

#[test]
fn the_louder_side_is_turned_down_until_the_tab_is_left() {
    let mut bench = with_a_bass_cut();
    bench.shoot("listen-empty");
    bench.click("Play B");
    let [bass_db, treble_db] = hear(&bench);
    assert!(
        (bass_db - treble_db).abs() < 0.1 && (-4.0..-0.5).contains(&treble_db),
        "{bass_db}, {treble_db}"
    );
    bench.click("Response");
    let [bass_db, treble_db] = hear(&bench);
    assert!((bass_db - CUT_DB).abs() < 0.1 && treble_db.abs() < 0.1, "{bass_db}, {treble_db}");
}

#[test]
fn one_who_hears_the_difference_passes_the_blind_test() {
    let mut bench = with_a_bass_cut();
    bench.choose("Length", "8 trials");
    bench.click("Start the blind test");
    bench.click("Play X");
    bench.shoot("listen-busy");
    for trial in 1..=8 {
        assert!(bench.shows(&format!("Trial {trial} of 8")) && !bench.shows("Headroom"));
        bench.click("Play X");
        let [bass_db, treble_db] = hear(&bench);
        bench.click(if bass_db - treble_db < 0.5 * CUT_DB { "X is A" } else { "X is B" });
    }
    assert!(bench.shows("8 of 8") && bench.shows("0.004"));
    bench.shoot("listen");
}

#[test]
fn bypass_and_closing_the_window_end_a_comparison() {
    let mut bench = with_a_bass_cut();
    bench.click("Start the blind test");
    bench.click("Bypass");
    assert!(!bench.shows("Trial 1") && bench.shows("Switch Bypass off"));
    bench.shoot("listen-failed");
    bench.click("Bypass");
    bench.click("Play B");
    bench.reopen();
    assert!((hear(&bench)[0] - CUT_DB).abs() < 0.1);
}
