//! What a host or a listener waits for with a million-tap filter on every output: the first build,
//! a rebuild after one band has changed, and a reset on the audio thread.

use lineal_profile::graph::Compiler;
use lineal_profile::{Fir, Profile};
use lineal_realtime::{Builder, Controls, Engine, HostMode};
use lineal_signal::{Band, Random, Result};
use std::sync::Arc;
use std::time::Instant;

const TAPS: usize = 1 << 20;
const RUNS: usize = 3;

fn main() -> Result<()> {
    println!(
        "Milliseconds, the least of {RUNS} runs. Each output has a filter of its own, made at 48 kHz.\n"
    );
    println!("{:<44}{:>12}{:>12}{:>12}", "", "first build", "one band", "reset");
    for (channels, rate_hz) in [(2, 48_000.0), (8, 96_000.0)] {
        for (minimum_phase, kind) in [(true, "minimum phase"), (false, "with a lead")] {
            let profile = profile(channels, minimum_phase);
            let mut least = [f64::INFINITY; 3];
            for _ in 0..RUNS {
                let times = run(profile.clone(), rate_hz)?;
                least = [0, 1, 2].map(|part| least[part].min(times[part]));
            }
            let name = format!("{channels} channels at {rate_hz} Hz, {kind}");
            println!("{name:<44}{:12.0}{:12.1}{:12.4}", least[0], least[1], least[2]);
        }
    }
    Ok(())
}

fn profile(channels: usize, minimum_phase: bool) -> Profile {
    let mut profile = Profile::with_loudspeakers(channels);
    for channel in 0..channels {
        let lead_frames = if minimum_phase { 0 } else { 96 };
        let mut taps = Random::new(channel as u64).noise(TAPS, 1e-4);
        taps[lead_frames] = 1.0;
        let fir = Fir { rate_hz: 48_000.0, lead_frames, minimum_phase, taps };
        profile.feed_mut(channel).correction.fir = Some(Arc::new(fir));
    }
    profile
}

fn run(mut profile: Profile, rate_hz: f64) -> Result<[f64; 3]> {
    let ms_since = |start: Instant| start.elapsed().as_secs_f64() * 1e3;
    let (channels, mut compiler, mut builder) =
        (profile.channels(), Compiler::default(), Builder::default());
    let mut build = |profile: &Profile| builder.build(&compiler.graph(profile, rate_hz, channels)?);

    let start = Instant::now();
    let (mut engine, mut remote) = Engine::with(build(&profile)?);
    let first_ms = ms_since(start);

    profile.feed_mut(0).correction.eq.bands.push(Band::peak(100.0, 3.0, 2.0));
    let start = Instant::now();
    remote.swap_to(build(&profile)?);
    let band_ms = ms_since(start);

    let mut signals = vec![vec![0.1; 50_000]; channels.outputs];
    let mut block: Vec<&mut [f32]> = signals.iter_mut().map(Vec::as_mut_slice).collect();
    engine.process(&mut block, &[], &Controls::default(), HostMode::default());
    let start = Instant::now();
    engine.reset();
    Ok([first_ms, band_ms, ms_since(start)])
}
