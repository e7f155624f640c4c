use crate::bench::Bench;

/// Plays music through the room, never far ahead of the live job.
fn play(bench: &mut Bench, music: &[f32]) {
    let session = bench.session.clone();
    while session.status().live.seconds == 0.0 {
        bench.rehearsal.play(&[&[0.0]]);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    for piece in music.chunks(51_200) {
        let until = session.status().live.seconds + piece.len() as f64 / 48_001.0;
        bench.rehearsal.play(&[piece, piece]);
        while session.status().live.seconds < until && bench.session.status().activity.is_some() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
    }
    bench.settle();
}

#[test]
fn the_programme_is_measured_tuned_and_reverted() {
    let music: Vec<f32> = lineal_sim::music(48_000.0, 12.0, 1).iter().map(|&s| s as f32).collect();
    let mut bench = Bench::new(Default::default());
    bench.click("Live");
    bench.shoot("live-empty");
    bench.click("Start listening");
    bench.click("Always");
    play(&mut bench, &music);
    bench.shoot("live-tuning");
    assert!(bench.shows("moving the bands") && bench.shows("confidence"));
    assert!(!bench.session.profile().feed(1).unwrap().correction.eq.bands.is_empty());
    bench.rehearsal.world.microphone_gain = 0.0;
    bench.click("Phase");
    play(&mut bench, &music[..153_600]);
    bench.shoot("live-lost");
    assert!(bench.shows("holds still"));
    bench.click("Revert");
    assert!(bench.session.profile().feed(1).unwrap().correction.eq.bands.is_empty());
}
