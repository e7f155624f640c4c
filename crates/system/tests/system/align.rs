use super::*;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Complex, peak_index};
use std::f64::consts::TAU;

fn room() -> Vec<f64> {
    VirtualRoom::new(RATE_HZ, 0, 2).impulse_response(0, 0)
}

#[test]
fn a_pair_meets_in_time_level_and_polarity_at_the_first_seat() {
    let mut paths = paths(System::Stereo, &[0, 1], &[0, 1, 2]);
    paths[1].iter_mut().flatten().for_each(|sample| *sample = -*sample);
    let mut profile = measured(Inputs::Stereo, &[Role::Main; 2], &paths);
    let report = design(&mut profile, Steps::All);
    let [left, right] = [0, 1].map(|input| heard(&profile, input, &paths).remove(0));
    assert!(peak_index(&left).abs_diff(peak_index(&right)) <= 1);
    assert!(left[peak_index(&left)] * right[peak_index(&right)] > 0.0);
    assert!((level_db(&left, 500.0, 4e3) - level_db(&right, 500.0, 4e3)).abs() < 0.1);
    // By the room's plan, the first seat is 1.49 m from the left and 1.89 m from the right.
    assert!((report.loudspeakers[1].further_m.unwrap() - 0.40).abs() < 0.02, "{report}");
    assert!(report.loudspeakers[0].louder_db.unwrap() > 1.5 && report.notes[0].contains("wiring"));

    let mut kept = measured(Inputs::Stereo, &[Role::Main; 2], &paths);
    kept.setup_mut().settings.system.align_mains = false;
    design(&mut kept, Steps::Align);
    assert!(kept.setup().feeds.values().all(|feed| feed.alignment == Default::default()));
}

#[test]
fn an_inverted_late_subwoofer_sums_within_a_decibel_of_the_best() {
    let hall = VirtualRoom::new(RATE_HZ, 0, 2);
    let mode = Band::peak(67.0, 12.0, 8.0);
    let cabinet = [&[mode], &pass(BandKind::LowPass, 160.0)[..]].concat();
    let main = late(&filtered(hall.impulse_response(0, 0), &[mode]), 120, 1.0);
    let paths =
        vec![vec![main], vec![late(&filtered(hall.impulse_response(3, 0), &cabinet), 204, -0.5)]];
    let mut profile = Profile::with_loudspeakers(2);
    measure(&mut profile, &paths);
    profile.setup_mut().settings.system.crossover_hz = Some(80.0);
    lineal_system::describe_rig(&mut profile);
    let aligned = design(&mut profile, Steps::Align);
    assert_eq!((aligned.loudspeakers[1].role, profile.rig.inputs), (Role::Subwoofer, Inputs::Mono));

    // The truth: every delay and both polarities, by the sum's mean level over the two octaves round 80 Hz.
    let feeds = feeds(&profile, 0);
    let [mains, subwoofer] =
        [0, 1].map(|n| fft::spectrum(&fft::convolve(&feeds[n], &paths[n][0]), FRAMES));
    let level_db = |extra_ms: f64, polarity: f64| {
        let turn = |hz: usize| Complex::from_polar(polarity, -TAU * hz as f64 * extra_ms / 1000.0);
        let level_db = |hz: usize| db_from_gain((mains[hz] + subwoofer[hz] * turn(hz)).norm());
        (40..=160).map(|hz| level_db(hz) / hz as f64).sum::<f64>() / 4f64.ln()
    };
    let trials =
        (-400..=400).flat_map(|n| [1.0, -1.0].map(|sign| level_db(0.1 * f64::from(n), sign)));
    let (best_db, worst_db) =
        trials.fold((f64::MIN, f64::MAX), |(high, low), db| (high.max(db), low.min(db)));
    println!("{aligned}\n{:.2} dB below the best sum", best_db - level_db(0.0, 1.0));
    assert!(best_db - level_db(0.0, 1.0) < 1.0 && best_db - worst_db > 2.0);
    assert!(aligned.loudspeakers[1].gain_db > 2.0, "it was 6 dB too quiet");
    let again = design(&mut profile, Steps::Align);
    assert!((again.loudspeakers[0].delay_ms - aligned.loudspeakers[0].delay_ms).abs() < 0.1);
}

#[test]
fn a_delay_speaker_waits_for_the_mains() {
    let paths = vec![vec![late(&room(), 1080, 1.0)], vec![late(&room(), 144, -2.0)]];
    for steps in [Steps::Align, Steps::All] {
        let mut profile = measured(Inputs::Mono, &[Role::Main, Role::Delay], &paths);
        profile.setup_mut().settings.system.precedence_ms = 5.0;
        let delayed = design(&mut profile, steps).loudspeakers.remove(1);
        assert!((delayed.delay_m - 28.47).abs() < 0.02 && delayed.inverted, "{delayed}");
        assert!((delayed.gain_db + 6.02).abs() < 0.1, "{delayed}");
        let [main, delayed] = [0, 1].map(|n| fft::convolve(&feeds(&profile, 0)[n], &paths[n][0]));
        assert_eq!(peak_index(&delayed), peak_index(&main) + 60);
    }
}

#[test]
fn two_ways_sum_flat_and_the_tweeter_keeps_its_protection() {
    let click = late(&[&[1.0], &[0.0; 4000][..]].concat(), 100, 1.0);
    let woofer = filtered(
        click.clone(),
        &[pass(BandKind::HighPass, 40.0)[0], pass(BandKind::LowPass, 3500.0)[0]],
    );
    let tweeter = late(&filtered(click, &pass(BandKind::HighPass, 300.0)[..1]), 7, -2.0);
    let paths = vec![vec![woofer], vec![tweeter]];
    let mut profile = measured(Inputs::Mono, &[Role::Way; 2], &paths);
    profile.rig.outputs[1].protection.bands = pass(BandKind::HighPass, 1000.0).into();
    let (rig, range) = (profile.rig.clone(), Range::new(200.0, 4000.0));
    let before_db = tone_error_db(&heard(&profile, 0, &paths), range, 1.0 / 6.0);
    let report = design(&mut profile, Steps::Align);
    let after_db = tone_error_db(&heard(&profile, 0, &paths), range, 1.0 / 6.0);
    assert!(after_db < 0.6 && before_db > 2.0, "{before_db} to {after_db} dB\n{report}");
    assert!(profile.rig == rig && profile.feed(1).unwrap().alignment.crossover.is_empty());
    assert_eq!(design(&mut profile, Steps::All).tuning.unwrap().tuning.loudspeakers.len(), 1);
    let tweeter = &feeds(&profile, 0)[1];
    assert!(level_db(tweeter, 90.0, 110.0) < level_db(tweeter, 2e3, 4e3) - 70.0);
}
