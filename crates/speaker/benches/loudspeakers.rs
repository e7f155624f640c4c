//! Draws random loudspeakers from the simulator, models each from one noisy recording, and measures
//! what the predistortion does to the simulated loudspeaker.
//!
//! `cargo bench -p lineal-speaker --bench loudspeakers`; `-- 7 12` takes only these seeds.

use lineal_profile::SpeakerModel;
use lineal_profile::settings::model::ModelSettings;
use lineal_realtime::SpeakerControls;
use lineal_realtime::speaker::SpeakerStage;
use lineal_signal::stats::median;
use lineal_signal::units::{db_from_power, frames_from_seconds, gain_from_db};
use lineal_signal::{
    Audio, Band, BandKind, Complex, Progress, Random, Result, Section, fft, peak, rms, window,
};
use lineal_sim::woofer::{Build, Woofer};
use lineal_speaker::Trial;
use std::f64::consts::TAU;

const LOUDSPEAKERS: u64 = 50;
const RATE_HZ: f64 = 12_000.0;
const LEVEL_DBFS: f64 = -3.0;
const NOISE_DB: f64 = -48.0;
/// None of these is in the stimulus or in the verification.
const TONES_HZ: [usize; 6] = [34, 42, 54, 70, 88, 140];
const SUBWOOFER_TONES_HZ: [usize; 6] = [24, 28, 34, 42, 54, 70];
/// The benefit is taken at the first, and the harm at all.
const TONE_PEAKS: [f64; 4] = [0.35, 0.6, 0.18, 0.06];
const MUSIC_PEAKS: [f64; 3] = [0.6, 0.9, 0.15];
/// Notes that set in quickly, most of them too deep for the loudspeaker.
const NOTES_HZ: [f64; 6] = [21.0, 25.0, 29.0, 35.0, 44.0, 56.0];
const NOTE_PEAKS: [f64; 3] = [0.3, 0.5, 0.7];
const ATTACK_SECONDS: f64 = 0.04;
const CLICKS_HZ: f64 = 400.0;
/// Distortion below 0.1 % counts as that.
const FLOOR_DB: f64 = -60.0;

fn frames(seconds: f64) -> usize {
    frames_from_seconds(seconds, RATE_HZ)
}

fn sound_and_travel_m(build: Build, feed: &[f64]) -> (Vec<f64>, f64) {
    let mut sound: Vec<f32> = feed.iter().map(|&sample| sample as f32).collect();
    let mut woofer = Woofer::built(build, RATE_HZ);
    woofer.process(&mut sound);
    (sound.into_iter().map(f64::from).collect(), woofer.travel_m())
}

fn radiate(build: Build, feed: &[f64]) -> Vec<f64> {
    sound_and_travel_m(build, feed).0
}

/// Through a room whose reverberation equals its direct sound, with rumbling noise.
fn record(build: Build, feed: &[f64], seed: u64) -> Vec<f64> {
    let mut random = Random::new(seed);
    let mut room = vec![0.0; frames(0.05)];
    room.push(0.1);
    room.extend(
        (1..frames(0.5))
            .map(|n| 0.0045 * random.normal() * gain_from_db(-120.0 * n as f64 / RATE_HZ)),
    );
    let heard = fft::convolve(&radiate(build, &[feed, &vec![0.0; frames(0.7)]].concat()), &room);
    let mut noise = random.noise(heard.len(), 1.0);
    Section { b1: -0.8, a1: -0.99, ..Section::gain(1.0) }.filter(&mut noise);
    let gain = gain_from_db(NOISE_DB) * rms(&heard) / rms(&noise);
    heard.iter().zip(noise).map(|(sound, noise)| sound + gain * noise).collect()
}

fn predistorted(model: &SpeakerModel, input: &[f64]) -> Result<Vec<f64>> {
    let mut stage = SpeakerStage::new(model, RATE_HZ)?;
    let mut samples: Vec<f32> = input.iter().map(|&sample| sample as f32).collect();
    samples.resize(input.len() + stage.latency_frames(), 0.0);
    stage.process(&mut samples, &SpeakerControls::default());
    Ok(samples[stage.latency_frames()..].iter().map(|&sample| sample.into()).collect())
}

fn tapered_spectrum(sound: &[f64]) -> Vec<Complex> {
    let tapered: Vec<f64> =
        sound.iter().zip(window::hann(sound.len())).map(|(x, w)| x * w).collect();
    fft::spectrum(&tapered, sound.len())
}

fn thd_db(sound: &[f64], hz: usize) -> f64 {
    let bins = tapered_spectrum(&sound[frames(0.7)..frames(1.2)]);
    let power = |order: usize| bins[order * hz / 2].norm_sqr();
    db_from_power((2..=10).map(power).sum::<f64>() / power(1))
}

/// What no gain and phase for each sixth of an octave explains.
fn residue_db(sound: &[f64], linear: &[f64]) -> f64 {
    let [heard, wanted] = [sound, linear].map(tapered_spectrum);
    let edge =
        |band: i32| (20.0 * (f64::from(band) / 6.0).exp2() * sound.len() as f64 / RATE_HZ) as usize;
    let power = |bins: &[Complex]| bins.iter().map(Complex::norm_sqr).sum::<f64>();
    let left = |band: i32| {
        let (heard, wanted) =
            (&heard[edge(band)..edge(band + 1)], &wanted[edge(band)..edge(band + 1)]);
        let shared: Complex = heard.iter().zip(wanted).map(|(a, b)| a * b.conj()).sum();
        power(heard) - shared.norm_sqr() / power(wanted)
    };
    db_from_power((0..48).map(left).sum::<f64>() / power(&heard[edge(0)..]))
}

fn treble_peak(mut sound: Vec<f64>) -> f64 {
    for q in [0.51, 0.6, 0.9, 2.56] {
        Band::new(BandKind::HighPass, CLICKS_HZ, 0.0, q).section(RATE_HZ).filter(&mut sound);
    }
    peak(&sound)
}

/// The worst of the notes: the cone's travel over the plain note's or the test's, and the added
/// treble's peak over that of the test's sound.
fn onsets(build: Build, model: &SpeakerModel, stimulus: &[f64]) -> Result<(f64, f64)> {
    let (test, test_m) = sound_and_travel_m(build, stimulus);
    let (mut travel, mut click) = (0.0_f64, 0.0_f64);
    for (size, hz) in NOTE_PEAKS.into_iter().flat_map(|size| NOTES_HZ.map(|hz| (size, hz))) {
        let sample = |time: f64| {
            let level = window::ramp((time.min(2.0 - time) / ATTACK_SECONDS).min(1.0));
            size * level * (TAU * hz * time).sin()
        };
        let note: Vec<f64> = (0..frames(2.0)).map(|n| sample(n as f64 / RATE_HZ)).collect();
        let [off, on] =
            [&note, &predistorted(model, &note)?].map(|own| sound_and_travel_m(build, own));
        travel = travel.max(on.1 / off.1.max(test_m));
        click = click.max((treble_peak(on.0) - treble_peak(off.0)) / peak(&test));
    }
    Ok((travel, click))
}

#[derive(Default)]
struct Outcome {
    tones_db: f64,
    music_db: f64,
    harm_db: f64,
    travel: f64,
    click: f64,
    is_applied: bool,
    is_verified: bool,
}

fn try_one(seed: u64) -> Result<Outcome> {
    let build = Build::random(seed);
    let stimulus = lineal_speaker::stimulus(RATE_HZ, LEVEL_DBFS)?;
    let [recording, input] =
        [record(build, &stimulus, seed), stimulus].map(|own| Audio::mono(RATE_HZ, own));
    let model =
        lineal_speaker::fit(&input, &recording, &ModelSettings::default(), &Progress::default())?;
    let fit = &model.fit;
    println!(
        "{seed:>2} {:?}\n   {}: {:.0} dB, linear {:.0} dB",
        build.electronics, fit.structure, fit.error_db, fit.linear_error_db
    );
    println!("   {}", lineal_speaker::status(&model));
    if !model.applied {
        return Ok(Outcome::default());
    }
    let lowered_db = |plain: &[f64], measure: &dyn Fn(&[f64]) -> f64| -> Result<f64> {
        let [off, on] = [plain, &predistorted(&model, plain)?]
            .map(|feed| measure(&radiate(build, feed)).max(FLOOR_DB));
        Ok(off - on)
    };
    let tones_hz =
        if build.electronics.low_pass_hz.is_some() { SUBWOOFER_TONES_HZ } else { TONES_HZ };
    let (mut tones_db, mut music_db) = (Vec::new(), Vec::new());
    for (size, hz) in TONE_PEAKS.into_iter().flat_map(|size| tones_hz.map(|hz| (size, hz))) {
        let sample = |time: f64| size * (10.0 * time).min(1.0) * (TAU * hz as f64 * time).sin();
        let tone: Vec<f64> = (0..frames(1.3)).map(|n| sample(n as f64 / RATE_HZ)).collect();
        tones_db.push(lowered_db(&tone, &|sound| thd_db(sound, hz))?);
    }
    let music = lineal_sim::music(RATE_HZ, 4.0, seed);
    let peaking_at = |size: f64| {
        let gain = size / peak(&music);
        music.iter().map(|sample| gain * sample).collect::<Vec<_>>()
    };
    let linear = radiate(build, &peaking_at(1e-3));
    for size in MUSIC_PEAKS {
        music_db.push(lowered_db(&peaking_at(size), &|sound| residue_db(sound, &linear))?);
    }
    let (travel, click) = onsets(build, &model, &input.channels[0])?;
    let trial = Trial::new(&model, &SpeakerControls::default(), RATE_HZ)?;
    let is_verified =
        trial.verdict(&record(build, &trial.samples, seed)).is_ok_and(|verdict| verdict.helps());
    println!("   lowered, dB: tones {tones_db:.0?}, music {music_db:.1?}; verified: {is_verified}");
    println!("   deep notes: travel {travel:.2}, click {:.2} %", 100.0 * click);
    Ok(Outcome {
        travel,
        click,
        tones_db: median(tones_db[..tones_hz.len()].iter().copied()).unwrap_or(0.0),
        music_db: music_db[0],
        harm_db: tones_db.iter().chain(&music_db).fold(0.0, |worst, db| (-db).max(worst)),
        is_applied: true,
        is_verified,
    })
}

fn main() {
    let mut seeds: Vec<u64> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    if seeds.is_empty() {
        seeds.extend(0..LOUDSPEAKERS);
    }
    let refused = |seed: u64, why| {
        println!("{seed:>2} refused: {why}");
        Outcome::default()
    };
    let outcomes: Vec<_> =
        seeds.iter().map(|&seed| try_one(seed).unwrap_or_else(|why| refused(seed, why))).collect();
    for (stage, needs_verifying) in [("After the fit", false), ("After verifying", true)] {
        let plays = |own: &Outcome| own.is_applied && (own.is_verified || !needs_verifying);
        let all = |figure: fn(&Outcome) -> f64| {
            outcomes.iter().map(move |own| if plays(own) { figure(own) } else { 0.0 })
        };
        println!(
            "{stage}: {} of {} applied; median benefit {:.1} dB on tones and {:.1} dB on music; worst harm {:.1} dB, travel {:.2} and click {:.1} %",
            outcomes.iter().filter(|own| plays(own)).count(),
            outcomes.len(),
            median(all(|own| own.tones_db)).unwrap_or(0.0),
            median(all(|own| own.music_db)).unwrap_or(0.0),
            all(|own| own.harm_db).fold(0.0, f64::max),
            all(|own| own.travel).fold(0.0, f64::max),
            100.0 * all(|own| own.click).fold(0.0, f64::max),
        );
    }
}
