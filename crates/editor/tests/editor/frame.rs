//! What surrounds the views: the status bar, repainting, faults, and windows that come and go.

use crate::bench::{Bench, measured};
use lineal_profile::{Measurement, Profile};
use lineal_signal::{Band, Curve};
use lineal_worker::{Activity, Command};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

const TABS: [&str; 8] =
    ["Monitor", "System", "Time", "Distortion", "Live", "Voice", "Listen", "Response"];

#[test]
fn every_tab_shows_latency_headroom_limiting_and_bounces() {
    let mut profile = measured(1);
    profile.feed_mut(0).correction.eq.bands = vec![Band::peak(1000.0, 4.5, 1.0)];
    let mut bench = Bench::new(profile);
    for tab in TABS {
        bench.click(tab);
        assert!(
            ["0.0 ms", "−4.5 dB", "not corrected"].iter().all(|text| bench.shows(text))
                && !bench.shows("Limiting"),
            "{tab}"
        );
    }
    bench.rehearsal.play(&[&[4.0; 2048]]);
    bench.window.state_mut().switches.active_in_bounce = true;
    bench.settle();
    assert!(bench.shows("Limiting") && bench.shows("⚠ corrected"));
}

#[test]
fn an_odd_profile_shows_in_every_tab() {
    let mut profile = Profile::with_loudspeakers(8);
    profile.name = "A very long name\n".repeat(40);
    let one_point = Curve::from_points([(1e6, 900.0)]).unwrap();
    profile.setup_mut().settings.tune.target.curve = one_point.clone();
    profile.rig.outputs[0].name = profile.name.clone();
    *profile.seats_mut(0) = vec![Arc::new(Measurement::from_curve(&profile.name, one_point))];
    profile.feed_mut(0).correction.eq.bands =
        vec![Band::peak(0.1, -60.0, 1000.0), Band::peak(384_000.0, 60.0, 1e-4)];
    let mut bench = Bench::new(profile);
    for tab in TABS {
        bench.click(tab);
        assert!(bench.shows("Latency") && !bench.shows("fault"), "{tab}");
    }
    bench.shoot("odd");
}

#[test]
fn the_window_rests_until_something_changes() {
    let mut bench = Bench::new(measured(1));
    let wakes_while = |bench: &mut Bench, programme: &[f32]| {
        let before = bench.wakes.load(Relaxed);
        for _ in 0..8 {
            bench.rehearsal.play(&[programme]);
            std::thread::sleep(Duration::from_millis(30));
        }
        bench.wakes.load(Relaxed) - before
    };
    bench.settle();
    assert!((0..20).any(|_| wakes_while(&mut bench, &[0.0; 512]) == 0));
    assert_eq!(bench.window.run(), 1);
    assert!((0..20).any(|_| wakes_while(&mut bench, &[0.5; 512]) > 0));
}

#[test]
fn a_fault_stays_in_the_window() {
    let mut bench = Bench::new(Profile::default());
    bench.session.send(Command::MEASURE).unwrap();
    bench.play_until(0.1);
    bench.click("Connect a microphone");
    bench.window.state_mut().broken = true;
    bench.settle();
    assert!(bench.shows("The editor met a fault"));
    bench.shoot("fault");
    bench.finish();
    bench.window.state_mut().broken = false;
    bench.click("Show the editor again");
    assert!(bench.shows("Position 1 is measured"));
}

#[test]
fn fifty_windows_during_a_measurement_change_no_sample_of_it() {
    let measure = |windows: u8| {
        let mut bench = Bench::new(Profile::default());
        bench.session.send(Command::MEASURE).unwrap();
        for opened in 0..windows {
            let due = 0.01 * f64::from(opened + 1);
            let is_due = |job: Activity| job.fraction >= due && job.stage.contains("Playing");
            while !is_due(bench.session.status().activity.unwrap()) {
                bench.rehearsal.serve();
            }
            bench.reopen();
            assert!(bench.session.status().readings.measuring && bench.shows("Playing"));
        }
        bench.finish();
        bench.session.profile()
    };
    let (watched, alone) = (measure(50), measure(0));
    assert!(watched == alone && alone.seats(1).len() == 1);
}
