use super::*;
use lineal_profile::Fir;
use lineal_signal::units::{db_from_gain, gain_from_db};
use lineal_signal::{Curve, ErrorKind, Range, energy, peak_index, window};
use std::f64::consts::TAU;

/// Half of a narrow cut's ringing comes before the sound, and so before its cue begins.
#[test]
fn a_linear_phase_filter_is_verified_with_its_ringing_on_both_sides() {
    let (lead_frames, cut_hz) = (2000, 60.0);
    let hann = window::hann(2 * lead_frames + 1);
    let ringing = |(frame, gain): (usize, &f64)| {
        let turns = cut_hz * (frame as f64 - lead_frames as f64) / LOW_RATE_HZ;
        -0.75 * gain * (TAU * turns).cos() / (0.5 * lead_frames as f64)
    };
    let mut taps: Vec<f64> = hann.iter().enumerate().map(ringing).collect();
    let ahead = taps[..lead_frames].to_vec();
    taps[lead_frames] += 1.0;
    let fir = Arc::new(Fir { rate_hz: LOW_RATE_HZ, lead_frames, minimum_phase: false, taps });
    let mut profile = measured(2);
    (0..2).for_each(|output| profile.feed_mut(output).correction.fir = Some(fir.clone()));
    let mut host = on_tape(&holding(profile), Format::square(LOW_RATE_HZ, 2));
    run(&mut host, Command::VERIFY).unwrap();
    for input in 0..2 {
        let verified = host.session.profile().setup().verified[&input].measurement.clone();
        let cut_db = verified.response.at(cut_hz) - verified.response.at(1000.0);
        assert!((cut_db - db_from_gain(0.25)).abs() < 0.7, "input {input}: {cut_db} dB");
        let samples = &verified.impulse.as_ref().unwrap().samples;
        let before = samples[..peak_index(samples)].iter().rev().zip(ahead.iter().rev());
        let found: f64 = before.map(|(sample, tap)| sample * tap).sum();
        let share = found / energy(&ahead) / gain_from_db(verified.response.at(1000.0));
        assert!((share - 1.0).abs() < 0.15, "input {input}: {share} of the ringing ahead");
    }
}

#[test]
fn what_was_never_measured_is_not_verified() {
    let mut host = on_tape(&holding(Profile::with_loudspeakers(2)), Format::square(LOW_RATE_HZ, 2));
    for command in [Command::VERIFY, Command::Tune] {
        assert_eq!(run(&mut host, command).unwrap_err().kind, ErrorKind::NotMeasured);
    }
    assert!(host.world.0.is_empty());
}

#[test]
fn a_sound_far_from_the_prediction_is_no_success() {
    let mut profile = measured(1);
    profile.seats_mut(0)[0] = Arc::new(Measurement::from_curve(
        "Seat",
        Curve::from_fn(&Range::new(40.0, 6000.0).log_grid(12.0), |_| 0.0),
    ));
    let low_pass = |(share, state): &mut (f64, f64), feeds: &[&[f32]], microphone: &mut [f32]| {
        for (heard, &fed) in microphone.iter_mut().zip(feeds[0]) {
            *state += *share * (f64::from(fed) - *state);
            *heard = 0.25 * *state as f32;
        }
    };
    for (share, falls_short) in [(1.0, false), (0.2, true)] {
        let format = Format::square(LOW_RATE_HZ, 1);
        let mut host =
            Rehearsal::new(holding(profile.clone()), format, (share, 0.0), low_pass).unwrap();
        let Ok(Outcome::Verified(verified)) = run(&mut host, Command::VERIFY) else { panic!() };
        assert_eq!(verified.falls_short(), falls_short, "{verified}");
    }
}
