//! What a tuning must never do to a loudspeaker.

use crate::{
    MIDRANGE, RATE_HZ, butterworth, extremes_db, from_samples, played, position, profile_of, tune,
};
use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Measurement, Profile};
use lineal_signal::BandKind::{HighPass, HighShelf, LowPass, LowShelf, Notch};
use lineal_signal::{Band, Curve, Random, Range};
use lineal_tune::Survey;
use std::sync::Arc;

const MODES: [FirMode; 3] = [FirMode::Off, FirMode::Minimum, FirMode::Linear];

fn over_midrange(profile: &Profile) -> Curve {
    let played = played(profile, 0);
    let midrange_db = played.mean_db(MIDRANGE);
    played.map(|_, db| db - midrange_db)
}

#[test]
fn a_roll_off_is_not_boosted_even_when_the_range_reaches_into_it() {
    let small =
        [butterworth(HighPass, 120.0), butterworth(LowPass, 7000.0), Band::peak(3e3, 5.0, 3.0)];
    for fir in MODES {
        for range in [None, Some(Range::AUDIBLE)] {
            let mut profile = profile_of(vec![position(&small)], fir);
            profile.setup_mut().settings.tune.range = range;
            let tuning = tune(&mut profile).loudspeakers.remove(0);
            let correction = over_midrange(&profile);
            for roll_off in [Range::new(5.0, 110.0), Range::new(8e3, 24e3)] {
                let (lowest_db, highest_db) = extremes_db(&correction, roll_off);
                assert!(lowest_db > -1.5 && highest_db < 1.0, "{fir:?}: {lowest_db} {highest_db}");
            }
            assert!(correction.at(3e3) < -3.5);
            assert!((60.0..130.0).contains(&tuning.range.low_hz), "{}", tuning.range);
            assert_eq!(tuning.notes.len(), usize::from(range.is_some()));
        }
    }
}

#[test]
fn a_null_that_moves_is_left_and_a_dip_that_stays_is_filled() {
    let seat =
        |null_hz| position(&[Band::new(Notch, null_hz, 0.0, 3.0), Band::peak(3e3, -4.0, 2.0)]);
    for fir in [FirMode::Off, FirMode::Minimum] {
        let mut profile = profile_of(vec![seat(110.0), seat(190.0)], fir);
        tune(&mut profile);
        let correction = over_midrange(&profile);
        let (_, in_nulls_db) = extremes_db(&correction, Range::new(80.0, 260.0));
        assert!(in_nulls_db < 2.0 && correction.at(3e3) > 3.0, "{fir:?}: {in_nulls_db}");
    }
}

#[test]
fn a_deep_null_at_the_only_position_is_hardly_boosted() {
    let mut profile =
        profile_of(vec![position(&[Band::new(Notch, 140.0, 0.0, 5.0)])], FirMode::Minimum);
    profile.setup_mut().settings.tune.max_boost_db = 20.0;
    tune(&mut profile);
    let boost_db = over_midrange(&profile).highest_db();
    assert!(boost_db < 4.0, "{boost_db}");
}

#[test]
fn boost_and_cut_limits_hold_for_the_whole_correction() {
    let wild =
        [Band::peak(70.0, 18.0, 4.0), Band::peak(300.0, -12.0, 1.0), Band::peak(9e3, -9.0, 1.5)];
    let range = Range::new(40.0, 12e3);
    for fir in MODES {
        for (max_boost_db, fir_length_ms) in [(0.0, 250.0), (1.0, 20.0), (4.0, 250.0)] {
            let mut profile = profile_of(vec![position(&wild); 2], fir);
            let settings = &mut profile.setup_mut().settings.tune;
            (settings.range, settings.fir_length_ms) = (Some(range), fir_length_ms);
            (settings.max_boost_db, settings.max_cut_db) = (max_boost_db, 7.0);
            let usable = tune(&mut profile).loudspeakers[0].usable_range;
            let correction = played(&profile, 0);
            let (lowest_db, highest_db) = extremes_db(&correction, correction.range());
            let case = format!("{fir:?} {max_boost_db}: {lowest_db} to {highest_db}");
            assert!(correction.mean_db(usable).abs() < 0.02, "{case}");
            assert!((max_boost_db - 0.7..max_boost_db + 0.03).contains(&highest_db), "{case}");
            assert!(lowest_db > -7.3, "{case}");
        }
    }
}

#[test]
fn outside_its_range_the_correction_is_level() {
    let room = [
        Band::new(LowShelf, 110.0, 6.0, 0.7),
        Band::peak(3e3, 8.0, 2.0),
        butterworth(HighPass, 25.0),
    ];
    for fir in MODES {
        let mut profile = profile_of(vec![position(&room)], fir);
        profile.setup_mut().settings.tune.range = Some(Range::new(20.0, 300.0));
        tune(&mut profile);
        let correction = over_midrange(&profile);
        let (lowest_db, highest_db) = extremes_db(&correction, Range::new(400.0, 20e3));
        assert!(lowest_db > -0.6 && highest_db < 0.6, "{fir:?}: {lowest_db} to {highest_db}");
        assert!(correction.at(60.0) < -4.0, "{fir:?}: {}", correction.at(60.0));
    }
}

#[test]
fn noise_and_the_stimulus_limit_the_usable_range() {
    let usable = |taken: Measurement| Survey::new(&[Arc::new(taken)]).unwrap().usable;
    let flat = || Measurement::from_curve("flat", Curve::flat());
    assert_eq!(usable(flat()), Range::AUDIBLE);
    let swept = Range::new(200.0, 5000.0);
    assert_eq!(usable(Measurement { range: Some(swept), ..flat() }), swept);
    let rumble = Curve::from_points([(50.0, 0.0), (200.0, -12.0), (1e3, -60.0)]).ok();
    assert!((90.0..115.0).contains(&usable(Measurement { noise: rumble, ..flat() }).low_hz));

    // An imported response whose missing bass is hidden by rumble.
    let mut rumble = Random::new(1).noise(24_000, 0.007);
    butterworth(LowPass, 100.0).section(RATE_HZ).filter(&mut rumble);
    let clean = position(&[butterworth(HighPass, 150.0)]);
    let samples = clean.impulse.iter().flat_map(|i| &i.samples).zip(rumble).map(|(a, b)| a + b);
    let low_hz = Survey::new(&[from_samples(samples.collect(), RATE_HZ)]).unwrap().usable.low_hz;
    assert!((70.0..200.0).contains(&low_hz), "{low_hz}");
}

#[test]
fn tuning_keeps_the_stereo_image_and_the_subwoofers_level() {
    let mut profile = Profile::with_loudspeakers(3);
    profile.setup_mut().settings.tune.bands.count = 4;
    let subwoofer =
        [butterworth(LowPass, 90.0), butterworth(LowPass, 90.0), Band::peak(45.0, 8.0, 3.0)];
    let rooms = [
        &[Band::new(LowShelf, 150.0, 8.0, 0.7)][..],
        &[Band::new(HighShelf, 9e3, 3.0, 0.7)],
        &subwoofer,
    ];
    for (channel, room) in rooms.into_iter().enumerate() {
        *profile.seats_mut(channel) = vec![position(room)];
    }
    tune(&mut profile);
    let [left, right, bass] = [0, 1, 2].map(|channel| played(&profile, channel));
    assert!(left.at(50.0) - left.at(1e3) < -7.0);
    assert!((left.mean_db(MIDRANGE) - right.mean_db(MIDRANGE)).abs() < 0.1);
    let range = profile.feed(2).unwrap().correction.tuned_range.unwrap();
    assert!(range.high_hz < 150.0 && bass.mean_db(range).abs() < 0.05, "{range}");

    profile.setup_mut().settings.tune.range = Some(Range::new(300.0, 10e3));
    let before = profile.feed(2).cloned();
    assert!(tune(&mut profile).loudspeakers[2].notes[0].contains("left as it was"));
    assert_eq!(profile.feed(2).cloned(), before);
}
