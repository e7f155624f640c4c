//! How long subwoofers take to become one source, against their number and that of the seats.

use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Impulse, Inputs, Measurement, Profile, Role};
use lineal_signal::{Band, BandKind, Progress, Result};
use lineal_sim::room::VirtualRoom;
use lineal_system::{Steps, design};
use std::sync::Arc;
use std::time::Instant;

const RATE_HZ: f64 = 48_000.0;

fn measured(subwoofers: usize, seats: usize) -> Profile {
    let room = VirtualRoom::new(RATE_HZ, 0, 1);
    let mut profile = Profile::of_system(Inputs::Mono, &vec![("Sub", Role::Subwoofer); subwoofers]);
    for (channel, stand) in [0, 3, 6, 7, 1, 2, 4, 5].into_iter().enumerate().take(subwoofers) {
        for seat in 0..seats {
            let mut samples = room.impulse_response(stand, seat);
            let low_pass = Band::new(BandKind::LowPass, 160.0, 0.0, 0.7).section(RATE_HZ);
            (0..2).for_each(|_| low_pass.filter(&mut samples));
            let impulse = Impulse { rate_hz: RATE_HZ, start_ms: Some(0.0), samples };
            profile.seats_mut(channel).push(Arc::new(Measurement::from_impulse("", impulse)));
        }
    }
    profile
}

/// The most memory that the process has held so far, where the system tells.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().into())
}

/// Over all threads, in the system's usual ticks of 10 ms.
fn processor_seconds() -> Option<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    let ticks = stat.split(' ').skip(13).take(2).map(|own| own.parse::<f64>().ok());
    Some(ticks.sum::<Option<f64>>()? / 100.0)
}

fn main() -> Result<()> {
    // In rising order of memory.
    for (subwoofers, seats) in [(4, 9), (8, 32), (4, 90)] {
        let mut profile = measured(subwoofers, seats);
        for fir in [FirMode::Off, FirMode::Reshape] {
            profile.setup_mut().settings.tune.fir = fir;
            let (began, used) = (Instant::now(), processor_seconds());
            design(&profile, Steps::All, &Progress::default())?;
            let (seconds, memory) =
                (began.elapsed().as_secs_f64(), peak_memory().unwrap_or_default());
            let used = used.zip(processor_seconds()).map_or(f64::NAN, |(from, to)| to - from);
            println!(
                "{subwoofers} subwoofers, {seats} seats, FIR {fir:?}: {seconds:.2} s, {used:.2} s of processor time, {memory}"
            );
        }
    }
    Ok(())
}
