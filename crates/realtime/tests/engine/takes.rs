use super::*;
use lineal_realtime::{Entry, Take, TakeOptions, TakeState};
use lineal_signal::Cue;

fn take(signal: &[f64]) -> Arc<Take> {
    Take::new(vec![Cue::new(1, 100, signal)], signal.len() + 600, STEREO).unwrap()
}

#[test]
fn a_take_replaces_the_programme_and_records_from_its_first_frame() {
    let (signal, ramp) =
        ([0.25, -0.5, 0.125], (0..20_000).map(|n| f64::from(n) / 65_536.0).collect::<Vec<_>>());
    let (mut bench, take) = (Bench::new(&busy_profile(1)), take(&signal));
    bench.remote.play(take.clone());
    let mut random = Random::new(1);
    let [left, right] = bench.play_in_blocks(&ramp, || 1 + random.below(400));
    let mut recording = Vec::new();
    take.read_on(&mut recording);
    let start = (recording[0] * 65_536.0) as usize;
    assert_eq!((take.state(), &recording[..]), (TakeState::Finished, &ramp[start..start + 603]));
    assert_eq!(right[start + 100..][..3], signal);
    assert_eq!(peak(&left[2000..start + 603]), 0.0);
    assert!(peak(&left[19_000..]) > 0.01, "the programme comes back");
}

#[test]
fn every_way_to_stop_fades_out_within_six_milliseconds() {
    let stops: [fn(&mut Bench); 3] =
        [|b| b.engine.stop_measuring(), |b| b.remote.silence(), |b| b.controls.bypass = true];
    for stop in stops {
        let (mut bench, take) = (Bench::new(&Profile::default()), take(&tone(100.0, 0.25, 48_000)));
        bench.remote.stand_by(Some(take.clone()));
        assert_eq!(peak(&bench.play(&[0.0; 20_000])[1]), 0.0, "standby plays nothing by itself");
        bench.engine.start_measuring();
        let [_, mut output] = bench.play(&[0.0; 20_000]);
        stop(&mut bench);
        output.extend(&bench.play(&[0.0; 1000])[1]);
        assert!(peak(&output[19_000..20_000]) > 0.24 && peak(&output[20_288..]) == 0.0);
        assert!(roughness(&output[19_000..]) < 1e-4);
        assert_eq!(take.state(), TakeState::Stopped);
    }
}

#[test]
fn a_bounce_holds_no_test_signal() {
    let (mut bench, take) = (Bench::new(&Profile::default()), take(&tone(100.0, 0.25, 48_000)));
    bench.remote.play(take.clone());
    bench.play(&[0.0; 20_000]);
    bench.mode.bouncing = true;
    assert_eq!(peak(&bench.play(&[0.0; 20_000])[1]), 0.0);
    assert_eq!(take.state(), TakeState::Interrupted);
}

#[test]
fn unsafe_cues_are_refused() {
    for (channel, sample) in [(0, 1.5), (0, f64::NAN), (2, 0.1)] {
        assert!(Take::new(vec![Cue::new(channel, 0, &[sample])], 10, STEREO).is_err());
    }
}

#[test]
fn a_measure_request_that_is_stopped_or_refused_never_starts_a_later_take() {
    type End = fn(&mut Bench);
    let ends: [(End, bool); 5] = [
        (|_| (), true),
        (|b| b.remote.silence(), false),
        (|b| b.remote.refuse_standby(), false),
        (|b| b.engine.reset(), false),
        (|b| b.controls.bypass = true, false),
    ];
    for (end, starts) in ends {
        let mut bench = Bench::new(&Profile::default());
        bench.play(&[0.0; 100]);
        // As after a loaded state.
        bench.remote.silence();
        bench.engine.start_measuring();
        bench.play(&[0.0; 100]);
        end(&mut bench);
        bench.play(&[0.0; 100]);
        bench.remote.stand_by(Some(take(&tone(100.0, 0.25, 48_000))));
        assert_eq!(peak(&bench.play(&[0.0; 20_000])[1]) > 0.0, starts);
    }
}

#[test]
fn measure_sent_with_the_first_block_plays_nothing() {
    let mut bench = Bench::new(&Profile::default());
    bench.remote.stand_by(Some(take(&tone(100.0, 0.25, 48_000))));
    bench.engine.start_measuring();
    assert_eq!(peak(&bench.play(&[0.0; 20_000])[1]), 0.0);
}

fn take_at_input(signal: &[f64]) -> Arc<Take> {
    let options = TakeOptions { entry: Entry::Inputs, microphones: 1 };
    Take::with(vec![Cue::new(1, 0, signal)], signal.len(), STEREO, options).unwrap()
}

#[test]
fn a_take_at_the_inputs_plays_as_the_programme_does_whatever_is_bypassed_or_muted() {
    let (profile, signal) = (busy_profile(2), tone(300.0, 0.25, 9000));
    let wanted = Bench::new(&profile).play_each(&[&[0.0; 9000], &signal]);
    let mut bench = Bench::new(&profile);
    (bench.controls.bypass, bench.controls.mute[1], bench.controls.dim) = (true, true, true);
    bench.play(&[0.0; 100]);
    bench.remote.play(take_at_input(&signal));
    let [_, right] = bench.play(&[0.0; 21_000]);
    assert!(lineal_signal::units::error_db(&right[12_000..], &wanted[1]) < -100.0);
}

#[test]
fn a_stopped_take_does_not_come_out_of_a_delay_later() {
    let mut profile = Profile::with_loudspeakers(2);
    profile.feed_mut(1).alignment.delay_ms = 500.0;
    let mut bench = Bench::new(&profile);
    bench.remote.play(take_at_input(&tone(100.0, 0.25, 96_000)));
    assert!(peak(&bench.play(&[0.0; 48_000])[1]) > 0.24);
    bench.remote.silence();
    assert_eq!(peak(&bench.play(&[0.0; 48_000])[1][288..]), 0.0);
}

#[test]
fn a_recording_leaves_out_the_latency_of_the_protection() {
    let mut profile = Profile::with_loudspeakers(2);
    let taps = [vec![0.0; 300], vec![0.5]].concat();
    let fir = Fir { rate_hz: RATE_HZ, lead_frames: 300, minimum_phase: false, taps };
    profile.rig.outputs[0].protection.fir = Some(Arc::new(fir));
    let (mut bench, take) = (Bench::new(&profile), take(&[0.25]));
    bench.remote.play(take.clone());
    let mut heard = vec![0.0; 50];
    for _ in 0..300 {
        let (mut left, mut right) = ([0.0; 50], [0.0; 50]);
        bench.engine.process(&mut [&mut left, &mut right], &[&heard], &bench.controls, bench.mode);
        heard = right.to_vec();
    }
    let mut recording = Vec::new();
    take.read_on(&mut recording);
    assert_eq!((take.state(), recording[100 + 50]), (TakeState::Finished, 0.25));
}

#[test]
fn a_take_at_the_inputs_is_predistorted_by_the_amount_that_plays() {
    let mut profile = Profile::with_loudspeakers(2);
    profile.rig.outputs[1].model = Some(Arc::new(squaring_model()));
    for amount in [0.0, 0.5, 1.0] {
        let mut bench = Bench::new(&profile);
        bench.controls.speaker.amount = amount;
        bench.remote.play(take_at_input(&tone(400.0, 0.25, 24_000)));
        let [_, right] = bench.play(&[0.0; 30_000]);
        let bins = lineal_signal::fft::spectrum(&right[18_000..], 12_000);
        let (second, wanted) = (bins[200].norm() / bins[100].norm(), 0.2 * 0.25 / 2.0);
        assert!((second / wanted - f64::from(amount)).abs() < 0.02, "{amount}: {second}");
    }
}
