//! Whole tunings, of the virtual room and of made-up loudspeakers.

use crate::{RATE_HZ, butterworth, from_samples, played, position, position_at, profile_of, tune};
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Channels, Fir, Measurement, Profile, Verified};
use lineal_signal::{Band, BandKind, Curve, Range, peak, peak_index};
use lineal_sim::room::VirtualRoom;
use lineal_tune::{Curves, Source, presets};
use std::sync::Arc;

const RANGE: Range = Range::new(60.0, 12e3);
const COLOURED: [Band; 2] = [Band::peak(200.0, 6.0, 2.0), Band::peak(4000.0, -4.0, 1.0)];

fn tone_error_db(samples: &[f64], target: &Curve) -> f64 {
    let response = Curve::of_impulse(samples, RATE_HZ, &RANGE.log_grid(48.0), |_| 1.0 / 6.0);
    response.map(|hz, db| db - target.at(hz)).deviation_db(RANGE)
}

fn corrected(profile: &Profile, samples: &[f64]) -> Vec<f64> {
    profile.graph(RATE_HZ, Channels::square(1)).unwrap().corrected(0, 0, samples)
}

fn verify(profile: &mut Profile, measurement: Arc<Measurement>) {
    let made_from = Some(profile.sound_fingerprint());
    profile.setup_mut().verified.insert(0, Verified { measurement, made_from });
}

#[test]
fn the_tone_improves_where_the_microphone_never_stood() {
    let room = VirtualRoom::new(RATE_HZ, 1, 7);
    let at = |position| room.impulse_response(0, position);
    for fir in [FirMode::Off, FirMode::Minimum, FirMode::Linear] {
        let mut profile = profile_of([0, 2, 4].map(|n| from_samples(at(n), RATE_HZ)).to_vec(), fir);
        profile.setup_mut().settings.tune.bands.count = 12;
        profile.setup_mut().settings.tune.range = Some(RANGE);
        profile.setup_mut().settings.tune.target = presets::target("studio").unwrap();
        let reported = tune(&mut profile).loudspeakers[0].tone_error;
        let target = &profile.setup().settings.tune.target.curve;
        let mean_db = |positions: [usize; 3], profile: &Profile| {
            positions
                .map(|n| tone_error_db(&corrected(profile, &at(n)), target) / 3.0)
                .iter()
                .sum::<f64>()
        };
        let (before_db, after_db) =
            (mean_db([1, 3, 5], &Profile::default()), mean_db([1, 3, 5], &profile));
        assert!(after_db < 0.7 * before_db, "{fir:?}: {before_db} to {after_db}");
        assert!(
            (reported.predicted_db - mean_db([0, 2, 4], &profile)).abs() < 0.05,
            "{reported:?}"
        );
        assert!((reported.before_db - mean_db([0, 2, 4], &Profile::default())).abs() < 0.05);
    }
}

#[test]
fn minimum_phase_has_no_latency_and_linear_phase_is_symmetrical() {
    let filter = |fir| {
        let mut profile = profile_of(vec![position(&COLOURED)], fir);
        let latency_ms = tune(&mut profile).loudspeakers[0].latency_ms;
        let graph = profile.graph(RATE_HZ, Channels::square(1)).unwrap();
        (latency_ms, graph.latency_frames(), graph.impulse_response(0, 0, 12_001))
    };
    let (latency_ms, latency_frames, taps) = filter(FirMode::Minimum);
    assert_eq!((latency_ms, latency_frames, peak_index(&taps)), (0.0, 0, 0));
    let (latency_ms, latency_frames, taps) = filter(FirMode::Linear);
    assert_eq!((latency_ms, latency_frames, peak_index(&taps)), (125.0, 6000, 6000));
    let asymmetry: Vec<f64> = taps.iter().zip(taps.iter().rev()).map(|(a, b)| a - b).collect();
    assert!(peak(&asymmetry) < 1e-12);
}

#[test]
fn curves_and_responses_at_any_rate_and_level_add_up() {
    // Opposite tilts, which cancel only if each curve counts alike.
    let curves = [(85.0, 0.1), (-20.0, -0.1)].map(|(level_db, tilt_db)| {
        position(&COLOURED).response.map(|hz, db| db + level_db + tilt_db * (hz / 1e3).log2())
    });
    let mut positions = vec![position_at(&COLOURED, 44_100.0), position_at(&COLOURED, 96_000.0)];
    positions.extend(curves.map(|curve| Arc::new(Measurement::from_curve("curve", curve))));
    let mut profile = profile_of(positions, FirMode::Minimum);
    tune(&mut profile);
    let (truth, correction) = (position(&COLOURED), played(&profile, 0));
    let error_db = truth.response.map(|hz, db| db + correction.at(hz)).deviation_db(RANGE);
    assert!(error_db < 0.08, "{error_db}");
    assert_eq!(profile.feed_mut(0).correction.eq.rate_hz, Some(96_000.0));
}

#[test]
fn retuning_changes_only_what_it_owns() {
    let mut profile = profile_of(vec![position(&COLOURED)], FirMode::Minimum);
    tune(&mut profile);
    profile.cover_channels(2);
    profile.seats_mut(1).clear();
    let high_pass = Band { locked: true, ..butterworth(BandKind::HighPass, 80.0) };
    profile.feed_mut(0).alignment.delay_ms = 3.0;
    profile.feed_mut(0).correction.eq.bands.push(high_pass);
    verify(&mut profile, position(&[]));
    profile.setup_mut().settings.tune.fir = FirMode::Off;
    let before = profile.clone();
    let tuning = tune(&mut profile);
    let left = profile.feed(0).unwrap();
    assert!(tuning.loudspeakers[0].tone_error.verified_db.is_none());
    assert!(left.correction.eq.bands.contains(&high_pass) && left.correction.fir.is_none());
    assert_eq!(left.alignment, before.feed(0).unwrap().alignment);
    assert!((played(&profile, 0).at(40.0) - played(&profile, 0).at(1e3) + 12.3).abs() < 0.7);
    assert!(profile.feed(1) == before.feed(1) && profile.feed(1).unwrap().correction.fir.is_some());
}

#[test]
fn an_fir_high_pass_outlives_a_tuning_and_is_not_fought() {
    let mut profile = profile_of(vec![position(&COLOURED)], FirMode::Minimum);
    let taps = position(&[butterworth(BandKind::HighPass, 2000.0); 2]).impulse.clone().unwrap();
    let taps = taps.samples[..512].to_vec();
    let fir = Fir { rate_hz: RATE_HZ, lead_frames: 40, minimum_phase: false, taps };
    profile.rig.outputs[0].protection.fir = Some(Arc::new(fir));
    tune(&mut profile);
    let played = played(&profile, 0);
    assert!(played.at(500.0) - played.at(10e3) < -45.0, "{}", played.at(500.0) - played.at(10e3));
    assert!(played.at(4000.0) - played.at(12e3) > 2.0);
}

#[test]
fn the_plotted_curves_lie_on_one_scale() {
    let mut profile = profile_of(vec![position(&COLOURED)], FirMode::Minimum);
    profile.setup_mut().settings.tune.target = presets::target("studio").unwrap();
    tune(&mut profile);
    let heard = corrected(&profile, &position(&COLOURED).impulse.as_ref().unwrap().samples);
    verify(&mut profile, from_samples(heard, RATE_HZ));
    let curves = Curves::of(&profile, Source::Output(0)).unwrap();
    let (verified, correction) = (curves.verified.unwrap(), played(&profile, 0));
    for hz in RANGE.log_grid(3.0) {
        assert!((curves.predicted.at(hz) - curves.target.at(hz)).abs() < 0.5, "{hz}");
        assert!((curves.predicted.at(hz) - verified.at(hz)).abs() < 0.05, "{hz}");
        assert!((curves.correction.at(hz) - correction.at(hz)).abs() < 0.05, "{hz}");
    }
    assert!((curves.average.at(200.0) + curves.level_db - 5.9).abs() < 0.2);
    assert!(curves.tone_error.verified_db.unwrap() < 0.2 * curves.tone_error.before_db);
}
