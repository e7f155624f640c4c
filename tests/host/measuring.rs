use crate::support::host::Host;
use crate::support::profiles::correction;
use lineal_profile::Profile;
use lineal_profile::settings::measure::StimulusKind;
use lineal_signal::units::{error_db, gain_from_db};
use lineal_signal::{Curve, Random, Range, fft, peak};
use lineal_sim::room::VirtualRoom;
use lineal_worker::Command;
use std::collections::VecDeque;
use std::time::Duration;

const ROOM_SEED: u64 = 7;
/// The host's own round trip, which lets its blocks vary in size.
const BUFFERED_FRAMES: usize = 1024;

fn measure(host: &mut Host, position: usize, microphone_gain: f32) -> f32 {
    let mut room = VirtualRoom::new(host.rate_hz, host.channels, ROOM_SEED);
    room.set_position(position);
    measure_in(host, &mut room, microphone_gain)
}

/// Throws the switch and runs the loop, faster than real time, until 4 s have been quiet.
/// Returns the stimulus's peak.
pub fn measure_in(host: &mut Host, room: &mut VirtualRoom, microphone_gain: f32) -> f32 {
    host.get_ready_to_measure();
    host.session.dismiss_notice();
    let mut air = VecDeque::from(vec![0.0; BUFFERED_FRAMES]);
    let (mut random, mut quiet_frames, mut loudest) = (Random::new(1), 0, 0.0f32);
    host.set("Measure", 1.0);
    while quiet_frames < 4 * host.rate_hz as usize {
        let mut microphone: Vec<f32> = air.drain(..1 + random.below(BUFFERED_FRAMES)).collect();
        let outputs = host.process(&vec![0.0; microphone.len()], &microphone);
        room.process(&outputs.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut microphone);
        air.extend(microphone.iter().map(|sample| (sample * microphone_gain).clamp(-1.0, 1.0)));
        let block_peak =
            outputs.iter().flatten().fold(0.0f32, |peak, sample| peak.max(sample.abs()));
        quiet_frames = if block_peak > 1e-6 { 0 } else { quiet_frames + microphone.len() };
        loudest = loudest.max(block_peak);
    }
    host.set("Measure", 0.0);
    host.play(&[0.0; 64], || 64);
    loudest
}

/// Waits until the worker has tuned for so many positions and its result is what plays.
fn tuned_responses(host: &mut Host, positions: usize, untuned: &Profile) -> Vec<Vec<f64>> {
    for _ in 0..1200 {
        std::thread::sleep(Duration::from_millis(100));
        let profile = host.profile();
        if profile.setup().tuned_from != untuned.setup().tuned_from
            && profile.seats(0).len() == positions
        {
            let wanted = profile
                .graph(host.rate_hz, profile.channels())
                .unwrap()
                .impulse_response(0, 0, 9000);
            let played = host.impulse_responses();
            if error_db(&played[0], &wanted) < -80.0 {
                return played;
            }
        }
    }
    panic!("no correction arrived");
}

/// The tone error at a position with the correction, over that without it.
fn error_ratio(host: &Host, channel: usize, position: usize, correction: &[f64]) -> f64 {
    let room = VirtualRoom::new(host.rate_hz, host.channels, ROOM_SEED)
        .impulse_response(channel, position);
    let range = Range::new(60.0, 10_000.0);
    let error_db = |ir: &[f64]| {
        Curve::of_impulse(ir, host.rate_hz, &range.log_grid(48.0), |_| 1.0 / 6.0)
            .deviation_db(range)
    };
    error_db(&fft::convolve(&room, correction)) / error_db(&room)
}

#[test]
fn the_switch_measures_tunes_and_swaps_and_positions_add_up() {
    let mut host = Host::running(2, 48e3);
    let mut played = Vec::new();
    for position in 0..2 {
        let before = host.profile();
        let stimulus_peak = f64::from(measure(&mut host, position, 1.0));
        assert!((gain_from_db(-30.0)..=gain_from_db(-12.0)).contains(&stimulus_peak));
        played = tuned_responses(&mut host, position + 1, &before);
    }
    for (channel, correction) in played.iter().enumerate() {
        let ratio = error_ratio(&host, channel, 2, correction);
        assert!(ratio < 0.7, "{ratio} at a position that was not measured");
    }
    assert_eq!(host.latency_frames(), 0);
}

#[test]
fn the_loop_works_from_44_to_192_khz() {
    for rate_hz in [44_100.0, 96_000.0, 192_000.0] {
        let mut host = Host::running(1, rate_hz);
        measure(&mut host, 0, 1.0);
        let played = tuned_responses(&mut host, 1, &Profile::default());
        let ratio = error_ratio(&host, 0, 0, &played[0]);
        assert!(ratio < 0.6, "{ratio} at {rate_hz} Hz");
    }
}

#[test]
fn multitones_and_an_mls_can_be_the_stimulus() {
    for stimulus in [StimulusKind::Multitone, StimulusKind::Mls, StimulusKind::Averaged] {
        let (mut host, mut untuned) = (Host::running(2, 48e3), Profile::default());
        let settings = &mut untuned.measurements.settings;
        (settings.stimulus, settings.together) = (stimulus, stimulus == StimulusKind::Multitone);
        settings.seconds = Some(if stimulus == StimulusKind::Averaged { 24.0 } else { 6.0 });
        host.restore_profile(&untuned);
        measure(&mut host, 0, 1.0);
        let played = tuned_responses(&mut host, 1, &untuned);
        let ratio = error_ratio(&host, 1, 0, &played[1]);
        assert!(ratio < 0.6, "{ratio} with {stimulus:?}");
    }
}

#[test]
fn switching_off_stops_the_sound_and_the_correction_plays_on() {
    let mut host = Host::running(1, 48e3);
    host.restore_profile(&correction(1, 1, 0));
    let before = host.impulse_responses();
    host.get_ready_to_measure();
    host.set("Measure", 1.0);
    // A microphone with no noise at all would count as dead.
    let hiss: Vec<f32> = Random::new(1).noise(1000, 1e-4).into_iter().map(|s| s as f32).collect();
    let last = (0..216).fold(Vec::new(), |_, _| host.process(&[0.0; 1000], &hiss));
    assert!(last[0].iter().any(|sample| sample.abs() > 0.01));
    host.set("Measure", 0.0);
    assert!(peak(&host.play(&[0.0; 9600], || 512)[0][480..]) < 1e-6);
    assert!(error_db(&host.impulse_responses()[0], &before[0]) < -100.0);
}

#[test]
fn refused_takes_add_nothing_and_the_next_one_works() {
    let mut host = Host::running(1, 48e3);
    for microphone_gain in [0.0, 1000.0, 1.0] {
        assert!(measure(&mut host, 0, microphone_gain) > 0.01);
    }
    let played = tuned_responses(&mut host, 1, &Profile::default());
    assert!(error_ratio(&host, 0, 0, &played[0]) < 0.6);
}

#[test]
fn one_instance_is_removed_in_mid_fit_while_another_goes_on() {
    let (mut leaving, mut staying) = (Host::running(2, 48e3), Host::running(1, 48e3));
    // So many positions make a fit that lasts.
    measure(&mut leaving, 0, 1.0);
    tuned_responses(&mut leaving, 1, &Profile::default());
    let mut crowded = leaving.profile();
    crowded.setup_mut().settings.tune.fir = lineal_profile::settings::tune::FirMode::Reshape;
    crowded.measurements.seats.values_mut().for_each(|seats| *seats = vec![seats[0].clone(); 40]);
    leaving.restore_profile(&crowded);
    let crowded = leaving.session.profile();
    staying.get_ready_to_measure();
    leaving.session.send(Command::Retune).unwrap();
    while leaving.session.status().activity.expect("the fit lasts").fraction == 0.0 {
        std::thread::yield_now();
    }
    let session = leaving.session.clone();
    staying.set("Measure", 1.0);
    staying.play(&[0.0; 512], || 512);
    drop(leaving);
    assert!(
        session.status().activity.is_none() && session.profile() == crowded,
        "the fit was cancelled"
    );
    assert!(peak(&staying.play(&[0.0; 96_000], || 512)[0]) > 0.01, "its take goes on");
    staying.set("Measure", 0.0);
    staying.play(&[0.0; 9600], || 512);
    measure(&mut staying, 0, 1.0);
    let played = tuned_responses(&mut staying, 1, &Profile::default());
    assert!(error_ratio(&staying, 0, 0, &played[0]) < 0.6);
}
