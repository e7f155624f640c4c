use crate::{VOWELS, find, learn, mean, through};
use lineal_envelope::{Analysis, Change, Formants, Model, install};
use lineal_profile::Profile;
use lineal_signal::units::error_db;
use lineal_signal::{Band, Range, band};
use lineal_sim::vowel::Vowel;

const RATE_HZ: f64 = 48_000.0;

fn voice(vowel: usize, model: Model) -> (Vec<f64>, Formants) {
    let samples = Vowel::new(&VOWELS[vowel][..4], 120.0, RATE_HZ).samples(0.5);
    (samples.clone(), find(samples, RATE_HZ, Analysis { model, ..Analysis::default() }).unwrap())
}

#[test]
fn a_shift_of_15_percent_measures_as_that_and_leaves_the_pitch() {
    for (vowel, model) in [(1, Model::Serial), (3, Model::Serial), (2, Model::Bands)] {
        let (samples, found) = voice(vowel, model);
        let moved = found.moved(&[Change { scale: 1.15, ..Change::default() }; 4], 24.0).unwrap();
        let shifted = through(&moved.eq, samples, RATE_HZ);
        let pitch_hz = learn(shifted.clone(), RATE_HZ).unwrap().pitch_hz.unwrap();
        let after = find(shifted, RATE_HZ, Analysis::default()).unwrap().formants;
        let shifts = [0, 1, 2].map(|n| 100.0 * (after[n].frequency_hz / VOWELS[vowel][n] - 1.0));
        println!("Shift: {shifts:.1?} %, mean {:.1} %, pitch {pitch_hz:.2} Hz", mean(&shifts));
        assert!((mean(&shifts) - 15.0).abs() < 1.0);
        assert!(shifts.iter().all(|shift| (shift - 15.0).abs() < 2.0));
        assert!((pitch_hz - 120.0).abs() < 0.2);
    }
}

#[test]
fn one_formant_moves_widens_or_sinks_alone() {
    let (samples, found) = voice(1, Model::Serial);
    let second = |change: Change| {
        let moved = found.moved(&[Change::default(), change], 24.0).unwrap();
        let shaped = through(&moved.eq, samples.clone(), RATE_HZ);
        let after = find(shaped, RATE_HZ, Analysis::default()).unwrap().formants;
        for n in [0, 2] {
            assert!((after[n].frequency_hz / VOWELS[1][n] - 1.0).abs() < 0.02, "{after:?}");
        }
        after[1]
    };
    let before = found.formants[1];
    let shifted = second(Change { shift_hz: -300.0, ..Change::default() });
    assert!((shifted.frequency_hz - 1540.0).abs() < 20.0, "{shifted:?}");
    let widened = second(Change { width: 1.5, ..Change::default() });
    assert!((widened.bandwidth_hz / before.bandwidth_hz - 1.5).abs() < 0.3, "{widened:?}");
    let sunk =
        found.moved(&[Change::default(), Change { depth_db: -4.0, ..Change::default() }], 6.0);
    let levels_db = band::levels_db(&sunk.unwrap().eq.bands, &[1840.0, 100.0], RATE_HZ);
    assert!((levels_db[0] + 4.0).abs() < 0.1 && levels_db[1].abs() < 0.1, "{levels_db:?}");
}

#[test]
fn the_boost_limit_holds_at_every_frequency() {
    let (_, found) = voice(3, Model::Serial);
    let grid_hz = Range::new(5.0, 24_000.0).log_grid(1000.0);
    for (scale, width, depth_db, limit_db) in
        [(1.3, 1.0, 0.0, 6.0), (0.6, 0.1, 20.0, 12.0), (1.1, 8.0, 0.0, 0.0), (1.0, 4.0, 30.0, 3.0)]
    {
        let change = Change { scale, width, depth_db, shift_hz: 0.0 };
        let moved = found.moved(&[change; 4], limit_db).unwrap();
        assert!(moved.wanted_boost_db > limit_db);
        let levels_db = band::levels_db(&moved.eq.bands, &grid_hz, RATE_HZ);
        assert!(levels_db.iter().all(|&db| db <= limit_db + 0.01), "{change:?}");
        moved.eq.bands.iter().for_each(|band| band.validate().unwrap());
    }
    assert!(found.moved(&[], 6.0).unwrap().eq.bands.is_empty());
}

#[test]
fn the_serial_and_parallel_forms_are_one_filter() {
    let serial = voice(4, Model::Serial).1.as_filter(&[]).unwrap();
    let parallel = voice(4, Model::Parallel).1.as_filter(&[]).unwrap();
    let mut taps = parallel.feed(0).unwrap().correction.fir.as_ref().unwrap().taps.clone();
    taps.resize(48_000, 0.0);
    let mut impulse = vec![0.0; taps.len()];
    impulse[0] = 1.0;
    let difference_db =
        error_db(&taps, &through(&serial.feed(0).unwrap().correction.eq, impulse, RATE_HZ));
    println!("Serial against parallel: {difference_db:.0} dB");
    assert!(difference_db < -100.0);
}

#[test]
fn each_model_as_a_filter_gives_a_buzz_the_formants() {
    for model in [Model::Serial, Model::Bands] {
        let filter = voice(2, model).1.as_filter(&[]).unwrap();
        let buzz = Vowel::new(&[], 100.0, RATE_HZ).samples(0.5);
        let spoken = through(&filter.feed(0).unwrap().correction.eq, buzz, RATE_HZ);
        let found = find(spoken, RATE_HZ, Analysis::default()).unwrap();
        assert!(crate::worst(&crate::errors(&found, &VOWELS[2])) < 3.0, "{:?}", found.formants);
    }
}

#[test]
fn locked_bands_stay_and_a_tuning_is_never_replaced() {
    let change = Change { scale: 1.1, ..Change::default() };
    let eq = voice(1, Model::Serial).1.moved(&[change], 12.0).unwrap().eq;
    let mut profile = Profile::with_loudspeakers(2);
    let locked = Band { locked: true, ..Band::peak(80.0, -3.0, 1.0) };
    profile.feed_mut(1).correction.eq.bands = vec![locked, Band::peak(900.0, 2.0, 1.0)];
    install(&mut profile, &eq).unwrap();
    assert_eq!(profile.feed_mut(0).correction.eq, eq);
    assert_eq!(profile.feed_mut(1).correction.eq.bands, [&[locked], &eq.bands[..]].concat());
    profile.feed_mut(0).correction.tuned_range = Some(Range::AUDIBLE);
    assert!(install(&mut profile, &eq).unwrap_err().cause.contains("correction"));
}
