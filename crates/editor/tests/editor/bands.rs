//! Editing bands by mouse and by keyboard.

use crate::bench::{Bench, FORMAT, measured};
use egui::{Event, Key, Modifiers, vec2};
use lineal_profile::Profile;
use lineal_signal::{Band, Curve};

fn bands(bench: &Bench, channel: usize) -> Vec<Band> {
    bench.session.profile().feed(channel).unwrap().correction.eq.bands.clone()
}

fn with_bands(mut profile: Profile) -> Bench {
    profile.feed_mut(0).correction.eq.bands = vec![Band::peak(200.0, -4.0, 2.0)];
    profile.feed_mut(1).correction.eq.bands = vec![Band::peak(300.0, -2.0, 3.0)];
    let mut bench = Bench::new(profile);
    bench.click("Expert");
    bench
}

#[test]
fn a_drag_is_one_step_of_undo() {
    let mut bench = with_bands(measured(1));
    let (before, from) = (bands(&bench, 0), bench.control("Band 1").rect().center());
    bench.drag("Band 1", vec2(80.0, -48.0));
    let dragged = bands(&bench, 0);
    assert!(dragged[0].frequency_hz > 300.0 && dragged[0].gain_db > 0.0, "{dragged:?}");
    assert!(bench.control("Band 1").rect().center().distance(from + vec2(80.0, -48.0)) < 1.0);
    assert_eq!(bands(&bench, 1), [Band::peak(300.0, -2.0, 3.0)]);
    bench.shoot("band");
    bench.click("Undo");
    assert_eq!(bands(&bench, 0), before);
    bench.window.key_press_modifiers(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
    bench.settle();
    assert_eq!(bands(&bench, 0), dragged);
}

#[test]
fn typed_values_are_exact_and_are_heard() {
    let mut bench = Bench::new(Profile::default());
    let mut click = vec![0.0; 24_000];
    click[0] = 0.5;
    let level_db = |bench: &mut Bench| {
        let heard: Vec<f64> = bench.rehearsal.play(&[&click]).into_iter().map(f64::from).collect();
        Curve::of_impulse(&heard, FORMAT.rate_hz, &[2500.0], |_| 0.05).at(2500.0)
    };
    let before_db = level_db(&mut bench);
    bench.click("Expert");
    bench.click("Add a band");
    for (field, text) in
        [("Frequency", "2.5k"), ("Gain", "-7,25 dB"), ("Q", "0.8"), ("Gain", "NaN")]
    {
        bench.enter(field, text);
    }
    assert_eq!(bands(&bench, 0), [Band::peak(2500.0, -7.25, 0.8)]);
    // The processor is built on another thread.
    assert!((0..1000).any(|_| (level_db(&mut bench) - before_db + 7.25).abs() < 0.2));
}

#[test]
fn the_wheel_and_the_keys_work_a_band() {
    let mut bench = with_bands(Profile::with_loudspeakers(2));
    bench.control("Band 1").hover();
    bench.settle();
    bench.window.event(Event::MouseWheel {
        unit: egui::MouseWheelUnit::Point,
        delta: vec2(0.0, 200.0),
        modifiers: Modifiers::NONE,
        phase: egui::TouchPhase::Move,
        source: egui::MouseWheelSource::Unknown,
    });
    bench.settle();
    assert!((bands(&bench, 0)[0].q - 4.0).abs() < 0.01, "{:?}", bands(&bench, 0));
    bench.control("Band 1").focus();
    bench.settle();
    for key in [Key::ArrowUp, Key::ArrowUp, Key::L].into_iter().chain([Key::ArrowRight; 12]) {
        bench.window.key_press(key);
    }
    bench.settle();
    let band = bands(&bench, 0)[0];
    assert!(
        band.locked && band.gain_db == -3.0 && (band.frequency_hz - 400.0).abs() < 1e-6,
        "{band:?}"
    );
    bench.window.key_press(Key::Enter);
    bench.settle();
    bench.window.event(Event::Text("63".into()));
    bench.window.key_press(Key::Enter);
    bench.settle();
    assert_eq!(bands(&bench, 0)[0].frequency_hz, 63.0);
    bench.click("Band 1");
    bench.window.key_press(Key::Delete);
    bench.settle();
    assert_eq!(bands(&bench, 0), []);
}

#[test]
fn linked_loudspeakers_change_alike_and_keep_their_own_bands() {
    let mut bench = with_bands(Profile::with_loudspeakers(2));
    bench.click("Link");
    bench.click("Band 1");
    bench.enter("Gain", "-1");
    bench.enter("Gain", "1");
    assert_eq!(bands(&bench, 0), [Band::peak(200.0, 1.0, 2.0)]);
    assert_eq!(bands(&bench, 1), [Band::peak(300.0, -2.0, 3.0), Band::peak(200.0, 5.0, 2.0)]);
}

#[test]
fn a_locked_band_survives_tuning() {
    let mut profile = measured(1);
    profile.setup_mut().settings.tune.bands.count = 3;
    let mut bench = with_bands(profile);
    bench.click("Band 1");
    bench.click("Lock");
    bench.click("Tune");
    bench.finish();
    assert!(bands(&bench, 0).contains(&Band { locked: true, ..Band::peak(200.0, -4.0, 2.0) }));
    assert!(!bands(&bench, 1).contains(&Band::peak(300.0, -2.0, 3.0)));
}
