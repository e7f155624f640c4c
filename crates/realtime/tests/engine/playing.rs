use super::*;
use lineal_realtime::render;
use lineal_signal::units::error_db;
use lineal_signal::{Audio, Progress, fft, peak_index, rms};

fn noise(frames: usize) -> Vec<f64> {
    Random::new(9).noise(frames, 0.1).into_iter().map(|sample| f64::from(sample as f32)).collect()
}

#[test]
fn it_plays_the_profiles_response_in_blocks_of_any_size() {
    let (profile, input) = (busy_profile(1), noise(20_000));
    let graph = graph(&profile);
    let mut random = Random::new(2);
    for sizes in [1..2, 64..65, 1..700, 20_000..20_001] {
        let output =
            Bench::new(&profile).play_in_blocks(&input, || sizes.start + random.below(sizes.len()));
        for (channel, output) in output.iter().enumerate() {
            let [a, b] = [0, 1]
                .map(|from| fft::convolve(&input, &graph.impulse_response(from, channel, 20_000)));
            let wanted: Vec<f64> = a.iter().zip(b).map(|(a, b)| a + b).collect();
            assert!(error_db(output, &wanted) < -110.0, "{sizes:?}: {}", error_db(output, &wanted));
        }
    }
}

#[test]
fn no_correction_and_a_bounce_are_bit_transparent() {
    let input = noise(5000);
    assert_eq!(Bench::new(&Profile::default()).play(&input)[1], input);
    let loud: Vec<f64> = input.iter().map(|sample| 16.0 * sample).collect();
    let mut bench = Bench::new(&busy_profile(1));
    bench.play(&input);
    bench.mode.bouncing = true;
    assert_eq!(bench.play(&loud)[1], [&[0.0; 96], &loud[..5000 - 96]].concat());
}

#[test]
fn latency_is_as_reported_in_bypass_too_and_render_takes_it_out() {
    let profile = busy_profile(4);
    let mut click = vec![0.0; 1000];
    click[10] = 0.5;
    for bypass in [false, true] {
        let mut bench = Bench::new(&profile);
        bench.controls.bypass = bypass;
        assert_eq!(peak_index(&bench.play(&click)[0]), 10 + bench.engine.latency_frames());
    }
    let input = Audio::mono(RATE_HZ, click);
    let rendered =
        render(&profile, &input, &Controls::default(), &Progress::default()).unwrap().audio;
    assert_eq!((rendered.channels.len(), rendered.frames()), (2, 1000));
    assert_eq!(peak_index(&rendered.channels[0]), 10);
    assert_eq!(peak_index(&rendered.channels[1]), 10 + 120);
}

#[test]
fn bypass_is_as_loud_as_the_correction_and_keeps_the_crossover() {
    let mut profile = Profile::with_loudspeakers(2);
    profile.feed_mut(0).correction.eq.bands = vec![Band::peak(80.0, 9.0, 4.0)];
    profile.feed_mut(1).alignment.crossover = vec![Band::new(BandKind::HighPass, 2000.0, 0.0, 0.7)];
    let level_db = |controls: Controls, frequency_hz: f64, channel: usize| {
        let input = tone(frequency_hz, 0.5, 9600);
        let output = Bench { controls, ..Bench::new(&profile) }.play(&input);
        db_from_gain(rms(&output[channel][4800..]) / rms(&input))
    };
    let bypassed = Controls { bypass: true, ..Controls::default() };
    assert!((level_db(bypassed, 1000.0, 0) - level_db(Controls::default(), 1000.0, 0)).abs() < 1.0);
    assert!(level_db(Controls { match_loudness: false, ..bypassed }, 1000.0, 0).abs() < 0.01);
    assert!(level_db(bypassed, 100.0, 1) < -50.0);
}

#[test]
fn a_tap_gives_every_frame_or_says_that_it_did_not() {
    let mut bench = Bench::new(&busy_profile(1));
    let (mut tap, input) = (bench.remote.tap(), noise(3000));
    let output = bench.play(&input);
    let tapped = tap.read();
    let wide = |samples: &[f32]| samples.iter().map(|&s| f64::from(s)).collect::<Vec<_>>();
    assert!(
        !tapped.gap && wide(&tapped.microphones[0]) == input && wide(&tapped.input[1]) == input
    );
    assert_eq!(wide(&tapped.output[1]), output[1]);
    bench.play(&noise(300_000));
    assert!(tap.read().gap && tap.read().microphones[0].is_empty());
}

#[test]
fn a_surround_system_plays_its_graph_and_bypass_keeps_the_bass_routed() {
    let mut outputs = vec![("Main", Role::Main); 5];
    outputs.extend([("Sub", Role::Subwoofer); 2]);
    let mut profile = Profile::of_system(Inputs::Surround51, &outputs);
    profile.setup_mut().taste.bass_db = 3.0;
    profile.feed_mut(5).correction.eq.bands = vec![Band::peak(45.0, -6.0, 4.0)];
    profile.feed_mut(6).correction.fir = Some(busy_profile(1).setup().matrix[0].fir.clone());
    let graph = profile.graph(RATE_HZ, profile.channels()).unwrap();
    let (input, silence) = (noise(9000), vec![0.0; 9000]);
    for from in [1, 3] {
        let mut inputs = vec![&silence[..]; 6];
        inputs[from] = &input;
        let played = Bench::of(&graph).play_each(&inputs);
        for output in [1, 5, 6].into_iter().filter(|&output| from != 3 || output != 1) {
            let wanted = fft::convolve(&input, &graph.impulse_response(from, output, 9000));
            assert!(error_db(&played[output], &wanted) < -100.0, "{from} to {output}");
        }
        assert_eq!(peak(&played[0]), 0.0);
    }
    let mut bench = Bench::of(&graph);
    bench.controls.bypass = true;
    let played = bench.play_each(&[&tone(30.0, 0.5, 48_000)]);
    assert!(late_peak_db(&played[5]) > late_peak_db(&played[0]) + 30.0);
}

#[test]
fn a_bounce_leaves_the_inputs_on_their_own_channels_and_further_outputs_silent() {
    let (mut bench, input) = (Bench::of_system(&two_point_one()), noise(500));
    bench.mode.bouncing = true;
    assert_eq!(bench.play_each(&[&input, &input, &input]), [input.clone(), input, vec![0.0; 500]]);
}
