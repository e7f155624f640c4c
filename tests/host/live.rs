//! Auto-tune in a closed loop: music through the plugin and a PA, with a crowd 10 dB below it.

use crate::support::host::Host;
use lineal_formats::read_audio;
use lineal_profile::Channels;
use lineal_realtime::kernels::{Cascade, Convolver};
use lineal_signal::{Band, BandKind, Curve, Random, Range, band, fft, resample, rms};
use lineal_sim::music;
use lineal_sim::room::VirtualRoom;
use lineal_worker::Command::Live;
use lineal_worker::jobs::live::{AutoTune, Command};
use std::path::Path;
use std::time::Duration;

const RATE_HZ: f64 = 48_000.0;
const BLOCK_FRAMES: usize = 480;
const BELL: Band = Band::peak(400.0, 6.0, 1.4);
const CROWD_DB: f64 = -10.0;

struct Show {
    host: Host,
    programme: Vec<f64>,
    fault: Cascade,
    room: Convolver,
    voices: Cascade,
    crowd: Random,
    crowd_rms: f64,
    microphone: Vec<f32>,
    frames: usize,
}

impl Show {
    fn new(programme: Vec<f64>, room: &[f64]) -> Self {
        let host = Host::running(1, RATE_HZ);
        let voices = [
            Band::new(BandKind::HighPass, 150.0, 0.0, 0.7),
            Band::new(BandKind::FirstOrderLowPass, 500.0, 0.0, 1.0),
        ];
        let voices = band::sections(&voices, RATE_HZ);
        let mut shaped = Random::new(0).noise(48_000, 1.0);
        voices.iter().for_each(|section| section.filter(&mut shaped));
        let gain = 0.05 / rms(&fft::convolve(&programme, room)[..programme.len()]);
        host.session.edit("Preset", |p| p.setup_mut().settings.tune.max_boost_db = 3.0).unwrap();
        host.session.send(Live(Command::SetAutoTune(AutoTune::Continuous))).unwrap();
        host.session.send(Live(Command::Follow)).unwrap();
        let mut show = Self {
            host,
            programme,
            fault: Cascade::new(&[vec![]]),
            room: Convolver::new(&room.iter().map(|tap| gain * tap).collect::<Vec<_>>()),
            voices: Cascade::new(&[voices]),
            crowd: Random::new(1),
            crowd_rms: 0.05 * 10f64.powf(CROWD_DB / 20.0) / rms(&shaped),
            microphone: vec![0.0; BLOCK_FRAMES],
            frames: 0,
        };
        while show.host.session.status().live.seconds == 0.0 {
            show.host.play(&[0.0], || 1);
            std::thread::sleep(Duration::from_millis(5));
        }
        show
    }

    /// Faster than real time, but like real time never far ahead of the worker.
    fn play(&mut self, seconds: usize) {
        for _ in 0..seconds {
            let until = self.host.session.status().live.seconds + 0.999;
            (0..RATE_HZ as usize / BLOCK_FRAMES).for_each(|_| self.block());
            while self.host.session.status().live.seconds < until {
                let status = self.host.session.status();
                assert!(status.activity.is_some(), "{:?}", status.notice);
                std::thread::sleep(Duration::from_millis(2));
            }
        }
    }

    fn block(&mut self) {
        let input = (self.frames..self.frames + BLOCK_FRAMES)
            .map(|n| self.programme[n % self.programme.len()] as f32);
        let mut feed = self.host.process(&input.collect::<Vec<_>>(), &self.microphone).remove(0);
        self.fault.process(&mut [&mut feed]);
        self.room.process(&feed, &mut self.microphone);
        let mut crowd: Vec<f32> =
            self.crowd.noise(BLOCK_FRAMES, self.crowd_rms).iter().map(|&s| s as f32).collect();
        self.voices.process(&mut [&mut crowd]);
        self.microphone.iter_mut().zip(crowd).for_each(|(heard, crowd)| *heard += crowd);
        self.frames += BLOCK_FRAMES;
    }

    fn correction(&self) -> Curve {
        let graph = self.host.session.profile().graph(RATE_HZ, Channels::square(1)).unwrap();
        graph.correction_curve(0, &Range::AUDIBLE.log_grid(24.0))
    }
}

/// Lets the tuner settle, puts the bell in, and returns what is left of it after 30 s and how far
/// ten more minutes move the correction.
fn bell_left_and_wander_db(programme: Vec<f64>, room: &[f64]) -> (f64, f64) {
    let mut show = Show::new(programme, room);
    show.play(40);
    let settled = show.correction();
    show.fault = Cascade::new(&[band::sections(&[BELL], RATE_HZ)]);
    show.play(30);
    let corrected = show.correction();
    // By thirds of an octave, over the bell's three octaves, against the level well above it.
    let range = Range::new(BELL.frequency_hz / 2.83, BELL.frequency_hz * 2.83);
    let left =
        corrected.map(|hz, db| db - settled.at(hz) + band::levels_db(&[BELL], &[hz], RATE_HZ)[0]);
    let level_db = left.mean_db(Range::new(range.high_hz, 4.0 * range.high_hz));
    let left = left.smoothed(&range.log_grid(12.0), |_| 1.0 / 3.0);
    let left_db = left.map(|_, db| (db - level_db).abs()).highest_db();
    let mut wander_db = 0.0f64;
    for _ in 0..600 {
        show.play(1);
        wander_db = wander_db
            .max(show.correction().map(|hz, db| (db - corrected.at(hz)).abs()).highest_db());
    }
    show.host.session.send(Live(Command::Revert)).unwrap();
    show.play(3);
    assert!(
        show.host.session.profile().feed(0).unwrap().correction.eq.bands.is_empty(),
        "Revert also freezes"
    );
    println!(
        "left of the bell after 30 s: {left_db:.2} dB; moved in ten more minutes: {wander_db:.2} dB"
    );
    (left_db, wander_db)
}

#[test]
fn a_bell_in_the_pa_is_corrected_in_half_a_minute_and_then_nothing_moves() {
    let room = VirtualRoom::new(RATE_HZ, 1, 4).impulse_response(0, 0);
    let (left_db, wander_db) = bell_left_and_wander_db(music(RATE_HZ, 56.0, 1), &room);
    assert!(left_db < 1.0 && wander_db < 0.5);
}

#[test]
#[ignore = "needs LINEAL_MUSIC and LINEAL_ROOM to name a piece of music and an impulse response"]
fn the_same_with_recorded_music_in_a_measured_room() {
    let [programme, room] = ["LINEAL_MUSIC", "LINEAL_ROOM"].map(|name| {
        let audio = read_audio(Path::new(&std::env::var(name).expect(name))).unwrap();
        resample::signal(&audio.channels[0], audio.rate_hz, RATE_HZ)
    });
    let (left_db, wander_db) = bell_left_and_wander_db(programme, &room);
    // Real music has gaps, and where the crowd drowns one the bell must be left alone.
    assert!(left_db < 0.5 * BELL.gain_db && wander_db < 0.5);
}
