//! What hosts expect of a CLAP. Some of it holds only on the patched framework.

use crate::support::host::Host;
use crate::support::profiles::correction;
use lineal_profile::{Channels, Inputs, Role};
use lineal_signal::Random;
use lineal_signal::units::error_db;

#[test]
fn the_first_eight_layouts_keep_their_places() {
    let layouts = Host::load(2).layouts();
    assert_eq!(layouts[..8], [2, 1, 3, 4, 5, 6, 7, 8].map(|count| [count, count, 1]));
    for outputs in 3..=16 {
        assert!(layouts.contains(&[outputs, outputs, 1]) && layouts.contains(&[2, outputs, 1]));
    }
    assert!(layouts.contains(&[12, 16, 1]) && layouts.contains(&[2, 2, 4]));
}

#[test]
fn a_named_layout_names_the_loudspeakers_and_changes_no_sound() {
    let mut host = Host::load_layout(Channels::square(12));
    host.select_layout("7.1.4 to 12 outputs");
    host.activate(48e3);
    let rig = host.session.profile().rig.clone();
    assert_eq!((rig.inputs, rig.outputs[3].role), (Inputs::Surround714, Role::Subwoofer));
    let input = Random::new(1).noise(4800, 0.05);
    assert!(host.play(&input, || 256).iter().all(|output| error_db(output, &input) < -140.0));
}

#[test]
fn only_as_many_sidechain_channels_count_as_the_user_says() {
    let mut host = Host::load(2);
    host.select_layout("2 in, 2 out, 4 microphones");
    host.activate(48e3);
    for (value, microphones) in [(0.0, 1), (2.0, 3)] {
        host.set("Microphones", value);
        host.play(&[0.0; 4800], || 512);
        assert_eq!(host.session.status().readings.microphones, microphones);
    }
}

#[test]
fn measure_sent_as_the_plugin_starts_plays_nothing() {
    for blocks_before in [0, 1, 20] {
        let mut host = Host::running(1, 48e3);
        host.play(&vec![0.0; 512 * blocks_before], || 512);
        host.set("Measure", 1.0);
        assert!(host.play(&[0.0; 96_000], || 512)[0].iter().all(|&sample| sample == 0.0));
        host.set("Measure", 0.0);
        host.play(&[0.0; 512], || 512);
        host.set("Measure", 1.0);
        assert!(host.play(&[0.0; 96_000], || 512)[0].iter().any(|&sample| sample != 0.0));
    }
}

#[test]
fn the_windows_size_is_kept_and_a_wild_one_is_tamed() {
    let mut host = Host::load(2);
    host.restore_profile(&correction(1, 2, 0));
    let (mut saved, profile) = (host.save(), host.profile());
    for (stored, kept) in [
        (r#"{"points":[1400.0,800.0],"zoom":1.5}"#, r#"{"points":[1400.0,800.0],"zoom":1.5}"#),
        (r#"{"points":[1e9,-4.0],"zoom":0.0}"#, r#"{"points":[8192.0,600.0],"zoom":0.5}"#),
    ] {
        saved["fields"]["window"] = stored.into();
        host.restore(&saved);
        assert_eq!(host.save()["fields"]["window"], kept);
        assert!(host.profile() == profile);
    }
}

#[test]
#[cfg_attr(not(patched), ignore = "needs `cargo xtask cargo test`")]
fn a_bounce_is_left_alone_by_a_host_that_does_not_reactivate() {
    let mut host = Host::load(2);
    host.restore_profile(&correction(1, 2, 0));
    host.activate(48_000.0);
    let input = Random::new(1).noise(24_000, 0.05);
    for offline in [false, true, false] {
        host.set_offline_while_active(offline);
        let change_db = error_db(&host.play(&input, || 256)[0], &input);
        assert!(if offline { change_db < -140.0 } else { change_db > -20.0 }, "{change_db} dB");
    }
}

#[test]
#[cfg_attr(not(patched), ignore = "needs `cargo xtask cargo test`")]
fn the_tail_is_endless_before_the_first_block() {
    assert!(Host::running(2, 48e3).has_endless_tail());
}

#[test]
#[cfg_attr(not(patched), ignore = "needs `cargo xtask cargo test`")]
fn an_edit_marks_the_project_once_and_a_loaded_state_never() {
    let mut host = Host::running(2, 48e3);
    host.restore_profile(&correction(1, 2, 0));
    host.play(&[0.0; 1024], || 512);
    assert_eq!(host.times_dirtied(), 0);
    host.session.edit("Rename", |profile| profile.name = "Studio".into()).unwrap();
    host.play(&[0.0; 1024], || 512);
    assert_eq!(host.times_dirtied(), 1);
}
