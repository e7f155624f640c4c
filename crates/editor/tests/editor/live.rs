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

#[test]
fn the_stage_is_rung_out_and_the_cuts_can_be_cleared() {
    let mut bench = Bench::new(Default::default());
    bench.click("Live");
    bench.click("Feedback");
    bench.shoot("live-feedback-empty");
    for (place, button) in ["Measure the loop", "Measure another place"].into_iter().enumerate() {
        bench.rehearsal.world.room.set_position(place);
        bench.click(button);
        bench.finish();
    }
    bench.shoot("live-ring-out");
    assert!(bench.shows("2 places measured") && bench.shows("Won if it moves"));
    let ring_out = |bench: &Bench| bench.session.profile().setup().settings.live.ring_out.clone();
    assert!(!ring_out(&bench).unwrap().cuts.is_empty());
    bench.click("Clear the ring-out");
    bench.shoot("live-ring-out-clearing");
    assert!(ring_out(&bench).is_some() && bench.shows("may howl"));
    bench.click("They are down: clear it");
    assert!(ring_out(&bench).is_none() && bench.shows("Nothing is cut"));
}

#[test]
fn a_notch_is_listed_kept_and_removed() {
    let mut bench = Bench::new(Default::default());
    bench.click("Live");
    bench.click("Feedback");
    bench.click("Feedback Guard");
    bench.rehearsal.controls.feedback_guard = true;
    let swell = |n: i32| 0.001 * (n as f32 / 6000.0).exp() * (n as f32 * 0.131).sin();
    let howl: Vec<f32> = (0..24_000).map(swell).chain([0.0; 24_000]).collect();
    bench.rehearsal.play(&[&howl, &howl]);
    bench.wait_for("Keep");
    bench.shoot("live-notch");
    bench.click("Keep");
    let kept = bench.session.profile().setup().settings.live.notches.clone();
    assert!(kept.len() == 1 && (kept[0].frequency_hz - 1000.8).abs() < 1.0, "{kept:?}");
    bench.click("Remove the kept notch at 1.00 kHz");
    assert!(bench.session.profile().setup().settings.live.notches.is_empty());
}

#[test]
fn the_sound_level_warns_over_its_limit() {
    let mut profile = lineal_profile::Profile::default();
    profile.measurements.full_scale_db_spl = Some(140.0);
    let mut bench = Bench::new(profile);
    bench.click("Live");
    bench.click("SPL");
    bench.click("Warn");
    bench.click("Start the meter");
    let music: Vec<f32> = lineal_sim::music(48_000.0, 1.5, 1).iter().map(|&s| s as f32).collect();
    bench.rehearsal.play(&[&music, &music]);
    bench.wait_for("over the limit");
    bench.shoot("live-level");
}
