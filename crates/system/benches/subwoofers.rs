//! How long four subwoofers take to become one source, against the number of seats.

use lineal_profile::settings::tune::FirMode;
use lineal_profile::{Impulse, Inputs, Measurement, Profile, Role};
use lineal_signal::{Band, BandKind, Progress, Result};
use lineal_sim::room::VirtualRoom;
use lineal_system::{Steps, design};
use std::sync::Arc;
use std::time::Instant;

const RATE_HZ: f64 = 48_000.0;

fn measured(seats: usize) -> Profile {
    let room = VirtualRoom::new(RATE_HZ, 0, 1);
    let mut profile = Profile::of_system(Inputs::Mono, &[("Sub", Role::Subwoofer); 4]);
    for (channel, stand) in [0, 3, 6, 7].into_iter().enumerate() {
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

fn main() -> Result<()> {
    for seats in [9, 90] {
        let mut profile = measured(seats);
        for fir in [FirMode::Off, FirMode::Reshape] {
            profile.setup_mut().settings.tune.fir = fir;
            let began = Instant::now();
            design(&profile, Steps::All, &Progress::default())?;
            let (seconds, memory) =
                (began.elapsed().as_secs_f64(), peak_memory().unwrap_or_default());
            println!("{seats:>3} seats, FIR {:<8}{seconds:>7.2} s{memory:>12}", format!("{fir:?}"));
        }
    }
    Ok(())
}
