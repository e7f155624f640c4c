//! The guided flow, from an empty profile to a verified one, and its refusals.

use crate::bench::{Bench, FORMAT, measured};
use lineal_editor::USUAL_SIZE;
use lineal_profile::Profile;
use lineal_signal::{Curve, ErrorKind, Range};

/// How far from level the room itself is through the correction, at a position that was not measured.
fn roughness_db(bench: &Bench, profile: &Profile) -> f64 {
    let graph = profile.graph(FORMAT.rate_hz, FORMAT.channels).unwrap();
    let heard = graph.corrected(0, 0, &bench.rehearsal.world.room.impulse_response(0, 4));
    let range = Range::new(60.0, 12_000.0);
    Curve::of_impulse(&heard, FORMAT.rate_hz, &range.log_grid(12.0), |_| 1.0 / 3.0)
        .deviation_db(range)
}

fn refusal(bench: &Bench) -> lineal_signal::Error {
    bench.session.status().notice.unwrap().outcome.unwrap_err()
}

/// `cargo xtask screenshot` takes the README's picture from this test.
#[test]
fn a_newcomer_tunes_the_room() {
    let mut bench = Bench::new(Profile::default());
    bench.shoot("first-screen");
    bench.click("Next: the microphone");
    bench.tick();
    assert!(bench.shows("A signal is arriving"));
    bench.shoot("response-empty");
    bench.click("Next: set the level");
    bench.shoot("guide-level");
    bench.click("Find the level");
    bench.finish();
    assert!(bench.session.profile().measurements.settings.level_dbfs < -18.0);

    for position in 0..3 {
        bench.rehearsal.world.room.set_position(position);
        bench.click(&format!("Measure position {}", position + 1));
        if position == 2 {
            bench.wait_for("Keep quiet: 3");
            bench.shoot("guide-countdown");
            bench.play_until_output(1);
            assert!(bench.shows("Playing: Right"), "{:?}", bench.texts());
            bench.shoot("response-busy");
        }
        bench.finish();
    }
    bench.shoot("guide-measured");
    bench.click("Next: tune");
    bench.shoot("guide-tune");
    bench.click("Tune");
    bench.finish();
    assert!(bench.shows("dB from the target, was"), "{:?}", bench.texts());
    let [before, after] =
        [&Profile::default(), &bench.session.profile()].map(|p| roughness_db(&bench, p));
    assert!(after < 0.6 * before, "{before} dB became {after} dB");

    bench.rehearsal.world.room.set_position(0);
    bench.click("Verify");
    bench.finish();
    assert!(bench.session.profile().setup().verified.len() == 2);
    assert!(bench.shows("Measured through the correction"));
    let seconds = bench.session.status().readings.processed_frames as f64 / FORMAT.rate_hz;
    println!("From the first screen to a verified tuning: {seconds:.0} s of audio");
    assert!(seconds < 150.0, "{seconds} s leave no time to move the microphone");
    bench.shoot("response");
    bench.shoot_at("readme", USUAL_SIZE, 2.0);
    bench.click("Both");
    assert!(bench.shows("Left, verified") && bench.shows("Right, verified"));
    bench.shoot("response-both");

    bench.click("Band 1");
    bench.enter("Gain", "-9");
    assert!(bench.shows("has changed since it was verified") && !bench.shows("Left, verified"));
    assert!(!bench.shows("Verified."));
    bench.shoot("response-stale");
}

#[test]
fn a_refused_measurement_says_what_to_do_and_changes_nothing() {
    let mut bench = Bench::new(Profile::default());
    bench.rehearsal.world.microphone_gain = 0.0;
    bench.click("Measure the room");
    bench.click("Measure position 1");
    bench.finish();
    let why = refusal(&bench);
    assert_eq!(why.kind, ErrorKind::NoSignal);
    assert!(!why.remedy.is_empty() && bench.shows(&why.remedy));
    assert_eq!(*bench.session.profile(), Profile::default());
    bench.shoot("response-failed");
    bench.click("← Check the microphone");
    bench.rehearsal.play(&[&[0.0; 96_000]]);
    bench.tick();
    assert!(bench.shows("Nothing arrives at the sidechain"));
    bench.click("Routing in your host");
    bench.shoot("guide-routing");
    bench.choose("Microphone", "Main input");
    assert!(bench.window.state().switches.microphone_on_input);
}

#[test]
fn stop_silences_the_sweep_from_any_tab_and_from_the_file_picker() {
    let mut bench = Bench::new(Profile::default());
    bench.click("Measure the room");
    bench.click("Measure position 1");
    bench.play_until_output(0);
    assert!(bench.session.status().readings.measuring);
    bench.click("Listen");
    bench.menu(&["File", "Save profile as…"]);
    bench.click("Stop");
    bench.rehearsal.play(&[&[0.0; 2048]]);
    assert!(!bench.session.status().readings.measuring);
    bench.finish();
    assert_eq!(refusal(&bench).kind, ErrorKind::Cancelled);
}

#[test]
fn positions_can_be_removed_and_all_begun_again() {
    let mut bench = Bench::new(measured(2));
    bench.click("Measure the room");
    bench.click("Remove Position 1");
    for channel in 0..2 {
        assert_eq!(
            bench.session.profile().seats(channel).iter().map(|own| &own.name).collect::<Vec<_>>(),
            ["Position 2"]
        );
    }
    bench.menu(&["File", "Start over"]);
    assert_eq!(*bench.session.profile(), Profile::with_loudspeakers(2));
    bench.click("Undo");
    bench.click("Undo");
    assert_eq!(*bench.session.profile(), measured(2));
}

#[test]
fn a_new_target_is_tuned_to_at_once() {
    let mut profile = measured(1);
    profile.remove_output(1);
    profile.setup_mut().settings.tune.bands.count = 4;
    let mut bench = Bench::new(profile);
    bench.click("Tune");
    bench.finish();
    let tilt_db = |bench: &Bench| {
        let correction =
            lineal_tune::Curves::of(&bench.session.profile(), lineal_tune::Source::Output(0))
                .unwrap()
                .correction;
        correction.mean_db(Range::new(6000.0, 12_000.0))
            - correction.mean_db(Range::new(500.0, 1000.0))
    };
    let before_db = tilt_db(&bench);
    bench.drag("Target point 2", egui::vec2(0.0, 100.0));
    bench.finish();
    let target = bench.session.profile().setup().settings.tune.target.curve.clone();
    let wanted_db = target.at(8485.0) - target.at(707.0);
    assert!(wanted_db < -3.0 && (tilt_db(&bench) - before_db - wanted_db).abs() < 1.0);

    bench.click("Expert");
    bench.choose("Method", "Reshape the room");
    assert!(
        bench.session.status().activity.is_none() && bench.shows("Tune again to hear your changes")
    );
    bench.shoot("expert");
    for section in ["Limits of the correction", "Bands", "Test signal", "Profile", "Host"] {
        bench.click(section);
    }
    let before = bench.session.profile();
    bench.shoot_at("expert-open", egui::vec2(900.0, 2200.0), 1.0);
    (0..80).for_each(|_| bench.window.key_press(egui::Key::Tab));
    bench.settle();
    assert!(bench.session.profile() == before, "looking at the settings changed them");
}
