use super::*;
use lineal_live::{Array, Loop, RING_OUT_LIMITS, Transfer, Tuner, ring_out, tune_at_once};
use lineal_profile::{Impulse, Profile};
use lineal_signal::{Curve, Range, band};

/// With the headroom.
fn played(profile: &Profile) -> Curve {
    let graph = profile.graph(RATE_HZ, profile.channels()).unwrap();
    graph.feed_curve(0, 0, &Range::AUDIBLE.log_grid(24.0))
}

/// What plays after each second of a programme, with the system's feed as the reference.
fn corrections(
    mut profile: Profile,
    programme: &[f64],
    microphone: &[f64],
) -> (Profile, Vec<Curve>) {
    let (mut analyser, mut tuner) = (Array::new(RATE_HZ, 1).unwrap(), Tuner::default());
    let mut curves = Vec::new();
    for (sent, heard) in programme.chunks(48_000).zip(microphone.chunks(48_000)) {
        analyser.add(sent, &[heard]);
        let tuned =
            tuner.step(&analyser, &profile, &[0], RATE_HZ, 1.0, &Progress::default()).unwrap();
        profile = tuned.unwrap_or(profile);
        curves.push(played(&profile));
    }
    (profile, curves)
}

#[test]
fn it_moves_slowly_within_its_limits_and_only_where_the_programme_plays() {
    let faults =
        [Band::peak(300.0, 6.0, 1.5), Band::peak(1000.0, -9.0, 1.5), Band::peak(9000.0, 9.0, 2.0)];
    let system = filtered([vec![0.0; 500], vec![0.3], vec![0.0; 9000]].concat(), &faults);
    let dull = [Band::new(BandKind::LowPass, 2500.0, 0.0, 0.7); 4];
    let programme = filtered(Random::new(1).noise(28 * 48_000, 0.2), &dull);
    let mut profile = Profile::with_loudspeakers(1);
    let tune = &mut profile.setup_mut().settings.tune;
    (tune.max_boost_db, tune.bands.count, tune.bands.max_q) = (3.0, 5, 4.0);
    let (profile, curves) = corrections(profile, &programme, &heard(&programme, &system, -20.0, 2));

    let last = &curves[curves.len() - 1];
    let level_db = |hz: f64| last.at(hz) - last.at(70.0);
    assert!((level_db(300.0) + 5.5).abs() < 1.0, "{}", level_db(300.0));
    assert!((1.0..3.3).contains(&(last.highest_db() - last.mean_db(Range::new(40.0, 3000.0)))));
    assert!(level_db(9000.0).abs() < 1.0, "the treble is incoherent: {}", level_db(9000.0));
    for seconds in curves.windows(4) {
        assert!(seconds[3].map(|hz, db| (db - seconds[0].at(hz)).abs()).highest_db() <= 3.0);
    }
    let correction = &profile.feed(0).unwrap().correction;
    let bands = &correction.eq.bands;
    assert!(bands.len() <= 5 && bands.iter().all(|band| band.q <= 4.0) && correction.fir.is_none());
}

#[test]
fn it_holds_still_when_the_microphone_is_lost_in_mid_move() {
    let system = filtered([vec![0.3], vec![0.0; 9000]].concat(), &[Band::peak(500.0, 10.0, 1.0)]);
    let programme = Random::new(1).noise(20 * 48_000, 0.1);
    let microphone = [
        &heard(&programme, &system, -20.0, 2)[..8 * 48_000],
        &Random::new(3).noise(12 * 48_000, 0.01),
    ]
    .concat();
    let (_, curves) = corrections(Profile::with_loudspeakers(1), &programme, &microphone);
    let cut_db = curves[8].at(500.0) - curves[8].mean_db(Range::AUDIBLE);
    assert!((-6.0..-1.0).contains(&cut_db), "{cut_db}");
    assert_eq!(curves[19], curves[8]);
}

fn live_profile() -> Profile {
    let mut profile = Profile::with_loudspeakers(1);
    profile.setup_mut().settings.tune = lineal_tune::presets::tuning("live").unwrap().settings;
    profile
}

fn tuned(mut profile: Profile, transfer: &Transfer) -> Profile {
    tune_at_once(&mut profile, transfer, RATE_HZ, &Progress::default()).unwrap();
    profile
}

/// As a noiseless measurement would give it.
fn transfer_of(bands: &[Band]) -> Transfer {
    let grid_hz = Range::AUDIBLE.log_grid(24.0);
    let magnitude = Curve::new(&grid_hz, band::levels_db(bands, &grid_hz, RATE_HZ));
    let [phase_degrees, coherence] = [0.0, 1.0].map(|value| vec![value; grid_hz.len()]);
    Transfer { magnitude, phase_degrees, coherence, seconds: 30.0 }
}

#[test]
fn the_live_preset_does_not_chase_a_narrow_ripple() {
    let ripple = [Band::peak(824.0, -8.0, 7.0), Band::peak(952.0, 8.0, 7.0)];
    let played = played(&tuned(live_profile(), &transfer_of(&ripple)));
    let steepest_db = played.map(|hz, db| (db - played.at(1.155 * hz)).abs()).highest_db();
    assert!(steepest_db < 3.5, "{steepest_db} dB in a fifth of an octave");
}

#[test]
fn tuning_does_not_give_back_a_ring_out() {
    let click = [vec![0.3], vec![0.0; 9000]].concat();
    let samples = filtered(click, &[Band::peak(2500.0, 7.0, 2.0), Band::peak(400.0, 5.0, 3.0)]);
    let stage = Curve::of_impulse(&samples, RATE_HZ, &Range::AUDIBLE.log_grid(48.0), |_| 0.0);
    let loops = [Loop::new(&Impulse { rate_hz: RATE_HZ, start_ms: None, samples }).unwrap()];
    let mut profile = live_profile();
    let rung = ring_out(&loops, &profile, RING_OUT_LIMITS, RATE_HZ, &Progress::default()).unwrap();
    profile.setup_mut().settings.live.ring_out = Some(rung.result);
    let margin_db = |profile: &Profile| {
        let played = played(profile);
        let speech = played.map(|_, db| 10f64.powf(db / 10.0)).mean_db(Range::new(150.0, 6000.0));
        10.0 * speech.log10() - stage.map(|hz, db| db + played.at(hz)).highest_db()
    };
    // The hall has a dip just where the stage howls, and a boom that must still go. The target wants
    // 5.5 dB of that.
    let hall = transfer_of(&[Band::peak(2500.0, -6.0, 1.5), Band::peak(70.0, 9.0, 1.5)]);
    let careful = tuned(profile.clone(), &hall);
    let lost_db = margin_db(&profile) - margin_db(&careful);
    let careless_db = margin_db(&live_profile()) - margin_db(&tuned(live_profile(), &hall));
    println!("tuning gives back {lost_db:.2} dB of a ring-out, and {careless_db:.2} dB unaware");
    assert!(lost_db < 0.35 && careless_db > 1.5, "{lost_db} dB against {careless_db}");
    let change = played(&careful).map(|hz, db| db - played(&profile).at(hz));
    assert!(change.at(70.0) - change.at(1000.0) < -2.5, "{}", change.at(70.0) - change.at(1000.0));
}

#[test]
fn four_microphones_beat_one_at_seats_where_none_stood() {
    let (programme, hall) = (lineal_sim::music(RATE_HZ, 10.0, 1), VirtualRoom::new(RATE_HZ, 1, 5));
    let seats: Vec<Vec<f64>> = (0..9).map(|seat| hall.impulse_response(0, seat)).collect();
    let microphones: Vec<_> =
        [0, 2, 4, 6].map(|seat| heard(&programme, &seats[seat], -20.0, seat as u64)).into();
    let mut array = Array::new(RATE_HZ, 4).unwrap();
    array.add(&programme, &microphones);
    let error_db = |transfer: Transfer| {
        let profile = tuned(live_profile(), &transfer);
        let (played, target) = (played(&profile), &profile.setup().settings.tune.target.curve);
        let at_seat = |seat: usize| {
            Curve::of_impulse(&seats[seat], RATE_HZ, played.frequencies_hz(), |_| 1.0 / 3.0)
                .map(|hz, db| db + played.at(hz) - target.at(hz))
                .deviation_db(Range::new(60.0, 10_000.0))
        };
        [1, 3, 5, 7, 8].map(at_seat).iter().sum::<f64>() / 5.0
    };
    let singles = array.analysers().iter().map(|one| error_db(one.transfer().unwrap()));
    let (one_db, four_db) =
        (singles.sum::<f64>() / 4.0, error_db(array.transfer(|_| None).unwrap()));
    println!(
        "error at unseen seats: {one_db:.2} dB with one microphone, {four_db:.2} dB with four"
    );
    assert!(four_db < one_db - 0.1);
}

#[test]
fn the_live_preset_stays_broad_in_small_steps_too() {
    let ripple = [Band::peak(824.0, -8.0, 7.0), Band::peak(952.0, 8.0, 7.0)];
    let system = filtered([vec![0.3], vec![0.0; 9000]].concat(), &ripple);
    let programme = Random::new(1).noise(16 * 48_000, 0.1);
    let (profile, _) =
        corrections(live_profile(), &programme, &heard(&programme, &system, -20.0, 2));
    let played = played(&profile);
    let steepest_db = played.map(|hz, db| (db - played.at(1.155 * hz)).abs()).highest_db();
    let bands = &profile.feed(0).unwrap().correction.eq.bands;
    println!("{steepest_db:.1} dB in a fifth of an octave");
    assert!(steepest_db < 3.5 && bands.iter().all(|band| band.q <= 2.5), "{steepest_db} {bands:?}");
    let near = |a: &Band, b: &Band| (a.frequency_hz / b.frequency_hz).log2().abs() < 0.34;
    let oppose = |a: &Band, b: &Band| near(a, b) && a.gain_db > 3.0 && b.gain_db < -3.0;
    assert!(!bands.iter().any(|a| bands.iter().any(|b| oppose(a, b))), "{bands:?}");
}

#[test]
fn what_a_ring_out_has_cut_is_not_cut_again() {
    let honk = Band::peak(1000.0, 6.0, 1.0);
    let mut profile = live_profile();
    let alone = played(&tuned(profile.clone(), &transfer_of(&[honk])));
    profile.setup_mut().settings.live.notches = vec![Band { gain_db: -5.0, ..honk }];
    let both = played(&tuned(profile, &transfer_of(&[honk])));
    let depth_db =
        |played: &Curve| played.at(1000.0) - 0.5 * (played.at(200.0) + played.at(5000.0));
    assert!(
        depth_db(&both) > depth_db(&alone) - 1.5,
        "{} against {}",
        depth_db(&both),
        depth_db(&alone)
    );
}
