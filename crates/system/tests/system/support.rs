use super::*;
use Role::{Main, Subwoofer};
use lineal_profile::settings::system::Slope;
use lineal_profile::wiring::linkwitz_riley;

const CROSSOVER_HZ: f64 = 80.0;
const JUDGED: Range = Range::new(40.0, 160.0);

/// Monitors that are 7 dB down at 35 Hz, and two subwoofers.
fn room(seats: &[usize]) -> Paths {
    [paths(System::Stereo, &[0, 1], seats), paths(System::TwoTwo, &[2, 3], seats)].concat()
}

fn reshaped(paths: &Paths) -> Profile {
    let mut profile = measured(Inputs::Stereo, &[Main, Main, Subwoofer, Subwoofer], paths);
    let settings = &mut profile.setup_mut().settings;
    (settings.tune.fir, settings.system.sections) = (FirMode::Reshape, 4);
    (settings.system.crossover_hz, settings.reshape.latency_ms) = (Some(CROSSOVER_HZ), Some(0.0));
    profile
}

/// Of left alone, right alone, and the same sound in both.
fn errors_db(profile: &Profile, paths: &Paths) -> [f64; 3] {
    let [left, right] = [0, 1].map(|input| heard(profile, input, paths));
    let add = |(a, b): (&Vec<f64>, &Vec<f64>)| a.iter().zip(b).map(|(a, b)| a + b).collect();
    let both: Vec<Vec<f64>> = left.iter().zip(&right).map(add).collect();
    [left, right, both].map(|seats| tone_error_db(&seats, JUDGED, 1.0 / 12.0))
}

#[test]
fn mains_support_the_subwoofers_at_other_seats_and_get_no_bass_that_they_cannot_play() {
    let (fitted, unseen) = (room(&[0, 1, 2, 3, 4]), room(&[5, 6, 7, 8, 9]));
    let mut profile = reshaped(&fitted);
    // The right one is protected from all below 60 Hz, and was measured without that.
    let protection = linkwitz_riley(BandKind::HighPass, 60.0, Slope::Db48);
    profile.rig.outputs[1].protection.bands = protection;
    let report = design(&mut profile, Steps::All);
    println!("{report}");
    let bass = &report.subwoofers[0];
    let played_db = tone_error_db(&heard(&profile, 1, &fitted), bass.range, 1.0 / 12.0);
    assert!((bass.heard[1].corrected.tone_error_db - played_db).abs() < 0.15, "{played_db} dB");
    assert!(report.support.is_some_and(|own| own.is_applied) && report.latency_ms <= 15.0);

    let graph = profile.graph(RATE_HZ, profile.channels()).unwrap();
    let grid_hz = Range::new(2.0, 5000.0).log_grid(96.0);
    for (main, lowest_hz) in [(0, 35.0), (1, 55.0)] {
        let path = &graph.outputs[main];
        let own = graph.curve(&[&path.correction], &grid_hz);
        let crossover = graph.curve(&[&path.alignment], &grid_hz);
        for (hz, db) in own.points() {
            let most_db = if hz < lowest_hz { 0.0 } else { 6.0 };
            let taken_db = crossover.at(5000.0) - crossover.at(hz);
            assert!(db < f64::min(most_db, taken_db) + 1.1, "{db} dB at {hz} Hz");
            assert!(hz < 500.0 || db.abs() < 0.2, "{db} dB at {hz} Hz");
        }
    }

    let mut without = profile.clone();
    (0..2).for_each(|main| without.feed_mut(main).correction.fir = None);
    // The same plain tuning for both, so that only the support differs.
    let [without_db, with_db] = [without, profile].map(|mut own| {
        own.setup_mut().settings.tune.fir = FirMode::Off;
        design(&mut own, Steps::Tune);
        errors_db(&own, &unseen)
    });
    println!("At other seats, left, right and both: {without_db:.2?} to {with_db:.2?} dB");
    assert!(with_db[2] < without_db[2] - 0.2);
    assert!(with_db[0] + with_db[1] < without_db[0] + without_db[1] + 0.1);
}
