//! The whole engine with 16 bands and an FIR filter on each output, and a new correction swapped in
//! every two seconds: in stereo with driver predistortion, and in 7.1.4 with four subwoofers.

mod timing;

use lineal_profile::driver_model::{
    Bend, Creep, Driver, DriverModel, Electronics, Heating, Hysteresis, Inductance, Inverse,
    Limiter, LookAhead, Port, Radiator,
};
use lineal_profile::speaker_model::Body;
use lineal_profile::{Fir, Inputs, Profile, Role, SpeakerModel};
use lineal_realtime::{Builder, Controls, Engine, HostMode, MOST_NOTCHES};
use lineal_signal::{Band, Random, Result};
use std::f64::consts::TAU;
use std::hint::black_box;
use std::sync::Arc;
use timing::{RATE_HZ, Times, noise, time_us};

const BANDS: usize = 16;
const FRAMES: usize = 1 << 19;
const SWAP_EVERY_FRAMES: usize = 96_000;
const BLOCK_FRAMES: usize = 64;

fn main() {
    println!("Microseconds for one block of {BLOCK_FRAMES} frames, swaps included.\n");
    println!("{:<40}{}  percent mean, p99.9", "", Times::HEADING);
    let mut stereo = Profile::with_loudspeakers(2);
    measure("Stereo, 65,536 taps", &stereo, 65_536, false);
    measure("The same with the Feedback Guard at work", &stereo, 65_536, true);
    let model = Arc::new(woofer());
    stereo.rig.outputs.iter_mut().for_each(|output| output.model = Some(model.clone()));
    measure("Stereo with predistortion", &stereo, 65_536, false);
    let outputs = [&[("Main", Role::Main); 11][..], &[("Sub", Role::Subwoofer); 4]].concat();
    let surround = Profile::of_system(Inputs::Surround714, &outputs);
    measure("7.1.4, four subwoofers, 16,384 taps", &surround, 16_384, false);
}

fn measure(name: &str, bare: &Profile, taps: usize, guards: bool) {
    let profiles = [1, 2].map(|seed| corrected(bare.clone(), seed, taps));
    let times = Times::of(|| run(&profiles, guards).expect("the profiles are valid"));
    let percent = |time_us: f64| 100.0 * time_us * 1e-6 * RATE_HZ / BLOCK_FRAMES as f64;
    println!("{name:<40}{times}  {:12.2} {:6.2}", percent(times.mean_us), percent(times.p999_us));
}

fn run(profiles: &[Profile; 2], guards: bool) -> Result<Vec<f64>> {
    let (channels, mut builder) = (profiles[0].channels(), Builder::default());
    let mut build = |index: usize| builder.build(&profiles[index % 2].graph(RATE_HZ, channels)?);
    let (mut engine, mut remote) = Engine::with(build(0)?);
    let mut signals: Vec<_> = (0..channels.outputs).map(|seed| programme(seed as u64)).collect();
    let controls = Controls { feedback_guard: guards, ..Controls::default() };
    let microphone = noise(99, BLOCK_FRAMES);
    // Every notch is in use, which is the most work.
    for howl in (0..MOST_NOTCHES).filter(|_| guards) {
        let step = TAU * 300.0 * 1.15f64.powi(howl as i32) / RATE_HZ;
        let rising = |n: i32| 1e-3 * (f64::from(n) / 3000.0).exp() * (step * f64::from(n)).sin();
        let mut sound =
            vec![(0..16_000).map(|n| rising(n) as f32).collect::<Vec<_>>(); channels.outputs];
        let mut block: Vec<_> = sound.iter_mut().map(Vec::as_mut_slice).collect();
        engine.process(&mut block, &[], &controls, HostMode::default());
    }
    assert!(!guards || remote.notches().notches().len() == MOST_NOTCHES);
    let mut times_us = Vec::with_capacity(FRAMES / BLOCK_FRAMES);
    for frame in (0..FRAMES).step_by(BLOCK_FRAMES) {
        if frame % SWAP_EVERY_FRAMES == SWAP_EVERY_FRAMES / 2 {
            // The worker's share, so it is not timed.
            remote.swap_to(build(frame / SWAP_EVERY_FRAMES + 1)?);
        }
        let mut block: Vec<_> =
            signals.iter_mut().map(|own| &mut own[frame..][..BLOCK_FRAMES]).collect();
        // A host hands over samples that are in the cache.
        black_box(block.iter().flat_map(|own| own.iter()).sum::<f32>());
        times_us.push(time_us(|| {
            engine.process(black_box(&mut block), &[&microphone], &controls, HostMode::default());
        }));
    }
    Ok(times_us)
}

/// Noise over a bass note, which gives the predistortion work to do.
fn programme(seed: u64) -> Vec<f32> {
    let bass = (0..).map(|frame| 0.2 * (TAU * 45.0 * f64::from(frame) / RATE_HZ).sin() as f32);
    noise(seed, FRAMES).into_iter().zip(bass).map(|(noise, bass)| noise + bass).collect()
}

fn corrected(mut profile: Profile, seed: u64, taps: usize) -> Profile {
    let mut random = Random::new(seed);
    for channel in profile.played_channels() {
        let correction = &mut profile.feed_mut(channel).correction;
        let band = |_| Band::peak(random.uniform(5.0, 14.0).exp2(), random.uniform(-4.0, 2.0), 3.0);
        correction.eq.bands = (0..BANDS).map(band).collect();
        let mut taps = random.noise(taps, 1e-4);
        taps[0] = 1.0;
        let fir = Fir { rate_hz: RATE_HZ, lead_frames: 0, minimum_phase: true, taps };
        correction.fir = Some(Arc::new(fir));
    }
    profile
}

/// An active loudspeaker with every part that the model can have.
fn woofer() -> SpeakerModel {
    let driver = Driver {
        resonance_hz: 40.0,
        electrical_damping: 2.2,
        mechanical_damping: 0.3,
        port: Some(Port {
            frequency_hz: 38.0,
            stiffness: 1.5,
            damping: 0.15,
            turbulence: 0.3,
            air_bend: 0.01,
            radiator: Some(Radiator { stiffness: 0.1, bend: Bend(vec![0.0, 0.3]) }),
        }),
        inductance: Some(Inductance {
            series_ms: 0.08,
            bridged_ms: 0.15,
            bridge_resistance: 0.6,
            bend: Bend(vec![-0.15, 0.02, 0.02]),
            bridged_share: 0.5,
        }),
        creep: Some(Creep { stiffness: 0.1, relaxation_ms: 100.0 }),
        hysteresis: Some(Hysteresis { stiffness: 0.2, slip: 0.3 }),
        heating: Some(Heating { rise: 0.3, seconds: 10.0 }),
        travel: 0.4,
        reach: (-1.0, 1.0),
        force_factor: Bend(vec![-0.05, -0.25, 0.01, 0.03]),
        stiffness: Bend(vec![0.1, 0.4, 0.02, 0.1]),
        amplifier: Bend(vec![0.002, -0.01]),
        flux_modulation: 0.02,
        input_peak: 0.5,
    };
    let path = Random::new(4).noise(24_000, 0.005);
    let filters: lineal_profile::driver_model::KnownFilters =
        "dc:5,hp4:35,boost:50:3".parse().unwrap();
    let limiter = Some(Limiter { threshold_dbfs: -7.0, attack_ms: 1.0, release_ms: 150.0 });
    let electronics = Electronics { filters: filters.bands().to_vec(), limiter };
    let kind = lineal_signal::BandKind::Mix { low: 0.0, band: 0.01, high: 0.09 };
    let bands: Vec<_> = (0..11)
        .map(|n| lineal_signal::Band::new(kind, 2.5 * f64::from(1 << n), 0.0, 0.9))
        .collect();
    let taps = Random::new(5).noise(129, 0.01);
    let look_ahead = Some(LookAhead { ms: 40.0, rate_hz: 2000.0, taps, forecast: bands.clone() });
    let inverse = Some(Inverse { bands, look_ahead });
    let model = DriverModel {
        electronics,
        driver,
        inverse,
        top_hz: 1500.0,
        has_gentle_top: true,
        rate_hz: RATE_HZ,
        path,
    };
    SpeakerModel { applied: true, ..SpeakerModel::new(Body::Driver(Box::new(model)), -6.0) }
}
