//! A seeded soak in the CLAP host. The host itself checks every block for allocation, NaN and level.
//!
//! `LINEAL_SOAK_SECONDS=3600 cargo test --test soak -- --nocapture` plays an hour, and
//! `LINEAL_SOAK_SEED` another sequence. It is a program of its own so that no other test's memory is counted.
#![cfg(feature = "plugin")]

#[expect(dead_code, reason = "the other host tests use the rest")]
mod support;

use lineal_profile::{Channels, Inputs, Profile, Role};
use lineal_signal::{Random, window};
use std::f64::consts::TAU;
use support::allocations::bytes_in_use;
use support::host::{Host, MAX_BLOCK_FRAMES};
use support::profiles::correction;

const RATES_HZ: [f64; 4] = [44_100.0, 48_000.0, 96_000.0, 192_000.0];
const TONE_HZ: f64 = 110.0;
const TONE_AMPLITUDE: f64 = 0.25;
/// The largest third difference allowed. A step gives twice its size, so this is a step of -72 dBFS.
const CLICK: f32 = 5e-4;
/// What the FFT plans that are kept for reuse may take.
const CACHE_BYTES: usize = 16 << 20;

/// The layouts of release 0.1.0, and those with more outputs than inputs.
const LAYOUTS: [(usize, usize); 8] =
    [(1, 1), (2, 2), (2, 2), (6, 6), (2, 3), (2, 4), (6, 7), (12, 16)];

/// Mains and subwoofers, which may or may not fit the host's channels.
fn system(random: &mut Random) -> Profile {
    let systems = [
        (Inputs::Stereo, 2, 1),
        (Inputs::Stereo, 2, 2),
        (Inputs::Surround51, 5, 2),
        (Inputs::Surround714, 11, 4),
    ];
    let (inputs, mains, subwoofers) = systems[random.below(systems.len())];
    let outputs = [vec![("Main", Role::Main); mains], vec![("Sub", Role::Subwoofer); subwoofers]];
    let mut profile = correction(random.below(1000) as u64, 3, [0, 100][random.below(2)]);
    profile.set_system(inputs, &outputs.concat());
    profile.feed_mut(0).alignment.delay_ms = random.uniform(0.0, 20.0);
    profile.rig.outputs[2].protection.trim_db = random.uniform(-12.0, 0.0);
    profile
}

/// One instance with a steady tone going through it.
struct Track {
    host: Host,
    /// Since activation.
    frames: usize,
    last_samples: Vec<[f32; 3]>,
}

impl Track {
    fn new(random: &mut Random) -> Self {
        let (inputs, outputs) = LAYOUTS[random.below(LAYOUTS.len())];
        let mut host = Host::load_layout(Channels { inputs, outputs });
        host.activate(RATES_HZ[random.below(RATES_HZ.len())]);
        Self { host, frames: 0, last_samples: vec![[0.0; 3]; outputs] }
    }

    fn activate(&mut self, rate_hz: f64) {
        self.host.activate(rate_hz);
        self.frames = 0;
        self.last_samples.fill([0.0; 3]);
    }

    /// Returns the largest third difference at any output.
    fn play(&mut self, seconds: f64, random: &mut Random) -> f32 {
        let rate_hz = self.host.rate_hz;
        let (end, mut roughness) = (self.frames + (seconds * rate_hz) as usize, 0.0f32);
        while self.frames < end {
            let length = 1 + (random.below(MAX_BLOCK_FRAMES) >> random.below(8));
            let tone = |frame| {
                let seconds = frame as f64 / rate_hz;
                (TONE_AMPLITUDE * window::ramp(seconds / 0.05) * (TAU * TONE_HZ * seconds).sin())
                    as f32
            };
            let input: Vec<f32> = (self.frames..self.frames + length).map(tone).collect();
            for (output, [a, b, c]) in
                self.host.process(&input, &input).iter().zip(&mut self.last_samples)
            {
                for &sample in output {
                    roughness = roughness.max((sample - 3.0 * *c + 3.0 * *b - *a).abs());
                    (*a, *b, *c) = (*b, *c, sample);
                }
            }
            self.frames += length;
        }
        roughness
    }

    /// Does one thing to the plugin, and names it.
    fn disturb(&mut self, modelled: &Profile, random: &mut Random) -> &'static str {
        const SWITCHES: [&str; 8] = [
            "Bypass",
            "Match Loudness",
            "Listen With Room",
            "Active In Bounce",
            "Dim",
            "Mono",
            "Mute 2",
            "Solo 1",
        ];
        match random.below(14) {
            0..=2 => {
                let lead_frames = [0, 0, 100, 900][random.below(4)];
                let profile =
                    correction(random.below(1000) as u64, 1 + random.below(3), lead_frames);
                self.host.restore_profile(&profile);
                "a swap"
            }
            3 => {
                self.host.restore_profile(modelled);
                "a swap to a model"
            }
            4 => {
                let saved = self.host.save();
                self.host.restore(&saved);
                "a state load"
            }
            5 => {
                self.activate(RATES_HZ[random.below(RATES_HZ.len())]);
                "a rate change"
            }
            6 => {
                // The test signal is no click, so only what follows it is judged.
                self.host.set("Measure", 1.0);
                self.play(random.uniform(0.01, 2.0), random);
                self.host.set("Measure", 0.0);
                // It still has to come through the protection and the loudspeaker's model.
                let latency_seconds = self.host.latency_frames() as f64 / self.host.rate_hz;
                self.play(0.01 + latency_seconds, random);
                "a cancelled measurement"
            }
            7 | 8 => {
                self.host.set(SWITCHES[random.below(SWITCHES.len())], random.below(2) as f64);
                "a switch"
            }
            9 => {
                self.host.set("Listen", random.below(4) as f64);
                "another Listen mode"
            }
            10 | 11 => {
                self.host.restore_profile(&system(random));
                "a swap to a system"
            }
            _ => {
                self.host.set("Volume", random.uniform(0.7, 1.0));
                self.host.set("Strength", random.uniform(0.0, 1.0));
                self.host.set("Amount", random.uniform(0.0, 1.0));
                self.host.set("Drive Offset", random.uniform(0.3, 0.6));
                "automation"
            }
        }
    }
}

/// Returns the worst roughness. At its end the other instances are gone and `lasting` is at rest.
fn soak(lasting: &mut Track, seconds: f64, random: &mut Random) -> f32 {
    let modelled = lineal_formats::read_profile("tests/fixtures/v1/profile.json".as_ref()).unwrap();
    let mut tracks = Vec::new();
    let (mut played_seconds, mut worst) = (0.0, 0.0f32);
    while played_seconds < seconds {
        match random.below(20) {
            0 if tracks.len() < 3 => tracks.push(Track::new(random)),
            1 if !tracks.is_empty() => drop(tracks.swap_remove(random.below(tracks.len()))),
            _ => {}
        }
        let chosen = random.below(tracks.len() + 1);
        let track = tracks.get_mut(chosen).unwrap_or(lasting);
        let event = track.disturb(&modelled, random);
        let stretch_seconds = random.uniform(0.001, 0.7);
        let roughness = track.play(stretch_seconds, random);
        assert!(
            roughness < CLICK,
            "a click of {roughness} after {event}, {played_seconds:.1} s in"
        );
        (played_seconds, worst) = (played_seconds + stretch_seconds, worst.max(roughness));
    }
    lasting.host.restore_profile(&Profile::default());
    lasting.activate(RATES_HZ[0]);
    // Memory is counted next, and the Measure switch's signal is made on another thread.
    lasting.host.get_ready_to_measure();
    worst
}

#[test]
fn nothing_clicks_leaks_or_hangs() {
    let setting =
        |name, default| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let seconds = setting("LINEAL_SOAK_SECONDS", 90.0);
    let mut random = Random::new(setting("LINEAL_SOAK_SEED", 1.0) as u64);
    // One instance lasts through both parts, so that what it piles up is counted too.
    let mut lasting = Track::new(&mut random);
    let mut worst = soak(&mut lasting, 0.3 * seconds, &mut random);
    let settled_bytes = bytes_in_use();
    worst = worst.max(soak(&mut lasting, 0.7 * seconds, &mut random));
    let growth_bytes = bytes_in_use() as isize - settled_bytes as isize;
    println!(
        "{seconds} s: largest third difference {worst:.1e}, memory grew by {growth_bytes} bytes"
    );
    assert!(growth_bytes < CACHE_BYTES as isize);
}
