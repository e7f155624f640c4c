use crate::*;
use lineal_profile::driver_model::Bend;
use lineal_profile::speaker_model::Body;
use lineal_signal::units::{db_from_gain, error_db};
use lineal_signal::{peak, rms};

const HOST_HZ: f64 = 48_000.0;
const MODES: [Listen; 4] =
    [Listen::Corrected, Listen::Speaker, Listen::Linearized, Listen::Distortion];

fn correction(model: &SpeakerModel, input: &[f64], controls: &SpeakerControls) -> Vec<f64> {
    play(model, HOST_HZ, input, controls)
        .0
        .iter()
        .zip(input)
        .map(|(output, input)| output - input)
        .collect()
}

/// A static cubic, fitted as a block model.
static CUBIC: LazyLock<SpeakerModel> = LazyLock::new(|| {
    let mut input = Random::new(3).noise(frames(2.0), 0.03);
    lineal_signal::Section { a1: -0.9, ..lineal_signal::Section::gain(2.0) }.filter(&mut input);
    let bent = input.iter().map(|x| 0.5 * (x + 0.2 * x * x - 0.3 * x * x * x));
    let recording: Vec<f64> =
        bent.zip(Random::new(4).noise(input.len(), 1e-5)).map(|(a, b)| a + b).collect();
    fit(&input, &recording, "TF").unwrap()
});

#[test]
fn small_signals_pass_unchanged_and_without_latency() {
    let input = Random::new(1).noise(24_000, 1e-4);
    assert!(
        error_db(&play(&SEALED, HOST_HZ, &input, &SpeakerControls::default()).0, &input) < -70.0
    );
    assert_eq!(SpeakerStage::new(&SEALED, HOST_HZ).unwrap().latency_frames(), 0);
}

#[test]
fn amount_scales_the_correction_and_drive_offset_follows_the_amplifier() {
    let (input, usual) = (tone(40.0, 0.3, 0.5, HOST_HZ), SpeakerControls::default());
    let whole = correction(&SEALED, &input, &usual);
    let doubled: Vec<f64> = correction(&SEALED, &input, &SpeakerControls { amount: 0.5, ..usual })
        .iter()
        .map(|c| 2.0 * c)
        .collect();
    assert!(error_db(&doubled, &whole) < -80.0);

    let louder = Rig { amplifier_db: 6.0, ..Rig::default() };
    let checked = SpeakerModel { drive_offset_db: 4.0, ..SEALED.clone() };
    let input = tone(40.0, 0.17, 1.5, HOST_HZ);
    let thd = |drive_offset_db| {
        let feed = play(&checked, HOST_HZ, &input, &SpeakerControls { drive_offset_db, ..usual }).0;
        thd_db(&louder.radiate(&feed, HOST_HZ), 40, HOST_HZ)
    };
    assert!(thd(2.0) < thd(-4.0) - 20.0, "{} {}", thd(2.0), thd(-4.0));
}

#[test]
fn the_correction_fades_out_beyond_the_fitted_level_and_says_so() {
    let at = |amplitude| {
        let input = tone(30.0, amplitude, 1.0, HOST_HZ);
        let (output, readings) = play(&SEALED, HOST_HZ, &input, &SpeakerControls::default());
        (error_db(&output[24_000..], &input[24_000..]), readings)
    };
    let (within, beyond) = (at(0.3), at(1.0));
    assert!(within.0 > -25.0 && within.1.faded == 0.0 && within.1.excursion < 1.0, "{within:?}");
    assert!(beyond.0 < -120.0 && beyond.1.faded == 1.0 && beyond.1.excursion > 1.0, "{beyond:?}");

    let swell: Vec<f64> = tone(30.0, 1.0, 3.0, HOST_HZ)
        .iter()
        .enumerate()
        .map(|(n, x)| x * n as f64 / 144_000.0)
        .collect();
    let output = play(&SEALED, HOST_HZ, &swell, &SpeakerControls::default()).0;
    assert!(
        largest_step(&output) < 4.0 * largest_step(&swell),
        "{}",
        largest_step(&output) / largest_step(&swell)
    );
}

fn largest_step(samples: &[f64]) -> f64 {
    samples.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max)
}

#[test]
fn full_scale_noise_squares_and_dc_stay_finite_and_bounded() {
    let mut wild = SEALED.clone();
    let Body::Driver(body) = &mut wild.body else { panic!("the sealed woofer is a driver") };
    (body.driver.force_factor, body.driver.stiffness) =
        (Bend(vec![-900.0, 900.0]), Bend(vec![1e3; 6]));
    (body.driver.reach, body.driver.mechanical_damping, wild.level_dbfs) =
        ((-10.0, 10.0), 1e-3, 20.0);
    let mut random = Random::new(2);
    let noise: Vec<f64> = (0..12_000).map(|_| random.uniform(-1.0, 1.0)).collect();
    let square =
        |size: f64| (0..12_000).map(|n| if n / 900 % 2 == 0 { size } else { -size }).collect();
    let faulty = [f64::NAN, f64::INFINITY, 1e38, -1e38].into_iter().chain(square(0.5)).collect();
    assert!(CUBIC.applied, "{:?}", CUBIC.objection);
    for model in [&*SEALED, &*CUBIC, &wild] {
        for input in
            [&noise, &square(1.0), &square(0.4), &vec![1.0; 12_000], &vec![-0.4; 12_000], &faulty]
        {
            let outputs = MODES.map(|listen| play(model, HOST_HZ, input, &listening(listen)).0);
            assert!(outputs.iter().flatten().all(|sample| sample.is_finite()));
            assert!(input.len() > 12_000 || peak(&outputs[0]) <= peak(input).max(0.98) + 1e-6);
        }
    }
}

#[test]
fn the_predistorted_woofer_stays_near_its_fitted_excursion() {
    let rig = Rig::default();
    // Summing the sound twice gives the displacement; a tone's harmonics scale with their order squared.
    let excursion = |feed: &[f64]| {
        let mut bins = fft::spectrum(&rig.radiate(feed, RATE_HZ)[frames(1.0)..], frames(0.5));
        bins.iter_mut()
            .enumerate()
            .for_each(|(n, bin)| *bin *= if n < 5 { 0.0 } else { 1.0 / (n * n) as f64 });
        peak(&fft::waveform(&bins, frames(0.5)))
    };
    let fitted = excursion(&tone(20.0, gain_from_db(LEVEL_DBFS), 1.5, RATE_HZ));
    for amplitude in [0.4, 0.5, 0.6, 0.7] {
        let feed = play(
            &SEALED,
            RATE_HZ,
            &tone(20.0, amplitude, 1.5, RATE_HZ),
            &SpeakerControls::default(),
        )
        .0;
        assert!(excursion(&feed) < 1.15 * fitted, "{amplitude}: {}", excursion(&feed) / fitted);
    }
}

#[test]
fn loud_treble_does_not_alias() {
    for hz in [9_100, 15_100] {
        let output = play(
            &SEALED,
            HOST_HZ,
            &tone(hz as f64, 0.5, 1.5, HOST_HZ),
            &SpeakerControls::default(),
        )
        .0;
        let bins = fft::spectrum(&output[24_000..], 48_000);
        let is_alias = |bin: &usize| !bin.is_multiple_of(hz) && *bin > 20;
        let worst = (0..20_000).filter(is_alias).map(|bin| bins[bin].norm()).fold(0.0, f64::max);
        assert!(
            db_from_gain(worst / bins[hz].norm()) < -85.0,
            "{hz} Hz: {}",
            db_from_gain(worst / bins[hz].norm())
        );
    }
}

#[test]
fn the_listen_modes_add_up_match_in_level_and_feed_the_meter() {
    let input = tone(45.0, 0.35, 2.0, HOST_HZ);
    for listen_with_room in [true, false] {
        let [_, speaker, linearized, distortion] = MODES.map(|listen| {
            play(
                &SEALED,
                HOST_HZ,
                &input,
                &SpeakerControls { listen_with_room, ..listening(listen) },
            )
            .0
        });
        let sum: Vec<f64> = linearized.iter().zip(&distortion).map(|(a, b)| a + b).collect();
        assert!(error_db(&sum, &speaker) < -90.0);
        if !listen_with_room {
            let shown = play(&SEALED, HOST_HZ, &input, &SpeakerControls::default()).1.distortion;
            let heard = rms(&distortion[48_000..]) / rms(&linearized[48_000..]);
            assert!(db_from_gain(f64::from(shown) / heard).abs() < 0.5, "{shown} {heard}");
        }
        let music = lineal_sim::music(RATE_HZ, 4.0, 1);
        let heard = play(
            &SEALED,
            RATE_HZ,
            &music,
            &SpeakerControls { listen_with_room, ..listening(Listen::Linearized) },
        )
        .0;
        assert!(
            db_from_gain(rms(&heard) / rms(&music)).abs() < 4.0,
            "{}",
            db_from_gain(rms(&heard) / rms(&music))
        );
    }
}

#[test]
fn switching_is_click_free_and_blocks_make_no_difference() {
    const TURN: usize = 6000;
    let input = tone(50.0, 0.3, 1.0, HOST_HZ);
    for model in [&*SEALED, &*CUBIC] {
        let mut stage = SpeakerStage::new(model, HOST_HZ).unwrap();
        let outputs = [TURN, 1, 37].map(|block| {
            stage.reset();
            let mut samples: Vec<f32> = input.iter().map(|&sample| sample as f32).collect();
            for (turn, part) in samples.chunks_mut(TURN).enumerate() {
                let (amount, drive_offset_db) = (1.0 - (turn / 4) as f32, (turn % 3) as f32);
                let controls = SpeakerControls {
                    listen: MODES[turn % 4],
                    listen_with_room: turn < 6,
                    amount,
                    drive_offset_db,
                    on_trial: false,
                };
                part.chunks_mut(block).for_each(|block| _ = stage.process(block, &controls));
            }
            samples.into_iter().map(f64::from).collect::<Vec<_>>()
        });
        assert!(outputs[1] == outputs[0] && outputs[2] == outputs[0]);
        assert!(
            largest_step(&outputs[0]) < 4.0 * largest_step(&input),
            "{}",
            largest_step(&outputs[0]) / largest_step(&input)
        );
    }
}
