use super::*;
use lineal_profile::settings::system::BassRouting;

#[test]
fn one_loudspeaker_plays_on_every_channel_and_giving_each_its_own_changes_no_sound() {
    let (shared, mut split) = (tuned(), tuned());
    split.cover_channels(3);
    let wanted = graph(&shared).impulse_response(0, 0, 9000);
    for profile in [shared, split] {
        let graph = profile.graph(RATE_HZ, Channels::square(3)).unwrap();
        assert!(graph.impulse_response(2, 2, 9000) == wanted && !graph.mixes_channels());
    }
}

#[test]
fn the_bass_and_the_lfe_go_to_the_subwoofer_and_the_sum_is_flat() {
    let graph = graph(&system(Inputs::Surround51, 5, 1));
    let level_db = |input, output, hz| level_db(&graph, input, output, hz) - graph.headroom_db;
    assert!(level_db(4, 3, 20) < -45.0 && level_db(4, 5, 1000) < -80.0);
    assert_near(level_db(3, 5, 20), 10.0, 0.1);
    assert!(level_db(3, 5, 240) < -13.0 && level_db(3, 0, 50) < -200.0);
    let [main, sub] = [3, 5].map(|output| graph.impulse_response(4, output, 48_000));
    let sum: Vec<f64> = main.iter().zip(sub).map(|(main, sub)| main + sub).collect();
    for bin in &fft::spectrum(&sum, 48_000)[10..1000] {
        assert_near(20.0 * bin.norm().log10(), graph.headroom_db, 0.01);
    }
}

#[test]
fn subwoofers_by_side_play_their_own_side() {
    let mut profile = system(Inputs::Stereo, 2, 2);
    profile.setup_mut().settings.system.bass_routing = BassRouting::BySide;
    profile.wire(&Vec::from_iter(profile.rig.outputs.iter().map(|output| output.id)));
    let graph = graph(&profile);
    assert!(level_db(&graph, 1, 3, 20) > -0.1 && level_db(&graph, 1, 2, 20) < -200.0);
}

#[test]
fn no_input_is_lost_and_no_output_left_out_in_any_system() {
    for inputs in Inputs::NAMED {
        for (mains, subwoofers) in [(1, 0), (2, 0), (2, 1), (3, 2), (5, 0), (11, 4), (0, 2)] {
            let graph = graph(&system(inputs, mains, subwoofers));
            let case = format!("{inputs} on {mains}.{subwoofers}");
            for input in 0..inputs.count() {
                let loudest_db = |hz| {
                    let feeds =
                        (0..mains + subwoofers).map(|o| graph.feed_curve(input, o, &[hz]).at(hz));
                    feeds.fold(f64::MIN, f64::max) - graph.headroom_db
                };
                assert!(loudest_db(30.0) > -4.0, "{case}: the bass of input {input}");
                assert!(
                    inputs.lfe() == Some(input) || loudest_db(1000.0) > -4.0,
                    "{case}: {input}"
                );
            }
            assert!((0..mains + subwoofers).all(|o| graph.links_to(o).count() > 0), "{case}");
        }
    }
}

#[test]
fn ways_share_their_loudspeakers_input() {
    let graph = graph(&Profile::of_system(Inputs::Stereo, &[("Way", Role::Way); 6]));
    assert_eq!(Vec::from_iter(graph.links.iter().map(|link| link.input)), [0, 0, 0, 1, 1, 1]);
}

#[test]
fn taking_the_subwoofer_away_gives_the_mains_their_bass_back_but_keeps_all_protection() {
    let mut profile = system(Inputs::Stereo, 2, 1);
    profile.rig.outputs[1].protection.bands = high_pass(200.0);
    profile.rig.outputs[2].protection.trim_db = -9.0;
    let protections = |profile: &Profile| {
        Vec::from_iter(profile.rig.outputs.iter().map(|o| o.protection.clone()))
    };
    let before = protections(&profile);
    profile.set_system(Inputs::Stereo, &[("Left", Role::Main), ("Right", Role::Main)]);
    let graph = graph(&profile);
    assert!(level_db(&graph, 0, 0, 20) > -0.01 && level_db(&graph, 1, 1, 20) < -75.0);
    assert_eq!((level_db(&graph, 0, 2, 20), protections(&profile)), (-300.0, before));
}

#[test]
fn a_rig_that_does_not_fit_says_so_and_further_outputs_are_silent() {
    let profile = system(Inputs::Stereo, 2, 1);
    let narrow = profile.graph(RATE_HZ, Channels::square(2)).unwrap();
    assert!(level_db(&narrow, 0, 0, 20) < -45.0);
    let fault = narrow.whole().unwrap_err();
    assert!(fault.kind == ErrorKind::RigMismatch && fault.cause.contains("Nothing reaches Sub"));
    let wide = profile.graph(RATE_HZ, Channels::square(4)).unwrap().whole().unwrap();
    assert!(wide.outputs[3].is_silent() && wide.links.iter().all(|link| link.input < 2));
}
