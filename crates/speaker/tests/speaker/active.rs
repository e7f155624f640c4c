//! Loudspeakers with electronics ahead of the driver.

use crate::*;
use lineal_profile::driver_model::DriverModel;
use lineal_profile::speaker_model::Body;
use lineal_signal::units::{db_from_gain, error_db};
use lineal_signal::{BandKind, energy, peak};
use lineal_sim::woofer::{Electronics, Limiter};
use lineal_speaker::follow::{Heard, Source, listen};

fn monitor() -> Rig {
    Rig { build: Build::active_monitor(), ..Rig::default() }
}

static MONITOR: LazyLock<SpeakerModel> = LazyLock::new(|| monitor().model());

fn body(model: &SpeakerModel) -> &DriverModel {
    let Body::Driver(body) = &model.body else { panic!("{} is no driver", model.fit.structure) };
    body
}

fn music(seconds: f64, largest: f64) -> Vec<f64> {
    lineal_sim::music(RATE_HZ, seconds, 3).iter().map(|sample| 2.0 * largest * sample).collect()
}

/// Without the latency.
fn sent(model: &SpeakerModel, input: &[f64], controls: &SpeakerControls) -> Vec<f64> {
    let latency = SpeakerStage::new(model, RATE_HZ).unwrap().latency_frames();
    play(model, RATE_HZ, &[input, &vec![0.0; latency]].concat(), controls).0.split_off(latency)
}

/// Played this much more quietly a loudspeaker is all but linear.
fn linear(input: &[f64], sound: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let quiet: Vec<f64> = input.iter().map(|sample| 1e-3 * sample).collect();
    sound(&quiet).iter().map(|sample| 1e3 * sample).collect()
}

fn music_lowered_db(rig: &Rig, model: &SpeakerModel, largest: f64) -> f64 {
    let input = music(4.0, largest);
    let wanted = linear(&input, |quiet| rig.radiate(quiet, RATE_HZ));
    let [off, on] = [&input, &sent(model, &input, &SpeakerControls::default())]
        .map(|feed| error_db(&rig.radiate(feed, RATE_HZ), &wanted));
    off - on
}

#[test]
fn a_monitors_high_pass_is_found_and_its_distortion_lowered() {
    let filters = &body(&MONITOR).electronics.filters;
    let level_db = |hz: f64| lineal_signal::band::levels_db(filters, &[hz], RATE_HZ)[0];
    assert!(
        (level_db(34.0) + 3.0).abs() < 1.0 && (level_db(17.0) + 12.5).abs() < 2.0,
        "{filters:?}"
    );
    assert!(
        MONITOR.applied && lineal_speaker::listening_warning(&MONITOR).is_none(),
        "{:?}",
        MONITOR.objection
    );
    let lowered_db = monitor().thd_lowered_db(&MONITOR, 48_000.0, 0.35);
    assert!(lowered_db[0] > 6.0 && lowered_db[2] > 18.0, "{lowered_db:?}");
    let lowered_db = music_lowered_db(&monitor(), &MONITOR, 0.55);
    // This error includes the warm coil's loss and the port's compression, which are left alone.
    assert!(lowered_db > 9.0, "{lowered_db}");
}

#[test]
fn infrasound_and_dc_are_not_raised() {
    for model in [&*MONITOR, &*SEALED] {
        for input in
            [tone(2.0, 0.4, 3.0, RATE_HZ), tone(6.0, 0.6, 3.0, RATE_HZ), vec![0.3; frames(3.0)]]
        {
            let output = sent(model, &input, &SpeakerControls::default());
            let gain_db = db_from_gain(peak(&output[frames(1.0)..frames(2.5)]) / peak(&input));
            assert!(gain_db < 0.1, "{gain_db}");
        }
        let output = sent(model, &tone(40.0, 0.35, 3.0, RATE_HZ), &SpeakerControls::default());
        let mean = output[frames(2.0)..frames(2.5)].iter().sum::<f64>() / frames(0.5) as f64;
        assert!(mean.abs() < 1e-4, "{mean}");
    }
}

#[test]
fn the_auditioned_distortion_is_the_monitors() {
    let (rig, input) = (monitor(), music(4.0, 0.55));
    let heard = |feed: &[f64]| fft::convolve(&rig.radiate(feed, RATE_HZ), &rig.room());
    let truth: Vec<f64> =
        heard(&input).iter().zip(linear(&input, heard)).map(|(a, b)| a - b).collect();
    let auditioned = sent(&MONITOR, &input, &listening(Listen::Distortion));
    let likeness = peak(&fft::correlate(&auditioned, &truth[..input.len()]));
    let correlation = likeness / (energy(&auditioned) * energy(&truth[..input.len()])).sqrt();
    assert!(correlation > 0.95, "{correlation}");
}

#[test]
fn the_gain_is_followed_from_the_programme_and_a_moved_microphone_is_not() {
    let feed = sent(&MONITOR, &music(8.0, 0.4), &SpeakerControls::default());
    let heard = |rig: Rig| {
        let source = Source { sent: &feed, model: Some((body(&MONITOR), 0.0)) };
        listen(&[source], &rig.record(&feed)[..feed.len()], RATE_HZ, &Progress::default()).unwrap()
    };
    let moved = Rig { room_seed: 6, microphone_db: -12.0, drift_ppm: 80.0, ..monitor() };
    assert_eq!(heard(moved), Heard::Drive { change_db: 0.0 });
    for amplifier_db in [-5.0, 3.0] {
        let found = heard(Rig { amplifier_db, ..moved });
        assert!(
            matches!(found, Heard::Drive { change_db } if (change_db - amplifier_db).abs() < 0.7),
            "{found:?}"
        );
    }
    assert_eq!(heard(Rig { microphone_db: -150.0, ..moved }), Heard::NoMicrophone);
    let rattling = Build { suspension_travel_mm: 1.0, coil_offset_mm: 3.0, ..moved.build };
    assert_eq!(heard(Rig { build: rattling, ..moved }), Heard::Unsure);
}

#[test]
fn the_gain_is_followed_while_two_loudspeakers_play() {
    let (left, mut other) = (music(8.0, 0.35), lineal_sim::music(RATE_HZ, 8.0, 4));
    other.rotate_left(frames(2.6));
    for width in [0.0, 0.1, 0.7] {
        let right: Vec<f64> =
            left.iter().zip(&other).map(|(a, b)| (1.0 - width) * a + 0.7 * width * b).collect();
        let feeds = [&left, &right].map(|own| sent(&MONITOR, own, &SpeakerControls::default()));
        let sources =
            feeds.each_ref().map(|sent| Source { sent, model: Some((body(&MONITOR), 0.0)) });
        for amplifier_db in [0.0, -5.0, 3.0] {
            let [near, far] = [0, 1].map(|n| {
                Rig { amplifier_db, room_seed: 6 + n as u64, ..monitor() }.record(&feeds[n])
            });
            let both: Vec<f64> = (0..left.len()).map(|n| near[n] + far[n]).collect();
            let found = listen(&sources, &both, RATE_HZ, &Progress::default()).unwrap();
            assert!(
                matches!(found, Heard::Drive { change_db } if (change_db - amplifier_db).abs() < 0.8),
                "{width}, {amplifier_db} dB: {found:?}"
            );
        }
    }
}

#[test]
fn a_limiter_is_found_and_never_driven_harder() {
    let limiter =
        Some(Limiter { threshold_dbfs: -7.0, attack_ms: 1.0, hold_ms: 10.0, release_ms: 120.0 });
    let mut rig = monitor();
    rig.build.electronics.limiter = limiter;
    let model = rig.model();
    let found = body(&model).electronics.limiter.expect("a limiter");
    assert!((found.threshold_dbfs + 7.0).abs() < 0.7, "{found:?}");
    // This one holds its gain, as the model's does not, and works hard enough to spoil the fit.
    let status = lineal_speaker::status(&model);
    assert!(!model.applied && status.contains("limiter hides"), "{status}");
    let model = SpeakerModel { applied: true, ..model };
    let at_limiter = |mut feed: Vec<f64>| {
        lineal_signal::Band::new(BandKind::HighPass, 34.0, 0.0, 0.707)
            .section(RATE_HZ)
            .filter(&mut feed);
        db_from_gain(peak(&feed[frames(0.5)..frames(1.3)]))
    };
    for (hz, size) in [(40.0, 0.5), (70.0, 0.43), (70.0, 0.6)] {
        let input = tone(hz, size, 1.5, RATE_HZ);
        let [on, off] = [sent(&model, &input, &SpeakerControls::default()), input].map(at_limiter);
        assert!(on < off.max(-7.0) + 0.3, "{hz} Hz: {off} {on}");
    }
    assert!(
        music_lowered_db(&rig, &model, 0.35) > 6.0 && music_lowered_db(&rig, &model, 0.65) > -0.5
    );
}

#[test]
fn a_steep_high_pass_that_is_typed_in_gets_a_look_ahead() {
    let electronics = Electronics { high_pass: Some((4, 45.0)), ..Electronics::default() };
    let rig = Rig { build: Build { electronics, ..Build::default() }, ..Rig::default() };
    let stimulus = lineal_speaker::stimulus(RATE_HZ, LEVEL_DBFS).unwrap();
    let [recording, input] = [rig.record(&stimulus), stimulus].map(|own| Audio::mono(RATE_HZ, own));
    let fitted = |max_look_ahead_ms| {
        let electronics = Some("hp4:45".parse().unwrap());
        let settings = ModelSettings { electronics, max_look_ahead_ms, ..ModelSettings::default() };
        let model =
            lineal_speaker::fit(&input, &recording, &settings, &Progress::default()).unwrap();
        (
            SpeakerStage::new(&model, RATE_HZ).unwrap().latency_frames(),
            music_lowered_db(&rig, &model, 0.55),
            model,
        )
    };
    let (late, prompt) = (fitted(40.0), fitted(0.0));
    assert!(
        (1..=frames(0.04)).contains(&late.0)
            && lineal_speaker::status(&late.2).contains("ms ahead")
    );
    assert!(
        prompt.0 == 0 && prompt.1 > -0.5 && late.1 > (prompt.1 + 3.0).max(12.0),
        "{} {}",
        prompt.1,
        late.1
    );
}

#[test]
fn one_sweep_proves_nothing() {
    let sample = |time: f64| 0.1 * (TAU * 20.0 * 0.6 * (time / 0.6).exp_m1()).sin();
    let sweep: Vec<f64> = (0..frames(3.0)).map(|n| sample(n as f64 / RATE_HZ)).collect();
    let model = fit(&sweep, &Rig::default().record(&sweep), "auto").unwrap();
    assert!(
        !model.applied && lineal_speaker::status(&model).contains("one sweep"),
        "{:?}",
        model.objection
    );
}

#[test]
fn a_new_model_plays_only_on_its_own_output() {
    let mut profile = lineal_profile::Profile::with_loudspeakers(1);
    let modelled = |profile: &lineal_profile::Profile| -> Vec<bool> {
        let graph = profile.graph(RATE_HZ, lineal_profile::Channels::square(2)).unwrap();
        graph.outputs.iter().map(|output| output.model.is_some()).collect()
    };
    profile.rig.outputs[0].model = Some(MONITOR.clone().into());
    assert_eq!(modelled(&profile), [true, false]);
    profile.rig.outputs[0].model = Some(SpeakerModel { is_shared: true, ..MONITOR.clone() }.into());
    assert_eq!(modelled(&profile), [true, true]);
    assert!(!MONITOR.for_twin().applied);
}
