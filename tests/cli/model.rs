use super::Workspace;
use lineal_formats::{read_audio, read_profile, write_profile, write_wav};
use lineal_profile::Profile;
use lineal_signal::units::error_db;
use lineal_signal::{Audio, Random, Section, rms};

const RATE_HZ: f64 = 8000.0;

/// Noise, and what a saturating amplifier with a filter after it makes of that, 100 frames late.
fn write_take(workspace: &Workspace, seed: u64, gain_at: impl Fn(usize) -> f64) -> Vec<f64> {
    let input = Random::new(seed).noise(24_000, 0.15);
    let mut sound: Vec<f64> = input.iter().map(|x| x + 0.1 * x * x - 0.4 * x * x * x).collect();
    sound.extend([0.0; 4000]);
    Section { a1: -0.5, ..Section::gain(0.3) }.filter(&mut sound);
    let late = [0.0; 100].into_iter().chain(sound.iter().copied());
    let noise = Random::new(9).noise(28_100, 1e-5);
    let recording = late.zip(noise).enumerate().map(|(n, (x, noise))| gain_at(n) * x + noise);
    write_wav(&workspace.path("r.wav"), &Audio::mono(RATE_HZ, recording.collect())).unwrap();
    write_wav(&workspace.path("s.wav"), &Audio::mono(RATE_HZ, input)).unwrap();
    sound.truncate(24_000);
    sound
}

#[test]
fn a_model_joins_a_profile_and_predicts_another_recording() {
    let workspace = Workspace::new();
    write_take(&workspace, 1, |_| 1.0);
    let mut pair = Profile::with_loudspeakers(2);
    pair.name = "Studio".into();
    write_profile(&workspace.path("pair.json"), &pair).unwrap();
    let command =
        "model s.wav r.wav --structure TF --taps 32 --order 3 --add-to pair.json -o p.json";
    workspace.refuses(command, "--loudspeaker");

    let result = workspace.json(&format!("{command} --loudspeaker 2"));
    let figure = |name: &str| result["fit"][name].as_f64().unwrap();
    assert!(figure("error_db") < figure("linear_error_db") - 30.0, "{result}");
    let profile = read_profile(&workspace.path("p.json")).unwrap();
    assert!(profile.name == "Studio" && profile.rig.outputs[0].model.is_none());

    let truth = write_take(&workspace, 2, |_| 1.0);
    workspace.run("render p.json s.wav heard.wav --listen speaker");
    let heard = read_audio(&workspace.path("heard.wav")).unwrap().channels.remove(1);
    let gain = rms(&truth) / rms(&heard);
    let heard: Vec<f64> = heard.iter().map(|sample| gain * sample).collect();
    let best_db = (0..8).map(|lag| error_db(&heard[lag..], &truth)).fold(0.0, f64::min);
    assert!(best_db < -50.0, "{best_db} dB");
}

#[test]
fn verify_leaves_the_predistortion_on_only_for_the_loudspeaker_that_it_helps() {
    let workspace = Workspace::new();
    write_take(&workspace, 1, |_| 1.0);
    workspace.run("model s.wav r.wav --structure TF --taps 32 --order 3 -o p.json");
    workspace.run("verify p.json --rate 8000 -o test.wav");
    let test = read_audio(&workspace.path("test.wav")).unwrap().channels.remove(0);
    let record = |sign: f64, frames: usize| {
        let bent = test.iter().map(|x| 0.3 * (x + sign * (0.1 * x * x - 0.4 * x * x * x)));
        let late = std::iter::repeat_n(0.0, 20_000).chain(bent).take(frames);
        let heard = late.zip(Random::new(3).noise(frames, 1e-5)).map(|(x, noise)| x + noise);
        write_wav(&workspace.path("heard.wav"), &Audio::mono(RATE_HZ, heard.collect())).unwrap();
    };
    let command = "verify p.json heard.wav --rate 8000 -o verified.json";
    for (sign, helps) in [(1.0, true), (-1.0, false)] {
        record(sign, test.len() + 20_000);
        let result = workspace.json(command);
        let music_db = result["music_lowered_db"].as_f64().unwrap();
        assert!(if helps { music_db > 12.0 } else { music_db < -3.0 }, "{result}");
        let profile = read_profile(&workspace.path("verified.json")).unwrap();
        assert_eq!(profile.rig.outputs[0].model.as_ref().unwrap().applied, helps, "{result}");
    }
    let twin = "--rate 8000 --loudspeaker 2 --twin-of 1";
    let warning = workspace.attempt(&format!("verify p.json {twin} -o twin.wav")).stderr;
    assert!(String::from_utf8_lossy(&warning).contains("not alike"));
    for (sign, is_alike) in [(1.0, true), (-1.0, false)] {
        record(sign, test.len() + 20_000);
        workspace.run(&format!("verify p.json heard.wav {twin} -o twins.json"));
        let outputs = read_profile(&workspace.path("twins.json")).unwrap().rig.outputs;
        let applied: Vec<_> =
            outputs.iter().map(|own| own.model.as_ref().unwrap().applied).collect();
        assert_eq!(applied, [true, is_alike]);
    }
    record(1.0, test.len() - 8000);
    workspace.refuses(command, "ends before");
}

#[test]
fn a_change_of_gain_and_unknown_structures_are_refused() {
    let workspace = Workspace::new();
    write_take(&workspace, 1, |frame| if frame < 12_000 { 1.0 } else { 0.6 });
    workspace.refuses("model s.wav r.wav --structure TF -o p.json", "gain changes midway");
    assert_eq!(
        workspace.attempt("model s.wav r.wav --structure FQ -o p.json").status.code(),
        Some(2)
    );
}
