use super::*;
use lineal_signal::Section;

const LOOP_FRAMES: usize = 480;

/// The microphone, which clips at `limit`, hears the left output through a resonance. It feeds the
/// input and the sidechain.
fn howl(bench: &mut Bench, loop_gain: f64, limit: f64, seconds: usize) -> Vec<f64> {
    let room: Section = Band::new(BandKind::BandPass, 900.0, 0.0, 3.0).section(RATE_HZ);
    let (mut random, mut output) = (Random::new(5), vec![0.0; 2 * LOOP_FRAMES]);
    for _ in 0..seconds * 100 {
        let mut heard = output[output.len() - 2 * LOOP_FRAMES..].to_vec();
        room.filter(&mut heard);
        let microphone =
            |air: &f64| (loop_gain * air + 1e-4 * random.normal()).clamp(-limit, limit);
        let microphone: Vec<f64> = heard[LOOP_FRAMES..].iter().map(microphone).collect();
        output.extend(&bench.play(&microphone)[0]);
    }
    output
}

#[test]
fn a_microphone_that_feeds_the_input_is_muted_within_a_second_of_howling() {
    for (loop_gain, limit) in [(8.0, 1.0), (1.1, 1.0), (1.5, 0.2), (2.0, 4.0)] {
        let mut bench = Bench::new(&Profile::default());
        let output = howl(&mut bench, loop_gain, limit, 4);
        let loud = output.chunks(480).filter(|piece| peak(piece) > 0.1).count();
        assert!((1..=100).contains(&loud), "{loud}0 ms with a loop gain of {loop_gain}");
        assert!(bench.remote.readings().howl_muted && peak(&output[144_000..]) == 0.0);
    }
}

#[test]
fn the_mute_ends_when_asked_or_when_the_microphone_leaves_the_input() {
    let ends: [fn(&mut Bench); 2] = [|b| b.remote.unmute(), |b| _ = b.play_each(&[&[0.0; 30_000]])];
    for end in ends {
        let mut bench = Bench::new(&Profile::default());
        howl(&mut bench, 3.0, 1.0, 2);
        end(&mut bench);
        assert!(peak(&bench.play_each(&[&tone(440.0, 0.5, 2000)])[0]) > 0.49);
        assert!(!bench.remote.readings().howl_muted);
    }
}

#[test]
fn programme_that_a_host_copies_to_the_sidechain_is_left_alone() {
    let note = |n: usize| (-((n % 24_000) as f64) / 20_000.0).exp();
    let bass_line = tone(55.0, 0.9, 144_000).into_iter().enumerate().map(|(n, s)| s * note(n));
    let hiss = Random::new(1).noise(24_000, 1e-4);
    let dense = Random::new(2).noise(96_000, 0.4).into_iter().map(|s| s.clamp(-1.0, 1.0));
    let faded_in =
        |(n, sample): (usize, f64)| sample * lineal_signal::window::ramp(n as f64 / 4800.0);
    let test_tone = tone(1000.0, 0.9, 96_000).into_iter().enumerate().map(faded_in);
    let after_hiss = |rest: Vec<f64>| [hiss.clone(), rest].concat();
    for programme in
        [after_hiss(bass_line.collect()), after_hiss(dense.collect()), test_tone.collect()]
    {
        let [output, _] = Bench::new(&Profile::default()).play(&programme);
        assert!(lineal_signal::units::error_db(&output, &programme) < -120.0);
    }
}

#[test]
fn a_copied_tone_that_passes_for_a_howl_comes_back_and_stays() {
    let programme = [Random::new(1).noise(24_000, 1e-4), tone(1000.0, 0.9, 240_000)].concat();
    let [output, _] = Bench::new(&Profile::default()).play(&programme);
    assert!(lineal_signal::units::error_db(&output[96_000..], &programme[96_000..]) < -120.0);
}
