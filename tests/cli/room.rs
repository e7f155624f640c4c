//! `analyze`, `reshape` and `crosstalk`.

use crate::Workspace;
use lineal_formats::{read_audio, read_profile, write_wav};
use lineal_room::analysis::{dscr_db, nprq_db};
use lineal_signal::{Audio, Random, fft};
use lineal_sim::room::VirtualRoom;

const RATE_HZ: f64 = 8000.0;

fn room(loudspeaker: usize, position: usize) -> Vec<f64> {
    VirtualRoom::new(RATE_HZ, 0, 1).impulse_response(loudspeaker, position)
}

fn with_files() -> Workspace {
    let workspace = Workspace::new();
    let mut click = vec![0.0; 4000];
    click[200] = 0.5;
    for (name, channels) in [
        ("a.wav", vec![room(0, 0)]),
        ("b.wav", vec![room(0, 2)]),
        ("left.wav", vec![room(0, 0), room(0, 1)]),
        ("right.wav", vec![room(1, 0), room(1, 1)]),
        ("click.wav", vec![click, vec![0.0; 4000]]),
        ("noise.wav", vec![Random::new(1).noise(4000, 0.1)]),
        ("silence.wav", vec![vec![0.0; 4000]]),
    ] {
        write_wav(&workspace.path(name), &Audio { rate_hz: RATE_HZ, channels }).unwrap();
    }
    workspace
}

/// What a position hears of a click at the left input, rendered through p.json.
fn heard(workspace: &Workspace, position: usize) -> Vec<f64> {
    workspace.run("render p.json click.wav feeds.wav");
    let feeds = read_audio(&workspace.path("feeds.wav")).unwrap().channels;
    let [left, right] = [0, 1].map(|n| fft::convolve(&feeds[n], &room(n, position)));
    left.iter().zip(right).map(|(left, right)| left + right).collect()
}

#[test]
fn analyze_gives_each_channel_its_figures() {
    let workspace = with_files();
    let json = workspace.json("analyze left.wav");
    let octave = &json["channels"][1]["octaves"][4];
    assert_eq!(octave["centre_hz"], 1000.0);
    // The virtual room's tail decays in 0.34 s.
    assert!((octave["t30_s"]["value"].as_f64().unwrap() - 0.34).abs() < 0.04, "{octave}");
    assert!((json["dscr_db"].as_f64().unwrap() - dscr_db(&room(0, 0), &room(0, 1))).abs() < 0.01);
    assert!(workspace.run("analyze a.wav").contains("C80"));
    workspace.refuses("analyze silence.wav", "silent");
    workspace.refuses("analyze noise.wav", "no clear onset");
}

#[test]
fn reshape_and_tune_give_the_same_filter_and_it_helps_an_unseen_position() {
    let workspace = with_files();
    let json = workspace.json("reshape a.wav b.wav --range 60:3400 -o p.json");
    assert_eq!(json["reshaping"][0]["scored_at"], "left_out");
    assert!(json["latency_ms"].as_f64().unwrap() <= 5.0);
    assert!(nprq_db(&heard(&workspace, 5), RATE_HZ) < nprq_db(&room(0, 5), RATE_HZ));
    workspace.run("tune a.wav b.wav --range 60:3400 --fir reshape -o q.json");
    let [p, q] = ["p.json", "q.json"].map(|name| read_profile(&workspace.path(name)).unwrap());
    let [p, q] = [p, q].map(|profile| profile.feed(0).unwrap().correction.fir.clone().unwrap());
    assert_eq!(p, q);
}

#[test]
fn reshape_together_gives_a_full_matrix() {
    let workspace = with_files();
    let loudspeakers = "--loudspeaker L left.wav --loudspeaker R right.wav --channels positions";
    workspace.run(&format!("reshape {loudspeakers} --together --inverse --latency 8 -o p.json"));
    let fir = read_profile(&workspace.path("p.json")).unwrap().setup().matrix.clone();
    assert!(fir.len() == 4 && fir.iter().all(|path| path.fir.lead_frames == 64));
}

#[test]
fn crosstalk_separates_the_ears_when_rendered() {
    let workspace = with_files();
    workspace.run("crosstalk left.wav right.wav --seat-radius 0 --max-boost 12 -o p.json");
    let separation_db = dscr_db(&heard(&workspace, 0), &heard(&workspace, 1));
    assert!(separation_db > 30.0, "{separation_db} dB");
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let workspace = with_files();
    for (arguments, cause) in [
        ("reshape silence.wav", "silent"),
        ("reshape a.wav noise.wav", "no clear onset"),
        ("reshape a.wav --taps 20 --latency 5", "too few"),
        ("reshape a.wav --taps 99999999", "length"),
        ("reshape a.wav --seat-radius NaN", "seat radius"),
        ("reshape a.wav --together", "Only one loudspeaker"),
        ("crosstalk left.wav a.wav", "different numbers"),
        ("crosstalk a.wav b.wav", "in pairs"),
    ] {
        workspace.refuses(&format!("{arguments} -o p.json"), cause);
    }
    workspace.refuses("crosstalk left.wav right.wav -o left.wav", "overwritten");
}
