use super::Workspace;
use lineal_formats::{read_audio, read_profile, write_profile, write_wav};
use lineal_profile::Profile;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Audio, Band, BandKind, rms};
use lineal_sim::room::{System, VirtualRoom};

fn save(workspace: &Workspace, name: &str, rate_hz: f64, samples: Vec<f64>) {
    write_wav(&workspace.path(name), &Audio::mono(rate_hz, samples)).unwrap();
}

#[test]
fn loudspeakers_from_files_are_aligned_by_name() {
    let workspace = Workspace::new();
    let click =
        |frames: usize, gain: f64| [vec![0.0; frames], vec![gain], vec![0.0; 12_000]].concat();
    let mut sub = click(480 + 336, -0.5);
    Band::new(BandKind::LowPass, 2000.0, 0.0, 0.7).section(48e3).filter(&mut sub);
    save(&workspace, "main.wav", 48e3, click(480, 0.5));
    save(&workspace, "sub.wav", 48e3, sub);
    let files = "align --loudspeaker Main main.wav --loudspeaker Sub sub.wav";
    workspace.refuses(&format!("{files} --subwoofer Bass -o p.json"), "Main, Sub");
    workspace.refuses(&format!("{files} --subwoofer 2 --fill Sub -o p.json"), "both roles");
    let result = workspace.json(&format!("{files} --subwoofer sub --crossover 80 -o p.json"));
    assert!(
        result["summation"]["crossover_hz"] == 80.0
            && result["loudspeakers"][1]["role"] == "subwoofer"
    );
    let profile = read_profile(&workspace.path("p.json")).unwrap();
    let [main, sub] = [0, 1].map(|channel| &profile.feed(channel).unwrap().alignment);
    assert!(
        (main.delay_ms - 7.1).abs() < 0.15 && sub.delay_ms == 0.0 && sub.inverted,
        "{main:?} {sub:?}"
    );
    assert_eq!(
        (main.crossover[1].kind, sub.crossover[1].kind),
        (BandKind::HighPass, BandKind::LowPass)
    );
}

#[test]
fn a_subwoofer_that_nobody_named_gets_the_bass_of_a_stereo_mix() {
    let (workspace, rate_hz) = (Workspace::new(), 12e3);
    let room = VirtualRoom::of(rate_hz, System::TwoOne, 1);
    let mut files = String::from("system -o p.json --fir off --bands 4");
    for (index, name) in ["L", "R", "S"].into_iter().enumerate() {
        files += &format!(" --loudspeaker {name}");
        for seat in 0..2 {
            save(
                &workspace,
                &format!("{name}{seat}.wav"),
                rate_hz,
                room.impulse_response(index, seat),
            );
            files += &format!(" {name}{seat}.wav");
        }
    }
    workspace.refuses(files.trim_end_matches(" S1.wav"), "L has 2, and S has 1");
    workspace.refuses(&format!("{files} --seat-weights 1,1,1"), "3 weights for 2 seats");
    assert!(workspace.run(&files).contains("further than the nearest main"));
    let tone = (0..12_000).map(|n| 0.1 * (std::f64::consts::TAU * f64::from(n) / 400.0).sin());
    let channels = vec![vec![0.0; 12_000], tone.collect()];
    write_wav(&workspace.path("in.wav"), &Audio { rate_hz, channels }).unwrap();
    workspace.run("render p.json in.wav out.wav");
    let played = read_audio(&workspace.path("out.wav")).unwrap().channels;
    let [left, right, sub] = [0, 1, 2].map(|n| db_from_gain(rms(&played[n][6000..11_000])));
    assert!(sub > -50.0 && sub > right + 10.0 && left < -150.0, "{left} {right} {sub} dB");
}

/// A woofer in w.wav and a bare tweeter in t.wav.
fn two_drivers() -> Workspace {
    let workspace = Workspace::new();
    for (name, kind, hz) in
        [("w.wav", BandKind::LowPass, 4000.0), ("t.wav", BandKind::HighPass, 900.0)]
    {
        let mut click = [vec![0.0; 480], vec![0.5], vec![0.0; 12_000]].concat();
        Band::new(kind, hz, 0.0, 0.7).section(48e3).filter(&mut click);
        save(&workspace, name, 48e3, click);
    }
    workspace
}

/// Left is low-passed and Right is high-passed, as protection, in xo.json.
fn protect(workspace: &Workspace) {
    let mut profile = Profile::default();
    profile.cover_channels(2);
    let ways = [("Left", BandKind::LowPass), ("Right", BandKind::HighPass)];
    for (output, (name, kind)) in profile.rig.outputs.iter_mut().zip(ways) {
        output.name = name.into();
        output.protection.bands = vec![Band::new(kind, 2000.0, 0.0, 0.7); 2];
    }
    write_profile(&workspace.path("xo.json"), &profile).unwrap();
}

#[test]
fn an_unknown_name_adds_no_output_beside_a_protected_one_that_awaits_measuring() {
    let workspace = two_drivers();
    protect(&workspace);
    for command in ["system", "tune", "align"] {
        for first in ["Woofer", "Left"] {
            let files = format!("--loudspeaker {first} w.wav --loudspeaker Tweeter t.wav");
            workspace.refuses(&format!("{command} xo.json {files} -o p.json"), "Left, Right");
        }
    }
    let tune = "tune --fir off --bands 1 -o p.json";
    let files = "--loudspeaker Third w.wav --loudspeaker left w.wav --loudspeaker Right t.wav";
    workspace.run(&format!("{tune} xo.json {files}"));
    workspace.run(&format!("{tune} p.json --loudspeaker Fourth w.wav"));
    let outputs = read_profile(&workspace.path("p.json")).unwrap().rig.outputs;
    let found: Vec<_> =
        outputs.iter().map(|own| (&own.name[..], own.protection.is_set())).collect();
    assert_eq!(found, [("Left", true), ("Right", true), ("Third", false), ("Fourth", false)]);
}

#[test]
fn a_tweeter_is_refused_as_a_subwoofer_and_warned_of_as_an_unprotected_main() {
    let workspace = two_drivers();
    let files = "--loudspeaker Left w.wav --loudspeaker Right t.wav -o p.json";
    for command in ["system", "align"] {
        workspace.refuses(&format!("{command} {files} --subwoofer Right"), "Right plays no bass");
    }
    let system = format!("system --fir off --bands 1 {files}");
    let bare = workspace.run(&system);
    assert!(
        bare.contains("Warning: Right plays no bass") && !bare.contains("Left plays no"),
        "{bare}"
    );
    protect(&workspace);
    for safe in [format!("{system} --way Left --way Right"), format!("{system} xo.json")] {
        let report = workspace.run(&safe);
        assert!(!report.contains("plays no bass"), "{report}");
    }
}
