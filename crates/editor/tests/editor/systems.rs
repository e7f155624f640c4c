//! Systems with subwoofers, protection, and what is said when an output cannot play.

use crate::bench::{Bench, FORMAT, measured, measured_system};
use lineal_formats::ExportFormat;
use lineal_profile::{Profile, Role};
use lineal_signal::{Band, Random, Range};
use lineal_sim::room::System;

#[test]
fn the_guide_routes_identifies_aligns_and_verifies_a_subwoofer() {
    let mut bench = Bench::with_system(Profile::default(), System::TwoOne);
    bench.click("2.1");
    bench.click("Identify Subwoofer");
    bench.play_until_output(2);
    assert!(bench.shows("Playing: Subwoofer"), "{:?}", bench.texts());
    bench.shoot("guide-2.1");
    bench.finish();
    bench
        .session
        .edit("Quick", |profile| {
            profile.measurements.settings.seconds = Some(2.0);
            profile.setup_mut().settings.tune.bands.count = 8;
        })
        .unwrap();
    for name in ["Measure the room", "Measure position 1", "Next: tune", "Tune", "Verify"] {
        bench.click(name);
        bench.finish();
    }
    let source = lineal_tune::Source::Input(0);
    let sum = lineal_tune::Curves::of(&bench.session.profile(), source).unwrap().verified.unwrap();
    assert!(sum.mean_db(Range::new(35.0, 60.0)).abs() < 3.0, "the subwoofer is part of the sum");
    assert!(bench.shows("Measured through the correction"), "{:?}", bench.texts());
    assert_eq!(bench.control("Loudspeaker").value().unwrap(), "Left, summed");
    bench.shoot("response-2.1");
    bench.choose("Loudspeaker", "Subwoofer alone");
    bench.click("Add a band");
    assert_eq!(
        bench.session.profile().feed(2).unwrap().correction.eq.bands.last().unwrap().frequency_hz,
        1000.0
    );
    bench.click("System");
    bench.click("Alignment");
    assert!(bench.shows("Further") && bench.shows("Through the crossover plot"));
    bench.shoot("system-alignment");
}

#[test]
fn two_subwoofers_show_each_seat_before_and_after() {
    let mut profile = measured_system(System::TwoTwo, 4);
    profile.setup_mut().settings.tune.bands.count = 4;
    let mut bench = Bench::with_system(profile, System::TwoTwo);
    for name in ["System", "Even bass", "Bass to give up: Auto", "Tune"] {
        bench.click(name);
    }
    bench.finish();
    assert_eq!(bench.session.profile().setup().settings.system.max_loss_db, Some(3.0));
    let report = lineal_system::SystemReport::of(&bench.session.profile()).unwrap();
    let (before, after) = (&report.subwoofers[0].before, &report.subwoofers[0].after);
    assert!(after.spread_db < before.spread_db);
    for figure in [before.spread_db, after.spread_db, after.loss_db] {
        assert!(bench.shows(&format!("{figure:.1} dB")), "{figure} in {:?}", bench.texts());
    }
    assert!(
        bench.shows("Left out of a trial design") && bench.shows("Left, as heard"),
        "{:?}",
        bench.texts()
    );
    bench.shoot("system-seats");
}

#[test]
fn aligning_keeps_the_correction_and_crosses_over_to_a_new_subwoofer() {
    let mut profile = measured_system(System::TwoOne, 1);
    profile.set_system(
        lineal_profile::Inputs::Stereo,
        &["Left", "Right", "Sub"].map(|name| (name, Role::Main)),
    );
    let mut bench = Bench::with_system(profile, System::TwoOne);
    bench.click("System");
    bench.choose("Output", "3  Sub");
    bench.choose("Role", "Subwoofer");
    bench.click("Alignment");
    bench.click("Align");
    bench.finish();
    assert!(bench.shows("< ") && bench.shows("short of perfect"), "{:?}", bench.texts());
    assert!(bench.session.profile().setup().inputs.is_empty());
}

#[test]
fn protection_is_heard_and_is_locked_against_a_slip() {
    let mut bench = Bench::new(measured(1));
    bench.click("System");
    bench.click("Add a High-pass");
    bench.enter("High-pass", "2k");
    bench.enter("Ceiling", "-12");
    assert_eq!(bench.session.profile().rig.outputs[0].protection.ceiling_dbfs, -12.0);
    assert!(bench.shows("Protection of Left plot"));
    bench.shoot("system-protection");
    bench.rehearsal.controls.bypass = true;
    let bass: Vec<f32> = (0..9600)
        .map(|n| 0.5 * (std::f64::consts::TAU * 200.0 * f64::from(n) / FORMAT.rate_hz).sin() as f32)
        .collect();
    let mut engine = bench.session.activate(FORMAT).unwrap();
    let (mut left, mut right) = (bass.clone(), bass);
    engine.process(
        &mut [&mut left, &mut right],
        &[],
        &bench.rehearsal.controls,
        Default::default(),
    );
    let peak = |played: &[f32]| played[4800..].iter().fold(0.0, |peak: f32, x| peak.max(x.abs()));
    assert!(peak(&left) < 1e-4 && peak(&right) > 0.4, "{} and {}", peak(&left), peak(&right));

    bench.click("Time");
    bench.click("System");
    bench.click("Remove the High-pass");
    assert_eq!(bench.session.profile().rig.outputs[0].protection.bands.len(), 2);
    bench.click("Unlock");
    bench.click("Remove the High-pass");
    assert!(bench.session.profile().rig.outputs[0].protection.bands.is_empty());
}

#[test]
fn a_rig_that_does_not_fit_says_so_with_a_way_on() {
    let mut bench = Bench::new(Profile::default());
    bench.click("Surround");
    bench.choose("Layout", "7.1.4");
    bench.wait_for("Say what you have");
    assert!(bench.shows("This needs 12 outputs, and Lineal has 2"));
    bench.shoot("guide-surround");
    bench.click("Set a safe level");
    bench.shoot("guide-surround-microphone");
    bench.click("Time");
    bench.click("Say what you have");
    bench.click("A PA");
    bench.choose("Delays", "2");
    bench.shoot("guide-pa");
    bench.click("Stereo");
    assert_eq!(bench.session.profile().rig.outputs.len(), 2);
}

#[test]
fn outputs_whose_protection_is_lost_stay_silent_until_the_user_vouches_for_them() {
    let mut profile = Profile::with_loudspeakers(2);
    profile.rig.outputs[1].protection.trim_db = -20.0;
    let mut bench = Bench::new(profile);
    let mut state = bench.session.save();
    state.values_mut().filter(|text| text.contains("trim_db")).for_each(|text| text.truncate(20));
    bench.session.restore(&state);
    let loudest = |bench: &mut Bench| {
        let tone: Vec<f32> = (0..96_000).map(|n| 0.1 * (0.1 * n as f32).sin()).collect();
        bench.rehearsal.play(&[&tone, &tone]);
        bench.session.status().readings.output_peak
    };
    bench.wait_for("The outputs are silent");
    bench.shoot("silent");
    assert_eq!(loudest(&mut bench), 0.0);
    bench.click("They are protected: play");
    assert!(loudest(&mut bench) > 0.09 && !bench.shows("The outputs are silent"));
}

#[test]
fn a_howl_is_explained_and_can_be_unmuted() {
    let mut bench = Bench::new(Profile::default());
    let mut engine = bench.session.activate(FORMAT).unwrap();
    // The microphone hears its noise and, 20 ms later, the output twice as loud. It feeds the input too.
    let (mut output, mut random) = (vec![0.0f32; 960], Random::new(1));
    let mut play = |blocks: usize, gain: f32| {
        for _ in 0..blocks {
            let heard = output.iter().zip(random.noise(960, 1e-4));
            let microphone: Vec<f32> =
                heard.map(|(x, noise)| (gain * x + noise as f32).clamp(-1.0, 1.0)).collect();
            output.clone_from(&microphone);
            let channels = &mut [&mut output[..], &mut microphone.clone()[..]];
            engine.process(channels, &[&microphone], &Default::default(), Default::default());
        }
    };
    play(60, 2.0);
    bench.settle();
    assert!(bench.shows("began to howl"));
    bench.shoot("howl");
    bench.click("Unmute");
    play(5, 0.0);
    bench.settle();
    assert!(!bench.shows("began to howl"));
}

#[test]
fn the_guide_offers_nothing_that_would_play_a_tweeter_as_a_whole_loudspeaker() {
    let ways = ["Woofer", "Tweeter"].map(|name| (name, Role::Way));
    let mut bench = Bench::new(Profile::of_system(lineal_profile::Inputs::Mono, &ways));
    bench.settle();
    assert!(bench.shows("have their crossover in Lineal") && !bench.shows("2.1"));
}

#[test]
fn an_export_that_cannot_carry_the_routes_waits_for_the_user_to_take_them_on() {
    let mut profile = measured_system(System::TwoOne, 0);
    profile.feed_mut(2).correction.eq.bands = vec![Band::peak(50.0, -6.0, 4.0)];
    let (folder, mut bench) =
        (tempfile::tempdir().unwrap(), Bench::with_system(profile, System::TwoOne));
    let files = || std::fs::read_dir(folder.path()).unwrap().count();
    bench.menu(&["File", "Export", &format!("{}…", ExportFormat::MiniDsp.title())]);
    assert_eq!(bench.control("Device").value().unwrap(), "Which device?");
    bench.shoot("export-minidsp");
    bench.click("Cancel");
    bench.menu(&["File", "Export", &format!("{}…", ExportFormat::X32.title())]);
    bench.click("Choose the strips");
    bench.enter("File name", folder.path().join("desk").to_str().unwrap());
    bench.shoot("export-x32");
    assert_eq!(files(), 0);
    bench.click("Routes by hand");
    bench.click("Save");
    bench.shoot("export-warnings");
    assert!(files() == 0 && bench.shows("crossover of Sub"), "{:?}", bench.texts());
    bench.click("Save");
    assert!(files() > 0 && bench.shows("Saved"), "{:?}", bench.texts());
}
