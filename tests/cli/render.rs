use super::Workspace;
use lineal_formats::{read_audio, write_profile, write_wav};
use lineal_profile::Profile;
use lineal_signal::units::error_db;
use lineal_signal::{Audio, Band, Random};

fn workspace_with(band: Band, input: &Audio) -> Workspace {
    let workspace = Workspace::new();
    let mut profile = Profile::with_loudspeakers(1);
    profile.feed_mut(0).correction.eq.bands.push(band);
    write_profile(&workspace.path("p.json"), &profile).unwrap();
    write_wav(&workspace.path("in.wav"), input).unwrap();
    workspace
}

#[test]
fn one_loudspeaker_applies_to_every_channel_at_the_inputs_rate() {
    let band = Band::peak(500.0, -6.0, 2.0);
    let channels = (0..12).map(|seed| Random::new(seed).noise(3001, 0.1)).collect();
    let mut input = Audio { rate_hz: 44_100.0, channels };
    let workspace = workspace_with(band, &input);
    workspace.run("render p.json in.wav out.wav");
    let output = read_audio(&workspace.path("out.wav")).unwrap();
    assert_eq!((output.rate_hz, output.channels.len(), output.frames()), (44_100.0, 12, 3001));
    for (wanted, output) in input.channels.iter_mut().zip(&output.channels) {
        band.section(44_100.0).filter(wanted);
        assert!(error_db(output, wanted) < -120.0);
    }
}

#[test]
fn what_cannot_be_rendered_is_refused_with_its_cause() {
    let workspace = workspace_with(Band::peak(500.0, 3.0, 1.0), &Audio::mono(48e3, vec![0.1; 100]));
    let text = std::fs::read_to_string(workspace.path("p.json")).unwrap();
    std::fs::write(workspace.path("newer.json"), text.replace("\"version\": 2", "\"version\": 9"))
        .unwrap();
    std::fs::write(workspace.path("cut.json"), &text[..100]).unwrap();
    workspace.refuses("render newer.json in.wav out.wav", "newer Lineal");
    workspace.refuses("render cut.json in.wav out.wav", "cut.json");
    workspace.refuses("render p.json absent.wav out.wav", "absent.wav");
    workspace.refuses("render p.json in.wav out.wav --listen speaker", "no loudspeaker model");
    workspace.refuses("render p.json in.wav out.wav --amount NaN", "--amount");
}

#[test]
fn a_channel_with_no_model_adds_nothing_to_the_distortion_alone() {
    let mut profile =
        lineal_formats::read_profile("tests/fixtures/v1/profile.json".as_ref()).unwrap();
    profile.rig.outputs[1].model = None;
    let bass: Vec<f64> = (0..9600).map(|n| 0.4 * (f64::from(n) / 150.0).sin()).collect();
    let input = Audio { rate_hz: 48_000.0, channels: vec![bass; 2] };
    let workspace = workspace_with(Band::peak(500.0, 0.0, 1.0), &input);
    write_profile(&workspace.path("p.json"), &profile).unwrap();
    workspace.refuses("render p.json in.wav in.wav", "overwritten");
    workspace.run("render p.json in.wav out.wav --listen distortion");
    let output = read_audio(&workspace.path("out.wav")).unwrap().channels;
    assert!(lineal_signal::peak(&output[0]) > 1e-3 && lineal_signal::peak(&output[1]) == 0.0);
}

/// Long enough to be caught at work.
#[cfg(unix)]
#[test]
fn ctrl_c_leaves_no_file() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;
    let workspace = workspace_with(Band::peak(500.0, 3.0, 1.0), &Audio::mono(48e3, vec![0.1; 100]));
    std::fs::File::create(workspace.path("long.pcm")).unwrap().set_len(1 << 30).unwrap();
    let files = || std::fs::read_dir(workspace.path("")).unwrap().count();
    let files_before = files();
    let mut child = Command::new(env!("CARGO_BIN_EXE_lineal"))
        .args(["render", "p.json", "long.pcm@f32le:48000", "out.wav"])
        .current_dir(workspace.path(""))
        .spawn()
        .unwrap();
    let written = || {
        let sizes = std::fs::read_dir(workspace.path("")).unwrap();
        sizes.filter_map(|file| Some(file.ok()?.metadata().ok()?.len())).sum::<u64>()
    };
    while written() < (1 << 30) + 100_000 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!((child.wait().unwrap().signal(), files()), (Some(2), files_before));
}
