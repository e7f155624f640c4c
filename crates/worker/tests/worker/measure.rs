use super::*;
use lineal_profile::Calibration;
use lineal_signal::units::db_from_gain;
use lineal_signal::{Curve, ErrorKind, Range, peak};
use lineal_worker::{Freshness, Phase, Source};

fn third_octaves_apart_db(
    measurement: &Measurement,
    truth: &[f64],
    rate_hz: f64,
    offset: &Curve,
) -> f64 {
    let (grid_hz, third) = (Range::new(100.0, 0.25 * rate_hz).log_grid(6.0), |_| 1.0 / 3.0);
    let truth = Curve::of_impulse(truth, rate_hz, &grid_hz, third);
    let measured = measurement.response.smoothed(&grid_hz, third);
    measured.map(|hz, db| (db + offset.at(hz) - truth.at(hz)).abs()).highest_db()
}

fn bright() -> Calibration {
    let response = Curve::from_points([(1000.0, 0.0), (8000.0, 6.0)]).unwrap();
    Calibration { name: "Bright".into(), response }
}

#[test]
fn verify_hears_what_was_predicted_and_goes_stale_with_the_sound() {
    let folder = tempfile::tempdir().unwrap();
    let recovery_folder = Some(folder.path().into());
    let mut host = in_room(2, SessionOptions { recovery_folder, ..SessionOptions::default() });
    run(&mut host, Command::MEASURE_AND_TUNE).unwrap();
    let copy = std::fs::read_dir(folder.path()).unwrap().next().unwrap().unwrap().path();
    assert_eq!(lineal_formats::read_profile(&copy).unwrap().seats(1).len(), 1);
    let Ok(Outcome::Verified(verified)) = run(&mut host, Command::VERIFY) else { panic!() };
    for error in [0, 1].map(|side| verified.sources[side].tone_error) {
        assert!((error.verified_db.unwrap() - error.predicted_db).abs() < 0.1, "{error:?}");
        assert!(error.predicted_db < 0.7 * error.before_db, "{error:?}");
    }
    let session = &host.session;
    session.edit("Rename", |profile| profile.name = "Studio".into()).unwrap();
    assert_eq!(session.status().verification, Freshness::Current);
    session.edit("Gain", |profile| profile.feed_mut(0).correction.eq.gain_db -= 1.0).unwrap();
    assert_eq!(session.status().verification, Freshness::Stale);
    session.undo();
    assert_eq!(session.status().verification, Freshness::Current);
}

#[test]
fn verify_plays_a_linear_phase_filters_ringing_ahead_of_the_cue() {
    let mut profile = measured(1);
    let (lead_frames, mut taps) = (1600, vec![0.0; 3201]);
    (taps[0], taps[1600], taps[3200]) = (0.2, 0.5, 0.2);
    let fir = lineal_profile::Fir { rate_hz: LOW_RATE_HZ, lead_frames, minimum_phase: false, taps };
    let played = |profile: &Profile| {
        let mut host = on_tape(&holding(profile.clone()), Format::square(LOW_RATE_HZ, 1));
        // Whether a bare cable can be analysed does not matter here.
        _ = run(&mut host, Command::VERIFY);
        let track = host.world.0.remove(0);
        track[track.iter().position(|sample| sample.abs() > 1e-3).unwrap()..].to_vec()
    };
    let plain = played(&profile);
    profile.feed_mut(0).correction.fir = Some(Arc::new(fir.clone()));
    let (filtered, wanted) = (played(&profile), lineal_signal::fft::convolve(&plain, &fir.taps));
    let energies = [&filtered, &wanted].map(|track| lineal_signal::energy(track));
    assert!((energies[0] / energies[1] - 1.0).abs() < 1e-3, "{energies:?}");
}

#[test]
fn the_calibration_is_subtracted_once_and_can_be_taken_out_again() {
    let mut host = in_room(1, SessionOptions::default());
    let truth = host.world.impulse_response(0, 0);
    run(&mut host, Command::SetCalibration(Some(bright()))).unwrap();
    run(&mut host, Command::MEASURE).unwrap();
    for calibration in [Some(bright()), None] {
        let offset = calibration.as_ref().map_or(Curve::flat(), |own| own.response.clone());
        run(&mut host, Command::SetCalibration(calibration)).unwrap();
        assert!(
            third_octaves_apart_db(&host.session.profile().seats(0)[0], &truth, RATE_HZ, &offset)
                < 0.3
        );
    }
}

#[test]
fn a_low_ceiling_lowers_the_test_signal_and_does_not_falsify_the_response() {
    let mut profile = Profile::with_loudspeakers(1);
    profile.rig.outputs[0].protection.ceiling_dbfs = -30.0;
    let (format, room) = (Format::square(LOW_RATE_HZ, 1), VirtualRoom::new(LOW_RATE_HZ, 1, 3));
    let mut host = Rehearsal::new(holding(profile), format, room, VirtualRoom::process).unwrap();
    run(&mut host, Command::MEASURE).unwrap();
    let (profile, truth) = (host.session.profile(), host.world.impulse_response(0, 0));
    assert!(
        third_octaves_apart_db(&profile.seats(0)[0], &truth, LOW_RATE_HZ, &Curve::flat()) < 0.3
    );
}

#[test]
fn four_microphones_are_four_seats_each_with_its_own_calibration() {
    let rooms: Vec<_> = (0..4)
        .map(|position| {
            let mut room = VirtualRoom::new(LOW_RATE_HZ, 1, 3);
            room.set_position(2 * position);
            room
        })
        .collect();
    let sound = |rooms: &mut Vec<VirtualRoom>, feeds: &[&[f32]], microphones: &mut [f32]| {
        let each = microphones.chunks_mut(feeds[0].len());
        rooms.iter_mut().zip(each).for_each(|(room, microphone)| room.process(feeds, microphone));
    };
    let mut host = Rehearsal::new(session(), Format::square(LOW_RATE_HZ, 1), rooms, sound).unwrap();
    host.connect_microphones(4);
    let third = vec![None, Some(Arc::new(bright()))];
    host.session.edit("Calibrate", |p| p.measurements.further_calibrations = third).unwrap();
    run(&mut host, Command::MEASURE).unwrap();
    run(&mut host, Command::SetCalibration(None)).unwrap();
    let profile = host.session.profile();
    assert_eq!(profile.seats(0).len(), 4);
    for (index, seat) in profile.seats(0).iter().enumerate() {
        let offset = if index == 2 { bright().response } else { Curve::flat() };
        let truth = host.world[0].impulse_response(0, 2 * index);
        assert!(third_octaves_apart_db(seat, &truth, LOW_RATE_HZ, &offset) < 0.3, "{}", seat.name);
    }
}

#[test]
fn a_dead_or_clipping_microphone_stops_the_signal_early_and_changes_nothing() {
    type Fault = fn(&mut usize, &[&[f32]], &mut [f32]);
    fn count(sounding_frames: &mut usize, feeds: &[&[f32]]) {
        *sounding_frames += feeds[0].iter().filter(|sample| **sample != 0.0).count();
    }
    let faults: [(ErrorKind, f64, Fault); 2] = [
        (ErrorKind::NoSignal, 3.0, |frames, feeds, _| count(frames, feeds)),
        (ErrorKind::Clipped, 2.0, |frames, feeds, microphone| {
            count(frames, feeds);
            let clipped = feeds[0].iter().map(|fed| (40.0 * fed).clamp(-1.0, 1.0));
            microphone.iter_mut().zip(clipped).for_each(|(heard, clipped)| *heard = clipped);
        }),
    ];
    for (kind, most_seconds, fault) in faults {
        let mut host = Rehearsal::new(session(), Format::square(RATE_HZ, 1), 0, fault).unwrap();
        host.session
            .edit("Long", |profile| profile.measurements.settings.seconds = Some(10.0))
            .unwrap();
        let before = host.session.profile();
        let refusal = run(&mut host, Command::MEASURE_AND_TUNE).unwrap_err();
        assert!(refusal.kind == kind && !refusal.remedy.is_empty(), "{refusal:?}");
        assert!(Arc::ptr_eq(&before, &host.session.profile()));
        assert!(host.world as f64 / RATE_HZ < most_seconds, "{kind:?}: {} frames", host.world);
    }
}

#[test]
fn the_status_counts_down_in_silence_and_names_each_loudspeaker() {
    let mut host = on_tape(&session(), Format::square(LOW_RATE_HZ, 2));
    host.session.send(Command::Measure { then_tune: false, countdown_seconds: 3.0 }).unwrap();
    let (mut phases, mut stages) = (Vec::new(), Vec::new());
    while let Some(activity) = host.session.status().activity {
        if !matches!(activity.phase, Phase::Working | Phase::Playing { source: None }) {
            phases.push(activity.phase);
            stages.push(activity.stage);
        }
        host.serve();
    }
    phases.dedup();
    let playing = |output| Phase::Playing { source: Some(Source::Output(output)) };
    assert_eq!(phases[..3], [3, 2, 1].map(|seconds_left| Phase::Countdown { seconds_left }));
    assert!(phases.contains(&playing(0)) && phases.contains(&playing(1)), "{phases:?}");
    assert!(stages.contains(&"Playing: Right".into()));
    assert_eq!(peak(&host.world.0[0][..3 * LOW_RATE_HZ as usize]), 0.0);
}

#[test]
fn identify_plays_one_output_briefly_and_quietly() {
    let mut host = on_tape(&session(), Format::square(LOW_RATE_HZ, 3));
    run(&mut host, Command::Identify { output: Some(1) }).unwrap();
    let peaks: Vec<_> = host.world.0.iter().map(|track| peak(track)).collect();
    assert!(
        peaks[0] == 0.0 && peaks[2] == 0.0 && (-33.0..=-29.9).contains(&db_from_gain(peaks[1]))
    );
    assert!(host.world.0[1].len() < 2 * LOW_RATE_HZ as usize);
}

#[test]
fn a_host_that_stops_in_mid_take_is_named_as_the_cause() {
    let mut host = in_room(1, SessionOptions::default());
    host.session.send(Command::MEASURE_AND_TUNE).unwrap();
    while !host.session.status().readings.measuring {
        host.serve();
    }
    assert_eq!(host.session.send(Command::Tune).unwrap_err().kind, ErrorKind::Busy);
    host.session.deactivate();
    while host.session.status().activity.is_some() {
        std::thread::yield_now();
    }
    assert_eq!(
        host.session.status().notice.unwrap().outcome.unwrap_err().kind,
        ErrorKind::CutShort
    );
}
