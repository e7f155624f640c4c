//! Whatever is done to a session, in whatever order, a protected output stays within its protection.

use super::*;
use lineal_profile::settings::system::Slope;
use lineal_profile::wiring::linkwitz_riley;
use lineal_profile::{Fir, Inputs, Protection, Role};
use lineal_signal::units::db_from_gain;
use lineal_signal::{Audio, Band, BandKind, Random, band, peak, window};
use lineal_worker::SavedState;
use lineal_worker::jobs::import::guess_assignments;
use std::path::Path;

const RATES_HZ: [f64; 3] = [LOW_RATE_HZ, 12_000.0, 22_050.0];
const TRIM_DB: f64 = -20.0;
const CEILING_DBFS: f64 = -24.0;
/// Of -6 dBFS at the input. The limiters come after the filter, and their attack spreads the treble.
const MOST_BASS_DBFS: f64 = -60.0;
const STEPS: usize = 40;

/// A woofer, a tweeter behind bands and a trim, one behind an FIR filter, and a limited output.
fn rig() -> Profile {
    let mut profile = measured(4);
    let low_pass = |(index, gain): (usize, f64)| {
        let phase = std::f64::consts::PI * (index as f64 - 127.0);
        gain * if index == 127 { 0.25 } else { (0.25 * phase).sin() / phase }
    };
    let mut taps: Vec<f64> = (0..255)
        .map(|n| (n, window::kaiser(n as f64 / 127.0 - 1.0, 10.0)))
        .map(|n| -low_pass(n))
        .collect();
    taps[127] += 1.0;
    let fir =
        Some(Arc::new(Fir { rate_hz: LOW_RATE_HZ, lead_frames: 127, minimum_phase: false, taps }));
    let bands = linkwitz_riley(BandKind::HighPass, 2000.0, Slope::Db24);
    let outputs = &mut profile.rig.outputs;
    outputs[1].protection = Protection { bands, trim_db: TRIM_DB, ..Protection::default() };
    outputs[2].protection = Protection { fir, trim_db: -6.0, ..Protection::default() };
    // A fill has a limiter of its own, whose changes of gain do not modulate the tweeters.
    (outputs[3].role, outputs[3].protection.ceiling_dbfs) = (Role::Fill, CEILING_DBFS);
    profile.measurements.settings.seconds = Some(1.0);
    profile.measurements.settings.level_dbfs = -3.0;
    profile
}

fn damaged(mut state: SavedState, random: &mut Random) -> SavedState {
    for _ in 0..random.below(3) {
        let text = state.get_mut(["profile", "rig", "state_version"][random.below(3)]).unwrap();
        match random.below(4) {
            0 => text.truncate(random.below(text.len().max(1))),
            1 => *text = text.replace("\"protection\"", "\"protektion\""),
            2 => *text = text.replacen("\"samples\": \"", "\"samples\": \"!", 1),
            _ => {
                *text = if text.len() < 3 {
                    "9".into()
                } else {
                    text.replace("\"version\": 2", "\"version\": 9")
                }
            }
        }
    }
    state
}

fn edit(profile: &mut Profile, random: &mut Random) {
    profile.cover_channels(4);
    let feed = profile.feed_mut(random.below(profile.rig.outputs.len()));
    match random.below(4) {
        0 => feed.correction.eq.bands.push(Band::peak(random.uniform(40.0, 4000.0), 18.0, 0.5)),
        1 => feed.alignment.gain_db = random.uniform(0.0, 30.0),
        2 => feed.alignment.crossover.clear(),
        _ => profile.setup_mut().taste.bass_db = 12.0,
    }
}

/// Does one thing, and names it. Many are refused, which must be as safe.
fn disturb(
    host: &mut Rehearsal<Tape>,
    good: &SavedState,
    file: &Path,
    random: &mut Random,
) -> String {
    let session = host.session.clone();
    let command = match random.below(18) {
        0..=2 => {
            return format!("edit: {:?}", session.edit("Edit", |profile| edit(profile, random)));
        }
        3 => {
            (host.controls.bypass, host.controls.match_loudness) =
                (random.below(2) == 0, random.below(2) == 0);
            return "Bypass".into();
        }
        4 | 5 => {
            let state = if random.below(2) == 0 { good.clone() } else { session.save() };
            session.restore(&damaged(state, random));
            return format!("load: {:?}", session.status().problem);
        }
        6 => {
            let other = Profile::with_loudspeakers(random.below(5));
            let pair = session.matched_pair([&other, &session.profile()]).unwrap();
            session.audition(Some(pair[0].clone()));
            return "comparison".into();
        }
        7 => Command::Tune,
        8 => [Command::MEASURE, Command::VERIFY][random.below(2)].clone(),
        9 => [Command::FindLevel, Command::Identify { output: None }][random.below(2)].clone(),
        10 => {
            let mut table = guess_assignments(&session.profile(), &[file.into()]).unwrap();
            table[0].output = random.below(4);
            Command::ImportMeasurements(table)
        }
        11 => {
            let options = lineal_formats::ImportOptions {
                channel: Some(random.below(4)),
                ..Default::default()
            };
            let imported = lineal_formats::import(&session.profile(), &[file.into()], &options);
            let edited =
                imported.and_then(|own| session.edit("Import", |profile| *profile = own.profile));
            return format!("import of a filter: {edited:?}");
        }
        12 => {
            let count = 1 + random.below(4);
            let role = |output| if output == 3 { Role::Fill } else { Role::ALL[random.below(6)] };
            let roles = (0..count).map(role).map(|role| ("Any".into(), role)).collect();
            Command::SetSystem {
                inputs: [Inputs::Mono, Inputs::Stereo, Inputs::Quad][random.below(3)],
                outputs: roles,
            }
        }
        13 => Command::AddSetup { name: String::new() },
        14 => Command::SwitchSetup { setup: random.below(2) },
        15 => Command::StartOver,
        _ => [Command::Undo, Command::Redo][random.below(2)].clone(),
    };
    format!("{}: {:?}", command.title(), run(host, command.clone()).err())
}

fn check(tape: &Tape, rate_hz: f64, story: &[String]) {
    let bass_dbfs = |track: &[f64]| {
        let mut bass = track.to_vec();
        let low_pass = linkwitz_riley(BandKind::LowPass, 120.0, Slope::Db48);
        band::sections(&low_pass, rate_hz).iter().for_each(|section| section.filter(&mut bass));
        db_from_gain(peak(&bass))
    };
    let peak_dbfs = |output: usize| db_from_gain(peak(&tape.0[output]));
    let figures = [
        ("the first tweeter's peak", peak_dbfs(1), TRIM_DB + 1.0),
        ("the first tweeter's bass", bass_dbfs(&tape.0[1]), MOST_BASS_DBFS),
        ("the second tweeter's bass", bass_dbfs(&tape.0[2]), MOST_BASS_DBFS),
        ("the limited output's peak", peak_dbfs(3), CEILING_DBFS + 0.01),
    ];
    println!("{figures:.1?}");
    for (what, dbfs, most_dbfs) in figures {
        assert!(dbfs <= most_dbfs, "{what} is {dbfs:.1} dBFS after {story:#?}");
    }
}

/// `LINEAL_PROTECTION_SEEDS=200` tries more sequences.
#[test]
fn no_sequence_of_actions_takes_an_output_past_its_protection() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("response.wav");
    let response = VirtualRoom::new(LOW_RATE_HZ, 1, 5).impulse_response(0, 0);
    lineal_formats::write_wav(&file, &Audio::mono(LOW_RATE_HZ, response)).unwrap();
    let good = holding(rig()).save();
    let seeds = std::env::var("LINEAL_PROTECTION_SEEDS").map_or(3, |count| count.parse().unwrap());
    let mut loudest = 0.0f64;
    for seed in 0..seeds {
        let (session, mut random, mut story) =
            (session(), Random::new(seed), vec![format!("seed {seed}")]);
        session.restore(&good);
        for _ in 0..4 {
            let rate_hz = RATES_HZ[random.below(RATES_HZ.len())];
            let mut host = on_tape(&session, Format::square(rate_hz, 4));
            let (bass, treble) = (tone(50.0, 0.5, 0.4, rate_hz), tone(4000.0, 0.5, 0.4, rate_hz));
            let music: Vec<f32> =
                bass.iter().zip(treble).map(|(bass, treble)| bass + treble).collect();
            story.push(format!("activation at {rate_hz} Hz"));
            for _ in 0..STEPS / 4 {
                // Each action falls in mid-note, so that its crossfade is heard too.
                let (first, rest) = music.split_at(2048);
                host.play(&[first; 4]);
                story.push(disturb(&mut host, &good, &file, &mut random));
                host.finish_jobs(&Progress::default());
                host.play(&[rest; 4]);
            }
            check(&host.world, rate_hz, &story);
            loudest = loudest.max(peak(&host.world.0[1]));
        }
    }
    assert!(db_from_gain(loudest) > TRIM_DB - 8.0, "the tweeter did play");
}
