use lineal_signal::optimise::{Residuals, Stop, lbfgs, levenberg_marquardt};
use lineal_signal::units::error_db;
use lineal_signal::*;
use std::f64::consts::TAU;

const STOP: Stop = Stop { max_steps: 200, relative_gain: 1e-12 };

fn coefficients(s: Section) -> [f64; 5] {
    [s.b0, s.b1, s.b2, s.a1, s.a2]
}

#[test]
fn bands_are_the_cookbook_filters_and_survive_as_raw_biquads() {
    use biquad::Type;
    for (kind, peer) in [
        (BandKind::Peak, Type::PeakingEQ(-7.0)),
        (BandKind::LowShelf, Type::LowShelf(-7.0)),
        (BandKind::HighShelf, Type::HighShelf(-7.0)),
        (BandKind::LowPass, Type::LowPass),
        (BandKind::HighPass, Type::HighPass),
        (BandKind::Notch, Type::Notch),
        (BandKind::AllPass, Type::AllPass),
        (BandKind::FirstOrderLowPass, Type::SinglePoleLowPass),
    ] {
        let ours = Band::new(kind, 3000.0, -7.0, 1.3).section(48_000.0);
        let peer = biquad::Coefficients::from_normalized_params(peer, 0.125, 1.3).unwrap();
        let wanted = [peer.b0, peer.b1, peer.b2, peer.a1, peer.a2];
        assert!(error_db(&coefficients(ours), &wanted) < -250.0, "{kind:?}");
        let again = Band::from_section(&ours, 48_000.0).unwrap().section(48_000.0);
        assert!(error_db(&coefficients(again), &wanted) < -250.0, "{kind:?}");
    }
}

#[test]
fn a_first_order_shelf_has_half_its_gain_at_its_frequency() {
    let shelf =
        |kind| band::levels_db(&[Band::new(kind, 500.0, 8.0, 1.0)], &[0.1, 500.0, 24e3], 48e3);
    assert!(error_db(&shelf(BandKind::FirstOrderLowShelf), &[8.0, 4.0, 0.0]) < -80.0);
    assert!(error_db(&shelf(BandKind::FirstOrderHighShelf), &[0.0, 4.0, 8.0]) < -80.0);
}

#[test]
fn convolution_equals_the_direct_sum() {
    let mut random = Random::new(1);
    for (long, short) in [(1, 1), (5000, 3), (3000, 700)] {
        let (a, b) = (random.noise(long, 1.0), random.noise(short, 1.0));
        let mut direct = vec![0.0; long + short - 1];
        for (i, a) in a.iter().enumerate() {
            b.iter().enumerate().for_each(|(j, b)| direct[i + j] += a * b);
        }
        assert_eq!(fft::convolve(&b, &a).len(), direct.len());
        assert!(error_db(&fft::convolve(&b, &a), &direct) < -250.0);
    }
}

#[test]
fn resampling_keeps_level_and_time_and_does_not_alias() {
    let tone = |hz: f64, rate_hz: f64| -> Vec<f64> {
        (0..rate_hz as usize / 4).map(|n| (TAU * hz * n as f64 / rate_hz).sin()).collect()
    };
    for (from_hz, to_hz) in [(44_100.0, 48_000.0), (96_000.0, 44_100.0), (48_012.0, 48_000.0)] {
        let moved = resample::signal(&tone(19_000.0, from_hz), from_hz, to_hz);
        assert!(error_db(&moved[500..9000], &tone(19_000.0, to_hz)[500..9000]) < -100.0);
    }
    assert!(peak(&resample::signal(&tone(30_000.0, 96e3), 96e3, 48e3)[500..9000]) < 1e-5);
}

#[test]
fn the_minimum_phase_filter_of_a_bands_level_is_that_band() {
    let band = Band::peak(300.0, -9.0, 2.0);
    let filter =
        phase::minimum_phase_fir(4096, 48e3, |hz| band::levels_db(&[band], &[hz], 48e3)[0]);
    let mut wanted = vec![0.0; 4096];
    wanted[0] = 1.0;
    band.section(48e3).filter(&mut wanted);
    assert!(error_db(&filter, &wanted) < -100.0);
}

#[test]
fn smoothing_a_curve_agrees_with_smoothing_the_spectrum() {
    let mut impulse = vec![0.0; 400];
    (impulse[0], impulse[300]) = (1.0, 0.7);
    let grid_hz = Range::new(50.0, 10_000.0).log_grid(12.0);
    let fine = Curve::of_impulse(&impulse, 48e3, &Range::AUDIBLE.log_grid(1000.0), |_| 0.0);
    let direct = Curve::of_impulse(&impulse, 48e3, &grid_hz, |_| 1.0 / 3.0);
    let gap = fine.smoothed(&grid_hz, |_| 1.0 / 3.0).map(|hz, db| (db - direct.at(hz)).abs());
    assert!(gap.highest_db() < 0.05);
    // Many teeth of the comb average to the sum of the two powers.
    assert!((direct.at(10_000.0) - units::db_from_power(1.49)).abs() < 0.1);
}

#[test]
fn a_curve_is_packed_and_damage_is_refused() {
    let curve = Curve::from_points([(100.0, 3.0), (10.0, -1.0), (100.0, 5.0)]).unwrap();
    assert_eq!(curve.levels_db(), [-1.0, 4.0]);
    let text = serde_json::to_string(&curve).unwrap();
    assert_eq!(serde_json::from_str::<Curve>(&text).unwrap(), curve);
    for levels in ["", "AAAA", "AADAfw=="] {
        let text = format!(r#"{{"frequencies_hz": "AAAgQQ==", "levels_db": "{levels}"}}"#);
        assert!(serde_json::from_str::<Curve>(&text).is_err(), "{levels}");
    }
}

#[test]
fn both_optimisers_cross_rosenbrocks_valley_and_bounds_hold() {
    let progress = Progress::default();
    let cost = |p: &[f64], gradient: &mut [f64]| {
        let bend = p[1] - p[0] * p[0];
        gradient.copy_from_slice(&[-400.0 * p[0] * bend - 2.0 * (1.0 - p[0]), 200.0 * bend]);
        100.0 * bend * bend + (1.0 - p[0]).powi(2)
    };
    let found = lbfgs(cost, vec![-1.2, 1.0], STOP, &progress).unwrap();
    assert!(error_db(&found.parameters, &[1.0, 1.0]) < -100.0);

    let mut valley = Residuals(|p: &[f64]| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
    let bounds = [(-2.0, 0.5), (-2.0, 2.0)];
    let found =
        levenberg_marquardt(&mut valley, vec![-1.2, 1.0], &bounds, STOP, &progress).unwrap();
    assert!(error_db(&found.parameters, &[0.5, 0.25]) < -100.0);

    progress.cancel();
    assert_eq!(lbfgs(cost, vec![0.0; 2], STOP, &progress).unwrap_err().kind, ErrorKind::Cancelled);
}

#[test]
fn medians_onsets_and_delays_are_the_ones_put_in() {
    assert_eq!(stats::median([9.0, 1.0, 2.0]), Some(2.0));
    assert_eq!(stats::median([9.0, 1.0, 4.0, 2.0]), Some(3.0));
    assert_eq!(stats::quantile([9.0, 1.0, 4.0, 2.0], 1.0), Some(9.0));
    assert_eq!((stats::median([]), stats::quantile([], 0.5)), (None, None));

    let mut random = Random::new(5);
    let mut response = random.noise(2000, 0.03);
    (response[900], response[1000]) = (0.4, -1.0);
    assert_eq!(onset::first_above_noise(&response), 900);
    assert_eq!(onset::first_reaching(&response, 0.5), 1000);

    let sent = random.noise(8000, 0.1);
    let heard = fft::convolve(&sent, &response);
    let strongest = delay::by_correlation(&sent, &heard, ..).unwrap();
    assert_eq!((strongest.frames, strongest.is_inverted), (1000, true));
    assert_eq!(delay::by_correlation(&sent, &heard, 0..950).unwrap().frames, 900);
    assert_eq!(
        delay::by_whitened_correlation(&sent, &heard, 8000.0, 0..4000).unwrap().frames,
        1000
    );
}

#[test]
fn an_error_keeps_its_kind_in_json() {
    let error = Error::new(ErrorKind::CutShort, "It ends early.").remedy("Record for longer.");
    let json = serde_json::to_value(&error).unwrap();
    assert_eq!(json["kind"], "cut_short");
    assert_eq!(serde_json::from_value::<Error>(json).unwrap(), error);
}
