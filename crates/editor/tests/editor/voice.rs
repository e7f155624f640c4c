use crate::bench::{Bench, FORMAT};
use egui::vec2;
use lineal_signal::{Audio, Band, Random, band};
use lineal_sim::vowel::Vowel;
use std::time::Duration;

const FORMANTS_HZ: [f64; 4] = [530.0, 1840.0, 2480.0, 3500.0];

/// Plays a sound again and again, never far ahead of the job, until that has ended.
fn learn(bench: &mut Bench, button: &str, sound: &[f64]) {
    let session = bench.session.clone();
    let sound: Vec<f32> = sound.iter().map(|&sample| sample as f32).collect();
    bench.click(button);
    let listening =
        |bench: &Bench| bench.session.status().activity.is_some_and(|job| job.fraction < 0.9);
    for piece in sound.chunks(25_600).cycle() {
        let heard_seconds = session.status().voice.heard_seconds;
        bench.rehearsal.play(&[piece, piece]);
        while listening(bench) && session.status().voice.heard_seconds == heard_seconds {
            std::thread::sleep(Duration::from_millis(5));
            bench.rehearsal.play(&[&piece[..usize::from(heard_seconds == 0.0)]]);
        }
        if !listening(bench) {
            break;
        }
    }
    bench.finish();
}

fn gain_db(bench: &Bench, hz: f64) -> f64 {
    band::levels_db(
        &bench.session.profile().feed(0).unwrap().correction.eq.bands,
        &[hz],
        FORMAT.rate_hz,
    )[0]
}

#[test]
fn formants_are_learned_from_the_input_and_dragged() {
    let mut bench = Bench::new(Default::default());
    bench.click("Voice");
    bench.shoot("voice-empty");
    learn(&mut bench, "Learn the input", &Random::new(1).noise(256_000, 0.1));
    bench.shoot("voice-refused");
    assert!(bench.shows("no resonances"));

    let vowel = Vowel::new(&FORMANTS_HZ, 120.0, FORMAT.rate_hz).samples(5.4);
    learn(&mut bench, "Learn the input", &vowel);
    assert!(bench.shows("120 Hz"));
    bench.drag("Formant 1", vec2(40.0, 0.0));
    let above_db = (58..80).map(|tens| gain_db(&bench, 10.0 * f64::from(tens))).fold(0.0, f64::max);
    assert!(gain_db(&bench, 530.0) < -3.0 && above_db > 3.0, "{above_db} dB");
    bench.enter("Formant's frequency", "700");
    bench.enter("Scale", "110");
    bench.shoot("voice-moved");
    assert!(bench.shows("770 Hz") && bench.shows("boost limit leaves"));
    bench.session.undo();
    bench.settle();
    assert!(bench.shows("700 Hz") && !bench.shows("770 Hz"));
    bench.click("Reset");
    assert_eq!(gain_db(&bench, 530.0), 0.0);
}

#[test]
fn the_input_is_matched_to_a_file() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), Bench::new(Default::default()));
    let mut music = lineal_sim::music(FORMAT.rate_hz, 4.0, 1);
    bench.click("Voice");
    bench.click("Match");
    for name in ["input", "reference"] {
        let path = folder.path().join(format!("{name}.wav"));
        lineal_formats::write_wav(&path, &Audio::mono(FORMAT.rate_hz, music.clone())).unwrap();
        bench.click(&format!("Open the {name}"));
        bench.enter("File name", path.to_str().unwrap());
        bench.finish();
        bench.settle();
        Band::peak(900.0, -8.0, 1.0).section(FORMAT.rate_hz).filter(&mut music);
    }
    bench.click("Match the tone");
    bench.finish();
    bench.shoot("voice-matched");
    assert!((gain_db(&bench, 900.0) - gain_db(&bench, 12_000.0) + 8.0).abs() < 0.5);
    bench.click("Use the reference as target");
    assert_eq!(bench.session.profile().setup().settings.tune.target.name, "reference");
}
