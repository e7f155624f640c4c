use super::*;
use lineal_signal::units::{db_from_gain, db_from_power, error_db, gain_from_db};
use lineal_signal::{energy, peak_index, rms};
use lineal_system::Method;

const RANGE: Range = Range::new(25.0, 110.0);
const TWELFTH: f64 = 1.0 / 12.0;

fn alone(paths: &Paths, fir: FirMode, max_loss_db: f64) -> Profile {
    let mut profile = measured(Inputs::Mono, &[Role::Subwoofer; 2], paths);
    let settings = &mut profile.setup_mut().settings;
    (settings.tune.fir, settings.tune.range) = (fir, Some(RANGE));
    settings.system.max_loss_db = Some(max_loss_db);
    profile
}

fn loss_db(profile: &Profile, paths: &Paths) -> f64 {
    let levels =
        |all: &[Vec<f64>]| Vec::from_iter(all.iter().map(|own| level(own, RANGE, TWELFTH)));
    let (drives, sums) = (levels(&feeds(profile, 0)), levels(&heard(profile, 0, paths)));
    let bare: Vec<Vec<Curve>> = paths.iter().map(|seats| levels(seats)).collect();
    let at = |hz: f64| {
        let in_phase = |seat: usize| bare.iter().map(|own| gain_from_db(own[seat].at(hz))).sum();
        let in_phase: Vec<f64> = (0..sums.len()).map(in_phase).collect();
        let real: Vec<f64> = sums.iter().map(|sum| gain_from_db(sum.at(hz))).collect();
        db_from_gain(rms(&in_phase) / rms(&real)) + drives[0].at(hz).max(drives[1].at(hz))
    };
    mean(RANGE.log_grid(48.0).into_iter().map(at))
}

fn late_db(seats: &[Vec<f64>]) -> f64 {
    let band =
        [pass(BandKind::HighPass, RANGE.low_hz), pass(BandKind::LowPass, RANGE.high_hz)].concat();
    mean(seats.iter().map(|seat| {
        let bass = filtered(seat.clone(), &band);
        db_from_power(energy(&bass[peak_index(&bass) + 1800..]) / energy(&bass))
    }))
}

#[test]
fn the_middle_of_four_corner_seats_gets_even_too_and_with_fir_filters_tight() {
    let [fitted, unseen] =
        [&[0, 1, 2, 3][..], &[4, 5, 6]].map(|seats| paths(System::TwoTwo, &[2, 3], seats));
    let bare = heard(&alone(&fitted, FirMode::Off, 0.0), 0, &unseen);
    let mut lates_db = vec![late_db(&bare)];
    for (fir, method, latency_ms) in
        [(FirMode::Off, Method::Bands, 0.0), (FirMode::Reshape, Method::Fir, 15.0)]
    {
        let mut profile = alone(&fitted, fir, 4.0);
        let report = design(&mut profile, Steps::All);
        let (bass, after) = (&report.subwoofers[0], heard(&profile, 0, &unseen));
        let [before_db, after_db] = [&bare, &after].map(|own| tone_error_db(own, RANGE, TWELFTH));
        lates_db.push(late_db(&after));
        println!(
            "{report}\nAt other seats: {before_db:.2} to {after_db:.2} dB; late {lates_db:.1?}"
        );
        assert!(after_db < 0.7 * before_db && bass.left_out.is_some());
        assert_eq!((bass.method, report.latency_ms), (method, latency_ms));
        let played_db = tone_error_db(&heard(&profile, 0, &fitted), RANGE, TWELFTH);
        assert!((bass.after.tone_error_db - played_db).abs() < 0.1, "{played_db} dB");
        let loss_db = loss_db(&profile, &fitted);
        assert!(loss_db < 4.1 && (bass.after.loss_db - loss_db).abs() < 0.1, "{loss_db} dB");
    }
    assert!(lates_db[2] < lates_db[0] - 5.0 && lates_db[2] < lates_db[1] - 3.0);
}

#[test]
fn a_device_s_limits_hold_and_neither_order_nor_threads_change_the_feeds() {
    let designed = |order: [usize; 2], threads: usize| {
        let mut profile = alone(&paths(System::TwoTwo, &order, &[0, 1]), FirMode::Off, 3.0);
        let settings = &mut profile.setup_mut().settings;
        (settings.system.sections, settings.system.max_delay_ms, settings.tune.max_boost_db) =
            (4, 3.0, 2.0);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| design(&mut profile, Steps::All));
        profile
    };
    let (profile, turned) = (designed([2, 3], 1), designed([3, 2], 3));
    let (feeds, turned) = (feeds(&profile, 0), feeds(&turned, 0));
    assert!(error_db(&feeds[0], &turned[1]) < -100.0 && error_db(&feeds[1], &turned[0]) < -100.0);
    for feed in profile.setup().feeds.values() {
        assert!(feed.correction.eq.bands.len() + feed.alignment.crossover.len() <= 4);
        assert!(feed.alignment.delay_ms <= 3.0 && feed.correction.fir.is_none());
    }
    let [a, b] = [0, 1].map(|n| level(&feeds[n], Range::new(5.0, 2000.0), 0.0));
    let hardest = a.map(|hz, db| db.max(b.at(hz)));
    let hardest = hardest.map(|_, db| db - hardest.mean_db(RANGE));
    assert!(hardest.highest_db() < 2.2 && hardest.at(15.0) < 0.3, "{} dB", hardest.highest_db());
}

#[test]
fn a_seat_with_more_weight_and_a_higher_loss_each_buy_evenness() {
    let paths = paths(System::TwoTwo, &[2, 3], &[0, 1, 3]);
    let errors_db = |weights: &[f64], max_loss_db| {
        let mut profile = alone(&paths, FirMode::Off, max_loss_db);
        profile.setup_mut().settings.system.seat_weights = weights.into();
        profile.setup_mut().settings.system.sections = 6;
        design(&mut profile, Steps::All);
        let seats = heard(&profile, 0, &paths);
        (tone_error_db(&seats[1..2], RANGE, TWELFTH), tone_error_db(&seats, RANGE, TWELFTH))
    };
    let (usual, weighted, loud) =
        (errors_db(&[], 6.0), errors_db(&[1.0, 20.0], 6.0), errors_db(&[], 1.0));
    assert!(
        weighted.0 < 0.8 * usual.0 && usual.1 < 0.95 * loud.1,
        "{usual:?} {weighted:?} {loud:?}"
    );
}

#[test]
fn eight_subwoofers_are_one_source_in_any_order() {
    let room = VirtualRoom::new(RATE_HZ, 0, 1);
    let subwoofer = |stand: usize, seats: std::ops::Range<usize>| -> Vec<Vec<f64>> {
        let at =
            |seat| late(&room.impulse_response(stand, seat), 9 * stand, (-1f64).powi(stand as i32));
        seats.map(|seat| filtered(at(seat), &pass(BandKind::LowPass, 160.0))).collect()
    };
    let designed = |stands: [usize; 8]| {
        let paths =
            |seats: std::ops::Range<usize>| stands.map(|n| subwoofer(n, seats.clone())).into();
        let mut profile = measured(Inputs::Mono, &[Role::Subwoofer; 8], &paths(0..3));
        let settings = &mut profile.setup_mut().settings;
        (settings.tune.range, settings.system.sections) = (Some(Range::new(45.0, 110.0)), 3);
        settings.system.seat_weights = vec![3.0, 1.0];
        let unseen = paths(3..8);
        let error_db = |own: &Profile| {
            tone_error_db(&heard(own, 0, &unseen), Range::new(45.0, 110.0), TWELFTH)
        };
        let before_db = error_db(&profile);
        design(&mut profile, Steps::All);
        let after_db = error_db(&profile);
        assert!(after_db < 0.6 * before_db, "{before_db} to {after_db} dB");
        feeds(&profile, 0)
    };
    let order = [5, 2, 7, 0, 3, 6, 1, 4];
    let (plain, shuffled) = (designed([0, 1, 2, 3, 4, 5, 6, 7]), designed(order));
    for (feed, stand) in shuffled.iter().zip(order) {
        assert!(error_db(feed, &plain[stand]) < -100.0);
    }
}
