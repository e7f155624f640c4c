//! The keys that work in every view.

use crate::bench::{Bench, measured};
use crate::files::pick;
use egui::{Key, Modifiers};

fn press(bench: &mut Bench, key: Key) {
    bench.window.key_press_modifiers(Modifiers::COMMAND, key);
    bench.settle();
}

#[test]
fn saving_remembers_the_file_until_another_profile_takes_its_place() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(measured(1)));
    let path = folder.path().join("room.json");
    let stored_name = || lineal_formats::read_profile(&path).unwrap().name;
    press(&mut bench, Key::S);
    bench.enter("File name", path.to_str().unwrap());
    bench.session.edit("Name", |profile| profile.name = "Second".into()).unwrap();
    press(&mut bench, Key::S);
    assert_eq!(stored_name(), "Second");

    bench.session.edit("Name", |profile| profile.name = "Third".into()).unwrap();
    pick(&mut bench, &["Open profile…"], &path);
    bench.wait_for("is playing");
    bench.click("Undo");
    press(&mut bench, Key::S);
    assert!(bench.shows("File name") && stored_name() == "Second");
}

#[test]
fn the_window_zooms_and_the_space_bar_is_left_to_the_host() {
    let mut bench = Bench::new(measured(1));
    bench.control("Bypass").focus();
    bench.settle();
    bench.window.key_press(Key::Space);
    bench.settle();
    assert!(!bench.window.state().switches.controls.bypass);
    bench.window.key_press(Key::Enter);
    bench.settle();
    assert!(bench.window.state().switches.controls.bypass && bench.shows("Bypassed"));
    bench.shoot("bypass");

    for (key, zoom) in [(Key::Plus, 1.25), (Key::Equals, 1.5), (Key::Minus, 1.25), (Key::Num0, 1.0)]
    {
        press(&mut bench, key);
        assert_eq!(bench.window.ctx.zoom_factor(), zoom);
    }
}
