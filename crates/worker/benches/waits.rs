//! How long the session keeps a host waiting. Each figure is the best of three.

use lineal_profile::settings::measure::StimulusKind;
use lineal_profile::{Fir, Impulse, MAX_FIR_TAPS, Measurement, Profile};
use lineal_realtime::{Controls, Engine, Format, HostMode};
use lineal_signal::{Band, Random};
use lineal_worker::{Session, SessionOptions};
use std::sync::Arc;
use std::time::{Duration, Instant};

const BLOCK_FRAMES: usize = 64;

fn holding(profile: &Profile) -> Session {
    let session = Session::new(SessionOptions { shares_machine: true, recovery_folder: None });
    session.edit("Begin", |own| *own = profile.clone()).unwrap();
    session
}

fn time<T>(work: impl FnOnce() -> T) -> Duration {
    let began = Instant::now();
    let _result = std::hint::black_box(work());
    began.elapsed()
}

fn report(what: &str, measure: impl FnMut(usize) -> Duration) {
    let best = (0..3).map(measure).min().unwrap_or_default();
    println!("{what:<64}{:>10.3} ms", 1e3 * best.as_secs_f64());
}

/// Another filter on each output.
fn filtered(outputs: usize, taps: usize, rate_hz: f64) -> Profile {
    let mut profile = Profile::with_loudspeakers(outputs);
    for channel in 0..outputs {
        let mut taps = Random::new(channel as u64).noise(taps, 1e-5);
        taps[0] = 0.5;
        let correction = &mut profile.feed_mut(channel).correction;
        correction.fir =
            Some(Arc::new(Fir { rate_hz, lead_frames: 0, minimum_phase: false, taps }));
        correction.eq.bands =
            (0..10).map(|n| Band::peak(50.0 * 1.7f64.powi(n), -1.0, 2.0)).collect();
    }
    profile
}

/// One block of a constant. Returns the last sample of the first output.
fn play(engine: &mut Engine, outputs: usize) -> f32 {
    let mut buffers = vec![[0.25; BLOCK_FRAMES]; outputs];
    let mut channels: Vec<&mut [f32]> = buffers.iter_mut().map(|own| &mut own[..]).collect();
    engine.process(&mut channels, &[], &Controls::default(), HostMode::default());
    buffers[0][BLOCK_FRAMES - 1]
}

/// From the edit until half of its change is at the output, with the engine running in real time.
fn until_heard(session: &Session, engine: &mut Engine, format: Format, gain_db: f64) -> Duration {
    let outputs = format.channels.outputs;
    let settled = (0..1500).map(|_| play(engine, outputs)).last().unwrap_or_default();
    let shelf = Band::new(lineal_signal::BandKind::LowShelf, 2000.0, gain_db, 0.7);
    let (began, mut played) = (Instant::now(), Duration::ZERO);
    session.edit("Drag", |profile| profile.feed_mut(0).correction.eq.bands[0] = shelf).unwrap();
    while play(engine, outputs) > 0.75 * settled {
        played += Duration::from_secs_f64(BLOCK_FRAMES as f64 / format.rate_hz);
        std::thread::sleep(played.saturating_sub(began.elapsed()));
    }
    began.elapsed()
}

fn main() {
    let (stereo, eight) = (Format::square(48e3, 2), Format::square(96e3, 8));
    let mut averaged = Profile::default();
    averaged.measurements.settings.stimulus = StimulusKind::Averaged;
    for (what, profile, format) in [
        ("the averaged stimulus, 8 channels, 96 kHz", averaged, eight),
        ("the sweep, 8 channels, 96 kHz", Profile::default(), eight),
        ("a million taps, stereo, 48 kHz", filtered(2, MAX_FIR_TAPS, 48e3), stereo),
        ("a million taps, 8 channels, 96 kHz", filtered(8, MAX_FIR_TAPS, 96e3), eight),
    ] {
        report(&format!("Activation with {what}"), |_| {
            let session = holding(&profile);
            time(|| session.activate(format).unwrap())
        });
    }

    for (what, taps) in [("16,384 taps", 16_384), ("a million taps", MAX_FIR_TAPS)] {
        let session = holding(&filtered(2, taps, 48e3));
        let mut engine = session.activate(stereo).unwrap();
        report(&format!("A dragged band is heard, beside {what}, stereo"), |round| {
            until_heard(&session, &mut engine, stereo, -6.0 * (round + 1) as f64)
        });
    }

    let mut crowded = Profile::with_loudspeakers(8);
    let impulse =
        Impulse { rate_hz: 48e3, start_ms: None, samples: Random::new(1).noise(48_000, 0.1) };
    let seat = Arc::new(Measurement::from_impulse("Seat", impulse));
    (0..8).for_each(|channel| *crowded.seats_mut(channel) = vec![seat.clone(); 20]);
    let session = holding(&crowded);
    let state = session.save();
    report("Saving an unchanged state of 8 loudspeakers at 20 seats", |_| time(|| session.save()));
    report("  a copy of its bytes", |_| time(|| state.clone()));
}
