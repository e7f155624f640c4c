//! The response plot's range, zoom and taste.

use crate::bench::{Bench, FORMAT, measured};
use egui::vec2;
use lineal_profile::{Measurement, Profile};
use lineal_signal::{Curve, Range};

fn tuned() -> Bench {
    let mut profile = measured(1);
    profile.setup_mut().settings.tune.bands.count = 4;
    let mut bench = Bench::new(profile);
    bench.click("Tune");
    bench.finish();
    bench
}

/// What the left loudspeaker is fed.
fn fed(bench: &Bench) -> Curve {
    let graph = bench.session.profile().graph(FORMAT.rate_hz, FORMAT.channels).unwrap();
    graph.feed_curve(0, 0, &Range::AUDIBLE.log_grid(12.0))
}

#[test]
fn dragging_the_range_down_leaves_the_treble_alone() {
    let mut bench = tuned();
    let treble = Range::new(1500.0, 12_000.0);
    assert!(fed(&bench).deviation_db(treble) > 1.0);
    let plot = bench.control("Response plot").rect();
    let from = bench.control("Highest corrected").rect().center().x;
    bench.drag("Highest corrected", vec2(plot.left() + plot.width() / 3.0 - from, 0.0));
    bench.finish();
    let range = bench.session.profile().setup().settings.tune.range.unwrap();
    assert!((range.high_hz - 200.0).abs() < 3.0 && fed(&bench).deviation_db(treble) < 0.2);
    assert_eq!(range.low_hz, Range::AUDIBLE.low_hz, "the other end stays open");
    bench.choose("Frequencies shown", "Bass");
    let share = (bench.control("Highest corrected").rect().center().x - plot.left()) / plot.width();
    assert!((share - 10f32.ln() / 15f32.ln()).abs() < 0.01, "{share}");
    bench.click("View");
    bench.shoot("response-bass");
}

#[test]
fn taste_is_heard_and_no_tuning_fights_it() {
    let mut bench = tuned();
    let plain = fed(&bench);
    bench.click("Taste");
    bench.enter("Bass", "4");
    bench.click("Add a band");
    bench.enter("Gain", "-3");
    bench.shoot("taste");
    bench.click("Expert");
    bench.click("Tune again");
    bench.finish();
    let change = fed(&bench).map(|hz, db| db - plain.at(hz));
    let against_treble = |hz| change.at(hz) - change.at(15_000.0);
    assert!((against_treble(25.0) - 4.0).abs() < 0.1 && (against_treble(1000.0) + 3.0).abs() < 0.1);
}

#[test]
fn the_plot_says_why_the_treble_falls_short_and_that_can_be_overruled() {
    let falling = |hz: f64| -6.0 * (hz / 8000.0).log2().max(0.0);
    let response = Curve::from_fn(&Range::AUDIBLE.log_grid(48.0), falling);
    let mut profile = Profile::with_loudspeakers(1);
    profile.seats_mut(0).push(Measurement::from_curve("Seat", response).into());
    let mut bench = Bench::new(profile);
    bench.click("Tune");
    bench.finish();
    let lift_db = |bench: &Bench| fed(bench).at(15_000.0) - fed(bench).at(1000.0);
    let before_db = lift_db(&bench);
    bench.click("Not followed: treble roll-off");
    bench.shoot("response-unfollowed");
    bench.menu(&["Follow the target to the top"]);
    bench.finish();
    assert!(lift_db(&bench) > before_db + 1.5, "{before_db} dB became {} dB", lift_db(&bench));
}

#[test]
fn the_wheel_zooms_about_the_pointer() {
    let mut bench = tuned();
    let plot = bench.control("Response plot").rect();
    let place = |bench: &Bench| bench.control("Lowest corrected").rect().center().x;
    let (pointer, before) = (plot.left() + 0.02 * plot.width(), place(&bench));
    bench.window.hover_at(egui::pos2(pointer, plot.top() + 0.2 * plot.height()));
    bench.window.event(egui::Event::MouseWheel {
        unit: egui::MouseWheelUnit::Point,
        delta: vec2(0.0, 300.0),
        source: egui::MouseWheelSource::Trackpad,
        phase: egui::TouchPhase::Move,
        modifiers: egui::Modifiers::NONE,
    });
    bench.settle();
    let factor = (place(&bench) - pointer) / (before - pointer);
    assert!((factor - 2.0).abs() < 0.1, "{factor}");
}
