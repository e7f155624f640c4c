use super::*;
use crate::level::Level;
use crate::paths::Paths;
use crate::request::{Aim, Request};
use crate::tests::measured;
use lineal_profile::settings::reshape::{Layout, Robustness};
use lineal_signal::Random;
use lineal_signal::optimise::numeric_gradient;
use lineal_signal::units::error_db;

/// Single precision is too coarse to move one tap at a time, so this moves along random directions.
fn gradient_error_db(aim: Aim, exponent: Exponent, settings: ReshapeSettings) -> f64 {
    let (progress, mut random) = (Progress::default(), Random::new(5));
    let mut profile = measured(2, &[0, 1, 2, 3]);
    // Tight enough for every penalty to be in force.
    (
        profile.setup_mut().settings.tune.max_boost_db,
        profile.setup_mut().settings.tune.max_cut_db,
    ) = (2.0, 2.0);
    profile.setup_mut().settings.tune.range = Some(Range::new(100.0, 2000.0));
    let source = Paths::new(&profile, settings.layout, &progress).unwrap().voice(0).unwrap();
    let level = Level::new(
        &lineal_tune::Survey::new(&source.positions).unwrap(),
        &profile.setup().settings.tune,
    )
    .unwrap();
    let settings = &ReshapeSettings { taps: Some(200), ..settings };
    let request = Request { settings, aim, level };
    let problem = request.problem(&source.seat, 1.0, &progress).unwrap();
    let mut cost = Cost::new(&problem);
    cost.exponent = exponent;

    let taps: Vec<f64> = problem.start().iter().map(|tap| tap + 0.02 * random.normal()).collect();
    let mut gradient = taps.clone();
    cost.evaluate(&taps, &mut gradient);
    let directions: Vec<_> = (0..8).map(|_| random.noise(taps.len(), 1.0)).collect();
    let slope = |direction: &Vec<f64>| direction.iter().zip(&gradient).map(|(d, g)| d * g).sum();
    let analytic: Vec<f64> = directions.iter().map(slope).collect();
    let moved = |steps: &[f64]| {
        let mut taps = taps.clone();
        for (step, direction) in steps.iter().zip(&directions) {
            taps.iter_mut().zip(direction).for_each(|(tap, d)| *tap += step * d);
        }
        cost.evaluate(&taps, &mut gradient)
    };
    error_db(&analytic, &numeric_gradient(moved, &[0.0; 8], 3e-5))
}

#[test]
fn every_spectral_term_has_the_right_gradient() {
    use SpectralTerm::*;
    for spectral_term in [Bins, Octaves, Gammatone, SystemNorm, FilterNorm] {
        let dont_care = vec![Range::new(300.0, 400.0)];
        let settings =
            ReshapeSettings { spectral_term, dont_care, flatness: 30.0, ..Default::default() };
        let error_db = gradient_error_db(Aim::Reshape, Exponent::Two, settings);
        assert!(error_db < -40.0, "{spectral_term:?}: {error_db} dB");
    }
}

#[test]
fn every_norm_and_layout_has_the_right_gradient() {
    for (aim, exponent, layout, robustness) in [
        (Aim::Reshape, Exponent::Ten, Layout::Separate, Robustness::Positions),
        (Aim::Reshape, Exponent::Four, Layout::Together, Robustness::Perturbed),
        (Aim::Reshape, Exponent::Ten, Layout::Crosstalk, Robustness::Positions),
        (Aim::Reshape, Exponent::Two, Layout::Crosstalk, Robustness::Statistical),
        (Aim::Invert, Exponent::Two, Layout::Crosstalk, Robustness::Statistical),
    ] {
        let settings = ReshapeSettings { layout, robustness, ..Default::default() };
        let error_db = gradient_error_db(aim, exponent, settings);
        assert!(error_db < -40.0, "{aim:?} {exponent:?} {layout:?}: {error_db} dB");
    }
}
