use super::*;
use Role::{Main, Subwoofer};
use lineal_profile::settings::system::BassRouting;
use lineal_signal::peak;

const BASS: Range = Range::new(30.0, 300.0);

#[test]
fn each_input_s_sum_is_even_at_other_seats_and_bypass_keeps_the_bass() {
    let [fitted, unseen] =
        [&[0, 1, 3, 4, 5][..], &[6, 7]].map(|seats| paths(System::TwoOne, &[0, 1, 2], seats));
    let mut profile = Profile::with_loudspeakers(3);
    measure(&mut profile, &fitted);
    assert_eq!(lineal_system::find_subwoofers(&profile), [2]);
    lineal_system::describe_rig(&mut profile);
    let plain = profile.clone();
    let report = design(&mut profile, Steps::All);
    for input in 0..2 {
        let [before, after] = [&plain, &profile].map(|own| heard(own, input, &unseen));
        let [before_db, after_db] =
            [&before, &after].map(|own| tone_error_db(own, BASS, 1.0 / 6.0));
        println!("{before_db:.2} to {after_db:.2} dB");
        assert!(after_db < 0.8 * before_db, "{report}");
        let tilt_db =
            mean(after.iter().map(|own| level_db(own, 30.0, 300.0) - level_db(own, 500.0, 4e3)));
        assert!(tilt_db.abs() < 2.5, "{tilt_db} dB");
    }
    let summation = report.summation.as_ref().unwrap();
    assert!(summation.after_db > summation.before_db && !profile.is_tuning_stale());
    assert_eq!(SystemReport::of(&profile).unwrap().summation, report.summation);
    let bypassed = profile.graph(RATE_HZ, profile.channels()).unwrap().bypassed();
    let at_30_db = |output| level_db(&bypassed.impulse_response(0, output, FRAMES), 28.0, 32.0);
    assert!(at_30_db(2) > at_30_db(0) + 10.0 && peak(&feeds(&profile, 0)[1]) < 1e-9);
}

#[test]
fn the_lfe_keeps_its_top_and_plays_10_db_over_the_mains_bass() {
    let paths = paths(System::TwoOne, &[0, 1, 0, 2, 0, 1], &[0]);
    let mut profile =
        measured(Inputs::Surround51, &[Main, Main, Main, Subwoofer, Main, Main], &paths);
    profile.setup_mut().settings.system.crossover_hz = Some(60.0);
    profile.setup_mut().settings.tune.bands.count = 4;
    design(&mut profile, Steps::Align);
    let [left, lfe] = [0, 3].map(|input| level(&feeds(&profile, input)[3], BASS, 0.0));
    assert!((lfe.at(30.0) - lfe.at(120.0) - 6.0).abs() < 0.2, "{}", lfe.at(30.0) - lfe.at(120.0));
    assert!((left.at(30.0) - left.at(60.0) - 5.5).abs() < 0.2);
    design(&mut profile, Steps::All);
    let [left, right, lfe] =
        [0, 1, 3].map(|input| level_db(&heard(&profile, input, &paths)[0], 35.0, 70.0));
    assert!((lfe - 0.5 * (left + right) - 10.0).abs() < 1.0, "{lfe} over {left} and {right} dB");
}

#[test]
fn by_side_each_subwoofer_meets_its_own_main() {
    let paths = paths(System::TwoTwo, &[0, 1, 2, 3], &[0]);
    let mut profile = measured(Inputs::Stereo, &[Main, Main, Subwoofer, Subwoofer], &paths);
    profile.setup_mut().settings.system.bass_routing = BassRouting::BySide;
    let report = design(&mut profile, Steps::Align);
    for (input, own, other) in [(0, 2, 3), (1, 3, 2)] {
        let feeds = feeds(&profile, input);
        assert!(peak(&feeds[own]) > 1e-4 && peak(&feeds[other]) < 1e-9);
        let sum = &heard(&profile, input, &paths)[0];
        let step_db = level_db(sum, 35.0, 60.0) - level_db(sum, 130.0, 320.0);
        assert!(step_db.abs() < 4.0, "{step_db} dB");
    }
    assert!(report.summation.unwrap().after_db > -2.0);
}

#[test]
fn a_protection_that_crosses_over_already_gets_no_second_filter() {
    let mut profile =
        measured(Inputs::Mono, &[Main, Subwoofer], &paths(System::TwoOne, &[0, 2], &[0]));
    profile.rig.outputs[0].protection.bands = pass(BandKind::HighPass, 90.0).into();
    profile.setup_mut().settings.system.crossover_hz = Some(90.0);
    design(&mut profile, Steps::Align);
    let main = level(&feeds(&profile, 0)[0], Range::new(90.0, 2000.0), 0.0);
    assert!((main.at(2000.0) - main.at(90.0) - 6.0).abs() < 0.2);
}

#[test]
fn with_two_subwoofers_the_boost_limit_holds_for_the_whole_path() {
    let [fitted, unseen] =
        [&[0, 3, 4][..], &[6, 7]].map(|seats| paths(System::TwoTwo, &[0, 1, 2, 3], seats));
    let mut profile = measured(Inputs::Stereo, &[Main, Main, Subwoofer, Subwoofer], &fitted);
    let before_db = tone_error_db(&heard(&profile, 0, &unseen), BASS, 1.0 / 6.0);
    let range = design(&mut profile, Steps::All).subwoofers[0].range;
    let after_db = tone_error_db(&heard(&profile, 0, &unseen), BASS, 1.0 / 6.0);
    assert!(after_db < 0.8 * before_db, "{before_db} to {after_db} dB");
    let (graph, grid_hz) =
        (profile.graph(RATE_HZ, profile.channels()).unwrap(), range.log_grid(96.0));
    let [a, b] = [2, 3].map(|output| {
        let gain_db = profile.feed(output).unwrap().alignment.gain_db;
        graph.curve(&[&graph.outputs[output].correction], &grid_hz).map(|_, db| db + gain_db)
    });
    let hardest = a.map(|hz, db| db.max(b.at(hz)));
    let whole = graph.curve(&[&graph.inputs[0]], &grid_hz).map(|hz, db| db + hardest.at(hz));
    let boost_db = whole.highest_db() - hardest.mean_db(range);
    println!("The whole path boosts by {boost_db:.2} dB");
    assert!(boost_db < 6.5, "{boost_db} dB");
}
