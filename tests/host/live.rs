//! Auto-tune in a closed loop: music through the plugin and a PA, with a crowd 10 dB below it.

use crate::support::host::Host;
use lineal_formats::read_audio;
use lineal_profile::Channels;
use lineal_realtime::kernels::{Cascade, Convolver};
use lineal_signal::{Band, BandKind, Curve, Random, Range, band, fft, resample, rms};
use lineal_sim::music;
use lineal_sim::room::VirtualRoom;
use lineal_worker::Command::Live;
use lineal_worker::jobs::live::{AutoTune, Command, LiveStatus};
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

fn wait_for(host: &Host, is_there: impl Fn(&LiveStatus) -> bool) {
    loop {
        let status = host.session.status();
        assert!(status.activity.is_some(), "{:?}", status.notice);
        if is_there(&status.live) {
            return;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}

impl Show {
    fn new(programme: Vec<f64>, room: &[f64]) -> Self {
        let mut host = Host::load(1);
        let voices = [
            Band::new(BandKind::HighPass, 150.0, 0.0, 0.7),
            Band::new(BandKind::FirstOrderLowPass, 500.0, 0.0, 1.0),
        ];
        let voices = band::sections(&voices, RATE_HZ);
        let mut shaped = Random::new(0).noise(48_000, 1.0);
        voices.iter().for_each(|section| section.filter(&mut shaped));
        let gain = 0.05 / rms(&fft::convolve(&programme, room)[..programme.len()]);
        host.session.edit("Preset", |p| p.setup_mut().settings.tune.max_boost_db = 3.0).unwrap();
        host.activate(RATE_HZ);
        host.session.send(Live(Command::SetAutoTune(AutoTune::Continuous))).unwrap();
        host.session.send(Live(Command::Follow)).unwrap();
        // No sound until the worker listens, so that its seconds are the test's.
        wait_for(&host, |live| !live.microphones.is_empty());
        Self {
            host,
            programme,
            fault: Cascade::new(&[vec![]]),
            room: Convolver::new(&room.iter().map(|tap| gain * tap).collect::<Vec<_>>()),
            voices: Cascade::new(&[voices]),
            crowd: Random::new(1),
            crowd_rms: 0.05 * 10f64.powf(CROWD_DB / 20.0) / rms(&shaped),
            microphone: vec![0.0; BLOCK_FRAMES],
            frames: 0,
        }
    }

    /// A second at a time. The worker takes its step between two, so every run is the same.
    fn play(&mut self, seconds: usize) {
        for _ in 0..seconds {
            (0..RATE_HZ as usize / BLOCK_FRAMES).for_each(|_| self.block());
            wait_for(&self.host, |live| live.seconds * RATE_HZ > self.frames as f64 - 0.5);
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

#[test]
fn four_microphones_on_the_sidechain_have_their_own_delays_and_one_may_be_dead() {
    let mut host = Host::load(1);
    host.select_layout("1 in, 1 out, 4 microphones");
    host.activate(RATE_HZ);
    // CLAP counts the steps from the least.
    host.set("Microphones", 3.0);
    host.process_heard(vec![vec![0.0]], vec![vec![0.0]; 4]);
    host.session.send(Live(Command::Follow)).unwrap();
    wait_for(&host, |live| live.microphones.len() == 4);
    let programme = Random::new(1).noise(14 * 48_000, 0.05);
    // Only the last has a bell. The second is unplugged.
    let seats = [(10, 1.0, None), (30, 0.0, None), (55, 0.3, None), (120, 2.0, Some(BELL))];
    let heard = seats.map(|(ms, gain, bell)| {
        let mut sound = [&vec![0.0; 48 * ms], &programme[..]].concat();
        bell.iter().for_each(|bell| bell.section(RATE_HZ).filter(&mut sound));
        sound.into_iter().map(|sample| (gain * sample) as f32).collect::<Vec<_>>()
    });
    for (index, block) in programme.chunks(4000).enumerate() {
        let microphones = heard.iter().map(|own| own[4000 * index..][..4000].to_vec());
        host.process_heard(vec![block.iter().map(|&s| s as f32).collect()], microphones.collect());
        wait_for(&host, |live| live.seconds * 12.0 > index as f64 + 0.999);
    }
    let live = host.session.status().live;
    let delays_ms = live.microphones.iter().map(|own| own.delay.map(|delay| delay.ms.round()));
    assert_eq!(delays_ms.collect::<Vec<_>>(), [Some(10.0), None, Some(55.0), Some(120.0)]);
    // The mean power of 0, 0 and 6 dB is 3 dB.
    let magnitude = &live.transfer.unwrap().magnitude;
    let bell_db = magnitude.at(BELL.frequency_hz) - magnitude.at(8000.0);
    assert!((2.3..3.5).contains(&bell_db), "{bell_db}");
}
