use super::*;
use lineal_live::{Loop, RING_OUT_LIMITS, RungOut, clearing_loss_db, keep_ring_out, ring_out};
use lineal_profile::settings::tune::BandLimits;
use lineal_profile::{Impulse, Profile};
use lineal_signal::units::{db_from_gain, db_from_power};
use lineal_signal::{Curve, ErrorKind, Range, band};

/// A microphone with a presence peak before a PA that honks. The reverberation differs at each place.
fn stage(place: u64) -> Vec<f64> {
    let noise = Random::new(place).noise(12_000, 0.005).into_iter().zip(0..);
    let colour = [
        Band::new(BandKind::HighPass, 90.0, 0.0, 0.7),
        Band::new(BandKind::LowPass, 9000.0, 0.0, 0.7),
        Band::peak(630.0, 7.0, 3.0),
        Band::peak(4000.0, 5.0, 1.5),
    ];
    filtered(noise.map(|(x, n)| x * (-f64::from(n) / 2500.0).exp()).collect(), &colour)
}

fn loop_of(samples: Vec<f64>) -> Result<Loop> {
    Loop::new(&Impulse { rate_hz: RATE_HZ, start_ms: None, samples })
}

fn rung(profile: &Profile) -> RungOut {
    let loops = [1, 2, 3].map(|place| loop_of(stage(place)).unwrap());
    ring_out(&loops, profile, RING_OUT_LIMITS, RATE_HZ, &Progress::default()).unwrap()
}

fn highest_db(response: &[f64]) -> f64 {
    db_from_gain(fft::spectrum(response, 1 << 17).iter().map(|bin| bin.norm()).fold(0.0, f64::max))
}

#[test]
fn the_cuts_win_gain_where_the_microphone_moves_to_and_outlast_bypass() {
    let mut profile = Profile::with_loudspeakers(1);
    let rung = rung(&profile);
    profile.setup_mut().settings.live.ring_out = Some(rung.result.clone());
    let graph = profile.graph(RATE_HZ, profile.channels()).unwrap().bypassed();
    let filter = graph.impulse_response(0, 0, 8000);
    let speech = Curve::of_impulse(&filter, RATE_HZ, &Range::AUDIBLE.log_grid(48.0), |_| 0.0);
    let speech = speech.map(|_, db| 10f64.powf(db / 10.0)).mean_db(Range::new(150.0, 6000.0));
    let won_db = |place: u64| {
        let stage = stage(place);
        highest_db(&stage) - highest_db(&fft::convolve(&stage, &filter)) + db_from_power(speech)
    };
    let unseen_db = (4..10).map(won_db).sum::<f64>() / 6.0;
    println!("{unseen_db:.1} dB won at new places. {rung}");
    assert!(unseen_db > 2.5 && rung.tone_change_db < 3.0 && rung.result.cuts.len() <= 8);
    assert!((1.0..unseen_db + 0.5).contains(&rung.unseen_won_db.unwrap()), "it must not boast");
    let worst_db =
        [1, 2, 3].map(|place| highest_db(&stage(place))).into_iter().fold(f64::MIN, f64::max);
    assert!((rung.margins[0].map(|_, db| -db).highest_db() - worst_db).abs() < 0.1);
}

#[test]
fn what_the_correction_already_cuts_is_not_cut_again() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.feed_mut(0).correction.eq.bands = vec![Band::peak(630.0, -12.0, 3.0)];
    let cuts_honk = |profile: &Profile| {
        rung(profile).result.cuts.iter().any(|cut| (550.0..720.0).contains(&cut.frequency_hz))
    };
    assert!(cuts_honk(&Profile::with_loudspeakers(1)) && !cuts_honk(&profile));
    assert_eq!(loop_of(vec![0.0; 100]).unwrap_err().kind, ErrorKind::NoSignal);
}

#[test]
fn one_place_twice_is_no_unseen_place_and_a_voice_is_no_loop() {
    let louder = stage(1).iter().map(|tap| 2.0 * tap).collect();
    let loops = [stage(1), louder].map(|samples| loop_of(samples).unwrap());
    let (profile, progress) = (Profile::with_loudspeakers(1), Progress::default());
    let rung = ring_out(&loops, &profile, RING_OUT_LIMITS, RATE_HZ, &progress).unwrap();
    assert_eq!((rung.places, rung.repeats, rung.unseen_won_db), (1, 1, None));
    let noise = Random::new(1).noise(3 * 48_000, 0.1).into_iter().zip(0..);
    let syllables = noise.map(|(x, n)| x * (f64::from(n) / 3000.0).sin().max(0.0)).collect();
    assert_eq!(loop_of(syllables).unwrap_err().kind, ErrorKind::WrongSignal);
}

#[test]
fn the_cuts_together_keep_the_gain_limit_and_none_is_anothers_twin() {
    let loops = [1, 2].map(|place| loop_of(stage(place)).unwrap());
    for max_gain_db in [3.0, 12.0] {
        let (limits, profile) = (BandLimits { max_gain_db, ..RING_OUT_LIMITS }, Profile::default());
        let rung = ring_out(&loops, &profile, limits, RATE_HZ, &Progress::default()).unwrap();
        let cuts = &rung.result.cuts;
        let levels_db = band::levels_db(cuts, &Range::AUDIBLE.log_grid(400.0), RATE_HZ);
        assert!(levels_db.iter().all(|&db| db > -max_gain_db - 0.05), "{cuts:?}");
        assert!(cuts.windows(2).all(|two| two[1].frequency_hz > 1.01 * two[0].frequency_hz));
        assert!(rung.won_db > 1.5, "{rung}");
    }
}

#[test]
fn the_cuts_follow_a_correction_that_would_give_back_their_gain() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.setup_mut().settings.live.ring_out = Some(rung(&profile).result);
    let places = [4, 5, 6, 7, 8, 9].map(stage);
    // The loops' mean top as it is, and over the loudness of speech.
    let tops_db = |profile: &Profile| {
        let filter =
            profile.graph(RATE_HZ, profile.channels()).unwrap().impulse_response(0, 0, 8000);
        let level = Curve::of_impulse(&filter, RATE_HZ, &Range::AUDIBLE.log_grid(48.0), |_| 0.0);
        let speech = level.map(|_, db| 10f64.powf(db / 10.0)).mean_db(Range::new(150.0, 6000.0));
        let top_db =
            places.iter().map(|own| highest_db(&fft::convolve(own, &filter))).sum::<f64>() / 6.0;
        [top_db, top_db - db_from_power(speech)]
    };
    let [cut_db, before_db] = tops_db(&profile);
    let rise_db = tops_db(&Profile::with_loudspeakers(1))[0] - cut_db;
    assert!(clearing_loss_db(&profile, RATE_HZ).unwrap() > rise_db - 0.5, "{rise_db}");
    let keep =
        |profile: &mut Profile| keep_ring_out(profile, RATE_HZ, &Progress::default()).unwrap();
    let rung = profile.clone();
    assert!(keep(&mut profile).unwrap().contains("cuts stay") && profile == rung);
    // A tuning that makes the same cuts again would double them.
    let mut doubled = rung.clone();
    doubled.feed_mut(0).correction.eq.bands = rung.setup().settings.live.feedback_cuts();
    let twice_db = tops_db(&doubled)[1];
    assert!(keep(&mut doubled).unwrap().contains("fitted again"));
    assert!(tops_db(&doubled)[1] < twice_db.min(before_db + 0.5));
    profile.feed_mut(0).correction.eq.bands = vec![Band::peak(2000.0, 8.0, 1.5)];
    let careless_db = tops_db(&profile)[1] - before_db;
    let note = keep(&mut profile).unwrap();
    let lost_db = tops_db(&profile)[1] - before_db;
    println!("a boost costs {careless_db:.1} dB, and {lost_db:.1} dB with the cuts fitted again");
    assert!(careless_db > 2.0 && lost_db < 0.5 && note.contains("fitted again"), "{note}");
}

#[test]
fn a_loop_that_howls_at_the_top_of_the_audible_range_is_cut_there() {
    let samples =
        filtered([vec![0.2], vec![0.0; 9000]].concat(), &[Band::peak(18_000.0, 8.0, 3.0)]);
    let (loops, progress) = ([loop_of(samples).unwrap()], Progress::default());
    let rung = ring_out(&loops, &Profile::default(), RING_OUT_LIMITS, RATE_HZ, &progress).unwrap();
    assert!(band::levels_db(&rung.result.cuts, &[18_000.0], RATE_HZ)[0] < -6.0, "{rung}");
}
