//! The monitor section: set-ups and the parameters that one works with all day.

use crate::support::host::Host;
use crate::support::profiles::correction;
use lineal_profile::{Channels, Profile};
use lineal_signal::units::{db_from_gain, error_db};
use lineal_signal::{peak, window};
use std::f64::consts::TAU;

const RATE_HZ: f64 = 48_000.0;
/// A step gives a third difference of twice its size.
const STEP_OF_80_DBFS: f64 = 2e-4;

/// A tone that is louder on the left, and all that the outputs have played of it.
struct Tone {
    host: Host,
    played: Vec<Vec<f64>>,
}

impl Tone {
    fn through(profile: &Profile, outputs: usize) -> Self {
        let mut host = Host::load_layout(Channels { inputs: 2, outputs });
        host.restore_profile(profile);
        Self::on(host)
    }

    fn on(mut host: Host) -> Self {
        host.activate(RATE_HZ);
        let mut tone = Self { played: vec![Vec::new(); host.channels], host };
        tone.play();
        tone
    }

    /// For half a second. Returns its last tenth.
    fn play(&mut self) -> Vec<Vec<f64>> {
        (0..50).for_each(|_| self.block());
        self.played.iter().map(|track| track[track.len() - 4800..].to_vec()).collect()
    }

    fn block(&mut self) {
        let start = self.played[0].len();
        let sample = |frame: usize| {
            let seconds = frame as f64 / RATE_HZ;
            window::ramp(seconds / 0.05) * (TAU * 200.0 * seconds).sin()
        };
        let input = |gain: f64| (start..start + 480).map(|n| (gain * sample(n)) as f32).collect();
        let outputs = self.host.process_each(vec![input(0.5), input(0.2)], &[0.0; 480]);
        for (track, output) in self.played.iter_mut().zip(outputs) {
            track.extend(output.into_iter().map(f64::from));
        }
    }

    fn roughness(&self) -> f64 {
        let third_difference = |w: &[f64]| (w[3] - 3.0 * w[2] + 3.0 * w[1] - w[0]).abs();
        self.played
            .iter()
            .flat_map(|track| track.windows(4))
            .map(third_difference)
            .fold(0.0, f64::max)
    }
}

/// Mains with 300 frames of latency, and a second pair with none.
fn two_pairs() -> Profile {
    let (mut profile, far) = (correction(1, 2, 300), correction(2, 2, 0));
    let ids = ["Small left", "Small right"].map(|name| profile.rig.add(name, Default::default()));
    profile.setups.push(Default::default());
    profile.active_setup = 1;
    profile.wire(&ids);
    for side in 0..2 {
        profile.feed_mut(2 + side).correction = far.feed(side).unwrap().correction.clone();
    }
    profile.active_setup = 0;
    profile
}

#[test]
fn switching_set_ups_during_a_tone_gives_no_step_and_keeps_the_latency() {
    let mut tone = Tone::through(&two_pairs(), 4);
    for (setup, sounding, silent) in [(1, 2, 0), (0, 0, 2), (1, 2, 0)] {
        tone.host.set("Set-up", setup as f64);
        let heard = (0..200).find(|_| {
            std::thread::sleep(std::time::Duration::from_millis(25));
            let last = tone.play();
            assert_eq!(tone.host.latency_frames(), 300);
            peak(&last[sounding]) > 0.05 && peak(&last[silent]) == 0.0
        });
        assert!(heard.is_some(), "set-up {setup} never played");
    }
    assert!(tone.roughness() < STEP_OF_80_DBFS, "{} dBFS", db_from_gain(tone.roughness() / 2.0));
    let mut reopened = Host::load_layout(Channels { inputs: 2, outputs: 4 });
    reopened.restore(&tone.host.save());
    assert_eq!(peak(&Tone::on(reopened).played[0]), 0.0, "the saved set-up plays from the start");
}

#[test]
fn every_monitor_parameter_is_heard_smoothed_and_saved() {
    for (name, value) in [
        ("Volume", 0.5),
        ("Dim", 1.0),
        ("Mono", 1.0),
        ("Strength", 0.0),
        ("Mute 1", 1.0),
        ("Solo 2", 1.0),
    ] {
        let mut tone = Tone::through(&correction(1, 2, 0), 2);
        let before = tone.play();
        tone.host.set(name, value);
        let after = tone.play();
        assert!(error_db(&after[0], &before[0]) > -30.0, "{name} changes nothing");
        assert!(tone.roughness() < STEP_OF_80_DBFS, "{name}: {}", tone.roughness());
        let mut reopened = Host::load(2);
        reopened.restore(&tone.host.save());
        assert!(
            error_db(&Tone::on(reopened).play().concat(), &after.concat()) < -80.0,
            "{name} is lost"
        );
    }
}
