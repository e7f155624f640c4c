//! A tuning sounds as its figures say, and explains where it leaves the target.

use crate::{
    MIDRANGE, RATE_HZ, butterworth, extremes_db, from_samples, played, position, profile_of, tune,
};
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Measurement, Profile};
use lineal_signal::BandKind::{HighPass, HighShelf, LowPass, LowShelf, Notch};
use lineal_signal::{Band, Curve, Range, band, energy};
use lineal_sim::room::VirtualRoom;
use lineal_tune::{Reason, Tuning};
use std::sync::Arc;

fn heard(profile: &Profile) -> Curve {
    played(profile, 0).map(|hz, db| db + profile.seats(0)[0].response.at(hz))
}

#[test]
fn a_correction_of_part_of_the_range_meets_the_rest() {
    for (shelf, range) in [
        (Band::new(LowShelf, 200.0, 9.0, 1.0), Range::new(20.0, 400.0)),
        (Band::new(LowShelf, 100.0, -4.0, 1.0), Range::new(20.0, 200.0)),
        (Band::new(HighShelf, 4000.0, 7.0, 1.0), Range::new(2000.0, 20e3)),
    ] {
        for fir in [FirMode::Off, FirMode::Minimum] {
            let mut profile = profile_of(vec![position(&[shelf])], fir);
            profile.setup_mut().settings.tune.range = Some(range);
            tune(&mut profile);
            let (lowest_db, highest_db) = extremes_db(&heard(&profile), Range::new(30.0, 16e3));
            assert!(highest_db - lowest_db < 1.0, "{range} {fir:?}: {lowest_db} to {highest_db}");
        }
    }
}

#[test]
fn a_step_between_the_range_and_the_rest_counts_as_error() {
    let cliff = Curve::from_points([(20.0, 5.0), (310.0, 5.0), (320.0, 0.0), (2e4, 0.0)]).unwrap();
    let mut profile = profile_of(vec![Arc::new(Measurement::from_curve("", cliff))], FirMode::Off);
    profile.setup_mut().settings.tune.range = Some(Range::new(20.0, 300.0));
    let before_db = Tuning::of(&profile).unwrap().loudspeakers[0].tone_error.before_db;
    assert!((before_db - 5.0).abs() < 0.2, "{before_db}");
    profile.setup_mut().settings.tune.max_cut_db = 1.0;
    let reported_db = tune(&mut profile).loudspeakers[0].tone_error.predicted_db;
    let step_db =
        heard(&profile).mean_db(Range::new(20.0, 300.0)) - heard(&profile).mean_db(MIDRANGE);
    assert!(step_db > 2.0 && (reported_db - step_db).abs() < 0.3, "{reported_db} for {step_db}");
}

#[test]
fn each_place_where_the_target_is_left_has_its_reason_and_the_knee_can_be_overruled() {
    let room = [
        butterworth(HighPass, 50.0),
        Band::new(Notch, 150.0, 0.0, 4.0),
        Band::peak(600.0, 14.0, 4.0),
        Band::peak(2500.0, -9.0, 1.5),
        butterworth(LowPass, 12e3),
    ];
    let mut profile = profile_of(vec![position(&room)], FirMode::Minimum);
    profile.setup_mut().settings.tune.max_cut_db = 6.0;
    profile.setup_mut().settings.tune.max_boost_db = 4.0;
    let reason_at = |tuning: &Tuning, hz: f64| {
        let all = &tuning.loudspeakers[0].unfollowed;
        all.iter().find(|own| own.range.contains(hz)).map(|own| own.reason)
    };
    let tuning = tune(&mut profile);
    for (hz, reason) in [
        (30.0, Some(Reason::BelowKnee)),
        (150.0, Some(Reason::Null)),
        (300.0, None),
        (600.0, Some(Reason::CutLimit)),
        (2500.0, Some(Reason::BoostLimit)),
        (7000.0, None),
        (12.5e3, Some(Reason::AboveKnee)),
    ] {
        assert_eq!(reason_at(&tuning, hz), reason, "{hz} Hz: {tuning}");
    }
    let droop_db = |profile: &Profile| heard(profile).at(7000.0) - heard(profile).at(12.5e3);
    assert!(droop_db(&profile) > 2.5, "{}", droop_db(&profile));
    profile.setup_mut().settings.tune.knee_hz = Some(18e3);
    assert_eq!(reason_at(&tune(&mut profile), 12.5e3), None);
    assert!(droop_db(&profile).abs() < 0.7, "{}", droop_db(&profile));
    profile.setup_mut().settings.tune.range = Some(Range::new(20.0, 400.0));
    assert_eq!(reason_at(&tune(&mut profile), 600.0), Some(Reason::OutsideRange));
}

#[test]
fn no_more_bands_are_used_than_the_result_needs() {
    let faults =
        [Band::peak(90.0, 7.0, 2.0), Band::peak(700.0, 5.0, 1.5), Band::peak(5e3, -3.0, 1.0)];
    for count in 0..=faults.len() {
        let mut profile = profile_of(vec![position(&faults[..count])], FirMode::Off);
        profile.setup_mut().settings.tune.bands.count = 16;
        let bands = tune(&mut profile).loudspeakers.remove(0).bands;
        assert_eq!(bands.len(), count, "{bands:?}");
        let grid_hz = Range::AUDIBLE.log_grid(12.0);
        let left = band::levels_db(&[&bands, &faults[..count]].concat(), &grid_hz, 48e3);
        assert!(Curve::new(&grid_hz, left).deviation_db(Range::AUDIBLE) < 0.2);
    }
}

#[test]
fn a_room_gets_few_bands_beside_an_fir_filter_and_none_that_the_others_cancel() {
    let (room, grid_hz) = (VirtualRoom::new(RATE_HZ, 1, 7), Range::AUDIBLE.log_grid(48.0));
    for (fir, most) in [(FirMode::Minimum, 9), (FirMode::Off, 14)] {
        let seat = from_samples(room.impulse_response(0, 0), RATE_HZ);
        let mut profile = profile_of(vec![seat], fir);
        profile.setup_mut().settings.tune.bands.count = 16;
        let bands = tune(&mut profile).loudspeakers.remove(0).bands;
        assert!((3..=most).contains(&bands.len()), "{fir:?}: {bands:?}");
        for one in &bands {
            let mut opposed = bands.clone();
            opposed.retain(|other| other.gain_db * one.gain_db < 0.0);
            let [own, against] =
                [&[*one], &opposed[..]].map(|own| band::levels_db(own, &grid_hz, RATE_HZ));
            let undone: f64 = own.iter().zip(against).map(|(a, b)| (a * a).min(-a * b)).sum();
            assert!(one.gain_db.abs() > 1.0 && undone < 0.6 * energy(&own), "{one:?} in {bands:?}");
        }
    }
}

#[test]
fn bass_that_a_null_and_a_roll_off_thin_out_still_meets_the_midrange() {
    let room = [butterworth(HighPass, 80.0), Band::new(Notch, 160.0, 0.0, 3.0)];
    let mut profile = profile_of(vec![position(&room)], FirMode::Minimum);
    profile.setup_mut().settings.tune.range = Some(Range::new(20.0, 300.0));
    let range = tune(&mut profile).loudspeakers[0].range;
    let loudness = heard(&profile).smoothed(&Range::AUDIBLE.log_grid(24.0), |_| 1.0 / 3.0);
    let step_db = loudness.mean_db(range) - loudness.mean_db(MIDRANGE);
    assert!(step_db.abs() < 0.5, "{step_db} dB over {range}");
}
