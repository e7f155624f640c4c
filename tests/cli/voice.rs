use super::Workspace;
use lineal_formats::{read_audio, read_profile, write_wav};
use lineal_signal::units::error_db;
use lineal_signal::{Audio, Band, Random, Range};
use lineal_sim::vowel::Vowel;

const RATE_HZ: f64 = 44_100.0;
const FORMANTS_HZ: [f64; 4] = [530.0, 1840.0, 2480.0, 3500.0];

fn write(workspace: &Workspace, name: &str, samples: Vec<f64>) {
    write_wav(&workspace.path(name), &Audio::mono(RATE_HZ, samples)).unwrap();
}

fn with_vowel() -> Workspace {
    let workspace = Workspace::new();
    write(&workspace, "e.wav", Vowel::new(&FORMANTS_HZ, 120.0, RATE_HZ).samples(0.6));
    workspace
}

#[test]
fn formants_moved_through_the_real_time_path_measure_as_asked() {
    let workspace = with_vowel();
    for (change, ratios) in [("--scale 1.15", [1.15; 3]), ("--shift 2=-184", [1.0, 0.9, 1.0])] {
        workspace.run(&format!("formants e.wav {change} --max-boost 24 -o p.json"));
        workspace.run("render p.json e.wav moved.wav");
        let found = workspace.json("formants moved.wav");
        for (n, ratio) in ratios.into_iter().enumerate() {
            let hz = found["formants"][n]["frequency_hz"].as_f64().unwrap();
            assert!((hz / FORMANTS_HZ[n] - ratio).abs() < 0.02, "{change}: {found}");
        }
        assert!((found["pitch_hz"].as_f64().unwrap() - 120.0).abs() < 0.2);
    }
    assert!(workspace.run("formants e.wav --scale 1.15 -o p.json").contains("limit of 6 dB"));
}

#[test]
fn the_serial_and_parallel_models_play_alike() {
    let workspace = with_vowel();
    write(&workspace, "noise.wav", Random::new(1).noise(20_000, 0.05));
    let [serial, parallel] = ["serial", "parallel"].map(|model| {
        workspace.run(&format!("formants e.wav --model {model} --as-filter -o p.json"));
        workspace.run("render p.json noise.wav out.wav");
        read_audio(&workspace.path("out.wav")).unwrap().channels.remove(0)
    });
    let difference_db = error_db(&parallel, &serial);
    assert!(difference_db < -100.0, "{difference_db}");
}

#[test]
fn a_known_band_is_matched_back_and_can_be_a_target() {
    let (workspace, band) = (Workspace::new(), Band::peak(900.0, -5.0, 0.7));
    let mut music = lineal_sim::music(RATE_HZ, 4.0, 1);
    write(&workspace, "in.wav", music.clone());
    band.section(RATE_HZ).filter(&mut music);
    write(&workspace, "reference.wav", music);
    workspace.run("match in.wav reference.wav -o p.json");
    let found =
        read_profile(&workspace.path("p.json")).unwrap().feed_mut(0).correction.eq.bands.clone();
    let grid_hz = Range::new(50.0, 16_000.0).log_grid(24.0);
    let [found, known] = [found, vec![band]].map(|bands| {
        let levels_db = lineal_signal::band::levels_db(&bands, &grid_hz, RATE_HZ);
        lineal_signal::Curve::new(&grid_hz, levels_db)
    });
    let miss = found.map(|hz, db| db - known.at(hz));
    let mean_db = miss.mean_db(miss.range());
    assert!(miss.levels_db().iter().all(|db| (db - mean_db).abs() < 0.5));

    std::fs::write(workspace.path("flat.txt"), "20 0\n1000 0\n20000 0\n").unwrap();
    let [plain, dipped] = ["in", "reference"].map(|name| {
        workspace.run(&format!("tune flat.txt --target {name}.wav --fir off -o t.json"));
        let target = read_profile(&workspace.path("t.json"))
            .unwrap()
            .setup()
            .settings
            .tune
            .target
            .curve
            .clone();
        target.at(900.0) - target.at(8000.0)
    });
    assert!((dipped - plain + 5.0).abs() < 0.5, "{plain} {dipped}");
}

#[test]
fn no_formants_are_invented() {
    let workspace = with_vowel();
    write(&workspace, "silence.wav", vec![0.0; 44_100]);
    write(&workspace, "noise.wav", Random::new(1).noise(44_100, 0.1));
    write(&workspace, "blip.wav", Random::new(1).noise(2000, 0.1));
    workspace.refuses("formants silence.wav", "silence.wav: The sound is silent");
    workspace.refuses("formants noise.wav", "no resonances");
    workspace.refuses("match e.wav blip.wav -o p.json", "blip.wav: The sound is too short");
    workspace.refuses("formants e.wav --shift 9=10 -o p.json", "no formant 9");
    workspace.refuses("formants e.wav --shift -900 -o p.json", "Formant 1");
    workspace.refuses("formants e.wav --scale 1.1 -o e.wav", "overwritten");
    assert_eq!(workspace.attempt("formants e.wav --scale 1.1").status.code(), Some(2));
}
