//! Bad input is refused and changes nothing; odd input is tuned.

use crate::{RATE_HZ, from_samples, played, position, position_at, profile_of};
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Measurement, Profile};
use lineal_signal::{Band, Curve, ErrorKind, Progress, Random, Range};
use lineal_tune::{BandLimits, BandRequest, fit_bands, presets, tune};
use std::sync::Arc;

fn refusal(profile: Profile, progress: &Progress) -> ErrorKind {
    tune(&profile, progress).unwrap_err().kind
}

fn curve(points: &[(f64, f64)]) -> Measurement {
    Measurement::from_curve("curve", Curve::from_points(points.iter().copied()).unwrap())
}

#[test]
fn what_cannot_be_tuned_is_refused() {
    let of = |taken| refusal(profile_of(vec![taken], FirMode::Minimum), &Progress::default());
    assert_eq!(refusal(Profile::with_loudspeakers(2), &Progress::default()), ErrorKind::Invalid);
    assert_eq!(of(from_samples(vec![0.0; 100], RATE_HZ)), ErrorKind::NoSignal);
    assert_eq!(of(curve(&[(1e3, 0.0)]).into()), ErrorKind::Invalid);
    assert_eq!(of(curve(&[(3e4, 0.0), (9e4, 0.0)]).into()), ErrorKind::Invalid);
    assert_eq!(of(from_samples(Random::new(1).noise(96_000, 0.1), RATE_HZ)), ErrorKind::Invalid);
    let drowned = Measurement { noise: Some(Curve::flat()), ..curve(&[(20.0, 2.0), (2e4, 2.0)]) };
    assert_eq!(of(drowned.into()), ErrorKind::Noisy);

    let mut profile = profile_of(vec![position(&[Band::peak(300.0, 6.0, 1.0)])], FirMode::Off);
    let cancelled = Progress::default();
    cancelled.cancel();
    assert_eq!(refusal(profile.clone(), &cancelled), ErrorKind::Cancelled);
    profile.setup_mut().settings.tune.range = Some(Range::new(30e3, 40e3));
    assert_eq!(refusal(profile, &Progress::default()), ErrorKind::Invalid);
}

#[test]
fn odd_measurements_and_ranges_give_a_safe_correction() {
    let bump = [Band::peak(100.0, 6.0, 1.0)];
    let cases = [
        (from_samples(vec![1e-9], RATE_HZ), None),
        (position_at(&bump, 1000.0), None),
        (position_at(&bump, 11_025.0), Some(Range::new(0.1, 1e6))),
        (position(&bump), Some(Range::new(100.0, 100.001))),
        (Arc::new(curve(&[(20.0, 1000.0), (200.0, 990.0), (2e4, -1000.0)])), None),
    ];
    for (taken, range) in cases {
        for preset in ["bass", "five-band"] {
            let mut profile = profile_of(vec![taken.clone()], FirMode::Off);
            profile.setup_mut().settings.tune = presets::tuning(preset).unwrap().settings;
            profile.setup_mut().settings.tune.range = range;
            crate::tune(&mut profile);
            assert!(played(&profile, 0).highest_db() < 8.1, "{preset} {range:?}");
        }
    }
}

#[test]
fn the_fitter_refuses_what_it_cannot_use() {
    let (flat, limits) = (Curve::flat(), BandLimits::default());
    let plain = BandRequest::new(&flat, RATE_HZ, limits);
    let not_a_number = flat.map(|_, _| f64::NAN);
    for request in [
        BandRequest { weights: &[0.0, 0.0], ..plain.clone() },
        BandRequest { weights: &[1.0], ..plain.clone() },
        BandRequest { weights: &[1.0, -1.0], ..plain.clone() },
        BandRequest { rate_hz: 0.0, ..plain.clone() },
        BandRequest { wanted: &not_a_number, ..plain.clone() },
        BandRequest { limits: BandLimits { min_q: 20.0, ..limits }, ..plain.clone() },
        BandRequest { limits: BandLimits { count: 33, ..limits }, ..plain.clone() },
    ] {
        assert!(fit_bands(&request, &Progress::default()).is_err(), "{request:?}");
    }
}
