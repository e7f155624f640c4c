use crate::support::host::{Host, MAX_BLOCK_FRAMES};
use crate::support::profiles::correction;
use lineal_profile::Channels;
use lineal_signal::units::error_db;
use lineal_signal::{Random, fft, peak, peak_index};

#[test]
fn every_layout_plays_its_profile_whatever_the_block_sizes() {
    let input = Random::new(1).noise(30_000, 0.1);
    for channels in (1..=8).chain([16]) {
        let profile = correction(channels as u64, channels, 0);
        let mut host = Host::running(channels, 48e3);
        host.restore_profile(&profile);
        let mut random = Random::new(2);
        let outputs =
            host.play(&input, || 1 + (random.below(MAX_BLOCK_FRAMES) >> random.below(13)));
        let graph = profile.graph(48e3, Channels::square(channels)).unwrap();
        for (channel, output) in outputs.iter().enumerate() {
            let wanted =
                fft::convolve(&input, &graph.impulse_response(channel, channel, input.len()));
            assert!(error_db(output, &wanted) < -100.0, "channel {channel} of {channels}");
        }
    }
}

#[test]
fn reported_latency_is_measured_latency_at_every_rate_in_bypass_too() {
    for (rate_hz, lead_frames, wanted) in
        [(44.1e3, 160, 147), (48e3, 0, 0), (96e3, 160, 320), (192e3, 0, 0), (192e3, 160, 640)]
    {
        let mut host = Host::load(2);
        host.restore_profile(&correction(1, 2, lead_frames));
        for bypass in [0.0, 1.0] {
            host.activate(rate_hz);
            assert_eq!(host.latency_frames(), wanted);
            host.set("Bypass", bypass);
            assert_eq!(
                peak_index(&host.impulse_responses()[1]),
                wanted,
                "{rate_hz} Hz, bypass {bypass}"
            );
        }
    }
}

#[test]
fn a_swap_while_playing_reports_its_new_latency() {
    let mut host = Host::running(2, 48e3);
    let noise = Random::new(1).noise(24_000, 0.1);
    host.play(&noise, || 100);
    host.restore_profile(&correction(1, 2, 200));
    host.play(&[noise, vec![0.0; 48_000]].concat(), || 100);
    assert_eq!((host.latency_frames(), peak_index(&host.impulse_responses()[0])), (200, 200));
}

#[test]
fn a_bounce_is_untouched_unless_asked_for() {
    let input: Vec<f64> =
        Random::new(1).noise(48_000, 0.1).iter().map(|&s| f64::from(s as f32)).collect();
    let mut host = Host::running(2, 48e3);
    host.restore_profile(&correction(1, 2, 100));
    let live = host.play(&input, || 512);
    host.set_offline(true);
    host.set("Measure", 1.0);
    assert_eq!(host.play(&input, || 512)[0], [&[0.0; 100], &input[..47_900]].concat());
    host.set("Active In Bounce", 1.0);
    assert!(error_db(&host.play(&input, || 512)[0], &live[0]) < -120.0);
}

#[test]
fn with_the_microphone_on_the_main_input_nothing_passes() {
    let mut host = Host::running(2, 48e3);
    host.set("Mic Source", 1.0);
    assert_eq!(peak(&host.play(&Random::new(1).noise(9000, 0.2), || 64).concat()), 0.0);
}
