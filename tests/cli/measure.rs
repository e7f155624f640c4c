//! `stimulus` and `deconvolve`.

use crate::Workspace;
use lineal_formats::{read_audio, read_profile, write_wav};
use lineal_signal::{Audio, Curve, Random, peak_index};

/// Each channel of s.wav arrives after its delay and with its gain. The recorder's left is unused.
fn record(space: &Workspace, paths: &[(usize, f64)], damage: impl FnOnce(&mut Vec<f64>)) {
    let played = read_audio(&space.path("s.wav")).unwrap();
    let frames = played.frames() + 4000;
    let mut take = Random::new(1).noise(frames, 1e-5);
    for (feed, &(delay, gain)) in played.channels.iter().zip(paths) {
        take[delay..].iter_mut().zip(feed).for_each(|(sum, sample)| *sum += gain * sample);
    }
    damage(&mut take);
    let channels = vec![Random::new(2).noise(take.len(), 1e-5), take];
    write_wav(&space.path("r.wav"), &Audio { channels, ..played }).unwrap();
}

#[test]
fn every_kind_gives_two_loudspeakers_their_gain_and_timing() {
    for kind in [
        "sweep --seconds 2",
        "mls --period 2047 --seconds 2",
        "multitone --period 2000 --seconds 2 --together --colour white --phases schroeder",
        "averaged --period 2000 --seconds 4 --phases zygmund",
    ] {
        let space = Workspace::new();
        space.run(&format!("stimulus --rate 8000 --channels 2 --kind {kind} -o s.wav"));
        record(&space, &[(1000, 0.5), (1080, -0.25)], |_| ());
        let summary = space.json("deconvolve s.wav r.wav -o ir.wav");
        assert_eq!(summary["silent_channels"][0], 1, "{kind}");
        assert!((summary["responses"][1]["delay_ms"].as_f64().unwrap() - 135.0).abs() < 1.0);
        let responses = read_audio(&space.path("ir.wav")).unwrap().channels;
        let [left, right] = [0, 1].map(|channel| peak_index(&responses[channel]));
        assert!(right - left == 80 && responses[1][right] < 0.0, "{kind}");
        let level = Curve::of_impulse(&responses[0], 8000.0, &[1000.0], |_| 1.0);
        assert!((level.at(1000.0) + 6.02).abs() < 0.05, "{kind}");
    }
}

#[test]
fn a_profile_keeps_the_noise_floor_the_harmonics_and_the_calibration() {
    let space = Workspace::new();
    space.run("stimulus --rate 8000 --level -20 -o s.wav");
    record(&space, &[(500, 1.0)], |take| take.iter_mut().for_each(|x| *x += 0.2 * *x * *x));
    std::fs::write(space.path("mic.txt"), "20 2\n1000 2\n20000 2\n").unwrap();
    let summary =
        space.run("deconvolve s.wav r.wav --microphone 2 --calibration mic.txt -o p.json");
    assert!(summary.contains("THD and noise    1.0"), "{summary}");
    let profile = read_profile(&space.path("p.json")).unwrap();
    let found = &profile.seats(0)[0];
    assert!((found.response.at(500.0) + 2.0).abs() < 0.05);
    assert!((found.harmonics[0].at(500.0) + 40.0).abs() < 0.5);
    assert!(found.noise.as_ref().unwrap().at(500.0) < -70.0 && found.calibration.is_some());
}

#[test]
fn bad_recordings_and_options_are_refused_by_name() {
    let space = Workspace::new();
    space.run("stimulus --rate 8000 --seconds 2 -o s.wav");
    let refuses = |cause, damage: fn(&mut Vec<f64>)| {
        record(&space, &[(500, 1.0)], damage);
        space.refuses("deconvolve s.wav r.wav -o ir.wav", cause);
    };
    refuses("no signal", |take| take.fill(0.0));
    refuses("clipped", |take| take.iter_mut().for_each(|x| *x = (20.0 * *x).clamp(-1.0, 1.0)));
    refuses("dropped", |take| drop(take.drain(20_000..20_064)));
    refuses("cut short", |take| take.truncate(24_000));
    space.refuses("deconvolve s.wav r.wav --microphone 3 -o ir.wav", "--microphone");
    space.refuses("stimulus --colour pink -o x.wav", "--colour");
    space.refuses("stimulus --level 3 -o x.wav", "level");
    space.refuses("stimulus --kind multitone --period 0 -o x.wav", "period");
    space.refuses("stimulus --range 30000:40000 -o x.wav", "octave");
}

#[test]
fn a_loopback_is_left_out_and_swapped_files_are_refused() {
    let space = Workspace::new();
    space.run("stimulus --rate 8000 --seconds 2 -o s.wav");
    let played = read_audio(&space.path("s.wav")).unwrap();
    let mut room = Random::new(3).noise(1600, 0.03);
    room.iter_mut().zip(0..).for_each(|(tap, n)| *tap *= 0.997_f64.powi(n));
    room[0] = 0.5;
    let heard = |path: &[f64]| {
        let mut take = Random::new(1).noise(played.frames() + 4000, 1e-5);
        let sound = lineal_signal::fft::convolve(&played.channels[0], path);
        take[500..].iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample);
        take
    };
    let write = |name, channels| {
        write_wav(&space.path(name), &Audio { rate_hz: 8000.0, channels }).unwrap()
    };
    write("both.wav", vec![heard(&room), heard(&[1.0])]);
    let summary = space.json("deconvolve s.wav both.wav -o p.json");
    assert_eq!(summary["loopback_channels"], serde_json::json!([2]));
    assert_eq!(summary["responses"].as_array().unwrap().len(), 1);
    write("r.wav", vec![heard(&room)]);
    space.refuses("deconvolve r.wav s.wav -o ir.wav", "played first");
    space.refuses("deconvolve s.wav r.wav -o r.wav", "overwritten");
    space.refuses("deconvolve s.wav r.wav -o ir.flac", "only as WAV");
}

#[test]
fn one_channel_of_stereo_music_can_be_the_stimulus() {
    let space = Workspace::new();
    let channels = [1, 2].map(|seed| Random::new(10 + seed).noise(40_000, 0.1)).into();
    write_wav(&space.path("s.wav"), &Audio { rate_hz: 8000.0, channels }).unwrap();
    record(&space, &[(0, 0.0), (800, 0.5)], |_| ());
    space.refuses("deconvolve s.wav r.wav -o ir.wav", "--played");
    let summary = space.json("deconvolve s.wav r.wav --played 2 -o ir.wav");
    assert!((summary["responses"][0]["delay_ms"].as_f64().unwrap() - 100.0).abs() < 1.0);
}

#[test]
fn a_recording_of_two_playings_says_so_and_gives_either() {
    let space = Workspace::new();
    space.run("stimulus --rate 8000 --seconds 1 -o s.wav");
    record(&space, &[(800, 0.25)], |take| {
        take.resize(80_000, 0.0);
        take.extend(take.clone().into_iter().map(|sample| 2.0 * sample));
    });
    let text = space.run("deconvolve s.wav r.wav -o ir.wav");
    assert!(text.contains("twice, at 100.0 and 10100.0 ms"), "{text}");
    space.run("deconvolve s.wav r.wav --playing 2 -o ir.wav");
    let response = read_audio(&space.path("ir.wav")).unwrap().channels.remove(0);
    assert!((Curve::of_impulse(&response, 8000.0, &[1e3], |_| 1.0).at(1e3) + 6.02).abs() < 0.05);
    space.refuses("deconvolve s.wav r.wav --playing 3 -o x.wav", "--playing");
}

#[test]
fn outputs_are_checked_before_the_work_and_errors_have_a_kind() {
    let space = Workspace::new();
    space.refuses("deconvolve absent.wav absent.wav -o nowhere/ir.wav", "cannot be written");
    space.refuses("tune absent.wav -o p.json --save-preset ./p.json", "Two outputs");
    let refused = space.attempt("analyze absent.wav --json");
    let json: serde_json::Value = serde_json::from_slice(&refused.stdout).unwrap();
    assert_eq!((refused.status.code(), &json["error"]["kind"]), (Some(1), &"io".into()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_summary_that_cannot_be_printed_is_a_failure() {
    let space = Workspace::new();
    let done = std::process::Command::new(env!("CARGO_BIN_EXE_lineal"))
        .args(["stimulus", "--rate", "8000", "-o", "s.wav"])
        .current_dir(space.path(""))
        .stdout(std::fs::File::options().write(true).open("/dev/full").unwrap())
        .output()
        .unwrap();
    assert_eq!(done.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&done.stderr).contains("Standard output"));
}

#[test]
fn nothing_with_less_protection_replaces_a_protected_profile() {
    let space = Workspace::new();
    std::fs::write(space.path("seat.txt"), "20 70\n1000 73\n20000 70\n").unwrap();
    space.run("tune --loudspeaker Tweeter seat.txt --fir off -o p.json");
    let mut protected = read_profile(&space.path("p.json")).unwrap();
    protected.rig.outputs[0].protection.trim_db = -20.0;
    lineal_formats::write_profile(&space.path("p.json"), &protected).unwrap();
    space.run("tune p.json -o p.json");
    space.run("tune p.json -o copy.json");
    space.run("tune p.json -o copy.json");
    protected.rig.outputs[0].protection.trim_db = -1.0;
    lineal_formats::write_profile(&space.path("weak.json"), &protected).unwrap();
    let old = std::fs::read(space.path("p.json")).unwrap();
    for arguments in [
        "tune seat.txt --fir off -o p.json",
        "tune seat.txt --fir off --save-preset preset.json -o p.json",
        "tune seat.txt --fir off --save-preset p.json -o other.json",
        "tune weak.json -o p.json",
        "export weak.json --format apo -o p.json",
    ] {
        let done = space.attempt(arguments);
        let text = String::from_utf8(done.stderr).unwrap();
        assert!(done.status.code() == Some(1) && text.contains("output 1 (Tweeter)"), "{text}");
        assert_eq!(std::fs::read(space.path("p.json")).unwrap(), old);
    }
}
