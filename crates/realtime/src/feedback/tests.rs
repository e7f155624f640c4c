use super::{FeedbackGuard, NotchList};
use crate::kernels::Convolver;
use lineal_signal::units::{db_from_gain, error_db, gain_from_db};
use lineal_signal::{Band, BandKind, Random, fft, peak, rms, window};
use std::f64::consts::TAU;
use std::sync::Arc;

const RATE_HZ: f64 = 48_000.0;
const SECOND: usize = 48_000;
/// The sound comes back one block late.
const BLOCK: usize = 512;
const VOICE_RMS: f64 = 0.01;

/// A reverberant loop that is so far past its first howl.
fn stage(seed: u64, excess_db: f64) -> Vec<f64> {
    let mut random = Random::new(seed);
    let mut taps: Vec<f64> =
        (0..7680).map(|n| random.normal() * (-f64::from(n) / 2000.0).exp()).collect();
    Band::new(BandKind::BandPass, 900.0, 0.0, 0.4).section(RATE_HZ).filter(&mut taps);
    past_the_howl(taps, excess_db)
}

/// Direct sound and a second of reverberation, alike at all frequencies: it can howl at hundreds.
fn hall(seed: u64, excess_db: f64) -> Vec<f64> {
    let tail = Random::new(seed).noise(28_000, 0.013).into_iter().zip(0..);
    let tail = tail.map(|(x, n)| x * (-f64::from(n) / 6000.0).exp());
    let mut taps: Vec<f64> = [0.0; 500].into_iter().chain([1.0]).chain(tail).collect();
    for (kind, hz) in [(BandKind::HighPass, 70.0), (BandKind::LowPass, 14_000.0)] {
        Band::new(kind, hz, 0.0, 0.7).section(RATE_HZ).filter(&mut taps);
    }
    past_the_howl(taps, excess_db)
}

fn past_the_howl(taps: Vec<f64>, excess_db: f64) -> Vec<f64> {
    let bins = fft::spectrum(&[&[0.0; BLOCK][..], &taps].concat(), 1 << 18);
    let in_phase = bins.windows(2).filter(|pair| pair[0].im * pair[1].im <= 0.0);
    let highest = in_phase.map(|pair| pair[0].re).fold(0.0, f64::max);
    taps.into_iter().map(|tap| tap * gain_from_db(excess_db) / highest).collect()
}

/// Syllables of noise.
fn voice(seconds: usize) -> Vec<f64> {
    let noise = Random::new(7).noise(seconds * SECOND, 1.0);
    let mut voice: Vec<f64> =
        noise.iter().zip(0..).map(|(x, n)| x * (f64::from(n) / 3000.0).sin().max(0.0)).collect();
    Band::new(BandKind::BandPass, 500.0, 0.0, 0.5).section(RATE_HZ).filter(&mut voice);
    let gain = VOICE_RMS / rms(&voice);
    voice.into_iter().map(|sample| gain * sample).collect()
}

struct Show {
    guard: FeedbackGuard,
    list: Arc<NotchList>,
    stage: Convolver,
    air: Vec<f32>,
    /// Of a limiter after the guard, with its gain.
    ceiling: f32,
    gain: f32,
}

impl Show {
    fn new(stage: &[f64], ceiling: f32) -> Self {
        let list = Arc::new(NotchList::default());
        let guard = FeedbackGuard::new(RATE_HZ, 1, list.clone());
        Self {
            guard,
            list,
            stage: Convolver::new(stage),
            air: vec![0.0; BLOCK],
            ceiling,
            gain: 1.0,
        }
    }

    fn play(&mut self, sound: &[f64], on: bool) -> Vec<f64> {
        let mut played = Vec::new();
        for sound in sound.chunks_exact(BLOCK) {
            let mut block: Vec<f32> =
                sound.iter().zip(&self.air).map(|(a, b)| *a as f32 + b).collect();
            block.chunks_mut(64).for_each(|part| self.guard.process(&mut [part], on));
            for sample in &mut block {
                self.gain = (self.gain + 1e-4 * (1.0 - self.gain)).min(self.ceiling / sample.abs());
                *sample *= self.gain;
            }
            self.stage.process(&block, &mut self.air);
            played.extend(block.into_iter().map(f64::from));
        }
        played
    }
}

fn late_db(played: &[f64]) -> f64 {
    db_from_gain(rms(&played[played.len() - 3 * SECOND..]) / VOICE_RMS)
}

/// With no loop: the output, and whether there was ever a notch.
fn passed(sound: &[f64], rate_hz: f64, block: usize) -> (Vec<f64>, bool) {
    let list = Arc::new(NotchList::default());
    let (mut guard, mut notched) = (FeedbackGuard::new(rate_hz, 1, list.clone()), false);
    let mut samples: Vec<f32> = sound.iter().map(|&sample| sample as f32).collect();
    for (index, part) in samples.chunks_mut(block).enumerate() {
        guard.process(&mut [part], true);
        notched |= index % 16 == 0 && !list.notches().is_empty();
    }
    (samples.into_iter().map(f64::from).collect(), notched)
}

#[test]
fn a_loop_past_the_howl_is_held_and_hardly_gets_loud() {
    for (seed, excess_db) in [(1, 0.5), (2, 3.0), (3, 3.0), (4, 6.0)] {
        let (voice, stage) = (voice(14), stage(seed, excess_db));
        assert!(late_db(&Show::new(&stage, 1.0).play(&voice, false)) > 30.0, "it must howl");
        let played = Show::new(&stage, 1.0).play(&voice, true);
        let loud_tenths = played.chunks(SECOND / 10).filter(|tenth| peak(tenth) > 0.5).count();
        let late_db = late_db(&played);
        println!(
            "{excess_db} dB past: loud for {loud_tenths} tenths of a second, then {late_db:.1} dB"
        );
        assert!(loud_tenths <= 10 && (-3.0..6.0).contains(&late_db));
    }
}

#[test]
fn a_hall_that_can_howl_at_hundreds_of_frequencies_stays_quiet_once_it_is_caught() {
    let voice = voice(30);
    for (seed, excess_db) in [(1, 3.0), (2, 6.0), (3, 6.0), (4, 9.0)] {
        let played = Show::new(&hall(seed, excess_db), 1.0).play(&voice, true);
        let loud_tenths = played.chunks(SECOND / 10).filter(|tenth| peak(tenth) > 0.5).count();
        let (peak_dbfs, late_db) = (db_from_gain(peak(&played[SECOND..])), late_db(&played));
        println!(
            "a hall {excess_db} dB past: loud for {loud_tenths} tenths, then {peak_dbfs:.1} dBFS at most and {late_db:.1} dB"
        );
        assert!(loud_tenths <= 5 && peak_dbfs < -3.0 && late_db > -1.5 * excess_db);
    }
}

#[test]
fn a_howl_that_a_limiter_already_holds_is_found() {
    for ceiling in [1.0, 0.2] {
        let mut show = Show::new(&stage(5, 2.0), ceiling);
        assert!(late_db(&show.play(&voice(10), false)) > 15.0);
        let late_db = late_db(&show.play(&voice(12), true));
        assert!(late_db < 7.0, "{late_db} dB under a ceiling of {ceiling}");
    }
}

#[test]
fn notches_are_listed_as_they_play_and_go_when_cleared_or_in_time() {
    let mut show = Show::new(&stage(2, 3.0), 1.0);
    show.play(&voice(8), true);
    show.stage = Convolver::new(&[0.0]);
    show.play(&vec![0.0; 6 * SECOND], true);
    let notches = show.list.notches();
    assert!(notches.len() > 1 && show.list.reduction_db() == 0.0, "{notches:?}");
    show.list.clear(&notches[0]);
    show.play(&vec![0.0; SECOND], true);
    assert_eq!(show.list.notches(), notches[1..]);
    let (noise, bands) = (voice(1), notches[1..].iter().map(|notch| notch.band()));
    let mut expected = noise.clone();
    bands.for_each(|band| band.section(RATE_HZ).filter(&mut expected));
    assert!(error_db(&show.play(&noise, true), &expected) < -80.0);
    for _ in 0..400 * SECOND / BLOCK {
        show.guard.process(&mut [&mut [0.0; BLOCK]], true);
    }
    assert_eq!(show.list.notches(), []);
}

/// A note of 3 s with breath, and partials at these levels.
fn note(hz: f64, partials_db: &[f64], attack_seconds: f64, vibrato: f64) -> Vec<f64> {
    let sample = |(frame, breath): (usize, f64)| {
        let seconds = frame as f64 / RATE_HZ;
        let phase = hz * (TAU * seconds + vibrato / 5.5 * (TAU * 5.5 * seconds).sin());
        let partials = partials_db.iter().zip(1..);
        let tone: f64 =
            partials.map(|(db, k)| gain_from_db(*db) * (f64::from(k) * phase).sin()).sum();
        0.3 * window::ramp(seconds / attack_seconds) * (tone + breath)
    };
    Random::new(1).noise(3 * SECOND, 0.003).into_iter().enumerate().map(sample).collect()
}

#[test]
fn held_notes_get_no_notch() {
    let flute = [0.0, -14.0, -22.0, -35.0];
    let open_pipe = [0.0, -4.0, -10.0, -12.0, -20.0];
    let stopped_pipe = [0.0, -60.0, -24.0];
    for partials_db in [&flute[..], &open_pipe, &stopped_pipe, &[0.0]] {
        for (hz, attack_seconds) in [(131.0, 0.3), (440.0, 0.05), (880.0, 1.5), (2093.0, 0.15)] {
            for vibrato in [0.0, 0.006] {
                let note = note(hz, partials_db, attack_seconds, vibrato);
                let (played, notched) = passed(&note, RATE_HZ, 64);
                let error_db = error_db(&played, &note);
                assert!(!notched && error_db < -40.0, "{hz} Hz, {partials_db:?}: {error_db} dB");
            }
        }
    }
}

/// Of 4 s, in a little noise.
fn tones(frequencies_hz: &[f64], amplitude: impl Fn(f64) -> f64) -> Vec<f64> {
    let sample = |(frame, noise): (usize, f64)| {
        let t = frame as f64 / RATE_HZ;
        noise + amplitude(t) * frequencies_hz.iter().map(|hz| (TAU * hz * t).sin()).sum::<f64>()
    };
    Random::new(1).noise(4 * SECOND, 3e-4).into_iter().enumerate().map(sample).collect()
}

#[test]
fn a_crescendo_dips_a_little_at_most_and_gets_no_notch() {
    for chord in [&[660.0][..], &[262.0, 330.0, 392.0]] {
        for (db_per_second, seconds) in [(12.0, 2.0), (8.0, 4.0), (20.0, 1.4)] {
            let sound =
                tones(chord, |t| 0.15 * gain_from_db(db_per_second * (t - seconds).min(0.0)));
            let (played, notched) = passed(&sound, RATE_HZ, 64);
            let mut tenths = played.chunks(SECOND / 10).zip(sound.chunks(SECOND / 10));
            assert!(!notched, "{chord:?} at {db_per_second} dB/s");
            assert!(tenths.all(|(played, sound)| db_from_gain(rms(played) / rms(sound)) > -1.6));
        }
    }
}

#[test]
fn a_loud_tone_in_noise_is_left_alone_unless_it_was_there_before_the_guard() {
    let sound = tones(&[1000.0], |t| if t > 0.5 { 0.85 } else { 0.0 });
    let (played, notched) = passed(&sound, RATE_HZ, 64);
    assert!(!notched && error_db(&played, &sound) < -35.0);
    let mut show = Show::new(&[0.0], 1.0);
    show.play(&sound[..SECOND], false);
    assert!(peak(&show.play(&sound[SECOND..][..SECOND / 2], true)[SECOND / 4..]) < 0.25);
}

#[test]
fn test_signals_pass_bit_for_bit_at_any_rate() {
    for rate_hz in [8000.0, 44_100.0, 192_000.0] {
        let signal = |at: &dyn Fn(f64) -> f64| -> Vec<f64> {
            (0..3 * rate_hz as usize).map(|n| f64::from(at(n as f64 / rate_hz) as f32)).collect()
        };
        let tone = signal(&|t| 0.99 * (TAU * 997.0 * t).sin());
        let sweep = signal(&|t| 0.9 * window::ramp(t / 0.2) * (TAU * 12.0 * (1.7 * t).exp()).sin());
        for sound in [tone, sweep] {
            assert!(passed(&sound, rate_hz, 64).0 == sound, "at {rate_hz} Hz");
        }
    }
}

#[test]
fn a_rising_tone_that_no_cut_slows_is_let_go_at_any_block_size() {
    let at = |t: f64| 0.5 * gain_from_db((30.0 * t - 60.0).min(0.0)) * (TAU * 700.0 * t).sin();
    let sound: Vec<f64> = (0..5 * SECOND).map(|n| at(n as f64 / RATE_HZ)).collect();
    let (played, notched) = passed(&sound, RATE_HZ, 64);
    assert!(notched && error_db(&played[4 * SECOND..], &sound[4 * SECOND..]) < -120.0);
    assert!(passed(&sound, RATE_HZ, 37).0 == played);
}
