//! Known loudspeakers, rooms and recorders, and the comparison of a measurement with them.

use lineal_measure::Plan;
use lineal_profile::Measurement;
use lineal_profile::settings::measure::MeasureSettings;
use lineal_signal::fft::{convolve, fast_size, spectrum};
use lineal_signal::units::{db_from_power, gain_from_db};
use lineal_signal::{
    Band, BandKind, Complex, Curve, ErrorKind, Progress, Random, Range, Result, energy, resample,
    rms,
};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// Low, to keep the tests quick.
pub const RATE_HZ: f64 = 16_000.0;
/// What the wake-up noise and its pause add to the start of a sweep take.
pub const WAKING_SECONDS: f64 = 1.5;
pub const JUDGED: Range = Range::new(60.0, 6500.0);

/// A loudspeaker that plays `band`, in a room of this reverberation time.
pub fn room(rate_hz: f64, band: Range, decay_seconds: f64, seed: u64) -> Vec<f64> {
    let frames = decay_seconds * rate_hz;
    let mut response = Random::new(seed).noise((1.3 * frames) as usize, (4.0 / frames).sqrt());
    for (n, sample) in response.iter_mut().enumerate() {
        *sample *= gain_from_db(-60.0 * n as f64 / frames);
    }
    response[0] = 0.5;
    response.splice(0..0, [0.0; 40]);
    for (kind, hz) in [(BandKind::HighPass, band.low_hz), (BandKind::LowPass, band.high_hz)] {
        let section = Band::new(kind, hz, 0.0, FRAC_1_SQRT_2).section(rate_hz);
        (0..2).for_each(|_| section.filter(&mut response));
    }
    response
}

pub fn studio(seed: u64) -> Vec<f64> {
    room(RATE_HZ, Range::new(50.0, 7000.0), 0.3, seed)
}

#[derive(Clone, Copy)]
pub struct Recorder {
    pub delay_frames: usize,
    pub drift_ppm: f64,
    pub snr_db: f64,
}

pub const RECORDER: Recorder = Recorder { delay_frames: 700, drift_ppm: 0.0, snr_db: 50.0 };

impl Recorder {
    pub fn record(self, pressure: &[f64], frames: usize) -> Vec<f64> {
        let step = 1.0 / (1.0 + 1e-6 * self.drift_ppm);
        let late = [&vec![0.0; self.delay_frames][..], pressure].concat();
        let mut take =
            if step == 1.0 { late } else { resample::interpolate(&late, 0.0, step, frames) };
        take.resize(frames, 0.0);
        add(
            &mut take,
            0,
            &Random::new(7).noise(frames, rms(pressure) * gain_from_db(-self.snr_db)),
        );
        take
    }

    /// The plan played into one room for each channel.
    pub fn take(self, plan: &Plan, rooms: &[Vec<f64>]) -> Vec<f64> {
        let mut pressure = vec![0.0; plan.frames()];
        for (feed, room) in feeds(plan, rooms.len()).iter().zip(rooms) {
            add(&mut pressure, 0, &convolve(feed, room));
        }
        self.record(&pressure, plan.frames())
    }
}

pub fn add(sum: &mut [f64], from: usize, part: &[f64]) {
    sum[from..].iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
}

pub fn feeds(plan: &Plan, channels: usize) -> Vec<Vec<f64>> {
    let mut feeds = vec![vec![0.0; plan.frames()]; channels];
    for cue in plan.cues() {
        let samples: Vec<f64> = cue.samples.iter().map(|&sample| sample.into()).collect();
        add(&mut feeds[cue.channel], cue.start_frame, &samples);
    }
    feeds
}

pub fn sweep_plan(channels: usize) -> Plan {
    Plan::new(&MeasureSettings::default(), RATE_HZ, channels).unwrap()
}

pub fn analyse(plan: &Plan, take: &[f64]) -> Vec<Result<Measurement>> {
    let outcomes = plan.analyse(take, &Progress::default()).unwrap();
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}

pub fn measure(plan: &Plan, take: &[f64]) -> Measurement {
    analyse(plan, take).remove(0).unwrap()
}

pub fn refusal(outcome: Result<Measurement>) -> Option<ErrorKind> {
    let error = outcome.err()?;
    assert!(!error.remedy.is_empty(), "{error}");
    Some(error.kind)
}

/// The worst difference in sixth-octave level.
pub fn level_error_db(measurement: &Measurement, truth: &[f64], range: Range) -> f64 {
    let impulse = measurement.impulse.as_ref().unwrap();
    let (frames, grid_hz) = (impulse.samples.len().max(truth.len()), range.log_grid(12.0));
    let level = |samples: &[f64]| {
        let padded = [samples, &vec![0.0; frames - samples.len()]].concat();
        Curve::of_impulse(&padded, impulse.rate_hz, &grid_hz, |_| 1.0 / 6.0)
    };
    let wanted = level(truth);
    level(&impulse.samples).map(|hz, db| (db - wanted.at(hz)).abs()).highest_db()
}

/// The error of the waveform within `range`, with no freedom in gain, polarity or time.
pub fn waveform_error_db(
    measurement: &Measurement,
    truth: &[f64],
    delay_frames: usize,
    range: Range,
) -> f64 {
    let impulse = measurement.impulse.as_ref().unwrap();
    let size = fast_size(impulse.samples.len().max(truth.len()));
    let late = impulse.start_ms.unwrap() / 1000.0 * impulse.rate_hz - delay_frames as f64;
    let (measured, wanted) = (spectrum(&impulse.samples, size), spectrum(truth, size));
    let (errors, sizes): (Vec<f64>, Vec<f64>) = (0..wanted.len())
        .filter(|&n| range.contains(n as f64 * impulse.rate_hz / size as f64))
        .map(|n| {
            let placed = measured[n] * Complex::cis(-TAU * n as f64 * late / size as f64);
            ((placed - wanted[n]).norm(), wanted[n].norm())
        })
        .unzip();
    db_from_power(energy(&errors) / energy(&sizes))
}

#[track_caller]
pub fn assert_below(value: f64, bar: f64, what: impl std::fmt::Debug) {
    println!("{what:?}: {value:.3} (bar {bar})");
    assert!(value < bar, "{what:?}: {value} is not below {bar}");
}

pub fn scaled(samples: &[f64], gain_db: f64) -> Vec<f64> {
    let gain = gain_from_db(gain_db);
    samples.iter().map(|sample| gain * sample).collect()
}
