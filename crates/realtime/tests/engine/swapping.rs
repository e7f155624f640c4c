use super::*;
use lineal_signal::units::error_db;

#[test]
fn swaps_and_bypass_do_not_click_and_end_on_the_newest_profile() {
    let input = tone(110.0, 0.5, 150_000);
    let mut bench = Bench::new(&busy_profile(0));
    let mut output = Vec::new();
    for (step, piece) in input.chunks(3001).enumerate() {
        if (10..20).contains(&step) {
            bench.remote.swap_to(processor(&busy_profile(step as u64)));
        }
        bench.controls.bypass = [15, 16, 22].contains(&step);
        output.extend(&bench.play(piece)[1]);
    }
    assert!(roughness(&output[20_000..]) < 2e-5, "{}", roughness(&output[20_000..]));
    let [_, wanted] = Bench::new(&busy_profile(19)).play(&input);
    assert!(error_db(&output[120_000..], &wanted[120_000..]) < -90.0);
}

#[test]
fn in_silence_a_new_profile_is_in_force_from_the_first_sample() {
    let (profile, input) = (busy_profile(5), tone(1000.0, 0.5, 2000));
    let mut bench = Bench::new(&Profile::default());
    bench.play(&[&input[..], &[0.0; 128]].concat());
    bench.remote.swap_to(processor(&profile));
    assert_eq!(bench.play(&input), Bench::new(&profile).play(&input));
}

#[test]
fn a_band_that_is_dragged_is_heard_within_100_ms_and_leaves_the_protection_running() {
    let mut profile = Profile::with_loudspeakers(2);
    // It would take seconds to settle again.
    profile.rig.outputs[0].protection.bands = vec![Band::new(BandKind::Notch, 110.0, 0.0, 300.0)];
    let mut builder = lineal_realtime::Builder::default();
    let (engine, remote) = Engine::with(builder.build(&graph(&profile)).unwrap());
    let mut bench = Bench { engine, remote, ..Bench::new(&profile) };
    let input = tone(110.0, 0.5, 300_000);
    bench.play(&input[..288_000]);
    profile.feed_mut(1).correction.eq.bands = vec![Band::peak(110.0, -6.0, 1.0)];
    bench.remote.swap_to(builder.build(&graph(&profile)).unwrap());
    let [left, right] = bench.play(&input[288_000..]);
    assert!(db_from_gain(peak(&left)) < -50.0);
    assert!((db_from_gain(peak(&right[4800..]) / 0.5) + 6.0).abs() < 0.05);
}
