use super::*;
use lineal_live::{Analyser, Array, Hearing, Transfer, find_delay};
use lineal_signal::{Curve, ErrorKind, Range, Section, band, peak_index, resample};
use lineal_sim::music;

/// The widest gap between third-octave levels.
fn gap_db(transfer: &Transfer, system: &[f64], range: Range) -> f64 {
    let (grid_hz, third) = (range.log_grid(6.0), |_| 1.0 / 3.0);
    let measured = transfer.magnitude.smoothed(&grid_hz, third);
    Curve::of_impulse(system, RATE_HZ, &grid_hz, third)
        .map(|hz, db| (db - measured.at(hz)).abs())
        .highest_db()
}

#[test]
fn the_delay_is_found_in_music_and_nowhere_else() {
    let (programme, system) = (music(RATE_HZ, 4.0, 1), [vec![0.0; 20_000], room()].concat());
    let find = |programme: &[f64], microphone: &[f64]| {
        find_delay(programme, microphone, RATE_HZ, 0..72_000)
    };
    let found = find(&programme, &heard(&programme, &system, 0.0, 1)).unwrap();
    assert!(
        (found.ms - peak_index(&system) as f64 / 48.0).abs() < 0.2 && found.confidence > 0.5,
        "{found:?}"
    );
    let silence = vec![0.0; programme.len()];
    let tone: Vec<f64> = (0..programme.len()).map(|n| 0.3 * (n as f64 / 10.0).sin()).collect();
    assert_eq!(find(&silence, &programme), None);
    assert_eq!(find(&programme, &silence), None);
    assert_eq!(find(&tone[50_000..], &heard(&tone, &system, -30.0, 1)[50_000..]), None);
    for seed in 0..8 {
        assert_eq!(find(&programme, &Random::new(seed).noise(programme.len(), 0.1)), None);
    }
}

#[test]
fn magnitude_phase_and_coherence_are_those_of_the_system() {
    let bands = [Band::peak(90.0, 8.0, 4.0), Band::peak(2000.0, -6.0, 1.0)];
    let system = filtered([vec![0.0; 4800], vec![0.5], vec![0.0; 20_000]].concat(), &bands);
    let programme = Random::new(1).noise(30 * 48_000, 0.1);
    let noise = Random::new(2).noise(programme.len(), 0.025);
    let microphone: Vec<f64> =
        fft::convolve(&programme, &system).iter().zip(noise).map(|(a, b)| a + b).collect();
    let Analysis { transfer, delay, .. } = analysed(&programme, &microphone).unwrap();
    assert!((delay.ms - 100.0).abs() < 0.03);
    for (index, (hz, db)) in
        transfer.magnitude.points().enumerate().filter(|(_, (hz, _))| (200.0..5000.0).contains(hz))
    {
        let truth = 0.5 * Section::chain_response(&band::sections(&bands, RATE_HZ), hz, RATE_HZ);
        let coherence = truth.norm_sqr() / (truth.norm_sqr() + 0.0625);
        assert!((db - 20.0 * truth.norm().log10()).abs() < 0.6, "{db} dB at {hz} Hz");
        assert!(
            (transfer.phase_degrees[index] - truth.arg().to_degrees()).abs() < 8.0,
            "phase at {hz} Hz"
        );
        assert!((transfer.coherence[index] - coherence).abs() < 0.06, "coherence at {hz} Hz");
    }
}

#[test]
fn a_drifting_recording_that_starts_late_gives_the_room() {
    let (programme, system) = (music(RATE_HZ, 40.0, 2), room());
    let microphone = heard(&programme, &system, -30.0, 3);
    let recording = resample::interpolate(&microphone, 240_000.0, 1.0 / 1.000_12, 1_600_000);
    let Analysis { transfer, delay, drift_ppm, .. } = analysed(&programme, &recording).unwrap();
    assert!(
        (drift_ppm - 120.0).abs() < 5.0 && (delay.ms + 4990.0).abs() < 10.0,
        "{drift_ppm} ppm, {delay:?}"
    );
    let gap_db = gap_db(&transfer, &system, Range::new(100.0, 10_000.0));
    assert!(gap_db < 1.5, "{gap_db} dB");
}

#[test]
fn applause_a_lost_microphone_and_a_pause_leave_the_average_alone() {
    let (programme, system) = (music(RATE_HZ, 24.0, 2), room());
    let microphone = heard(&programme, &system, -20.0, 3);
    let mut analyser = Analyser::new(RATE_HZ).unwrap();
    analyser.add(&programme, &microphone);
    let before = analyser.transfer().unwrap();
    let applause = Random::new(4)
        .noise(96_000, 10.0 * rms(&microphone))
        .into_iter()
        .map(|x| x.clamp(-0.9, 0.9));
    let drowned: Vec<f64> =
        microphone.iter().zip(applause).map(|(music, applause)| music + applause).collect();
    analyser.add(&programme[..96_000], &drowned);
    analyser.add(&programme[96_000..480_000], &Random::new(5).noise(384_000, 1e-4));
    assert_eq!(analyser.hearing(), Hearing::Lost);
    analyser.add(&[0.0; 96_000], &Random::new(6).noise(96_000, 0.05));
    assert_eq!(analyser.hearing(), Hearing::NoProgramme);
    let (grid_hz, third) = (Range::new(100.0, 10_000.0).log_grid(6.0), |_| 1.0 / 3.0);
    let [before, after] =
        [before, analyser.transfer().unwrap()].map(|t| t.magnitude.smoothed(&grid_hz, third));
    assert!(after.map(|hz, db| (db - before.at(hz)).abs()).highest_db() < 0.5);
}

#[test]
fn files_that_do_not_belong_together_are_refused() {
    let programme = music(RATE_HZ, 6.0, 1);
    let refusal =
        |programme: &[f64], recording: &[f64]| analysed(programme, recording).unwrap_err().kind;
    assert_eq!(refusal(&programme, &Random::new(1).noise(300_000, 0.1)), ErrorKind::NoSignal);
    assert_eq!(refusal(&[0.0; 100], &programme), ErrorKind::NoSignal);
    assert_eq!(refusal(&programme, &[0.1]), ErrorKind::NoSignal);
    assert_eq!(refusal(&programme[..60_000], &programme[..60_000]), ErrorKind::CutShort);
}

#[test]
fn clipping_is_found_below_full_scale() {
    let programme = music(RATE_HZ, 8.0, 1);
    let clean = heard(&programme, &room(), -40.0, 1);
    let top = lineal_signal::rms(&clean);
    let clipped: Vec<f64> = clean.iter().map(|x| 0.3 * (x / top).clamp(-1.0, 1.0)).collect();
    let refusal = analysed(&programme, &clipped);
    assert_eq!(refusal.err().map(|why| why.kind), Some(ErrorKind::Clipped));
}

#[test]
fn a_long_recording_at_another_rate_is_lined_up() {
    let programme = music(RATE_HZ, 10.0, 3);
    let system = filtered([vec![0.5], vec![0.0; 4000]].concat(), &[Band::peak(500.0, 6.0, 1.0)]);
    let early = Random::new(1).noise(33 * 48_000, 0.01);
    let recording = [early, heard(&programme, &system, -40.0, 1)].concat();
    let recording = Audio::mono(32_000.0, resample::signal(&recording, RATE_HZ, 32_000.0));
    let programme = Audio::mono(RATE_HZ, programme);
    let found = analyse_recording(&programme, &recording, &Progress::default()).unwrap();
    assert!((found.delay.ms - 33_000.0).abs() < 0.05, "{:?}", found.delay);
    assert!(gap_db(&found.transfer, &system, Range::new(100.0, 10_000.0)) < 0.3);
}

#[test]
fn a_crowd_that_drowns_the_programme_is_named() {
    let programme = music(RATE_HZ, 12.0, 1);
    let mut recording = heard(&programme, &room(), -30.0, 1);
    let applause = Random::new(2).noise(recording.len(), 60.0 * rms(&recording));
    recording.iter_mut().zip(applause).skip(2 * 48_000).for_each(|(sum, x)| *sum += x);
    let top = lineal_signal::peak(&recording);
    recording.iter_mut().for_each(|sample| *sample *= 0.9 / top);
    let refusal = analysed(&programme, &recording).unwrap_err().to_string();
    assert!(refusal.contains("crowd") && !refusal.contains("half a minute"), "{refusal}");
}

/// The sound with its delay wandering by so much RMS, at 0.05 to 1.5 Hz.
fn blown(sound: &[f64], rms_ms: f64) -> Vec<f64> {
    let mut random = Random::new(9);
    let gusts = [0.05, 0.13, 0.29, 0.47, 0.83, 1.5].map(|hz| (hz, random.uniform(0.0, 6.3)));
    let position = |frame: usize| {
        let turns = std::f64::consts::TAU * frame as f64 / RATE_HZ;
        let sum: f64 = gusts.iter().map(|(hz, phase)| (hz * turns + phase).sin()).sum();
        frame as f64 - 48.0 * rms_ms * sum / 3f64.sqrt()
    };
    let piece = |start: usize| {
        let (from, first) = (position(start), start.saturating_sub(200));
        let near = &sound[first..sound.len().min(start + 680)];
        resample::interpolate(
            near,
            from - first as f64,
            (position(start + 480) - from) / 480.0,
            480,
        )
    };
    (0..sound.len()).step_by(480).flat_map(piece).collect()
}

#[test]
fn wind_takes_little_from_the_measurement() {
    let (programme, system) = (music(RATE_HZ, 24.0, 4), room());
    let still = heard(&programme, &system, -20.0, 5);
    let [still, windy] = [blown(&still, 0.0), blown(&still, 0.2)].map(|recording| {
        let transfer = analysed(&programme, &recording).unwrap().transfer;
        let top_hz = transfer.coherent_magnitude(0.5).unwrap().range().high_hz;
        (gap_db(&transfer, &system, Range::new(100.0, 10_000.0)), top_hz)
    });
    println!(
        "widest gap in dB and top of the coherent range: still {still:.1?}, windy {windy:.1?}"
    );
    assert!(windy.0 < still.0 + 1.0 && windy.1 > 10_000.0);
}

#[test]
fn each_microphone_has_its_own_delay_and_calibration_and_a_dead_one_is_left_out() {
    let (programme, bell) = (music(RATE_HZ, 8.0, 1), Band::peak(2000.0, 6.0, 1.0));
    let click = |frames: usize, gain: f64| [vec![0.0; frames], vec![gain], vec![0.0; 999]].concat();
    let microphones = [
        heard(&programme, &click(960, 0.5), -30.0, 1),
        heard(&programme, &filtered(click(7200, 0.05), &[bell]), -30.0, 2),
        Random::new(3).noise(programme.len(), 0.01),
    ];
    let mut array = Array::new(RATE_HZ, 3).unwrap();
    array.add(&programme, &microphones);
    let delays = array.analysers().iter().map(|one| one.delay().map(|delay| delay.ms.round()));
    assert_eq!(Vec::from_iter(delays), [Some(20.0), Some(150.0), None]);
    assert_eq!(array.hearing(), Hearing::Measuring);
    let grid_hz = Range::AUDIBLE.log_grid(24.0);
    let response = Curve::new(&grid_hz, band::levels_db(&[bell], &grid_hz, RATE_HZ));
    let calibration = lineal_profile::Calibration { name: String::new(), response };
    let range = Range::new(100.0, 10_000.0);
    let calibrated = array.transfer(|index| (index == 1).then_some(&calibration)).unwrap();
    assert!(calibrated.magnitude.deviation_db(range) < 0.2);
    assert!(array.transfer(|_| None).unwrap().magnitude.deviation_db(range) > 0.8);
}

#[test]
fn what_a_microphone_heard_before_it_died_is_used() {
    let programme = Random::new(1).noise(20 * 48_000, 0.1);
    let mut recording = heard(&programme, &room(), -20.0, 2);
    recording[8 * 48_000..].copy_from_slice(&Random::new(3).noise(12 * 48_000, 1e-5));
    let analysis = analysed(&programme, &recording).unwrap();
    assert!(analysis.transfer.seconds > 5.0 && analysis.transfer.coherent_magnitude(0.5).is_some());
    assert!(
        (7..=10).contains(&analysis.lost_after_seconds.unwrap()),
        "{:?}",
        analysis.lost_after_seconds
    );
}
