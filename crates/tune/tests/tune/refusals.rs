//! Bad input is refused and changes nothing; odd input is tuned.

use crate::{RATE_HZ, from_samples, played, position, position_at, profile_of};
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Measurement, Profile};
use lineal_signal::{Band, Curve, ErrorKind, Progress, Random, Range};
use lineal_tune::{BandLimits, BandRequest, fit_bands, presets, refuse_recording, tune};
use std::f64::consts::TAU;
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
    assert_eq!(
        refusal(Profile::with_loudspeakers(2), &Progress::default()),
        ErrorKind::NotMeasured
    );
    assert_eq!(of(from_samples(vec![0.0; 100], RATE_HZ)), ErrorKind::NoSignal);
    assert_eq!(of(curve(&[(1e3, 0.0)]).into()), ErrorKind::Invalid);
    assert_eq!(of(curve(&[(3e4, 0.0), (9e4, 0.0)]).into()), ErrorKind::Invalid);
    assert_eq!(
        of(from_samples(Random::new(1).noise(96_000, 0.1), RATE_HZ)),
        ErrorKind::WrongSignal
    );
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

#[test]
fn a_recording_is_refused_whatever_thumps_in_it_and_a_response_is_not() {
    let rate_hz = 16_000.0;
    let timed = |seconds: f64, mut at: Box<dyn FnMut(f64) -> f64>| -> Vec<f64> {
        (0..(seconds * rate_hz) as usize).map(|n| at(n as f64 / rate_hz)).collect()
    };
    let noise = |seed: u64, envelope: fn(f64) -> f64, seconds: f64| {
        let mut random = Random::new(seed);
        timed(seconds, Box::new(move |t| envelope(t) * random.normal()))
    };
    let mixed = |parts: &[(f64, f64, &[f64])]| {
        let mut sum = noise(1, |_| 1e-4, 7.0);
        for &(seconds, gain, part) in parts {
            let places = sum[(seconds * rate_hz) as usize..].iter_mut();
            places.zip(part).for_each(|(sum, sample)| *sum += gain * sample);
        }
        sum
    };
    let sweep = |rise: f64, seconds| {
        timed(seconds, Box::new(move |t| (TAU * 20.0 * rise * (t / rise).exp()).sin()))
    };
    let (slow, fast, bass) = (sweep(0.7, 4.0), sweep(0.15, 0.85), sweep(1.5, 3.5));
    let talk = noise(2, |t| (9.0 * t).sin().max(0.0), 5.0);
    let thump = timed(0.5, Box::new(|t| (TAU * 30.0 * t).sin() * (-8.0 * t).exp()));
    let clap = noise(3, |t| (-25.0 * t).exp(), 0.5);
    for (sound, gain) in [(&slow, 0.01), (&fast, 0.01), (&bass, 0.01), (&talk, 0.04)] {
        for (seconds, bang) in [(0.2, &thump), (0.2, &clap), (6.3, &clap)] {
            let recording = mixed(&[(seconds, 1.0, bang), (1.0, gain, sound)]);
            let kind = refuse_recording(&recording, rate_hz).map_err(|why| why.kind);
            assert_eq!(kind, Err(ErrorKind::WrongSignal), "{} frames, {seconds} s", sound.len());
        }
    }
    let hall = noise(4, |t| 0.1 * (-1.7 * t).exp() + if t == 0.0 { 3.0 } else { 0.0 }, 5.0);
    let with_echo = mixed(&[(1.0, 1.0, &clap), (1.7, 0.5, &clap)]);
    let with_harmonics = mixed(&[(3.0, 1.0, &thump), (2.0, 0.05, &clap), (1.4, 0.03, &clap)]);
    for response in [mixed(&[(1.0, 1.0, &hall)]), with_echo, with_harmonics] {
        assert_eq!(refuse_recording(&response, rate_hz), Ok(()));
    }
}
