use super::*;
use lineal_signal::Random;
use std::f64::consts::TAU;

/// Two devices on clocks of their own, whose callbacks come up to a quarter of a block late.
struct Devices {
    purpose: Purpose,
    rates_hz: [f64; 2],
    block_frames: [usize; 2],
    drift_ppm: f64,
}

impl Devices {
    /// Plays a sine on the input's second channel, and returns what the output gets.
    fn carry(&self, tone_hz: f64, seconds: f64, recording: impl Fn(f64) -> bool) -> Vec<f32> {
        let (mut sender, mut receiver) = bridge(1..2, self.purpose, self.rates_hz);
        let ([input_hz, output_hz], [input_block, output_block]) =
            (self.rates_hz, self.block_frames);
        let true_input_hz = input_hz * (1.0 + 1e-6 * self.drift_ppm);
        let mut random = Random::new(1);
        let mut late = |frames: usize, block: usize, rate_hz: f64| {
            (frames as f64 + 0.25 * block as f64 * random.uniform(0.0, 1.0)) / rate_hz
        };
        let (mut sent, mut arrival, mut heard) =
            (0, input_block as f64 / true_input_hz, Vec::new());
        while (heard.len() as f64) < seconds * output_hz {
            let now = late(heard.len(), output_block, output_hz);
            while arrival <= now {
                let sine = |frame: usize| (TAU * tone_hz * frame as f64 / input_hz).sin();
                let block: Vec<_> =
                    (sent..sent + input_block).flat_map(|n| [1.0, sine(n)]).collect();
                sender.send(&block, 2, arrival, |sample| sample as f32);
                sent += input_block;
                arrival = late(sent + input_block, input_block, true_input_hz);
            }
            receiver.prepare(output_block, now, recording(now));
            let start = heard.len();
            heard.resize(start + output_block, 0.0);
            heard[start..].chunks_mut(1).for_each(|frame| receiver.next(frame));
        }
        heard
    }

    /// The seconds, after the first, in which the tone breaks: an unbroken sine of angular step w
    /// obeys x[n-1] + x[n+1] = 2 cos(w) x[n].
    fn breaks(&self, seconds: f64, recording: impl Fn(f64) -> bool) -> Vec<usize> {
        let (rate_hz, tone_hz) = (self.rates_hz[1], 0.0123 * self.rates_hz[1]);
        let heard = self.carry(tone_hz, seconds, recording);
        assert!(
            heard[heard.len() - 100..].iter().any(|&sample| sample > 0.99),
            "it has fallen silent"
        );
        let factor = 2.0 * (TAU * tone_hz / rate_hz).cos() as f32;
        let is_broken = |(_, x): &(usize, &[f32])| (x[0] + x[2] - factor * x[1]).abs() > 1e-4;
        let broken = heard.windows(3).enumerate().filter(is_broken);
        let mut seconds: Vec<_> = broken.map(|(frame, _)| frame / rate_hz as usize).collect();
        seconds.retain(|&second| second > 0);
        seconds.dedup();
        seconds
    }
}

/// Blocks as long as those of a sound card, at a rate that makes an hour cheap.
fn slow(purpose: Purpose, drift_ppm: f64) -> Devices {
    Devices { purpose, rates_hz: [500.0; 2], block_frames: [10, 11], drift_ppm }
}

#[test]
fn music_never_skips_in_an_hour_of_drift() {
    for (drift_ppm, seconds) in
        [(100.0, 3600.0), (-100.0, 3600.0), (1000.0, 300.0), (-1000.0, 300.0)]
    {
        assert_eq!(
            slow(Purpose::Music, drift_ppm).breaks(seconds, |_| false),
            [0; 0],
            "{drift_ppm}"
        );
    }
}

#[test]
fn a_microphone_on_the_same_clock_never_skips() {
    assert_eq!(slow(Purpose::Microphone, 0.0).breaks(60.0, |_| false), [0; 0]);
}

#[test]
fn a_microphone_on_another_clock_skips_only_between_measurements() {
    for drift_ppm in [-500.0, 500.0] {
        let breaks = slow(Purpose::Microphone, drift_ppm).breaks(420.0, |now| now % 50.0 > 0.5);
        assert!(!breaks.is_empty() && breaks.iter().all(|second| second % 50 == 0), "{breaks:?}");
    }
}

/// The amplitude of the sine that fits best, and what is left over, in dB against a full sine.
fn tone_and_rest_db(samples: &[f32], cycles_per_frame: f64) -> [f64; 2] {
    let wave = |n: usize| (TAU * cycles_per_frame * n as f64).sin_cos();
    let frames = || samples.iter().enumerate().map(|(n, &sample)| (wave(n), f64::from(sample)));
    let scale = 2.0 / samples.len() as f64;
    let sine: f64 = frames().map(|((sin, _), sample)| scale * sin * sample).sum();
    let cosine: f64 = frames().map(|((_, cos), sample)| scale * cos * sample).sum();
    let rest = frames().map(|((sin, cos), sample)| (sample - sine * sin - cosine * cos).powi(2));
    [20.0 * sine.hypot(cosine).log10(), 10.0 * (scale * rest.sum::<f64>()).log10()]
}

#[test]
fn a_microphone_at_another_rate_arrives_flat_and_clean() {
    for rates_hz in [[44_100.0, 48_000.0], [48_000.0, 44_100.0], [96_000.0, 48_000.0]] {
        let devices = Devices {
            purpose: Purpose::Microphone,
            rates_hz,
            block_frames: [441, 256],
            drift_ppm: 0.0,
        };
        let last = |tone_hz| {
            let heard = devices.carry(tone_hz, 0.4, |_| true);
            tone_and_rest_db(
                &heard[heard.len() - rates_hz[1] as usize / 10..],
                tone_hz / rates_hz[1],
            )
        };
        for [tone_db, rest_db] in [100.0, 5000.0, 19_000.0].map(last) {
            assert!(tone_db.abs() < 0.01 && rest_db < -100.0, "{rates_hz:?}: {tone_db}, {rest_db}");
        }
        if rates_hz[0] == 96_000.0 {
            assert!(last(30_000.0)[0] < -100.0, "ultrasound folds down");
        }
    }
}

#[test]
fn following_a_clock_leaves_the_pitch_steady() {
    let heard = slow(Purpose::Music, 100.0).carry(50.0, 300.0, |_| false);
    // 10 s of it against a sine of exactly the true pitch: -40 dB is 30 microseconds of wander.
    let [_, rest_db] = tone_and_rest_db(&heard[heard.len() - 5000..], 0.1 * (1.0 + 100e-6));
    assert!(rest_db < -35.0, "{rest_db} dB");
}
