use super::Workspace;
use lineal_formats::{read_curve, read_profile, write_wav};
use lineal_signal::{Audio, Band, Random, Range, band};
use lineal_sim::music;

const RATE_HZ: f64 = 48_000.0;

fn save(workspace: &Workspace, name: &str, silent_frames: usize, samples: &[f64], bands: &[Band]) {
    let mut samples = [&vec![0.0; silent_frames], samples].concat();
    band::sections(bands, RATE_HZ).iter().for_each(|section| section.filter(&mut samples));
    write_wav(&workspace.path(name), &Audio::mono(RATE_HZ, samples)).unwrap();
}

#[test]
fn a_bell_is_found_in_a_recording_of_music_and_undone() {
    let (workspace, programme) = (Workspace::new(), music(RATE_HZ, 12.0, 1));
    save(&workspace, "music.wav", 0, &programme, &[]);
    save(&workspace, "heard.wav", 4800, &programme, &[Band::peak(700.0, 5.0, 2.0)]);
    let result = workspace
        .json("live music.wav heard.wav --target flat --bands 4 -o p.json --response r.txt");
    assert!((result["delay_ms"].as_f64().unwrap() - 100.0).abs() < 0.05, "{}", result["delay_ms"]);
    assert!((read_curve(&workspace.path("r.txt")).unwrap().at(700.0) - 5.0).abs() < 0.2);
    let profile = read_profile(&workspace.path("p.json")).unwrap();
    let correction = &profile.feed(0).unwrap().correction;
    let levels_db = band::levels_db(&correction.eq.bands, &[700.0, 5000.0], RATE_HZ);
    assert!(
        (levels_db[0] - levels_db[1] + 5.0).abs() < 0.7 && correction.fir.is_none(),
        "{levels_db:?}"
    );

    save(&workspace, "crowd.wav", 0, &Random::new(99).noise(600_000, 0.1), &[]);
    workspace.refuses("live music.wav crowd.wav -o q.json", "not found in the recording");
}

#[test]
fn several_microphones_have_their_own_delays_and_calibrations() {
    let (workspace, programme) = (Workspace::new(), music(RATE_HZ, 6.0, 1));
    save(&workspace, "music.wav", 0, &programme, &[]);
    let late =
        |frames: usize| [&vec![0.0; frames], &programme[..programme.len() - frames]].concat();
    let both = Audio { rate_hz: RATE_HZ, channels: vec![late(480), late(2400)] };
    write_wav(&workspace.path("both.wav"), &both).unwrap();
    for (name, text) in
        [("flat.txt", "20 0\n1000 0\n20000 0\n"), ("bright.txt", "20 0\n1000 0\n4000 2\n20000 2\n")]
    {
        std::fs::write(workspace.path(name), text).unwrap();
    }
    let command =
        "live music.wav both.wav --channel 1,2 --calibration flat.txt --calibration bright.txt";
    let result = workspace.json(&format!("{command} --response r.txt"));
    assert_eq!(
        [0, 1].map(|n| result["microphones"][n]["delay_ms"].as_f64().unwrap().round()),
        [10.0, 50.0]
    );
    let response = read_curve(&workspace.path("r.txt")).unwrap();
    assert!((response.at(300.0) - response.at(6000.0) - 1.0).abs() < 0.15);
    workspace.refuses(&format!("{command} --calibration flat.txt"), "3 calibrations for 2");
    save(&workspace, "dead.wav", 0, &Random::new(9).noise(programme.len(), 1e-3), &[]);
    let result = workspace.json("live music.wav dead.wav both.wav --channel 1");
    assert!(result["microphones"][0]["left_out"].as_str().unwrap().contains("not found"));
    assert_eq!(result["delay_ms"].as_f64().unwrap().round(), 10.0);
    workspace.refuses("live music.wav dead.wav dead.wav", "None of the microphones");
    workspace.refuses("live music.wav both.wav", "--channel");
    workspace.refuses("live music.wav both.wav --channel 1,2,1,2,1", "number of microphones");
}

#[test]
fn a_ring_out_cuts_the_loops_peak() {
    let workspace = Workspace::new();
    save(
        &workspace,
        "loop.wav",
        100,
        &[&[0.2][..], &[0.0; 9000]].concat(),
        &[Band::peak(1200.0, 8.0, 4.0)],
    );
    let result = workspace.json("ring-out loop.wav --bands 2 -o p.json");
    assert!(result["won_db"].as_f64().unwrap() > 5.0 && result["unseen_won_db"].is_null());
    let profile = read_profile(&workspace.path("p.json")).unwrap();
    let played =
        profile.graph(RATE_HZ, profile.channels()).unwrap().feed_curve(0, 0, &[200.0, 1200.0]);
    assert!(played.at(200.0) > -1.0 && played.at(1200.0) < -6.0, "{played:?}");
    // The hall has a dip where the stage howls.
    let click = [&[0.2][..], &[0.0; 9000]].concat();
    save(&workspace, "hall.wav", 100, &click, &[Band::peak(1200.0, -5.0, 1.0)]);
    let top_db = |name: &str| {
        let profile = read_profile(&workspace.path(name)).unwrap();
        let played = profile.graph(RATE_HZ, profile.channels()).unwrap();
        let played = played.feed_curve(0, 0, &Range::new(150.0, 6000.0).log_grid(48.0));
        let loop_db = |hz| band::levels_db(&[Band::peak(1200.0, 8.0, 4.0)], &[hz], RATE_HZ)[0];
        let speech = played.map(|_, db| 10f64.powf(db / 10.0)).mean_db(played.range());
        played.map(|hz, db| db + loop_db(hz)).highest_db() - 10.0 * speech.log10()
    };
    workspace.json("tune hall.wav -o alone.json");
    let mut tuned = read_profile(&workspace.path("alone.json")).unwrap();
    tuned.setup_mut().settings.live.clone_from(&profile.setup().settings.live);
    std::fs::write(workspace.path("careless.json"), tuned.to_json().unwrap()).unwrap();
    workspace.json("tune careless.json -o careful.json");
    let [rung_db, careless_db, careful_db] =
        ["p.json", "careless.json", "careful.json"].map(top_db);
    assert!(
        careless_db > rung_db + 1.5 && careful_db < rung_db + 0.7,
        "{rung_db} {careless_db} {careful_db}"
    );
    workspace.refuses("ring-out loop.wav -o loop.wav", "overwritten");
    workspace.refuses("ring-out loop.wav --bands 99 -o q.json", "number of bands");
}

#[test]
fn a_recordings_level_is_logged_and_held_against_a_limit() {
    let workspace = Workspace::new();
    let tone: Vec<f64> = (0..144_000).map(|n| 0.1 * (f64::from(n) * 0.1309).sin()).collect();
    save(&workspace, "tone.wav", 0, &tone, &[]);
    let result = workspace.json("level tone.wav --full-scale 120 --limit LAeq15=99 --log log.csv");
    assert!((result["LAeq15"].as_f64().unwrap() - 100.0).abs() < 0.05);
    assert_eq!(result["seconds_over_limit"], 3);
    let log = std::fs::read_to_string(workspace.path("log.csv")).unwrap();
    assert!(log.starts_with("seconds,LAF,LAS,LApeak,LAeq1,") && log.lines().count() == 4, "{log}");
}

#[test]
fn a_peak_in_a_recordings_last_moments_counts() {
    let workspace = Workspace::new();
    let sample = |n: i32| if n < 60_000 { 0.01 } else { 0.5 } * (f64::from(n) * 0.1309).sin();
    save(&workspace, "tail.wav", 0, &(0..72_000).map(sample).collect::<Vec<_>>(), &[]);
    let result = workspace.json("level tail.wav --full-scale 120 --limit LCpeak=110");
    assert!((result["LCpeak"].as_f64().unwrap() - 117.0).abs() < 0.6, "{result}");
    assert_eq!(result["seconds_over_limit"], 1);
}
